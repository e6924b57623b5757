//! Makes the column chunks of a rewritten row group, each in the cheapest way that keeps its values.

use std::ops::Range;
use std::sync::Arc;

use arrow_buffer::BooleanBuffer;
use parquet::file::page_index::index_reader::{decode_column_index, decode_offset_index};

use super::levels::ChunkFilter;
use super::parquet_file::{Fetched, ParquetFile, chunk_range};
use super::rows::RowReader;
use crate::column::{
    Arena, Batch, Collector, ColumnBuffer, FileColumns, Storage, StoredField, arrow,
};
use crate::encode::{EncodedChunk, FileSchema, RowGroupEncoder};
use crate::error::{Error, Result};
use crate::runtime::Budget;
use crate::simd::Kernel;
use crate::write::Destination;

/// How one column of the new file is made.
#[derive(Clone, Copy, PartialEq)]
enum Method {
    /// Its pages are copied from the source's top-level column with this index.
    Copy(usize),
    /// The values and levels of that column go through `levels`.
    Filter(usize),
    /// It is decoded, widened or made of nulls, and goes through our encoder.
    Encode,
}

/// How the columns of a new file come from those of its source.
pub struct ColumnPlan {
    pub source: Arc<ParquetFile>,
    pub schema: FileSchema,
    columns: Vec<PlannedColumn>,
}

struct PlannedColumn {
    stored: StoredField,
    /// Its leaves in the new file.
    leaves: Range<usize>,
    /// The method for a row group that keeps all its rows, and for one that loses some.
    when_whole: Method,
    when_filtered: Method,
}

impl ColumnPlan {
    /// For a file that stores `columns`.
    pub fn new(source: Arc<ParquetFile>, columns: FileColumns) -> Result<Self> {
        let source_columns = source.columns()?.fields;
        let schema = FileSchema::stored_as(columns.clone())?;
        let descriptor = schema.descriptor();
        let mut planned = Vec::new();
        let mut first_leaf = 0;
        for stored in columns.fields {
            let leaves = first_leaf..first_leaf + stored.leaves().len();
            first_leaf = leaves.end;
            let mut when_whole = Method::Encode;
            let mut when_filtered = Method::Encode;
            if let Some(root) = source.root(&stored.field.name) {
                let old = &source_columns[root];
                let old_leaves = &source.metadata.parquet_schema().columns()[source.leaves(root)];
                let old_paths = old_leaves.iter().map(|leaf| leaf.path());
                let new_paths = descriptor.columns()[leaves.clone()].iter();
                let has_same_names = old_paths.eq(new_paths.map(|leaf| leaf.path()));
                let has_int96 = old.leaves().iter().any(|it| it.storage == Storage::Int96);
                if stores_alike(old, &stored) {
                    if has_int96 || !old.children.is_empty() {
                        when_filtered = Method::Filter(root);
                    }
                    let is_same = has_same_names && old.is_required == stored.is_required;
                    when_whole = if is_same {
                        Method::Copy(root)
                    } else {
                        when_filtered
                    };
                } else if has_int96 && source.may_have_values(root) {
                    return Err(source.place(int96_error(old)));
                }
            }
            planned.push(PlannedColumn {
                stored,
                leaves,
                when_whole,
                when_filtered,
            });
        }
        Ok(Self {
            source,
            schema,
            columns: planned,
        })
    }

    /// Cuts the columns into ranges, each of which has about `max_bytes` of pages in a row group.
    pub fn split(&self, row_group: usize, max_bytes: u64) -> Vec<Range<usize>> {
        let mut ranges = Vec::new();
        let mut start = 0;
        let mut bytes = 0;
        for (index, column) in self.columns.iter().enumerate() {
            let root = self.source.root(&column.stored.field.name);
            let leaves = root.into_iter().flat_map(|root| self.source.leaves(root));
            let chunks = leaves.map(|leaf| self.source.chunk(row_group, leaf));
            let size: u64 = chunks.map(|chunk| chunk.compressed_size() as u64).sum();
            if bytes > 0 && bytes + size > max_bytes {
                ranges.push(start..index);
                start = index;
                bytes = 0;
            }
            bytes += size;
        }
        ranges.push(start..self.columns.len());
        ranges
    }

    /// The number of top-level columns in the new file.
    pub fn width(&self) -> usize {
        self.columns.len()
    }
}

/// Whether the values and the levels of `old` mean the same in `new`, but for a level that lets
/// the column itself be null.
fn stores_alike(old: &StoredField, new: &StoredField) -> bool {
    let children = || old.children.iter().zip(&new.children);
    old.field.data_type == new.field.data_type
        && old.storage == new.storage
        && (old.is_required || !new.is_required)
        && children().all(|(old, new)| old.is_required == new.is_required && stores_alike(old, new))
}

fn int96_error(column: &StoredField) -> Error {
    Error::data("it is an INT96 here, but not in the rest of the table, and could lose nanoseconds")
        .in_column(&column.field.name)
        .with_help("write the table again with its own writer, so that its files have one schema")
}

/// One thread's state for making chunks.
pub struct ChunkMaker<'a> {
    destination: &'a Destination,
    budget: Budget,
    /// The last encoder and its columns. Most row groups in a row need the same.
    encoder: Option<(Vec<StoredField>, RowGroupEncoder)>,
}

impl<'a> ChunkMaker<'a> {
    pub fn new(destination: &'a Destination, budget: Budget) -> Self {
        Self {
            destination,
            budget,
            encoder: None,
        }
    }

    /// The chunks of these `columns` of the plan, in order, with the `kept` rows of one row group.
    pub fn make(
        &mut self,
        plan: &ColumnPlan,
        row_group: usize,
        columns: Range<usize>,
        kept: Option<&BooleanBuffer>,
    ) -> Result<Vec<EncodedChunk>> {
        let source = &plan.source;
        let columns = &plan.columns[columns];
        let method = |column: &PlannedColumn| match kept {
            None => column.when_whole,
            Some(_) => column.when_filtered,
        };
        let mut to_encode = Vec::new();
        let mut ranges = Vec::new();
        for column in columns {
            let (Method::Copy(root) | Method::Filter(root)) = method(column) else {
                to_encode.push(column.stored.clone());
                continue;
            };
            for chunk in source.leaves(root).map(|it| source.chunk(row_group, it)) {
                ranges.push(chunk_range(chunk));
                ranges.extend(chunk.column_index_range());
                ranges.extend(chunk.offset_index_range());
            }
        }
        let mut encoded = self.encode(source, row_group, to_encode, kept)?.into_iter();
        let bytes = Arc::new(source.fetch(ranges)?);

        let mut chunks = Vec::new();
        for column in columns {
            match method(column) {
                Method::Encode => chunks.extend(encoded.by_ref().take(column.leaves.len())),
                Method::Copy(root) => {
                    for leaf in source.leaves(root) {
                        chunks.push(copy_chunk(source, &bytes, row_group, leaf)?);
                    }
                }
                Method::Filter(root) => {
                    for (leaf, new_leaf) in source.leaves(root).zip(column.leaves.clone()) {
                        let filter = ChunkFilter {
                            bytes: Arc::clone(&bytes),
                            source: source.chunk(row_group, leaf),
                            rows: source.footer().row_group(row_group).num_rows() as usize,
                            kept,
                            column: plan.schema.descriptor().column(new_leaf),
                            codec: self.destination.options.compression.unwrap_or_default(),
                        };
                        chunks.push(filter.run().map_err(|cause| source.corrupt(cause))?);
                    }
                }
            }
        }
        Ok(chunks)
    }

    fn encode(
        &mut self,
        source: &Arc<ParquetFile>,
        row_group: usize,
        stored: Vec<StoredField>,
        kept: Option<&BooleanBuffer>,
    ) -> Result<Vec<EncodedChunk>> {
        if stored.is_empty() {
            return Ok(Vec::new());
        }
        let fields: Vec<_> = stored.iter().map(|it| it.field.clone()).collect();
        let mut encoder = match self.encoder.take() {
            Some((last, encoder)) if last == stored => encoder,
            _ => self.new_encoder(stored.clone())?,
        };
        let mut columns = vec![ColumnBuffer::default(); fields.len()];
        let mut text = Arena::default();
        for batch in RowReader::new(source, row_group, &fields, kept)? {
            let batch = batch?;
            text.truncate(0);
            for ((array, field), column) in batch.columns().iter().zip(&fields).zip(&mut columns) {
                arrow::from_array(array, field.data_type, column, &mut text)
                    .map_err(|error| source.place(error.in_column(&field.name)))?;
            }
            encoder.push(Batch {
                rows: batch.num_rows(),
                columns: &columns,
                text: &text,
            })?;
        }
        let chunks = encoder.finish()?.into_chunks();
        self.encoder = Some((stored, encoder));
        Ok(chunks)
    }

    fn new_encoder(&self, fields: Vec<StoredField>) -> Result<RowGroupEncoder> {
        let schema = FileSchema::stored_as(FileColumns {
            fields,
            arrow_schema: None,
        })?;
        let kernel = Kernel::chosen()?;
        Ok(self.destination.new_encoder(&schema, self.budget, kernel))
    }
}

/// A page index that cannot be decoded is left out, since readers do without.
fn copy_chunk(
    source: &ParquetFile,
    bytes: &Fetched,
    row_group: usize,
    leaf: usize,
) -> Result<EncodedChunk> {
    let mut metadata = source.chunk(row_group, leaf).clone();
    let get = |range: Option<Range<u64>>| bytes.get(range?).ok();
    let offset_index = get(metadata.offset_index_range());
    let offset_index = offset_index.and_then(|index| decode_offset_index(&index).ok());
    let mut column_index = None;
    if source.statistics(row_group, leaf).is_none() {
        let cleared = metadata.into_builder().clear_statistics().build();
        metadata = cleared.map_err(|cause| source.corrupt(cause))?;
    } else if offset_index.is_some() && source.has_type_order(leaf) {
        let index = get(metadata.column_index_range());
        column_index = index.and_then(|it| decode_column_index(&it, metadata.column_type()).ok());
    }
    let pages = bytes.get(chunk_range(&metadata));
    Ok(EncodedChunk {
        pages: pages.map_err(|cause| source.corrupt(cause))?,
        metadata,
        column_index,
        offset_index,
    })
}
