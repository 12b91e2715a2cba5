//! The fields of a NRRD header.

use glam::{DAffine3, DMat3, DVec3};

use crate::scan::array::{Array, Compression, FLIP_RAS, Number, Storage, TextHeader};
use crate::scan::input::Input;
use crate::scan::labels::Segment;
use crate::scan::limits::MAX_LABELS;
use crate::scan::{Cause, Meaning};

pub fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"NRRD000")
}

pub fn read_header(input: &Input) -> Result<(Array, Storage), Cause> {
    let header = TextHeader::read(input, ':', str::is_empty)?;
    let (mut lengths, number) = (header.lengths("dimension", "sizes")?, number(header.required("type")?)?);
    let compression = match header.required("encoding")?.to_ascii_lowercase().as_str() {
        "raw" => Compression::None,
        "gzip" | "gz" => Compression::Gzip,
        "bzip2" | "bz2" => Compression::Bzip2,
        other => return Err(Cause::Unsupported(format!("NRRD in the encoding \"{other}\""))),
    };
    let interleaved = check_axes(&header, lengths.len())?;
    lengths.rotate_left(interleaved.into());
    let big_endian = number.bytes() > 1 && header.required("endian")?.eq_ignore_ascii_case("big");
    let mut array = Array { interleaved, segments: segments(&header), ..Array::new(&lengths, number, big_endian)? };
    place(&header, lengths.len().min(3), &mut array)?;

    // A pair of the writer's own is `key:=value`.
    let own = |key| header.text(key).and_then(|value| value.strip_prefix('=')).map(str::to_owned);
    let synthetic = own("synthetic").is_some_and(|value| value == "true");
    array.meaning = own("modality").zip(own("unit")).map(|(modality, unit)| Meaning {
        modality,
        unit,
        synthetic,
        ..Meaning::default()
    });

    let storage = match header.text("data file") {
        Some(name) => Storage::beside(input, name, compression)?,
        None => Storage::new(input, header.len, compression),
    };
    let storage = storage
        .after_lines(header.number_or("line skip", 0)?)?
        .skipping(header.number_or("byte skip", 0)?, array.bytes())?;
    Ok((array, storage))
}

fn number(name: &str) -> Result<Number, Cause> {
    let name = name.to_ascii_lowercase();
    let width = match name
        .trim_start_matches("unsigned")
        .trim_start_matches("signed")
        .trim_start_matches([' ', 'u'])
        .trim_end_matches("_t")
    {
        "float" => return Ok(Number::Float(4)),
        "double" => return Ok(Number::Float(8)),
        "char" | "int8" => 1,
        "short" | "short int" | "int16" => 2,
        "int" | "int32" => 4,
        "longlong" | "long long" | "long long int" | "int64" => 8,
        _ => return Err(Cause::Unsupported(format!("NRRD of the type \"{name}\""))),
    };
    Ok(if name.starts_with('u') { Number::Unsigned(width) } else { Number::Signed(width) })
}

/// Three axes must run through space, and a fourth must count volumes. Gives whether that one comes first.
fn check_axes(header: &TextHeader, count: usize) -> Result<bool, Cause> {
    let text = |key| header.text(key).unwrap_or_default().to_ascii_lowercase();
    let (kinds, directions) = (text("kinds"), text("space directions"));
    let counts_volumes = |kind: &str| ["list", "time"].contains(&kind);
    let interleaved = count == 4 && kinds.split_whitespace().next().is_some_and(counts_volumes);
    let fits = |(axis, kind): (usize, &str)| {
        ["domain", "space", "none", "???"].contains(&kind) || axis >= 3 && counts_volumes(kind)
    };
    let leading = directions.split("none").nth(interleaved.into());
    let leads_in_space = leading.is_some_and(|leading| leading.matches('(').count() >= count.min(3));
    if kinds.split_whitespace().skip(interleaved.into()).enumerate().all(fits)
        && (directions.is_empty() || leads_in_space)
    {
        Ok(interleaved)
    } else {
        Err(Cause::Unsupported("NRRD with several numbers in each voxel, such as colours or vectors".into()))
    }
}

/// The segments of a 3D Slicer `.seg.nrrd`. In older files each has a layer to itself.
fn segments(header: &TextHeader) -> Vec<Segment> {
    let segment = |index: usize| {
        let field = |key| header.text(&format!("Segment{index}_{key}"))?.strip_prefix('=');
        let color: Option<Vec<f32>> =
            field("Color").and_then(|text| text.split_whitespace().map(|part| part.parse().ok()).collect());
        Some(Segment {
            name: field("Name").or(field("ID"))?.replace(char::is_control, " "),
            color: color.and_then(|color| <[f32; 3]>::try_from(color).ok()).map(Into::into),
            layer: field("Layer").and_then(|layer| layer.parse().ok()).unwrap_or(index),
            value: field("LabelValue").and_then(|value| value.parse().ok()),
        })
    };
    (0..=MAX_LABELS).map_while(segment).collect()
}

fn place(header: &TextHeader, axes: usize, array: &mut Array) -> Result<(), Cause> {
    let to_patient = match header.text("space").unwrap_or_default().to_ascii_lowercase().as_str() {
        "left-posterior-superior" | "lps" => Some(DVec3::ONE),
        "right-anterior-superior" | "ras" => Some(FLIP_RAS),
        "left-anterior-superior" | "las" => Some(DVec3::new(1.0, -1.0, 1.0)),
        _ => None,
    };
    let Some(to_patient) = to_patient.filter(|_| header.text("space directions").is_some()) else {
        // The proportions, at least, may be known.
        let directions: Vec<f64> = header.numbers("space directions")?.filter(|all| all.len() == 9).unwrap_or_default();
        let lengths = directions.chunks(3).map(|axis| DVec3::from_slice(axis).length()).collect();
        let steps: Vec<f64> = header.numbers("spacings")?.unwrap_or(lengths);
        let step = |axis: usize| steps.get(axis).copied().filter(|step| step.is_normal()).unwrap_or(1.0);
        array.patient_from_voxel = DAffine3::from_scale([0, 1, 2].map(step).into());
        return Ok(());
    };
    let directions: Vec<f64> = header.exactly("space directions", 3 * axes)?.unwrap_or_default();
    let columns: Vec<DVec3> = directions.chunks(3).map(DVec3::from_slice).collect();
    let across = columns.get(2).copied().unwrap_or(columns[0].cross(columns[1]).normalize_or_zero());
    let origin = header.exactly("space origin", 3)?.map_or(DVec3::ZERO, |origin| DVec3::from_slice(&origin));
    let mut units = header.text("space units").unwrap_or_default().split('"').skip(1).step_by(2).map(millimetres_in);
    let units = DVec3::new(
        units.next().unwrap_or(Ok(1.0))?,
        units.next().unwrap_or(Ok(1.0))?,
        units.next().unwrap_or(Ok(1.0))?,
    );
    let placement = DAffine3::from_mat3_translation(DMat3::from_cols(columns[0], columns[1], across), origin);
    (array.patient_from_voxel, array.unplaced) = (DAffine3::from_scale(to_patient * units) * placement, false);
    Ok(())
}

fn millimetres_in(unit: &str) -> Result<f64, Cause> {
    match unit {
        "" | "mm" => Ok(1.0),
        "cm" => Ok(10.0),
        "m" => Ok(1000.0),
        "um" | "µm" | "micron" | "microns" => Ok(0.001),
        other => Err(Cause::Unsupported(format!("NRRD with positions in \"{other}\""))),
    }
}
