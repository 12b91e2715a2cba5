//! What a PET image's header says toward its SUV.

use dicom_core::Tag;
use dicom_core::chrono::{Datelike, NaiveDate};
use dicom_dictionary_std::tags;

use super::dataset::Attributes;
use super::slice::Encoding;
use crate::scan::UNKNOWN;
use crate::scan::decay::{Correction, Moment, Timing};
use crate::scan::suv::{ACTIVITY, Dosing, Measure, Norm, Sex};

const GE_SCAN_TIME: Tag = Tag(0x0009, 0x100d);
const PHILIPS_SUV_SCALE: Tag = Tag(0x7053, 0x1000);
const PHILIPS_ACTIVITY_SCALE: Tag = Tag(0x7053, 0x1009);

/// An enhanced image may scale its pixels by a mapping of its own, which then replaces the rescale in `encoding`.
pub fn read(header: &Attributes, encoding: &mut Encoding) -> Dosing {
    let made_by = |maker| header.text(tags::MANUFACTURER).is_some_and(|name| name.to_uppercase().starts_with(maker));
    let units = header.text(tags::UNITS).or_else(|| mapped_units(header, encoding)).or(header.text(tags::RESCALE_TYPE));
    let units = units.filter(|units| units != "US").map_or(UNKNOWN.into(), |units| format!("{units:.24}"));
    let philips = |tag| header.positive(tag).filter(|_| made_by("PHILIPS"));
    let suv_type = header.text(tags::SUV_TYPE).unwrap_or_else(|| "BW".into());
    let norm = Norm::named(&suv_type);
    let (measure, scale) = match (units.as_str(), philips(PHILIPS_SUV_SCALE), philips(PHILIPS_ACTIVITY_SCALE)) {
        ("BQML", ..) => (Measure::Activity, 1.0),
        ("GML", ..) => (norm.map_or(Measure::Other, Measure::Suv), 1.0),
        ("CM2ML", ..) => (Measure::Suv(Norm::Surface), 1.0),
        ("CNTS", Some(scale), _) => (Measure::Suv(Norm::Weight), scale),
        ("CNTS", _, Some(scale)) => (Measure::Activity, scale),
        (code, ..) => (code.strip_prefix("SUV").and_then(Norm::named).map_or(Measure::Other, Measure::Suv), 1.0),
    };
    let drug = header.item(tags::RADIOPHARMACEUTICAL_INFORMATION_SEQUENCE);
    let corrections = header.text(tags::CORRECTED_IMAGE);
    // Some scanners list the correction on both of their series, and only the description tells them apart.
    let is_called_uncorrected = |text: String| {
        text.to_uppercase()
            .split(|letter: char| !letter.is_alphanumeric())
            .any(|word| ["NAC", "NOAC", "UNCORRECTED"].contains(&word))
    };
    let is_called_uncorrected =
        matches!(measure, Measure::Other) && header.text(tags::SERIES_DESCRIPTION).is_some_and(is_called_uncorrected);
    Dosing {
        unit: match measure {
            Measure::Activity => ACTIVITY.into(),
            Measure::Suv(norm) => norm.unit().into(),
            Measure::Other => units,
        },
        measure,
        scale,
        lacks_attenuation_correction: corrections.is_some_and(|list| !list.contains("ATTN"))
            || header.is(tags::ATTENUATION_CORRECTED, "NO")
            || is_called_uncorrected,
        // These are typed in by hand, often in another unit than the standard's.
        weight: header
            .positive(tags::PATIENT_WEIGHT)
            .map(|weight| if weight > 1000.0 { weight / 1000.0 } else { weight }),
        height: header.positive(tags::PATIENT_SIZE).map(|size| if size < 3.0 { size * 100.0 } else { size }),
        dose: drug.positive(tags::RADIONUCLIDE_TOTAL_DOSE).map(|dose| if dose > 1e5 { dose / 1e6 } else { dose }),
        sex: [("M", Sex::Male), ("F", Sex::Female), ("O", Sex::Other)]
            .into_iter()
            .find_map(|(code, sex)| header.is(tags::PATIENT_SEX, code).then_some(sex)),
        half_life: drug.positive(tags::RADIONUCLIDE_HALF_LIFE).map(|seconds| seconds / 60.0),
        timing: timing(header, &drug, made_by("GE")),
    }
}

fn mapped_units(header: &Attributes, encoding: &mut Encoding) -> Option<String> {
    let mapping = header.item(tags::REAL_WORLD_VALUE_MAPPING_SEQUENCE);
    let code = mapping.item(tags::MEASUREMENT_UNITS_CODE_SEQUENCE).text(tags::CODE_VALUE)?;
    (encoding.slope, encoding.intercept) =
        mapping.number(tags::REAL_WORLD_VALUE_SLOPE).zip(mapping.number(tags::REAL_WORLD_VALUE_INTERCEPT))?;
    // The units of PS3.16 CID 84 and 85, such as `Bq/ml` and `g/ml{SUVlbm(James128)}`.
    let plain = code.to_uppercase().replace(['(', ')', '/'], "");
    Some(plain.split(['{', '}']).find(|part| part.starts_with("SUV")).unwrap_or(&plain).to_owned())
}

fn timing(header: &Attributes, drug: &Attributes, is_ge: bool) -> Timing {
    let date_time = |attributes: &Attributes, tag| {
        let text = attributes.text(tag)?;
        let (date, time) = text.split_at_checked(8)?;
        let zones = zone(time).zip(header.text(tags::TIMEZONE_OFFSET_FROM_UTC).as_deref().and_then(zone));
        Some(Moment { day: Some(day(date)?), seconds: seconds(time)? + zones.map_or(0.0, |(own, usual)| usual - own) })
    };
    let date_and_time = |date, time| {
        Some(Moment { day: header.text(date).as_deref().and_then(day), seconds: seconds(&header.text(time)?)? })
    };
    let time_of_injection = drug.text(tags::RADIOPHARMACEUTICAL_START_TIME).as_deref().and_then(seconds);
    let stated =
        date_time(header, tags::DECAY_CORRECTION_DATE_TIME).or(date_time(header, GE_SCAN_TIME).filter(|_| is_ge));
    let code = header.text(tags::DECAY_CORRECTION).or(header.text(tags::DECAY_CORRECTED)).unwrap_or_default();
    let duration = header.positive(tags::ACTUAL_FRAME_DURATION).or(header.positive(tags::FRAME_ACQUISITION_DURATION));
    Timing {
        correction: match code.as_str() {
            "ADMIN" => Correction::ToInjection,
            "START" => Correction::ToStart,
            "YES" if stated.is_some() => Correction::ToStart,
            "NONE" | "NO" => Correction::None,
            _ => Correction::Unknown,
        },
        injection: date_time(drug, tags::RADIOPHARMACEUTICAL_START_DATE_TIME)
            .or(time_of_injection.map(|seconds| Moment { day: None, seconds })),
        stated,
        series: date_and_time(tags::SERIES_DATE, tags::SERIES_TIME),
        acquisition: date_time(header, tags::FRAME_ACQUISITION_DATE_TIME)
            .or(date_and_time(tags::ACQUISITION_DATE, tags::ACQUISITION_TIME)),
        frame_offset: header.number(tags::FRAME_REFERENCE_TIME).map(|milliseconds| milliseconds / 1000.0),
        duration: duration.map(|milliseconds| milliseconds / 1000.0),
    }
}

fn day(date: &str) -> Option<i32> {
    Some(NaiveDate::parse_from_str(&date.replace(['.', '-'], ""), "%Y%m%d").ok()?.num_days_from_ce())
}

/// From `HHMM`, `HHMMSS.FFFFFF` or the older `HH:MM:SS`.
fn seconds(time: &str) -> Option<f64> {
    let digits = time.split(['+', '-']).next()?.replace(':', "");
    let (hours, rest) = digits.split_at_checked(2)?;
    let (minutes, rest) = rest.split_at_checked(2)?;
    let part = |text: &str, limit: f64| text.parse().ok().filter(|number| (0.0..limit).contains(number));
    Some(
        3600.0 * part(hours, 24.0)?
            + 60.0 * part(minutes, 60.0)?
            + if rest.is_empty() { 0.0 } else { part(rest, 61.0)? },
    )
}

/// The seconds ahead of UTC, from a trailing `+HHMM` or `-HHMM`.
fn zone(time: &str) -> Option<f64> {
    let (before, offset) = time.split_at(time.rfind(['+', '-'])? + 1);
    Some(seconds(offset)? * if before.ends_with('-') { -1.0 } else { 1.0 })
}
