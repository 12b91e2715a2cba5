//! The egui panels. They read the scene and send edits, and do not know where they are shown.
//!
//! To add one, write its `show` function and list it in [`TABS`].

mod course_chart;
mod cut;
pub mod follow_up;
mod fusion;
mod headset;
mod labels;
pub mod legend;
pub mod lesions;
mod look;
mod occlusion_plot;
mod peel;
mod probe;
mod scan;
mod slice;
mod suv;
pub mod theme;
mod visibility;
pub mod widgets;

use std::path::PathBuf;

use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy_egui::egui::{self, Ui};

pub use headset::{Headset, HeadsetRequest};

use crate::render::{Drawn, Occlusion, Visibilities};
use crate::scan::Scan;
use crate::scene::preset::{self, Preset};
use crate::scene::recent::{self, Recent};
use crate::scene::{Current, Edit, Found, Loading, Notices, Optimizer, Probe, Scene, Viewpoint};

type ShowTab = fn(&mut Ui, &Scene, &mut Shared);

const TABS: &[(&str, ShowTab)] = &[
    ("Look", look::show),
    (PROBE_TAB, probe::show),
    ("Peel", peel::show),
    (SLICE_TAB, slice::show),
    ("Cut", cut::show),
    ("Labels", labels::show),
    ("Fusion", fusion::show),
    (LESIONS_TAB, lesions::show),
    ("Visibility", visibility::show),
    (FOLLOW_UP_TAB, follow_up::show),
    ("SUV", suv::show),
    ("VR", headset::show),
];
const TABS_IN_A_ROW: usize = 4;
const PROBE_TAB: &str = "Probe";
const LESIONS_TAB: &str = "Lesions";
const FOLLOW_UP_TAB: &str = "Follow-up";
const SLICE_TAB: &str = "Slice";

pub struct PanelsPlugin;

impl Plugin for PanelsPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<Presets>()
            .init_resource::<PanelState>()
            .init_resource::<Headset>()
            .init_resource::<Recent>()
            .add_systems(Update, (recent::remember, start_with_lesions, start_with_follow_up, fusion::rotate));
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

impl Presets {
    fn looks_for(&self, scan: &Scan) -> impl Iterator<Item = &Preset> {
        self.iter().filter(|preset| !preset.is_setup() && preset.suits(scan))
    }
}

#[derive(Clone)]
pub enum Browse {
    Folder,
    File,
    Labels,
    Second,
    /// Where to write the lesions. Unless it `asks`, a name is chosen.
    Export {
        asks: bool,
        /// The follow-up's table, and not the lesions'.
        of_course: bool,
    },
    Visits,
    Pacs,
    /// The series at these paths.
    Series(Vec<PathBuf>),
}

/// What the panels remember that is no part of the scene.
#[derive(Resource, Default)]
pub struct PanelState {
    tab: usize,
    /// Set by a button, for whoever can show a file dialog.
    pub browse: Option<Browse>,
    pub probe: usize,
    pub flying: bool,
    pub four_panes: bool,
    /// Whether a click in the 3D view adds a corner to the slice.
    pub draws_outline: bool,
    /// Whether a drag on a slice, or of a hand, draws the box to track.
    pub draws_box: bool,
    /// Which of the orthogonal planes the visits show side by side.
    pub visit_pane: usize,
    pub checkerboard: bool,
    pub rotates: bool,
    /// The index of the one that was picked last.
    pub lesion: Option<usize>,
    pub exported: Option<String>,
    clip: usize,
    label: usize,
    suv: suv::Draft,
    /// Whether the viewer of the panels that are being laid out would see a dialog.
    can_browse: bool,
}

impl PanelState {
    pub fn selected_probe(&self, scene: &Scene) -> usize {
        self.probe.min(scene.probes.len().saturating_sub(1))
    }

    pub fn shows_probes(&self) -> bool {
        TABS[self.tab].0 == PROBE_TAB
    }

    pub fn shows_lesions(&self) -> bool {
        TABS[self.tab].0 == LESIONS_TAB
    }

    pub fn shows_follow_up(&self) -> bool {
        TABS[self.tab].0 == FOLLOW_UP_TAB
    }

    fn open_tab(&mut self, wanted: &str) {
        self.tab = TABS.iter().position(|(title, _)| *title == wanted).unwrap_or(0);
    }

    pub fn shows_slice(&self) -> bool {
        TABS[self.tab].0 == SLICE_TAB
    }
}

/// A scan that opens with lesions opens on their table.
fn start_with_lesions(current: Res<Current>, mut state: ResMut<PanelState>, mut last: Local<Option<Found>>) {
    let found = current.as_ref().as_ref().and_then(|scene| scene.found.clone());
    if *last != found {
        if last.is_none() && current.iter().all(|scene| scene.follow_up.is_none()) {
            state.open_tab(LESIONS_TAB);
        }
        (state.lesion, state.exported, *last) = (None, None, found);
    }
}

fn start_with_follow_up(
    current: Res<Current>,
    loading: Res<Loading>,
    mut state: ResMut<PanelState>,
    mut last: Local<(bool, bool)>,
) {
    let now = (current.iter().any(|scene| scene.follow_up.is_some()), loading.unconfirmed.is_some());
    if now > std::mem::replace(&mut *last, now) {
        state.open_tab(FOLLOW_UP_TAB);
    }
    state.draws_box &= now.0;
}

/// What a tab may use beside the scene.
#[derive(SystemParam)]
pub struct Shared<'w> {
    pub edits: MessageWriter<'w, Edit>,
    pub state: ResMut<'w, PanelState>,
    pub headset: ResMut<'w, Headset>,
    pub presets: Res<'w, Presets>,
    pub recent: Res<'w, Recent>,
    pub drawn: Res<'w, Drawn>,
    pub occlusion: Res<'w, Occlusion>,
    pub visibilities: Res<'w, Visibilities>,
    pub optimizer: Res<'w, Optimizer>,
    pub loading: ResMut<'w, Loading>,
    pub notices: ResMut<'w, Notices>,
}

impl Shared<'_> {
    /// The wearer's head, or else the window's camera.
    fn viewer(&self, scene: &Scene) -> Viewpoint {
        self.headset.viewer.filter(|viewer| viewer.check().is_ok()).unwrap_or(scene.camera)
    }

    /// Adds a probe and selects it. Without a place, it goes on the surface in the middle of the view.
    pub fn add_probe(&mut self, scene: &Scene, center: Option<Vec3>) {
        let usual = Probe::for_scan(scene.scan());
        let camera = self.viewer(scene);
        // Each further probe stands aside, so that it is not hidden in the last.
        let aside =
            camera.rotation() * [Vec3::ZERO, Vec3::X, Vec3::NEG_X, Vec3::NEG_Y][scene.probes.len() % Probe::MOST];
        let aim = camera.target + aside * 1.5 * usual.radii;
        let on_surface = || scene.visible_point(camera.position, (aim - camera.position).normalize());
        self.edits.write(Edit::AddProbe(Probe { center: center.or_else(on_surface).unwrap_or(aim), ..usual }));
        self.state.probe = scene.probes.len();
    }

    /// A button that opens a dialog, where one can be seen.
    fn browse_button(&mut self, ui: &mut Ui, label: &str, tip: &str, browse: Browse) {
        let response = ui.add_enabled_ui(self.state.can_browse, |ui| widgets::choice(ui, label, false)).inner;
        if response.on_hover_text(tip).clicked() {
            self.state.browse = Some(browse);
        }
    }

    /// Sends `edit` with the value that the widgets have changed, if they have.
    pub fn send_if_changed<T: PartialEq>(&mut self, before: &T, after: T, edit: impl FnOnce(T) -> Edit) {
        if after != *before {
            self.edits.write(edit(after));
        }
    }
}

/// `can_browse` says whether the viewer of this `ui` would see a file dialog.
pub fn show(ui: &mut Ui, current: &Current, shared: &mut Shared, can_browse: bool) {
    shared.state.can_browse = can_browse;
    scan::show(ui, current.as_ref(), shared);
    let Some(scene) = &**current else { return };
    ui.separator();
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing = egui::vec2(3.0, 3.0);
        ui.spacing_mut().button_padding.x = 1.0;
        let tabs = TABS.iter().enumerate().map(|(index, (title, _))| (*title, "", shared.state.tab == index));
        shared.state.tab = widgets::choices(ui, TABS_IN_A_ROW, tabs).unwrap_or(shared.state.tab);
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
