//! The focal probes and their effects.

use bevy_egui::egui::Ui;
use glam::Vec3;

use super::Shared;
use super::widgets::{advanced, choices, effect, note, numbered, own_transfer, range_sliders, slider};
use crate::scene::{Edit, Probe, Scene};

const SHAPES: [(&str, f32, f32); 3] = [("Sphere", 2.0, 2.0), ("Cylinder", 2.0, 4.0), ("Cube", 4.0, 4.0)];

pub fn show(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    choose(ui, scene, shared);
    let index = shared.state.selected_probe(scene);
    let Some(before) = scene.probes.get(index) else {
        return note(
            ui,
            "A probe shows what is inside the body, and leaves the surroundings as they are. Add one, or click the anatomy.",
        );
    };
    let mut probe = before.clone();
    if let Some(shape) = choices(ui, 3, SHAPES.map(|(name, p, q)| (name, "", (p, q) == (probe.p, probe.q)))) {
        (_, probe.p, probe.q) = SHAPES[shape];
    }
    let mut size = probe.radii.max_element();
    slider(ui, "Radius", &mut size, 5.0..=200.0, "mm");
    probe.radii *= size / probe.radii.max_element();
    slider(ui, "In focus", &mut probe.plateau, 0.0..=1.0, "");
    own_transfer(ui, "Inside", &mut probe.transfer, scene, &shared.presets);

    let effects = [
        ("Clear front", "Removes what lies between you and the probe", &mut probe.clear, Probe::CLEAR, 0.0..=1.0, ""),
        (
            "Fade behind",
            "Fades what lies beyond the probe, over this distance",
            &mut probe.fade,
            Probe::FADE,
            0.0..=200.0,
            "mm",
        ),
        (
            "Soft edge",
            "Thins tissue from the focus to the rim; the lower, the sooner",
            &mut probe.falloff,
            Probe::FALLOFF,
            -5.0..=2.0,
            "",
        ),
        (
            "Relief",
            "Lights the focus from above, and exaggerates small ridges",
            &mut probe.relief,
            Probe::RELIEF,
            0.0..=5.0,
            "",
        ),
        ("Dark edges", "Darkens silhouettes in the focus", &mut probe.darkening, Probe::DARKENING, 0.0..=1.0, ""),
        ("Context", "Keeps silhouettes of what surrounds the focus", &mut probe.context, Probe::CONTEXT, 0.0..=5.0, ""),
    ];
    let mut effects = effects.into_iter();
    let mut show = |ui: &mut Ui, count| {
        effects.by_ref().take(count).for_each(|(label, tip, setting, default, range, unit)| {
            effect(ui, (label, tip), setting, default, range, unit)
        })
    };
    show(ui, 2);
    let mut shape = before.clone();
    advanced(ui, |ui| {
        show(ui, usize::MAX);
        shape_and_ranges(ui, &mut shape);
    });
    drop(effects);
    let probe = if shape == *before { probe } else { shape };
    shared.send_if_changed(before, probe, |probe| Edit::SetProbe(index, probe));
}

fn choose(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    let (count, selected) = (scene.probes.len(), shared.state.selected_probe(scene));
    let buttons = [("Add probe", "On the surface in the middle of the view", false), ("Remove", "", false)];
    match choices(ui, 2, buttons.into_iter().take(if count == 0 { 1 } else { 2 })) {
        Some(0) => shared.add_probe(scene, None),
        Some(_) => _ = shared.edits.write(Edit::RemoveProbe(selected)),
        None => {}
    }
    if count > 1 {
        shared.state.probe = numbered(ui, count, Probe::MOST, selected).unwrap_or(shared.state.probe);
    }
}

fn shape_and_ranges(ui: &mut Ui, probe: &mut Probe) {
    for (label, radius) in
        ["Radius x", "Radius y", "Radius z"].into_iter().zip(<Vec3 as AsMut<[f32; 3]>>::as_mut(&mut probe.radii))
    {
        slider(ui, label, radius, 5.0..=200.0, "mm");
    }
    slider(ui, "Exponent p", &mut probe.p, 0.5..=10.0, "");
    slider(ui, "Exponent q", &mut probe.q, 0.5..=10.0, "");
    let ranges = [
        (["Edge from", "Edge to"], &mut probe.silhouette_range),
        (["Gradient from", "Gradient to"], &mut probe.gradient_range),
    ];
    for (labels, range) in ranges {
        range_sliders(ui, labels, range, 0.0..=1.0, "");
    }
    if ui.button("Set upright").clicked() {
        probe.rotation = glam::Quat::IDENTITY;
    }
}
