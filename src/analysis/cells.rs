//! Shapes made of the cells of a grid: their connected parts, and how deep in them each cell is.

use glam::{DMat3, DVec3, IVec3, Vec3};
use rayon::prelude::*;

use crate::scan::Grid;

/// A grid on the patient's axes that covers these bounds.
pub fn upright_grid([low, high]: [Vec3; 2], spacing: DVec3) -> Grid {
    // However far a header claims to reach, the work stays small.
    let spacing = spacing.max((high - low).as_dvec3() / 512.0);
    Grid {
        size: ((high - low).as_dvec3() / spacing).as_uvec3() + 1,
        spacing,
        origin: low.as_dvec3(),
        direction: DMat3::IDENTITY,
    }
}

pub fn each<T: Send>(grid: &Grid, at: impl Fn(Vec3) -> T + Sync) -> Vec<T> {
    let patient_from_voxel = grid.patient_from_voxel();
    let position = |index| patient_from_voxel.transform_point3(grid.voxel(index).as_dvec3()).as_vec3();
    (0..grid.voxel_count()).into_par_iter().map(|index| at(position(index))).collect()
}

/// The cells that share a face, an edge or a corner with one.
pub fn neighbours(grid: &Grid, index: usize) -> impl Iterator<Item = usize> {
    let (cell, size) = (grid.voxel(index).as_ivec3(), grid.size.as_ivec3());
    let around = (0..27).filter(|&way| way != 13).map(move |way| cell + IVec3::new(way % 3, way / 3 % 3, way / 9) - 1);
    around
        .filter(move |other| (other.cmpge(IVec3::ZERO) & other.cmplt(size)).all())
        .map(|other| grid.index(other.as_uvec3()))
}

/// The indices of each part that has at least `fewest` cells, rising.
pub fn connected_parts(grid: &Grid, mut inside: Vec<bool>, fewest: usize) -> Vec<Vec<u32>> {
    let mut parts = Vec::new();
    for first in 0..inside.len() {
        if !std::mem::take(&mut inside[first]) {
            continue;
        }
        let (mut part, mut done) = (vec![first as u32], 0);
        while let Some(&index) = part.get(done) {
            part.extend(
                neighbours(grid, index as usize)
                    .filter(|&other| std::mem::take(&mut inside[other]))
                    .map(|other| other as u32),
            );
            done += 1;
        }
        if part.len() >= fewest {
            part.sort_unstable();
            parts.push(part);
        }
    }
    parts
}

/// For each cell, the millimetres to the nearest one that is not `inside`, up to `reach`. Only `axes` are searched.
pub fn depths(grid: &Grid, inside: &[bool], reach: f32, axes: &[usize]) -> Vec<f32> {
    let mut squares: Vec<f32> = inside.iter().map(|&inside| if inside { reach * reach } else { 0.0 }).collect();
    for &axis in axes {
        let (stride, spacing) = ([1, grid.size.x as usize, grid.slice_len()][axis], grid.spacing[axis] as f32);
        let nearest = |index: usize| {
            let (place, steps) =
                (index / stride % grid.size[axis] as usize, (squares[index].sqrt() / spacing) as usize);
            let line = place.saturating_sub(steps)..(place + steps + 1).min(grid.size[axis] as usize);
            line.map(|other| {
                squares[index + other * stride - place * stride] + (other.abs_diff(place) as f32 * spacing).powi(2)
            })
            .fold(f32::MAX, f32::min)
        };
        squares = (0..squares.len()).into_par_iter().map(nearest).collect();
    }
    squares.into_iter().map(f32::sqrt).collect()
}
