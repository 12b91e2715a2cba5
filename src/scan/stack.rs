//! Parallel slices as a file places them, and the orthogonal grid that shows them truly.

use glam::{DMat3, DVec2, DVec3, UVec2};
use rayon::prelude::*;

use super::voxels::allocate;
use super::{Cause, Grid, Meaning, Voxels};

/// Files round their positions, so a slice may lie this share of a voxel off the grid.
const TOLERANCE: f64 = 0.1;
/// Uneven slices are resampled to their smallest step, but to no more than this many times their number.
const MAX_GROWTH: f64 = 4.0;
/// No tilt makes a slice this many times as large.
const MAX_SPREAD: usize = 16;
/// From micro-CT to far beyond a body, in millimetres. Anything else is a broken header.
const PLAUSIBLE_STEP: std::ops::RangeInclusive<f64> = 1e-4..=1e4;
const FARTHEST_POSITION: f64 = 1e6;

pub struct Stack {
    pub size: UVec2,
    /// From one pixel to the next in its row, in patient space.
    pub x_step: DVec3,
    /// From one row to the next.
    pub y_step: DVec3,
    /// The first pixel of each slice, in order along the normal, in either sense.
    pub origins: Vec<DVec3>,
    /// The spacing of a lone slice.
    pub thickness: f64,
}

impl Stack {
    /// Puts the voxels on an orthogonal grid, resampling them only if they are not on one.
    pub fn place(&self, voxels: Voxels, meaning: &mut Meaning) -> Result<(Grid, Voxels), Cause> {
        let grid = self.nearest_grid()?;
        let patient_from_voxel = grid.patient_from_voxel();
        let voxel_from_patient = patient_from_voxel.inverse();
        let far_row = self.y_step * f64::from(self.size.y - 1);
        let (mut sideways, mut along) = (0.0_f64, 0.0_f64);
        for (z, &origin) in self.origins.iter().enumerate() {
            for (row, position) in [(0, origin), (self.size.y - 1, origin + far_row)] {
                let off = voxel_from_patient.transform_point3(position) - DVec3::new(0.0, row.into(), z as f64);
                sideways = sideways.max(off.truncate().length());
                along = along.max(off.z.abs());
            }
        }
        if sideways <= TOLERANCE && along <= TOLERANCE {
            return Ok((grid, voxels));
        }

        let warnings = &mut meaning.warnings;
        let heights: Vec<f64> = self.origins.iter().map(|&at| (at - grid.origin).dot(grid.direction.z_axis)).collect();
        let steps = heights.windows(2).map(|pair| pair[1] - pair[0]);
        let (least, most) = steps.fold((f64::MAX, 0.0_f64), |(least, most), step| (least.min(step), most.max(step)));
        meaning.resampled_from = Some(most);
        let mut step = grid.spacing.z;
        if sideways > TOLERANCE {
            warnings.push(
                "The slices are sheared, as by a gantry tilt, and were resampled to their true positions.".into(),
            );
        }
        if along > TOLERANCE {
            step = least.max(step / MAX_GROWTH);
            warnings.push(format!(
                "The slices are {least:.2} to {most:.2} mm apart, so some may be missing. \
                 They were resampled to their true positions, and the gaps are interpolated."
            ));
        }
        let target = self.enclosing_grid(&grid, step)?;
        if target.slice_len() > (MAX_SPREAD * grid.slice_len()).max(1 << 20) {
            return Err(Cause::Damaged("its slices lie too far to the side of each other to be one volume".into()));
        }
        if voxels.are_rounded() {
            let values = self.resample(&voxels, &heights, &target, |value| value)?;
            drop(voxels);
            return Ok((target, Voxels::from_values(values, warnings)?));
        }
        // Straight into finer levels, which takes a third of the memory that floats would.
        let [low, high] = voxels.level_range().map(f64::from);
        let fineness = (f64::from(u16::MAX) / (high - low).max(1.0)).log2().floor().exp2();
        let level = |value| ((voxels.level_of_value(value) - low) * fineness + 0.5) as u16;
        let levels = self.resample(&voxels, &heights, &target, level)?;
        Ok((
            target,
            Voxels::from_levels(levels, f64::from(voxels.value_per_level()) / fineness, voxels.range()[0].into()),
        ))
    }

    fn nearest_grid(&self) -> Result<Grid, Cause> {
        let broken = || Cause::Damaged("its voxel size, orientation or position is not usable".into());
        let (&first, &last) = self.origins.first().zip(self.origins.last()).ok_or_else(broken)?;
        let x_axis = self.x_step.try_normalize().ok_or_else(broken)?;
        let normal = x_axis.cross(self.y_step).try_normalize().ok_or_else(broken)?;
        let y_axis = normal.cross(x_axis);
        let step = match self.origins.len() {
            1 => self.thickness,
            count => (last - first).dot(normal) / (count - 1) as f64,
        };
        let spacing = DVec3::new(self.x_step.length(), self.y_step.dot(y_axis), step.abs());
        let plausible = spacing.to_array().iter().all(|step| PLAUSIBLE_STEP.contains(step))
            && self.origins.iter().all(|origin| origin.length() < FARTHEST_POSITION);
        if !plausible {
            return Err(broken());
        }
        Ok(Grid {
            size: self.size.extend(self.origins.len() as u32),
            spacing,
            origin: first,
            // Adding zero clears negative zeros, which would show in `info`.
            direction: DMat3::from_cols(x_axis + 0.0, y_axis + 0.0, normal * step.signum() + 0.0),
        })
    }

    fn enclosing_grid(&self, nearest: &Grid, step: f64) -> Result<Grid, Cause> {
        let last = (self.size - 1).as_dvec2();
        let (across, down) = (self.x_step * last.x, self.y_step * last.y);
        let corners = self.origins.iter().flat_map(|&at| [at, at + across, at + down, at + across + down]);
        let local = corners.map(|corner| nearest.direction.transpose() * (corner - nearest.origin));
        let (low, high) = local.fold((DVec3::MAX, DVec3::MIN), |(low, high), at| (low.min(at), high.max(at)));
        let mut spacing = nearest.spacing.with_z(step);
        let intervals = ((high - low) / spacing).round();
        if intervals.z > 0.0 {
            spacing.z = (high.z - low.z) / intervals.z;
        }
        Ok(Grid {
            size: Grid::checked_size((intervals + 1.0).as_u64vec3().to_array())?,
            spacing,
            origin: nearest.origin + nearest.direction * low,
            direction: nearest.direction,
        })
    }

    fn resample<T: bytemuck::Zeroable + Send>(
        &self,
        voxels: &Voxels,
        heights: &[f64],
        target: &Grid,
        store: impl Fn(f32) -> T + Sync,
    ) -> Result<Vec<T>, Cause> {
        let pixel_from_patient = DMat3::from_cols(self.x_step, self.y_step, target.direction.z_axis).inverse();
        let patient_from_voxel = target.patient_from_voxel();
        let outside = voxels.range()[0];
        let mut values = allocate(target.voxel_count())?;
        values.par_chunks_mut(target.slice_len()).enumerate().for_each(|(z, slice)| {
            let height = z as f64 * target.spacing.z;
            let above = heights.partition_point(|&at| at <= height).min(heights.len() - 1);
            let below = above.saturating_sub(1);
            let share = ((height - heights[below]) / (heights[above] - heights[below]).max(1e-9)).clamp(0.0, 1.0);
            for (index, value) in slice.iter_mut().enumerate() {
                let (x, y) = (index % target.size.x as usize, index / target.size.x as usize);
                let position = patient_from_voxel.transform_point3(DVec3::new(x as f64, y as f64, z as f64));
                let [low, high] = [below, above].map(|source| {
                    let pixel = (pixel_from_patient * (position - self.origins[source])).truncate();
                    self.bilinear(voxels, source, pixel).unwrap_or(outside)
                });
                *value = store(low + (high - low) * share as f32);
            }
        });
        Ok(values)
    }

    fn bilinear(&self, voxels: &Voxels, slice: usize, pixel: DVec2) -> Option<f32> {
        let last = self.size - 1;
        let inside = pixel.clamp(DVec2::ZERO, last.as_dvec2());
        if (inside - pixel).abs().max_element() > 0.5 {
            return None;
        }
        let (low, share) = (inside.as_uvec2(), inside.fract().as_vec2());
        let high = (low + 1).min(last);
        let (width, height) = (self.size.x as usize, self.size.y as usize);
        let at = |x: u32, y: u32| voxels.value((slice * height + y as usize) * width + x as usize);
        let row = |y| at(low.x, y) + (at(high.x, y) - at(low.x, y)) * share.x;
        Some(row(low.y) + (row(high.y) - row(low.y)) * share.y)
    }
}
