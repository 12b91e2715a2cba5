//! Writes a scan as NIfTI-1.

use std::io::{self, Write};

use glam::{DMat3, DQuat};

use super::header::{V1, V1_LEN};
use crate::scan::array::FLIP_RAS;
use crate::scan::{Meaning, Scan};

const DATA_OFFSET: usize = V1_LEN + 4;
const SCANNER_SPACE: i16 = 1;
const MILLIMETRES: u8 = 2;

pub fn write_zipped(scan: &Scan, out: &mut dyn Write) -> io::Result<()> {
    let mut zipped = flate2::write::GzEncoder::new(out, flate2::Compression::new(2));
    write(scan, &mut zipped)?;
    zipped.try_finish()
}

pub fn write(scan: &Scan, out: &mut dyn Write) -> io::Result<()> {
    let grid = &scan.grid;
    if grid.size.max_element() > i16::MAX as u32 {
        return Err(io::Error::other("NIfTI-1 holds at most 32767 voxels along an axis; write .nrrd instead"));
    }
    let size = grid.size.as_i16vec3();
    let mut direction = DMat3::from_diagonal(FLIP_RAS) * grid.direction;
    let (axes, origin) = (direction * DMat3::from_diagonal(grid.spacing), grid.origin * FLIP_RAS);
    let handedness = direction.determinant().signum();
    direction.z_axis *= handedness;
    // The file leaves out the quaternion's w and takes it to be positive.
    let rotation = DQuat::from_mat3(&direction);
    let rotation = rotation * rotation.w.signum();

    let shorts = |numbers: &[i16]| numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>();
    let reals = |numbers: &[f64]| numbers.iter().flat_map(|&number| (number as f32).to_le_bytes()).collect::<Vec<_>>();
    let sform: Vec<f64> = (0..3).flat_map(|row| axes.row(row).extend(origin[row]).to_array()).collect();
    let fields = [
        (0, (V1_LEN as i32).to_le_bytes().to_vec()),
        (V1.dim.0, shorts(&[3, size.x, size.y, size.z, 1, 1, 1, 1])),
        (V1.datatype, shorts(if scan.voxels.fit_i16() { &[4, 16] } else { &[16, 32] })),
        (V1.pixdim, reals(&[handedness, grid.spacing.x, grid.spacing.y, grid.spacing.z])),
        (V1.vox_offset.0, reals(&[DATA_OFFSET as f64])),
        (V1.slope, reals(&[1.0, 0.0])),
        (V1.units.0, vec![MILLIMETRES]),
        (V1.description, description(&scan.meaning).bytes().take(79).collect()),
        (V1.form_codes.0, shorts(&[if scan.meaning.unplaced { 0 } else { SCANNER_SPACE }; 2])),
        (V1.quaternion, reals(&[rotation.x, rotation.y, rotation.z, origin.x, origin.y, origin.z])),
        (V1.sform, reals(&sform)),
        (V1.magic.0, V1.magic.1.to_vec()),
    ];
    let mut header = [0; DATA_OFFSET];
    for (offset, bytes) in fields {
        header[offset..][..bytes.len()].copy_from_slice(&bytes);
    }
    out.write_all(&header)?;
    scan.voxels.write_to(out)
}

/// NIfTI has no field for modality or unit, so they travel in its free text.
fn description(meaning: &Meaning) -> String {
    if meaning.unit_is_guessed {
        return String::new();
    }
    let synthetic = if meaning.synthetic { ";synthetic" } else { "" };
    format!("voxloupe;modality={};unit={}{synthetic}", meaning.modality, meaning.unit)
}

pub fn meaning_from_description(description: &str) -> Option<Meaning> {
    let parts = description.strip_prefix("voxloupe;")?.split(';');
    let value = |key: &str| parts.clone().find_map(|part| part.strip_prefix(key)).map(str::to_owned);
    let synthetic = value("synthetic").is_some();
    Some(Meaning { modality: value("modality=")?, unit: value("unit=")?, synthetic, ..Meaning::default() })
}
