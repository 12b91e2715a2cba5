//! Drawing the scalpel's outline on the 3D view.

use bevy_egui::egui::{Painter, PointerButton, Pos2, Rect, Shape};

use super::gesture::Gesture;
use super::viewport::Screen;
use crate::panels::theme;
use crate::scene::Cut;

/// In points: between two corners, and the least that an outline measures.
const PITCH: f32 = 4.0;
const SMALLEST: f32 = 6.0;
const MOST_CORNERS: usize = 400;

#[derive(Default)]
pub struct Lasso(Vec<Pos2>);

impl Lasso {
    /// False if the gesture is not for it.
    pub fn follow(&mut self, gesture: Gesture) -> bool {
        let Gesture::Drag { press, to, .. } = gesture else { return false };
        if press.button != PointerButton::Primary || press.modifiers.shift {
            return false;
        }
        if self.0.is_empty() {
            self.0.push(press.at);
        }
        self.0.extend(Some(to).filter(|to| self.0[self.0.len() - 1].distance(*to) >= PITCH));
        true
    }

    /// For when the button is up.
    pub fn finish(&mut self, screen: &Screen, keeps: bool) -> Option<Cut> {
        let corners = Some(std::mem::take(&mut self.0))
            .filter(|own| own.len() >= 3 && Rect::from_points(own).size().min_elem() >= SMALLEST)?;
        let (eye, few) = (screen.camera.position, corners.iter().step_by(corners.len().div_ceil(MOST_CORNERS)));
        Some(Cut { eye, outline: few.map(|&at| eye + screen.ray(at) * screen.camera.distance()).collect(), keeps })
    }

    pub fn paint(&self, painter: &Painter) {
        painter.add(Shape::closed_line(self.0.clone(), (2.0, theme::CAUTION)));
    }
}
