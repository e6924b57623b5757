//! Collects a file's page indexes and footer while its row groups are written, and writes them
//! last.
//!
//! They grow with the number of row groups times the number of columns. So each column chunk is
//! serialized at once, into buffers that move to disk under a memory cap. Only the offsets of its
//! page indexes have to wait for the end, since those follow the last row group.

use std::io::Write;

use parquet::arrow::ARROW_SCHEMA_META_KEY;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::page_index::offset_index::OffsetIndexMetaData;
use parquet::schema::types::Type as SchemaNode;

use super::metadata::{
    write_column_index, write_column_metadata, write_offset_index, write_schema_element,
};
use super::thrift::{ThriftType, ThriftWriter};
use super::{FileSchema, write_error};
use crate::error::{Error, Result};
use crate::runtime::{Resources, TempBuffer, TempReader, check_cancelled};
use crate::store::parquet::MAGIC;

/// Java readers drop the statistics of strings unless the writer's name has this form.
const CREATED_BY: &str = concat!(
    "fastetl version ",
    env!("CARGO_PKG_VERSION"),
    " (build release)"
);
const FORMAT_VERSION: i32 = 1;
/// Java readers take the footer's length for a signed number.
const MAX_FOOTER_BYTES: u64 = i32::MAX as u64;
/// An upper bound on a footer without columns or row groups, with its trailer.
const EMPTY_FOOTER_BYTES: usize = 128;
/// An upper bound on a field's entry in the footer's schema, without its name.
const SCHEMA_ELEMENT_BYTES: usize = 40;
/// An upper bound on what a row group or a column chunk takes in the footer beyond its record.
const RECORD_GROWTH_BYTES: u64 = 12;

/// A column chunk's metadata and page indexes. Their offsets may count from anywhere.
#[derive(Clone, Copy)]
pub struct ChunkMetadata<'a> {
    pub chunk: &'a ColumnChunkMetaData,
    pub column_index: Option<&'a ColumnIndexMetaData>,
    pub offset_index: Option<&'a OffsetIndexMetaData>,
}

/// What follows a file's last row group.
pub struct Footer {
    schema: FileSchema,
    /// Its metadata, besides the Arrow schema.
    pub key_values: Vec<(String, String)>,
    column_indexes: TempBuffer,
    offset_indexes: TempBuffer,
    /// For each row group, a record of four numbers: its rows, its offset, and its size before and
    /// after compression. Then for each of its column chunks, a record of three lengths, of its
    /// column index, its offset index and its `ColumnMetaData`, followed by the last of these.
    records: TempBuffer,
    row_groups: usize,
    rows: u64,
    /// An upper bound on the size of all that does not depend on the row groups.
    fixed_bytes: u64,
}

impl Footer {
    /// The footer of a file without row groups. `resources` say when and where it moves to disk.
    pub fn new(schema: &FileSchema, resources: &Resources) -> Self {
        let nodes = depth_first(schema.descriptor.root_schema());
        let fields = nodes.iter().skip(1);
        let element_sizes = fields.map(|field| field.name().len() + SCHEMA_ELEMENT_BYTES);
        let arrow_schema = schema.columns.arrow_schema.as_deref().unwrap_or_default();
        let fixed_bytes = EMPTY_FOOTER_BYTES + element_sizes.sum::<usize>() + arrow_schema.len();
        Self {
            schema: schema.clone(),
            key_values: Vec::new(),
            column_indexes: TempBuffer::new(resources),
            offset_indexes: TempBuffer::new(resources),
            records: TempBuffer::new(resources),
            row_groups: 0,
            rows: 0,
            fixed_bytes: fixed_bytes as u64,
        }
    }

    /// An upper bound on what [`Self::write`] writes.
    pub fn max_size(&self) -> u64 {
        let record_count = self.row_groups * (1 + self.schema.descriptor.num_columns());
        let records = self.records.len() + record_count as u64 * RECORD_GROWTH_BYTES;
        self.fixed_bytes + self.column_indexes.len() + self.offset_indexes.len() + records
    }

    /// Adds a row group whose column chunks lie one after another from `offset` on.
    pub fn add_row_group(
        &mut self,
        rows: u64,
        mut offset: u64,
        chunks: &[ChunkMetadata<'_>],
    ) -> Result<()> {
        let total = |size_of: fn(&ColumnChunkMetaData) -> i64| {
            let sizes = chunks.iter().map(|metadata| size_of(metadata.chunk) as u64);
            sizes.sum::<u64>()
        };
        let uncompressed_size = total(ColumnChunkMetaData::uncompressed_size);
        let compressed_size = total(ColumnChunkMetaData::compressed_size);
        self.records
            .append_numbers([rows, offset, uncompressed_size, compressed_size])?;
        let mut out = ThriftWriter::default();
        for metadata in chunks {
            let (start, len) = metadata.chunk.byte_range();
            self.add_chunk(*metadata, offset as i64 - start as i64, &mut out)?;
            offset += len;
        }
        self.row_groups += 1;
        self.rows += rows;
        Ok(())
    }

    /// `shift` turns the offsets in `metadata` into those of this file. `out` is scratch space.
    fn add_chunk(
        &mut self,
        metadata: ChunkMetadata<'_>,
        shift: i64,
        out: &mut ThriftWriter,
    ) -> Result<()> {
        out.bytes.clear();
        if let Some(index) = metadata.column_index {
            out.struct_value(|out| write_column_index(out, index));
        }
        let column_index_len = out.bytes.len();
        if let Some(index) = metadata.offset_index {
            out.struct_value(|out| write_offset_index(out, index, shift));
        }
        let indexes_len = out.bytes.len();
        out.struct_value(|out| write_column_metadata(out, metadata.chunk, shift));

        let (indexes, chunk) = out.bytes.split_at(indexes_len);
        let (column_index, offset_index) = indexes.split_at(column_index_len);
        self.column_indexes.append(column_index)?;
        self.offset_indexes.append(offset_index)?;
        let lengths = [column_index, offset_index, chunk].map(|bytes| bytes.len() as u64);
        self.records.append_numbers(lengths)?;
        self.records.append(chunk)
    }

    /// Writes the page indexes, the footer and the trailer to `sink`, which has `offset` bytes so
    /// far.
    pub fn write(self, sink: &mut impl Write, offset: u64) -> Result<()> {
        let mut row_groups = RowGroupList {
            records: self.records.into_reader()?,
            columns: self.schema.descriptor.num_columns(),
            column_index_offset: offset,
            offset_index_offset: offset + self.column_indexes.len(),
        };
        self.column_indexes.copy_to(sink)?;
        self.offset_indexes.copy_to(sink)?;

        let mut footer_len = 0;
        let mut drain = |out: &mut ThriftWriter| {
            footer_len += out.bytes.len() as u64;
            sink.write_all(&out.bytes).map_err(write_error)?;
            out.bytes.clear();
            check_cancelled()
        };
        // The fields of `FileMetaData`.
        let mut out = ThriftWriter::default();
        out.struct_value(|out| -> Result<()> {
            out.i32_field(1, FORMAT_VERSION);
            write_schema(out, &self.schema);
            out.i64_field(3, self.rows as i64);
            out.list_field(4, ThriftType::Struct, self.row_groups);
            for ordinal in 0..self.row_groups {
                out.struct_value(|out| row_groups.write_row_group(out, ordinal))?;
                drain(out)?;
            }
            write_last_fields(out, &self.schema, &self.key_values);
            Ok(())
        })?;
        drain(&mut out)?;

        if footer_len > MAX_FOOTER_BYTES {
            return Err(Error::data("the file's footer would be larger than 2 GB")
                .with_help("write several files with --max-file-size, or allow more --memory"));
        }
        let trailer = [&(footer_len as u32).to_le_bytes(), MAGIC].concat();
        sink.write_all(&trailer).map_err(write_error)
    }
}

/// The field `schema` of `FileMetaData`.
fn write_schema(out: &mut ThriftWriter, schema: &FileSchema) {
    let nodes = depth_first(schema.descriptor.root_schema());
    out.list_field(2, ThriftType::Struct, nodes.len());
    for node in nodes {
        out.struct_value(|out| write_schema_element(out, node));
    }
}

/// `node` and all below it, in the order in which a footer lists them.
fn depth_first(node: &SchemaNode) -> Vec<&SchemaNode> {
    let mut nodes = vec![node];
    if node.is_group() {
        nodes.extend(
            node.get_fields()
                .iter()
                .flat_map(|field| depth_first(field)),
        );
    }
    nodes
}

/// The fields `key_value_metadata`, `created_by` and `column_orders` of `FileMetaData`.
fn write_last_fields(out: &mut ThriftWriter, schema: &FileSchema, others: &[(String, String)]) {
    let arrow_schema = schema.columns.arrow_schema.iter();
    let mut pairs: Vec<_> = arrow_schema.map(|it| (ARROW_SCHEMA_META_KEY, it)).collect();
    pairs.extend(others.iter().map(|(key, value)| (key.as_str(), value)));
    if !pairs.is_empty() {
        out.list_field(5, ThriftType::Struct, pairs.len());
    }
    for (key, value) in pairs {
        out.struct_value(|out| {
            out.binary_field(1, key);
            out.binary_field(2, value);
        });
    }
    out.binary_field(6, CREATED_BY);
    // Every column has the type-defined order. With "IEEE 754 total order" for floats, Polars
    // before 1.43 could not open the file, and Spark would ignore their statistics.
    let column_count = schema.descriptor.num_columns();
    out.list_field(7, ThriftType::Struct, column_count);
    for _ in 0..column_count {
        out.struct_value(|out| out.struct_field(1, |_| {}));
    }
}

/// Turns the records of a [`Footer`] into the structs that they stand for.
struct RowGroupList {
    records: TempReader,
    columns: usize,
    /// Where the next column chunk's page indexes lie in the file.
    column_index_offset: u64,
    offset_index_offset: u64,
}

impl RowGroupList {
    /// `RowGroup`.
    fn write_row_group(&mut self, out: &mut ThriftWriter, ordinal: usize) -> Result<()> {
        let [rows, offset, uncompressed_size, compressed_size] = self.records.read_numbers()?;
        out.list_field(1, ThriftType::Struct, self.columns);
        for _ in 0..self.columns {
            out.struct_value(|out| self.write_chunk(out))?;
        }
        out.i64_field(2, uncompressed_size as i64);
        out.i64_field(3, rows as i64);
        out.i64_field(5, offset as i64);
        out.i64_field(6, compressed_size as i64);
        if let Ok(ordinal) = i16::try_from(ordinal) {
            out.field(7, ThriftType::I16);
            out.integer_value(ordinal.into());
        }
        Ok(())
    }

    /// `ColumnChunk`.
    fn write_chunk(&mut self, out: &mut ThriftWriter) -> Result<()> {
        let [column_index_len, offset_index_len, metadata_len] = self.records.read_numbers()?;
        // `file_offset` is required, but has no use.
        out.i64_field(2, 0);
        out.field(3, ThriftType::Struct);
        self.records.read_into(&mut out.bytes, metadata_len)?;
        if offset_index_len > 0 {
            out.i64_field(4, self.offset_index_offset as i64);
            out.i32_field(5, offset_index_len as i32);
        }
        if column_index_len > 0 {
            out.i64_field(6, self.column_index_offset as i64);
            out.i32_field(7, column_index_len as i32);
        }
        self.offset_index_offset += offset_index_len;
        self.column_index_offset += column_index_len;
        Ok(())
    }
}
