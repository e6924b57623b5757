//! Encodes batches into row groups, which stay in memory, compressed, until a file takes them.

use super::blocks::Blocks;
use super::codec::Codec;
use super::column::{ColumnEncoder, EncoderContext};
use super::column_chunk::DescribedChunk;
use super::shredder::Shredder;
use super::{FileSchema, parquet_error, storage};
use crate::column::{Batch, Collector, ColumnBuffer};
use crate::error::Result;
use crate::runtime::{DEFAULT_CHUNK_SIZE, KB};
use crate::simd::Kernel;

/// An upper bound on a row group's metadata in the footer, without that of its column chunks.
const ROW_GROUP_METADATA_BYTES: u64 = 48;
const MIN_COLUMN_MEMORY: usize = KB;
/// With so many columns, metadata is a good part of a file.
const WIDE_TABLE_COLUMNS: usize = 500;

/// A complete row group, which can be appended to any file with its schema.
#[derive(Default)]
pub struct EncodedRowGroup {
    pub rows: u64,
    pub(super) chunks: Vec<DescribedChunk>,
}

impl EncodedRowGroup {
    /// Its pages with their headers, in the file's order and in pieces.
    pub(super) fn pages(&self) -> impl Iterator<Item = &[u8]> {
        self.chunks.iter().flat_map(DescribedChunk::bytes)
    }

    /// The size of those pages.
    pub(super) fn page_bytes(&self) -> u64 {
        self.pages().map(|page| page.len() as u64).sum()
    }

    /// Takes its pages out. It cannot be written until they are [restored](Self::restore_pages).
    pub fn take_pages(&mut self) -> Vec<u8> {
        let pages = self.pages().collect::<Vec<_>>().concat();
        self.chunks.iter_mut().for_each(|chunk| chunk.pages.clear());
        pages
    }

    /// Puts back what [`Self::take_pages`] gave.
    pub fn restore_pages(&mut self, mut pages: &[u8]) {
        for chunk in &mut self.chunks {
            let len = chunk.metadata().chunk.compressed_size() as usize;
            let own = pages.split_off(..len).expect("these are its pages");
            chunk.pages.push(Blocks::copy_of(own));
        }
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

/// A row group that still takes rows.
struct OpenRowGroup {
    /// One for each leaf. A nested column may have several.
    columns: Vec<ColumnEncoder>,
    rows: u64,
}

/// One thread's encoder. As a [`Collector`] it fills one row group at a time. It can also keep one
/// open for each of several *outputs*, which are numbered from 0 and share its buffers.
pub struct RowGroupEncoder {
    schema: FileSchema,
    codec: Codec,
    /// Indexed by output.
    open: Vec<OpenRowGroup>,
    /// The row groups that have ended since the last were taken, each after its output.
    ended: Vec<(usize, EncodedRowGroup)>,
    /// For each of the schema's columns, its index in a batch.
    projection: Vec<usize>,
    /// For each column that is not stored as a batch holds it, its index in the schema, and the
    /// current batch's values in their stored form.
    converted: Vec<(usize, Converted)>,
    context: EncoderContext,
    /// What a column's open page may take, and what all dictionaries together may.
    column_memory: usize,
    dictionary_memory: usize,
    /// It counts as full once its finished pages take more than this.
    max_page_bytes: usize,
}

impl RowGroupEncoder {
    /// An encoder for batches that have the columns of `schema`, in its order. `chunk_size` is
    /// about how much text makes a row group, and decides how much memory the encoder may use.
    pub fn new(schema: &FileSchema, codec: Codec, kernel: Kernel, chunk_size: usize) -> Self {
        let column_count = schema.descriptor.num_columns();
        let open_page_memory = chunk_size.min(DEFAULT_CHUNK_SIZE);
        let mut converted = Vec::new();
        let fields = &schema.columns.fields;
        for (position, stored) in fields.iter().enumerate() {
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
            open: Vec::new(),
            ended: Vec::new(),
            converted,
            projection: (0..fields.len()).collect(),
            context: EncoderContext::new(codec, kernel, column_count),
            column_memory: open_page_memory / column_count.max(1),
            dictionary_memory: usize::MAX,
            max_page_bytes: chunk_size.saturating_mul(2),
        }
    }

    /// Shares out `bytes` of memory among the columns' dictionaries, which otherwise have no limit
    /// but that on a dictionary page.
    pub fn with_dictionary_memory(self, dictionary_memory: usize) -> Self {
        Self {
            dictionary_memory,
            ..self
        }
    }

    /// Makes it take the schema's columns from these indices of each batch.
    pub fn with_projection(self, projection: Vec<usize>) -> Self {
        Self { projection, ..self }
    }

    /// Makes it have at least so many outputs. Their columns share the memory for open pages, so it
    /// is best told of several at once.
    pub fn add_outputs(&mut self, count: usize) {
        // Outputs seldom have full pages all at once, so together they get half as much again.
        let memory = (self.column_memory / (2 * count).div_ceil(3)).max(MIN_COLUMN_MEMORY);
        while self.open.len() < count {
            let mut columns = Vec::new();
            for leaf in self.schema.columns.fields.iter().flat_map(|it| it.leaves()) {
                let column = self.schema.descriptor.column(columns.len());
                let physical_type = storage::physical_type(leaf);
                columns.push(ColumnEncoder::new(
                    columns.len(),
                    &column,
                    physical_type,
                    memory,
                ));
            }
            let all_columns = columns.len().max(1) * count;
            self.context.max_dictionary_memory = self.dictionary_memory / all_columns;
            self.open.push(OpenRowGroup { columns, rows: 0 });
        }
    }

    /// Adds the rows of `batch` to the open row group of `output`.
    pub fn push_to(&mut self, output: usize, batch: Batch<'_>) -> Result<()> {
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
        self.add_outputs(output + 1);
        self.context.has_several_row_groups |= output + self.ended.len() > 0;
        let row_group = &mut self.open[output];
        row_group.rows += batch.rows as u64;
        let mut converted = self.converted.iter().peekable();
        let mut encoders = row_group.columns.iter_mut();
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

    /// Ends the open row group of `output`, if that has rows.
    pub fn end_row_group(&mut self, output: usize) -> Result<()> {
        let Some(open) = self.open.get_mut(output).filter(|open| open.rows > 0) else {
            return Ok(());
        };
        let mut row_group = EncodedRowGroup {
            rows: std::mem::take(&mut open.rows),
            chunks: Vec::with_capacity(open.columns.len()),
        };
        let is_wide = open.columns.len() >= WIDE_TABLE_COLUMNS;
        for (index, encoder) in open.columns.iter_mut().enumerate() {
            let chunk = encoder.finish(&mut self.context)?;
            let column = self.schema.descriptor.column(index);
            let described = chunk.describe(column, encoder.physical_type, self.codec, is_wide);
            row_group.chunks.push(described.map_err(parquet_error)?);
        }
        self.ended.push((output, row_group));
        Ok(())
    }

    /// Ends all row groups, and returns them in the order in which they ended, with their outputs.
    pub fn finish_all(&mut self) -> Result<Vec<(usize, EncodedRowGroup)>> {
        for output in 0..self.open.len() {
            self.end_row_group(output)?;
        }
        self.context.page_bytes = 0;
        // What a thread has met before must not change the bytes that it writes.
        self.context.searches.fill(None);
        self.context.has_several_row_groups = false;
        Ok(std::mem::take(&mut self.ended))
    }
}

impl Collector for RowGroupEncoder {
    type Part = EncodedRowGroup;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        self.push_to(0, batch)
    }

    fn is_full(&self) -> bool {
        self.context.page_bytes > self.max_page_bytes
    }

    fn finish(&mut self) -> Result<EncodedRowGroup> {
        let only = self.finish_all()?.pop();
        Ok(only.map(|(_, row_group)| row_group).unwrap_or_default())
    }
}
