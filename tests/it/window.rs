//! The real window under Xvfb.

use glam::{UVec3, Vec2, Vec3};
use image::RgbImage;

use crate::oracle::Volume;
use crate::support::scenes::{GREEN, RED, SceneText, ball};
use crate::support::screen::{Screen, VIEW_CENTER};
use crate::support::{Sandbox, assert_alike, color_at, share_of_pixels};

/// A red ball 20 mm to the patient's left, and a green one 20 mm in front.
fn two_balls() -> Sandbox {
    let value = |at| 100.0 * ball(at, Vec3::X * 20.0, 6.0) + 1000.0 * ball(at, Vec3::NEG_Y * 20.0, 6.0);
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(61), Vec3::ONE, value));
    let points = [(0.0, RED, 0.0), (100.0, RED, 1.0), (200.0, GREEN, 1.0)];
    sandbox.write("scene.toml", SceneText { mode: "mip", step: 1.0, ..SceneText::of(&points) }.text());
    sandbox
}

/// The middle of the pixels of a colour, from the middle of the view, in millimetres at the target's depth.
fn place_of(view: &RgbImage, color: Vec3) -> Vec2 {
    let matching = view.enumerate_pixels().filter(|(x, y, _)| color_at(view, *x, *y).distance(color) < 0.05);
    let pixels: Vec<Vec2> = matching.map(|(x, y, _)| Vec2::new(x as f32, y as f32) + 0.5).collect();
    let middle = pixels.iter().sum::<Vec2>() / pixels.len() as f32 - Vec2::new(360.0, 340.0);
    middle * 200.0 * 12.5_f32.to_radians().tan() / VIEW_CENTER.y as f32
}

#[track_caller]
fn assert_at(view: &RgbImage, color: Vec3, expected: [f32; 2]) {
    let found = place_of(view, color);
    assert!(found.distance(expected.into()) < 1.5, "{color} is at {found}, not {expected:?}");
}

#[test]
fn the_mouse_turns_pans_and_zooms_and_then_the_window_rests() {
    let sandbox = two_balls();
    let Some(screen) = Screen::open(&sandbox, &["scene.toml"]) else { return };
    assert_at(&screen.view(), RED, [20.0, 0.0]);
    assert_at(&screen.view(), GREEN, [0.0, 0.0]);

    // Half the view's height is a quarter turn, and the front follows the pointer.
    screen.change("mousemove 1100 100 mousedown 1 mousemove 900 100 mousemove 714 100 mouseup 1");
    assert_at(&screen.view(), GREEN, [-20.0, 0.0]);
    assert_at(&screen.view(), RED, [0.0, 0.0]);

    screen.change("mousedown 3 mousemove 714 187 mouseup 3");
    assert_at(&screen.view(), GREEN, [-20.0, 10.0]);

    screen.change("click 4 click 4");
    assert_at(&screen.view(), GREEN, [-25.1, 12.5]);

    // A panel casts no rays, and without input no frame is drawn at all.
    let casts = screen.app.count("cast ");
    screen.send("mousemove 100 700");
    screen.wait_until_idle();
    assert_eq!(screen.app.count("cast "), casts);
}

#[test]
fn the_window_shows_what_render_draws() {
    let sandbox = Sandbox::with(&crate::support::scenes::lumpy_body());
    let scene = SceneText { mode: "isosurface", ..crate::support::scenes::lumpy_scene().and("iso_value = 350.0") };
    let whole = sandbox.render(&scene.text(), glam::uvec2(960, 773));
    let Some(screen) = Screen::open(&sandbox, &["scene.toml"]) else { return };
    assert_alike("window", &screen.view(), &image::imageops::crop_imm(&whole, 120, 46, 720, 680).to_image(), 50.0);
}

#[test]
fn a_file_that_fails_to_open_leaves_a_notice_and_the_scene() {
    let sandbox = two_balls();
    sandbox.write("a-letter.nii", "Dear colleague");
    let Some(screen) = Screen::open(&sandbox, &["scene.toml"]) else { return };
    let notice = |picture: &RgbImage| {
        share_of_pixels(picture, |color| color.distance(Vec3::new(112.0, 40.0, 36.0) / 255.0) < 0.01)
    };
    assert_eq!(notice(&screen.picture()), 0.0);

    for input in ["mousemove 80 23 click 1", "mousemove 600 262 click 1", "mousemove 880 566 click 1"] {
        screen.send(input);
        screen.wait_until_idle();
        screen.picture().save("/tmp/o/dialog.png").unwrap();
    }
    screen.app.wait_for("a-letter.nii: it is not a DICOM or NIfTI file");
    assert!(notice(&screen.picture()) > 0.005);
    assert_at(&screen.view(), RED, [20.0, 0.0]);
}

#[test]
fn without_a_path_the_phantom_opens_and_the_panel_changes_its_look() {
    let sandbox = Sandbox::new();
    let Some(screen) = Screen::open(&sandbox, &[]) else { return };
    let is_coloured = |color: Vec3| color.x - color.z > 0.2;
    let overview = share_of_pixels(&screen.view(), is_coloured);
    assert!(overview > 0.03, "{overview}");

    screen.change("mousemove 80 266 click 1");
    assert!(share_of_pixels(&screen.view(), is_coloured) > 2.0 * overview, "the Skin preset did not show");
    screen.change("mousemove 58 391 click 1");
    assert_eq!(share_of_pixels(&screen.view(), is_coloured), 0.0, "MIP is not grey");
}
