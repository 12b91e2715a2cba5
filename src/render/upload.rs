//! Makes textures on a worker, and turns a device's refusal into a message.

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::tasks::block_on;

/// Drivers limit the size of one staging buffer, so a volume goes up in slabs of about this many bytes.
const SLAB_BYTES: usize = 64 << 20;

pub struct Uploader {
    pub device: RenderDevice,
    pub queue: RenderQueue,
}

/// Unlike wgpu's own way to make a filled buffer, this does not panic if the device is lost or full.
pub fn filled_buffer(device: &RenderDevice, queue: &RenderQueue, usage: BufferUsages, contents: &[u8]) -> Buffer {
    let (size, usage) = (contents.len() as u64, usage | BufferUsages::COPY_DST);
    let buffer = device.create_buffer(&BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
    queue.write_buffer(&buffer, 0, contents);
    buffer
}

impl Uploader {
    pub fn longest_axis(&self) -> u32 {
        self.device.limits().max_texture_dimension_3d
    }

    /// For work that takes so many bytes of the device.
    pub fn checked<T>(&self, bytes: usize, work: impl FnOnce() -> T) -> Result<T, String> {
        let scopes = [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::OutOfMemory]
            .map(|filter| self.device.wgpu_device().push_error_scope(filter));
        let made = work();
        match scopes.into_iter().rev().filter_map(|scope| block_on(scope.pop())).count() {
            0 => Ok(made),
            _ => Err(format!("the graphics device has no room for {} MB of this scan", bytes.div_ceil(1_000_000))),
        }
    }

    pub fn upload<T: bytemuck::Pod>(
        &self,
        dimension: TextureDimension,
        size: UVec3,
        format: TextureFormat,
        texels: &[T],
    ) -> Result<TextureView, String> {
        self.texture(dimension, size, format, texels).map(|texture| texture.create_view(&default()))
    }

    /// Without texels it is left empty.
    pub fn texture<T: bytemuck::Pod>(
        &self,
        dimension: TextureDimension,
        size: UVec3,
        format: TextureFormat,
        texels: &[T],
    ) -> Result<Texture, String> {
        let limit = self.longest_axis();
        if dimension == TextureDimension::D3 && size.max_element() > limit {
            return Err(format!(
                "this scene needs a texture longer than the graphics device's {limit}; show fewer things at once"
            ));
        }
        let extent = |depth| Extent3d { width: size.x, height: size.y, depth_or_array_layers: depth };
        let row_bytes = size.x * size_of::<T>() as u32;
        let slice_bytes = row_bytes as usize * size.y as usize;
        self.checked(slice_bytes * size.z as usize, || {
            let texture = self.device.create_texture(&TextureDescriptor {
                label: Some("voxloupe_input"),
                size: extent(size.z),
                mip_level_count: 1,
                sample_count: 1,
                dimension,
                format,
                usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
                view_formats: &[],
            });
            let slab_depth = SLAB_BYTES.div_ceil(slice_bytes);
            for (index, slab) in bytemuck::cast_slice::<T, u8>(texels).chunks(slab_depth * slice_bytes).enumerate() {
                let origin = Origin3d { x: 0, y: 0, z: (index * slab_depth) as u32 };
                let layout =
                    TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes), rows_per_image: Some(size.y) };
                let target = TexelCopyTextureInfo { origin, ..texture.as_image_copy() };
                self.queue.write_texture(target, slab, layout, extent((slab.len() / slice_bytes) as u32));
            }
            texture
        })
    }
}
