//! The range of levels in each small block of a scan, and distance maps over those blocks.

use glam::UVec3;
use rayon::prelude::*;

use crate::scan::Scan;

/// Voxels along a side. `BLOCK` in `shaders/skipping.wgsl` must agree.
const SIDE: usize = 4;
const NOTHING: [u16; 2] = [u16::MAX, 0];

/// Each range takes in the voxels on the block's far faces too, so it bounds every value interpolated inside.
pub struct Blocks {
    pub size: UVec3,
    pub ranges: Vec<[u16; 2]>,
}

fn union(a: [u16; 2], b: [u16; 2]) -> [u16; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl Blocks {
    pub fn of(scan: &Scan) -> Self {
        let [width, height, depth] = scan.grid.size.to_array().map(|side| side as usize);
        let size = (scan.grid.size - 1) / SIDE as u32 + 1;
        let reach = |block: usize, len: usize| block * SIDE..len.min(block * SIDE + SIDE + 1);
        let mut ranges = vec![NOTHING; size.as_usizevec3().element_product()];
        ranges.par_chunks_mut(size.x as usize).enumerate().for_each(|(row, ranges)| {
            // Whole rows are merged first, which vectorises.
            let (mut lows, mut highs) = (vec![u16::MAX; width], vec![0; width]);
            for z in reach(row / size.y as usize, depth) {
                for y in reach(row % size.y as usize, height) {
                    let levels = &scan.voxels.levels()[(z * height + y) * width..][..width];
                    for ((low, high), &level) in lows.iter_mut().zip(&mut highs).zip(levels) {
                        (*low, *high) = (level.min(*low), level.max(*high));
                    }
                }
            }
            for (x, range) in ranges.iter_mut().enumerate() {
                *range = reach(x, width).map(|x| [lows[x], highs[x]]).fold(NOTHING, union);
            }
        });
        Self { size, ranges }
    }

    /// Blocks twice as long each way. `RANGE_BLOCK` in `shaders/skipping.wgsl` is their side.
    pub fn doubled(&self) -> Self {
        let size = (self.size + 1) / 2;
        let (fine, coarse) = (self.size.as_usizevec3(), size.as_usizevec3());
        let mut ranges = vec![NOTHING; coarse.element_product()];
        for (index, row) in self.ranges.chunks(fine.x).enumerate() {
            let start = (index / fine.y / 2 * coarse.y + index % fine.y / 2) * coarse.x;
            for (range, pair) in ranges[start..].iter_mut().zip(row.chunks(2)) {
                *range = pair.iter().copied().fold(*range, union);
            }
        }
        Self { size, ranges }
    }

    /// For each block, the chessboard distance to the nearest one whose range meets one of `levels`, up to 255.
    pub fn distance_map(&self, levels: &[[f32; 2]]) -> Vec<u8> {
        let meets =
            |[low, high]: [u16; 2]| levels.iter().any(|band| f32::from(high) >= band[0] && f32::from(low) <= band[1]);
        let mut map: Vec<u8> = self.ranges.par_iter().map(|&range| if meets(range) { 0 } else { u8::MAX }).collect();
        // Reversing the array mirrors all three axes, so one sweep serves both ways.
        for _ in 0..2 {
            self.sweep(&mut map);
            map.reverse();
        }
        map
    }

    /// Lowers each distance to one more than the least of the 13 neighbours that come before it.
    fn sweep(&self, map: &mut [u8]) {
        let (width, height) = (self.size.x as usize, self.size.y as usize);
        let mut nearest = vec![u8::MAX; width + 2];
        for row in 0..map.len() / width {
            let (y, z) = (row % height, row / height);
            let (earlier, rest) = map.split_at_mut(row * width);
            let plane_before =
                (z > 0).then(|| (y.saturating_sub(1)..height.min(y + 2)).map(move |y| (z - 1) * height + y));
            nearest.fill(u8::MAX);
            for other in plane_before.into_iter().flatten().chain((y > 0).then(|| row - 1)) {
                let distances = &earlier[other * width..][..width];
                nearest[1..]
                    .iter_mut()
                    .zip(distances)
                    .for_each(|(nearest, &distance)| *nearest = distance.min(*nearest));
            }
            let mut left = u8::MAX;
            for (distance, around) in rest[..width].iter_mut().zip(nearest.windows(3)) {
                *distance = (*distance).min(left.min(around[0]).min(around[1]).min(around[2]).saturating_add(1));
                left = *distance;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_equal_a_search_of_every_block() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..40 {
            let size = UVec3::from_array([(); 3].map(|()| random.u32(1..9)));
            let ranges: Vec<_> = (0..size.element_product()).map(|_| [0, random.u16(..100)]).collect();
            let place = |index: usize| {
                glam::uvec3(index as u32 % size.x, index as u32 / size.x % size.y, index as u32 / size.x / size.y)
            };
            let marked: Vec<_> = (0..ranges.len()).filter(|&index| ranges[index][1] >= 97).map(place).collect();
            let nearest = |index| {
                marked.iter().map(|other| other.chebyshev_distance(place(index)) as u8).min().unwrap_or(u8::MAX)
            };
            let expected: Vec<u8> = (0..ranges.len()).map(nearest).collect();
            assert_eq!(Blocks { size, ranges }.distance_map(&[[97.0, 200.0]]), expected);
        }
    }
}
