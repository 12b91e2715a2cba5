//! Two volumes along a ray, in even steps: the picture, and what each sample adds to it.

use glam::{UVec2, Vec3, Vec4, Vec4Swizzles};
use image::RgbImage;
use rayon::prelude::*;
use serde::Deserialize;

use super::Volume;
use super::scene::{Camera, Render, VolumeTable};

/// In millimetres from the eye, which the test volumes lie within.
const FARTHEST: f32 = 320.0;

#[derive(Deserialize)]
struct Scene {
    volume: [VolumeTable; 2],
    camera: Camera,
    render: Render,
    fusion: Fusion,
}

#[derive(Deserialize)]
struct Fusion {
    mixing: String,
}

/// One volume's part of one sample.
pub struct Seen {
    pub volume: usize,
    pub at: Vec3,
    pub value: f32,
    pub color: Vec3,
    /// Its share of the pixel.
    pub weight: f32,
}

/// `reduce` turns the samples of one ray into a result.
pub fn cast<T: Send>(text: &str, volumes: [&Volume; 2], size: UVec2, reduce: impl Fn(&[Seen]) -> T + Sync) -> Vec<T> {
    let scene: Scene = toml::from_str(text).expect("a scene with every setting given");
    let (camera, step) = (&scene.camera, scene.render.step);
    let forward = (camera.target - camera.position).normalize();
    let right = forward.cross(camera.up).normalize();
    let pixel_size = 2.0 * (camera.fov_y.to_radians() / 2.0).tan() / size.y as f32;
    let inverses = volumes.map(|volume| volume.patient_from_voxel.inverse());
    let layers: &[&[usize]] = if scene.fusion.mixing == "image" { &[&[1], &[0]] } else { &[&[0, 1]] };
    let pixel = |index: u32| {
        let offset = (UVec2::new(index % size.x, index / size.x).as_vec2() + 0.5 - size.as_vec2() / 2.0) * pixel_size;
        let direction = (forward + right * offset.x - right.cross(forward) * offset.y).normalize();
        let tissue = |volume: usize, at: Vec3| {
            let voxel = inverses[volume].transform_point3(at);
            let value = volumes[volume].trilinear(voxel);
            let is_inside = voxel.clamp(Vec3::ZERO, (volumes[volume].size - 1).as_vec3()) == voxel;
            let look =
                Some(scene.volume[volume].transfer.at(value, || 0.0)).filter(|look| is_inside && look.w > 0.0)?;
            let lit_by = if scene.fusion.mixing == "sample" { 0 } else { volume };
            let light = scene.render.shading.on().map_or((1.0, 0.0), |phong| {
                phong.light(
                    volumes[lit_by].gradient(inverses[lit_by].transform_point3(at), &inverses[lit_by]),
                    direction,
                )
            });
            let color = (look.xyz() * light.0 + light.1).min(Vec3::ONE);
            Some(Seen { volume, at, value, color, weight: -(1.0 - look.w).ln() * step })
        };
        let (mut seen, mut light) = (Vec::new(), 1.0);
        for (layer, index) in
            layers.iter().flat_map(|layer| (0..(FARTHEST / step) as u32).map(move |index| (layer, index)))
        {
            let at = camera.position + direction * (index as f32 + 0.5) * step;
            let parts: Vec<Seen> = layer.iter().filter_map(|&volume| tissue(volume, at)).collect();
            let depth: f32 = parts.iter().map(|part| part.weight).sum();
            seen.extend(
                parts.into_iter().map(|part| Seen { weight: light * -(-depth).exp_m1() * part.weight / depth, ..part }),
            );
            light *= (-depth).exp();
        }
        reduce(&seen)
    };
    (0..size.element_product()).into_par_iter().map(pixel).collect()
}

pub fn render(text: &str, volumes: [&Volume; 2], size: UVec2) -> RgbImage {
    let color = |seen: &[Seen]| seen.iter().map(|own| own.color.extend(1.0) * own.weight).sum::<Vec4>().xyz();
    let colors = cast(text, volumes, size, color).into_iter();
    let bytes = colors.flat_map(|color| color.to_array().map(|channel| (channel * 255.0).round() as u8)).collect();
    RgbImage::from_raw(size.x, size.y, bytes).expect("three bytes a pixel")
}

/// What the samples that `counts` add to the picture's mean opacity.
pub fn opacity(text: &str, volumes: [&Volume; 2], size: UVec2, counts: impl Fn(&Seen) -> bool + Sync) -> f64 {
    let of_ray = |seen: &[Seen]| seen.iter().filter(|own| counts(own)).map(|own| f64::from(own.weight)).sum::<f64>();
    cast(text, volumes, size, of_ray).iter().sum::<f64>() / f64::from(size.element_product())
}
