//! Finds the surface that a viewer sees along one ray.

use glam::Vec3;

use super::{Mode, Scene};

/// A ray has met a surface once this much of its light is gone.
const SURFACE_OPACITY: f32 = 0.5;
/// Fainter tissue than this is nothing to point at.
const LEAST_OPACITY: f32 = 0.05;

impl Scene {
    /// In patient space. `direction` is a unit vector.
    pub fn visible_point(&self, origin: Vec3, direction: Vec3) -> Option<Vec3> {
        let scan = self.scan();
        let voxel_from_patient = scan.grid.voxel_from_patient();
        let (start, per_mm) =
            (voxel_from_patient.transform_point3(origin), voxel_from_patient.transform_vector3(direction));
        let [a, b] = scan.grid.drawn_box().map(|corner| (corner - start) / per_mm);
        let (mut near, mut far) = (a.min(b).max_element().max(0.0), a.max(b).min_element());
        if let Some(slab) = self.render.slab.filter(|_| self.render.mode.is_projection()) {
            let slope = direction.dot(self.camera.forward());
            let middle = (self.camera.target - origin).dot(self.camera.forward());
            (near, far) = (near.max((middle - slab / 2.0) / slope), far.min((middle + slab / 2.0) / slope));
        }
        let step = self.render.step_for(scan);
        let distances = (0..).map(|index| near + index as f32 * step).take_while(|&distance| distance <= far);
        let samples: Vec<(f32, f32)> =
            distances.map(|distance| (distance, scan.value_at(start + per_mm * distance))).collect();

        let by_value = |a: &&(f32, f32), b: &&(f32, f32)| a.1.total_cmp(&b.1);
        let distance = match self.render.mode {
            Mode::Mip | Mode::Average => samples.iter().max_by(by_value)?.0,
            Mode::Minip => samples.iter().min_by(by_value)?.0,
            Mode::Isosurface => {
                let level = self.iso_value();
                samples.windows(2).find(|pair| (pair[0].1 < level) != (pair[1].1 < level))?[1].0
            }
            Mode::Composite | Mode::Mida => half_hidden(
                samples.iter().map(|&(distance, value)| (distance, 1.0 - (1.0 - self.transfer.at(value).w).powf(step))),
            )?,
        };
        Some(origin + direction * distance)
    }
}

/// The distance by which a ray has gathered the surface's share of all the opacity that it will.
fn half_hidden(opacities: impl Iterator<Item = (f32, f32)>) -> Option<f32> {
    let gather = |total: &mut f32, (distance, opacity): (f32, f32)| {
        *total += (1.0 - *total) * opacity;
        Some((distance, *total))
    };
    let totals: Vec<(f32, f32)> = opacities.scan(0.0, gather).collect();
    let all = totals.last().map(|last| last.1).filter(|&all| all >= LEAST_OPACITY)?;
    totals.iter().find(|(_, total)| *total >= all * SURFACE_OPACITY).map(|(distance, _)| *distance)
}
