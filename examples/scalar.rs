//! Draws a scene with the tests' scalar ray caster, and prints how close other pictures of it come, in decibels.
//!
//!     scalar SCENE.toml VOLUME.nii FINENESS OUT.png PICTURE.png...
//!
//! `VOLUME.nii` is what `voxloupe convert` writes, and `FINENESS` divides the scene's step.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/it/oracle/mod.rs"]
mod oracle;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [scene, volume, fineness, output, others @ ..] = arguments.as_slice() else {
        return Err("usage: scalar SCENE.toml VOLUME.nii FINENESS OUT.png PICTURE.png...".into());
    };
    let others =
        others.iter().map(|path| Ok(image::open(path)?.into_rgb8())).collect::<image::ImageResult<Vec<_>>>()?;
    let size = others.first().ok_or("give a picture to compare")?.dimensions().into();
    let volume = oracle::Volume::read_nifti(volume.as_ref());
    let reference = oracle::render(&std::fs::read_to_string(scene)?, &volume, size, fineness.parse()?);
    reference.save(output)?;
    for other in &others {
        println!("{:.1}", oracle::psnr(&reference, other));
    }
    Ok(())
}
