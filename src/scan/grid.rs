//! Where the voxels of a scan lie in the patient.

use glam::{Affine3A, DAffine3, DMat3, DVec3, UVec3, Vec3};
use rayon::prelude::*;

use super::Cause;
use super::limits::MAX_VOXELS;

/// An orthogonal grid in patient space (LPS, millimetres). A voxel's position is its centre.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    pub size: UVec3,
    pub spacing: DVec3,
    pub origin: DVec3,
    /// The columns are the grid's unit axes.
    pub direction: DMat3,
}

impl Grid {
    pub fn checked_size(size: [u64; 3]) -> Result<UVec3, Cause> {
        let [x, y, z] = size;
        let count = x.saturating_mul(y).saturating_mul(z);
        if count == 0 {
            return Err(Cause::Damaged(format!("its size is {x}×{y}×{z} voxels")));
        }
        if count >= MAX_VOXELS {
            return Err(Cause::TooLarge(format!("{x}×{y}×{z} voxels pass the limit of {MAX_VOXELS}")));
        }
        Ok(UVec3::new(x as u32, y as u32, z as u32))
    }

    pub fn slice_len(&self) -> usize {
        self.size.x as usize * self.size.y as usize
    }

    pub fn voxel_count(&self) -> usize {
        self.slice_len() * self.size.z as usize
    }

    pub fn index(&self, voxel: UVec3) -> usize {
        voxel.z as usize * self.slice_len() + voxel.y as usize * self.size.x as usize + voxel.x as usize
    }

    pub fn voxel(&self, index: usize) -> UVec3 {
        let (width, height) = (self.size.x as usize, self.size.y as usize);
        UVec3::new((index % width) as u32, (index / width % height) as u32, (index / width / height) as u32)
    }

    pub fn position(&self, index: usize) -> Vec3 {
        (self.origin + self.direction * (self.voxel(index).as_dvec3() * self.spacing)).as_vec3()
    }

    /// The index and position of each voxel in a box that holds this sphere.
    pub fn voxels_near(&self, center: Vec3, radius: f32) -> impl Iterator<Item = (usize, Vec3)> {
        let (middle, reach) = (self.voxel_from_patient().transform_point3(center), radius / self.spacing.as_vec3());
        let (low, end) = ((middle - reach).ceil().as_uvec3(), (middle + reach + 1.0).as_uvec3().min(self.size));
        let rows = (low.z..end.z).flat_map(move |z| (low.y..end.y).map(move |y| self.index(UVec3::new(0, y, z))));
        rows.flat_map(move |row| row + low.x as usize..row + end.x as usize).map(|index| (index, self.position(index)))
    }

    /// The index of the voxel that holds a position in voxel space, if any does.
    pub fn index_at(&self, voxel: Vec3) -> Option<usize> {
        let nearest = (voxel + 0.5).floor();
        let inside = nearest.cmpge(Vec3::ZERO) & nearest.cmplt(self.size.as_vec3());
        inside.all().then(|| self.index(nearest.as_uvec3()))
    }

    /// Values on this grid, each mixed 1:2:1 with its neighbours along every axis.
    pub fn blurred(&self, mut values: Vec<f32>) -> Vec<f32> {
        for (axis, stride) in [1, self.size.x as usize, self.slice_len()].into_iter().enumerate() {
            let (before, block) = (values.clone(), stride * self.size[axis] as usize);
            values.par_chunks_mut(block).zip(before.par_chunks(block)).for_each(|(values, before)| {
                for (index, value) in values.iter_mut().enumerate() {
                    let around = [index.wrapping_sub(stride), index + stride]
                        .map(|other| before.get(other).unwrap_or(&before[index]));
                    *value = (around[0] + 2.0 * *value + around[1]) / 4.0;
                }
            });
        }
        values
    }

    pub fn voxel_millilitres(&self) -> f64 {
        self.spacing.element_product() / 1000.0
    }

    pub fn patient_from_voxel(&self) -> DAffine3 {
        DAffine3::from_mat3_translation(self.direction * DMat3::from_diagonal(self.spacing), self.origin)
    }

    pub fn voxel_from_patient(&self) -> Affine3A {
        Affine3A::from_mat4(glam::DMat4::from(self.patient_from_voxel().inverse()).as_mat4())
    }

    /// The drawn box in voxel space: from first centre to last, or one voxel thick where those coincide.
    pub fn drawn_box(&self) -> [Vec3; 2] {
        let margin = Vec3::select(self.size.cmpeq(UVec3::ONE), Vec3::splat(0.5), Vec3::ZERO);
        [-margin, (self.size - 1).as_vec3() + margin]
    }

    /// The least and greatest patient coordinates of the drawn box.
    pub fn patient_bounds(&self) -> [Vec3; 2] {
        let [low, high] = self.drawn_box().map(|corner| corner.as_dvec3());
        let patient_from_voxel = self.patient_from_voxel();
        let center = patient_from_voxel.transform_point3((low + high) / 2.0);
        let reach = patient_from_voxel.matrix3.abs() * (high - low) / 2.0;
        [(center - reach).as_vec3(), (center + reach).as_vec3()]
    }
}
