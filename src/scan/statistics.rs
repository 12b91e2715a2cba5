//! Figures about a scan's values.

use rayon::prelude::*;

use super::{Grid, Voxels};

const SAMPLES: usize = 100_000;
/// The median size of normal noise.
const MEDIAN_PER_DEVIATION: f32 = 0.6745;

/// From an even sample of the voxels.
#[derive(Clone, Debug)]
pub struct Statistics {
    /// The value that only one in a hundred voxels brighter than the mean passes.
    pub bright: f32,
    /// The share of voxels within 100 of -1000, which is air if the values are HU.
    pub air_share: f32,
    /// The standard deviation of the noise in tissue.
    pub noise: f32,
}

impl Statistics {
    pub fn of(grid: &Grid, voxels: &Voxels) -> Self {
        let count = grid.voxel_count();
        // An odd stride keeps the sample from lining up with the rows.
        let indices = (0..count).step_by((count / SAMPLES) | 1);
        let values: Vec<f32> = indices.clone().map(|index| voxels.value(index)).collect();
        let mean = (values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64) as f32;
        let above_mean = values.iter().copied().filter(|&value| value > mean).collect();
        let air = values.iter().filter(|value| (*value - super::AIR_HU).abs() <= 100.0).count();
        // A second difference ignores smooth slopes, and two voxels apart the noise is nearly independent.
        let in_tissue = indices.filter(|&index| index >= 2 && index + 2 < count && voxels.value(index) > mean);
        let bend = |index: usize| (voxels.value(index - 2) - 2.0 * voxels.value(index) + voxels.value(index + 2)).abs();
        let median_bend = quantile(in_tissue.map(bend).collect(), 0.5).unwrap_or(0.0);
        Self {
            noise: median_bend / (MEDIAN_PER_DEVIATION * 6_f32.sqrt()),
            bright: quantile(above_mean, 0.99).unwrap_or(voxels.range()[1]),
            air_share: air as f32 / values.len() as f32,
        }
    }
}

fn quantile(mut values: Vec<f32>, share: f32) -> Option<f32> {
    let rank = (values.len().checked_sub(1)? as f32 * share) as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

/// The greatest length of the gradient by central differences, per millimetre.
pub fn steepest_gradient(grid: &Grid, voxels: &Voxels) -> f32 {
    let [width, height, depth] = grid.size.as_usizevec3().to_array();
    let weights = (0.5 / grid.spacing).as_vec3();
    let row = |y: usize, z: usize| &voxels.levels()[(z.min(depth - 1) * height + y.min(height - 1)) * width..][..width];
    let steepest_in_row = |index: usize| {
        let (y, z) = (index % height, index / height);
        let slope = |(&ahead, &behind): (&u16, &u16)| f32::from(ahead) - f32::from(behind);
        let inner = |y, z| row(y, z).iter().skip(1);
        let along_x = row(y, z).iter().skip(2).zip(row(y, z)).map(slope);
        let along_y = inner(y + 1, z).zip(inner(y.saturating_sub(1), z)).map(slope);
        let along_z = inner(y, z + 1).zip(inner(y, z.saturating_sub(1))).map(slope);
        let squares = along_x
            .zip(along_y)
            .zip(along_z)
            .map(|((x, y), z)| (x * weights.x).powi(2) + (y * weights.y).powi(2) + (z * weights.z).powi(2));
        // The bits of positive floats sort like the floats, and integers vectorise.
        squares.map(f32::to_bits).max().unwrap_or(0)
    };
    let levels = f32::from_bits((0..height * depth).into_par_iter().map(steepest_in_row).max().unwrap_or(0)).sqrt();
    levels * voxels.value_per_level()
}
