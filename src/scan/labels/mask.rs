//! A set of voxels, as runs along the rows. So a hundred labels take little memory, and may overlap.

use std::ops::Range;

use glam::{DVec3, UVec3};
use rayon::prelude::*;

use crate::scan::Grid;

#[derive(Clone, Default)]
pub struct Mask {
    /// Of indices into a grid, rising.
    runs: Vec<Range<u32>>,
}

impl Mask {
    /// `count` masks, from the one that each voxel is in, if any. Only voxels near the `corners`' box are asked.
    pub fn sample(
        grid: &Grid,
        corners: &[DVec3],
        count: usize,
        mask_at: impl Fn(DVec3) -> Option<usize> + Sync,
    ) -> Vec<Self> {
        let patient_from_voxel = grid.patient_from_voxel();
        let voxel_from_patient = patient_from_voxel.inverse();
        let corners = corners.iter().map(|&corner| voxel_from_patient.transform_point3(corner));
        let (low, high) = corners.fold((DVec3::MAX, DVec3::MIN), |(low, high), at| (low.min(at), high.max(at)));
        let (low, end) = (low.floor().as_uvec3(), (high + 2.0).as_uvec3().min(grid.size));
        let runs_in_slice = |z| {
            let mut runs: Vec<(usize, Range<u32>)> = Vec::new();
            for voxel in (low.y..end.y).flat_map(|y| (low.x..end.x).map(move |x| UVec3::new(x, y, z))) {
                let Some(mask) = mask_at(patient_from_voxel.transform_point3(voxel.as_dvec3())) else { continue };
                let index = grid.index(voxel) as u32;
                match runs.last_mut() {
                    Some((own, run)) if *own == mask && run.end == index => run.end += 1,
                    _ => runs.push((mask, index..index + 1)),
                }
            }
            runs
        };
        let mut masks = vec![Self::default(); count];
        for (mask, run) in (low.z..end.z).into_par_iter().flat_map_iter(runs_in_slice).collect::<Vec<_>>() {
            masks[mask].runs.push(run);
        }
        masks
    }

    /// `indices` rise.
    pub fn of_indices(indices: &[u32]) -> Self {
        Self { runs: indices.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[run.len() - 1] + 1).collect() }
    }

    /// `runs` rise.
    pub fn of_runs(runs: Vec<Range<u32>>) -> Self {
        Self { runs }
    }

    pub fn contains(&self, index: usize) -> bool {
        let next = self.runs.partition_point(|run| run.end as usize <= index);
        self.runs.get(next).is_some_and(|run| run.start as usize <= index)
    }

    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        self.runs.iter().map(|run| run.start as usize..run.end as usize)
    }

    pub fn voxel_count(&self) -> usize {
        self.runs().map(|run| run.len()).sum()
    }

    /// The patient position of its voxel that is nearest to its middle.
    pub fn center(&self, grid: &Grid) -> Option<DVec3> {
        let position = |index| grid.patient_from_voxel().transform_point3(grid.voxel(index).as_dvec3());
        let middles = || self.runs().map(|run| (position(run.start.midpoint(run.end - 1)), run.len() as f64));
        let mean = middles().map(|(middle, len)| middle * len).sum::<DVec3>() / self.voxel_count() as f64;
        middles().map(|(middle, _)| middle).min_by(|a, b| a.distance(mean).total_cmp(&b.distance(mean)))
    }
}
