//! The outline of the torso: skin, fat and muscle, and the cavity that the ribs enclose.

use glam::{Vec2, Vec3, vec3};

use super::paint::Part;
use super::shape::{Shape, spline};

pub const FAT_HU: f32 = -95.0;
pub const MUSCLE_HU: f32 = 48.0;

/// Cross-sections from the top down, each as height, half width, front y and back y.
pub struct Column(&'static [[f32; 4]]);

const TRUNK: Column = Column(&[
    [260.0, 70.0, -10.0, 74.0],
    [215.0, 128.0, -34.0, 92.0],
    [170.0, 156.0, -66.0, 106.0],
    [120.0, 160.0, -92.0, 115.0],
    [60.0, 158.0, -107.0, 117.0],
    [0.0, 157.0, -108.0, 113.0],
    [-60.0, 153.0, -105.0, 105.0],
    [-120.0, 143.0, -101.0, 96.0],
    [-180.0, 150.0, -101.0, 94.0],
    [-270.0, 170.0, -95.0, 106.0],
]);

pub const CAVITY: Column = Column(&[
    [240.0, 26.0, 2.0, 40.0],
    [205.0, 58.0, -20.0, 54.0],
    [170.0, 90.0, -42.0, 70.0],
    [120.0, 114.0, -67.0, 83.0],
    [60.0, 127.0, -83.0, 89.0],
    [0.0, 132.0, -86.0, 87.0],
    [-60.0, 129.0, -84.0, 77.0],
    [-120.0, 119.0, -80.0, 60.0],
    [-180.0, 117.0, -78.0, 50.0],
    [-270.0, 120.0, -72.0, 52.0],
]);

impl Column {
    /// The y of the section's middle, and its half width and half depth.
    fn section(&self, z: f32) -> (f32, Vec2) {
        let index = self.0.partition_point(|row| row[0] > z).clamp(1, self.0.len() - 1) - 1;
        let share = (self.0[index][0] - z) / (self.0[index][0] - self.0[index + 1][0]);
        let [_, half_width, front, back] = spline(self.0, index as f32 + share).to_array();
        ((front + back) / 2.0, Vec2::new(half_width, (back - front) / 2.0))
    }

    /// The point `margin` outside the wall, `degrees` round from the back by way of the patient's left.
    pub fn wall(&self, z: f32, degrees: f32, margin: f32) -> Vec3 {
        let (middle, radii) = self.section(z);
        let heading = Vec2::from(degrees.to_radians().sin_cos());
        (heading / squarish_length(heading) * (radii + margin) + Vec2::Y * middle).extend(z)
    }

    pub fn shape(&self, top: f32) -> Shape {
        const BOTTOM: f32 = -270.0;
        let sections: Vec<_> = (0..1200).map(|index| self.section(BOTTOM + index as f32 / 2.0)).collect();
        let column = Shape::new(vec3(-175.0, -115.0, BOTTOM), vec3(175.0, 125.0, top), move |at| {
            let height = ((at.z - BOTTOM) * 2.0).clamp(0.0, 1198.0);
            let (below, above) = (sections[height as usize], sections[height as usize + 1]);
            let middle = below.0 + (above.0 - below.0) * height.fract();
            let radii = below.1.lerp(above.1, height.fract());
            (squarish_length((at.truncate() - Vec2::Y * middle) / radii) - 1.0) * radii.min_element()
        });
        column.within(Shape::below(top), 24.0)
    }
}

/// A norm whose circles are a little square, as sections of a torso are.
fn squarish_length(v: Vec2) -> f32 {
    0.65 * v.length() + 0.35 * (v * v).length().sqrt()
}

/// The y of the middle of the vertebral bodies: back in the chest, forward in the loins.
pub fn spine_y(z: f32) -> f32 {
    const CURVE: [[f32; 4]; 8] =
        [[18.0; 4], [32.0; 4], [52.0; 4], [58.0; 4], [52.0; 4], [37.0; 4], [27.0; 4], [40.0; 4]];
    spline(&CURVE, (280.0 - z) / 76.0).x
}

pub fn parts() -> Vec<Part> {
    let neck = Shape::rod(vec3(0.0, 24.0, 200.0), vec3(0.0, 8.0, 300.0), [56.0, 50.0]);
    let mut outline = TRUNK.shape(226.0).with(neck, 22.0);
    for (side, _) in super::SIDES {
        let slope = Shape::rod(vec3(30.0, 42.0, 222.0), vec3(160.0, 18.0, 190.0), [30.0, 26.0]);
        let arm = Shape::rod(vec3(174.0, 12.0, 170.0), vec3(199.0, 16.0, 62.0), [47.0, 35.0]);
        let pectoral = Shape::egg(vec3(70.0, -58.0, 112.0), vec3(74.0, 33.0, 56.0));
        outline = outline.with(slope.with(arm, 16.0).on_side(side), 12.0).with(pectoral.on_side(side), 18.0);
    }
    let furrow = Shape::tube(&[
        [0.0, 112.0, 190.0, 10.0],
        [0.0, 123.0, 60.0, 10.0],
        [0.0, 109.0, -60.0, 11.0],
        [0.0, 98.0, -190.0, 10.0],
    ]);
    let outline = outline.without(Shape::ball(vec3(0.0, -104.0, -165.0), 7.0), 8.0).without(furrow, 16.0);
    vec![
        Part::new("skin", 30.0, outline.clone()),
        Part::new("fat", FAT_HU, outline.clone().grown(-2.0)),
        Part::new("muscle", MUSCLE_HU, outline.grown(-9.0)),
        Part::new("fat", FAT_HU, CAVITY.shape(222.0)),
    ]
}
