//! The slice in 3D: its pixels, its context, and the depth that the histogram gives.

use dicom_core::VR;
use dicom_dictionary_std::tags;
use glam::{Affine3A, Quat, UVec2, UVec3, Vec3, vec3};
use serde_json::Value;

use crate::modes::assert_matches_scalar;
use crate::oracle::{self, Volume};
use crate::support::dicom::{AXIAL, heights};
use crate::support::scenes::{RED, SceneText, WHITE, ball, lumpy_body, lumpy_scene};
use crate::support::{Sandbox, assert_alike, color_at};

const SIZE: UVec2 = UVec2::splat(100);

fn report(sandbox: &Sandbox, scene: &SceneText) -> Value {
    sandbox.write("scene.toml", scene.text());
    sandbox.json(&["render", "scene.toml", "-o", "picture.png", "--size", "32x32"])["slice"].take()
}

/// From far in front, with one pixel to a millimetre: pixel (x, y) is at patient (x - 49.5, 0, 49.5 - y).
fn from_afar(points: &[(f32, Vec3, f32)]) -> SceneText {
    SceneText { position: Vec3::NEG_Y * 5000.0, fov_y: 2.0 * 0.01_f32.atan().to_degrees(), ..SceneText::of(points) }
}

#[test]
fn a_slice_with_context_matches_the_scalar_ray_caster() {
    let oblique = "normal = [0.36, -0.8, 0.48]; point = [2, 6, 0]";
    for (name, scene) in [
        ("weighted", lumpy_scene().slice(oblique)),
        ("clipped", lumpy_scene().slice("context = 'clipped'; fusion = 1")),
        ("mida", SceneText { mode: "mida", ..lumpy_scene().slice("depth = 20") }),
        ("mip", SceneText { mode: "mip", ..lumpy_scene().slice(oblique) }),
        ("probe", lumpy_scene().slice(oblique).probe("center = [8, 0, -4]; clear = 1")),
    ] {
        assert_matches_scalar(&format!("slice-{name}"), &lumpy_body(), &scene, 40.0);
    }
}

#[test]
fn pixels_of_a_second_volume_are_its_values_at_their_patient_positions() {
    let sandbox = Sandbox::with(&lumpy_body());
    // Mirrored and turned, so that voxel order says nothing of sides.
    let placement =
        Affine3A::from_scale_rotation_translation(vec3(-3.0, 2.0, 4.0), Quat::from_rotation_y(0.4), Vec3::ZERO)
            * Affine3A::from_translation(Vec3::splat(-20.0));
    let value = |at: Vec3| 500.0 + 6.0 * at.x + 3.0 * at.y + 2.0 * at.z;
    sandbox.write("second.nii", Volume::sampled(UVec3::splat(41), placement, value).to_nifti());
    let scene = from_afar(&[(0.0, RED, 1.0)]).and("[[volume]]\npath = 'second.nii'");
    for (keys, greatest_y) in [("point = [0, 7, 0]", 7.0), ("slab = 10", 5.0)] {
        let picture = sandbox
            .render(&scene.slice(&format!("volume = 1; window = [0, 1000]; context = 'none'; {keys}")).text(), SIZE);
        for (x, y) in (15..85).flat_map(|x| (15..85).map(move |y| (x, y))) {
            let expected = value(vec3(x as f32 - 49.5, greatest_y, 49.5 - y as f32)) / 1000.0;
            assert!(color_at(&picture, x, y).abs_diff_eq(Vec3::splat(expected), 0.003), "{keys} at {x}, {y}");
        }
    }
}

#[test]
fn a_polygon_bounds_the_slice_and_a_colour_map_colours_it() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(51), Vec3::splat(2.0), |_| 0.0));
    let notched = "polygon = [[-30, 9, -30], [30, 0, -30], [30, 0, 30], [0, 0, 0], [-30, 0, 30]]; colors = 'Hot'; context = 'NONE'";
    let picture = sandbox.render(&from_afar(&[(0.0, RED, 1.0)]).slice(notched).text(), SIZE);
    let is_orange = |(x, y)| color_at(&picture, x, y).abs_diff_eq(vec3(0.98, 0.42, 0.0), 0.01);
    assert_eq!(
        [(50, 70), (25, 35), (75, 35), (50, 35), (10, 50), (50, 85)].map(is_orange),
        [true, true, true, false, false, false]
    );
}

#[test]
fn the_gpu_histogram_equals_a_scalar_one() {
    let (volume, square) =
        (lumpy_body(), "polygon = [[-32, 0, -32], [32, 0, -32], [32, 0, 32], [-32, 0, 32]]; point = [0, 14, 0]");
    let scene = lumpy_scene().slice(&format!("{square}; fusion = 0.3"));
    let histogram = report(&Sandbox::with(&volume), &scene)["histogram"].take();
    let found: Vec<u32> = serde_json::from_value(histogram["counts"].clone()).unwrap();

    let (mut expected, text) = (vec![0_u32; found.len()], scene.text());
    let starts =
        (0..128 * 128).map(|index| vec3((index % 128) as f32 / 2.0 - 31.75, 14.0, (index / 128) as f32 / 2.0 - 31.75));
    for distance in starts.filter_map(oracle::slice::occlusion_distance(&text, &volume)) {
        expected[(distance / histogram["bin_mm"].as_f64().unwrap() as f32) as usize] += 1;
    }
    // A device filters with fewer bits, which moves a ray that is on the brink into the next bin.
    let (rays, misplaced) =
        (expected.iter().sum::<u32>(), found.iter().zip(&expected).map(|(a, b)| a.abs_diff(*b)).sum::<u32>() / 2);
    assert!(rays > 3000 && misplaced * 200 < rays, "{misplaced} of {rays}");
}

/// Along `normal`, a wall 12 mm from the origin covers one side, and one at 27 mm covers the other.
fn walls(normal: Vec3) -> Sandbox {
    let wall = |height: f32, from: f32| (0.5 + (height - from).min(from + 4.0 - height)).clamp(0.0, 1.0);
    let across = normal.cross(Vec3::Z).normalize();
    Sandbox::with(&Volume::centered(UVec3::splat(91), Vec3::ONE, |at| {
        1000.0 * wall(at.dot(normal), if at.dot(across) > 8.0 { 12.0 } else { 27.0 })
    }))
}

fn solid() -> SceneText {
    SceneText::of(&[(499.0, WHITE, 0.0), (500.0, WHITE, 1.0)])
}

#[test]
fn walls_give_their_distances_at_any_angle() {
    for (normal, eye) in [
        (Vec3::NEG_Y, Vec3::NEG_Y),
        (Vec3::NEG_Y, vec3(0.3, -0.7, 0.6)),
        (vec3(0.6, 0.64, -0.48), vec3(0.9, 0.4, -0.1)),
    ] {
        let sandbox = walls(normal);
        for (depth, expected) in [
            ("'first-peak'", 12.0),
            ("'second-peak'", 27.0),
            ("'last-peak'", 27.0),
            ("'5%'", 12.0),
            ("'90%'", 27.0),
            ("40", 40.0),
        ] {
            // The normal is given from the far side, which must make no difference.
            let keys = format!("normal = {:?}; depth = {depth}", (-normal).to_array());
            let found = report(&sandbox, &SceneText { position: eye * 400.0, ..solid().slice(&keys) })["depth"]
                .as_f64()
                .unwrap();
            assert!((found - expected).abs() <= 1.0, "{found} for {depth} from {eye}");
        }
    }
}

#[test]
fn the_weight_is_a_half_at_the_depth() {
    // A sheet 1 mm thick, 20 mm in front of a black slice.
    let sandbox =
        Sandbox::with(&Volume::centered(UVec3::new(11, 241, 11), vec3(5.0, 0.25, 5.0), |at| (at.y + 20.0).abs()));
    let sheet = SceneText { step: 0.02, ..from_afar(&[(0.499, WHITE, 0.2), (0.501, WHITE, 0.0)]) };
    for (depth, weight) in [(400.0, 1.0), (20.0, 0.5), (11.0, 0.0)] {
        let picture =
            sandbox.render(&sheet.slice(&format!("window = [500, 600]; fusion = 1; depth = {depth}")).text(), SIZE);
        assert!(
            (color_at(&picture, 50, 50).x - 0.2 * weight).abs() < 0.006,
            "{} at {depth}",
            color_at(&picture, 50, 50)
        );
    }
}

#[test]
fn no_depth_is_made_up() {
    let sandbox = walls(Vec3::NEG_Y);
    let edge_on = SceneText { position: Vec3::X * 300.0, ..solid() };
    for (case, scene) in [
        ("outside", solid().slice("point = [0, 300, 0]; depth = 'median'")),
        ("nothing in front", solid().slice("point = [0, -38, 0]; depth = 'first-peak'")),
        ("edge-on", edge_on.slice("depth = 'median'")),
        ("all background", solid().slice("window = [10, 20]; depth = 'median'")),
    ] {
        assert_eq!(report(&sandbox, &scene).get("depth"), Some(&Value::Null), "{case}");
    }
    let outside = sandbox.render(&solid().slice("point = [0, 300, 0]").text(), SIZE);
    assert_alike("slice-outside", &outside, &sandbox.render(&solid().text(), SIZE), f64::INFINITY);
}

#[test]
fn bad_slices_are_refused() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(9), Vec3::ONE, |at| ball(at, Vec3::ZERO, 3.0)));
    for (keys, cause) in [
        ("normal = [0, 0, 0]", "slice.normal must not be zero"),
        ("volume = 1", "no such volume"),
        ("window = [5, 5]", "slice.window"),
        ("depth = 'deep'", "first-peak"),
        ("depth = -3", "slice.depth"),
        ("fusion = nan", "slice.fusion"),
    ] {
        sandbox.assert_scene_refused(&solid().slice(keys).text(), cause);
    }
}

#[test]
fn a_scan_in_another_frame_of_reference_is_not_laid_over() {
    let sandbox = Sandbox::new();
    for (folder, frame) in [("first", "1.2.3"), ("same", "1.2.3"), ("other", "1.2.4")] {
        let images = AXIAL.series(heights(&[0.0, 1.0, 2.0]), |at| at.x as i32).into_iter();
        sandbox.write_series(folder, images.map(|image| image.text(tags::FRAME_OF_REFERENCE_UID, VR::UI, frame)));
    }
    let scene = |second: &str| {
        format!("format = 1\n[[volume]]\npath = 'first'\n[[volume]]\npath = '{second}'\n[slice]\nvolume = 1")
    };
    sandbox.render(&scene("same"), SIZE);
    sandbox.assert_scene_refused(&scene("other"), "different frames of reference");
}
