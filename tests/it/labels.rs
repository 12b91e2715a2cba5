//! Label maps of each format land on the scan's voxels, and are drawn as they ask.

use dicom_core::{DataElement, PrimitiveValue, VR};
use dicom_dictionary_std::{tags, uids};
use glam::{Affine3A, Quat, UVec2, UVec3, Vec3, vec3};
use serde_json::{Value, json};

use crate::oracle::Volume;
use crate::support::dicom::{AXIAL, Image, Plane, heights};
use crate::support::packing::{enhanced, item};
use crate::support::scenes::{BLUE, GREEN, RED, SceneText, WHITE};
use crate::support::{Sandbox, assert_alike, color_around, pixels_of};

const SIZE: UVec2 = UVec2::splat(128);
const MIDDLE: UVec2 = UVec2::splat(64);
/// Two boxes that overlap, as their least and greatest corners.
const BOXES: [[Vec3; 2]; 2] = [[vec3(1.5, 2.5, 1.0), vec3(8.5, 6.5, 7.0)], [vec3(6.5, 4.5, 3.0), vec3(10.5, 8.5, 5.0)]];

fn is_in([low, high]: [Vec3; 2], at: Vec3) -> bool {
    at.cmpgt(low).all() && at.cmplt(high).all()
}

fn in_frame(image: Image) -> Image {
    image.text(tags::FRAME_OF_REFERENCE_UID, VR::UI, "2.25.5")
}

fn with_ct() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write_series(
        "ct",
        AXIAL.series(heights(&[0.0, 2.0, 4.0, 6.0, 8.0]), |at| at.x as i32).into_iter().map(in_frame),
    );
    sandbox
}

/// On pixels of its own, mirrored, whose frames do not start on whole bytes.
pub fn segmentation() -> Image {
    let plane = Plane { size: UVec2::new(11, 9), x_step: Vec3::NEG_X, y_step: Vec3::Y };
    let frames = [(1, 6.0), (1, 2.0), (1, 4.0), (2, 4.0)].map(|(segment, z)| {
        let image = plane.image(50, vec3(11.0, 0.0, z), |at| is_in(BOXES[segment as usize - 1], at).into());
        in_frame(image).short(tags::REFERENCED_SEGMENT_NUMBER, segment)
    });
    let image = enhanced(&frames);
    let bits: Vec<u8> = image.object.element(tags::PIXEL_DATA).unwrap().to_multi_int().unwrap();
    let bytes = bits.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit));
    let mut red = item().short(tags::SEGMENT_NUMBER, 1).text(tags::SEGMENT_LABEL, VR::LO, "Läsion");
    red.object.put(DataElement::new(
        tags::RECOMMENDED_DISPLAY_CIE_LAB_VALUE,
        VR::US,
        PrimitiveValue::from([34891_u16, 53480, 50167]),
    ));
    image
        .text(tags::SPECIFIC_CHARACTER_SET, VR::CS, "ISO_IR 192")
        .text(tags::MODALITY, VR::CS, "SEG")
        .short(tags::BITS_ALLOCATED, 1)
        .sequence(
            tags::SEGMENT_SEQUENCE,
            [red, item().short(tags::SEGMENT_NUMBER, 2).text(tags::SEGMENT_LABEL, VR::LO, "Node")],
        )
        .pixels(VR::OB, PrimitiveValue::U8(bytes.collect()))
}

/// Each structure is a name and its contours.
fn structure_set(structures: &[(&str, Vec<Vec<Vec3>>)]) -> Image {
    let contour = |points: &Vec<Vec3>| {
        let numbers: Vec<_> = points.iter().flat_map(Vec3::to_array).map(|number| format!("{number:.3}")).collect();
        item().text(tags::CONTOUR_GEOMETRIC_TYPE, VR::CS, "CLOSED_PLANAR").text(
            tags::CONTOUR_DATA,
            VR::DS,
            &numbers.join("\\"),
        )
    };
    let numbered = || structures.iter().zip(["1", "2"]);
    let names = numbered().map(|((name, _), number)| {
        item().text(tags::ROI_NUMBER, VR::IS, number).text(tags::ROI_NAME, VR::LO, name).text(
            tags::REFERENCED_FRAME_OF_REFERENCE_UID,
            VR::UI,
            "2.25.5",
        )
    });
    let contours = numbered().map(|((_, contours), number)| {
        let structure =
            item().text(tags::REFERENCED_ROI_NUMBER, VR::IS, number).text(tags::ROI_DISPLAY_COLOR, VR::IS, "255\\0\\0");
        structure.sequence(tags::CONTOUR_SEQUENCE, contours.iter().map(contour))
    });
    item()
        .text(tags::SPECIFIC_CHARACTER_SET, VR::CS, "ISO_IR 100")
        .text(tags::SOP_CLASS_UID, VR::UI, uids::RT_STRUCTURE_SET_STORAGE)
        .text(tags::SOP_INSTANCE_UID, VR::UI, "2.25.60")
        .text(tags::MODALITY, VR::CS, "RTSTRUCT")
        .sequence(tags::STRUCTURE_SET_ROI_SEQUENCE, names)
        .sequence(tags::ROI_CONTOUR_SEQUENCE, contours)
}

fn rectangle([low, high]: [Vec3; 2], z: f32) -> Vec<Vec3> {
    vec![low.with_z(z), vec3(high.x, low.y, z), high.with_z(z), vec3(low.x, high.y, z)]
}

pub fn contours() -> Image {
    structure_set(&[
        ("Läsion", [2.0, 6.0, 4.0].map(|z| rectangle(BOXES[0], z)).into()),
        ("Node", vec![rectangle(BOXES[1], 4.0)]),
    ])
}

/// In RAS, with a layer for each of the two.
pub fn slicer_segmentation() -> Vec<u8> {
    let header = "NRRD0004\ntype: unsigned char\ndimension: 4\nspace: right-anterior-superior\nsizes: 2 12 10 5\n\
                  space directions: none (-1,0,0) (0,-1,0) (0,0,2)\nkinds: list domain domain domain\nencoding: raw\n\
                  space origin: (0,0,0)\nSegment0_Color:=1 0 0\nSegment0_LabelValue:=1\nSegment0_Layer:=0\n\
                  Segment0_Name:=Läsion\nSegment1_LabelValue:=1\nSegment1_Layer:=1\nSegment1_Name:=Node\n\n";
    let grid = Volume::sampled(UVec3::new(12, 10, 5), Affine3A::from_scale(vec3(1.0, 1.0, 2.0)), |_| 0.0);
    header.bytes().chain(grid.positions().flat_map(|at| BOXES.map(|own| u8::from(is_in(own, at))))).collect()
}

/// Their facts, and each voxel's number.
fn measured(sandbox: &Sandbox, scan: &str, labels: &str) -> (Value, Volume) {
    let facts = sandbox.json(&["labels", scan, "--labels", labels, "-o", "out.nii"])["labels"].take();
    (facts, Volume::read_nifti(&sandbox.path("out.nii")))
}

#[track_caller]
fn assert_is_the_boxes(volume: &Volume) {
    for (at, &number) in volume.positions().zip(&volume.values) {
        assert_eq!(
            number,
            BOXES.iter().rposition(|&own| is_in(own, at)).map_or(0.0, |index| index as f32 + 1.0),
            "at {at}"
        );
    }
}

#[test]
fn seg_rtstruct_and_seg_nrrd_give_the_same_named_and_overlapping_labels() {
    let sandbox = with_ct();
    for bytes in [segmentation().bytes(), contours().bytes(), slicer_segmentation()] {
        sandbox.write("labels", bytes);
        let (facts, volume) = measured(&sandbox, "ct", "labels");
        assert_is_the_boxes(&volume);
        let found = [0, 1].map(|index| ["name", "voxels", "max"].map(|key| &facts[index][key]));
        assert_eq!(json!(found), json!([["Läsion", 84, 8.0], ["Node", 16, 10.0]]));
        assert!(serde_json::from_value::<Vec3>(facts[0]["color"].clone()).unwrap().distance(RED) < 0.02, "{facts}");
        sandbox.assert_refused(&["info", "labels"], "it is a label map");
    }
}

#[test]
fn a_nifti_mask_on_any_grid_lands_in_place() {
    let (sandbox, mut random) = (with_ct(), fastrand::Rng::with_seed(3));
    for _ in 0..6 {
        let rotation = Quat::from_scaled_axis(Vec3::from([(); 3].map(|()| random.f32() * 6.0)));
        let scale = vec3(0.4, 0.3, if random.bool() { 0.4 } else { -0.4 });
        let placement = Affine3A::from_scale_rotation_translation(scale, rotation, Vec3::splat(5.0))
            * Affine3A::from_translation(Vec3::splat(-30.0));
        let value = |at| BOXES.iter().rposition(|&own| is_in(own, at)).map_or(0.0, |index| [7.0, 300.0][index]);
        sandbox.write("mask.nii", Volume::sampled(UVec3::splat(60), placement, value).to_nifti());
        let (facts, volume) = measured(&sandbox, "ct", "mask.nii");
        assert_is_the_boxes(&volume);
        assert_eq!(facts[1]["name"], "Label 300");
    }
}

#[test]
fn contours_keep_their_holes_and_gaps_on_a_scan_of_another_direction() {
    let hole = [vec3(3.5, 3.5, 0.0), vec3(5.5, 5.5, 9.0)];
    let contours = [0.0, 2.0, 4.0, 12.0].into_iter().flat_map(|z| [rectangle(BOXES[0], z), rectangle(hole, z)]);
    let sagittal = Affine3A::from_cols(Vec3::Y.into(), Vec3::Z.into(), Vec3::X.into(), vec3(0.0, 0.0, -2.5).into());
    let sandbox = Sandbox::with(&Volume::sampled(UVec3::splat(18), sagittal, |at| at.x));
    sandbox.write("ring", structure_set(&[("Ring", contours.collect())]).bytes());
    let (_, volume) = measured(&sandbox, "scan.nii", "ring");
    for (at, &number) in volume.positions().zip(&volume.values) {
        let is_in_ring = is_in(BOXES[0], at.with_z(2.0)) && !is_in(hole, at.with_z(2.0));
        assert_eq!(
            number == 1.0,
            is_in_ring && ((-1.0..5.0).contains(&at.z) || (11.0..13.0).contains(&at.z)),
            "at {at}"
        );
    }
}

#[test]
fn labels_beside_their_scan_open_with_it_and_others_are_refused() {
    let sandbox = with_ct();
    sandbox.write("ct/structures", contours().bytes());
    assert_eq!(sandbox.json(&["labels", "ct"])["labels"][1]["name"], "Node");
    assert_eq!(sandbox.json(&["info", "ct"])["label_maps"][0]["kind"], "Contours");

    let volume = |value: fn(Vec3) -> f32| Volume::centered(UVec3::splat(9), Vec3::ONE, value).to_nifti();
    for (bytes, cause) in [
        (segmentation().text(tags::FRAME_OF_REFERENCE_UID, VR::UI, "2.25.6").bytes(), "different frames of reference"),
        (volume(|at| at.length() / 3.0), "not all whole numbers"),
        (volume(|at| 400.0 + at.dot(vec3(1.0, 9.0, 81.0))), "more than 255 labels"),
        (volume(|_| 0.0), "nothing in it is labelled"),
        (volume(|at| f32::from(at.x < -2.0)), "none of them covers a voxel"),
        (sandbox.read("ct/0"), "neither a SEG nor an RTSTRUCT"),
    ] {
        sandbox.write("bad", bytes);
        sandbox.assert_refused(&["labels", "ct", "--labels", "bad"], cause);
    }
    sandbox.write("mask.nii", volume(|_| 1.0));
    sandbox.assert_refused(&["labels", "ct", "--labels", "mask.nii", "-o", "mask.nii"], "is the input");
    let scene = "format = 1\n[[volume]]\npath = 'ct'\n[[labels]]\npath = 'mask.nii'\n";
    sandbox.assert_scene_refused(&format!("{scene}label = [{{ id = 4 }}]"), "mask.nii has no label 4");
    sandbox.assert_scene_refused(&format!("{scene}label = [{{ id = 1, opacity = 2 }}]"), "opacity must be between");
    sandbox.assert_scene_refused(&format!("{scene}[peel]\nlabel = 'liver'"), "no label has that name");
}

/// A wall in front of y = -20. Label 1 is a ball of 15 mm about the origin, and label 2 one of 6 mm in it.
pub fn wall_and_balls() -> Sandbox {
    let volume = |value: fn(Vec3) -> f32| Volume::centered(UVec3::splat(61), Vec3::ONE, value);
    let sandbox = Sandbox::with(&volume(|at| if at.y < -20.0 { 100.0 } else { 0.0 }));
    sandbox.write("mask.nii", volume(|at| f32::from(at.length() < 15.0) + f32::from(at.length() < 6.0)).to_nifti());
    sandbox
}

/// The wall is blue. Without shading, a label keeps its own colour.
fn scene(wall_opacity: f32, through: f32, outer: &str) -> SceneText {
    let labels = format!("[{{ id = 1, color = [1, 0, 0], {outer} }}, {{ id = 2, color = [0, 1, 0], opacity = 1 }}]");
    SceneText::of(&[(49.0, BLUE, 0.0), (51.0, BLUE, wall_opacity)])
        .and(&format!("labels_through = {through:?}\n[[labels]]\npath = 'mask.nii'\nlabel = {labels}"))
}

#[track_caller]
fn assert_colors(sandbox: &Sandbox, scene: &SceneText, [middle, ring, outside]: [Vec3; 3]) {
    let picture = sandbox.render(&scene.text(), SIZE);
    // There are 1.44 pixels to a millimetre at the origin.
    for (offset, expected) in [(0, middle), (15, ring), (30, outside)] {
        let found = color_around(&picture, MIDDLE + UVec2::X * offset, 2);
        assert!(found.distance(expected) < 0.03, "{found} for {expected}, {offset} pixels out");
    }
}

#[test]
fn a_label_has_its_colour_opacity_and_visibility_at_its_own_depth() {
    let (sandbox, black) = (wall_and_balls(), Vec3::ZERO);
    assert_colors(&sandbox, &scene(0.0, 0.0, "opacity = 1"), [RED, RED, black]);
    assert_colors(&sandbox, &scene(0.0, 0.0, "visible = false"), [GREEN, black, black]);
    assert_colors(&sandbox, &scene(1.0, 0.0, "opacity = 1"), [BLUE; 3]);
    let ghost = RED.lerp(BLUE, 0.6);
    assert_colors(&sandbox, &scene(1.0, 0.4, "opacity = 1"), [ghost, ghost, BLUE]);
    let behind = SceneText { position: Vec3::Y * 200.0, ..scene(1.0, 0.0, "opacity = 0.25") };
    assert_colors(&sandbox, &behind, [RED.lerp(GREEN, 0.75), RED.lerp(BLUE, 0.75), BLUE]);
    assert_colors(
        &sandbox,
        &SceneText { mode: "mip", ..scene(1.0, 0.0, "opacity = 0.5") },
        [RED.lerp(GREEN, 0.5), RED.lerp(BLUE, 0.5), BLUE],
    );
    assert_colors(&sandbox, &SceneText { mode: "isosurface", ..scene(1.0, 0.0, "opacity = 1") }, [BLUE; 3]);

    let area = pixels_of(&sandbox.render(&scene(0.0, 0.0, "opacity = 1").text(), SIZE), RED).len() as f32;
    assert!((area / (std::f32::consts::PI * (15.0 * 1.447_f32).powi(2)) - 1.0).abs() < 0.04, "{area}");
}

#[test]
fn probes_planes_and_the_scalpel_cut_labels_and_a_slice_is_tinted_and_outlined() {
    let sandbox = wall_and_balls();
    assert_colors(&sandbox, &scene(1.0, 0.0, "opacity = 1").probe("radii = [8, 8, 8]; clear = 1"), [GREEN, BLUE, BLUE]);
    let cut = scene(1.0, 0.0, "opacity = 1").and("[[clip]]\npoint = [0, 0, 0]\nnormal = [0, -1, 0]");
    assert_colors(&sandbox, &cut, [GREEN, RED, Vec3::ZERO]);
    let hole = "[[cut]]\neye = [0, -200, 0]\noutline = [[-5, 0, -5], [5, 0, -5], [5, 0, 5], [-5, 0, 5]]";
    assert_colors(&sandbox, &scene(0.0, 0.0, "opacity = 1").and(hole), [Vec3::ZERO, RED, Vec3::ZERO]);
    let slice = scene(1.0, 0.0, "opacity = 0.5").slice("window = [-1, 0]; context = 'none'");
    assert_colors(&sandbox, &slice, [WHITE.lerp(GREEN, 0.4), WHITE.lerp(RED, 0.2), WHITE]);
    let outline = pixels_of(&sandbox.render(&slice.text(), SIZE), RED);
    assert!(outline.iter().filter(|pixel| (pixel.distance(MIDDLE.as_vec2()) / 1.444 - 14.5).abs() < 1.5).count() > 130);
}

#[test]
fn a_label_drives_peeling_whether_it_is_shown_or_not() {
    let sandbox = wall_and_balls();
    let peeled = |outer, keys| scene(1.0, 0.0, outer).peel(&format!("label = 'Label 1'; {keys}"));
    assert_colors(&sandbox, &peeled("opacity = 1", "layer = 1"), [RED, RED, BLUE]);
    assert_colors(&sandbox, &peeled("visible = false", "unpeeled = 'hide'"), [GREEN, Vec3::ZERO, Vec3::ZERO]);
    // The inner ball is a hole in the outer, so only rays through it enter twice.
    assert_colors(&sandbox, &peeled("visible = false", "layer = 2"), [Vec3::ZERO, BLUE, BLUE]);
}

#[test]
fn skipping_changes_no_label_and_the_sample_scene_opens_whole() {
    let sandbox = wall_and_balls();
    let text = include_str!("../samples/scene-format-1-labels.toml");
    let picture = sandbox.render(text, SIZE);
    assert!(color_around(&picture, MIDDLE, 3).y > 0.4);
    assert_alike("labels", &picture, &sandbox.render(&text.replace("skipping = true", "skipping = false"), SIZE), 50.0);
}

#[test]
fn labels_on_sparse_or_uneven_slices_are_unbroken() {
    let even: Vec<f32> = (0..13_u8).map(f32::from).collect();
    let uneven = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 9.0, 12.0];
    for (scanned, drawn) in [(&even[..], &[0.0, 3.0, 6.0, 9.0, 12.0][..]), (&uneven, &uneven)] {
        let sandbox = Sandbox::new();
        sandbox.write_series("ct", AXIAL.series(heights(scanned), |_| 0).into_iter().map(in_frame));
        sandbox
            .write("bar", structure_set(&[("Bar", drawn.iter().map(|&z| rectangle(BOXES[0], z)).collect())]).bytes());
        assert_eq!(measured(&sandbox, "ct", "bar").0[0]["voxels"], 7 * 4 * 13);
    }
}
