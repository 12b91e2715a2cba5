//! Single-file NIfTI-1 and NIfTI-2, plain or gzipped. The `nifti` crate reads only the first version.

mod header;
mod read;
mod write;

pub use read::{Frame, frames};
pub use write::write;

use glam::DVec3;

/// Multiplying by this turns NIfTI's RAS into patient LPS, and back.
const FLIP_RAS: DVec3 = DVec3::new(-1.0, -1.0, 1.0);
