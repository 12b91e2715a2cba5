//! From a path to a scene, the same way for the window and for every command.

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::file::SceneFile;
use super::{Scene, Volume};
use crate::scan::{Progress, Survey};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    /// Scans, or one scene file.
    pub paths: Vec<PathBuf>,
    /// Which of their volumes, counted from 0 as `info` lists them.
    pub volume: Option<usize>,
}

impl Request {
    pub fn of(path: impl Into<PathBuf>) -> Self {
        Self { paths: vec![path.into()], volume: None }
    }

    /// The paths with each scene file replaced by the scan that it names.
    pub fn scan_paths(&self) -> Result<Vec<PathBuf>, String> {
        let scan_path =
            |path: &PathBuf| Ok(SceneFile::read_if_scene(path)?.map_or(path.clone(), |file| file.scan_path()));
        self.paths.iter().map(scan_path).collect()
    }
}

/// A volume that could be opened in place of the open one.
pub struct Choice {
    pub title: String,
    pub request: Request,
}

pub struct Opened {
    pub scene: Scene,
    pub choices: Vec<Choice>,
    /// What went wrong on the way without stopping it.
    pub notes: Vec<String>,
}

/// `aspect` is the width over the height of the picture, for framing a scene that has no camera.
pub fn open(request: &Request, aspect: f32, progress: &Progress) -> Result<Opened, String> {
    let file = match request.paths.as_slice() {
        [path] => SceneFile::read_if_scene(path)?,
        _ => None,
    };
    let paths = request.scan_paths()?;
    let survey = Survey::of(&paths, progress).map_err(|error| error.to_string())?;
    let index = request.volume.or(file.as_ref().map(SceneFile::volume_index)).unwrap_or(0);
    let volume = load(&survey, index, progress)?;
    let load_second = |(path, index)| match [path] {
        // A PET-CT's two volumes share a folder, whose headers have just been read.
        same if paths == same => load(&survey, index, progress),
        other => load(&Survey::of(&other, progress).map_err(|error| error.to_string())?, index, progress),
    };
    let second = file.as_ref().and_then(SceneFile::second_scan).map(load_second).transpose()?;
    let scene = file.unwrap_or_default().resolve(volume, second, aspect)?;

    let mut faults = survey.skipped.iter().filter(|skipped| skipped.cause.is_fault());
    let notes = faults.next().map(|first| match faults.count() {
        0 => format!("Skipped {first}"),
        more => format!("Skipped {first} (and {more} more; `voxloupe info` lists them)"),
    });
    let choices = survey.volumes.iter().enumerate().map(|(index, found)| Choice {
        title: found.title(),
        request: Request { paths: paths.clone(), volume: Some(index) },
    });
    Ok(Opened { scene, choices: choices.collect(), notes: notes.into_iter().collect() })
}

fn load(survey: &Survey, index: usize, progress: &Progress) -> Result<Volume, String> {
    let found = survey.volumes.get(index).ok_or_else(|| match survey.volumes.len() {
        1 => format!("there is no volume {index}: the only one is volume 0"),
        count => format!("there is no volume {index}: they run from 0 to {}", count.saturating_sub(1)),
    })?;
    let scan = Arc::new(found.load(progress).map_err(|error| error.to_string())?);
    Ok(Volume { path: found.root.clone(), index: found.index, title: found.title(), scan })
}
