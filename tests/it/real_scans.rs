//! Checks on real scans, which are not in the repository. `docs/testing.md` lists them.

use glam::{UVec2, Vec3};
use serde_json::{Value, json};

use crate::oracle;
use crate::support::{Sandbox, assert_alike, real_scans};

fn near(found: &Value, expected: &[f64]) -> bool {
    found
        .as_array()
        .unwrap()
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found.as_f64().unwrap() - expected).abs() < 0.01)
}

#[test]
fn the_chest_ct_has_its_known_place_and_range() {
    let Some(folder) = real_scans() else { return };
    let facts = &Sandbox::new().json(&["info", &(folder + "chest-ct")])["volumes"][0];
    assert_eq!(
        json!([facts["size"], facts["unit"], facts["min"], facts["max"], facts["warnings"]]),
        json!([[512, 512, 304], "HU", -1024.0, 3071.0, []])
    );
    assert!(
        near(&facts["origin"], &[-182.15, -314.15, -305.0]) && near(&facts["spacing"], &[0.693, 0.693, 1.0]),
        "{facts}"
    );
}

#[test]
fn the_chest_scenes_match_the_scalar_ray_caster() {
    let Some(folder) = real_scans() else { return };
    let (sandbox, size) = (Sandbox::new(), UVec2::splat(200));
    let volume = sandbox.converted(&format!("{folder}chest-ct"));
    for name in ["bone", "soft", "lung", "mip", "close", "flat"] {
        let path = format!("{folder}chest-{name}.toml");
        let expected = oracle::render(&std::fs::read_to_string(&path).unwrap(), &volume, size);
        assert_alike(name, &sandbox.render_path(&path, size), &expected, 35.0);
    }
}

#[test]
fn the_pet_ct_has_air_for_padding_and_no_suv() {
    let Some(folder) = real_scans() else { return };
    let volumes = &Sandbox::new().json(&["info", &(folder + "lung-petct")])["volumes"];
    assert_eq!(
        json!([volumes[0]["min"], volumes[1]["unit"], volumes[1]["size"]]),
        json!([-1024.0, "PROPCNTS", [128, 128, 267]])
    );
}

#[test]
fn the_suv_reference_series_give_their_values() {
    let Some(folder) = real_scans() else { return };
    let series = std::fs::read_dir(folder + "suv-reference")
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir());
    let series: Vec<String> = series.map(|path| path.display().to_string()).collect();
    assert_eq!(series.len(), 17);
    for path in series {
        let listing = Sandbox::new().json(&["labels", &format!("{path}/PT"), "--labels", &format!("{path}/mask")]);
        let found = ["min", "median", "max"].map(|key| listing["labels"][0][key].as_f64().unwrap());
        // This one stores 5, 26 and 105, which no factor turns into 0.2, 1 and 4. One stored step is 0.038.
        let slack = if path.ends_with("DRO_2_3") { 0.038 } else { 0.005 };
        assert!(
            listing["unit"] == "SUVbw"
                && found.iter().zip([0.2, 1.0, 4.0]).all(|(found, goal)| (found - goal).abs() < slack),
            "{path}: {found:?}"
        );
    }
}

#[test]
fn the_sarcomas_agree_between_dicom_and_nifti_with_their_masks() {
    let Some(folder) = real_scans() else { return };
    let sandbox = Sandbox::new();
    for (site, suv_max) in [("shoulder", 6.50), ("knee", 5.45)] {
        for modality in ["PET", "CT", "MR_T1"] {
            let (dicom, nifti) = (
                format!("{folder}sarcoma/{site}/dicom/{modality}"),
                format!("{folder}sarcoma/{site}/nifti/{modality}"),
            );
            let (image, mask) = (format!("{nifti}_image.nii.gz"), format!("{nifti}_mask.nii.gz"));
            let listing = sandbox.json(&["labels", &dicom, "-o", "contours.nii"]);
            assert!(modality != "PET" || near(&json!([listing["labels"][0]["max"]]), &[suv_max]), "{listing}");
            for (own, copy) in [(&dicom[..], &image), ("contours.nii", &mask)] {
                let [own, copy] = [own, copy].map(|path| sandbox.converted(path));
                let (voxel_from_patient, [low, high]) = (copy.patient_from_voxel.inverse(), copy.range());
                for (at, value) in own.positions().zip(&own.values) {
                    let voxel = voxel_from_patient.transform_point3(at);
                    assert!(voxel.distance(voxel.round()) < 0.02, "{dicom}: {at} is at {voxel}");
                    assert!((copy.trilinear(voxel.round()) - value).abs() <= 1e-3 * (high - low), "{dicom} at {at}");
                }
            }
        }
    }
}

#[test]
fn the_tilted_head_has_each_slice_where_its_header_puts_it() {
    let Some(folder) = real_scans() else { return };
    let folder = folder + "tilted-head-ct";
    let volume = Sandbox::new().converted(&folder);
    let voxel_from_patient = volume.patient_from_voxel.inverse();
    let files =
        walkdir::WalkDir::new(folder).into_iter().filter_map(|entry| dicom_object::open_file(entry.ok()?.path()).ok());
    let mut errors = Vec::new();
    for file in files {
        let numbers = |name| file.element_by_name(name).unwrap().to_multi_float32().unwrap();
        let (axes, spacing, intercept) =
            (numbers("ImageOrientationPatient"), numbers("PixelSpacing"), numbers("RescaleIntercept")[0]);
        let bytes = file.element_by_name("PixelData").unwrap().to_bytes().unwrap();
        let values = bytes.as_chunks().0.iter().map(|&word| f32::from(i16::from_le_bytes(word)) + intercept);
        for (index, value) in values.enumerate().step_by(97).filter(|(_, value)| *value > 500.0) {
            let offset = Vec3::from_slice(&axes) * spacing[1] * (index % 512) as f32
                + Vec3::from_slice(&axes[3..]) * spacing[0] * (index / 512) as f32;
            let at = Vec3::from_slice(&numbers("ImagePositionPatient")) + offset;
            errors.push((volume.trilinear(voxel_from_patient.transform_point3(at)) - value).abs());
        }
    }
    errors.sort_by(f32::total_cmp);
    assert!(errors.len() > 1000 && errors[errors.len() / 2] < 60.0, "{} HU on bone", errors[errors.len() / 2]);
}

#[test]
fn each_public_test_file_loads_or_is_refused_and_lossless_copies_are_equal() {
    let Some(folder) = real_scans() else { return };
    let sandbox = Sandbox::new();
    let files = walkdir::WalkDir::new(folder + "formats")
        .into_iter()
        .map(Result::unwrap)
        .filter(|entry| entry.file_type().is_file());
    let paths: Vec<String> = files.map(|entry| entry.path().display().to_string()).collect();
    for output in paths
        .iter()
        .map(|path| sandbox.command(&["info", path]).output().unwrap())
        .filter(|output| !output.status.success())
    {
        crate::support::assert_one_message(output, "formats");
    }
    let lossy = ["4.50.", "4.51.", "4.53.", "4.55.", "4.81.", "4.91.", "padded"];
    for (family, count) in [("CTImage.dcm", 9), ("emri_small", 5), ("MR_small", 7)] {
        let copies = paths.iter().filter(|path| path.contains(family) && !lossy.iter().any(|mark| path.contains(mark)));
        let copies: Vec<_> = copies.map(|path| sandbox.converted(path).values).collect();
        assert!(copies.len() == count && copies.iter().all(|copy| *copy == copies[0]), "{family}: {}", copies.len());
    }
}
