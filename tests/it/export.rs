//! Pictures, videos, surfaces and measurements for other programs, and implants from them.

use std::collections::HashMap;
use std::f32::consts::PI;

use glam::{Affine3A, EulerRot, Quat, UVec2, UVec3, Vec3, vec3};
use image::RgbImage;
use openh264::formats::YUVSource;

use crate::oracle::Volume;
use crate::support::scenes::{BLUE, GREEN, RED, SceneText, WHITE, ball, lumpy_body, lumpy_scene};
use crate::support::{Sandbox, assert_alike, color_toward, number, pixels_of};

const SAMPLE: &str = include_str!("../samples/scene-format-1-work.toml");
/// A cube of 10 about the origin, with a face of four corners.
pub const CUBE: &str = "v -5 -5 -5\nv 5 -5 -5\nv 5 5 -5\nv -5 5 -5\nv -5 -5 5\nv 5 -5 5\nv 5 5 5\nv -5 5 5\n\
                        f 1 2 3 4\nf 5 6 7 8\nf 1 2 6 5\nf 4 3 7 8\nf 1 4 8 5\nf 2 3 7 6\n";
const MARK: Vec3 = vec3(1.0, 0.886, 0.431);

fn exported(sandbox: &Sandbox, arguments: &[&str]) -> RgbImage {
    sandbox.run(&[&["export", "scene.toml", "-o", "out.png"], arguments].concat());
    image::open(sandbox.path("out.png")).unwrap().into_rgb8()
}

#[test]
fn a_picture_in_parts_has_no_seams_and_may_be_wider_than_the_device_allows() {
    let sandbox = Sandbox::with(&lumpy_body());
    let scene = SceneText { mode: "isosurface", ..lumpy_scene().and("iso_value = 350") };
    let whole = sandbox.render(&scene.text(), UVec2::new(2100, 1100));
    assert_alike("parts", &exported(&sandbox, &["--size=2100x1100", "--plain"]), &whole, 50.0);
    let wide = exported(&sandbox, &["--size=40000x40", "--plain"]);
    assert!(
        wide.width() == 40000
            && (19990..20010).any(|x| wide.get_pixel(x, 20)[0] > 50)
            && wide.get_pixel(100, 20)[0] == 0
    );
}

#[test]
fn a_picture_shows_its_measurements_where_they_are() {
    let sandbox = Sandbox::with(&lumpy_body());
    sandbox.write(
        "scene.toml",
        SceneText::of(&[(0.0, WHITE, 0.0)])
            .and("[[mark]]\nkind = 'distance'\npoints = [[-20, 0, 10], [10, 0, 10]]")
            .text(),
    );
    let picture = exported(&sandbox, &["--size=1440x1440"]);
    let (marked, pixels_per_mm) = (pixels_of(&picture, MARK), 720.0 / (200.0 * 12.5_f32.to_radians().tan()));
    let (line, text): (Vec<_>, Vec<_>) =
        marked.into_iter().map(|at| (at - 720.0) / pixels_per_mm).partition(|at| (at.y + 10.0).abs() < 0.5);
    let [left, right] = [f32::min, f32::max].map(|pick| line.iter().map(|at: &glam::Vec2| at.x).reduce(pick).unwrap());
    assert!(
        (left + 20.0).abs() < 0.6 && (right - 10.0).abs() < 0.6 && text.len() > 100,
        "{left} to {right}, and {}",
        text.len()
    );
    assert!(pixels_of(&exported(&sandbox, &["--size=200x200", "--plain"]), MARK).is_empty());
}

#[test]
fn marks_measure_what_is_known_on_paper() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(61), Vec3::ONE, |at| 100.0 + at.x));
    let arc = Vec::from_iter(
        (0..=8_u8).map(|step| (Quat::from_rotation_z(f32::from(step) * PI / 8.0) * Vec3::X * 20.0).to_array()),
    );
    let marks = [
        ("distance", "[[1, 2, 3], [4, 6, 15]]".to_owned()),
        ("angle", "[[9, 0, 0], [0, 0, 0], [5, 5, 0]]".into()),
        ("curve", format!("{arc:?}")),
        ("sphere", "[[5, 0, 0], [5, 10, 0]]".into()),
    ];
    let scene = |marks: &[(&str, String)]| {
        marks
            .iter()
            .fold(lumpy_scene(), |scene, (kind, points)| {
                scene.and(&format!("[[mark]]\nkind = '{kind}'\npoints = {points}"))
            })
            .text()
    };
    sandbox.write("scene.toml", scene(&marks));
    let found = sandbox.json(&["measure", "scene.toml"])["marks"].take();
    for (index, (size, slack)) in
        [(13.0, 1e-4), (45.0, 0.01), (20.0 * f64::from(PI), 0.15), (20.0, 1e-4)].into_iter().enumerate()
    {
        assert!((number(&found[index]["size"]) - size).abs() < slack, "{}", found[index]);
    }
    // Along one axis of a ball, the deviation is its radius over the root of 5.
    let figures = ["mean", "deviation", "min", "max"].map(|key| number(&found[3]["statistics"][0][key]));
    assert!(figures.iter().zip([105.0, 4.47, 95.0, 115.0]).all(|(a, b)| (a - b).abs() < 0.03), "{figures:?}");
    sandbox.assert_scene_refused(&scene(&[("angle", "[[0, 0, 0]]".into())]), "cannot have 1 points");
}

/// Its triangles, after checking that every edge is shared by two that run against each other.
fn closed_surface(bytes: &[u8]) -> Vec<[Vec3; 3]> {
    let corner = |bytes: &[u8]| Vec3::from_slice(&bytemuck::pod_collect_to_vec::<u8, f32>(&bytes[..12]));
    let triangles: Vec<_> =
        bytes[84..].chunks(50).map(|facet| [12, 24, 36].map(|start| corner(&facet[start..]))).collect();
    let (mut edges, key) = (HashMap::new(), |at: Vec3| (at * 256.0).round().as_ivec3().to_array());
    for [from, to] in triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).map(|ends| ends.map(key)) {
        *edges.entry([from.min(to), from.max(to)]).or_insert(0) += from.cmp(&to) as i32;
    }
    assert!(edges.values().all(|&balance| balance == 0), "the surface is open");
    triangles
}

#[test]
fn a_surface_is_closed_faces_out_and_has_its_true_place_and_volume() {
    let (center, spacing, rotation) =
        (vec3(4.0, -3.0, 6.0), vec3(0.8, 1.1, -1.4), Quat::from_euler(EulerRot::XYZ, 0.3, -0.2, 0.5));
    let placement = Affine3A::from_scale_rotation_translation(spacing, rotation, rotation * spacing * -32.0);
    let sandbox = Sandbox::with(&Volume::sampled(UVec3::splat(64), placement, |at| 100.0 * ball(at, center, 15.0)));
    sandbox.write(
        "mask.nii",
        Volume::sampled(UVec3::splat(64), placement, |at| f32::from(at.distance(center) < 10.0)).to_nifti(),
    );
    sandbox.write("half.toml", lumpy_scene().and("[[clip]]\npoint = [4, -3, 6]\nnormal = [1, 0, 0]").text());
    let sphere = |radius: f32| 4.0 / 3.0 * PI * radius.powi(3);
    for (arguments, volume, middle) in [
        (&["scan.nii", "--threshold=50"][..], sphere(15.0), center),
        (&["scan.nii", "--labels=mask.nii", "--label=mask"], sphere(10.0), center),
        (&["half.toml", "--threshold=50"], sphere(15.0) / 2.0, center - Vec3::X * 15.0 * 3.0 / 8.0),
    ] {
        sandbox.run(&[&["export", "-o", "out.stl"], arguments].concat());
        let cones = closed_surface(&sandbox.read("out.stl"))
            .into_iter()
            .map(|[a, b, c]| ((a + b + c) / 4.0).extend(1.0) * a.dot(b.cross(c)) / 6.0);
        let sum: glam::Vec4 = cones.sum();
        assert!(
            (sum.w / volume - 1.0).abs() < 0.03 && (sum.truncate() / sum.w).distance(middle) < 0.2,
            "{arguments:?}: {sum}"
        );
    }
    sandbox.assert_refused(&["export", "scan.nii", "-o", "none.stl", "--threshold=900"], "no voxel");
    sandbox.assert_refused(&["export", "scan.nii", "-o", "no/folder.stl"], "cannot write");
}

#[test]
fn an_implant_is_drawn_at_its_true_depth_from_obj_and_from_stl() {
    let (sandbox, size) = (
        Sandbox::with(&Volume::centered(UVec3::splat(61), Vec3::ONE, |at| 100.0 * ball(at, Vec3::Z * 18.0, 6.0))),
        UVec2::splat(128),
    );
    sandbox.write("cube.obj", CUBE);
    sandbox.run(&["export", "scan.nii", "-o", "ball.stl", "--threshold=50"]);
    let implant = |path: &str, keys: &str| format!("[[implant]]\npath = '{path}'\ncolor = [1, 0, 0]\n{keys}");
    let scene = SceneText::of(&[(0.0, BLUE, 0.03)])
        .and(&implant("cube.obj", "center = [-15, -15, 0]"))
        .and(&implant("cube.obj", "center = [15, 15, 0]\nscale = 2"))
        .and(&implant("ball.stl", ""));
    let picture = sandbox.render(&scene.text(), size);
    for (at, depth) in [(vec3(-15.0, -20.0, 0.0), 10.0), (vec3(15.0, 5.0, 0.0), 35.0), (vec3(0.0, -6.0, 18.0), 24.0)] {
        assert!(
            (color_toward(&picture, at).x - 0.97_f32.powf(depth)).abs() < 0.025,
            "{} at {at}",
            color_toward(&picture, at)
        );
    }
    assert_eq!(color_toward(&picture, vec3(0.0, 0.0, -20.0)).x, 0.0);
    for (name, contents, cause) in [
        ("a.stl", &sandbox.read("ball.stl")[..300], "no sound STL"),
        ("b.obj", b"v 0 0 0\nf 1 2 9", "no sound OBJ"),
        ("c.obj", b"v 0 0 0", "no triangles"),
        ("d.obj", b"v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3", "finite"),
    ] {
        sandbox.write(name, contents);
        sandbox.assert_scene_refused(&scene.and(&implant(name, "")).text(), cause);
    }
}

/// Decodes an MP4 whose samples lie one after another.
pub fn frames(file: &[u8]) -> Vec<RgbImage> {
    let after = |name: &[u8]| &file[file.windows(4).position(|own| own == name).unwrap() + 4..];
    let counted =
        |bytes: &[u8], width: usize| bytes[..width].iter().fold(0, |count, &byte| count << 8 | usize::from(byte));
    let (settings, mut units) = (&after(b"avcC")[6..], Vec::new());
    let (sequence, rest) = settings[2..].split_at(counted(settings, 2));
    units.extend([sequence, &rest[3..][..counted(&rest[1..], 2)]]);
    let start = file.len() - after(b"mdat").len();
    let mut samples = &file[start..][..counted(&file[start - 8..], 4) - 8];
    while !samples.is_empty() {
        let (unit, rest) = samples[4..].split_at(counted(samples, 4));
        units.push(unit);
        samples = rest;
    }
    let mut decoder = openh264::decoder::Decoder::new().unwrap();
    let picture = |unit: &[u8]| {
        let planes = decoder.decode(&[&[0, 0, 0, 1], unit].concat()).unwrap()?;
        let mut picture = RgbImage::new(planes.dimensions().0 as u32, planes.dimensions().1 as u32);
        planes.write_rgb8(&mut picture);
        Some(picture)
    };
    units.into_iter().filter_map(picture).collect()
}

#[test]
fn a_turntable_goes_once_round_and_a_tour_from_bookmark_to_bookmark() {
    let (sandbox, size) = (Sandbox::with(&lumpy_body()), UVec2::splat(96));
    sandbox.write("cube.obj", CUBE);
    let video = |arguments: &[&str]| {
        sandbox.run(&[&["export", "film.toml", "-o", "out.mp4", "--size=96x96", "--plain"], arguments].concat());
        frames(&sandbox.read("out.mp4"))
    };
    sandbox.write("film.toml", lumpy_scene().text());
    let turntable = video(&["--seconds=0.4"]);
    assert_eq!(turntable.len(), 12);
    for (index, position) in [(0, vec3(60.0, -150.0, 40.0)), (3, vec3(150.0, 60.0, 40.0))] {
        assert_alike(
            "turntable",
            &turntable[index],
            &sandbox.render(&SceneText { position, ..lumpy_scene() }.text(), size),
            32.0,
        );
    }
    sandbox.assert_refused(&["export", "film.toml", "-o", "odd.mp4", "--size=97x96"], "must be even");

    sandbox.write("film.toml", SAMPLE);
    let tour = video(&["--seconds=0.5", "--motion=tour"]);
    let is_mostly = |picture: &RgbImage, channel: usize| color_toward(picture, Vec3::ZERO).max_position() == channel;
    assert!(is_mostly(&tour[0], 0) && is_mostly(&tour[14], 1) && crate::oracle::psnr(&tour[0], &tour[5]) < 35.0);
}

#[test]
fn the_sample_of_a_scene_with_work_in_it_opens_whole_and_only_on_its_own_scan() {
    let sandbox = Sandbox::with(&lumpy_body());
    sandbox.write("cube.obj", CUBE);
    let picture = sandbox.render(SAMPLE, UVec2::splat(128));
    assert!(
        color_toward(&picture, vec3(36.0, 0.0, 0.0)).distance(BLUE) < 0.3
            && pixels_of(&picture, RED).is_empty()
            && pixels_of(&picture, GREEN).is_empty()
    );
    assert!(
        color_toward(&picture, vec3(-15.0, 0.0, 0.0)) == Vec3::ZERO
            && color_toward(&picture, vec3(5.0, 0.0, 0.0)).x > 0.3
    );
    assert!(sandbox.run(&["measure", "scene.toml"]).starts_with("Distance: Across; 50.0 mm\nPin: Here"));

    std::fs::create_dir(sandbox.path("new")).unwrap();
    for name in ["scan.nii", "cube.obj"] {
        std::fs::rename(sandbox.path(name), sandbox.path(&format!("new/{name}"))).unwrap();
    }
    sandbox.assert_refused(&["measure", "scene.toml"], "--moved-to");
    sandbox.run(&["measure", "scene.toml", "--moved-to", "new/scan.nii"]);
    let mut other = lumpy_body();
    other.values.reverse();
    sandbox.write("new/scan.nii", other.to_nifti());
    sandbox.assert_refused(
        &["measure", "scene.toml", "--moved-to", "new/scan.nii"],
        "not the scan that this scene was made on",
    );
}
