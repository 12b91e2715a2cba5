//! A small patient who is scanned twice, the second time in another pose.

use glam::{Quat, UVec3, Vec3, vec3};

use super::Sandbox;
use super::pairs::HOT;
use super::scenes::{BLUE, RED, SceneText, ball};
use crate::oracle::Volume;

/// In the first scan.
pub const LESION: Vec3 = vec3(-22.0, 6.0, 12.0);
/// Of the CTs, in millimetres.
pub const WIDTH: f32 = 189.0;

/// For a point of the second scan, where it lies in the first.
pub fn to_first(at: Vec3) -> Vec3 {
    let rigid = Quat::from_scaled_axis(vec3(0.05, -0.08, 0.12)) * (at - vec3(9.0, -7.0, 11.0));
    rigid + vec3(3.0 * (rigid.z / 45.0).sin(), 0.0, 0.0)
}

/// A trunk with a lung, a spine and marbled flesh.
pub fn density(at: Vec3) -> f32 {
    let marbling = 90.0 * (at.x / 7.0).sin() * (at.y / 8.0 + 1.0).sin() * (at.z / 9.0 + 2.0).sin();
    let lung = ball(at / vec3(2.0, 2.2, 3.0), vec3(14.0, -3.0, 7.0), 9.0);
    let spine = ball(at.with_z(0.0) / 2.0, vec3(0.0, 15.0, 0.0), 4.5) * (500.0 + 250.0 * (at.z / 5.0).sin());
    -1000.0 + ball(at / vec3(2.6, 1.9, 2.6), Vec3::ZERO, 26.0) * (1.0 - 0.85 * lung) * (1020.0 + marbling + spine)
}

pub fn ct(value: impl Fn(Vec3) -> f32) -> Volume {
    Volume::centered(UVec3::new(64, 52, 64), Vec3::splat(3.0), value)
}

/// Each lesion has a centre in the first scan, a radius and a value.
pub fn pet(pose: impl Fn(Vec3) -> Vec3, lesions: &[(Vec3, f32, f32)]) -> Volume {
    let hot = |at: Vec3| {
        lesions.iter().map(|&(center, radius, value)| value * ball(at / 2.0, center / 2.0, radius / 2.0)).sum::<f32>()
    };
    Volume::centered(UVec3::new(60, 48, 60), Vec3::splat(3.0), |at| {
        (1.0 + density(pose(at)) / 1000.0).max(0.0) + hot(pose(at))
    })
}

/// `scan.nii` and `second.nii`, and then `ct2.nii` and `pet2.nii`, in which the lesion has shrunk.
pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with_pair([&ct(density), &pet(|at| at, &[(LESION, 14.0, 9.0)])]);
    sandbox.write("ct2.nii", ct(|at| density(to_first(at))).to_nifti());
    sandbox.write("pet2.nii", pet(to_first, &[(LESION, 10.0, 7.0)]).to_nifti());
    sandbox
}

/// Of both visits, with a red lesion in blue flesh of this opacity.
pub fn scene(opacity: f32) -> SceneText {
    let plain = SceneText {
        position: Vec3::Y * -500.0,
        step: 1.5,
        ..SceneText::of(&[(-500.0, BLUE, 0.0), (0.0, BLUE, opacity)])
    };
    let red = HOT.map(|(value, _, opacity)| (value + 1.0, RED, opacity));
    plain.fused(&red, "accumulation").and("[[follow_up.scan]]\nct.path = 'ct2.nii'\npet.path = 'pet2.nii'")
}
