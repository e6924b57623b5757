//! The temporary file that holds the output for a stream.
//!
//! A stream cannot take bytes back if the run fails or starts again with other types. So it gets
//! none until the Parquet file is complete.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IoSlice, Seek, Write};

use crate::error::{Error, Result};
use crate::runtime::{MB, Resources, check_cancelled};

/// A handle to the temporary file.
pub struct Spool {
    file: File,
    /// Words the errors, which name the temporary folder.
    resources: Resources,
}

impl Spool {
    /// Creates an empty temporary file.
    pub fn new(resources: &Resources) -> Result<Self> {
        Ok(Self {
            file: resources.temp_file()?,
            resources: resources.clone(),
        })
    }

    /// Empties the file, and returns a second handle through which to write it.
    pub fn restart(&self) -> Result<Self> {
        let temp_error = |cause| self.resources.temp_error(cause);
        let mut file = &self.file;
        file.set_len(0).map_err(temp_error)?;
        file.rewind().map_err(temp_error)?;
        Ok(Self {
            file: file.try_clone().map_err(temp_error)?,
            resources: self.resources.clone(),
        })
    }

    /// The file, for reading it back.
    pub fn into_file(self) -> File {
        self.file
    }

    /// Sends the whole file to `stream`, which messages call `stream_name`.
    pub fn copy_to(mut self, stream: &mut impl Write, stream_name: &str) -> Result<()> {
        self.file
            .rewind()
            .map_err(|cause| self.resources.temp_error(cause))?;
        copy_until_cancelled(self.file, stream)
            .map_err(|cause| Error::io(format_args!("write {stream_name}"), cause))
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write(bytes)
            .map_err(|cause| self.resources.temp_error(cause).into())
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        self.file
            .write_vectored(slices)
            .map_err(|cause| self.resources.temp_error(cause).into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn copy_until_cancelled(file: File, stream: &mut impl Write) -> io::Result<()> {
    let mut reader = BufReader::with_capacity(MB, file);
    loop {
        check_cancelled()?;
        let bytes = reader.fill_buf()?;
        if bytes.is_empty() {
            return stream.flush();
        }
        stream.write_all(bytes)?;
        let len = bytes.len();
        reader.consume(len);
    }
}
