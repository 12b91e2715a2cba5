//! Scenes and volumes that several tests draw.

use glam::{Affine3A, EulerRot, Quat, UVec3, Vec3, vec3};

use crate::oracle::Volume;

pub const WHITE: Vec3 = Vec3::ONE;
pub const RED: Vec3 = Vec3::X;
pub const GREEN: Vec3 = Vec3::Y;
pub const BLUE: Vec3 = Vec3::Z;

/// A value, its colour and its opacity.
pub type Point = (f32, Vec3, f32);

pub fn points_text(points: &[Point]) -> String {
    let point = |(value, color, opacity): &Point| {
        format!("{{ value = {value:?}, color = {:?}, opacity = {opacity:?} }}", color.to_array())
    };
    format!("points = [{}]", points.iter().map(point).collect::<Vec<_>>().join(", "))
}

/// A scene of `scan.nii` with every setting spelled out, as the scalar ray caster needs it.
#[derive(Clone)]
pub struct SceneText {
    pub points: Vec<Point>,
    /// A gradient and its points.
    pub edges: Vec<(f32, Vec<Point>)>,
    pub position: Vec3,
    pub target: Vec3,
    pub fov_y: f32,
    pub mode: &'static str,
    pub step: f32,
    pub shaded: bool,
    /// More keys of `[render]`, and then any further tables.
    pub rest: String,
}

impl SceneText {
    /// Unshaded, from the front.
    pub fn of(points: &[Point]) -> Self {
        let (position, target) = (vec3(0.0, -200.0, 0.0), Vec3::ZERO);
        Self {
            points: points.to_vec(),
            edges: Vec::new(),
            position,
            target,
            fov_y: 25.0,
            mode: "composite",
            step: 0.5,
            shaded: false,
            rest: String::new(),
        }
    }

    pub fn and(&self, more: &str) -> Self {
        Self { rest: format!("{}{more}\n", self.rest), ..self.clone() }
    }

    /// Adds a probe whose effects are all off, but for what `keys` says.
    pub fn probe(&self, keys: &str) -> Self {
        let plain = "center = [0, 0, 0]\nradii = [15, 15, 15]\nrotation = [0, 0, 0, 1]\np = 2\nq = 2\nplateau = 0.5\n\
                     falloff = false\nrelief = false\ndarkening = false\ncontext = false\nclear = false\nfade = false\n\
                     silhouette_range = [0.7, 0.95]\ngradient_range = [0.015, 0.3]";
        self.table("[[probe]]", plain, keys)
    }

    pub fn peel(&self, keys: &str) -> Self {
        self.table(
            "[peel]",
            "when = 'above'\nlayer = 1\nkeep = 0\nunpeeled = 'show'\nclose_holes = false\nnoise = 30",
            keys,
        )
    }

    /// Coronal, through the origin.
    pub fn slice(&self, keys: &str) -> Self {
        let plain = "point = [0, 0, 0]\nnormal = [0, -1, 0]\nwindow = [-1000, 1000]\ndepth = 12\nfusion = 0.5\ncontext = 'weighted'";
        self.table("[slice]", plain, keys)
    }

    /// `keys` are separated by semicolons, and the last of a name holds.
    fn table(&self, header: &str, defaults: &str, keys: &str) -> Self {
        let lines = defaults.lines().chain(keys.split(';').map(str::trim));
        let by_name: std::collections::BTreeMap<_, _> = lines.map(|line| (line.split(' ').next(), line)).collect();
        self.and(&format!("{header}\n{}", by_name.into_values().collect::<Vec<_>>().join("\n")))
    }

    pub fn text(&self) -> String {
        let Self { position, target, fov_y, mode, step, rest, .. } = self;
        let edge = |(gradient, points): &(f32, Vec<Point>)| {
            format!("\n[[volume.transfer.edges]]\ngradient = {gradient:?}\n{}", points_text(points))
        };
        let shading =
            if self.shaded { "{ ambient = 0.25, diffuse = 0.75, specular = 0.2, shininess = 16.0 }" } else { "false" };
        format!(
            "format = 1\n[[volume]]\npath = \"scan.nii\"\n[volume.transfer]\n{}\n\
             [camera]\nposition = {:?}\ntarget = {:?}\nup = [0.0, 0.0, 1.0]\nfov_y = {fov_y:?}\n\
             [render]\nmode = \"{mode}\"\nstep = {step:?}\nshading = {shading}\n{rest}",
            points_text(&self.points) + &self.edges.iter().map(edge).collect::<String>(),
            position.to_array(),
            target.to_array(),
        )
    }
}

/// 1 inside a ball and 0 outside, with an edge 2 mm wide.
pub fn ball(at: Vec3, center: Vec3, radius: f32) -> f32 {
    (0.5 + (radius - at.distance(center)) / 2.0).clamp(0.0, 1.0)
}

/// A body with a dense lump, a rod and an air pocket, on an oblique grid whose voxels are not cubes.
pub fn lumpy_body() -> Volume {
    let (size, spacing) = (UVec3::new(70, 61, 47), vec3(1.0, 1.2, 1.5));
    let rotation = Quat::from_euler(EulerRot::XYZ, 0.3, -0.2, 0.5);
    let origin = rotation * (-(size - 1).as_vec3() * spacing / 2.0);
    Volume::sampled(size, Affine3A::from_scale_rotation_translation(spacing, rotation, origin), |at| {
        let ripple = 40.0 * (at.x / 3.0).sin() * (at.z / 4.0).cos();
        let body = ball(at, Vec3::ZERO, 29.0) * (1.0 - ball(at, vec3(-11.0, -4.0, 8.0), 8.0));
        let dense =
            900.0 * ball(at, vec3(11.0, 2.0, -6.0), 8.0) + 500.0 * ball(at.with_z(0.0), vec3(-6.0, 12.0, 0.0), 3.5);
        (-1000.0 + body * (1050.0 + ripple + dense)).round()
    })
}

/// Shows [`lumpy_body`] as a faint skin and faint flesh about dense parts, with clear values between them.
pub fn lumpy_scene() -> SceneText {
    let (skin, flesh) = (vec3(0.4, 0.6, 0.9), vec3(0.8, 0.3, 0.2));
    let points = [
        (-800.0, skin, 0.0),
        (-500.0, skin, 0.15),
        (-200.0, skin, 0.0),
        (60.0, flesh, 0.0),
        (300.0, flesh, 0.3),
        (900.0, WHITE, 0.8),
    ];
    SceneText { position: vec3(60.0, -150.0, 40.0), shaded: true, ..SceneText::of(&points) }
}
