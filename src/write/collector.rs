//! One thread's share in writing a table: sends each row to its partition's row group, or to the
//! spill file.

use super::bucket::{BucketSorter, Buckets};
use super::context::WriteContext;
use super::part::{Parking, StreamedRowGroup, TablePart};
use super::partition::{Partitioner, RowOrder};
use super::routes::Routes;
use crate::column::{Batch, Collector, PhysicalType, RowSelector};
use crate::encode::RowGroupEncoder;
use crate::error::Result;

/// Each partition has a fixed cost for each batch, so a block is as large for this many of them.
const PARTITIONS_PER_BLOCK: usize = 4;
/// The route of all spilled partitions. Route `n + 1` leads to the encoder's output `n`.
const SPILL_ROUTE: u32 = 0;

/// One thread's [`Collector`] for a table.
pub struct PartCollector<'a> {
    context: &'a WriteContext<'a>,
    routes: &'a Routes,
    partitioner: Partitioner<'a>,
    /// The route of each partition that this chunk has met.
    partition_routes: Vec<u32>,
    streams: Streams,
    sorter: BucketSorter<'a>,
    parking: Parking<'a>,
    /// Buffers for dividing a batch.
    selector: RowSelector,
    row_partitions: Vec<u32>,
    row_routes: Vec<u32>,
    row_bytes: Vec<u64>,
    order: RowOrder,
}

/// The open row groups of the streamed partitions.
struct Streams {
    encoder: RowGroupEncoder,
    /// For each of the encoder's outputs, its partition.
    partitions: Vec<usize>,
    /// For each, about how large the values in its open row group are.
    open_bytes: Vec<u64>,
    max_bytes: u64,
}

impl<'a> PartCollector<'a> {
    pub(super) fn new(
        context: &'a WriteContext<'a>,
        routes: &'a Routes,
        buckets: &'a Buckets,
    ) -> Self {
        let max_partitions = context.destination.options.max_partitions();
        let projection = context.stored.indices.clone();
        Self {
            context,
            routes,
            partitioner: Partitioner::new(&context.partition_columns, max_partitions),
            partition_routes: Vec::new(),
            streams: Streams {
                encoder: context.new_encoder().with_projection(projection),
                partitions: Vec::new(),
                open_bytes: Vec::new(),
                max_bytes: context.max_row_group_bytes(),
            },
            sorter: BucketSorter::new(context, buckets),
            parking: Parking::new(&context.destination.resources),
            selector: RowSelector::new(context.stored.physical_types().collect()),
            row_partitions: Vec::new(),
            row_routes: Vec::new(),
            row_bytes: Vec::new(),
            order: RowOrder::default(),
        }
    }

    fn route_new_partitions(&mut self) {
        let folders = &self.partitioner.folders;
        for (partition, folder) in folders.iter().enumerate().skip(self.partition_routes.len()) {
            let mut route = SPILL_ROUTE;
            if self.routes.is_streamed(folder, folders.len()) {
                self.streams.partitions.push(partition);
                self.streams.open_bytes.push(0);
                route = self.streams.partitions.len() as u32;
            }
            self.partition_routes.push(route);
        }
        if !self.streams.partitions.is_empty() {
            self.streams
                .encoder
                .add_outputs(self.streams.partitions.len());
        }
    }

    /// Fills `row_bytes` with the size of each row's stored values, if row groups have a limit.
    fn measure_rows(&mut self, batch: Batch<'_>) {
        self.row_bytes.clear();
        if self.context.destination.options.max_file_size.is_none() {
            return;
        }
        let columns = || self.context.stored.physical_types();
        let fixed_bytes: usize = columns().map(|(_, it)| it.width()).sum();
        self.row_bytes.resize(batch.rows, fixed_bytes as u64);
        for (index, _) in columns().filter(|&(_, it)| it == PhysicalType::ByteArray) {
            let column = &batch.columns[index];
            for (row, span) in column.rows_with_values().zip(&column.spans) {
                self.row_bytes[row] += span.len() as u64;
            }
        }
    }

    /// Sends the rows of `batch` along their several routes, or into several row groups.
    fn divide(&mut self, batch: Batch<'_>) -> Result<()> {
        let route_of = |&partition: &u32| self.partition_routes[partition as usize];
        self.row_routes.clear();
        self.row_routes
            .extend(self.row_partitions.iter().map(route_of));
        self.order
            .sort(&self.row_routes, self.streams.partitions.len() + 1);
        self.selector.prepare(batch);

        let spilled = self.order.rows_of(SPILL_ROUTE as usize);
        if !spilled.is_empty() {
            let partitions = spilled.iter().map(|&row| self.row_partitions[row as usize]);
            self.sorter
                .push(self.selector.select(batch, spilled), partitions)?;
        }
        for output in 0..self.streams.partitions.len() {
            let mut rows = self.order.rows_of(output + 1);
            while !rows.is_empty() {
                let count = self.streams.make_room(output, rows, &self.row_bytes)?;
                let (first, rest) = rows.split_at(count);
                self.streams
                    .encoder
                    .push_to(output, self.selector.select(batch, first))?;
                rows = rest;
            }
        }
        Ok(())
    }
}

impl Streams {
    /// Counts `bytes` more for the row group of `output`, if it has room for them. An empty one
    /// takes any if it `may_overflow`.
    fn try_to_add(&mut self, output: usize, bytes: u64, may_overflow: bool) -> bool {
        let open_bytes = &mut self.open_bytes[output];
        let fits = *open_bytes + bytes <= self.max_bytes || may_overflow && *open_bytes == 0;
        *open_bytes += if fits { bytes } else { 0 };
        fits
    }

    /// Counts as many of `rows` as the row group of `output` has room for, and returns how many.
    /// If that is none, it ends the row group and goes on with the next.
    fn make_room(&mut self, output: usize, rows: &[u32], row_bytes: &[u64]) -> Result<usize> {
        if row_bytes.is_empty() {
            return Ok(rows.len());
        }
        loop {
            let fits = |&&row: &&u32| self.try_to_add(output, row_bytes[row as usize], true);
            let count = rows.iter().take_while(fits).count();
            if count > 0 {
                return Ok(count);
            }
            self.encoder.end_row_group(output)?;
            self.open_bytes[output] = 0;
        }
    }
}

impl Collector for PartCollector<'_> {
    type Part = TablePart;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        if batch.rows == 0 {
            return Ok(());
        }
        self.partitioner.assign(batch, &mut self.row_partitions)?;
        self.route_new_partitions();
        if self.streams.partitions.is_empty() {
            return self.sorter.push(batch, self.row_partitions.iter().copied());
        }
        self.measure_rows(batch);
        // Without partitions, or with sorted ones, a batch goes on as it is.
        let first = self.row_partitions[0];
        let differences = self
            .row_partitions
            .iter()
            .fold(0, |all, it| all | (it ^ first));
        let route = self.partition_routes[first as usize] as usize;
        if let (0, Some(output)) = (differences, route.checked_sub(1))
            && self
                .streams
                .try_to_add(output, self.row_bytes.iter().sum(), false)
        {
            return self.streams.encoder.push_to(output, batch);
        }
        self.divide(batch)
    }

    fn block_scale(&self) -> usize {
        self.streams.partitions.len().div_ceil(PARTITIONS_PER_BLOCK)
    }

    fn is_full(&self) -> bool {
        self.streams.encoder.is_full()
    }

    fn finish(&mut self) -> Result<TablePart> {
        let mut part = TablePart {
            folders: std::mem::take(&mut self.partitioner.folders),
            has_empty_partition_value: self.partitioner.has_empty_value,
            row_groups: Vec::new(),
            segments: self.sorter.finish()?,
        };
        for (output, row_group) in self.streams.encoder.finish_all()? {
            let partition = self.streams.partitions[output];
            part.row_groups
                .push(StreamedRowGroup::new(partition, row_group));
        }
        self.partitioner.clear();
        self.partition_routes.clear();
        self.streams.partitions.clear();
        self.streams.open_bytes.clear();
        Ok(part)
    }

    fn park(&mut self, part: &mut TablePart) -> Result<()> {
        let mut row_groups = part.row_groups.iter_mut();
        row_groups.try_for_each(|row_group| self.parking.park(row_group))
    }
}
