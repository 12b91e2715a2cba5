//! Spine, rib cage, shoulder girdle and the top of the pelvis.

use glam::{Quat, Vec3, vec3};

use super::SIDES;
use super::body::{CAVITY, spine_y};
use super::paint::Part;
use super::shape::Shape;

const T1_HEIGHT: f32 = 215.0;
const THORACIC_PITCH: f32 = 23.0;
const LUMBAR_PITCH: f32 = 33.0;
/// For each rib: how far round from the spine its bone reaches, in degrees, and the height of that end.
const RIB_ENDS: [(f32, f32); 12] = [
    (150.0, 178.0),
    (153.0, 142.0),
    (153.0, 112.0),
    (151.0, 84.0),
    (148.0, 56.0),
    (144.0, 28.0),
    (139.0, -2.0),
    (132.0, -30.0),
    (124.0, -56.0),
    (113.0, -78.0),
    (92.0, -84.0),
    (62.0, -82.0),
];
/// The heights at which the first seven cartilages meet the sternum.
const STERNAL_JOINTS: [f32; 7] = [168.0, 140.0, 114.0, 90.0, 68.0, 48.0, 32.0];
const HUMERAL_HEAD: Vec3 = vec3(170.0, 12.0, 172.0);
const HEAD_RADIUS: f32 = 23.0;
const JOINT_GAP: f32 = 4.5;

fn bone(name: impl Into<String>, shape: Shape) -> Part {
    Part::new(name, 330.0, shape).with_rind(950.0, 2.0)
}

pub fn parts() -> Vec<Part> {
    let mut parts = spine();
    for (side, name) in SIDES {
        parts.extend((0..RIB_ENDS.len()).flat_map(|index| rib(index, side, name)));
        parts.extend(shoulder(side, name));
        parts.push(bone(format!("{name} ilium"), ilium().on_side(side)));
    }
    parts.push(bone("sternum", sternum()));
    parts
}

fn spine() -> Vec<Part> {
    let cervical = (5..=7).map(|n| (format!("C{n}"), T1_HEIGHT + (8 - n) as f32 * 19.0, 19.0));
    let thoracic = (1..=12).map(|n| (format!("T{n}"), T1_HEIGHT - (n - 1) as f32 * THORACIC_PITCH, THORACIC_PITCH));
    let lumbar = (1..=5).map(|n| (format!("L{n}"), -66.0 - (n - 1) as f32 * LUMBAR_PITCH, LUMBAR_PITCH));
    let mut parts = Vec::new();
    for (name, z, pitch) in cervical.chain(thoracic).chain(lumbar) {
        let radius = 12.0 + (280.0 - z) / 55.0;
        parts.push(Part::new("intervertebral disc", 95.0, drum(z - pitch / 2.0, radius - 1.0, 4.0)));
        parts.push(bone(format!("vertebra {name}"), vertebra(z, radius, pitch)));
    }
    let sacrum = Shape::egg(vec3(0.0, 50.0, -250.0), vec3(54.0, 20.0, 34.0)).with(drum(-232.0, 22.0, 13.0), 12.0);
    parts.push(bone("sacrum", sacrum));
    let cord =
        (0..12).map(|index| 280.0 - index as f32 * 34.0).map(|z| [0.0, spine_y(z) + 18.0 + (280.0 - z) / 65.0, z, 4.5]);
    parts.push(Part::new("spinal cord", 35.0, Shape::tube(&cord.collect::<Vec<_>>())));
    parts
}

/// A vertebral body or a disc: a drum with a waist, which follows the curve of the spine.
fn drum(z: f32, radius: f32, half_height: f32) -> Shape {
    let (center, reach) = (vec3(0.0, spine_y(z), z), vec3(radius + 2.0, radius + 2.0, half_height + 6.0));
    let drum = Shape::new(-reach + center, reach + center, move |at| {
        let local = at - center;
        let waist = 2.0 * (1.0 - (local.z / half_height).powi(2)).max(0.0);
        (glam::vec2(local.x, local.y * 1.2).length() - radius + waist).max(local.z.abs() - half_height)
    });
    drum.turned(Quat::from_rotation_x((spine_y(z - 5.0) - spine_y(z + 5.0)) / 10.0))
}

fn vertebra(z: f32, radius: f32, pitch: f32) -> Shape {
    let back = spine_y(z) + radius / 1.2;
    let droop = if pitch == LUMBAR_PITCH { 6.0 } else { 18.0 };
    let spinous = Shape::plate(
        [vec3(0.0, back + 18.0, z + 2.0), vec3(0.0, back + 18.0, z - 6.0), vec3(0.0, back + 36.0, z - droop)],
        3.0,
    );
    let mut shape = drum(z, radius, pitch / 2.0 - 2.8).with(spinous, 0.0);
    for (side, _) in SIDES {
        let arch = Shape::chain(vec![
            [9.0, back - 4.0, z + 2.0, 4.0].into(),
            [12.0, back + 8.0, z + 2.0, 4.0].into(),
            [1.0, back + 18.0, z - 1.0, 3.8].into(),
        ]);
        let transverse =
            Shape::rod(vec3(12.0, back + 8.0, z + 2.0), vec3(radius + 17.0, back + 16.0, z + 3.0), [4.0, 3.4]);
        let facets =
            Shape::rod(vec3(11.0, back + 11.0, z + pitch * 0.4), vec3(10.0, back + 14.0, z - pitch * 0.4), [3.2, 3.2]);
        shape = shape.with(arch.with(transverse, 2.0).with(facets, 2.0).on_side(side), 3.0);
    }
    shape
}

fn rib_point(index: usize, share: f32) -> Vec3 {
    const FIRST_ANGLE: f32 = 24.0;
    let (angle, end) = RIB_ENDS[index];
    let start = T1_HEIGHT - index as f32 * THORACIC_PITCH + 5.0;
    CAVITY.wall(start + (end - start) * share.powf(1.15), FIRST_ANGLE + (angle - FIRST_ANGLE) * share, 4.5)
}

fn rib(index: usize, side: f32, side_name: &str) -> Vec<Part> {
    const PIECES: usize = 14;
    let neck = rib_point(index, 0.0);
    let head = vec3(14.0 + index as f32 * 0.4, spine_y(neck.z) + 8.0, neck.z + 1.0);
    let path = std::iter::once(head).chain((0..=PIECES).map(|piece| rib_point(index, piece as f32 / PIECES as f32)));
    let core = Shape::chain(path.map(|point| point.extend(3.5)).collect());
    // Swept up and down, since a rib is taller than it is thick.
    let blade = Shape::new(core.low - 3.0, core.high + 3.0, move |at| {
        core.distance(at + Vec3::Z * 2.2).min(core.distance(at - Vec3::Z * 2.2))
    });
    let mut parts =
        vec![Part::new(format!("{side_name} rib {}", index + 1), 450.0, blade.on_side(side)).with_rind(900.0, 2.0)];
    if index < 10 {
        let end = rib_point(index, 1.0);
        let (angle, z) = match STERNAL_JOINTS.get(index) {
            Some(&z) => (173.0, z),
            None => (RIB_ENDS[index - 1].0 + 11.0, RIB_ENDS[index - 1].1 + 3.0),
        };
        let bend = CAVITY.wall(end.z + (z - end.z) * 0.2, (RIB_ENDS[index].0 + angle) / 2.0, 4.5);
        let points = [end, bend, CAVITY.wall(z, angle, 4.5)].map(|point| point.extend(4.4).to_array());
        parts.insert(0, Part::new("costal cartilage", 190.0, Shape::tube(&points).on_side(side)));
    }
    parts
}

fn sternum() -> Shape {
    let half_widths =
        [(174.0, 17.0), (160.0, 19.0), (140.0, 8.0), (114.0, 9.0), (88.0, 11.0), (62.0, 12.0), (36.0, 7.0), (8.0, 0.5)];
    let edges =
        half_widths.map(|(z, half_width)| [-half_width, half_width].map(|x| CAVITY.wall(z, 180.0, 5.0).with_x(x)));
    let plates = edges.windows(2).flat_map(|pair| {
        let ([a, b], [c, d]) = (pair[0], pair[1]);
        [Shape::plate([a, b, c], 4.5), Shape::plate([b, d, c], 4.5)]
    });
    plates.reduce(|all, plate| all.with(plate, 0.0)).unwrap_or_else(|| Shape::ball(Vec3::ZERO, 0.0))
}

fn shoulder(side: f32, name: &str) -> Vec<Part> {
    let head = Shape::ball(HUMERAL_HEAD, HEAD_RADIUS);
    let shaft = Shape::tube(&[[179.0, 12.0, 160.0, 16.0], [187.0, 13.0, 118.0, 11.5], [197.0, 16.0, 52.0, 10.5]]);
    let humerus = head.clone().with(shaft, 6.0).with(Shape::ball(HUMERAL_HEAD + vec3(13.0, -3.0, 2.0), 13.0), 3.0);

    let socket = HUMERAL_HEAD + vec3(-0.87, 0.5, 0.0) * (HEAD_RADIUS + 5.0);
    let (neck, upper, lower) = (socket + vec3(-13.0, 12.0, -2.0), vec3(66.0, 80.0, 188.0), vec3(88.0, 97.0, 62.0));
    let root = vec3(62.0, 91.0, 160.0);
    let scapula = Shape::plate([neck, upper, root], 2.2)
        .with(Shape::plate([neck, root, lower], 2.2), 0.0)
        .with(Shape::rod(neck, lower, [7.0, 3.5]), 4.0)
        .with(Shape::egg(socket, vec3(13.0, 19.0, 25.0)).turned(Quat::from_rotation_z(-0.52)), 10.0)
        .with(
            Shape::tube(&[
                [64.0, 92.0, 161.0, 3.0],
                [115.0, 72.0, 182.0, 5.5],
                [158.0, 42.0, 200.0, 6.0],
                [166.0, 16.0, 206.0, 5.0],
            ]),
            5.0,
        )
        .with(Shape::tube(&[[136.0, 28.0, 186.0, 6.0], [134.0, 4.0, 190.0, 5.0], [142.0, -14.0, 182.0, 4.0]]), 4.0)
        .without(head.clone().grown(JOINT_GAP), 1.5);
    let clavicle = Shape::tube(&[
        [19.0, -42.0, 183.0, 8.5],
        [58.0, -37.0, 190.0, 6.0],
        [108.0, -4.0, 202.0, 5.5],
        [154.0, 8.0, 208.0, 5.5],
    ]);

    // The right joint holds contrast, as after an arthrogram, so that its gap is brighter than its bones.
    let fluid_hu = if side < 0.0 { 1900.0 } else { 25.0 };
    let joint = head.grown(JOINT_GAP + 0.5).within(Shape::ball(socket, 29.0), 2.0);
    vec![
        Part::new(format!("{name} shoulder joint"), fluid_hu, joint.on_side(side)),
        bone(format!("{name} humerus"), humerus.on_side(side)),
        bone(format!("{name} scapula"), scapula.on_side(side)),
        bone(format!("{name} clavicle"), clavicle.on_side(side)),
    ]
}

fn ilium() -> Shape {
    let crest = [
        [42.0, 66.0, -226.0, 7.0],
        [78.0, 56.0, -192.0, 6.0],
        [120.0, 16.0, -186.0, 6.0],
        [130.0, -24.0, -204.0, 6.0],
        [120.0, -52.0, -236.0, 6.0],
    ];
    let points: Vec<Vec3> = (0..=8).map(|index| super::shape::spline(&crest, index as f32 / 2.0).truncate()).collect();
    let fan = points.windows(2).map(|pair| Shape::plate([pair[0], pair[1], vec3(72.0, 8.0, -290.0)], 3.5));
    fan.fold(Shape::tube(&crest), |wing, plate| wing.with(plate, 1.0))
}
