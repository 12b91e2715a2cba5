//! The 3D view: its camera, the image that it draws into, and what the pointer does there.

use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::render_resource::{Extent3d, TextureFormat};
use bevy_egui::egui::{self, Pos2, Ui};
use bevy_egui::{EguiTextureHandle, EguiUserTextures};

use super::gesture::Gestures;
use super::{navigate, overlay};
use crate::panels::Shared;
use crate::render::{CastPlan, FollowsViewpoint, cast_camera};
use crate::scene::{Edit, Scene, Viewpoint};

#[derive(Resource)]
pub struct Viewport {
    image: Handle<Image>,
    texture: egui::TextureId,
    /// In pixels, as the layout last asked.
    pub size: UVec2,
    gestures: Gestures,
    pub under_pointer: Option<String>,
}

/// Maps between a camera's patient space and a rectangle of the window.
#[derive(Clone, Copy)]
pub struct Screen {
    pub rect: egui::Rect,
    pub camera: Viewpoint,
}

impl Screen {
    /// A distance on the screen in half heights of the view, y up.
    pub fn relative(&self, offset: egui::Vec2) -> Vec2 {
        Vec2::new(offset.x, -offset.y) / (self.rect.height() / 2.0)
    }

    pub fn ray(&self, at: Pos2) -> Vec3 {
        self.camera.ray(self.relative(at - self.rect.center()))
    }

    /// How far a point at this depth must move to follow the pointer.
    pub fn shift(&self, offset: egui::Vec2, depth: f32) -> Vec3 {
        self.camera.rotation() * (self.relative(offset) * self.camera.half_height() * depth).extend(0.0)
    }
}

impl FromWorld for Viewport {
    fn from_world(world: &mut World) -> Self {
        let image = world.resource_mut::<Assets<Image>>().add(Image::new_target_texture(
            1,
            1,
            TextureFormat::Rgba8UnormSrgb,
            None,
        ));
        let texture = world.resource_mut::<EguiUserTextures>().add_image(EguiTextureHandle::Weak(image.id()));
        let camera = Camera { order: -1, is_active: false, ..default() };
        world.spawn((cast_camera(CastPlan::FULL), camera, FollowsViewpoint, RenderTarget::from(image.clone())));
        Self { image, texture, size: UVec2::ONE, gestures: default(), under_pointer: None }
    }
}

impl Viewport {
    pub fn show(&mut self, ui: &mut Ui, scene: Option<&Scene>, shared: &mut Shared) {
        let (response, painter) = ui.allocate_painter(ui.available_size(), egui::Sense::click_and_drag());
        let rect = response.rect;
        self.size = (Vec2::new(rect.width(), rect.height()) * ui.pixels_per_point()).round().as_uvec2().max(UVec2::ONE);
        let Some(scene) = scene else {
            return overlay::empty_view(&painter, shared.loading.report());
        };
        painter.image(
            self.texture,
            rect,
            egui::Rect::from_min_max(Pos2::ZERO, egui::pos2(1.0, 1.0)),
            egui::Color32::WHITE,
        );

        let mut screen = Screen { rect, camera: scene.camera };
        for gesture in self.gestures.read(ui, rect) {
            screen.camera = navigate::follow(&screen, gesture);
        }
        screen.camera = navigate::follow_keys(ui, &screen, scene);
        if screen.camera != scene.camera {
            shared.edits.write(Edit::SetCamera(screen.camera));
        }
        let resting_at = response.hover_pos().filter(|_| !self.gestures.is_dragging());
        self.under_pointer =
            resting_at.and_then(|at| describe(scene, scene.visible_point(screen.camera.position, screen.ray(at))?));
        overlay::paint(&painter, scene, &screen);
    }
}

fn describe(scene: &Scene, point: Vec3) -> Option<String> {
    let scan = scene.scan();
    let voxel = scan.grid.voxel_from_patient().transform_point3(point);
    let value = scan.value_at(voxel);
    let decimals = if scan.is_hounsfield() || value.abs() >= 100.0 { 0 } else { 2 };
    let parts = [
        scan.label_at(voxel).map(str::to_owned),
        Some(format!("{value:.decimals$} {}", scan.meaning.unit)),
        (!scan.meaning.unplaced).then(|| format!("{:.0}, {:.0}, {:.0} mm", point.x, point.y, point.z)),
    ];
    parts.into_iter().flatten().reduce(|line, part| format!("{line}   ·   {part}"))
}

pub fn resize_image(viewport: Res<Viewport>, mut images: ResMut<Assets<Image>>) {
    if images.get(&viewport.image).is_some_and(|image| image.size() != viewport.size)
        && let Some(mut image) = images.get_mut(&viewport.image)
    {
        image.resize(Extent3d { width: viewport.size.x, height: viewport.size.y, depth_or_array_layers: 1 });
    }
}
