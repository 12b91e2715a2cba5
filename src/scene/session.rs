//! The scene that is always being saved, so that a crash or a careless exit loses nothing.
//!
//! Each running app holds a lock beside its file. A file whose lock is free was left by one that did not end.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::config;

/// Sessions that have ended.
const MOST_KEPT: usize = 5;

pub struct Session {
    pub file: PathBuf,
    /// Closing it frees it.
    _lock: File,
}

fn folder() -> Option<PathBuf> {
    Some(config::folder()?.join("sessions"))
}

pub fn made_folder() -> Result<PathBuf, String> {
    let folder = folder().ok_or("there is no config folder")?;
    std::fs::create_dir_all(&folder).map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
    Ok(folder)
}

fn locked(scene_file: &Path) -> Option<File> {
    File::create(scene_file.with_extension("lock")).ok().filter(|lock| lock.try_lock().is_ok())
}

impl Session {
    pub fn start() -> Result<Self, String> {
        let folder = made_folder()?;
        let mut unused =
            (1..1000).map(|number| folder.join(format!("open-{number}.toml"))).filter(|file| !file.exists());
        unused
            .find_map(|file| Some(Self { _lock: locked(&file)?, file }))
            .ok_or(format!("cannot write in {}", folder.display()))
    }

    /// Its scene becomes the last session's.
    pub fn end(self) {
        retire(&self.file);
    }
}

/// The places of the scenes that were left, recovered or dismissed, the latest first. Not all may be filled.
pub fn ended() -> Vec<PathBuf> {
    let names = std::iter::once("last.toml".into()).chain((2..=MOST_KEPT).map(|number| format!("last-{number}.toml")));
    names.filter_map(|name: String| Some(folder()?.join(name))).collect()
}

/// Whether a scene file is one of the app's own, and so no place for the user to save to.
pub fn holds(file: &Path) -> bool {
    file.parent() == folder().as_deref()
}

pub fn retire(file: &Path) {
    let line = Vec::from_iter([file.to_owned()].into_iter().chain(ended()));
    for pair in line.windows(2).rev().filter(|_| file.exists()) {
        // If it stays where it is, it is offered again, which does no harm.
        let _ = std::fs::rename(&pair[0], &pair[1]);
    }
}

/// The newest scene that an app left without ending.
pub fn abandoned() -> Option<PathBuf> {
    let is_open_scene = |path: &PathBuf| {
        path.file_name()
            .and_then(|name| name.to_str())
            .is_some_and(|name| name.starts_with("open-") && name.ends_with(".toml"))
    };
    let files = folder()?.read_dir().ok()?.flatten().map(|entry| entry.path()).filter(is_open_scene);
    files
        .filter(|file| locked(file).is_some())
        .max_by_key(|file| file.metadata().and_then(|facts| facts.modified()).ok())
}
