//! A plain scalar ray caster, against which the shader is judged.
//!
//! It takes one sample in every step, shades each one, and never skips or stops early. The samples are where
//! `docs/rendering.md` puts them, because on a real CT two placements of them differ by more than any fault would.

mod scene;
mod volume;

use glam::{Affine3A, UVec2, Vec3, Vec4, Vec4Swizzles};
use image::RgbImage;
use rayon::prelude::*;

use scene::Scene;
pub use volume::Volume;

pub fn render(scene_text: &str, volume: &Volume, size: UVec2) -> RgbImage {
    let scene: Scene = toml::from_str(scene_text).expect("a scene with every setting given");
    let (camera, range) = (&scene.camera, volume.range());
    let forward = (camera.target - camera.position).normalize();
    let right = forward.cross(camera.up).normalize();
    let pixel_size = 2.0 * (camera.fov_y.to_radians() / 2.0).tan() / size.y as f32;
    let voxel_from_patient = volume.patient_from_voxel.inverse();
    let pixel = |index: u32| {
        let pixel = UVec2::new(index % size.x, index / size.x).as_vec2();
        let phase = (52.982_918 * (0.067_110_56 * pixel.x + 0.005_837_15 * pixel.y).fract()).fract();
        let offset = (pixel + 0.5 - size.as_vec2() / 2.0) * pixel_size;
        let direction = (forward + right * offset.x - right.cross(forward) * offset.y).normalize();
        let ray = Ray { scene: &scene, volume, range, voxel_from_patient, direction, phase, step: scene.render.step };
        let front = ray.trace();
        let color = front.xyz() + (1.0 - front.w) * scene.render.background;
        color.to_array().map(|channel| (channel.clamp(0.0, 1.0) * 255.0).round() as u8)
    };
    let bytes = (0..size.element_product()).into_par_iter().flat_map_iter(pixel).collect();
    RgbImage::from_raw(size.x, size.y, bytes).expect("three bytes a pixel")
}

/// Peak signal to noise ratio, in decibels.
pub fn psnr(a: &RgbImage, b: &RgbImage) -> f64 {
    assert_eq!(a.dimensions(), b.dimensions());
    let squares: f64 = a.iter().zip(b.iter()).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2)).sum();
    10.0 * (255.0 * 255.0 * a.len() as f64 / squares).log10()
}

struct Ray<'a> {
    scene: &'a Scene,
    volume: &'a Volume,
    range: [f32; 2],
    voxel_from_patient: Affine3A,
    direction: Vec3,
    step: f32,
    /// How far into each step its sample is taken.
    phase: f32,
}

/// A piece of the ray, in millimetres from the eye.
#[derive(Clone, Copy)]
struct Sample {
    distance: f32,
    length: f32,
    value: f32,
}

impl Ray<'_> {
    fn trace(&self) -> Vec4 {
        let [start, end] = self.span();
        if start >= end {
            return Vec4::ZERO;
        }
        let transfer = &self.scene.volume[0].transfer;
        let project = |value| premultiplied(transfer.at(value));
        let whole_steps = (0..=((end - start) / self.step) as usize).map(|index| start + index as f32 * self.step);
        let values = whole_steps.chain([end]).map(|distance| self.value(distance));
        match self.scene.render.mode.as_str() {
            "mip" => project(values.fold(f32::MIN, f32::max)),
            "minip" => project(values.fold(f32::MAX, f32::min)),
            "average" => project(
                self.samples(start, end).map(|sample| sample.value * sample.length).sum::<f32>() / (end - start),
            ),
            "isosurface" => self.isosurface(start, end),
            _ => self.composite(start, end),
        }
    }

    fn span(&self) -> [f32; 2] {
        let camera = &self.scene.camera;
        let (eye, heading) = (self.voxel(0.0), self.voxel_from_patient.transform_vector3(self.direction));
        let (a, b) = (-eye / heading, ((self.volume.size - 1).as_vec3() - eye) / heading);
        let (start, end) = (a.min(b).max_element().max(0.0), a.max(b).min_element());
        let is_projection = ["mip", "minip", "average"].contains(&self.scene.render.mode.as_str());
        let Some(slab) = self.scene.render.slab.filter(|_| is_projection) else { return [start, end] };
        let sight = camera.target - camera.position;
        let faces = [-slab, slab].map(|side| (sight.length() + side / 2.0) / self.direction.dot(sight.normalize()));
        [start.max(faces[0]), end.min(faces[1])]
    }

    fn voxel(&self, distance: f32) -> Vec3 {
        self.voxel_from_patient.transform_point3(self.scene.camera.position + self.direction * distance)
    }

    fn value(&self, distance: f32) -> f32 {
        self.volume.trilinear(self.voxel(distance))
    }

    fn samples(&self, start: f32, end: f32) -> impl Iterator<Item = Sample> {
        (0..((end - start) / self.step).ceil() as usize).map(move |index| {
            let from = start + index as f32 * self.step;
            let length = self.step.min(end - from);
            let distance = from + length.min(self.phase * self.step);
            Sample { distance, length, value: self.value(distance) }
        })
    }

    /// Per millimetre, by central differences.
    fn gradient(&self, distance: f32) -> Vec3 {
        let voxel = self.voxel(distance);
        let slope = |axis: Vec3| (self.volume.trilinear(voxel + axis) - self.volume.trilinear(voxel - axis)) / 2.0;
        self.voxel_from_patient.matrix3.transpose() * Vec3::from_array(Vec3::AXES.map(slope))
    }

    fn shaded(&self, color: Vec3, distance: f32) -> Vec3 {
        let Some(phong) = self.scene.render.shading.on() else { return color };
        let cosine = self.gradient(distance).try_normalize().map_or(1.0, |normal| normal.dot(self.direction).abs());
        let highlight = phong.specular * (2.0 * cosine * cosine - 1.0).max(0.0).powf(phong.shininess);
        (color * (phong.ambient + phong.diffuse * cosine) + highlight).min(Vec3::ONE)
    }

    fn composite(&self, start: f32, end: f32) -> Vec4 {
        let (mut gathered, mut highest) = (Vec4::ZERO, 0.0_f32);
        for sample in self.samples(start, end) {
            let look = self.scene.volume[0].transfer.at(sample.value);
            if look.w == 0.0 {
                continue;
            }
            if self.scene.render.mode == "mida" {
                let rise = ((sample.value - self.range[0]) / (self.range[1] - self.range[0]) - highest).max(0.0);
                highest += rise;
                gathered *= 1.0 - rise;
            }
            let opacity = 1.0 - (1.0 - look.w).powf(sample.length);
            gathered += (1.0 - gathered.w) * premultiplied(self.shaded(look.xyz(), sample.distance).extend(opacity));
        }
        gathered
    }

    fn isosurface(&self, start: f32, end: f32) -> Vec4 {
        let level = self.scene.render.iso_value.expect("an iso_value");
        let mut before = Sample { distance: start, length: 0.0, value: self.value(start) };
        for sample in self.samples(start, end) {
            if (sample.value >= level) != (before.value >= level) {
                let hit = before.distance
                    + (sample.distance - before.distance) * (level - before.value) / (sample.value - before.value);
                return self.shaded(self.scene.volume[0].transfer.at(level).xyz(), hit).extend(1.0);
            }
            before = sample;
        }
        Vec4::ZERO
    }
}

fn premultiplied(look: Vec4) -> Vec4 {
    look.with_w(1.0) * look.w
}
