//! The second volume's part of the uniform, and that of counting visibility.

use bevy::prelude::*;
use bevy::render::render_resource::ShaderType;

use crate::analysis::binning::FULL_BINS;
use crate::render::tables::Entries;
use crate::render::textures::Textures;
use crate::scene::{Drawing, Scene};

#[derive(ShaderType, Clone, Default)]
pub struct SecondUniform {
    voxel_from_patient: Mat4,
    size: Vec3,
    box_low: Vec3,
    box_high: Vec3,
    entry_from_texel: Vec2,
    entries: i32,
    first_entry: i32,
    map: i32,
    density: f32,
    strength: f32,
    stride: f32,
    shade_from_texel: Vec2,
    colors: [Vec4; 5],
    overlay: f32,
}

impl SecondUniform {
    pub fn new(scene: &Scene, textures: &Textures, step_scale: f32) -> Self {
        let Some((second, uploaded)) = scene.second.as_ref().zip(textures.second.as_ref()) else {
            return Self::default();
        };
        let (fusion, grid, voxels) = (&second.fusion, &uploaded.grid, &second.volume.scan.voxels);
        let (entries, [box_low, box_high]) = (Entries::of(voxels), grid.drawn_box());
        let [black, white] = fusion.window.map(|value| voxels.level_of_value(value) / f64::from(u16::MAX));
        // Among the first it is thinned sample by sample, and over it as a picture.
        let (density, strength) = match scene.second_drawing() {
            Some((_, Drawing::Over | Drawing::MipOver)) => (1.0, fusion.strength),
            _ => (fusion.strength, 1.0),
        };
        Self {
            voxel_from_patient: grid.voxel_from_patient().into(),
            size: grid.size.as_vec3(),
            box_low,
            box_high,
            entry_from_texel: entries.of_texel(),
            entries: entries.count as i32,
            first_entry: textures.second_entry as i32,
            map: textures.recipe.second_map as i32,
            density,
            strength,
            stride: (grid.spacing.min_element() as f32 / 3.0 / scene.step() / step_scale.sqrt()).floor().max(1.0),
            shade_from_texel: Vec2::new(black as f32, (white - black).recip() as f32),
            colors: fusion.colors.stops().map(|color| color.extend(1.0)),
            overlay: fusion.overlay,
        }
    }
}

#[derive(ShaderType, Clone, Default)]
pub struct CountingUniform {
    bins_per_entry: Vec2,
    pub units: f32,
    table: i32,
    map: i32,
}

impl CountingUniform {
    pub fn new(scene: &Scene, textures: &Textures) -> Self {
        let per_entry =
            |index| FULL_BINS as f32 / (Entries::of(&scene.volume_at(index).scan.voxels).count - 1).max(1) as f32;
        let (table, map) = (textures.recipe.occlusion_table as i32, textures.recipe.region_map as i32);
        Self { bins_per_entry: [0, 1].map(per_entry).into(), units: 0.0, table, map }
    }
}
