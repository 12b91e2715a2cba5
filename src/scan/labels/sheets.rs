//! A label that was drawn slice by slice, and the voxels that it covers on any grid.

use glam::{DMat3, DVec2, DVec3, UVec2, Vec3Swizzles};

use super::Mask;
use crate::scan::Scan;

/// Sheets up to this many usual steps apart are neighbours, and the label is unbroken between them.
const NEIGHBOURS: f64 = 1.6;

/// Local space: pixels along a row and down a column, and millimetres along the normal.
pub struct Lattice {
    patient_from_local: DMat3,
    local_from_patient: DMat3,
    origin: DVec3,
}

/// The pixels of one label in one plane.
pub struct Sheet {
    /// Of its first pixel, in local space.
    pub corner: DVec3,
    pub size: UVec2,
    pub inside: Vec<bool>,
}

impl Sheet {
    /// As small as holds the pixels for which `is_inside` holds. `None` if there are none.
    pub fn around(corner: DVec3, size: UVec2, is_inside: impl Fn(usize) -> bool) -> Option<Self> {
        let pixels =
            |low: UVec2, end: UVec2| (low.y..end.y).flat_map(move |y| (low.x..end.x).map(move |x| UVec2::new(x, y)));
        let holds = |pixel: UVec2| is_inside(pixel.y as usize * size.x as usize + pixel.x as usize);
        let spans = pixels(UVec2::ZERO, size).filter(|&pixel| holds(pixel)).map(|pixel| (pixel, pixel + 1));
        let (low, end) = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        Some(Self {
            corner: corner + low.as_dvec2().extend(0.0),
            size: end - low,
            inside: pixels(low, end).map(holds).collect(),
        })
    }

    fn holds(&self, local: DVec2) -> bool {
        let pixel = local - self.corner.xy() + 0.5;
        (pixel.cmpge(DVec2::ZERO) & pixel.cmplt(self.size.as_dvec2())).all()
            && self.inside[pixel.y as usize * self.size.x as usize + pixel.x as usize]
    }
}

impl Lattice {
    /// `None` if the steps span no plane.
    pub fn new(origin: DVec3, x_step: DVec3, y_step: DVec3) -> Option<Self> {
        let patient_from_local = DMat3::from_cols(x_step, y_step, x_step.cross(y_step).try_normalize()?);
        Some(Self { patient_from_local, local_from_patient: patient_from_local.inverse(), origin })
    }

    pub fn local(&self, patient: DVec3) -> DVec3 {
        self.local_from_patient * (patient - self.origin)
    }

    /// `step` is the usual distance between sheets, and so the thickness of each.
    pub fn mask(&self, mut sheets: Vec<Sheet>, step: f64, scan: &Scan) -> Mask {
        let longest = (NEIGHBOURS * step).max(1.01 * scan.meaning.resampled_from.unwrap_or(0.0));
        sheets.sort_by(|a, b| a.corner.z.total_cmp(&b.corner.z));
        let reach = |index: usize, other: Option<usize>| {
            let gap =
                other.and_then(|other| sheets.get(other)).map(|other| (other.corner.z - sheets[index].corner.z).abs());
            gap.filter(|&gap| gap <= longest).unwrap_or(step) / 2.0
        };
        let span = |(index, sheet): (usize, &Sheet)| {
            [sheet.corner.z - reach(index, index.checked_sub(1)), sheet.corner.z + reach(index, Some(index + 1))]
        };
        let spans: Vec<[f64; 2]> = sheets.iter().enumerate().map(span).collect();
        let corners = sheets.iter().zip(&spans).flat_map(|(sheet, span)| {
            let ends = [sheet.corner.xy() - 0.5, sheet.corner.xy() + sheet.size.as_dvec2()];
            (0..8).map(move |bits: usize| DVec3::new(ends[bits & 1].x, ends[bits >> 1 & 1].y, span[bits >> 2]))
        });
        let corners: Vec<DVec3> = corners.map(|local| self.origin + self.patient_from_local * local).collect();
        let mask_at = |patient| {
            // The nudge keeps voxels that lie just between two sheets from falling to either side by rounding.
            let local = self.local(patient) + 1e-6;
            let index = spans.partition_point(|span| span[1] <= local.z);
            (spans.get(index)?[0] <= local.z && sheets[index].holds(local.xy())).then_some(0)
        };
        Mask::sample(&scan.grid, &corners, 1, mask_at).remove(0)
    }
}
