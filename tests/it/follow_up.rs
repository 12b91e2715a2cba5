//! Tracking a lesion through several scans.

use dicom_core::VR;
use dicom_dictionary_std::tags;
use glam::{UVec2, Vec2, Vec3, vec3};
use image::RgbImage;
use serde_json::{Value, json};

use crate::oracle::Volume;
use crate::support::course::{self, LESION, ct, density, pet, to_first};
use crate::support::dicom::Plane;
use crate::support::scenes::{GREEN, RED};
use crate::support::{Sandbox, color_at, middle_of, number, pixels_of, point};

const BOTH: [&str; 4] = ["--scan", "scan.nii,second.nii", "--scan", "ct2.nii,pet2.nii"];

fn around(center: Vec3, reach: Vec3) -> String {
    let numbers = [center - reach, center + reach].map(|corner| corner.to_array());
    format!("--box={}", numbers.as_flattened().iter().map(f32::to_string).collect::<Vec<_>>().join(","))
}

fn track(sandbox: &Sandbox, arguments: &[&str]) -> Vec<Value> {
    let report =
        sandbox.json(&[&["track", &around(LESION, Vec3::splat(23.0)), "--threshold", "4"], arguments].concat());
    report["scans"].as_array().unwrap().clone()
}

fn counts(scans: &[Value], key: &str) -> Vec<usize> {
    scans.iter().map(|scan| scan[key].as_array().unwrap().len()).collect()
}

#[test]
fn the_phantoms_lesions_vanish_split_and_appear_and_are_outlined_with_a_dice_of_85_percent() {
    let sandbox = Sandbox::new();
    sandbox.run(&["demo", "phantom"]);
    let visits = ["phantom", "phantom/visit-2", "phantom/visit-3", "phantom/visit-4"];
    // As docs/follow-up.md gives them: in each scan, the radius of each lesion and how far above the box's centre it is.
    type Lesions = [&'static [(f32, f32)]; 4];
    let lung: Lesions = [&[(16.0, 0.0)], &[(12.0, 0.0)], &[(9.0, 0.0)], &[]];
    let liver: Lesions = [&[(12.0, 0.0)]; 4];
    let armpit: Lesions = [&[(9.0, 0.0)], &[(11.0, 0.0)], &[(9.0, -14.0), (8.0, 14.0)], &[(10.0, -14.0), (9.0, 14.0)]];
    let reaches = [Vec3::splat(24.0), Vec3::splat(17.0), vec3(20.0, 20.0, 28.0)];
    let responses = [["PMR", "PMR", "CMR"], ["SMD"; 3], ["PMD"; 3]];
    for (index, expected) in [lung, liver, armpit].into_iter().enumerate() {
        let center = crate::lesions::PHANTOM[index].0;
        let (corners, scans) = (around(center, reaches[index]), visits.map(|visit| ["--scan", visit]));
        let report = sandbox
            .json(&[&["track", &corners, "--masks", "mask.nii", "--csv", "table.csv"], scans.as_flattened()].concat());
        let scans = report["scans"].as_array().unwrap();
        assert_eq!(
            (counts(scans, "lesions"), counts(scans, "new_regions")),
            (expected.map(<[_]>::len).into(), vec![0, 0, 0, 1])
        );
        assert_eq!(
            json!(Vec::from_iter(scans[1..].iter().map(|scan| &scan["response"]["of_lesion"]))),
            json!(responses[index])
        );
        assert_eq!(json!([scans[3]["day"], scans[3]["response"]["category"]]), json!([203, "PMD"]));
        for (scan, (visit, lesions)) in
            visits.iter().zip(expected).enumerate().filter(|(_, (_, lesions))| !lesions.is_empty())
        {
            let carried = |&(radius, rise): &(f32, f32)| {
                let flag = format!("--point={},{},{}", center.x, center.y, center.z + rise);
                (
                    if scan == 0 {
                        center
                    } else {
                        point(&sandbox.json(&["register", "phantom", visit, &flag])["points"][0])
                    },
                    radius,
                )
            };
            let (balls, mask) = (
                Vec::from_iter(lesions.iter().map(carried)),
                Volume::read_nifti(&sandbox.path(&format!("mask-{}.nii", scan + 1))),
            );
            let both = mask
                .positions()
                .zip(&mask.values)
                .map(|(at, &label)| [label > 0.0, balls.iter().any(|&(center, radius)| at.distance(center) < radius)]);
            let [shared, all] = both.fold([0.0; 2], |[shared, all], [a, b]| {
                [shared + f32::from(a && b), all + f32::from(a) + f32::from(b)]
            });
            println!("Dice of lesion {index} in scan {scan}: {:.3}", 2.0 * shared / all);
            assert!(2.0 * shared / all >= 0.85, "lesion {index} in scan {scan}: {}", 2.0 * shared / all);
        }
    }
    let table = String::from_utf8(sandbox.read("table.csv")).unwrap();
    assert!(table.lines().count() == 5 && table.lines().nth(3).unwrap().starts_with("Scan 3,119,2,"), "{table}");
}

#[test]
fn two_lesions_merge_and_each_scan_has_its_own_coordinates() {
    let sandbox = course::sandbox();
    sandbox.write(
        "second.nii",
        pet(|at| at, &[(LESION - Vec3::Z * 12.0, 7.0, 12.0), (LESION + Vec3::Z * 12.0, 7.0, 4.5)]).to_nifti(),
    );
    let scans = track(&sandbox, &BOTH);
    assert_eq!((counts(&scans, "lesions"), counts(&scans, "new_regions")), (vec![2, 1], vec![0, 0]));
    for found in [&scans[1]["box_center"], &scans[1]["lesions"][0]["center"]] {
        assert!(to_first(point(found)).distance(LESION) < 1.0, "{found}");
    }
    assert!(scans[1]["response"].is_null() && scans[1]["warnings"].to_string().contains("not SUV"), "{}", scans[1]);
}

#[test]
fn figures_that_cannot_be_compared_are_not_called_sound() {
    let sandbox = course::sandbox();
    let assert_unsound = |cause: &str| {
        let scans = track(&sandbox, &BOTH);
        assert!(
            scans[0]["sound"] == true && scans[1]["sound"] == false && scans[1]["warnings"].to_string().contains(cause),
            "{}",
            scans[1]
        );
    };
    let low = glam::Affine3A::from_scale_rotation_translation(
        Vec3::splat(3.0),
        glam::Quat::IDENTITY,
        vec3(-90.0, -70.0, -90.0),
    );
    sandbox.write("pet2.nii", Volume::sampled(glam::UVec3::new(60, 48, 20), low, |at| 1.0 + at.x / 900.0).to_nifti());
    assert_unsound("the box is outside this scan");
    sandbox.write("pet2.nii", pet(to_first, &[]).to_nifti());
    sandbox.write("ct2.nii", ct(|at| density(vec3(at.z, at.x, at.y) * 1.6)).to_nifti());
    assert_unsound("its registration is poor");
    sandbox.assert_refused(&[&["track", &around(Vec3::Z * 700.0, Vec3::ONE)], &BOTH[..]].concat(), "holds no voxel");
    sandbox.assert_refused(&["track", &around(LESION, Vec3::ONE), "--scan", "scan.nii,gone.nii"], "gone.nii");
}

#[test]
fn uptake_that_only_crosses_the_threshold_is_not_new_and_a_new_region_can_be_discarded() {
    let (sandbox, node, fresh) = (course::sandbox(), vec3(30.0, 10.0, -25.0), vec3(-25.0, -10.0, -35.0));
    sandbox.write("second.nii", pet(|at| at, &[(LESION, 14.0, 9.0), (node, 10.0, 2.7)]).to_nifti());
    sandbox.write("pet2.nii", pet(to_first, &[(LESION, 14.0, 9.0), (node, 10.0, 3.3), (fresh, 10.0, 3.3)]).to_nifti());
    let scans = track(&sandbox, &BOTH);
    let new = point(&scans[1]["new_regions"][0]["center"]);
    assert!(counts(&scans, "new_regions") == [0, 1] && to_first(new).distance(fresh) < 2.0, "{}", scans[1]);
    let discard = |scan: u8| format!("--discard={scan},{},{},{}", new.x, new.y, new.z);
    assert_eq!(counts(&track(&sandbox, &[&BOTH[..], &[&discard(2)]].concat()), "new_regions"), [0, 0]);
    sandbox.assert_refused(&[&["track", &around(LESION, Vec3::ONE), &discard(0)], &BOTH[..]].concat(), "from 1 to 2");
}

#[test]
fn an_entered_figure_goes_only_to_a_scan_that_states_none() {
    let sandbox = Sandbox::new();
    sandbox.run(&["demo", "phantom"]);
    let corners = around(crate::lesions::PHANTOM[1].0, Vec3::splat(17.0));
    let run = |later: &str, more: &[&str]| {
        sandbox.json(&[&["track", &corners, "--scan", "phantom", "--scan", later], more].concat())
    };
    let stated = run("phantom/visit-2", &[]);
    assert_eq!(run("phantom/visit-2", &["--dose", "100", "--weight", "50"]), stated);

    // Written anew, it no longer says what it is.
    sandbox.run(&["convert", "phantom/visit-2", "--volume=1", "pet.nii"]);
    sandbox.write("bare.nii", sandbox.converted("pet.nii").to_nifti());
    let figures =
        ["--calibration", "1500", "--weight", "70", "--dose", "200", "--half-life", "109.77", "--uptake", "100"];
    let completed = run("phantom/visit-2,bare.nii", &figures);
    assert_eq!(completed["scans"][0]["figures"], stated["scans"][0]["figures"]);
    assert_eq!(completed["scans"][1]["unit"], "SUVbw");
}

#[test]
fn a_scene_whose_box_or_reference_gives_no_result_still_opens_and_says_so() {
    let sandbox = course::sandbox();
    let tables =
        "[lesions]\ncenter = [0, 0, 900]\n[follow_up.tracking]\nthreshold = 4\nbox = [[0, 0, 700], [9, 9, 709]]";
    sandbox.write("scene.toml", course::scene(0.0).and(tables).text());
    let warnings = sandbox.warnings(&["render", "scene.toml", "-o", "out.png", "--size", "8x8"]);
    assert!(warnings.contains("No lesions were found") && warnings.contains("Nothing was tracked"), "{warnings}");
}

/// The small patient as DICOM: the folder, the patient's ID, the date and the PET's unit.
fn write_study(sandbox: &Sandbox, [folder, patient, date, unit]: [&str; 4]) {
    let plane = Plane { size: UVec2::new(46, 38), x_step: Vec3::X * 4.0, y_step: Vec3::Y * 4.0 };
    let (origins, study) =
        ((0..46).map(|z| vec3(-90.0, -74.0, 4.0 * z as f32 - 90.0)), format!("2.25.{}", folder.len()));
    let uptake =
        |at: Vec3| (100.0 + density(at) / 10.0 + 900.0 * crate::support::scenes::ball(at, LESION, 13.0)) as i32;
    for (modality, images) in
        [("CT", plane.series(origins.clone(), |at| density(at) as i32)), ("PT", plane.series(origins, uptake))]
    {
        let texts = [
            (tags::MODALITY, VR::CS, modality),
            (tags::SERIES_INSTANCE_UID, VR::UI, &format!("{study}.{}", modality.as_bytes()[0])),
            (tags::STUDY_INSTANCE_UID, VR::UI, &study),
            (tags::FRAME_OF_REFERENCE_UID, VR::UI, &study),
            (tags::PATIENT_ID, VR::LO, patient),
            (tags::STUDY_DATE, VR::DA, date),
            (tags::UNITS, VR::CS, if modality == "PT" { unit } else { "" }),
            (tags::RESCALE_SLOPE, VR::DS, if modality == "PT" { "0.01" } else { "1" }),
        ];
        let described = images
            .into_iter()
            .map(|image| texts.iter().fold(image, |image, &(tag, vr, text)| image.text(tag, vr, text)));
        sandbox.write_series(&format!("{folder}/{modality}"), described);
    }
}

#[test]
fn other_patients_dates_and_units_each_get_a_clear_result() {
    let sandbox = Sandbox::new();
    let studies = [
        ["a", "1", "20240301", "GML"],
        ["bb", "2", "20240401", "GML"],
        ["ccc", "1", "", "GML"],
        ["dddd", "1", "20240201", "GML"],
        ["eeeee", "1", "20240501", "CNTS"],
    ];
    studies.into_iter().for_each(|study| write_study(&sandbox, study));
    let corners = around(LESION, Vec3::splat(23.0));
    sandbox.assert_refused(
        &["track", &corners, "--scan", "a", "--scan", "bb"],
        "different patient IDs; if they are of one patient, add --same-patient",
    );
    let confirmed = track(&sandbox, &["--scan", "a/CT,a/PT", "--scan", "bb", "--same-patient"]);
    assert_eq!(json!([confirmed[1]["day"], confirmed[1]["response"]["category"]]), json!([31, "SMD"]));
    sandbox.write("mixed.toml", "format = 1\n[[volume]]\npath = 'a/CT'\n[[volume]]\npath = 'bb/PT'\nalign = true");
    assert!(
        sandbox.warnings(&["render", "mixed.toml", "-o", "out.png", "--size=8x8"]).contains("different patient IDs")
    );
    assert!(sandbox.warnings(&["track", &corners, "--scan", "a", "--scan", "ccc"]).contains("no date"));
    for (later, cause) in
        [("dddd", "taken before the first scan"), ("eeeee", "its values are in CNTS, and the first scan's in SUVbw")]
    {
        let scan = &track(&sandbox, &["--scan", "a", "--scan", later])[1];
        assert!(
            scan["sound"] == false && scan["response"].is_null() && scan["warnings"].to_string().contains(cause),
            "{scan}"
        );
    }
}

fn halves(picture: &RgbImage) -> [RgbImage; 2] {
    [0, 1].map(|side| {
        image::imageops::crop_imm(picture, side * picture.width() / 2, 0, picture.width() / 2, picture.height())
            .to_image()
    })
}

#[test]
fn visits_are_drawn_side_by_side_with_the_camera_and_the_probe_on_the_same_anatomy() {
    let (sandbox, size) = (course::sandbox(), UVec2::new(256, 128));
    let alone =
        sandbox.render(&course::scene(0.0).and("[follow_up.tracking]\nside_by_side = false").text(), UVec2::splat(128));
    let [first, second] = halves(&sandbox.render(&course::scene(0.0).text(), size));
    crate::support::assert_alike("tile", &first, &alone, 40.0);
    let shrunk = pixels_of(&second, RED).len() as f32 / pixels_of(&first, RED).len() as f32;
    assert!(middle_of(&first, RED).distance(middle_of(&second, RED)) < 1.5 && (0.3..0.7).contains(&shrunk), "{shrunk}");

    let Vec2 { x, y } = middle_of(&first, RED);
    let probe = format!("center = {:?}; radii = [8, 8, 8]; clear = 1", LESION.to_array());
    let redness = |text: String| halves(&sandbox.render(&text, size)).map(|half| color_at(&half, x as u32, y as u32).x);
    let [hidden, opened] = [course::scene(0.15), course::scene(0.15).probe(&probe)].map(|scene| redness(scene.text()));
    assert!(hidden.iter().all(|&red| red < 0.05) && opened.iter().all(|&red| red > 0.4), "{hidden:?} and {opened:?}");
}

#[test]
fn the_joint_optimisation_gives_all_scans_one_transfer_function_and_meets_its_target() {
    let sandbox = course::sandbox();
    let scans_for = |apart: bool| {
        let corners = [LESION - 23.0, LESION + 23.0].map(|corner| corner.to_array());
        sandbox.write(
            "both.toml",
            course::scene(0.15)
                .and(&format!("[follow_up.tracking]\nbox = {corners:?}\nthreshold = 4\ntarget = 0.5\napart = {apart}"))
                .text(),
        );
        sandbox.json(&["render", "both.toml", "-o", "out.png", "--size", "64x32", "--optimize"])["scans"].take()
    };
    // Measured anew, by the GPU, in a scene of that scan alone.
    let visibility = |scan: &Value, [ct, pet]: [&str; 2]| {
        let mut scene: toml::Table =
            toml::from_str(&course::scene(0.0).text().replace("scan.nii", ct).replace("second.nii", pet)).unwrap();
        let table = |value: &Value| {
            let kept = value.as_object().unwrap().iter().filter(|(_, own)| !own.is_null());
            toml::Value::try_from(serde_json::Map::from_iter(kept.map(|(key, own)| (key.clone(), own.clone()))))
                .unwrap()
        };
        (scene["volume"][0]["transfer"], scene["camera"]) = (table(&scan["optimized"]), table(&scan["camera"]));
        scene.insert("roi".into(), vec![table(&scan["rois"][0]["roi"])].into());
        scene.remove("follow_up");
        sandbox.write("one.toml", scene.to_string());
        number(&sandbox.json(&["render", "one.toml", "-o", "out.png", "--size", "8x8"])["rois"][0]["visibility"])
    };
    let both = |scans: &Value| {
        [visibility(&scans[0], ["scan.nii", "second.nii"]), visibility(&scans[1], ["ct2.nii", "pet2.nii"])]
    };
    let (joint, apart) = (scans_for(false), scans_for(true));
    assert!(joint[0]["optimized"] == joint[1]["optimized"] && apart[0]["optimized"] != apart[1]["optimized"]);
    let ([first, second], each) = (both(&joint), both(&apart));
    assert!(
        (first.min(second) - 0.5).abs() < 0.02 && each.iter().all(|own| (own - 0.5).abs() < 0.02),
        "{first}, {second} and {each:?}"
    );
}

#[test]
fn the_sample_of_a_follow_up_opens_whole_and_bad_ones_are_refused() {
    let (sandbox, sample) = (course::sandbox(), include_str!("../samples/scene-format-1-follow-up.toml"));
    let [first, second] = halves(&sandbox.render(sample, UVec2::new(256, 128)));
    assert!(pixels_of(&first, GREEN).len() > 2000 && pixels_of(&second, GREEN).is_empty());
    let scans = sandbox.json(&["render", "scene.toml", "-o", "out.png", "--size", "8x8", "--optimize"])["scans"].take();
    assert!(
        [0, 1].iter().all(|&index| scans[index]["rois"][0]["met"] == true
            && (number(&scans[index]["rois"][0]["roi"]["target"]) - 0.6).abs() < 1e-6),
        "{scans}"
    );
    for (from, to, cause) in [
        ("shown = 1", "shown = 2", "`shown`"),
        ("box_in = 0", "box_in = 7", "no such scan"),
        ("target = 0.6", "target = nan", "follow_up.target"),
        ("\"second.nii\"", "'gone'", "no such file"),
    ] {
        sandbox.assert_scene_refused(&sample.replace(from, to), cause);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_folder_opens_in_order_of_date_and_a_box_on_a_slice_gives_the_table() {
    use crate::support::screen::{Screen, eventually};

    let sandbox = Sandbox::new();
    for study in [["all/a", "1", "20240601", "GML"], ["all/bb", "1", "20240301", "GML"]] {
        write_study(&sandbox, study);
    }
    let Some(screen) = Screen::open(&sandbox, &["all", "--autosave", "saved.toml"]) else { return };
    screen.app.wait_for("following 2 scans");
    screen.press("Draw a box");
    // The second visit's axial pane is 478 points wide about (941, 633), and the scan's 180 mm fill 96% of it.
    let [from, to] =
        [-24.0, 24.0].map(|offset| (Vec2::new(941.0, 633.0) + (LESION.truncate() + offset) * 2.49).as_uvec2());
    screen.send(&format!("mousemove {} {} mousedown 1 mousemove {} {} mouseup 1", from.x, from.y, to.x, to.y));
    screen.app.wait_for("optimised for 2 regions");
    screen.wait_until_idle();
    let saved = sandbox.saved_after_a_pause().follow_up.unwrap();
    let [low, high] = saved.tracking.r#box.unwrap();
    assert!(
        saved.shown == 1
            && low.midpoint(high).truncate().distance(LESION.truncate()) < 2.0
            && (high - low - 48.0).abs().max_element() < 3.0,
        "{saved:?}"
    );

    screen.press("Export…");
    screen.send("key Return");
    eventually("the table is written", || sandbox.path("follow-up.csv").exists().then_some(()));
    let table = String::from_utf8(sandbox.read("follow-up.csv")).unwrap();
    assert!(table.lines().nth(2).unwrap().starts_with("Scan 2,92,1,") && table.contains("stable disease"), "{table}");

    screen.press("Timeline");
    screen.click(screen.app.place_of("Timeline strip", crate::support::screen::WIDTH) - UVec2::X * 300);
    assert_eq!(sandbox.saved_after_a_pause().follow_up.unwrap().shown, 0);
    assert_eq!(
        sandbox.json(&["render", "saved.toml", "-o", "out.png", "--size", "8x8", "--optimize"])["scans"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
}

#[cfg(target_os = "linux")]
#[test]
fn another_patients_scan_is_added_only_after_a_confirmation_and_can_be_removed() {
    let sandbox = Sandbox::new();
    write_study(&sandbox, ["a", "1", "20240601", "GML"]);
    write_study(&sandbox, ["bb", "2", "20240301", "GML"]);
    let Some(screen) = crate::support::screen::Screen::open(&sandbox, &["a", "--autosave", "saved.toml"]) else {
        return;
    };
    screen.press("Follow-up");
    screen.press("Add scans…");
    screen.pick_the_open_folder();
    screen.app.place_of("Same patient", crate::support::screen::WIDTH);
    assert!(sandbox.saved_after_a_pause().follow_up.is_none());
    screen.press("Same patient");
    screen.app.wait_for("following 2 scans");
    assert_eq!(sandbox.saved_after_a_pause().follow_up.unwrap().shown, 1);

    screen.press("Checkerboard of the fit");
    let is_tinted = |color: Vec3| color.x > 0.3 && (color / color.x).abs_diff_eq(vec3(1.0, 0.86, 0.62), 0.02);
    crate::support::screen::eventually("the squares show", || {
        (crate::support::share_of_pixels(&screen.picture(), is_tinted) > 0.01).then_some(())
    });
    screen.press("Remove scan 2");
    screen.app.wait_for("following 1 scans");
    assert!(sandbox.saved_after_a_pause().follow_up.is_none());
}
