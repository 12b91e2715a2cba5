//! Decodes the pixels of a series into real values, one file per core.

use std::borrow::Cow;

use dicom_dictionary_std::tags;
use dicom_object::OpenFileOptions;
use dicom_pixeldata::PixelDecoder;
use rayon::prelude::*;

use super::slice::{Encoding, Slice, open};
use crate::scan::voxels::allocate;
use crate::scan::{AIR_HU, Cause, HOUNSFIELD, Progress, ScanError, Voxels, without_panics};

pub fn read(slices: &[Slice], progress: &Progress, warnings: &mut Vec<String>) -> Result<Voxels, ScanError> {
    let first = &slices[0];
    let encoding = first.encoding;
    let bias = if encoding.signed { 1 << 15 } else { 0 };
    let air = (f64::from(AIR_HU) - encoding.intercept) / encoding.slope + f64::from(bias);
    let air_is_a_level = air.fract() == 0.0 && (0.0..=f64::from(u16::MAX)).contains(&air);
    let one_scale = slices.iter().all(|slice| slice.encoding == encoding) && encoding.slope > 0.0;

    if one_scale && encoding.bits_allocated <= 16 && (air_is_a_level || padding_to_replace(first).is_none()) {
        let levels = read_each(slices, progress, air as u16, |_, number| (number as i32 + bias) as u16)?;
        return Ok(Voxels::from_levels(levels, encoding.slope, encoding.intercept - f64::from(bias) * encoding.slope));
    }
    let values = read_each(slices, progress, AIR_HU, |encoding, number| encoding.value(number) as f32)?;
    Voxels::from_values(values, warnings).map_err(|cause| cause.at(&first.path))
}

/// Padding becomes air in a CT, unless it reads as air already.
fn padding_to_replace(slice: &Slice) -> Option<[i64; 2]> {
    let is_air = |number| (-1024.0..=f64::from(AIR_HU)).contains(&slice.encoding.value(number));
    let [low, high] = slice.encoding.padding.filter(|_| slice.unit == HOUNSFIELD)?;
    // An export that rescales the pixels often leaves the padding value stale, and the padding lower still.
    let below_air = slice.encoding.slope > 0.0 && slice.encoding.value(low) < -1024.0;
    (!is_air(low) || !is_air(high)).then_some([if below_air { i64::MIN } else { low }, high])
}

fn read_each<T: bytemuck::Zeroable + Copy + Send + Sync>(
    slices: &[Slice],
    progress: &Progress,
    air: T,
    convert: impl Fn(&Encoding, i64) -> T + Sync,
) -> Result<Vec<T>, ScanError> {
    let slice_len = slices[0].size.x as usize * slices[0].size.y as usize;
    let mut voxels = allocate(slice_len * slices.len()).map_err(|cause| cause.at(&slices[0].path))?;
    let stage = progress.stage("Reading slices", slices.len());
    voxels.par_chunks_mut(slice_len).zip(slices).try_for_each(|(out, slice)| {
        let encoding = slice.encoding;
        let [low, high] = padding_to_replace(slice).unwrap_or([1, 0]);
        let voxel = |number| if low <= number && number <= high { air } else { convert(&encoding, number) };
        stage.step().and_then(|()| decode(slice, out, voxel)).map_err(|cause| cause.at(&slice.path))
    })?;
    Ok(voxels)
}

fn decode<T>(slice: &Slice, out: &mut [T], voxel: impl Fn(i64) -> T) -> Result<(), Cause> {
    let object = open(&slice.path, OpenFileOptions::new())?;
    let element = object.get(tags::PIXEL_DATA).ok_or(Cause::Cut)?;
    let bytes = match element.value().primitive() {
        Some(plain) => plain.to_bytes(),
        None => {
            let decoded = without_panics(|| object.decode_pixel_data_frame(0)).map_err(Cause::Damaged)?;
            let syntax = object.meta().transfer_syntax();
            let refused =
                |error| Cause::Unsupported(format!("its compressed pixels (transfer syntax {syntax}): {error}"));
            Cow::Owned(decoded.map_err(refused)?.data().to_vec())
        }
    };
    let encoding = slice.encoding;
    let expected = out.len() * encoding.bits_allocated as usize / 8;
    // One byte may pad the data to an even length.
    if !(expected..=expected + 1).contains(&bytes.len()) {
        return Err(Cause::Damaged(format!("it has {} bytes of pixels where its size needs {expected}", bytes.len())));
    }
    let voxel = |word: u32| voxel(encoding.number(word));
    match encoding.bits_allocated {
        8 => fill(out, &bytes, |[byte]| voxel(byte.into())),
        16 => fill(out, &bytes, |word| voxel(u16::from_ne_bytes(word).into())),
        _ => fill(out, &bytes, |word| voxel(u32::from_ne_bytes(word))),
    }
    Ok(())
}

fn fill<T, const N: usize>(out: &mut [T], bytes: &[u8], voxel: impl Fn([u8; N]) -> T) {
    out.iter_mut().zip(bytes.as_chunks().0).for_each(|(out, &word)| *out = voxel(word));
}

impl Encoding {
    /// Drops the bits outside the stored ones, and extends the sign.
    fn number(&self, word: u32) -> i64 {
        let (top_aligned, spare) = (word << (31 - self.high_bit), 32 - self.bits_stored);
        if self.signed { (top_aligned as i32 >> spare).into() } else { (top_aligned >> spare).into() }
    }

    fn value(&self, number: i64) -> f64 {
        number as f64 * self.slope + self.intercept
    }
}
