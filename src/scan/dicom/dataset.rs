//! The attributes of a DICOM file, up to its pixels.
//!
//! dicom-rs decodes each element's header. The walk over them is ours, because it must distrust lengths and nesting,
//! open files that have no file header, and learn where the pixels are without reading them.

use dicom_core::dictionary::DataDictionary;
use dicom_core::header::DataElementHeader;
use dicom_core::{Tag, VR};
use dicom_dictionary_std::{StandardDataDictionary, tags};
use dicom_encoding::decode::Decode;
use dicom_encoding::decode::explicit_be::ExplicitVRBigEndianDecoder;
use dicom_encoding::decode::explicit_le::ExplicitVRLittleEndianDecoder;
use dicom_encoding::decode::implicit_le::ImplicitVRLittleEndianDecoder;

use super::charset;
use crate::scan::Cause;
use crate::scan::array::Number;
use crate::scan::stream::Stream;

const MAX_DEPTH: usize = 32;
/// Of memory, for one header. The contours of a radiotherapy plan take a few tens of megabytes.
const MAX_BYTES: u64 = 512 << 20;
const BYTES_PER_ELEMENT: u64 = 128;
/// The private attributes that matter are short, and the others can be far longer than the rest.
const LONGEST_PRIVATE: u32 = 64;
pub const ITEM: Tag = Tag(0xfffe, 0xe000);
const ITEM_END: Tag = Tag(0xfffe, 0xe00d);
pub const SEQUENCE_END: Tag = Tag(0xfffe, 0xe0dd);

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Implicit,
    Explicit,
    BigEndian,
}

impl Layout {
    /// From a first element, whose group is small. Files that declare another layout than they have are common.
    pub fn of(start: &[u8]) -> Self {
        match *start {
            [0, 1..=0xff, _, _, a, b, ..] if VR::from_binary([a, b]).is_some() => Self::BigEndian,
            [_, _, _, _, a, b, ..] if VR::from_binary([a, b]).is_some() => Self::Explicit,
            _ => Self::Implicit,
        }
    }

    pub fn header(self, stream: &mut Stream) -> Result<DataElementHeader, Cause> {
        let header = match self {
            Self::Implicit => ImplicitVRLittleEndianDecoder::with_std_dict().decode_header(stream),
            Self::Explicit => ExplicitVRLittleEndianDecoder::default().decode_header(stream),
            Self::BigEndian => ExplicitVRBigEndianDecoder::default().decode_header(stream),
        };
        header.map(|(header, _)| header).map_err(|error| Cause::from_library(&error))
    }
}

#[derive(Default)]
pub struct Dataset(Vec<(Tag, Value)>);

enum Value {
    Plain { vr: VR, big_endian: bool, bytes: Vec<u8> },
    Items(Vec<Dataset>),
}

struct Reader<'a> {
    stream: &'a mut Stream,
    budget: u64,
}

impl Dataset {
    /// The file header, which is empty if there is none.
    pub fn read_meta(stream: &mut Stream) -> Result<Self, Cause> {
        let (mut reader, mut meta) = (Reader { stream, budget: MAX_BYTES }, Self::default());
        while reader.stream.peek(2)? == [2, 0] {
            let layout = Layout::of(reader.stream.peek(6)?);
            let header = layout.header(reader.stream)?;
            meta.0.extend(reader.value(header, layout, 0)?);
        }
        Ok(meta)
    }

    /// Stops at the pixels, and gives their header too.
    pub fn read(stream: &mut Stream, layout: Layout) -> Result<(Self, Option<DataElementHeader>), Cause> {
        let (mut reader, mut dataset) = (Reader { stream, budget: MAX_BYTES }, Self::default());
        while !reader.stream.peek(1)?.is_empty() {
            let header = layout.header(reader.stream)?;
            if [tags::PIXEL_DATA, tags::FLOAT_PIXEL_DATA, tags::DOUBLE_FLOAT_PIXEL_DATA].contains(&header.tag) {
                return Ok((dataset, Some(header)));
            }
            dataset.0.extend(reader.value(header, layout, 0)?);
        }
        Ok((dataset, None))
    }

    fn get(&self, tag: Tag) -> Option<&Value> {
        self.0.iter().find(|(own, _)| *own == tag).map(|(_, value)| value)
    }

    pub fn items(&self, tag: Tag) -> &[Self] {
        if let Some(Value::Items(items)) = self.get(tag) { items } else { &[] }
    }

    /// The first item of each of its sequences.
    pub fn first_items(&self) -> impl Iterator<Item = &Self> {
        self.0.iter().filter_map(|(_, value)| if let Value::Items(items) = value { items.first() } else { None })
    }

    pub fn view(&self) -> Attributes<'_> {
        Attributes(vec![self])
    }
}

impl Reader<'_> {
    fn spend(&mut self, bytes: u64) -> Result<(), Cause> {
        let too_large = || Cause::TooLarge(format!("its header passes the limit of {MAX_BYTES} bytes"));
        self.budget = self.budget.checked_sub(bytes + BYTES_PER_ELEMENT).ok_or_else(too_large)?;
        Ok(())
    }

    fn skip(&mut self, len: u32) -> Result<(), Cause> {
        self.spend(len.into())?;
        // The last byte is read, to find a file that ends before it.
        self.stream.skip_to(self.stream.position() + u64::from(len.saturating_sub(1)))?;
        Ok(self.stream.bytes(len.min(1).into()).map(drop)?)
    }

    fn value(
        &mut self,
        header: DataElementHeader,
        layout: Layout,
        depth: usize,
    ) -> Result<Option<(Tag, Value)>, Cause> {
        let (tag, len) = (header.tag, header.len.get());
        // What a sender did not know has the implicit layout, whatever the file's is.
        let (vr, layout) = match header.vr {
            VR::UN => (StandardDataDictionary.by_tag(tag).map_or(VR::UN, |entry| entry.vr.relaxed()), Layout::Implicit),
            vr => (vr, layout),
        };
        let value = match len {
            Some(len) if tag.0 % 2 == 1 && (len > LONGEST_PRIVATE || vr == VR::SQ) => {
                return self.skip(len).map(|()| None);
            }
            Some(len) if vr != VR::SQ => {
                self.spend(len.into())?;
                Value::Plain { vr, big_endian: layout == Layout::BigEndian, bytes: self.stream.bytes(len.into())? }
            }
            _ => Value::Items(self.items(len, tag == tags::PIXEL_DATA, layout, depth + 1)?),
        };
        Ok(Some((tag, value)))
    }

    /// The next header, or `None` at the end of something that has a length or else ends with `mark`.
    fn next(&mut self, end: Option<u64>, mark: Tag, layout: Layout) -> Result<Option<DataElementHeader>, Cause> {
        self.spend(0)?;
        match end {
            Some(end) if self.stream.position() > end => {
                Err(Cause::Damaged("an attribute overruns its sequence".into()))
            }
            Some(end) if self.stream.position() == end => Ok(None),
            _ => Ok(Some(layout.header(self.stream)?).filter(|header| header.tag != mark)),
        }
    }

    fn items(&mut self, len: Option<u32>, is_icon: bool, layout: Layout, depth: usize) -> Result<Vec<Dataset>, Cause> {
        if depth > MAX_DEPTH {
            return Err(Cause::Damaged(format!("its sequences are nested more than {MAX_DEPTH} deep")));
        }
        let end_of = |len: Option<u32>, stream: &Stream| len.map(|len| stream.position() + u64::from(len));
        let (end, mut items) = (end_of(len, self.stream), Vec::new());
        while let Some(item) = self.next(end, SEQUENCE_END, layout)? {
            if item.tag != ITEM {
                return Err(Cause::Damaged(format!("a sequence holds {} in place of an item", item.tag)));
            }
            if is_icon {
                self.skip(item.len.0)?;
                continue;
            }
            let (end, mut dataset) = (end_of(item.len.get(), self.stream), Dataset::default());
            while let Some(header) = self.next(end, ITEM_END, layout)? {
                dataset.0.extend(self.value(header, layout, depth)?);
            }
            items.push(dataset);
        }
        Ok(items)
    }
}

/// Looks an attribute up in several datasets, the most particular first.
pub struct Attributes<'a>(pub Vec<&'a Dataset>);

impl<'a> Attributes<'a> {
    fn get(&self, tag: Tag) -> Option<&'a Value> {
        self.0.iter().find_map(|dataset| dataset.get(tag))
    }

    pub fn items(&self, tag: Tag) -> &'a [Dataset] {
        if let Some(Value::Items(items)) = self.get(tag) { items } else { &[] }
    }

    /// The first item of a sequence, which has no attributes if there is none.
    pub fn item(&self, tag: Tag) -> Self {
        Self(self.items(tag).first().into_iter().collect())
    }

    /// One item of a sequence, in the character set of these unless it has its own.
    pub fn within(&self, item: &'a Dataset) -> Self {
        Self(std::iter::once(item).chain(self.0.iter().copied()).collect())
    }

    fn decoded(&self, tag: Tag, character_set: &str) -> Option<String> {
        let Value::Plain { bytes, .. } = self.get(tag)? else { return None };
        let text = charset::decode(bytes, character_set).replace(char::is_control, " ");
        Some(text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    /// A code, a date or an identifier.
    pub fn text(&self, tag: Tag) -> Option<String> {
        self.decoded(tag, "")
    }

    /// Text for people, in the file's character set.
    pub fn words(&self, tag: Tag) -> Option<String> {
        self.decoded(tag, &self.text(tags::SPECIFIC_CHARACTER_SET).unwrap_or_default())
    }

    pub fn is(&self, tag: Tag, expected: &str) -> bool {
        self.text(tag).is_some_and(|text| text.eq_ignore_ascii_case(expected))
    }

    /// `None` unless all are finite numbers.
    pub fn all_numbers(&self, tag: Tag) -> Option<Vec<f64>> {
        let Value::Plain { vr, big_endian, bytes } = self.get(tag)? else { return None };
        let number = match vr {
            VR::US => Number::Unsigned(2),
            VR::SS => Number::Signed(2),
            VR::UL => Number::Unsigned(4),
            VR::SL => Number::Signed(4),
            VR::FL => Number::Float(4),
            VR::FD => Number::Float(8),
            _ => {
                let parse = |word: &str| word.trim().parse().ok().filter(|number: &f64| number.is_finite());
                return self.text(tag)?.split('\\').map(parse).collect();
            }
        };
        let numbers = bytes.chunks_exact(number.bytes()).map(|word| number.decode(word, *big_endian));
        numbers.map(|number| number.is_finite().then_some(number)).collect()
    }

    pub fn numbers<const N: usize>(&self, tag: Tag) -> Option<[f64; N]> {
        self.all_numbers(tag)?.try_into().ok()
    }

    pub fn number(&self, tag: Tag) -> Option<f64> {
        self.numbers(tag).map(|[number]| number)
    }

    pub fn positive(&self, tag: Tag) -> Option<f64> {
        self.number(tag).filter(|&number| number > 0.0)
    }

    pub fn integer(&self, tag: Tag) -> Option<i64> {
        self.number(tag).map(|number| number as i64)
    }

    /// A default stands in only for an absent number: one that is present and unreadable is a fault.
    pub fn number_or(&self, tag: Tag, name: &str, default: f64) -> Result<f64, Cause> {
        match (self.number(tag), self.text(tag)) {
            (Some(number), _) => Ok(number),
            (None, None) => Ok(default),
            (None, Some(text)) => Err(Cause::Damaged(format!("its {name} is \"{text:.20}\""))),
        }
    }
}
