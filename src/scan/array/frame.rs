//! Reads one volume of an array.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::{DVec3, Vec3Swizzles};
use rayon::prelude::*;

use super::{Array, Number, Storage};
use crate::scan::stack::Stack;
use crate::scan::voxels::allocate;
use crate::scan::{Cause, HOUNSFIELD, Meaning, Progress, Scan, ScanError, UNKNOWN, Voxels};

const CHUNK_VOXELS: usize = 1 << 20;
/// Bytes that an editor may have added after the voxels.
const LINE_END: u64 = 2;

/// One volume of a file, which may hold several time points.
pub struct Frame {
    path: PathBuf,
    header: Arc<Array>,
    storage: Storage,
    index: usize,
}

pub fn frames(path: &Path, (array, storage): (Array, Storage)) -> Result<Vec<Frame>, Cause> {
    if storage.skip.saturating_add(array.bytes()) > storage.most_bytes()? {
        return Err(Cause::Cut);
    }
    let header = Arc::new(array);
    Ok((0..header.frames)
        .map(|index| Frame { path: path.to_owned(), header: header.clone(), storage: storage.clone(), index })
        .collect())
}

impl Frame {
    pub fn title(&self) -> String {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        match self.header.frames {
            1 => name.into_owned(),
            count => format!("{name}, volume {} of {count}", self.index + 1),
        }
    }

    pub fn load(&self, progress: &Progress) -> Result<Scan, ScanError> {
        self.read_scan(progress).map_err(|cause| cause.at(&self.path))
    }

    fn read_scan(&self, progress: &Progress) -> Result<Scan, Cause> {
        let header = &self.header;
        let mut warnings = header.warnings.clone();
        if header.unplaced {
            warnings
                .push("The geometry is unknown: the file has no orientation, so left and right may be swapped.".into());
        }
        let voxels = match header.number {
            Number::Unsigned(1 | 2) | Number::Signed(1 | 2) if header.slope > 0.0 => {
                let bias = if matches!(header.number, Number::Signed(_)) { 32768.0 } else { 0.0 };
                let levels = self.read_voxels(progress, &mut warnings, |number| (number + bias) as u16)?;
                Voxels::from_levels(levels, header.slope, header.intercept - bias * header.slope)
            }
            _ => {
                let values = self
                    .read_voxels(progress, &mut warnings, |number| (number * header.slope + header.intercept) as f32)?;
                Voxels::from_values(values, &mut warnings)?
            }
        };
        let placement = header.patient_from_voxel;
        let stack = Stack {
            size: header.size.xy(),
            x_step: placement.matrix3.x_axis,
            y_step: placement.matrix3.y_axis,
            origins: (0..header.size.z).map(|z| placement.transform_point3(DVec3::Z * f64::from(z))).collect(),
            thickness: placement.matrix3.z_axis.length(),
        };
        let (grid, voxels) = stack.place(voxels, &mut warnings)?;

        let mut scan = Scan::new(grid, voxels, Meaning::default());
        scan.meaning = header.meaning.clone().unwrap_or_else(|| guess_meaning(&scan));
        scan.meaning.unplaced = header.unplaced;
        scan.meaning.warnings.extend(warnings);
        Ok(scan)
    }

    fn read_voxels<T: bytemuck::Zeroable + Send>(
        &self,
        progress: &Progress,
        warnings: &mut Vec<String>,
        convert: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<T>, Cause> {
        let Array { number, big_endian, .. } = *self.header;
        let mut stream = self.storage.open(self.header.frame_bytes() * self.index as u64)?;

        let mut voxels = allocate(self.header.frame_bytes() as usize / number.bytes())?;
        let stage = progress.stage("Reading voxels", voxels.len().div_ceil(CHUNK_VOXELS));
        let mut bytes = Vec::new();
        for chunk in voxels.chunks_mut(CHUNK_VOXELS) {
            bytes.resize(chunk.len() * number.bytes(), 0);
            stream.read_exact(&mut bytes)?;
            let words = bytes.par_chunks_exact(number.bytes());
            chunk.par_iter_mut().zip(words).for_each(|(voxel, word)| *voxel = convert(number.decode(word, big_endian)));
            stage.step()?;
        }
        // A checksum is only compared at the end of the stream.
        if self.index + 1 == self.header.frames
            && io::copy(&mut stream.take(CHUNK_VOXELS as u64), &mut io::sink())? > LINE_END
        {
            warnings.push("There is more data than the header describes, so the voxels may be misread.".into());
        }
        Ok(voxels)
    }
}

/// The file states no modality, but only a CT has much air at -1000 and little below it.
fn guess_meaning(scan: &Scan) -> Meaning {
    let [low, high] = scan.voxels.range();
    if scan.statistics.air_share > 0.01 && low >= -3100.0 && high > -500.0 {
        let warning = "The file states no unit; the values look like a CT's and are taken as HU.";
        Meaning {
            modality: "CT".into(),
            unit: HOUNSFIELD.into(),
            unit_is_guessed: true,
            warnings: vec![warning.into()],
            ..Meaning::default()
        }
    } else {
        Meaning { modality: UNKNOWN.into(), unit: UNKNOWN.into(), ..Meaning::default() }
    }
}
