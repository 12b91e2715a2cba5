//! What is on show: components, the edits that change them, and the scene file.
//!
//! Nothing but [`edit::apply`] and a finished load changes a component. Everything else sends an [`Edit`].

mod autosave;
mod camera;
mod check;
mod edit;
mod file;
mod labels;
mod loading;
mod notice;
mod open;
mod peel;
mod pick;
mod plane;
pub mod preset;
mod probe;
pub mod recent;
mod rescale;
mod room;
mod settings;
mod slice;
#[cfg(test)]
pub mod testing;
mod transfer;

use std::path::PathBuf;
use std::sync::Arc;

use bevy::prelude::*;

pub use autosave::Keeper;
pub use camera::Viewpoint;
pub use edit::Edit;
pub use file::is_scene_file;
pub use labels::{Label, LabelLook, Labels, Painting, SLICE_TINT};
pub use loading::Loading;
pub use notice::Notices;
pub use open::{Opened, Request, open};
pub use peel::{Crossing, Layer, Peel, Unpeeled, When};
pub use plane::{Clipping, Crop, ORTHOGONAL, Plane};
pub use probe::Probe;
pub use room::{Room, in_patient};
pub use settings::{Mode, RenderSettings, Shading};
pub use slice::{ColorMap, Context, Second, Slice};
pub use transfer::TransferFunction;

use crate::scan::Scan;

pub struct ScenePlugin;

/// Edits sent before this set show in the same frame.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub struct ApplyEdits;

impl Plugin for ScenePlugin {
    fn build(&self, app: &mut App) {
        app.add_message::<Edit>()
            .init_resource::<Notices>()
            .init_resource::<Loading>()
            .init_resource::<Current>()
            .add_systems(PostUpdate, (edit::apply, loading::finish, refresh_current).chain().in_set(ApplyEdits));
    }
}

#[derive(Component, Clone)]
pub struct Volume {
    pub path: PathBuf,
    /// Its place among the volumes at `path`.
    pub index: usize,
    pub title: String,
    pub scan: Arc<Scan>,
}

impl PartialEq for Volume {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.scan, &other.scan)
    }
}

/// A copy of the scene's components, for code that needs them all at once or on another thread.
#[derive(Clone, PartialEq)]
pub struct Scene {
    pub volume: Volume,
    pub transfer: TransferFunction,
    pub camera: Viewpoint,
    pub render: RenderSettings,
    pub probes: Vec<Probe>,
    pub peel: Option<Peel>,
    pub slice: Option<Slice>,
    pub second: Option<Second>,
    pub clipping: Clipping,
    pub labels: Labels,
    pub room: Room,
}

/// The scene as of the last [`ApplyEdits`]. It counts as changed only when the scene differs.
#[derive(Resource, Default, PartialEq, Deref)]
pub struct Current(Option<Scene>);

impl Scene {
    fn of(world: &mut World) -> Option<Self> {
        let slice = world.query::<&Slice>().single(world).ok().cloned();
        let second = world.query::<&Second>().single(world).ok().cloned();
        let mut volumes =
            world.query::<(&Volume, &TransferFunction, &Clipping, &Labels, Option<&Peel>, Option<&Children>)>();
        let (volume, transfer, clipping, labels, peel, children) = volumes.single(world).ok()?;
        Some(Self {
            volume: volume.clone(),
            transfer: transfer.clone(),
            camera: *world.get_resource()?,
            render: world.get_resource::<RenderSettings>()?.clone(),
            probes: children.into_iter().flatten().filter_map(|&child| world.get::<Probe>(child)).cloned().collect(),
            peel: peel.cloned(),
            slice,
            second,
            clipping: clipping.clone(),
            labels: labels.clone(),
            room: *world.get_resource()?,
        })
    }

    /// Replaces whatever scene the world holds.
    pub fn install(self, world: &mut World) {
        let old: Vec<Entity> = world.query_filtered::<Entity, With<Volume>>().iter(world).collect();
        for entity in old {
            world.despawn(entity);
        }
        let children =
            (SpawnIter(self.probes.into_iter()), SpawnIter(self.slice.into_iter()), SpawnIter(self.second.into_iter()));
        let mut volume =
            world.spawn((self.volume, self.transfer, self.clipping, self.labels, Children::spawn(children)));
        if let Some(peel) = self.peel {
            volume.insert(peel);
        }
        world.insert_resource(self.camera);
        world.insert_resource(self.render);
        world.insert_resource(self.room);
    }

    pub fn scan(&self) -> &Scan {
        &self.volume.scan
    }

    pub fn volume_at(&self, index: usize) -> &Volume {
        self.second.as_ref().filter(|_| index == 1).map_or(&self.volume, |second| &second.volume)
    }

    /// The slice and its scan, if the 3D view shows it. One that misses its scan leaves the volume as it was.
    pub fn drawn_slice(&self) -> Option<(&Slice, &Scan)> {
        let slice = self.slice.as_ref().filter(|slice| slice.shown)?;
        let scan = &*self.volume_at(slice.volume).scan;
        (!slice.plane.section(scan).is_empty()).then_some((slice, scan))
    }

    pub fn room_from_patient(&self) -> Transform {
        self.room.place(self.camera.target)
    }

    /// The function that gives a sample its colour in the current mode.
    pub fn shown_transfer(&self) -> TransferFunction {
        match self.render.window {
            Some(window) if self.render.mode.is_projection() => TransferFunction::grey_ramp(window),
            _ => self.transfer.clone(),
        }
    }

    pub fn crossing(&self) -> Option<Crossing> {
        self.peel.as_ref().map(|peel| peel.crossing(&self.transfer, self.scan()))
    }

    pub fn peel_label(&self) -> Option<&Label> {
        self.labels.named(self.peel.as_ref()?.label.as_ref()?)
    }

    /// Peeling ends with the label that drove it.
    fn without_lost_peel_label(mut self) -> Self {
        let is_lost = self.peel_label().is_none();
        self.peel.take_if(|peel| is_lost && peel.label.is_some());
        self
    }

    /// The visible labels at a patient position.
    pub fn labels_at(&self, point: Vec3) -> impl Iterator<Item = &Label> {
        let grid = &self.scan().grid;
        let index =
            (!self.labels.list.is_empty()).then(|| grid.index_at(grid.voxel_from_patient().transform_point3(point)));
        index.flatten().into_iter().flat_map(|index| self.labels.at(index))
    }

    pub fn iso_value(&self) -> f32 {
        self.render.iso_value.unwrap_or_else(|| self.transfer.surface_value(self.scan().voxels.range()))
    }
}

fn refresh_current(world: &mut World) {
    let scene = Scene::of(world);
    world.resource_mut::<Current>().set_if_neq(Current(scene));
}
