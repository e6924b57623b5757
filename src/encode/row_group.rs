//! Encodes batches into a row group, which waits in memory, compressed, for its turn in a file.

use std::ops::Range;

use parquet::column::writer::ColumnCloseResult;

use super::codec::Codec;
use super::column::{ColumnEncoder, Tools};
use super::compress::Compressor;
use super::pages::{Pages, Shelf};
use super::{Schema, parquet_error};
use crate::column::{Batch, Collector};
use crate::error::Result;
use crate::runtime::{DEFAULT_CHUNK_SIZE, KB};
use crate::simd::Kernel;

#[derive(Default)]
pub struct RowGroup {
    pub rows: u64,
    pub(super) pages: Pages,
    pub(super) chunks: Vec<(Vec<Range<usize>>, ColumnCloseResult)>,
}

impl RowGroup {
    pub fn bytes(&self) -> u64 {
        self.pages.len() as u64
    }

    /// At least what it adds to a file's footer and indexes.
    pub fn footer_bytes(&self) -> u64 {
        let of_chunk = |(_, close): &(_, ColumnCloseResult)| {
            let pages = close
                .offset_index
                .as_ref()
                .map_or(0, |index| index.page_locations().len());
            let bounds = if close.metadata.column_type() == parquet::basic::Type::BYTE_ARRAY {
                140
            } else {
                36
            };
            100 + close.metadata.column_descr().name().len() + bounds + pages * (bounds + 32)
        };
        self.chunks.iter().map(of_chunk).sum::<usize>() as u64 + 48
    }
}

pub struct RowGroupEncoder {
    schema: Schema,
    codec: Codec,
    columns: Vec<ColumnEncoder>,
    /// Where in a batch each column is.
    order: Vec<usize>,
    tools: Tools,
    rows: u64,
    /// The memory at which it counts as full.
    limit: usize,
}

impl RowGroupEncoder {
    /// `chunk` is about how much text makes a row group.
    pub fn new(schema: &Schema, codec: Codec, kernel: Kernel, shelf: &Shelf, chunk: usize) -> Self {
        let tools = Tools {
            kernel,
            compressor: Compressor::new(codec, kernel),
            pages: Pages::new(shelf),
            page: Vec::new(),
            seen: Vec::new(),
        };
        let share = (chunk.min(DEFAULT_CHUNK_SIZE) / schema.reprs.len().max(1)).max(KB);
        let columns = schema
            .reprs
            .iter()
            .map(|&repr| ColumnEncoder::new(repr, share))
            .collect();
        let order = (0..schema.reprs.len()).collect();
        Self {
            schema: schema.clone(),
            codec,
            columns,
            order,
            tools,
            rows: 0,
            limit: chunk.saturating_mul(2),
        }
    }

    /// For batches that have the columns at these places.
    pub fn taking(self, order: Vec<usize>) -> Self {
        Self { order, ..self }
    }
}

impl Collector for RowGroupEncoder {
    type Part = RowGroup;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        self.rows += batch.rows as u64;
        let mut columns = self.columns.iter_mut().zip(&self.order);
        columns.try_for_each(|(encoder, &at)| {
            encoder.push(&batch.columns[at], batch.text, &mut self.tools)
        })
    }

    fn is_full(&self) -> bool {
        self.tools.pages.len() > self.limit
    }

    fn finish(&mut self) -> Result<RowGroup> {
        if self.rows == 0 {
            return Ok(RowGroup::default());
        }
        let mut chunks = Vec::with_capacity(self.columns.len());
        for (at, column) in self.columns.iter_mut().enumerate() {
            let chunk = column.finish(&mut self.tools)?;
            let described = chunk.describe(
                self.schema.descriptor.column(at),
                self.schema.reprs[at],
                self.codec,
            );
            chunks.push(described.map_err(parquet_error)?);
        }
        Ok(RowGroup {
            rows: std::mem::take(&mut self.rows),
            pages: self.tools.pages.take(),
            chunks,
        })
    }
}
