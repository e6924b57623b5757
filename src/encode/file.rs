//! Joins row groups into a Parquet file.

use std::io::{self, Read, Write};

use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::reader::ChunkReader;
use parquet::schema::types::ColumnDescriptor;

use super::column_chunk::DescribedChunk;
use super::file_sink::CountingSink;
use super::footer::{ChunkMetadata, Footer};
use super::{EncodedChunk, EncodedRowGroup, FileSchema, parquet_error, write_error};
use crate::error::{Error, Result};
use crate::runtime::Resources;
use crate::store::parquet::MAGIC;

/// Writes one Parquet file to `W`. The file is not valid until [`Self::finish`] returns.
pub struct FileWriter<W: Write> {
    sink: CountingSink<W>,
    schema: FileSchema,
    footer: Footer,
    /// The chunks of a row group that has not been ended. Their pages are written already.
    open_chunks: Vec<EncodedChunk>,
}

impl<W: Write> FileWriter<W> {
    /// Starts a file with the columns of `schema`, whose footer stays in memory.
    pub fn new(sink: W, schema: &FileSchema) -> Result<Self> {
        Self::within(sink, schema, &Resources::default())
    }

    /// Like [`Self::new`], but under a memory cap a large footer waits in a temporary file.
    pub fn within(sink: W, schema: &FileSchema, resources: &Resources) -> Result<Self> {
        let mut sink = CountingSink::new(sink);
        sink.write_all(MAGIC).map_err(write_error)?;
        Ok(Self {
            sink,
            schema: schema.clone(),
            footer: Footer::new(schema, resources),
            open_chunks: Vec::new(),
        })
    }

    /// An upper bound on the file's size, if `next` were appended and the file then finished.
    pub fn max_size_with(&self, next: &EncodedRowGroup) -> u64 {
        let size_so_far = self.sink.position + self.footer.max_size();
        size_so_far + next.page_bytes() + next.max_footer_bytes()
    }

    /// Appends a row group that was encoded with this file's schema, unless it has no rows.
    pub fn append(&mut self, row_group: EncodedRowGroup) -> Result<()> {
        if row_group.rows == 0 {
            return Ok(());
        }
        let offset = self.sink.position;
        let pages: Vec<_> = row_group.pages().collect();
        self.sink.write_pieces(&pages).map_err(write_error)?;
        let chunks = row_group.chunks.iter().map(DescribedChunk::metadata);
        let chunks: Vec<_> = chunks.collect();
        self.footer.add_row_group(row_group.rows, offset, &chunks)
    }

    /// Appends the chunk of the next leaf. After the last one, call [`Self::end_row_group`].
    pub fn append_chunk(&mut self, mut chunk: EncodedChunk) -> Result<()> {
        let pages = std::mem::take(&mut chunk.pages);
        self.sink.write_all(&pages).map_err(write_error)?;
        self.open_chunks.push(chunk);
        Ok(())
    }

    /// Makes the chunks that were appended a row group of so many `rows`.
    pub fn end_row_group(&mut self, rows: u64) -> Result<()> {
        let chunks = std::mem::take(&mut self.open_chunks);
        assert_eq!(chunks.len(), self.schema.descriptor.num_columns());
        let size: i64 = chunks.iter().map(|it| it.metadata.compressed_size()).sum();
        let offset = self.sink.position - size as u64;
        let entries: Vec<_> = chunks.iter().map(EncodedChunk::footer_entry).collect();
        self.footer.add_row_group(rows, offset, &entries)
    }

    /// Adds a pair to the footer's metadata.
    pub fn add_key_value(&mut self, key: &str, value: String) {
        self.footer.key_values.push((key.into(), value));
    }

    /// Appends row group `index` of another file with this schema, without decoding it. `source`
    /// reads that file and `metadata` is its footer. Page indexes are copied if `metadata` has
    /// them.
    pub fn copy_row_group(
        &mut self,
        source: &impl ChunkReader,
        metadata: &ParquetMetaData,
        index: usize,
    ) -> Result<()> {
        let row_group = metadata.row_group(index);
        let ours = self.schema.descriptor.columns().iter();
        let theirs = row_group.schema_descr().columns().iter();
        if !ours.map(|it| layout(it)).eq(theirs.map(|it| layout(it))) {
            return Err(Error::data("cannot join files whose columns differ"));
        }
        let page_index = metadata.page_index();
        let offset = self.sink.position;
        let mut chunks = Vec::new();
        for (column, chunk) in row_group.columns().iter().enumerate() {
            self.copy_pages(source, chunk)?;
            chunks.push(ChunkMetadata {
                chunk,
                column_index: page_index.and_then(|pages| pages.column_index(index, column)),
                offset_index: page_index.and_then(|pages| pages.offset_index(index, column)),
            });
        }
        let rows = row_group.num_rows() as u64;
        self.footer.add_row_group(rows, offset, &chunks)
    }

    fn copy_pages(&mut self, source: &impl ChunkReader, chunk: &ColumnChunkMetaData) -> Result<()> {
        let (start, len) = chunk.byte_range();
        let pages = source.get_read(start).map_err(parquet_error)?;
        let copied = io::copy(&mut pages.take(len), &mut self.sink).map_err(write_error)?;
        if copied < len {
            return Err(Error::data("cannot copy a file that was cut short"));
        }
        Ok(())
    }

    /// Writes the footer. Returns the sink, flushed, and the file's size.
    pub fn finish(mut self) -> Result<(W, u64)> {
        let offset = self.sink.position;
        self.footer.write(&mut self.sink, offset)?;
        self.sink.flush().map_err(write_error)?;
        Ok((self.sink.sink, self.sink.position))
    }
}

/// All that decides what a column's pages mean.
fn layout(column: &ColumnDescriptor) -> impl PartialEq {
    (
        column.path(),
        column.physical_type(),
        column.type_length(),
        column.logical_type_ref(),
        column.max_def_level(),
        column.max_rep_level(),
    )
}
