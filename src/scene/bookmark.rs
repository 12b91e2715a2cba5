//! Views to come back to, and the way from one to the next.

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::check::Checked;
use super::{Clipping, Peel, Probe, RenderSettings, Scene, Slice, TransferFunction, Viewpoint};

/// On the volume's entity.
#[derive(Component, Clone, Default, PartialEq, Deref)]
pub struct Bookmarks(pub Vec<Bookmark>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Bookmark {
    pub name: String,
    /// Of a follow-up.
    #[serde(default)]
    pub visit: usize,
    camera: Viewpoint,
    transfer: TransferFunction,
    render: RenderSettings,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    probes: Vec<Probe>,
    peel: Option<Peel>,
    slice: Option<Slice>,
    #[serde(default)]
    clipping: Clipping,
}

impl Bookmark {
    const MOST: usize = 100;

    pub fn of(scene: &Scene, name: String) -> Self {
        let Scene { camera, transfer, render, probes, peel, slice, clipping, .. } = scene.clone();
        Self { name, visit: scene.visit_index(), camera, transfer, render, probes, peel, slice, clipping }
    }

    pub fn check_all(bookmarks: &[Self], scene: &Scene) -> Checked {
        if bookmarks.len() > Self::MOST {
            return Err(format!("a scene has at most {} bookmarks, not {}", Self::MOST, bookmarks.len()));
        }
        bookmarks
            .iter()
            .try_for_each(|own| own.check(scene).map_err(|cause| format!("bookmark \"{}\": {cause}", own.name)))
    }

    fn check(&self, scene: &Scene) -> Checked {
        let Scene { camera, transfer, render, probes, peel, slice, clipping, labels, .. } = &scene.at_bookmark(self);
        camera.check().and(transfer.check()).and(render.check(scene.scan())).and(clipping.check())?;
        Probe::check_count(probes.len()).and(probes.iter().try_for_each(Probe::check))?;
        peel.as_ref().map_or(Ok(()), |peel| peel.check(probes.len(), labels))?;
        slice.as_ref().map_or(Ok(()), |slice| slice.check(scene.volume_count()))
    }
}

impl Scene {
    /// What has since left the scene, such as a label or a second volume, is left out.
    pub fn at_bookmark(&self, bookmark: &Bookmark) -> Self {
        let Bookmark { camera, transfer, render, probes, peel, slice, clipping, .. } = bookmark.clone();
        let slice = slice.filter(|slice| slice.volume != 1 || self.second.is_some());
        let mut scene = Self { camera, render, probes, peel, slice, clipping, ..self.at_visit(bookmark.visit) };
        scene.set_transfer(transfer);
        scene.without_lost_peel_label()
    }

    /// A share of the way to another view of the same scan. What cannot glide changes halfway.
    pub fn toward(&self, other: &Self, share: f32) -> Self {
        let (mut scene, [from, to]) = (if share < 0.5 { self } else { other }.clone(), [self.camera, other.camera]);
        if self.volume != other.volume {
            return scene;
        }
        let (turn, target) = (from.rotation().slerp(to.rotation(), share), from.target.lerp(to.target, share));
        let distance = from.distance() * (to.distance() / from.distance()).powf(share);
        scene.camera = Viewpoint {
            position: target + turn * Vec3::Z * distance,
            target,
            up: turn * Vec3::Y,
            fov_y: from.fov_y.lerp(to.fov_y, share),
        };
        for ((probe, from), to) in scene.probes.iter_mut().zip(&self.probes).zip(&other.probes) {
            (probe.center, probe.radii) = (from.center.lerp(to.center, share), from.radii.lerp(to.radii, share));
            probe.rotation = from.rotation.normalize().slerp(to.rotation.normalize(), share);
        }
        scene
    }
}
