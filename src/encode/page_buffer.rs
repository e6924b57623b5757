//! The buffer that holds a row group's pages, with their headers, in the order they were closed.
//!
//! It is a row group's only large allocation, and returns to a [`BufferPool`] once the row group is
//! written. So memory use stays level, and no memory has to be faulted in twice.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};

use super::parquet_error;
use crate::error::Result;
use crate::runtime::{DEFAULT_CHUNK_SIZE, KB, lock};

/// Up to this size, a buffer grows by doubling as any vector does.
const MAX_DOUBLING_BYTES: usize = 256 * KB;

/// The buffers that no row group is using. Clones share them.
#[derive(Clone, Default)]
pub struct BufferPool(Arc<Mutex<Vec<Vec<u8>>>>);

/// The serialized pages of one row group. The pages of different columns are interleaved.
#[derive(Default)]
pub struct PageBuffer {
    bytes: Vec<u8>,
    pool: BufferPool,
}

/// Where a page lies in its [`PageBuffer`], and its size before compression. Both include its header.
pub struct BufferedPage {
    pub range: Range<usize>,
    pub uncompressed_size: usize,
}

impl PageBuffer {
    /// An empty buffer, which takes its memory from `pool` when it gets its first page.
    pub fn new(pool: &BufferPool) -> Self {
        Self {
            bytes: Vec::new(),
            pool: pool.clone(),
        }
    }

    /// The size of all pages in bytes.
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Returns the pages, and leaves an empty buffer on the same pool.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(&self.pool))
    }

    /// Appends a compressed page with its header. `uncompressed_size` does not count the header.
    pub fn push(&mut self, page: Page, uncompressed_size: usize) -> Result<BufferedPage> {
        if self.bytes.capacity() == 0 {
            self.bytes = lock(&self.pool.0).pop().unwrap_or_default();
        }
        // Doubling further would leave a trail of freed buffers behind. The part of a large
        // reservation that is not used is never touched, so it costs no memory.
        let start = self.bytes.len();
        if start + page.buffer().len() > MAX_DOUBLING_BYTES.max(self.bytes.capacity()) {
            self.bytes.reserve(DEFAULT_CHUNK_SIZE);
        }
        let mut sink = TrackedWrite::new(&mut self.bytes);
        let written = SerializedPageWriter::new(&mut sink)
            .write_page(CompressedPage::new(page, uncompressed_size))
            .map_err(parquet_error)?;
        sink.into_inner().map_err(parquet_error)?;
        Ok(BufferedPage {
            range: start..self.bytes.len(),
            uncompressed_size: written.uncompressed_size,
        })
    }

    /// Reads the pages at `ranges` one after another, as the column chunk that they make.
    pub fn chunk_reader<'a>(&'a self, ranges: &'a [Range<usize>]) -> impl ChunkReader + 'a {
        RangesReader {
            bytes: &self.bytes,
            current: &[],
            remaining: ranges,
        }
    }
}

impl Drop for PageBuffer {
    fn drop(&mut self) {
        if self.bytes.capacity() > 0 {
            self.bytes.clear();
            lock(&self.pool.0).push(std::mem::take(&mut self.bytes));
        }
    }
}

/// Reads some ranges of `bytes` as if they were contiguous.
#[derive(Clone)]
struct RangesReader<'a> {
    bytes: &'a [u8],
    /// What is left of the range that is being read.
    current: &'a [u8],
    remaining: &'a [Range<usize>],
}

impl Read for RangesReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.is_empty()
            && let Some(next) = self.remaining.split_off_first()
        {
            self.current = &self.bytes[next.clone()];
        }
        self.current.read(buffer)
    }
}

impl Length for RangesReader<'_> {
    fn len(&self) -> u64 {
        self.remaining.iter().map(|range| range.len() as u64).sum()
    }
}

impl ChunkReader for RangesReader<'_> {
    type T = Self;

    fn get_read(&self, start: u64) -> Result<Self, ParquetError> {
        let mut reader = self.clone();
        io::copy(&mut reader.by_ref().take(start), &mut io::sink())?;
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
