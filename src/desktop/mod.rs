//! The window: its layout, the mouse and keys, and when to draw.
//!
//! The 3D view is a camera of its own that draws into an image, which egui shows. So using a panel casts no rays.

mod browser;
mod gesture;
mod layout;
mod navigate;
mod overlay;
mod pacing;
mod probe_tool;
mod viewport;

use bevy::prelude::*;
use bevy_egui::{EguiGlobalSettings, EguiPlugin, EguiPostUpdateSet, EguiPrimaryContextPass};

use crate::panels::PanelsPlugin;
use crate::render::{CastReport, ChooseDrawn, RayCastPlugin, ShaderSources, engine_plugins, open_device};
use crate::scan::{Progress, Survey, without_panics};
use crate::scene::{ApplyEdits, Edit, Notices, Request, ScenePlugin};

pub fn run(request: Request) -> Result<(), String> {
    check_before_opening_a_window(&request)?;
    let shaders = ShaderSources::load()?;
    let window = Window {
        title: "Voxloupe".into(),
        name: Some("voxloupe".into()),
        resolution: (1280, 800).into(),
        resize_constraints: WindowResizeConstraints { min_width: 640.0, min_height: 400.0, ..default() },
        ..default()
    };
    let engine = engine_plugins(open_device()?).set(WindowPlugin { primary_window: Some(window), ..default() });

    let mut app = App::new();
    without_panics(|| app.add_plugins(engine)).map_err(|cause| no_window(&cause))?;
    app.add_plugins((ScenePlugin, RayCastPlugin(shaders), PanelsPlugin, DesktopPlugin));
    app.world_mut().write_message(Edit::Open(request));
    match without_panics(|| app.run()) {
        Ok(_) => Ok(()),
        Err(cause) => Err(format!("the window failed: {cause}")),
    }
}

/// A mistake that shows at once is better told in the terminal. Folders are read with a progress bar.
fn check_before_opening_a_window(request: &Request) -> Result<(), String> {
    let paths = request.scan_paths()?;
    let is_slow = |path: &std::path::PathBuf| path.read_dir().is_ok_and(|mut entries| entries.next().is_some());
    if paths.iter().any(is_slow) {
        return Ok(());
    }
    Survey::of(&paths, &Progress::default()).map(drop).map_err(|error| error.to_string())
}

fn no_window(cause: &str) -> String {
    let no_display = cfg!(target_os = "linux") && std::env::var_os("DISPLAY").is_none_or(|display| display.is_empty());
    let cause = if no_display { "there is no display (DISPLAY is not set)" } else { cause };
    format!("cannot open a window: {cause}. `voxloupe render PATH -o picture.png` needs none.")
}

struct DesktopPlugin;

impl Plugin for DesktopPlugin {
    fn build(&self, app: &mut App) {
        app.add_plugins(EguiPlugin { bindless_mode_array_size: None })
            .insert_resource(EguiGlobalSettings { auto_create_primary_context: false, ..default() })
            .init_resource::<viewport::Viewport>()
            .init_resource::<pacing::Refinement>()
            .configure_sets(PostUpdate, ApplyEdits.after(EguiPostUpdateSet::EndPass))
            .add_systems(Startup, layout::spawn_camera)
            .add_systems(Update, (pacing::drop_unchanged_modifiers, browser::open_dropped_files, post_render_failures))
            .add_systems(EguiPrimaryContextPass, (layout::show, browser::show).chain())
            .add_systems(
                PostUpdate,
                (viewport::resize_image, pacing::plan_frame, pacing::sleep_when_idle)
                    .chain()
                    .after(ChooseDrawn)
                    .before(bevy::camera::CameraUpdateSystems),
            );
    }
}

fn post_render_failures(mut reports: MessageReader<CastReport>, mut notices: ResMut<Notices>) {
    for report in reports.read() {
        if let CastReport::Failed(reason) = report {
            notices.post(reason);
        }
    }
}
