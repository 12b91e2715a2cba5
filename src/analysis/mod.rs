//! Figures worked out from scans and from what the GPU measures. Nothing here knows Bevy.

pub mod binning;
pub mod cells;
pub mod lesion_files;
pub mod lesions;
pub mod occlusion;
pub mod optimizer;
pub mod reference;
pub mod table;
