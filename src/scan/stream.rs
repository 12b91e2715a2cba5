//! Reads a file forward only, so that the same code serves plain and compressed data.

use std::fs::File;
use std::io::{self, BufReader, Read};

pub struct Stream {
    source: Source,
    /// Peeked at, and not yet read.
    ahead: Vec<u8>,
    position: u64,
}

enum Source {
    File(BufReader<File>),
    Other(BufReader<Box<dyn Read>>),
}

impl Source {
    fn reader(&mut self) -> &mut dyn Read {
        match self {
            Self::File(file) => file,
            Self::Other(other) => other,
        }
    }
}

impl Stream {
    pub fn of_file(file: File) -> Self {
        Self { source: Source::File(BufReader::new(file)), ahead: Vec::new(), position: 0 }
    }

    pub fn of(reader: impl Read + 'static) -> Self {
        Self { source: Source::Other(BufReader::new(Box::new(reader))), ahead: Vec::new(), position: 0 }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The next `len` bytes, or fewer at the end.
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        let wanted = len.saturating_sub(self.ahead.len());
        self.source.reader().take(wanted as u64).read_to_end(&mut self.ahead)?;
        Ok(&self.ahead[..len.min(self.ahead.len())])
    }

    /// Memory grows only with what is really there.
    pub fn bytes(&mut self, len: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len.min(1 << 22) as usize);
        if self.take(len).read_to_end(&mut bytes)? as u64 == len {
            Ok(bytes)
        } else {
            Err(io::ErrorKind::UnexpectedEof.into())
        }
    }

    /// A place past the end shows only at the next read.
    pub fn skip_to(&mut self, position: u64) -> io::Result<()> {
        let distance = position.checked_sub(self.position).ok_or(io::ErrorKind::InvalidData)?;
        let peeked = self.ahead.drain(..distance.min(self.ahead.len() as u64) as usize).len();
        let distance = distance - peeked as u64;
        self.position = position;
        match &mut self.source {
            Source::File(file) => file.seek_relative(distance as i64),
            Source::Other(other) => io::copy(&mut other.take(distance), &mut io::sink()).map(drop),
        }
    }

    /// Reads on to the end of compressed data, where its checksum is compared.
    pub fn verify(mut self) -> io::Result<()> {
        match &mut self.source {
            Source::File(_) => Ok(()),
            Source::Other(other) => io::copy(&mut other.take(1 << 30), &mut io::sink()).map(drop),
        }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.ahead.is_empty() {
            self.source.reader().read(buffer)?
        } else {
            let count = self.ahead.as_slice().read(buffer)?;
            self.ahead.drain(..count).len()
        };
        self.position += count as u64;
        Ok(count)
    }
}
