//! Focal probes in the scalar ray caster, with each formula as `docs/probes.md` states it.

use glam::{Vec3, Vec4, Vec4Swizzles, vec3};

use super::scene::Probe;
use super::{Ray, Sample};

const SEARCH_POINTS: usize = 600;

#[derive(Clone, Copy)]
pub struct Meeting<'a> {
    pub probe: &'a Probe,
    pub enter: f32,
    pub leave: f32,
    smallest_norm: f32,
}

impl Meeting<'_> {
    pub fn fade_end(&self) -> f32 {
        self.leave + self.probe.fade.on().unwrap_or(f32::INFINITY)
    }

    pub fn unfaded(&self, distance: f32) -> f32 {
        0.4 * ((self.fade_end() - distance) / (self.fade_end() - self.leave)).powi(2)
    }

    fn rim(&self) -> f32 {
        let plateau = self.probe.plateau.powi(2);
        ((self.smallest_norm.powi(2) - plateau) / (1.0 - plateau)).clamp(0.0, 1.0)
    }
}

impl Probe {
    fn norm(&self, at: Vec3) -> f32 {
        let unit = (self.rotation.normalize().inverse() * (at - self.center) / self.radii).abs();
        let around = (unit.x.powf(self.p) + unit.y.powf(self.p)).powf(1.0 / self.p);
        (around.powf(self.q) + unit.z.powf(self.q)).powf(1.0 / self.q)
    }

    fn focus_share(&self, at: Vec3) -> f32 {
        let t = ((self.norm(at) - self.plateau) / (1.0 - self.plateau)).clamp(0.0, 1.0);
        self.falloff.on().map_or(1.0, |beta| 1.0 - t / (beta.exp() * (1.0 - t) + t))
    }
}

fn smoothstep([low, high]: [f32; 2], value: f32) -> f32 {
    let t = ((value - low) / (high - low)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

impl Ray<'_> {
    /// Looks at many points along the ray.
    pub(super) fn meet<'a>(&self, probe: &'a Probe) -> Option<Meeting<'a>> {
        let (middle, reach) = ((probe.center - self.position(0.0)).dot(self.direction), probe.radii.length());
        if self.position(middle).distance(probe.center) > reach {
            return None;
        }
        let distances =
            (0..=SEARCH_POINTS).map(|index| middle + reach * (2.0 * index as f32 / SEARCH_POINTS as f32 - 1.0));
        let norms =
            distances.map(|distance| distance.max(0.0)).map(|distance| (distance, probe.norm(self.position(distance))));
        let inside: Vec<(f32, f32)> = norms.filter(|(_, norm)| *norm <= 1.0).collect();
        let (smallest_norm, half_gap) =
            (inside.iter().map(|(_, norm)| *norm).reduce(f32::min)?, reach / SEARCH_POINTS as f32);
        Some(Meeting {
            probe,
            enter: inside[0].0 - half_gap,
            leave: inside[inside.len() - 1].0 + half_gap,
            smallest_norm,
        })
    }

    /// The colour, and the opacity of one millimetre.
    pub(super) fn look_in_probes(&self, inside: &[Meeting], sample: Sample) -> Vec4 {
        let shares =
            inside.iter().map(|meeting| (meeting.probe, meeting.probe.focus_share(self.position(sample.distance))));
        let Some((probe, d)) = shares.reduce(|best, other| if other.1 > best.1 { other } else { best }) else {
            return Vec4::ZERO;
        };
        let h = inside.iter().map(Meeting::rim).fold(1.0, f32::min);
        let around = self.tissue(&self.scene.volume[0].transfer, sample);
        let own = probe.transfer.as_ref().map_or(around, |transfer| self.tissue(transfer, sample));

        let gradient = self.gradient(sample.distance);
        let normal = self.toward_eye(gradient);
        let w = smoothstep(probe.gradient_range, gradient.length() / self.steepest);
        let s = w * smoothstep(probe.silhouette_range, 1.0 - normal.dot(self.direction).abs());
        let (diffuse, highlight) = self.phong(sample.distance);
        let lambda = diffuse + highlight;
        let r = probe.relief.on().map(|a| self.relief(normal, w * a, sample.distance));

        let focus_color = (1.0 - probe.darkening.on().unwrap_or(0.0) * s) * r.unwrap_or(lambda) * own.xyz();
        let focus = d * r.unwrap_or(1.0) * own.w;
        let context = (1.0 - d) * probe.context.on().unwrap_or(0.0) * h * s * lambda * around.w;
        let color_share = if probe.transfer.is_some() { focus / (focus + context).max(1e-12) } else { d };
        (lambda * around.xyz()).lerp(focus_color, color_share).extend(focus + context).min(Vec4::ONE)
    }

    fn toward_eye(&self, gradient: Vec3) -> Vec3 {
        (gradient * -gradient.dot(self.direction).signum()).try_normalize().unwrap_or(-self.direction)
    }

    fn relief(&self, normal: Vec3, exaggeration: f32, distance: f32) -> f32 {
        let corners = [vec3(1.0, -1.0, -1.0), vec3(-1.0, -1.0, 1.0), vec3(-1.0, 1.0, -1.0), Vec3::ONE];
        let slope: Vec3 =
            corners.into_iter().map(|corner| corner * self.volume.trilinear(self.voxel(distance) + 1.5 * corner)).sum();
        let smoothed = self.toward_eye(self.voxel_from_patient.matrix3.transpose() * slope);
        let grazing = self.relief_light.reject_from_normalized(smoothed).normalize_or_zero();
        let (ambient, diffuse) =
            self.scene.render.shading.on().map_or((0.25, 0.75), |phong| (phong.ambient, phong.diffuse));
        ambient
            + diffuse * (self.relief_light.dot(normal).max(0.0) + exaggeration * grazing.dot(normal).clamp(0.0, 1.0))
    }
}
