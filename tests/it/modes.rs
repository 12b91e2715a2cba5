//! The shader against the scalar ray caster, and against itself without skipping.

use glam::{UVec2, Vec3, vec3};

use crate::oracle;
use crate::support::scenes::{SceneText, WHITE, lumpy_body, lumpy_scene};
use crate::support::{Sandbox, assert_alike, share_of_pixels};

const SIZE: UVec2 = UVec2::new(151, 117);

/// Three channels in the whole picture may differ by one level, since two shaders need not round alike.
const SAME_BUT_FOR_ROUNDING: f64 = 90.0;

/// Each scene must match the scalar ray caster, show something, and not depend on skipping.
pub fn assert_matches_scalar(name: &str, volume: &oracle::Volume, scene: &SceneText, least_decibels: f64) {
    let sandbox = Sandbox::with(volume);
    let found = sandbox.render(&scene.text(), SIZE);
    assert!(share_of_pixels(&found, |color| color.max_element() > 0.1) > 0.02, "{name} shows nothing");
    assert_alike(name, &found, &oracle::render(&scene.text(), volume, SIZE), least_decibels);

    let unskipped = SceneText { rest: format!("skipping = false\n{}", scene.rest), ..scene.clone() };
    assert_alike(&format!("{name}-unskipped"), &found, &sandbox.render(&unskipped.text(), SIZE), SAME_BUT_FOR_ROUNDING);
}

fn check_mode(scene: SceneText) {
    let (volume, name) = (lumpy_body(), format!("{}-{}", scene.mode, if scene.shaded { "shaded" } else { "flat" }));
    assert_matches_scalar(&name, &volume, &scene, 40.0);
    let inside =
        SceneText { position: vec3(-2.0, -14.0, -3.0), target: vec3(5.0, 8.0, 0.0), fov_y: 110.0, step: 0.8, ..scene };
    assert_matches_scalar(&format!("{name}-inside"), &volume, &inside, 40.0);
}

fn projection(mode: &'static str, black: f32, white: f32) -> SceneText {
    SceneText { mode, points: vec![(black, Vec3::ZERO, 1.0), (white, WHITE, 1.0)], shaded: false, ..lumpy_scene() }
}

#[test]
fn composite_shaded() {
    check_mode(lumpy_scene());
}

#[test]
fn composite_flat_over_a_background() {
    check_mode(SceneText { shaded: false, ..lumpy_scene().and("background = [0.0, 0.05, 0.09]") });
}

#[test]
fn mip() {
    check_mode(projection("mip", -100.0, 800.0));
}

#[test]
fn minip_of_a_slab() {
    check_mode(projection("minip", -1000.0, 200.0).and("slab = 14.0"));
}

#[test]
fn average() {
    check_mode(projection("average", -1000.0, 200.0));
}

#[test]
fn isosurface() {
    check_mode(SceneText { mode: "isosurface", ..lumpy_scene().and("iso_value = 350.0") });
}

#[test]
fn mida() {
    check_mode(SceneText { mode: "mida", ..lumpy_scene() });
}

#[test]
fn skipping_changes_no_pixel_for_random_views_steps_and_functions() {
    let (sandbox, mut random) = (Sandbox::with(&lumpy_body()), fastrand::Rng::with_seed(2));
    for round in 0..12 {
        let position = Vec3::from_array([(); 3].map(|()| random.f32() - 0.5)) * [60.0, 250.0][round % 2];
        let low = -990.0 + 1700.0 * random.f32();
        let points = vec![
            (low, Vec3::X, 0.0),
            (low + 30.0, WHITE, random.f32()),
            (low + 60.0 + 200.0 * random.f32(), Vec3::Z, 0.0),
        ];
        let mode = ["composite", "isosurface", "mip"][round % 3];
        let scene =
            SceneText { position, points, mode, fov_y: 60.0, step: 0.3 + 7.0 * random.f32().powi(2), ..lumpy_scene() };
        let [skipped, unskipped] = ["", "skipping = false"].map(|more| sandbox.render(&scene.and(more).text(), SIZE));
        assert_alike(&format!("random-{round}"), &skipped, &unskipped, SAME_BUT_FOR_ROUNDING);
    }
}

#[test]
fn skipping_and_early_exit_follow_the_transfer_function() {
    let sandbox = Sandbox::with(&lumpy_body());
    let fetches = |points: &[_], more| {
        sandbox.write(
            "scene.toml",
            SceneText { points: points.to_vec(), shaded: false, ..lumpy_scene().and(more) }.text(),
        );
        sandbox.json(&["bench", "scene.toml", "--size", "64x64", "--frames", "2"])["fetches_per_pixel"]
            .as_f64()
            .unwrap()
    };
    let (dense_only, haze, solid) =
        ([(600.0, WHITE, 0.0), (900.0, WHITE, 0.01)], [(0.0, WHITE, 0.001)], [(0.0, WHITE, 1.0)]);
    let every_step = fetches(&dense_only, "skipping = false");
    assert!(fetches(&dense_only, "") < every_step / 4.0);
    assert!(fetches(&haze, "") >= every_step);
    assert!(fetches(&solid, "") < every_step / 10.0);
}
