//! A header of one key and value to a line.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read};
use std::str::FromStr;

use crate::scan::Cause;
use crate::scan::input::Input;

const MAX_BYTES: u64 = 16 << 20;

pub struct TextHeader {
    fields: HashMap<String, String>,
    /// In bytes, with its last line.
    pub len: u64,
}

impl TextHeader {
    /// Reads to the file's end, or to the first line that `is_last`.
    pub fn read(input: &Input, separator: char, is_last: impl Fn(&str) -> bool) -> Result<Self, Cause> {
        let (mut reader, mut line) = (BufReader::new(input.open()?).take(MAX_BYTES), Vec::new());
        let mut fields = HashMap::new();
        while reader.read_until(b'\n', &mut line)? > 0 {
            let text = String::from_utf8_lossy(&line);
            fields.extend(text.split_once(separator).map(|(key, value)| (plain(key), value.trim().to_owned())));
            if is_last(text.trim()) {
                break;
            }
            line.clear();
        }
        match reader.limit() {
            0 => Err(Cause::TooLarge(format!("its header passes the limit of {MAX_BYTES} bytes"))),
            left => Ok(Self { fields, len: MAX_BYTES - left }),
        }
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.fields.get(&plain(key)).map(String::as_str)
    }

    pub fn required(&self, key: &str) -> Result<&str, Cause> {
        self.text(key).ok_or_else(|| Cause::Damaged(format!("its header has no `{key}`")))
    }

    /// All the numbers in a field, whatever brackets and commas stand between them. `none` is passed over.
    pub fn numbers<T: FromStr>(&self, key: &str) -> Result<Option<Vec<T>>, Cause> {
        let parse = |text: &str| {
            let words = text.split([' ', '\t', ',', '(', ')']).filter(|word| !["", "none"].contains(word));
            words
                .map(str::parse)
                .collect::<Result<_, _>>()
                .map_err(|_| Cause::Damaged(format!("its `{key}` is not usable")))
        };
        self.text(key).map(parse).transpose()
    }

    /// The same, where there must be `count` of them.
    pub fn exactly<T: FromStr>(&self, key: &str, count: usize) -> Result<Option<Vec<T>>, Cause> {
        match self.numbers(key)? {
            Some(numbers) if numbers.len() != count => {
                Err(Cause::Damaged(format!("its `{key}` has {} numbers, not {count}", numbers.len())))
            }
            numbers => Ok(numbers),
        }
    }

    pub fn number_or<T: FromStr + Copy>(&self, key: &str, default: T) -> Result<T, Cause> {
        Ok(self.exactly(key, 1)?.map_or(default, |numbers| numbers[0]))
    }

    /// The length of each axis, of which the field `count_key` says how many there are.
    pub fn lengths(&self, count_key: &str, key: &str) -> Result<Vec<u64>, Cause> {
        self.required(count_key).and(self.required(key))?;
        Ok(self.exactly(key, self.number_or(count_key, 0)?)?.unwrap_or_default())
    }
}

/// NRRD allows both `data file` and `datafile`, in any case.
fn plain(key: &str) -> String {
    key.trim().replace(' ', "").to_ascii_lowercase()
}
