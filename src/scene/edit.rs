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
    fn a_bad_edit_leaves_a_notice_and_changes_nothing() {
        let before = uniform_cube();
        let (scene, notices) = after(vec![
            Edit::SetCamera(Viewpoint { up: Vec3::ZERO, ..before.camera }),
            Edit::SetTransfer(TransferFunction { points: vec![] }),
        ]);
        assert_eq!((scene.camera, scene.transfer), (before.camera, before.transfer));
        assert!(notices[0].contains("camera.up") && notices[1].contains("points"), "{notices:?}");
    }
}
