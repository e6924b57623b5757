//! Joins row groups into a Parquet file.
//!
//! The `parquet` crate always gives float columns the column order "IEEE 754 total order". Polars
//! before 1.43 cannot open such a file, and Spark ignores its statistics. Our statistics follow the
//! older "type-defined order", so the file's last bytes are held back and patched to say so.

use std::io::{self, Write};
use std::sync::{Arc, LazyLock};

use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::properties::{WriterProperties, WriterPropertiesPtr};
use parquet::file::reader::ChunkReader;
use parquet::file::writer::SerializedFileWriter;

use super::{EncodedRowGroup, FileSchema, parquet_error};
use crate::error::{Error, Result};
use crate::runtime::KB;

/// Java readers drop the statistics of strings unless the writer's name has this form.
const CREATED_BY: &str = concat!(
    "fastetl version ",
    env!("CARGO_PKG_VERSION"),
    " (build release)"
);
static PROPERTIES: LazyLock<WriterPropertiesPtr> = LazyLock::new(|| {
    let builder = WriterProperties::builder().set_created_by(CREATED_BY.into());
    Arc::new(builder.build())
});

/// Writes are multiples of this size, since aligned writes fill the page cache fastest.
const WRITE_BYTES: usize = 512 * KB;
/// The two column orders in Thrift's compact encoding.
const TYPE_DEFINED_ORDER: [u8; 3] = [0x1C, 0, 0];
const TOTAL_ORDER: [u8; 3] = [0x2C, 0, 0];
/// What follows the column orders: the footer's stop byte, its length, and `PAR1`.
const TRAILER_BYTES: usize = 9;
/// An upper bound on a footer without columns or row groups.
const EMPTY_FOOTER_BYTES: usize = 100;
/// An upper bound on a column's entry in the footer's schema, without its name.
const SCHEMA_ELEMENT_BYTES: usize = 40;

/// Writes one Parquet file to `W`. The file is not valid until [`Self::finish`] returns.
pub struct FileWriter<W: Write + Send> {
    writer: SerializedFileWriter<TailBuffer<W>>,
    /// An upper bound on the footer and page indexes, given the row groups appended so far.
    max_footer_bytes: u64,
}

impl<W: Write + Send> FileWriter<W> {
    /// Starts a file with the columns of `schema`.
    pub fn new(sink: W, schema: &FileSchema) -> Result<Self> {
        let columns = schema.descriptor.columns();
        let sink = TailBuffer {
            sink,
            buffer: Vec::new(),
            bytes_flushed: 0,
            tail_len: TRAILER_BYTES + TYPE_DEFINED_ORDER.len() * columns.len(),
        };
        let root = schema.descriptor.root_schema_ptr();
        let writer = SerializedFileWriter::new(sink, root, PROPERTIES.clone());
        let mut writer = writer.map_err(parquet_error)?;
        let mut schema_bytes: usize = columns
            .iter()
            .map(|column| column.name().len() + SCHEMA_ELEMENT_BYTES)
            .sum();
        if let Some(labels) = schema.labels.as_deref() {
            let value_bytes = labels.value.as_ref().map_or(0, String::len);
            schema_bytes += labels.key.len() + value_bytes + SCHEMA_ELEMENT_BYTES;
            writer.append_key_value_metadata(labels.clone());
        }
        Ok(Self {
            writer,
            max_footer_bytes: (EMPTY_FOOTER_BYTES + schema_bytes) as u64,
        })
    }

    /// An upper bound on the file's size, if `next` were appended and the file then finished.
    pub fn max_size_with(&self, next: &EncodedRowGroup) -> u64 {
        let size_so_far = self.writer.bytes_written() as u64 + self.max_footer_bytes;
        size_so_far + next.page_bytes() + next.max_footer_bytes()
    }

    /// Appends a row group that was encoded with this file's schema, unless it has no rows.
    pub fn append(&mut self, row_group: EncodedRowGroup) -> Result<()> {
        if row_group.rows == 0 {
            return Ok(());
        }
        self.max_footer_bytes += row_group.max_footer_bytes();
        let mut writer = self.writer.next_row_group().map_err(parquet_error)?;
        for chunk in row_group.chunks {
            let pages = row_group.pages.chunk_reader(&chunk.page_ranges);
            writer
                .append_column(&pages, chunk.description)
                .map_err(parquet_error)?;
        }
        writer.close().map_err(parquet_error)?;
        Ok(())
    }

    /// Appends row group `index` of another file with this schema, without decoding it. `source`
    /// reads that file and `metadata` is its footer. Page indexes are copied if `metadata` has them.
    pub fn copy_row_group(
        &mut self,
        source: &impl ChunkReader,
        metadata: &ParquetMetaData,
        index: usize,
    ) -> Result<()> {
        let row_group = metadata.row_group(index);
        let page_index = metadata.page_index();
        let mut writer = self.writer.next_row_group().map_err(parquet_error)?;
        for (column, chunk) in row_group.columns().iter().enumerate() {
            let column_index = page_index.and_then(|pages| pages.column_index(index, column));
            let offset_index = page_index.and_then(|pages| pages.offset_index(index, column));
            let description = ColumnCloseResult {
                bytes_written: chunk.compressed_size() as u64,
                rows_written: row_group.num_rows() as u64,
                metadata: chunk.clone(),
                bloom_filter: None,
                column_index: column_index.cloned(),
                offset_index: offset_index.cloned(),
            };
            writer
                .append_column(source, description)
                .map_err(parquet_error)?;
        }
        writer.close().map_err(parquet_error)?;
        Ok(())
    }

    /// Writes the footer. Returns the sink, flushed, and the file's size.
    pub fn finish(self) -> Result<(W, u64)> {
        let TailBuffer {
            mut sink,
            mut buffer,
            bytes_flushed,
            tail_len,
        } = self.writer.into_inner().map_err(parquet_error)?;
        let column_orders = buffer.len() - tail_len..buffer.len() - TRAILER_BYTES;
        for order in buffer[column_orders].as_chunks_mut().0 {
            assert!(
                [TYPE_DEFINED_ORDER, TOTAL_ORDER].contains(order),
                "a footer ends with its column orders"
            );
            *order = TYPE_DEFINED_ORDER;
        }
        let write_error = |cause| Error::io("write", cause);
        sink.write_all(&buffer).map_err(write_error)?;
        sink.flush().map_err(write_error)?;
        Ok((sink, bytes_flushed + buffer.len() as u64))
    }
}

/// A buffered writer that always holds back the last `tail_len` bytes, so that they can be patched.
struct TailBuffer<W> {
    sink: W,
    buffer: Vec<u8>,
    bytes_flushed: u64,
    tail_len: usize,
}

impl<W: Write> Write for TailBuffer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.buffer.extend_from_slice(bytes);
        let before_tail = self.buffer.len().saturating_sub(self.tail_len);
        let ready = before_tail / WRITE_BYTES * WRITE_BYTES;
        if ready > 0 {
            self.sink.write_all(&self.buffer[..ready])?;
            self.buffer.drain(..ready);
            self.bytes_flushed += ready as u64;
        }
        Ok(bytes.len())
    }

    /// Does nothing: [`FileWriter::finish`] writes what is left.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
