//! A file read in cached blocks, since page headers are read a few bytes at a time.

use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

use crate::runtime::{KB, lock};
use crate::store::Entry;

#[derive(Clone)]
pub struct Blocks {
    entry: Entry,
    cache: Arc<Mutex<HashMap<u64, Bytes>>>,
    position: u64,
}

const BLOCK: u64 = 256 * KB as u64;
const CACHED_BLOCKS: usize = 64;

impl Blocks {
    pub fn new(entry: Entry) -> Self {
        Self {
            entry,
            cache: Arc::default(),
            position: 0,
        }
    }
}

impl Read for Blocks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.position / BLOCK * BLOCK;
        let mut cache = lock(&self.cache);
        if !cache.contains_key(&start) {
            if cache.len() == CACHED_BLOCKS {
                cache.clear();
            }
            cache.insert(
                start,
                self.entry
                    .location
                    .read_range(start..start.saturating_add(BLOCK))?,
            );
        }
        let read = cache[&start]
            .get((self.position - start) as usize..)
            .unwrap_or_default()
            .read(buffer)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Length for Blocks {
    fn len(&self) -> u64 {
        self.entry.size.unwrap_or(0)
    }
}

impl ChunkReader for Blocks {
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
            return Err(ParquetError::EOF(
                "a page lies past the end of the file".into(),
            ));
        }
        if length as u64 > BLOCK {
            return Ok(self
                .entry
                .location
                .read_range(start..end)
                .map_err(io::Error::from)?);
        }
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
