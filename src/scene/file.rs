//! The scene file. Whatever it leaves out is chosen to suit the scan.

use std::io::Read;
use std::path::{Path, PathBuf};

use glam::Vec3;
use serde::{Deserialize, Serialize};

use super::preset::{self, Preset};
use super::transfer::Point;
use super::{RenderSettings, Room, Scene, TransferFunction, Viewpoint, Volume};
use crate::files;
use crate::scan::{Scan, phantom};

const FORMAT: i64 = 1;

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SceneFile {
    #[serde(skip)]
    path: PathBuf,
    format: i64,
    volume: Vec<VolumeTable>,
    camera: CameraTable,
    render: Option<RenderSettings>,
    room: Room,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct VolumeTable {
    path: String,
    #[serde(default)]
    index: usize,
    preset: Option<String>,
    transfer: Option<TransferTable>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct TransferTable {
    preset: Option<String>,
    points: Option<Vec<Point>>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct CameraTable {
    position: Option<Vec3>,
    target: Option<Vec3>,
    up: Option<Vec3>,
    fov_y: Option<f32>,
}

impl SceneFile {
    /// `None` if the path is not a scene file, and so may be a scan.
    pub fn read_if_scene(path: &Path) -> Result<Option<Self>, String> {
        if !is_scene_file(path) {
            return Ok(None);
        }
        let read = || {
            let file: Self = files::parse_toml(&files::read_text(path)?, FORMAT)?;
            match file.volume.len() {
                0 => Err("it needs a [[volume]] table with a `path`".to_owned()),
                1 => Ok(Some(Self { path: path.to_owned(), ..file })),
                count => Err(format!("it has {count} [[volume]] tables, and this version of Voxloupe draws only one")),
            }
        };
        read().map_err(|cause| format!("{}: {cause}", path.display()))
    }

    pub fn scan_path(&self) -> PathBuf {
        let written = &self.volume[0].path;
        if written == phantom::PATH {
            return written.into();
        }
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let with_slashes = folder.join(written.replace('\\', "/"));
        if with_slashes.exists() { with_slashes } else { folder.join(written) }
    }

    pub fn volume_index(&self) -> usize {
        self.volume[0].index
    }

    pub fn resolve(self, volume: Volume, aspect: f32) -> Result<Scene, String> {
        let source = if self.volume.is_empty() { &volume.path } else { &self.path }.display().to_string();
        self.into_scene(volume, aspect).map_err(|cause| format!("{source}: {cause}"))
    }

    fn into_scene(self, volume: Volume, aspect: f32) -> Result<Scene, String> {
        let scan = &*volume.scan;
        let (preset, table) =
            self.volume.into_iter().next().map_or((None, None), |table| (table.preset, table.transfer));
        let chosen = Look::of(preset, table)?;
        let is_default = chosen.is_none();
        let look = chosen.map_or_else(|| preset::suiting(scan).map(Look::Preset), Ok)?;
        let render = match (self.render, &look) {
            (Some(render), _) if is_default && render.window.is_none() => {
                RenderSettings { window: render.in_mode(render.mode, scan).window, ..render }
            }
            (Some(render), _) => render,
            (None, Look::Preset(preset)) => RenderSettings { mode: preset.mode, ..RenderSettings::default() },
            (None, Look::Points(_)) => RenderSettings::default(),
        };
        render.check(scan)?;
        self.room.check()?;
        Ok(Scene {
            transfer: look.transfer(scan)?,
            camera: self.camera.resolve(scan, aspect)?,
            render,
            room: self.room,
            volume,
        })
    }
}

/// A transfer function as a file gives it.
enum Look {
    Preset(Preset),
    Points(Vec<Point>),
}

impl Look {
    fn of(preset: Option<String>, table: Option<TransferTable>) -> Result<Option<Self>, String> {
        let table = table.unwrap_or_default();
        match (preset, table.preset, table.points) {
            (None, None, points) => Ok(points.map(Self::Points)),
            (Some(name), None, None) | (None, Some(name), None) => Ok(Some(Self::Preset(preset::named(&name)?))),
            _ => Err("give either one `preset` or transfer `points`, not both".into()),
        }
    }

    fn transfer(self, scan: &Scan) -> Result<TransferFunction, String> {
        let transfer = match self {
            Self::Preset(preset) => preset.transfer_for(scan),
            Self::Points(points) => TransferFunction { points },
        };
        transfer.check().map(|()| transfer)
    }
}

impl CameraTable {
    fn resolve(self, scan: &Scan, aspect: f32) -> Result<Viewpoint, String> {
        let fov_y = self.fov_y.unwrap_or(Viewpoint::DEFAULT_FOV);
        super::check::between("camera.fov_y", fov_y, 0.01, 179.0)?;
        let front = Viewpoint::front(scan, aspect, fov_y);
        let target = self.target.unwrap_or(front.target);
        let position = self.position.unwrap_or(front.position + (target - front.target));
        let along_body = (target - position).normalize_or_zero().z.abs() > 0.999;
        let camera = Viewpoint {
            position,
            target,
            up: self.up.unwrap_or(if along_body { Vec3::NEG_Y } else { Vec3::Z }),
            fov_y,
        };
        camera.check().map(|()| camera)
    }
}

fn is_scene_file(path: &Path) -> bool {
    if !path.is_file() {
        return false;
    }
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        return true;
    }
    let mut start = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start));
    read.is_ok()
        && !start.contains(&0)
        && String::from_utf8_lossy(&start).lines().any(|line| line.starts_with("format ="))
}
