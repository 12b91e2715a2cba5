//! Two volumes on different grids, and scenes that fuse them.

use glam::{Affine3A, Quat, UVec3, Vec3, vec3};

use super::Sandbox;
use super::scenes::{Point, RED, SceneText, WHITE, ball, points_text};
use crate::oracle::Volume;

/// Of [`uptake`]: one inside [`anatomy`], and one in front of it and outside its grid.
pub const DEEP: Vec3 = vec3(-8.0, 6.0, 4.0);
pub const OUTSIDE: Vec3 = vec3(16.0, -46.0, -14.0);
pub const HAZE: [Point; 3] =
    [(-500.0, vec3(0.2, 0.4, 0.9), 0.0), (0.0, vec3(0.2, 0.4, 0.9), 0.03), (900.0, WHITE, 0.3)];
pub const HOT: [Point; 3] = [(2.0, RED, 0.0), (6.0, RED, 0.3), (10.0, vec3(1.0, 0.9, 0.0), 0.5)];

/// A ball of flesh with a bone in it.
pub fn anatomy() -> Volume {
    let value =
        |at| -1000.0 + 1000.0 * ball(at / 2.0, Vec3::ZERO, 14.0) + 900.0 * ball(at / 2.0, vec3(4.0, -5.0, 4.0), 3.5);
    Volume::centered(UVec3::new(67, 61, 45), vec3(1.0, 1.1, 1.5), value)
}

/// On a coarser and oblique grid.
pub fn uptake() -> Volume {
    let (size, spacing, rotation) = (UVec3::new(40, 52, 30), vec3(2.5, 2.5, 3.0), Quat::from_rotation_z(0.3));
    let placement =
        Affine3A::from_scale_rotation_translation(spacing, rotation, rotation * -(size - 1).as_vec3() * spacing / 2.0);
    let spot = |at: Vec3, center| 10.0 * (-at.distance_squared(center) / 70.0).exp();
    Volume::sampled(size, placement, |at| spot(at, DEEP) + spot(at, OUTSIDE))
}

impl Sandbox {
    /// As `scan.nii` and `second.nii`.
    pub fn with_pair([first, second]: [&Volume; 2]) -> Self {
        let sandbox = Self::with(first);
        sandbox.write("second.nii", second.to_nifti());
        sandbox
    }
}

impl SceneText {
    pub fn fused(&self, points: &[Point], mixing: &str) -> Self {
        self.and(&format!(
            "[[volume]]\npath = 'second.nii'\n[volume.transfer]\n{}\n[fusion]\nmixing = '{mixing}'",
            points_text(points)
        ))
    }

    /// The voxels of the second volume from 5 up, within 12 mm of a point.
    pub fn region(&self, center: Vec3, target: f32) -> Self {
        let corners = [center - 12.0, center + 12.0].map(|corner| corner.to_array());
        self.and(&format!("[[roi]]\nvolume = 1\nbox = {corners:?}\nthreshold = 5\ntarget = {target}"))
    }
}
