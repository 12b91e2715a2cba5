//! However a PET states its values and times, the SUV is the same; and what is not SUV is never called so.

use dicom_core::{Tag, VR};
use dicom_dictionary_std::tags;
use serde_json::Value;

use crate::support::Sandbox;
use crate::support::dicom::{AXIAL, Image, heights};
use crate::support::packing::{enhanced, item};

/// 70 kg had 280 MBq one half-life before the scan, so 2000 Bq/ml is an SUV of 1.
pub fn pet(becquerels: i32) -> Vec<Image> {
    let images = AXIAL.series(heights(&[0.0, 1.0]), |_| becquerels).into_iter();
    let pet = |image: Image| {
        with_drug(image, "280000000", (tags::RADIOPHARMACEUTICAL_START_TIME, VR::TM, "100000"))
            .text(tags::MODALITY, VR::CS, "PT")
            .text(tags::UNITS, VR::CS, "BQML")
            .text(tags::DECAY_CORRECTION, VR::CS, "START")
            .text(tags::SERIES_DATE, VR::DA, "20250301")
            .text(tags::SERIES_TIME, VR::TM, "110000")
            .text(tags::ACQUISITION_DATE, VR::DA, "20250301")
            .text(tags::ACQUISITION_TIME, VR::TM, "110000")
            .text(tags::PATIENT_WEIGHT, VR::DS, "70")
    };
    images.map(pet).collect()
}

fn with_drug(image: Image, dose: &str, (tag, vr, time): (Tag, VR, &str)) -> Image {
    let drug =
        item().text(tags::RADIONUCLIDE_TOTAL_DOSE, VR::DS, dose).text(tags::RADIONUCLIDE_HALF_LIFE, VR::DS, "3600");
    image.sequence(tags::RADIOPHARMACEUTICAL_INFORMATION_SEQUENCE, [drug.text(tag, vr, time)])
}

fn facts(images: impl IntoIterator<Item = Image>, flags: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write_series("pet", images);
    sandbox.json(&[&["info", "pet"], &flags.split_whitespace().collect::<Vec<_>>()[..]].concat())["volumes"][0].take()
}

#[track_caller]
fn assert_values(facts: &Value, unit: &str, value: f64) {
    let is_near = |key: &str| (facts[key].as_f64().unwrap() / value - 1.0).abs() < 1e-3;
    assert!(facts["unit"] == unit && is_near("min") && is_near("max"), "not {value} {unit}: {facts}");
}

type Change = fn(Image) -> Image;

#[test]
fn each_way_to_state_units_and_times_gives_the_same_suv() {
    const TIME: Tag = tags::RADIOPHARMACEUTICAL_START_TIME;
    const DATE_TIME: Tag = tags::RADIOPHARMACEUTICAL_START_DATE_TIME;
    fn philips(image: Image) -> Image {
        image.text(tags::UNITS, VR::CS, "CNTS").text(tags::MANUFACTURER, VR::LO, "Philips Medical Systems")
    }
    fn at(image: Image, series: &str, acquisition: &str) -> Image {
        image.text(tags::SERIES_TIME, VR::TM, series).text(tags::ACQUISITION_TIME, VR::TM, acquisition)
    }
    fn sized(image: Image, units: &str, kind: &str, slope: &str) -> Image {
        let image = image.text(tags::PATIENT_SIZE, VR::DS, "1.75").text(tags::PATIENT_SEX, VR::CS, "F");
        image.text(tags::UNITS, VR::CS, units).text(tags::SUV_TYPE, VR::CS, kind).text(
            tags::RESCALE_SLOPE,
            VR::DS,
            slope,
        )
    }
    let cases: [(i32, Change); 16] = [
        (2000, |image| image),
        (2000, |image| {
            with_drug(image, "280", (TIME, VR::TM, "100000.00")).text(tags::PATIENT_WEIGHT, VR::DS, "70000")
        }),
        (2000, |image| at(with_drug(image, "280", (TIME, VR::TM, "2330")), "003000", "003000")),
        (2000, |image| at(with_drug(image, "280", (DATE_TIME, VR::DT, "20250228233000+0100")), "003000", "003000")),
        (2000, |image| {
            with_drug(image, "280", (DATE_TIME, VR::DT, "20250301090000+0000")).text(
                tags::TIMEZONE_OFFSET_FROM_UTC,
                VR::SH,
                "+0100",
            )
        }),
        // An anonymiser moved one date and not the other.
        (2000, |image| with_drug(image, "280", (DATE_TIME, VR::DT, "19990101100000"))),
        (4000, |image| image.text(tags::DECAY_CORRECTION, VR::CS, "ADMIN")),
        // Over a frame of one half-life, the mean activity is 0.5 / ln 2 of the first.
        (1443, |image| {
            image.text(tags::DECAY_CORRECTION, VR::CS, "NONE").text(tags::ACTUAL_FRAME_DURATION, VR::IS, "3600000")
        }),
        (2000, |image| {
            at(image, "150000", "111000").text(tags::FRAME_REFERENCE_TIME, VR::DS, "630000").text(
                tags::ACTUAL_FRAME_DURATION,
                VR::IS,
                "60000",
            )
        }),
        (2000, |image| {
            at(image, "150000", "113000").text(tags::MANUFACTURER, VR::LO, "GE MEDICAL").text(
                Tag(9, 0x100d),
                VR::DT,
                "20250301110000",
            )
        }),
        (500, |image| philips(image).text(Tag(0x7053, 0x1000), VR::DS, "0.002")),
        (500, |image| philips(image).text(Tag(0x7053, 0x1009), VR::DS, "4")),
        (1000, |image| sized(image, "GML", "BW", "0.001")),
        // She has a lean mass of 51.22 kg, an ideal one of 66.43 kg, and 1.848 m² of surface.
        (5122, |image| sized(image, "GML", "LBMJAMES128", "0.00014286")),
        (6643, |image| sized(image, "GML", "IBW", "0.00014286")),
        (1848, |image| sized(image, "CM2ML", "BSA", "0.00014286")),
    ];
    for (stored, change) in cases {
        assert_values(&facts(pet(stored).into_iter().map(change), ""), "SUVbw", 1.0);
    }
}

#[test]
fn an_enhanced_pet_takes_its_unit_and_scale_from_its_mapping() {
    let unit = item().text(tags::CODE_VALUE, VR::SH, "Bq/ml");
    let mut mapping = item().sequence(tags::MEASUREMENT_UNITS_CODE_SEQUENCE, [unit]);
    for (tag, number) in [(tags::REAL_WORLD_VALUE_SLOPE, 8.0_f64), (tags::REAL_WORLD_VALUE_INTERCEPT, 0.0)] {
        mapping.object.put(dicom_core::DataElement::new(tag, VR::FD, dicom_core::PrimitiveValue::from(number)));
    }
    let image =
        [tags::UNITS, tags::DECAY_CORRECTION, tags::SERIES_TIME].into_iter().fold(enhanced(&pet(500)), Image::without);
    let image =
        image.sequence(tags::REAL_WORLD_VALUE_MAPPING_SEQUENCE, [mapping]).text(tags::DECAY_CORRECTED, VR::CS, "YES");
    assert_values(&facts([image.text(tags::DECAY_CORRECTION_DATE_TIME, VR::DT, "20250301110000")], ""), "SUVbw", 2.0);
}

#[test]
fn what_is_missing_is_named_and_can_be_entered() {
    let cases: [(Change, &str, &str, &str); 5] = [
        (|image| image.without(tags::PATIENT_WEIGHT), "Bq/ml", "weight", "--weight 70"),
        (|image| image.text(tags::PATIENT_WEIGHT, VR::DS, "0"), "Bq/ml", "weight", "--weight 70"),
        (|image| image.text(tags::SERIES_TIME, VR::TM, "080000"), "Bq/ml", "uptake time", "--uptake 60"),
        (|image| image.text(tags::UNITS, VR::CS, "PROPCNTS"), "PROPCNTS", "calibration", "--calibration 1"),
        (
            |image| image.without(tags::RADIOPHARMACEUTICAL_INFORMATION_SEQUENCE),
            "Bq/ml",
            "dose, half-life, uptake time",
            "--dose 280 --half-life 60 --uptake 60",
        ),
    ];
    for (change, unit, missing, flags) in cases {
        let [bare, completed] = ["", flags].map(|flags| facts(pet(2000).into_iter().map(change), flags));
        assert_values(&bare, unit, 2000.0);
        assert_eq!(bare["warnings"][0], format!("The values are not SUV: that needs the {missing}."));
        assert_values(&completed, "SUVbw", 1.0);
        assert!(completed["warnings"][0].as_str().unwrap().contains("entered by hand"));
    }
    let uncorrected =
        facts(pet(2000).into_iter().map(|image| image.text(tags::CORRECTED_IMAGE, VR::CS, "DECY\\SCAT")), "");
    assert_values(&uncorrected, "Bq/ml", 2000.0);
    Sandbox::new()
        .assert_refused(&["info", "builtin:phantom", "--weight", "7000"], "the weight must be 0.005 to 700 kg");
}

#[test]
fn lean_body_suv_is_given_on_request_and_only_with_its_figures() {
    assert_values(&facts(pet(2000), "--suv lbm --height 175 --sex male"), "SUVlbm", 56.52 / 70.0);
    assert_values(&facts(pet(2000), "--suv lbm-janma --height 175 --sex female"), "SUVlbm-janma", 45.20 / 70.0);
    let lacking = facts(pet(2000), "--suv lbm");
    assert_values(&lacking, "SUVbw", 1.0);
    assert_eq!(lacking["warnings"][0], "The values are not SUVlbm: that needs the height, sex.");
}

#[test]
fn a_scene_keeps_what_was_entered_and_an_export_keeps_its_unit() {
    let sandbox = Sandbox::new();
    sandbox.write_series("pet", pet(2000).into_iter().map(|image| image.without(tags::PATIENT_WEIGHT)));
    sandbox.write(
        "scene.toml",
        "format = 1\n[[volume]]\npath = 'pet'\nsuv = { kind = 'LBM', weight = 70, height = 175, sex = 'Male' }",
    );
    sandbox.run(&["convert", "scene.toml", "lean.nii"]);
    for path in ["scene.toml", "lean.nii"] {
        assert_values(&sandbox.json(&["info", path])["volumes"][0], "SUVlbm", 56.52 / 70.0);
    }
}

#[test]
fn figures_that_are_unusual_or_unused_are_said_to_be() {
    const TIME: Tag = tags::RADIOPHARMACEUTICAL_START_TIME;
    let cases: [(Change, &str, &str); 5] = [
        (|image| with_drug(image, "10", (TIME, VR::TM, "100000")), "", "The dose is 10.0 MBq, which is unusual"),
        (|image| with_drug(image, "280", (TIME, VR::TM, "060000")), "", "The uptake time is 300.0 min, which"),
        (|image| with_drug(image, "280", (TIME, VR::TM, "111000")), "", "The uptake time is -10.0 min, which"),
        (|image| image.text(tags::PATIENT_WEIGHT, VR::DS, "1"), "", "The weight is 1.0 kg, which"),
        (|image| image.text(tags::UNITS, VR::CS, "GML"), "--weight 90", "not used: weight"),
    ];
    for (change, flags, warning) in cases {
        let warnings = facts(pet(2000).into_iter().map(change), flags)["warnings"].to_string();
        assert!(warnings.contains(warning), "{warnings}");
    }
    assert_eq!(facts(pet(2000), "")["warnings"], serde_json::json!([]));
}

#[test]
fn beds_with_starts_of_their_own_agree() {
    let later =
        pet(1000).remove(1).text(tags::SERIES_TIME, VR::TM, "120000").text(tags::ACQUISITION_TIME, VR::TM, "120000");
    assert_values(&facts([pet(2000).remove(0), later], ""), "SUVbw", 1.0);
}
