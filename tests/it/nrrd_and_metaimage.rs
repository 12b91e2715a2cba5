//! The two formats with a text header come back in place, however they state it.

use std::io::Write;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use glam::{Vec3, vec3};
use serde_json::json;

use crate::dicom::assert_is_ramp;
use crate::nifti::oblique;
use crate::oracle::Volume;
use crate::support::Sandbox;

fn data(volume: &Volume, to_bytes: fn(f32) -> [u8; 4]) -> Vec<u8> {
    volume.values.iter().copied().flat_map(to_bytes).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// `scale` takes patient coordinates to those that `more` names. Later lines override earlier ones.
pub fn nrrd(volume: &Volume, scale: Vec3, more: &str) -> Vec<u8> {
    let [x, y, z, origin] = volume
        .patient_from_voxel
        .to_cols_array_2d()
        .map(|column| format!("{:?}", <(f32, f32, f32)>::from(Vec3::from(column) * scale)));
    let lines =
        "NRRD0004\n# a: comment\ntype: float\ndimension: 3\nsizes: 7 6 5\nendian: little\nencoding: raw\nspace: LPS";
    format!("{lines}\nspace directions: {x} {y} {z}\nspace origin: {origin}\n{more}\n\n").into()
}

pub fn metaimage(volume: &Volume, more: &str) -> Vec<u8> {
    let words = |vector: Vec3| format!("{} {} {}", vector.x, vector.y, vector.z);
    let [x, y, z, origin] = volume.patient_from_voxel.to_cols_array_2d().map(Vec3::from);
    let (matrix, spacing) =
        ([x, y, z].map(|axis| words(axis.normalize())).join(" "), words([x, y, z].map(Vec3::length).into()));
    let lines = "ObjectType = Image\r\nNDims = 3\r\nDimSize = 7 6 5\r\nElementType = MET_FLOAT";
    format!("{lines}\nTransformMatrix = {matrix}\nElementSpacing = {spacing}\nOffset = {}\n{more}\n", words(origin))
        .into()
}

#[test]
fn every_space_and_storage_keeps_place_and_handedness() {
    for mirror in [1.0, -1.0] {
        let (volume, sandbox) = (oblique(mirror), Sandbox::new());
        let (little, big) = (data(&volume, f32::to_le_bytes), data(&volume, f32::to_be_bytes));
        let mut zlib = ZlibEncoder::new(Vec::new(), Compression::fast());
        zlib.write_all(&little).unwrap();
        sandbox.write("in/padded data.raw", [b"1234567", &little[..]].concat());
        for (header, data) in [
            (nrrd(&volume, vec3(-1.0, -1.0, 1.0), "space: right-anterior-superior\nendian: big"), big.clone()),
            (nrrd(&volume, vec3(0.1, -0.1, 0.1), "space: LAS\nspace units: \"cm\" \"cm\" \"cm\""), little.clone()),
            (
                nrrd(&volume, Vec3::ONE, "encoding: gz\nline skip: 1\nbyte skip: 2"),
                [b"line\n", &gzip(&[b"12", &little[..]].concat())[..]].concat(),
            ),
            (nrrd(&volume, Vec3::ONE, "datafile: padded data.raw\nbyteskip: -1"), Vec::new()),
            (metaimage(&volume, "BinaryDataByteOrderMSB = True\nElementDataFile = LOCAL"), big),
            (metaimage(&volume, "CompressedData = True\nElementDataFile = LOCAL"), zlib.finish().unwrap()),
            (metaimage(&volume, "HeaderSize = 7\nElementDataFile = padded data.raw"), Vec::new()),
        ] {
            sandbox.write("in/scan", [header, data].concat());
            assert_is_ramp(&sandbox.converted("in/scan"));
        }
        sandbox.run(&["convert", "converted.nii", "own.nrrd"]);
        assert_is_ramp(&sandbox.converted("own.nrrd"));
    }
}

#[test]
fn convert_does_not_overwrite_a_data_file() {
    let sandbox = Sandbox::with(&oblique(1.0));
    sandbox.write("scan.nhdr", nrrd(&oblique(1.0), Vec3::ONE, "data file: scan.nii\nbyte skip: -1"));
    sandbox.assert_refused(&["convert", "scan.nhdr", "scan.nii"], "is the input or part of it");
}

#[test]
fn data_that_the_header_does_not_account_for_is_said() {
    let sandbox = Sandbox::with(&oblique(1.0));
    for (skip, is_said) in [(0, true), (352, false)] {
        sandbox.write("scan.nhdr", nrrd(&oblique(1.0), Vec3::ONE, &format!("data file: scan.nii\nbyte skip: {skip}")));
        assert_eq!(sandbox.json(&["info", "scan.nhdr"]).to_string().contains("more data than the header"), is_said);
    }
}

#[test]
fn a_fourth_axis_counts_volumes_and_no_orientation_is_said() {
    let sandbox = Sandbox::new();
    let header = "NRRD0004\ntype: unsigned char\ndimension: 4\nsizes: 2 2 2 3\nspacings: 1 2 3 nan\nencoding: raw\n\n";
    sandbox.write("series.nrrd", header.bytes().chain(200..224).collect::<Vec<_>>());
    let last = &sandbox.json(&["info", "series.nrrd"])["volumes"][2];
    assert_eq!((last["min"].as_f64(), &last["spacing"]), (Some(216.0), &json!([1.0, 2.0, 3.0])));
    assert!(last["warnings"].to_string().contains("left and right may be swapped"));
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let (volume, sandbox) = (oblique(1.0), Sandbox::new());
    let in_nrrd = |more| nrrd(&volume, Vec3::ONE, more);
    for (header, cause) in [
        (in_nrrd("sizes: 7 6 500"), "cut short"),
        (in_nrrd("sizes: 7 6"), "`sizes` has 2 numbers, not 3"),
        (in_nrrd("sizes: 99999 99999 99999"), "too large"),
        (in_nrrd("encoding: ascii"), "ascii"),
        (in_nrrd("kinds: RGB-color domain domain"), "colours"),
        (in_nrrd("dimension: 4\nsizes: 2 7 3 5\nspace directions: none (1,0,0) (0,1,0) (0,0,1)"), "several numbers"),
        (in_nrrd("space directions: (1,0,0) (2,0,0) (0,0,nan)"), "not usable"),
        (in_nrrd("byte skip: -5"), "skip -5"),
        (in_nrrd("line skip: 99999999999"), "cut short"),
        (in_nrrd("data file: gone.raw"), "gone.raw is missing"),
        (metaimage(&volume, "ElementDataFile = LIST"), "several files"),
        (metaimage(&volume, "ElementNumberOfChannels = 3\nElementDataFile = LOCAL"), "colours"),
        (metaimage(&volume, "Offset = 1 2\nElementDataFile = LOCAL"), "`Offset` has 2 numbers"),
    ] {
        sandbox.write("bad", [header, data(&volume, f32::to_le_bytes)].concat());
        sandbox.assert_refused(&["info", "bad"], cause);
    }
}

#[test]
fn bzip2_and_a_leading_axis_of_time_points() {
    let (sandbox, volume) = (Sandbox::new(), oblique(1.0));
    let mut encoder =
        bzip2::write::BzEncoder::new(nrrd(&volume, Vec3::ONE, "encoding: bzip2"), bzip2::Compression::fast());
    encoder.write_all(&data(&volume, f32::to_le_bytes)).unwrap();
    sandbox.write("packed.nrrd", encoder.finish().unwrap());
    assert_is_ramp(&sandbox.converted("packed.nrrd"));

    let header = nrrd(&volume, Vec3::ONE, "dimension: 4\nsizes: 2 7 6 5\nkinds: list domain domain domain");
    let header = String::from_utf8(header).unwrap().replace("directions:", "directions: none");
    let pairs = volume.values.iter().flat_map(|&value| [0.0, value]).flat_map(f32::to_le_bytes);
    sandbox.write("sequence.nrrd", header.bytes().chain(pairs).collect::<Vec<_>>());
    sandbox.run(&["convert", "sequence.nrrd", "second.nii", "--volume", "1"]);
    assert_is_ramp(&Volume::read_nifti(&sandbox.path("second.nii")));
}

#[test]
fn a_nifti_pair_opens_from_either_file() {
    let (sandbox, mut header) = (Sandbox::new(), oblique(1.0).to_nifti());
    sandbox.write("pair/scan.img.gz", gzip(&header.split_off(352)));
    header[108..112].fill(0);
    header[344..348].copy_from_slice(b"ni1\0");
    sandbox.write("pair/scan.hdr", header);
    for path in ["pair", "pair/scan.hdr", "pair/scan.img.gz"] {
        assert_is_ramp(&sandbox.converted(path));
    }
    assert_eq!(sandbox.json(&["info", "pair"])["skipped"], json!([]));
}
