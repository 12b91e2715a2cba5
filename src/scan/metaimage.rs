//! The header of a MetaImage (`.mha`, `.mhd`). Its coordinates are LPS, as in ITK.

use glam::{DAffine3, DMat3, DVec3};

use super::Cause;
use super::array::{Array, Compression, Number, Storage, TextHeader};
use super::input::Input;

/// The field that ends the header.
const DATA_FILE: &str = "ElementDataFile";

pub fn recognises(start: &[u8]) -> bool {
    String::from_utf8_lossy(start)
        .lines()
        .filter_map(|line| line.split_once('='))
        .any(|(key, _)| ["ObjectType", "NDims"].contains(&key.trim()))
}

pub fn read_header(input: &Input) -> Result<(Array, Storage), Cause> {
    let header = TextHeader::read(input, '=', |line| line.starts_with(DATA_FILE))?;
    let flag = |key| header.text(key).map(|value| value.starts_with(['T', 't', '1']));
    if header.text("ObjectType").is_some_and(|kind| kind != "Image") {
        return Err(Cause::NotAVolume("it is no image".into()));
    }
    if header.number_or("ElementNumberOfChannels", 1)? != 1 || flag("BinaryData") == Some(false) {
        return Err(Cause::Unsupported("MetaImage with colours, vectors or numbers as text".into()));
    }
    let lengths = header.lengths("NDims", "DimSize")?;
    let big_endian = flag("BinaryDataByteOrderMSB").or(flag("ElementByteOrderMSB")).unwrap_or(false);
    let mut array = Array::new(&lengths, number(header.required("ElementType")?)?, big_endian)?;
    place(&header, lengths.len(), &mut array)?;

    let compression = if flag("CompressedData") == Some(true) { Compression::Zlib } else { Compression::None };
    let storage = match header.required(DATA_FILE)? {
        name if name.eq_ignore_ascii_case("LOCAL") => Storage::new(input, header.len, compression),
        name => Storage::beside(input, name, compression)?,
    };
    // Unlike NRRD's skip, a header's size counts bytes of the file, from its start.
    let storage = match header.number_or("HeaderSize", 0_i64)? {
        size @ 1.. => Storage { start: size as u64, ..storage },
        skip => storage.skipping(skip, array.bytes())?,
    };
    Ok((array, storage))
}

fn number(name: &str) -> Result<Number, Cause> {
    Ok(match name {
        "MET_UCHAR" => Number::Unsigned(1),
        "MET_CHAR" => Number::Signed(1),
        "MET_USHORT" => Number::Unsigned(2),
        "MET_SHORT" => Number::Signed(2),
        "MET_UINT" | "MET_ULONG" => Number::Unsigned(4),
        "MET_INT" | "MET_LONG" => Number::Signed(4),
        "MET_ULONG_LONG" => Number::Unsigned(8),
        "MET_LONG_LONG" => Number::Signed(8),
        "MET_FLOAT" => Number::Float(4),
        "MET_DOUBLE" => Number::Float(8),
        other => return Err(Cause::Unsupported(format!("MetaImage of the type {other}"))),
    })
}

fn place(header: &TextHeader, axes: usize, array: &mut Array) -> Result<(), Cause> {
    let first_of =
        |keys: &[&str], count| keys.iter().find_map(|key| header.exactly::<f64>(key, count).transpose()).transpose();
    let vector = |numbers: Option<&[f64]>, default: DVec3| {
        DVec3::from(
            [0, 1, 2].map(|axis| numbers.and_then(|numbers| numbers.get(axis).copied()).unwrap_or(default[axis])),
        )
    };
    let spacing = vector(first_of(&["ElementSpacing", "ElementSize"], axes)?.as_deref(), DVec3::ONE);
    let origin = vector(first_of(&["Offset", "Origin", "Position"], axes)?.as_deref(), DVec3::ZERO);
    let matrix = first_of(&["TransformMatrix", "Rotation", "Orientation"], axes * axes)?;
    let [x, y, z] = [0, 1, 2].map(|axis| {
        vector(matrix.as_ref().and_then(|matrix| matrix.chunks(axes).nth(axis)), DVec3::AXES[axis]) * spacing[axis]
    });
    array.patient_from_voxel = DAffine3::from_mat3_translation(DMat3::from_cols(x, y, z), origin);
    array.unplaced = matrix.is_none() || axes < 3;
    Ok(())
}
