//! Opens the graphics device, and picks the parts of Bevy that draw with it.

use bevy::app::PluginGroupBuilder;
use bevy::log::{Level, LogPlugin};
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::renderer::initialize_renderer;
use bevy::render::settings::{RenderCreation, WgpuSettings};
use bevy::tasks::block_on;

use crate::scan::without_panics;

/// Bevy would open one by itself, but it panics where there is none.
pub fn open_device() -> Result<RenderCreation, String> {
    let advice = if cfg!(target_os = "linux") {
        "Install a Vulkan driver, such as mesa-vulkan-drivers"
    } else {
        "Update the graphics driver"
    };
    let settings = WgpuSettings::default();
    // OpenGL has no 16-bit textures.
    let backends = wgpu::Backends::from_env().unwrap_or(wgpu::Backends::PRIMARY);
    let resources = without_panics(|| block_on(initialize_renderer(backends, None, &settings)))
        .map_err(|_| format!("no graphics device was found. {advice}."))?;
    if !resources.0.features().contains(wgpu::Features::TEXTURE_FORMAT_16BIT_NORM) {
        return Err(format!("the graphics device \"{}\" has no 16-bit textures. {advice}.", resources.2.name));
    }
    Ok(resources.into())
}

/// Bevy without its mesh renderer, which costs time at start-up and which a plain view has no use for.
pub fn engine_plugins(device: RenderCreation) -> PluginGroupBuilder {
    DefaultPlugins
        .set(RenderPlugin { render_creation: device, synchronous_pipeline_compilation: true, ..default() })
        // Faults reach the user as one message of ours. RUST_LOG brings back the engine's own.
        .set(LogPlugin { level: Level::ERROR, filter: "off,voxloupe=warn".into(), ..default() })
        // It would show each edit and each pose a frame late.
        .disable::<PipelinedRenderingPlugin>()
        .disable::<bevy::pbr::PbrPlugin>()
        .disable::<bevy::light::LightPlugin>()
}

/// Adds the mesh renderer, for cameras whose plan has `meshes`.
pub fn with_meshes(engine: PluginGroupBuilder) -> PluginGroupBuilder {
    engine
        .enable::<bevy::light::LightPlugin>()
        .set(bevy::pbr::PbrPlugin { add_default_deferred_lighting_plugin: false, ..default() })
        .enable::<bevy::pbr::PbrPlugin>()
}
