//! Turns pointer events over the view into gestures.
//!
//! egui's own drag is worked out once a frame, so on a slow device it would lose a quick one.

use bevy_egui::egui::{self, Event, Modifiers, MouseWheelUnit, PointerButton, Pos2, Rect, Ui, Vec2};

/// Points of a touchpad's scroll that count as one notch of a wheel.
const POINTS_PER_NOTCH: f32 = 50.0;

#[derive(Clone, Copy)]
pub struct Press {
    pub button: PointerButton,
    pub modifiers: Modifiers,
}

#[derive(Clone, Copy)]
pub enum Gesture {
    Drag { press: Press, by: Vec2 },
    Wheel { notches: f32 },
}

#[derive(Default)]
pub struct Gestures {
    held: Option<Press>,
    pointer: Pos2,
}

impl Gestures {
    pub fn is_dragging(&self) -> bool {
        self.held.is_some()
    }

    pub fn read(&mut self, ui: &Ui, view: Rect) -> Vec<Gesture> {
        let in_view =
            |at: Pos2| view.contains(at) && ui.ctx().layer_id_at(at).is_none_or(|layer| layer == ui.layer_id());
        let events = ui.input(|input| input.events.clone());
        events.into_iter().filter_map(|event| self.follow(event, in_view)).collect()
    }

    fn follow(&mut self, event: egui::Event, in_view: impl Fn(Pos2) -> bool) -> Option<Gesture> {
        match event {
            Event::PointerButton { pos, button, pressed: true, modifiers } if self.held.is_none() && in_view(pos) => {
                (self.held, self.pointer) = (Some(Press { button, modifiers }), pos);
                None
            }
            Event::PointerButton { button, pressed: false, .. } => {
                self.held.take_if(|press| press.button == button);
                None
            }
            Event::PointerMoved(to) => {
                let by = to - std::mem::replace(&mut self.pointer, to);
                self.held.map(|press| Gesture::Drag { press, by })
            }
            Event::MouseWheel { unit, delta, .. } if in_view(self.pointer) => Some(Gesture::Wheel {
                notches: if unit == MouseWheelUnit::Point { delta.y / POINTS_PER_NOTCH } else { delta.y },
            }),
            _ => None,
        }
    }
}
