//! Whose scan it is. This stays in the list of series: a loaded scan has none of it, so no picture or export can.

/// Shorter words would match by chance.
const SHORTEST_SCRUBBED: usize = 3;

/// It has no `Debug`, so that it cannot slip into a log.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Identity {
    pub name: String,
    pub id: String,
    pub study_uid: String,
    pub study_date: String,
    pub study_description: String,
}

impl Identity {
    /// DICOM's `Family^Given`, in each of its scripts, as people write it.
    pub fn written_name(&self) -> String {
        let scripts = self.name.split('=').map(|name| name.trim_matches('^').replacen('^', ", ", 1).replace('^', " "));
        scripts.filter(|name| !name.is_empty()).collect::<Vec<_>>().join(" / ")
    }

    pub fn written_date(&self) -> String {
        match (self.study_date.get(..4), self.study_date.get(4..6), self.study_date.get(6..)) {
            (Some(year), Some(month), Some(day)) => format!("{year}-{month}-{day}"),
            _ => self.study_date.clone(),
        }
    }

    /// Descriptions often repeat the patient's ID or name.
    pub fn scrubbed(&self, text: &str) -> String {
        let own = [&self.id, &self.study_date].into_iter().map(String::as_str).chain(self.name.split(['^', '=', ' ']));
        own.filter(|word| word.chars().count() >= SHORTEST_SCRUBBED).fold(text.to_owned(), |mut text, word| {
            let word = word.to_ascii_lowercase();
            while let Some(start) = text.to_ascii_lowercase().find(&word) {
                text.replace_range(start..start + word.len(), "…");
            }
            text
        })
    }

    /// What the study is, without whose.
    pub fn discreet(&self) -> String {
        self.scrubbed(&self.study_description)
    }

    /// The name, the ID, the date and what the study is.
    pub fn revealed(&self) -> String {
        let parts = [self.written_name(), self.id.clone(), self.written_date(), self.study_description.clone()];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("  ·  ")
    }
}
