//! Where things are in the window: panels on the left, a status bar below, and the view in the rest.

use bevy::prelude::*;
use bevy_egui::egui::{self, LayerId, RichText, Ui, UiBuilder};
use bevy_egui::{EguiContext, PrimaryEguiContext};

use super::panes::{self, Pane};
use super::viewport::Viewport;
use crate::panels::{self, Shared, theme};
use crate::render::Preparing;
use crate::scene::Current;

const PANEL_WIDTH: f32 = 320.0;

/// What the status bar says, from whichever view the pointer is over.
#[derive(Default)]
pub struct Status {
    pub hint: &'static str,
    pub under_pointer: Option<String>,
}

pub fn spawn_camera(mut commands: Commands) {
    let mut context = EguiContext::default();
    theme::apply(context.get_mut());
    commands.spawn((Camera2d, Msaa::Off, context, PrimaryEguiContext));
}

pub fn show(
    mut context: Single<&mut EguiContext, With<PrimaryEguiContext>>,
    (current, preparing): (Res<Current>, Res<Preparing>),
    mut viewport: ResMut<Viewport>,
    (mut status, mut panes): (Local<Status>, Local<Vec<Pane>>),
    mut shared: Shared,
) {
    let context = context.get_mut().clone();
    let whole = UiBuilder::new().layer_id(LayerId::background()).max_rect(context.viewport_rect());
    let mut root = Ui::new(context.clone(), "window".into(), whole);

    egui::Panel::bottom("status").show(&mut root, |ui| {
        ui.horizontal(|ui| {
            ui.label(RichText::new(status.hint).small().weak());
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                let disclaimer = RichText::new("For teaching and research. Not a medical device.").weak();
                ui.add(
                    egui::Label::new(status.under_pointer.as_ref().map_or(disclaimer, RichText::new).small())
                        .truncate(),
                );
            });
        });
    });
    // Read before the panels: a button that opens the panes at a place has moved no crosshair until the next frame.
    let has_panes = shared.state.four_panes && !shared.headset.is_on;
    let frame = egui::Frame::new().fill(theme::PANEL_FILL).inner_margin(10);
    egui::Panel::left("panels").resizable(false).exact_size(PANEL_WIDTH).frame(frame).show(&mut root, |ui| {
        panels::show(ui, &current, &mut shared, true);
    });
    let scene = current
        .as_ref()
        .as_ref()
        .filter(|scene| shared.drawn.scene().is_some_and(|drawn| drawn.volume == scene.volume));
    if let Some(scene) = current.iter().find(|scene| scene.follow_up.is_some() && !scene.is_side_by_side()) {
        egui::Panel::bottom("timeline").show(&mut root, |ui| super::visits::timeline(ui, scene, &mut shared));
    }
    viewport.is_preparing = preparing.is_busy();
    let view = egui::CentralPanel::default().frame(egui::Frame::new().fill(egui::Color32::BLACK));
    let views = |ui: &mut Ui| {
        *status = Status::default();
        let with_panes = scene.filter(|_| has_panes);
        let rect =
            with_panes.map_or(ui.max_rect(), |scene| panes::show(ui, &mut panes, scene, &mut shared, &mut status));
        let own = viewport.show(&mut ui.new_child(UiBuilder::new().id_salt("3D").max_rect(rect)), scene, &mut shared);
        if status.hint.is_empty() {
            *status = own;
        }
    };
    let view = view.show(&mut root, views).response.rect;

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
