//! The scalpel, the table, the crop box and the clipping planes.

use bevy_egui::egui::Ui;

use super::Shared;
use super::widgets::{checkbox, choice, choices, note, numbered, plane_controls, range_sliders, section, switch};
use crate::scene::{Clipping, Crop, Edit, Plane, Scene};

const SIDES: [[&str; 2]; 3] = [["Right", "Left"], ["Front", "Back"], ["Feet", "Head"]];
const SLAB_MM: f32 = 40.0;

pub fn show(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    let (mut clipping, bounds) = (scene.clipping.clone(), scene.scan().grid.patient_bounds());
    scalpel(ui, &mut clipping, shared);
    section(ui, "Table and box");
    let mut lacks_table = scene.scan().meaning.lacks_table;
    if scene.scan().is_hounsfield() && checkbox(ui, "Remove the scanner's table", &mut lacks_table).changed() {
        shared.edits.write(Edit::RemoveTable(lacks_table));
    }
    switch(ui, "Crop box", &mut clipping.crop, Crop { corners: bounds });
    if let Some(Crop { corners: [low, high] }) = &mut clipping.crop {
        for (axis, labels) in SIDES.into_iter().enumerate() {
            let mut ends = [low[axis], high[axis]];
            range_sliders(ui, labels, &mut ends, bounds[0][axis]..=bounds[1][axis], "mm");
            [low[axis], high[axis]] = ends;
        }
    }

    section(ui, "Clipping planes");
    let across_view = Plane { point: scene.camera.target, normal: -shared.viewer(scene).forward() };
    match choices(
        ui,
        2,
        [("Add plane", "Removes the near half", false), ("Add slab", "Keeps a layer across the view", false)],
    ) {
        Some(0) => clipping.planes.push(across_view),
        Some(_) => clipping.planes.extend(
            [across_view, Plane { normal: -across_view.normal, ..across_view }]
                .map(|plane| plane.pushed(SLAB_MM / 2.0)),
        ),
        None => {}
    }
    let count = clipping.planes.len().min(Clipping::MOST_PLANES);
    if count == 0 {
        note(ui, "A plane removes everything on one side of it.");
    } else {
        let selected = if count > scene.clipping.planes.len() { count - 1 } else { shared.state.clip.min(count - 1) };
        shared.state.clip = numbered(ui, count, Clipping::MOST_PLANES, selected).unwrap_or(selected);
        plane_controls(ui, &mut clipping.planes[selected], scene.scan());
        match choices(ui, 2, [("Other side", "", false), ("Remove", "", false)]) {
            Some(0) => clipping.planes[selected].normal *= -1.0,
            Some(_) => _ = clipping.planes.remove(selected),
            None => {}
        }
    }
    shared.send_if_changed(&scene.clipping, clipping, Edit::SetClipping);
}

fn scalpel(ui: &mut Ui, clipping: &mut Clipping, shared: &mut Shared) {
    section(ui, "Scalpel");
    if shared.headset.is_on {
        note(ui, "Its outline is drawn with the mouse, outside VR.");
    } else {
        let chosen = shared.state.scalpel;
        if let Some(index) = choices(
            ui,
            2,
            [
                ("Cut out", "Removes what you draw around", chosen == Some(false)),
                ("Keep only", "Removes all the rest", chosen == Some(true)),
            ],
        ) {
            shared.state.scalpel = Some(index == 1).filter(|&keeps| Some(keeps) != chosen);
        }
        note(ui, "Draw around it in the 3D view. The cut goes right through. Slices stay whole.");
    }
    if !clipping.cuts.is_empty() && choice(ui, "Put it all back", false).clicked() {
        clipping.cuts.clear();
    }
}
