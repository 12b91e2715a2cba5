//! Liver, spleen, stomach, bowel, and kidneys that are excreting contrast.

use glam::{Quat, Vec3, vec3};

use super::body::{CAVITY, FAT_HU, MUSCLE_HU, spine_y};
use super::chest::{ARTERY_HU, VEIN_HU};
use super::paint::Part;
use super::shape::Shape;

const URINE_HU: f32 = 1300.0;

/// Two domes, the right one higher.
pub fn below_diaphragm() -> Shape {
    let dome = |x: f32, top: f32| Shape::egg(vec3(x, -8.0, top - 130.0), vec3(104.0, 118.0, 130.0));
    dome(-56.0, 30.0).with(dome(58.0, 10.0), 20.0).with(Shape::below(-70.0), 20.0)
}

fn fitted(organ: Shape) -> Shape {
    organ.within(below_diaphragm(), 4.0).within(CAVITY.shape(100.0).grown(-3.0), 4.0)
}

pub fn parts() -> Vec<Part> {
    let right_lobe = Shape::egg(vec3(-72.0, -4.0, -26.0), vec3(72.0, 88.0, 84.0));
    let left_lobe = Shape::egg(vec3(0.0, -46.0, -8.0), vec3(74.0, 38.0, 36.0)).turned(Quat::from_rotation_y(-0.25));
    let liver = right_lobe
        .with(left_lobe, 24.0)
        .without(Shape::egg(vec3(-20.0, 30.0, -112.0), vec3(76.0, 84.0, 68.0)), 16.0)
        .without(Shape::rod(vec3(0.0, 54.0, 40.0), vec3(0.0, 42.0, -80.0), [34.0, 34.0]), 10.0);
    let spleen = Shape::egg(vec3(98.0, 40.0, -32.0), vec3(22.0, 42.0, 50.0)).turned(Quat::from_rotation_z(0.6));
    let stomach = Shape::tube(&[
        [58.0, -2.0, -24.0, 27.0],
        [66.0, -30.0, -58.0, 26.0],
        [34.0, -52.0, -88.0, 19.0],
        [-8.0, -42.0, -84.0, 11.0],
    ]);
    let colon = Shape::tube(&[
        [-86.0, -22.0, -232.0, 21.0],
        [-94.0, -14.0, -170.0, 19.0],
        [-78.0, -42.0, -128.0, 18.0],
        [0.0, -58.0, -142.0, 17.0],
        [82.0, -40.0, -116.0, 16.0],
        [102.0, -4.0, -112.0, 14.0],
        [96.0, -4.0, -180.0, 13.0],
        [70.0, -26.0, -262.0, 13.0],
    ]);
    let portal =
        [[2.0, -22.0, -92.0, 5.5], [-28.0, -16.0, -52.0, 6.0], [-66.0, -6.0, -30.0, 4.5], [-104.0, 10.0, -22.0, 2.5]];
    let mut parts = vec![
        Part::new("liver", 110.0, fitted(liver)),
        Part::new("spleen", 125.0, fitted(spleen)),
        Part::new("stomach", 10.0, stomach).with_rind(75.0, 4.0),
        Part::new("colon", -20.0, colon).with_rind(60.0, 3.0),
        Part::new("portal vein", VEIN_HU, Shape::tube(&portal)),
    ];
    for (side, name) in super::SIDES {
        let psoas = [(22.0, -60.0, 5.0), (34.0, -150.0, 14.0), (54.0, -262.0, 17.0)]
            .map(|(x, z, radius)| [x, spine_y(z).min(34.0), z, radius]);
        parts.push(Part::new("muscle", MUSCLE_HU, Shape::tube(&psoas).on_side(side)));
        parts.extend(urinary_tract(side, name));
    }
    parts
}

fn urinary_tract(side: f32, name: &str) -> Vec<Part> {
    // The liver pushes the right kidney down.
    let center = vec3(66.0, 32.0, if side < 0.0 { -104.0 } else { -86.0 });
    let near = |x: f32, y: f32, z: f32| center + vec3(x, y, z);
    let lean = Quat::from_rotation_y(-0.2) * Quat::from_rotation_z(0.5);
    let bean = Shape::egg(center, vec3(29.0, 22.0, 54.0))
        .turned(lean)
        .without(Shape::egg(near(-25.0, -13.0, -2.0), vec3(15.0, 13.0, 19.0)), 10.0);

    let pelvis = near(-13.0, -7.0, -4.0);
    let calyces = [(-3.0, 1.0, 33.0), (11.0, 7.0, 16.0), (14.0, 2.0, -3.0), (7.0, 11.0, -14.0), (8.0, 2.0, -32.0)];
    let collecting = calyces.iter().fold(Shape::egg(pelvis, vec3(11.0, 8.0, 13.0)), |all, &(x, y, z)| {
        let cup = near(x, y, z);
        let papilla = Shape::ball(cup + (cup - pelvis).normalize() * 6.0, 4.5);
        all.with(Shape::rod(pelvis, cup, [4.0, 3.0]).with(Shape::ball(cup, 6.0), 3.0).without(papilla, 1.5), 4.0)
    });
    let along = |point: Vec3, radius: f32| point.extend(radius).to_array();
    let ureter = Shape::tube(&[
        along(pelvis, 5.5),
        along(near(-25.0, -14.0, -34.0), 3.2),
        [38.0, 6.0, -190.0, 2.8],
        [44.0, -22.0, -268.0, 2.8],
    ]);
    let artery = Shape::tube(&[
        [8.0 * side, 7.0, -86.0, 3.4],
        [28.0, 13.0, center.z + 12.0, 3.0],
        along(near(-12.0, -8.0, 16.0), 2.4),
    ]);
    let parts = [
        ("fat".into(), FAT_HU, bean.clone().grown(4.0)),
        (format!("{name} kidney"), 185.0, bean),
        (format!("{name} renal artery"), ARTERY_HU, artery),
        (format!("{name} ureter"), URINE_HU, ureter),
        (format!("{name} collecting system"), URINE_HU, collecting),
    ];
    parts.into_iter().map(|(name, hu, shape): (String, _, _)| Part::new(name, hu, shape.on_side(side))).collect()
}
