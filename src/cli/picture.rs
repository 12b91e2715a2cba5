//! `voxloupe render`

use std::path::PathBuf;

use glam::UVec2;
use image::codecs::png::PngEncoder;
use serde_json::json;

use super::{Source, parse_size};
use crate::files;
use crate::render::Offscreen;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The PNG file to write
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// Width and height in pixels
    #[arg(long, value_name = "WxH", default_value = "1024x1024", value_parser = parse_size)]
    size: UVec2,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
}

pub fn run(Arguments { source, output, size, json }: Arguments) -> Result<(), String> {
    let scene = source.open(size)?;
    source.refuse_to_overwrite(&scene, &output)?;
    let has_slice = scene.slice.is_some();
    let mut offscreen = Offscreen::new(size)?;
    offscreen.show(scene);
    offscreen.draw()?;
    offscreen.loss_of_detail().iter().for_each(|warning| super::warn(warning));
    let picture = offscreen.picture()?;
    files::write_atomically(&output, |out| {
        picture.write_with_encoder(PngEncoder::new(out)).map_err(std::io::Error::other)
    })?;
    let mut report = json!({ "output": output.display().to_string(), "size": size });
    if has_slice {
        let (depth, histogram) = (offscreen.occlusion().depth, offscreen.occlusion().histogram.as_ref());
        report["slice"] = json!({
            "depth": depth,
            "peaks": histogram.map_or(&[][..], |histogram| &histogram.peaks),
            "histogram": histogram.map(|histogram| json!({ "bin_mm": histogram.bin_mm, "counts": histogram.counts })),
        });
    }
    if json { super::print_json(&report) } else { Ok(()) }
}
