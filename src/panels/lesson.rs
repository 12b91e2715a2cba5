//! Playing a lesson or a recording, and handing one out.

use bevy_egui::egui::{self, Ui};

use super::widgets::{caution, checkbox, choice, choices, note, section, slider};
use super::{Export, Shared, authoring, card};
use crate::scene::parcel::FACE_WARNING;
use crate::scene::{Edit, Request, Scene, lesson};
use crate::teach::Role;

pub fn show(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    if shared.teaching.watched().is_some() {
        replay(ui, shared);
        return card::show(ui, scene, shared);
    }
    steps(ui, scene, shared);
    if shared.state.edits_lesson {
        authoring::show(ui, scene, shared);
    } else {
        card::show(ui, scene, shared);
        if let Some(person) = shared.teaching.scores.people.iter().find(|own| own.token.is_empty()) {
            note(ui, &format!("You have {} of {} right.", person.score(), person.answers.len()));
        }
    }
    let label = if scene.lesson.steps.is_empty() { "Make a lesson" } else { "Edit the lesson" };
    if choice(ui, if shared.state.edits_lesson { "Stop editing" } else { label }, false).clicked() {
        shared.state.edits_lesson ^= true;
        shared.teaching.is_placing = false;
    }
    hand_out(ui, scene, shared);
    if !shared.state.edits_lesson {
        section(ui, "Lessons on the phantom");
        for (path, title, _) in lesson::BUILT_IN {
            shared.edits.write_batch(choice(ui, title, false).clicked().then(|| Edit::Open(Request::of(path))));
        }
    }
}

/// The buttons that go through the lesson, if there is one. They come first, so that no text moves them.
pub fn steps(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    let teaching = &mut *shared.teaching;
    let Some(step) = teaching.step(scene) else {
        if !scene.lesson.steps.is_empty() && choice(ui, "Play the lesson", true).clicked() {
            teaching.start_again(scene);
        }
        return;
    };
    let is_last = step + 1 == scene.lesson.steps.len();
    let buttons = [
        ("Back", "Page Up", false),
        ("This view", "Back to the step's own view", false),
        (if is_last { "Finish" } else { "Next" }, "Page Down", true),
    ];
    match choices(ui, 3, buttons) {
        Some(2) if is_last => teaching.stand_at(None),
        Some(button) => teaching.go_to((step + button).saturating_sub(1), scene),
        None => {}
    }
}

pub fn follow_switch(ui: &mut Ui, shared: &mut Shared) {
    let mut follows = !shared.teaching.looks_around;
    checkbox(ui, "Follow the teacher's view", &mut follows).on_hover_text("Untick it, or drag, to look around alone");
    shared.teaching.looks_around = !follows;
}

fn replay(ui: &mut Ui, shared: &mut Shared) {
    let Role::Replay(replay) = &mut shared.teaching.role else { return };
    let length = replay.length();
    slider(ui, "Time", &mut replay.seconds, 0.0..=length.max(0.1), "s");
    match choices(
        ui,
        2,
        [
            (if replay.is_playing() { "Pause" } else { "Play" }, "", true),
            ("Close it", "The scene stays as it is now", false),
        ],
    ) {
        Some(0) => replay.set_playing(!replay.is_playing()),
        Some(_) => shared.teaching.role = Role::Alone,
        None => {}
    }
    follow_switch(ui, shared);
}

fn hand_out(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    section(ui, "Hand out");
    let lack = scene.lesson.lack(scene);
    ui.columns(2, |columns| {
        let is_ready = lack.is_none() && !shared.exporting.is_busy();
        let export = columns[0].add_enabled_ui(is_ready, |ui| choice(ui, "Export lesson…", false)).inner;
        let export = export.on_hover_text("One file, with the scan inside");
        if export
            .on_disabled_hover_text(format!("Not yet: {}", lack.unwrap_or("an export is running".into())))
            .clicked()
        {
            shared.ask_to_export(Export::Lesson);
        }
        let is_recording = shared.teaching.recorder.is_some();
        let record = choice(&mut columns[1], if is_recording { "Stop recording" } else { "Record…" }, is_recording);
        match record.on_hover_text("All that you do, with your head, hands and pointer").clicked() {
            true if is_recording => shared.teaching.stop_recording(),
            true => shared.ask_to_export(Export::Recording),
            false => {}
        }
    });
    export_scores(ui, shared);
    if !scene.scan().meaning.synthetic {
        caution(ui, FACE_WARNING);
    }
}

pub fn export_scores(ui: &mut Ui, shared: &mut Shared) {
    if shared.teaching.scores.has_answers() && choice(ui, "Export scores…", false).clicked() {
        shared.ask_to_export(Export::Scores);
    }
}

/// Always in sight, since it must not be forgotten.
pub fn show_recording(ui: &mut Ui, shared: &Shared) {
    if let Some(seconds) = shared.teaching.recorder.as_ref().map(|own| own.seconds() as u32) {
        let text = format!("{}  Recording   {}:{:02}", egui_phosphor::regular::RECORD, seconds / 60, seconds % 60);
        ui.colored_label(egui::Color32::LIGHT_RED, text);
    }
}
