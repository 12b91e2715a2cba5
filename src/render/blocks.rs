//! The range of levels in each small block of a scan, and distance maps over those blocks.

use glam::{Affine3A, UVec3, Vec3, Vec3A};
use rayon::prelude::*;

/// Voxels along a side. `BLOCK` in `shaders/skipping.wgsl` must agree.
const SIDE: usize = 4;
const CHUNK: usize = 1 << 14;
pub const NOTHING: [u16; 2] = [u16::MAX, 0];

/// Each range takes in the voxels on the block's far faces too, so it bounds every value interpolated inside.
pub struct Blocks {
    pub size: UVec3,
    pub ranges: Vec<[u16; 2]>,
}

pub fn union(a: [u16; 2], b: [u16; 2]) -> [u16; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

pub fn meets([low, high]: [u16; 2], bands: &[[f32; 2]]) -> bool {
    bands.iter().any(|band| f32::from(high) >= band[0] && f32::from(low) <= band[1])
}

impl Blocks {
    pub const SIDE: u32 = SIDE as u32;

    pub fn size_for(voxels: UVec3) -> UVec3 {
        (voxels - 1) / Self::SIDE + 1
    }

    pub fn of<T: Copy + Into<u16> + Sync>(voxels: UVec3, levels: &[T]) -> Self {
        let [width, height, depth] = voxels.to_array().map(|side| side as usize);
        let size = Self::size_for(voxels);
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

    /// Blocks twice as long each way.
    fn doubled(&self) -> Self {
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

    /// One end of each block's range, and that of the cubes of 2, 4 and 8 blocks a side that hold it.
    pub fn extremes(&self, end: usize) -> Vec<[u16; 4]> {
        let twice = self.doubled();
        let four_times = twice.doubled();
        let (levels, mut extremes) =
            ([self, &twice, &four_times, &four_times.doubled()], vec![[0; 4]; self.ranges.len()]);
        extremes.par_chunks_mut(self.size.x as usize).enumerate().for_each(|(row, extremes)| {
            let (y, z) = (row % self.size.y as usize, row / self.size.y as usize);
            for (level, Self { size, ranges }) in levels.into_iter().enumerate() {
                let ranges = &ranges[((z >> level) * size.y as usize + (y >> level)) * size.x as usize..];
                extremes.iter_mut().enumerate().for_each(|(x, own)| own[level] = ranges[x >> level][end]);
            }
        });
        extremes
    }

    /// The size of one distance map: its eight octants lie side by side, four along x and two along y.
    pub fn map_size(&self) -> UVec3 {
        self.size * UVec3::new(4, 2, 1)
    }

    /// The blocks with a level in any of `bands`.
    pub fn meeting(&self, bands: &[[f32; 2]]) -> Vec<bool> {
        // In whole levels and a band at a time, which vectorises.
        let bands = bands.iter().filter(|&&band| meets([0, u16::MAX], &[band]));
        let bands = Vec::from_iter(bands.map(|[low, high]| [low.ceil() as u16, high.floor() as u16]));
        let mut marked = vec![false; self.ranges.len()];
        marked.par_chunks_mut(CHUNK).zip(self.ranges.par_chunks(CHUNK)).for_each(|(marked, ranges)| {
            for &[first, last] in &bands {
                marked
                    .iter_mut()
                    .zip(ranges)
                    .for_each(|(marked, &[low, high])| *marked |= (high >= first) & (low <= last));
            }
        });
        marked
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
    pub fn distance_map(&self, marked: &[bool]) -> Vec<u8> {
        let mut map = vec![0; 8 * marked.len()];
        self.write_distance_map(marked, &mut map);
        map
    }

    pub fn write_distance_map(&self, marked: &[bool], map: &mut [u8]) {
        let [width, height, _] = self.size.as_usizevec3().to_array();
        // For each row, the clear runs that end at each block: as it lies, and mirrored.
        let mut runs = vec![0_u8; 2 * marked.len()];
        runs.par_chunks_mut(2 * width).zip(marked.par_chunks(width)).for_each(|(runs, marked)| {
            if !marked.iter().fold(false, |any, own| any | own) {
                return runs.fill(u8::MAX);
            }
            let ((plain, mirrored), mut lengths) = (runs.split_at_mut(width), [u8::MAX; 2]);
            for ((plain, mirrored), (&own, &opposite)) in
                plain.iter_mut().zip(mirrored).zip(marked.iter().zip(marked.iter().rev()))
            {
                lengths = [(lengths[0], own), (lengths[1], opposite)]
                    .map(|(length, ends)| length.saturating_add(1) * u8::from(!ends));
                [*plain, *mirrored] = lengths;
            }
        });
        let mut octants: [Vec<&mut [u8]>; 8] = Default::default();
        for (index, row) in map.chunks_mut(width).enumerate() {
            octants[index % 4 + index / (4 * height) % 2 * 4].push(row);
        }
        octants.par_iter_mut().enumerate().for_each(|(octant, rows)| self.sweep(&runs, octant, rows));
    }

    /// Bits 0, 1 and 2 of `octant` mirror x, y and z.
    fn sweep(&self, runs: &[u8], octant: usize, rows: &mut [&mut [u8]]) {
        let [width, height, depth] = self.size.as_usizevec3().to_array();
        let mirrored =
            |index: usize, len: usize, bit: usize| if octant >> bit & 1 == 1 { len - 1 - index } else { index };
        let mut least = vec![0; width + 1];
        for row in 0..height * depth {
            let ((y, z), (earlier, rest)) = ((row % height, row / height), rows.split_at_mut(row));
            // A cube is no longer than its run, and one larger than the least of the six that it reaches over in earlier rows.
            least.fill(u8::MAX);
            for (exists, rows_back) in [(y > 0, 1), (z > 0, height), (y > 0 && z > 0, height + 1)] {
                if exists {
                    least[1..]
                        .iter_mut()
                        .zip(&*earlier[row - rows_back])
                        .for_each(|(least, &side)| *least = side.min(*least));
                }
            }
            let runs = &runs[(2 * (mirrored(z, depth, 2) * height + mirrored(y, height, 1)) + octant % 2) * width..];
            for ((side, &run), (&left, &own)) in rest[0].iter_mut().zip(runs).zip(least.iter().zip(&least[1..])) {
                *side = run.min(left.min(own).saturating_add(1));
            }
        }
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
            assert_eq!(blocks.distance_map(&blocks.meeting(&[[97.0, 200.0]])), expected.collect::<Vec<_>>());
        }
    }
}
