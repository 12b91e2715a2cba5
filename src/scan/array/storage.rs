//! Where an array's bytes are, and how they are packed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use flate2::bufread::{MultiGzDecoder, ZlibDecoder};

use crate::scan::Cause;

/// Deflate cannot shrink data further than this, so a header that claims more is lying.
const BEST_COMPRESSION: u64 = 1032;

#[derive(Clone, Copy, PartialEq)]
pub enum Compression {
    None,
    Gzip,
    Zlib,
}

#[derive(Clone)]
pub struct Storage {
    pub path: PathBuf,
    /// Bytes of the file before the stream, and bytes of the unpacked stream before the voxels.
    pub start: u64,
    pub skip: u64,
    pub compression: Compression,
}

impl Storage {
    pub fn new(path: &Path, start: u64, compression: Compression) -> Self {
        Self { path: path.to_owned(), start, skip: 0, compression }
    }

    /// A data file that a header names, relative to itself.
    pub fn beside(header: &Path, name: &str, compression: Compression) -> Result<Self, Cause> {
        if name.split(' ').next() == Some("LIST") || name.contains('%') && name.contains(' ') {
            return Err(Cause::Unsupported("voxels that are spread over several files".into()));
        }
        let path = header.with_file_name("").join(name);
        if path.is_file() {
            Ok(Self::new(&path, 0, compression))
        } else {
            Err(Cause::Damaged(format!("its data file {name} is missing")))
        }
    }

    pub fn after_lines(self, lines: u64) -> Result<Self, Cause> {
        let mut reader = self.reader()?;
        for _ in 0..lines {
            if reader.skip_until(b'\n')? == 0 {
                return Err(Cause::Cut);
            }
        }
        Ok(Self { start: reader.stream_position()?, ..self })
    }

    /// Both text formats give -1 for "the voxels are the file's last `bytes`".
    pub fn skipping(self, skip: i64, bytes: u64) -> Result<Self, Cause> {
        let skip = match (skip, self.compression) {
            (0.., _) => skip as u64,
            (-1, Compression::None) => self.most_bytes()?.checked_sub(bytes).ok_or(Cause::Cut)?,
            (-1, _) => return Err(Cause::Unsupported("compressed voxels that are counted from the file's end".into())),
            _ => return Err(Cause::Damaged(format!("it asks to skip {skip} bytes"))),
        };
        Ok(Self { skip, ..self })
    }

    /// The most that the stream can be, unpacked.
    pub(super) fn most_bytes(&self) -> io::Result<u64> {
        let len = self.path.metadata()?.len().saturating_sub(self.start);
        Ok(len.saturating_mul(if self.compression == Compression::None { 1 } else { BEST_COMPRESSION }))
    }

    fn reader(&self) -> io::Result<BufReader<File>> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.start))?;
        Ok(BufReader::new(file))
    }

    /// The unpacked stream, from so many bytes into the voxels.
    pub fn open(&self, offset: u64) -> io::Result<Box<dyn Read>> {
        let (mut reader, offset) = (self.reader()?, self.skip + offset);
        let mut stream: Box<dyn Read> = match self.compression {
            Compression::None => {
                return reader.seek(SeekFrom::Start(self.start + offset)).map(|_| Box::new(reader) as _);
            }
            Compression::Gzip => Box::new(MultiGzDecoder::new(reader)),
            Compression::Zlib => Box::new(ZlibDecoder::new(reader)),
        };
        io::copy(&mut stream.by_ref().take(offset), &mut io::sink())?;
        Ok(stream)
    }
}
