//! Writes one table from several threads.
//!
//! Each thread pushes its batches into its own [`PartCollector`], and finishes a [`TablePart`] for
//! each chunk. The caller appends those in the input's order, so the rows keep that order.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::sync::{Mutex, PoisonError};

use super::bucket::Buckets;
use super::collector::PartCollector;
use super::context::WriteContext;
use super::file_series::FileSeries;
use super::part::TablePart;
use super::partition::check_partition_count;
use super::routes::Routes;
use super::{Destination, WriteTotals, regroup};
use crate::column::Field;
use crate::error::Result;
use crate::runtime::{Budget, lock};

/// Writes the rows of one table to a [`Destination`].
pub struct TableWriter<'a> {
    context: WriteContext<'a>,
    routes: Routes,
    /// The files of each streamed partition, by its folder.
    streams: Mutex<BTreeMap<String, FileSeries>>,
    /// The rows of the other partitions, whose files are written at the end.
    buckets: Buckets,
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
        Ok(Self {
            routes: Routes::new(&context),
            streams: Mutex::default(),
            buckets: Buckets::new(&destination.resources),
            context,
        })
    }

    /// A collector for one thread.
    pub fn collector(&self) -> PartCollector<'_> {
        PartCollector::new(&self.context, &self.routes, &self.buckets)
    }

    /// Adds a part that one of this writer's collectors made, after the parts added before it.
    /// Fails if that makes too many partitions.
    pub fn append(&self, part: TablePart) -> Result<()> {
        let context = &self.context;
        let destination = context.destination;
        destination
            .has_empty_partition_value
            .fetch_or(part.has_empty_partition_value, Ordering::Relaxed);
        self.buckets.append(&part.segments, &part.folders)?;
        let mut streams = lock(&self.streams);
        for row_group in part.row_groups {
            let folder = &part.folders[row_group.partition];
            let series = match streams.get_mut(folder) {
                Some(series) => series,
                None => streams
                    .entry(folder.clone())
                    .or_insert(FileSeries::create(context, folder, 0)?),
            };
            series.append(context, row_group.load()?)?;
        }
        check_partition_count(
            count_partitions(&streams, &self.buckets),
            destination.options.max_partitions(),
            &context.partition_columns.fields,
        )
    }

    /// Completes the table's files. They stay staged until the destination is committed.
    pub fn finish(self) -> Result<WriteTotals> {
        let streams = self
            .streams
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        let partitions = count_partitions(&streams, &self.buckets);
        let is_partitioned = !self.context.partition_columns.fields.is_empty();
        let mut totals = WriteTotals::default();
        for series in streams.into_values() {
            totals += series.finish()?;
        }
        totals += regroup::write_buckets(&self.context, &self.buckets)?;
        // A table without rows gets one file, for its schema. A partitioned table gets none, since
        // a file outside any partition would keep readers from opening the dataset.
        if partitions == 0 && !is_partitioned {
            totals += self.context.create_file("", 0)?.finish()?;
        }
        tracing::debug!(
            output = self.context.destination.name,
            rows = totals.rows,
            partitions = is_partitioned.then_some(partitions),
            files = totals.files,
            bytes = totals.bytes,
            "the table is written"
        );
        Ok(totals)
    }
}

fn count_partitions(streams: &BTreeMap<String, FileSeries>, buckets: &Buckets) -> usize {
    streams.len() + lock(&buckets.by_folder).len()
}
