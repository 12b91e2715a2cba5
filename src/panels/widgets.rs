//! Controls that several panels use.

use std::ops::RangeInclusive;

use bevy_egui::egui::{self, Response, RichText, Slider, SliderClamping, Ui};

const LABEL_WIDTH: f32 = 84.0;
const NUMBER_WIDTH: f32 = 78.0;

pub fn section(ui: &mut Ui, title: &str) {
    ui.add_space(6.0);
    ui.label(RichText::new(title.to_uppercase()).small().weak());
}

/// A button as wide as its column, lit while chosen.
pub fn choice(ui: &mut Ui, label: &str, chosen: bool) -> Response {
    ui.add_sized([ui.available_width(), 26.0], egui::Button::new(label).selected(chosen).truncate())
}

/// Rows of [`choice`]s, each with a label, a tooltip and whether it is lit. Gives the index of the one clicked.
pub fn choices<'a>(
    ui: &mut Ui,
    columns: usize,
    items: impl IntoIterator<Item = (&'a str, &'a str, bool)>,
) -> Option<usize> {
    let mut clicked = None;
    ui.columns(columns, |uis| {
        for (index, (label, tip, chosen)) in items.into_iter().enumerate() {
            let response = choice(&mut uis[index % columns], label, chosen);
            if if tip.is_empty() { response } else { response.on_hover_text(tip) }.clicked() {
                clicked = Some(index);
            }
        }
    });
    clicked
}

/// The range bounds what dragging gives. A value from a scene file may lie outside it, and stays as it is.
pub fn slider(ui: &mut Ui, label: &str, value: &mut f32, range: RangeInclusive<f32>, unit: &str) {
    ui.horizontal(|ui| {
        let label_size = egui::vec2(LABEL_WIDTH, ui.spacing().interact_size.y);
        ui.allocate_ui_with_layout(label_size, egui::Layout::left_to_right(egui::Align::Center), |ui| {
            ui.set_min_size(label_size);
            ui.label(label);
        });
        number_slider(ui, value, range, unit);
    });
}

fn number_slider(ui: &mut Ui, value: &mut f32, range: RangeInclusive<f32>, unit: &str) {
    ui.spacing_mut().slider_width = (ui.available_width() - NUMBER_WIDTH - ui.spacing().item_spacing.x).max(40.0);
    let decimals = (2.5 - (range.end() - range.start()).max(1e-6).log10()).max(0.0) as usize;
    let suffix = if unit.is_empty() || unit.len() > 3 { String::new() } else { format!(" {unit}") };
    let mut shown = *value;
    let slider = Slider::new(&mut shown, range).clamping(SliderClamping::Never).fixed_decimals(decimals).suffix(suffix);
    if ui.add(slider).changed() {
        *value = shown;
    }
}

/// A check box that turns a setting on, at `default`, and off.
pub fn switch<T>(ui: &mut Ui, label: &str, setting: &mut Option<T>, default: T) -> Response {
    let mut on = setting.is_some();
    let response = ui.checkbox(&mut on, label);
    if response.changed() {
        *setting = on.then_some(default);
    }
    response
}
