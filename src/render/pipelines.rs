//! The shaders, and a pipeline for each combination of settings, so that what is off costs nothing.

use std::borrow::Cow;
use std::collections::HashMap;

use bevy::core_pipeline::FullscreenShader;
use bevy::prelude::*;
use bevy::render::render_resource::binding_types::*;
use bevy::render::render_resource::*;

use super::CastPlan;
use super::implants::ImplantUniform;
use super::recipe::Recipe;
use super::textures::Textures;
use super::uniform::{BlendUniform, FrameUniform};
use crate::config;
use crate::scene::{Drawing, Mixing, Mode, Scene, TransferFunction};

macro_rules! built_in {
    ($($name:literal),*) => { [$((concat!("shaders/", $name, ".wgsl"), include_str!(concat!("../../shaders/", $name, ".wgsl")))),*] };
}

/// The five with entry points come first.
const BUILT_IN: &[(&str, &str)] = &built_in!(
    "cast",
    "blend",
    "occlusion",
    "regions",
    "implant",
    "light",
    "bindings",
    "ray",
    "sampling",
    "transfer",
    "skipping",
    "shading",
    "compositing",
    "projection",
    "isosurface",
    "lanes",
    "probe",
    "focus",
    "peel",
    "stretches",
    "slice",
    "labels",
    "fusion",
    "visibility",
    "bricks",
    "waiting"
);

pub const PICTURE_FORMAT: TextureFormat = TextureFormat::Rgba16Float;

pub struct ShaderSources(Vec<(&'static str, Cow<'static, str>)>);

impl ShaderSources {
    pub fn load() -> Result<Self, String> {
        BUILT_IN
            .iter()
            .map(|&(path, text)| Ok((path, config::text_or(path, text)?)))
            .collect::<Result<_, _>>()
            .map(Self)
    }
}

type Defs = Vec<&'static str>;

#[derive(Resource)]
pub struct Pipelines {
    shaders: Vec<Handle<Shader>>,
    pub cast_layout: BindGroupLayoutDescriptor,
    pub blend_layout: BindGroupLayoutDescriptor,
    pub implant_layout: BindGroupLayoutDescriptor,
    implants: HashMap<Option<TextureFormat>, CachedRenderPipelineId>,
    /// By the shader's place in [`BUILT_IN`].
    computes: HashMap<(usize, Defs), CachedComputePipelineId>,
    blends: HashMap<(Defs, TextureFormat), CachedRenderPipelineId>,
}

fn enabled(switches: &[(&'static str, bool)]) -> Defs {
    switches.iter().filter(|(_, on)| *on).map(|(name, _)| *name).collect()
}

/// What every shader that marches a ray depends on.
fn marching_defs(scene: &Scene, textures: &Textures, plan: &CastPlan) -> Defs {
    let (recipe, has_bricks) = (&textures.recipe, textures.scan.bricks.is_some());
    enabled(&[
        ("BRICKS", has_bricks),
        ("SLICE_OF_BRICKS", has_bricks && scene.drawn_slice().is_some_and(|(slice, _)| slice.volume == 0)),
        ("SKIPPING", scene.render.skipping),
        ("EDGES", recipe.rows() > 1),
        ("SHAPES", recipe.rows() == TransferFunction::SHAPE_ROWS),
        ("CUBIC", recipe.is_cubic),
        ("CLIPPING", scene.clipping.all_planes().next().is_some()),
        ("COUNT_FETCHES", plan.count_fetches),
    ])
}

/// What every shader that minds probes and peeling depends on.
fn tool_defs(scene: &Scene, recipe: &Recipe) -> Defs {
    let (probes, peel) = (&scene.probes, scene.peel.as_ref());
    enabled(&[
        ("STRETCHES", !probes.is_empty() || peel.is_some()),
        ("PROBES", !probes.is_empty()),
        ("MANY_PROBES", probes.len() > 1),
        ("SUPERQUADRIC", probes.iter().any(|probe| !probe.is_ellipsoid())),
        (
            "ANY_EXPONENT",
            probes.iter().flat_map(|probe| [probe.p, probe.q]).any(|exponent| exponent != 2.0 && exponent != 4.0),
        ),
        ("RELIEF", probes.iter().any(|probe| probe.relief.is_some())),
        ("PROBE_TABLES", probes.iter().any(|probe| probe.transfer.is_some())),
        ("PEEL", peel.is_some()),
        ("PEEL_IN_PROBE", peel.is_some_and(|peel| peel.probe.is_some())),
        ("CLOSE_HOLES", peel.is_some_and(|peel| peel.close_holes.is_some() && peel.label.is_none())),
        ("PEEL_LABEL", recipe.peel_label.is_some()),
    ])
}

impl Pipelines {
    pub fn new(sources: &ShaderSources, main_world: &mut World) -> Self {
        let mut assets = main_world.resource_mut::<Assets<Shader>>();
        let filtered = TextureSampleType::Float { filterable: true };
        let cast_entries = (
            uniform_buffer::<FrameUniform>(false),
            texture_3d(filtered),
            sampler(SamplerBindingType::Filtering),
            texture_2d(filtered),
            texture_3d(filtered),
            texture_3d(filtered),
            texture_depth_2d(),
            texture_storage_2d(PICTURE_FORMAT, StorageTextureAccess::WriteOnly),
            storage_buffer_sized(false, None),
            texture_3d(filtered),
            storage_buffer_sized(false, None),
            texture_3d(TextureSampleType::Uint),
            texture_3d(filtered),
            texture_3d(filtered),
            storage_buffer_sized(false, None),
            storage_buffer_read_only_sized(false, None),
            texture_3d(filtered),
            texture_3d(filtered),
            sampler(SamplerBindingType::NonFiltering),
        );
        let blend_entries = (
            uniform_buffer::<BlendUniform>(false),
            texture_2d(filtered),
            texture_2d(filtered),
            sampler(SamplerBindingType::Filtering),
            texture_2d(filtered),
            texture_depth_2d(),
        );
        Self {
            shaders: sources.0.iter().map(|(path, text)| assets.add(Shader::from_wgsl(text.clone(), *path))).collect(),
            cast_layout: BindGroupLayoutDescriptor::new(
                "voxloupe_cast",
                &BindGroupLayoutEntries::sequential(ShaderStages::COMPUTE, cast_entries),
            ),
            blend_layout: BindGroupLayoutDescriptor::new(
                "voxloupe_blend",
                &BindGroupLayoutEntries::sequential(ShaderStages::FRAGMENT, blend_entries),
            ),
            implant_layout: BindGroupLayoutDescriptor::new(
                "voxloupe_implant",
                &BindGroupLayoutEntries::sequential(
                    ShaderStages::VERTEX_FRAGMENT,
                    (uniform_buffer::<ImplantUniform>(false), storage_buffer_read_only_sized(false, None)),
                ),
            ),
            implants: default(),
            computes: default(),
            blends: default(),
        }
    }

    pub fn cast(
        &mut self,
        cache: &PipelineCache,
        scene: &Scene,
        textures: &Textures,
        plan: &CastPlan,
        counts: bool,
    ) -> CachedComputePipelineId {
        let (render, probes, drawing) =
            (&scene.render, &scene.probes, scene.second_drawing().map(|(_, drawing)| drawing));
        let is_one_tissue = scene.second.as_ref().is_some_and(|second| second.fusion.mixing == Mixing::Sample);
        let defs = enabled(&[
            ("MIP", render.mode == Mode::Mip),
            ("MINIP", render.mode == Mode::Minip),
            ("AVERAGE", render.mode == Mode::Average),
            ("ISOSURFACE", render.mode == Mode::Isosurface),
            // MIDA takes back from what is in front, which a histogram cannot.
            ("MIDA", render.mode == Mode::Mida && !counts),
            ("SHADING", render.shading.is_some() && !render.mode.is_projection()),
            ("SLAB", render.slab.is_some() && render.mode.is_projection()),
            ("BLENDS", render.mode.blends()),
            ("SHARED_TUNNEL", !probes.is_empty() && plan.tunnel_apex.is_some()),
            ("SECOND", drawing.is_some()),
            ("FUSED", drawing == Some(Drawing::Interleaved)),
            ("OWN_LIGHT", drawing == Some(Drawing::Interleaved) && render.shading.is_some() && !is_one_tissue),
            ("SECOND_OVER", drawing.is_some_and(|drawing| drawing != Drawing::Interleaved)),
            ("SECOND_MIP", matches!(drawing, Some(Drawing::MipOver | Drawing::MipAlone))),
            ("SECOND_ALONE", drawing == Some(Drawing::MipAlone)),
            ("OVERLAY", scene.drawn_slice().is_some_and(|(slice, _)| scene.overlay_on(slice.volume).is_some())),
            ("VISIBILITY", counts),
            ("LABELS", textures.recipe.labels.is_some()),
            ("SHADED_LABELS", textures.recipe.labels.is_some() && render.shading.is_some()),
            ("PROJECTION", render.mode.is_projection()),
            ("LIGHT", scene.drawn_light().is_some()),
            ("MESHES", plan.meshes),
            ("ZONES", plan.sharp.is_some()),
            ("SLICE", scene.drawn_slice().is_some()),
        ]);
        self.compute(
            cache,
            0,
            [defs, tool_defs(scene, &textures.recipe), marching_defs(scene, textures, plan)].concat(),
        )
    }

    pub fn regions(
        &mut self,
        cache: &PipelineCache,
        scene: &Scene,
        textures: &Textures,
        plan: &CastPlan,
    ) -> CachedComputePipelineId {
        let defs = enabled(&[("SECOND", scene.second.is_some())]);
        self.compute(
            cache,
            3,
            [defs, tool_defs(scene, &textures.recipe), marching_defs(scene, textures, plan)].concat(),
        )
    }

    pub fn measure(
        &mut self,
        cache: &PipelineCache,
        scene: &Scene,
        textures: &Textures,
        plan: &CastPlan,
    ) -> CachedComputePipelineId {
        self.compute(cache, 2, marching_defs(scene, textures, plan))
    }

    fn compute(&mut self, cache: &PipelineCache, shader: usize, defs: Defs) -> CachedComputePipelineId {
        *self.computes.entry((shader, defs)).or_insert_with_key(|(_, defs)| {
            cache.queue_compute_pipeline(ComputePipelineDescriptor {
                label: Some(BUILT_IN[shader].0.into()),
                layout: vec![self.cast_layout.clone()],
                shader: self.shaders[shader].clone(),
                shader_defs: defs.iter().map(|&name| name.into()).collect(),
                ..default()
            })
        })
    }

    /// Without a format it draws only the depth.
    pub fn implant(&mut self, cache: &PipelineCache, format: Option<TextureFormat>) -> CachedRenderPipelineId {
        *self.implants.entry(format).or_insert_with(|| {
            let shader = self.shaders[4].clone();
            cache.queue_render_pipeline(RenderPipelineDescriptor {
                label: Some("voxloupe_implant".into()),
                layout: vec![self.implant_layout.clone()],
                vertex: VertexState { shader: shader.clone(), ..default() },
                fragment: format.map(|format| FragmentState {
                    shader,
                    targets: vec![Some(format.into())],
                    ..default()
                }),
                depth_stencil: Some(DepthStencilState {
                    format: bevy::core_pipeline::core_3d::CORE_3D_DEPTH_FORMAT,
                    depth_write_enabled: Some(true),
                    depth_compare: Some(CompareFunction::Greater),
                    stencil: default(),
                    bias: default(),
                }),
                ..default()
            })
        })
    }

    pub fn blend(
        &mut self,
        cache: &PipelineCache,
        vertex: &FullscreenShader,
        plan: &CastPlan,
        format: TextureFormat,
    ) -> CachedRenderPipelineId {
        let defs =
            enabled(&[("ENLARGE", plan.resolution < 1.0), ("ZONES", plan.sharp.is_some()), ("MESHES", plan.meshes)]);
        *self.blends.entry((defs, format)).or_insert_with_key(|(defs, _)| {
            cache.queue_render_pipeline(RenderPipelineDescriptor {
                label: Some("voxloupe_blend".into()),
                layout: vec![self.blend_layout.clone()],
                vertex: vertex.to_vertex_state(),
                fragment: Some(FragmentState {
                    shader: self.shaders[1].clone(),
                    shader_defs: defs.iter().map(|&name| name.into()).collect(),
                    targets: vec![Some(format.into())],
                    ..default()
                }),
                ..default()
            })
        })
    }
}
