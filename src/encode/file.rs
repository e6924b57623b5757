//! Joins row groups into a Parquet file.
//!
//! The `parquet` crate marks float columns as being in IEEE total order, with no switch. Polars
//! before 1.43 cannot open such a file, and Spark ignores its statistics. Our bounds follow the
//! older type order, so the file's last bytes are held back and that mark is put right.

use std::io::{self, Write};
use std::sync::{Arc, LazyLock};

use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::properties::{WriterProperties, WriterPropertiesPtr};
use parquet::file::reader::ChunkReader;
use parquet::file::writer::SerializedFileWriter;

use super::{RowGroup, Schema, parquet_error};
use crate::error::{Error, Result};
use crate::runtime::KB;

/// Java readers drop the statistics of strings unless the writer's name has this form.
static PROPERTIES: LazyLock<WriterPropertiesPtr> = LazyLock::new(|| {
    let name = concat!(
        "fastetl version ",
        env!("CARGO_PKG_VERSION"),
        " (build release)"
    );
    Arc::new(
        WriterProperties::builder()
            .set_created_by(name.into())
            .build(),
    )
});

/// The size and the alignment of writes; aligned ones fill the page cache fastest.
const WRITE: usize = 512 * KB;
const TYPE_ORDER: [u8; 3] = [0x1C, 0, 0];
const TOTAL_ORDER: [u8; 3] = [0x2C, 0, 0];
/// After the column orders: the footer's end mark, its length, and `PAR1`.
const TRAILER: usize = 9;

pub struct FileWriter<W: Write + Send> {
    writer: SerializedFileWriter<HoldBack<W>>,
    footer_bytes: u64,
}

struct HoldBack<W> {
    sink: W,
    held: Vec<u8>,
    written: u64,
    /// How many of the last bytes are always held.
    tail: usize,
}

impl<W: Write> Write for HoldBack<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.held.extend_from_slice(bytes);
        let ready = self.held.len().saturating_sub(self.tail) / WRITE * WRITE;
        if ready > 0 {
            self.sink.write_all(&self.held[..ready])?;
            self.held.drain(..ready);
            self.written += ready as u64;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<W: Write + Send> FileWriter<W> {
    pub fn new(sink: W, schema: &Schema) -> Result<Self> {
        let tail = TRAILER + TYPE_ORDER.len() * schema.reprs.len();
        let sink = HoldBack {
            sink,
            held: Vec::new(),
            written: 0,
            tail,
        };
        let writer = SerializedFileWriter::new(
            sink,
            schema.descriptor.root_schema_ptr(),
            PROPERTIES.clone(),
        );
        let names: usize = schema
            .descriptor
            .columns()
            .iter()
            .map(|column| column.name().len() + 40)
            .sum();
        Ok(Self {
            writer: writer.map_err(parquet_error)?,
            footer_bytes: names as u64 + 100,
        })
    }

    /// At least the size that the file would have, were it to end after `next`.
    pub fn size_with(&self, next: &RowGroup) -> u64 {
        self.writer.bytes_written() as u64 + self.footer_bytes + next.bytes() + next.footer_bytes()
    }

    pub fn append(&mut self, group: RowGroup) -> Result<()> {
        if group.rows == 0 {
            return Ok(());
        }
        self.footer_bytes += group.footer_bytes();
        let mut writer = self.writer.next_row_group().map_err(parquet_error)?;
        for (ranges, description) in group.chunks {
            writer
                .append_column(&group.pages.joined(&ranges), description)
                .map_err(parquet_error)?;
        }
        writer.close().map(drop).map_err(parquet_error)
    }

    /// Appends row group `number` of a file with this schema as it is, with any page index that `file` holds.
    pub fn copy(
        &mut self,
        bytes: &impl ChunkReader,
        file: &ParquetMetaData,
        number: usize,
    ) -> Result<()> {
        let (group, index) = (file.row_group(number), file.page_index());
        let mut writer = self.writer.next_row_group().map_err(parquet_error)?;
        for (at, chunk) in group.columns().iter().enumerate() {
            let description = ColumnCloseResult {
                bytes_written: chunk.compressed_size() as u64,
                rows_written: group.num_rows() as u64,
                metadata: chunk.clone(),
                bloom_filter: None,
                column_index: index
                    .and_then(|index| index.column_index(number, at))
                    .cloned(),
                offset_index: index
                    .and_then(|index| index.offset_index(number, at))
                    .cloned(),
            };
            writer
                .append_column(bytes, description)
                .map_err(parquet_error)?;
        }
        writer.close().map(drop).map_err(parquet_error)
    }

    /// Writes the footer, and returns the sink with the file's size.
    pub fn finish(self) -> Result<(W, u64)> {
        let HoldBack {
            mut sink,
            mut held,
            written,
            tail,
        } = self.writer.into_inner().map_err(parquet_error)?;
        let orders = held.len() - tail..held.len() - TRAILER;
        for order in held[orders].as_chunks_mut().0 {
            assert!(
                [TYPE_ORDER, TOTAL_ORDER].contains(order),
                "a footer ends with its column orders"
            );
            *order = TYPE_ORDER;
        }
        sink.write_all(&held)
            .and_then(|()| sink.flush())
            .map_err(|cause| Error::io("write", cause))?;
        Ok((sink, written + held.len() as u64))
    }
}
