//! DICOM series come back where they were in the patient, with their real values.

use dicom_core::{DataElement, PrimitiveValue, VR};
use dicom_dictionary_std::{tags, uids};
use glam::{Quat, Vec3, vec3};
use serde_json::{Value, json};

use crate::oracle::Volume;
use crate::support::dicom::{AXIAL, Image, Plane, heights};
use crate::support::packing::{LOSSLESS_SYNTAXES, enhanced, zipped};
use crate::support::{Sandbox, color_at};

/// Rises differently along each axis, so any mirroring or shift shows. Interpolation keeps it exact.
pub fn ramp(at: Vec3) -> f32 {
    at.dot(vec3(7.0, -23.0, 51.0))
}

pub fn stored_ramp(at: Vec3) -> i32 {
    ramp(at).round() as i32
}

#[track_caller]
pub fn assert_is_ramp(volume: &Volume) {
    for (at, value) in volume.positions().zip(&volume.values) {
        assert!((value - ramp(at)).abs() < 0.6, "{value} at {at}");
    }
}

fn read(images: impl IntoIterator<Item = Image>) -> (Volume, Value) {
    let sandbox = Sandbox::new();
    sandbox.write_series("ct", images);
    (sandbox.converted("ct"), sandbox.json(&["info", "ct"])["volumes"][0].take())
}

#[test]
fn any_orientation_order_encoding_and_container_comes_back_in_place() {
    let mut random = fastrand::Rng::with_seed(11);
    for round in 0..8 * LOSSLESS_SYNTAXES.len() {
        let mut vector = || Vec3::from_array([(); 3].map(|()| random.f32() - 0.5));
        let (rotation, spacing, start) =
            (Quat::from_scaled_axis(vector() * 7.0), vector() * 2.0 + 1.5, vector() * 100.0);
        let plane = Plane { x_step: rotation * Vec3::X * spacing.x, y_step: rotation * Vec3::Y * spacing.y, ..AXIAL };
        let step = rotation * Vec3::Z * spacing.z * if random.bool() { 1.0 } else { -1.0 };
        let mut origins: Vec<Vec3> = (0..6).map(|z| start + step * z as f32).collect();
        random.shuffle(&mut origins);

        let (syntax, [is_enhanced, is_zipped, is_bare]) = (round / 8, [1, 2, 4].map(|bit| round & bit > 0));
        let images = plane.series(origins, stored_ramp);
        let images = if is_enhanced { images.chunks(3).map(enhanced).collect() } else { images };
        let bytes =
            images.into_iter().map(|image| image.packed(LOSSLESS_SYNTAXES[syntax])).map(|image| match is_bare {
                // Without a file header there is no saying how pixels are compressed.
                true if syntax < 3 => image.bare_bytes(),
                true => image.bytes().split_off(if is_zipped { 128 } else { 132 }),
                false => image.bytes(),
            });
        let (sandbox, files) =
            (Sandbox::new(), bytes.enumerate().map(|(number, bytes)| (format!("ct/{number}"), bytes)));
        match is_zipped {
            true => sandbox.write("ct", zipped(zip::CompressionMethod::Deflated, files)),
            false => files.for_each(|(name, bytes)| sandbox.write(&name, bytes)),
        }
        let facts = &sandbox.json(&["info", "ct"])["volumes"][0];
        assert_eq!((&facts["size"], &facts["warnings"]), (&json!([12, 10, 6]), &json!([])), "round {round}");
        assert_is_ramp(&sandbox.converted("ct"));
    }
}

pub fn jpeg_2000() -> Image {
    let image = Plane { size: glam::UVec2::splat(32), ..AXIAL }.image(0, Vec3::ZERO, |_| 0);
    image.fragments(uids::JPEG2000_LOSSLESS, vec![include_bytes!("../samples/ramp-32x32.j2k").into()])
}

#[test]
fn jpeg_2000_is_exact_and_lossy_jpeg_is_near_and_said_to_be_lossy() {
    assert_is_ramp(&read([jpeg_2000()]).0);
    for (syntax, [allocated, stored], gain) in
        [(uids::JPEG_BASELINE8_BIT, [8, 8], 1.0), (uids::JPEG_EXTENDED12_BIT, [16, 12], 16.0)]
    {
        let value = |at: Vec3| gain * at.dot(vec3(5.0, 17.0, 9.0));
        let images = AXIAL.series(heights(&[0.0, 1.0]), |at| value(at) as i32).into_iter().map(|image| {
            let image =
                image.packed(syntax).short(tags::PIXEL_REPRESENTATION, 0).short(tags::BITS_ALLOCATED, allocated);
            image.short(tags::BITS_STORED, stored).short(tags::HIGH_BIT, stored - 1)
        });
        let (volume, facts) = read(images);
        assert!(volume.positions().zip(&volume.values).all(|(at, found)| (found - value(at)).abs() <= 2.0));
        assert_eq!(facts["warnings"], json!(["The images were compressed with loss."]));
    }
}

#[test]
fn phases_follow_their_marks_even_with_a_slice_missing() {
    let images = |mark: fn(Image, usize) -> Image| -> Vec<Image> {
        let all = (0..8).filter(|&number| number != 1);
        all.map(|number| {
            mark(AXIAL.image(number, Vec3::Z * (number % 4) as f32, |_| 100 * (number as i32 / 4)), number / 4)
        })
        .collect()
    };
    let marked = images(|mut image, phase| {
        image.object.put(DataElement::new(tags::TEMPORAL_POSITION_INDEX, VR::UL, PrimitiveValue::from(phase as u32)));
        image
    });
    for images in
        [vec![enhanced(&marked)], images(|image, phase| image.text(tags::ECHO_NUMBERS, VR::IS, &phase.to_string()))]
    {
        let sandbox = Sandbox::new();
        sandbox.write_series("mr", images);
        let volumes = &sandbox.json(&["info", "mr"])["volumes"];
        assert_eq!(
            json!([0, 1].map(|phase| [&volumes[phase]["min"], &volumes[phase]["max"]])),
            json!([[0.0, 0.0], [100.0, 100.0]])
        );
    }
    assert!(read(images(|image, _| image)).1["warnings"].to_string().contains("may mix them"));
}

#[test]
fn monochrome1_shows_high_values_dark_on_slices() {
    let sandbox = Sandbox::new();
    for (photometric, expected) in [("MONOCHROME2", 1.0), ("MONOCHROME1", 0.0)] {
        let images = AXIAL.series(heights(&[0.0, 5.0, 10.0]), |_| 900).into_iter();
        sandbox
            .write_series("ct", images.map(|image| image.text(tags::PHOTOMETRIC_INTERPRETATION, VR::CS, photometric)));
        let scene =
            "format = 1\n[[volume]]\npath = 'ct'\n[render]\nbackground = [0.5, 0.5, 0.5]\n[slice]\ncontext = 'none'";
        assert_eq!(color_at(&sandbox.render(scene, glam::UVec2::splat(16)), 8, 8), Vec3::splat(expected));
    }
}

#[test]
fn scans_in_different_frames_of_reference_are_not_laid_over_each_other() {
    let sandbox = Sandbox::new();
    for (folder, frame) in [("ct", "2.25.1"), ("pet", "2.25.2")] {
        sandbox.write_series(
            folder,
            crate::suv::pet(1).into_iter().map(|image| image.text(tags::FRAME_OF_REFERENCE_UID, VR::UI, frame)),
        );
    }
    let scene = "format = 1\n[[volume]]\npath = 'ct'\n[[volume]]\npath = 'pet'\n[slice]\nvolume = 1";
    sandbox.assert_scene_refused(scene, "different frames of reference");
}

#[test]
fn uneven_steps_are_resampled_with_a_warning() {
    let (volume, facts) = read(AXIAL.series(heights(&[0.0, 2.0, 4.0, 8.0, 10.0]), stored_ramp));
    assert_eq!((&facts["size"][2], &facts["spacing"][2]), (&json!(6), &json!(2.0)));
    assert!(facts["warnings"][0].as_str().unwrap().contains("missing"));
    assert_is_ramp(&volume);
}

#[test]
fn a_sphere_stays_round_under_gantry_tilt() {
    let plane = Plane { size: glam::UVec2::splat(41), y_step: Quat::from_rotation_x(0.4) * Vec3::Y, ..AXIAL };
    let center = plane.x_step * 20.0 + plane.y_step * 20.0 + Vec3::Z * 20.0;
    let origins = (0..41).map(|z| Vec3::Z * z as f32);
    let (volume, facts) = read(plane.series(origins, |at| (100.0 * (14.0 - at.distance(center)).max(0.0)) as i32));
    assert!(facts["warnings"][0].as_str().unwrap().contains("gantry tilt"));
    for (at, value) in
        volume.positions().zip(&volume.values).filter(|(at, _)| (3.0..13.0).contains(&at.distance(center)))
    {
        assert!((14.0 - value / 100.0 - at.distance(center)).abs() < 0.1, "{value} at {at}");
    }
}

#[test]
fn each_slice_has_its_own_rescale() {
    let images = AXIAL.series(heights(&[0.0, 1.0]), |_| 1000).into_iter().zip([("0.000002", "0"), ("3", "-10")]);
    let (volume, _) = read(images.map(|(image, (slope, intercept))| {
        image.text(tags::RESCALE_SLOPE, VR::DS, slope).text(tags::RESCALE_INTERCEPT, VR::DS, intercept)
    }));
    assert_eq!([volume.values[0], volume.values[120]], [0.002, 2990.0]);
}

#[test]
fn spare_bits_are_dropped_and_padding_is_air() {
    let stored = |at: Vec3| [-5 & 0x0fff, 0x7000 | 300, -2000 & 0x0fff][at.x as usize % 3];
    let twelve_bits = |image: Image| {
        image.short(tags::BITS_STORED, 12).short(tags::HIGH_BIT, 11).short(tags::PIXEL_PADDING_VALUE, -2000_i16 as u16)
    };
    let (volume, facts) = read(AXIAL.series(heights(&[0.0, 1.0]), stored).into_iter().map(twelve_bits));
    assert_eq!(volume.values[..3], [-5.0, 300.0, -1000.0]);
    assert_eq!([&facts["unit"], &facts["min"], &facts["max"]], [&json!("HU"), &json!(-1000.0), &json!(300.0)]);
}

#[test]
fn a_series_without_positions_says_so() {
    let unplace = |mut image: Image| {
        image.object.remove_element(tags::IMAGE_POSITION_PATIENT);
        image
    };
    let (_, facts) = read(AXIAL.series(heights(&[0.0, 1.0, 2.0]), stored_ramp).into_iter().map(unplace));
    assert!(facts["warnings"][0].as_str().unwrap().contains("geometry is unknown"));
}

#[test]
fn a_ct_without_a_rescale_is_doubted() {
    let mut image = AXIAL.image(0, Vec3::ZERO, |_| 1024);
    image.object.remove_element(tags::RESCALE_INTERCEPT);
    assert!(read([image]).1["warnings"].to_string().contains("may not be true HU"));
}

#[test]
fn uncalibrated_pet_is_not_called_suv() {
    let pet = |image: Image| image.text(tags::MODALITY, VR::CS, "PT").text(tags::UNITS, VR::CS, "CNTS");
    assert_eq!(read(AXIAL.series(heights(&[0.0, 1.0]), stored_ramp).into_iter().map(pet)).1["unit"], "CNTS");
}

#[test]
fn a_mixed_folder_lists_its_volumes_and_what_was_skipped() {
    let sandbox = Sandbox::new();
    let phases = heights(&[0.0, 1.0, 2.0, 0.0, 1.0, 2.0]).into_iter().enumerate();
    sandbox.write_series(
        "disc/a",
        phases.map(|(number, origin)| AXIAL.image(number, origin, |_| 100 * (number as i32 / 3))),
    );
    let other = AXIAL.series(heights(&[50.0, 55.0]), |_| 9).into_iter();
    sandbox.write_series("disc/b/deep", other.map(|image| image.text(tags::SERIES_INSTANCE_UID, VR::UI, "2.25.8")));
    sandbox.write("disc/copy", sandbox.read("disc/a/1"));
    sandbox.write("disc/notes.txt", "not a scan");
    sandbox.write(
        "disc/scout",
        AXIAL.image(99, Vec3::ZERO, |_| 0).text(tags::IMAGE_TYPE, VR::CS, "ORIGINAL\\PRIMARY\\LOCALIZER").bytes(),
    );

    let listing = sandbox.json(&["info", "disc"]);
    let volumes: Vec<_> =
        listing["volumes"].as_array().unwrap().iter().map(|facts| json!([facts["size"][2], facts["max"]])).collect();
    assert_eq!(volumes, [json!([3, 0.0]), json!([3, 100.0]), json!([2, 9.0])]);
    let skipped = listing["skipped"].to_string();
    assert!(
        ["second copy", "not a DICOM, NIfTI, NRRD or MetaImage", "scout"].iter().all(|reason| skipped.contains(reason)),
        "{skipped}"
    );

    sandbox.run(&["convert", "disc", "--volume", "2", "picked.nii"]);
    assert_eq!(Volume::read_nifti(&sandbox.path("picked.nii")).range(), [9.0, 9.0]);
    sandbox.assert_refused(&["convert", "disc", "--volume", "3", "none.nii"], "no volume 3");
}
