//! Finding the points of one scan in another.

use glam::{Affine3A, Quat, UVec2, UVec3, Vec3, vec3};
use serde_json::Value;

use crate::oracle::Volume;
use crate::support::course::{self, ct, density, to_first};
use crate::support::pairs::HOT;
use crate::support::scenes::{SceneText, WHITE, ball};
use crate::support::{Sandbox, assert_alike, point, real_scans};

/// The mean error of finding each pair's second point from its first, and its first from its second.
fn errors(sandbox: &Sandbox, arguments: &[&str], pairs: &[[Vec3; 2]]) -> ([f32; 2], Value) {
    let flag = |name: &str, at: Vec3| format!("--{name}={},{},{}", at.x, at.y, at.z);
    let flags: Vec<String> = pairs.iter().flat_map(|&[own, other]| [flag("point", own), flag("back", other)]).collect();
    let report = sandbox.json(&[&["register"], arguments, &Vec::from_iter(flags.iter().map(String::as_str))].concat());
    let error = |key: &str, side: usize| {
        pairs.iter().enumerate().map(|(index, pair)| point(&report[key][index]).distance(pair[side])).sum::<f32>()
            / pairs.len() as f32
    };
    ([error("points", 1), error("back", 0)], report)
}

/// In the small patient's flesh: where each is in the first scan, and in the second.
fn landmarks(pose: impl Fn(Vec3) -> Vec3) -> Vec<[Vec3; 2]> {
    ct(density).positions().step_by(331).map(|at| [pose(at), at]).filter(|[own, _]| density(*own) > -200.0).collect()
}

#[test]
fn points_map_both_ways_and_the_fit_is_kept_for_the_next_run() {
    let (sandbox, arguments) = (course::sandbox(), ["scan.nii", "ct2.nii"]);
    let ([there, back], first) = errors(&sandbox, &arguments, &landmarks(to_first));
    assert!(there.max(back) < 0.5 && first["sound"] == true, "{there} and {back}");

    let stored = std::fs::read_dir(sandbox.path("cache/registrations")).unwrap().next().unwrap().unwrap().path();
    let text = std::fs::read_to_string(&stored).unwrap();
    std::fs::write(&stored, text.replace("\"doubt\":null", "\"doubt\":\"marked\"")).unwrap();
    assert!(sandbox.warnings(&["register", "scan.nii", "ct2.nii"]).contains("marked"), "the cache is not read");
    std::fs::write(&stored, &text[..text.len() / 2]).unwrap();
    assert_eq!(errors(&sandbox, &arguments, &landmarks(to_first)).1["points"], first["points"]);
}

#[test]
fn a_shorter_scan_in_other_coordinates_and_on_a_flipped_grid_is_found() {
    let (sandbox, far) = (course::sandbox(), vec3(-130.0, 210.0, -900.0));
    let placement =
        Affine3A::from_scale_rotation_translation(vec3(-2.0, 2.0, -4.0), Quat::IDENTITY, far + vec3(95.0, -80.0, 85.0));
    sandbox.write(
        "short.nii",
        Volume::sampled(UVec3::new(90, 76, 24), placement, |at| density(to_first(at - far))).to_nifti(),
    );
    let marks: Vec<_> =
        landmarks(to_first).into_iter().filter(|[_, at]| at.z > 5.0).map(|[own, at]| [own, at + far]).collect();
    let ([there, back], report) = errors(&sandbox, &["scan.nii", "short.nii"], &marks);
    assert!(there.max(back) < 1.0 && report["sound"] == true, "{there} and {back}: {}", report["agreement"]);
}

#[test]
fn another_modality_is_aligned_rigidly_and_then_drawn_in_place() {
    let moved = |at: Vec3| Quat::from_scaled_axis(vec3(0.1, 0.06, -0.12)) * (at - vec3(14.0, 9.0, -12.0));
    // Bone is dark and flesh bright, as in an MR.
    let signal = |at: Vec3| 10.0 * (-(density(at) / 250.0).powi(2)).exp();
    let sandbox = Sandbox::with_pair([&ct(density), &ct(|at| signal(moved(at)))]);
    let ([there, back], report) = errors(&sandbox, &["scan.nii", "second.nii"], &landmarks(moved));
    assert!(there.max(back) < 1.0 && report["rigid"] == true && report["sound"] == true, "{there} and {back}");

    let scene = SceneText { position: Vec3::Y * -450.0, step: 1.5, ..SceneText::of(&[(0.0, WHITE, 0.0)]) };
    let (text, size) = (
        scene.fused(&HOT.map(|(value, color, opacity)| (value, color, opacity / 40.0)), "sample").text(),
        UVec2::splat(96),
    );
    let [apart, aligned] = ["'second.nii'", "'second.nii'\nalign = true"]
        .map(|path| sandbox.render(&text.replace("'second.nii'", path), size));
    assert!(
        sandbox
            .warnings(&["render", "scene.toml", "-o", "out.png", "--size", "8x8"])
            .contains("aligned by the program")
    );
    sandbox.write("second.nii", ct(signal).to_nifti());
    let expected = sandbox.render(&text, size);
    assert!(crate::oracle::psnr(&apart, &expected) < 25.0);
    assert_alike("aligned", &aligned, &expected, 36.0);
}

#[test]
fn a_scan_of_something_else_is_flagged_and_an_empty_one_refused() {
    let sandbox = course::sandbox();
    sandbox.write(
        "other.nii",
        ct(|at| -1000.0 + ball(at.abs() / 2.0, Vec3::splat(17.0), 15.0) * (1300.0 + 500.0 * (at.x / 6.0).sin()))
            .to_nifti(),
    );
    assert!(sandbox.warnings(&["register", "scan.nii", "other.nii"]).contains("The registration is poor"));
    sandbox.write("empty.nii", ct(|_| 0.0).to_nifti());
    sandbox.assert_refused(&["register", "scan.nii", "empty.nii"], "shows nothing");
    sandbox.write("flat.nii", Volume::centered(UVec3::new(9, 9, 2), Vec3::ONE, |at| at.x).to_nifti());
    sandbox.assert_refused(&["register", "scan.nii", "flat.nii"], "at least 4 voxels");
}

#[test]
fn the_whole_body_ct_is_registered_to_a_warped_noisy_copy_within_2_mm() {
    let Some(folder) = real_scans() else { return };
    let (sandbox, path, center) = (Sandbox::new(), folder + "lung-petct/CT", Vec3::Z * -530.0);
    let first = sandbox.converted(&path);
    let (turn, voxel_from_patient) = (
        Quat::from_axis_angle(vec3(0.3, 0.5, 0.8).normalize(), 10_f32.to_radians()),
        first.patient_from_voxel.inverse(),
    );
    let bend = |at: Vec3| {
        vec3((at.z / 90.0).sin(), (at.x / 80.0 + 1.0).sin(), (at.y / 70.0 + at.z / 150.0).sin()) * 10.0 / 3_f32.sqrt()
    };
    let pose = |at: Vec3| center + turn * (at - center) + vec3(18.0, -12.0, 21.0) + bend(at);
    let noise = |at: Vec3| {
        70.0 * (fastrand::Rng::with_seed(
            at.to_array().map(f32::to_bits).into_iter().fold(0, |seed, bits| seed * 1021 + u64::from(bits)),
        )
        .f32()
            - 0.5)
    };
    let placement = first.patient_from_voxel * Affine3A::from_scale(vec3(2.0, 2.0, 1.0));
    let later = Volume::sampled(first.size / UVec3::new(2, 2, 1), placement, |at| {
        first.trilinear(voxel_from_patient.transform_point3(pose(at))) + noise(at)
    });
    sandbox.write("later.nii", later.to_nifti());
    let in_body = later
        .positions()
        .zip(&later.values)
        .step_by(9973)
        .filter(|(at, value)| **value > -200.0 && (at.z - center.z).abs() < 380.0);
    let marks: Vec<_> = in_body.map(|(at, _)| [pose(at), at]).collect();
    let ([there, back], report) = errors(&sandbox, &[&path, "later.nii"], &marks);
    assert!(
        marks.len() > 150 && there.max(back) < 2.0 && report["sound"] == true,
        "{there} and {back} of {}",
        marks.len()
    );
}

#[test]
fn real_scans_of_different_people_are_flagged() {
    let Some(folder) = real_scans() else { return };
    for pair in [
        ["lung-petct/CT", "chest-ct"],
        ["chest-ct", "urogram-ct"],
        ["sarcoma/knee/dicom/CT", "sarcoma/shoulder/dicom/MR_T1"],
    ] {
        let [own, other] = pair.map(|name| format!("{folder}{name}"));
        assert_eq!(Sandbox::new().json(&["register", &own, &other])["sound"], false, "{pair:?}");
    }
}
