//! Lists the volumes under some paths, and says what was passed over and why.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use walkdir::WalkDir;

use super::{Cause, Progress, Scan, ScanError, array, dicom, metaimage, nifti, nrrd, phantom};

/// A volume whose headers have been read.
pub struct Found {
    /// The path, as the user gave it, under which it was found.
    pub root: PathBuf,
    /// Its place among the volumes under `root`.
    pub index: usize,
    source: Source,
}

enum Source {
    Phantom,
    Dicom(dicom::Series),
    Array(array::Frame),
}

impl Found {
    pub fn load(&self, progress: &Progress) -> Result<Scan, ScanError> {
        match &self.source {
            Source::Phantom => phantom::generate(progress).map_err(|cause| cause.at(&self.root)),
            Source::Dicom(series) => series.load(progress),
            Source::Array(frame) => frame.load(progress),
        }
    }

    /// One line that tells it from its neighbours, with no patient identifier.
    pub fn title(&self) -> String {
        match &self.source {
            Source::Phantom => "Built-in phantom".into(),
            Source::Dicom(series) => series.title(),
            Source::Array(frame) => frame.title(),
        }
    }
}

#[derive(Default)]
pub struct Survey {
    pub volumes: Vec<Found>,
    pub skipped: Vec<ScanError>,
}

enum Header {
    Dicom(Box<dicom::Slice>),
    Array(Vec<array::Frame>),
}

impl Survey {
    /// Fails if a path is missing, or if there is no volume at all.
    pub fn of(roots: &[PathBuf], progress: &Progress) -> Result<Self, ScanError> {
        let mut survey = Self::default();
        for root in roots {
            let sources = survey.search(root, progress)?;
            let found =
                sources.into_iter().enumerate().map(|(index, source)| Found { root: root.clone(), index, source });
            survey.volumes.extend(found);
        }
        match roots.first() {
            Some(root) if survey.volumes.is_empty() => Err(survey.why_empty(root)),
            _ => Ok(survey),
        }
    }

    fn search(&mut self, root: &Path, progress: &Progress) -> Result<Vec<Source>, ScanError> {
        if root == Path::new(phantom::PATH) {
            return Ok(vec![Source::Phantom]);
        }
        std::fs::metadata(root).map_err(|error| Cause::from(error).at(root))?;
        let files = self.files_under(root);
        let stage = progress.stage("Reading headers", files.len());
        let headers = files.par_iter().map(|path| stage.step().map(|()| read_header(path)));
        let headers: Vec<_> = headers.collect::<Result<_, _>>().map_err(|cause| cause.at(root))?;

        let (mut slices, mut frames) = (Vec::new(), Vec::new());
        for (path, header) in files.iter().zip(headers) {
            match header {
                Ok(Header::Dicom(slice)) => slices.push(*slice),
                Ok(Header::Array(found)) => frames.extend(found),
                Err(cause) => self.skipped.push(cause.at(path)),
            }
        }
        let series = dicom::group(slices, &mut self.skipped).into_iter().map(Source::Dicom);
        Ok(series.chain(frames.into_iter().map(Source::Array)).collect())
    }

    fn files_under(&mut self, root: &Path) -> Vec<PathBuf> {
        let mut files = Vec::new();
        for entry in WalkDir::new(root).follow_links(true).sort_by_file_name() {
            match entry {
                Ok(entry) if entry.file_type().is_file() => files.push(entry.into_path()),
                Ok(entry) if entry.file_type().is_dir() => {}
                Ok(entry) => self.skipped.push(Cause::Foreign.at(entry.path())),
                Err(error) => {
                    let path = error.path().unwrap_or(root).to_owned();
                    let looped = || Cause::NotAVolume("it links to a folder above it".into());
                    self.skipped.push(error.into_io_error().map_or_else(looped, Cause::from).at(&path));
                }
            }
        }
        files
    }

    fn why_empty(mut self, root: &Path) -> ScanError {
        let most_telling = |error: &ScanError| (!error.cause.is_fault(), matches!(error.cause, Cause::Foreign));
        self.skipped.sort_by_key(most_telling);
        let count = self.skipped.len();
        match self.skipped.into_iter().next() {
            None => Cause::NoVolume("the folder is empty".into()).at(root),
            Some(ScanError { cause: Cause::Foreign, path }) if path.parent().is_some_and(|at| at.starts_with(root)) => {
                Cause::NoVolume(format!("no DICOM, NIfTI, NRRD or MetaImage file is among its {count} files")).at(root)
            }
            Some(error) => error,
        }
    }
}

/// The file that holds the voxels of the header at `path`, which may be another one.
pub fn data_file(path: &Path) -> Option<PathBuf> {
    Some(read_array_header(path, &start_of(path).ok()?).ok()?.1.path)
}

/// Formats are told apart by this, since scans often come without extensions.
fn start_of(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(path)?.take(132).read_to_end(&mut start).map(|_| start)
}

fn read_header(path: &Path) -> Result<Header, Cause> {
    match start_of(path)?.as_slice() {
        [] => Err(Cause::Empty),
        start if dicom::recognises(start) => dicom::Slice::read(path).map(|slice| Header::Dicom(Box::new(slice))),
        start => array::frames(path, read_array_header(path, start)?).map(Header::Array),
    }
}

fn read_array_header(path: &Path, start: &[u8]) -> Result<(array::Array, array::Storage), Cause> {
    if nrrd::recognises(start) {
        nrrd::read_header(path)
    } else if metaimage::recognises(start) {
        metaimage::read_header(path)
    } else {
        nifti::read_header(path, start)
    }
}
