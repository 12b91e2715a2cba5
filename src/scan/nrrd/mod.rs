//! NRRD, with its data attached or in one other file.

mod header;
mod write;

pub use header::{read_header, recognises};
pub use write::write;
