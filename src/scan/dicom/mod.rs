//! DICOM series of single-frame images.

mod pixels;
mod series;
mod slice;
mod write;

pub use series::{Series, group};
pub use slice::Slice;
pub use write::write_synthetic_ct;

/// Whether a file that starts with these bytes is DICOM, with or without its preamble.
pub fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"DICM") || start.get(128..132) == Some(b"DICM")
}
