//! Finds the OpenXR runtime, and has it choose the graphics device.

use bevy::app::PluginGroupBuilder;
use bevy::prelude::*;
use bevy::render::RenderPlugin;
use bevy::render::render_resource::TextureFormat;
use bevy_mod_openxr::exts::OxrExtensions;
use bevy_mod_openxr::init::OxrInitPlugin;
use bevy_mod_openxr::poll_events::OxrEventsPlugin;
use bevy_mod_openxr::reference_space::OxrReferenceSpacePlugin;
use bevy_mod_openxr::render::OxrRenderPlugin;
use bevy_mod_openxr::resources::OxrSessionConfig;
use bevy_mod_openxr::session::OxrSession;
use bevy_mod_openxr::types::AppInfo;
use bevy_mod_xr::camera::XrCameraPlugin;
use bevy_mod_xr::session::XrSessionPlugin;
use bevy_mod_xr::spaces::XrPrimaryReferenceSpace;
use openxr::EnvironmentBlendMode;

use super::bindings::Bindings;

/// Where the eyes are taken to be, in metres above the floor, when the runtime knows no floor.
const ASSUMED_EYE_HEIGHT: f32 = 1.6;

/// Says what is missing, if anything is, for a headset to be used.
pub fn find_headset() -> Result<(), String> {
    #[cfg(windows)]
    let entry = openxr::Entry::linked();
    #[cfg(not(windows))]
    #[expect(unsafe_code, reason = "loading a library runs its code, and this one is the system's OpenXR loader")]
    let entry = unsafe { openxr::Entry::load() }
        .map_err(|_| "the OpenXR loader is not installed (on Debian or Ubuntu, libopenxr-dev)")?;

    let no_runtime =
        |error| format!("no OpenXR runtime is running ({error}). Start SteamVR, Meta Quest Link or Monado");
    if !entry.enumerate_extensions().map_err(no_runtime)?.khr_vulkan_enable2 {
        return Err("the OpenXR runtime does not support Vulkan".into());
    }
    let mut extensions = openxr::ExtensionSet::default();
    extensions.khr_vulkan_enable2 = true;
    let application = openxr::ApplicationInfo { application_name: "Voxloupe", ..default() };
    let instance = entry.create_instance(&application, &extensions, &[]).map_err(no_runtime)?;
    let headset = instance.system(openxr::FormFactor::HEAD_MOUNTED_DISPLAY);
    headset.map(drop).map_err(|error| format!("the OpenXR runtime finds no headset ({error}). Connect it and wake it"))
}

/// Replaces Bevy's choice of device with the runtime's, and adds its frame loop.
pub fn with_runtime(engine: PluginGroupBuilder, bindings: &Bindings) -> PluginGroupBuilder {
    let for_profiles =
        bindings.profiles.iter().filter_map(|profile| Some(format!("{}\0", profile.extension.as_ref()?)));
    let for_profiles: Vec<String> = for_profiles.collect();
    let mut exts = OxrExtensions::from(for_profiles.iter().map(String::as_bytes).collect::<openxr::ExtensionSet>());
    exts.enable_hand_tracking().enable_fb_passthrough();
    let app_info = AppInfo { name: "Voxloupe".into(), ..default() };
    engine
        .disable::<RenderPlugin>()
        .add_before::<RenderPlugin>(XrSessionPlugin { auto_handle: true })
        .add_before::<RenderPlugin>(OxrInitPlugin {
            app_info,
            exts,
            synchronous_pipeline_compilation: true,
            ..default()
        })
        .add(OxrEventsPlugin)
        .add(OxrReferenceSpacePlugin::default())
        .add(OxrRenderPlugin::default())
        .add(XrCameraPlugin)
}

pub fn session_config() -> OxrSessionConfig {
    OxrSessionConfig {
        blend_mode_preference: vec![
            EnvironmentBlendMode::OPAQUE,
            EnvironmentBlendMode::ALPHA_BLEND,
            EnvironmentBlendMode::ADDITIVE,
        ],
        // The last that the runtime has is taken.
        formats: Some(vec![TextureFormat::Bgra8UnormSrgb, TextureFormat::Rgba8UnormSrgb]),
        resolutions: None,
    }
}

/// A seated set-up may have no stage, but every runtime has a local space about the head.
pub fn fall_back_on_local_space(mut commands: Commands, session: Res<OxrSession>) {
    if let Ok(space) = session
        .create_reference_space(openxr::ReferenceSpaceType::LOCAL, Isometry3d::from_xyz(0.0, -ASSUMED_EYE_HEIGHT, 0.0))
    {
        commands.insert_resource(XrPrimaryReferenceSpace(space));
    }
}
