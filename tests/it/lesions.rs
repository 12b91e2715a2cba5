//! Finding lesions, by the command and in the window.

use std::f64::consts::PI;

use glam::{UVec3, Vec3, vec3};
use serde_json::Value;

use crate::oracle::Volume;
use crate::support::{Sandbox, number, point, real_scans};

/// The phantom's, as `docs/pet-ct.md` gives them: centre, radius and SUV.
pub const PHANTOM: [(Vec3, f64, f64); 3] = [
    (vec3(-72.0, 22.0, 105.0), 16.0, 12.0),
    (vec3(3.0, -48.0, -9.0), 12.0, 9.0),
    (vec3(129.0, -12.0, 141.0), 9.0, 7.0),
];

#[track_caller]
fn nearest(listing: &Value, center: Vec3) -> &Value {
    let distance = |lesion: &&Value| point(&lesion["center"]).distance(center) as u32;
    listing["lesions"].as_array().unwrap().iter().min_by_key(distance).unwrap()
}

#[test]
fn the_phantoms_lesions_have_their_known_figures() {
    let sandbox = Sandbox::new();
    sandbox.run(&["demo", "phantom"]);
    let listing = sandbox.json(&["lesions", "phantom"]);
    let [mean, deviation] = ["mean", "deviation"].map(|key| number(&listing["reference"][key]));
    assert!(listing["percist"] == true && listing["unit"] == "SUVbw" && (mean - 2.2).abs() < 0.05, "{listing}");
    assert!((number(&listing["threshold"]) - (1.5 * mean + 2.0 * deviation)).abs() < 1e-4);
    for (center, radius, suv) in PHANTOM {
        let found = nearest(&listing, center);
        let found_radius = (750.0 * number(&found["volume_ml"]) / PI).cbrt();
        // Half a voxel, and three deviations of the noise.
        assert!(point(&found["center"]).distance(center) < 1.5 && (found_radius - radius).abs() < 1.5, "{found}");
        assert!(["max", "peak"].iter().all(|key| (number(&found[key]) / suv - 1.0).abs() < 0.12), "{found}");
    }

    let aorta = sandbox.json(&["lesions", "phantom", "--reference", "aorta", "--center", "26,41,87"]);
    let [mean, deviation] = ["mean", "deviation"].map(|key| number(&aorta["reference"][key]));
    assert!(
        (mean - 1.6).abs() < 0.1 && (number(&aorta["threshold"]) - 2.0 * (mean + deviation)).abs() < 1e-4,
        "{aorta}"
    );
    sandbox.assert_refused(&["lesions", "phantom", "--center", "0,0,900"], "not wholly inside");
}

/// On voxels of 2 mm: a cube of 1000 voxels at 8 with one at 20, one of 27 at 5, and a speck of 8 at 30.
fn blocks() -> Sandbox {
    let within = |at: Vec3, x: f32, reach: f32| (at - Vec3::X * x).abs().max_element() < reach;
    Sandbox::with(&Volume::centered(UVec3::new(60, 30, 30), Vec3::splat(2.0), |at| match at {
        at if at == vec3(-29.0, 1.0, 1.0) => 20.0,
        at if within(at, -30.0, 10.0) => 8.0,
        at if within(at - 1.0, 10.0, 3.0) => 5.0,
        at if within(at, 40.0, 2.0) => 30.0,
        _ => 1.0,
    }))
}

#[test]
fn figures_are_exact_and_reach_the_table_and_the_masks() {
    let sandbox = blocks();
    let listing =
        sandbox.json(&["lesions", "scan.nii", "--threshold", "4", "--csv", "table.csv", "--masks", "masks.nii"]);
    let figures = |lesion: &Value| ["volume_ml", "max", "mean", "peak", "glycolysis"].map(|key| number(&lesion[key]));
    let found: Vec<_> = listing["lesions"].as_array().unwrap().iter().map(figures).collect();
    let expected = [[8.0, 20.0, 8.012, 8.096, 64.096], [0.216, 5.0, 5.0, 1.864, 1.08]];
    assert!(
        found.len() == 2
            && found.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| (a / b - 1.0).abs() < 0.02),
        "{found:?}"
    );
    assert!(listing["percist"] == false && listing["lesions"][0]["measurable"].is_null());

    let table = String::from_utf8(sandbox.read("table.csv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        [&rows[1][..5], &rows[3][..5]],
        [["Lesion 1", "-30.0", "0.0", "0.0", "8.000"], ["Total", "", "", "", "8.216"]]
    );
    let masks = Volume::read_nifti(&sandbox.path("masks.nii"));
    assert_eq!([1.0, 2.0].map(|label| masks.values.iter().filter(|&&value| value == label).count()), [1000, 27]);
    assert!(
        masks
            .positions()
            .zip(&masks.values)
            .all(|(at, &label)| label != 2.0 || at.distance(vec3(11.0, 1.0, 1.0)) < 4.0)
    );

    let rest = sandbox.json(&["lesions", "scan.nii", "--threshold", "4", "--discard=-30,0,0"]);
    assert!((number(&rest["total_volume_ml"]) - 0.216).abs() < 1e-6 && rest["lesions"][0]["number"] == 2, "{rest}");
    sandbox.assert_refused(&["lesions", "scan.nii", "--threshold", "4", "--masks", "scan.nii"], "is the input");
}

#[test]
fn no_lesion_is_a_plain_result() {
    assert!(blocks().run(&["lesions", "scan.nii", "--threshold", "99"]).contains("No region is above it"));
    let even =
        Sandbox::with(&Volume::centered(UVec3::splat(40), Vec3::splat(4.0), |at| 1.0 + 0.1 * (at.x / 9.0).sin()));
    assert_eq!(even.json(&["lesions", "scan.nii"])["lesions"], serde_json::json!([]));
}

#[test]
fn the_real_scans_give_their_known_maxima() {
    let Some(folder) = real_scans() else { return };
    let sandbox = Sandbox::new();
    for (site, suv_max) in [("shoulder", 6.50), ("knee", 5.45)] {
        let listing = sandbox.json(&["lesions", &format!("{folder}sarcoma/{site}/dicom")]);
        let mask = sandbox.converted(&format!("{folder}sarcoma/{site}/nifti/PET_mask.nii.gz"));
        let is_in_mask = |lesion: &&Value| {
            mask.trilinear(mask.patient_from_voxel.inverse().transform_point3(point(&lesion["hottest"]))) > 0.9
        };
        let tumour = listing["lesions"].as_array().unwrap().iter().find(is_in_mask).unwrap();
        assert!((number(&tumour["max"]) - suv_max).abs() < 0.005, "{tumour}");
    }
    let listing = sandbox.json(&["lesions", &format!("{folder}lung-petct")]);
    assert!(
        listing["unit"] == "PROPCNTS" && listing["percist"] == false && number(&listing["total_volume_ml"]) < 2000.0,
        "{listing}"
    );
    assert!((number(&nearest(&listing, vec3(-6.0, 16.0, -837.0))["max"]) - 413.2).abs() < 0.1);
}

#[cfg(target_os = "linux")]
#[test]
fn a_click_thins_the_anatomy_and_the_panel_undoes_jumps_discards_and_exports() {
    use crate::support::pairs::{DEEP, HOT, OUTSIDE, anatomy, uptake};
    use crate::support::scenes::{BLUE, SceneText};
    use crate::support::screen::{Screen, VIEW_CENTER, eventually};

    let sandbox = Sandbox::with_pair([&anatomy(), &uptake()]);
    let scene = SceneText { target: DEEP, step: 1.0, ..SceneText::of(&[(-500.0, BLUE, 0.0), (0.0, BLUE, 0.5)]) };
    sandbox.write("scene.toml", scene.fused(&HOT, "accumulation").and("[lesions]\nthreshold = 5").text());
    let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "saved.toml"]) else { return };
    let wait_until_red = |is_red: bool| {
        eventually("the lesion shows or hides", || {
            ((crate::support::color_around(&screen.picture(), VIEW_CENTER, 4).x > 0.5) == is_red).then_some(())
        })
    };
    wait_until_red(false);
    screen.click(VIEW_CENTER);
    wait_until_red(true);
    screen.press("Undo thinning");
    wait_until_red(false);

    screen.press("Follow the view as it turns");
    wait_until_red(true);
    let runs = screen.app.count("optimised for");
    screen.change("mousemove 1000 152 mousedown 1 mousemove 900 152 mousemove 800 152 mouseup 1");
    eventually("it follows the view", || (screen.app.count("optimised for") > runs).then_some(()));

    screen.press("Slices");
    let point = sandbox.saved_after_a_pause().slice.unwrap().point;
    assert!(point.distance(DEEP) < 3.0, "{point}");
    screen.press("Discard");
    screen.press("Export…");
    screen.send("key Return");
    eventually("the masks are written", || sandbox.path("lesions-masks.nii.gz").exists().then_some(()));
    let table = String::from_utf8(sandbox.read("lesions.csv")).unwrap();
    let row: Vec<f32> = table.lines().nth(1).unwrap().split(',').filter_map(|cell| cell.parse().ok()).collect();
    assert!(table.lines().count() == 3 && Vec3::from_slice(&row).distance(OUTSIDE) < 1.0, "{table}");
}
