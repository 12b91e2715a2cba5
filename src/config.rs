//! The user's config folder, whose files override the ones built into the program.

use std::borrow::Cow;
use std::path::PathBuf;

use crate::files;

pub fn folder() -> Option<PathBuf> {
    std::env::var_os("VOXLOUPE_CONFIG").map(PathBuf::from).or_else(|| Some(dirs::config_dir()?.join("voxloupe")))
}

pub fn cache_folder() -> Option<PathBuf> {
    std::env::var_os("VOXLOUPE_CACHE").map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("voxloupe")))
}

/// The user's copy of a built-in file, if there is one.
pub fn text_or(relative_path: &str, built_in: &'static str) -> Result<Cow<'static, str>, String> {
    match folder().map(|folder| folder.join(relative_path)).filter(|path| path.exists()) {
        Some(path) => files::read_text(&path).map(Cow::Owned).map_err(|cause| format!("{}: {cause}", path.display())),
        None => Ok(built_in.into()),
    }
}

pub fn write(name: &str, contents: &impl serde::Serialize) -> Result<(), String> {
    let (path, text) = (
        folder().ok_or("there is no config folder")?.join(name),
        toml::to_string(contents).map_err(|error| error.to_string())?,
    );
    let folder = path.parent().unwrap_or(&path);
    std::fs::create_dir_all(folder).map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
    files::write_atomically(&path, |out| out.write_all(text.as_bytes()))
}
