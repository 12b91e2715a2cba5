//! Depth peeling's part of the uniform.

use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;

use crate::render::tables::Entries;
use crate::render::textures::Textures;
use crate::scene::{Layer, Scene, Unpeeled};

/// In entries: far beyond any value, and yet safe to do sums with.
const UNREACHABLE: f32 = 1e12;

#[derive(ShaderType, Clone, Default)]
pub struct PeelUniform {
    threshold: f32,
    sense: f32,
    noise: f32,
    reach: f32,
    lowest: f32,
    layer: f32,
    least_layer: f32,
    keep: f32,
    hide: u32,
    map: i32,
    front_table: i32,
    front_map: i32,
    probe: Vec4,
}

impl PeelUniform {
    pub fn new(scene: &Scene, textures: &Textures) -> Self {
        let Some((peel, crossing)) = scene.peel.as_ref().zip(scene.crossing()) else { return Self::default() };
        let (voxels, recipe) = (&scene.scan().voxels, &textures.recipe);
        let entries = Entries::of(voxels);
        let by_label = recipe.peel_label.is_some();
        let per_value = if by_label { 1.0 } else { entries.per_value(voxels) };
        let in_entries = |value| if by_label { value } else { entries.of_value(value, voxels) };
        let threshold = crossing.threshold.map_or(crossing.sense * UNREACHABLE, in_entries);
        let (least_layer, layer) = match crossing.layer {
            Layer::Nth(number) => (number.into(), number.into()),
            Layer::Last => (1.0, f32::MAX),
        };
        Self {
            threshold: threshold.clamp(-UNREACHABLE, UNREACHABLE),
            sense: crossing.sense,
            noise: crossing.noise * per_value,
            reach: crossing.reach.unwrap_or(0.0) * per_value,
            lowest: -1.01 * crossing.margin() * per_value,
            layer,
            least_layer,
            keep: peel.keep,
            hide: (peel.unpeeled == Unpeeled::Hide).into(),
            map: recipe.crossing_map as i32,
            front_table: recipe.front_table as i32,
            front_map: recipe.front_map as i32,
            probe: peel.probe.map_or(Vec4::ZERO, |index| Vec4::AXES[index]),
        }
    }
}
