//! Sorts rows into a bucket for each partition, in bounded memory and with one file open.
//!
//! A thread gathers a few megabytes of packed rows, orders them by partition, and spills them.
//! Its segments join their buckets only in the input's order, so rows keep theirs.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::Ordering;

use super::partition::{Partitions, too_many};
use super::rows::RowFormat;
use super::spill::{Segment, Segments, Spill};
use super::writer::Plan;
use crate::column::{Batch, Collector, Repr};
use crate::error::Result;
use crate::runtime::{KB, Resources, lock};

/// A segment is read back whole, and should stay in cache while it is unpacked.
const LONGEST_SEGMENT: usize = 128 * KB;
const WRITE: usize = 512 * KB;

pub struct Buckets {
    pub spill: Spill,
    pub by_folder: Mutex<BTreeMap<String, Segments>>,
}

/// What one task spilled.
#[derive(Default)]
pub struct Run {
    folders: Vec<String>,
    emptied: bool,
    segments: Vec<(u32, Segment)>,
}

impl Buckets {
    pub fn new(resources: &Resources) -> Result<Self> {
        Ok(Self {
            spill: Spill::new(resources)?,
            by_folder: Mutex::default(),
        })
    }

    pub fn append(&self, mut run: Run, plan: &Plan<'_>) -> Result<()> {
        plan.destination
            .emptied
            .fetch_or(run.emptied, Ordering::Relaxed);
        let mut buckets = lock(&self.by_folder);
        for segments in run.segments.chunk_by(|one, other| one.0 == other.0) {
            let bucket = buckets
                .entry(std::mem::take(&mut run.folders[segments[0].0 as usize]))
                .or_default();
            segments
                .iter()
                .try_for_each(|&(_, segment)| bucket.push(segment, &self.spill))?;
        }
        let most = plan.destination.options.max_partitions();
        if buckets.len() > most.max(1) {
            Err(too_many(
                plan.keys.iter().map(|(_, field)| &field.name),
                most,
            ))
        } else {
            Ok(())
        }
    }
}

pub fn row_format(plan: &Plan<'_>) -> RowFormat {
    RowFormat::new(
        &plan
            .stored
            .iter()
            .map(|(_, field)| Repr::of(field.kind))
            .collect::<Vec<_>>(),
    )
}

pub struct Bucketer<'a> {
    plan: &'a Plan<'a>,
    spill: &'a Spill,
    format: RowFormat,
    partitions: Partitions<'a>,
    packed: Vec<u8>,
    /// For each packed row.
    ends: Vec<usize>,
    numbers: Vec<u32>,
    order: Vec<u32>,
    outgoing: Vec<u8>,
    segments: Vec<(u32, Segment)>,
}

impl<'a> Bucketer<'a> {
    pub(super) fn new(plan: &'a Plan<'a>, spill: &'a Spill) -> Self {
        Self {
            plan,
            spill,
            format: row_format(plan),
            partitions: Partitions::new(&plan.keys, plan.destination.options.max_partitions()),
            packed: Vec::new(),
            ends: Vec::new(),
            numbers: Vec::new(),
            order: Vec::new(),
            outgoing: Vec::new(),
            segments: Vec::new(),
        }
    }

    /// Orders the rows by partition, by counting.
    fn sort(&mut self) {
        let mut places = vec![0; self.partitions.folders.len() + 1];
        self.numbers
            .iter()
            .for_each(|&number| places[number as usize + 1] += 1);
        (1..places.len()).for_each(|at| places[at] += places[at - 1]);
        self.order.resize(self.numbers.len(), 0);
        for (row, &number) in self.numbers.iter().enumerate() {
            self.order[places[number as usize]] = row as u32;
            places[number as usize] += 1;
        }
    }

    fn spill_rows(&mut self) -> Result<()> {
        self.sort();
        let mut unplaced = self.segments.len();
        for (at, &row) in self.order.iter().enumerate() {
            let (row, number) = (row as usize, self.numbers[row as usize]);
            let bytes = &self.packed
                [row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]];
            match self.segments[unplaced..].last_mut() {
                Some((same, open))
                    if *same == number && (open.bytes as usize) < LONGEST_SEGMENT =>
                {
                    (open.bytes, open.rows) = (open.bytes + bytes.len() as u32, open.rows + 1);
                }
                _ => {
                    let offset = self.outgoing.len() as u64;
                    self.segments.push((
                        number,
                        Segment {
                            offset,
                            bytes: bytes.len() as u32,
                            rows: 1,
                        },
                    ));
                }
            }
            self.outgoing.extend_from_slice(bytes);
            if self.outgoing.len() >= WRITE || at + 1 == self.order.len() {
                let offset = self.spill.write(&self.outgoing)?;
                self.segments[unplaced..]
                    .iter_mut()
                    .for_each(|(_, segment)| segment.offset += offset);
                unplaced = self.segments.len();
                self.outgoing.clear();
            }
        }
        self.packed.clear();
        self.ends.clear();
        self.numbers.clear();
        Ok(())
    }
}

impl Collector for Bucketer<'_> {
    type Part = Run;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        self.partitions
            .assign(batch, &mut self.numbers)
            .inspect_err(|_| self.numbers.truncate(self.ends.len()))?;
        let columns = self.plan.stored.iter().map(|(at, _)| &batch.columns[*at]);
        self.format
            .pack(batch, columns, &mut self.packed, &mut self.ends);
        // Each row also has an end, a number and a place in the order.
        let held = self.packed.len() + 16 * self.ends.len();
        if held >= self.plan.budget.chunk {
            self.spill_rows()
        } else {
            Ok(())
        }
    }

    fn finish(&mut self) -> Result<Run> {
        self.spill_rows()?;
        self.segments.sort_by_key(|(number, _)| *number);
        let run = Run {
            folders: std::mem::take(&mut self.partitions.folders),
            emptied: self.partitions.emptied,
            segments: std::mem::take(&mut self.segments),
        };
        self.partitions.clear();
        Ok(run)
    }
}
