//! Robust figures about a scan's values, from an even sample of its voxels.

use super::{Grid, Voxels};

const SAMPLES: usize = 100_000;

#[derive(Clone, Debug)]
pub struct Statistics {
    /// The value that only one in a hundred voxels brighter than the mean passes.
    pub bright: f32,
    /// The share of voxels within 100 of -1000, which is air if the values are HU.
    pub air_share: f32,
}

impl Statistics {
    pub fn of(grid: &Grid, voxels: &Voxels) -> Self {
        let count = grid.voxel_count();
        // An odd stride keeps the sample from lining up with the rows.
        let indices = (0..count).step_by((count / SAMPLES) | 1);
        let values: Vec<f32> = indices.map(|index| voxels.value(index)).collect();
        let mean = (values.iter().copied().map(f64::from).sum::<f64>() / values.len() as f64) as f32;
        let above_mean = values.iter().copied().filter(|&value| value > mean).collect();
        let air = values.iter().filter(|value| (*value - super::AIR_HU).abs() <= 100.0).count();
        Self {
            bright: quantile(above_mean, 0.99).unwrap_or(voxels.range()[1]),
            air_share: air as f32 / values.len() as f32,
        }
    }
}

fn quantile(mut values: Vec<f32>, share: f32) -> Option<f32> {
    let rank = (values.len().checked_sub(1)? as f32 * share) as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}
