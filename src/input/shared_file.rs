//! An archive's file, which several threads read at once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

/// A file in which each clone has a position of its own.
#[derive(Clone)]
pub struct SharedFile {
    file: Arc<File>,
    position: u64,
    /// An offset, and the bytes that are read in place of the file's own from there to its end.
    tail: Option<(u64, Arc<[u8]>)>,
}

impl SharedFile {
    /// Reads `file` from `position`.
    pub fn new(file: Arc<File>, position: u64) -> Self {
        Self {
            file,
            position,
            tail: None,
        }
    }

    /// The same file, as if it had `bytes` from `offset` on.
    pub fn with_tail(self, offset: u64, bytes: Vec<u8>) -> Self {
        let tail = Some((offset, bytes.into()));
        Self { tail, ..self }
    }
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match &self.tail {
            None => self.file.read_at(buffer, self.position)?,
            Some((start, _)) if self.position < *start => {
                let length = (start - self.position).min(buffer.len() as u64) as usize;
                self.file.read_at(&mut buffer[..length], self.position)?
            }
            Some((start, bytes)) => {
                let rest = bytes.get((self.position - start) as usize..);
                rest.unwrap_or_default().read(buffer)?
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for SharedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.file.metadata()?.len().checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
