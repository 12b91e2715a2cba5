//! The probes' part of the uniform. Each lane of a vector is one probe.

use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;

use crate::render::tables::Entries;
use crate::render::textures::Textures;
use crate::scene::{Probe, Scene};

/// `TUNNEL_WALLS` in `shaders/bindings.wgsl` must agree.
const TUNNEL_WALLS: usize = 32;
/// In view space: above the viewer's head.
const RELIEF_LIGHT: Vec3 = Vec3::new(0.0, 0.6, 0.8);
/// A fade this long, in millimetres, is none.
const ENDLESS: f32 = 1e15;

#[derive(ShaderType, Clone)]
pub struct ProbesUniform {
    present: Vec4,
    unit_from_patient: [Mat4; 3],
    p: Vec4,
    q: Vec4,
    reach: Vec4,
    plateau: Vec4,
    falloff: Vec4,
    relief: Vec4,
    darkening: Vec4,
    context: Vec4,
    clear: Vec4,
    fade: Vec4,
    ranges: Mat4,
    table: Vec4,
    map: i32,
    light: Vec3,
    apex: Vec3,
    tunnel_walls: [[Vec4; 3]; TUNNEL_WALLS],
}

impl ProbesUniform {
    pub fn new(scene: &Scene, textures: &Textures, patient_from_view: Quat, apex: Option<Vec3>) -> Self {
        let scan = scene.scan();
        // An unused lane holds a harmless probe, so that no sum in it can give a NaN.
        let spare = Probe::for_scan(scan);
        let probes: [&Probe; 4] = std::array::from_fn(|index| scene.probes.get(index).unwrap_or(&spare));
        let lanes = |setting: &dyn Fn(&Probe) -> f32| Vec4::from_array(probes.map(setting));
        let by_probe = |rows: [Vec4; 4]| Mat4::from_cols(rows[0], rows[1], rows[2], rows[3]).transpose();

        let frames = probes.map(|probe| Mat4::from(probe.unit_from_patient()));
        let steepest = if scene.probes.is_empty() { 0.0 } else { scan.steepest_gradient() };
        let steepest = (steepest * Entries::of(&scan.voxels).per_value(&scan.voxels)).max(1.0);
        let ranges = |probe: &Probe| {
            Vec4::from((Vec2::from(probe.silhouette_range), Vec2::from(probe.gradient_range) * steepest))
        };
        let walls: [_; 4] = std::array::from_fn(|index| {
            scene
                .probes
                .get(index)
                .zip(apex)
                .and_then(|(probe, apex)| tunnel_walls(probe, apex))
                .unwrap_or([Vec3::ZERO; TUNNEL_WALLS])
        });
        Self {
            present: Vec4::from_array(std::array::from_fn(|index| f32::from(index < scene.probes.len()))),
            unit_from_patient: std::array::from_fn(|axis| by_probe(frames.map(|frame| frame.row(axis)))),
            p: lanes(&|probe| probe.p),
            q: lanes(&|probe| probe.q),
            reach: lanes(&Probe::unit_reach),
            plateau: lanes(&|probe| probe.plateau),
            falloff: lanes(&|probe| probe.falloff.map_or(ENDLESS, f32::exp)),
            relief: lanes(&|probe| probe.relief.unwrap_or(-1.0)),
            darkening: lanes(&|probe| probe.darkening.unwrap_or(0.0)),
            context: lanes(&|probe| probe.context.unwrap_or(0.0)),
            clear: lanes(&|probe| probe.clear.unwrap_or(0.0)),
            fade: lanes(&|probe| probe.fade.unwrap_or(ENDLESS)),
            ranges: by_probe(probes.map(ranges)),
            table: Vec4::from_array(textures.recipe.probe_tables.map(|table| table as f32)),
            map: textures.recipe.probe_map as i32,
            light: patient_from_view * RELIEF_LIGHT,
            apex: apex.unwrap_or_default(),
            // Out of order, so that the first few walls already surround the probe and turn most rays away.
            tunnel_walls: std::array::from_fn(|index| {
                std::array::from_fn(|axis| {
                    Vec4::from_array(walls.each_ref().map(|walls| walls[index * 11 % TUNNEL_WALLS][axis]))
                })
            }),
        }
    }
}

/// The outward normals of a cone from `apex` round the probe, or round its hull if it has hollows.
fn tunnel_walls(probe: &Probe, apex: Vec3) -> Option<[Vec3; TUNNEL_WALLS]> {
    let hull = Probe { p: probe.p.max(1.0), q: probe.q.max(1.0), transfer: None, ..*probe };
    let edges = hull.outline::<TUNNEL_WALLS>(apex)?;
    Some(std::array::from_fn(|index| edges[(index + 1) % TUNNEL_WALLS].cross(edges[index]).normalize_or_zero()))
}
