//! Scene files and presets: what they may leave out, how they may be saved, and what is refused.

use glam::{UVec2, Vec3};

use crate::oracle;
use crate::support::scenes::{SceneText, lumpy_body, lumpy_scene};
use crate::support::{Sandbox, assert_alike, share_of_pixels};

const SIZE: UVec2 = UVec2::splat(96);
const LEAST: &str = "format = 1\n[[volume]]\npath = 'scan.nii'\n";
const SCENE_FORMAT_1: &str = include_str!("../samples/scene-format-1.toml");

#[test]
fn the_sample_of_scene_format_1_opens_whole() {
    let found = Sandbox::with(&lumpy_body()).render(SCENE_FORMAT_1, SIZE);
    assert_alike("scene-format-1", &found, &oracle::render(SCENE_FORMAT_1, &lumpy_body(), SIZE), 40.0);
}

#[test]
fn the_sample_of_preset_format_1_opens_whole_and_overrides_a_built_in() {
    let sandbox = Sandbox::with(&lumpy_body());
    let points = [(-100.0, Vec3::ZERO, 1.0), (900.0, Vec3::new(0.0, 1.0, 0.5), 1.0)];
    let expected = sandbox.render(
        &SceneText { mode: "mip", ..SceneText::of(&points).and("[peel]\nthreshold = 600\nunpeeled = 'hide'") }.text(),
        SIZE,
    );
    for name in ["mine", "ct-bone"] {
        sandbox.write(&format!("config/presets/{name}.toml"), include_str!("../samples/preset-format-1.toml"));
        let scene =
            format!("{LEAST}preset = '{name}'\n[camera]\nposition = [0, -200, 0]\ntarget = [0, 0, 0]\nfov_y = 25");
        assert_alike(name, &sandbox.render(&scene, SIZE), &expected, 60.0);
    }
}

#[test]
fn a_path_alone_is_the_same_as_opening_the_scan() {
    let sandbox = Sandbox::with(&lumpy_body());
    sandbox.write("scenes/least.toml", LEAST.replace("scan.nii", "..\\scan.nii"));
    assert_alike(
        "least",
        &sandbox.render_path("scenes/least.toml", SIZE),
        &sandbox.render_path("scan.nii", SIZE),
        f64::INFINITY,
    );
}

#[test]
fn every_preset_and_every_mode_shows_something_by_default() {
    let sandbox = Sandbox::with(&lumpy_body());
    let presets = [
        "ct-bone",
        "ct-angiography",
        "ct-soft-tissue",
        "ct-lung",
        "ct-skin",
        "ct-overview",
        "ct-airways",
        "ct-context",
        "mr",
        "mr-context",
        "pet-fused",
        "pet",
        "peel-urography",
        "peel-arthroscopy-ct",
        "peel-arthroscopy-mr",
        "peel-fractures",
    ];
    let presets = presets.map(|name| format!("[volume.transfer]\npreset = '{name}'"));
    let modes = ["mip", "minip", "average", "isosurface", "mida"]
        .map(|mode| format!("[render]\nmode = '{mode}'{}", if mode == "minip" { "\nslab = 10" } else { "" }));
    for more in presets.iter().chain(&modes) {
        let lit = share_of_pixels(&sandbox.render(&format!("{LEAST}{more}"), SIZE), |color| color.max_element() > 0.1);
        assert!((0.005..0.6).contains(&lit), "{more}: {lit}");
    }
}

#[test]
fn a_file_saved_on_windows_opens_the_same() {
    let sandbox = Sandbox::with(&lumpy_body());
    let text = lumpy_scene().text();
    let expected = sandbox.render(&text, SIZE);
    let windows =
        format!("\u{feff}{}", text.replace('\n', "\r\n").replace("composite", "Composite").replace(".0,", ","));
    for bytes in [windows.clone().into_bytes(), windows.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        sandbox.write("windows.toml", bytes);
        assert_alike("windows", &sandbox.render_path("windows.toml", SIZE), &expected, f64::INFINITY);
    }
}

#[test]
fn a_bad_scene_is_refused_with_its_cause() {
    let sandbox = Sandbox::with(&crate::oracle::Volume::centered(glam::UVec3::splat(9), Vec3::ONE, |at| at.x));
    let point = |rest: &str| {
        format!("[volume.transfer]\npoints = [{{ value = 5, color = [1, 1, 1], opacity = 1 }}, {{ {rest} }}]")
    };
    let cases = [
        ("colour = 1".to_owned(), "unknown key `colour`"),
        ("[render]\nshading = { ambiant = 1.0 }".into(), "unknown key `ambiant`"),
        ("[lights]".into(), "line 4 (`[lights]`): unknown key `lights`"),
        ("[render]\nmode = 'xray'".into(), "`xray`"),
        ("[render]\nstep = 0".into(), "render.step"),
        ("[render]\nstep = nan".into(), "render.step must be a finite number"),
        ("[render]\nbackground = [255, 0, 0]".into(), "render.background"),
        ("[camera]\nposition = [1, 2]".into(), "line 5"),
        ("[camera]\nposition = [1, 1, 1]\ntarget = [1, 1, 1]".into(), "must differ"),
        ("[camera]\nup = [0, 1, 0]".into(), "camera.up"),
        ("[camera]\nfov_y = 180".into(), "camera.fov_y"),
        ("[room]\nscale = 0".into(), "room.scale"),
        ("preset = 'ct-brain'".into(), "no preset \"ct-brain\"; there are ct-bone"),
        ("[volume.transfer]\npoints = []".into(), "needs 1 to"),
        (point("value = 1, color = [1, 1, 1], opacity = 1"), "must rise"),
        (point("value = 9, color = [1, 1, 1], opacity = 2"), "opacity must be between 0 and 1"),
        ("[[probe]]\nradii = [5, 0, 5]".into(), "probe.radii"),
        ("[[probe]]\nradii = [5, -5, 5]".into(), "probe.radii"),
        ("[[probe]]\ncenter = [inf, 0, 0]".into(), "probe.center must be a finite number"),
        ("[[probe]]\nrelief = nan".into(), "probe.relief must be a finite number"),
        ("[[probe]]\nrotation = [0, 0, 0, 0]".into(), "probe.rotation"),
        ("[[probe]]\nradius = 3".into(), "unknown key `radius`"),
        ("[[probe]]\n".repeat(5), "at most 4 probes, not 5"),
        ("[peel]\nthreshold = nan".into(), "peel.threshold must be a finite number"),
        ("[peel]\nlayer = 0".into(), "peel.layer"),
        ("[peel]\nkeep = 1.5".into(), "peel.keep"),
        ("[peel]\nprobe = 0".into(), "no such probe"),
        ("[camera".into(), "line 4"),
    ];
    for (more, cause) in cases {
        sandbox.assert_scene_refused(&format!("{LEAST}{more}"), cause);
    }
    for (scene, cause) in [
        ("", "empty"),
        ("format = 1", "[[volume]]"),
        ("format = 2\nnew = 1", "format = 2"),
        ("[[volume]]", "`format` is missing"),
    ] {
        sandbox.assert_scene_refused(scene, cause);
    }
    sandbox.assert_scene_refused(&LEAST.replace("scan.nii", "gone"), "gone: there is no such file");
}
