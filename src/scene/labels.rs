//! Labelled structures laid over the scan. `shaders/labels.wgsl` draws them.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use bevy::prelude::*;
use serde::{Deserialize, Serialize};

use super::check::{self, Checked};
use crate::scan::labels::{self, Mask};
use crate::scan::limits::MAX_LABELS;
use crate::scan::{Grid, Scan, phantom};

const USUAL_OPACITY: f32 = 0.7;
/// Of a label's opacity, the share with which it tints a slice. `SLICE_TINT` in the shader must agree.
pub const SLICE_TINT: f32 = 0.4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LabelLook {
    pub name: String,
    pub color: Vec3,
    /// Of its surface.
    pub opacity: f32,
    pub visible: bool,
}

impl LabelLook {
    /// With nothing of its own but its name.
    pub fn hidden(&self) -> Self {
        Self { name: self.name.clone(), color: Vec3::ONE, opacity: USUAL_OPACITY, visible: false }
    }

    pub fn check(&self) -> Checked {
        check::color("a label's color", self.color).and(check::share("a label's opacity", self.opacity))
    }
}

/// Compared by identity, since a scene is compared in every frame.
#[derive(Clone, Deref)]
pub struct SharedMask(Arc<Mask>);

impl PartialEq for SharedMask {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

#[derive(Clone, PartialEq)]
pub struct Label {
    pub file: PathBuf,
    /// The number by which that file knows it.
    pub id: u32,
    pub mask: SharedMask,
    pub voxel_count: usize,
    pub look: LabelLook,
}

/// On the volume's entity, and on its grid.
#[derive(Component, Clone, Default, PartialEq)]
pub struct Labels {
    pub list: Vec<Label>,
    /// Each with the file that it is about.
    pub warnings: Vec<(PathBuf, String)>,
    painted: Memo,
}

/// The last painting, which the slice panes and the renderer share.
#[derive(Clone, Default)]
struct Memo(Arc<Mutex<(Strokes, Arc<Vec<u8>>)>>);

impl PartialEq for Memo {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

type Strokes = Vec<(u8, SharedMask)>;

/// A byte for each voxel, worked out when it is first asked for.
#[derive(Clone, PartialEq)]
pub struct Painting {
    strokes: Strokes,
    memo: Memo,
}

impl Painting {
    /// 255 in the mask.
    pub fn of_one(mask: &SharedMask) -> Self {
        Self { strokes: vec![(u8::MAX, mask.clone())], memo: default() }
    }

    pub fn voxels(&self, grid: &Grid) -> Arc<Vec<u8>> {
        let mut memo = self.memo.0.lock().unwrap_or_else(PoisonError::into_inner);
        if memo.0 != self.strokes {
            let mut voxels = vec![0; grid.voxel_count()];
            for (number, mask) in &self.strokes {
                mask.runs().for_each(|run| voxels[run].fill(*number));
            }
            *memo = (self.strokes.clone(), Arc::new(voxels));
        }
        memo.1.clone()
    }
}

impl Labels {
    /// Adds the labels of a file, or of each file in a folder. A file that is already here is read afresh.
    pub fn add(&mut self, path: &Path, scan: &Scan) -> Checked {
        let files = labels::files_at(path);
        let faults: Vec<String> = files.iter().filter_map(|file| self.add_file(file, scan).err()).collect();
        match faults.first() {
            _ if files.is_empty() => return Err(format!("{}: the folder holds no files", path.display())),
            Some(first) if faults.len() == files.len() => return Err(first.clone()),
            Some(first) => self
                .warnings
                .push((path.into(), format!("{} files were left out, the first being {first}", faults.len()))),
            None => {}
        }
        Ok(())
    }

    fn add_file(&mut self, file: &Path, scan: &Scan) -> Checked {
        let found = labels::read(file, scan).map_err(|error| error.to_string())?;
        if self.list.iter().filter(|label| label.file != file).count() + found.regions.len() > MAX_LABELS {
            return Err(format!("{}: a scene has at most {MAX_LABELS} labels", file.display()));
        }
        self.remove(file);
        self.warnings.extend(found.warnings.into_iter().map(|warning| (file.to_owned(), warning)));
        for region in found.regions {
            let numbered = (2..).map(|number| format!("{} ({number})", region.name));
            let name = std::iter::once(region.name.clone()).chain(numbered).find(|name| self.named(name).is_none());
            let look = LabelLook {
                name: name.unwrap_or_default(),
                color: region
                    .color
                    .filter(|color| color.is_finite())
                    .map_or(nth_color(self.list.len()), Vec3::saturate),
                opacity: USUAL_OPACITY,
                // All at once, the phantom's would show only its skin.
                visible: file != Path::new(phantom::PATH),
            };
            let (voxel_count, mask) = (region.mask.voxel_count(), SharedMask(Arc::new(region.mask)));
            self.list.push(Label { file: file.to_owned(), id: region.id, mask, voxel_count, look });
        }
        Ok(())
    }

    pub fn remove(&mut self, file: &Path) {
        self.list.retain(|label| label.file != file);
        self.warnings.retain(|(own, _)| !file.starts_with(own));
    }

    pub fn named(&self, name: &str) -> Option<&Label> {
        self.list.iter().find(|label| label.look.name == name)
    }

    /// The visible labels that hold a voxel.
    pub fn at(&self, index: usize) -> impl Iterator<Item = &Label> {
        self.list.iter().filter(move |label| label.look.visible && label.mask.contains(index))
    }

    /// The visible labels, numbered from 1 as in the list. Where they overlap, the smallest shows.
    pub fn painting(&self) -> Option<Painting> {
        let mut shown: Vec<_> = self.list.iter().zip(1..=u8::MAX).filter(|(label, _)| label.look.visible).collect();
        shown.sort_by_key(|(label, _)| Reverse(label.voxel_count));
        let strokes: Strokes = shown.into_iter().map(|(label, number)| (number, label.mask.clone())).collect();
        (!strokes.is_empty()).then(|| Painting { strokes, memo: self.painted.clone() })
    }

    /// Colour and opacity, by the numbers of [`Self::painting`].
    pub fn palette(&self) -> Vec<Vec4> {
        std::iter::once(Vec4::ZERO)
            .chain(self.list.iter().map(|label| label.look.color.extend(label.look.opacity)))
            .collect()
    }
}

/// Hues a golden angle apart, so that neighbours in the list differ. They start at green, which no tissue is.
pub fn nth_color(index: usize) -> Vec3 {
    let color = Hsva::hsv((135.0 + 137.5 * index as f32) % 360.0, [0.68, 0.5, 0.8][index % 3], 0.95);
    Srgba::from(color).to_vec3().saturate()
}
