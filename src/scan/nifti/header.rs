//! The fields of a NIfTI header, in either version and byte order.

use std::io::Read;

use glam::{DAffine3, DMat3, DQuat, DVec3, UVec3};

use super::write::meaning_from_description;
use crate::scan::Cause;
use crate::scan::array::{Array, Compression, FLIP_RAS, Number, Storage};
use crate::scan::input::Input;

pub const V1_LEN: usize = 348;
const V2_LEN: usize = 540;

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

fn storage_of(input: &Input) -> Result<Storage, Cause> {
    let is_zipped = input.open()?.peek(2)? == [0x1f, 0x8b];
    Ok(Storage::new(input, 0, if is_zipped { Compression::Gzip } else { Compression::None }))
}

/// The other file of a `.hdr` and `.img` pair. Either may be gzipped.
fn partner(input: &Input, own: &str, other: &str) -> Option<Input> {
    let name = input.path.file_name()?.to_str()?;
    let name = name.strip_suffix(".gz").unwrap_or(name);
    let (stem, ending) = name.rsplit_once('.').filter(|(_, ending)| ending.eq_ignore_ascii_case(own))?;
    let other = if ending == own { other.to_owned() } else { other.to_uppercase() };
    ["", ".gz"].iter().find_map(|zipped| input.beside(format!("{stem}.{other}{zipped}").as_ref()))
}

pub fn header_of_pair(voxels: &Input) -> Option<Input> {
    partner(voxels, "img", "hdr")
}

pub fn read_header(input: &Input) -> Result<(Array, Storage), Cause> {
    let storage = storage_of(input)?;
    let mut bytes = Vec::new();
    storage.open(0)?.take(V2_LEN as u64).read_to_end(&mut bytes)?;
    let fields = [(&V1, false), (&V1, true), (&V2, false), (&V2, true)]
        .map(|(layout, big_endian)| Fields { bytes: &bytes, layout, big_endian })
        .into_iter()
        .find(|fields| bytes.len() >= 4 && fields.array((0, Number::Signed(4))) == [fields.layout.len as f64])
        .ok_or(Cause::Foreign)?;
    let layout = fields.layout;
    if bytes.len() < layout.len {
        return Err(Cause::Cut);
    }
    let magic = &bytes[layout.magic.0..][..4];
    let is_pair = magic == [b'n', b'i', layout.magic.1[2], 0];
    if !is_pair && magic != layout.magic.1 {
        return Err(Cause::Unsupported("Analyze files, which do not say which side is left".into()));
    }

    let mut array = Array::new(&fields.lengths()?, fields.number()?, fields.big_endian)?;
    let [slope, intercept] = fields.array((layout.slope, layout.real));
    if slope.is_finite() && slope != 0.0 {
        (array.slope, array.intercept) = (slope, if intercept.is_finite() { intercept } else { 0.0 });
    }
    array.patient_from_voxel = fields.patient_from_voxel(array.size, &mut array.warnings);
    array.unplaced = fields.array::<2>(layout.form_codes).iter().all(|&code| code <= 0.0);
    let description = bytes[layout.description..][..80].split(|&byte| byte == 0).next().unwrap_or_default();
    array.meaning = meaning_from_description(&String::from_utf8_lossy(description));
    let [data_offset] = fields.array(layout.vox_offset);
    if is_pair {
        let voxels = partner(input, "hdr", "img").ok_or_else(|| Cause::Damaged("its .img file is missing".into()))?;
        return Ok((array, Storage { skip: data_offset as u64, ..storage_of(&voxels)? }));
    }
    // Four bytes that announce extensions always follow the header.
    Ok((array, Storage { skip: (data_offset as u64).max(layout.len as u64 + 4), ..storage }))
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

    fn lengths(&self) -> Result<Vec<u64>, Cause> {
        let dim = self.array::<8>(self.layout.dim);
        if !(1.0..=7.0).contains(&dim[0]) {
            return Err(Cause::Damaged(format!("it claims {} dimensions", dim[0])));
        }
        Ok(dim[1..=dim[0] as usize].iter().map(|&length| length as u64).collect())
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
            [false, false] => DAffine3::from_scale(spacing),
        };
        let millimetres = match self.array(self.layout.units).map(|units| units as u32 & 7) {
            [1] => 1000.0,
            [3] => 0.001,
            _ => 1.0,
        };
        DAffine3::from_mat3(DMat3::from_diagonal(FLIP_RAS * millimetres)) * ras_from_voxel
    }
}
