//! The egui panels. They read the scene and send edits, and do not know where they are shown.
//!
//! To add one, write its `show` function and list it in [`TABS`].

mod look;
mod scan;
pub mod theme;
mod widgets;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

use crate::scene::preset::{self, Preset};
use crate::scene::{Current, Edit, Loading, Notices, Scene};

type ShowTab = fn(&mut Ui, &Scene, &mut Shared);

const TABS: &[(&str, ShowTab)] = &[("Look", look::show)];

pub struct PanelsPlugin;

impl Plugin for PanelsPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<Presets>().init_resource::<PanelState>();
    }
}

#[derive(Resource, Deref)]
pub struct Presets(Vec<Preset>);

impl FromWorld for Presets {
    fn from_world(world: &mut World) -> Self {
        let mut notices = world.resource_mut::<Notices>();
        let read = |name: &String| preset::named(name).map_err(|reason| notices.post(reason)).ok();
        Self(preset::names().iter().filter_map(read).collect())
    }
}

/// What the panels remember that is no part of the scene.
#[derive(Resource, Default)]
pub struct PanelState {
    tab: usize,
    /// Set by a button, for whoever can show a file dialog.
    pub wants_browser: bool,
}

/// What a tab may use beside the scene.
#[derive(SystemParam)]
pub struct Shared<'w> {
    pub edits: MessageWriter<'w, Edit>,
    pub state: ResMut<'w, PanelState>,
    pub presets: Res<'w, Presets>,
    pub loading: ResMut<'w, Loading>,
    pub notices: ResMut<'w, Notices>,
}

impl Shared<'_> {
    /// Sends `edit` with the value that the widgets have changed, if they have.
    fn send_if_changed<T: PartialEq>(&mut self, before: &T, after: T, edit: impl FnOnce(T) -> Edit) {
        if after != *before {
            self.edits.write(edit(after));
        }
    }
}

pub fn show(ui: &mut Ui, current: &Current, shared: &mut Shared) {
    scan::show(ui, current.as_ref(), shared);
    let Some(scene) = &**current else { return };
    ui.separator();
    ui.columns(TABS.len(), |columns| {
        for (index, ((title, _), ui)) in TABS.iter().zip(columns).enumerate() {
            if widgets::choice(ui, title, shared.state.tab == index).clicked() {
                shared.state.tab = index;
            }
        }
    });
    ui.separator();
    let (title, show_tab) = TABS[shared.state.tab];
    egui::ScrollArea::vertical().id_salt(title).auto_shrink(false).show(ui, |ui| show_tab(ui, scene, shared));
}

pub fn show_notices(ui: &mut Ui, notices: &mut Notices) {
    for notice in Vec::clone(notices) {
        egui::Frame::new().fill(theme::NOTICE_FILL).corner_radius(6).inner_margin(10).show(ui, |ui| {
            ui.label(egui::RichText::new(&notice).color(egui::Color32::WHITE));
            if ui.button("Dismiss").clicked() {
                notices.dismiss(&notice);
            }
        });
    }
}
