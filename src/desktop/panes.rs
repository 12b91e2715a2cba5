//! The axial, coronal and sagittal panes, which share the slice's point as their crosshair.

use bevy::prelude::*;
use bevy_egui::egui::{self, Align2, Color32, FontId, Painter, PointerButton, Pos2, Stroke, Ui, vec2};

use super::gesture::{Gesture, Gestures};
use super::layout::Status;
use super::overlay::{SIDES, describe_on_slice};
use super::pane_picture::{Order, PanePicture};
use crate::panels::{Shared, legend, theme};
use crate::scan::Scan;
use crate::scene::{Edit, ORTHOGONAL, Plane, Scene, Slice};

const HINT: &str = "Click: crosshair   ·   Wheel: scroll   ·   Right-drag: level and window   ·   Ctrl-wheel: zoom   ·   Shift-drag: pan";
const PANE_GAP: f32 = 4.0;
const ZOOM_PER_NOTCH: f32 = 1.15;
/// In points: the gap that the crosshair leaves about its middle, and the drag that doubles the window.
const CROSSHAIR_GAP: f32 = 9.0;
const WINDOW_DRAG: f32 = 150.0;

/// Fills three quarters of `ui` with the panes, and gives the last quarter, which is for the 3D view.
pub fn show(ui: &mut Ui, panes: &mut [Pane; 3], scene: &Scene, shared: &mut Shared, status: &mut Status) -> egui::Rect {
    let (whole, mut slice) =
        (ui.max_rect(), scene.slice.clone().unwrap_or_else(|| Slice { shown: false, ..Slice::for_scan(scene.scan()) }));
    let size = (whole.size() - egui::Vec2::splat(PANE_GAP)) / 2.0;
    let quarter = |corner: Align2| corner.align_size_within_rect(size, whole);
    ui.painter().rect_filled(whole, 0, theme::PANEL_FILL);
    for (index, (pane, corner)) in
        panes.iter_mut().zip([Align2::LEFT_TOP, Align2::LEFT_BOTTOM, Align2::RIGHT_BOTTOM]).enumerate()
    {
        let mut ui = ui.new_child(egui::UiBuilder::new().id_salt(index).max_rect(quarter(corner)));
        if let Some(under_pointer) = pane.show(&mut ui, index, scene, &mut slice, shared.state.shows_lesions()) {
            *status = Status { hint: HINT, under_pointer: Some(under_pointer).filter(|text| !text.is_empty()) };
        }
    }
    shared.send_if_changed(&scene.slice, Some(slice), Edit::SetSlice);
    quarter(Align2::RIGHT_TOP)
}

#[derive(Default)]
pub struct Pane {
    gestures: Gestures,
    picture: PanePicture,
    /// In doublings, and in millimetres, from the framing that fits the scan.
    zoom: f32,
    pan: Vec2,
    /// Part of a notch that has not yet made up a slice.
    scroll: f32,
}

/// Between a plane through the patient's origin axis and a rectangle of the window.
struct Mapping {
    plane: Plane,
    rect: egui::Rect,
    middle: Vec2,
    points_per_mm: f32,
}

impl Mapping {
    fn to_screen(&self, flat: Vec2) -> Pos2 {
        let offset = (flat - self.middle) * self.points_per_mm;
        self.rect.center() + vec2(offset.x, -offset.y)
    }

    fn to_patient(&self, at: Pos2) -> Vec3 {
        let offset = (at - self.rect.center()) / self.points_per_mm;
        self.plane.lift(self.middle + Vec2::new(offset.x, -offset.y))
    }
}

impl Pane {
    /// Shows pane `index` of [`ORTHOGONAL`]. Gives what is under the pointer, if that is here.
    fn show(
        &mut self,
        ui: &mut Ui,
        index: usize,
        scene: &Scene,
        slice: &mut Slice,
        shows_lesions: bool,
    ) -> Option<String> {
        let (response, painter) = ui.allocate_painter(ui.available_size(), egui::Sense::click_and_drag());
        let ((name, normal), scan) = (ORTHOGONAL[index], &*scene.volume_at(slice.volume).scan);
        for gesture in self.gestures.read(ui, response.rect) {
            self.follow(gesture, &self.mapping(response.rect, normal, slice, scan), slice, scan);
        }
        if response.hovered() && ui.input(|input| input.key_pressed(egui::Key::Home)) {
            (self.zoom, self.pan) = default();
        }

        let mapping = self.mapping(response.rect, normal, slice, scan);
        let mut position = None;
        painter.rect_filled(response.rect, 0, Color32::BLACK);
        if let Some((texture, covered, plane)) = self.picture.get(
            ui.ctx(),
            Order::new(scene.volume_at(slice.volume), slice, mapping.plane).with_overlays(scene, slice.volume),
        ) {
            let on_screen = egui::Rect::from_two_pos(mapping.to_screen(covered.min), mapping.to_screen(covered.max));
            painter.image(
                texture.id(),
                on_screen,
                egui::Rect::from_min_size(Pos2::ZERO, vec2(1.0, 1.0)),
                Color32::WHITE,
            );
            position = Some(plane.point.dot(normal.abs()));
        }
        if shows_lesions {
            let to_screen = |point| mapping.to_screen(mapping.plane.flatten(point));
            super::lesion_tool::paint_on_pane(&painter, scene, |point| mapping.plane.height(point), to_screen);
        }
        legend::of_slice(scene, slice)
            .iter()
            .filter(|_| index == 0)
            .for_each(|legend| legend.paint_in(&painter, Align2::LEFT_BOTTOM, response.rect));
        crosshair(&painter, &mapping, slice);
        annotate(&painter, &mapping, name, position, scan);
        let point = mapping.to_patient(response.hover_pos()?);
        Some(describe_on_slice(scene, slice, normal, point).unwrap_or_default())
    }

    fn mapping(&self, rect: egui::Rect, normal: Vec3, slice: &Slice, scan: &Scan) -> Mapping {
        let plane = Plane { point: normal * normal.dot(slice.plane.point), normal };
        let bounds = plane.bounds(&scan.grid.patient_bounds()).unwrap_or_default();
        let fit = (Vec2::new(rect.width(), rect.height()) / bounds.size().max(Vec2::splat(1e-3))).min_element();
        Mapping {
            plane,
            rect,
            middle: bounds.center() + self.pan,
            points_per_mm: 0.96 * fit.max(1e-6) * self.zoom.exp2(),
        }
    }

    fn follow(&mut self, gesture: Gesture, mapping: &Mapping, slice: &mut Slice, scan: &Scan) {
        let [low, high] = scan.grid.patient_bounds();
        match gesture {
            Gesture::Drag { press, by, .. } if press.button == PointerButton::Middle || press.modifiers.shift => {
                self.pan += Vec2::new(-by.x, by.y) / mapping.points_per_mm;
            }
            Gesture::Drag { press, by, .. } if press.button == PointerButton::Secondary => {
                let [black, white] = slice.window;
                let level = black.midpoint(white) + (white - black) * by.y / (2.0 * WINDOW_DRAG);
                let half = ((white - black) * (by.x / WINDOW_DRAG).exp2()).max(scan.voxels.value_per_level()) / 2.0;
                slice.window = [level - half, level + half];
            }
            Gesture::Drag { press, to, .. } if press.button == PointerButton::Primary => {
                slice.plane.point = mapping.to_patient(to).clamp(low, high)
            }
            Gesture::Click(press) if press.button == PointerButton::Primary => {
                slice.plane.point = mapping.to_patient(press.at).clamp(low, high)
            }
            Gesture::Wheel { notches, modifiers, .. } if modifiers.command => {
                self.zoom = (self.zoom + notches * ZOOM_PER_NOTCH.log2()).clamp(-1.0, 6.0)
            }
            Gesture::Wheel { notches, .. } => {
                slice.plane.point =
                    scrolled(Plane { point: slice.plane.point, ..mapping.plane }, notches, &mut self.scroll, scan);
            }
            _ => {}
        }
    }
}

/// Moves a plane's point against its normal, by a layer of voxels for each notch. `rest` keeps part of a notch.
pub fn scrolled(Plane { point, normal }: Plane, notches: f32, rest: &mut f32, scan: &Scan) -> Vec3 {
    let slices = -(*rest + notches).trunc();
    *rest += notches + slices;
    let voxel_from_patient = scan.grid.voxel_from_patient();
    let (voxel, per_mm) = (voxel_from_patient.transform_point3(point), voxel_from_patient.transform_vector3(normal));
    let (axis, [low, high]) = (per_mm.abs().max_position(), scan.grid.drawn_box());
    let goal = (voxel[axis] + slices * per_mm[axis].signum()).round().clamp(low[axis].ceil(), high[axis].floor());
    if slices == 0.0 { point } else { point + normal * (goal - voxel[axis]) / per_mm[axis] }
}

fn crosshair(painter: &Painter, mapping: &Mapping, slice: &Slice) {
    let (middle, far) = (mapping.to_screen(mapping.plane.flatten(slice.plane.point)), 1e4);
    let line = |way: egui::Vec2, color: Color32| {
        for side in [way, -way] {
            painter.line_segment([middle + side * CROSSHAIR_GAP, middle + side * far], Stroke::new(1.0, color));
        }
    };
    [egui::Vec2::X, egui::Vec2::Y].into_iter().for_each(|way| line(way, theme::ACCENT.gamma_multiply(0.6)));
    // Where the slice of the 3D view cuts this one.
    let trace = mapping.plane.flatten(mapping.plane.point + slice.plane.unit_normal().cross(mapping.plane.normal));
    if slice.shown && trace.length() > 0.05 {
        line(vec2(trace.x, -trace.y).normalized(), theme::CAUTION.gamma_multiply(0.8));
    }
}

fn annotate(painter: &Painter, mapping: &Mapping, name: &str, position: Option<f32>, scan: &Scan) {
    let rect = mapping.rect.shrink(6.0);
    let text = |at: Pos2, anchor: Align2, text: &str, color| {
        // On a plate, since the picture behind may be any colour.
        let galley = painter.layout_no_wrap(text.into(), FontId::proportional(14.0), color);
        let place = anchor.anchor_size(at, galley.size());
        painter.rect_filled(place.expand(2.0), 3, Color32::from_black_alpha(190));
        painter.galley(place.min, galley, color);
    };
    if scan.meaning.unplaced {
        return text(rect.left_top(), Align2::LEFT_TOP, "Orientation and size unknown", theme::CAUTION);
    }
    let title = position.map_or(name.to_owned(), |position| format!("{name}  {position:.1} mm"));
    text(rect.left_top(), Align2::LEFT_TOP, &title, theme::TEXT);
    let [right, up] = mapping.plane.axes();
    for (way, anchor) in [
        (right, Align2::RIGHT_CENTER),
        (-right, Align2::LEFT_CENTER),
        (up, Align2::CENTER_TOP),
        (-up, Align2::CENTER_BOTTOM),
    ] {
        let (along, against, axis, _) = SIDES[way.abs().max_position()];
        text(anchor.pos_in_rect(&rect), anchor, if way.dot(axis) > 0.0 { along } else { against }, theme::CAUTION);
    }

    let most_mm = rect.width() / 4.0 / mapping.points_per_mm;
    let decade = 10_f32.powf(most_mm.log10().floor());
    let millimetres =
        [5.0, 2.0, 1.0].map(|digit| digit * decade).into_iter().find(|&length| length <= most_mm).unwrap_or(decade);
    let bar = [rect.right_bottom() - vec2(millimetres * mapping.points_per_mm, 0.0), rect.right_bottom()];
    painter.line_segment(bar, Stroke::new(5.0, Color32::BLACK));
    painter.line_segment(bar, Stroke::new(2.0, theme::TEXT));
    text(rect.right_bottom() - vec2(0.0, 6.0), Align2::RIGHT_BOTTOM, &format!("{millimetres} mm"), theme::TEXT);
}
