//! A graphics device that fails under the window.

use std::process::Command;

use glam::UVec2;

use crate::support::scenes::{GREEN, lumpy_body};
use crate::support::screen::{Screen, WIDTH, eventually};
use crate::support::{Sandbox, pixels_of};

/// With a bookmark for unsaved work.
fn on_a_failing_device(sandbox: &Sandbox) -> Option<Screen> {
    sandbox.write("driver.c", include_str!("support/failing_device.c"));
    sandbox.write(
        "driver.json",
        r#"{"file_format_version": "1.0.0", "ICD": {"library_path": "./driver.so", "api_version": "1.3.0"}}"#,
    );
    let arguments = ["-shared", "-fPIC", "-Wall", "-Werror", "driver.c", "-o", "driver.so", "-ldl"];
    assert!(Command::new("cc").args(arguments).current_dir(sandbox.path("")).status().unwrap().success());
    let screen = Screen::open_limited(sandbox, &["scene.toml"], r#"export VK_ICD_FILENAMES="$PWD/driver.json""#)?;
    screen.app.wait_for("cast Sharp");
    screen.key("b");
    Some(screen)
}

#[test]
fn a_lost_device_gets_a_message_and_the_window_comes_back_with_the_work() {
    let sandbox = crate::window::two_balls();
    let Some(screen) = on_a_failing_device(&sandbox) else { return };
    sandbox.write("lose", "");
    screen.send("key Left");
    screen.app.wait_for("The graphics device was reset");
    screen.app.wait_for_more("cast Sharp", 1);
    screen.send("search --sync --name Voxloupe windowmove 0 0 windowfocus");
    screen.key("b");
    screen.app.place_of("Item Bookmarks (2)", 1280);
    assert!(!pixels_of(&screen.picture(), GREEN).is_empty());
    assert_eq!(screen.app.count("panicked"), 0);
}

#[test]
fn a_device_without_room_gets_a_message_and_the_work_is_kept() {
    let sandbox = crate::window::two_balls();
    sandbox.write("other.nii", lumpy_body().to_nifti());
    let Some(screen) = on_a_failing_device(&sandbox) else { return };
    screen.app.place_of("Item Bookmarks (1)", WIDTH);
    sandbox.write("exhaust", "");
    screen.fill("File…", "other.nii");
    screen.key("Down");
    // No sharp picture follows, which `key` would wait for.
    screen.send("key Return");
    screen.app.wait_for("the graphics device has no room");
    eventually("the window rests", || {
        let before = screen.app.count("frame");
        std::thread::sleep(std::time::Duration::from_secs(1));
        (screen.app.count("frame") == before).then_some(())
    });
    let kept =
        eventually("the work is kept", || std::fs::read_to_string(sandbox.path("config/sessions/last.toml")).ok());
    assert!(kept.contains("[[bookmark]]"));
    assert!(!pixels_of(&sandbox.render_path("config/sessions/last.toml", UVec2::splat(64)), GREEN).is_empty());
    assert_eq!(screen.app.count("panicked"), 0);
}
