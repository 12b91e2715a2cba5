//! Undo and redo, as whole scenes. They share their scans, so a step is small.

use std::collections::VecDeque;

use bevy::prelude::*;

use super::{Loading, Optimizer, Scene};

const MOST_STEPS: usize = 300;

#[derive(Resource, Default)]
pub struct History {
    done: VecDeque<Scene>,
    undone: Vec<Scene>,
    /// Whether the step that the user is making has changed anything yet.
    has_changed: bool,
    /// Whether more than the view has changed since the scene was opened.
    pub(super) has_work: bool,
    /// A scene with work in it that another has replaced, for the autosave to take.
    pub(super) left: Option<Scene>,
}

impl History {
    /// For each press of a button or a key. All that follows until the next, such as a drag, is one step.
    pub fn begin_step(&mut self) {
        self.has_changed = false;
    }

    pub fn can_undo(&self) -> bool {
        !self.done.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.undone.is_empty()
    }
}

fn is_of_another_scan(scene: &Scene, before: &Scene) -> bool {
    scene.of_all_visits().iter().all(|own| own.volume.fingerprint != before.volume.fingerprint)
}

impl Scene {
    /// In place of another scene, to which an undo goes back.
    pub fn install_as_opened(self, world: &mut World) {
        let left = Scene::of(world).filter(|_| world.resource::<History>().has_work);
        record(world, |world| self.install(world));
        let mut history = world.resource_mut::<History>();
        (history.has_work, history.left) = (false, left);
    }
}

/// Makes a change, and remembers the scene before it if it is the first of its step.
pub fn record<T>(world: &mut World, change: impl FnOnce(&mut World) -> T) -> T {
    let (before, outcome) = (Scene::of(world), change(world));
    let Some((before, after)) = before.zip(Scene::of(world)).filter(|(before, after)| before != after) else {
        return outcome;
    };
    let mut history = world.resource_mut::<History>();
    history.has_work |= Scene { camera: after.camera, room: after.room, ..before.clone() } != after;
    // Each scan that a step holds stays in memory, so only the one before this is kept.
    if is_of_another_scan(&after, &before) {
        (history.has_changed, history.done) = (false, default());
    }
    if !std::mem::replace(&mut history.has_changed, true) {
        history.done.push_back(before);
        if history.done.len() > MOST_STEPS {
            history.done.pop_front();
        }
    }
    history.undone.clear();
    outcome
}

pub fn travel(world: &mut World, goes_back: bool) {
    let Some(now) = Scene::of(world) else { return };
    let history = &mut *world.resource_mut::<History>();
    // A drag that ended where it began is no step.
    let mut others = std::iter::from_fn(|| if goes_back { history.done.pop_back() } else { history.undone.pop() });
    let Some(mut scene) = others.find(|other| *other != now) else { return };
    // A patient who had no place in the room yet would jump.
    if !scene.room.chosen && now.room.chosen {
        scene.room = now.room;
    }
    let is_another = is_of_another_scan(&scene, &now);
    if goes_back {
        history.undone.push(now)
    } else {
        history.done.push_back(now)
    }
    (history.has_changed, history.has_work) = (false, true);
    world.resource_mut::<Optimizer>().forget();
    let mut loading = world.resource_mut::<Loading>();
    // Or Save would write this patient's scene over the other's.
    if is_another {
        loading.forget()
    } else {
        loading.cancel_edits()
    }
    scene.install(world);
}
