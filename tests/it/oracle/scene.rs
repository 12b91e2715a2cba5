//! The scene file as the scalar ray caster reads it: every setting spelled out, and nothing shared with the app.

use glam::{Quat, Vec3, Vec4};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Scene {
    pub volume: [VolumeTable; 1],
    pub camera: Camera,
    pub render: Render,
    #[serde(default)]
    pub probe: Vec<Probe>,
    pub peel: Option<Peel>,
    pub slice: Option<Slice>,
    #[serde(default)]
    pub clip: Vec<Plane>,
    pub crop: Option<Crop>,
}

#[derive(Deserialize)]
pub struct Slice {
    pub point: Vec3,
    /// A unit vector on the eye's side.
    pub normal: Vec3,
    pub window: [f32; 2],
    /// Only millimetres can be drawn.
    pub depth: f32,
    pub fusion: f32,
    pub context: String,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Plane {
    pub point: Vec3,
    pub normal: Vec3,
}

#[derive(Deserialize)]
pub struct Crop {
    pub r#box: [Vec3; 2],
}

#[derive(Deserialize)]
pub struct Probe {
    pub center: Vec3,
    pub radii: Vec3,
    pub rotation: Quat,
    pub p: f32,
    pub q: f32,
    pub plateau: f32,
    pub falloff: OrFalse<f32>,
    pub relief: OrFalse<f32>,
    pub darkening: OrFalse<f32>,
    pub context: OrFalse<f32>,
    pub clear: OrFalse<f32>,
    pub fade: OrFalse<f32>,
    pub silhouette_range: [f32; 2],
    pub gradient_range: [f32; 2],
    pub transfer: Option<Transfer>,
}

#[derive(Deserialize)]
pub struct Peel {
    pub threshold: f32,
    pub when: String,
    /// A number, or "last".
    pub layer: toml::Value,
    pub keep: f32,
    pub unpeeled: String,
    pub close_holes: OrFalse<f32>,
    pub noise: f32,
    pub probe: Option<usize>,
    pub transfer: Option<Transfer>,
}

#[derive(Deserialize)]
pub struct VolumeTable {
    pub transfer: Transfer,
}

#[derive(Deserialize)]
pub struct Transfer {
    points: Vec<Point>,
    #[serde(default)]
    edges: Vec<Edge>,
}

#[derive(Deserialize)]
struct Edge {
    gradient: f32,
    points: Vec<Point>,
}

#[derive(Deserialize)]
struct Point {
    value: f32,
    color: Vec3,
    opacity: f32,
}

#[derive(Deserialize)]
pub struct Camera {
    pub position: Vec3,
    pub target: Vec3,
    pub up: Vec3,
    pub fov_y: f32,
}

#[derive(Deserialize)]
pub struct Render {
    pub mode: String,
    pub step: f32,
    #[serde(default)]
    pub background: Vec3,
    pub shading: OrFalse<Phong>,
    pub iso_value: Option<f32>,
    pub slab: Option<f32>,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Phong {
    pub ambient: f32,
    pub diffuse: f32,
    pub specular: f32,
    pub shininess: f32,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(untagged)]
pub enum OrFalse<T> {
    On(T),
    Off(#[expect(dead_code, reason = "it only has to be a boolean")] bool),
}

impl<T> OrFalse<T> {
    pub fn on(self) -> Option<T> {
        match self {
            Self::On(setting) => Some(setting),
            Self::Off(_) => None,
        }
    }
}

impl Phong {
    /// The diffuse and ambient factor, and the highlight, under a headlight.
    pub fn light(self, gradient: Vec3, direction: Vec3) -> (f32, f32) {
        let cosine = gradient.try_normalize().map_or(1.0, |normal| normal.dot(direction).abs());
        (
            self.ambient + self.diffuse * cosine,
            self.specular * (2.0 * cosine * cosine - 1.0).max(0.0).powf(self.shininess),
        )
    }
}

impl Transfer {
    /// Colour, and the opacity of one millimetre. `steepness` is asked only if it matters.
    pub fn at(&self, value: f32, steepness: impl Fn() -> f32) -> Vec4 {
        let flat = (0.0, look(&self.points, value));
        let blend = |(from, below): (f32, Vec4), edge: &Edge| {
            let share = ((steepness() - from) / (edge.gradient - from)).clamp(0.0, 1.0);
            (edge.gradient, below.lerp(look(&edge.points, value), share))
        };
        self.edges.iter().fold(flat, blend).1
    }
}

fn look(points: &[Point], value: f32) -> Vec4 {
    let look = |point: &Point| point.color.extend(point.opacity);
    match points.iter().position(|point| point.value > value) {
        Some(0) => look(&points[0]),
        None => look(&points[points.len() - 1]),
        Some(next) => {
            let (a, b) = (&points[next - 1], &points[next]);
            look(a).lerp(look(b), (value - a.value) / (b.value - a.value))
        }
    }
}
