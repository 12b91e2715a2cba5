//! Presets, modes and the standard views.

use bevy_egui::egui::Ui;
use glam::Vec3;

use super::Shared;
use super::widgets::{checkbox, choices, effect, range_sliders, section, slider, switch};
use crate::scene::{Edit, Mode, RenderSettings, Scene, Shading, Viewpoint};

const MODES: [(Mode, &str, &str); 6] = [
    (Mode::Composite, "Volume", "Tissue has the colour and opacity that the preset gives it"),
    (Mode::Isosurface, "Surface", "A solid surface at one value"),
    (Mode::Mida, "MIDA", "Like Volume, but denser tissue shines through what lies in front"),
    (Mode::Mip, "MIP", "The greatest value along each ray: vessels, bone, uptake"),
    (Mode::Minip, "MinIP", "The least value along each ray: airways"),
    (Mode::Average, "Average", "The mean along each ray, like a radiograph"),
];

/// Degrees: wide enough to find one's way in a cavity.
const FLIGHT_FOV: f32 = 70.0;

/// The side that the camera is on, and what is up in the picture.
const VIEWS: [(&str, Vec3, Vec3); 6] = [
    ("Front", Vec3::NEG_Y, Vec3::Z),
    ("Left", Vec3::X, Vec3::Z),
    ("Above", Vec3::Z, Vec3::NEG_Y),
    ("Back", Vec3::Y, Vec3::Z),
    ("Right", Vec3::NEG_X, Vec3::Z),
    ("Below", Vec3::NEG_Z, Vec3::NEG_Y),
];

pub fn show(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    let (scan, mut render) = (scene.scan(), scene.render.clone());

    section(ui, "Preset");
    let presets: Vec<_> = shared.presets.looks_for(scan).collect();
    let shown = scene.shown_transfer();
    let items = presets.iter().map(|preset| (preset.title.as_str(), "", preset.transfer_for(scan) == shown));
    if let Some(preset) = choices(ui, 2, items).map(|index| presets[index]) {
        shared.edits.write(Edit::SetTransfer(preset.transfer_for(scan)));
        let keeps_mode = !render.mode.is_projection() && !preset.mode.is_projection();
        let mode = if keeps_mode { render.mode } else { preset.mode };
        render = RenderSettings { mode, window: None, slab: None, iso_value: None, ..render };
    }

    edges(ui, scene, shared);

    section(ui, "Mode");
    if let Some(index) = choices(ui, 3, MODES.map(|(mode, label, tip)| (label, tip, mode == render.mode))) {
        render = render.in_mode(MODES[index].0, scan);
    }
    mode_settings(ui, scene, &mut render);
    shared.send_if_changed(&scene.render, render, Edit::SetRender);

    if shared.headset.is_on {
        return;
    }
    section(ui, "View from");
    if let Some(index) =
        choices(ui, 3, VIEWS.map(|(label, side, _)| (label, "", scene.camera.forward().dot(side) < -0.9999)))
    {
        let (_, side, up) = VIEWS[index];
        let camera = Viewpoint { position: side, target: Vec3::ZERO, up, fov_y: Viewpoint::DEFAULT_FOV };
        shared.edits.write(Edit::SetCamera(camera.framing(scan, 1.0)));
        shared.state.flying = false;
    }
    flight_switch(ui, scene, shared);
}

fn edges(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    let before = scene.transfer.edges.last().map(|edge| edge.gradient);
    let (mut gradient, scan) = (before, scene.scan());
    let most = if scan.is_hounsfield() { 1000.0 } else { scan.zero_and_bright().1 }
        / (2.0 * scan.grid.spacing.min_element().max(1.0) as f32);
    let tip = "Shows tissue only where the value changes by this much in a millimetre";
    effect(ui, ("Edges only", tip), &mut gradient, most / 5.0, most / 100.0..=most, "");
    shared.send_if_changed(&before, gradient, |gradient| Edit::SetTransfer(scene.transfer.on_edges_from(gradient)));
}

pub fn flight_switch(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    if shared.headset.is_on {
        return;
    }
    let tip = "Drag looks around and the wheel moves forward, through walls and into cavities";
    if checkbox(ui, "Fly through", &mut shared.state.flying).on_hover_text(tip).changed() && shared.state.flying {
        shared.edits.write(Edit::SetCamera(scene.camera.widened(FLIGHT_FOV)));
    }
}

fn mode_settings(ui: &mut Ui, scene: &Scene, render: &mut RenderSettings) {
    let ([least, most], unit) = (scene.scan().voxels.range(), &scene.scan().meaning.unit);
    if render.mode == Mode::Isosurface {
        let mut value = scene.iso_value();
        slider(ui, "Surface at", &mut value, least..=most, unit);
        if value != scene.iso_value() {
            render.iso_value = Some(value);
        }
    }
    if !render.mode.is_projection() {
        switch(ui, "Shading", &mut render.shading, Shading::default());
        return;
    }
    if let Some(window) = &mut render.window {
        range_sliders(ui, ["Black at", "White at"], window, least..=most, unit);
    }
    switch(ui, "Only a slab through the centre of view", &mut render.slab, 30.0);
    if let Some(thickness) = &mut render.slab {
        slider(ui, "Thickness", thickness, 1.0..=200.0, "mm");
    }
}
