//! Writes the phantom as CT and PET series that other viewers open.

use std::path::{Path, PathBuf};

use dicom_core::value::DataSetSequence;
use dicom_core::{DataElement, PrimitiveValue, VR};
use dicom_dictionary_std::{tags, uids};
use dicom_object::{FileMetaTableBuilder, InMemDicomObject};
use rayon::prelude::*;

use super::slice::SYNTHETIC_MODEL;
use crate::scan::{Scan, phantom};

/// Under 2.25 a UID is a UUID, which needs no registration. Each object adds its number to this one.
const UUID_BASE: u128 = 0x7c1e_52b4_9a36_4d0f_8b57_e2a1_0000_0000;

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Which of the phantom's studies, counted from 0, and its date.
#[derive(Clone, Copy)]
pub struct Study {
    pub number: u32,
    pub date: &'static str,
}

impl Study {
    fn uid(self, number: u32) -> String {
        format!("2.25.{}", UUID_BASE + u128::from(10_000 * self.number + number))
    }
}

/// Writes one file for each slice into `folder`. No file is overwritten unless it has a slice's name.
pub fn write_synthetic(scan: &Scan, study: Study, folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    std::fs::create_dir_all(folder)?;
    let write = |z| {
        let path = folder.join(format!("phantom-{}-{:04}.dcm", if scan.is_hounsfield() { "ct" } else { "pet" }, z + 1));
        let meta = FileMetaTableBuilder::new().transfer_syntax(uids::EXPLICIT_VR_LITTLE_ENDIAN);
        let image = if scan.is_hounsfield() { image(scan, study, z, 1.0) } else { pet_image(scan, study, z) };
        image.with_meta(meta)?.write_to_file(&path)?;
        Ok(path)
    };
    (0..scan.grid.size.z).into_par_iter().map(write).collect()
}

/// In becquerels per millilitre, as scanners write it: 70 kg had 280 MBq one half-life before.
fn pet_image(scan: &Scan, study: Study, z: u32) -> InMemDicomObject {
    const STORED_PER_SUV: f32 = 1000.0;
    let drug = [
        (tags::RADIOPHARMACEUTICAL_START_TIME, VR::TM, "101014"),
        (tags::RADIONUCLIDE_TOTAL_DOSE, VR::DS, "280000000"),
        (tags::RADIONUCLIDE_HALF_LIFE, VR::DS, "6586"),
    ];
    let texts = [
        (tags::SOP_CLASS_UID, VR::UI, uids::POSITRON_EMISSION_TOMOGRAPHY_IMAGE_STORAGE),
        (tags::SOP_INSTANCE_UID, VR::UI, &study.uid(2000 + z)),
        (tags::SERIES_INSTANCE_UID, VR::UI, &study.uid(4)),
        (tags::SERIES_NUMBER, VR::IS, "2"),
        (tags::MODALITY, VR::CS, "PT"),
        (tags::UNITS, VR::CS, "BQML"),
        (tags::RESCALE_SLOPE, VR::DS, "2"),
        (tags::DECAY_CORRECTION, VR::CS, "START"),
        (tags::CORRECTED_IMAGE, VR::CS, "DECY\\ATTN\\SCAT"),
        (tags::SERIES_TIME, VR::TM, "120000"),
        (tags::ACQUISITION_TIME, VR::TM, "120000"),
        (tags::PATIENT_WEIGHT, VR::DS, "70"),
        (tags::PATIENT_SIZE, VR::DS, "1.75"),
        (tags::PATIENT_SEX, VR::CS, "O"),
        (tags::WINDOW_CENTER, VR::DS, "6000"),
        (tags::WINDOW_WIDTH, VR::DS, "12000"),
    ];
    let element = |(tag, vr, text): (_, _, &str)| DataElement::new(tag, vr, text);
    let drug = DataSetSequence::from(vec![InMemDicomObject::from_element_iter(drug.map(element))]);
    let mut image = image(scan, study, z, STORED_PER_SUV);
    image.extend(texts.map(element).into_iter().chain([DataElement::new(
        tags::RADIOPHARMACEUTICAL_INFORMATION_SEQUENCE,
        VR::SQ,
        drug,
    )]));
    image
}

fn image(scan: &Scan, study: Study, z: u32, stored_per_value: f32) -> InMemDicomObject {
    let grid = &scan.grid;
    let decimals = |numbers: &[f64]| numbers.iter().map(|number| format!("{number:.4}")).collect::<Vec<_>>().join("\\");
    let position = grid.patient_from_voxel().transform_point3(glam::DVec3::Z * f64::from(z));
    let texts = [
        (tags::IMAGE_TYPE, VR::CS, "DERIVED\\SECONDARY\\AXIAL".into()),
        (tags::SOP_CLASS_UID, VR::UI, uids::CT_IMAGE_STORAGE.into()),
        (tags::SOP_INSTANCE_UID, VR::UI, study.uid(1000 + z)),
        (tags::STUDY_INSTANCE_UID, VR::UI, study.uid(1)),
        (tags::SERIES_INSTANCE_UID, VR::UI, study.uid(2)),
        (tags::FRAME_OF_REFERENCE_UID, VR::UI, study.uid(3)),
        (tags::STUDY_DATE, VR::DA, study.date.into()),
        (tags::STUDY_TIME, VR::TM, "120000".into()),
        (tags::STUDY_ID, VR::SH, "1".into()),
        (tags::MODALITY, VR::CS, "CT".into()),
        (tags::MANUFACTURER, VR::LO, "Voxloupe".into()),
        (tags::MANUFACTURER_MODEL_NAME, VR::LO, SYNTHETIC_MODEL.into()),
        (tags::SERIES_DESCRIPTION, VR::LO, "SYNTHETIC torso, not a patient".into()),
        (tags::PATIENT_NAME, VR::PN, "SYNTHETIC^PHANTOM".into()),
        (tags::PATIENT_ID, VR::LO, phantom::PATIENT_ID.into()),
        (tags::PATIENT_POSITION, VR::CS, "HFS".into()),
        (tags::SERIES_NUMBER, VR::IS, "1".into()),
        (tags::INSTANCE_NUMBER, VR::IS, (z + 1).to_string()),
        (tags::IMAGE_POSITION_PATIENT, VR::DS, decimals(&position.to_array())),
        (tags::IMAGE_ORIENTATION_PATIENT, VR::DS, decimals(&grid.direction.to_cols_array()[..6])),
        (tags::PIXEL_SPACING, VR::DS, decimals(&[grid.spacing.y, grid.spacing.x])),
        (tags::SLICE_THICKNESS, VR::DS, decimals(&[grid.spacing.z])),
        (tags::PHOTOMETRIC_INTERPRETATION, VR::CS, "MONOCHROME2".into()),
        (tags::RESCALE_INTERCEPT, VR::DS, "0".into()),
        (tags::RESCALE_SLOPE, VR::DS, "1".into()),
        (tags::WINDOW_CENTER, VR::DS, "40".into()),
        (tags::WINDOW_WIDTH, VR::DS, "400".into()),
    ];
    let shorts = [
        (tags::SAMPLES_PER_PIXEL, 1),
        (tags::ROWS, grid.size.y as u16),
        (tags::COLUMNS, grid.size.x as u16),
        (tags::BITS_ALLOCATED, 16),
        (tags::BITS_STORED, 16),
        (tags::HIGH_BIT, 15),
        (tags::PIXEL_REPRESENTATION, 1),
    ];
    let first = z as usize * grid.slice_len();
    let pixels = (first..first + grid.slice_len())
        .map(|index| (scan.voxels.value(index) * stored_per_value).round() as i16 as u16)
        .collect();

    let texts = texts.into_iter().map(|(tag, vr, text): (_, _, String)| DataElement::new(tag, vr, text));
    let shorts = shorts.into_iter().map(|(tag, number)| DataElement::new(tag, VR::US, PrimitiveValue::from(number)));
    let pixels = DataElement::new(tags::PIXEL_DATA, VR::OW, PrimitiveValue::U16(pixels));
    InMemDicomObject::from_element_iter(texts.chain(shorts).chain([pixels]))
}
