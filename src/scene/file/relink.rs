//! Finds a scene's files again after they have been moved.

use std::path::{Path, PathBuf};

/// From where one file was and is, where the others are.
#[derive(Clone)]
pub struct Move {
    from: PathBuf,
    to: PathBuf,
}

impl Move {
    /// What both paths end in has not changed, so it is the folder above that which has moved.
    pub fn of(old: &Path, new: &Path) -> Self {
        let (mut from, mut to) = (old, new);
        while let Some((old, new)) =
            from.parent().zip(to.parent()).filter(|_| from.file_name().is_some() && from.file_name() == to.file_name())
        {
            (from, to) = (old, new);
        }
        Self { from: from.to_owned(), to: to.to_owned() }
    }

    /// A file that is still there stays.
    pub fn follow(&self, path: PathBuf) -> PathBuf {
        match path.strip_prefix(&self.from) {
            Ok(rest) if !path.exists() => self.to.components().chain(rest.components()).collect(),
            _ => path,
        }
    }
}
