//! Shadows, ambient occlusion, cubic sampling, the scalpel and shapes of value and gradient.

use glam::{UVec2, UVec3, Vec3, vec3};
use image::RgbImage;

use crate::oracle::{self, Volume};
use crate::support::scenes::{GREEN, RED, SceneText, WHITE, ball, lumpy_body, lumpy_scene};
use crate::support::{Sandbox, assert_alike, color_toward};

const SIZE: UVec2 = UVec2::splat(128);
const ROOF: Vec3 = vec3(-18.0, -10.0, 0.0);
/// On the wall: where the roof's shadow falls, and in the open.
const SHADE: Vec3 = vec3(12.0, 20.0, 0.0);
const OPEN: Vec3 = vec3(12.0, 20.0, 28.0);

/// A wall at y = 20 with a pit in it, and a ball in front, lit from the patient's right at 45°.
fn stage() -> (Sandbox, SceneText) {
    let wall = |at: Vec3| {
        ((at.y - 19.0) / 2.0).clamp(0.0, 1.0)
            * (1.0 - ball(at.with_y(at.y.clamp(0.0, 32.0) - at.y), vec3(-20.0, 0.0, -26.0), 4.0))
    };
    let volume = Volume::centered(UVec3::splat(81), Vec3::ONE, |at| 100.0 * wall(at).max(ball(at, ROOF, 8.0)));
    (
        Sandbox::with(&volume),
        SceneText { shaded: true, ..SceneText::of(&[(40.0, Vec3::splat(0.6), 0.0), (60.0, Vec3::splat(0.6), 1.0)]) },
    )
}

fn lit(scene: &SceneText, shadows: f32, occlusion: f32) -> SceneText {
    scene.and(&format!("light = {{ direction = [-1, -1, 0], shadows = {shadows}, occlusion = {occlusion} }}"))
}

fn over_the_open(picture: &RgbImage, at: Vec3) -> f32 {
    color_toward(picture, at).x / color_toward(picture, OPEN).x
}

#[test]
fn a_shadow_falls_away_from_the_light_and_a_pit_is_dark() {
    let (sandbox, scene) = stage();
    let [plain, shadowed, occluded] =
        [scene.clone(), lit(&scene, 0.6, 0.0), lit(&scene, 0.0, 0.8)].map(|own| sandbox.render(&own.text(), SIZE));
    let pit = vec3(-20.0, 20.0, -26.0);
    assert!(
        (over_the_open(&shadowed, SHADE) / over_the_open(&plain, SHADE) - 0.4).abs() < 0.05,
        "{}",
        over_the_open(&shadowed, SHADE)
    );
    assert!((over_the_open(&occluded, SHADE) / over_the_open(&plain, SHADE) - 1.0).abs() < 0.03);
    assert!(over_the_open(&occluded, pit) < 0.7 * over_the_open(&plain, pit));
    let surface =
        sandbox.render(&lit(&SceneText { mode: "isosurface", ..scene.and("iso_value = 50") }, 0.6, 0.0).text(), SIZE);
    assert!(over_the_open(&surface, SHADE) < 0.55);
}

#[test]
fn what_is_taken_away_casts_no_shadow() {
    let (sandbox, scene) = stage();
    let scene = lit(&scene, 0.6, 0.0);
    let ways = [
        scene.and("[[clip]]\npoint = [0, 5, 0]\nnormal = [0, -1, 0]"),
        scene.and("[crop]\nbox = [[-5, -40, -40], [40, 40, 40]]"),
        scene.and("[[cut]]\neye = [-18, -10, 300]\noutline = [[-32, -24, 0], [-4, -24, 0], [-4, 4, 0], [-32, 4, 0]]"),
        scene.probe("center = [-20, 12, 0]; radii = [13, 4, 13]; clear = 1"),
        scene.peel("threshold = 35; when = 'below'; layer = 2"),
    ];
    for way in ways {
        let share = over_the_open(&sandbox.render(&way.text(), SIZE), SHADE);
        assert!(share > 0.95, "{share} with {}", way.rest);
    }
}

#[test]
fn cubic_sampling_rounds_a_coarse_ball_and_skips_nothing_that_shows() {
    let blob = |at: Vec3| 100.0 * (-at.length_squared() / 260.0).exp();
    let scene = SceneText { shaded: true, fov_y: 9.0, ..SceneText::of(&[(50.0, WHITE, 0.0), (55.0, WHITE, 1.0)]) };
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(12), Vec3::splat(8.0), blob));
    // How much the outline's distance from the middle varies, in pixels.
    let raggedness = |picture: &RgbImage| {
        let reach = |turn: u8| {
            (0..640)
                .map(|step| step as f32 / 10.0)
                .take_while(|&reach| {
                    picture
                        .get_pixel_checked(
                            (64.0 + reach * (f32::from(turn) / 9.0).cos()) as u32,
                            (64.0 + reach * (f32::from(turn) / 9.0).sin()) as u32,
                        )
                        .is_some_and(|pixel| pixel[0] > 20)
                })
                .last()
                .unwrap()
        };
        (0..56).map(reach).fold(0.0, f32::max) - (0..56).map(reach).fold(f32::MAX, f32::min)
    };
    let [linear, cubic] =
        [scene.clone(), scene.and("cubic = true")].map(|own| raggedness(&sandbox.render(&own.text(), SIZE)));
    assert!(cubic < 1.6 && linear > 2.0 * cubic, "{linear} and {cubic}");

    let (sandbox, scene) = (Sandbox::with(&lumpy_body()), lumpy_scene().and("cubic = true"));
    assert_alike(
        "cubic",
        &sandbox.render(&scene.text(), SIZE),
        &sandbox.render(&scene.and("skipping = false").text(), SIZE),
        50.0,
    );
}

#[test]
fn the_scalpel_takes_its_outline_out_or_keeps_only_that() {
    let scene = SceneText::of(&[(-500.0, RED, 0.0), (0.0, RED, 0.05), (900.0, WHITE, 0.5)]);
    let (sandbox, eye) = (Sandbox::with(&lumpy_body()), vec3(150.0, 0.0, 0.0));
    // An L, seen from the patient's left.
    let outline = "[[0, -15, -10], [0, 15, -10], [0, 15, 2], [0, 0, 2], [0, 0, 20], [0, -15, 20]]";
    let is_inside = |at: Vec3| {
        let Vec3 { y, z, .. } = at * eye.x / (eye.x - at.x);
        y.abs() < 15.0 && (-10.0..if y < 0.0 { 20.0 } else { 2.0 }).contains(&z)
    };
    for keeps in [false, true] {
        let mut expected = lumpy_body();
        expected.values = expected
            .positions()
            .zip(&expected.values)
            .map(|(at, &value)| if is_inside(at) == keeps { value } else { -1000.0 })
            .collect();
        let (found, expected) = (
            sandbox.render(
                &scene.and(&format!("[[cut]]\neye = [150, 0, 0]\noutline = {outline}\nkeeps = {keeps}")).text(),
                SIZE,
            ),
            oracle::render(&scene.text(), &expected, SIZE),
        );
        assert_alike("scalpel", &found, &expected, 35.0);
        assert!(oracle::psnr(&sandbox.render(&scene.text(), SIZE), &expected) < 28.0);
    }
    sandbox.assert_scene_refused(
        &scene.and("[[cut]]\neye = [0, 0, 0]\noutline = [[9, 0, 0], [-9, 1, 0], [-9, -1, 0]]").text(),
        "one side of its eye",
    );
}

#[test]
fn a_shape_shows_one_range_of_values_and_gradients() {
    // The value 50 is flat on the right, on a gentle slope in the middle and on a steep one on the left.
    let value = |at: Vec3| {
        (50.0
            + at.y
                * if at.x < -12.0 {
                    0.0
                } else if at.x < 12.0 {
                    2.0
                } else {
                    10.0
                })
        .clamp(0.0, 100.0)
    };
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(71), Vec3::ONE, value));
    let shape = |gradients: [f32; 2], color: Vec3| {
        format!("{{ values = [35, 65], gradients = {gradients:?}, color = {:?}, opacity = 0.9 }}", color.to_array())
    };
    let shapes = format!("]\nshapes = [{}, {}]\n[camera]", shape([1.0, 3.5], RED), shape([7.0, 14.0], GREEN));
    let picture = sandbox.render(&SceneText::of(&[(0.0, WHITE, 0.0)]).text().replacen("]\n[camera]", &shapes, 1), SIZE);
    for (x, expected) in [(-25.0, Vec3::ZERO), (0.0, RED), (25.0, GREEN)] {
        assert!(
            color_toward(&picture, Vec3::X * x).abs_diff_eq(expected, 0.05),
            "{} at {x}",
            color_toward(&picture, Vec3::X * x)
        );
    }
}
