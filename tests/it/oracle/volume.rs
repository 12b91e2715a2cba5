//! A volume for tests: made from a formula, or read from the plain NIfTI that `voxloupe convert` writes.

use std::path::Path;

use glam::{Affine3A, Mat3, UVec3, Vec3, uvec3};

const HEADER_LEN: usize = 352;
const RAS_FROM_LPS: Vec3 = Vec3::new(-1.0, -1.0, 1.0);

#[derive(Clone)]
pub struct Volume {
    pub size: UVec3,
    pub patient_from_voxel: Affine3A,
    pub values: Vec<f32>,
}

impl Volume {
    /// Samples a function of patient position on a grid with the patient's axes, centred on the origin.
    pub fn centered(size: UVec3, spacing: Vec3, value: impl Fn(Vec3) -> f32) -> Self {
        let placement =
            Affine3A::from_mat3_translation(Mat3::from_diagonal(spacing), -(size - 1).as_vec3() * spacing / 2.0);
        Self::sampled(size, placement, value)
    }

    pub fn sampled(size: UVec3, patient_from_voxel: Affine3A, value: impl Fn(Vec3) -> f32) -> Self {
        let empty = Self { size, patient_from_voxel, values: Vec::new() };
        Self { values: empty.positions().map(value).collect(), ..empty }
    }

    /// The patient position of each voxel, in the order of `values`.
    pub fn positions(&self) -> impl Iterator<Item = Vec3> + use<> {
        let (size, placement) = (self.size, self.patient_from_voxel);
        let voxel = move |index: u32| uvec3(index % size.x, index / size.x % size.y, index / size.x / size.y);
        (0..size.element_product()).map(move |index| placement.transform_point3(voxel(index).as_vec3()))
    }

    pub fn range(&self) -> [f32; 2] {
        self.values.iter().fold([f32::MAX, f32::MIN], |[low, high], &value| [low.min(value), high.max(value)])
    }

    pub fn trilinear(&self, voxel: Vec3) -> f32 {
        let voxel = voxel.clamp(Vec3::ZERO, (self.size - 1).as_vec3());
        let (low, share) = (voxel.as_uvec3(), voxel.fract());
        let high = (low + 1).min(self.size - 1);
        let at = |x: u32, y: u32, z: u32| self.values[((z * self.size.y + y) * self.size.x + x) as usize];
        let mix = |a: f32, b: f32, share: f32| a + (b - a) * share;
        let row = |y, z| mix(at(low.x, y, z), at(high.x, y, z), share.x);
        let plane = |z| mix(row(low.y, z), row(high.y, z), share.y);
        mix(plane(low.z), plane(high.z), share.z)
    }

    /// In patient space, by central differences.
    pub fn gradient(&self, voxel: Vec3, voxel_from_patient: &Affine3A) -> Vec3 {
        let slope = |axis: Vec3| (self.trilinear(voxel + axis) - self.trilinear(voxel - axis)) / 2.0;
        voxel_from_patient.matrix3.transpose() * Vec3::from_array(Vec3::AXES.map(slope))
    }

    pub fn steepest_gradient(&self) -> f32 {
        let inverse = self.patient_from_voxel.inverse();
        self.positions().map(|at| self.gradient(inverse.transform_point3(at), &inverse).length()).fold(0.0, f32::max)
    }

    pub fn read_nifti(path: &Path) -> Self {
        let bytes = std::fs::read(path).expect("a NIfTI file");
        let short = |offset: usize| i16::from_le_bytes([bytes[offset], bytes[offset + 1]]);
        let real = |offset: usize| f32::from_le_bytes(bytes[offset..].as_chunks().0[0]);
        let column = |index: usize| Vec3::from_array([280, 296, 312].map(|row| real(row + 4 * index))) * RAS_FROM_LPS;
        let data = &bytes[HEADER_LEN..];
        let values = match short(70) {
            4 => data.as_chunks().0.iter().map(|&word| i16::from_le_bytes(word).into()).collect(),
            _ => data.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect(),
        };
        Self {
            size: UVec3::from_array([42, 44, 46].map(|offset| short(offset) as u32)),
            patient_from_voxel: Affine3A::from_mat3_translation(
                Mat3::from_cols(column(0), column(1), column(2)),
                column(3),
            ),
            values,
        }
    }

    /// Single-precision NIfTI-1 with an sform.
    pub fn to_nifti(&self) -> Vec<u8> {
        let mut bytes = vec![0; HEADER_LEN];
        let mut put = |offset: usize, field: &[u8]| bytes[offset..][..field.len()].copy_from_slice(field);
        let size = self.size.as_i16vec3();
        put(0, &348_i32.to_le_bytes());
        put(40, [3, size.x, size.y, size.z, 1, 1, 1, 1].map(i16::to_le_bytes).as_flattened());
        put(70, [16, 32].map(i16::to_le_bytes).as_flattened());
        put(108, &(HEADER_LEN as f32).to_le_bytes());
        put(254, &1_i16.to_le_bytes());
        for (index, column) in self.patient_from_voxel.to_cols_array_2d().into_iter().enumerate() {
            for (row, number) in (Vec3::from(column) * RAS_FROM_LPS).to_array().into_iter().enumerate() {
                put(280 + 16 * row + 4 * index, &number.to_le_bytes());
            }
        }
        put(344, b"n+1\0");
        bytes.extend(self.values.iter().flat_map(|value| value.to_le_bytes()));
        bytes
    }
}
