//! A surgeon's way through the window, with a real mouse and keys.

use glam::{Affine3A, EulerRot, Quat, UVec2, UVec3, Vec3, vec3};

use crate::oracle::Volume;
use crate::support::course::{ct, density};
use crate::support::scenes::{GREEN, RED, SceneText, lumpy_body, lumpy_scene};
use crate::support::screen::{Screen, VIEW_CENTER, VIEW_CORNER, WIDTH, eventually, seen_at};
use crate::support::{Sandbox, assert_alike, color_around, number, pixels_of, share_of_pixels};

fn sizes(sandbox: &Sandbox, scene: &str) -> Vec<f64> {
    sandbox.json(&["measure", scene])["marks"].as_array().unwrap().iter().map(|mark| number(&mark["size"])).collect()
}

#[test]
fn open_choose_a_task_probe_measure_undo_save_kill_recover_and_export() {
    let sandbox = Sandbox::new();
    sandbox.write("patient.nii", ct(density).to_nifti());
    let Some(screen) = Screen::open(&sandbox, &[]) else { return };
    screen.press("Got it");
    screen.pick_file("File…", "patient.nii");
    screen.app.wait_for("opened a scan of [64, 52, 64]");
    screen.press("Bones");
    screen.app.wait_for("made a light volume");
    screen.press("Probe");
    screen.click(VIEW_CENTER);
    screen.key("m");
    for rise in [-60, 60, -30, 10] {
        screen.click(VIEW_CENTER.saturating_add_signed(glam::IVec2::Y * rise));
    }
    screen.drag(&[VIEW_CENTER + 300, VIEW_CENTER + 250, VIEW_CENTER + 200]);
    // The whole drag is one step, and the second distance another.
    screen.key("ctrl+z");
    screen.press("Undo");
    screen.key("ctrl+s");
    screen.key("Return");
    let saved = |name: &str| toml::from_slice::<toml::Table>(&sandbox.read(name)).unwrap();
    let first = sizes(&sandbox, "scene.toml");
    assert!(first.len() == 1 && saved("scene.toml")["probe"].as_array().unwrap().len() == 1, "{first:?}");
    assert_eq!(saved("scene.toml")["camera"]["position"][0].as_float(), Some(0.0));

    screen.key("ctrl+y");
    std::thread::sleep(std::time::Duration::from_secs(2));
    drop(screen);
    let screen = Screen::open(&sandbox, &["--autosave", "saved.toml"]).unwrap();
    screen.press("Recover it");
    screen.app.wait_for("opened a scan of [64, 52, 64]");
    sandbox.saved_after_a_pause();
    assert!(
        sizes(&sandbox, "saved.toml").len() == 2
            && sizes(&sandbox, "scene.toml") == first
            && screen.app.count("control Got it") == 0
    );

    screen.key("ctrl+e");
    screen.press("HD");
    screen.press("Picture…");
    screen.send("key Return");
    eventually("the picture is written", || sandbox.path("picture.png").exists().then_some(()));
    sandbox.run(&["export", "saved.toml", "-o", "expected.png", "--size=1280x720"]);
    let [found, expected] =
        ["picture.png", "expected.png"].map(|name| image::open(sandbox.path(name)).unwrap().into_rgb8());
    assert_alike("exported", &found, &expected, 60.0);
    assert!(share_of_pixels(&found, |color| color.min_element() > 0.4) > 0.005);

    screen.wait_until_idle();
    screen.press("Turntable…");
    screen.send("key Return");
    let cancel = screen.app.place_of("Cancel", WIDTH);
    screen.send(&format!("mousemove {} {} sleep 1 click 1", cancel.x, cancel.y));
    screen.wait_until_idle();
    eventually("the export has ended", || screen.app.has_no_child().then_some(()));
    assert!(!sandbox.path("turntable.mp4").exists());
}

#[test]
fn distances_on_a_slice_and_on_the_surface_are_right_within_half_a_voxel() {
    let (spacing, rotation) = (vec3(0.8, 1.1, 2.0), Quat::from_euler(EulerRot::XYZ, 0.3, -0.2, 0.5));
    let placement = Affine3A::from_scale_rotation_translation(
        spacing,
        rotation,
        rotation * (spacing * -vec3(110.0, 80.0, 44.0) / 2.0),
    );
    // A ball of 25 mm, whose value falls evenly through its surface.
    let sandbox =
        Sandbox::with(&Volume::sampled(UVec3::new(111, 81, 45), placement, |at| (25.0 - at.length()).clamp(-8.0, 8.0)));
    let scene = SceneText::of(&[(-0.01, RED, 0.0), (0.0, RED, 1.0)]);
    sandbox.write("scene.toml", SceneText { step: 0.4, ..scene }.slice("shown = false; window = [-4, 4]").text());
    let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "saved.toml"]) else { return };
    screen.press("Measure");
    let ends = [vec3(-0.6, -0.7, 0.3), vec3(0.4, -0.9, -0.2)].map(|way| way.normalize() * 25.0);
    ends.into_iter().for_each(|end| screen.click(seen_at(end)));

    screen.press("Show slices");
    screen.send("mousemove 100 800");
    screen.wait_until_idle();
    let axial = image::imageops::crop_imm(&screen.picture(), VIEW_CORNER.x, VIEW_CORNER.y, 478, 384).to_image();
    // The surface is where the slice is half grey.
    let row: Vec<u32> = (0..axial.width()).filter(|&x| axial.get_pixel(x, 190)[2] > 127).collect();
    for x in [row[0], row[row.len() - 1] + 1] {
        screen.click(VIEW_CORNER + UVec2::new(x, 190));
    }
    sandbox.saved_after_a_pause();
    let found = sizes(&sandbox, "saved.toml");
    assert!(
        (found[0] - f64::from(ends[0].distance(ends[1]))).abs() < 0.4 && (found[1] - 50.0).abs() < 0.4,
        "{found:?}"
    );
}

#[test]
fn the_editors_change_the_look_and_presets_are_saved_and_imported() {
    let sandbox = Sandbox::with(&lumpy_body());
    sandbox
        .write("scene.toml", SceneText { step: 1.5, ..SceneText::of(&[(300.0, RED, 0.0), (400.0, RED, 1.0)]) }.text());
    sandbox.write("green.vp", "1\n1\n0.9\n0.1\n0.2\n10\n4 -500 0 0 1\n0\n4 0 0 1 0\n");
    let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "saved.toml"]) else { return };
    let share = |color: Vec3| share_of_pixels(&screen.view(), |own| own.distance(color) < 0.3);
    let before = share(RED);
    screen.press("Colours");
    let slider = screen.app.place_of("Slider Shift all", WIDTH);
    screen.drag(&[slider - UVec2::X * 30, slider - UVec2::X * 60, slider - UVec2::X * 85]);
    assert!(share(RED) > 2.0 * before, "shifting down does not show the flesh");
    screen.key("ctrl+z");
    assert_eq!(share(RED), before);
    screen.click(screen.app.place_of("Curve editor", WIDTH) - UVec2::new(20, 60));
    assert!(share(RED) > 2.0 * before, "a new point does not show the flesh");

    screen.fill("Name of the preset", "Flesh");
    screen.press("Save preset");
    let stored = SceneText::of(&[]).text().replace("points = []", "preset = 'my-flesh-1'");
    assert!(share_of_pixels(&sandbox.render(&stored, UVec2::splat(64)), |color| color.x > 0.8) > 0.2);
    screen.pick_file("Import from 3D Slicer…", "green.vp");
    assert!(share(GREEN) > 2.0 * before && sandbox.path("config/presets/my-green-1.toml").exists());

    screen.press("By value and edge");
    let middle = screen.app.place_of("Shape editor", WIDTH);
    screen.drag(&[middle - UVec2::new(110, 70), middle - UVec2::new(80, 0), middle + UVec2::Y * 50 - UVec2::X * 30]);
    screen.press("Shapes alone");
    assert!(share(GREEN) < before && share_of_pixels(&screen.view(), |color| color.max_element() > 0.3) > 2.0 * before);
}

#[test]
fn the_mouse_cuts_places_an_implant_moves_the_light_and_goes_back_to_a_bookmark() {
    let sandbox = Sandbox::with(&lumpy_body());
    let scene = SceneText { step: 1.5, shaded: true, ..SceneText::of(&[(-500.0, RED, 0.0), (0.0, RED, 1.0)]) };
    sandbox.write("scene.toml", scene.and("light = {}").text());
    sandbox.write("cube.obj", crate::export::CUBE);
    let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "saved.toml"]) else { return };
    let (color_at, lights) =
        (|at| color_around(&screen.picture(), seen_at(at), 2), || screen.app.count("made a light volume"));
    screen.key("b");
    screen.drag(&[VIEW_CENTER + 300, VIEW_CENTER + 200]);
    screen.key("1");
    assert_eq!(lights(), 1, "turning the view makes the light volume again");
    screen.press("Light");
    screen.click(screen.app.place_of("Lamp", WIDTH) + 25);
    assert_eq!(lights(), 2);

    screen.press("Cut");
    screen.press("Cut out");
    screen.drag(&[[-18.0, -8.0], [-4.0, -8.0], [-4.0, 8.0], [-18.0, 8.0]].map(|[x, z]| seen_at(vec3(x, 0.0, z))));
    assert!(color_at(Vec3::X * -11.0) == Vec3::ZERO && color_at(Vec3::X * 11.0).x > 0.3 && lights() == 3);

    screen.press("Implants");
    screen.pick_file("Add implant…", "cube.obj");
    let (from, to) = (vec3(0.0, -29.0, 0.0), vec3(20.0, -29.0, 25.0));
    assert!(color_at(from).z > 0.6);
    screen.drag(&[from, from.midpoint(to), to].map(seen_at));
    assert!(color_at(to).z > 0.6 && color_at(from).z < 0.4);
    screen.key("1");
    assert!(color_at(Vec3::X * -11.0).x > 0.3 && color_at(to).z > 0.6);
    screen.press("Remove cube");
    assert_eq!(color_at(to), Vec3::ZERO);
}

#[test]
fn a_full_disk_leaves_the_saved_scene_whole_and_a_moved_scan_is_found_again() {
    let sandbox = Sandbox::new();
    sandbox.write("moved.nii", lumpy_body().to_nifti());
    let text = SceneText { step: 1.5, ..lumpy_scene() }.text();
    sandbox.write("scene.toml", &text);
    // No file may grow, which fails a write as a full disk does.
    let Some(screen) = Screen::open_limited(&sandbox, &["scene.toml"], "trap '' XFSZ; ulimit -f 0") else { return };
    screen.pick_file("Find its file…", "moved.nii");
    screen.app.wait_for("cast Sharp");
    screen.key("b");
    screen.key("ctrl+s");
    screen.app.wait_for("Nothing was written: cannot write");
    screen.app.wait_for("Autosave failed");
    assert_eq!(sandbox.read("scene.toml"), text.as_bytes());
    screen.app.place_of("Item Bookmarks (1)", WIDTH);
}

#[test]
fn a_kill_at_any_moment_leaves_a_whole_scene() {
    let sandbox = crate::window::two_balls();
    for milliseconds in [130, 410, 670] {
        let Some(screen) = Screen::open(&sandbox, &["scene.toml", "--autosave", "scene.toml"]) else { return };
        screen.press("Fusion");
        let rotate = screen.app.place_of("Rotate", WIDTH);
        let before = sandbox.read("scene.toml");
        screen.send(&format!("mousemove {} {} sleep 0.3 click 1", rotate.x, rotate.y));
        eventually("it is saved again and again", || (sandbox.read("scene.toml") != before).then_some(()));
        std::thread::sleep(std::time::Duration::from_millis(milliseconds));
        drop(screen);
        assert!(!pixels_of(&sandbox.render_path("scene.toml", UVec2::splat(64)), GREEN).is_empty());
    }
}

#[test]
fn work_that_is_left_for_another_scan_stays_under_recent() {
    let sandbox = crate::window::two_balls();
    sandbox.write("other.nii", lumpy_body().to_nifti());
    let Some(screen) = Screen::open(&sandbox, &["scene.toml"]) else { return };
    let bookmarks = |name: &str| {
        let scene: toml::Table = toml::from_slice(&sandbox.read(&format!("config/sessions/{name}"))).unwrap();
        scene["bookmark"].as_array().unwrap().len()
    };
    for count in [2, 1, 0] {
        (0..count).for_each(|_| screen.key("b"));
        screen.key("Left");
        screen.pick_file("File…", "other.nii");
    }
    // Turning the view alone made no third.
    assert_eq!([bookmarks("last.toml"), bookmarks("last-2.toml")], [1, 2]);
    screen.press("Recent");
    screen.press("Recent 3");
    screen.app.place_of("Item Bookmarks (2)", WIDTH);
}
