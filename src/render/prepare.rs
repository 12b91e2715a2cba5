//! Keeps the textures in step with the scene, without a frame ever waiting for them.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::extract_resource::ExtractResource;
use bevy::render::renderer::{RenderDevice, RenderQueue};

use super::bricks::Focus;
use super::recipe::Recipe;
use super::textures::Textures;
use super::upload::Uploader;
use super::{Budget, CastReport, Reporter};
use crate::job::Job;
use crate::scene::{Current, Optimizer, Scene};

type WithTextures = (Scene, Arc<Textures>);

/// The scene that views draw, with textures that match it. In a follow-up, the other visits' come after it.
///
/// While new textures are being built it is the last scene that had its own, seen from the current camera.
#[derive(Resource, ExtractResource, Clone, Default)]
pub struct Drawn(pub(super) Vec<WithTextures>);

impl Drawn {
    pub fn scene(&self) -> Option<&Scene> {
        self.0.first().map(|(scene, _)| scene)
    }

    /// All that are in sight.
    pub fn scenes(&self) -> impl Iterator<Item = &Scene> {
        self.in_sight().iter().map(|(scene, _)| scene)
    }

    pub(super) fn in_sight(&self) -> &[WithTextures] {
        if self.scene().is_some_and(|scene| !scene.is_side_by_side()) { &self.0[..1] } else { &self.0 }
    }

    pub fn loss_of_detail(&self) -> Option<String> {
        self.0.iter().find_map(|(_, textures)| textures.loss_of_detail())
    }

    /// Gives whether they are now the live scenes. If not, they are at least seen as those are.
    fn catch_up(&mut self, live: &[Scene], recipes: &[Recipe]) -> bool {
        let place = |own: &Scene| live.iter().position(|scene| scene.volume == own.volume);
        self.0.sort_by_key(|(own, _)| place(own).unwrap_or(usize::MAX));
        let are_ready = self.0.iter().map(|(_, textures)| &textures.recipe).eq(recipes);
        for (own, _) in &mut self.0 {
            match place(own).map(|index| &live[index]) {
                Some(scene) if are_ready => own.clone_from(scene),
                Some(scene) => (own.camera, own.room) = (scene.camera, scene.room),
                None => {}
            }
        }
        are_ready
    }
}

#[derive(Resource, Default)]
pub struct Preparing {
    /// One at a time: edits made meanwhile are caught up with by the next.
    job: Option<Job<Vec<WithTextures>>>,
    /// What the last job was for. If it failed, it is not tried again until the scene changes.
    recipes: Vec<Recipe>,
    has_failed: bool,
}

impl Preparing {
    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }
}

pub(super) fn choose_drawn(
    (current, budget, optimizer): (Res<Current>, Res<Budget>, Res<Optimizer>),
    mut drawn: ResMut<Drawn>,
    mut preparing: ResMut<Preparing>,
    reporter: Res<Reporter>,
    gpu: (Res<RenderDevice>, Res<RenderQueue>),
) {
    let head =
        current.as_ref().as_ref().zip(optimizer.viewer).map(|(scene, viewer)| scene.room_from_patient() * viewer);
    let is_served = |(scene, textures): &WithTextures| textures.serve(scene, head);
    match Job::poll(&mut preparing.job) {
        Some(Ok(scenes)) => {
            let copies = Vec::from_iter(scenes.iter().filter_map(|(_, own)| own.scan.bricks.as_ref()?.take_copies()));
            if !copies.is_empty() {
                debug!("streamed bricks");
                gpu.1.submit(copies);
            }
            (drawn.0, preparing.recipes) = (scenes, Vec::new());
        }
        Some(Err(reason)) => {
            // An earlier picture would pass for this scene.
            (drawn.0, preparing.has_failed) = (Vec::new(), true);
            reporter.report(CastReport::Failed(reason));
        }
        None if current.is_changed() || budget.is_changed() || !drawn.0.iter().all(is_served) => {}
        None => return,
    }
    let Some(live) = current.as_ref().as_ref().map(Scene::of_all_visits) else { return };
    let recipes: Vec<Recipe> = live.iter().map(|scene| Recipe::of(scene, *budget)).collect();
    // Marks, bookmarks and the lesson change no ray, so a picture that is sharp stays so.
    let casts_alike = |(own, scene): (&WithTextures, &Scene)| {
        let Scene { marks, bookmarks, lesson, .. } = scene.clone();
        Scene { marks, bookmarks, lesson, ..own.0.clone() } == *scene
    };
    let is_unchanged = drawn.0.len() == live.len() && drawn.0.iter().zip(&live).all(casts_alike);
    let drawn = if is_unchanged { drawn.bypass_change_detection() } else { &mut *drawn };
    let is_ready = drawn.catch_up(&live, &recipes) && drawn.0.iter().all(is_served);
    if is_ready || preparing.is_busy() || preparing.has_failed && preparing.recipes == recipes {
        return;
    }
    let uploader = Uploader { device: gpu.0.clone(), queue: gpu.1.clone() };
    let with_earlier = |scene: Scene| {
        let same = drawn.0.iter().find(|(own, _)| own.volume == scene.volume).or(drawn.0.first());
        (same.map(|(_, textures)| textures.clone()), scene)
    };
    let orders: Vec<_> = live.into_iter().map(with_earlier).zip(recipes.clone()).collect();
    let build = move |((earlier, scene), recipe): ((Option<Arc<Textures>>, Scene), Recipe)| {
        let focus = Focus::of(&scene, head);
        match earlier {
            Some(earlier) if earlier.recipe == recipe && earlier.serve(&scene, head) => Ok((scene, earlier)),
            earlier => Ok((scene, Arc::new(uploader.build(recipe, &focus, earlier.as_deref())?))),
        }
    };
    let job = Job::start("Preparing the picture", move |_| orders.into_iter().map(build).collect());
    *preparing = Preparing { job: Some(job), recipes, has_failed: false };
}
