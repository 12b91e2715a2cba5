//! The fields of a NIfTI header, in either version and byte order.

use std::io::Read;

use glam::{DAffine3, DMat3, DQuat, DVec3, UVec3};

use super::FLIP_RAS;
use crate::scan::{Cause, Grid};

pub const V1_LEN: usize = 348;
const V2_LEN: usize = 540;
const MAX_FRAMES: i64 = 32_767;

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

/// Byte offsets of the fields, and the types that differ between the versions.
pub struct Layout {
    len: usize,
    pub magic: (usize, &'static [u8; 4]),
    pub dim: (usize, Number),
    pub datatype: usize,
    pub pixdim: usize,
    pub vox_offset: (usize, Number),
    pub slope: usize,
    pub units: (usize, Number),
    pub description: usize,
    pub form_codes: (usize, Number),
    pub quaternion: usize,
    pub sform: usize,
    real: Number,
}

pub const V1: Layout = Layout {
    len: V1_LEN,
    magic: (344, b"n+1\0"),
    dim: (40, Number::Signed(2)),
    datatype: 70,
    pixdim: 76,
    vox_offset: (108, Number::Float(4)),
    slope: 112,
    units: (123, Number::Unsigned(1)),
    description: 148,
    form_codes: (252, Number::Signed(2)),
    quaternion: 256,
    sform: 280,
    real: Number::Float(4),
};

const V2: Layout = Layout {
    len: V2_LEN,
    magic: (4, b"n+2\0"),
    dim: (16, Number::Signed(8)),
    datatype: 12,
    pixdim: 104,
    vox_offset: (168, Number::Signed(8)),
    slope: 176,
    units: (500, Number::Signed(4)),
    description: 240,
    form_codes: (344, Number::Signed(4)),
    quaternion: 352,
    sform: 400,
    real: Number::Float(8),
};

#[derive(Clone)]
pub struct Header {
    pub size: UVec3,
    pub frames: usize,
    pub number: Number,
    pub big_endian: bool,
    pub data_offset: u64,
    pub slope: f64,
    pub intercept: f64,
    pub patient_from_voxel: DAffine3,
    pub unplaced: bool,
    pub description: String,
    pub warnings: Vec<String>,
}

impl Header {
    pub fn read(stream: &mut dyn Read) -> Result<Self, Cause> {
        let mut bytes = Vec::new();
        stream.take(V2_LEN as u64).read_to_end(&mut bytes)?;
        let fields = [(&V1, false), (&V1, true), (&V2, false), (&V2, true)]
            .map(|(layout, big_endian)| Fields { bytes: &bytes, layout, big_endian })
            .into_iter()
            .find(|fields| bytes.len() >= 4 && fields.array((0, Number::Signed(4))) == [fields.layout.len as f64])
            .ok_or(Cause::Foreign)?;
        let layout = fields.layout;
        if bytes.len() < layout.len {
            return Err(Cause::Cut);
        }
        if !bytes[layout.magic.0..].starts_with(layout.magic.1) {
            return Err(Cause::Unsupported("Analyze files or NIfTI .hdr and .img pairs".into()));
        }

        let (size, frames) = fields.shape()?;
        let [slope, intercept] = fields.array((layout.slope, layout.real));
        let scaled = slope.is_finite() && slope != 0.0;
        let [data_offset] = fields.array(layout.vox_offset);
        let description = bytes[layout.description..][..80].split(|&byte| byte == 0).next().unwrap_or_default();
        let mut warnings = Vec::new();
        Ok(Self {
            size,
            frames,
            number: fields.number()?,
            big_endian: fields.big_endian,
            // Four bytes that announce extensions always follow the header.
            data_offset: (data_offset as u64).max(layout.len as u64 + 4),
            slope: if scaled { slope } else { 1.0 },
            intercept: if scaled && intercept.is_finite() { intercept } else { 0.0 },
            patient_from_voxel: fields.patient_from_voxel(size, &mut warnings),
            unplaced: fields.array::<2>(layout.form_codes).iter().all(|&code| code <= 0.0),
            description: String::from_utf8_lossy(description).into_owned(),
            warnings,
        })
    }

    pub fn frame_bytes(&self) -> u64 {
        self.size.as_u64vec3().element_product() * self.number.bytes() as u64
    }
}

struct Fields<'a> {
    bytes: &'a [u8],
    layout: &'a Layout,
    big_endian: bool,
}

impl Fields<'_> {
    fn array<const N: usize>(&self, (offset, number): (usize, Number)) -> [f64; N] {
        let width = number.bytes();
        std::array::from_fn(|index| number.decode(&self.bytes[offset + index * width..][..width], self.big_endian))
    }

    fn shape(&self) -> Result<(UVec3, usize), Cause> {
        let dim = self.array::<8>(self.layout.dim).map(|length| length as i64);
        if !(1..=7).contains(&dim[0]) {
            return Err(Cause::Damaged(format!("it claims {} dimensions", dim[0])));
        }
        let length = |axis: usize| if axis as i64 <= dim[0] { dim[axis].max(0) } else { 1 };
        if dim[0] < 2 || (5..8).any(|axis| length(axis) > 1) {
            return Err(Cause::NotAVolume("it holds a list or a field of vectors".into()));
        }
        if length(4) > MAX_FRAMES {
            return Err(Cause::TooLarge(format!("{} time points pass the limit of {MAX_FRAMES}", length(4))));
        }
        Ok((Grid::checked_size([1, 2, 3].map(|axis| length(axis) as u64))?, length(4).max(1) as usize))
    }

    fn number(&self) -> Result<Number, Cause> {
        let [code] = self.array((self.layout.datatype, Number::Signed(2)));
        Ok(match code as i32 {
            2 => Number::Unsigned(1),
            4 => Number::Signed(2),
            8 => Number::Signed(4),
            16 => Number::Float(4),
            64 => Number::Float(8),
            256 => Number::Signed(1),
            512 => Number::Unsigned(2),
            768 => Number::Unsigned(4),
            1024 => Number::Signed(8),
            1280 => Number::Unsigned(8),
            other => {
                return Err(Cause::Unsupported(format!("NIfTI data type {other}, such as colour or complex voxels")));
            }
        })
    }

    fn patient_from_voxel(&self, size: UVec3, warnings: &mut Vec<String>) -> DAffine3 {
        let real = self.layout.real;
        let [handedness, x, y, z] = self.array((self.layout.pixdim, real));
        let spacing = DVec3::new(x, y, z).map(|step| if step == 0.0 { 1.0 } else { step.abs() });

        let [b, c, d, x, y, z] = self.array((self.layout.quaternion, real));
        let rotation = DQuat::from_xyzw(b, c, d, (1.0 - b * b - c * c - d * d).max(0.0).sqrt()).normalize();
        let mirror = DVec3::new(1.0, 1.0, if handedness < 0.0 { -1.0 } else { 1.0 });
        let qform = DAffine3::from_scale_rotation_translation(spacing * mirror, rotation, DVec3::new(x, y, z));

        let rows: [f64; 12] = self.array((self.layout.sform, real));
        let column = |index: usize| DVec3::new(rows[index], rows[4 + index], rows[8 + index]);
        let sform = DAffine3::from_cols(column(0), column(1), column(2), column(3));

        let ras_from_voxel = match self.array(self.layout.form_codes).map(|code| code > 0.0) {
            [has_qform, true] => {
                let ends = [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z].map(|axis| axis * size.as_dvec3());
                let apart = |&end| qform.transform_point3(end).distance(sform.transform_point3(end));
                if has_qform && ends.iter().any(|end| apart(end) > 0.5 * spacing.min_element()) {
                    warnings.push("The file's qform and sform disagree; the sform is used.".into());
                }
                sform
            }
            [true, false] => qform,
            [false, false] => {
                warnings.push(
                    "The geometry is unknown: the file has no orientation, so left and right may be swapped.".into(),
                );
                DAffine3::from_scale(spacing)
            }
        };
        let millimetres = match self.array(self.layout.units).map(|units| units as u32 & 7) {
            [1] => 1000.0,
            [3] => 0.001,
            _ => 1.0,
        };
        DAffine3::from_mat3(DMat3::from_diagonal(FLIP_RAS * millimetres)) * ras_from_voxel
    }
}
