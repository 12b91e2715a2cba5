//! The ray caster: a pass in Bevy's render graph, shared by the window and by `render` and `bench`.
//!
//! Give a camera [`cast_camera`] to draw the volume in it. A worker turns the scene into textures
//! ([`prepare`]); each view then casts its rays in a compute pass and blends them over its meshes ([`pass`]).

mod blocks;
mod bricks;
mod costs;
mod device;
mod implants;
mod layers;
mod lighting;
mod measuring;
mod occlusion;
mod offscreen;
mod pass;
mod pipelines;
mod prepare;
mod recipe;
mod reduce;
mod shots;
mod tables;
mod textures;
mod timer;
mod uniform;
mod upload;
mod view;
mod visibility;
mod volume;

use std::sync::Arc;

use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::prelude::*;
use bevy::render::error_handler::{RenderError, RenderErrorHandler, RenderErrorPolicy};
use bevy::render::extract_component::ExtractComponentPlugin;
use bevy::render::extract_resource::ExtractResourcePlugin;
use bevy::render::{Render, RenderApp, RenderSystems};
use crossbeam::channel::{Receiver, Sender, unbounded};

pub use costs::{Costs, Pass};
pub use device::{engine_plugins, open_device, with_meshes};
pub use lighting::{Lighting, Lights};
pub use occlusion::{DrawnDepth, Occlusion};
pub use offscreen::Offscreen;
pub use pipelines::ShaderSources;
pub use prepare::{Drawn, Preparing};
pub use view::{CastPlan, Cone, CopyTo, Counting, FollowsViewpoint, Sharp, cast_camera, look_from};
pub use visibility::{Bin, Visibilities};
pub use volume::Budget;

use crate::analysis::occlusion::Histogram;
use crate::scene::ApplyEdits;

pub struct RayCastPlugin(pub ShaderSources);

/// After this set, [`Drawn`] is what this frame will draw.
#[derive(SystemSet, Clone, Debug, PartialEq, Eq, Hash)]
pub struct ChooseDrawn;

/// What the render world and the GPU tell the main world.
#[derive(Message, Clone, Debug, PartialEq)]
pub enum CastReport {
    /// A view's plan was carried out. None comes while its shaders are still loading.
    Cast,
    /// The same for a view that the user does not see.
    CastAside,
    /// The GPU's time for one pass of a view that casts so many rays.
    Timed {
        pass: Pass,
        milliseconds: f32,
        rays: u32,
        tag: u32,
    },
    /// Reads of 3D textures in a view of so many pixels. It is the last report of its frame.
    Fetched {
        per_pixel: f64,
        pixels: u32,
    },
    Measured(Arc<Histogram>),
    Counted(Arc<visibility::Counted>),
    Failed(String),
    DeviceLost,
}

#[derive(Resource, Clone, Deref)]
struct Reporter(Sender<CastReport>);

impl Reporter {
    fn report(&self, report: CastReport) {
        // The main world goes first at exit, and then nobody is left to tell.
        let _ = self.0.send(report);
    }
}

#[derive(Resource, Deref)]
struct Reports(Receiver<CastReport>);

impl Plugin for RayCastPlugin {
    fn build(&self, app: &mut App) {
        let (sender, receiver) = unbounded();
        let pipelines = pipelines::Pipelines::new(&self.0, app.world_mut());
        app.add_plugins((
            ExtractResourcePlugin::<Drawn>::default(),
            ExtractResourcePlugin::<DrawnDepth>::default(),
            ExtractResourcePlugin::<Lights>::default(),
            ExtractComponentPlugin::<CastPlan>::default(),
            ExtractComponentPlugin::<CopyTo>::default(),
        ))
        .add_message::<CastReport>()
        .init_resource::<Drawn>()
        .init_resource::<Preparing>()
        .init_resource::<Budget>()
        .init_resource::<Costs>()
        .init_resource::<Lights>()
        .init_resource::<Lighting>()
        .init_resource::<Occlusion>()
        .init_resource::<DrawnDepth>()
        .init_resource::<Visibilities>()
        .insert_resource(Reporter(sender.clone()))
        .insert_resource(Reports(receiver))
        .insert_resource(RenderErrorHandler(report_device_error))
        .configure_sets(
            PostUpdate,
            (ApplyEdits, ChooseDrawn)
                .chain()
                .before(TransformSystems::Propagate)
                .before(bevy::camera::CameraUpdateSystems),
        )
        .add_systems(PreUpdate, |reports: Res<Reports>, mut messages: MessageWriter<CastReport>| {
            messages.write_batch(reports.try_iter());
        })
        .add_systems(
            PostUpdate,
            (
                costs::follow,
                prepare::choose_drawn,
                lighting::follow,
                occlusion::follow,
                visibility::follow,
                view::follow_viewpoint,
            )
                .chain()
                .in_set(ChooseDrawn),
        );
        app.sub_app_mut(RenderApp)
            .insert_resource(Reporter(sender))
            .insert_resource(pipelines)
            .init_resource::<implants::ImplantBuffers>()
            .add_systems(Render, (pass::prepare_views, implants::upload).in_set(RenderSystems::PrepareResources))
            .add_systems(
                Core3d,
                (pass::cast_and_blend, pass::copy_picture).chain().in_set(Core3dSystems::EarlyPostProcess),
            );
    }

    fn finish(&self, app: &mut App) {
        app.sub_app_mut(RenderApp).init_resource::<pass::Shared>().init_resource::<timer::Timer>();
    }
}

/// By default Bevy quits, which would lose the scene and say little.
fn report_device_error(error: &RenderError, main_world: &mut World, _: &mut World) -> RenderErrorPolicy {
    let reporter = main_world.resource::<Reporter>();
    if error.ty == wgpu::wgt::error::ErrorType::DeviceLost {
        reporter.report(CastReport::DeviceLost);
        return RenderErrorPolicy::StopRendering;
    }
    let detail = error.description.split_whitespace().collect::<Vec<_>>().join(" ");
    reporter.report(CastReport::Failed(format!("the graphics device failed ({:?}) {detail}", error.ty)));
    RenderErrorPolicy::Ignore
}
