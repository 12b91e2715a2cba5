//! DICOM: images of one frame or many, label maps, and the index of a disc.

mod charset;
mod codec;
mod contours;
mod dataset;
mod dosing;
mod file;
mod index;
mod phases;
mod pixels;
mod segmentation;
mod series;
mod slice;
mod write;

use dicom_dictionary_std::tags;

pub use file::recognises;
pub use series::{Series, group};
pub use slice::Slice;
pub use write::{Study, write_synthetic};

use super::input::Input;
use super::labels::{LabelFile, Regions};
use super::survey::Contents;
use super::{Cause, Scan};
use dataset::Attributes;
use file::File;

/// Reads the header alone.
pub(super) fn survey(input: &Input) -> Result<Contents, Cause> {
    let mut file = File::open(input)?;
    let header = file.dataset.view();
    let label_file = |kind, (frame_of_reference, series)| {
        let description = slice::description(&header, tags::SERIES_DESCRIPTION);
        Ok(Contents::Labels(LabelFile { path: input.path.clone(), kind, description, frame_of_reference, series }))
    };
    match header.text(tags::MODALITY).as_deref() {
        Some("SEG") => label_file("Segmentation", segmentation::references(&header)),
        Some("RTSTRUCT") => label_file("Contours", contours::references(&header)),
        _ if !header.items(tags::DIRECTORY_RECORD_SEQUENCE).is_empty() => {
            Ok(Contents::Files(index::files(&header, input)))
        }
        _ => Slice::all_of(&mut file, input).map(Contents::Slices),
    }
}

pub(super) fn read_labels(input: &Input, scan: &Scan) -> Result<Regions, Cause> {
    let mut file = File::open(input)?;
    match file.dataset.view().text(tags::MODALITY).as_deref() {
        Some("SEG") => segmentation::read(&mut file, scan),
        Some("RTSTRUCT") => contours::read(&file.dataset.view(), scan),
        _ => Err(Cause::NotLabels("this DICOM file is neither a SEG nor an RTSTRUCT".into())),
    }
}

/// The frame of reference and the series that a label map was drawn on.
type References = (Option<String>, Option<String>);

/// Fails unless the labels share the scan's coordinates. Gives its step between slices if they were drawn on those.
fn own_step((frame_of_reference, series): References, scan: &Scan) -> Result<Option<f64>, Cause> {
    let meaning = &scan.meaning;
    if meaning.unplaced {
        return Err(Cause::Misfit("the scan's geometry is unknown".into()));
    }
    if frame_of_reference.zip(meaning.frame_of_reference.as_ref()).is_some_and(|(own, other)| own != *other) {
        return Err(Cause::Misfit("they are in different frames of reference".into()));
    }
    Ok((series.is_some() && series == meaning.series && meaning.resampled_from.is_none())
        .then_some(scan.grid.spacing.z))
}

fn name_or(attributes: &Attributes, tag: dicom_core::Tag, number: u32) -> String {
    slice::description(attributes, tag).unwrap_or_else(|| format!("Label {number}"))
}
