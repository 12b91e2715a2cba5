//! Solids as approximate signed distances in millimetres, negative inside.

use std::sync::Arc;

use glam::{Quat, Vec3};

#[derive(Clone)]
pub struct Shape {
    pub low: Vec3,
    pub high: Vec3,
    distance: Arc<dyn Fn(Vec3) -> f32 + Send + Sync>,
}

impl Shape {
    pub fn new(low: Vec3, high: Vec3, distance: impl Fn(Vec3) -> f32 + Send + Sync + 'static) -> Self {
        Self { low, high, distance: Arc::new(distance) }
    }

    pub fn distance(&self, at: Vec3) -> f32 {
        (self.distance)(at)
    }

    pub fn ball(center: Vec3, radius: f32) -> Self {
        Self::new(center - radius, center + radius, move |at| at.distance(center) - radius)
    }

    pub fn egg(center: Vec3, radii: Vec3) -> Self {
        Self::new(center - radii, center + radii, move |at| {
            let unit = (at - center) / radii;
            let (reach, slope) = (unit.length(), (unit / radii).length());
            if reach < 1.0 {
                (reach - 1.0) * radii.min_element().max(reach * reach / slope.max(1e-6))
            } else {
                (reach - 1.0) * reach / slope
            }
        })
    }

    /// Straight, tapering pieces between points given as x, y, z and radius.
    pub fn chain(points: Vec<glam::Vec4>) -> Self {
        let low = points.iter().fold(Vec3::MAX, |low, point| low.min(point.truncate() - point.w));
        let high = points.iter().fold(Vec3::MIN, |high, point| high.max(point.truncate() + point.w));
        Self::new(low, high, move |at| {
            let piece = |ends: &[glam::Vec4]| {
                let (start, along) = (ends[0].truncate(), (ends[1] - ends[0]).truncate());
                let share = ((at - start).dot(along) / along.length_squared().max(1e-6)).clamp(0.0, 1.0);
                let nearest = ends[0].lerp(ends[1], share);
                at.distance(nearest.truncate()) - nearest.w
            };
            points.windows(2).map(piece).fold(f32::MAX, f32::min)
        })
    }

    pub fn rod(from: Vec3, to: Vec3, radii: [f32; 2]) -> Self {
        Self::chain(vec![from.extend(radii[0]), to.extend(radii[1])])
    }

    /// A smooth tube through points given as x, y, z and radius.
    pub fn tube(points: &[[f32; 4]]) -> Self {
        const PIECES: usize = 3;
        let samples = (0..=(points.len() - 1) * PIECES).map(|index| spline(points, index as f32 / PIECES as f32));
        Self::chain(samples.collect())
    }

    /// A flat triangle with rounded edges.
    pub fn plate(corners: [Vec3; 3], half_thickness: f32) -> Self {
        let [a, b, c] = corners;
        let rim = Self::chain([a, b, c, a].map(|corner| corner.extend(half_thickness)).to_vec());
        let normal = (b - a).cross(c - a).normalize();
        Self::new(rim.low, rim.high, move |at| {
            let over_face =
                [(a, b), (b, c), (c, a)].iter().all(|&(from, to)| (to - from).cross(at - from).dot(normal) > 0.0);
            if over_face { (at - a).dot(normal).abs() - half_thickness } else { rim.distance(at) }
        })
    }

    /// Everything below a height.
    pub fn below(z: f32) -> Self {
        Self::new(Vec3::splat(-1e3), Vec3::new(1e3, 1e3, z), move |at| at.z - z)
    }

    /// The union, with a fillet about `blend` wide.
    pub fn with(self, other: Self, blend: f32) -> Self {
        let (low, high) = (self.low.min(other.low) - blend / 4.0, self.high.max(other.high) + blend / 4.0);
        Self::new(low, high, move |at| {
            let distance = self.distance(at);
            if other.distance_to_bounds(at) > distance.max(0.0) + blend {
                distance
            } else {
                smooth_min(distance, other.distance(at), blend)
            }
        })
    }

    pub fn without(self, other: Self, blend: f32) -> Self {
        Self::new(self.low, self.high, move |at| {
            let distance = self.distance(at);
            if other.distance_to_bounds(at) > (-distance).max(0.0) + blend {
                distance
            } else {
                -smooth_min(-distance, other.distance(at), blend)
            }
        })
    }

    pub fn within(self, other: Self, blend: f32) -> Self {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        Self::new(low, high, move |at| -smooth_min(-self.distance(at), -other.distance(at), blend))
    }

    pub fn grown(self, margin: f32) -> Self {
        Self::new(self.low - margin, self.high + margin, move |at| self.distance(at) - margin)
    }

    /// Turned about the middle of its bounds.
    pub fn turned(self, rotation: Quat) -> Self {
        let center = (self.low + self.high) / 2.0;
        let reach = glam::Mat3::from_quat(rotation).abs() * (self.high - center);
        let back = rotation.inverse();
        Self::new(center - reach, center + reach, move |at| self.distance(center + back * (at - center)))
    }

    /// A shape modelled on the patient's left, moved to the side whose x has this sign.
    pub fn on_side(self, side: f32) -> Self {
        let mirror = Vec3::new(side, 1.0, 1.0);
        let (a, b) = (self.low * mirror, self.high * mirror);
        Self::new(a.min(b), a.max(b), move |at| self.distance(at * mirror))
    }

    fn distance_to_bounds(&self, at: Vec3) -> f32 {
        (self.low - at).max(at - self.high).max_element()
    }
}

fn smooth_min(a: f32, b: f32, blend: f32) -> f32 {
    let overlap = (blend - (a - b).abs()).max(0.0) / blend.max(1e-6);
    a.min(b) - overlap * overlap * blend / 4.0
}

/// The Catmull-Rom curve through `points`, where a whole `position` is a point's index.
pub fn spline(points: &[[f32; 4]], position: f32) -> glam::Vec4 {
    let last = points.len() - 1;
    let index = (position.max(0.0) as usize).min(last - 1);
    let t = (position - index as f32).clamp(0.0, 1.0);
    let (b, c) = (glam::Vec4::from(points[index]), glam::Vec4::from(points[index + 1]));
    let a = index.checked_sub(1).map_or(2.0 * b - c, |before| points[before].into());
    let d = points.get(index + 2).map_or(2.0 * c - b, |&after| after.into());
    b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
}

/// Seeded noise, evenly spread over -1..1.
pub fn noise(seed: u32) -> f32 {
    let mut bits = seed.wrapping_mul(0x9e37_79b9);
    bits = (bits ^ bits >> 16).wrapping_mul(0x85eb_ca6b);
    bits = (bits ^ bits >> 13).wrapping_mul(0xc2b2_ae35);
    (bits ^ bits >> 16) as i32 as f32 / i32::MAX as f32
}
