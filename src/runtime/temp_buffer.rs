//! Bytes that are appended and then read once. Under a memory cap, they move to a temporary file
//! when they grow large.

use std::io::{BufRead, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use super::{KB, Resources};
use crate::error::{Error, Result};

const MAX_CAPPED_BYTES_IN_MEMORY: usize = 256 * KB;

/// The writing end.
pub struct TempBuffer {
    writer: BufWriter<SpooledTempFile>,
    len: u64,
    /// Words the errors, which name the temporary folder.
    resources: Resources,
}

/// The reading end.
pub struct TempReader {
    reader: BufReader<SpooledTempFile>,
    resources: Resources,
}

impl TempBuffer {
    /// An empty buffer, which has no file yet.
    pub fn new(resources: &Resources) -> Self {
        let max_in_memory = match resources.memory {
            Some(_) => MAX_CAPPED_BYTES_IN_MEMORY,
            None => usize::MAX,
        };
        let file = SpooledTempFile::new_in(max_in_memory, &resources.temp_dir);
        Self {
            writer: BufWriter::new(file),
            len: 0,
            resources: resources.clone(),
        }
    }

    /// How many bytes have been appended.
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        let written = self.writer.write_all(bytes);
        written.map_err(|cause| self.resources.temp_error(cause))
    }

    /// Appends eight bytes for each number, for [`TempReader::read_numbers`].
    pub fn append_numbers<const N: usize>(&mut self, numbers: [u64; N]) -> Result<()> {
        self.append(numbers.map(u64::to_le_bytes).as_flattened())
    }

    /// A reader at the first byte.
    pub fn into_reader(self) -> Result<TempReader> {
        let resources = self.resources;
        let flushed = self.writer.into_inner();
        let mut file = flushed.map_err(|cause| resources.temp_error(cause.into_error()))?;
        file.rewind().map_err(|cause| resources.temp_error(cause))?;
        Ok(TempReader {
            reader: BufReader::new(file),
            resources,
        })
    }

    /// Writes all bytes to `sink`.
    pub fn copy_to(self, sink: &mut impl Write) -> Result<()> {
        let TempReader {
            mut reader,
            resources,
        } = self.into_reader()?;
        loop {
            let bytes = reader.fill_buf();
            let bytes = bytes.map_err(|cause| resources.temp_error(cause))?;
            if bytes.is_empty() {
                return Ok(());
            }
            let len = bytes.len();
            sink.write_all(bytes)
                .map_err(|cause| Error::io("write", cause))?;
            reader.consume(len);
        }
    }
}

impl TempReader {
    /// Reads what [`TempBuffer::append_numbers`] wrote.
    pub fn read_numbers<const N: usize>(&mut self) -> Result<[u64; N]> {
        let mut bytes = [[0; 8]; N];
        self.read_exact(bytes.as_flattened_mut())?;
        Ok(bytes.map(u64::from_le_bytes))
    }

    /// Appends the next `len` bytes to `out`.
    pub fn read_into(&mut self, out: &mut Vec<u8>, len: u64) -> Result<()> {
        let start = out.len();
        out.resize(start + len as usize, 0);
        self.read_exact(&mut out[start..])
    }

    fn read_exact(&mut self, bytes: &mut [u8]) -> Result<()> {
        let read = self.reader.read_exact(bytes);
        read.map_err(|cause| self.resources.temp_error(cause))
    }
}
