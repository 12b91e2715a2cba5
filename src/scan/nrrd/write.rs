//! Writes a scan as gzipped NRRD.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use glam::DVec3;

use crate::scan::Scan;

pub fn write(scan: &Scan, out: &mut dyn Write) -> io::Result<()> {
    let vector = |v: DVec3| format!("({},{},{})", v.x, v.y, v.z);
    let (size, placement) = (scan.grid.size, scan.grid.patient_from_voxel());
    let axes = placement.matrix3;
    let one_line = |text: &str| text.replace(char::is_control, " ");
    writeln!(out, "NRRD0004")?;
    writeln!(out, "type: {}", if scan.voxels.fit_i16() { "short" } else { "float" })?;
    writeln!(out, "dimension: 3\nsizes: {} {} {}", size.x, size.y, size.z)?;
    if scan.meaning.unplaced {
        writeln!(out, "spacings: {} {} {}", scan.grid.spacing.x, scan.grid.spacing.y, scan.grid.spacing.z)?;
    } else {
        writeln!(out, "space: left-posterior-superior\nspace origin: {}", vector(placement.translation))?;
        writeln!(out, "space directions: {} {} {}", vector(axes.x_axis), vector(axes.y_axis), vector(axes.z_axis))?;
    }
    writeln!(out, "kinds: domain domain domain\nendian: little\nencoding: gzip")?;
    writeln!(out, "synthetic:={}", scan.meaning.synthetic)?;
    if !scan.meaning.unit_is_guessed {
        writeln!(out, "modality:={}\nunit:={}", one_line(&scan.meaning.modality), one_line(&scan.meaning.unit))?;
    }
    writeln!(out)?;
    let mut zipped = GzEncoder::new(out, Compression::fast());
    scan.voxels.write_to(&mut zipped)?;
    zipped.try_finish()
}
