//! Scans as they come off a disc or out of an export, and what must not come out of them.

use dicom_core::VR;
use dicom_dictionary_std::{tags, uids};
use serde_json::json;
use zip::CompressionMethod::{Deflated, Stored};

use crate::dicom::{assert_is_ramp, stored_ramp};
use crate::nifti::oblique;
use crate::nrrd_and_metaimage::nrrd;
use crate::support::Sandbox;
use crate::support::dicom::{AXIAL, Image, heights};
use crate::support::packing::{enhanced, item, zipped};

fn slices() -> Vec<Image> {
    AXIAL.series(heights(&[0.0, 1.0, 2.0]), stored_ramp)
}

fn named(prefix: &str) -> Vec<(String, Vec<u8>)> {
    slices().iter().enumerate().map(|(number, image)| (format!("{prefix}{number}"), image.bytes())).collect()
}

fn tree(sandbox: &Sandbox) -> Vec<(std::path::PathBuf, Option<Vec<u8>>)> {
    let paths =
        walkdir::WalkDir::new(sandbox.path("")).sort_by_file_name().into_iter().map(|entry| entry.unwrap().into_path());
    paths.map(|path| (path.clone(), std::fs::read(path).ok())).collect()
}

#[test]
fn a_dicomdir_leads_to_its_files_in_either_case_and_says_which_are_missing() {
    let sandbox = Sandbox::new();
    named("Дисk é/dicom/im").into_iter().for_each(|(name, bytes)| sandbox.write(&name, bytes));
    sandbox.write("OUTSIDE", AXIAL.image(3, glam::Vec3::Z * 3.0, stored_ramp).bytes());
    let names = ["DICOM\\IM0", "DICOM\\IM1", "DICOM\\IM2", "DICOM\\IM9", "..\\OUTSIDE"];
    let records = names.map(|name| item().text(tags::REFERENCED_FILE_ID, VR::CS, name));
    let index = item().text(tags::SOP_CLASS_UID, VR::UI, uids::MEDIA_STORAGE_DIRECTORY_STORAGE).text(
        tags::SOP_INSTANCE_UID,
        VR::UI,
        "2.25.3",
    );
    sandbox.write("Дисk é/DICOMDIR", index.sequence(tags::DIRECTORY_RECORD_SEQUENCE, records).bytes());
    for path in ["Дисk é/DICOMDIR", "Дисk é"] {
        let listing = sandbox.json(&["info", path]);
        assert_eq!(listing["volumes"][0]["size"], json!([12, 10, 3]));
        let reasons: Vec<_> = listing["skipped"].as_array().unwrap().iter().map(|skipped| &skipped["reason"]).collect();
        assert_eq!(reasons, ["there is no such file or folder"; 2]);
    }
}

#[test]
fn a_zip_is_read_where_it_is_whatever_its_names_and_nothing_is_written() {
    let (sandbox, volume) = (Sandbox::new(), oblique(1.0));
    let header = nrrd(&volume, glam::Vec3::ONE, "data file: voxels.raw");
    let arrays = [("a/scan.nhdr".into(), header), ("a/voxels.raw".into(), volume.to_nifti().split_off(352))];
    sandbox.write("in/export.zip", zipped(Deflated, named("../../escape").into_iter().chain(arrays)));
    let before = tree(&sandbox);
    let output = sandbox.command(&["info", "in", "--json"]).env("TMPDIR", sandbox.path("in")).output().unwrap();
    let listing: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((listing["volumes"].as_array().unwrap().len(), &listing["skipped"]), (2, &json!([])));
    assert!(tree(&sandbox) == before);
    assert_is_ramp(&sandbox.converted("in/export.zip/a/scan.nhdr"));
    sandbox.write("scene.toml", "format = 1\n[[volume]]\npath = \"in\\export.zip\\a\"");
    assert_is_ramp(&sandbox.converted("scene.toml"));
}

#[test]
fn a_zip_that_is_cut_corrupt_nested_or_lying_is_refused() {
    let whole = zipped(Stored, named("im"));
    let listed = memchr::memmem::find(&whole, b"PK\x01\x02").unwrap();
    let changed = |at: usize, bytes: &[u8]| [&whole[..at], bytes, &whole[at + bytes.len()..]].concat();
    let sandbox = Sandbox::new();
    for (bytes, cause) in [
        (whole[..whole.len() - 30].to_vec(), "bad.zip: the file is damaged: the zip is cut"),
        (changed(listed - 9, b"x"), "im2: the file is damaged: its checksum in the zip is wrong"),
        (zipped(Stored, [("inner.zip".into(), whole.clone())]), "a zip within a zip"),
    ] {
        sandbox.write("bad.zip", bytes);
        sandbox.assert_refused(&["info", "bad.zip"], cause);
    }
    for (bytes, cause) in
        [(changed(listed + 24, &[0xfe; 4]), "claims more than it can hold"), (changed(listed + 8, &[1]), "password")]
    {
        sandbox.write("bad.zip", bytes);
        assert!(sandbox.json(&["info", "bad.zip"])["skipped"][0]["reason"].as_str().unwrap().contains(cause));
    }
    let mut huge = zipped(Stored, (0..20).map(|number| (number.to_string(), vec![0])));
    memchr::memmem::find_iter(&huge.clone(), b"PK\x01\x02").for_each(|at| huge[at + 24..][..4].fill(0xfe));
    sandbox.write("bad.zip", huge);
    sandbox.assert_refused(&["info", "bad.zip"], "pass the limit of 68719476736");
}

#[test]
fn headers_that_claim_too_much_are_refused() {
    let (sandbox, first) = (Sandbox::new(), slices().remove(0));
    let opening = [[8, 0, 0x40, 0x11], [0xff; 4], [0xfe, 0xff, 0, 0xe0], [0xff; 4]].concat();
    let with_start = |rest: &[u8]| [&[8, 0, 5, 0, 2, 0, 0, 0, b' ', b' '], rest].concat();
    let vast = first.clone().packed(uids::RLE_LOSSLESS).short(tags::ROWS, 65535).short(tags::COLUMNS, 65535);
    for (bytes, cause) in [
        (with_start(&opening.repeat(100_000)), "nested more than 32 deep"),
        (with_start(&[8, 0, 0x30, 0x10, 0xf0, 0xff, 0xff, 0xff]), "its header passes the limit"),
        (first.clone().text(tags::NUMBER_OF_FRAMES, VR::IS, "2000000").bytes(), "pass the limit of 100000"),
        (
            enhanced(&slices()).packed(uids::RLE_LOSSLESS).text(tags::NUMBER_OF_FRAMES, VR::IS, "4").bytes(),
            "and claims 4",
        ),
        (first.packed(uids::JPEG_LOSSLESS_SV1).short(tags::ROWS, 20).bytes(), "not of the size that the header gives"),
    ] {
        sandbox.write("liar", bytes);
        sandbox.assert_refused(&["info", "liar"], cause);
    }
    sandbox.write_series(
        "vast",
        ["0\\0\\0", "0\\0\\1"].map(|at| vast.clone().text(tags::IMAGE_POSITION_PATIENT, VR::DS, at)),
    );
    sandbox.assert_refused(&["info", "vast"], "65535×65535×2 voxels pass the limit");
}

#[test]
fn a_series_that_cannot_be_decoded_does_not_stop_the_next() {
    let sandbox = Sandbox::new();
    let broken = |image: Image| {
        image.text(tags::SERIES_INSTANCE_UID, VR::UI, "2.25.8").fragments(uids::JPEGLS_LOSSLESS, vec![vec![7; 40]])
    };
    sandbox.write_series("disc/a", slices().into_iter().map(broken));
    sandbox.write_series("disc/b", slices());
    sandbox.write("disc/cut-copy", sandbox.read("disc/b/1").split_last_chunk::<50>().unwrap().0);
    assert_is_ramp(&sandbox.converted("disc"));
    assert!(sandbox.json(&["info", "disc"])["skipped"][0]["reason"].as_str().unwrap().contains("cannot be decoded"));
}

#[test]
#[cfg(unix)]
fn links_that_loop_or_fan_out_end() {
    let sandbox = Sandbox::new();
    sandbox.write_series("disc/30", slices());
    for level in 0..30 {
        sandbox.write(&format!("disc/{level}/note"), "text");
        for (name, target) in
            [("a", format!("../{}", level + 1)), ("b", format!("../{}", level + 1)), ("up", "..".into())]
        {
            std::os::unix::fs::symlink(target, sandbox.path(&format!("disc/{level}/{name}"))).unwrap();
        }
    }
    assert_is_ramp(&sandbox.converted("disc"));
}

#[test]
fn identifiers_show_only_when_asked_for_and_reach_no_export() {
    let sandbox = Sandbox::new();
    let identified = |image: Image| {
        image
            .text(tags::SPECIFIC_CHARACTER_SET, VR::CS, "ISO_IR 144")
            .text(tags::PATIENT_NAME, VR::PN, "Иванова^Mustermann")
            .text(tags::PATIENT_ID, VR::LO, "Mustermann-1")
            .text(tags::STUDY_DATE, VR::DA, "19870605")
            .text(tags::SERIES_DESCRIPTION, VR::LO, "Колено MUSTERMANN")
    };
    sandbox.write_series("ct", slices().into_iter().map(identified));
    let facts = sandbox.json(&["info", "ct", "--show-names"])["volumes"][0].take();
    assert_eq!(
        [&facts["patient"], &facts["description"]],
        ["Иванова, Mustermann  ·  Mustermann-1  ·  1987-06-05", "Колено …"]
    );

    let commands: [&[&str]; 5] = [
        &["info", "ct"],
        &["info", "ct", "--json"],
        &["convert", "ct", "a.nii"],
        &["convert", "ct", "a.nrrd"],
        &["render", "ct", "-o", "a.png", "--size", "8x8"],
    ];
    let outputs = commands.map(|command| sandbox.command(command).env("RUST_LOG", "voxloupe=trace").output().unwrap());
    let printed = outputs.into_iter().flat_map(|output| [output.stdout, output.stderr]);
    for bytes in printed.chain(["a.nii", "a.nrrd", "a.png"].map(|name| sandbox.read(name))) {
        let text = String::from_utf8_lossy(&bytes);
        assert!(
            ["Mustermann", "1987-06", "198706", "2.25."].iter().all(|identifier| !text.contains(identifier)),
            "{text}"
        );
    }
}
