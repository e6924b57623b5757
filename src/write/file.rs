//! One Parquet file that is being written to a destination, and the totals of finished files.

use std::io::{self, IoSlice, Write};
use std::ops::AddAssign;

use parquet::schema::types::SchemaDescPtr;

use super::spool::Spool;
use crate::commit::NewFile;
use crate::encode::{EncodedRowGroup, FileSchema, FileWriter};
use crate::error::Result;
use crate::runtime::Resources;

/// How much was written, over any number of files.
#[derive(Clone, Copy, Debug, Default)]
pub struct WriteTotals {
    pub rows: u64,
    pub files: u64,
    pub bytes: u64,
}

impl AddAssign for WriteTotals {
    fn add_assign(&mut self, other: Self) {
        self.rows += other.rows;
        self.files += other.files;
        self.bytes += other.bytes;
    }
}

/// Where a file's bytes go until the commit.
pub enum OutputFile {
    Staged(NewFile),
    Spool(Spool),
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Staged(file) => file.write(bytes),
            Self::Spool(spool) => spool.write(bytes),
        }
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        match self {
            Self::Staged(file) => file.write_vectored(slices),
            Self::Spool(spool) => spool.write_vectored(slices),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A Parquet file that still takes row groups.
pub struct OpenFile {
    pub writer: FileWriter<OutputFile>,
    columns: SchemaDescPtr,
    /// How many rows `writer` has been given.
    pub rows: u64,
}

impl OpenFile {
    /// Starts a file without rows.
    pub fn new(sink: OutputFile, schema: &FileSchema, resources: &Resources) -> Result<Self> {
        Ok(Self {
            writer: FileWriter::within(sink, schema, resources)?,
            columns: schema.descriptor(),
            rows: 0,
        })
    }

    /// Writes a row group, and counts its rows.
    pub fn append(&mut self, row_group: EncodedRowGroup) -> Result<()> {
        self.rows += row_group.rows;
        self.writer.append(row_group)
    }

    /// Writes the footer, and closes the file.
    pub fn finish(self) -> Result<WriteTotals> {
        let (sink, bytes) = self.writer.finish()?;
        if let OutputFile::Staged(file) = sink {
            file.finish_parquet(self.columns, self.rows)?;
        }
        Ok(WriteTotals {
            rows: self.rows,
            files: 1,
            bytes,
        })
    }
}
