//! The measuring tools, and the list of what has been measured.

use bevy_egui::egui::{self, Ui};
use egui_phosphor::regular as icons;

use super::widgets::{choices, note, section, traced};
use super::{Shared, theme};
use crate::scene::{Edit, MarkKind, Marking, Scene};

pub const KINDS: [(MarkKind, &str, &str, &str); 5] = [
    (MarkKind::Distance, icons::RULER, "Distance", "Click both ends."),
    (MarkKind::Angle, icons::ANGLE, "Angle", "Click one arm, the corner, and the other arm."),
    (
        MarkKind::Curve,
        icons::BEZIER_CURVE,
        "Curve",
        "Click along it. Choose Curve again, or press Enter, to start another.",
    ),
    (MarkKind::Sphere, icons::SPHERE, "Sphere", "Click its centre, and then its edge."),
    (MarkKind::Pin, icons::MAP_PIN, "Pin", "Click the place, and name it below."),
];

pub fn icon_and_name(kind: MarkKind) -> (&'static str, &'static str) {
    KINDS.iter().find(|own| own.0 == kind).map_or(("", ""), |own| (own.1, own.2))
}

pub fn show(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    let marking = &mut shared.state.marking;
    if let Some(index) = choices(ui, 3, KINDS.map(|(kind, _, name, tip)| (name, tip, marking.kind == Some(kind)))) {
        *marking = Marking { kind: Some(KINDS[index].0), points: Vec::new() };
    }
    let how = KINDS.iter().find(|own| Some(own.0) == marking.kind).map_or("Choose a tool.", |own| own.3);
    let place = if shared.headset.is_on {
        "The trigger is the click, where the ray meets the anatomy."
    } else {
        "Click on a slice or on the anatomy. Drag a point to move it."
    };
    note(ui, &format!("{how} {place}"));
    if !shared.headset.is_on && super::widgets::choice(ui, "Show slices", shared.state.four_panes).clicked() {
        shared.state.four_panes ^= true;
    }
    if scene.marks.is_empty() {
        return;
    }
    section(ui, "Measured");
    let (mut marks, mut removed) = (scene.marks.clone(), None);
    for (index, mark) in marks.iter_mut().enumerate() {
        let ((icon, name), is_selected) = (icon_and_name(mark.kind), shared.state.mark == Some(index));
        let frame = egui::Frame::new()
            .fill(if is_selected { theme::SELECTED.gamma_multiply(0.6) } else { theme::WELL })
            .corner_radius(4)
            .inner_margin(6);
        frame.show(ui, |ui| {
            ui.horizontal(|ui| {
                if ui.button(icon).on_hover_text("Centres the view and the slices on it").clicked() {
                    shared.go_to(scene, mark.points[0]);
                    shared.state.mark = Some(index);
                }
                traced(
                    &format!("Name of mark {index}"),
                    ui.add(
                        egui::TextEdit::singleline(&mut mark.label)
                            .hint_text(name)
                            .char_limit(80)
                            .desired_width(ui.available_width() - 44.0),
                    ),
                );
                if traced(&format!("Remove mark {index}"), ui.button(icons::TRASH)).on_hover_text("Remove").clicked() {
                    removed = Some(index);
                }
            });
            mark.reading(scene).iter().skip(usize::from(!mark.label.is_empty())).for_each(|line| _ = ui.label(line));
        });
    }
    removed.map(|index| marks.remove(index));
    shared.send_if_changed(&scene.marks, marks, Edit::SetMarks);
}

impl Shared<'_> {
    pub fn place_mark(&mut self, scene: &Scene, point: glam::Vec3) {
        if let Some(marks) = self.state.marking.add(point, scene) {
            self.state.mark = Some(marks.len() - 1);
            self.edits.write(Edit::SetMarks(marks));
        }
    }
}
