//! The one message through which the scene changes.

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::check::Checked;
use super::{Loading, Notices, RenderSettings, Request, Room, TransferFunction, Viewpoint, Volume};

#[derive(Message, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Edit {
    /// Loads in the background. The scene is replaced only if that succeeds.
    Open(Request),
    SetTransfer(TransferFunction),
    SetCamera(Viewpoint),
    SetRender(RenderSettings),
    SetRoom(Room),
}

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
    let open = open.map_err(|_| "No scan is open.");
    match edit {
        Edit::Open(request) => world.resource_mut::<Loading>().start(request),
        Edit::SetTransfer(transfer) => {
            transfer.check()?;
            world.entity_mut(open?.0).insert(transfer);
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
    }
    Ok(())
}
