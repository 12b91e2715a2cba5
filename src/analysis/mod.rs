//! Figures worked out from scans and from what the GPU measures. Nothing here knows Bevy.

pub mod occlusion;
