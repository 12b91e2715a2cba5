//! Clipping planes, the crop box, and transfer functions that depend on the gradient.

use glam::{UVec2, UVec3, Vec3};

use crate::modes::assert_matches_scalar;
use crate::oracle::Volume;
use crate::support::scenes::{BLUE, GREEN, RED, SceneText, WHITE, ball, lumpy_body, lumpy_scene};
use crate::support::{Sandbox, color_at};

const MODES: [&str; 6] = ["composite", "mida", "isosurface", "mip", "minip", "average"];

#[test]
fn planes_and_a_box_clip_every_mode() {
    let cuts = "iso_value = 300.0\n[[clip]]\npoint = [0, -6, 0]\nnormal = [1, -2, 0.5]\n[crop]\nbox = [[-20, -40, -14], [18, 16, 19]]";
    for mode in MODES {
        let ramp = SceneText { points: vec![(-1200.0, BLUE, 1.0), (900.0, WHITE, 1.0)], ..lumpy_scene() };
        let scene = if ["composite", "mida"].contains(&mode) { lumpy_scene() } else { ramp };
        assert_matches_scalar(&format!("clipped-{mode}"), &lumpy_body(), &SceneText { mode, ..scene.and(cuts) }, 40.0);
    }
}

#[test]
fn edges_count_in_every_mode() {
    // Smooth, so that each ray has one clear extreme.
    let volume = Volume::centered(UVec3::splat(51), Vec3::ONE, |at| {
        500.0 * ((at.x / 7.0).sin() + (at.y / 9.0).cos() + (at.z / 5.0).sin())
    });
    let row = |color, opacity| vec![(-1500.0, color * 0.3, opacity), (1500.0, color, opacity)];
    for mode in MODES {
        let most = if ["composite", "mida"].contains(&mode) { 0.1 } else { 1.0 };
        let edges = vec![(50.0, row(GREEN, most / 2.0)), (120.0, row(RED, most))];
        let scene = SceneText { mode, points: row(BLUE, 0.0), edges, ..lumpy_scene().and("iso_value = 300.0") };
        assert_matches_scalar(&format!("edges-{mode}"), &volume, &scene, 40.0);
    }
    let edged = SceneText { edges: vec![(150.0, row(GREEN, 0.2))], ..lumpy_scene().probe("clear = 1; context = 1") };
    assert_matches_scalar("edges-probe", &lumpy_body(), &edged, 35.0);
}

#[test]
fn a_value_shows_at_an_edge_and_not_where_it_is_flat() {
    // 500 fills the left ball, and is met only on the way into the right one.
    let value = |at| 500.0 * ball(at, Vec3::X * -14.0, 10.0) + 1000.0 * ball(at, Vec3::X * 14.0, 10.0);
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(61), Vec3::ONE, value));
    let band =
        |opacity| vec![(480.0, WHITE, 0.0), (490.0, WHITE, opacity), (800.0, WHITE, opacity), (810.0, WHITE, 0.0)];
    let brightness =
        |scene: SceneText| [33, 63].map(|x| color_at(&sandbox.render(&scene.text(), UVec2::splat(96)), x, 48).x > 0.5);
    assert_eq!(brightness(SceneText { step: 0.2, ..SceneText::of(&band(1.0)) }), [true, true]);
    let edges = vec![(200.0, band(0.0)), (250.0, band(1.0))];
    assert_eq!(brightness(SceneText { step: 0.2, edges, ..SceneText::of(&band(0.0)) }), [false, true]);
}

#[test]
fn bad_cuts_and_edges_are_refused() {
    let (sandbox, scene) = (Sandbox::with(&lumpy_body()), lumpy_scene());
    let plane = "[[clip]]\npoint = [0, 0, 0]\nnormal = [0, 0, 1]\n";
    for (scene, cause) in [
        (scene.and(&plane.replace('1', "0")), "clip.normal must not be zero"),
        (scene.and(&plane.repeat(7)), "at most 6 clipping planes"),
        (scene.and("[crop]\nbox = [[0, 0, 0], [5, -5, 5]]"), "crop.box"),
        (SceneText { edges: vec![(0.0, scene.points.clone())], ..scene.clone() }, "must rise in gradient"),
        (SceneText { edges: vec![(f32::INFINITY, scene.points.clone())], ..scene.clone() }, "finite"),
    ] {
        sandbox.assert_scene_refused(&scene.text(), cause);
    }
}
