//! The header of one DICOM image, and of each of its frames.

use std::path::PathBuf;
use std::sync::Arc;

use dicom_dictionary_std::tags;
use glam::{DVec2, DVec3, UVec2};

use super::dataset::Attributes;
use super::dosing;
use super::file::{File, Frames};
use super::phases::{self, PhaseKeys};
use crate::scan::input::Input;
use crate::scan::suv::Dosing;
use crate::scan::{Cause, HOUNSFIELD, Identity, UNKNOWN};

/// Written as the manufacturer's model by `demo`, so that the phantom stays marked as synthetic.
pub const SYNTHETIC_MODEL: &str = "Voxloupe synthetic phantom";

/// What the frames of one file share.
pub struct Image {
    pub path: PathBuf,
    pub identity: Identity,
    pub series_uid: String,
    pub instance_uid: String,
    pub frame_of_reference: Option<String>,
    pub series_number: Option<i64>,
    pub description: Option<String>,
    pub instance_number: i64,
    pub modality: String,
    pub synthetic: bool,
    pub inverted: bool,
    pub lossy: bool,
    pub size: UVec2,
    /// Or why they cannot be read, if the survey can already tell.
    pub frames: Result<Frames, Cause>,
}

#[derive(Clone)]
pub struct Slice {
    pub image: Arc<Image>,
    pub frame: usize,
    pub unit: String,
    pub has_rescale: bool,
    pub placement: Placement,
    pub encoding: Encoding,
    pub phase_keys: PhaseKeys,
    pub dosing: Option<Box<Dosing>>,
}

#[derive(Clone, Copy)]
pub struct Placement {
    /// Along a row, then down a column.
    pub pixel_spacing: Option<DVec2>,
    pub orientation: Option<[DVec3; 2]>,
    pub position: Option<DVec3>,
    pub thickness: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Encoding {
    pub bits_allocated: u32,
    pub bits_stored: u32,
    pub high_bit: u32,
    pub signed: bool,
    pub slope: f64,
    pub intercept: f64,
    /// The stored numbers that mean "nothing was scanned here", least and greatest.
    pub padding: Option<[i64; 2]>,
}

impl Slice {
    pub fn all_of(file: &mut File, input: &Input) -> Result<Vec<Self>, Cause> {
        let header = file.dataset.view();
        let modality = header.text(tags::MODALITY).map_or(UNKNOWN.into(), |code| format!("{code:.16}"));
        let (size, bits) = (image_size(&header, &modality)?, encoding(&header)?.bits_allocated);
        check_kind(&header)?;
        let (frames, header) = (file.locate_frames(size, bits), file.dataset.view());
        let count = if frames.is_ok() { file.frame_count()? } else { 1 };
        let described = header.items(tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE).len();
        if frames.is_ok() && described != 0 && described != count {
            return Err(Cause::Damaged(format!("it has {count} frames, and describes {described}")));
        }
        let image = Arc::new(Image {
            path: input.path.clone(),
            identity: identity(&header),
            series_uid: header.text(tags::SERIES_INSTANCE_UID).unwrap_or_default(),
            instance_uid: header.text(tags::SOP_INSTANCE_UID).unwrap_or_default(),
            frame_of_reference: header.text(tags::FRAME_OF_REFERENCE_UID),
            series_number: header.integer(tags::SERIES_NUMBER),
            description: description(&header, tags::SERIES_DESCRIPTION),
            instance_number: header.integer(tags::INSTANCE_NUMBER).unwrap_or(0),
            modality,
            synthetic: header.is(tags::MANUFACTURER_MODEL_NAME, SYNTHETIC_MODEL),
            inverted: header.is(tags::PHOTOMETRIC_INTERPRETATION, "MONOCHROME1"),
            lossy: file.is_lossy(),
            size,
            frames,
        });
        // Older multi-frame images have one position, and at best the height of each frame above it.
        let heights = header.all_numbers(tags::GRID_FRAME_OFFSET_VECTOR).filter(|heights| heights.len() == count);
        let of_frame = |frame| {
            let attributes = file.frame(frame);
            let (mut placement, mut encoding) = (Placement::of(&attributes), encoding(&attributes)?);
            if count > 1 && described == 0 {
                let known = placement.position.zip(placement.orientation).zip(heights.as_ref());
                placement.position =
                    known.map(|((first, [x, y]), heights)| first + x.cross(y) * (heights[frame] - heights[0]));
            }
            let dosing = (image.modality == "PT").then(|| Box::new(dosing::read(&attributes, &mut encoding)));
            Ok(Self {
                image: image.clone(),
                frame,
                unit: dosing.as_ref().map_or_else(|| unit(&attributes, &image.modality), |dosing| dosing.unit.clone()),
                has_rescale: attributes.text(tags::RESCALE_INTERCEPT).is_some(),
                placement,
                encoding,
                phase_keys: phases::keys(&attributes),
                dosing,
            })
        };
        (0..count).map(of_frame).collect()
    }
}

impl Placement {
    pub fn of(header: &Attributes) -> Self {
        Self {
            // The file gives the step between rows first.
            pixel_spacing: header
                .numbers(tags::PIXEL_SPACING)
                .map(|[down, along]| DVec2::new(along, down))
                .filter(|steps| steps.min_element() > 0.0),
            orientation: header
                .numbers::<6>(tags::IMAGE_ORIENTATION_PATIENT)
                .map(|axes| [&axes[..3], &axes[3..]].map(|axis| DVec3::from_slice(axis).normalize_or_zero())),
            position: header.numbers(tags::IMAGE_POSITION_PATIENT).map(DVec3::from_array),
            thickness: header.positive(tags::SLICE_THICKNESS),
        }
    }

    /// Whether the two can be slices of one grid.
    pub fn is_like(&self, other: &Self) -> bool {
        let parallel = match (self.orientation, other.orientation) {
            (Some(a), Some(b)) => a[0].abs_diff_eq(b[0], 1e-3) && a[1].abs_diff_eq(b[1], 1e-3),
            (a, b) => a.is_none() && b.is_none(),
        };
        let [own, others] = [self, other].map(|placement| placement.pixel_spacing.unwrap_or(DVec2::ONE));
        parallel && self.position.is_some() == other.position.is_some() && own.abs_diff_eq(others, 1e-4)
    }
}

pub fn description(header: &Attributes, tag: dicom_core::Tag) -> Option<String> {
    header.words(tag).map(|text| identity(header).scrubbed(&text))
}

fn identity(header: &Attributes) -> Identity {
    let words = |tag| header.words(tag).unwrap_or_default();
    Identity {
        name: words(tags::PATIENT_NAME),
        id: words(tags::PATIENT_ID),
        study_uid: words(tags::STUDY_INSTANCE_UID),
        study_date: words(tags::STUDY_DATE),
        study_description: words(tags::STUDY_DESCRIPTION),
    }
}

pub fn image_size(header: &Attributes, modality: &str) -> Result<UVec2, Cause> {
    let side = |tag| header.integer(tag).and_then(|side| u16::try_from(side).ok()).filter(|&side| side > 0);
    match side(tags::COLUMNS).zip(side(tags::ROWS)) {
        Some((columns, rows)) => Ok(UVec2::new(columns.into(), rows.into())),
        None if ["CT", "MR", "PT", "SEG"].contains(&modality) && header.text(tags::IMAGE_TYPE).is_some() => {
            Err(Cause::Cut)
        }
        None => Err(Cause::NotAVolume("this DICOM file holds no image".into())),
    }
}

fn check_kind(header: &Attributes) -> Result<(), Cause> {
    let grey = header.text(tags::PHOTOMETRIC_INTERPRETATION).is_none_or(|kind| kind.starts_with("MONOCHROME"));
    let kind = header.text(tags::IMAGE_TYPE).unwrap_or_default();
    if !grey || header.integer(tags::SAMPLES_PER_PIXEL).unwrap_or(1) != 1 {
        Err(Cause::NotAVolume("it is a colour picture".into()))
    } else if kind.contains("LOCALIZER") {
        Err(Cause::NotAVolume("it is a scout picture".into()))
    } else if kind.contains("MOSAIC") {
        Err(Cause::Unsupported("mosaic images".into()))
    } else if !header.items(tags::MODALITY_LUT_SEQUENCE).is_empty() {
        Err(Cause::Unsupported("values given by a modality lookup table".into()))
    } else {
        Ok(())
    }
}

fn encoding(header: &Attributes) -> Result<Encoding, Cause> {
    let allocated = header.integer(tags::BITS_ALLOCATED).ok_or(Cause::Cut)?;
    let stored = header.integer(tags::BITS_STORED).unwrap_or(allocated);
    let high_bit = header.integer(tags::HIGH_BIT).unwrap_or(stored.saturating_sub(1));
    if ![8, 16, 32].contains(&allocated) {
        return Err(Cause::Unsupported(format!("{allocated}-bit pixels")));
    }
    if stored < 1 || high_bit < stored - 1 || high_bit >= allocated {
        return Err(Cause::Damaged(format!("it stores {stored} bits of {allocated} up to bit {high_bit}")));
    }
    let signed = header.integer(tags::PIXEL_REPRESENTATION) == Some(1);
    // Writers often give a negative padding value an unsigned type.
    let padding_number = |tag| header.integer(tag).map(|number| if signed { i64::from(number as i16) } else { number });
    let padding = padding_number(tags::PIXEL_PADDING_VALUE).map(|value| {
        let limit = padding_number(tags::PIXEL_PADDING_RANGE_LIMIT).unwrap_or(value);
        [value.min(limit), value.max(limit)]
    });
    let slope = header.number_or(tags::RESCALE_SLOPE, "rescale slope", 1.0)?;
    Ok(Encoding {
        bits_allocated: allocated as u32,
        bits_stored: stored as u32,
        high_bit: high_bit as u32,
        signed,
        slope: slope * header.number_or(tags::DOSE_GRID_SCALING, "dose scaling", 1.0)?,
        intercept: header.number_or(tags::RESCALE_INTERCEPT, "rescale intercept", 0.0)?,
        padding,
    })
}

fn unit(header: &Attributes, modality: &str) -> String {
    match modality {
        // "US" is the standard's word for an unspecified rescale type.
        "CT" => header.text(tags::RESCALE_TYPE).filter(|kind| kind != "US").unwrap_or_else(|| HOUNSFIELD.into()),
        "MR" => "arbitrary".into(),
        "RTDOSE" if header.is(tags::DOSE_UNITS, "GY") => "Gy".into(),
        _ => UNKNOWN.into(),
    }
}
