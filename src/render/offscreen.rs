//! The same app and pass as the window's, drawing into a texture, with no display.

use std::time::{Duration, Instant};

use bevy::app::PluginGroupBuilder;
use bevy::camera::RenderTarget;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::*;
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice, RenderQueue};
use bevy::render::texture::GpuImage;
use bevy::window::ExitCondition;

use super::{
    CastPlan, CastReport, Counting, FollowsViewpoint, Occlusion, Preparing, RayCastPlugin, Reports, ShaderSources,
    Visibilities, cast_camera,
};
use crate::scene::{Edit, Notices, Scene, ScenePlugin, Slice};

/// Shaders load in milliseconds. One that imports what does not exist would be awaited for ever.
const SHADER_PATIENCE: Duration = Duration::from_secs(60);

const PLAN: CastPlan = CastPlan { counting: Some(Counting::Exact), ..CastPlan::FULL };

pub struct Offscreen {
    app: App,
    camera: Entity,
    image: Handle<Image>,
    size: UVec2,
    fetches_per_pixel: f64,
}

impl Offscreen {
    pub fn new(size: UVec2) -> Result<Self, String> {
        Self::with_plugins(super::engine_plugins(super::open_device()?), size)
    }

    fn with_plugins(engine: PluginGroupBuilder, size: UVec2) -> Result<Self, String> {
        let no_window = WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() };
        let engine = engine
            .set(no_window)
            .disable::<bevy::winit::WinitPlugin>()
            .disable::<bevy::app::TerminalCtrlCHandlerPlugin>();
        let mut app = App::new();
        app.add_plugins((engine, ScenePlugin, RayCastPlugin(ShaderSources::load()?)));
        // A picture of the last scene would only keep the worker from the next.
        let wait = |preparing: Res<Preparing>, lighting: Res<super::Lighting>, mut camera: Single<&mut Camera>| {
            camera.is_active = !preparing.is_busy() && !lighting.is_busy();
        };
        app.add_systems(PostUpdate, wait.after(super::ChooseDrawn).before(bevy::camera::CameraUpdateSystems));
        app.finish();
        app.cleanup();
        app.world_mut().resource_mut::<Occlusion>().jumps = true;

        let limit = app.world().resource::<RenderDevice>().limits().max_texture_dimension_2d;
        if size.max_element() > limit {
            return Err(format!("this graphics device draws at most {limit} pixels along a side"));
        }
        let mut image = Image::new_target_texture(size.x, size.y, TextureFormat::Rgba8UnormSrgb, None);
        image.texture_descriptor.usage |= TextureUsages::COPY_SRC;
        let image = app.world_mut().resource_mut::<Assets<Image>>().add(image);
        let camera =
            app.world_mut().spawn((cast_camera(PLAN), FollowsViewpoint, RenderTarget::from(image.clone()))).id();
        Ok(Self { app, camera, image, size, fetches_per_pixel: 0.0 })
    }

    pub fn show(&mut self, mut scene: Scene) {
        // A picture is of the scene as it is given, and has no boxes around lesions.
        (scene.optimization.follow, scene.search, scene.found, scene.lesions) = default();
        scene.follow_up.iter_mut().for_each(|own| own.tracking.corners = None);
        scene.install(self.app.world_mut());
    }

    /// Makes the picture a part of a larger one.
    pub fn show_part(&mut self, whole: UVec2, corner: UVec2) {
        let part = bevy::camera::SubCameraView { full_size: whole, offset: corner.as_vec2(), size: self.size };
        self.app
            .world_mut()
            .get_mut::<Camera>(self.camera)
            .into_iter()
            .for_each(|mut camera| camera.sub_camera_view = Some(part));
    }

    pub fn edit(&mut self, edit: Edit) {
        self.app.world_mut().write_message(edit);
    }

    /// Draws the scene afresh, and returns when the device has finished.
    pub fn draw(&mut self) -> Result<(), String> {
        let world = self.app.world_mut();
        if world.query::<&Slice>().iter(world).any(|slice| slice.shown) {
            // A window draws with the last frame's depth. A single picture needs its own first.
            let plan = world.get(self.camera).cloned().unwrap_or(CastPlan::FULL);
            world.entity_mut(self.camera).insert(CastPlan {
                rows: 0.0..0.0,
                measure: true,
                counting: None,
                ..plan.clone()
            });
            self.follow_plan()?;
            self.app.world_mut().entity_mut(self.camera).insert(plan);
        }
        self.follow_plan()
    }

    pub fn loss_of_detail(&self) -> Option<String> {
        self.app.world().resource::<super::Drawn>().loss_of_detail()
    }

    pub fn visibilities(&self) -> &Visibilities {
        self.app.world().resource()
    }

    pub fn occlusion(&self) -> &Occlusion {
        self.app.world().resource()
    }

    fn follow_plan(&mut self) -> Result<(), String> {
        let mut waiting_since = Instant::now();
        loop {
            self.app.update();
            self.wait_for_device()?;
            let world = self.app.world_mut();
            let mut cast = false;
            for report in world.resource::<Reports>().0.clone().try_iter() {
                match report {
                    CastReport::Failed(reason) => return Err(reason),
                    CastReport::DeviceLost => return Err("the graphics device was lost".into()),
                    CastReport::Cast => cast = true,
                    CastReport::Measured(histogram) => world.resource_mut::<Occlusion>().histogram = Some(histogram),
                    CastReport::Counted(counted) => world.resource_mut::<Visibilities>().counted = Some(counted),
                    CastReport::Fetched { per_pixel, .. } => self.fetches_per_pixel = per_pixel,
                    CastReport::Timed { .. } | CastReport::CastAside => {}
                }
            }
            if let Some(notice) = world.resource::<Notices>().first() {
                return Err(notice.clone());
            }
            if world.resource::<Preparing>().is_busy() || world.resource::<super::Lighting>().is_busy() {
                waiting_since = Instant::now();
            } else if cast {
                return Ok(());
            } else if waiting_since.elapsed() > SHADER_PATIENCE {
                return Err("the shaders did not load".into());
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    /// Draws with a slower shader that counts its reads of 3D textures, and gives their mean for a pixel.
    pub fn count_fetches(&mut self) -> Result<f64, String> {
        let plan = self.app.world().get(self.camera).cloned().unwrap_or(PLAN);
        self.follow(CastPlan { count_fetches: true, ..plan.clone() });
        self.draw()?;
        self.follow(plan);
        Ok(self.fetches_per_pixel)
    }

    pub fn follow(&mut self, plan: CastPlan) {
        self.app.world_mut().entity_mut(self.camera).insert(plan);
    }

    /// What the last [`Self::draw`] drew.
    pub fn picture(&self) -> Result<image::RgbImage, String> {
        let missing = "the graphics device returned no picture";
        let texture =
            &self.render_world().resource::<RenderAssets<GpuImage>>().get(&self.image).ok_or(missing)?.texture;
        let row_bytes = RenderDevice::align_copy_bytes_per_row(4 * self.size.x as usize);
        let bytes = self.read_back(row_bytes as u64 * u64::from(self.size.y), |encoder, readable| {
            let layout = TexelCopyBufferLayout { bytes_per_row: Some(row_bytes as u32), ..default() };
            encoder.copy_texture_to_buffer(
                texture.as_image_copy(),
                TexelCopyBufferInfo { buffer: readable, layout },
                texture.size(),
            );
        })?;
        let pixels = bytes.chunks(row_bytes).flat_map(|row| &row.as_chunks::<4>().0[..self.size.x as usize]);
        let rgb = pixels.flat_map(|&[red, green, blue, _]| [red, green, blue]).collect();
        image::RgbImage::from_raw(self.size.x, self.size.y, rgb).ok_or(missing.into())
    }

    pub fn device_name(&self) -> String {
        self.app.world().resource::<RenderAdapterInfo>().name.clone()
    }

    fn render_world(&self) -> &World {
        self.app.sub_app(RenderApp).world()
    }

    fn wait_for_device(&self) -> Result<(), String> {
        let polled = self.app.world().resource::<RenderDevice>().poll(PollType::wait_indefinitely());
        polled.map(drop).map_err(|error| format!("the graphics device failed: {error}"))
    }

    fn read_back(&self, size: u64, copy: impl FnOnce(&mut CommandEncoder, &wgpu::Buffer)) -> Result<Vec<u8>, String> {
        let (device, queue) = (self.app.world().resource::<RenderDevice>(), self.app.world().resource::<RenderQueue>());
        let usage = BufferUsages::COPY_DST | BufferUsages::MAP_READ;
        let readable = device.create_buffer(&BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        let mut encoder = device.create_command_encoder(&default());
        copy(&mut encoder, &readable);
        queue.submit([encoder.finish()]);
        let (sender, receiver) = crossbeam::channel::bounded(1);
        readable.map_async(MapMode::Read, .., move |mapped| drop(sender.send(mapped)));
        self.wait_for_device()?;
        match receiver.try_recv() {
            Ok(Ok(())) => Ok(readable.get_mapped_range(..).to_vec()),
            _ => Err("the picture is too large to read back from the graphics device".into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::testing::uniform_cube;

    #[test]
    fn bricks_that_have_followed_a_probe_draw_as_if_it_had_always_been_there() {
        let cube = uniform_cube();
        let (mut scene, mut random) = (cube.clone(), fastrand::Rng::with_seed(5));
        let grid = crate::scan::Grid {
            size: uvec3(900, 31, 31),
            origin: glam::dvec3(-450.0, -15.0, -15.0),
            ..cube.scan().grid.clone()
        };
        let voxels =
            crate::scan::Voxels::from_levels((0..grid.voxel_count()).map(|_| random.u16(..100)).collect(), 1.0, 0.0);
        scene.volume.scan = crate::scan::Scan::new(grid, voxels, default()).into();
        scene.transfer = crate::scene::TransferFunction::grey_ramp([30.0, 70.0]);
        scene.camera.position.y = -28_000.0;
        let probe = |x: f32| crate::scene::Probe {
            center: Vec3::X * x,
            radii: Vec3::splat(12.0),
            ..crate::scene::Probe::for_scan(cube.scan())
        };
        let pictures = [&[-400.0, 0.0, 300.0][..], &[300.0], &[-400.0]].map(|path| {
            let mut offscreen = Offscreen::new(uvec2(256, 256)).unwrap();
            offscreen.app.insert_resource(super::super::Budget(Some(0.6)));
            offscreen.show(Scene { probes: vec![probe(path[0])], ..scene.clone() });
            for &x in path {
                offscreen.edit(Edit::SetProbe(0, probe(x)));
                offscreen.draw().unwrap();
            }
            assert!(offscreen.loss_of_detail().unwrap().contains("outside the probe"));
            offscreen.picture().unwrap()
        });
        assert!(pictures[0] == pictures[1] && pictures[1] != pictures[2]);
    }

    #[test]
    fn a_lost_device_is_reported() {
        let mut offscreen = Offscreen::new(UVec2::splat(16)).unwrap();
        offscreen.show(uniform_cube());
        offscreen.draw().unwrap();
        offscreen.app.world().resource::<RenderDevice>().wgpu_device().destroy();
        let fault = (0..3).find_map(|_| offscreen.draw().err()).unwrap();
        assert!(fault.contains("graphics device"), "{fault}");
    }

    #[test]
    fn rays_end_at_a_mesh() {
        let scene = uniform_cube();
        let engine = crate::render::with_meshes(crate::render::engine_plugins(crate::render::open_device().unwrap()));
        let mut offscreen = Offscreen::with_plugins(engine, UVec2::splat(64)).unwrap();
        let world = offscreen.app.world_mut();
        world.entity_mut(offscreen.camera).insert(CastPlan { meshes: true, ..CastPlan::FULL });
        let red = StandardMaterial { base_color: Color::srgb(1.0, 0.0, 0.0), unlit: true, ..default() };
        let material = MeshMaterial3d(world.resource_mut::<Assets<StandardMaterial>>().add(red));
        // Upright strips, 4 mm wide: before the cube, 10 mm into it and 30 mm into it.
        let strip = Mesh3d(world.resource_mut::<Assets<Mesh>>().add(Cuboid::new(4.0, 0.01, 100.0)));
        for (x, y) in [(-8.0, -25.0), (-2.0, -10.0), (4.0, 10.0)] {
            world.spawn((strip.clone(), material.clone(), scene.room_from_patient() * Transform::from_xyz(x, y, 0.0)));
        }
        offscreen.show(scene);
        // Bevy takes a few frames to bring in a new mesh and its shaders.
        for _ in 0..8 {
            offscreen.draw().unwrap();
        }

        let picture = offscreen.picture().unwrap();
        for (x, depth, mesh) in [(16, 0.0, 1.0), (28, 10.0, 1.0), (40, 30.0, 1.0), (54, 40.0, 0.0)] {
            let haze = 1.0 - 0.97_f32.powf(depth);
            let found = Vec3::from_array(picture.get_pixel(x, 32).0.map(f32::from)) / 255.0;
            assert!(
                found.abs_diff_eq(Vec3::new(haze + mesh * (1.0 - haze), haze, haze), 0.008),
                "{found} at a depth of {depth} mm"
            );
        }
    }
}
