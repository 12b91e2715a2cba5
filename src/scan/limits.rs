//! What is refused before anything is allocated. `docs/scans.md` states these.

/// Eight times a 512×512×2000 study.
pub const MAX_VOXELS: u64 = 1 << 32;
/// Under one path, or in one zip.
pub const MAX_FILES: usize = 200_000;
/// In one file: the slices of a DICOM image, or the time points of an array.
pub const MAX_FRAMES: u64 = 100_000;
/// Of a whole zip, or of one compressed file.
pub const MAX_UNPACKED_BYTES: u64 = 64 << 30;
/// Deflate cannot shrink data further than this, so a header that claims more is lying.
pub const BEST_DEFLATE: u64 = 1032;
/// In one scene. The shader holds a voxel's label in a byte.
pub const MAX_LABELS: usize = 255;
