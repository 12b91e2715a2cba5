//! A file on a disk or in a zip. Zips are read where they are, so nothing is ever unpacked onto a disk.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::Cause;
use super::limits::{BEST_DEFLATE, MAX_FILES, MAX_UNPACKED_BYTES};
use super::stream::Stream;

#[derive(Clone)]
pub struct Input {
    /// A zip counts as a folder here.
    pub path: PathBuf,
    pub len: u64,
    zipped: Option<(Arc<Archive>, usize)>,
}

struct Archive {
    path: PathBuf,
    members: Vec<Member>,
}

struct Member {
    name: PathBuf,
    start: u64,
    packed_len: u64,
    len: u64,
    checksum: u32,
    method: CompressionMethod,
    encrypted: bool,
}

impl Input {
    /// The path may lead through a zip.
    pub fn at(path: &Path) -> Result<Self, Cause> {
        Self::all_at(path)?.into_iter().find(|input| input.path == path).ok_or(Cause::Missing)
    }

    /// The same, or for a folder in a zip all that is under it. Never empty.
    pub fn all_at(path: &Path) -> Result<Vec<Self>, Cause> {
        match path.ancestors().find(|above| above.exists()) {
            // Opening a pipe or a device could wait for ever.
            Some(file) if file == path && !path.is_file() => Err(Cause::Foreign),
            Some(file) if file == path => {
                Ok(vec![Self { path: path.to_owned(), len: path.metadata()?.len(), zipped: None }])
            }
            Some(zip) if zip.is_file() => {
                let mut members = Self::at(zip)?.members()?.unwrap_or_default();
                members.retain(|member| member.path.starts_with(path));
                if members.is_empty() { Err(Cause::Missing) } else { Ok(members) }
            }
            _ => Err(Cause::Missing),
        }
    }

    /// The files in it, by name, if it is a zip.
    pub fn members(&self) -> Result<Option<Vec<Self>>, Cause> {
        if !self.open()?.peek(4)?.starts_with(b"PK\x03\x04") {
            return Ok(None);
        }
        if self.zipped.is_some() {
            return Err(Cause::Unsupported("a zip within a zip; unpack the outer one first".into()));
        }
        let archive = Arc::new(Archive::read(&self.path)?);
        Ok(Some((0..archive.members.len()).map(|index| Self::member(&archive, index)).collect()))
    }

    fn member(archive: &Arc<Archive>, index: usize) -> Self {
        let Member { name, len, .. } = &archive.members[index];
        Self { path: archive.path.join(name), len: *len, zipped: Some((archive.clone(), index)) }
    }

    /// A file that this one names, relative to its folder.
    pub fn beside(&self, name: &Path) -> Option<Self> {
        let path = self.path.with_file_name("").join(name);
        let Some((archive, _)) = &self.zipped else { return Self::at(&path).ok().filter(|_| path.is_file()) };
        let name = path.strip_prefix(&archive.path).ok()?;
        Some(Self::member(archive, archive.members.binary_search_by(|member| member.name.as_path().cmp(name)).ok()?))
    }

    pub fn open(&self) -> Result<Stream, Cause> {
        let Some((archive, index)) = &self.zipped else { return Ok(Stream::of_file(File::open(&self.path)?)) };
        let (member, mut file) = (&archive.members[*index], File::open(&archive.path)?);
        file.seek(SeekFrom::Start(member.start))?;
        let packed = file.take(member.packed_len);
        let unpacked: Box<dyn Read> = match member.method {
            _ if member.encrypted => return Err(Cause::Unsupported("a zip with a password; unpack it first".into())),
            _ if member.len / BEST_DEFLATE > member.packed_len => {
                return Err(Cause::Damaged("the zip claims more than it can hold".into()));
            }
            CompressionMethod::Stored => Box::new(packed),
            CompressionMethod::Deflated => Box::new(DeflateDecoder::new(packed)),
            other => return Err(Cause::Unsupported(format!("a zip packed by the method {other}; unpack it first"))),
        };
        Ok(Stream::of(Verified { reader: CrcReader::new(unpacked.take(member.len)), checksum: member.checksum }))
    }
}

/// The path may lead through a zip.
pub fn read_whole(path: &Path, most_bytes: u64) -> Result<Vec<u8>, Cause> {
    let input = Input::at(path)?;
    if input.len > most_bytes {
        return Err(Cause::TooLarge(format!("such a file may have at most {} MB", most_bytes >> 20)));
    }
    let mut stream = input.open()?;
    let bytes = Stream::bytes(&mut stream, input.len)?;
    Ok(stream.verify().map(|()| bytes)?)
}

impl Archive {
    fn read(path: &Path) -> Result<Self, Cause> {
        let damaged = |error: zip::result::ZipError| Cause::Damaged(format!("the zip is cut or broken ({error})"));
        let mut zip = ZipArchive::new(BufReader::new(File::open(path)?)).map_err(damaged)?;
        if zip.len() > MAX_FILES {
            return Err(Cause::TooLarge(format!("its {} files pass the limit of {MAX_FILES}", zip.len())));
        }
        let mut members = Vec::new();
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(damaged)?;
            let name = PathBuf::from(entry.name().replace('\\', "/"));
            // Without `..` and a root, a name cannot pass for a file outside the zip.
            let name: PathBuf = name.components().filter(|part| matches!(part, Component::Normal(_))).collect();
            if entry.is_file() && !name.starts_with("__MACOSX") {
                members.push(Member {
                    name,
                    start: entry.data_start().unwrap_or_default(),
                    packed_len: entry.compressed_size(),
                    len: entry.size(),
                    checksum: entry.crc32(),
                    method: entry.compression(),
                    encrypted: entry.encrypted(),
                });
            }
        }
        let unpacked = members.iter().fold(0_u64, |sum, member| sum.saturating_add(member.len));
        if unpacked > MAX_UNPACKED_BYTES {
            return Err(Cause::TooLarge(format!(
                "unpacked, its {unpacked} bytes pass the limit of {MAX_UNPACKED_BYTES}"
            )));
        }
        members.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(Self { path: path.to_owned(), members })
    }
}

/// Fails at its end if what was read is not what was packed.
struct Verified<R> {
    reader: CrcReader<R>,
    checksum: u32,
}

impl<R: Read> Read for Verified<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.reader.read(buffer)? {
            0 if !buffer.is_empty() && self.reader.crc().sum() != self.checksum => {
                Err(io::Error::new(io::ErrorKind::InvalidData, "its checksum in the zip is wrong"))
            }
            count => Ok(count),
        }
    }
}
