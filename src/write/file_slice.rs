//! Reads a range of rows from a Parquet file that another machine wrote.
//!
//! The file may be in a remote store, so each row group is fetched whole, in one request.

use std::io::{self, Cursor};
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use bytes::Bytes;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{ChunkReader, Length};
use serde::{Deserialize, Serialize};

use crate::column::Field;
use crate::error::Result;
use crate::runtime::check_cancelled;
use crate::store::FileEntry;
use crate::store::parquet::{arrow_schema, corrupt_file_error, fields, read_metadata};

/// Consecutive rows of a Parquet file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FileSlice {
    pub file: FileEntry,
    pub rows: Range<u64>,
}

impl FileSlice {
    /// All rows of `file`, as its footer counts them.
    pub fn whole(file: FileEntry) -> Result<Self> {
        let rows = 0..read_metadata(&file)?.file_metadata().num_rows() as u64;
        Ok(Self { file, rows })
    }

    /// The number of rows.
    pub fn row_count(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    /// Reads the rows. Only one row group is in memory at a time.
    pub fn batches(&self) -> impl Iterator<Item = Result<RecordBatch>> + Send {
        let batches = self.arrow_metadata().map(|metadata| {
            let overlaps = self.rows_by_row_group(&metadata).into_iter();
            overlaps.flat_map(move |(index, rows)| {
                items_or_error(self.read_row_group(&metadata, index, rows))
            })
        });
        items_or_error(batches)
    }

    /// The file's columns, with their labels.
    pub fn fields(&self) -> Result<Vec<Field>> {
        fields(&self.file, &read_metadata(&self.file)?)
    }

    fn arrow_metadata(&self) -> Result<ArrowReaderMetadata> {
        let footer = Arc::new(read_metadata(&self.file)?);
        let schema = Arc::new(arrow_schema(&self.file, &footer)?);
        let options = ArrowReaderOptions::new().with_schema(schema);
        ArrowReaderMetadata::try_new(footer, options)
            .map_err(|cause| corrupt_file_error(&self.file, cause))
    }

    /// The index of each row group that holds some of the rows, and which of its rows those are.
    fn rows_by_row_group(&self, metadata: &ArrowReaderMetadata) -> Vec<(usize, Range<u64>)> {
        let mut overlaps = Vec::new();
        let mut group_start = 0;
        for (index, row_group) in metadata.metadata().row_groups().iter().enumerate() {
            let group_end = group_start + row_group.num_rows() as u64;
            let within_group = |row: u64| row.clamp(group_start, group_end) - group_start;
            let rows = within_group(self.rows.start)..within_group(self.rows.end);
            if !rows.is_empty() {
                overlaps.push((index, rows));
            }
            group_start = group_end;
        }
        overlaps
    }

    fn read_row_group(
        &self,
        metadata: &ArrowReaderMetadata,
        index: usize,
        rows: Range<u64>,
    ) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send + use<'_>> {
        let row_group = metadata.metadata().row_group(index);
        let bytes = FetchedRange::fetch(&self.file, byte_range(row_group))?;
        let reader = ParquetRecordBatchReaderBuilder::new_with_metadata(bytes, metadata.clone())
            .with_row_groups(vec![index])
            .with_offset(rows.start as usize)
            .with_limit((rows.end - rows.start) as usize)
            .build()
            .map_err(|cause| corrupt_file_error(&self.file, cause))?;
        Ok(reader.map(|batch| batch.map_err(|cause| corrupt_file_error(&self.file, cause))))
    }
}

/// The items of an iterator, or as the only item the error that kept it from being made.
fn items_or_error<T>(
    items: Result<impl Iterator<Item = Result<T>>>,
) -> impl Iterator<Item = Result<T>> {
    let error = items.as_ref().err().cloned();
    items.into_iter().flatten().chain(error.map(Err))
}

/// The bytes of a file that hold all column chunks of `row_group`.
pub(super) fn byte_range(row_group: &RowGroupMetaData) -> Range<u64> {
    let chunk_ranges = row_group.columns().iter().map(|chunk| {
        let (start, len) = chunk.byte_range();
        start..start + len
    });
    chunk_ranges
        .reduce(|all, next| all.start.min(next.start)..all.end.max(next.end))
        .unwrap_or_default()
}

/// A range of a file's bytes in memory, which is read at the file's own offsets.
pub(super) struct FetchedRange {
    start: u64,
    bytes: Bytes,
}

impl FetchedRange {
    /// Reads `range` of `file` in one request.
    pub fn fetch(file: &FileEntry, range: Range<u64>) -> Result<Self> {
        check_cancelled()?;
        Ok(Self {
            start: range.start,
            bytes: file.location.read_range(range)?,
        })
    }
}

impl Length for FetchedRange {
    fn len(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

impl ChunkReader for FetchedRange {
    type T = Cursor<Bytes>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        let length = self.len().saturating_sub(start) as usize;
        Ok(Cursor::new(self.get_bytes(start, length)?))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let Some(offset) = start.checked_sub(self.start) else {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        };
        self.bytes.get_bytes(offset, length)
    }
}
