//! Two volumes in one picture.

use dicom_core::VR;
use dicom_dictionary_std::tags;
use glam::{UVec2, UVec3, Vec3, vec3};

use crate::oracle::{self, Volume};
use crate::support::dicom::{AXIAL, heights};
use crate::support::pairs::{DEEP, HAZE, HOT, OUTSIDE, anatomy, uptake};
use crate::support::scenes::{BLUE, RED, SceneText, ball};
use crate::support::{Sandbox, assert_alike, color_toward};

const SIZE: UVec2 = UVec2::splat(96);

#[test]
fn each_mixing_matches_the_scalar_ray_caster_with_and_without_skipping() {
    let volumes = [&anatomy(), &uptake()];
    let sandbox = Sandbox::with_pair(volumes);
    let mut pictures = Vec::new();
    for (mixing, shaded) in [("sample", true), ("accumulation", true), ("image", true), ("accumulation", false)] {
        let scene = SceneText { shaded, position: vec3(50.0, -190.0, 30.0), ..SceneText::of(&HAZE) };
        let text = scene.fused(&HOT, mixing).text();
        let found = sandbox.render(&text, SIZE);
        assert_alike(mixing, &found, &oracle::fusion::render(&text, volumes, SIZE), 38.0);
        assert_alike(
            mixing,
            &found,
            &sandbox.render(&scene.and("skipping = false").fused(&HOT, mixing).text(), SIZE),
            48.0,
        );
        assert!(pictures.iter().all(|other| oracle::psnr(other, &found) < 45.0), "{mixing} looks like another");
        pictures.push(found);
    }
}

#[test]
fn probes_and_peeling_take_away_both_volumes() {
    let sandbox = Sandbox::with_pair([&anatomy(), &uptake()]);
    let (plain, clear) = (SceneText { shaded: true, ..SceneText::of(&HAZE) }, [(0.0, RED, 0.0)]);
    let behind = OUTSIDE * 200.0 / (200.0 + OUTSIDE.y);
    let tools = [
        plain.probe(&format!("center = {:?}; radii = [9, 9, 9]; clear = 1", behind.with_y(0.0).to_array())),
        plain.peel("threshold = -500"),
    ];
    let redness = |scene: &SceneText, point| {
        color_toward(&sandbox.render(&scene.fused(&HOT, "accumulation").text(), SIZE), point).x
    };
    assert!(redness(&plain, OUTSIDE) > 0.7);
    let peeled_off = plain.peel("threshold = 600; unpeeled = 'hide'");
    for scene in [&tools[0], &peeled_off] {
        assert!(redness(scene, OUTSIDE) < 0.15, "{}", scene.rest);
    }
    let on_the_lesion = plain.probe(&format!("center = {:?}; radii = [10, 10, 10]; clear = 1", DEEP.to_array()));
    assert!(redness(&on_the_lesion, DEEP) > redness(&plain, DEEP) + 0.15);
    for scene in tools {
        let found = sandbox.render(&scene.fused(&clear, "accumulation").text(), SIZE);
        assert_alike("clear-second", &found, &oracle::render(&scene.text(), &anatomy(), SIZE), 38.0);
    }
}

#[test]
fn the_second_volume_shows_as_a_mip_and_over_a_slice() {
    let sandbox = Sandbox::with_pair([&anatomy(), &uptake()]);
    let fused = SceneText::of(&HAZE).fused(&HOT, "accumulation").and("window = [0, 20]\ncolors = 'grey'\noverlay = 1");
    let mip = sandbox.render(&fused.and("show = 'mip'").text(), SIZE);
    for point in [DEEP, OUTSIDE] {
        assert!(color_toward(&mip, point).abs_diff_eq(Vec3::splat(0.47), 0.04), "{}", color_toward(&mip, point));
    }
    assert_eq!(color_toward(&mip, vec3(20.0, 0.0, 15.0)), Vec3::ZERO);

    let slice = sandbox.render(&fused.slice("point = [0, 6, 0]; window = [-2000, 0]; context = 'none'").text(), SIZE);
    assert!(color_toward(&slice, DEEP).abs_diff_eq(Vec3::splat(0.47), 0.04), "{}", color_toward(&slice, DEEP));
    assert!(color_toward(&slice, vec3(15.0, 6.0, -12.0)).abs_diff_eq(Vec3::ONE, 0.02));
}

#[test]
fn volumes_that_are_not_aligned_are_flagged() {
    let sandbox = Sandbox::new();
    let write = |folder: &str, modality, frame, start: f32| {
        let images = AXIAL.series(heights(&[0.0, 1.0, 2.0, 3.0].map(|z| z + start)), |at| at.x as i32).into_iter();
        let series = format!("2.25.{}", folder.len());
        let named = images.map(|image| {
            image.text(tags::MODALITY, VR::CS, modality).text(tags::FRAME_OF_REFERENCE_UID, VR::UI, frame).text(
                tags::SERIES_INSTANCE_UID,
                VR::UI,
                &series,
            )
        });
        sandbox.write_series(folder, named);
    };
    for (study, frame, start, expected) in
        [("apart", "2.25.1", 500.0, "do not overlap"), ("other", "2.25.2", 0.0, "another frame of reference")]
    {
        write(&format!("{study}/ct"), "CT", "2.25.1", 0.0);
        write(&format!("{study}/pet"), "PT", frame, start);
        assert!(sandbox.warnings(&["render", study, "-o", "out.png", "--size", "8x8"]).contains(expected), "{study}");
        let warnings = sandbox.warnings(&["lesions", &format!("{study}/pet"), "--ct", &format!("{study}/ct")]);
        assert!(warnings.contains("The CT is not used"), "{warnings}");
    }
    sandbox.assert_scene_refused(
        "format = 1\n[[volume]]\npath = 'other/ct'\n[[volume]]\npath = 'other/pet'",
        "different frames of reference",
    );
}

#[test]
fn removing_the_table_leaves_the_body_and_its_lung() {
    let value = |at: Vec3| {
        let body = ball(at.with_z(0.0), Vec3::ZERO, 40.0) * (1.0 - 0.8 * ball(at.with_z(0.0), Vec3::X * 15.0, 15.0));
        -1000.0 + 1000.0 * body + if (56.0..60.0).contains(&at.y) { 1200.0 } else { 0.0 }
    };
    let volume = |value: &dyn Fn(Vec3) -> f32| Volume::centered(UVec3::new(70, 70, 20), Vec3::splat(2.0), value);
    let (sandbox, points) = (Sandbox::with(&volume(&value)), [(-950.0, BLUE, 0.0), (200.0, RED, 0.05)]);
    let text = SceneText { position: vec3(0.0, -30.0, 400.0), ..SceneText::of(&points) }.text();
    let without = oracle::render(&text, &volume(&|at| if at.y > 50.0 { -1000.0 } else { value(at) }), SIZE);
    assert!(oracle::psnr(&sandbox.render(&text, SIZE), &without) < 30.0);
    assert_alike(
        "table",
        &sandbox.render(&text.replace("\"scan.nii\"", "'scan.nii'\nremove_table = true"), SIZE),
        &without,
        45.0,
    );
}

#[test]
fn bad_fusion_and_visibility_settings_are_refused() {
    let sandbox = Sandbox::with_pair([&anatomy(), &uptake()]);
    let (alone, fused) = (SceneText::of(&HAZE), SceneText::of(&HAZE).fused(&HOT, "image"));
    for (scene, cause) in [
        (alone.and("[fusion]"), "needs a second"),
        (alone.region(DEEP, 0.5), "no such volume"),
        (fused.and("strength = 2"), "fusion.strength"),
        (fused.and("[[volume]]\npath = 'scan.nii'"), "at most two"),
        (fused.and("[visibility]\nbins = 0"), "visibility.bins"),
        (fused.and("[visibility]\nbinning = 'best'"), "`best`"),
        (fused.region(DEEP, 1.5), "roi.target"),
        (fused.and("[[roi]]\nthreshold = nan"), "finite"),
    ] {
        sandbox.assert_scene_refused(&scene.text(), cause);
    }
}
