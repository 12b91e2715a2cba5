//! A follow-up's visits in a row: going from one to another, and drawing a box by hand.

use bevy::prelude::*;

use super::hands::Hand;
use crate::scene::{Scene, box_span, in_patient};

/// The width of the whole row when it is brought before the wearer, and how far ahead and to the right, in metres.
const WIDTH: f32 = 1.0;
pub const OFFSET: Vec3 = Vec3::new(0.08, -0.1, -0.75);
/// A box is at least this many millimetres each way, so that a hand need not leave one plane.
const THINNEST: f32 = 10.0;

/// The visit that a hand is in, or else the first on its ray.
pub fn visit_at(scene: &Scene, hand: &Hand) -> Option<usize> {
    let distance = |own: &Scene| {
        let (placement, bounds @ [low, high]) = (own.room_from_patient(), own.scan().grid.patient_bounds());
        let touch = in_patient(&placement, hand.touch);
        let along = || {
            box_span(
                bounds,
                in_patient(&placement, hand.ray().origin),
                placement.rotation.inverse() * *hand.ray().direction,
            )
        };
        // Those that hold the hand come first, and of them the one whose middle is nearest.
        Some(if touch.clamp(low, high) == touch { -1.0 / touch.distance(low.midpoint(high)) } else { along()?[0] })
    };
    let visits = if scene.is_side_by_side() { scene.of_all_visits() } else { Vec::new() };
    visits
        .iter()
        .filter_map(|own| Some((own.visit_index(), distance(own)?)))
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map(|(index, _)| index)
}

/// The scale at which the row fits before the wearer, and how far along it from its middle the scene's visit stands.
pub fn fitted(scene: &Scene) -> Option<(f32, f32)> {
    let count = scene.follow_up.as_ref().filter(|_| scene.is_side_by_side())?.visits.len() as f32;
    let pitch = scene.row_step().length() / scene.room.scale;
    let scale = (WIDTH / (count * pitch)).clamp(crate::scene::Room::SCALES[0], 1.0);
    Some((scale, (scene.visit_index() as f32 - (count - 1.0) / 2.0) * pitch * scale))
}

/// Between two points. A side that is much too thin is made as long as the middle one.
pub fn spanned([from, to]: [Vec3; 2]) -> [Vec3; 2] {
    let size = (to - from).abs();
    let middle = (size.element_sum() - size.min_element() - size.max_element()).max(THINNEST);
    let size = Vec3::select(size.cmplt(Vec3::splat((middle / 3.0).max(THINNEST))), Vec3::splat(middle), size);
    [from.midpoint(to) - size / 2.0, from.midpoint(to) + size / 2.0]
}
