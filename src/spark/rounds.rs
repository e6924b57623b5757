//! One pass over the splits, in as many rounds of Spark tasks as it takes for every guess to hold.
//!
//! Results are merged in the input's order. A split that does not start where the previous one
//! ended is run again in the next round. The first split of a round is told where it starts, so
//! every round makes progress. Rounds start small, so that bad data or a wrong type near the start
//! is found before the rest is converted.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use super::cluster::Cluster;
use super::task::{Manifest, Task, TaskFile, TaskTarget};
use crate::error::Result;
use crate::runtime::Run;
use crate::scan::{Merger, PassResult, Scanner, Split, SplitPlan};
use crate::store::Location;

const FIRST_ROUND_SIZE: usize = 256;
/// A round's tasks and results are all in memory at once, here and in Spark's driver.
const MAX_ROUND_SIZE: usize = 8192;

/// A split that has not been merged, with the result of its latest run.
struct PendingSplit<'a> {
    split: &'a Split,
    manifest: Option<Manifest>,
}

/// A split that the next round runs.
struct ScheduledSplit {
    /// Its place in the queue of pending splits.
    index: usize,
    /// Where its first row starts, if the previous split has told.
    start: Option<u64>,
}

/// One pass on a cluster.
pub struct ClusterPass<'a> {
    scanner: &'a Scanner,
    plan: &'a SplitPlan,
    scratch_dir: &'a Location,
    target: &'a TaskTarget,
    pending: VecDeque<PendingSplit<'a>>,
    merger: Merger<'a>,
    /// The files of the merged splits, in order.
    files: Vec<TaskFile>,
}

impl<'a> ClusterPass<'a> {
    /// A pass whose tasks write their files into `scratch_dir`.
    pub fn new(
        scanner: &'a Scanner,
        plan: &'a SplitPlan,
        scratch_dir: &'a Location,
        target: &'a TaskTarget,
    ) -> Result<Self> {
        let pending = plan.splits.iter().map(|split| PendingSplit {
            split,
            manifest: None,
        });
        Ok(Self {
            scanner,
            plan,
            scratch_dir,
            target,
            pending: pending.collect(),
            merger: Merger::new(scanner, true)?,
            files: Vec::new(),
        })
    }

    /// Returns what the pass found, and its files in order. They are complete only if the types
    /// held.
    pub fn run(mut self, cluster: &mut Cluster) -> Result<(PassResult, Vec<TaskFile>)> {
        let mut round_size = FIRST_ROUND_SIZE;
        while !self.pending.is_empty() {
            self.run_round(round_size, cluster)?;
            self.merge_accepted()?;
            round_size = (round_size * 4).min(MAX_ROUND_SIZE);
        }
        Ok((self.merger.finish(), self.files))
    }

    fn run_round(&mut self, round_size: usize, cluster: &mut Cluster) -> Result<()> {
        let scheduled = self.schedule(round_size);
        tracing::debug!(
            tasks = scheduled.len(),
            unmerged = self.pending.len(),
            "starting a round of splits"
        );
        let merged = self.plan.splits.len() - self.pending.len();
        let mut tasks = Vec::new();
        for &ScheduledSplit { index, start } in &scheduled {
            let split = self.pending[index].split;
            let task = self
                .plan
                .task(self.scanner, split, start, self.merger.observations())?;
            tasks.push(Task::Convert(
                Box::new(task),
                self.target.for_task(merged + index),
            ));
        }
        let split_count = self.plan.splits.len() as u64;
        let bytes_per_split = self.scanner.inputs.stored_size().unwrap_or(0) / split_count;
        let run = Run::current();
        let show_progress = |finished| {
            let bytes = bytes_per_split * (merged as u64 + finished);
            run.progress().bytes_read.fetch_max(bytes, Relaxed);
        };
        let manifests = cluster.run(self.scratch_dir, tasks, &show_progress)?;
        for (scheduled, manifest) in scheduled.iter().zip(manifests) {
            self.pending[scheduled.index].manifest = Some(manifest);
        }
        Ok(())
    }

    /// Those of the first `round_size` pending splits that have no result which may yet be
    /// accepted.
    fn schedule(&self, round_size: usize) -> Vec<ScheduledSplit> {
        let mut scheduled = Vec::new();
        let mut previous_end = self
            .merger
            .next_row_start(self.pending[0].split.inputs.start);
        for (index, PendingSplit { split, manifest }) in
            self.pending.iter().take(round_size).enumerate()
        {
            let start = previous_end.filter(|_| split.continues_input(&self.scanner.inputs));
            if split.ends_before(start) {
                continue;
            }
            match manifest {
                Some(manifest)
                    if index > 0 && split.accepts(&manifest.result, self.scanner, start) =>
                {
                    previous_end = manifest.result.end();
                }
                _ => {
                    scheduled.push(ScheduledSplit { index, start });
                    previous_end = None;
                }
            }
        }
        scheduled
    }

    /// Merges splits from the front of the queue, up to the first that has to run again.
    fn merge_accepted(&mut self) -> Result<()> {
        // The first split was run with all that is known, so its result needs no check.
        let mut is_first = true;
        while let Some(PendingSplit { split, manifest }) = self.pending.front_mut() {
            let start = self.merger.next_row_start(split.inputs.start);
            if !split.ends_before(start) {
                let is_accepted = |manifest: &mut Manifest| {
                    is_first || split.accepts(&manifest.result, self.scanner, start)
                };
                let Some(manifest) = manifest.take_if(is_accepted) else {
                    break;
                };
                split.merge(manifest.result, manifest.rejects.as_ref(), &mut self.merger)?;
                self.files.extend(manifest.files);
            }
            is_first = false;
            self.pending.pop_front();
        }
        Ok(())
    }
}
