//! Pre-integrated transfer functions, as `shaders/transfer.wgsl` reads them.

use glam::{DVec4, Vec2, Vec4};

use crate::scan::Voxels;
use crate::scene::TransferFunction;

/// Texels in a row of the texture. `ROW_BITS` in the shader must agree.
pub const ROW: usize = 1024;
/// A scan with few levels gets several entries for each, up to this many in all.
const FINE_ENTRIES: u32 = 16_384;
/// An opacity of 1 would be an endless extinction. This one lets 1/160,000 through a millimetre.
const MAX_EXTINCTION: f32 = 12.0;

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

    /// The scale and offset from a texel's 0..1.
    pub fn of_texel(&self) -> Vec2 {
        Vec2::new((f64::from(u16::MAX) * self.per_level) as f32, (-self.first_level * self.per_level) as f32)
    }
}

/// Colour times extinction, and extinction per millimetre, at each entry.
pub struct Table(Vec<Vec4>);

impl Table {
    pub fn of(transfer: &TransferFunction, voxels: &Voxels) -> Self {
        let entries = Entries::of(voxels);
        let sample = |entry: usize| {
            let point = transfer.at(voxels.value_of_level(entries.level(entry as f64)));
            point.with_w(1.0) * (-(-point.w.min(1.0)).ln_1p()).min(MAX_EXTINCTION)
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

/// The texels of the tables one after another, in whole rows, and the extinction that one unit stands for.
pub fn integrate(tables: &[Table]) -> (Vec<[u32; 4]>, f32) {
    let total = |table: &Table| table.0.iter().map(|entry| f64::from(entry.w)).sum::<f64>();
    let unit = tables.iter().map(total).fold(1e-6, f64::max) / f64::from(1 << 30);
    let mut texels = Vec::new();
    for Table(entries) in tables {
        let mut below = DVec4::ZERO;
        for entry in entries {
            let own = entry.as_dvec4() / unit;
            let integral = (below + own / 2.0 + 0.5).as_uvec4();
            texels.extend([integral.to_array(), (integral + (own + 0.5).as_uvec4()).to_array()]);
            below += own;
        }
    }
    texels.resize(texels.len().next_multiple_of(ROW), [0; 4]);
    (texels, unit as f32)
}
