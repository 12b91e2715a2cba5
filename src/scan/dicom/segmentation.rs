//! DICOM SEG: binary, fractional or label-map frames.

use dicom_dictionary_std::tags;
use glam::{Mat3, Vec3};

use super::dataset::Attributes;
use super::file::File;
use super::slice::{Placement, image_size};
use super::{References, name_or, own_step};
use crate::scan::labels::{Lattice, Region, Regions, Sheet, check_count};
use crate::scan::{Cause, Scan};

pub fn references(header: &Attributes) -> References {
    let series = header.item(tags::REFERENCED_SERIES_SEQUENCE).text(tags::SERIES_INSTANCE_UID);
    (header.text(tags::FRAME_OF_REFERENCE_UID), series)
}

pub fn read(file: &mut File, scan: &Scan) -> Result<Regions, Cause> {
    let header = file.dataset.view();
    let own_step = own_step(references(&header), scan)?;
    let bits = header.integer(tags::BITS_ALLOCATED).filter(|bits| [1, 8, 16].contains(bits));
    let (size, bits) =
        (image_size(&header, "SEG")?, bits.ok_or(Cause::Damaged("its pixels have no usable size".into()))?);
    let (frames, header, count) = (file.locate_frames(size, bits as u32)?, file.dataset.view(), file.frame_count()?);

    let first = Placement::of(&file.frame(0));
    let unplaced = || Cause::Misfit("its frames have no positions, or are not parallel".into());
    let (([x_axis, y_axis], spacing), origin) =
        first.orientation.zip(first.pixel_spacing).zip(first.position).ok_or_else(unplaced)?;
    let lattice = Lattice::new(origin, x_axis * spacing.x, y_axis * spacing.y).ok_or_else(unplaced)?;
    let corner_of = |frame| {
        let placement = Placement::of(&file.frame(frame));
        placement.position.filter(|_| placement.is_like(&first)).map(|position| lattice.local(position))
    };
    let corners: Vec<_> = (0..count).map(corner_of).collect::<Option<_>>().ok_or_else(unplaced)?;

    let segments = header.items(tags::SEGMENT_SEQUENCE).iter().map(|item| header.within(item));
    let segments: Vec<_> = segments
        .map(|item| (item.integer(tags::SEGMENT_NUMBER).unwrap_or(0) as u32, item))
        .filter(|(id, _)| *id > 0)
        .collect();
    check_count(segments.len())?;
    let is_label_map = header.is(tags::SEGMENTATION_TYPE, "LABELMAP");
    let most =
        header.positive(tags::MAXIMUM_FRACTIONAL_VALUE).filter(|_| header.is(tags::SEGMENTATION_TYPE, "FRACTIONAL"));
    let least = most.map_or(1, |most| (most / 2.0).ceil() as u32);
    let owners: Vec<_> = (0..count).map(|frame| file.frame(frame).integer(tags::REFERENCED_SEGMENT_NUMBER)).collect();
    let ids: Vec<u32> = segments.iter().map(|(id, _)| *id).collect();

    let mut sheets_by_frame: Vec<Vec<(u32, Sheet)>> = (0..count).map(|_| Vec::new()).collect();
    let wanted = sheets_by_frame.iter_mut().enumerate().map(|(frame, sheets)| (frame, (frame, sheets))).collect();
    frames.read(wanted, |words, (frame, sheets)| {
        let number = |index: usize| {
            u32::from(if bits == 16 {
                u16::from_le_bytes([words[2 * index], words[2 * index + 1]])
            } else {
                words[index].into()
            })
        };
        for &id in ids.iter().filter(|&&id| is_label_map || owners[frame].is_none_or(|owner| owner == i64::from(id))) {
            let is_inside = |index| if is_label_map { number(index) == id } else { number(index) >= least };
            sheets.extend(Sheet::around(corners[frame], size, is_inside).map(|sheet| (id, sheet)));
        }
        Ok(())
    })?;
    if !is_label_map && ids.len() > 1 && owners.contains(&None) {
        return Err(Cause::Damaged("a frame does not say which segment it is of".into()));
    }

    let mut heights: Vec<f64> = corners.iter().map(|corner| corner.z).collect();
    heights.sort_by(f64::total_cmp);
    // Empty frames are left out, so the gaps can only be longer than the step.
    let gaps = heights.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.01);
    let stated = file.frame(0).positive(tags::SPACING_BETWEEN_SLICES).or(own_step).or(first.thickness);
    let step = gaps.chain(stated).reduce(f64::min).unwrap_or(scan.grid.spacing.z);

    let mut sheets: Vec<_> = sheets_by_frame.into_iter().flatten().collect();
    let region = |(id, item): &(u32, Attributes)| Region {
        id: *id,
        name: name_or(item, tags::SEGMENT_LABEL, *id),
        color: item.numbers(tags::RECOMMENDED_DISPLAY_CIE_LAB_VALUE).map(color_of_lab),
        mask: lattice.mask(sheets.extract_if(.., |(own, _)| own == id).map(|(_, sheet)| sheet).collect(), step, scan),
    };
    let warnings = most.map(|_| "The segments are fractions; a voxel counts from one half up.".into());
    Ok(Regions { regions: segments.iter().map(region).collect(), warnings: warnings.into_iter().collect() })
}

/// From DICOM's scaled L*, a* and b* to sRGB, with the D65 white that the common writers use.
fn color_of_lab(scaled: [f64; 3]) -> Vec3 {
    let lab = Vec3::from(scaled.map(|part| part as f32 / 65535.0)) * Vec3::new(100.0, 255.0, 255.0)
        - Vec3::new(0.0, 128.0, 128.0);
    let roots = (lab.x + 16.0) / 116.0 + Vec3::new(lab.y / 500.0, 0.0, -lab.z / 200.0);
    let xyz = roots.map(|root| if root > 6.0 / 29.0 { root.powi(3) } else { (root - 4.0 / 29.0) * 0.128_42 })
        * Vec3::new(0.950_47, 1.0, 1.088_83);
    let rgb_from_xyz =
        Mat3::from_cols_array(&[3.2406, -0.9689, 0.0557, -1.5372, 1.8758, -0.2040, -0.4986, 0.0415, 1.0570]);
    (rgb_from_xyz * xyz)
        .map(|light| if light > 0.003_130_8 { 1.055 * light.powf(1.0 / 2.4) - 0.055 } else { 12.92 * light })
}
