//! The one message through which the scene changes.

use std::path::PathBuf;

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::check::Checked;
use super::follow_up::{FollowUp, Tracking};
use super::{
    Clipping, Fusion, Histograms, LabelLook, Labels, Loading, Notices, Optimization, Optimizer, Peel, Probe,
    RenderSettings, Request, Roi, Room, Scene, Search, Second, Slice, TransferFunction, Viewpoint, Volume,
};
use crate::scan::suv::SuvEntry;

#[derive(Message, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Edit {
    /// Loads in the background. The scene is replaced only if that succeeds.
    Open(Request),
    SetTransfer(TransferFunction),
    SetCamera(Viewpoint),
    SetRender(RenderSettings),
    SetRoom(Room),
    AddProbe(Probe),
    /// Probes are counted from 0, in the order in which they were added.
    SetProbe(usize, Probe),
    RemoveProbe(usize),
    SetPeel(Option<Peel>),
    SetSlice(Option<Slice>),
    /// Loads a second scan in the background, for the slice to show.
    OpenForSlice(Request),
    SetClipping(Clipping),
    /// Loads label maps in the background.
    AddLabels(Vec<PathBuf>),
    /// Labels are counted from 0, through all their files.
    SetLabel(usize, LabelLook),
    /// All that came from this file.
    RemoveLabels(PathBuf),
    /// Reads the volume with this index again, in the background.
    SetSuv(usize, SuvEntry),
    /// Loads a second scan in the background, and fuses it with the first.
    Fuse(Request),
    SetFusion(Fusion),
    RemoveSecond,
    /// Whether the scanner's table is taken out of the first volume, in the background.
    RemoveTable(bool),
    SetHistograms(Option<Histograms>),
    SetSearch(Option<Search>),
    SetRois(Vec<Roi>),
    SetOptimization(Optimization),
    /// Starts the optimiser, which answers with the next.
    Optimize,
    /// Unlike `SetTransfer`, it keeps the user's own, so that it can be undone.
    /// There is one for all visits, or one for each.
    SetOptimized(Vec<TransferFunction>),
    /// Whether the second volume is moved to fit the first, in the background.
    AlignSecond(bool),
    /// Loads the PET-CTs at these paths and registers them, in the background.
    AddVisits {
        paths: Vec<PathBuf>,
        same_patient: bool,
    },
    /// Visits are counted from 0, by date.
    RemoveVisit(usize),
    ShowVisit(usize),
    SetTracking(Tracking),
}

const NO_SECOND: &str = "There is no second volume.";
const NO_SCAN: &str = "No scan is open.";

/// An edit that fails its check changes nothing and leaves a notice.
pub fn apply(world: &mut World) {
    let edits: Vec<Edit> = world.resource_mut::<Messages<Edit>>().drain().collect();
    for edit in edits {
        if let Err(reason) = apply_one(edit, world) {
            world.resource_mut::<Notices>().post(reason);
        }
    }
}

fn apply_one(edit: Edit, world: &mut World) -> Checked {
    let open = world.query::<(Entity, &Volume)>().single(world).map(|(entity, volume)| (entity, volume.scan.clone()));
    let open = open.map_err(|_| NO_SCAN);
    match edit {
        Edit::Open(request) => world.resource_mut::<Loading>().open(request),
        Edit::OpenForSlice(request) => world.resource_mut::<Loading>().open_for_slice(request),
        Edit::SetTransfer(transfer) => {
            transfer.check()?;
            world.resource_mut::<Optimizer>().forget();
            change(world, |scene| {
                scene.set_optimized(transfer);
                (scene.optimization.original, scene.optimization.follow) = (None, false);
            })?;
        }
        Edit::SetCamera(camera) => {
            camera.check()?;
            world.insert_resource(camera);
        }
        Edit::SetRender(settings) => {
            settings.check(&open?.1)?;
            world.insert_resource(settings);
        }
        Edit::SetRoom(room) => {
            room.check()?;
            world.insert_resource(room);
        }
        Edit::AddProbe(probe) => {
            let volume = open?.0;
            Probe::check_count(probes_of(volume, world).len() + 1).and(probe.check())?;
            world.spawn((probe, ChildOf(volume)));
        }
        Edit::SetProbe(index, probe) => {
            probe.check()?;
            world.entity_mut(nth_probe(open?.0, index, world)?).insert(probe);
        }
        Edit::RemoveProbe(index) => remove_probe(open?.0, index, world)?,
        Edit::SetPeel(Some(peel)) => {
            let volume = open?.0;
            peel.check(probes_of(volume, world).len(), world.get::<Labels>(volume).ok_or(NO_SCAN)?)?;
            world.entity_mut(volume).insert(peel);
        }
        Edit::SetPeel(None) => {
            world.entity_mut(open?.0).remove::<Peel>();
        }
        Edit::SetSlice(slice) => set_slice(open?.0, slice, world)?,
        Edit::SetClipping(clipping) => {
            clipping.check()?;
            world.entity_mut(open?.0).insert(clipping);
        }
        Edit::AddLabels(paths) => {
            let scene = Scene::of(world).ok_or(NO_SCAN)?;
            world.resource_mut::<Loading>().add_labels(paths, scene);
        }
        Edit::SetLabel(index, look) => set_label(open?.0, index, look, world)?,
        Edit::RemoveLabels(file) => {
            let mut scene = Scene::of(world).ok_or(NO_SCAN)?;
            scene.labels.remove(&file);
            scene.without_lost_peel_label().install(world);
        }
        Edit::SetSuv(index, entry) => {
            entry.check()?;
            let scene = Scene::of(world).ok_or(NO_SCAN)?;
            world.resource_mut::<Loading>().set_suv(index, scene, entry);
        }
        Edit::Fuse(request) => {
            let scene = Scene::of(world).ok_or(NO_SCAN)?;
            world.resource_mut::<Loading>().fuse(request, scene);
        }
        Edit::SetFusion(fusion) => {
            fusion.check()?;
            world.query::<&mut Second>().single_mut(world).map_err(|_| NO_SECOND)?.fusion = fusion;
        }
        Edit::RemoveSecond => Scene::of(world).ok_or(NO_SCAN)?.without_second().install(world),
        Edit::RemoveTable(removes) => {
            let scene = Scene::of(world).ok_or(NO_SCAN)?;
            world.resource_mut::<Loading>().remove_table(&scene, removes);
        }
        Edit::SetHistograms(histograms) => {
            histograms.as_ref().map_or(Ok(()), Histograms::check)?;
            super::set(&mut world.entity_mut(open?.0), histograms);
        }
        Edit::SetSearch(search) => {
            search.as_ref().map_or(Ok(()), Search::check)?;
            super::set(&mut world.entity_mut(open?.0), search);
        }
        Edit::SetRois(rois) => {
            Roi::check_all(&rois, 1 + world.query::<&Second>().iter(world).len())?;
            change(world, |scene| scene.rois = rois)?;
        }
        Edit::SetOptimization(optimization) => {
            optimization.check()?;
            world.entity_mut(open?.0).insert(optimization);
        }
        Edit::Optimize => world.resource_mut::<Optimizer>().is_wanted = true,
        Edit::SetOptimized(transfers) => {
            transfers.iter().try_for_each(TransferFunction::check)?;
            change(world, |scene| scene.set_optimized_apart(transfers))?;
        }
        Edit::AlignSecond(aligns) => {
            let scene = Scene::of(world).filter(|scene| scene.second.is_some()).ok_or(NO_SECOND)?;
            world.resource_mut::<Loading>().align_second(scene, aligns);
        }
        Edit::AddVisits { paths, same_patient } => {
            let scene = Scene::of(world).ok_or(NO_SCAN)?;
            world.resource_mut::<Loading>().add_visits(scene, paths, false, same_patient);
        }
        Edit::RemoveVisit(index) => {
            let scene = Scene::of(world).ok_or(NO_SCAN)?;
            world.resource_mut::<Loading>().remove_visit(scene, index);
        }
        Edit::ShowVisit(index) => change(world, |scene| *scene = scene.at_visit(index))?,
        Edit::SetTracking(tracking) => {
            let mut follow_ups = world.query::<&mut FollowUp>();
            let mut follow_up = follow_ups.single_mut(world).map_err(|_| "There is no follow-up.")?;
            tracking.check(follow_up.visits.len())?;
            follow_up.tracking = tracking;
        }
    }
    Ok(())
}

/// For an edit that touches several components.
fn change(world: &mut World, edit: impl FnOnce(&mut Scene)) -> Checked {
    let mut scene = Scene::of(world).ok_or(NO_SCAN)?;
    edit(&mut scene);
    scene.install(world);
    Ok(())
}

fn set_label(volume: Entity, index: usize, look: LabelLook, world: &mut World) -> Checked {
    look.check()?;
    let (mut labels, peel) =
        world.query::<(&mut Labels, Option<&mut Peel>)>().get_mut(world, volume).map_err(|_| NO_SCAN)?;
    let label = labels.list.get_mut(index).ok_or_else(|| format!("There is no label {index}."))?;
    if let Some(mut peel) = peel.filter(|peel| peel.label.as_ref() == Some(&label.look.name)) {
        peel.label = Some(look.name.clone());
    }
    label.look = look;
    Ok(())
}

fn set_slice(volume: Entity, slice: Option<Slice>, world: &mut World) -> Checked {
    let volumes = 1 + world.query::<&Second>().iter(world).len();
    slice.as_ref().map_or(Ok(()), |slice| slice.check(volumes))?;
    match (world.query_filtered::<Entity, With<Slice>>().single(world).ok(), slice) {
        (Some(entity), Some(slice)) => _ = world.entity_mut(entity).insert(slice),
        (None, Some(slice)) => _ = world.spawn((slice, ChildOf(volume))),
        (Some(entity), None) => _ = world.despawn(entity),
        (None, None) => {}
    }
    Ok(())
}

fn probes_of(volume: Entity, world: &World) -> Vec<Entity> {
    world
        .get::<Children>(volume)
        .into_iter()
        .flatten()
        .copied()
        .filter(|&child| world.get::<Probe>(child).is_some())
        .collect()
}

fn nth_probe(volume: Entity, index: usize, world: &World) -> Result<Entity, String> {
    probes_of(volume, world).get(index).copied().ok_or_else(|| format!("There is no probe {index}."))
}

fn remove_probe(volume: Entity, index: usize, world: &mut World) -> Checked {
    world.despawn(nth_probe(volume, index, world)?);
    if let Some(mut peel) = world.get_mut::<Peel>(volume) {
        peel.probe =
            peel.probe.filter(|&confined| confined != index).map(|confined| confined - usize::from(confined > index));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::testing::{app_showing, uniform_cube};
    use crate::scene::{Current, Mode, Scene};

    fn after(edits: Vec<Edit>) -> (Scene, Vec<String>) {
        let mut app = app_showing(uniform_cube());
        // Through JSON, because an edit must survive being stored or sent.
        let edits: Vec<Edit> = serde_json::from_str(&serde_json::to_string(&edits).unwrap()).unwrap();
        app.world_mut().write_message_batch(edits);
        app.update();
        (Option::clone(app.world().resource::<Current>()).unwrap(), app.world().resource::<Notices>().to_vec())
    }

    #[test]
    fn edits_change_their_components() {
        let (transfer, camera) = (TransferFunction::grey_ramp([0.0, 9.0]), uniform_cube().camera.zoomed(2.0));
        let (render, room) =
            (RenderSettings { mode: Mode::Mip, shading: None, ..default() }, Room { scale: 3.0, ..default() });
        let (scene, notices) = after(vec![
            Edit::SetTransfer(transfer.clone()),
            Edit::SetCamera(camera),
            Edit::SetRender(render.clone()),
            Edit::SetRoom(room),
        ]);
        assert_eq!(
            (scene.transfer, scene.camera, scene.render, scene.room, notices),
            (transfer, camera, render, room, vec![])
        );
    }

    #[test]
    fn probes_keep_their_order_and_a_confined_peel_keeps_its_probe() {
        let probe = |x| Probe { center: Vec3::X * x, fade: None, ..Probe::for_scan(uniform_cube().scan()) };
        let mut edits: Vec<Edit> = [1.0, 2.0, 3.0, 4.0, 5.0].map(|x| Edit::AddProbe(probe(x))).into();
        let peel = Peel { probe: Some(2), layer: crate::scene::Layer::Last, ..default() };
        edits.extend([Edit::SetPeel(Some(peel.clone())), Edit::RemoveProbe(0), Edit::SetProbe(2, probe(9.0))]);
        edits.push(Edit::SetProbe(0, Probe { radii: Vec3::ZERO, ..probe(0.0) }));
        let (scene, notices) = after(edits);
        assert_eq!(
            (scene.probes, scene.peel),
            ([2.0, 3.0, 9.0].map(probe).into(), Some(Peel { probe: Some(1), ..peel }))
        );
        assert!(notices[0].contains("at most 4 probes") && notices[1].contains("probe.radii"), "{notices:?}");
    }

    #[test]
    fn a_bad_edit_leaves_a_notice_and_changes_nothing() {
        let before = uniform_cube();
        let (scene, notices) = after(vec![
            Edit::SetCamera(Viewpoint { up: Vec3::ZERO, ..before.camera }),
            Edit::SetTransfer(TransferFunction::of(vec![])),
        ]);
        assert_eq!((scene.camera, scene.transfer), (before.camera, before.transfer));
        assert!(notices[0].contains("camera.up") && notices[1].contains("points"), "{notices:?}");
    }
}
