//! Reads buckets back, and writes them as files and row groups of the sizes asked for.
//!
//! Row groups are encoded in parallel whether they belong to one large file or to many small
//! ones. A file of one row group is written by the thread that encoded it.

use std::ops::Range;
use std::sync::Arc;

use super::RowGroupSize;
use super::bucket::{Buckets, row_format};
use super::rows::RowFormat;
use super::spill::{Segment, Segments, Spill};
use super::writer::{OpenFile, Plan, WriteTotals};
use crate::column::{Arena, Batch, Collector, Column};
use crate::encode::{RowGroup, RowGroupEncoder};
use crate::error::Result;
use crate::runtime::{KB, in_order, lock};

/// Segments are read together until they make a batch of this size.
const BATCH: usize = 128 * KB;
/// Small files are handed out this many bytes at a time, so that threads seldom wait for their turn.
const SMALLEST_TASK: u64 = 1 << 20;

/// One row group to be.
struct Group<'a> {
    folder: &'a str,
    file: usize,
    /// It is the only one in its file.
    alone: bool,
    /// The bucket's segments, each with the number of its first row.
    segments: Arc<[(u64, Segment)]>,
    rows: Range<u64>,
    bytes: u64,
}

enum Made<'a> {
    File(WriteTotals),
    Group(&'a str, usize, RowGroup),
}

/// `rows` in `count` pieces that differ by one row at most.
fn evenly(rows: Range<u64>, count: u64) -> impl Iterator<Item = Range<u64>> + Clone {
    let border = move |at: u64| {
        rows.start + (u128::from(rows.end - rows.start) * u128::from(at) / u128::from(count)) as u64
    };
    (0..count).map(move |at| border(at)..border(at + 1))
}

fn groups<'a>(
    plan: &Plan<'_>,
    folder: &'a str,
    bucket: &Segments,
    spill: &Spill,
) -> Result<Vec<Group<'a>>> {
    let options = &plan.destination.options;
    let mut first = 0;
    let numbered = |segment: Segment| {
        first += u64::from(segment.rows);
        (first - u64::from(segment.rows), segment)
    };
    let segments: Arc<[_]> = bucket.load(spill)?.into_iter().map(numbered).collect();
    let row_size = bucket.bytes.div_ceil(bucket.rows);
    let most_bytes = match options.row_group_size {
        Some(RowGroupSize::Bytes(size)) => size.0,
        Some(RowGroupSize::Rows(_)) => u64::MAX,
        None => plan.budget.chunk as u64,
    };
    // Files end between row groups, so those must be a good deal smaller.
    let most_rows = (most_bytes.min(options.max_file_size.map_or(u64::MAX, |size| size.0 / 2))
        / row_size)
        .max(1);
    let mut groups = Vec::new();
    for (file, rows) in evenly(
        0..bucket.rows,
        bucket.rows.min(options.files.unwrap_or(1) as u64),
    )
    .enumerate()
    {
        let pieces: Vec<_> = match options.row_group_size {
            Some(RowGroupSize::Rows(size)) if size <= most_rows => rows
                .clone()
                .step_by(size as usize)
                .map(|start| start..rows.end.min(start + size))
                .collect(),
            _ => evenly(rows.clone(), (rows.end - rows.start).div_ceil(most_rows)).collect(),
        };
        let alone = pieces.len() == 1;
        groups.extend(pieces.into_iter().map(|rows| Group {
            folder,
            file,
            alone,
            segments: segments.clone(),
            bytes: (rows.end - rows.start) * row_size,
            rows,
        }));
    }
    Ok(groups)
}

struct Worker {
    format: RowFormat,
    encoder: RowGroupEncoder,
    packed: Arena,
    starts: Vec<usize>,
    columns: Vec<Column>,
}

impl Worker {
    fn encode(&mut self, group: &Group<'_>, spill: &Spill) -> Result<RowGroup> {
        let from = group
            .segments
            .partition_point(|(first, _)| *first <= group.rows.start)
            - 1;
        let to = group
            .segments
            .partition_point(|(first, _)| *first < group.rows.end);
        for (at, &(first, segment)) in group.segments[..to].iter().enumerate().skip(from) {
            let base = self.packed.len();
            let bytes = self.packed.grow(segment.bytes as usize);
            spill.read(segment.offset, bytes)?;
            let wanted = self
                .format
                .starts(bytes)
                .take((group.rows.end - first) as usize);
            self.starts.extend(
                wanted
                    .skip(group.rows.start.saturating_sub(first) as usize)
                    .map(|start| base + start),
            );
            if self.packed.len() >= BATCH || at + 1 == to {
                self.format
                    .unpack(&self.packed, &self.starts, &mut self.columns);
                self.encoder.push(Batch {
                    rows: self.starts.len(),
                    columns: &self.columns,
                    text: &self.packed,
                })?;
                self.packed.truncate(0);
                self.starts.clear();
            }
        }
        self.encoder.finish()
    }
}

/// Joins row groups into files, in order.
struct Joiner<'a> {
    plan: &'a Plan<'a>,
    /// With its folder, the number that it was planned under, and the number in its name.
    open: Option<(OpenFile, &'a str, usize, usize)>,
    written: WriteTotals,
}

impl<'a> Joiner<'a> {
    fn append(&mut self, folder: &'a str, planned: usize, group: RowGroup) -> Result<()> {
        let mut number = planned;
        if let Some((file, _, _, current)) = self
            .open
            .as_mut()
            .filter(|open| (open.1, open.2) == (folder, planned))
        {
            if self
                .plan
                .destination
                .options
                .max_file_size
                .is_none_or(|most| file.writer.size_with(&group) <= most.0)
            {
                return file.append(group);
            }
            number = *current + 1;
        }
        self.close()?;
        self.open
            .insert((self.plan.create(folder, number)?, folder, planned, number))
            .0
            .append(group)
    }

    fn close(&mut self) -> Result<()> {
        self.open.take().map_or(Ok(()), |(file, ..)| {
            file.finish().map(|written| self.written += written)
        })
    }
}

pub(super) fn write(plan: &Plan<'_>, buckets: &Buckets) -> Result<WriteTotals> {
    let (by_folder, spill) = (&*lock(&buckets.by_folder), &buckets.spill);
    if by_folder.is_empty() {
        // A table with no rows still has a schema; but a file outside any partition would spoil a dataset.
        return if plan.keys.is_empty() {
            plan.create("", 0)?.finish()
        } else {
            Ok(WriteTotals::default())
        };
    }
    let mut all =
        by_folder.iter().flat_map(
            |(folder, bucket)| match groups(plan, folder, bucket, spill) {
                Ok(groups) => groups.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            },
        );
    let tasks = std::iter::from_fn(|| {
        let (mut task, mut bytes) = (Vec::new(), 0);
        while bytes < SMALLEST_TASK && task.len() < 32 {
            let Some(group) = all.next() else { break };
            bytes += group.as_ref().map_or(0, |group| group.bytes);
            task.push(group);
        }
        (!task.is_empty()).then(|| task.into_iter().collect::<Result<Vec<_>>>())
    });
    let worker = || Worker {
        format: row_format(plan),
        encoder: plan.encoder(),
        packed: Arena::default(),
        starts: Vec::new(),
        columns: vec![Column::default(); plan.stored.len()],
    };
    let mut joiner = Joiner {
        plan,
        open: None,
        written: WriteTotals::default(),
    };
    in_order(
        plan.budget.threads,
        tasks,
        worker,
        |worker, task| {
            let mut made = Vec::new();
            for group in task {
                let encoded = worker.encode(&group, spill)?;
                made.push(if group.alone {
                    let mut file = plan.create(group.folder, group.file)?;
                    file.append(encoded)?;
                    Made::File(file.finish()?)
                } else {
                    Made::Group(group.folder, group.file, encoded)
                });
            }
            Ok(made)
        },
        |_, made| {
            for made in made {
                match made {
                    Made::File(written) => joiner.written += written,
                    Made::Group(folder, file, group) => joiner.append(folder, file, group)?,
                }
            }
            Ok(())
        },
    )?;
    joiner.close().map(|()| joiner.written)
}
