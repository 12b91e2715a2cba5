//! Where an array's bytes are, and how they are packed.

use std::io::{BufRead, BufReader};

use bzip2::read::MultiBzDecoder;
use flate2::read::{MultiGzDecoder, ZlibDecoder};

use crate::scan::Cause;
use crate::scan::input::Input;
use crate::scan::limits::{BEST_DEFLATE, MAX_UNPACKED_BYTES};
use crate::scan::stream::Stream;

#[derive(Clone, Copy, PartialEq)]
pub enum Compression {
    None,
    Gzip,
    Zlib,
    Bzip2,
}

#[derive(Clone)]
pub struct Storage {
    pub input: Input,
    /// Bytes of the file before the stream, and bytes of the unpacked stream before the voxels.
    pub start: u64,
    pub skip: u64,
    pub compression: Compression,
}

impl Storage {
    pub fn new(input: &Input, start: u64, compression: Compression) -> Self {
        Self { input: input.clone(), start, skip: 0, compression }
    }

    /// A data file that a header names, relative to itself.
    pub fn beside(header: &Input, name: &str, compression: Compression) -> Result<Self, Cause> {
        if name.split(' ').next() == Some("LIST") || name.contains('%') && name.contains(' ') {
            return Err(Cause::Unsupported("voxels that are spread over several files".into()));
        }
        let input =
            header.beside(name.as_ref()).ok_or_else(|| Cause::Damaged(format!("its data file {name} is missing")))?;
        Ok(Self::new(&input, 0, compression))
    }

    pub fn after_lines(mut self, lines: u64) -> Result<Self, Cause> {
        let mut reader = BufReader::new(self.packed()?);
        for _ in 0..lines {
            self.start += Some(reader.skip_until(b'\n')?).filter(|&len| len > 0).ok_or(Cause::Cut)? as u64;
        }
        Ok(self)
    }

    /// Both text formats give -1 for "the voxels are the file's last `bytes`".
    pub fn skipping(self, skip: i64, bytes: u64) -> Result<Self, Cause> {
        let skip = match (skip, self.compression) {
            (0.., _) => skip as u64,
            (-1, Compression::None) => self.most_bytes().checked_sub(bytes).ok_or(Cause::Cut)?,
            (-1, _) => return Err(Cause::Unsupported("compressed voxels that are counted from the file's end".into())),
            _ => return Err(Cause::Damaged(format!("it asks to skip {skip} bytes"))),
        };
        Ok(Self { skip, ..self })
    }

    /// The most that the stream can be, unpacked.
    fn most_bytes(&self) -> u64 {
        let len = self.input.len.saturating_sub(self.start);
        match self.compression {
            Compression::None => len,
            Compression::Gzip | Compression::Zlib => len.saturating_mul(BEST_DEFLATE),
            Compression::Bzip2 => u64::MAX,
        }
    }

    pub(super) fn check_holds(&self, bytes: u64) -> Result<(), Cause> {
        match self.skip.saturating_add(bytes) {
            end if end > self.most_bytes() => Err(Cause::Cut),
            end if end > MAX_UNPACKED_BYTES => {
                Err(Cause::TooLarge(format!("its {end} bytes pass the limit of {MAX_UNPACKED_BYTES}")))
            }
            _ => Ok(()),
        }
    }

    fn packed(&self) -> Result<Stream, Cause> {
        let mut stream = self.input.open()?;
        stream.skip_to(self.start)?;
        Ok(stream)
    }

    /// The unpacked stream, from so many bytes into the voxels.
    pub fn open(&self, offset: u64) -> Result<Stream, Cause> {
        let packed = self.packed()?;
        let mut stream = match self.compression {
            Compression::None => packed,
            Compression::Gzip => Stream::of(MultiGzDecoder::new(packed)),
            Compression::Zlib => Stream::of(ZlibDecoder::new(packed)),
            Compression::Bzip2 => Stream::of(MultiBzDecoder::new(packed)),
        };
        stream.skip_to(stream.position() + self.skip + offset)?;
        Ok(stream)
    }
}
