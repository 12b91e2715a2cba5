//! Opens scans on a worker, so that no frame waits for a disk.

use bevy::prelude::*;
use crossbeam::channel::{Receiver, TryRecvError, bounded};

use super::open::Choice;
use super::{Notices, Opened, Request, Scene, Second, Slice, Volume, open};
use crate::scan::{Progress, Report, Scan};

type Admission = Box<dyn Fn(&Scan) -> Result<(), String> + Send + Sync>;

#[derive(Resource, Default)]
pub struct Loading {
    job: Option<Job>,
    /// What the last load said of its files, which would mislead beside another scan.
    notes: Vec<String>,
    /// The volumes found beside the open one.
    pub choices: Vec<Choice>,
    /// Lets the renderer refuse a scan before it replaces the open one.
    pub admission: Option<Admission>,
}

/// What becomes of a scan once it is read.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Scene,
    Slice,
}

struct Job {
    purpose: Purpose,
    progress: Progress,
    reports: Receiver<Report>,
    latest: Report,
    outcome: Receiver<Result<Opened, String>>,
}

impl Loading {
    pub(super) fn start(&mut self, request: Request, purpose: Purpose) {
        self.cancel();
        let (progress, reports) = Progress::channel();
        let (sender, outcome) = bounded(1);
        let worker_progress = progress.clone();
        // The send fails only if the job was cancelled, and then nobody wants the outcome.
        std::thread::spawn(move || drop(sender.send(open(&request, 1.0, &worker_progress))));
        self.job = Some(Job { purpose, progress, reports, latest: Report { stage: "Opening", share: 0.0 }, outcome });
    }

    pub fn cancel(&mut self) {
        if let Some(job) = self.job.take() {
            job.progress.cancel();
        }
    }

    pub fn report(&self) -> Option<Report> {
        self.job.as_ref().map(|job| job.latest)
    }

    fn poll(&mut self) -> Option<Result<(Opened, Purpose), String>> {
        let job = self.job.as_mut()?;
        job.latest = job.reports.try_iter().last().unwrap_or(job.latest);
        let outcome = match job.outcome.try_recv() {
            Err(TryRecvError::Empty) => return None,
            Err(TryRecvError::Disconnected) => Err("Loading stopped unexpectedly.".into()),
            Ok(outcome) => outcome,
        };
        let purpose = self.job.take()?.purpose;
        Some(outcome.and_then(|opened| {
            self.admission.as_ref().map_or(Ok(()), |admit| admit(opened.scene.scan()))?;
            Ok((opened, purpose))
        }))
    }
}

pub fn finish(world: &mut World) {
    match world.resource_mut::<Loading>().poll() {
        None => {}
        Some(Err(reason)) => world.resource_mut::<Notices>().post(reason),
        Some(Ok((opened, Purpose::Slice))) => {
            show_on_slice(opened.scene.volume, world)
                .unwrap_or_else(|reason| world.resource_mut::<Notices>().post(reason));
        }
        Some(Ok((opened, Purpose::Scene))) => {
            info!("opened {}", opened.scene.volume.title);
            for note in std::mem::replace(&mut world.resource_mut::<Loading>().notes, opened.notes.clone()) {
                world.resource_mut::<Notices>().dismiss(&note);
            }
            for note in opened.notes {
                world.resource_mut::<Notices>().post(note);
            }
            world.resource_mut::<Loading>().choices = opened.choices;
            opened.scene.install(world);
        }
    }
}

fn show_on_slice(volume: Volume, world: &mut World) -> Result<(), String> {
    let scene = Scene::of(world).ok_or("No scan is open.")?;
    let (usual, second) = (Slice::for_scan(&volume.scan), Second { volume, transfer: None });
    second.check(scene.scan())?;
    let slice = Slice { volume: 1, window: usual.window, colors: usual.colors, ..scene.slice.clone().unwrap_or(usual) };
    Scene { slice: Some(slice), second: Some(second), ..scene }.install(world);
    Ok(())
}
