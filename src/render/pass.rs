//! The render-graph node: casts a view's rays, then blends them over what the view has drawn.

use bevy::core_pipeline::FullscreenShader;
use bevy::ecs::system::SystemParam;
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::encase::internal::WriteInto;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderContext, RenderDevice, RenderQueue, ViewQuery};
use bevy::render::texture::GpuImage;
use bevy::render::view::{ExtractedView, ViewDepthTexture, ViewTarget};
use bevy::shader::ShaderCacheError;

use super::costs::Pass;
use super::implants::{ImplantBuffers, ImplantUniform};
use super::layers::{Layers, Patch};
use super::lighting::Lights;
use super::measuring::{self, Census, counts_in_picture};
use super::pipelines::{PICTURE_FORMAT, Pipelines};
use super::shots::Shot;
use super::textures::Textures;
use super::timer::{Stamps, Timer};
use super::uniform::{BlendUniform, FrameUniform};
use super::upload::filled_buffer;
use super::visibility::{self, FanUniform};
use super::{CastPlan, CastReport, CopyTo, Drawn, DrawnDepth, Reporter};
use super::{occlusion, shots};
use crate::scene::{Fan, Scene};

/// The side of a workgroup, in rays.
const GROUP_SIDE: u32 = 8;

/// What all views use.
#[derive(Resource)]
pub struct Shared {
    linear: Sampler,
    nearest: Sampler,
    no_labels: TextureView,
    /// A counter for each row, since one for the whole picture would overflow.
    fetches_by_row: Buffer,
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
            nearest: device.create_sampler(&default()),
            no_labels: new_texture(
                device,
                UVec2::ONE,
                TextureDimension::D3,
                TextureFormat::R8Uint,
                TextureUsages::empty(),
            ),
            fetches_by_row: counters(4 * u64::from(device.limits().max_texture_dimension_2d)),
            occlusion_counts: counters(occlusion::BYTES),
            visibility_counts: counters(visibility::BYTES),
        }
    }
}

#[derive(Component)]
pub struct ViewCast {
    /// For each scene in sight.
    casts: Vec<CachedComputePipelineId>,
    measure: Option<CachedComputePipelineId>,
    count: Option<CachedComputePipelineId>,
    regions: Option<CachedComputePipelineId>,
    blend: CachedRenderPipelineId,
    /// For the depth alone, and with the colour.
    implants: Option<[CachedRenderPipelineId; 2]>,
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
    let Some((scene, textures)) = drawn.0.first() else { return };
    for (entity, view, plan, earlier) in &views {
        let has_implants = scene.visible_implants().next().is_some();
        let (size, plan) = (view.viewport.zw(), &CastPlan { meshes: plan.meshes || has_implants, ..plan.clone() });
        let earlier = earlier.filter(|earlier| earlier.size == size);
        let sharp_picture = earlier.and_then(|earlier| earlier.sharp_picture.clone());
        let counts = plan.counting.is_some();
        let whole_view = CastPlan { sharp: None, meshes: false, tunnel_apex: None, ..plan.clone() };
        commands.entity(entity).insert(ViewCast {
            casts: Vec::from_iter(
                drawn
                    .in_sight()
                    .iter()
                    .map(|(own, textures)| pipelines.cast(&cache, own, textures, plan, counts_in_picture(scene, plan))),
            ),
            count: (counts && scene.histograms.is_some())
                .then(|| pipelines.cast(&cache, scene, textures, &whole_view, true)),
            regions: (counts && !scene.measured_regions().is_empty())
                .then(|| pipelines.regions(&cache, scene, textures, plan)),
            measure: scene
                .drawn_slice()
                .filter(|_| plan.measure)
                .map(|_| pipelines.measure(&cache, scene, textures, plan)),
            blend: pipelines.blend(&cache, &vertex, plan, view.target_format),
            implants: has_implants
                .then(|| [None, Some(view.target_format)].map(|format| pipelines.implant(&cache, format))),
            size,
            picture: earlier.map_or_else(|| new_picture(&device, size), |earlier| earlier.picture.clone()),
            sharp_picture: sharp_picture.or_else(|| plan.sharp.is_some().then(|| new_picture(&device, size))),
        });
    }
}

fn new_picture(device: &RenderDevice, size: UVec2) -> TextureView {
    new_texture(device, size, TextureDimension::D2, PICTURE_FORMAT, TextureUsages::STORAGE_BINDING)
}

fn new_texture(
    device: &RenderDevice,
    size: UVec2,
    dimension: TextureDimension,
    format: TextureFormat,
    usage: TextureUsages,
) -> TextureView {
    let descriptor = TextureDescriptor {
        label: Some("voxloupe_texture"),
        size: Extent3d { width: size.x, height: size.y, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension,
        format,
        usage: usage | TextureUsages::TEXTURE_BINDING,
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
    queue: Res<'w, RenderQueue>,
    lights: Res<'w, Lights>,
    implants: Res<'w, ImplantBuffers>,
}

impl Resources<'_> {
    fn uniform<T: ShaderType + WriteInto>(&self, value: &T) -> Option<Buffer> {
        let mut bytes = encase::UniformBuffer::new(Vec::new());
        bytes.write(value).ok()?;
        Some(filled_buffer(&self.device, &self.queue, BufferUsages::UNIFORM, bytes.as_ref()))
    }

    fn bind(&self, layout: &BindGroupLayoutDescriptor, entries: &[BindGroupEntry]) -> BindGroup {
        self.device.create_bind_group(None, &self.cache.get_bind_group_layout(layout), entries)
    }

    fn fans(&self, fans: &[FanUniform]) -> Option<Buffer> {
        let (mut bytes, none) = (encase::StorageBuffer::new(Vec::new()), [FanUniform::default()]);
        bytes.write(if fans.is_empty() { &none[..] } else { fans }).ok()?;
        Some(filled_buffer(&self.device, &self.queue, BufferUsages::STORAGE, bytes.as_ref()))
    }

    /// `None` until all of the view's pipelines are.
    fn ready(&self, view: &ViewCast) -> Option<&RenderPipeline> {
        let ids = || [view.measure, view.count, view.regions].into_iter().flatten().chain(view.casts.iter().copied());
        let computes = ids().map(|id| self.cache.get_compute_pipeline_state(id));
        let renders = || view.implants.into_iter().flatten().chain([view.blend]);
        for state in computes.chain(renders().map(|id| self.cache.get_render_pipeline_state(id))) {
            if let CachedPipelineState::Err(
                error @ (ShaderCacheError::ProcessShaderError(_) | ShaderCacheError::CreateShaderModule(_)),
            ) = state
            {
                self.reporter.report(CastReport::Failed(format!("a shader does not compile: {error}")));
            }
        }
        self.cache
            .get_render_pipeline(view.blend)
            .filter(|_| renders().all(|id| self.cache.get_render_pipeline(id).is_some()))
            .filter(|_| ids().all(|id| self.cache.get_compute_pipeline(id).is_some()))
    }
}

/// One view in one frame.
struct Casting<'a, 'w> {
    resources: &'a Resources<'w>,
    view_cast: &'a ViewCast,
    depth: &'a ViewDepthTexture,
    fans: Buffer,
}

impl Casting<'_, '_> {
    fn sharp_picture(&self) -> &TextureView {
        self.view_cast.sharp_picture.as_ref().unwrap_or(&self.view_cast.picture)
    }

    fn inputs(
        &self,
        (scene, textures): (&Scene, &Textures),
        frame: &FrameUniform,
        picture: &TextureView,
    ) -> Option<BindGroup> {
        let Shared { linear, nearest, no_labels, fetches_by_row, occlusion_counts, visibility_counts } =
            &*self.resources.shared;
        let (light, mut frame) = (self.resources.lights.of(scene), frame.clone());
        frame.light = light.map(|light| light.uniform.clone()).unwrap_or_default();
        let frame_buffer = self.resources.uniform(&frame)?;
        let inputs = BindGroupEntries::sequential((
            frame_buffer.as_entire_binding(),
            &textures.scan.view,
            linear,
            &textures.tables,
            &textures.distance_maps,
            textures.extremes.as_ref().unwrap_or(&textures.scan.view),
            self.depth.view(),
            picture,
            fetches_by_row.as_entire_binding(),
            &textures.volume(scene.slice.as_ref().map_or(0, |slice| slice.volume)).view,
            occlusion_counts.as_entire_binding(),
            // A shader that has no labels does not read these, so any texture of the right kind will do.
            textures.labels.as_ref().map_or(no_labels, |labels| &labels.view),
            textures.peel_label.as_ref().map_or(&textures.scan.view, |label| &label.view),
            &textures.volume(1).view,
            visibility_counts.as_entire_binding(),
            self.fans.as_entire_binding(),
            light.map_or(&textures.scan.view, |light| &light.view),
            textures.scan.bricks.as_ref().map_or(&textures.scan.view, |bricks| &bricks.pages),
            nearest,
        ));
        Some(self.resources.bind(&self.resources.pipelines.cast_layout, &inputs))
    }

    /// `scene` is an index into those that are drawn.
    fn dispatch(
        &self,
        pass: &mut wgpu::ComputePass,
        (scene, pipeline): (usize, Option<CachedComputePipelineId>),
        frame: &FrameUniform,
        is_sharp: bool,
        threads: UVec3,
    ) {
        let ((scene, textures), picture) =
            (&self.resources.drawn.0[scene], if is_sharp { self.sharp_picture() } else { &self.view_cast.picture });
        let pipeline = pipeline.and_then(|id| self.resources.cache.get_compute_pipeline(id));
        if let Some((pipeline, inputs)) =
            pipeline.and_then(|pipeline| Some((pipeline, self.inputs((scene, textures), frame, picture)?)))
        {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &*inputs, &[]);
            pass.dispatch_workgroups(threads.x.div_ceil(GROUP_SIDE), threads.y.div_ceil(GROUP_SIDE), threads.z);
        }
    }

    fn cast(
        &self,
        pass: &mut wgpu::ComputePass,
        what: (usize, Option<CachedComputePipelineId>),
        frame: &FrameUniform,
        patch: &Patch,
    ) {
        self.dispatch(pass, what, &frame.for_patch(patch), patch.is_sharp, patch.size().extend(1));
    }

    /// Before the rays, which end at them. Without a target only their depth is drawn.
    fn draw_implants<'s>(
        &self,
        encoder: &mut CommandEncoder,
        shots: impl Iterator<Item = &'s Shot>,
        target: Option<&ViewTarget>,
        plan: &CastPlan,
    ) {
        let (resources, size) = (self.resources, self.view_cast.size);
        let Some(pipeline) = self
            .view_cast
            .implants
            .and_then(|ids| resources.cache.get_render_pipeline(ids[usize::from(target.is_some())]))
        else {
            return;
        };
        let load = if plan.meshes { LoadOp::Load } else { LoadOp::Clear(0.0) };
        let color = target.map(|target| RenderPassColorAttachment {
            view: target.main_texture_view(),
            depth_slice: None,
            resolve_target: None,
            ops: Operations { load: LoadOp::Load, store: StoreOp::Store },
        });
        let depth = RenderPassDepthStencilAttachment {
            view: self.depth.view(),
            depth_ops: Some(Operations { load, store: StoreOp::Store }),
            stencil_ops: None,
        };
        let colors = Vec::from_iter(color.map(Some));
        let mut pass = encoder.begin_render_pass(&RenderPassDescriptor {
            color_attachments: &colors,
            depth_stencil_attachment: Some(depth),
            ..default()
        });
        pass.set_pipeline(pipeline);
        for Shot { scene, frame, part, .. } in shots {
            let [first, end] =
                [part.min, part.max].map(|corner| (corner * size.as_vec2()).round().as_uvec2().min(size));
            pass.set_scissor_rect(first.x, first.y, end.x - first.x, end.y - first.y);
            for implant in resources.drawn.0[*scene].0.visible_implants() {
                let Some((uniform, corners)) =
                    resources.uniform(&ImplantUniform::new(implant, frame)).zip(resources.implants.of(implant))
                else {
                    continue;
                };
                let inputs = BindGroupEntries::sequential((uniform.as_entire_binding(), corners.as_entire_binding()));
                pass.set_bind_group(0, &*resources.bind(&resources.pipelines.implant_layout, &inputs), &[]);
                pass.draw(0..3 * implant.shape.len() as u32, 0..1);
            }
        }
    }

    fn blend(
        &self,
        encoder: &mut CommandEncoder,
        pipeline: &RenderPipeline,
        uniform: &Buffer,
        target: &ViewTarget,
        stamps: Stamps,
    ) {
        let colors = target.post_process_write();
        let inputs = BindGroupEntries::sequential((
            uniform.as_entire_binding(),
            &self.view_cast.picture,
            self.sharp_picture(),
            &self.resources.shared.linear,
            colors.source,
            self.depth.view(),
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
            timestamp_writes: stamps.for_drawing(),
            ..default()
        });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &*self.resources.bind(&self.resources.pipelines.blend_layout, &inputs), &[]);
        pass.draw(0..3, 0..1);
    }
}

pub fn cast_and_blend(
    view: ViewQuery<(&ExtractedView, Option<&ViewTarget>, &ViewDepthTexture, &CastPlan, &ViewCast)>,
    resources: Resources,
    mut engine_ready: Local<bool>,
    mut context: RenderContext,
) {
    let (view, target, depth, plan, view_cast) = view.into_inner();
    let Some((scene, textures)) = resources.drawn.0.first() else { return };
    let Some(blend_pipeline) = resources.ready(view_cast) else { return };
    // Until Bevy's own shaders have loaded, a picture would never reach the camera's target.
    *engine_ready |= resources.cache.waiting_pipelines().next().is_none();
    if !*engine_ready {
        return;
    }
    let (layers, context_depth) = (Layers::of(plan, view), resources.depth.millimetres());
    let mut frame = FrameUniform::new(scene, textures, view, plan, context_depth);
    let Some(blend_buffer) = resources.uniform(&BlendUniform::new(scene, &layers)) else { return };
    let census = Census::of(scene, plan, &mut frame, layers.rays);
    let fans = census.as_ref().map_or(&[][..], |census| &census.fans);
    let Some(fans_buffer) = resources.fans(fans) else { return };
    let casting = Casting { resources: &resources, view_cast, depth, fans: fans_buffer };
    let rounds = shots::rounds(resources.drawn.in_sight(), &frame, (view, plan, context_depth), &layers);
    let encoder = context.command_encoder();

    let rays = layers.patches.iter().map(Patch::count).sum();
    let timed =
        |encoder: &mut CommandEncoder, pass: Pass, stands_for: usize, record: &dyn Fn(&mut CommandEncoder, Stamps)| {
            // The rays' time is always wanted, for it decides how finely to cast.
            let stands_for = if pass == Pass::Rays || plan.count_fetches { stands_for } else { 0 };
            resources.timer.time(encoder, (pass, rays, plan.tag, stands_for), &resources.reporter, record);
        };
    casting.draw_implants(encoder, rounds.iter().flatten(), target, plan);
    for (round, shots) in rounds.iter().enumerate() {
        let stands_for = if round + 1 == rounds.len() { rounds.len() } else { 0 };
        // These come before the rays, since the picture overwrites what they draw.
        if stands_for > 0 && (view_cast.measure.is_some() || census.is_some()) {
            timed(encoder, Pass::Histograms, 1, &|encoder, stamps| {
                let (pass, fan_rays) =
                    (&mut stamps.begin_computing(encoder), UVec2::splat(Fan::SIDE).extend(fans.len() as u32));
                casting.dispatch(pass, (0, view_cast.measure), &frame, true, UVec2::splat(occlusion::GRID).extend(1));
                casting.dispatch(pass, (0, view_cast.regions), &frame, true, fan_rays);
                for (frame, patch) in census.iter().flat_map(|census| &census.extra_views) {
                    casting.cast(pass, (0, view_cast.count), frame, patch);
                }
            });
        }
        timed(encoder, Pass::Rays, stands_for, &|encoder, stamps| {
            let pass = &mut stamps.begin_computing(encoder);
            for Shot { scene, frame, patches, .. } in shots {
                patches
                    .iter()
                    .for_each(|patch| casting.cast(pass, (*scene, view_cast.casts.get(*scene).copied()), frame, patch));
            }
        });
        // A camera has no target while it skips its output.
        if let Some(target) = target.filter(|_| plan.rows.end >= 1.0) {
            timed(encoder, Pass::Blending, stands_for, &|encoder, stamps| {
                casting.blend(encoder, blend_pipeline, &blend_buffer, target, stamps)
            });
        }
    }
    let (device, reporter, shared) = (resources.device.wgpu_device(), &resources.reporter, &resources.shared);
    if view_cast.measure.is_some() {
        measuring::read_back(encoder, device, &shared.occlusion_counts, reporter, occlusion::reader(scene));
    }
    if let Some(census) = census {
        measuring::read_back(encoder, device, &shared.visibility_counts, reporter, census.reader());
    }
    if plan.count_fetches {
        measuring::read_back(
            encoder,
            device,
            &shared.fetches_by_row,
            reporter,
            measuring::fetch_reader(view_cast.size),
        );
    }
    resources.reporter.report(if plan.tag == CastPlan::ASIDE { CastReport::CastAside } else { CastReport::Cast });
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
