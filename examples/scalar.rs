//! Draws a scene with the tests' scalar ray caster, and prints how close another picture of it is, in decibels.
//!
//! Usage: `scalar SCENE.toml VOLUME.nii OUT.png OTHER.png`, where `VOLUME.nii` comes from `voxloupe convert`.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/it/oracle/mod.rs"]
mod oracle;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [scene, volume, output, other] = arguments.as_slice() else {
        return Err("usage: scalar SCENE.toml VOLUME.nii OUT.png OTHER.png".into());
    };
    let other = image::open(other)?.into_rgb8();
    let volume = oracle::Volume::read_nifti(volume.as_ref());
    let reference = oracle::render(&std::fs::read_to_string(scene)?, &volume, other.dimensions().into());
    reference.save(output)?;
    println!("{:.1}", oracle::psnr(&reference, &other));
    Ok(())
}
