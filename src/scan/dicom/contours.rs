//! DICOM RTSTRUCT: closed contours in parallel planes. One inside another is a hole.

use dicom_dictionary_std::tags;
use glam::{DVec2, DVec3, Vec3, Vec3Swizzles};

use super::dataset::{Attributes, Dataset};
use super::{References, name_or, own_step};
use crate::scan::labels::{Lattice, Region, Regions, Sheet, check_count};
use crate::scan::{Cause, Grid, Scan};

/// In millimetres: how far files round a contour off its plane.
const SAME_PLANE: f64 = 0.1;
/// Planes further apart than this, in millimetres, are of separate things, and no slices of one scan.
const LONGEST_STEP: f64 = 10.0;
/// Of a sheet, in pixels.
const LONGEST_SIDE: f64 = 4096.0;

type Contour = Vec<DVec3>;

pub fn references(header: &Attributes) -> References {
    let frame = header.item(tags::REFERENCED_FRAME_OF_REFERENCE_SEQUENCE);
    let series = frame.item(tags::RT_REFERENCED_STUDY_SEQUENCE).item(tags::RT_REFERENCED_SERIES_SEQUENCE);
    let of_first = header.item(tags::STRUCTURE_SET_ROI_SEQUENCE).text(tags::REFERENCED_FRAME_OF_REFERENCE_UID);
    (of_first.or(frame.text(tags::FRAME_OF_REFERENCE_UID)), series.text(tags::SERIES_INSTANCE_UID))
}

pub fn read(header: &Attributes, scan: &Scan) -> Result<Regions, Cause> {
    let (references, grid) = (references(header), &scan.grid);
    let own_step = own_step(references.clone(), scan)?;
    let items = header.items(tags::ROI_CONTOUR_SEQUENCE);
    check_count(items.len())?;
    let mut structures: Vec<Vec<Contour>> = items.iter().map(closed_contours).collect::<Result<_, _>>()?;
    let lattice =
        lattice_for(structures.iter().flatten(), grid).ok_or(Cause::NotLabels("it has no closed contour".into()))?;
    structures.iter_mut().flatten().flatten().for_each(|point| *point = lattice.local(*point));
    structures.iter_mut().for_each(|contours| contours.sort_by(|a, b| a[0].z.total_cmp(&b[0].z)));

    let all_gaps: Vec<f64> = structures.iter().flat_map(|contours| gaps(contours)).collect();
    let usual_step = own_step.or(median(all_gaps)).unwrap_or(grid.spacing.z);
    let window = window(&lattice, grid);

    let mut found = Regions::default();
    for (item, contours) in items.iter().zip(structures) {
        let id = item.view().integer(tags::REFERENCED_ROI_NUMBER).unwrap_or(0);
        let mut described = header.items(tags::STRUCTURE_SET_ROI_SEQUENCE).iter().map(|roi| header.within(roi));
        let described =
            described.find(|roi| roi.integer(tags::ROI_NUMBER) == Some(id)).unwrap_or(Attributes(Vec::new()));
        let name = name_or(&described, tags::ROI_NAME, id as u32);
        let frame = described.text(tags::REFERENCED_FRAME_OF_REFERENCE_UID);
        let is_flat = |contour: &Contour| contour.iter().all(|point| (point.z - contour[0].z).abs() < 5.0 * SAME_PLANE);
        let fault = if contours.is_empty() {
            "it has no closed contour"
        } else if frame.is_some() && frame != references.0 {
            "it is in another frame of reference"
        } else if !contours.iter().all(is_flat) {
            "its contours are not parallel to the others"
        } else {
            let planes = contours.chunk_by(|a, b| b[0].z - a[0].z < SAME_PLANE);
            // Some draw on every second or third slice.
            let step = Some(gaps(&contours)).filter(|gaps| gaps.len() > 1).and_then(median).unwrap_or(usual_step);
            let mask = lattice.mask(planes.map(|plane| fill(plane, window)).collect(), step, scan);
            let color = item
                .view()
                .numbers(tags::ROI_DISPLAY_COLOR)
                .map(|color: [f64; 3]| DVec3::from(color).as_vec3() / Vec3::splat(255.0));
            found.regions.push(Region { id: id as u32, name, color, mask });
            continue;
        };
        found.warnings.push(format!("Structure {id} is left out: {fault}."));
    }
    Ok(found)
}

fn gaps(contours: &[Contour]) -> Vec<f64> {
    contours
        .windows(2)
        .map(|pair| pair[1][0].z - pair[0][0].z)
        .filter(|gap| (SAME_PLANE..=LONGEST_STEP).contains(gap))
        .collect()
}

fn median(mut gaps: Vec<f64>) -> Option<f64> {
    gaps.sort_by(f64::total_cmp);
    gaps.get(gaps.len().checked_sub(1)? / 2).copied()
}

fn closed_contours(structure: &Dataset) -> Result<Vec<Contour>, Cause> {
    let contours = structure.items(tags::CONTOUR_SEQUENCE).iter().map(Dataset::view);
    let is_closed = |contour: &Attributes| {
        contour.text(tags::CONTOUR_GEOMETRIC_TYPE).is_some_and(|kind| kind.starts_with("CLOSED"))
    };
    let points = |contour: Attributes| match contour.all_numbers(tags::CONTOUR_DATA) {
        Some(numbers) if numbers.len() % 3 == 0 && numbers.iter().all(|number| number.abs() < 1e6) => {
            Ok(numbers.chunks(3).map(DVec3::from_slice).collect())
        }
        _ => Err(Cause::Damaged("the points of a contour are not usable".into())),
    };
    contours
        .filter(is_closed)
        .map(points)
        .filter(|contour: &Result<Contour, _>| !contour.as_ref().is_ok_and(|points| points.len() < 3))
        .collect()
}

/// The scan's own pixels if the contours are parallel to its slices, and otherwise finer ones.
fn lattice_for<'a>(contours: impl Iterator<Item = &'a Contour>, grid: &Grid) -> Option<Lattice> {
    let area = |points: &Contour| {
        points.windows(2).map(|pair| (pair[0] - points[0]).cross(pair[1] - points[0])).sum::<DVec3>()
    };
    let normal = contours.map(area).max_by(|a, b| a.length().total_cmp(&b.length()))?.try_normalize()?;
    let axes = grid.patient_from_voxel().matrix3;
    if normal.cross(grid.direction.z_axis).length() < 1e-3 {
        return Lattice::new(grid.origin, axes.x_axis, axes.y_axis);
    }
    let pitch = (grid.spacing.min_element() / 2.0).max((grid.size.as_dvec3() * grid.spacing).length() / LONGEST_SIDE);
    let (x_axis, y_axis) = normal.any_orthonormal_pair();
    Lattice::new(grid.origin, x_axis * pitch, y_axis * pitch)
}

/// The pixels of the lattice that the scan reaches.
fn window(lattice: &Lattice, grid: &Grid) -> [DVec2; 2] {
    let corner =
        |bits: u32| DVec3::from([0, 1, 2].map(|axis| f64::from((bits >> axis & 1) * (grid.size[axis as usize] - 1))));
    let corners =
        (0..8).map(|bits| lattice.local(grid.patient_from_voxel().transform_point3(corner(bits))).xy().round());
    corners.fold([DVec2::MAX, DVec2::MIN], |[low, high], at| [low.min(at), high.max(at)])
}

/// The pixels whose centres are inside, by the even-odd rule.
fn fill(contours: &[Contour], window: [DVec2; 2]) -> Sheet {
    let points = contours.iter().flatten().map(|point| point.xy());
    let (low, high) = points.fold((DVec2::MAX, DVec2::MIN), |(low, high), at| (low.min(at), high.max(at)));
    let low = low.ceil().max(window[0]);
    let size = (high.floor().min(window[1]) - low + 1.0).as_uvec2();
    let (width, mut inside) = (size.x as usize, vec![false; size.as_usizevec2().element_product()]);
    for (a, b) in contours.iter().flat_map(|points| points.iter().zip(points.iter().cycle().skip(1))) {
        let (a, b) = (a.xy() - low, b.xy() - low);
        for y in a.y.min(b.y).ceil() as usize..(a.y.max(b.y).ceil() as usize).min(size.y as usize) {
            let x = (a.x + (y as f64 - a.y) * (b.x - a.x) / (b.y - a.y)).ceil() as usize;
            if x < width {
                inside[y * width + x] ^= true;
            }
        }
    }
    for row in inside.chunks_mut(width.max(1)) {
        (1..width).for_each(|x| row[x] ^= row[x - 1]);
    }
    Sheet { corner: low.extend(contours[0][0].z), size, inside }
}
