//! Lungs with their airways and vessels, the heart and the great vessels.

use glam::{Quat, Vec3, vec3};

use super::abdomen::below_diaphragm;
use super::body::{CAVITY, spine_y};
use super::paint::Part;
use super::shape::{Shape, noise};

pub const ARTERY_HU: f32 = 310.0;
pub const VEIN_HU: f32 = 170.0;
const RIGHT_HEART_HU: f32 = 250.0;
const CARINA: Vec3 = vec3(-2.0, 14.0, 128.0);

pub fn parts() -> Vec<Part> {
    let mut parts = Vec::new();
    let mut lumens = Vec::new();
    for (side, name) in super::SIDES {
        let lung = lung(side);
        let hilum = vec3(42.0 * side, 20.0, if side < 0.0 { 104.0 } else { 108.0 });
        parts.push(Part::new(format!("{name} lung"), -850.0, lung.clone()));
        let targets = points_inside(&lung);
        for (vessel, offset) in
            [("pulmonary artery", vec3(0.0, -10.0, 5.0)), ("pulmonary vein", vec3(0.0, -2.0, -22.0))]
        {
            let branches = tree(hilum + offset, 7.0, targets.iter().map(|&at| at + offset * 0.25).collect());
            parts.extend(branches.into_iter().map(|branch| Part::new(vessel, 230.0, branch)));
        }
        let bronchi = tree(hilum, 5.5, targets.into_iter().step_by(4).collect());
        lumens.extend(
            bronchi
                .into_iter()
                .chain([Shape::rod(CARINA, hilum, [7.0, 5.5])])
                .map(|lumen| (format!("{name} bronchi"), lumen)),
        );
    }
    parts.extend(heart());
    parts.extend(great_vessels());
    lumens.push((
        "trachea".into(),
        Shape::tube(&[[0.0, -14.0, 285.0, 8.5], [0.0, -4.0, 200.0, 9.0], CARINA.extend(8.5).to_array()]),
    ));
    // All walls go first, so that none closes a branch that opens from it.
    parts.extend(lumens.iter().map(|(name, lumen)| Part::new(name, 20.0, lumen.clone().grown(1.8))));
    parts.extend(lumens.into_iter().map(|(name, lumen)| Part::new(name, -1000.0, lumen)));
    parts
}

fn lung(side: f32) -> Shape {
    let half = Shape::egg(vec3(78.0, 10.0, 40.0), vec3(72.0, 170.0, 215.0))
        .with(Shape::egg(vec3(125.0, 5.0, 20.0), vec3(60.0, 120.0, 140.0)), 10.0);
    let column = Shape::tube(&[220.0, 140.0, 60.0, -60.0].map(|z| [4.0, spine_y(z) + 4.0, z, 30.0]));
    let mediastinum = Shape::egg(vec3(2.0, -4.0, 130.0), vec3(36.0, 52.0, 95.0));
    half.with(Shape::egg(vec3(44.0, 20.0, 170.0), vec3(36.0, 50.0, 46.0)), 14.0)
        .on_side(side)
        .within(CAVITY.shape(216.0).grown(-1.5), 6.0)
        .without(below_diaphragm().grown(3.0), 6.0)
        .without(column, 14.0)
        .without(mediastinum, 14.0)
        .without(heart_outline().grown(2.0), 8.0)
        .without(aorta().grown(2.0), 6.0)
}

fn points_inside(lung: &Shape) -> Vec<Vec3> {
    let scattered = (0..4000).map(|index| {
        let share = vec3(noise(3 * index), noise(3 * index + 1), noise(3 * index + 2)) / 2.0 + 0.5;
        lung.low + (lung.high - lung.low) * share
    });
    scattered.filter(|&at| lung.distance(at) < -6.0).take(260).collect()
}

/// Grows branches that fill a volume: each heads for the middle of its targets, then halves them.
fn tree(root: Vec3, radius: f32, mut targets: Vec<Vec3>) -> Vec<Shape> {
    if targets.len() < 2 {
        return Vec::new();
    }
    let extent = targets.iter().fold(Vec3::MIN, |a, &b| a.max(b)) - targets.iter().fold(Vec3::MAX, |a, &b| a.min(b));
    let axis = extent.max_position();
    targets.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
    let other_half = targets.split_off(targets.len() / 2);
    let grow = |half: Vec<Vec3>| {
        let middle = half.iter().sum::<Vec3>() / half.len() as f32;
        let (fork, thinner) = (root.lerp(middle, if half.len() == 1 { 1.0 } else { 0.5 }), radius * 0.76);
        std::iter::once(Shape::rod(root, fork, [radius * 0.85, thinner])).chain(tree(fork, thinner, half))
    };
    [targets, other_half].into_iter().flat_map(grow).collect()
}

/// An egg whose x axis points at the apex of the heart: to the left, forward and down.
fn toward_apex(center: Vec3, radii: Vec3) -> Shape {
    Shape::egg(center, radii).turned(Quat::from_rotation_arc(Vec3::X, vec3(0.7, -0.55, -0.42).normalize()))
}

fn left_ventricle() -> Shape {
    toward_apex(vec3(42.0, -28.0, 48.0), vec3(41.0, 21.0, 21.0))
}

fn right_ventricle() -> Shape {
    let outflow = Shape::rod(vec3(10.0, -50.0, 52.0), vec3(18.0, -42.0, 92.0), [17.0, 12.0]);
    toward_apex(vec3(12.0, -48.0, 42.0), vec3(36.0, 24.0, 25.0))
        .with(outflow, 8.0)
        .without(left_ventricle().grown(9.0), 4.0)
}

fn left_atrium() -> Shape {
    Shape::egg(vec3(8.0, 8.0, 80.0), vec3(29.0, 17.0, 19.0))
}

fn right_atrium() -> Shape {
    Shape::egg(vec3(-28.0, -20.0, 58.0), vec3(19.0, 21.0, 28.0))
}

fn heart_outline() -> Shape {
    let ventricles = left_ventricle().grown(10.0).with(right_ventricle().grown(4.0), 8.0);
    ventricles.with(left_atrium().grown(3.0), 10.0).with(right_atrium().grown(3.0), 10.0)
}

fn heart() -> Vec<Part> {
    let mitral = Shape::rod(vec3(14.0, 2.0, 74.0), vec3(28.0, -16.0, 57.0), [11.0, 12.0]);
    let tricuspid = Shape::rod(vec3(-22.0, -26.0, 52.0), vec3(-4.0, -42.0, 46.0), [12.0, 13.0]);
    let left_coronary =
        [[6.0, -18.0, 88.0, 2.6], [36.0, -22.0, 92.0, 2.4], [52.0, -52.0, 70.0, 2.2], [64.0, -68.0, 38.0, 1.8]];
    let right_coronary =
        [[-6.0, -32.0, 86.0, 2.4], [-18.0, -52.0, 72.0, 2.2], [-26.0, -50.0, 40.0, 2.0], [-10.0, -30.0, 20.0, 1.8]];
    vec![
        Part::new("heart muscle", 105.0, heart_outline()),
        Part::new("right atrium", RIGHT_HEART_HU, right_atrium()),
        Part::new("right ventricle", RIGHT_HEART_HU, right_ventricle().with(tricuspid, 3.0)),
        Part::new("left atrium", ARTERY_HU, left_atrium()),
        Part::new("left ventricle", ARTERY_HU, left_ventricle().with(mitral, 3.0)),
        Part::new("coronary artery", ARTERY_HU, Shape::tube(&left_coronary)),
        Part::new("coronary artery", ARTERY_HU, Shape::tube(&right_coronary)),
    ]
}

fn aorta() -> Shape {
    Shape::tube(&[
        [20.0, -22.0, 64.0, 10.0],
        [0.0, -22.0, 88.0, 15.0],
        [-10.0, -24.0, 124.0, 14.5],
        [4.0, -12.0, 156.0, 13.5],
        [22.0, 20.0, 160.0, 12.5],
        [28.0, 42.0, 124.0, 12.0],
        [24.0, 40.0, 50.0, 11.5],
        [12.0, 22.0, -30.0, 10.5],
        [8.0, 5.0, -100.0, 9.5],
        [4.0, -3.0, -168.0, 8.5],
    ])
}

fn great_vessels() -> Vec<Part> {
    let vessel = |name: &str, hu, points: &[[f32; 4]]| Part::new(name, hu, Shape::tube(points));
    let mut parts = vec![
        vessel(
            "superior vena cava",
            RIGHT_HEART_HU,
            &[[-28.0, -16.0, 78.0, 10.0], [-31.0, -12.0, 130.0, 9.0], [-28.0, -14.0, 178.0, 8.0]],
        ),
        vessel(
            "inferior vena cava",
            VEIN_HU,
            &[
                [-26.0, -10.0, 40.0, 11.0],
                [-26.0, 10.0, -20.0, 11.0],
                [-22.0, 6.0, -100.0, 10.5],
                [-16.0, 0.0, -190.0, 9.5],
            ],
        ),
        vessel(
            "pulmonary artery",
            RIGHT_HEART_HU,
            &[
                [18.0, -42.0, 92.0, 12.0],
                [23.0, -24.0, 116.0, 12.5],
                [26.0, -2.0, 122.0, 10.5],
                [42.0, 10.0, 113.0, 7.0],
            ],
        ),
        vessel(
            "pulmonary artery",
            RIGHT_HEART_HU,
            &[[22.0, -12.0, 118.0, 10.0], [-8.0, 0.0, 112.0, 9.0], [-42.0, 10.0, 109.0, 7.0]],
        ),
        vessel(
            "pulmonary vein",
            ARTERY_HU,
            &[[-42.0, 18.0, 82.0, 6.5], [4.0, 10.0, 81.0, 8.0], [42.0, 18.0, 86.0, 6.5]],
        ),
        Part::new("aorta", ARTERY_HU, aorta()),
        vessel(
            "brachiocephalic artery",
            ARTERY_HU,
            &[[-3.0, -18.0, 156.0, 6.5], [-14.0, -18.0, 180.0, 6.0], [-22.0, -12.0, 198.0, 5.5]],
        ),
        vessel(
            "right carotid artery",
            ARTERY_HU,
            &[[-22.0, -12.0, 198.0, 4.0], [-23.0, -9.0, 235.0, 3.7], [-25.0, -8.0, 285.0, 3.7]],
        ),
        vessel(
            "left carotid artery",
            ARTERY_HU,
            &[[8.0, -9.0, 162.0, 4.4], [20.0, -10.0, 212.0, 3.7], [25.0, -8.0, 285.0, 3.7]],
        ),
    ];
    for (side, name) in super::SIDES {
        let start = if side < 0.0 { [22.0, -12.0, 198.0, 4.5] } else { [17.0, 6.0, 166.0, 5.0] };
        let path = [
            start,
            [42.0, -2.0, 207.0, 4.4],
            [92.0, -2.0, 188.0, 4.0],
            [146.0, -2.0, 140.0, 3.5],
            [178.0, 4.0, 66.0, 3.0],
        ];
        parts.push(Part::new(format!("{name} subclavian artery"), ARTERY_HU, Shape::tube(&path).on_side(side)));
        let path = [[4.0 * side, -3.0, -168.0, 6.5], [24.0, -4.0, -208.0, 5.8], [48.0, -10.0, -268.0, 5.2]];
        parts.push(Part::new(format!("{name} iliac artery"), ARTERY_HU, Shape::tube(&path).on_side(side)));
    }
    parts
}
