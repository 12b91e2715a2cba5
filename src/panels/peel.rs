//! Depth peeling and its ready setups.

use bevy_egui::egui::{RichText, Ui};

use super::widgets::{advanced, choices, effect, menu, note, own_transfer, section, slider, switch};
use super::{Shared, theme};
use crate::scene::{Edit, Layer, Mode, Peel, Scene, Unpeeled, When};

const BY_VALUE: &str = "A value";
const LAYERS: [(&str, Layer); 4] =
    [("1st", Layer::Nth(1)), ("2nd", Layer::Nth(2)), ("3rd", Layer::Nth(3)), ("Last", Layer::Last)];

pub fn show(ui: &mut Ui, scene: &Scene, shared: &mut Shared) {
    let mut peel = scene.peel.clone();
    setups(ui, scene, shared, &mut peel);
    super::look::flight_switch(ui, scene, shared);
    switch(ui, "Peel through walls", &mut peel, Peel::default());
    match &mut peel {
        Some(peel) => {
            if !scene.labels.list.is_empty() {
                let names = scene.labels.list.iter().map(|label| (label.look.name.as_str(), Some(&label.look.name)));
                let chosen = menu(
                    ui,
                    "Peel at",
                    peel.label.as_deref().unwrap_or(BY_VALUE),
                    [(BY_VALUE, None)].into_iter().chain(names),
                );
                peel.label = chosen.map_or(peel.label.clone(), Option::<&String>::cloned);
            }
            side(ui, peel);
            if peel.label.is_none() {
                threshold(ui, scene, peel);
            }
            let selected = shared.state.selected_probe(scene);
            if switch(ui, "Peel only inside the probe", &mut peel.probe, selected).changed() && scene.probes.is_empty()
            {
                shared.add_probe(scene, None);
            }
            advanced(ui, |ui| {
                layer(ui, peel);
                remainder(ui, scene, shared, peel);
            });
        }
        None => note(ui, "Peeling looks into a joint or a hollow organ through its wall. Start with a setup."),
    }
    shared.send_if_changed(&scene.peel, peel, Edit::SetPeel);
}

fn setups(ui: &mut Ui, scene: &Scene, shared: &mut Shared, peel: &mut Option<Peel>) {
    let scan = scene.scan();
    let setups: Vec<_> = shared.presets.iter().filter(|preset| preset.is_setup() && preset.suits(scan)).collect();
    let is_on = |index: usize| scene.peel.is_some() && setups[index].transfer_for(scan) == scene.transfer;
    let items =
        setups.iter().enumerate().map(|(index, setup)| (setup.title.as_str(), setup.advice.as_str(), is_on(index)));
    if let Some(setup) = choices(ui, 2, items).map(|index| setups[index]) {
        shared.edits.write(Edit::SetTransfer(setup.transfer_for(scan)));
        shared.edits.write(Edit::SetRender(scene.render.in_mode(Mode::Composite, scan)));
        let probe = peel.as_ref().and_then(|peel| peel.probe);
        *peel = setup.peel_for(scan).map(|peel| Peel { probe, ..peel });
    }
    if let Some(index) = (0..setups.len()).find(|&index| is_on(index)) {
        note(ui, &setups[index].advice);
    }
}

fn side(ui: &mut Ui, peel: &mut Peel) {
    let [above, below] = match peel.label {
        Some(_) => [("Into the label", ""), ("Out of it", "")],
        None => [("Into brighter", "Contrast in a joint or a ureter"), ("Into darker", "The gap in a fracture")],
    };
    let sides = [(above.0, above.1, peel.when == When::Above), (below.0, below.1, peel.when == When::Below)];
    if let Some(side) = choices(ui, 2, sides) {
        peel.when = [When::Above, When::Below][side];
    }
}

fn threshold(ui: &mut Ui, scene: &Scene, peel: &mut Peel) {
    let scan = scene.scan();
    let ([least, most], unit, crossing) =
        (scan.voxels.range(), &scan.meaning.unit, peel.crossing(&scene.transfer, scan));
    let shown = crossing.threshold.unwrap_or(most);
    let (mut threshold, mut automatic) = (shown, peel.threshold.is_none());
    slider(ui, "Threshold", &mut threshold, least..=most, unit);
    let toggled = ui.checkbox(&mut automatic, "Just beyond the visible tissue").changed();
    if toggled || threshold != shown {
        peel.threshold = (!toggled || !automatic).then_some(threshold);
    }
    if !crossing.is_reached(scan) {
        let why = if crossing.threshold.is_none() {
            "This preset has no clear values on that side"
        } else {
            "No voxel reaches the threshold"
        };
        ui.label(RichText::new(format!("{why}, so nothing is peeled.")).small().color(theme::CAUTION));
    }
    let span = (scan.statistics.bright - least).max(f32::MIN_POSITIVE);
    let tip = "Also peels where the values come this near to the threshold, as in a gap too thin for the scanner";
    effect(ui, ("Close holes", tip), &mut peel.close_holes, span / 12.0, 0.0..=span / 3.0, unit);
}

fn layer(ui: &mut Ui, peel: &mut Peel) {
    if let Some(layer) = choices(
        ui,
        4,
        LAYERS.map(|(name, layer)| (name, "The crossing at which a ray starts afresh", layer == peel.layer)),
    ) {
        peel.layer = LAYERS[layer].1;
    }
    if let Layer::Nth(number @ 3..) = &mut peel.layer {
        let mut layer = f32::from(*number);
        slider(ui, "Crossing", &mut layer, 3.0..=20.0, "");
        *number = layer.round().clamp(1.0, 1000.0) as u16;
    }
}

fn remainder(ui: &mut Ui, scene: &Scene, shared: &mut Shared, peel: &mut Peel) {
    section(ui, "What stays");
    slider(ui, "Of the front", &mut peel.keep, 0.0..=1.0, "");
    if peel.keep > 0.0 {
        own_transfer(ui, "Its look", &mut peel.transfer, scene, &shared.presets);
    }
    let mut show = peel.unpeeled == Unpeeled::Show;
    ui.checkbox(&mut show, "Tissue where nothing is peeled");
    peel.unpeeled = if show { Unpeeled::Show } else { Unpeeled::Hide };
}
