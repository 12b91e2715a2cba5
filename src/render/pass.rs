//! The render-graph node: casts a view's rays, then blends them over what the view has drawn.

use bevy::core_pipeline::FullscreenShader;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::encase::internal::WriteInto;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, RenderDevice, ViewQuery};
use bevy::render::texture::GpuImage;
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};
use bevy::shader::ShaderCacheError;

use super::layers::{Layers, Patch};
use super::measuring::{self, Census, counts_in_picture};
use super::occlusion;
use super::pipelines::{PICTURE_FORMAT, Pipelines};
use super::timer::Timer;
use super::uniform::{BlendUniform, FrameUniform};
use super::visibility::{self, FanUniform};
use super::{CastPlan, CastReport, CopyTo, Drawn, DrawnDepth, Reporter};
use crate::scene::Fan;

/// The side of a workgroup, in rays.
const GROUP_SIDE: u32 = 8;

/// What all views use.
#[derive(Resource)]
pub struct Shared {
    linear: Sampler,
    /// A counter for each row, since one for the whole picture would overflow.
    pub fetches_by_row: Buffer,
    occlusion_counts: Buffer,
    visibility_counts: Buffer,
}

impl FromWorld for Shared {
    fn from_world(world: &mut World) -> Self {
        let device = world.resource::<RenderDevice>();
        let linear = SamplerDescriptor { mag_filter: FilterMode::Linear, min_filter: FilterMode::Linear, ..default() };
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let counters = |size| {
            device.create_buffer(&BufferDescriptor {
                label: Some("voxloupe_counters"),
                size,
                usage,
                mapped_at_creation: false,
            })
        };
        Self {
            linear: device.create_sampler(&linear),
            fetches_by_row: counters(4 * u64::from(device.limits().max_texture_dimension_2d)),
            occlusion_counts: counters(occlusion::BYTES),
            visibility_counts: counters(visibility::BYTES),
        }
    }
}

#[derive(Component)]
pub struct ViewCast {
    cast: CachedComputePipelineId,
    measure: Option<CachedComputePipelineId>,
    count: Option<CachedComputePipelineId>,
    regions: Option<CachedComputePipelineId>,
    blend: CachedRenderPipelineId,
    size: UVec2,
    /// Lasts from frame to frame, so that a picture can be cast a few rows at a time.
    picture: TextureView,
    sharp_picture: Option<TextureView>,
}

pub fn prepare_views(
    mut commands: Commands,
    views: Query<(Entity, &ExtractedView, &CastPlan, Option<&ViewCast>)>,
    drawn: Res<Drawn>,
    mut pipelines: ResMut<Pipelines>,
    (cache, vertex, device): (Res<PipelineCache>, Res<FullscreenShader>, Res<RenderDevice>),
) {
    let Some((scene, textures)) = &drawn.0 else { return };
    for (entity, view, plan, earlier) in &views {
        let size = view.viewport.zw();
        let earlier = earlier.filter(|earlier| earlier.size == size);
        let sharp_picture = earlier.and_then(|earlier| earlier.sharp_picture.clone());
        let (recipe, counts) = (&textures.recipe, plan.counting.is_some());
        let whole_view = CastPlan { sharp: None, meshes: false, tunnel_apex: None, ..plan.clone() };
        commands.entity(entity).insert(ViewCast {
            cast: pipelines.cast(&cache, scene, recipe, plan, counts_in_picture(scene, plan)),
            count: (counts && scene.histograms.is_some())
                .then(|| pipelines.cast(&cache, scene, recipe, &whole_view, true)),
            regions: (counts && !scene.measured_regions().is_empty())
                .then(|| pipelines.regions(&cache, scene, recipe, plan)),
            measure: scene
                .drawn_slice()
                .filter(|_| plan.measure)
                .map(|_| pipelines.measure(&cache, scene, &textures.recipe, plan)),
            blend: pipelines.blend(&cache, &vertex, plan, view.target_format),
            size,
            picture: earlier.map_or_else(|| new_picture(&device, size), |earlier| earlier.picture.clone()),
            sharp_picture: sharp_picture.or_else(|| plan.sharp.is_some().then(|| new_picture(&device, size))),
        });
    }
}

fn new_picture(device: &RenderDevice, size: UVec2) -> TextureView {
    let descriptor = TextureDescriptor {
        label: Some("voxloupe_picture"),
        size: Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: TextureDimension::D2,
        format: PICTURE_FORMAT,
        usage: TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    };
    device.create_texture(&descriptor).create_view(&default())
}

#[derive(SystemParam)]
pub struct Resources<'w> {
    drawn: Res<'w, Drawn>,
    depth: Res<'w, DrawnDepth>,
    cache: Res<'w, PipelineCache>,
    pipelines: Res<'w, Pipelines>,
    shared: Res<'w, Shared>,
    timer: Res<'w, Timer>,
    reporter: Res<'w, Reporter>,
    device: Res<'w, RenderDevice>,
}

impl Resources<'_> {
    fn uniform<T: ShaderType + WriteInto>(&self, value: &T) -> Option<Buffer> {
        let mut bytes = encase::UniformBuffer::new(Vec::new());
        bytes.write(value).ok()?;
        let descriptor = BufferInitDescriptor { label: None, contents: bytes.as_ref(), usage: BufferUsages::UNIFORM };
        Some(self.device.create_buffer_with_data(&descriptor))
    }

    fn bind(&self, layout: &BindGroupLayoutDescriptor, entries: &[BindGroupEntry]) -> BindGroup {
        self.device.create_bind_group(None, &self.cache.get_bind_group_layout(layout), entries)
    }

    fn fans(&self, fans: &[FanUniform]) -> Option<Buffer> {
        let (mut bytes, none) = (encase::StorageBuffer::new(Vec::new()), [FanUniform::default()]);
        bytes.write(if fans.is_empty() { &none[..] } else { fans }).ok()?;
        let descriptor = BufferInitDescriptor { label: None, contents: bytes.as_ref(), usage: BufferUsages::STORAGE };
        Some(self.device.create_buffer_with_data(&descriptor))
    }

    /// `None` until all of the view's pipelines are.
    fn ready(&self, view: &ViewCast) -> Option<&RenderPipeline> {
        let ids = || [Some(view.cast), view.measure, view.count, view.regions].into_iter().flatten();
        let computes = ids().map(|id| self.cache.get_compute_pipeline_state(id));
        for state in computes.chain([self.cache.get_render_pipeline_state(view.blend)]) {
            if let CachedPipelineState::Err(
                error @ (ShaderCacheError::ProcessShaderError(_) | ShaderCacheError::CreateShaderModule(_)),
            ) = state
            {
                self.reporter.report(CastReport::Failed(format!("a shader does not compile: {error}")));
            }
        }
        self.cache
            .get_render_pipeline(view.blend)
            .filter(|_| ids().all(|id| self.cache.get_compute_pipeline(id).is_some()))
    }
}

pub fn cast_and_blend(
    view: ViewQuery<(&ExtractedView, Option<&ViewTarget>, &ViewDepthTexture, &CastPlan, &ViewCast)>,
    resources: Resources,
    mut engine_ready: Local<bool>,
    mut context: RenderContext,
) {
    let (view, target, depth, plan, view_cast) = view.into_inner();
    let Some((scene, textures)) = &resources.drawn.0 else { return };
    let Some(blend_pipeline) = resources.ready(view_cast) else { return };
    // Until Bevy's own shaders have loaded, a picture would never reach the camera's target.
    *engine_ready |= resources.cache.waiting_pipelines().next().is_none();
    if !*engine_ready {
        return;
    }
    let layers = Layers::of(plan, view);
    let mut frame = FrameUniform::new(scene, textures, view, plan, resources.depth.millimetres());
    let Some(blend_buffer) = resources.uniform(&BlendUniform::new(scene, &layers)) else { return };
    let census = Census::of(scene, plan, &mut frame, layers.rays);
    let fans = census.as_ref().map_or(&[][..], |census| &census.fans);
    let Some(fans_buffer) = resources.fans(fans) else { return };
    let Shared { linear, fetches_by_row, occlusion_counts, visibility_counts } = &*resources.shared;
    let sharp_picture = view_cast.sharp_picture.as_ref().unwrap_or(&view_cast.picture);
    let encoder = context.command_encoder();

    let inputs = |frame: &FrameUniform, picture: &TextureView| {
        let frame_buffer = resources.uniform(frame)?;
        let inputs = BindGroupEntries::sequential((
            frame_buffer.as_entire_binding(),
            &textures.scan.volume.view,
            linear,
            &textures.tables,
            &textures.distance_maps,
            &textures.scan.block_ranges,
            depth.view(),
            picture,
            fetches_by_row.as_entire_binding(),
            &textures.volume(scene.slice.as_ref().map_or(0, |slice| slice.volume)).view,
            occlusion_counts.as_entire_binding(),
            // A shader that has no labels does not read these, so any texture of the right kind will do.
            textures.labels.as_ref().map_or(&textures.distance_maps, |labels| &labels.view),
            textures.peel_label.as_ref().map_or(&textures.scan.volume.view, |label| &label.view),
            &textures.volume(1).view,
            visibility_counts.as_entire_binding(),
            fans_buffer.as_entire_binding(),
        ));
        Some(resources.bind(&resources.pipelines.cast_layout, &inputs))
    };

    let rays = layers.patches.iter().map(|patch| patch.size().element_product()).sum();
    resources.timer.time_pass(encoder, (rays, plan.tag), &resources.reporter, |pass| {
        let mut dispatch = |pipeline: Option<CachedComputePipelineId>,
                            frame: &FrameUniform,
                            picture,
                            threads: UVec3| {
            let pipeline = pipeline.and_then(|id| resources.cache.get_compute_pipeline(id));
            if let Some((pipeline, inputs)) = pipeline.and_then(|pipeline| Some((pipeline, inputs(frame, picture)?))) {
                pass.set_pipeline(pipeline);
                pass.set_bind_group(0, &*inputs, &[]);
                pass.dispatch_workgroups(threads.x.div_ceil(GROUP_SIDE), threads.y.div_ceil(GROUP_SIDE), threads.z);
            }
        };
        dispatch(view_cast.measure, &frame, sharp_picture, UVec2::splat(occlusion::GRID).extend(1));
        dispatch(view_cast.regions, &frame, sharp_picture, UVec2::splat(Fan::SIDE).extend(fans.len() as u32));
        let mut cast = |pipeline, frame: &FrameUniform, patch: &Patch| {
            let picture = if patch.is_sharp { sharp_picture } else { &view_cast.picture };
            dispatch(pipeline, &frame.for_patch(patch), picture, patch.size().extend(1));
        };
        // These come first, since the picture overwrites what they draw.
        census
            .iter()
            .flat_map(|census| &census.extra_views)
            .for_each(|(frame, patch)| cast(view_cast.count, frame, patch));
        layers.patches.iter().for_each(|patch| cast(Some(view_cast.cast), &frame, patch));
    });
    let (device, reporter) = (resources.device.wgpu_device(), &resources.reporter);
    if view_cast.measure.is_some() {
        measuring::read_back(encoder, device, occlusion_counts, reporter, occlusion::reader(scene));
    }
    if let Some(census) = census {
        measuring::read_back(encoder, device, visibility_counts, reporter, census.reader());
    }

    // A camera has no target while it skips its output.
    if let Some(target) = target.filter(|_| plan.rows.end >= 1.0) {
        let colors = target.post_process_write();
        let inputs = BindGroupEntries::sequential((
            blend_buffer.as_entire_binding(),
            &view_cast.picture,
            sharp_picture,
            linear,
            colors.source,
            depth.view(),
        ));
        let output = RenderPassColorAttachment {
            view: colors.destination,
            depth_slice: None,
            resolve_target: None,
            ops: default(),
        };
        let mut pass = encoder.begin_render_pass(&RenderPassDescriptor {
            label: Some("voxloupe_blend"),
            color_attachments: &[Some(output)],
            ..default()
        });
        pass.set_pipeline(blend_pipeline);
        pass.set_bind_group(0, &*resources.bind(&resources.pipelines.blend_layout, &inputs), &[]);
        pass.draw(0..3, 0..1);
    }
    resources.reporter.report(CastReport::Cast);
}

pub fn copy_picture(
    view: ViewQuery<(&ViewTarget, &CopyTo)>,
    images: Res<RenderAssets<GpuImage>>,
    mut context: RenderContext,
) {
    let (target, CopyTo(image)) = view.into_inner();
    if let Some(image) = images.get(image) {
        context.command_encoder().copy_texture_to_texture(
            target.main_texture().as_image_copy(),
            image.texture.as_image_copy(),
            image.texture.size(),
        );
    }
}
