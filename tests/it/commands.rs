//! What scripts rely on: names, JSON keys and exit statuses.

use std::io::Read;

use glam::{UVec2, UVec3, vec3};
use serde_json::{Value, json};

use crate::oracle::Volume;
use crate::support::scenes::lumpy_body;
use crate::support::{Sandbox, share_of_pixels};

fn has_keys(object: &Value, keys: &[&str]) -> bool {
    keys.iter().all(|key| !object[key].is_null())
}

#[test]
fn info_has_its_keys() {
    let listing = Sandbox::with(&lumpy_body()).json(&["info", "scan.nii"]);
    assert_eq!(listing["skipped"], json!([]));
    assert!(has_keys(
        &listing["volumes"][0],
        &["modality", "size", "spacing", "origin", "direction", "unit", "min", "max", "warnings"]
    ));
}

#[test]
fn bench_has_its_keys() {
    let figures = Sandbox::with(&lumpy_body()).json(&["bench", "scan.nii", "--size", "32x24", "--frames", "3"]);
    for key in ["load_ms", "first_frame_ms", "frame_ms", "fetches_per_pixel"] {
        assert!(figures[key].as_f64().unwrap() > 0.0, "{key}");
    }
}

#[test]
fn render_frames_the_whole_scan_at_any_shape() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::new(40, 10, 20), vec3(1.0, 1.0, 1.0), |at| 500.0 + at.x));
    for size in [UVec2::new(60, 200), UVec2::new(300, 40)] {
        let picture = sandbox.render("format = 1\n[[volume]]\npath = 'scan.nii'\n[volume.transfer]\npoints = [{ value = 0, color = [1, 1, 1], opacity = 1 }]", size);
        let fit = (size.x as f32 / 39.0).min(size.y as f32 / 19.0);
        let expected = 39.0 * 19.0 * fit * fit / size.element_product() as f32;
        assert!((share_of_pixels(&picture, |color| color.x > 0.1) / expected - 1.0).abs() < 0.06, "{size}");
    }
    assert_eq!(sandbox.json(&["render", "scan.nii", "-o", "a.png", "--size", "9x7"])["size"], json!([9, 7]));
}

#[test]
fn convert_writes_nrrd() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::new(3, 2, 2), vec3(1.0, 2.0, 4.0), |at| at.x + at.z));
    sandbox.run(&["convert", "scan.nii", "out.nrrd"]);
    let bytes = sandbox.read("out.nrrd");
    let (header, data) = bytes.split_at(bytes.windows(2).position(|pair| pair == b"\n\n").unwrap() + 2);
    let header = String::from_utf8_lossy(header);
    for line in [
        "type: short",
        "space: left-posterior-superior",
        "sizes: 3 2 2",
        "space directions: (1,0,0) (0,2,0) (0,0,4)",
        "space origin: (-1,-1,-2)",
    ] {
        assert!(header.lines().any(|found| found == line), "{line} is not in {header}");
    }
    let mut values = Vec::new();
    flate2::read::GzDecoder::new(data).read_to_end(&mut values).unwrap();
    assert_eq!(values, [-3, -2, -1, -3, -2, -1, 1, 2, 3, 1, 2, 3].map(i16::to_le_bytes).concat());
}

#[test]
fn wrong_usage_has_status_2() {
    let sandbox = Sandbox::with(&lumpy_body());
    let cases: [&[&str]; 6] = [
        &["--no-such-flag"],
        &["info"],
        &["render", "scan.nii"],
        &["render", "scan.nii", "-o", "a.png", "--size", "0x5"],
        &["bench", "scan.nii", "--frames", "0"],
        &["convert", "scan.nii", "out.jpg"],
    ];
    for arguments in cases {
        assert_eq!(sandbox.command(arguments).output().unwrap().status.code(), Some(2), "{arguments:?}");
    }
}
