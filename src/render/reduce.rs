//! The coarser grid of a scan that the graphics device cannot hold whole.

use std::borrow::Cow;

use glam::{UVec3, Vec3};
use rayon::prelude::*;

use crate::scan::Grid;

/// Below this, a device that still has no room is not short of it because of the scan.
const FEWEST_VOXELS: usize = 1 << 21;

/// How many voxels along each axis become one.
#[derive(Clone)]
pub struct Reduction {
    pub full: Grid,
    pub factors: UVec3,
}

impl Reduction {
    pub fn to_fit(grid: &Grid, longest_axis: u32, bytes: f64) -> Self {
        let mut reduction = Self { full: grid.clone(), factors: grid.size.map(|side| side.div_ceil(longest_axis)) };
        while reduction.grid().voxel_count() as f64 > (bytes / 2.0).max(1.0) {
            reduction = reduction.coarser();
        }
        reduction
    }

    /// For when the device has turned this one down.
    pub fn next_try(&self) -> Option<Self> {
        (self.grid().voxel_count() > FEWEST_VOXELS).then(|| self.coarser())
    }

    /// Along the axis on which the voxels are finest.
    fn coarser(&self) -> Self {
        let grid = self.grid();
        let axis = glam::DVec3::select(grid.size.cmpgt(UVec3::ONE), grid.spacing, glam::DVec3::MAX).min_position();
        Self { factors: self.factors + UVec3::AXES[axis], full: self.full.clone() }
    }

    pub fn grid(&self) -> Grid {
        Grid {
            size: (self.full.size + self.factors - 1) / self.factors,
            spacing: self.full.spacing * self.factors.as_dvec3(),
            origin: self.full.patient_from_voxel().transform_point3((self.factors - 1).as_dvec3() / 2.0),
            direction: self.full.direction,
        }
    }

    pub fn is_whole(&self) -> bool {
        self.factors == UVec3::ONE
    }

    /// Of a place in the scan's voxels, on this grid.
    pub fn place_of(&self, voxel: Vec3) -> Vec3 {
        (voxel + 0.5) / self.factors.as_vec3() - 0.5
    }

    pub fn warning(&self) -> Option<String> {
        let [x, y, z] = self.grid().size.to_array();
        (!self.is_whole()).then(|| {
            format!("The graphics device cannot hold the whole scan, so 3D shows less detail: {x} × {y} × {z} voxels.")
        })
    }

    pub fn averaged<'a>(&self, levels: &'a [u16]) -> Cow<'a, [u16]> {
        let cell = Grid { size: self.factors, ..self.full.clone() };
        let count = cell.voxel_count();
        self.each(levels, |first| {
            let sum: usize = (0..count).map(|index| usize::from(levels[self.index(first + cell.voxel(index))])).sum();
            ((sum + count / 2) / count) as u16
        })
    }

    pub fn nearest<'a>(&self, labels: &'a [u8]) -> Cow<'a, [u8]> {
        self.each(labels, |first| labels[self.index(first + self.factors / 2)])
    }

    fn index(&self, voxel: UVec3) -> usize {
        self.full.index(voxel.min(self.full.size - 1))
    }

    fn each<'a, T: Clone + Send>(&self, full: &'a [T], from_first: impl Fn(UVec3) -> T + Sync) -> Cow<'a, [T]> {
        if self.is_whole() {
            return full.into();
        }
        let grid = self.grid();
        Cow::Owned(
            (0..grid.voxel_count()).into_par_iter().map(|index| from_first(grid.voxel(index) * self.factors)).collect(),
        )
    }
}
