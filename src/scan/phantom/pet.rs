//! The phantom's PET: normal uptake by structure, and lesions of known size and SUV.

use glam::{DMat3, DVec3, UVec3, Vec3, vec3};
use rayon::prelude::*;

use super::shape::noise;
use crate::scan::suv::{self, Dosing, SuvEntry};
use crate::scan::{Cause, Grid, Meaning, Scan, Voxels};

/// The deviation of the noise, as a share of the value.
const NOISE: f32 = 0.04;

#[derive(Clone, Copy)]
pub struct Lesion {
    pub center: Vec3,
    pub radius: f32,
    pub suv: f32,
}

/// In the right lung, the left lobe of the liver, and a node of the left armpit.
pub const LESIONS: [Lesion; 3] = [
    Lesion { center: vec3(-72.0, 22.0, 105.0), radius: 16.0, suv: 12.0 },
    Lesion { center: vec3(3.0, -48.0, -9.0), radius: 12.0, suv: 9.0 },
    Lesion { center: vec3(129.0, -12.0, 141.0), radius: 9.0, suv: 7.0 },
];

/// By the end of a structure's name.
const UPTAKE: [(&str, f32); 19] = [
    ("skin", 0.5),
    ("fat", 0.3),
    ("heart muscle", 5.0),
    ("muscle", 0.7),
    ("liver", 2.2),
    ("spleen", 1.9),
    ("stomach", 1.4),
    ("colon", 1.2),
    ("kidney", 2.6),
    ("collecting system", 20.0),
    ("ureter", 6.0),
    ("lung", 0.4),
    ("lung tumour", 0.4),
    ("bronchi", 0.2),
    ("trachea", 0.2),
    ("artery", 1.6),
    ("aorta", 1.6),
    ("atrium", 1.6),
    ("ventricle", 1.6),
];
const OTHER_UPTAKE: f32 = 1.1;

/// The SUV at a position of the phantom, before the scanner blurs it.
pub fn uptake<'a>(ct: &'a Scan, lesions: &'a [Lesion]) -> impl Fn(Vec3) -> f32 + Sync + 'a {
    let of_name =
        |name: &String| UPTAKE.iter().find(|(ending, _)| name.ends_with(ending)).map_or(OTHER_UPTAKE, |(_, suv)| *suv);
    let by_label: Vec<f32> =
        std::iter::once(0.0).chain(ct.labels.iter().flat_map(|map| &map.names).map(of_name)).collect();
    let voxel_from_patient = ct.grid.voxel_from_patient();
    move |at| match lesions.iter().find(|lesion| at.distance(lesion.center) < lesion.radius) {
        Some(lesion) => lesion.suv,
        None => {
            let place = ct.labels.as_ref().zip(ct.grid.index_at(voxel_from_patient.transform_point3(at)));
            place.map_or(0.0, |(map, index)| by_label[usize::from(map.labels[index])])
        }
    }
}

/// On voxels of 3 mm, blurred to about 5 mm.
pub fn scanned(uptake: impl Fn(Vec3) -> f32 + Sync, shift: Vec3, ct: &Meaning, seed: u32) -> Result<Scan, Cause> {
    let grid = Grid {
        size: UVec3::new(160, 84, 176),
        spacing: DVec3::splat(3.0),
        origin: DVec3::new(-237.0, -120.0, -255.0) + shift.as_dvec3(),
        direction: DMat3::IDENTITY,
    };
    let corners = (0..8).map(|bits| Vec3::from([0, 1, 2].map(|axis| (bits >> axis & 1) as f32 * 1.5 - 0.75)));
    let mean = |index| corners.clone().map(|corner| uptake(grid.position(index) + corner)).sum::<f32>() / 8.0;
    let mut values = grid.blurred((0..grid.voxel_count()).into_par_iter().map(mean).collect());
    for (value, index) in values.iter_mut().zip(0_u32..) {
        let first = 3 * (index + seed * grid.voxel_count() as u32);
        *value *= 1.0 + NOISE * (noise(first) + noise(first + 1) + noise(first + 2));
    }
    let mut meaning = Meaning { modality: "PT".into(), ..ct.clone() };
    suv::convert(&[&Dosing::of_unit("SUVbw")], &SuvEntry::default(), &mut meaning);
    Ok(Scan::new(grid, Voxels::from_values(values, &mut Vec::new())?, meaning))
}
