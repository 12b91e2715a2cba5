//! Implants on the device. The pass draws them before its rays, which end at them.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::{Buffer, BufferUsages, ShaderType};
use bevy::render::renderer::{RenderDevice, RenderQueue};

use super::Drawn;
use super::uniform::FrameUniform;
use crate::scene::{Implant, in_patient};

#[derive(ShaderType)]
pub struct ImplantUniform {
    clip_from_own: Mat4,
    eye: Vec3,
    color: Vec3,
}

impl ImplantUniform {
    pub fn new(Implant { placement, .. }: &Implant, frame: &FrameUniform) -> Self {
        let placed = placement.patient_from_own();
        Self {
            clip_from_own: frame.clip_from_patient() * placed.to_matrix(),
            eye: in_patient(&placed, frame.eye),
            color: placement.color,
        }
    }
}

type Triangles = Arc<Vec<[Vec3; 3]>>;

#[derive(Resource, Default)]
pub struct ImplantBuffers(Vec<(Triangles, Buffer)>);

impl ImplantBuffers {
    pub fn of(&self, implant: &Implant) -> Option<&Buffer> {
        self.0.iter().find(|(own, _)| Arc::ptr_eq(own, &implant.shape.triangles)).map(|(_, buffer)| buffer)
    }
}

pub fn upload(
    mut buffers: ResMut<ImplantBuffers>,
    drawn: Res<Drawn>,
    device: Res<RenderDevice>,
    queue: Res<RenderQueue>,
) {
    let kept_or_new = |implant: &Implant| {
        let contents = bytemuck::cast_slice(&implant.shape.triangles);
        let new = || super::upload::filled_buffer(&device, &queue, BufferUsages::STORAGE, contents);
        (implant.shape.triangles.clone(), buffers.of(implant).cloned().unwrap_or_else(new))
    };
    buffers.0 = drawn.scene().iter().flat_map(|scene| &scene.implants).map(kept_or_new).collect();
}
