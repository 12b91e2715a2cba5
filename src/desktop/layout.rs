//! Where things are in the window: panels on the left, a status bar below, and the view in the rest.

use bevy::prelude::*;
use bevy_egui::egui::{self, LayerId, RichText, Ui, UiBuilder};
use bevy_egui::{EguiContext, PrimaryEguiContext};

use super::viewport::Viewport;
use crate::panels::{self, Shared, theme};
use crate::render::{Drawn, Preparing};
use crate::scene::Current;

const PANEL_WIDTH: f32 = 320.0;

pub fn spawn_camera(mut commands: Commands) {
    let mut context = EguiContext::default();
    theme::apply(context.get_mut());
    commands.spawn((Camera2d, Msaa::Off, context, PrimaryEguiContext));
}

pub fn show(
    mut context: Single<&mut EguiContext, With<PrimaryEguiContext>>,
    (current, drawn, preparing): (Res<Current>, Res<Drawn>, Res<Preparing>),
    mut viewport: ResMut<Viewport>,
    mut shared: Shared,
) {
    let context = context.get_mut().clone();
    let whole = UiBuilder::new().layer_id(LayerId::background()).max_rect(context.viewport_rect());
    let mut root = Ui::new(context.clone(), "window".into(), whole);

    egui::Panel::bottom("status").show(&mut root, |ui| {
        ui.horizontal(|ui| {
            ui.label(RichText::new(viewport.hint).small().weak());
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                let disclaimer = RichText::new("For teaching and research. Not a medical device.").weak();
                ui.add(
                    egui::Label::new(viewport.under_pointer.as_ref().map_or(disclaimer, RichText::new).small())
                        .truncate(),
                );
            });
        });
    });
    let frame = egui::Frame::new().fill(theme::PANEL_FILL).inner_margin(10);
    egui::Panel::left("panels").resizable(false).exact_size(PANEL_WIDTH).frame(frame).show(&mut root, |ui| {
        panels::show(ui, &current, &mut shared, true);
    });
    let scene =
        current.as_ref().as_ref().filter(|scene| drawn.scene().is_some_and(|drawn| drawn.volume == scene.volume));
    viewport.is_preparing = preparing.is_busy();
    let view = egui::CentralPanel::default().frame(egui::Frame::new().fill(egui::Color32::BLACK));
    let view = view.show(&mut root, |ui| viewport.show(ui, scene, &mut shared)).response.rect;

    if !shared.notices.is_empty() {
        let area = egui::Area::new("notices".into())
            .pivot(egui::Align2::CENTER_TOP)
            .fixed_pos(view.center_top() + egui::vec2(0.0, 12.0));
        area.show(&context, |ui| {
            ui.set_max_width(view.width().min(560.0) - 24.0);
            panels::show_notices(ui, &mut shared.notices);
        });
    }
}
