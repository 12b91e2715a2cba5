//! The head of the panels: what is open, and how to open something else.

use bevy_egui::egui::{self, RichText, Ui};

use super::{Browse, Shared, theme, widgets};
use crate::scan::phantom;
use crate::scene::{Edit, Request, Scene};

pub fn show(ui: &mut Ui, scene: Option<&Scene>, shared: &mut Shared) {
    let buttons = [
        ("Open folder", "A folder of DICOM files. You can also drop it on the window.", false),
        ("Open file", "A NIfTI file or a scene file. You can also drop it on the window.", false),
        ("Phantom", "The built-in synthetic torso", false),
    ];
    match widgets::choices(ui, 3, buttons) {
        Some(0) => shared.state.browse = Some(Browse::Folder),
        Some(1) => shared.state.browse = Some(Browse::File),
        Some(_) => _ = shared.edits.write(Edit::Open(Request::of(phantom::PATH))),
        None => {}
    }
    if let Some(report) = shared.loading.report() {
        ui.horizontal(|ui| {
            ui.add(egui::ProgressBar::new(report.share).text(report.stage).desired_width(ui.available_width() - 70.0));
            if ui.button("Cancel").clicked() {
                shared.loading.cancel();
            }
        });
    }
    if let Some(scene) = scene {
        describe(ui, scene, shared);
    }
}

fn describe(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    let (scan, title) = (scene.scan(), &scene.volume.title);
    if shared.loading.choices.len() > 1 {
        egui::ComboBox::from_id_salt("volume").selected_text(title).width(ui.available_width()).truncate().show_ui(
            ui,
            |ui| {
                for choice in &shared.loading.choices {
                    if ui.selectable_label(choice.title == *title, &choice.title).clicked() {
                        shared.edits.write(Edit::Open(choice.request.clone()));
                    }
                }
            },
        );
    } else {
        ui.add(egui::Label::new(RichText::new(title).heading()).truncate());
    }
    let (size, spacing) = (scan.grid.size, scan.grid.spacing);
    let voxel = if scan.meaning.unplaced {
        String::new()
    } else {
        format!(" of {:.2} × {:.2} × {:.2} mm", spacing.x, spacing.y, spacing.z)
    };
    ui.label(RichText::new(format!("{} × {} × {} voxels{voxel}", size.x, size.y, size.z)).small().weak());
    if scan.meaning.synthetic {
        ui.label(RichText::new("Synthetic: not a real patient").color(theme::CAUTION));
    }
    for warning in &scan.meaning.warnings {
        ui.label(RichText::new(format!("⚠ {warning}")).small().color(theme::CAUTION));
    }
}
