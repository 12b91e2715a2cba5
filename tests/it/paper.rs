//! Pictures whose answer is known on paper.

use glam::{UVec2, UVec3, Vec3, uvec2, vec3};

use crate::oracle::Volume;
use crate::support::scenes::{BLUE, GREEN, RED, SceneText, WHITE, ball};
use crate::support::{Sandbox, color_around, color_at, share_of_pixels};

const SIZE: UVec2 = UVec2::splat(128);
const MIDDLE: UVec2 = UVec2::splat(64);

fn cube(value: impl Fn(Vec3) -> f32) -> Sandbox {
    Sandbox::with(&Volume::centered(UVec3::splat(61), Vec3::ONE, value))
}

#[test]
fn a_slab_has_the_same_opacity_at_every_step() {
    // The value is 500 at 10 mm to each side of the middle.
    let sandbox = cube(|at| (500.0 + 250.0 * (10.0 - at.y.abs())).clamp(0.0, 1000.0));
    let scene = SceneText { fov_y: 5.0, ..SceneText::of(&[(500.0, WHITE, 0.0), (500.0, WHITE, 0.05)]) };
    for step in [0.1, 0.5, 0.7, 1.3, 3.0] {
        let found = color_around(&sandbox.render(&SceneText { step, ..scene.clone() }.text(), SIZE), MIDDLE, 16).x;
        assert!((found - (1.0 - 0.95_f32.powi(20))).abs() < 0.004, "{found} at a step of {step}");
    }
}

#[test]
fn from_inside_only_what_is_ahead_counts() {
    let scene = SceneText {
        position: vec3(0.0, 20.0, 0.0),
        target: vec3(0.0, 30.0, 0.0),
        fov_y: 130.0,
        step: 3.0,
        ..SceneText::of(&[(0.0, WHITE, 0.05)])
    };
    let picture = cube(|_| 7.0).render(&scene.text(), SIZE);
    for (x, y) in [(64, 64), (0, 0), (127, 64), (30, 100)] {
        let sideways = (uvec2(x, y).as_vec2() + 0.5 - 64.0) / 64.0 * 65_f32.to_radians().tan();
        let depth = 10.0 * sideways.extend(1.0).length();
        assert!((color_at(&picture, x, y).x - (1.0 - 0.95_f32.powf(depth))).abs() < 0.008, "at {x}, {y}");
    }
}

#[test]
fn a_sphere_has_the_outline_that_perspective_gives() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::new(81, 51, 31), vec3(0.75, 1.2, 2.0), |at| {
        1000.0 - 25.0 * at.length()
    }));
    let solid = SceneText::of(&[(500.0, WHITE, 0.0), (500.0, WHITE, 1.0)]);
    let radius = (20.0_f32 / 200.0).asin().tan() / 12.5_f32.to_radians().tan() * 64.0;
    for scene in [solid.clone(), SceneText { mode: "isosurface", ..solid.and("iso_value = 500.0") }] {
        let picture = sandbox.render(&scene.text(), uvec2(192, 128));
        for (x, y, pixel) in picture.enumerate_pixels() {
            let outside_by = (uvec2(x, y).as_vec2() + 0.5 - glam::vec2(96.0, 64.0)).length() - radius;
            assert!(
                outside_by.abs() < 0.3 || pixel.0 == if outside_by < 0.0 { [255; 3] } else { [0; 3] },
                "{} at {x}, {y}",
                scene.mode
            );
        }
    }
}

#[test]
fn a_scan_opens_from_the_front_with_its_left_on_the_right() {
    let sandbox = cube(|at| {
        [(Vec3::X, 1.0), (Vec3::Z, 2.0)]
            .map(|(side, value)| if at.distance(side * 20.0) < 8.0 { value } else { 0.0 })
            .iter()
            .sum::<f32>()
            * 100.0
    });
    let points = crate::support::scenes::points_text(&[(0.0, RED, 0.0), (100.0, RED, 1.0), (200.0, GREEN, 1.0)]);
    let picture = sandbox.render(
        &format!("format = 1\n[[volume]]\npath = 'scan.nii'\ntransfer = {{ {points} }}\n[render]\nmode = 'mip'"),
        SIZE,
    );
    let found = [(98, 64), (64, 30), (30, 64), (64, 98)].map(|(x, y)| color_at(&picture, x, y));
    assert_eq!(found, [RED, GREEN, Vec3::ZERO, Vec3::ZERO]);
}

#[test]
fn what_is_in_front_hides_what_is_behind() {
    let sandbox = cube(|at| if at.y < 0.0 { 0.0 } else { 100.0 });
    let scene = SceneText::of(&[(0.0, RED, 1.0), (100.0, BLUE, 1.0)]);
    let from_behind = SceneText { position: vec3(0.0, 200.0, 0.0), ..scene.clone() };
    assert_eq!([scene, from_behind].map(|scene| color_at(&sandbox.render(&scene.text(), SIZE), 64, 64)), [RED, BLUE]);
}

#[test]
fn neighbouring_levels_are_told_apart_over_the_whole_16_bits() {
    let sandbox = cube(|at| match (at.z, at.x) {
        (25.0.., _) => 0.0,
        (..-25.0, _) => 65535.0,
        (_, ..0.0) => 60000.0,
        _ => 60001.0,
    });
    let picture = sandbox.render(&SceneText::of(&[(60000.0, RED, 1.0), (60001.0, GREEN, 1.0)]).text(), SIZE);
    assert_eq!([40, 88].map(|x| color_at(&picture, x, 64)), [RED, GREEN]);
}

#[test]
fn colours_reach_the_picture_as_written() {
    let scene = SceneText::of(&[(0.0, vec3(0.8, 0.6, 0.2), 0.5)]).and("background = [0.0, 0.2, 0.6]");
    let picture = cube(|_| 0.0).render(&SceneText { mode: "mip", fov_y: 40.0, ..scene }.text(), SIZE);
    assert_eq!([picture.get_pixel(0, 0).0, picture.get_pixel(64, 64).0], [[0, 51, 153], [102, 102, 102]]);
}

#[test]
fn projections_of_a_ramp_are_its_ends_and_its_middle() {
    let sandbox = cube(|at| 500.0 + 10.0 * at.y);
    let scene = SceneText { step: 0.7, ..SceneText::of(&[(0.0, Vec3::ZERO, 1.0), (1000.0, WHITE, 1.0)]) };
    for (mode, more, expected) in [
        ("mip", "", 0.8),
        ("minip", "", 0.2),
        ("average", "", 0.5),
        ("mip", "slab = 20.0", 0.6),
        ("mip", "window = [400.0, 900.0]", 0.8),
    ] {
        let found = color_at(&sandbox.render(&SceneText { mode, ..scene.and(more) }.text(), SIZE), 64, 64).x;
        assert!((found - expected).abs() < 0.004, "{mode} {more}: {found}");
    }
}

#[test]
fn a_tilted_wall_is_lit_by_the_cosine_of_its_tilt() {
    let normal = vec3(60_f32.to_radians().sin(), 60_f32.to_radians().cos(), 0.0);
    let sandbox =
        Sandbox::with(&Volume::centered(UVec3::new(31, 121, 31), vec3(2.0, 0.5, 2.0), |at| 100.0 * at.dot(normal)));
    let scene = SceneText { shaded: true, fov_y: 2.0, ..SceneText::of(&[(0.0, WHITE, 0.0), (50.0, WHITE, 1.0)]) };
    let found = color_around(&sandbox.render(&scene.text(), SIZE), MIDDLE, 4).x;
    assert!((found - (0.25 + 0.75 * 0.5)).abs() < 0.006, "{found}");
}

#[test]
fn mida_lets_a_dense_core_through_an_opaque_shell() {
    let sandbox = cube(|at| 200.0 * ball(at, Vec3::ZERO, 25.0) + 800.0 * ball(at, Vec3::ZERO, 8.0));
    let scene = SceneText::of(&[(50.0, RED, 0.0), (200.0, RED, 0.9), (400.0, GREEN, 0.9)]);
    let green = |mode| {
        share_of_pixels(&sandbox.render(&SceneText { mode, ..scene.clone() }.text(), SIZE), |color| color.y > 0.3)
    };
    assert_eq!(green("composite"), 0.0);
    let core = std::f32::consts::PI * (8.0 / 200.0 / 12.5_f32.to_radians().tan() / 2.0).powi(2);
    assert!((green("mida") / core - 1.0).abs() < 0.25, "{} of {core}", green("mida"));
}

#[test]
fn a_thin_shell_at_a_long_step_shows_no_rings() {
    let sandbox = cube(|at| 1000.0 - 25.0 * at.length());
    let scene =
        SceneText { fov_y: 8.0, ..SceneText::of(&[(380.0, WHITE, 0.0), (400.0, WHITE, 0.2), (420.0, WHITE, 0.0)]) };
    let [fine, coarse] =
        [0.05, 2.0].map(|step| sandbox.render(&SceneText { step, ..scene.clone() }.text(), UVec2::splat(256)));
    for center in (1..32).flat_map(|y| (1..32).map(move |x| uvec2(x, y) * 8)) {
        // With the same samples on every ray, the shell is met or missed in rings that differ by 0.5.
        let difference = (color_around(&coarse, center, 4) - color_around(&fine, center, 4)).x;
        assert!(difference.abs() < 0.08, "{difference} at {center}");
    }
}
