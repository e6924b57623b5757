//! Reads a file through a cache of large blocks.
//!
//! The `parquet` crate reads page headers a few bytes at a time, and in a remote store each of
//! those reads would otherwise be a request.

use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use crate::runtime::{KB, lock};
use crate::store::FileEntry;

const BLOCK_BYTES: u64 = 256 * KB as u64;
/// A cache with this many blocks is emptied before it takes another.
const MAX_CACHED_BLOCKS: usize = 64;

/// A reader with a position of its own. Its clones share the cache.
#[derive(Clone)]
pub struct CachedFile {
    file: FileEntry,
    /// The blocks, by their offsets in the file.
    cache: Arc<Mutex<HashMap<u64, Bytes>>>,
    position: u64,
}

impl CachedFile {
    /// A reader at the start of `file`, with an empty cache.
    pub fn new(file: FileEntry) -> Self {
        Self {
            file,
            cache: Arc::default(),
            position: 0,
        }
    }
}

impl Read for CachedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let block_start = self.position / BLOCK_BYTES * BLOCK_BYTES;
        let mut cache = lock(&self.cache);
        if !cache.contains_key(&block_start) {
            if cache.len() == MAX_CACHED_BLOCKS {
                cache.clear();
            }
            let range = block_start..block_start.saturating_add(BLOCK_BYTES);
            cache.insert(block_start, self.file.location.read_range(range)?);
        }
        let offset = (self.position - block_start) as usize;
        let mut available = cache[&block_start].get(offset..).unwrap_or_default();
        let count = available.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Length for CachedFile {
    fn len(&self) -> u64 {
        self.file.size.unwrap_or(0)
    }
}

impl ChunkReader for CachedFile {
    type T = Self;

    fn get_read(&self, position: u64) -> Result<Self, ParquetError> {
        Ok(Self {
            position,
            ..self.clone()
        })
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let end = start.saturating_add(length as u64);
        if end > self.len() {
            let message = "a page lies past the end of the file";
            return Err(ParquetError::EOF(message.into()));
        }
        // A large page is fetched in one request, and is not worth caching.
        if length as u64 > BLOCK_BYTES {
            let bytes = self.file.location.read_range(start..end);
            return Ok(bytes.map_err(io::Error::from)?);
        }
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
