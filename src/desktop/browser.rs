//! Opening files from the window: a dialog, and drag and drop.

use bevy::prelude::*;
use bevy_egui::{EguiContext, PrimaryEguiContext, egui};
use egui_file_dialog::FileDialog;

use crate::panels::{Browse, PanelState};
use crate::scene::{Edit, Request};

pub fn show(
    mut context: Single<&mut EguiContext, With<PrimaryEguiContext>>,
    mut dialog: Local<Option<FileDialog>>,
    mut state: ResMut<PanelState>,
    mut edits: MessageWriter<Edit>,
) {
    if let Some(browse) = state.browse.take() {
        let new =
            || FileDialog::new().show_new_folder_button(false).anchor(egui::Align2::CENTER_CENTER, egui::Vec2::ZERO);
        let dialog = dialog.get_or_insert_with(new);
        match browse {
            Browse::Folder => dialog.pick_directory(),
            Browse::File => dialog.pick_file(),
        }
    }
    let Some(dialog) = &mut *dialog else { return };
    dialog.update(context.get_mut());
    if let Some(path) = dialog.take_picked() {
        edits.write(Edit::Open(Request::of(path)));
    }
}

pub fn open_dropped_files(mut drops: MessageReader<FileDragAndDrop>, mut edits: MessageWriter<Edit>) {
    let dropped = drops.read().filter_map(|drop| match drop {
        FileDragAndDrop::DroppedFile { path_buf, .. } => Some(path_buf.clone()),
        _ => None,
    });
    let paths: Vec<_> = dropped.collect();
    if !paths.is_empty() {
        edits.write(Edit::Open(Request { paths, volume: None }));
    }
}
