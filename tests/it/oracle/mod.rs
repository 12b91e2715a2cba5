//! A plain scalar ray caster, against which the shader is judged.
//!
//! It takes one sample in every step, shades each one, and never skips or stops early. The samples are where
//! `docs/rendering.md` puts them, because on a real CT two placements of them differ by more than any fault would.

pub mod fusion;
mod peel;
mod probe;
mod scene;
pub mod slice;
mod volume;

use glam::{Affine3A, UVec2, Vec3, Vec4, Vec4Swizzles};
use image::RgbImage;
use rayon::prelude::*;

use probe::Meeting;
use scene::{Scene, Transfer};
pub use volume::Volume;

pub fn render(scene_text: &str, volume: &Volume, size: UVec2) -> RgbImage {
    let scene: Scene = toml::from_str(scene_text).expect("a scene with every setting given");
    let (camera, range) = (&scene.camera, volume.range());
    let forward = (camera.target - camera.position).normalize();
    let right = forward.cross(camera.up).normalize();
    let pixel_size = 2.0 * (camera.fov_y.to_radians() / 2.0).tan() / size.y as f32;
    let voxel_from_patient = volume.patient_from_voxel.inverse();
    let steepest = if scene.probe.is_empty() { 0.0 } else { volume.steepest_gradient() };
    let relief_light = 0.6 * right.cross(forward) - 0.8 * forward;
    let pixel = |index: u32| {
        let pixel = UVec2::new(index % size.x, index / size.x).as_vec2();
        let phase = (52.982_918 * (0.067_110_56 * pixel.x + 0.005_837_15 * pixel.y).fract()).fract();
        let offset = (pixel + 0.5 - size.as_vec2() / 2.0) * pixel_size;
        let direction = (forward + right * offset.x - right.cross(forward) * offset.y).normalize();
        let ray = Ray {
            scene: &scene,
            volume,
            range,
            steepest,
            relief_light,
            voxel_from_patient,
            origin: camera.position,
            direction,
            phase,
            step: scene.render.step,
        };
        let front = ray.over_slice(ray.trace());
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
    steepest: f32,
    relief_light: Vec3,
    voxel_from_patient: Affine3A,
    origin: Vec3,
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

/// A part of the ray that is drawn one way throughout.
struct Stretch<'a> {
    start: f32,
    end: f32,
    share: f32,
    transfer: &'a Transfer,
    inside: Vec<Meeting<'a>>,
    fade: Option<Meeting<'a>>,
}

impl Ray<'_> {
    fn trace(&self) -> Vec4 {
        let Some(stretches) = self.stretches() else { return Vec4::ZERO };
        let mode = self.scene.render.mode.as_str();
        if mode == "composite" || mode == "mida" {
            let add = |(color, transmittance): (Vec4, f32), stretch: &Stretch| {
                let (own_color, opacity) = self.composite(stretch);
                (color + transmittance * stretch.share * own_color, transmittance * (1.0 - stretch.share * opacity))
            };
            return stretches.iter().fold((Vec4::ZERO, 1.0), add).0;
        }
        let drawn: Vec<_> = stretches.iter().filter(|stretch| stretch.share > 0.5 && stretch.fade.is_none()).collect();
        let Some((start, end)) = drawn.first().zip(drawn.last()).map(|(first, last)| (first.start, last.end)) else {
            return Vec4::ZERO;
        };
        let transfer = &self.scene.volume[0].transfer;
        let first_extreme = |sense: f32| {
            let distances = self.whole_steps(start, end).into_iter().map(|distance| (distance, self.value(distance)));
            let (distance, value) =
                distances.min_by(|a, b| (sense * b.1).total_cmp(&(sense * a.1))).expect("both ends");
            premultiplied(transfer.at(value, || self.gradient(distance).length()))
        };
        let mean = |of: &dyn Fn(Sample) -> f32| {
            self.samples(start, end).map(|sample| of(sample) * sample.length).sum::<f32>() / (end - start)
        };
        match mode {
            "mip" => first_extreme(1.0),
            "minip" => first_extreme(-1.0),
            "average" => premultiplied(
                transfer.at(mean(&|sample| sample.value), || mean(&|sample| self.gradient(sample.distance).length())),
            ),
            _ => self.isosurface(start, end),
        }
    }

    /// `None` for a ray that misses the volume or is hidden.
    fn stretches(&self) -> Option<Vec<Stretch<'_>>> {
        let [start, end] = Some(self.span()).filter(|[start, end]| start < end)?;
        let meetings: Vec<Option<Meeting>> = self.scene.probe.iter().map(|probe| self.meet(probe)).collect();
        let crossing = self.crossing(&meetings)?;
        let meetings: Vec<Meeting> =
            meetings.into_iter().flatten().filter(|meeting| meeting.leave > start && meeting.enter < end).collect();
        let mut cuts = vec![start, end, crossing];
        cuts.extend(meetings.iter().flat_map(|meeting| [meeting.enter, meeting.leave, meeting.fade_end()]));
        cuts.retain(|cut| (start..=end).contains(cut));
        cuts.sort_by(f32::total_cmp);
        cuts.dedup();

        let stretch = |cuts: &[f32]| {
            let middle = (cuts[0] + cuts[1]) / 2.0;
            let front = self.scene.peel.as_ref().filter(|_| middle < crossing);
            let transfer = front.and_then(|peel| peel.transfer.as_ref()).unwrap_or(&self.scene.volume[0].transfer);
            let inside: Vec<_> =
                meetings.iter().copied().filter(|meeting| meeting.enter < middle && middle < meeting.leave).collect();
            let outside = || meetings.iter().filter(|_| inside.is_empty());
            let cleared = outside()
                .filter(|meeting| middle < meeting.enter)
                .filter_map(|meeting| meeting.probe.clear.on())
                .fold(0.0, f32::max);
            let last_fade =
                outside().filter(|meeting| middle > meeting.leave).max_by(|a, b| a.fade_end().total_cmp(&b.fade_end()));
            let fade = last_fade.copied().filter(|meeting| meeting.fade_end().is_finite());
            let share = front.map_or(1.0, |peel| peel.keep)
                * (1.0 - cleared)
                * f32::from(fade.is_none_or(|fade| middle < fade.fade_end()));
            Stretch { start: cuts[0], end: cuts[1], share, transfer, inside, fade }
        };
        Some(cuts.windows(2).map(stretch).collect())
    }

    fn span(&self) -> [f32; 2] {
        let camera = &self.scene.camera;
        let (eye, heading) = (self.voxel(0.0), self.voxel_from_patient.transform_vector3(self.direction));
        let (a, b) = (-eye / heading, ((self.volume.size - 1).as_vec3() - eye) / heading);
        let [start, end] = self.in_context(self.clipped([a.min(b).max_element().max(0.0), a.max(b).min_element()]));
        let is_projection = ["mip", "minip", "average"].contains(&self.scene.render.mode.as_str());
        let Some(slab) = self.scene.render.slab.filter(|_| is_projection) else { return [start, end] };
        let sight = camera.target - camera.position;
        let faces = [-slab, slab].map(|side| (sight.length() + side / 2.0) / self.direction.dot(sight.normalize()));
        [start.max(faces[0]), end.min(faces[1])]
    }

    fn position(&self, distance: f32) -> Vec3 {
        self.origin + self.direction * distance
    }

    fn voxel(&self, distance: f32) -> Vec3 {
        self.voxel_from_patient.transform_point3(self.position(distance))
    }

    fn value(&self, distance: f32) -> f32 {
        self.volume.trilinear(self.voxel(distance))
    }

    /// Both ends, and between them every whole number of steps from where the ray enters the volume.
    fn whole_steps(&self, start: f32, end: f32) -> Vec<f32> {
        let entry = self.span()[0];
        let steps = (0..).map(|index| entry + index as f32 * self.step);
        [start].into_iter().chain(steps.skip_while(|&at| at <= start).take_while(|&at| at < end)).chain([end]).collect()
    }

    fn samples(&self, start: f32, end: f32) -> impl Iterator<Item = Sample> {
        let (entry, cuts) = (self.span()[0], self.whole_steps(start, end));
        (1..cuts.len()).map(move |index| {
            let (from, to) = (cuts[index - 1], cuts[index]);
            let step_index = (((from + to) / 2.0 - entry) / self.step).floor();
            let distance = (entry + (step_index + self.phase) * self.step).clamp(from, to);
            Sample { distance, length: to - from, value: self.value(distance) }
        })
    }

    fn gradient(&self, distance: f32) -> Vec3 {
        self.volume.gradient(self.voxel(distance), &self.voxel_from_patient)
    }

    fn tissue(&self, transfer: &Transfer, sample: Sample) -> Vec4 {
        let look = transfer.at(sample.value, || self.gradient(sample.distance).length());
        look.with_w(look.w * self.context_weight(sample.distance))
    }

    /// The diffuse and ambient factor, and the highlight.
    fn phong(&self, distance: f32) -> (f32, f32) {
        self.scene.render.shading.on().map_or((1.0, 0.0), |phong| phong.light(self.gradient(distance), self.direction))
    }

    fn shaded(&self, color: Vec3, distance: f32) -> Vec3 {
        let (diffuse, highlight) = self.phong(distance);
        (color * diffuse + highlight).min(Vec3::ONE)
    }

    /// The stretch's premultiplied colour, faded if need be, and the share of the light that it stops.
    fn composite(&self, stretch: &Stretch) -> (Vec4, f32) {
        let (mut gathered, mut stopped, mut highest) = (Vec4::ZERO, 0.0, 0.0_f32);
        for sample in self.samples(stretch.start, stretch.end) {
            let mut look = self.tissue(stretch.transfer, sample);
            if !stretch.inside.is_empty() {
                look = self.look_in_probes(&stretch.inside, sample);
            } else if look.w > 0.0 {
                look = self.shaded(look.xyz(), sample.distance).extend(look.w);
                if self.scene.render.mode == "mida" {
                    let rise = ((sample.value - self.range[0]) / (self.range[1] - self.range[0]) - highest).max(0.0);
                    (highest, gathered, stopped) = (highest + rise, gathered * (1.0 - rise), stopped * (1.0 - rise));
                }
            }
            let weight = (1.0 - stopped) * (1.0 - (1.0 - look.w).powf(sample.length));
            gathered +=
                look.with_w(1.0) * weight * stretch.fade.map_or(1.0, |meeting| meeting.unfaded(sample.distance));
            stopped += weight;
        }
        (gathered, stopped)
    }

    fn isosurface(&self, start: f32, end: f32) -> Vec4 {
        let level = self.scene.render.iso_value.expect("an iso_value");
        let mut before = Sample { distance: start, length: 0.0, value: self.value(start) };
        for sample in self.samples(start, end) {
            if (sample.value >= level) != (before.value >= level) {
                let hit = before.distance
                    + (sample.distance - before.distance) * (level - before.value) / (sample.value - before.value);
                return self
                    .shaded(self.scene.volume[0].transfer.at(level, || self.gradient(hit).length()).xyz(), hit)
                    .extend(1.0);
            }
            before = sample;
        }
        Vec4::ZERO
    }
}

fn premultiplied(look: Vec4) -> Vec4 {
    look.with_w(1.0) * look.w
}
