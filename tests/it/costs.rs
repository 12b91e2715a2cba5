//! What is counted of a frame's work. Nothing here is timed.

use crate::support::screen::{Screen, WIDTH};
use crate::support::{Sandbox, number, real_scans};
use crate::window::two_balls;

#[test]
fn the_headsets_way_of_casting_is_cheap_sharp_in_the_centre_and_steady() {
    let Some(data) = real_scans() else { return };
    let (sandbox, close) = (Sandbox::new(), std::fs::read_to_string(format!("{data}chest-close.toml")).unwrap());
    let probe = "[[probe]]\ncenter = [16.0, -165.0, -196.0]\nradii = [80.0, 80.0, 80.0]\nplateau = 0.55";
    sandbox.write("scene.toml", close.replace("\"chest-ct\"", &format!("'{data}chest-ct'")) + probe);
    let figures = |level| sandbox.json(&["bench", "scene.toml", level, "--size=1032x1104", "--frames=2"]);
    let (usual, coarse) = (figures("--headset"), figures("--headset=13"));
    assert!(number(&usual["fetches_per_pixel"]) <= 25.0 && number(&usual["center_db"]) >= 32.0, "{usual}");
    assert!(number(&usual["flicker"]) <= number(&usual["full_flicker"]) && usual["trail"] == 0, "{usual}");
    assert!(number(&coarse["fetches_per_pixel"]) < 15.0 && number(&coarse["center_db"]) < 32.0, "{coarse}");
}

#[test]
fn the_overlay_counts_fetches_only_while_it_shows() {
    let sandbox = two_balls();
    let Some(screen) = Screen::open(&sandbox, &["scene.toml"]) else { return };
    assert_eq!(screen.app.count("the picture cost"), 0);
    screen.key("F3");
    for row in ["Rays", "Blending", "Fetches a pixel"] {
        screen.app.place_of(row, WIDTH);
    }
    assert_eq!(screen.app.count("fetches_per_pixel: 0.0 "), 0);
    screen.key("F3");
    let counted = screen.app.count("the picture cost");
    screen.key("Left");
    assert_eq!(screen.app.count("the picture cost"), counted);
}
