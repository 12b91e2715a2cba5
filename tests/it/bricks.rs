//! Scans that the graphics device cannot hold whole.

use glam::{UVec2, UVec3, Vec3, vec3};
use image::RgbImage;

use crate::oracle::{self, Volume};
use crate::support::scenes::{RED, SceneText, WHITE, ball, lumpy_scene};
use crate::support::screen::{Screen, WIDTH};
use crate::support::{Sandbox, assert_alike};

const SIZE: UVec2 = UVec2::splat(128);

/// The picture, and the warnings.
fn within(sandbox: &Sandbox, megabytes: &str, scene: &SceneText) -> (RgbImage, String) {
    sandbox.write("scene.toml", scene.text());
    let mut command = sandbox.command(&["render", "scene.toml", "-o", "a.png", "--size", "128x128"]);
    let output = command.env("VOXLOUPE_GPU_MEGABYTES", megabytes).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    (image::open(sandbox.path("a.png")).unwrap().into_rgb8(), String::from_utf8(output.stderr).unwrap())
}

/// Specks that the next coarser level loses. `at` is in voxels.
fn specks(at: Vec3) -> f32 {
    (at * 1.9).map(f32::sin).element_product()
}

fn speck_scene() -> SceneText {
    SceneText { shaded: true, ..SceneText::of(&[(0.25, RED, 0.0), (0.6, WHITE, 0.9)]) }
}

fn square(picture: &RgbImage, corner: u32) -> RgbImage {
    image::imageops::crop_imm(picture, corner, corner, 12, 12).to_image()
}

#[test]
fn a_small_budget_keeps_every_voxel_inside_the_probe_and_says_what_it_lost() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(220), Vec3::splat(0.4), |at| specks(at / 0.4)));
    let scene = speck_scene().probe("radii = [7, 7, 7]; plateau = 1; clear = 1; fade = 0");
    let [(full, none), (bricked, some), (starved, all)] =
        ["", "6", "0.3"].map(|budget| within(&sandbox, budget, &scene));
    assert!(!none.contains("less detail") && some.contains("less detail outside the probe"), "{none}{some}");
    assert!(all.contains("also in the probe"), "{all}");
    assert_alike("bricks-in-probe", &square(&bricked, 58), &square(&full, 58), 50.0);
    assert!(oracle::psnr(&square(&bricked, 10), &square(&full, 10)) < 25.0, "nothing was reduced");
    assert!(oracle::psnr(&square(&starved, 58), &square(&full, 58)) < 25.0, "the specks tell nothing");
}

#[test]
fn an_axis_of_5000_voxels_is_drawn_with_every_voxel_or_with_those_that_are_near() {
    let volume = Volume::centered(UVec3::new(5000, 24, 24), Vec3::ONE, specks);
    let scene = SceneText { position: vec3(2300.0, -70.0, 0.0), target: Vec3::X * 2300.0, ..speck_scene() };
    let (sandbox, scene) = (Sandbox::with(&volume), SceneText { shaded: false, ..scene });
    let expected = oracle::render(&scene.text(), &volume, SIZE);
    for (budget, is_reduced) in [("", false), ("1", true)] {
        let (picture, warnings) = within(&sandbox, budget, &scene);
        assert_eq!(warnings.contains("less detail"), is_reduced, "{warnings}");
        assert_alike("long", &picture, &expected, 40.0);
    }
}

#[test]
fn a_smooth_surface_has_no_seam_where_the_level_changes() {
    let shape = |at: Vec3| (60.0 - at.length()) / 60.0;
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(200), Vec3::splat(0.5), shape));
    let plain = SceneText { mode: "isosurface", shaded: true, ..SceneText::of(&[(0.0, WHITE, 1.0)]) };
    let scene = plain.and("iso_value = 0.33").probe("center = [20, -28, 20]; radii = [2, 2, 2]");
    let [(full, _), (bricked, warnings)] = ["", "4"].map(|budget| within(&sandbox, budget, &scene));
    assert!(warnings.contains("outside the probe"), "{warnings}");
    let error = |x, y| i32::from(bricked[(x, y)][0]) - i32::from(full[(x, y)][0]);
    let jumps = (28..100).flat_map(|y| (28..100).map(move |x| (x, y)));
    let jumps = jumps.flat_map(|(x, y)| [error(x + 1, y), error(x, y + 1)].map(|next| (next - error(x, y)).abs()));
    assert!(full[(28, 28)][0] > 50 && jumps.max() <= Some(2));
}

#[test]
fn every_tool_draws_bricks_in_place_and_skipping_changes_nothing() {
    let body = |at: Vec3| ball(at, Vec3::ZERO, 22.0) * (1000.0 + 900.0 * ball(at, vec3(8.0, 2.0, -6.0), 8.0)) - 1000.0;
    let [whole, long] =
        [100, 4200].map(|len| Sandbox::with(&Volume::centered(UVec3::new(len, 44, 36), vec3(1.0, 1.2, 1.5), body)));
    let lumpy = SceneText { position: Vec3::NEG_Y * 120.0, target: Vec3::ZERO, fov_y: 25.0, ..lumpy_scene() };
    let tools = [
        lumpy.clone(),
        SceneText { mode: "mip", ..lumpy.clone() },
        lumpy.and("cubic = true"),
        lumpy.peel("threshold = 400"),
        lumpy.slice("context = 'clipped'"),
        lumpy.and("[[cut]]\neye = [0, -200, 0]\noutline = [[0, 0, 0], [40, 0, 0], [40, 0, 40], [0, 0, 40]]"),
    ];
    for (index, scene) in tools.iter().enumerate() {
        let unskipped = SceneText { rest: format!("skipping = false\n{}", scene.rest), ..scene.clone() };
        assert_alike(&format!("bricks-{index}"), &within(&long, "", scene).0, &whole.render(&scene.text(), SIZE), 45.0);
        let (coarse, warnings) = within(&whole, "0.2", scene);
        assert!(warnings.contains("MB of the graphics device"), "{warnings}");
        assert_alike(&format!("bricks-{index}-unskipped"), &coarse, &within(&whole, "0.2", &unskipped).0, 80.0);
    }
}

#[test]
fn with_no_room_for_bricks_a_coarser_copy_is_drawn_in_place() {
    let scene = SceneText::of(&[(0.4, RED, 0.0), (0.6, RED, 1.0)]).slice("context = 'clipped'; window = [0, 1]");
    let shape = |at: Vec3| ((20.0 - at.distance(vec3(6.0, 0.0, 9.0))) / 8.0).clamp(0.0, 1.0);
    let sandbox = Sandbox::with(&Volume::centered(UVec3::new(15, 15, 61), vec3(4.0, 4.0, 1.0), shape));
    let (picture, warnings) = within(&sandbox, "0.008", &scene);
    assert!(warnings.contains("shows less detail: 15 × 15 × 16"), "{warnings}");
    let mut export = sandbox.command(&["export", "scene.toml", "-o", "b.png", "--size", "64x64"]);
    assert!(
        String::from_utf8(export.env("VOXLOUPE_GPU_MEGABYTES", "0.008").output().unwrap().stderr)
            .unwrap()
            .contains("less detail")
    );
    assert_alike("reduced", &picture, &sandbox.render(&scene.text(), SIZE), 28.0);
}

#[test]
fn the_status_bar_tells_of_reduced_detail_and_the_budget_is_remembered() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(100), Vec3::ONE, |at| ball(at, Vec3::ZERO, 30.0)));
    sandbox.write("scene.toml", SceneText::of(&[(0.4, RED, 0.0), (0.6, RED, 1.0)]).text());
    sandbox.write("config/settings.toml", "format = 1\ngpu_megabytes = 1");
    let Some(screen) = Screen::open(&sandbox, &["scene.toml"]) else { return };
    screen.app.place_of("Reduced detail", WIDTH);
    let streamed = screen.app.count("streamed bricks");
    screen.drag(&[UVec2::new(900, 600), UVec2::new(700, 600)]);
    assert!(screen.app.count("streamed bricks") > streamed);
    for control in ["Light", "Memory", "At most 100 MB"] {
        screen.press(control);
    }
    let told = screen.app.count("control Reduced detail");
    screen.drag(&[UVec2::new(900, 600), UVec2::new(700, 600)]);
    assert_eq!(screen.app.count("control Reduced detail"), told);
    assert!(String::from_utf8(sandbox.read("config/settings.toml")).unwrap().contains("gpu_megabytes = 100"));
}
