//! Whose scan it is. This stays in the list of series: a loaded scan has none of it, so no picture or export can.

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

    /// Counted from a fixed day.
    pub fn study_day(&self) -> Option<i32> {
        let date = dicom_core::chrono::NaiveDate::parse_from_str(&self.study_date, "%Y%m%d").ok()?;
        Some(dicom_core::chrono::Datelike::num_days_from_ce(&date))
    }

    /// Tells patients apart without saying who they are. An ID decides, and without one a name.
    pub fn patient_mark(&self) -> Option<u64> {
        let known = [&self.id, &self.name].into_iter().find(|text| !text.is_empty())?;
        Some(std::hash::BuildHasher::hash_one(&std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::new(), known))
    }

    /// Descriptions often repeat the patient's ID or name, or the date.
    pub fn scrubbed(&self, text: &str) -> String {
        let folded = |text: &str| -> Vec<char> {
            text.chars().map(|letter| letter.to_lowercase().next().unwrap_or(letter)).collect()
        };
        // Scripts without case have no spaces between their words either.
        let joins = |a: char, b: char| {
            [a, b].iter().all(|letter| letter.is_lowercase()) || [a, b].iter().all(char::is_ascii_digit)
        };
        let (date, letters) = (self.written_date(), folded(text));
        let words =
            [&self.id, &self.study_date, &date].into_iter().map(String::as_str).chain(self.name.split(['^', '=', ' ']));
        let mut hidden = vec![false; letters.len()];
        for word in words.filter(|word| word.len() > 1).map(folded) {
            for start in (0..letters.len()).filter(|&start| letters[start..].starts_with(&word)) {
                let ends = [start, start + word.len()];
                if !ends.iter().any(|&end| (1..letters.len()).contains(&end) && joins(letters[end - 1], letters[end])) {
                    hidden[start..ends[1]].fill(true);
                }
            }
        }
        let marked: Vec<(char, bool)> = text.chars().zip(hidden).collect();
        marked.chunk_by(|a, b| a.1 && b.1).map(|run| if run[0].1 { '…' } else { run[0].0 }).collect()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_names_are_blanked_in_any_script_and_other_words_are_not() {
        let identity = Identity {
            name: "MÜLLER^Li^Art=山田".into(),
            id: "A17".into(),
            study_date: "20240301".into(),
            ..Identity::default()
        };
        assert_eq!(identity.scrubbed("Heart, liver_a17 Müller LI 胸部山田 2024-03-01"), "Heart, liver_… … … 胸部… …");
    }
}
