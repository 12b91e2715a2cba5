//! Sorts DICOM images into volumes, and loads one.

use std::collections::HashSet;

use glam::{DVec2, DVec3};

use super::pixels;
use super::slice::Slice;
use crate::scan::stack::Stack;
use crate::scan::{Cause, Grid, Meaning, Progress, Scan, ScanError};

/// Slices nearer than this, in millimetres, are at the same position.
const SAME_POSITION: f64 = 1e-3;

/// The slices of one volume, in order along their normal. Never empty.
pub struct Series {
    slices: Vec<Slice>,
    /// Which of how many volumes at the same positions this is.
    phase: Option<(usize, usize)>,
}

pub fn group(slices: Vec<Slice>, skipped: &mut Vec<ScanError>) -> Vec<Series> {
    let mut seen = HashSet::new();
    let mut groups: Vec<Vec<Slice>> = Vec::new();
    for slice in slices {
        let identity = (slice.instance_uid.clone(), slice.position.map(|at| at.to_array().map(f64::to_bits)));
        if !slice.instance_uid.is_empty() && slice.fault.is_none() && !seen.insert(identity) {
            skipped.push(Cause::NotAVolume("it is a second copy of another slice".into()).at(&slice.path));
        } else if let Some(group) = groups.iter_mut().rev().find(|group| belong_together(&group[0], &slice)) {
            group.push(slice);
        } else {
            groups.push(vec![slice]);
        }
    }

    let has_stack = groups.iter().any(|group| group.len() > 1);
    let mut series = Vec::new();
    for mut group in groups {
        let faults = group.iter_mut().filter_map(|slice| Some(slice.fault.take()?.at(&slice.path)));
        let faults: Vec<_> = faults.collect();
        if !faults.is_empty() {
            // Better no volume than one with a slice silently made up.
            skipped.extend(faults);
        } else if has_stack && group.len() == 1 {
            skipped.push(Cause::NotAVolume("it is a single image".into()).at(&group[0].path));
        } else {
            series.extend(split_phases(group));
        }
    }
    series
}

fn belong_together(a: &Slice, b: &Slice) -> bool {
    let parallel = match (a.orientation, b.orientation) {
        (Some(a), Some(b)) => a[0].abs_diff_eq(b[0], 1e-3) && a[1].abs_diff_eq(b[1], 1e-3),
        (a, b) => a.is_none() && b.is_none(),
    };
    let spacing = |slice: &Slice| slice.pixel_spacing.unwrap_or(DVec2::ONE);
    parallel
        && (&a.series_uid, &a.unit, a.size) == (&b.series_uid, &b.unit, b.size)
        && a.position.is_some() == b.position.is_some()
        && spacing(a).abs_diff_eq(spacing(b), 1e-4)
}

/// Splits where positions repeat, and only then.
fn split_phases(mut slices: Vec<Slice>) -> Vec<Series> {
    slices.sort_by_key(|slice| slice.instance_number);
    let (Some([x, y]), Some(_)) = (slices[0].orientation, slices[0].position) else {
        return vec![Series { slices, phase: None }];
    };
    let height = |slice: &Slice| slice.position.unwrap_or_default().dot(x.cross(y));
    slices.sort_by(|a, b| height(a).total_cmp(&height(b)));

    let mut positions: Vec<Vec<Slice>> = Vec::new();
    for slice in slices {
        match positions.last_mut() {
            Some(same) if height(&slice) - height(&same[0]) < SAME_POSITION => same.push(slice),
            _ => positions.push(vec![slice]),
        }
    }
    let count = positions.iter().map(Vec::len).max().unwrap_or(0);
    let empty = |phase| Series { slices: Vec::new(), phase: (count > 1).then_some((phase + 1, count)) };
    let mut phases: Vec<Series> = (0..count).map(empty).collect();
    for mut same in positions {
        same.sort_by_key(|slice| slice.instance_number);
        phases.iter_mut().zip(same).for_each(|(phase, slice)| phase.slices.push(slice));
    }
    phases
}

impl Series {
    pub fn title(&self) -> String {
        let first = &self.slices[0];
        let number = first.series_number.map(|number| format!(" series {number}")).unwrap_or_default();
        let phase = self.phase.map(|(phase, count)| format!(", phase {phase} of {count}")).unwrap_or_default();
        format!("{}{number}, {} slices{phase}", first.modality, self.slices.len())
    }

    pub fn load(&self, progress: &Progress) -> Result<Scan, ScanError> {
        let first = &self.slices[0];
        let size = [first.size.x.into(), first.size.y.into(), self.slices.len() as u64];
        Grid::checked_size(size).map_err(|cause| cause.at(&first.path))?;
        let mut warnings = self.warnings();
        let voxels = pixels::read(&self.slices, progress, &mut warnings)?;
        let (grid, voxels) = self.stack().place(voxels, &mut warnings).map_err(|cause| cause.at(&first.path))?;
        let (modality, unit) = (first.modality.clone(), first.unit.clone());
        Ok(Scan::new(
            grid,
            voxels,
            Meaning {
                modality,
                unit,
                synthetic: first.synthetic,
                unplaced: self.is_unplaced(),
                frame_of_reference: first.frame_of_reference.clone(),
                warnings,
                ..Meaning::default()
            },
        ))
    }

    fn stack(&self) -> Stack {
        let first = &self.slices[0];
        let [x_axis, y_axis] = first.orientation.unwrap_or([DVec3::X, DVec3::Y]);
        let spacing = first.pixel_spacing.unwrap_or(DVec2::ONE);
        let thickness = first.thickness.unwrap_or(1.0);
        let origins = self.slices.iter().enumerate().map(|(z, slice)| {
            slice.orientation.and(slice.position).unwrap_or(x_axis.cross(y_axis) * thickness * z as f64)
        });
        Stack {
            size: first.size,
            x_step: x_axis * spacing.x,
            y_step: y_axis * spacing.y,
            origins: origins.collect(),
            thickness,
        }
    }

    fn is_unplaced(&self) -> bool {
        let first = &self.slices[0];
        first.orientation.is_none() || first.position.is_none() || first.pixel_spacing.is_none()
    }

    fn warnings(&self) -> Vec<String> {
        let first = &self.slices[0];
        let notes = [
            (
                self.is_unplaced(),
                "The geometry is unknown: sizes are not millimetres, and left and right may be swapped.",
            ),
            (self.slices.len() == 1, "This is a single slice. If it is one of a series, open its folder."),
            (self.phase.is_some(), "Positions repeat in this series, so it was split into phases by image number."),
            (first.inverted, "The file asks for high values to be dark (MONOCHROME1); they are shown bright."),
            (self.slices.iter().any(|slice| slice.lossy), "The images were compressed with loss."),
            (
                first.modality == "CT" && !first.has_rescale,
                "The files give no rescale, so the values may not be true HU.",
            ),
            (first.modality == "PT" && !first.unit.starts_with("SUV"), "The values are not SUV."),
        ];
        notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()).collect()
    }
}
