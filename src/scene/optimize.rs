//! Thins the first volume until the regions are as visible as they are meant to be, on a worker.

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::check::{self, Checked};
use super::{Current, Edit, Notices, Scene, TransferFunction, profile};
use crate::analysis::optimizer::{Problem, Profile, VALUES};
use crate::job::Job;

/// A visibility this near to its target has met it.
pub const TOLERANCE: f32 = 0.02;
/// Following the view, it starts again when the eye has moved by this share of its distance.
const LEAST_MOVE: f32 = 0.03;

/// On the volume's entity.
#[derive(Component, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Optimization {
    pub freedom: f32,
    /// Whether a region that shows more than its target is hidden down to it.
    pub thicken: bool,
    pub follow: bool,
    /// The user's own transfer function, while an optimised one stands in for it. Each run starts from this.
    pub original: Option<TransferFunction>,
}

impl Default for Optimization {
    fn default() -> Self {
        Self { freedom: 0.9, thicken: true, follow: false, original: None }
    }
}

impl Optimization {
    pub fn check(&self) -> Checked {
        check::share("optimize.freedom", self.freedom)
            .and(self.original.as_ref().map_or(Ok(()), TransferFunction::check))
    }

    pub fn is_met(&self, target: f32, visibility: Option<f32>) -> bool {
        visibility.is_some_and(|found| found >= target - TOLERANCE && (!self.thicken || found <= target + TOLERANCE))
    }

    /// What to say of a region that has not met its target.
    pub fn shortfall(&self, target: f32, visibility: Option<f32>) -> Option<String> {
        (!self.is_met(target, visibility)).then(|| match visibility {
            Some(found) => format!("reached {found:.2}, not its target of {target:.2}"),
            None => "cannot be seen: it is empty, cut away, or transparent in its own transfer function".into(),
        })
    }
}

impl Scene {
    pub fn set_optimized(&mut self, transfer: TransferFunction) {
        let before = std::mem::replace(&mut self.transfer, transfer);
        self.optimization.original.get_or_insert(before);
    }
}

pub struct Optimized {
    pub transfer: TransferFunction,
    /// Of each region.
    pub visibilities: Vec<Option<f32>>,
}

/// One transfer function for the first volumes of all these scenes, each seen from its eye. The first's settings hold.
pub fn optimize(scenes: &[(&Scene, Vec3)]) -> Result<Optimized, String> {
    let (first, rois) = (scenes[0].0, || scenes.iter().flat_map(|(scene, _)| &scene.rois));
    let mut transfer = first.optimization.original.as_ref().unwrap_or(&first.transfer).clone();
    if rois().next().is_none() {
        return Err("there is no region to optimise for; add a [[roi]], or select a lesion".into());
    }
    if transfer.has_edges() {
        return Err("the optimiser takes a transfer function without edges".into());
    }
    let ranges = scenes.iter().map(|(scene, _)| scene.scan().voxels.range());
    let [low, high] = ranges.fold([f32::MAX, f32::MIN], |all, own| [all[0].min(own[0]), all[1].max(own[1])]);
    let gap = (high - low).max(1e-6) / (VALUES - 1) as f32;
    // A range of the first volume keeps its own look, so it needs points at its ends and just beyond.
    let kept: Vec<[f32; 2]> = rois().filter(|roi| roi.volume == 0).map(|roi| roi.values()).collect();
    kept.iter()
        .flat_map(|&[from, to]| [from - gap, from, to, to + gap])
        .filter(|value| (low..high).contains(value))
        .for_each(|value| transfer.add_point(value));

    let profiles_of = |&(scene, eye): &(&Scene, Vec3)| -> Vec<Profile> {
        scene.rois.iter().map(|roi| profile::of(scene, roi, &transfer, eye, [low, gap])).collect()
    };
    let problem = Problem {
        profiles: &scenes.iter().flat_map(profiles_of).collect::<Vec<_>>(),
        opacities: transfer.points.iter().map(|point| point.opacity.into()).collect(),
        fixed: transfer
            .points
            .iter()
            .map(|point| kept.iter().any(|&[from, to]| (from..=to).contains(&point.value)))
            .collect(),
        places: (0..VALUES).map(|index| transfer.place_of(low + index as f32 * gap)).collect(),
        freedom: first.optimization.freedom.into(),
        thickens: first.optimization.thicken,
    };
    let opacities = problem.solve()?;
    transfer.points.iter_mut().zip(&opacities).for_each(|(point, &opacity)| point.opacity = opacity as f32);
    let visibilities =
        problem.visibilities(&opacities).into_iter().map(|found| found.map(|found| found as f32)).collect();
    Ok(Optimized { transfer, visibilities })
}

#[derive(Resource, Default)]
pub struct Optimizer {
    /// The wearer's head in patient space. Without one, the camera's eye counts.
    pub viewer: Option<Vec3>,
    /// What the last run said of each region that missed its target.
    pub shortfalls: Vec<(usize, String)>,
    pub(super) is_wanted: bool,
    job: Option<Job<Optimized>>,
    /// What the last run was started for.
    last: Option<(Scene, Vec3)>,
}

impl Optimizer {
    pub fn is_busy(&self) -> bool {
        self.job.is_some() || self.is_wanted
    }

    /// For when the user has chosen a transfer function, which no run may then overwrite.
    pub(super) fn forget(&mut self) {
        *self = Self { viewer: self.viewer, ..default() };
    }

    fn is_stale(&self, scene: &Scene, eye: Vec3) -> bool {
        let Some((last, last_eye)) = &self.last else { return scene.optimization.follow };
        let has_changed =
            last.rois != scene.rois || last.histograms.map(|own| own.views) != scene.histograms.map(|own| own.views);
        let has_moved = eye.distance(*last_eye) > LEAST_MOVE * eye.distance(scene.camera.target)
            || (&last.probes, &last.peel, &last.clipping, &last.second)
                != (&scene.probes, &scene.peel, &scene.clipping, &scene.second);
        has_changed || scene.optimization.follow && has_moved
    }
}

pub fn follow(
    current: Res<Current>,
    mut optimizer: ResMut<Optimizer>,
    mut edits: MessageWriter<Edit>,
    mut notices: ResMut<Notices>,
) {
    let Some(scene) = &**current else { return };
    if optimizer.last.as_ref().is_some_and(|(last, _)| last.volume != scene.volume) {
        optimizer.forget();
    }
    match Job::poll(&mut optimizer.job).zip(optimizer.last.as_ref()) {
        Some((Ok(Optimized { transfer, visibilities }), (last, _))) => {
            info!("optimised for {} regions", visibilities.len());
            let found = last.rois.iter().zip(visibilities).enumerate();
            optimizer.shortfalls = found
                .filter_map(|(index, (roi, found))| Some((index, last.optimization.shortfall(roi.target, found)?)))
                .collect();
            edits.write(Edit::SetOptimized(transfer));
        }
        Some((Err(reason), _)) => notices.post(format!("Nothing was thinned: {reason}.")),
        None => {}
    }
    let eye = optimizer.viewer.unwrap_or(scene.camera.position);
    if optimizer.job.is_some() || !(optimizer.is_wanted || optimizer.is_stale(scene, eye)) {
        return;
    }
    if scene.rois.is_empty() {
        // With nothing left to show, the anatomy comes back.
        edits.write_batch(scene.optimization.original.clone().map(Edit::SetTransfer));
        return optimizer.forget();
    }
    let own = scene.clone();
    optimizer.job = Some(Job::start("Optimising", move |_| optimize(&[(&own, eye)])));
    (optimizer.is_wanted, optimizer.last) = (false, Some((scene.clone(), eye)));
}
