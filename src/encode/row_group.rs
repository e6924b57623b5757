//! Encodes batches into a row group, which stays in memory, compressed, until a file takes it.

use super::codec::Codec;
use super::column::{ColumnEncoder, EncoderContext};
use super::column_chunk::DescribedChunk;
use super::compress::Compressor;
use super::page_buffer::{BufferPool, PageBuffer};
use super::shredder::Shredder;
use super::{FileSchema, parquet_error, storage};
use crate::column::{Batch, Collector, ColumnBuffer};
use crate::error::Result;
use crate::runtime::{DEFAULT_CHUNK_SIZE, KB};
use crate::simd::Kernel;

/// An upper bound on a row group's metadata in the footer, without that of its column chunks.
const ROW_GROUP_METADATA_BYTES: u64 = 48;
const MIN_COLUMN_MEMORY: usize = KB;

/// A complete row group, which can be appended to any file with its schema.
#[derive(Default)]
pub struct EncodedRowGroup {
    pub rows: u64,
    pub(super) pages: PageBuffer,
    pub(super) chunks: Vec<DescribedChunk>,
}

impl EncodedRowGroup {
    /// The size of its pages, with their headers.
    pub(super) fn page_bytes(&self) -> u64 {
        self.pages.len() as u64
    }

    /// An upper bound on what it adds to a file's footer and page indexes.
    pub(super) fn max_footer_bytes(&self) -> u64 {
        let chunks = self.chunks.iter();
        let chunk_bytes: usize = chunks.map(DescribedChunk::max_footer_bytes).sum();
        chunk_bytes as u64 + ROW_GROUP_METADATA_BYTES
    }
}

/// The current batch's values of a column that is not stored as a batch holds it.
enum Converted {
    Flat(ColumnBuffer),
    Nested(Box<Shredder>),
}

/// One thread's [`Collector`] of row groups.
pub struct RowGroupEncoder {
    schema: FileSchema,
    codec: Codec,
    /// One for each leaf. A nested column may have several.
    columns: Vec<ColumnEncoder>,
    /// For each of the schema's columns, its index in a batch.
    projection: Vec<usize>,
    /// For each column that is not stored as a batch holds it, its index in the schema, and the
    /// current batch's values in their stored form.
    converted: Vec<(usize, Converted)>,
    context: EncoderContext,
    rows: u64,
    /// The row group counts as full once its finished pages take more than this.
    max_page_bytes: usize,
}

impl RowGroupEncoder {
    /// An encoder for batches that have the columns of `schema`, in its order. `chunk_size` is
    /// about how much text makes a row group, and decides how much memory the encoder may use.
    pub fn new(
        schema: &FileSchema,
        codec: Codec,
        kernel: Kernel,
        pool: &BufferPool,
        chunk_size: usize,
    ) -> Self {
        let context = EncoderContext {
            kernel,
            compressor: Compressor::new(codec, kernel),
            pages: PageBuffer::new(pool),
            page_scratch: Vec::new(),
            used_ids: Vec::new(),
            max_dictionary_memory: usize::MAX,
        };
        let column_count = schema.descriptor.num_columns();
        let open_page_memory = chunk_size.min(DEFAULT_CHUNK_SIZE);
        let column_memory = (open_page_memory / column_count.max(1)).max(MIN_COLUMN_MEMORY);
        let mut columns = Vec::with_capacity(column_count);
        let mut converted = Vec::new();
        let fields = &schema.columns.fields;
        for (position, stored) in fields.iter().enumerate() {
            for leaf in stored.leaves() {
                let column = schema.descriptor.column(columns.len());
                let physical_type = storage::physical_type(leaf);
                columns.push(ColumnEncoder::new(&column, physical_type, column_memory));
            }
            if stored.field.data_type.is_nested() {
                let shredder = Box::new(Shredder::new(stored));
                converted.push((position, Converted::Nested(shredder)));
            } else if storage::needs_conversion(stored) {
                converted.push((position, Converted::Flat(ColumnBuffer::default())));
            }
        }
        Self {
            schema: schema.clone(),
            codec,
            columns,
            converted,
            projection: (0..fields.len()).collect(),
            context,
            rows: 0,
            max_page_bytes: chunk_size.saturating_mul(2),
        }
    }

    /// Shares out `bytes` of memory among the columns' dictionaries, which otherwise have no limit
    /// but that on a dictionary page.
    pub fn with_dictionary_memory(mut self, bytes: usize) -> Self {
        self.context.max_dictionary_memory = bytes / self.columns.len().max(1);
        self
    }

    /// Makes it take the schema's columns from these indices of each batch.
    pub fn with_projection(self, projection: Vec<usize>) -> Self {
        Self { projection, ..self }
    }
}

impl Collector for RowGroupEncoder {
    type Part = EncodedRowGroup;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        // A value may be refused, so all are converted before any column takes a row.
        for (position, converted) in &mut self.converted {
            let column = &batch.columns[self.projection[*position]];
            let stored = &self.schema.columns.fields[*position];
            match converted {
                Converted::Flat(out) => storage::convert(stored, column, out)?,
                Converted::Nested(shredder) => shredder
                    .shred(column, batch.text)
                    .map_err(|error| error.in_column(&stored.field.name))?,
            }
        }
        self.rows += batch.rows as u64;
        let mut converted = self.converted.iter().peekable();
        let mut encoders = self.columns.iter_mut();
        let mut next_encoder = || encoders.next().expect("each leaf has an encoder");
        for (position, &index) in self.projection.iter().enumerate() {
            let column = match converted.next_if(|(next, _)| *next == position) {
                None => &batch.columns[index],
                Some((_, Converted::Flat(converted))) => converted,
                Some((_, Converted::Nested(shredder))) => {
                    for leaf in &shredder.leaves {
                        next_encoder().push_leaf(leaf, batch.text, &mut self.context)?;
                    }
                    continue;
                }
            };
            next_encoder().push(column, batch.text, &mut self.context)?;
        }
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.context.pages.len() > self.max_page_bytes
    }

    fn finish(&mut self) -> Result<EncodedRowGroup> {
        if self.rows == 0 {
            return Ok(EncodedRowGroup::default());
        }
        let mut chunks = Vec::with_capacity(self.columns.len());
        for (index, encoder) in self.columns.iter_mut().enumerate() {
            let chunk = encoder.finish(&mut self.context)?;
            let column = self.schema.descriptor.column(index);
            let described = chunk.describe(column, encoder.physical_type, self.codec);
            chunks.push(described.map_err(parquet_error)?);
        }
        Ok(EncodedRowGroup {
            rows: std::mem::take(&mut self.rows),
            pages: self.context.pages.take(),
            chunks,
        })
    }
}
