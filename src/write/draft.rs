//! Writes a file again with some of its columns replaced, after a late value has changed their
//! types. The other columns' pages are copied from the first attempt, its *draft*.

use std::fs::File;
use std::sync::{Mutex, PoisonError};

use parquet::file::metadata::{PageIndexPolicy, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::ChunkReader;

use super::context::WriteContext;
use super::part::{Parking, StreamedRowGroup};
use super::{Destination, OpenFile, WriteTotals};
use crate::column::{Batch, Collector, Field};
use crate::commit::TableFormat;
use crate::encode::{EncodedChunk, FileSchema, RowGroupEncoder};
use crate::error::{Error, Result};
use crate::runtime::{Budget, lock};
use crate::simd::Kernel;

/// A finished file that is no longer part of the output.
pub struct Draft {
    file: File,
    metadata: ParquetMetaData,
}

impl Destination {
    /// Whether the output is one new local file, whose row groups are those of the input's chunks.
    /// Under a memory cap, there may be no room for its footer.
    pub fn can_reuse_draft(&self) -> bool {
        self.transaction()
            .is_ok_and(|it| it.location().as_local().is_some())
            && self.format == TableFormat::Parquet
            && !self.options.is_multi_file()
            && self.options.row_group_size.is_none()
            && self.existing_table.is_none()
            && self.resources.memory.is_none()
    }

    /// Takes the one finished file out of the output. `None` if it cannot be read back.
    pub fn take_draft(&self) -> Option<Draft> {
        let file = self.transaction().ok()?.take_back_only_file()?;
        let reader = ParquetMetaDataReader::new().with_page_index_policy(PageIndexPolicy::Optional);
        let metadata = reader.parse_and_finish(&file).ok()?;
        Some(Draft { file, metadata })
    }
}

impl Draft {
    fn read_chunk(&self, row_group: usize, column: usize) -> Result<EncodedChunk> {
        let metadata = self.metadata.row_group(row_group).column(column).clone();
        let (start, len) = metadata.byte_range();
        let pages = self.file.get_bytes(start, len as usize);
        let index = self.metadata.page_index();
        Ok(EncodedChunk {
            pages: pages.map_err(|cause| Error::io("read the output back", cause.into()))?,
            metadata,
            column_index: index
                .and_then(|it| it.column_index(row_group, column))
                .cloned(),
            offset_index: index
                .and_then(|it| it.offset_index(row_group, column))
                .cloned(),
        })
    }
}

/// Joins new column chunks with those of a [`Draft`].
pub struct DraftRewriter<'a> {
    destination: &'a Destination,
    budget: Budget,
    kernel: Kernel,
    draft: Draft,
    /// The indexes of the replaced columns, in order, and a schema of just those.
    replaced: &'a [usize],
    replaced_schema: FileSchema,
    /// The new file, and how many row groups it has. `None` once the rows were cut differently.
    output: Mutex<Option<(OpenFile, usize)>>,
}

impl<'a> DraftRewriter<'a> {
    /// `fields` are all columns, with their new types.
    pub fn new(
        destination: &'a Destination,
        draft: Draft,
        fields: &[Field],
        replaced: &'a [usize],
        budget: Budget,
    ) -> Result<Self> {
        let context = WriteContext::new(destination, None, fields, budget)?;
        let replaced_fields: Vec<_> = replaced
            .iter()
            .map(|&index| fields[index].clone())
            .collect();
        Ok(Self {
            destination,
            budget,
            kernel: Kernel::chosen()?,
            draft,
            replaced,
            replaced_schema: FileSchema::new(&replaced_fields)?,
            output: Mutex::new(Some((context.create_file("", 0)?, 0))),
        })
    }

    /// One thread's collector, for batches of just the replaced columns.
    pub fn collector(&self) -> ReplacementCollector<'a> {
        let destination = self.destination;
        ReplacementCollector {
            encoder: destination.new_encoder(&self.replaced_schema, self.budget, self.kernel),
            parking: Parking::new(&destination.resources),
        }
    }

    /// Writes the draft's next row group, with the columns of `part`.
    pub fn append(&self, part: StreamedRowGroup) -> Result<()> {
        let part = part.load()?;
        let rows = part.rows;
        let mut output = lock(&self.output);
        let Some((file, index)) = output.as_mut().filter(|_| rows > 0) else {
            return Ok(());
        };
        let row_group = self.draft.metadata.row_groups().get(*index);
        let Some(row_group) = row_group.filter(|it| it.num_rows() as u64 == rows) else {
            *output = None;
            return Ok(());
        };
        let mut new_chunks = self.replaced.iter().zip(part.into_chunks()).peekable();
        for column in 0..row_group.num_columns() {
            let chunk = match new_chunks.next_if(|(next, _)| **next == column) {
                Some((_, chunk)) => chunk,
                None => self.draft.read_chunk(*index, column)?,
            };
            file.writer.append_chunk(chunk)?;
        }
        file.rows += rows;
        *index += 1;
        file.writer.end_row_group(rows)
    }

    /// Completes the file. `None` if the new parts did not match the draft's row groups, as when
    /// one of those had ended early for its size, or a type has changed again.
    pub fn finish(self) -> Result<Option<WriteTotals>> {
        let output = self
            .output
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        let complete = output.filter(|(_, count)| *count == self.draft.metadata.num_row_groups());
        complete.map(|(file, _)| file.finish()).transpose()
    }
}

/// Encodes the replaced columns of one chunk after another.
pub struct ReplacementCollector<'a> {
    encoder: RowGroupEncoder,
    parking: Parking<'a>,
}

impl Collector for ReplacementCollector<'_> {
    type Part = StreamedRowGroup;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        self.encoder.push(batch)
    }

    fn is_full(&self) -> bool {
        self.encoder.is_full()
    }

    fn finish(&mut self) -> Result<StreamedRowGroup> {
        Ok(StreamedRowGroup::new(0, self.encoder.finish()?))
    }

    fn park(&mut self, part: &mut StreamedRowGroup) -> Result<()> {
        self.parking.park(part)
    }
}
