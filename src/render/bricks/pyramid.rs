//! A scan at each level of the tree, and the samples of a brick.
//!
//! A level's samples lie on every other one of the level below, so a fine brick can hold exactly what its coarse
//! neighbour shows on the face between them. That is why there are no seams, with no blending in the shader.

use std::sync::Arc;

use glam::{UVec3, Vec3};
use rayon::prelude::*;

use super::tree::{Brick, CELLS, Node, Tree, places};
use crate::scan::Scan;

pub struct Pyramid {
    scan: Arc<Scan>,
    /// The scan's own level is `None`, unless the scalpel has changed it.
    levels: Vec<Option<Vec<u16>>>,
    sizes: Vec<UVec3>,
    /// For each level, the least and greatest voxel in each node.
    ranges: Vec<Vec<[u16; 2]>>,
}

pub fn index_in(size: UVec3, at: UVec3) -> usize {
    (at.z as usize * size.y as usize + at.y as usize) * size.x as usize + at.x as usize
}

/// Weighs 1, 2, 1 along each axis.
fn halved(size: UVec3, fine: &[u16]) -> Vec<u16> {
    let half = size / 2 + 1;
    let taps = |at: u32, len: u32| [(2 * at).saturating_sub(1), 2 * at, 2 * at, 2 * at + 1].map(|tap| tap.min(len - 1));
    let mut coarse = vec![0; half.as_usizevec3().element_product()];
    coarse.par_chunks_mut(half.x as usize).enumerate().for_each(|(row, coarse)| {
        let mut sums = vec![0; size.x as usize];
        for z in taps(row as u32 / half.y, size.z) {
            for y in taps(row as u32 % half.y, size.y) {
                let fine = &fine[index_in(size, UVec3::new(0, y, z))..];
                sums.iter_mut().zip(fine).for_each(|(sum, &level)| *sum += u32::from(level));
            }
        }
        for (x, level) in (0..).zip(coarse) {
            *level = ((taps(x, size.x).iter().map(|&x| sums[x as usize]).sum::<u32>() + 32) / 64) as u16;
        }
    });
    coarse
}

impl Pyramid {
    pub fn of(scan: Arc<Scan>, carved: Option<Vec<u16>>, tree: &Tree) -> Self {
        let mut pyramid = Self { sizes: vec![scan.grid.size], scan, levels: vec![carved], ranges: Vec::new() };
        for level in 0..=tree.top as usize {
            let nodes = Vec::from_iter(places(UVec3::ZERO, tree.count(level as u32) - 1));
            let ranges = nodes.into_par_iter().map(|at| pyramid.find_range(Node { level: level as u32, at }, tree));
            pyramid.ranges.push(ranges.collect());
            pyramid.levels.push(Some(halved(pyramid.sizes[level], pyramid.level(level))));
            pyramid.sizes.push(pyramid.sizes[level] / 2 + 1);
        }
        pyramid
    }

    fn level(&self, level: usize) -> &[u16] {
        self.levels[level].as_deref().unwrap_or(self.scan.voxels.levels())
    }

    fn find_range(&self, node: Node, tree: &Tree) -> [u16; 2] {
        use crate::render::blocks::{NOTHING, union};
        if node.level > 0 {
            return tree.children(node).map(|child| self.range(child, tree)).fold(NOTHING, union);
        }
        let [first, last] = node.voxels().map(|corner| corner.min(tree.voxels - 1));
        let row = |start| &self.level(0)[index_in(tree.voxels, start)..][..=(last.x - first.x) as usize];
        places(first, last.with_x(first.x)).flat_map(row).map(|&level| [level; 2]).fold(NOTHING, union)
    }

    pub fn range(&self, node: Node, tree: &Tree) -> [u16; 2] {
        self.ranges[node.level as usize][index_in(tree.count(node.level), node.at)]
    }

    pub fn samples(&self, Brick { node, own_corners }: Brick) -> Vec<u16> {
        let (level, first) = (node.level as usize, node.at * CELLS);
        let at =
            |level: usize, at: UVec3| self.level(level)[index_in(self.sizes[level], at.min(self.sizes[level] - 1))];
        let own = places(first, first + CELLS).map(|place| (place, at(level, place)));
        if own_corners == u8::MAX {
            return own.map(|(_, own)| own).collect();
        }
        let corners = std::array::from_fn(|bit| f32::from(own_corners >> bit & 1));
        let faded = |(place, own): (UVec3, u16)| {
            let around = std::array::from_fn(|bit| {
                let corner = UVec3::new(1, 2, 4).map(|mask| u32::from(bit as u32 & mask != 0));
                f32::from(at(level + 1, (place + corner) / 2))
            });
            let (coarse, share) = (trilinear(around, Vec3::splat(0.5)), (place - first).as_vec3() / CELLS as f32);
            (coarse + trilinear(corners, share) * (f32::from(own) - coarse)).round() as u16
        };
        own.map(faded).collect()
    }
}

/// The corners have x running fastest.
pub fn trilinear(corners: [f32; 8], at: Vec3) -> f32 {
    let mix = |a: f32, b: f32, share: f32| a + (b - a) * share;
    let [a, b, c, d] = [0, 2, 4, 6].map(|first| mix(corners[first], corners[first + 1], at.x));
    mix(mix(a, b, at.y), mix(c, d, at.y), at.z)
}
