//! The header of one DICOM image.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use dicom_object::{DefaultDicomObject, OpenFileOptions, ReadError};
use glam::{DVec2, DVec3, UVec2};

use crate::scan::{Cause, HOUNSFIELD, UNKNOWN, without_panics};

/// Written as the manufacturer's model by `demo`, so that the phantom stays marked as synthetic.
pub const SYNTHETIC_MODEL: &str = "Voxloupe synthetic phantom";

pub struct Slice {
    pub path: PathBuf,
    pub series_uid: String,
    pub instance_uid: String,
    pub frame_of_reference: Option<String>,
    pub series_number: Option<i64>,
    pub instance_number: i64,
    pub modality: String,
    pub unit: String,
    pub synthetic: bool,
    pub inverted: bool,
    pub lossy: bool,
    pub has_rescale: bool,
    pub size: UVec2,
    /// Along a row, then down a column.
    pub pixel_spacing: Option<DVec2>,
    pub orientation: Option<[DVec3; 2]>,
    pub position: Option<DVec3>,
    pub thickness: Option<f64>,
    pub encoding: Encoding,
    /// Why its pixels cannot be read, if the survey can already tell.
    pub fault: Option<Cause>,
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
    pub fn read(path: &Path) -> Result<Self, Cause> {
        let object = open(path, OpenFileOptions::new().read_until(tags::PIXEL_DATA))?;
        let header = Attributes(&object);
        let modality = header.text(tags::MODALITY).unwrap_or_else(|| UNKNOWN.into());
        let size = header.image_size(&modality)?;
        let encoding = header.encoding()?;
        let pixel_bytes = u64::from(size.x) * u64::from(size.y) * u64::from(encoding.bits_allocated / 8);
        let fault = if ends_with_whole_pixels(path, pixel_bytes)? { None } else { read_pixel_element(path).err() };
        Ok(Self {
            path: path.to_owned(),
            series_uid: header.text(tags::SERIES_INSTANCE_UID).unwrap_or_default(),
            instance_uid: header.text(tags::SOP_INSTANCE_UID).unwrap_or_default(),
            frame_of_reference: header.text(tags::FRAME_OF_REFERENCE_UID),
            series_number: header.integer(tags::SERIES_NUMBER),
            instance_number: header.integer(tags::INSTANCE_NUMBER).unwrap_or(0),
            unit: header.unit(&modality),
            modality,
            synthetic: header.is(tags::MANUFACTURER_MODEL_NAME, SYNTHETIC_MODEL),
            inverted: header.is(tags::PHOTOMETRIC_INTERPRETATION, "MONOCHROME1"),
            lossy: header.is(tags::LOSSY_IMAGE_COMPRESSION, "01"),
            has_rescale: header.text(tags::RESCALE_INTERCEPT).is_some(),
            size,
            // The file gives the step between rows first.
            pixel_spacing: header.numbers(tags::PIXEL_SPACING).map(|[down, along]| DVec2::new(along, down)),
            orientation: header
                .numbers::<6>(tags::IMAGE_ORIENTATION_PATIENT)
                .map(|axes| [&axes[..3], &axes[3..]].map(|axis| DVec3::from_slice(axis).normalize_or_zero())),
            position: header.numbers(tags::IMAGE_POSITION_PATIENT).map(DVec3::from_array),
            thickness: header.numbers(tags::SLICE_THICKNESS).map(|[mm]| mm).filter(|&mm| mm > 0.0),
            encoding,
            fault,
        })
    }
}

pub fn open(path: &Path, options: OpenFileOptions) -> Result<DefaultDicomObject, Cause> {
    without_panics(|| options.open_file(path)).map_err(Cause::Damaged)?.map_err(|error| match error {
        ReadError::ReadUnrecognizedTransferSyntax { uid, .. } => Cause::Unsupported(format!("transfer syntax {uid}")),
        ReadError::ReadUnsupportedTransferSyntax { name, .. }
        | ReadError::ReadUnsupportedTransferSyntaxWithSuggestion { name, .. } => Cause::Unsupported(name.into()),
        ReadError::PrematureEnd { .. } => Cause::Cut,
        other => Cause::from_library(&other),
    })
}

fn read_pixel_element(path: &Path) -> Result<(), Cause> {
    open(path, OpenFileOptions::new())?.get(tags::PIXEL_DATA).map(drop).ok_or(Cause::Cut)
}

/// Finds most files whole without reading their pixels: these usually come last, so their
/// tag, or the end mark of compressed ones, lies at a known distance from the end.
fn ends_with_whole_pixels(path: &Path, pixel_bytes: u64) -> Result<bool, Cause> {
    const PIXEL_TAG: [u8; 4] = [0xe0, 0x7f, 0x10, 0x00];
    const END_MARK: [u8; 4] = [0xfe, 0xff, 0xdd, 0xe0];
    let mut file = File::open(path)?;
    let mut holds = |from_end: u64, expected: [u8; 4]| {
        let mut found = [0; 4];
        let read = file.seek(SeekFrom::End(-(from_end as i64))).and_then(|_| file.read_exact(&mut found));
        read.is_ok() && found == expected
    };
    Ok(holds(pixel_bytes + 12, PIXEL_TAG) || holds(pixel_bytes + 8, PIXEL_TAG) || holds(8, END_MARK))
}

struct Attributes<'a>(&'a DefaultDicomObject);

impl Attributes<'_> {
    fn text(&self, tag: Tag) -> Option<String> {
        let text = self.0.get(tag)?.to_str().ok()?;
        Some(text.trim_matches([' ', '\0']).to_owned()).filter(|text| !text.is_empty())
    }

    fn is(&self, tag: Tag, expected: &str) -> bool {
        self.text(tag).is_some_and(|text| text == expected)
    }

    fn integer(&self, tag: Tag) -> Option<i64> {
        self.0.get(tag)?.to_int().ok()
    }

    fn numbers<const N: usize>(&self, tag: Tag) -> Option<[f64; N]> {
        let numbers: [f64; N] = self.0.get(tag)?.to_multi_float64().ok()?.try_into().ok()?;
        numbers.iter().all(|number| number.is_finite()).then_some(numbers)
    }

    /// A default stands in only for an absent number: one that is present and unreadable is a fault.
    fn number_or(&self, tag: Tag, name: &str, default: f64) -> Result<f64, Cause> {
        match (self.numbers(tag), self.text(tag)) {
            (Some([number]), _) => Ok(number),
            (None, None) => Ok(default),
            (None, Some(text)) => Err(Cause::Damaged(format!("its {name} is \"{text}\""))),
        }
    }

    fn image_size(&self, modality: &str) -> Result<UVec2, Cause> {
        let side = |tag| self.integer(tag).and_then(|side| u16::try_from(side).ok()).filter(|&side| side > 0);
        let Some((columns, rows)) = side(tags::COLUMNS).zip(side(tags::ROWS)) else {
            let is_scan = ["CT", "MR", "PT"].contains(&modality) && self.text(tags::IMAGE_TYPE).is_some();
            return Err(if is_scan { Cause::Cut } else { Cause::NotAVolume("this DICOM file holds no image".into()) });
        };
        let grey = self.text(tags::PHOTOMETRIC_INTERPRETATION).is_none_or(|kind| kind.starts_with("MONOCHROME"));
        if !grey || self.integer(tags::SAMPLES_PER_PIXEL).unwrap_or(1) != 1 {
            return Err(Cause::NotAVolume("it is a colour picture".into()));
        }
        if self.text(tags::IMAGE_TYPE).is_some_and(|kind| kind.contains("LOCALIZER")) {
            return Err(Cause::NotAVolume("it is a scout picture".into()));
        }
        if self.text(tags::IMAGE_TYPE).is_some_and(|kind| kind.contains("MOSAIC")) {
            return Err(Cause::Unsupported("mosaic images".into()));
        }
        let enhanced = self.0.get(tags::SHARED_FUNCTIONAL_GROUPS_SEQUENCE).is_some();
        if enhanced || self.integer(tags::NUMBER_OF_FRAMES).unwrap_or(1) > 1 {
            return Err(Cause::Unsupported("multi-frame DICOM images".into()));
        }
        if self.0.get(tags::MODALITY_LUT_SEQUENCE).is_some() {
            return Err(Cause::Unsupported("values given by a modality lookup table".into()));
        }
        Ok(UVec2::new(columns.into(), rows.into()))
    }

    fn encoding(&self) -> Result<Encoding, Cause> {
        let allocated = self.integer(tags::BITS_ALLOCATED).ok_or(Cause::Cut)?;
        let stored = self.integer(tags::BITS_STORED).unwrap_or(allocated);
        let high_bit = self.integer(tags::HIGH_BIT).unwrap_or(stored - 1);
        if ![8, 16, 32].contains(&allocated) {
            return Err(Cause::Unsupported(format!("{allocated}-bit pixels")));
        }
        if stored < 1 || high_bit < stored - 1 || high_bit >= allocated {
            return Err(Cause::Damaged(format!("it stores {stored} bits of {allocated} up to bit {high_bit}")));
        }
        let signed = self.integer(tags::PIXEL_REPRESENTATION) == Some(1);
        // Writers often give a negative padding value an unsigned type.
        let padding_number =
            |tag| self.integer(tag).map(|number| if signed { i64::from(number as i16) } else { number });
        let padding = padding_number(tags::PIXEL_PADDING_VALUE).map(|value| {
            let limit = padding_number(tags::PIXEL_PADDING_RANGE_LIMIT).unwrap_or(value);
            [value.min(limit), value.max(limit)]
        });
        Ok(Encoding {
            bits_allocated: allocated as u32,
            bits_stored: stored as u32,
            high_bit: high_bit as u32,
            signed,
            slope: self.number_or(tags::RESCALE_SLOPE, "rescale slope", 1.0)?,
            intercept: self.number_or(tags::RESCALE_INTERCEPT, "rescale intercept", 0.0)?,
            padding,
        })
    }

    fn unit(&self, modality: &str) -> String {
        // "US" is the standard's word for an unspecified rescale type.
        let rescale_type = self.text(tags::RESCALE_TYPE).filter(|kind| kind != "US");
        match (modality, self.text(tags::UNITS)) {
            ("CT", _) => rescale_type.unwrap_or_else(|| HOUNSFIELD.into()),
            ("PT", Some(units)) => match (units.as_str(), self.text(tags::SUV_TYPE)) {
                ("GML", Some(kind)) => format!("SUV{}", kind.to_lowercase()),
                ("GML", None) => "SUVbw".into(),
                ("BQML", _) => "Bq/ml".into(),
                _ => units,
            },
            ("MR", _) => "arbitrary".into(),
            _ => UNKNOWN.into(),
        }
    }
}
