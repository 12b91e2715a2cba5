//! The slice: where it is, how it looks, and its 3D context.

use bevy_egui::egui::{self, Ui};

use super::widgets::{
    advanced, caution, choice, choices, effect, menu, note, plane_controls, range_sliders, section, slider,
};
use super::{Shared, occlusion_plot};
use crate::analysis::occlusion::Depth;
use crate::scene::{ColorMap, Context, Edit, Scene, Slice};

/// Level and width are in HU.
const CT_WINDOWS: [(&str, f32, f32); 6] = [
    ("Soft tissue", 40.0, 400.0),
    ("Lung", -600.0, 1500.0),
    ("Bone", 400.0, 1800.0),
    ("Brain", 40.0, 80.0),
    ("Liver", 60.0, 160.0),
    ("Vessels", 200.0, 700.0),
];
pub const COLOR_MAPS: [(&str, ColorMap); 5] = [
    ("Grey", ColorMap::Grey),
    ("Inverted", ColorMap::Inverted),
    ("Hot", ColorMap::Hot),
    ("Cool", ColorMap::Cool),
    ("Rainbow", ColorMap::Rainbow),
];
const CONTEXTS: [(&str, &str, Context); 3] = [
    ("Faded", "The anatomy in front thins out about the depth", Context::Weighted),
    ("Clipped", "A plain slab of anatomy, cut off at the depth", Context::Clipped),
    ("None", "The slice alone", Context::None),
];

pub fn show(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    let mut slice = scene.slice_or_usual();
    let switches = [
        ("Slice in 3D", "", slice.shown),
        ("Four panes", "Axial, coronal and sagittal slices beside the 3D view", shared.state.four_panes),
    ];
    if let Some(switch) = choices(ui, 2, switches.into_iter().take(if shared.headset.is_on { 1 } else { 2 })) {
        *if switch == 0 { &mut slice.shown } else { &mut shared.state.four_panes } ^= true;
    }
    match &mut slice {
        slice if slice.shown || shared.state.four_panes => {
            look(ui, scene, shared, slice);
            if slice.shown {
                place(ui, scene, shared, slice);
                context(ui, shared, slice);
            }
        }
        _ => note(ui, "Read slices in the usual three planes, or show one in 3D with the anatomy just in front of it."),
    }
    shared.send_if_changed(&scene.slice_or_usual(), slice, |slice| Edit::SetSlice(Some(slice)));
}

fn look(ui: &mut Ui, scene: &Scene, shared: &mut Shared, slice: &mut Slice) {
    let volume = scene.volume_at(slice.volume);
    if shared.loading.choices.len() > 1 || scene.second.is_some() {
        let loaded =
            std::iter::once(&scene.volume).chain(scene.second.as_ref().map(|second| &second.volume)).enumerate();
        let loaded: Vec<_> = loaded.map(|(index, volume)| (volume.title.as_str(), Ok(index))).collect();
        let others =
            shared.loading.choices.iter().filter(|choice| loaded.iter().all(|(title, _)| *title != choice.title));
        let options: Vec<_> = others.map(|choice| (choice.title.as_str(), Err(&choice.request))).collect();
        match menu(ui, "Slice of", &volume.title, loaded.iter().chain(&options).copied()) {
            Some(Ok(index)) if index != slice.volume => {
                (slice.volume, (slice.window, slice.colors)) = (index, Slice::look_for(&scene.volume_at(index).scan))
            }
            Some(Err(request)) => _ = shared.edits.write(Edit::OpenForSlice(request.clone())),
            _ => {}
        }
    }
    let scan = &volume.scan;
    if scan.is_hounsfield() {
        let windows = CT_WINDOWS.map(|(name, level, width)| (name, [level - width / 2.0, level + width / 2.0]));
        let current = windows.iter().find(|(_, window)| *window == slice.window).map_or("Custom", |(name, _)| name);
        slice.window = menu(ui, "Window", current, windows).unwrap_or(slice.window);
    }
    let ([least, most], (zero, bright)) = (scan.voxels.range(), scan.zero_and_bright());
    range_sliders(
        ui,
        ["Low end", "High end"],
        &mut slice.window,
        least..=most.min(zero + 5.0 * bright),
        &scan.meaning.unit,
    );
    let current = COLOR_MAPS.iter().find(|(_, colors)| *colors == slice.colors).map_or("", |(name, _)| name);
    slice.colors = menu(ui, "Colours", current, COLOR_MAPS).unwrap_or(slice.colors);
    effect(ui, ("Slab MIP", "The greatest value within this thickness"), &mut slice.slab, 10.0, 1.0..=60.0, "mm");
}

fn place(ui: &mut Ui, scene: &Scene, shared: &mut Shared, slice: &mut Slice) {
    let scan = &scene.volume_at(slice.volume).scan;
    section(ui, "Plane");
    let mut plane = slice.plane;
    plane_controls(ui, &mut plane, scan);
    slice.move_to(plane);
    if slice.outline(scan).is_empty() {
        return caution(ui, "The slice is outside the scan.");
    }
    if shared.headset.is_on {
        return;
    }
    ui.columns(2, |columns| {
        if choice(&mut columns[0], "Face the slice", false).clicked() {
            shared.edits.write_batch(slice.faced_from(scene.camera.position, scan).map(Edit::SetCamera));
        }
        let drawing = &mut shared.state.draws_outline;
        let label = if *drawing {
            "Finish outline"
        } else if slice.polygon.is_empty() {
            "Draw outline"
        } else {
            "Remove outline"
        };
        if choice(&mut columns[1], label, *drawing)
            .on_hover_text("Click its corners on the slice in the 3D view")
            .clicked()
        {
            let (starts, keeps) = (!*drawing && slice.polygon.is_empty(), *drawing && slice.has_polygon());
            if !keeps {
                slice.polygon.clear();
            }
            *drawing = starts;
        }
    });
}

fn context(ui: &mut Ui, shared: &mut Shared, slice: &mut Slice) {
    section(ui, "Anatomy in front");
    if let Some(index) = choices(ui, 3, CONTEXTS.map(|(label, tip, context)| (label, tip, context == slice.context))) {
        slice.context = CONTEXTS[index].2;
    }
    if slice.context == Context::None {
        return;
    }
    slider(ui, "Strength", &mut slice.fusion, 0.0..=1.0, "");
    advanced(ui, |ui| depth(ui, shared, slice));
}

fn depth(ui: &mut Ui, shared: &mut Shared, slice: &mut Slice) {
    let rules = [
        ("First peak", Depth::FirstPeak),
        ("Second peak", Depth::SecondPeak),
        ("Last peak", Depth::LastPeak),
        ("Percentile", Depth::Percentile(50.0)),
        ("By hand", Depth::Millimetres(shared.occlusion.depth.unwrap_or(30.0))),
    ];
    let current = rules
        .iter()
        .find(|(_, rule)| std::mem::discriminant(rule) == std::mem::discriminant(&slice.depth))
        .map_or("", |(name, _)| name);
    slice.depth = menu(ui, "Depth", current, rules).unwrap_or(slice.depth);
    match &mut slice.depth {
        Depth::Percentile(percent) => slider(ui, "Percentile", percent, 0.0..=100.0, "%"),
        Depth::Millimetres(depth) => slider(ui, "Millimetres", depth, 1.0..=200.0, "mm"),
        _ => {}
    }
    let (response, painter) = ui.allocate_painter(egui::vec2(ui.available_width(), 96.0), egui::Sense::click());
    slice.depth = occlusion_plot::show(&response, &painter, &shared.occlusion, slice.context).unwrap_or(slice.depth);
}
