//! Opening files from the window: a dialog, and drag and drop.

use bevy::prelude::*;
use bevy_egui::{EguiContext, PrimaryEguiContext};
use egui_file_dialog::FileDialog;

use crate::panels::PanelState;
use crate::scene::{Edit, Request};

pub fn show(
    mut context: Single<&mut EguiContext, With<PrimaryEguiContext>>,
    mut dialog: Local<Option<FileDialog>>,
    mut state: ResMut<PanelState>,
    mut edits: MessageWriter<Edit>,
) {
    if std::mem::take(&mut state.wants_browser) {
        let new = || {
            FileDialog::new().title("Choose a DICOM folder, a NIfTI file or a scene file").show_new_folder_button(false)
        };
        // The only mode in which both files and folders can be chosen.
        dialog.get_or_insert_with(new).pick_multiple();
    }
    let Some(dialog) = &mut *dialog else { return };
    dialog.update(context.get_mut());
    if let Some(paths) = dialog.take_picked_multiple().filter(|paths| !paths.is_empty()) {
        edits.write(Edit::Open(Request { paths, volume: None }));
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
