//! Lesions in the 3D view and the panes: their boxes, and the reference that their threshold comes from.

use bevy_egui::egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Stroke, vec2};
use glam::Vec3;

use super::viewport::Screen;
use crate::analysis::reference::{Reference, Tissue};
use crate::panels::legend::color32;
use crate::scene::{Scene, box_corners, box_edges, nth_color};

const REFERENCE_COLOR: Color32 = Color32::from_rgb(235, 235, 235);

pub fn paint(painter: &Painter, screen: &Screen, scene: &Scene, pointed: Option<usize>) {
    for (number, lesion) in scene.kept_lesions() {
        let (color, is_selected) = (color32(nth_color(number - 1)), scene.roi_of(lesion).is_some());
        let stroke = if is_selected || pointed == Some(number - 1) {
            Stroke::new(2.0, color)
        } else {
            Stroke::new(1.0, color.gamma_multiply(0.7))
        };
        for ends in box_edges(lesion.bounds).filter_map(|[from, to]| Some([screen.project(from)?, screen.project(to)?]))
        {
            painter.line_segment(ends, stroke);
        }
        let corners: Vec<Pos2> =
            box_corners(lesion.bounds).into_iter().filter_map(|corner| screen.project(corner)).collect();
        if !corners.is_empty() {
            painter.text(
                Rect::from_points(&corners).right_top() + vec2(3.0, 0.0),
                Align2::LEFT_TOP,
                number,
                FontId::proportional(13.0),
                color,
            );
        }
    }
    if let Some((reference, at)) = reference_of(scene).and_then(|own| Some((own, screen.project(own.center)?))) {
        paint_reference(painter, reference, at, reference.tissue.reach().x * screen.points_per_mm(reference.center));
    }
}

/// `height` is how far a point is off the pane's plane, and `to_screen` takes it along the normal onto the pane.
pub fn paint_on_pane(painter: &Painter, scene: &Scene, height: impl Fn(Vec3) -> f32, to_screen: impl Fn(Vec3) -> Pos2) {
    for (number, lesion) in
        scene.kept_lesions().filter(|(_, lesion)| height(lesion.bounds[0]) * height(lesion.bounds[1]) <= 0.0)
    {
        let (rect, color) = (Rect::from_points(&lesion.bounds.map(&to_screen)), color32(nth_color(number - 1)));
        painter.rect_stroke(rect, 0, (1.0, color), bevy_egui::egui::StrokeKind::Outside);
        painter.text(rect.right_top() + vec2(3.0, 0.0), Align2::LEFT_TOP, number, FontId::proportional(12.0), color);
    }
    if let Some(own) = reference_of(scene).filter(|own| height(own.center).abs() < own.tissue.reach().x) {
        let (at, radius) = (to_screen(own.center), (own.tissue.reach().x.powi(2) - height(own.center).powi(2)).sqrt());
        paint_reference(
            painter,
            own,
            at,
            radius * Vec3::AXES.map(|axis| to_screen(own.center + axis).distance(at)).into_iter().fold(0.0, f32::max),
        );
    }
}

fn reference_of(scene: &Scene) -> Option<Reference> {
    scene.found.as_ref()?.reference
}

fn paint_reference(painter: &Painter, reference: Reference, at: Pos2, radius: f32) {
    painter.circle_stroke(at, radius, (1.0, REFERENCE_COLOR));
    let name = if reference.tissue == Tissue::Liver { "liver" } else { "aorta" };
    painter.text(at + vec2(0.0, radius), Align2::CENTER_TOP, name, FontId::proportional(12.0), REFERENCE_COLOR);
}
