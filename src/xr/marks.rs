//! Measurements in the room: their lines, and their readings on tags that face the wearer.

use bevy::prelude::*;
use bevy_egui::egui::{self, pos2, vec2};

use super::meshes;
use crate::scene::{Mark, Scene};

pub const COLOR: Vec3 = Vec3::new(1.0, 0.89, 0.43);
/// Only the newest marks have a tag. The board lists all.
pub const TAGS: usize = 8;
pub const METRES_PER_POINT: f32 = 0.0007;

/// Its place in the board's texture.
pub fn tag_rect(index: usize) -> egui::Rect {
    egui::Rect::from_min_size(pos2(192.0 * (index % 2) as f32, 776.0 + 46.0 * (index / 2) as f32), vec2(186.0, 42.0))
}

pub fn tagged(scene: &Scene, index: usize) -> Option<&Mark> {
    scene.marks.iter().rev().nth(index)
}

/// In front of the anatomy, which would otherwise hide it.
pub fn tag_pose(scene: &Scene, index: usize, head: Vec3) -> Option<Transform> {
    let place = scene.room_from_patient() * tagged(scene, index)?.anchor();
    let at = place + (head - place).clamp_length_max(0.06) + Vec3::Y * 0.03;
    Some(Transform::from_translation(at).looking_to(at - head, Vec3::Y))
}

/// `cross` is the size of the mark on each point, in millimetres.
pub fn bars(mark: &Mark, cross: f32) -> Vec<[Vec3; 2]> {
    let crosses =
        mark.points.iter().flat_map(|&point| Vec3::AXES.map(|axis| [point - axis * cross, point + axis * cross]));
    let ring = |(radius, axis): (f32, usize)| {
        Vec::from_iter(meshes::ring(move |at| {
            mark.points[0] + radius * (Vec3::AXES[axis] * at.x + Vec3::AXES[(axis + 1) % 3] * at.y)
        }))
    };
    match mark.radius() {
        Some(radius) => (0..3).flat_map(|axis| ring((radius, axis))).chain(crosses).collect(),
        None => mark.path().windows(2).map(|ends| [ends[0], ends[1]]).chain(crosses).collect(),
    }
}
