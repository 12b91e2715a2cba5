//! Depth peeling: answers known on paper, and the shader against the scalar ray caster.

use glam::{UVec2, UVec3, Vec3, vec3};

use crate::modes::assert_matches_scalar;
use crate::oracle::Volume;
use crate::support::scenes::{BLUE, GREEN, RED, SceneText, WHITE, lumpy_body, lumpy_scene, points_text};
use crate::support::{Sandbox, assert_alike, color_around, share_of_pixels};

const SIZE: UVec2 = UVec2::splat(96);
const MIDDLE: UVec2 = UVec2::splat(48);
const YELLOW: Vec3 = vec3(1.0, 1.0, 0.0);

/// Along y: a wall of 100, and then three times a gap of 1000 and a wall, of 200, 300 and 400.
/// Above z = 10 there are no gaps.
fn walls(at: Vec3) -> f32 {
    let slab = ((at.y + 35.0) / 10.0).floor();
    if slab % 2.0 == 1.0 && at.z < 10.0 { 1000.0 } else { 100.0 + 100.0 * (slab / 2.0).floor() }
}

fn walled(value: impl Fn(Vec3) -> f32) -> Sandbox {
    Sandbox::with(&Volume::centered(UVec3::new(41, 69, 41), Vec3::ONE, value))
}

/// Each wall has a colour. A wall is solid only near its own value, so the way down to it from a gap stays nearly clear.
fn wall_scene() -> SceneText {
    let band = |(value, color): (f32, Vec3)| {
        [(value - 2.0, color, 0.0), (value - 1.0, color, 0.95), (value + 1.0, color, 0.95), (value + 2.0, color, 0.0)]
    };
    SceneText {
        fov_y: 10.0,
        ..SceneText::of(&[(100.0, RED), (200.0, GREEN), (300.0, BLUE), (400.0, YELLOW)].map(band).concat())
    }
}

/// The colours in the middle, and high up where there are no gaps.
#[track_caller]
fn assert_shows(sandbox: &Sandbox, scene: &SceneText, expected: [Vec3; 2]) {
    let picture = sandbox.render(&scene.text(), SIZE);
    let found = [MIDDLE, UVec2::new(48, 5)].map(|at| color_around(&picture, at, 4));
    assert!(
        found[0].distance(expected[0]) < 0.04 && found[1].distance(expected[1]) < 0.04,
        "{found:?} for {}",
        scene.rest
    );
}

#[test]
fn each_layer_shows_its_own_wall() {
    let sandbox = walled(walls);
    for (layer, color) in [("1", GREEN), ("2", BLUE), ("3", YELLOW), ("'last'", YELLOW), ("4", RED)] {
        assert_shows(&sandbox, &wall_scene().peel(&format!("threshold = 700; layer = {layer}")), [color, RED]);
    }
}

#[test]
fn gaps_may_be_darker_than_their_walls() {
    let sandbox = walled(|at| if walls(at) == 1000.0 { -1000.0 } else { walls(at) });
    assert_shows(&sandbox, &wall_scene().peel("threshold = -500; when = 'below'; layer = 2"), [BLUE, RED]);
    assert_shows(&sandbox, &wall_scene().and("[peel]\nwhen = 'below'"), [GREEN, RED]);
}

#[test]
fn the_automatic_threshold_is_just_above_the_visible_tissue() {
    let sandbox = walled(|at| walls(at).min(404.0));
    assert_shows(&sandbox, &wall_scene().and("[peel]"), [GREEN, RED]);
    assert_shows(&walled(|at| walls(at).min(401.0)), &wall_scene().and("[peel]"), [RED, RED]);
}

#[test]
fn a_share_of_the_front_stays_with_its_own_transfer_function() {
    let sandbox = walled(walls);
    assert_shows(&sandbox, &wall_scene().peel("threshold = 700; keep = 0.25"), [vec3(0.25, 0.75, 0.0), RED]);
    let blue = points_text(&[(0.0, BLUE, 1.0)]);
    assert_shows(
        &sandbox,
        &wall_scene().peel(&format!("threshold = 700; keep = 0.5; transfer = {{ {blue} }}")),
        [vec3(0.0, 0.5, 0.5), RED],
    );
}

#[test]
fn unpeeled_rays_can_be_hidden() {
    assert_shows(&walled(walls), &wall_scene().peel("threshold = 700; unpeeled = 'hide'"), [GREEN, Vec3::ZERO]);
}

#[test]
fn a_threshold_that_no_voxel_reaches_peels_nothing() {
    let sandbox = walled(walls);
    let plain = sandbox.render(&wall_scene().text(), SIZE);
    for keys in ["threshold = 5000; layer = 'last'", "threshold = -1e30; when = 'below'; close_holes = 10"] {
        assert_alike("unreached", &sandbox.render(&wall_scene().peel(keys).text(), SIZE), &plain, f64::INFINITY);
    }
}

#[test]
fn the_camera_flies_into_a_gap_and_out_of_it_with_no_switch() {
    let sandbox = walled(walls);
    for (y, wall) in [(-60.0, GREEN), (-30.0, GREEN), (-24.0, GREEN), (-17.0, GREEN), (-10.0, BLUE), (0.0, BLUE)] {
        let scene = SceneText { position: Vec3::Y * y, target: Vec3::Y * 100.0, ..wall_scene() };
        assert_shows(&sandbox, &scene.peel("threshold = 700"), [wall; 2]);
    }
}

#[test]
fn noise_about_the_threshold_makes_no_extra_layer() {
    let noise =
        |at: Vec3| 80.0 * (fastrand::Rng::with_seed(at.dot(vec3(1.0, 100.0, 1e4)).to_bits().into()).f32() - 0.5);
    // The gaps' noise straddles the threshold. They are most of the bright voxels, so their noise is what is measured.
    let sandbox = walled(|at| if walls(at) == 1000.0 { 1000.0 + noise(at) } else { walls(at) });
    assert_shows(&sandbox, &wall_scene().and("[peel]\nthreshold = 1000\nlayer = 2"), [BLUE, RED]);
    let without_margin = sandbox.render(&wall_scene().peel("threshold = 1000; layer = 2; noise = 0").text(), SIZE);
    assert!(color_around(&without_margin, MIDDLE, 8).y > 0.3, "the noise is too weak to show anything");
}

#[test]
fn thin_clean_layers_are_not_taken_for_noise() {
    // Bright sheets one voxel thick, across the rows in which noise is measured.
    let sandbox = walled(|at| {
        if at.x.abs() == 5.0 {
            1000.0
        } else {
            [100.0, 200.0, 300.0][usize::from(at.x > -5.0) + usize::from(at.x > 5.0)]
        }
    });
    let from_the_right = SceneText { position: Vec3::NEG_X * 200.0, ..wall_scene() };
    assert_shows(&sandbox, &from_the_right.and("[peel]\nthreshold = 600\nlayer = 2"), [BLUE; 2]);
}

#[test]
fn a_thin_blurred_gap_has_holes_unless_they_are_closed() {
    // The gap narrows toward the middle, where its blur keeps it at 600.
    let gap = |at: Vec3| (600.0 + 30.0 * at.with_y(0.0).length()) * (-(at.y / 1.5).powi(2)).exp();
    let sandbox = walled(|at| gap(at).round().max(if at.y < 0.0 { 100.0 } else { 200.0 }));
    let holes = |keys| {
        share_of_pixels(&sandbox.render(&wall_scene().peel(keys).text(), SIZE), |color| color.distance(RED) < 0.5)
    };
    assert!(holes("threshold = 800") > 0.05);
    assert_eq!(holes("threshold = 800; close_holes = 300"), 0.0);
}

#[test]
fn peeling_can_be_confined_to_a_probe() {
    // The probe holds the second gap alone, and rays beside it are ordinary.
    let scene = wall_scene().probe("radii = [6, 12, 6]").peel("threshold = 700; probe = 0; unpeeled = 'hide'");
    let picture = walled(walls).render(&scene.text(), SIZE);
    let found = [MIDDLE, UVec2::new(10, 60)].map(|at| color_around(&picture, at, 4));
    assert!(found[0].distance(BLUE) < 0.04 && found[1].distance(RED) < 0.04, "{found:?}");
}

#[test]
fn peeling_matches_the_scalar_ray_caster() {
    let front = points_text(&[(-900.0, WHITE, 0.0), (0.0, GREEN, 0.1)]);
    let cases = [
        lumpy_scene().peel("threshold = 500"),
        SceneText { fov_y: 14.0, ..lumpy_scene() }.peel("threshold = -400; layer = 2; unpeeled = 'hide'"),
        lumpy_scene().peel("threshold = -600; when = 'below'; layer = 2; keep = 0.3"),
        lumpy_scene()
            .peel(&format!("threshold = 700; layer = 'last'; close_holes = 640; keep = 0.5; transfer = {{ {front} }}")),
        lumpy_scene()
            .probe("center = [8, 0, -4]; radii = [18, 18, 18]; falloff = -1; fade = 9")
            .peel("threshold = 600; probe = 0; keep = 0.2"),
        SceneText { mode: "isosurface", ..lumpy_scene().and("iso_value = 300.0") }.peel("threshold = 450"),
        SceneText { mode: "average", ..lumpy_scene() }.peel("threshold = -400"),
    ];
    for (index, scene) in cases.iter().enumerate() {
        assert_matches_scalar(&format!("peel-{index}"), &lumpy_body(), scene, 38.0);
    }
}
