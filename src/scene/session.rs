//! The scene that is always being saved, so that a crash or a careless exit loses nothing.
//!
//! Each running app holds a lock beside its file. A file whose lock is free was left by one that did not end.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::config;

pub struct Session {
    pub file: PathBuf,
    /// Closing it frees it.
    _lock: File,
}

fn folder() -> Option<PathBuf> {
    Some(config::folder()?.join("sessions"))
}

fn locked(scene_file: &Path) -> Option<File> {
    File::create(scene_file.with_extension("lock")).ok().filter(|lock| lock.try_lock().is_ok())
}

impl Session {
    pub fn start() -> Result<Self, String> {
        let folder = folder().ok_or("there is no config folder")?;
        std::fs::create_dir_all(&folder).map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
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

/// The scene of the last app that ended, or that was recovered or dismissed.
pub fn last() -> Option<PathBuf> {
    Some(folder()?.join("last.toml"))
}

/// Whether a scene file is one of the app's own, and so no place for the user to save to.
pub fn holds(file: &Path) -> bool {
    file.parent() == folder().as_deref()
}

pub fn retire(file: &Path) {
    // If it stays where it is, it is offered again, which does no harm.
    let _ = last().map(|last| std::fs::rename(file, last));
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
