//! The textures that the ray caster reads, built and uploaded away from the main thread.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::tasks::block_on;

use super::blocks::Blocks;
use super::recipe::Recipe;
use super::tables::{self, Entries, Table};
use crate::scan::Scan;

/// Drivers limit the size of one staging buffer, so a volume goes up in slabs of about this many bytes.
const SLAB_BYTES: usize = 64 << 20;

/// What depends on the scan alone.
pub struct ScanTextures {
    pub volume: TextureView,
    pub block_ranges: TextureView,
    pub blocks: Blocks,
}

pub struct Textures {
    pub recipe: Recipe,
    pub scan: Arc<ScanTextures>,
    pub slice_volume: TextureView,
    pub tables: TextureView,
    pub varying_entries: Vec2,
    pub distance_maps: TextureView,
}

pub fn admit(device: &RenderDevice, scan: &Scan) -> Result<(), String> {
    let (size, limit) = (scan.grid.size, device.limits().max_texture_dimension_3d);
    if size.max_element() > limit {
        let (x, y, z) = size.into();
        return Err(format!(
            "the scan has {x}×{y}×{z} voxels, and this graphics device takes at most {limit} along an axis"
        ));
    }
    Ok(())
}

pub struct Uploader {
    pub device: RenderDevice,
    pub queue: RenderQueue,
}

impl Uploader {
    pub fn build(&self, recipe: Recipe, earlier: Option<&Textures>) -> Result<Textures, String> {
        let scan = &*recipe.volume.scan;
        let scan_textures = match earlier.filter(|earlier| earlier.recipe.volume == recipe.volume) {
            Some(earlier) => earlier.scan.clone(),
            None => Arc::new(self.upload_scan(scan)?),
        };
        if recipe.has_probes {
            // Measured on first use, which must not be in a frame.
            scan.steepest_gradient();
        }
        let slice_volume = match (&recipe.slice_volume, earlier) {
            (None, _) => scan_textures.volume.clone(),
            (Some(_), Some(earlier)) if earlier.recipe.slice_volume == recipe.slice_volume => {
                earlier.slice_volume.clone()
            }
            (Some(second), _) => self.upload_voxels(&second.scan)?,
        };
        let (rows, entries) = (recipe.rows(), Entries::of(&scan.voxels));
        let tables = recipe
            .transfers
            .iter()
            .flat_map(|transfer| (0..rows).map(move |row| Table::of(transfer, transfer.row(row).0, &scan.voxels)));
        let tables: Vec<Table> = tables.collect();
        let visible: Vec<_> =
            tables.chunks(rows).map(|rows| rows.iter().flat_map(|row| row.visible_levels(entries)).collect()).collect();
        let blocks = &scan_textures.blocks;
        let maps: Vec<_> =
            recipe.maps.iter().map(|marks| blocks.distance_map(&marks.levels(&visible, &scan.voxels))).collect();
        let size = blocks.map_size() * UVec3::new(1, 1, maps.len() as u32);
        let distance_maps = self.upload(TextureDimension::D3, size, TextureFormat::R8Uint, &maps.concat())?;

        // With edges, where a value lies matters even if it looks like its neighbours.
        let varying_entries = if rows > 1 { Vec2::new(0.0, entries.count as f32) } else { tables[0].varying_entries() };
        let texels = tables::texels(&tables);
        let size = UVec3::new(tables::ROW as u32, (texels.len() / tables::ROW) as u32, 1);
        let tables = self.upload(TextureDimension::D2, size, TextureFormat::Rgba16Float, &texels)?;
        Ok(Textures { recipe, scan: scan_textures, slice_volume, tables, varying_entries, distance_maps })
    }

    fn upload_voxels(&self, scan: &Scan) -> Result<TextureView, String> {
        admit(&self.device, scan)?;
        self.upload(TextureDimension::D3, scan.grid.size, TextureFormat::R16Unorm, scan.voxels.levels())
    }

    fn upload_scan(&self, scan: &Scan) -> Result<ScanTextures, String> {
        let (volume, blocks) = rayon::join(|| self.upload_voxels(scan), || Blocks::of(scan));
        let volume = volume?;
        let doubled = blocks.doubled();
        let block_ranges =
            self.upload(TextureDimension::D3, doubled.size, TextureFormat::Rg16Unorm, &doubled.ranges)?;
        Ok(ScanTextures { volume, block_ranges, blocks })
    }

    fn upload<T: bytemuck::Pod>(
        &self,
        dimension: TextureDimension,
        size: UVec3,
        format: TextureFormat,
        texels: &[T],
    ) -> Result<TextureView, String> {
        let extent = |depth| Extent3d { width: size.x, height: size.y, depth_or_array_layers: depth };
        let bytes: &[u8] = bytemuck::cast_slice(texels);
        let scopes = [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::OutOfMemory]
            .map(|filter| self.device.wgpu_device().push_error_scope(filter));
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
        let row_bytes = size.x * size_of::<T>() as u32;
        let slice_bytes = row_bytes as usize * size.y as usize;
        let slab_depth = SLAB_BYTES.div_ceil(slice_bytes);
        for (index, slab) in bytes.chunks(slab_depth * slice_bytes).enumerate() {
            let origin = Origin3d { x: 0, y: 0, z: (index * slab_depth) as u32 };
            let layout =
                TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes), rows_per_image: Some(size.y) };
            let target = TexelCopyTextureInfo { origin, ..texture.as_image_copy() };
            self.queue.write_texture(target, slab, layout, extent((slab.len() / slice_bytes) as u32));
        }
        let view = texture.create_view(&default());
        let errors = scopes.into_iter().rev().filter_map(|scope| block_on(scope.pop())).count();
        if errors > 0 {
            return Err(format!(
                "the graphics device has no room for {} MB of this scan",
                bytes.len().div_ceil(1_000_000)
            ));
        }
        Ok(view)
    }
}
