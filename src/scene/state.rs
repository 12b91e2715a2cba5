//! All of a scene that names no file. A lesson's step is one, and a class or a recording is a stream of them.
//!
//! A new tool reaches all three by having its place here.

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::check::Checked;
use super::follow_up::Tracking;
use super::{Bookmark, Fusion, Histograms, LabelLook, Mark, Placement, Roi, Scene, Search};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct State {
    pub view: Bookmark,
    pub(super) fusion: Option<Fusion>,
    /// The visible ones, which are known by their names.
    pub(super) labels: Vec<LabelLook>,
    pub(super) marks: Vec<Mark>,
    pub(super) implants: Vec<Placement>,
    pub(super) histograms: Option<Histograms>,
    pub(super) rois: Vec<Roi>,
    pub(super) search: Option<Search>,
    pub(super) tracking: Option<Tracking>,
}

impl State {
    pub fn of(scene: &Scene) -> Self {
        Self {
            view: Bookmark::of(scene, String::new()),
            fusion: scene.second.as_ref().map(|second| second.fusion.clone()),
            labels: scene.labels.list.iter().map(|label| label.look.clone()).filter(|look| look.visible).collect(),
            marks: scene.marks.clone(),
            implants: scene.implants.iter().map(|implant| implant.placement).collect(),
            histograms: scene.histograms,
            rois: scene.rois.clone(),
            search: scene.search.clone(),
            tracking: scene.follow_up.as_ref().map(|own| own.tracking.clone()),
        }
    }

    pub fn marks(&self) -> &[Mark] {
        &self.marks
    }

    pub fn check(&self, scene: &Scene) -> Checked {
        self.view.check(scene)?;
        self.fusion.iter().try_for_each(Fusion::check).and(self.labels.iter().try_for_each(LabelLook::check))?;
        Mark::check_all(&self.marks).and(self.implants.iter().try_for_each(Placement::check))?;
        self.histograms.iter().try_for_each(Histograms::check).and(self.search.iter().try_for_each(Search::check))?;
        Roi::check_all(&self.rois, 2).and(self.tracking.iter().try_for_each(|own| own.check(usize::MAX)))
    }
}

impl Scene {
    /// What has since left the scene is left out.
    pub fn in_state(&self, state: &State) -> Self {
        let State { fusion, labels, marks, implants, histograms, rois, search, tracking, .. } = state.clone();
        let mut scene = Self { marks, histograms, rois, ..self.at_bookmark(&state.view) };
        scene.search = search.filter(|_| scene.pet_index().is_some());
        scene.rois.retain(|roi| roi.volume < self.volume_count());
        scene.second.iter_mut().zip(fusion).for_each(|(second, fusion)| second.fusion = fusion);
        scene.implants.iter_mut().zip(implants).for_each(|(implant, placement)| implant.placement = placement);
        for look in scene.labels.list.iter_mut().map(|label| &mut label.look) {
            let shown = labels.iter().find(|own| own.name == look.name).cloned();
            *look = shown.unwrap_or_else(|| LabelLook { visible: false, ..look.clone() });
        }
        for (own, tracking) in scene.follow_up.iter_mut().zip(tracking) {
            own.tracking = if tracking.check(own.visits.len()).is_ok() { tracking } else { default() };
        }
        scene
    }
}
