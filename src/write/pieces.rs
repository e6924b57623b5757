//! Makes files out of Parquet files that other machines wrote, a row group at a time.

use std::io::{self, Cursor};
use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;
use bytes::Bytes;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::{
    PageIndexPolicy, ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData,
};
use parquet::file::reader::{ChunkReader, Length};
use serde::{Deserialize, Serialize};

use super::{Destination, WriteTotals, write_batches};
use crate::column::{Field, arrow};
use crate::encode::{FileWriter, Schema};
use crate::error::Result;
use crate::runtime::check_cancelled;
use crate::store::Entry;
use crate::store::parquet::{damaged, read_metadata};

/// Some rows of a Parquet file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Piece {
    pub file: Entry,
    pub rows: Range<u64>,
}

impl Piece {
    pub fn whole(file: Entry) -> Result<Self> {
        let rows = 0..read_metadata(&file)?.file_metadata().num_rows() as u64;
        Ok(Self { file, rows })
    }

    pub fn count(&self) -> u64 {
        self.rows.end - self.rows.start
    }

    pub fn batches(&self) -> impl Iterator<Item = Result<RecordBatch>> + Send {
        flatten(open(&self.file).map(|metadata| {
            let mut next = 0;
            (0..metadata.metadata().num_row_groups()).flat_map(move |number| {
                let first = next;
                next += metadata.metadata().row_group(number).num_rows() as u64;
                let wanted = self.rows.start.clamp(first, next) - first
                    ..self.rows.end.clamp(first, next) - first;
                (!wanted.is_empty())
                    .then(|| flatten(self.group(&metadata, number, wanted)))
                    .into_iter()
                    .flatten()
            })
        }))
    }

    fn group(
        &self,
        metadata: &ArrowReaderMetadata,
        number: usize,
        rows: Range<u64>,
    ) -> Result<impl Iterator<Item = Result<RecordBatch>> + Send + use<'_>> {
        let window = Window::read(&self.file, extent(metadata.metadata().row_group(number)))?;
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(window, metadata.clone())
            .with_row_groups(vec![number])
            .with_offset(rows.start as usize)
            .with_limit((rows.end - rows.start) as usize);
        let reader = builder
            .build()
            .map_err(|cause| damaged(&self.file, cause))?;
        Ok(reader.map(|batch| batch.map_err(|cause| damaged(&self.file, cause))))
    }
}

fn flatten<T>(items: Result<impl Iterator<Item = Result<T>>>) -> impl Iterator<Item = Result<T>> {
    let failure = items.as_ref().err().cloned();
    items.into_iter().flatten().chain(failure.map(Err))
}

fn open(file: &Entry) -> Result<ArrowReaderMetadata> {
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    ArrowReaderMetadata::try_new(Arc::new(read_metadata(file)?), options)
        .map_err(|cause| damaged(file, cause))
}

fn fields(pieces: &[Piece]) -> Result<Vec<Field>> {
    arrow::fields(
        open(
            &pieces
                .first()
                .expect("a table has a file, if only for its schema")
                .file,
        )?
        .schema(),
    )
}

/// Writes the pieces' rows as the destination's options ask, whoever wrote them.
pub fn rewrite(pieces: &[Piece], destination: &Destination) -> Result<WriteTotals> {
    write_batches(
        destination,
        &fields(pieces)?,
        pieces.iter().flat_map(Piece::batches),
    )
}

/// Makes one file of whole files that we wrote, with their row groups as they are.
pub fn join(pieces: &[Piece], destination: &Destination) -> Result<WriteTotals> {
    let mut writer = FileWriter::new(
        destination.create_part("", 0)?,
        &Schema::new(&fields(pieces)?)?,
    )?;
    for Piece { file, .. } in pieces {
        let metadata = with_page_index(file)?;
        for (number, group) in metadata.row_groups().iter().enumerate() {
            writer.copy(&Window::read(file, extent(group))?, &metadata, number)?;
        }
    }
    let (sink, bytes) = writer.finish()?;
    sink.finish().map(|()| WriteTotals {
        rows: pieces.iter().map(Piece::count).sum(),
        files: 1,
        bytes,
    })
}

/// The index lies between the last row group and the footer.
fn with_page_index(file: &Entry) -> Result<ParquetMetaData> {
    let data_end = read_metadata(file)?
        .row_groups()
        .last()
        .map_or(0, |group| extent(group).end);
    let tail = Window::read(file, data_end..file.size.unwrap_or(0))?;
    let reader = ParquetMetaDataReader::new().with_page_index_policy(PageIndexPolicy::Optional);
    reader
        .parse_and_finish(&tail)
        .map_err(|cause| damaged(file, cause))
}

fn extent(group: &RowGroupMetaData) -> Range<u64> {
    let chunks = group
        .columns()
        .iter()
        .map(|chunk| chunk.byte_range())
        .map(|(start, len)| start..start + len);
    chunks
        .reduce(|all, one| all.start.min(one.start)..all.end.max(one.end))
        .unwrap_or_default()
}

/// A stretch of a file, fetched in one request and read by the file's own offsets.
struct Window {
    start: u64,
    bytes: Bytes,
}

impl Window {
    fn read(file: &Entry, range: Range<u64>) -> Result<Self> {
        check_cancelled()?;
        Ok(Self {
            start: range.start,
            bytes: file.location.read_range(range)?,
        })
    }
}

impl Length for Window {
    fn len(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }
}

impl ChunkReader for Window {
    type T = Cursor<Bytes>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        self.get_bytes(start, self.len().saturating_sub(start) as usize)
            .map(Cursor::new)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let within = start
            .checked_sub(self.start)
            .ok_or(io::Error::from(io::ErrorKind::UnexpectedEof))?;
        self.bytes.get_bytes(within, length)
    }
}
