//! NIfTI-1 and NIfTI-2, as one file or a pair, plain or gzipped. The `nifti` crate reads only the first version.

mod header;
mod write;

pub use header::{header_of_pair, read_header};
pub use write::{write, write_zipped};
