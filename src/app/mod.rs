//! Puts the interactive app together: the window, and the headset when it is asked for.

mod handover;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use bevy::prelude::*;
use bevy::window::PresentMode;

use crate::desktop::DesktopPlugin;
use crate::panels::{Headset, HeadsetRequest, PanelsPlugin};
use crate::render::{CastReport, RayCastPlugin, ShaderSources, engine_plugins, open_device};
use crate::scan::{Progress, Survey, without_panics};
use crate::scene::{Edit, Keeper, Notices, Request, ScenePlugin};
use crate::teach::{Carried, Carrier, Role, TeachPlugin, Teaching};
use crate::xr;
use handover::Handover;

const LOST: &str = "The graphics device was reset. The scene is as you left it.";

pub struct Options {
    pub request: Request,
    pub vr: bool,
    pub autosave: Option<PathBuf>,
    pub class: Carried,
}

pub fn run(options: Options) -> Result<(), String> {
    if !options.request.paths.is_empty() {
        check_before_opening_a_window(&options.request)?;
    }
    let (shaders, keeper) = (ShaderSources::load()?, Keeper::new(options.autosave.clone())?);
    let carried = handover::carried();
    let carrier = Carrier::of(carried.clone().unwrap_or(options.class.clone()));
    let (teaching, no_class) = match carried.map(Carried::resume) {
        Some((teaching, started)) => (teaching, started.err()),
        None => (start_class(options.class.clone())?, None),
    };
    let no_headset = options.vr.then(xr::find_headset).and_then(Result::err);
    let vr = options.vr && no_headset.is_none();
    let window = Window {
        title: "Voxloupe".into(),
        name: Some("voxloupe".into()),
        resolution: (1280, 800).into(),
        resize_constraints: WindowResizeConstraints { min_width: 900.0, min_height: 560.0, ..default() },
        // The headset sets the pace, and must not wait for the monitor.
        present_mode: if vr { PresentMode::AutoNoVsync } else { PresentMode::AutoVsync },
        ..default()
    };
    let engine = engine_plugins(if vr { default() } else { open_device()? })
        .set(WindowPlugin { primary_window: Some(window), ..default() });
    let (engine, add_xr) =
        if vr { xr::prepare(engine).map(|(engine, add)| (engine, Some(add)))? } else { (engine, None) };

    let mut app = App::new();
    without_panics(|| app.add_plugins(engine)).map_err(|cause| no_window(&cause))?;
    let request = options.request.clone();
    let handover = Handover::new(options, keeper.clone(), carrier.clone());
    app.insert_resource(teaching).insert_resource(carrier);
    app.add_plugins((ScenePlugin, keeper.clone(), RayCastPlugin(shaders), TeachPlugin, PanelsPlugin, DesktopPlugin));
    if let Some(add_xr) = add_xr {
        if !xr::has_started(&app) {
            return Err(handover
                .relaunch(false, Some("VR did not start: the OpenXR runtime could not open the graphics device.")));
        }
        add_xr(&mut app);
        handover.guard_against_a_lost_runtime();
    }
    let notices = no_headset.map(|cause| cannot_enter_vr(&cause)).into_iter().chain(handover::notice()).chain(no_class);
    notices.for_each(|notice| app.world_mut().resource_mut::<Notices>().post(notice));
    app.insert_resource(handover.clone())
        .add_systems(Update, handover::tidy_up)
        .add_systems(Last, (switch_between_window_and_headset, recover_from_a_lost_device, save_at_exit));
    app.world_mut().write_message_batch((!request.paths.is_empty()).then_some(Edit::Open(request)));
    let started = Instant::now();
    match without_panics(|| app.run()) {
        Ok(AppExit::Success) => keeper.end(),
        Ok(AppExit::Error(_)) => Err("the app was interrupted, or its graphics device was lost".into()),
        // A runtime that refuses the session leaves the engine without resources that it counts on.
        Err(cause) if vr => Err(handover.relaunch(false, Some(&format!("VR stopped: {cause}")))),
        // The engine panics if the device fails in the middle of a frame.
        Err(cause) if cause.starts_with("Error in ") && may_start_afresh(started.elapsed()) => {
            Err(handover.relaunch(false, Some(LOST)))
        }
        Err(cause) => Err(format!("the window failed: {cause}")),
    }
}

fn start_class(class: Carried) -> Result<Teaching, String> {
    let (teaching, started) = class.resume();
    match started.map(|()| &teaching.role)? {
        Role::Host(host) => crate::cli::announce(host)?,
        Role::Student(student) => student.wait_for_a_refusal()?,
        _ => {}
    }
    Ok(teaching)
}

/// A mistake that shows at once is better told in the terminal. Folders are read with a progress bar.
fn check_before_opening_a_window(request: &Request) -> Result<(), String> {
    let paths = request.suv.check().and(request.scan_paths())?;
    let is_slow = |path: &PathBuf| path.read_dir().is_ok_and(|mut entries| entries.next().is_some());
    // The window asks where a scene's missing scan is now.
    if paths.iter().any(is_slow) || request.missing_file().is_some() {
        return Ok(());
    }
    Survey::of(&paths, &Progress::default()).map(drop).map_err(|error| error.to_string())
}

fn no_window(cause: &str) -> String {
    let no_display = cfg!(target_os = "linux") && std::env::var_os("DISPLAY").is_none_or(|display| display.is_empty());
    let cause = if no_display { "there is no display (DISPLAY is not set)" } else { cause };
    format!("cannot open a window: {cause}. `voxloupe render PATH -o picture.png` needs none.")
}

fn cannot_enter_vr(cause: &str) -> String {
    format!("VR is not available: {cause}. Then choose Enter VR in the VR panel.")
}

fn switch_between_window_and_headset(
    mut headset: ResMut<Headset>,
    handover: Res<Handover>,
    (mut notices, mut teaching): (ResMut<Notices>, ResMut<Teaching>),
) {
    let mut relaunch = |vr| {
        teaching.finish_recording();
        handover.relaunch(vr, None)
    };
    let fault = match headset.request.take_if(|request| *request != HeadsetRequest::Recenter) {
        Some(HeadsetRequest::Enter) => {
            xr::find_headset().map_or_else(|cause| cannot_enter_vr(&cause), |()| relaunch(true))
        }
        Some(_) => relaunch(false),
        None => return,
    };
    notices.post(fault);
}

/// A second loss of the device within a minute ends the app, or it might never end.
fn may_start_afresh(running: Duration) -> bool {
    handover::notice().as_deref() != Some(LOST) || running.as_secs() > 60
}

/// Nothing can be drawn any more, not even a notice.
fn recover_from_a_lost_device(
    mut reports: MessageReader<CastReport>,
    (handover, time): (Res<Handover>, Res<Time<Real>>),
    (mut exit, mut teaching): (MessageWriter<AppExit>, ResMut<Teaching>),
) {
    if reports.read().any(|report| *report == CastReport::DeviceLost) {
        teaching.finish_recording();
        if may_start_afresh(time.elapsed()) {
            warn!("{}", handover.relaunch(false, Some(LOST)));
        }
        exit.write(AppExit::error());
    }
}

/// Before the runtime and the device are torn down, which is where a driver is likeliest to crash.
fn save_at_exit(mut exits: MessageReader<AppExit>, keeper: Res<Keeper>) {
    if let Some(Err(fault)) = exits.read().next().map(|_| keeper.save()) {
        warn!("{fault}");
    }
}
