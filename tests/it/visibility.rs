//! Visibility histograms, regions, and the optimiser.

use glam::{Quat, UVec2, UVec3, Vec3};
use serde_json::Value;

use crate::oracle::fusion::{self, Seen};
use crate::oracle::{self, Volume};
use crate::support::pairs::{DEEP, HAZE, HOT, OUTSIDE, anatomy, uptake};
use crate::support::scenes::{BLUE, GREEN, Point, RED, SceneText, WHITE};
use crate::support::{Sandbox, assert_alike, number, real_scans};

const SIZE: UVec2 = UVec2::splat(96);
const SAMPLE: &str = include_str!("../samples/scene-format-1-fusion.toml");

fn report(sandbox: &Sandbox, scene: &str, size: UVec2, flags: &[&str]) -> Value {
    sandbox.write("scene.toml", scene);
    sandbox.json(
        &[&["render", "scene.toml", "-o", "out.png", "--size", &format!("{}x{}", size.x, size.y)], flags].concat(),
    )
}

/// Low, high and value.
fn bins(histogram: &Value) -> Vec<[f64; 3]> {
    histogram["bins"]
        .as_array()
        .unwrap()
        .iter()
        .map(|bin| ["low", "high", "value"].map(|key| number(&bin[key])))
        .collect()
}

fn sum(histogram: &Value) -> f64 {
    bins(histogram).iter().map(|bin| bin[2]).sum()
}

fn whitened(points: &[Point]) -> Vec<Point> {
    points.iter().map(|&(value, _, opacity)| (value, WHITE, opacity)).collect()
}

/// Of a picture of white tissue on black.
fn mean_opacity(sandbox: &Sandbox) -> f64 {
    let picture = image::open(sandbox.path("out.png")).unwrap().into_rgb8();
    picture.iter().map(|&byte| f64::from(byte)).sum::<f64>() / 255.0 / picture.len() as f64
}

#[test]
fn the_bins_equal_those_of_the_scalar_ray_caster() {
    let volumes = [&anatomy(), &uptake()];
    let sandbox = Sandbox::with_pair(volumes);
    for (mixing, size) in [("accumulation", SIZE), ("image", SIZE), ("accumulation", UVec2::new(3840, 2160))] {
        let text = SceneText::of(&HAZE).fused(&HOT, mixing).and("[visibility]\nbins = 7\nbinning = 'equal'").text();
        let found = report(&sandbox, &text, size, &[])["visibility"].take();
        let like_it = size * SIZE.y / size.y;
        let seen = fusion::cast(&text, volumes, like_it, |seen| {
            Vec::from_iter(seen.iter().map(|own| (own.volume, own.value, own.weight)))
        });
        for (volume, histogram) in [&found, &found["second"]].into_iter().enumerate() {
            let apart = |&[low, high, value]: &[f64; 3]| {
                let inside =
                    seen.iter().flatten().filter(|own| own.0 == volume && (low..high + 1e-3).contains(&own.1.into()));
                (inside.map(|own| f64::from(own.2)).sum::<f64>() / seen.len() as f64 - value).abs()
            };
            let share = bins(histogram).iter().map(apart).sum::<f64>() / sum(histogram);
            assert!(share < 0.03, "{mixing} at {size}, volume {volume}: {share}");
        }
    }
}

#[test]
fn the_bins_sum_to_the_opacity_of_the_picture() {
    let sandbox = Sandbox::with_pair([&anatomy(), &uptake()]);
    let white = SceneText::of(&whitened(&HAZE));
    let scenes = [
        white.clone(),
        white.fused(&whitened(&HOT), "accumulation"),
        white.fused(&whitened(&HOT), "image"),
        white.probe("clear = 0.7; fade = 10"),
        white.peel("threshold = 400; keep = 0.3"),
        SceneText { mode: "mip", ..white.clone() },
        SceneText { mode: "isosurface", ..white.and("iso_value = 400") },
    ];
    for (scene, binning) in scenes.iter().zip(["kmeans++", "kmeans", "kmedians", "equal", "full"].into_iter().cycle()) {
        let found = report(&sandbox, &scene.and(&format!("[visibility]\nbinning = '{binning}'")).text(), SIZE, &[])["visibility"].take();
        let (all, total) = (bins(&found), sum(&found) + found.get("second").map_or(0.0, sum));
        assert!(
            all.len() == if binning == "full" { 4096 } else { 64 }
                && all.windows(2).all(|pair| pair[0][1] == pair[1][0])
        );
        assert!(
            total > 0.005 && (total - mean_opacity(&sandbox)).abs() < 0.001,
            "{total} and {}: {}",
            mean_opacity(&sandbox),
            scene.text()
        );
    }
}

#[test]
fn no_sum_overflows_when_every_pixel_of_4k_falls_in_one_bin() {
    let sandbox = Sandbox::with(&Volume::centered(UVec3::splat(9), Vec3::splat(30.0), |at| f32::from(at.y > 100.0)));
    let text = SceneText::of(&[(0.0, WHITE, 1.0)]).and("[visibility]\nbinning = 'full'").text();
    let all = bins(&report(&sandbox, &text, UVec2::new(3840, 2160), &[])["visibility"]);
    assert!((all[0][2] - 1.0).abs() < 1e-3, "{:?}", all[0]);
}

#[test]
fn six_views_are_the_mean_of_six_pictures() {
    let sandbox = Sandbox::with_pair([&anatomy(), &uptake()]);
    let figures = |position, views| {
        let scene = SceneText { position, ..SceneText::of(&HAZE) }.fused(&HOT, "accumulation").region(DEEP, 0.5);
        let found = report(&sandbox, &scene.and(&format!("[visibility]\nviews = {views}")).text(), SIZE, &[]);
        glam::dvec2(sum(&found["visibility"]["second"]), number(&found["rois"][0]["visibility"]))
    };
    let each = [0.0_f32, 60.0, 120.0, 180.0, 240.0, 300.0]
        .map(|turn| figures(Quat::from_rotation_z(turn.to_radians()) * Vec3::Y * -200.0, 1));
    let (mean, found) = (each.iter().sum::<glam::DVec2>() / 6.0, figures(Vec3::Y * -200.0, 6));
    assert!(
        (found / mean - 1.0).abs().max_element() < 0.01 && (each[0] / mean - 1.0).abs().min_element() > 0.03,
        "{found} and {each:?}"
    );
}

/// Figure 5.4 of Jung's thesis: A lies within B1, and B2 is beside them.
#[test]
fn three_spheres_hide_each_other_as_in_the_thesis() {
    let bell = |at: Vec3, x: f32, radius: f32| {
        let share = at.distance(Vec3::X * x) / radius;
        if share < 1.0 { 100.0 * (-share * share).exp() } else { 0.0 }
    };
    let volume = |value: &dyn Fn(Vec3) -> f32| Volume::centered(UVec3::new(121, 61, 61), Vec3::ONE, value);
    let (a, b) = (volume(&|at| bell(at, -25.0, 8.0)), volume(&|at| bell(at, -25.0, 18.0) - bell(at, 25.0, 18.0)));
    let sandbox = Sandbox::with_pair([&a, &b]);
    let seen = |position, opacity| {
        let both = [(-36.0, GREEN, opacity), (-10.0, GREEN, 0.0), (10.0, BLUE, 0.0), (36.0, BLUE, opacity)];
        let scene = SceneText { position, fov_y: 35.0, ..SceneText::of(&[(10.0, RED, 0.0), (36.0, RED, 0.2)]) };
        let found = report(
            &sandbox,
            &scene.fused(&both, "accumulation").and("[visibility]\nbinning = 'equal'").text(),
            SIZE,
            &[],
        );
        let of_b = |sign: f64| {
            bins(&found["visibility"]["second"]).iter().filter(|bin| bin[0] * sign > 0.0).map(|bin| bin[2]).sum()
        };
        [sum(&found["visibility"]), of_b(1.0), of_b(-1.0)]
    };
    let [alone, beside] = [0.0, 0.2].map(|opacity| seen(Vec3::Y * -200.0, opacity));
    let [b2_behind, b2_in_front] = [-200.0, 200.0].map(|x| seen(Vec3::X * x, 0.2));
    let all = format!("{:?}", [alone, beside, b2_behind, b2_in_front]);
    assert!(alone[1..] == [0.0, 0.0] && beside[0] < 0.4 * alone[0] && beside[1].min(beside[2]) > 0.01, "{all}");
    assert!(b2_behind[0] > beside[0] && b2_behind[1] > beside[1] && b2_behind[2] < 0.01 * beside[2], "{all}");
    assert!(
        b2_in_front[0] < 0.01 * beside[0] && b2_in_front[1] < 0.01 * beside[1] && b2_in_front[2] > beside[2],
        "{all}"
    );
}

/// By the scalar ray caster: what the region adds to the picture, over what it would with the first volume clear.
fn scalar_visibility(points: &[Point], center: Vec3) -> f64 {
    let is_in = |own: &Seen| own.volume == 1 && own.value >= 5.0 && (own.at - center).abs().max_element() <= 12.0;
    let [hidden, clear] = [points, &[(0.0, WHITE, 0.0)]].map(|points| {
        let scene = SceneText { target: center, fov_y: 7.0, ..SceneText::of(points) };
        fusion::opacity(&scene.fused(&HOT, "accumulation").text(), [&anatomy(), &uptake()], UVec2::splat(48), is_in)
    });
    hidden / clear
}

fn optimized_points(report: &Value) -> Vec<Point> {
    let point = |point: &Value| (number(&point["value"]) as f32, WHITE, number(&point["opacity"]) as f32);
    report["optimized"]["points"].as_array().unwrap().iter().map(point).collect()
}

#[test]
fn a_region_is_as_visible_as_the_scalar_ray_caster_finds_before_and_after_optimising() {
    let sandbox = Sandbox::with_pair([&anatomy(), &uptake()]);
    let fused = SceneText::of(&HAZE).fused(&HOT, "accumulation");
    let found = report(&sandbox, &fused.region(DEEP, 0.5).region(OUTSIDE, 0.5).text(), SIZE, &[])["rois"].take();
    assert!((number(&found[0]["visibility"]) - scalar_visibility(&HAZE, DEEP)).abs() < 0.01, "{found}");
    assert!(number(&found[1]["visibility"]) > 0.999, "{found}");
    for target in [0.1, 0.85] {
        let found = report(&sandbox, &fused.region(DEEP, target).text(), SIZE, &["--optimize"]);
        for visibility in [number(&found["rois"][0]["visibility"]), scalar_visibility(&optimized_points(&found), DEEP)]
        {
            assert!((visibility - f64::from(target)).abs() < 0.02, "{visibility} for {target}");
        }
    }
}

#[test]
fn two_regions_behind_different_tissues_each_meet_their_own_target() {
    let wall = |at: Vec3| if (-28.0..-16.0).contains(&at.y) { if at.x < 0.0 { 300.0 } else { 900.0 } } else { 0.0 };
    let centers = [-16.0, 16.0].map(|x| Vec3::X * x);
    let spots = |at: Vec3| centers.iter().map(|&center| 10.0 * (-at.distance_squared(center) / 50.0).exp()).sum();
    let volume = |value: &dyn Fn(Vec3) -> f32| Volume::centered(UVec3::splat(65), Vec3::ONE, value);
    let sandbox = Sandbox::with_pair([&volume(&wall), &volume(&spots)]);
    let scene =
        SceneText::of(&[(0.0, WHITE, 0.0), (300.0, WHITE, 0.4), (900.0, WHITE, 0.4)]).fused(&HOT, "accumulation");
    let found = report(&sandbox, &scene.region(centers[0], 0.7).region(centers[1], 0.3).text(), SIZE, &["--optimize"]);
    for (index, target) in [0.7, 0.3].into_iter().enumerate() {
        assert!((number(&found["rois"][index]["visibility"]) - target).abs() < 0.02, "{found}");
    }
}

#[test]
fn a_range_of_one_volume_is_uncovered_and_keeps_its_own_look() {
    let sandbox = Sandbox::with(&anatomy());
    let text = SceneText::of(&[(-500.0, BLUE, 0.0), (0.0, BLUE, 0.4), (900.0, WHITE, 0.6)])
        .and("[[roi]]\nthreshold = 600\ntarget = 0.6")
        .text();
    assert!(number(&report(&sandbox, &text, SIZE, &[])["rois"][0]["visibility"]) < 0.05);
    let found = report(&sandbox, &text, SIZE, &["--optimize"]);
    assert!((number(&found["rois"][0]["visibility"]) - 0.6).abs() < 0.02, "{found}");
    assert_eq!(optimized_points(&found).last(), Some(&(900.0, WHITE, 0.6)));
}

#[test]
fn a_target_that_cannot_be_reached_is_reported_with_what_was() {
    let sandbox = Sandbox::with_pair([&anatomy(), &uptake()]);
    let fused = SceneText::of(&HAZE).fused(&HOT, "accumulation");
    let arguments = ["render", "scene.toml", "-o", "out.png", "--size", "8x8", "--optimize"];
    for (center, expected) in [(OUTSIDE, "reached 1.00, not its target of 0.30"), (Vec3::Z * 900.0, "cannot be seen")] {
        assert_eq!(report(&sandbox, &fused.region(center, 0.3).text(), SIZE, &["--optimize"])["rois"][0]["met"], false);
        assert!(sandbox.warnings(&arguments).contains(expected), "{expected}");
    }
    sandbox.assert_refused(&["render", "second.nii", "-o", "out.png", "--optimize"], "no region");
}

#[test]
fn the_sample_of_a_fused_scene_opens_whole() {
    let volumes = [&anatomy(), &uptake()];
    let sandbox = Sandbox::with_pair(volumes);
    assert_alike("sample", &sandbox.render(SAMPLE, SIZE), &oracle::fusion::render(SAMPLE, volumes, SIZE), 38.0);
    let found = report(&sandbox, SAMPLE, SIZE, &["--optimize"]);
    assert!(bins(&found["visibility"]).len() == 32 && found["rois"][0]["met"] == true, "{found}");
    assert!(optimized_points(&found).iter().map(|point| point.0).eq([-400.0, 800.0]), "it starts from `original`");
    let lesions = sandbox.json(&["lesions", "scene.toml"])["lesions"].take();
    assert!(
        lesions.as_array().unwrap().len() == 1 && crate::support::point(&lesions[0]["center"]).distance(DEEP) < 1.0,
        "{lesions}"
    );
}

#[test]
fn the_lung_mass_meets_each_target_from_a_transfer_function_that_hides_it() {
    let Some(folder) = real_scans() else { return };
    let scene = |target: f64| {
        format!(
            "format = 1\n[[volume]]\npath = '{folder}lung-petct'\npreset = 'ct-soft-tissue'\n[[volume]]\npath = '{folder}lung-petct'\nindex = 1\n\
             [[roi]]\nvolume = 1\nbox = [[55, -10, -445], [100, 35, -400]]\nthreshold = 23\ntarget = {target}"
        )
    };
    let visibility =
        |target, flags: &[&str]| number(&report(&Sandbox::new(), &scene(target), SIZE, flags)["rois"][0]["visibility"]);
    assert!(visibility(0.5, &[]) < 0.05);
    for target in [0.2, 0.5, 0.8] {
        assert!((visibility(target, &["--optimize"]) - target).abs() < 0.02, "{target}");
    }
}
