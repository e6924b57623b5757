//! Sorts rows into a bucket for each partition, in bounded memory and with one file open.
//!
//! A thread packs a few megabytes of rows, orders them by partition, and writes them to the spill
//! file, where the rows of each partition make one or more [`Segment`]s. A bucket is just a list of
//! segments. A chunk's segments are added to those lists in the input's order, so within a
//! partition the rows keep that order.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::Ordering;

use super::context::WriteContext;
use super::partition::{Partitioner, check_partition_count};
use super::row_format::RowFormat;
use super::spill::{Segment, SegmentList, SpillFile};
use crate::column::{Batch, Collector};
use crate::error::Result;
use crate::runtime::{KB, Resources, lock};

/// A segment takes no more rows once it has this size. It is read back whole, and should stay in
/// cache while it is unpacked.
const MAX_SEGMENT_BYTES: usize = 128 * KB;
/// Sorted rows are gathered into writes of about this size.
const WRITE_BYTES: usize = 512 * KB;
/// What a buffered row takes besides its bytes: its end, its partition, and its place in the order.
const ROW_OVERHEAD_BYTES: usize = 16;

/// All rows of a table that have been spilled so far.
pub struct Buckets {
    pub spill: SpillFile,
    /// Each partition's segments, by its folder. A table without partitions has the one folder
    /// `""`.
    pub by_folder: Mutex<BTreeMap<String, SegmentList>>,
}

/// Where the rows of one chunk lie in the spill file.
pub struct SpilledRows {
    /// The folder of each partition, indexed by the numbers in `segments`.
    folders: Vec<String>,
    has_empty_partition_value: bool,
    /// Sorted by partition, and within each in the order of the rows.
    segments: Vec<PartitionSegment>,
}

struct PartitionSegment {
    partition: u32,
    segment: Segment,
}

impl Buckets {
    /// Creates the spill file.
    pub fn new(resources: &Resources) -> Result<Self> {
        Ok(Self {
            spill: SpillFile::new(resources)?,
            by_folder: Mutex::default(),
        })
    }

    /// Adds a chunk's segments to their buckets. Fails if that makes too many partitions.
    pub fn append(&self, mut rows: SpilledRows, context: &WriteContext<'_>) -> Result<()> {
        let destination = context.destination;
        if rows.has_empty_partition_value {
            destination
                .has_empty_partition_value
                .store(true, Ordering::Relaxed);
        }
        let mut buckets = lock(&self.by_folder);
        for segments in rows
            .segments
            .chunk_by(|one, next| one.partition == next.partition)
        {
            let folder = std::mem::take(&mut rows.folders[segments[0].partition as usize]);
            let bucket = buckets.entry(folder).or_default();
            for PartitionSegment { segment, .. } in segments {
                bucket.push(*segment, &self.spill)?;
            }
        }
        let max_partitions = destination.options.max_partitions();
        check_partition_count(
            buckets.len(),
            max_partitions,
            &context.partition_columns.fields,
        )
    }
}

/// One thread's [`Collector`] that buffers rows, and spills them sorted by partition.
pub struct BucketSorter<'a> {
    context: &'a WriteContext<'a>,
    spill: &'a SpillFile,
    format: RowFormat,
    partitioner: Partitioner<'a>,
    /// The buffered rows, one after another.
    packed: Vec<u8>,
    /// Where each buffered row ends in `packed`.
    row_ends: Vec<usize>,
    /// The partition of each buffered row.
    row_partitions: Vec<u32>,
    /// The buffered rows' indices, sorted by partition.
    sorted_rows: Vec<u32>,
    write_buffer: Vec<u8>,
    /// What has been spilled of the current chunk.
    segments: Vec<PartitionSegment>,
}

impl<'a> BucketSorter<'a> {
    pub(super) fn new(context: &'a WriteContext<'a>, spill: &'a SpillFile) -> Self {
        let max_partitions = context.destination.options.max_partitions();
        Self {
            context,
            spill,
            format: RowFormat::new(&context.stored.fields),
            partitioner: Partitioner::new(&context.partition_columns, max_partitions),
            packed: Vec::new(),
            row_ends: Vec::new(),
            row_partitions: Vec::new(),
            sorted_rows: Vec::new(),
            write_buffer: Vec::new(),
            segments: Vec::new(),
        }
    }

    /// Fills `sorted_rows` by a counting sort, which is stable.
    fn sort_by_partition(&mut self) {
        let mut next_positions = vec![0; self.partitioner.folders.len() + 1];
        for &partition in &self.row_partitions {
            next_positions[partition as usize + 1] += 1;
        }
        for partition in 1..next_positions.len() {
            next_positions[partition] += next_positions[partition - 1];
        }
        self.sorted_rows.resize(self.row_partitions.len(), 0);
        for (row, &partition) in self.row_partitions.iter().enumerate() {
            self.sorted_rows[next_positions[partition as usize]] = row as u32;
            next_positions[partition as usize] += 1;
        }
    }

    /// Writes all buffered rows to the spill file, sorted by partition.
    fn spill_rows(&mut self) -> Result<()> {
        self.sort_by_partition();
        // The segments from this one on are still in `write_buffer`, and have offsets into that.
        let mut first_unwritten = self.segments.len();
        for (position, &row) in self.sorted_rows.iter().enumerate() {
            let row = row as usize;
            let partition = self.row_partitions[row];
            let row_start = row.checked_sub(1).map_or(0, |before| self.row_ends[before]);
            let bytes = &self.packed[row_start..self.row_ends[row]];
            match self.segments[first_unwritten..].last_mut() {
                Some(last)
                    if last.partition == partition
                        && (last.segment.bytes as usize) < MAX_SEGMENT_BYTES =>
                {
                    last.segment.bytes += bytes.len() as u32;
                    last.segment.rows += 1;
                }
                _ => {
                    let segment = Segment {
                        offset: self.write_buffer.len() as u64,
                        bytes: bytes.len() as u32,
                        rows: 1,
                    };
                    self.segments.push(PartitionSegment { partition, segment });
                }
            }
            self.write_buffer.extend_from_slice(bytes);
            if self.write_buffer.len() >= WRITE_BYTES || position + 1 == self.sorted_rows.len() {
                let file_offset = self.spill.append(&self.write_buffer)?;
                for written in &mut self.segments[first_unwritten..] {
                    written.segment.offset += file_offset;
                }
                first_unwritten = self.segments.len();
                self.write_buffer.clear();
            }
        }
        self.packed.clear();
        self.row_ends.clear();
        self.row_partitions.clear();
        Ok(())
    }
}

impl Collector for BucketSorter<'_> {
    type Part = SpilledRows;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        if let Err(error) = self.partitioner.assign(batch, &mut self.row_partitions) {
            // The collector may still be finished, so it must not hold half a batch.
            self.row_partitions.truncate(self.row_ends.len());
            return Err(error);
        }
        let indices = self.context.stored.indices.iter();
        let columns = indices.map(|&index| &batch.columns[index]);
        self.format
            .pack(batch, columns, &mut self.packed, &mut self.row_ends);
        let buffered_bytes = self.packed.len() + ROW_OVERHEAD_BYTES * self.row_ends.len();
        if buffered_bytes >= self.context.budget.chunk {
            self.spill_rows()?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<SpilledRows> {
        self.spill_rows()?;
        self.segments.sort_by_key(|segment| segment.partition);
        let rows = SpilledRows {
            folders: std::mem::take(&mut self.partitioner.folders),
            has_empty_partition_value: self.partitioner.has_empty_value,
            segments: std::mem::take(&mut self.segments),
        };
        self.partitioner.clear();
        Ok(rows)
    }
}
