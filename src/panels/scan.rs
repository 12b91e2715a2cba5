//! The head of the panels: what is open, and how to open something else.

use bevy_egui::egui::{self, RichText, Ui};

use super::{Browse, Shared, theme, widgets};
use crate::scan::phantom;
use crate::scene::recent::Entry;
use crate::scene::{Edit, Request, Scene};

pub fn show(ui: &mut Ui, scene: Option<&Scene>, shared: &mut Shared, can_browse: bool) {
    ui.columns(3, |columns| {
        let buttons = [
            ("Open folder", "A folder of DICOM files", Browse::Folder),
            ("Open file", "A NIfTI, NRRD, MetaImage or scene file", Browse::File),
        ];
        for (ui, (label, tip, browse)) in columns.iter_mut().zip(buttons) {
            if !can_browse {
                ui.disable();
            }
            if widgets::choice(ui, label, false)
                .on_hover_text(format!("{tip}. You can also drop it on the window."))
                .clicked()
            {
                shared.state.browse = Some(browse);
            }
        }
        egui::Popup::menu(&widgets::choice(&mut columns[2], "Recent", false)).show(|ui| recent(ui, shared));
    });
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

fn recent(ui: &mut Ui, shared: &mut Shared) {
    ui.set_width(290.0);
    ui.spacing_mut().interact_size.y = 28.0;
    let named = |entry: &Entry| match entry.path.file_name().unwrap_or_default().to_string_lossy() {
        name if entry.title.starts_with(&*name) => entry.title.clone(),
        name => format!("{name}: {}", entry.title),
    };
    let entries = shared.recent.entries.iter().map(|entry| (named(entry), entry.request()));
    for (label, request) in entries.chain([("Built-in phantom".into(), Request::of(phantom::PATH))]) {
        if ui.add(egui::Button::new(label).truncate()).clicked() {
            shared.edits.write(Edit::Open(request));
        }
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
        widgets::caution(ui, warning);
    }
}
