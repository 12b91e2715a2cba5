//! Focal probes: answers known on paper, and the shader against the scalar ray caster.

use glam::{UVec2, UVec3, Vec3, uvec2, vec3};

use crate::modes::assert_matches_scalar;
use crate::oracle::Volume;
use crate::support::scenes::{BLUE, GREEN, RED, SceneText, WHITE, ball, lumpy_body, lumpy_scene, points_text};
use crate::support::{Sandbox, assert_alike, color_around, color_at, share_of_pixels};

const SIZE: UVec2 = UVec2::splat(128);
const MIDDLE: UVec2 = UVec2::splat(64);
const EVERY_EFFECT: &str = "falloff = -2; relief = 3; darkening = 1; context = 2; clear = 1; fade = 25";

fn cube(value: impl Fn(Vec3) -> f32) -> Sandbox {
    Sandbox::with(&Volume::centered(UVec3::splat(61), Vec3::ONE, value))
}

/// Nearly parallel rays, two pixels to a millimetre.
fn from_afar(points: &[(f32, Vec3, f32)]) -> SceneText {
    SceneText {
        position: Vec3::NEG_Y * 3200.0,
        fov_y: 2.0 * 0.01_f32.atan().to_degrees(),
        step: 0.25,
        ..SceneText::of(points)
    }
}

/// The mean colour of the four pixels about a place given in millimetres, right and up from the middle.
fn at_mm(picture: &image::RgbImage, right: i32, up: i32) -> Vec3 {
    color_around(picture, uvec2((64 + 2 * right) as u32, (64 - 2 * up) as u32), 1)
}

#[track_caller]
fn assert_near(found: f32, expected: f32) {
    assert!((found - expected).abs() < 0.012, "{found} is not {expected}");
}

fn shell_and_core() -> (Sandbox, SceneText) {
    let sandbox = cube(|at| {
        300.0 * (ball(at, Vec3::ZERO, 28.0) - ball(at, Vec3::ZERO, 23.0)) + 1000.0 * ball(at, Vec3::ZERO, 6.0)
    });
    (
        sandbox,
        SceneText {
            shaded: true,
            ..SceneText::of(&[(50.0, BLUE, 0.0), (300.0, BLUE, 0.9), (301.0, GREEN, 0.0), (700.0, GREEN, 0.9)])
        },
    )
}

#[test]
fn a_hidden_core_appears_and_pixels_outside_the_probe_are_unchanged() {
    let (sandbox, scene) = shell_and_core();
    let plain = sandbox.render(&scene.text(), SIZE);
    let probed = sandbox.render(&scene.and("[[probe]]\ncenter = [0, 0, 0]\nradii = [16, 16, 16]").text(), SIZE);
    let is_green = |color: Vec3| color.y > color.z + 0.1;
    assert_eq!(share_of_pixels(&plain, is_green), 0.0);
    assert!(is_green(color_around(&probed, MIDDLE, 4)));

    let outline = (16.0_f32 / 200.0).asin().tan() / 12.5_f32.to_radians().tan() * 64.0;
    for (x, y, pixel) in probed.enumerate_pixels() {
        let outside_by = (uvec2(x, y).as_vec2() - 63.5).length() - outline;
        assert!(outside_by.abs() < 0.01 || (pixel == plain.get_pixel(x, y)) == (outside_by > 0.0), "at {x}, {y}");
    }
}

#[test]
fn shapes_have_the_outline_of_their_norm() {
    let sandbox = cube(|_| 0.0);
    // The area within |x|^e + |y|^e = 1, and the quarter turn about x that shows the p exponent's plane.
    let turned = "rotation = [0.7071068, 0, 0, 0.7071068]";
    let cases = [
        ("p = 2; q = 2", "", std::f32::consts::PI),
        ("p = 2; q = 4", "", 3.708),
        ("p = 1; q = 4", turned, 2.0),
        ("p = 2; q = 0.6667", "", 1.178),
    ];
    for (exponents, rotation, unit_area) in cases {
        let scene = from_afar(&[(0.0, WHITE, 0.0)]).probe(&format!(
            "radii = [28, 20, 20]; {exponents}; {rotation}; transfer = {{ {} }}",
            points_text(&[(0.0, WHITE, 1.0)])
        ));
        let area = share_of_pixels(&sandbox.render(&scene.text(), SIZE), |color| color.x > 0.5) * 64.0 * 64.0;
        assert!((area / (unit_area * 28.0 * 20.0) - 1.0).abs() < 0.03, "{exponents}: {area}");
    }
}

#[test]
fn clearing_falloff_and_fading_leave_the_opacity_worked_out_on_paper() {
    let (sandbox, haze) = (cube(|_| 0.0), from_afar(&[(0.0, WHITE, 0.02)]));
    let middle =
        |keys: &str| at_mm(&sandbox.render(&haze.probe(&format!("radii = [20, 20, 20]; {keys}")).text(), SIZE), 0, 0).x;
    let opacity = |millimetres: f32| 1.0 - 0.98_f32.powf(millimetres);
    assert_near(middle(""), opacity(60.0));
    assert_near(middle("clear = 1"), opacity(50.0));
    assert_near(middle("clear = 0.5"), 1.0 - (1.0 - 0.5 * opacity(10.0)) * (1.0 - opacity(50.0)));
    assert_near(middle("clear = 1; fade = 0"), opacity(40.0));
    // With β = 0 the share falls in a straight line, so each 10 mm beyond the plateau count as 5.
    assert_near(middle("clear = 1; fade = 0; falloff = 0"), opacity(30.0));
    // With β = -2 they count as the integral of 1 - g, which is 2.055.
    assert_near(middle("clear = 1; fade = 0; falloff = -2"), opacity(24.11));
}

#[test]
fn a_wall_behind_the_probe_fades_with_the_square_of_the_distance_left() {
    let sandbox = cube(|at| 100.0 * at.y);
    let scene = from_afar(&[(2000.0, WHITE, 0.0), (2001.0, WHITE, 1.0)]).probe("radii = [10, 10, 10]; fade = 40");
    let picture = sandbox.render(&scene.text(), SIZE);
    assert_near(at_mm(&picture, 0, 0).x, 0.4 * 0.75 * 0.75);
    assert_near(at_mm(&picture, 12, 0).x, 1.0);
}

#[test]
fn relief_is_lit_from_above_and_thins_what_it_darkens() {
    for (up, forward) in [(-0.6, 0.8), (0.0, 1.0), (0.6, 0.8)] {
        let sandbox = cube(|at| 20.0 * at.dot(vec3(0.0, -forward, up)));
        let scene = from_afar(&[(0.0, WHITE * 0.8, 0.05)]).probe("relief = 0; clear = 1; fade = 0");
        let r = 0.25 + 0.75 * (0.6 * up + 0.8 * forward);
        assert_near(at_mm(&sandbox.render(&scene.text(), SIZE), 0, 0).x, 0.8 * r * (1.0 - (1.0 - 0.05 * r).powi(30)));
    }
}

#[test]
fn relief_brightens_fine_ridges_that_face_the_light() {
    // A wall with ripples 3 mm apart, which the smoothed normal does not see. Their slope is 0.3 at most.
    let ripple = |z: f32| 0.3 / (std::f32::consts::TAU / 3.0).sin() * (std::f32::consts::TAU * z / 3.0).sin();
    let sandbox = cube(|at| 20.0 * (at.y - ripple(at.z)));
    let scene = SceneText { fov_y: 0.1, ..from_afar(&[(0.0, WHITE * 0.25, 1.0)]) }
        .probe("relief = 3; clear = 1; gradient_range = [0.0, 0.1]");
    let normal = glam::vec2(0.3, 1.0).normalize();
    let r = 0.25 + 0.75 * (normal.dot(glam::vec2(0.6, 0.8)) + 3.0 * normal.x);
    assert_near(color_around(&sandbox.render(&scene.text(), SIZE), MIDDLE, 1).x, 0.25 * r);
}

#[test]
fn silhouettes_darken_the_focus() {
    // An opaque ball, so each pixel shows one known normal.
    let sandbox = cube(|at| 1000.0 - 25.0 * at.length());
    let scene = from_afar(&[(500.0, WHITE, 0.0), (501.0, WHITE, 1.0)]);
    let picture = |keys: &str| sandbox.render(&scene.probe(&format!("radii = [28, 28, 28]; {keys}")).text(), SIZE);
    // At 16 mm from the middle the cosine is 0.6, half way up this range, and there the smoothstep is 0.5.
    let darkened = picture("darkening = 0.8; silhouette_range = [0.0, 0.8]");
    assert!((at_mm(&darkened, 16, 0).x - 0.6).abs() < 0.03, "{}", at_mm(&darkened, 16, 0));
    assert_near(at_mm(&darkened, 0, 0).x, 1.0);
    // All gradients here are the steepest, so a range about 1 weighs them by a half.
    let weighed = picture("darkening = 0.8; silhouette_range = [0.0, 0.1]; gradient_range = [0.0, 2.0]");
    assert_near(at_mm(&weighed, 16, 0).x, 0.6);
}

#[test]
fn context_is_absent_on_rays_through_the_focus_and_grows_toward_the_rim() {
    // The gradient is across every ray, so all of it is silhouette, and a clear focus leaves only the context.
    let sandbox = cube(|at| 10.0 * at.x);
    let clear = points_text(&[(0.0, WHITE, 0.0)]);
    let keys = format!(
        "radii = [25, 25, 25]; plateau = 0.4; falloff = -20; context = 2; clear = 1; fade = 0; transfer = {{ {clear} }}"
    );
    let picture = sandbox.render(&from_afar(&[(0.0, WHITE, 0.01)]).probe(&keys).text(), SIZE);
    for (right, norm) in [(5, 0.2_f32), (15, 0.6), (20, 0.8)] {
        let rim = ((norm * norm - 0.16) / 0.84).max(0.0);
        assert_near(
            at_mm(&picture, right, 0).x,
            1.0 - (1.0 - 2.0 * rim * 0.01).powf(50.0 * (1.0 - norm * norm).sqrt()),
        );
    }
}

#[test]
fn each_of_four_probes_shows_its_own_transfer_function() {
    let places = [(-15, -15, RED), (15, -15, GREEN), (-15, 15, BLUE), (15, 15, vec3(1.0, 1.0, 0.0))];
    let add = |scene: SceneText, &(x, z, color): &(i32, i32, Vec3)| {
        scene.probe(&format!(
            "center = [{x}, 0, {z}]; radii = [9, 9, 9]; clear = 1; transfer = {{ {} }}",
            points_text(&[(0.0, color, 1.0)])
        ))
    };
    let picture = cube(|_| 0.0).render(&places.iter().fold(from_afar(&[(0.0, WHITE, 1.0)]), add).text(), SIZE);
    assert!(places.iter().all(|&(x, z, color)| at_mm(&picture, x, z) == color));
    assert_eq!(at_mm(&picture, 0, 0), WHITE);
}

#[test]
fn a_probe_outside_the_volume_changes_nothing() {
    let (sandbox, scene) = shell_and_core();
    let plain = sandbox.render(&scene.text(), SIZE);
    for y in [-400, -200, -80, 80] {
        let probed = sandbox.render(&scene.probe(&format!("center = [0, {y}, 0]; {EVERY_EFFECT}")).text(), SIZE);
        assert_alike(&format!("probe-outside{y}"), &probed, &plain, f64::INFINITY);
    }
}

#[test]
fn from_inside_a_probe_its_focus_shows() {
    let (sandbox, scene) = shell_and_core();
    let scene = SceneText { position: Vec3::NEG_Y * 14.0, fov_y: 90.0, ..scene }
        .probe(&format!("radii = [18, 18, 18]; {EVERY_EFFECT}"));
    assert!(color_at(&sandbox.render(&scene.text(), SIZE), 64, 64).y > 0.3);
}

#[test]
fn every_effect_matches_the_scalar_ray_caster() {
    let (volume, place) = (lumpy_body(), "center = [2, 0, 0]; radii = [26, 22, 24]");
    for (index, keys) in EVERY_EFFECT.split(';').chain([EVERY_EFFECT]).enumerate() {
        assert_matches_scalar(
            &format!("probe-effect-{index}"),
            &volume,
            &lumpy_scene().probe(&format!("{place}; falloff = -1; {keys}")),
            38.0,
        );
    }
}

#[test]
fn shapes_overlaps_and_an_eye_inside_match_the_scalar_ray_caster() {
    let volume = lumpy_body();
    let own = points_text(&[(200.0, GREEN, 0.0), (700.0, vec3(0.8, 0.8, 0.1), 0.5)]);
    let several = lumpy_scene()
        .probe(&format!("{EVERY_EFFECT}; center = [10, 0, -5]; radii = [14, 18, 12]; p = 4; q = 4; rotation = [0.2, 0.4, 0.1, 0.9]; transfer = {{ {own} }}"))
        .probe(&format!("{EVERY_EFFECT}; center = [-5, 8, 0]; q = 4; fade = 10; relief = false"))
        .probe("center = [-12, -6, 12]; p = 0.8; q = 1; clear = 0.6; falloff = 0");
    assert_matches_scalar("probes", &volume, &several, 38.0);
    assert_matches_scalar(
        "probes-inside",
        &volume,
        &SceneText { position: vec3(-6.0, -3.0, -2.0), target: Vec3::Y * 9.0, fov_y: 100.0, ..several },
        38.0,
    );
}

#[test]
fn probes_limit_the_other_modes_as_in_the_scalar_ray_caster() {
    for mode in ["mida", "mip", "isosurface"] {
        let scene = SceneText { mode, ..lumpy_scene().and("iso_value = -500.0") }
            .probe(&format!("center = [-6, -2, 4]; radii = [20, 20, 20]; {EVERY_EFFECT}"));
        assert_matches_scalar(&format!("probe-{mode}"), &lumpy_body(), &scene, 36.0);
    }
}
