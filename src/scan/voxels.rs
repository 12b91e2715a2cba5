//! A scan's values, held as the 16-bit levels that the GPU samples.

use rayon::prelude::*;

use super::Cause;

const CHUNK: usize = 1 << 16;

#[derive(Clone)]
pub struct Voxels {
    levels: Vec<u16>,
    slope: f64,
    intercept: f64,
    level_range: [u16; 2],
    /// Kept only where the levels are a rounded copy.
    exact: Option<Exact>,
}

#[derive(Clone)]
enum Exact {
    Floats(Vec<f32>),
    /// Half the size: numbers as they were stored, with a slope and an intercept for each slice.
    Sliced(Vec<u16>, Vec<[f64; 2]>),
}

impl Voxels {
    /// Values are `level * slope + intercept`, with a positive slope.
    pub fn from_levels(levels: Vec<u16>, slope: f64, intercept: f64) -> Self {
        let level_range = levels
            .par_chunks(CHUNK)
            .map(|chunk| chunk.iter().fold([u16::MAX, 0], |[low, high], &level| [low.min(level), high.max(level)]))
            .reduce(|| [u16::MAX, 0], |a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        Self { levels, slope, intercept, level_range, exact: None }
    }

    /// Values that are not finite become the least finite one, with a warning.
    pub fn from_values(mut values: Vec<f32>, warnings: &mut Vec<String>) -> Result<Self, Cause> {
        let (low, high) = finite_range(&values).ok_or_else(|| Cause::Damaged("no voxel holds a number".into()))?;
        let replaced = values.par_iter_mut().filter(|value| !value.is_finite()).map(|value| *value = low).count();
        if replaced > 0 {
            warnings.push(format!("{replaced} voxels hold no finite number and were set to the least value, {low}."));
        }
        let span = f64::from(high) - f64::from(low);
        let whole = span <= f64::from(u16::MAX) && values.par_iter().all(|&value| value == (value as i32) as f32);
        let slope = if whole || span == 0.0 { 1.0 } else { span / f64::from(u16::MAX) };
        let intercept = f64::from(low);
        let levels = values.par_iter().map(|&value| ((f64::from(value) - intercept) / slope + 0.5) as u16).collect();
        Ok(Self { exact: (!whole).then_some(Exact::Floats(values)), ..Self::from_levels(levels, slope, intercept) })
    }

    /// `scales` has a slope and an intercept for each of the slices that `numbers` holds.
    pub fn from_slices(numbers: Vec<u16>, scales: Vec<[f64; 2]>) -> Result<Self, Cause> {
        let slices = || numbers.par_chunks(numbers.len() / scales.len()).zip(&scales);
        let ends = slices().flat_map_iter(|(slice, [slope, intercept])| {
            [slice.iter().min(), slice.iter().max()]
                .map(|number| (f64::from(*number.unwrap_or(&0)) * slope + intercept) as f32)
        });
        let ends: Vec<f32> = ends.collect();
        let range = finite_range(&ends).filter(|_| ends.iter().all(|end| end.is_finite()));
        let (low, high) = range.ok_or_else(|| Cause::Damaged("its rescale gives values that are no numbers".into()))?;
        let (low, span) = (f64::from(low), f64::from(high) - f64::from(low));
        let whole = span <= f64::from(u16::MAX) && scales.as_flattened().iter().all(|number| number.fract() == 0.0);
        let step = if whole || span == 0.0 { 1.0 } else { span / f64::from(u16::MAX) };
        let mut levels = allocate(numbers.len())?;
        levels.par_chunks_mut(numbers.len() / scales.len()).zip(slices()).for_each(
            |(levels, (slice, [slope, intercept]))| {
                for (level, &number) in levels.iter_mut().zip(slice) {
                    *level = ((f64::from(number) * slope + intercept - low) / step + 0.5) as u16;
                }
            },
        );
        Ok(Self { exact: (!whole).then_some(Exact::Sliced(numbers, scales)), ..Self::from_levels(levels, step, low) })
    }

    pub fn are_rounded(&self) -> bool {
        self.exact.is_some()
    }

    /// With every value multiplied by a positive factor.
    pub fn scaled(mut self, factor: f64) -> Self {
        match &mut self.exact {
            Some(Exact::Floats(values)) => {
                values.iter_mut().for_each(|value| *value = (f64::from(*value) * factor) as f32)
            }
            Some(Exact::Sliced(_, scales)) => scales.as_flattened_mut().iter_mut().for_each(|number| *number *= factor),
            None => {}
        }
        Self { slope: self.slope * factor, intercept: self.intercept * factor, ..self }
    }

    pub fn levels(&self) -> &[u16] {
        &self.levels
    }

    pub fn level_range(&self) -> [u16; 2] {
        self.level_range
    }

    pub fn value_of_level(&self, level: f64) -> f32 {
        (level * self.slope + self.intercept) as f32
    }

    /// The slope and the intercept.
    pub fn scale(&self) -> [f64; 2] {
        [self.slope, self.intercept]
    }

    pub fn value_per_level(&self) -> f32 {
        self.slope as f32
    }

    pub fn level_of_value(&self, value: f32) -> f64 {
        (f64::from(value) - self.intercept) / self.slope
    }

    pub fn value(&self, index: usize) -> f32 {
        match &self.exact {
            Some(Exact::Floats(values)) => values[index],
            Some(Exact::Sliced(numbers, scales)) => {
                let [slope, intercept] = scales[index * scales.len() / numbers.len()];
                (f64::from(numbers[index]) * slope + intercept) as f32
            }
            None => self.value_of_level(self.levels[index].into()),
        }
    }

    pub fn range(&self) -> [f32; 2] {
        self.level_range.map(|level| self.value_of_level(level.into()))
    }

    /// Whether every value fits a signed 16-bit integer exactly.
    pub fn fit_i16(&self) -> bool {
        let [low, high] = self.range();
        let whole = self.exact.is_none() && self.slope.fract() == 0.0 && self.intercept.fract() == 0.0;
        whole && low >= f32::from(i16::MIN) && high <= f32::from(i16::MAX)
    }

    /// Writes the values little-endian: as `i16` where [`Self::fit_i16`], otherwise as `f32`.
    pub fn write_to(&self, out: &mut dyn std::io::Write) -> std::io::Result<()> {
        let as_i16 = self.fit_i16();
        let mut bytes = Vec::new();
        for start in (0..self.levels.len()).step_by(CHUNK) {
            let values = (start..self.levels.len().min(start + CHUNK)).map(|index| self.value(index));
            bytes.clear();
            if as_i16 {
                bytes.extend(values.flat_map(|value| (value as i16).to_le_bytes()));
            } else {
                bytes.extend(values.flat_map(f32::to_le_bytes));
            }
            out.write_all(&bytes)?;
        }
        Ok(())
    }
}

fn finite_range(values: &[f32]) -> Option<(f32, f32)> {
    let finite = values.par_iter().filter(|value| value.is_finite());
    finite.map(|&value| (value, value)).reduce_with(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// A zeroed buffer, or an error in place of an abort when memory runs out.
pub fn allocate<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>, Cause> {
    bytemuck::try_zeroed_vec(len).map_err(|()| Cause::TooLarge(format!("there is no memory for {len} voxels")))
}
