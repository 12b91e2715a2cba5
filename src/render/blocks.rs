//! The range of levels in each small block of a scan, and distance maps over those blocks.

use glam::{Affine3A, UVec3, Vec3, Vec3A};
use rayon::prelude::*;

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
    pub fn of<T: Copy + Into<u16> + Sync>(voxels: UVec3, levels: &[T]) -> Self {
        let [width, height, depth] = voxels.to_array().map(|side| side as usize);
        let size = (voxels - 1) / SIDE as u32 + 1;
        let reach = |block: usize, len: usize| block * SIDE..len.min(block * SIDE + SIDE + 1);
        let mut ranges = vec![NOTHING; size.as_usizevec3().element_product()];
        ranges.par_chunks_mut(size.x as usize).enumerate().for_each(|(row, ranges)| {
            // Whole rows are merged first, which vectorises.
            let (mut lows, mut highs) = (vec![u16::MAX; width], vec![0; width]);
            for z in reach(row / size.y as usize, depth) {
                for y in reach(row % size.y as usize, height) {
                    let levels = &levels[(z * height + y) * width..][..width];
                    for ((low, high), &level) in lows.iter_mut().zip(&mut highs).zip(levels) {
                        (*low, *high) = (level.into().min(*low), level.into().max(*high));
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

    /// The size of one distance map: its eight octants lie side by side, four along x and two along y.
    pub fn map_size(&self) -> UVec3 {
        self.size * UVec3::new(4, 2, 1)
    }

    /// The blocks with a level in any of `bands`.
    pub fn meeting(&self, bands: &[[f32; 2]]) -> Vec<bool> {
        let meets =
            |[low, high]: &[u16; 2]| bands.iter().any(|band| f32::from(*high) >= band[0] && f32::from(*low) <= band[1]);
        self.ranges.par_iter().map(meets).collect()
    }

    /// The marked blocks and their neighbours.
    pub fn grown(&self, mut marked: Vec<bool>) -> Vec<bool> {
        for stride in [1, self.size.x as usize, (self.size.x * self.size.y) as usize] {
            let before = marked.clone();
            let is_near = |index: usize| {
                [index.wrapping_sub(stride), index + stride].iter().any(|&other| before.get(other) == Some(&true))
            };
            marked.par_iter_mut().enumerate().for_each(|(index, own)| *own |= is_near(index));
        }
        marked
    }

    /// The blocks that those `marked` of another grid reach into. A block at the edge stands for all beyond it.
    pub fn reached(&self, other: &Self, marked: &[bool], voxel_from_other: Affine3A) -> Vec<bool> {
        let (side, size, mut reached) = (SIDE as f32, self.size.as_usizevec3(), vec![false; self.ranges.len()]);
        let (reach, [width, height, _]) = (
            Vec3::from(voxel_from_other.matrix3.abs() * Vec3A::splat(side / 2.0)) + 0.01,
            other.size.as_usizevec3().to_array(),
        );
        for index in (0..marked.len()).filter(|&index| marked[index]) {
            let block =
                Vec3::new((index % width) as f32, (index / width % height) as f32, (index / width / height) as f32);
            let middle = voxel_from_other.transform_point3((block + 0.5) * side);
            let [low, high] = [middle - reach, middle + reach].map(|end| (end / side).as_usizevec3().min(size - 1));
            for row in (low.z..=high.z).flat_map(|z| (low.y..=high.y).map(move |y| (z * size.y + y) * size.x)) {
                reached[row + low.x..=row + high.x].fill(true);
            }
        }
        reached
    }

    /// For each block and each octant of directions, the side of the largest cube of blocks that starts there and
    /// has none that is marked, up to 255. A ray that has just passed a surface can so leap at once.
    ///
    /// An octant is stored mirrored along the axes on which its rays rise, so its cubes always reach toward 0.
    pub fn distance_map(&self, marked: impl Iterator<Item = bool>) -> Vec<u8> {
        let limits: Vec<u8> = marked.map(|marked| if marked { 0 } else { u8::MAX }).collect();
        let octants: Vec<Vec<u8>> = (0..8).into_par_iter().map(|octant| self.sweep(&limits, octant)).collect();

        let [width, height, depth] = self.size.as_usizevec3().to_array();
        let mut map = Vec::with_capacity(8 * limits.len());
        for z in 0..depth {
            for four in octants.chunks(4) {
                for y in 0..height {
                    four.iter().for_each(|octant| map.extend(&octant[(z * height + y) * width..][..width]));
                }
            }
        }
        map
    }

    /// Bits 0, 1 and 2 of `octant` mirror x, y and z.
    fn sweep(&self, limits: &[u8], octant: usize) -> Vec<u8> {
        let [width, height, depth] = self.size.as_usizevec3().to_array();
        let mirrored =
            |index: usize, len: usize, bit: usize| if octant >> bit & 1 == 1 { len - 1 - index } else { index };
        let mut sides = vec![0; limits.len()];
        let mut least = vec![0; width];
        for row in 0..height * depth {
            let (y, z) = (row % height, row / height);
            let (earlier, rest) = sides.split_at_mut(row * width);
            let own = &mut rest[..width];
            own.copy_from_slice(&limits[(mirrored(z, depth, 2) * height + mirrored(y, height, 1)) * width..][..width]);
            if octant & 1 == 1 {
                own.reverse();
            }
            // A cube is one larger than the least of those at the seven neighbours that it reaches over.
            least.fill(u8::MAX);
            for (exists, rows_back) in [(y > 0, 1), (z > 0, height), (y > 0 && z > 0, height + 1)] {
                if exists {
                    let other = &earlier[(row - rows_back) * width..];
                    least.iter_mut().zip(other).for_each(|(least, &side)| *least = side.min(*least));
                }
            }
            let mut left = u8::MAX;
            for (side, &least) in own.iter_mut().zip(&least) {
                *side = (*side).min(left.min(least).saturating_add(1));
                left = least.min(*side);
            }
        }
        sides
    }
}

#[cfg(test)]
mod tests {
    use glam::{BVec3, uvec3};

    use super::*;

    fn places(size: UVec3) -> impl Iterator<Item = UVec3> {
        (0..size.element_product())
            .map(move |index| uvec3(index % size.x, index / size.x % size.y, index / size.x / size.y))
    }

    #[test]
    fn distances_equal_a_search_of_every_block() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..40 {
            let size = UVec3::from_array([(); 3].map(|()| random.u32(1..9)));
            let blocks = Blocks { size, ranges: places(size).map(|_| [0, random.u16(..100)]).collect() };
            let marked: Vec<_> =
                places(size).zip(&blocks.ranges).filter(|(_, range)| range[1] >= 97).map(|(at, _)| at).collect();
            let expected = places(blocks.map_size()).map(|texel| {
                let (tile, at) = (texel / size, texel % size);
                let rising = BVec3::new(tile.x & 1 == 1, tile.x & 2 == 2, tile.y == 1);
                let stored = marked.iter().map(|&other| UVec3::select(rising, size - 1 - other, other));
                let ahead = stored.filter(|other| other.cmple(at).all());
                ahead.map(|other| other.chebyshev_distance(at) as u8).min().unwrap_or(u8::MAX)
            });
            assert_eq!(blocks.distance_map(blocks.meeting(&[[97.0, 200.0]]).into_iter()), expected.collect::<Vec<_>>());
        }
    }
}
