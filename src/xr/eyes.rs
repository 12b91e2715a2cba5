//! The two eye cameras: what they cast, and the copy of the left one that the window shows.

use bevy::prelude::*;
use bevy_egui::egui::TextureId;
use bevy_egui::{EguiTextureHandle, EguiUserTextures};
use bevy_mod_openxr::resources::{OxrCurrentSessionConfig, OxrFrameState};
use bevy_mod_xr::camera::{XrCamera, XrProjection};
use bevy_mod_xr::session::XrState;

use super::governor::{self, Governor};
use super::hands::Body;
use crate::panels::{Headset, PanelState};
use crate::render::{CastPlan, CastReport, Cone, CopyTo, Counting, Drawn, Sharp, cast_camera};
use crate::scene::Scene;

/// Metres. Anatomy shows from this near to the eye.
const NEAR: f32 = 0.01;
/// Half-angles, in degrees, of the sharp zones: the centre of view, and the most that a probe's may have.
const CENTER_ZONE: f32 = 20.0;
const WIDEST_PROBE_ZONE: f32 = 25.0;
/// Visibility is only read off the board, so it need not be taken in every frame.
const FRAMES_PER_COUNT: u32 = 8;

#[derive(Resource, Default)]
pub struct Eyes {
    governor: Governor,
    /// The shortest seen, because a runtime lengthens the period while the app is late.
    period_ms: Option<f32>,
    mirror: Option<(TextureId, UVec2)>,
}

/// The runtime's plugin spawns bare cameras with each session.
pub fn equip(
    mut commands: Commands,
    mut eyes: Query<(Entity, &XrCamera, &mut Camera, &mut Projection), Without<CastPlan>>,
    session: Res<OxrCurrentSessionConfig>,
    (mut images, mut textures): (ResMut<Assets<Image>>, ResMut<EguiUserTextures>),
    mut state: ResMut<Eyes>,
) {
    for (entity, eye, mut camera, mut projection) in &mut eyes {
        camera.order = -2;
        *projection = Projection::custom(XrProjection { near: NEAR, ..default() });
        commands.entity(entity).insert(cast_camera(CastPlan { meshes: true, ..CastPlan::FULL }));
        if eye.0 == 0 {
            let size = session.resolution;
            let mirror = images.add(Image::new_target_texture(size.x, size.y, session.format, None));
            state.mirror = Some((textures.add_image(EguiTextureHandle::Weak(mirror.id())), size));
            commands.entity(entity).insert(CopyTo(mirror));
        }
    }
}

/// While the eyes rest, their last picture would pass for the present scene.
pub fn offer_mirror(
    state: Res<Eyes>,
    session: Res<XrState>,
    frame: Option<Res<OxrFrameState>>,
    mut headset: ResMut<Headset>,
) {
    headset.mirror =
        state.mirror.filter(|_| *session == XrState::Running && frame.is_some_and(|frame| frame.should_render));
}

pub fn follow_times(mut state: ResMut<Eyes>, mut reports: MessageReader<CastReport>, frame: Res<OxrFrameState>) {
    let period_ms = frame.predicted_display_period.as_nanos() as f32 / 1e6;
    if period_ms > 0.0 {
        state.period_ms = Some(state.period_ms.map_or(period_ms, |shortest| shortest.min(period_ms)));
    }
    for (report, period_ms) in reports.read().zip(std::iter::repeat(state.period_ms.unwrap_or(period_ms))) {
        if let CastReport::Timed { milliseconds, tag, .. } = *report {
            trace!("eye took {milliseconds} ms at level {tag}");
            state.governor.observe(milliseconds, tag, period_ms);
        }
    }
}

pub fn plan(
    mut eyes: Query<(&mut CastPlan, &mut Camera, &XrCamera)>,
    (state, body, drawn, panels): (Res<Eyes>, Res<Body>, Res<Drawn>, Res<PanelState>),
    session: Res<OxrCurrentSessionConfig>,
    mut headset: ResMut<Headset>,
    mut frames: Local<u32>,
) {
    *frames = (*frames + 1) % FRAMES_PER_COUNT;
    let Some((head, scene)) = body.head.zip(drawn.scene()) else { return };
    let level = if headset.adapts_detail { state.governor.level } else { 0 };
    let detail = governor::detail(level, session.resolution.x);
    headset.detail = [detail.sharp, detail.outer];
    let center = Cone { toward: head.transform_point(Vec3::NEG_Z * 10.0).into(), half_angle: CENTER_ZONE.to_radians() };
    let cones = [Some(center), probe_cone(scene, panels.selected_probe(scene), head.translation.into())];
    for (mut plan, mut camera, eye) in &mut eyes {
        *plan = CastPlan {
            resolution: detail.outer,
            step_scale: detail.step_scale,
            sharp: (detail.sharp > detail.outer).then_some(Sharp { resolution: detail.sharp, cones }),
            meshes: true,
            tunnel_apex: Some(head.translation.into()),
            // Once, from between the eyes, so that both draw with one depth.
            measure: eye.0 == 0,
            counting: (eye.0 == 0 && *frames == 0).then_some(Counting::Sparse),
            tag: level,
            ..CastPlan::FULL
        };
        let background = Color::srgb_from_array(scene.render.background.to_array());
        camera.clear_color = if headset.passthrough == Some(true) { Color::NONE } else { background }.into();
    }
}

fn probe_cone(scene: &Scene, index: usize, head: Vec3) -> Option<Cone> {
    let (probe, placement) = (scene.probes.get(index)?, scene.room_from_patient());
    let (toward, reach) =
        (placement * probe.center, probe.radii.max_element() * probe.unit_reach() * placement.scale.x);
    // A quarter more, since a zone's outer part blends into the periphery.
    let half_angle = 1.25 * (reach / toward.distance(head)).min(1.0).asin();
    Some(Cone { toward, half_angle: half_angle.min(WIDEST_PROBE_ZONE.to_radians()) })
}
