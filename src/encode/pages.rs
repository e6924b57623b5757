//! The buffer that holds a row group's pages, with their headers, in the order they were closed.
//!
//! It is the only large allocation of a row group, and goes back on a shelf once that is written.
//! So memory stays level, and no page of it has to be faulted in twice.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};

use crate::runtime::{DEFAULT_CHUNK_SIZE, KB, lock};

/// Up to this size a buffer grows as any vector does.
const SMALL: usize = 256 * KB;

/// The buffers that no row group is using.
#[derive(Clone, Default)]
pub struct Shelf(Arc<Mutex<Vec<Vec<u8>>>>);

#[derive(Default)]
pub struct Pages {
    bytes: Vec<u8>,
    shelf: Shelf,
}

/// Where a page lies in its buffer, and its size before compression. Both count its header.
#[derive(Clone)]
pub struct Placed {
    pub range: Range<usize>,
    pub uncompressed: usize,
}

impl Pages {
    pub fn new(shelf: &Shelf) -> Self {
        Self {
            bytes: Vec::new(),
            shelf: shelf.clone(),
        }
    }

    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Gives up the pages, and starts afresh.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(&self.shelf))
    }

    pub fn push(&mut self, page: Page, uncompressed: usize) -> Result<Placed> {
        if self.bytes.capacity() == 0 {
            self.bytes = lock(&self.shelf.0).pop().unwrap_or_default();
        }
        // Growing by doubling would leave a trail of smaller buffers behind. What is not used is
        // never touched.
        if self.bytes.len() + page.buffer().len() > SMALL.max(self.bytes.capacity()) {
            self.bytes.reserve(DEFAULT_CHUNK_SIZE);
        }
        let start = self.bytes.len();
        let mut sink = TrackedWrite::new(&mut self.bytes);
        let written = SerializedPageWriter::new(&mut sink)
            .write_page(CompressedPage::new(page, uncompressed))?;
        sink.into_inner()?;
        Ok(Placed {
            range: start..self.bytes.len(),
            uncompressed: written.uncompressed_size,
        })
    }

    /// A column chunk: these pages, one after another.
    pub fn joined<'a>(&'a self, ranges: &'a [Range<usize>]) -> impl ChunkReader + 'a {
        Joined {
            bytes: &self.bytes,
            current: &[],
            rest: ranges,
        }
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        if self.bytes.capacity() > 0 {
            self.bytes.clear();
            lock(&self.shelf.0).push(std::mem::take(&mut self.bytes));
        }
    }
}

#[derive(Clone)]
struct Joined<'a> {
    bytes: &'a [u8],
    current: &'a [u8],
    rest: &'a [Range<usize>],
}

impl Read for Joined<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let ([], [next, rest @ ..]) = (self.current, self.rest) {
            (self.current, self.rest) = (&self.bytes[next.clone()], rest);
        }
        self.current.read(buffer)
    }
}

impl Length for Joined<'_> {
    fn len(&self) -> u64 {
        self.rest.iter().map(|range| range.len() as u64).sum()
    }
}

impl ChunkReader for Joined<'_> {
    type T = Self;

    fn get_read(&self, start: u64) -> Result<Self> {
        let mut reader = self.clone();
        io::copy(&mut reader.by_ref().take(start), &mut io::sink())?;
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        let mut bytes = vec![0; length];
        self.get_read(start)?
            .read_exact(&mut bytes)
            .map(|()| bytes.into())
            .map_err(ParquetError::from)
    }
}
