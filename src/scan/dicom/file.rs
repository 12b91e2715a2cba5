//! Opens a DICOM file, and finds its frames without reading them.

use std::ops::Range;

use dicom_core::VR;
use dicom_core::header::DataElementHeader;
use dicom_dictionary_std::{tags, uids};
use flate2::read::DeflateDecoder;
use glam::UVec2;
use rayon::prelude::*;

use super::codec::Codec;
use super::dataset::{Attributes, Dataset, ITEM, Layout, SEQUENCE_END};
use crate::scan::Cause;
use crate::scan::input::Input;
use crate::scan::limits::{BEST_DEFLATE, MAX_FRAMES};
use crate::scan::stream::Stream;

const PREAMBLE: usize = 128;
/// Frames are read in turn, and so many at a time are decoded in parallel.
const BATCH: usize = 16;
const MAX_FRAGMENTS: usize = 1 << 22;

/// Whether a file that starts with these bytes is DICOM, with or without its preamble and its file header.
pub fn recognises(start: &[u8]) -> bool {
    let starts_with_an_element = match *start {
        [2 | 8, 0, ..0x20, 0, a, b, c, d, ..] | [0, 8, 0, ..0x20, a, b, c, d, ..] => {
            VR::from_binary([a, b]).is_some() || a > 0 && [b, c, d] == [0; 3]
        }
        _ => false,
    };
    magic_end(start) > 0 || starts_with_an_element
}

fn magic_end(start: &[u8]) -> u64 {
    [PREAMBLE, 0].into_iter().find(|&at| start.get(at..at + 4) == Some(b"DICM")).map_or(0, |at| at as u64 + 4)
}

/// The stream at the first attribute after the file header, and the transfer syntax.
fn open_body(input: &Input) -> Result<(Stream, String), Cause> {
    let mut stream = input.open()?;
    let start = magic_end(stream.peek(PREAMBLE + 4)?);
    stream.skip_to(start)?;
    let syntax = Dataset::read_meta(&mut stream)?.view().text(tags::TRANSFER_SYNTAX_UID).unwrap_or_default();
    if syntax == uids::DEFLATED_EXPLICIT_VR_LITTLE_ENDIAN {
        stream = Stream::of(DeflateDecoder::new(stream));
    }
    Ok((stream, syntax))
}

pub struct File {
    pub dataset: Dataset,
    input: Input,
    syntax: String,
    layout: Layout,
    /// Stands at the pixels.
    stream: Stream,
    pixels: Option<DataElementHeader>,
}

impl File {
    pub fn open(input: &Input) -> Result<Self, Cause> {
        let (mut stream, syntax) = open_body(input)?;
        let layout = Layout::of(stream.peek(6)?);
        let (dataset, pixels) = Dataset::read(&mut stream, layout)?;
        Ok(Self { dataset, input: input.clone(), syntax, layout, stream, pixels })
    }

    pub fn frame_count(&self) -> Result<usize, Cause> {
        match self.dataset.view().number_or(tags::NUMBER_OF_FRAMES, "number of frames", 1.0)? as u64 {
            count @ ..=MAX_FRAMES => Ok(count.max(1) as usize),
            count => Err(Cause::TooLarge(format!("its {count} frames pass the limit of {MAX_FRAMES}"))),
        }
    }

    /// A frame's own functional groups come first, then the shared ones, then the file's attributes.
    pub fn frame(&self, index: usize) -> Attributes<'_> {
        let own = self.dataset.items(tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE).get(index);
        let groups = own.into_iter().chain(self.dataset.items(tags::SHARED_FUNCTIONAL_GROUPS_SEQUENCE).first());
        let layers = groups.flat_map(|group| group.first_items().chain([group]));
        Attributes(layers.chain([&self.dataset]).collect())
    }

    /// Fails if the pixels are not all there, or not of this size.
    pub fn locate_frames(&mut self, size: UVec2, bits: u32) -> Result<Frames, Cause> {
        let (header, count) = (self.pixels.ok_or(Cause::Cut)?, self.frame_count()?);
        if header.tag != tags::PIXEL_DATA {
            return Err(Cause::Unsupported("DICOM pixels that are floating-point numbers".into()));
        }
        let (start, big_endian) = (self.stream.position(), self.layout == Layout::BigEndian);
        let place = match header.len.get().map(u64::from) {
            None => Place::Packed(Codec::of(&self.syntax)?, self.fragments(count)?),
            Some(len) => {
                let expected = (size.as_u64vec2().element_product() * u64::from(bits) * count as u64).div_ceil(8);
                let deflated = self.syntax == uids::DEFLATED_EXPLICIT_VR_LITTLE_ENDIAN;
                if start + len > self.input.len * if deflated { BEST_DEFLATE } else { 1 } {
                    return Err(Cause::Cut);
                }
                // One byte may pad the data to an even length.
                if !(expected..=expected + 1).contains(&len) {
                    return Err(Cause::Damaged(format!(
                        "it has {len} bytes of pixels where its size needs {expected}"
                    )));
                }
                if big_endian && bits < 16 && header.vr == VR::OW {
                    return Err(Cause::Unsupported("small pixels packed into big-endian words".into()));
                }
                Place::Plain { start, big_endian }
            }
        };
        Ok(Frames { input: self.input.clone(), size, bits, place })
    }

    /// The fragments of each frame.
    fn fragments(&mut self, count: usize) -> Result<Vec<Vec<Range<u64>>>, Cause> {
        let (mut offsets, mut fragments) = (None, Vec::new());
        loop {
            let (header, start) = (self.layout.header(&mut self.stream)?, self.stream.position());
            match header.len.get().map(u64::from) {
                _ if header.tag == SEQUENCE_END => break,
                Some(len) if header.tag == ITEM && offsets.is_none() => offsets = Some(self.stream.bytes(len)?),
                Some(len) if header.tag == ITEM && fragments.len() < MAX_FRAGMENTS => {
                    let starts_a_picture = matches!(self.stream.peek(3)?, [0xff, 0xd8 | 0x4f, 0xff]);
                    fragments.push((start..start + len, starts_a_picture));
                    self.stream.skip_to(start + len)?;
                }
                _ => return Err(Cause::Damaged("its compressed pixels are not in fragments".into())),
            }
        }
        let first = fragments.first().map_or(0, |(range, _)| range.start);
        let offsets = offsets.unwrap_or_default();
        let starts: Vec<u64> =
            offsets.as_chunks().0.iter().map(|&word| first + u64::from(u32::from_le_bytes(word))).collect();
        let (one_each, mut frames) = (fragments.len() == count, Vec::<Vec<_>>::new());
        for (range, starts_a_picture) in fragments {
            let starts_a_frame =
                if starts.is_empty() { starts_a_picture } else { starts.binary_search(&range.start).is_ok() };
            match frames.last_mut() {
                Some(frame) if !one_each && (count == 1 || !starts_a_frame) => frame.push(range),
                _ => frames.push(vec![range]),
            }
        }
        if frames.len() != count {
            return Err(Cause::Damaged(format!("it holds {} frames, and claims {count}", frames.len())));
        }
        Ok(frames)
    }

    pub fn is_lossy(&self) -> bool {
        Codec::loses(&self.syntax, self.dataset.view().text(tags::LOSSY_IMAGE_COMPRESSION).map(|flag| flag == "01"))
    }
}

/// Where a file's frames are.
pub struct Frames {
    input: Input,
    size: UVec2,
    bits: u32,
    place: Place,
}

enum Place {
    Plain { start: u64, big_endian: bool },
    Packed(Codec, Vec<Vec<Range<u64>>>),
}

impl Frames {
    /// Hands each wanted frame to `take`, as little-endian words. Pixels of one bit come as bytes.
    pub fn read<T: Send>(
        &self,
        mut wanted: Vec<(usize, T)>,
        take: impl Fn(&[u8], T) -> Result<(), Cause> + Sync,
    ) -> Result<(), Cause> {
        wanted.sort_by_key(|(index, _)| *index);
        let (mut stream, mut wanted) = (open_body(&self.input)?.0, wanted.into_iter());
        while wanted.len() > 0 {
            let batch = wanted.by_ref().take(BATCH).map(|(index, goal)| Ok((self.stored(&mut stream, index)?, goal)));
            batch.collect::<Result<Vec<_>, Cause>>()?.into_par_iter().try_for_each(|(bytes, goal)| {
                match &self.place {
                    Place::Plain { .. } => take(&bytes, goal),
                    Place::Packed(codec, _) => take(&codec.decode(&bytes, self.size, self.bits)?, goal),
                }
            })?;
        }
        Ok(stream.verify()?)
    }

    fn stored(&self, stream: &mut Stream, index: usize) -> Result<Vec<u8>, Cause> {
        match &self.place {
            Place::Packed(_, frames) => frames[index].iter().try_fold(Vec::new(), |mut bytes, range| {
                stream.skip_to(range.start)?;
                bytes.extend(stream.bytes(range.end - range.start)?);
                Ok(bytes)
            }),
            &Place::Plain { start, big_endian } => {
                let bits = self.size.as_u64vec2().element_product() * u64::from(self.bits);
                stream.skip_to(start + bits * index as u64 / 8)?;
                if self.bits == 1 {
                    // The next frame may start within this one's last byte.
                    let first = (bits * index as u64 % 8) as usize;
                    return unpack_bits(
                        stream.peek((first + bits as usize).div_ceil(8))?,
                        first..first + bits as usize,
                    );
                }
                let mut bytes = stream.bytes(bits / 8)?;
                if big_endian {
                    bytes.chunks_mut(self.bits as usize / 8).for_each(<[u8]>::reverse);
                }
                Ok(bytes)
            }
        }
    }
}

pub fn unpack_bits(bytes: &[u8], bits: Range<usize>) -> Result<Vec<u8>, Cause> {
    let bytes = bytes.get(..bits.end.div_ceil(8)).ok_or(Cause::Cut)?;
    Ok(bits.map(|bit| bytes[bit / 8] >> (bit % 8) & 1).collect())
}
