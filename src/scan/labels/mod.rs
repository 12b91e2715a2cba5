//! Label maps from any format, as masks on the grid of the scan that they are laid over.

mod array;
mod mask;
mod sheets;

use std::path::{Path, PathBuf};

use glam::Vec3;

pub use array::Segment;
pub use mask::Mask;
pub(super) use sheets::{Lattice, Sheet};

use super::input::Input;
use super::limits::MAX_LABELS;
use super::survey::START;
use super::{Cause, Scan, ScanError, dicom, packed, phantom};

/// A label map whose header has been read.
#[derive(Clone)]
pub struct LabelFile {
    pub path: PathBuf,
    pub kind: &'static str,
    pub description: Option<String>,
    pub frame_of_reference: Option<String>,
    /// The series that it was drawn on.
    pub series: Option<String>,
}

impl LabelFile {
    pub(super) fn of_array(path: &Path) -> Self {
        Self { path: path.to_owned(), kind: "Segmentation", description: None, frame_of_reference: None, series: None }
    }

    pub fn title(&self) -> String {
        let name = || self.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        format!("{}: {}", self.kind.to_lowercase(), self.description.clone().unwrap_or_else(name))
    }

    pub fn was_drawn_on(&self, scan: &Scan) -> bool {
        let same = |own: &Option<String>, other: &Option<String>| own.is_some() && own == other;
        same(&self.series, &scan.meaning.series)
            || self.series.is_none() && same(&self.frame_of_reference, &scan.meaning.frame_of_reference)
    }
}

pub struct Region {
    /// The number by which its file knows it.
    pub id: u32,
    pub name: String,
    pub color: Option<Vec3>,
    pub mask: Mask,
}

#[derive(Default)]
pub struct Regions {
    pub regions: Vec<Region>,
    pub warnings: Vec<String>,
}

/// The files in a folder or a zip, or else the path itself.
pub fn files_at(path: &Path) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> = match (path.read_dir(), Input::all_at(path)) {
        (Ok(entries), _) => entries.flatten().map(|entry| entry.path()).filter(|path| path.is_file()).collect(),
        (_, Ok(inputs)) => inputs
            .into_iter()
            .flat_map(|input| input.members().ok().flatten().unwrap_or(vec![input]))
            .map(|input| input.path)
            .collect(),
        _ => vec![path.to_owned()],
    };
    files.sort();
    files
}

pub fn read(path: &Path, scan: &Scan) -> Result<Regions, ScanError> {
    let read = || {
        if path == Path::new(phantom::PATH) {
            return array::of_phantom(scan);
        }
        let input = Input::at(path)?;
        let mut found = match input.open()?.peek(START)? {
            [] => return Err(Cause::Empty),
            start if start.starts_with(packed::LABELS_MAGIC) => return packed::read_labels(&input, scan),
            start if dicom::recognises(start) => dicom::read_labels(&input, scan)?,
            start => array::read(&input, start, scan)?,
        };
        let empty = found.regions.iter().filter(|region| region.mask.voxel_count() == 0).count();
        match found.regions.len() {
            0 => return Err(Cause::NotLabels("nothing in it is labelled".into())),
            count if count == empty => return Err(Cause::Misfit("none of them covers a voxel of it".into())),
            _ if empty > 0 => found.warnings.push(format!("{empty} of the labels cover no voxel of this scan.")),
            _ => {}
        }
        Ok(found)
    };
    read().map_err(|cause| cause.at(path))
}

pub(super) fn check_count(count: usize) -> Result<(), Cause> {
    if count <= MAX_LABELS {
        return Ok(());
    }
    Err(Cause::TooLarge(format!("it has more than {MAX_LABELS} labels, or is no label map")))
}
