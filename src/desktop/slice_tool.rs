//! The mouse on the slice in the 3D view: the crosshair, scrolling, and drawing its outline.

use bevy_egui::egui::{Painter, PointerButton, Shape, Stroke};

use super::gesture::Gesture;
use super::panes::scrolled;
use super::viewport::Screen;
use crate::panels::{Page, PanelState, Shared, theme};
use crate::scene::{Scene, Slice};

/// False if the gesture is not for the slice. `scroll` holds what is left of a notch.
pub fn follow(
    screen: &Screen,
    scene: &Scene,
    slice: &mut Slice,
    gesture: Gesture,
    shared: &Shared,
    scroll: &mut f32,
) -> bool {
    let (eye, state) = (screen.camera.position, &*shared.state);
    match gesture {
        Gesture::Click(press) if press.button == PointerButton::Primary && is_outlining(slice, state) => {
            let ray = screen.ray(press.at);
            slice.polygon.extend(slice.plane.distance_along(eye, ray).map(|distance| eye + ray * distance));
        }
        Gesture::Click(press) if press.button == PointerButton::Primary && state.four_panes => {
            let surface = scene.visible_point_in_context(eye, screen.ray(press.at), shared.occlusion.depth);
            let inside =
                |surface| if state.draws_box { scene.hottest_behind(surface, screen.ray(press.at)) } else { surface };
            slice.plane.point = surface.map_or(slice.plane.point, inside);
        }
        Gesture::Wheel { notches, modifiers, .. } if !modifiers.command && is_scrolling(slice, state) => {
            let scan = &scene.volume_at(slice.volume).scan;
            slice.plane.point = scrolled(slice.plane.facing(eye), notches, scroll, scan);
        }
        _ => return false,
    }
    true
}

fn is_scrolling(slice: &Slice, state: &PanelState) -> bool {
    slice.shown && state.page() == Page::Slice
}

fn is_outlining(slice: &Slice, state: &PanelState) -> bool {
    is_scrolling(slice, state) && state.draws_outline
}

pub fn hint(slice: &Slice, state: &PanelState) -> Option<&'static str> {
    if is_outlining(slice, state) {
        Some("Click: add a corner to the slice's outline")
    } else if is_scrolling(slice, state) {
        Some("Wheel: scroll the slice   ·   Drag: turn   ·   Right-drag: pan   ·   Ctrl-wheel: zoom")
    } else {
        state.four_panes.then_some("Click: crosshair   ·   Drag: turn   ·   Right-drag: pan   ·   Wheel: zoom")
    }
}

pub fn paint(painter: &Painter, screen: &Screen, slice: &Slice, state: &PanelState) {
    let stroke = Stroke::new(1.5, theme::ACCENT);
    if is_outlining(slice, state) {
        let corners: Vec<_> = slice.polygon.iter().filter_map(|&corner| screen.project(corner)).collect();
        painter.extend(corners.iter().map(|&corner| Shape::circle_filled(corner, 4.0, theme::ACCENT)));
        painter.add(Shape::closed_line(corners, stroke));
    }
    if let Some(crosshair) = screen.project(slice.plane.point).filter(|_| state.four_panes) {
        painter.circle_stroke(crosshair, 6.0, stroke);
    }
}
