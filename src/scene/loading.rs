//! Opens scans and label maps on a worker, so that no frame waits for a disk.

use std::path::PathBuf;

use bevy::prelude::*;

use super::open::{Choice, load_at};
use super::{Fusion, Notices, Opened, Request, Scene, Second, Shown, Slice, Volume, open};
use crate::job::Job;
use crate::scan::labels::LabelFile;
use crate::scan::suv::SuvEntry;
use crate::scan::{Progress, Report};

#[derive(Resource, Default)]
pub struct Loading {
    job: Option<Job<Loaded>>,
    /// What the last load said of its files, which would mislead beside another scan.
    notes: Vec<String>,
    /// What was found beside the open scan.
    pub choices: Vec<Choice>,
    pub label_files: Vec<LabelFile>,
}

enum Loaded {
    Scene(Box<Opened>),
    ForSlice(Volume),
    /// The scene with a second volume.
    Fused(Box<Scene>),
    Labels(super::Labels),
    /// The volume with this index, in another unit.
    Rescaled(usize, Volume),
    /// The first volume, with or without its table.
    Retabled(Volume),
}

impl Loading {
    pub(super) fn open(&mut self, request: Request) {
        self.job =
            Some(Job::start("Opening", move |progress| open(&request, 1.0, progress).map(Box::new).map(Loaded::Scene)));
    }

    pub(super) fn open_for_slice(&mut self, request: Request) {
        self.job = Some(Job::start("Opening", move |progress| {
            Ok(Loaded::ForSlice(open(&request, 1.0, progress)?.scene.volume))
        }));
    }

    pub(super) fn add_labels(&mut self, paths: Vec<PathBuf>, Scene { mut labels, volume, .. }: Scene) {
        self.job = Some(Job::start("Reading labels", move |_| {
            paths.iter().try_for_each(|path| labels.add(path, &volume.scan)).map(|()| Loaded::Labels(labels))
        }));
    }

    pub(super) fn set_suv(&mut self, index: usize, volume: Volume, entry: SuvEntry) {
        self.job = Some(Job::start("Working out SUV", move |progress| {
            Ok(Loaded::Rescaled(index, reloaded(&volume, &entry, progress)?))
        }));
    }

    pub(super) fn fuse(&mut self, request: Request, scene: Scene) {
        self.job = Some(Job::start("Opening", move |progress| {
            scene.fused_with(open(&request, 1.0, progress)?.scene.volume).map(Box::new).map(Loaded::Fused)
        }));
    }

    pub(super) fn remove_table(&mut self, volume: Volume, removes: bool) {
        self.job = Some(Job::start("Finding the table", move |progress| {
            let changed = if removes { volume.without_table() } else { reloaded(&volume, &default(), progress) };
            changed.map(Loaded::Retabled)
        }));
    }

    pub fn cancel(&mut self) {
        self.job = None;
    }

    pub fn report(&self) -> Option<Report> {
        self.job.as_ref().map(|job| job.latest)
    }
}

fn reloaded(volume: &Volume, entry: &SuvEntry, progress: &Progress) -> Result<Volume, String> {
    let again = load_at(volume.path.clone(), volume.index, entry, progress)?;
    if again.scan.grid == volume.scan.grid {
        Ok(again)
    } else {
        Err("The files have changed since they were opened. Open them again.".into())
    }
}

pub fn finish(world: &mut World) {
    let Some(outcome) = Job::poll(&mut world.resource_mut::<Loading>().job) else { return };
    if let Err(reason) = outcome.and_then(|loaded| changed_scene(loaded, world)).map(|scene| scene.install(world)) {
        world.resource_mut::<Notices>().post(reason);
    }
}

fn changed_scene(loaded: Loaded, world: &mut World) -> Result<Scene, String> {
    let scene = Scene::of(world).ok_or("No scan is open.");
    match loaded {
        Loaded::Scene(opened) => Ok(announce(*opened, world)),
        Loaded::ForSlice(volume) => with_slice_of(volume, scene?),
        Loaded::Fused(fused) => {
            scene.map(|Scene { camera, room, .. }| Scene { camera, room, ..*fused }).map_err(Into::into)
        }
        Loaded::Retabled(volume) => Ok(Scene { volume, ..scene? }),
        Loaded::Rescaled(index, volume) => Ok(scene?.with_rescaled(index, volume)),
        Loaded::Labels(mut labels) => {
            let scene = scene?;
            // The user may have changed the others meanwhile.
            for label in &mut labels.list {
                if let Some(live) = scene.labels.list.iter().find(|live| live.mask == label.mask) {
                    label.look = live.look.clone();
                }
            }
            info!("opened {} labels", labels.list.len());
            Ok(Scene { labels, ..scene }.without_lost_peel_label())
        }
    }
}

fn announce(Opened { scene, choices, label_files, notes }: Opened, world: &mut World) -> Scene {
    // Not its title, which may be the name of a file, and so of a patient.
    info!("opened a scan of {} voxels", scene.scan().grid.size);
    let mut loading = world.resource_mut::<Loading>();
    (loading.choices, loading.label_files) = (choices, label_files);
    let stale = std::mem::replace(&mut loading.notes, notes.clone());
    let mut notices = world.resource_mut::<Notices>();
    stale.iter().for_each(|note| notices.dismiss(note));
    notes.into_iter().for_each(|note| notices.post(note));
    scene
}

fn with_slice_of(volume: Volume, scene: Scene) -> Result<Scene, String> {
    let (usual, fusion) =
        (Slice::for_scan(&volume.scan), Fusion { show: Shown::First, overlay: 0.0, ..Fusion::for_scan(&volume.scan)? });
    let (second, scene) = (Second { volume, fusion }, scene.without_second());
    second.check(scene.scan())?;
    let slice = Slice { volume: 1, window: usual.window, colors: usual.colors, ..scene.slice.clone().unwrap_or(usual) };
    Ok(Scene { slice: Some(slice), second: Some(second), ..scene })
}
