//! Clipping, a grey slice of the scene's own volume with its context, and occlusion distances.

use glam::{Vec3, Vec4};

use super::scene::{Plane, Scene};
use super::{Ray, Volume};

/// How far along the normal from a point of the slice the way to the eye reaches the fusion ratio, if it does.
pub fn occlusion_distance(scene_text: &str, volume: &Volume) -> impl Fn(Vec3) -> Option<f32> {
    let scene: Scene = toml::from_str(scene_text).expect("a scene with every setting given");
    move |origin| {
        let slice = scene.slice.as_ref()?;
        let ray = Ray {
            scene: &scene,
            volume,
            range: [0.0; 2],
            steepest: 0.0,
            relief_light: Vec3::ZERO,
            voxel_from_patient: volume.patient_from_voxel.inverse(),
            origin,
            direction: (scene.camera.position - origin).normalize(),
            step: scene.render.step,
            phase: 0.5,
        };
        ray.shade(0.0).filter(|&shade| shade > 0.02)?;
        let (mut clear, mut distances) =
            (1.0, (0..).map(|index| (index as f32 + 0.5) * ray.step).take_while(|&at| ray.is_in_volume(at)));
        let stop = distances.find(|&at| {
            clear *= (1.0 - scene.volume[0].transfer.at(ray.value(at), || ray.gradient(at).length()).w).powf(ray.step);
            clear <= 1.0 - slice.fusion
        });
        Some(stop? * ray.direction.dot(slice.normal))
    }
}

impl Ray<'_> {
    fn behind(&self, [start, end]: [f32; 2], plane: Plane) -> [f32; 2] {
        let slope = self.direction.dot(plane.normal);
        let distance = (plane.point - self.origin).dot(plane.normal) / slope;
        if slope.is_sign_positive() { [start, end.min(distance)] } else { [start.max(distance), end] }
    }

    pub(super) fn clipped(&self, span: [f32; 2]) -> [f32; 2] {
        let corners = self.scene.crop.iter().flat_map(|crop| crop.r#box.into_iter().zip([-1.0, 1.0]));
        let faces = corners.flat_map(|(point, side)| Vec3::AXES.map(|axis| Plane { point, normal: axis * side }));
        self.scene.clip.iter().copied().chain(faces).fold(span, |span, plane| self.behind(span, plane))
    }

    pub(super) fn in_context(&self, span: [f32; 2]) -> [f32; 2] {
        let Some(slice) = &self.scene.slice else { return span };
        let reach = if self.is_weighted() { 2.0 * slice.depth } else { slice.depth };
        let span = self.behind(span, Plane { point: slice.point, normal: -slice.normal });
        self.behind(span, Plane { point: slice.point + slice.normal * reach, normal: slice.normal })
    }

    fn is_weighted(&self) -> bool {
        self.scene.slice.as_ref().is_some_and(|slice| slice.context == "weighted")
            && ["composite", "mida"].contains(&self.scene.render.mode.as_str())
    }

    pub(super) fn context_weight(&self, distance: f32) -> f32 {
        let Some(slice) = self.scene.slice.as_ref().filter(|_| self.is_weighted()) else { return 1.0 };
        1.0 / (1.0 + 1e-4_f32.powf(1.0 - (self.position(distance) - slice.point).dot(slice.normal) / slice.depth))
    }

    fn is_in_volume(&self, distance: f32) -> bool {
        self.voxel(distance).clamp(Vec3::ZERO, (self.volume.size - 1).as_vec3()) == self.voxel(distance)
    }

    fn shade(&self, distance: f32) -> Option<f32> {
        let [black, white] = self.scene.slice.as_ref()?.window;
        self.is_in_volume(distance).then(|| ((self.value(distance) - black) / (white - black)).clamp(0.0, 1.0))
    }

    pub(super) fn over_slice(&self, context: Vec4) -> Vec4 {
        let Some(slice) = &self.scene.slice else { return context };
        let shade = self.shade((slice.point - self.origin).dot(slice.normal) / self.direction.dot(slice.normal));
        slice.fusion * context
            + (1.0 - slice.fusion * context.w) * shade.map_or(Vec4::ZERO, |shade| Vec3::splat(shade).extend(1.0))
    }
}
