//! Single-file NIfTI-1 and NIfTI-2, plain or gzipped. The `nifti` crate reads only the first version.

mod header;
mod write;

pub use header::read_header;
pub use write::write;
