//! Each fault gets one message that names its cause, and status 1.

use dicom_dictionary_std::{tags, uids};
use glam::{UVec3, Vec3};

use crate::labels;
use crate::nrrd_and_metaimage::{metaimage, nrrd};
use crate::oracle::Volume;
use crate::support::dicom::{AXIAL, heights};
use crate::support::packing::{LOSSLESS_SYNTAXES, enhanced, zipped};
use crate::support::{Sandbox, assert_one_message};

fn small() -> Volume {
    Volume::centered(UVec3::splat(12), Vec3::ONE, crate::dicom::ramp)
}

#[test]
fn missing_empty_cut_and_foreign_files() {
    let sandbox = Sandbox::with(&small());
    sandbox.run(&["convert", "scan.nii", "whole.nii.gz"]);
    let (slice, zipped) = (AXIAL.image(0, Vec3::ZERO, |_| 0).bytes(), sandbox.read("whole.nii.gz"));
    let cases: [(&str, &[u8], &str); 8] = [
        ("empty.dcm", b"", "empty.dcm: the file is empty"),
        ("letter.nii", b"Dear colleague, here is no scan.", "not a DICOM, NIfTI, NRRD or MetaImage file"),
        ("header.nii", &sandbox.read("scan.nii")[..100], "cut short"),
        ("voxels.nii", &sandbox.read("scan.nii")[..1000], "cut short"),
        ("cut.nii.gz", &zipped[..zipped.len() / 2], "cut short"),
        ("header.dcm", &slice[..420], "cut short"),
        ("pixels.dcm", &slice[..slice.len() - 10], "cut short"),
        ("folder/readme.txt", b"nothing here", "not a DICOM, NIfTI, NRRD or MetaImage file"),
    ];
    for (name, bytes, cause) in cases {
        sandbox.write(name, bytes);
        sandbox.assert_refused(&["info", name, "--json"], cause);
        sandbox.assert_refused(&["render", name, "-o", "out.png"], cause);
    }
    sandbox.assert_refused(&["info", "folder"], "folder: it holds no volume");
    sandbox.assert_refused(&["nowhere"], "nowhere: there is no such file");
    sandbox.assert_refused(&["bench", "nowhere"], "nowhere: there is no such file");
}

#[test]
fn a_cut_slice_stops_its_series_and_no_other() {
    let sandbox = Sandbox::with(&small());
    sandbox.write_series("ct", AXIAL.series(heights(&[0.0, 1.0, 2.0]), |_| 0));
    let whole = sandbox.read("ct/1");
    sandbox.write("ct/1", &whole[..whole.len() - 50]);
    sandbox.assert_refused(&["convert", "ct", "out.nii"], "1: the file is cut short");
    let listing = sandbox.json(&["info", "ct", "scan.nii"]);
    assert_eq!(
        (listing["volumes"].as_array().unwrap().len(), &listing["skipped"][0]["reason"]),
        (1, &"the file is cut short".into())
    );
}

#[test]
fn a_size_that_the_pixels_do_not_bear_out_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "liar.dcm",
        AXIAL.image(0, Vec3::ZERO, |_| 0).short(tags::ROWS, 60000).short(tags::COLUMNS, 60000).bytes(),
    );
    sandbox.assert_refused(&["info", "liar.dcm"], "240 bytes of pixels");
}

#[test]
fn mutated_files_never_crash_the_readers() {
    let (sandbox, mut random) = (Sandbox::new(), fastrand::Rng::with_seed(5));
    let voxels = small().to_nifti().split_off(352);
    let with_voxels = |header: Vec<u8>| (header.len(), [header, voxels.repeat(40)].concat());
    // Each with the length of its header.
    let originals = [
        (352, small().to_nifti()),
        (700, AXIAL.image(0, Vec3::ZERO, |_| 0).bytes()),
        with_voxels(nrrd(&small(), Vec3::ONE, "line skip: 0\nbyte skip: 0")),
        with_voxels(metaimage(&small(), "HeaderSize = 0\nElementDataFile = LOCAL")),
    ];
    for round in 0..600 {
        let (header_len, mut bytes) = originals[round % originals.len()].clone();
        for _ in 0..random.usize(1..6) {
            bytes[random.usize(..header_len)] =
                [0, 0x7f, 0xff, random.u8(..), random.u8(b'0'..=b'9')][random.usize(..5)];
        }
        sandbox.write("mutant", bytes);
        let output = sandbox.command(&["info", "mutant"]).output().unwrap();
        if !output.status.success() {
            assert_one_message(output, "mutant");
        }
    }
}

#[test]
fn an_output_that_cannot_be_written_and_an_input_that_must_not_be() {
    let sandbox = Sandbox::with(&small());
    sandbox.assert_refused(&["render", "scan.nii", "-o", "nowhere/a.png", "--size", "8x8"], "folder does not exist");
    sandbox.assert_refused(&["convert", "scan.nii", "scan.nii"], "is the input");
    sandbox.assert_refused(&["convert", ".", "scan.nii"], "is the input");
    sandbox.write("misnamed.png", small().to_nifti());
    sandbox.assert_refused(&["render", "misnamed.png", "-o", "misnamed.png"], "is the input");
    sandbox.assert_refused(&["scan.nii", "--autosave", "scan.nii"], "will not overwrite");
    sandbox.assert_refused(&["scan.nii", "--autosave", "nowhere/a.toml"], "folder does not exist");
    assert_eq!(sandbox.read("scan.nii"), small().to_nifti());
}

#[test]
fn mutated_codecs_containers_and_label_maps_never_crash_or_hang_the_readers() {
    let (sandbox, mut random) = (Sandbox::with(&small()), fastrand::Rng::with_seed(6));
    let frames = enhanced(&AXIAL.series(heights(&[0.0, 1.0]), |at| (at.x * at.y) as i32));
    let syntaxes = LOSSLESS_SYNTAXES.into_iter().chain([uids::JPEG_EXTENDED12_BIT, uids::JPEG_BASELINE8_BIT]);
    let mut originals: Vec<_> = syntaxes.map(|syntax| (frames.clone().packed(syntax).bytes(), false)).collect();
    let zip = zipped(zip::CompressionMethod::Deflated, [("a".into(), frames.bytes())]);
    originals
        .extend([crate::dicom::jpeg_2000().bytes(), crate::suv::pet(9)[0].bytes(), zip].map(|bytes| (bytes, false)));
    originals.extend(
        [labels::segmentation().bytes(), labels::contours().bytes(), labels::slicer_segmentation()]
            .map(|bytes| (bytes, true)),
    );
    let rounds = std::env::var("VOXLOUPE_MUTANTS").map_or(900, |count| count.parse().unwrap());
    for round in 0..rounds {
        let (mut bytes, is_labels) = originals[round % originals.len()].clone();
        // Half of them keep their headers, so that the codecs are reached.
        let range = if random.bool() { 0 } else { bytes.len() - 300 }..bytes.len();
        for _ in 0..random.usize(1..5) {
            bytes[random.usize(range.clone())] =
                [0, 0x7f, 0xff, random.u8(..), random.u8(b'0'..=b'9')][random.usize(..5)];
        }
        sandbox.write("mutant", bytes);
        let arguments: &[&str] =
            if is_labels { &["labels", "scan.nii", "--labels", "mutant"] } else { &["info", "mutant"] };
        let output = sandbox.command(arguments).output().unwrap();
        if !output.status.success() {
            assert_one_message(output, "mutant");
        }
    }
}

#[test]
fn a_picture_that_the_device_cannot_hold() {
    Sandbox::with(&small())
        .assert_refused(&["render", "scan.nii", "-o", "a.png", "--size", "65000x8"], "pixels along a side");
}

#[test]
#[cfg(target_os = "linux")]
fn no_graphics_device_and_no_display() {
    let sandbox = Sandbox::with(&small());
    let mut command = sandbox.command(&["render", "scan.nii", "-o", "a.png"]);
    command.env("VK_ICD_FILENAMES", "none.json").env("VK_DRIVER_FILES", "none.json");
    assert_one_message(command.output().unwrap(), "no graphics device");
    sandbox.assert_refused(&["scan.nii"], "no display");
}

#[test]
fn a_broken_shader_in_the_config_folder_is_reported() {
    let sandbox = Sandbox::with(&small());
    sandbox.write("config/shaders/cast.wgsl", "this is not WGSL");
    sandbox.assert_refused(&["render", "scan.nii", "-o", "a.png", "--size", "8x8"], "shader does not compile");
}
