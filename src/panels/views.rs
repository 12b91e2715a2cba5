//! Bookmarks.

use bevy_egui::egui::{self, Ui};
use egui_phosphor::regular as icons;

use super::Shared;
use super::widgets::{choice, note, traced};
use crate::scene::{Bookmark, Edit, Scene};

pub fn show(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    if choice(ui, "Bookmark this view", false).clicked() {
        shared.add_bookmark(scene);
    }
    note(
        ui,
        "A bookmark keeps the camera, the look, probes, peeling, the slice and the cuts. Export makes a video that visits them in turn.",
    );
    let (mut bookmarks, mut moved, mut removed) = (scene.bookmarks.to_vec(), None, None);
    for (index, bookmark) in bookmarks.iter_mut().enumerate() {
        ui.horizontal(|ui| {
            if traced(&format!("Go to view {}", index + 1), ui.button("Go")).clicked() {
                shared.edits.write(Edit::GoToBookmark(index));
            }
            ui.add(
                egui::TextEdit::singleline(&mut bookmark.name)
                    .char_limit(80)
                    .desired_width(ui.available_width() - 122.0),
            );
            if ui.button(icons::CAMERA).on_hover_text("Replace it with the present view").clicked() {
                *bookmark = Bookmark::of(scene, bookmark.name.clone());
            }
            if ui
                .add_enabled(index > 0, egui::Button::new(icons::ARROW_UP))
                .on_hover_text("Earlier in the tour")
                .clicked()
            {
                moved = Some(index);
            }
            if ui.button(icons::TRASH).on_hover_text("Remove").clicked() {
                removed = Some(index);
            }
        });
    }
    moved.into_iter().for_each(|index| bookmarks.swap(index - 1, index));
    removed.map(|index| bookmarks.remove(index));
    shared.send_if_changed(&scene.bookmarks.0, bookmarks, Edit::SetBookmarks);
}

impl Shared<'_> {
    pub fn add_bookmark(&mut self, scene: &Scene) {
        let seen = Scene { camera: self.viewer(scene), ..scene.clone() };
        let new = Bookmark::of(&seen, format!("View {}", scene.bookmarks.len() + 1));
        self.edits.write(Edit::SetBookmarks(scene.bookmarks.iter().cloned().chain([new]).collect()));
    }
}
