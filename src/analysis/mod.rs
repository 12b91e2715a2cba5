//! Figures worked out from scans and from what the GPU measures. Nothing here knows Bevy.

pub mod binning;
pub mod cells;
mod growcut;
pub mod lesion_files;
pub mod lesions;
pub mod occlusion;
pub mod optimizer;
pub mod reference;
pub mod registration;
pub mod response;
pub mod table;
pub mod tracking;
