//! Rewrites a scene file soon after every change, on a thread of its own.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use bevy::prelude::*;
use crossbeam::channel::{Receiver, Sender, bounded};

use super::file::SceneFile;
use super::{ApplyEdits, Current, Notices, Scene};

/// During a drag, the file is written this often.
const PAUSE: Duration = Duration::from_millis(400);

/// The newest scene, which can be reached even when the app cannot go on.
#[derive(Resource, Clone, Default)]
pub struct Keeper {
    scene: Arc<Mutex<Option<Scene>>>,
    /// Locked while it is written, so that an older scene cannot overtake a newer.
    file: Arc<Mutex<Option<PathBuf>>>,
}

impl Keeper {
    /// Refuses a file whose loss would hurt: one that exists and is no scene.
    pub fn new(file: Option<PathBuf>) -> Result<Self, String> {
        if let Some(path) = &file {
            let is_empty = path.metadata().map_or(true, |metadata| metadata.is_file() && metadata.len() == 0);
            if !is_empty && !matches!(SceneFile::read_if_scene(path), Ok(Some(_))) {
                return Err(format!(
                    "{} exists and is not a scene file, so --autosave will not overwrite it",
                    path.display()
                ));
            }
            if path.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
                return Err(format!("cannot write {}: its folder does not exist", path.display()));
            }
        }
        Ok(Self { scene: default(), file: Arc::new(Mutex::new(file)) })
    }

    pub fn scene(&self) -> Option<Scene> {
        self.scene.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn save(&self) -> Result<(), String> {
        let file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.as_ref().zip(self.scene()).map_or(Ok(()), |(path, scene)| scene.save(path, true))
    }
}

#[derive(Resource)]
struct Worker {
    wake: Sender<()>,
    faults: Receiver<String>,
}

impl Plugin for Keeper {
    fn build(&self, app: &mut App) {
        let ((wake, woken), (complain, faults), keeper) = (bounded(1), bounded(1), self.clone());
        std::thread::spawn(move || {
            for () in woken {
                keeper.save().unwrap_or_else(|fault| _ = complain.try_send(fault));
                std::thread::sleep(PAUSE);
            }
        });
        app.insert_resource(self.clone())
            .insert_resource(Worker { wake, faults })
            .add_systems(PostUpdate, follow.after(ApplyEdits));
    }
}

fn follow(current: Res<Current>, keeper: Res<Keeper>, worker: Res<Worker>, mut notices: ResMut<Notices>) {
    if current.is_changed() {
        keeper.scene.lock().unwrap_or_else(PoisonError::into_inner).clone_from(&current);
        // If it is full, the worker is about to look anyway.
        let _ = worker.wake.try_send(());
    }
    if let Ok(fault) = worker.faults.try_recv() {
        notices.post(format!("Autosave failed: {fault}"));
    }
}
