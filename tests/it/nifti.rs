//! NIfTI files come back in LPS, whichever way they state their place.

use glam::{Affine3A, Quat, UVec3, Vec3, vec3};
use serde_json::json;

use crate::dicom::{assert_is_ramp, ramp};
use crate::oracle::Volume;
use crate::support::Sandbox;

pub fn oblique(mirror: f32) -> Volume {
    let rotation = Quat::from_scaled_axis(vec3(0.4, -2.0, 0.9));
    Volume::sampled(
        UVec3::new(7, 6, 5),
        Affine3A::from_scale_rotation_translation(vec3(1.0, 2.0, 3.0 * mirror), rotation, vec3(9.0, -4.0, 30.0)),
        ramp,
    )
}

fn patched(mut bytes: Vec<u8>, offset: usize, field: &[u8]) -> Vec<u8> {
    bytes[offset..][..field.len()].copy_from_slice(field);
    bytes
}

#[test]
fn ras_becomes_lps_once() {
    let sandbox = Sandbox::new();
    let rows: [f32; 12] = [2.0, 0.0, 0.0, 10.0, 0.0, 3.0, 0.0, 20.0, 0.0, 0.0, 4.0, 30.0];
    sandbox.write("ras.nii", patched(oblique(1.0).to_nifti(), 280, rows.map(f32::to_le_bytes).as_flattened()));
    let facts = &sandbox.json(&["info", "ras.nii"])["volumes"][0];
    assert_eq!((&facts["origin"], &facts["spacing"]), (&json!([-10.0, -20.0, 30.0]), &json!([2.0, 3.0, 4.0])));
    assert_eq!(facts["direction"], json!([[-1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]]));
}

#[test]
fn gzip_and_the_qform_alone_keep_place_and_handedness() {
    for mirror in [1.0, -1.0] {
        let sandbox = Sandbox::with(&oblique(mirror));
        sandbox.run(&["convert", "scan.nii", "zipped.nii.gz"]);
        assert_is_ramp(&sandbox.converted("zipped.nii.gz"));
        sandbox.write("qform.nii", patched(sandbox.read("converted.nii"), 254, &[0, 0]));
        assert_is_ramp(&sandbox.converted("qform.nii"));
    }
}

#[test]
fn the_sform_wins_over_a_qform_that_disagrees() {
    let sandbox = Sandbox::new();
    sandbox.write("both.nii", patched(oblique(1.0).to_nifti(), 252, &[1, 0]));
    assert_is_ramp(&sandbox.converted("both.nii"));
    assert!(sandbox.json(&["info", "both.nii"])["volumes"][0]["warnings"][0].as_str().unwrap().contains("disagree"));
}

#[test]
fn big_endian_version_2_with_scaled_integers_and_two_time_points() {
    let mut bytes = vec![0; 544];
    let fields: [(usize, Vec<u8>); 8] = [
        (0, 540_i32.to_be_bytes().into()),
        (4, b"n+2\0\r\n\x1a\n".into()),
        (12, 4_i16.to_be_bytes().into()),
        (16, [4, 2, 1, 2, 2, 1, 1, 1].map(i64::to_be_bytes).concat()),
        (168, 544_i64.to_be_bytes().into()),
        (176, [0.5, 100.0].map(f64::to_be_bytes).concat()),
        (348, 1_i32.to_be_bytes().into()),
        (400, [1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0].map(f64::to_be_bytes).concat()),
    ];
    for (offset, field) in fields {
        bytes = patched(bytes, offset, &field);
    }
    bytes.extend([0, 0, 0, 0, -300, 1, 2, 3000].map(i16::to_be_bytes).concat());
    let sandbox = Sandbox::new();
    sandbox.write("two.nii", bytes);
    sandbox.run(&["convert", "two.nii", "--volume", "1", "second.nii"]);
    assert_eq!(Volume::read_nifti(&sandbox.path("second.nii")).values, [-50.0, 100.5, 101.0, 1600.0]);
}

#[test]
fn voxels_that_are_not_numbers_become_the_least_value() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(3), Vec3::ONE, |at| {
        if at == Vec3::ZERO { f32::NAN } else { 2.5 + at.x }
    }));
    assert_eq!(sandbox.converted("scan.nii").values[12..15], [1.5, 1.5, 3.5]);
    assert!(
        sandbox.json(&["info", "scan.nii"])["volumes"][0]["warnings"][0].as_str().unwrap().contains("no finite number")
    );
}
