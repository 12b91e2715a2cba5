//! A scan, averaged and blurred to one pitch, with its values on a common scale.

use glam::{Affine3A, UVec3, Vec3, Vec3A};
use rayon::prelude::*;

use crate::scan::{Grid, Scan};

/// Hounsfield units and their levels. Soft tissue is drawn out, so that organs count beside bone and air.
const CT_SCALE: [(f32, f32); 4] = [(-1000.0, 0.0), (-200.0, 0.4), (300.0, 0.9), (1200.0, 1.2)];

/// Finest first, each of twice the pitch of the one before.
pub type Pyramid = [Level; 3];

pub struct Level {
    pub grid: Grid,
    pub pitch: f32,
    pub voxel_from_patient: Affine3A,
    pub values: Vec<f32>,
}

impl Level {
    /// Levels above which there is more than air, and more than lung.
    pub const NOT_AIR: f32 = 0.02;
    pub const TISSUE: f32 = 0.25;

    pub fn pyramid(scan: &Scan, pitch: f32, in_hounsfield: bool) -> Pyramid {
        let (zero, bright) = scan.zero_and_bright();
        let scaled = |value: f32| match in_hounsfield && scan.is_hounsfield() {
            true => CT_SCALE
                .windows(2)
                .map(|ends| ((value - ends[0].0) / (ends[1].0 - ends[0].0)).clamp(0.0, 1.0) * (ends[1].1 - ends[0].1))
                .sum(),
            false => ((value - zero) / bright).clamp(0.0, 1.44).sqrt(),
        };
        let by_level: Vec<f32> = (0..=u16::MAX).map(|level| scaled(scan.voxels.value_of_level(level.into()))).collect();
        let fine = Self::averaged(&scan.grid, pitch, scan.voxels.levels(), |level| by_level[usize::from(level)]);
        let halved = |level: &Self| Self::averaged(&level.grid, 2.0 * level.pitch, &level.values, |value| value);
        let middle = halved(&fine);
        let coarse = halved(&middle);
        [fine, middle, coarse].map(Self::blurred)
    }

    fn averaged<T: Copy + Sync>(from: &Grid, pitch: f32, voxels: &[T], value: impl Fn(T) -> f32 + Sync) -> Self {
        let factors = (f64::from(pitch) / from.spacing).round().as_uvec3().min(from.size / 4).max(UVec3::ONE);
        let grid = Grid {
            size: from.size / factors,
            spacing: from.spacing * factors.as_dvec3(),
            origin: from.patient_from_voxel().transform_point3((factors - 1).as_dvec3() / 2.0),
            direction: from.direction,
        };
        let (mut values, share) = (vec![0.0; grid.voxel_count()], (factors.element_product() as f32).recip());
        values.par_chunks_mut(grid.size.x as usize).enumerate().for_each(|(row, sums)| {
            let first = grid.voxel(row * sums.len()) * factors;
            for (y, z) in (0..factors.z).flat_map(|z| (0..factors.y).map(move |y| (y, z))) {
                let runs = voxels[from.index(first + UVec3::new(0, y, z))..].chunks(factors.x as usize);
                sums.iter_mut()
                    .zip(runs)
                    .for_each(|(sum, run)| *sum += share * run.iter().map(|&own| value(own)).sum::<f32>());
            }
        });
        Self { voxel_from_patient: grid.voxel_from_patient(), grid, pitch, values }
    }

    fn blurred(self) -> Self {
        Self { values: self.grid.blurred(self.values), ..self }
    }

    /// Positions and values of at most about `most` cells above a level, drawn at random.
    pub fn samples(&self, most: usize, above: f32) -> Vec<(Vec3, f32)> {
        let odds = most as f32 / self.values.iter().filter(|&&value| value > above).count().max(1) as f32;
        let mut random = fastrand::Rng::with_seed(1);
        let chosen = self.values.iter().enumerate().filter(|(_, value)| **value > above && random.f32() < odds);
        chosen.map(|(index, &value)| (self.grid.position(index), value)).collect()
    }

    pub fn holds(&self, voxel: Vec3A) -> bool {
        (voxel.cmpge(Vec3A::splat(-0.5)) & voxel.cmple(self.grid.size.as_vec3a() - 0.5)).all()
    }

    pub fn inside_value(&self, at: Vec3) -> Option<f32> {
        Some(self.voxel_from_patient.transform_point3a(at.into()))
            .filter(|&voxel| self.holds(voxel))
            .map(|voxel| self.at(voxel).0)
    }

    /// The trilinear value, and its slopes by voxel. Beyond its edges the level goes on unchanged.
    #[inline]
    pub fn at(&self, voxel: Vec3A) -> (f32, Vec3A) {
        let last = self.grid.size.as_vec3a() - 1.001;
        let inside = voxel.max(Vec3A::ZERO).min(last);
        let low = inside.as_uvec3();
        let (share, width, slice) = (inside - low.as_vec3a(), self.grid.size.x as usize, self.grid.slice_len());
        let corners = &self.values[self.grid.index(low)..][..slice + width + 2];
        let side =
            |x: usize| glam::Vec4::new(corners[x], corners[x + width], corners[x + slice], corners[x + slice + width]);
        let (near, rises) = (side(0), side(1) - side(0));
        let weights = glam::Vec4::new(1.0 - share.y, share.y, 1.0 - share.y, share.y)
            * glam::Vec4::new(1.0 - share.z, 1.0 - share.z, share.z, share.z);
        let rows = near + rises * share.x;
        let along_y = (rows.y - rows.x) * (1.0 - share.z) + (rows.w - rows.z) * share.z;
        let along_z = (rows.z - rows.x) * (1.0 - share.y) + (rows.w - rows.y) * share.y;
        (
            rows.dot(weights),
            Vec3A::select(inside.cmpeq(voxel), Vec3A::new(rises.dot(weights), along_y, along_z), Vec3A::ZERO),
        )
    }

    /// How badly a value fits here, and the slopes of that by voxel. A large difference, such as gas that has moved,
    /// pulls no harder than a moderate one.
    #[inline]
    pub fn misfit(&self, voxel: Vec3A, expected: f32) -> (f32, Vec3A) {
        const MODERATE: f32 = 0.08;
        let (value, slopes) = self.at(voxel);
        let size = ((value - expected).powi(2) + MODERATE * MODERATE).sqrt();
        (size - MODERATE, slopes * ((value - expected) / size))
    }
}
