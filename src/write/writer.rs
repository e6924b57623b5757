//! Writes one table from several threads.
//!
//! Each thread pushes its batches into its own [`PartCollector`], and finishes a [`TablePart`] for
//! each chunk. The caller appends those in the input's order, so the rows keep that order.

use std::sync::{Mutex, PoisonError};

use super::bucket::{BucketSorter, Buckets, SpilledRows};
use super::context::WriteContext;
use super::file::OpenFile;
use super::{Destination, WriteOptions, WriteTotals, regroup};
use crate::column::{Batch, Collector, Field};
use crate::encode::{EncodedRowGroup, RowGroupEncoder};
use crate::error::Result;
use crate::runtime::{Budget, lock};

/// Writes the rows of one table to a [`Destination`].
pub struct TableWriter<'a> {
    context: WriteContext<'a>,
    route: Route,
}

enum Route {
    /// Each part is a row group of the table's only file.
    Direct(Box<Mutex<OpenFile>>),
    /// The parts go to the spill file, and the table's files are written at the end.
    Spilled(Buckets),
}

/// One thread's [`Collector`] for a table.
pub enum PartCollector<'a> {
    Direct(Box<RowGroupEncoder>),
    Spilled(Box<BucketSorter<'a>>),
}

/// The rows of one chunk, ready to be appended to their table.
pub enum TablePart {
    Direct(EncodedRowGroup),
    Spilled(SpilledRows),
}

impl<'a> TableWriter<'a> {
    /// A writer for batches with these `fields`. Give a `table_name` if the destination's folder
    /// gets several tables: it names this table's file.
    ///
    /// Fails if the fields do not suit the destination's options, or the table that it already
    /// holds.
    pub fn new(
        destination: &'a Destination,
        table_name: Option<&str>,
        fields: &[Field],
        budget: Budget,
    ) -> Result<Self> {
        let context = WriteContext::new(destination, table_name, fields, budget)?;
        let route = match reason_to_spill(&destination.options) {
            Some(reason) => {
                tracing::debug!(
                    output = destination.name,
                    table = table_name,
                    "rows go through a temporary spill file, since {reason}"
                );
                Route::Spilled(Buckets::new(&destination.resources)?)
            }
            None => {
                tracing::debug!(
                    output = destination.name,
                    table = table_name,
                    "rows are written directly, since they go to one file with row groups of any size"
                );
                Route::Direct(Box::new(Mutex::new(context.create_only_file()?)))
            }
        };
        Ok(Self { context, route })
    }

    /// A collector for one thread.
    pub fn collector(&self) -> PartCollector<'_> {
        match &self.route {
            Route::Direct(_) => {
                let projection = self.context.stored.indices.clone();
                let encoder = self.context.new_encoder().with_projection(projection);
                PartCollector::Direct(Box::new(encoder))
            }
            Route::Spilled(buckets) => {
                let sorter = BucketSorter::new(&self.context, &buckets.spill);
                PartCollector::Spilled(Box::new(sorter))
            }
        }
    }

    /// Adds a part that one of this writer's collectors made, after the parts added before it.
    pub fn append(&self, part: TablePart) -> Result<()> {
        match (&self.route, part) {
            (Route::Direct(file), TablePart::Direct(row_group)) => lock(file).append(row_group),
            (Route::Spilled(buckets), TablePart::Spilled(rows)) => {
                buckets.append(rows, &self.context)
            }
            _ => unreachable!("a part comes from this writer's collector"),
        }
    }

    /// Completes the table's files. They stay staged until the destination is committed.
    pub fn finish(self) -> Result<WriteTotals> {
        let mut partitions = None;
        let totals = match self.route {
            Route::Direct(file) => {
                let file = file.into_inner().unwrap_or_else(PoisonError::into_inner);
                file.finish()?
            }
            Route::Spilled(buckets) => {
                if !self.context.partition_columns.fields.is_empty() {
                    partitions = Some(lock(&buckets.by_folder).len());
                }
                regroup::write_buckets(&self.context, &buckets)?
            }
        };
        tracing::debug!(
            output = self.context.destination.name,
            rows = totals.rows,
            partitions,
            files = totals.files,
            bytes = totals.bytes,
            "the table is written"
        );
        Ok(totals)
    }
}

/// Why the rows cannot be encoded in the order and in the chunks in which they are read, if so.
fn reason_to_spill(options: &WriteOptions) -> Option<&'static str> {
    if !options.partition_by().is_empty() {
        Some("they have to be sorted into partitions")
    } else if options.files.is_some() {
        Some("they have to be counted before they are divided among a number of files")
    } else if options.max_file_size.is_some() {
        Some("row groups have to be cut to suit the limit on a file's size")
    } else if options.row_group_size.is_some() {
        Some("row groups have to be cut to the given size")
    } else {
        None
    }
}

impl Collector for PartCollector<'_> {
    type Part = TablePart;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        match self {
            Self::Direct(encoder) => encoder.push(batch),
            Self::Spilled(sorter) => sorter.push(batch),
        }
    }

    fn is_full(&self) -> bool {
        matches!(self, Self::Direct(encoder) if encoder.is_full())
    }

    fn finish(&mut self) -> Result<TablePart> {
        match self {
            Self::Direct(encoder) => encoder.finish().map(TablePart::Direct),
            Self::Spilled(sorter) => sorter.finish().map(TablePart::Spilled),
        }
    }
}
