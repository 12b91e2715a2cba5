//! Reads what `--autosave` writes.

use glam::{Quat, Vec3};
use serde::Deserialize;

/// What tests look at in a saved scene.
#[derive(Debug, Deserialize)]
pub struct Saved {
    #[serde(default)]
    pub probe: Vec<SavedProbe>,
    pub slice: Option<SavedPlane>,
    #[serde(default)]
    pub clip: Vec<SavedPlane>,
    pub camera: SavedCamera,
    pub render: SavedRender,
    pub room: SavedRoom,
    pub follow_up: Option<SavedFollowUp>,
    #[serde(default)]
    pub implant: Vec<SavedImplant>,
}

#[derive(Debug, Deserialize)]
pub struct SavedImplant {
    pub center: Vec3,
}

#[derive(Debug, Deserialize)]
pub struct SavedFollowUp {
    pub shown: usize,
    pub tracking: SavedTracking,
}

#[derive(Debug, Deserialize)]
pub struct SavedTracking {
    pub r#box: Option<[Vec3; 2]>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct SavedProbe {
    pub center: Vec3,
    pub radii: Vec3,
    pub rotation: Quat,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct SavedPlane {
    pub point: Vec3,
    pub normal: Vec3,
}

#[derive(Debug, Deserialize)]
pub struct SavedCamera {
    pub position: Vec3,
}

#[derive(Debug, Deserialize)]
pub struct SavedRender {
    pub mode: String,
}

#[derive(Debug, Deserialize)]
pub struct SavedRoom {
    pub center: Vec3,
    pub scale: f32,
    pub rotation: Quat,
}

impl super::Sandbox {
    /// `saved.toml`, once autosave has had the two seconds that it is allowed.
    pub fn saved_after_a_pause(&self) -> Saved {
        std::thread::sleep(std::time::Duration::from_secs(2));
        toml::from_slice(&self.read("saved.toml")).unwrap()
    }
}
