//! The `[[labels]]` tables of the scene file: a file each, and what differs from that file's own look.

use std::path::Path;

use glam::Vec3;
use serde::{Deserialize, Serialize};

use super::written_path;
use crate::scan::Scan;
use crate::scene::check::Checked;
use crate::scene::{Label, LabelLook, Labels};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LabelsTable {
    pub path: String,
    #[serde(default)]
    label: Vec<LabelTable>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LabelTable {
    /// Without one, the name says which label is meant.
    id: Option<u32>,
    name: Option<String>,
    color: Option<Vec3>,
    opacity: Option<f32>,
    visible: Option<bool>,
}

impl LabelsTable {
    pub fn all_of(labels: &Labels) -> Result<Vec<Self>, String> {
        let table = |label: &Label| {
            let LabelLook { name, color, opacity, visible } = label.look.clone();
            LabelTable {
                id: Some(label.id),
                name: Some(name),
                color: Some(color),
                opacity: Some(opacity),
                visible: Some(visible),
            }
        };
        let of_file =
            |own: &[Label]| Ok(Self { path: written_path(&own[0].file)?, label: own.iter().map(table).collect() });
        labels.list.chunk_by(|a, b| a.file == b.file).map(of_file).collect()
    }

    pub fn add_to(&self, labels: &mut Labels, path: &Path, scan: &Scan) -> Checked {
        labels.add(path, scan)?;
        for table in &self.label {
            let is_meant = |label: &&mut Label| match table.id {
                Some(id) => label.id == id,
                None => table.name.as_ref() == Some(&label.look.name),
            };
            let Some(Label { look, .. }) =
                labels.list.iter_mut().filter(|label| label.file.starts_with(path)).find(is_meant)
            else {
                let which = table
                    .id
                    .map(|id| id.to_string())
                    .or(table.name.clone())
                    .ok_or("a label needs an `id` or a `name`")?;
                return Err(format!("{} has no label {which}", self.path));
            };
            *look = LabelLook {
                name: table.name.clone().unwrap_or(look.name.clone()),
                color: table.color.unwrap_or(look.color),
                opacity: table.opacity.unwrap_or(look.opacity),
                visible: table.visible.unwrap_or(look.visible),
            };
            look.check()?;
        }
        Ok(())
    }
}
