//! What NIfTI, NRRD and MetaImage have in common: a header, and then a plain array of numbers.

mod frame;
mod storage;
mod text;

use glam::{DAffine3, DVec3, UVec3};

pub use frame::{Frame, frames};
pub use storage::{Compression, Storage};
pub use text::TextHeader;

use super::input::Input;
use super::labels::Segment;
use super::limits::MAX_FRAMES;
use super::{Cause, Grid, Meaning, metaimage, nifti, nrrd};

/// Multiplying by this turns RAS into patient LPS, and back.
pub const FLIP_RAS: DVec3 = DVec3::new(-1.0, -1.0, 1.0);

#[derive(Clone, Copy, PartialEq)]
pub enum Number {
    Unsigned(usize),
    Signed(usize),
    Float(usize),
}

impl Number {
    pub fn bytes(self) -> usize {
        let (Self::Unsigned(bytes) | Self::Signed(bytes) | Self::Float(bytes)) = self;
        bytes
    }

    pub fn decode(self, bytes: &[u8], big_endian: bool) -> f64 {
        let append = |word: u64, &byte: &u8| word << 8 | u64::from(byte);
        let word = if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) };
        match self {
            Self::Unsigned(_) => word as f64,
            Self::Signed(bytes) => ((word << (64 - 8 * bytes)) as i64 >> (64 - 8 * bytes)) as f64,
            Self::Float(4) => f32::from_bits(word as u32).into(),
            Self::Float(_) => f64::from_bits(word),
        }
    }
}

#[derive(Clone)]
pub struct Array {
    pub size: UVec3,
    pub frames: usize,
    /// The volumes take turns voxel by voxel.
    pub interleaved: bool,
    pub number: Number,
    pub big_endian: bool,
    pub slope: f64,
    pub intercept: f64,
    pub patient_from_voxel: DAffine3,
    pub unplaced: bool,
    /// Only if the file states it.
    pub meaning: Option<Meaning>,
    /// If there are any, it is a label map.
    pub segments: Vec<Segment>,
    pub warnings: Vec<String>,
}

impl Array {
    /// Unscaled and unplaced, from the length of each axis, fastest first. A fourth axis counts volumes.
    pub fn new(lengths: &[u64], number: Number, big_endian: bool) -> Result<Self, Cause> {
        if lengths.len() < 2 || lengths.iter().skip(4).any(|&length| length > 1) {
            return Err(Cause::NotAVolume("it holds a list or a field of vectors".into()));
        }
        let length = |axis: usize| lengths.get(axis).copied().unwrap_or(1);
        if length(3) > MAX_FRAMES {
            return Err(Cause::TooLarge(format!("{} time points pass the limit of {MAX_FRAMES}", length(3))));
        }
        Ok(Self {
            size: Grid::checked_size([0, 1, 2].map(length))?,
            frames: length(3).max(1) as usize,
            interleaved: false,
            number,
            big_endian,
            slope: 1.0,
            intercept: 0.0,
            patient_from_voxel: DAffine3::IDENTITY,
            unplaced: true,
            meaning: None,
            segments: Vec::new(),
            warnings: Vec::new(),
        })
    }

    fn frame_bytes(&self) -> u64 {
        self.size.as_u64vec3().element_product() * self.number.bytes() as u64
    }

    pub fn bytes(&self) -> u64 {
        self.frame_bytes().saturating_mul(self.frames as u64)
    }
}

/// `start` is the file's first bytes, which tell the formats apart.
pub fn read_header(input: &Input, start: &[u8]) -> Result<(Array, Storage), Cause> {
    if nrrd::recognises(start) {
        nrrd::read_header(input)
    } else if metaimage::recognises(start) {
        metaimage::read_header(input)
    } else {
        nifti::read_header(input)
    }
}
