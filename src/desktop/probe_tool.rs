//! Placing, moving, turning and resizing probes with the mouse.

use std::f32::consts::TAU;

use bevy::prelude::*;
use bevy_egui::egui::{self, Color32, Painter, PointerButton, Pos2, Shape, Stroke};

use super::gesture::Gesture;
use super::viewport::Screen;
use crate::panels::theme;
use crate::scene::Probe;

/// In points: how near the pointer must be to take a handle, and how far a turning knob stands off the surface.
const GRAB_DISTANCE: f32 = 9.0;
const KNOB_OFFSET: f32 = 26.0;
/// One notch of the wheel pushes by this share of the smallest radius.
const PUSH_PER_NOTCH: f32 = 0.12;
const AXIS_COLORS: [Color32; 3] =
    [Color32::from_rgb(255, 150, 130), Color32::from_rgb(150, 225, 150), Color32::from_rgb(150, 190, 255)];

/// An axis of the probe, and which of its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct End {
    axis: usize,
    side: f32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Body,
    Outline,
    Resize(End),
    Turn(End),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hold {
    pub index: usize,
    pub part: Part,
}

/// The part of a probe at a point of the screen. The selected probe goes first.
pub fn part_at(screen: &Screen, probes: &[Probe], selected: usize, pointer: Pos2) -> Option<Hold> {
    let order = std::iter::once(selected).chain(0..probes.len());
    order.filter_map(|index| Some(Hold { index, part: part_of(screen, probes.get(index)?, pointer)? })).next()
}

fn part_of(screen: &Screen, probe: &Probe, pointer: Pos2) -> Option<Part> {
    let center = screen.project(probe.center).filter(|_| !holds_eye(screen, probe))?;
    let near = |(_, at): &(Part, Pos2)| at.distance(pointer) < GRAB_DISTANCE;
    let hits = |margin: f32| {
        let at = pointer - (pointer - center).normalized() * margin;
        probe.closest_approach(screen.camera.position, screen.ray(at)).0 <= 1.0
    };
    match handles(screen, probe).into_iter().find(near) {
        Some((part, _)) => Some(part),
        None if hits(-GRAB_DISTANCE / 2.0) || pointer.distance(center) < GRAB_DISTANCE => Some(Part::Body),
        None => hits(GRAB_DISTANCE / 2.0).then_some(Part::Outline),
    }
}

/// Whether the pointer is near enough for the probe to show its handles.
pub fn is_near(screen: &Screen, probe: &Probe, pointer: Pos2) -> bool {
    let Some(center) = screen.project(probe.center).filter(|_| !holds_eye(screen, probe)) else { return false };
    let reach = handles(screen, probe).iter().map(|(_, at)| at.distance(center)).fold(0.0, f32::max);
    pointer.distance(center) < reach + 2.0 * GRAB_DISTANCE || part_of(screen, probe, pointer).is_some()
}

fn holds_eye(screen: &Screen, probe: &Probe) -> bool {
    probe.norm(probe.unit_from_patient().transform_point3(screen.camera.position)) <= 1.0
}

fn tip(probe: &Probe, end: End) -> Vec3 {
    probe.patient_from_unit().transform_point3(Vec3::AXES[end.axis] * end.side)
}

fn handles(screen: &Screen, probe: &Probe) -> Vec<(Part, Pos2)> {
    let ends = (0..3).flat_map(|axis| [1.0, -1.0].map(|side| End { axis, side }));
    let pair = |end: End| {
        let (center, at) = (screen.project(probe.center)?, screen.project(tip(probe, end))?);
        // An axis that points at the viewer has no length on the screen to drag along.
        let sideways = (tip(probe, end) - probe.center)
            .normalize()
            .cross((probe.center - screen.camera.position).normalize())
            .length();
        (sideways > 0.45)
            .then(|| [(Part::Resize(end), at), (Part::Turn(end), at + (at - center).normalized() * KNOB_OFFSET)])
    };
    ends.filter_map(pair).flatten().collect()
}

/// The probe after a gesture on one of its parts, or `None` if the gesture is not the probe's.
pub fn follow(screen: &Screen, probe: &Probe, part: Part, gesture: Gesture) -> Option<Probe> {
    let sight = probe.center - screen.camera.position;
    let (to, by) = match gesture {
        Gesture::Wheel { notches, modifiers, .. } if !modifiers.command => {
            return Some(Probe {
                center: probe.center + sight.normalize() * notches * PUSH_PER_NOTCH * probe.radii.min_element(),
                ..probe.clone()
            });
        }
        Gesture::Drag { press, to, by } if press.button == PointerButton::Primary && press.modifiers.is_none() => {
            (to, by)
        }
        _ => return None,
    };
    let center = screen.project(probe.center)?;
    let (before, after) = (to - by - center, to - center);
    Some(match part {
        Part::Body => {
            Probe { center: probe.center + screen.shift(by, sight.dot(screen.camera.forward())), ..probe.clone() }
        }
        Part::Outline => probe.resized(Vec3::splat(after.length().max(1.0) / before.length().max(1.0))),
        Part::Resize(end) => {
            let along = (screen.project(tip(probe, end))? - center).normalized();
            let factor = after.dot(along).max(1.0) / before.dot(along).max(1.0);
            probe.resized(Vec3::ONE + Vec3::AXES[end.axis] * (factor - 1.0))
        }
        Part::Turn(end) => {
            // The knob rides on a ball about the centre: round the outline it rolls the probe, and across it, tilts it.
            let ball = screen.points_per_mm(probe.center) * probe.radii[end.axis] + KNOB_OFFSET;
            let facing = if (tip(probe, end) - probe.center).dot(sight) > 1e-3 * sight.length() * probe.radii[end.axis]
            {
                -1.0
            } else {
                1.0
            };
            let on_ball = |offset: egui::Vec2| {
                let flat = (Vec2::new(offset.x, -offset.y) / ball).clamp_length_max(1.0);
                screen.camera.rotation()
                    * flat.extend(facing * (1.0 - flat.length_squared()).max(0.0).sqrt()).normalize()
            };
            Probe {
                rotation: (Quat::from_rotation_arc(on_ball(before), on_ball(after)) * probe.rotation).normalize(),
                ..probe.clone()
            }
        }
    })
}

pub fn paint(painter: &Painter, screen: &Screen, probe: &Probe, active: Option<Part>) {
    let patient_from_unit = probe.patient_from_unit();
    for (axis, color) in AXIS_COLORS.into_iter().enumerate() {
        let ring = (0..=64).map(|index| Vec2::from_angle(TAU * index as f32 / 64.0));
        let ring = ring.map(|at| screen.project(patient_from_unit.transform_point3(probe.unit_ring(axis, at))));
        painter.extend(
            ring.collect::<Option<_>>().map(|ring| Shape::line(ring, Stroke::new(1.0, color.gamma_multiply(0.35)))),
        );
    }
    let eye = screen.camera.position;
    let outline =
        probe.outline::<64>(eye).and_then(|edges| edges.into_iter().map(|edge| screen.project(eye + edge)).collect());
    let width = if active == Some(Part::Outline) { 3.5 } else { 2.0 };
    painter.extend(outline.map(|outline| Shape::closed_line(outline, Stroke::new(width, theme::ACCENT))));

    let edge = Stroke::new(1.0, Color32::BLACK);
    for (part, at) in handles(screen, probe) {
        let color = |end: End| if active == Some(part) { Color32::WHITE } else { AXIS_COLORS[end.axis] };
        match part {
            Part::Resize(end) => painter.rect(
                egui::Rect::from_center_size(at, egui::Vec2::splat(10.0)),
                1,
                color(end),
                edge,
                egui::StrokeKind::Outside,
            ),
            Part::Turn(end) => painter.circle(at, 5.0, Color32::BLACK, Stroke::new(2.5, color(end))),
            Part::Body | Part::Outline => continue,
        };
    }
}

pub fn hint(part: Part) -> &'static str {
    match part {
        Part::Body => "Drag: move the probe   ·   Wheel: push it deeper   ·   With Ctrl: turn and zoom the view",
        Part::Outline => "Drag: resize the probe",
        Part::Resize(_) => "Drag: stretch the probe along this axis",
        Part::Turn(_) => "Drag: turn the probe",
    }
}
