//! The textures that the ray caster reads, built and uploaded away from the main thread.

use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderDevice, RenderQueue};
use bevy::tasks::block_on;

use super::blocks::Blocks;
use super::recipe::{Marks, Recipe};
use super::reduce::Reduction;
use super::tables::{self, Entries, Table};
use crate::scan::{Grid, Scan};
use crate::scene::{Cut, Painting};

/// Drivers limit the size of one staging buffer, so a volume goes up in slabs of about this many bytes.
const SLAB_BYTES: usize = 64 << 20;

/// A scan's voxels on the device.
#[derive(Clone)]
pub struct Uploaded {
    pub view: TextureView,
    /// Coarser than the scan's, if the device cannot hold that.
    pub grid: Grid,
    reduction: Reduction,
}

/// What depends on the scan alone.
pub struct ScanTextures {
    pub volume: Uploaded,
    pub block_ranges: TextureView,
    pub blocks: Blocks,
}

/// Labels on the device, and the distance map to their borders.
pub struct Painted {
    pub view: TextureView,
    distance_map: Vec<u8>,
}

pub struct Textures {
    pub recipe: Recipe,
    pub scan: Arc<ScanTextures>,
    pub second: Option<Arc<ScanTextures>>,
    /// Where its table starts.
    pub second_entry: usize,
    pub tables: TextureView,
    pub varying_entries: Vec2,
    pub distance_maps: TextureView,
    pub labels: Option<Arc<Painted>>,
    pub peel_label: Option<Arc<Painted>>,
}

impl Textures {
    pub fn loss_of_detail(&self) -> Option<String> {
        self.scan.volume.reduction.warning().or(self.volume(1).reduction.warning())
    }

    pub fn volume(&self, index: usize) -> &Uploaded {
        &self.second.as_ref().filter(|_| index == 1).unwrap_or(&self.scan).volume
    }
}

pub struct Uploader {
    pub device: RenderDevice,
    pub queue: RenderQueue,
}

impl Uploader {
    pub fn build(&self, recipe: Recipe, earlier: Option<&Textures>) -> Result<Textures, String> {
        let scan = &*recipe.volume.scan;
        let alike = earlier.filter(|earlier| earlier.recipe.cuts == recipe.cuts);
        let scan_textures = match alike.filter(|earlier| earlier.recipe.volume == recipe.volume) {
            Some(earlier) => earlier.scan.clone(),
            None => Arc::new(self.upload_scan(scan, &recipe.cuts)?),
        };
        if recipe.has_probes {
            // Measured on first use, which must not be in a frame.
            scan.steepest_gradient();
        }
        let second = recipe.second.as_ref().map(|(volume, ..)| {
            let same = alike.filter(|earlier| earlier.recipe.second.as_ref().is_some_and(|own| own.0 == *volume));
            same.and_then(|earlier| earlier.second.clone())
                .map_or_else(|| self.upload_scan(&volume.scan, &recipe.cuts).map(Arc::new), Ok)
        });
        let second = second.transpose()?;
        let (rows, entries) = (recipe.rows(), Entries::of(&scan.voxels));
        let tables = recipe.transfers.iter().flat_map(|transfer| {
            (0..rows).map(move |row| Table::of(transfer, transfer.gradient_of_row(row, rows), &scan.voxels))
        });
        let mut tables: Vec<Table> = tables.collect();
        let visible: Vec<_> =
            tables.chunks(rows).map(|rows| rows.iter().flat_map(|row| row.visible_levels(entries)).collect()).collect();
        let blocks = &scan_textures.blocks;
        let painted =
            |of: fn(&Recipe) -> &Option<Painting>, kept: fn(&Textures) -> &Option<Arc<Painted>>, format| match earlier
                .filter(|earlier| earlier.recipe.volume == recipe.volume && of(&earlier.recipe) == of(&recipe))
            {
                Some(earlier) => Ok(kept(earlier).clone()),
                None => of(&recipe)
                    .as_ref()
                    .map(|labels| self.upload_labels(labels, scan, &scan_textures.volume, format))
                    .transpose(),
            };
        let labels = painted(|recipe| &recipe.labels, |textures| &textures.labels, TextureFormat::R8Uint)?;
        let peel_label = painted(|recipe| &recipe.peel_label, |textures| &textures.peel_label, TextureFormat::R8Unorm)?;
        let (second_entry, mut where_second_shows) = (tables.len() * entries.count, vec![false; blocks.ranges.len()]);
        if let Some(((volume, transfer, least), textures)) = recipe.second.as_ref().zip(second.as_ref()) {
            let (table, voxels) = (Table::of(transfer, 0.0, &volume.scan.voxels), &volume.scan.voxels);
            let mut bands = table.visible_levels(Entries::of(voxels));
            bands.extend(least.map(|least| [voxels.level_of_value(least) as f32 + 0.5, f32::MAX]));
            let [own, other] = [&scan_textures, textures].map(|textures| textures.volume.grid.voxel_from_patient());
            where_second_shows =
                blocks.reached(&textures.blocks, &textures.blocks.meeting(&bands), own * other.inverse());
            tables.push(table);
        }
        let maps = recipe.maps.iter().map(|marks| {
            let (own, with_second) =
                (blocks.meeting(&marks.levels(&visible, &scan.voxels)), matches!(marks, Marks::WithSecond(_)));
            let own = if recipe.is_cubic { blocks.grown(own) } else { own };
            blocks.distance_map(
                own.into_iter().zip(&where_second_shows).map(|(own, &second)| own || with_second && second),
            )
        });
        let maps: Vec<_> =
            maps.chain(labels.iter().chain(&peel_label).map(|painted| painted.distance_map.clone())).collect();
        let size = blocks.map_size() * UVec3::new(1, 1, maps.len() as u32);
        let distance_maps = self.upload(TextureDimension::D3, size, TextureFormat::R8Uint, &maps.concat())?;

        // With edges, where a value lies matters even if it looks like its neighbours.
        let varying_entries = if rows > 1 { Vec2::new(0.0, entries.count as f32) } else { tables[0].varying_entries() };
        let texels = tables::texels(&tables);
        let size = UVec3::new(tables::ROW as u32, (texels.len() / tables::ROW) as u32, 1);
        let tables = self.upload(TextureDimension::D2, size, TextureFormat::Rgba16Float, &texels)?;
        Ok(Textures {
            recipe,
            scan: scan_textures,
            second,
            second_entry,
            tables,
            varying_entries,
            distance_maps,
            labels,
            peel_label,
        })
    }

    /// As finely as the device allows.
    fn upload_voxels(&self, scan: &Scan, cuts: &[Cut]) -> Result<(Uploaded, Blocks), String> {
        let mut reduction = Reduction::to_fit(&scan.grid, self.device.limits().max_texture_dimension_3d);
        loop {
            let (grid, mut levels) = (reduction.grid(), reduction.averaged(scan.voxels.levels()));
            cuts.iter().for_each(|cut| cut.stencil().carve(&grid, levels.to_mut(), scan.voxels.level_range()[0]));
            let upload = || self.upload(TextureDimension::D3, grid.size, TextureFormat::R16Unorm, &levels);
            match rayon::join(upload, || Blocks::of(grid.size, &levels)) {
                (Ok(view), blocks) => return Ok((Uploaded { view, grid, reduction }, blocks)),
                (Err(reason), _) => reduction = reduction.next_try().ok_or(reason)?,
            }
        }
    }

    fn upload_labels(
        &self,
        labels: &Painting,
        scan: &Scan,
        volume: &Uploaded,
        format: TextureFormat,
    ) -> Result<Arc<Painted>, String> {
        let (full, size) = (labels.voxels(&scan.grid), volume.grid.size);
        let voxels = volume.reduction.nearest(&full);
        let blocks = Blocks::of(size, &voxels);
        let distance_map = blocks.distance_map(blocks.ranges.iter().map(|[low, high]| low != high));
        Ok(Arc::new(Painted { view: self.upload(TextureDimension::D3, size, format, &voxels)?, distance_map }))
    }

    fn upload_scan(&self, scan: &Scan, cuts: &[Cut]) -> Result<ScanTextures, String> {
        let (volume, blocks) = self.upload_voxels(scan, cuts)?;
        let doubled = blocks.doubled();
        let block_ranges =
            self.upload(TextureDimension::D3, doubled.size, TextureFormat::Rg16Unorm, &doubled.ranges)?;
        Ok(ScanTextures { volume, block_ranges, blocks })
    }

    pub fn upload<T: bytemuck::Pod>(
        &self,
        dimension: TextureDimension,
        size: UVec3,
        format: TextureFormat,
        texels: &[T],
    ) -> Result<TextureView, String> {
        let limit = self.device.limits().max_texture_dimension_3d;
        if dimension == TextureDimension::D3 && size.max_element() > limit {
            return Err(format!(
                "this scene needs a texture longer than the graphics device's {limit}; show fewer things at once"
            ));
        }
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
