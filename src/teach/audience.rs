//! Keeps the scene of someone who watches a class or a recording as the teacher has it.

use bevy::prelude::*;

use super::{Role, Teaching};
use crate::scene::{Current, Edit, Notices};

/// They may move their own view, and a probe that they were handed. Other edits are turned down.
pub fn follow(
    mut teaching: ResMut<Teaching>,
    current: Res<Current>,
    mut edits: ResMut<Messages<Edit>>,
    mut notices: ResMut<Notices>,
) {
    let Some((scene, mut state)) = current.as_ref().as_ref().zip(teaching.watched().map(|own| own.state.clone()))
    else {
        return;
    };
    let (teaching, mut allowed) = (&mut *teaching, Vec::new());
    for edit in edits.drain() {
        match (&edit, &mut teaching.role) {
            (Edit::SetCamera(_), _) => teaching.looks_around = true,
            (Edit::SetRoom(_), _) | (Edit::Open(_), Role::Replay(_)) => {}
            (Edit::SetProbe(index, probe), Role::Student(student)) if student.handed() == Some(*index) => {
                student.steer(probe);
                continue;
            }
            // These come by themselves, so there is nothing to explain.
            (Edit::SetTracking(_) | Edit::SetOptimized(_) | Edit::SetState(_), _) => continue,
            (_, role) => {
                notices.post(match role {
                    Role::Student(_) => {
                        "The teacher leads. You can look around, or leave the class to change the scene."
                    }
                    _ => "A recording is open. You can look around, or close it to change the scene.",
                });
                continue;
            }
        }
        allowed.push(edit);
    }
    if teaching.looks_around {
        state.view.camera = scene.at_visit(state.view.visit).camera;
    }
    if let Role::Student(student) = &mut teaching.role {
        student.keep_own_steering(&mut state.view.probes);
    }
    match state.check(scene) {
        Ok(()) if scene.in_state(&state) != *scene => _ = edits.write(Edit::SetState(state.into())),
        Ok(()) => {}
        Err(cause) => notices.post(format!("The teacher's view cannot be shown: {cause}")),
    }
    edits.write_batch(allowed);
}
