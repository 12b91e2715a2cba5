//! Orbit, pan and zoom.

use bevy::prelude::*;
use bevy_egui::egui::{Key, PointerButton, Ui};

use super::gesture::Gesture;
use super::viewport::Screen;
use crate::scene::{Scene, Viewpoint};

/// Dragging over the view's height turns it by half a circle.
const RADIANS_PER_HALF_HEIGHT: f32 = std::f32::consts::FRAC_PI_2;
const ZOOM_PER_NOTCH: f32 = 1.12;

pub fn follow(screen: &Screen, gesture: Gesture) -> Viewpoint {
    let camera = screen.camera;
    match gesture {
        Gesture::Drag { press, by } if press.button == PointerButton::Primary && !press.modifiers.shift => {
            camera.orbited(turntable(&camera, screen.relative(by) * RADIANS_PER_HALF_HEIGHT))
        }
        Gesture::Drag { by, .. } => camera.moved(-screen.shift(by, camera.distance())),
        Gesture::Wheel { notches } => camera.zoomed(ZOOM_PER_NOTCH.powf(notches)),
    }
}

/// Sideways turns go about the patient's long axis, so that the body never drifts askew.
fn turntable(camera: &Viewpoint, angles: Vec2) -> Quat {
    let (right, up) = (camera.rotation() * Vec3::X, camera.rotation() * Vec3::Y);
    let long_axis = if up.z < -1e-3 { Vec3::NEG_Z } else { Vec3::Z };
    Quat::from_axis_angle(long_axis, -angles.x) * Quat::from_axis_angle(right, angles.y)
}

pub fn follow_keys(ui: &Ui, screen: &Screen, scene: &Scene) -> Viewpoint {
    if !ui.ctx().egui_wants_keyboard_input() && ui.input(|input| input.key_pressed(Key::Home)) {
        return Viewpoint::front(scene.scan(), screen.rect.aspect_ratio(), Viewpoint::DEFAULT_FOV);
    }
    screen.camera
}
