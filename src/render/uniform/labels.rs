//! The labels' part of the uniform.

use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;

use crate::render::textures::Textures;
use crate::scan::limits::MAX_LABELS;
use crate::scene::Scene;

/// Further apart, the taps of a normal would miss thin structures.
const LONGEST_STRIDE: f64 = 4.0;

#[derive(ShaderType, Clone)]
pub struct LabelsUniform {
    palette: [Vec4; MAX_LABELS + 1],
    stride: Vec3,
    peeled: f32,
    through: f32,
    map: i32,
}

impl LabelsUniform {
    pub fn new(scene: &Scene, textures: &Textures) -> Self {
        let (palette, spacing) = (scene.labels.palette(), textures.scan.grid.spacing);
        let peeled = scene.peel_label().and_then(|peeled| scene.labels.list.iter().position(|label| label == peeled));
        Self {
            palette: std::array::from_fn(|number| palette.get(number).copied().unwrap_or_default()),
            stride: (spacing.max_element() / spacing).map(|ratio| ratio.round().min(LONGEST_STRIDE)).as_vec3(),
            peeled: peeled.map_or(0.0, |index| index as f32 + 1.0),
            through: scene.render.labels_through,
            map: textures.recipe.maps.len() as i32,
        }
    }
}
