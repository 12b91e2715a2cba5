//! A DICOMDIR. Its records are taken as a plain list, since the links between them are often wrong.

use std::path::PathBuf;

use dicom_dictionary_std::tags;

use super::dataset::Attributes;
use crate::scan::input::Input;

pub fn files(header: &Attributes, index: &Input) -> Vec<Result<Input, PathBuf>> {
    let names = header.items(tags::DIRECTORY_RECORD_SEQUENCE).iter();
    let find = |name: String| {
        // A name cannot lead out of the index's folder.
        let parts =
            name.split(['\\', '/']).map(str::trim).filter(|part| !["", ".."].contains(part) && !part.contains(':'));
        let name = parts.collect::<Vec<_>>().join("/");
        // Systems show a disc's names in either case, and some with their version.
        let spellings = [name.clone(), name.to_lowercase(), format!("{name};1"), format!("{name}.;1")];
        let found = spellings.iter().find_map(|spelling| index.beside(spelling.as_ref()));
        found.ok_or_else(|| index.path.with_file_name(name))
    };
    names.filter_map(|record| record.view().text(tags::REFERENCED_FILE_ID)).map(find).collect()
}
