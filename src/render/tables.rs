//! Transfer functions as tables, as `shaders/transfer.wgsl` reads them.

use glam::{Vec2, Vec4};
use half::f16;

use crate::scan::Voxels;
use crate::scene::TransferFunction;

/// Texels in a row of the texture. `ROW_BITS` in the shader must agree.
pub const ROW: usize = 1024;
/// A scan with few levels gets several entries for each, up to this many in all.
const FINE_ENTRIES: u32 = 16_384;
/// An opacity of 1 would be an endless extinction. This one stops the light within a tenth of a millimetre.
const MAX_EXTINCTION: f32 = 60.0;

/// The values at which a table is sampled. Every level of the scan falls exactly on an entry.
#[derive(Clone, Copy)]
pub struct Entries {
    first_level: f64,
    per_level: f64,
    pub count: usize,
}

impl Entries {
    pub fn of(voxels: &Voxels) -> Self {
        let [low, high] = voxels.level_range().map(u32::from);
        let per_level = (FINE_ENTRIES / (high - low).max(1)).max(1);
        Self { first_level: low.into(), per_level: per_level.into(), count: ((high - low) * per_level) as usize + 1 }
    }

    fn level(&self, entry: f64) -> f64 {
        self.first_level + entry / self.per_level
    }

    pub fn of_value(&self, value: f32, voxels: &Voxels) -> f32 {
        ((voxels.level_of_value(value) - self.first_level) * self.per_level) as f32
    }

    /// For a difference of values.
    pub fn per_value(&self, voxels: &Voxels) -> f32 {
        self.per_level as f32 / voxels.value_per_level()
    }

    /// The scale and offset from a texel's 0..1.
    pub fn of_texel(&self) -> Vec2 {
        Vec2::new((f64::from(u16::MAX) * self.per_level) as f32, (-self.first_level * self.per_level) as f32)
    }
}

/// Colour, and extinction per millimetre, at each entry, for one length of the gradient.
pub struct Table(Vec<Vec4>);

impl Table {
    pub fn of(transfer: &TransferFunction, gradient: f32, voxels: &Voxels) -> Self {
        let entries = Entries::of(voxels);
        let sample = |entry: usize| {
            let point = transfer.at(voxels.value_of_level(entries.level(entry as f64)), gradient);
            point.with_w((-(-point.w.min(1.0)).ln_1p()).min(MAX_EXTINCTION))
        };
        Self((0..entries.count).map(sample).collect())
    }

    /// The bands of levels in which anything shows.
    pub fn visible_levels(&self, entries: Entries) -> Vec<[f32; 2]> {
        let mut start = 0;
        let runs = self.0.chunk_by(|a, b| (a.w > 0.0) == (b.w > 0.0)).filter_map(|run| {
            start += run.len();
            (run[0].w > 0.0).then(|| {
                [(start - run.len()) as f64 - 0.5, start as f64 - 0.5].map(|entry| entries.level(entry) as f32)
            })
        });
        runs.collect()
    }

    /// The last entry that looks like the first, and the first that looks like the last.
    pub fn varying_entries(&self) -> Vec2 {
        let last = self.0.len() - 1;
        let low = self.0.iter().position(|entry| *entry != self.0[0]).map_or(0, |other| other - 1);
        let high = self.0.iter().rposition(|entry| *entry != self.0[last]).map_or(0, |other| other + 1);
        Vec2::new(low as f32, high as f32)
    }
}

/// The tables one after another, in whole rows. Half floats do for colours; it is the index that needs 16 bits.
pub fn texels(tables: &[Table]) -> Vec<[f16; 4]> {
    let mut texels: Vec<_> =
        tables.iter().flat_map(|table| &table.0).map(|entry| entry.to_array().map(f16::from_f32)).collect();
    texels.resize(texels.len().next_multiple_of(ROW), [f16::ZERO; 4]);
    texels
}
