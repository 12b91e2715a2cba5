//! The lesions' boxes and the reference in the room, while their panel is open.

use bevy::camera::visibility::NoFrustumCulling;
use bevy::prelude::*;

use super::grab::{Grabs, Thing};
use super::meshes;
use crate::render::Drawn;
use crate::scene::{Scene, box_edges, nth_color};

/// Metres: a box, and one that is selected or pointed at.
const LINES: [f32; 2] = [0.0008, 0.002];

/// What a mesh is built from: its bars, their thickness in millimetres, and its colour.
#[derive(Component, PartialEq)]
pub struct Wires(Vec<[Vec3; 2]>, f32, Vec3);

fn wanted(scene: &Scene, grabs: &Grabs) -> Vec<Wires> {
    // In steps of a power of two, so that scaling the patient does not rebuild them in every frame.
    let [thin, thick] = LINES.map(|metres| (metres / scene.room_from_patient().scale.x).log2().round().exp2());
    let boxes = scene.kept_lesions().map(|(number, lesion)| {
        let is_pointed_at = grabs.hands.iter().any(|hand| hand.thing() == Some(Thing::Lesion(number - 1)));
        let thickness = if is_pointed_at || scene.roi_of(lesion).is_some() { thick } else { thin };
        Wires(
            box_edges(lesion.bounds).collect(),
            thickness,
            nth_color(number - 1).lerp(Vec3::ONE, 0.6 * f32::from(is_pointed_at)),
        )
    });
    let rings = scene.found.iter().flat_map(|found| found.reference).map(|reference| {
        let ring = |axis: usize| {
            meshes::ring(move |at| {
                reference.center
                    + (Vec3::AXES[axis] * at.x + Vec3::AXES[(axis + 1) % 3] * at.y) * reference.tissue.reach()
            })
        };
        Wires((0..3).flat_map(ring).collect(), thin, Vec3::ONE)
    });
    boxes.chain(rings).collect()
}

pub fn follow(
    mut commands: Commands,
    mut built: Query<(Entity, &Wires, &mut Transform)>,
    (drawn, grabs): (Res<Drawn>, Res<Grabs>),
    (mut assets, mut materials): (ResMut<Assets<Mesh>>, ResMut<Assets<StandardMaterial>>),
) {
    let scene = drawn.scene().filter(|_| grabs.offers_lesions);
    let (mut missing, placement) =
        scene.map(|scene| (wanted(scene, &grabs), scene.room_from_patient())).unwrap_or_default();
    for (entity, wires, mut transform) in &mut built {
        match missing.iter().position(|other| other == wires) {
            Some(index) => _ = (missing.swap_remove(index), transform.set_if_neq(placement)),
            None => commands.entity(entity).despawn(),
        }
    }
    for wires in missing {
        let material =
            StandardMaterial { base_color: Color::srgb_from_array(wires.2.to_array()), unlit: true, ..default() };
        let mesh = Mesh3d(assets.add(meshes::bars(wires.0.iter().copied(), wires.1)));
        commands.spawn((mesh, MeshMaterial3d(materials.add(material)), placement, NoFrustumCulling, wires));
    }
}
