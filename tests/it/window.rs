//! The real window under Xvfb.

use glam::{UVec3, Vec2, Vec3};
use image::RgbImage;

use crate::oracle::Volume;
use crate::support::scenes::{GREEN, RED, SceneText, ball};
use crate::support::screen::{Screen, VIEW_CENTER, VIEW_CORNER};
use crate::support::{Sandbox, assert_alike, middle_of, pixels_of, share_of_pixels};

/// A red ball 20 mm to the patient's left, and a green one 20 mm in front.
pub fn two_balls() -> Sandbox {
    let value = |at| 100.0 * ball(at, Vec3::X * 20.0, 6.0) + 1000.0 * ball(at, Vec3::NEG_Y * 20.0, 6.0);
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(61), Vec3::ONE, value));
    let points = [(0.0, RED, 0.0), (100.0, RED, 1.0), (200.0, GREEN, 1.0)];
    sandbox.write("scene.toml", SceneText { mode: "mip", step: 1.0, ..SceneText::of(&points) }.text());
    sandbox
}

/// The middle of the pixels of a colour, from the middle of the view, in millimetres at the target's depth.
fn place_of(view: &RgbImage, color: Vec3) -> Vec2 {
    let middle = middle_of(view, color) - Vec2::new(360.0, 340.0);
    middle * 200.0 * 12.5_f32.to_radians().tan() / (VIEW_CENTER.y - VIEW_CORNER.y) as f32
}

#[track_caller]
pub fn assert_at(view: &RgbImage, color: Vec3, expected: [f32; 2]) {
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
    screen.change("mousemove 1000 152 mousedown 1 mousemove 800 152 mousemove 614 152 mouseup 1");
    assert_at(&screen.view(), GREEN, [-20.0, 0.0]);
    assert_at(&screen.view(), RED, [0.0, 0.0]);

    screen.change("mousedown 3 mousemove 614 239 mouseup 3");
    assert_at(&screen.view(), GREEN, [-20.0, 10.0]);

    // A virtual mouse's press and release each count as a notch.
    screen.change("click 4");
    assert_at(&screen.view(), GREEN, [-25.1, 12.5]);

    // A panel casts no rays, and without input no frame is drawn at all.
    let casts = screen.app.count("cast ");
    screen.send("mousemove 100 752");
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
fn without_a_path_the_phantom_opens_and_the_panel_changes_its_look() {
    let sandbox = Sandbox::new();
    let Some(screen) = Screen::open(&sandbox, &[]) else { return };
    let is_coloured = |color: Vec3| color.x - color.z > 0.2;
    let overview = share_of_pixels(&screen.view(), is_coloured);
    assert!(overview > 0.03, "{overview}");

    screen.press("Skin");
    assert!(share_of_pixels(&screen.view(), is_coloured) > 2.0 * overview, "the Skin preset did not show");
    screen.press("MIP");
    assert_eq!(share_of_pixels(&screen.view(), is_coloured), 0.0, "MIP is not grey");
}

/// The probe's area in square millimetres at the target's depth, and the width over the height of its bounds.
fn measure(view: &RgbImage, color: Vec3) -> (f32, f32) {
    let pixels = pixels_of(view, color);
    let extent = pixels.iter().fold(Vec2::MIN, |a, &b| a.max(b)) - pixels.iter().fold(Vec2::MAX, |a, &b| a.min(b));
    (
        pixels.len() as f32 * (200.0 * 12.5_f32.to_radians().tan() / (VIEW_CENTER.y - VIEW_CORNER.y) as f32).powi(2),
        extent.x / extent.y,
    )
}

#[test]
fn the_mouse_places_moves_pushes_resizes_and_turns_a_probe() {
    // A red wall at y = 0. The probe paints green whatever it holds.
    let sandbox = Sandbox::with(&Volume::centered(UVec3::new(91, 61, 91), Vec3::ONE, |at| at.y));
    let green = crate::support::scenes::points_text(&[(0.0, GREEN, 1.0)]);
    let keys = format!("center = [-30, 0, 30]; radii = [8, 8, 8]; clear = 1; transfer = {{ {green} }}");
    sandbox.write(
        "scene.toml",
        SceneText { step: 1.0, ..SceneText::of(&[(0.0, RED, 0.0), (0.1, RED, 1.0)]) }.probe(&keys).text(),
    );
    let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "saved.toml"]) else { return };
    // With the pointer away, no handles cover the probe. There are 8.7 pixels to a millimetre.
    let act = |input: &str| {
        screen.change(&format!("{input} mousemove 100 812"));
        screen.view()
    };
    let assert_measures = |view: &RgbImage, area: f32, aspect: f32| {
        let found = measure(view, GREEN);
        assert!(
            (found.0 / area - 1.0).abs() < 0.06 && (found.1 / aspect - 1.0).abs() < 0.06,
            "{found:?}, not {area} and {aspect}"
        );
    };
    let disc = std::f32::consts::PI * 64.0;

    screen.press("Probe");
    let placed = act("mousemove 787 525 click 1");
    assert_at(&placed, GREEN, [10.0, 10.0]);
    assert_measures(&placed, disc, 1.0);

    assert_at(&act("mousemove 800 532 mousedown 1 mousemove 713 445 mouseup 1"), GREEN, [0.0, 0.0]);
    assert_measures(&act("mousemove 770 438 mousedown 1 mousemove 840 438 mouseup 1"), 2.0 * disc, 2.0);
    assert_measures(
        &act("mousemove 868 438 mousedown 1 mousemove 819 319 mousemove 700 270 mouseup 1"),
        2.0 * disc,
        0.5,
    );
    let before = sandbox.saved_after_a_pause().probe[0].center;
    screen.change("mousemove 700 438 click 4");
    let pushed = sandbox.saved_after_a_pause().probe[0].center - before;
    assert!(pushed.distance(Vec3::Y * 2.0 * 0.12 * 8.0) < 0.05, "{pushed}");

    screen.send("mousemove 100 812");
    screen.wait_until_idle();
    let is_outline = |color: Vec3| color.distance(Vec3::new(96.0, 190.0, 235.0) / 255.0) < 0.05;
    assert_eq!(share_of_pixels(&screen.view(), is_outline), 0.0);
    screen.send("mousemove 700 438");
    screen.wait_until_idle();
    assert!(share_of_pixels(&screen.view(), is_outline) > 0.0005);
}

#[test]
fn the_wheel_scrolls_a_slice_and_four_panes_share_a_crosshair() {
    // A bright ball to the patient's left, behind and above the middle.
    let center = Vec3::new(15.0, 4.0, 10.0);
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(61), Vec3::ONE, |at| 1000.0 * ball(at, center, 3.0)));
    let scene = SceneText::of(&[(400.0, GREEN, 0.0), (500.0, GREEN, 1.0)])
        .slice("window = [0, 500]; colors = 'rainbow'; context = 'none'");
    sandbox.write("scene.toml", scene.text());
    let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "saved.toml"]) else { return };
    let (top_color, point) = (Vec3::new(1.0, 0.1, 0.1), || sandbox.saved_after_a_pause().slice.unwrap().point);
    assert!(pixels_of(&screen.view(), top_color).is_empty());

    screen.press("Slice");
    screen.change("mousemove 700 438 click --repeat 2 4");
    assert_eq!(point(), Vec3::Y * 4.0);
    assert_at(&screen.view(), top_color, [14.7, -9.8]);

    // With the slice out of the 3D view, which is at the top right, a click there finds the ball's surface.
    screen.press("Slice in 3D");
    screen.press("Four panes");
    let pane = |column: u32, row: u32| {
        image::imageops::crop_imm(&screen.picture(), VIEW_CORNER.x + 482 * column, VIEW_CORNER.y + 388 * row, 478, 384)
            .to_image()
    };
    let ball_in_3d = middle_of(&pane(1, 0), GREEN) + (VIEW_CORNER + glam::UVec2::X * 482).as_vec2();
    screen.change(&format!("mousemove {:.0} {:.0} click 1", ball_in_3d.x, ball_in_3d.y));
    assert!(point().distance(center - Vec3::Y * 3.0) < 0.8, "{}", point());

    // The wheel on the coronal pane goes on into the ball.
    screen.change("mousemove 300 752 click 4");
    assert_eq!(point().y, 3.0);
    let pixels_per_mm = 0.96 * 384.0 / 60.0;
    for (column, row, expected) in [(0, 0, [15.0, 4.0]), (0, 1, [15.0, -10.0]), (1, 1, [4.0, -10.0])] {
        let found = (middle_of(&pane(column, row), top_color) - Vec2::new(239.0, 192.0)) / pixels_per_mm;
        assert!(found.distance(expected.into()) < 0.7, "{found} in pane {column}, {row}");
    }
}

#[test]
fn flying_moves_the_eye_through_the_target() {
    let sandbox = two_balls();
    let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "saved.toml"]) else { return };
    screen.press("Peel");
    screen.press("Fly through");
    screen.change("mousemove 700 438 click --repeat 40 --delay 20 4");
    let position = sandbox.saved_after_a_pause().camera.position;
    assert!(position.y > 5.0 && position.with_y(0.0).length() < 0.01, "{position}");
}

#[test]
fn an_autosaved_scene_draws_the_same_from_any_folder() {
    let (sandbox, size) = (Sandbox::with(&crate::support::scenes::lumpy_body()), glam::UVec2::splat(96));
    for sample in [include_str!("../samples/scene-format-1.toml"), include_str!("../samples/scene-format-1-slice.toml")]
    {
        let original = sandbox.render(sample, size);
        sandbox.write("elsewhere/saved.toml", "");
        let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "elsewhere/saved.toml"]) else {
            return;
        };
        drop(screen);
        assert_alike("autosaved", &sandbox.render_path("elsewhere/saved.toml", size), &original, f64::INFINITY);
    }
}

#[test]
fn without_a_runtime_vr_says_what_is_missing_and_the_window_works() {
    let sandbox = two_balls();
    let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--vr"]) else { return };
    screen.app.wait_for("VR is not available");
    assert_at(&screen.view(), RED, [20.0, 0.0]);
}
