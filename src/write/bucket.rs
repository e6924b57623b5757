//! Sorts rows into a bucket for each partition, in bounded memory.
//!
//! A thread packs a few megabytes of rows, orders them by partition, and writes them to the spill
//! file, where the rows of each partition make one or more [`Segment`]s. A bucket is just a list of
//! segments. A chunk's segments are added to those lists in the input's order, so within a
//! partition the rows keep that order.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock};

use super::context::WriteContext;
use super::partition::RowOrder;
use super::row_format::RowFormat;
use super::spill::{Segment, SegmentList, SpillFile};
use crate::column::Batch;
use crate::error::Result;
use crate::runtime::{KB, MB, Resources, lock};

/// A segment takes no more rows once it has this size. It is read back whole, and should stay in
/// cache while it is unpacked.
const MAX_SEGMENT_BYTES: usize = 128 * KB;
/// Sorted rows are gathered into writes of about this size.
const WRITE_BYTES: usize = MB;
/// What a buffered row takes besides its bytes: its end, its partition, and its place in the order.
const ROW_OVERHEAD_BYTES: usize = 16;
/// After a segment that compression has hardly shrunk, so many are stored without a try.
const UNTRIED_SEGMENTS: usize = 15;

/// All rows of a table that have been spilled so far.
pub struct Buckets {
    /// It is created with the first row, so a table that is streamed needs no temporary folder.
    spill: OnceLock<Result<SpillFile>>,
    resources: Resources,
    /// Each partition's segments, by its folder. A table without partitions has the one folder
    /// `""`.
    pub by_folder: Mutex<BTreeMap<String, SegmentList>>,
}

/// A segment, and the number that its partition has in its chunk.
pub struct PartitionSegment {
    partition: usize,
    segment: Segment,
}

impl Buckets {
    pub fn new(resources: &Resources) -> Self {
        Self {
            spill: OnceLock::new(),
            resources: resources.clone(),
            by_folder: Mutex::default(),
        }
    }

    pub fn spill(&self) -> Result<&SpillFile> {
        let spill = self.spill.get_or_init(|| SpillFile::new(&self.resources));
        spill.as_ref().map_err(Clone::clone)
    }

    /// Adds a chunk's segments to their buckets. `folders` is indexed by their partitions.
    pub fn append(&self, segments: &[PartitionSegment], folders: &[String]) -> Result<()> {
        let mut buckets = lock(&self.by_folder);
        for segments in segments.chunk_by(|one, next| one.partition == next.partition) {
            let folder = &folders[segments[0].partition];
            let bucket = buckets.entry(folder.clone()).or_default();
            for PartitionSegment { segment, .. } in segments {
                bucket.push(*segment, self.spill()?)?;
            }
        }
        Ok(())
    }
}

/// One thread's buffer of rows, which it spills sorted by partition.
pub struct BucketSorter<'a> {
    context: &'a WriteContext<'a>,
    format: RowFormat,
    /// The buffered rows, one after another.
    packed: Vec<u8>,
    /// Where each buffered row ends in `packed`.
    row_ends: Vec<usize>,
    /// The partition of each buffered row.
    row_partitions: Vec<u32>,
    order: RowOrder,
    writer: SegmentWriter<'a>,
}

impl<'a> BucketSorter<'a> {
    pub fn new(context: &'a WriteContext<'a>, buckets: &'a Buckets) -> Self {
        Self {
            context,
            format: RowFormat::new(&context.stored.fields),
            packed: Vec::new(),
            row_ends: Vec::new(),
            row_partitions: Vec::new(),
            order: RowOrder::default(),
            writer: SegmentWriter::new(buckets),
        }
    }

    /// Adds the rows of `batch`, which belong to these `partitions`.
    pub fn push(&mut self, batch: Batch<'_>, partitions: impl Iterator<Item = u32>) -> Result<()> {
        self.row_partitions.extend(partitions);
        let indices = self.context.stored.indices.iter();
        let columns = indices.map(|&index| &batch.columns[index]);
        self.format
            .pack(batch, columns, &mut self.packed, &mut self.row_ends);
        let buffered_bytes = self.packed.len() + ROW_OVERHEAD_BYTES * self.row_ends.len();
        if buffered_bytes >= self.context.spill_chunk() {
            self.spill_rows()?;
        }
        Ok(())
    }

    /// Spills the rest of the chunk, and returns all its segments, sorted by partition.
    pub fn finish(&mut self) -> Result<Vec<PartitionSegment>> {
        self.spill_rows()?;
        let mut segments = std::mem::take(&mut self.writer.written);
        segments.sort_by_key(|segment| segment.partition);
        Ok(segments)
    }

    /// Writes all buffered rows to the spill file, sorted by partition.
    fn spill_rows(&mut self) -> Result<()> {
        let Some(&last_partition) = self.row_partitions.iter().max() else {
            return Ok(());
        };
        self.order
            .sort(&self.row_partitions, last_partition as usize + 1);
        for partition in 0..=last_partition as usize {
            for &row in self.order.rows_of(partition) {
                let row = row as usize;
                let start = row.checked_sub(1).map_or(0, |before| self.row_ends[before]);
                self.writer
                    .push_row(partition, &self.packed[start..self.row_ends[row]])?;
            }
            self.writer.end_segment(partition)?;
        }
        self.packed.clear();
        self.row_ends.clear();
        self.row_partitions.clear();
        self.writer.flush()
    }
}

/// Joins rows into segments, compresses those, and writes several at once.
struct SegmentWriter<'a> {
    buckets: &'a Buckets,
    /// The segments that are not written yet, as they are stored, and then the open one's rows.
    buffer: Vec<u8>,
    /// Their offsets count from the start of `buffer`.
    unwritten: Vec<PartitionSegment>,
    open_start: usize,
    open_rows: u32,
    compressed: Vec<u8>,
    /// How many segments are still to be stored without a try at compression.
    untried: usize,
    written: Vec<PartitionSegment>,
}

impl<'a> SegmentWriter<'a> {
    fn new(buckets: &'a Buckets) -> Self {
        Self {
            buckets,
            buffer: Vec::new(),
            unwritten: Vec::new(),
            open_start: 0,
            open_rows: 0,
            compressed: Vec::new(),
            untried: 0,
            written: Vec::new(),
        }
    }

    #[inline]
    fn push_row(&mut self, partition: usize, row: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(row);
        self.open_rows += 1;
        if self.buffer.len() - self.open_start >= MAX_SEGMENT_BYTES {
            self.end_segment(partition)?;
        }
        Ok(())
    }

    fn end_segment(&mut self, partition: usize) -> Result<()> {
        if self.open_rows == 0 {
            return Ok(());
        }
        let bytes = self.buffer.len() - self.open_start;
        match self.untried.checked_sub(1) {
            Some(untried) => self.untried = untried,
            None => self.try_to_compress(),
        }
        let segment = Segment {
            offset: self.open_start as u64,
            stored_bytes: (self.buffer.len() - self.open_start) as u32,
            bytes: bytes as u32,
            rows: std::mem::take(&mut self.open_rows),
        };
        self.unwritten.push(PartitionSegment { partition, segment });
        self.open_start = self.buffer.len();
        if self.buffer.len() >= WRITE_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    /// Compresses the open segment, if that saves a quarter. Rows of floats seldom shrink so much.
    fn try_to_compress(&mut self) {
        let rows = &self.buffer[self.open_start..];
        let max_len = lz4_flex::block::get_maximum_output_size(rows.len());
        self.compressed
            .resize(max_len.max(self.compressed.len()), 0);
        match lz4_flex::block::compress_into(rows, &mut self.compressed) {
            Ok(len) if 4 * len < 3 * rows.len() => {
                self.buffer.truncate(self.open_start);
                self.buffer.extend_from_slice(&self.compressed[..len]);
            }
            _ => self.untried = UNTRIED_SEGMENTS,
        }
    }

    /// No segment may be open.
    fn flush(&mut self) -> Result<()> {
        let offset = self.buckets.spill()?.append(&self.buffer)?;
        for written in &mut self.unwritten {
            written.segment.offset += offset;
        }
        self.written.append(&mut self.unwritten);
        self.buffer.clear();
        self.open_start = 0;
        Ok(())
    }
}
