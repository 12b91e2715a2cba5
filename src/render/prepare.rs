//! Keeps the textures in step with the scene, without a frame ever waiting for them.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::extract_resource::ExtractResource;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use crossbeam::channel::{Receiver, TryRecvError, bounded};

use super::recipe::Recipe;
use super::textures::{Textures, Uploader};
use super::{CastReport, Reporter};
use crate::scene::{Current, Scene};

/// The scene that views draw, with textures that match it.
///
/// While new textures are being built it is the last scene that had its own, seen from the current camera.
#[derive(Resource, ExtractResource, Clone, Default)]
pub struct Drawn(pub(super) Option<(Scene, Arc<Textures>)>);

impl Drawn {
    pub fn scene(&self) -> Option<&Scene> {
        self.0.as_ref().map(|(scene, _)| scene)
    }

    pub fn loss_of_detail(&self) -> Option<String> {
        self.0.as_ref()?.1.loss_of_detail()
    }
}

#[derive(Resource, Default)]
pub struct Preparing {
    /// One at a time: edits made meanwhile are caught up with by the next.
    job: Option<(Scene, Receiver<Result<Textures, String>>)>,
    /// Not tried again until the scene changes.
    failed: Option<Recipe>,
}

impl Preparing {
    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    fn finished(&mut self) -> Option<(Scene, Result<Textures, String>)> {
        let outcome = match self.job.as_ref()?.1.try_recv() {
            Err(TryRecvError::Empty) => return None,
            Err(TryRecvError::Disconnected) => Err("preparing the scan for drawing stopped unexpectedly".into()),
            Ok(outcome) => outcome,
        };
        Some((self.job.take()?.0, outcome))
    }
}

pub(super) fn choose_drawn(
    current: Res<Current>,
    mut drawn: ResMut<Drawn>,
    mut preparing: ResMut<Preparing>,
    reporter: Res<Reporter>,
    gpu: (Res<RenderDevice>, Res<RenderQueue>),
) {
    match preparing.finished() {
        Some((scene, Ok(textures))) => drawn.0 = Some((scene, Arc::new(textures))),
        Some((scene, Err(reason))) => {
            // An earlier picture would pass for this scene.
            drawn.0 = None;
            preparing.failed = Some(Recipe::of(&scene));
            reporter.report(CastReport::Failed(reason));
        }
        None if current.is_changed() => {}
        None => return,
    }
    let Some(live) = &**current else { return };
    let recipe = Recipe::of(live);
    if let Some((scene, textures)) = &mut drawn.0 {
        if textures.recipe == recipe {
            scene.clone_from(live);
            return;
        } else if scene.volume == live.volume {
            (scene.camera, scene.room) = (live.camera, live.room);
        }
    }
    if preparing.job.is_none() && preparing.failed.as_ref() != Some(&recipe) {
        let uploader = Uploader { device: gpu.0.clone(), queue: gpu.1.clone() };
        let earlier = drawn.0.as_ref().map(|(_, textures)| textures.clone());
        let (sender, receiver) = bounded(1);
        std::thread::spawn(move || drop(sender.send(uploader.build(recipe, earlier.as_deref()))));
        *preparing = Preparing { job: Some((live.clone(), receiver)), failed: None };
    }
}
