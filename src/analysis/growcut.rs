//! Segments what is hot in a box with a cellular automaton: Vezhnevets and Konouchine's GrowCut, seeded as in Jung's
//! thesis, 6.3.2.

use std::collections::BinaryHeap;

use glam::{UVec3, Vec3};
use rayon::prelude::*;

use super::cells;
use super::lesions::FEWEST_VOXELS;
use crate::scan::{Grid, Scan};

/// Foreground seeds are this share of the way from the background to the peak, or more.
const SEED_SHARE: f32 = 0.5;
/// A voxel below this share of the hottest one so near is only that one's blur.
const HALO_SHARE: f32 = 0.4;
const BLUR_MM: f32 = 6.5;

pub struct Segmented {
    /// The voxels of each lesion, rising.
    pub parts: Vec<Vec<u32>>,
    /// All voxels of the box, rising.
    pub inside: Vec<u32>,
    /// The median of the background seeds.
    pub background: f32,
    /// Whether a lesion goes on beyond the box.
    pub is_cut: bool,
}

/// `None` if the box holds no voxel. Where the PET is oblique, the box is taken along its axes.
pub fn segment(pet: &Scan, [low, high]: [Vec3; 2], threshold: f32) -> Option<Segmented> {
    let voxel_from_patient = pet.grid.voxel_from_patient();
    let rows = voxel_from_patient.matrix3.transpose();
    let reach = Vec3::from([0, 1, 2].map(|axis| (Vec3::from(rows.col(axis)) * (high - low) / 2.0).length()));
    let middle = voxel_from_patient.transform_point3(low.midpoint(high));
    let (first, end) = ((middle - reach).ceil().as_uvec3(), (middle + reach + 1.0).as_uvec3().min(pet.grid.size));
    let grid =
        Grid { size: Some(end.saturating_sub(first)).filter(|size| size.min_element() > 0)?, ..pet.grid.clone() };
    let inside: Vec<u32> =
        (0..grid.voxel_count()).map(|cell| pet.grid.index(first + grid.voxel(cell)) as u32).collect();
    let values: Vec<f32> = inside.iter().map(|&index| pet.voxels.value(index as usize)).collect();

    // Its corners, the middles of its edges, and the centres of its faces.
    let border = (0..27)
        .filter(|&way| way != 13)
        .map(|way| grid.index(UVec3::new(way % 3, way / 3 % 3, way / 9) * (grid.size - 1) / 2));
    let border: Vec<usize> = border.collect();
    let background = *border
        .iter()
        .map(|&cell| values[cell])
        .collect::<Vec<_>>()
        .select_nth_unstable_by(border.len() / 2, f32::total_cmp)
        .1;

    let seeds = foreground_seeds(&grid, &values, threshold, background);
    let mut is_foreground = grow(&grid, &values, &seeds, &border);
    let is_halo = |cell: usize| {
        let near = grid.voxels_near(grid.position(cell), BLUR_MM.min(3.0 * grid.spacing.max_element() as f32));
        values[cell] - background
            < HALO_SHARE * (near.map(|(other, _)| values[other]).fold(f32::MIN, f32::max) - background)
    };
    is_foreground.par_iter_mut().enumerate().for_each(|(cell, own)| *own = *own && (seeds[cell] || !is_halo(cell)));
    let mut parts = cells::connected_parts(&grid, is_foreground, 1);
    parts.retain(|part| part.iter().any(|&cell| values[cell as usize] >= threshold));
    let is_on_a_face =
        |cell: usize| grid.voxel(cell).cmpeq(UVec3::ZERO).any() || grid.voxel(cell).cmpeq(grid.size - 1).any();
    let is_cut = parts.iter().flatten().any(|&cell| seeds[cell as usize] && is_on_a_face(cell as usize));
    let parts = parts.into_iter().map(|part| part.into_iter().map(|cell| inside[cell as usize]).collect()).collect();
    Some(Segmented { parts, inside, background, is_cut })
}

/// Each region above the threshold is seeded from its own peak, so that the fainter part of a split lesion is not lost.
fn foreground_seeds(grid: &Grid, values: &[f32], threshold: f32, background: f32) -> Vec<bool> {
    let greatest = values.iter().copied().fold(f32::MIN, f32::max);
    let mut seeds = vec![false; values.len()];
    for region in cells::connected_parts(grid, values.iter().map(|&value| value >= threshold).collect(), 1) {
        let peak = region.iter().map(|&cell| values[cell as usize]).fold(f32::MIN, f32::max);
        let least = background.clamp(0.0, threshold.max(0.0)) * (1.0 - SEED_SHARE) + SEED_SHARE * peak;
        if peak == greatest || region.len() >= FEWEST_VOXELS {
            region.into_iter().for_each(|cell| seeds[cell as usize] = values[cell as usize] >= least.min(peak));
        }
    }
    seeds
}

/// The automaton's final state. A cell ends with the strongest attack that can reach it, so the strongest cells are
/// settled first, and none is visited again and again.
fn grow(grid: &Grid, values: &[f32], seeds: &[bool], border: &[usize]) -> Vec<bool> {
    let (least, greatest) =
        values.iter().fold((f32::MAX, f32::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    let (mut strengths, mut labels) = (vec![0.0_f32; values.len()], seeds.to_vec());
    // The bits of positive floats sort like the floats.
    let mut attackers = BinaryHeap::new();
    for cell in (0..values.len()).filter(|&cell| seeds[cell]).chain(border.iter().copied()) {
        strengths[cell] = 1.0;
        attackers.push((1.0_f32.to_bits(), cell));
    }
    while let Some((strength, cell)) = attackers.pop() {
        for other in cells::neighbours(grid, cell).filter(|_| strengths[cell].to_bits() == strength).collect::<Vec<_>>()
        {
            let attack = strengths[cell]
                * (1.0 - (values[cell] - values[other]).abs() / (greatest - least).max(f32::MIN_POSITIVE));
            if attack > strengths[other] {
                (strengths[other], labels[other]) = (attack, labels[cell]);
                attackers.push((attack.to_bits(), other));
            }
        }
    }
    labels
}
