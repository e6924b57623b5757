//! One pass on this machine: hands tasks to the threads, and merges their results in order.

use std::sync::{Mutex, PoisonError};

use super::Scanner;
use super::merge::{Merger, PassResult};
use super::split::Split;
use super::tasks::{Chunk, Tasks};
use super::worker::{TaskOutput, Worker};
use crate::column::Collector;
use crate::error::Result;
use crate::input::SourceOptions;
use crate::runtime::{Budget, Run, Stage, in_order, lock};
use crate::schema::Observations;

/// A stream keeps this many bytes before the next row, which tell whether a blank line precedes it.
const LOOK_BACK: u64 = 16;

/// What a pass is to read.
pub struct PassOptions {
    /// For each table, the indexes of the columns to collect.
    pub columns: Vec<Vec<usize>>,
    pub budget: Budget,
    /// No rows are collected. The pass is made only to infer the types.
    pub infer_only: bool,
    /// The caller makes no further pass if the types hold. If they are also declared, a pipe need
    /// not be spooled.
    pub is_last: bool,
    /// Only this part is read. A row must start where its range does.
    pub split: Option<Split>,
    /// Only the first rows are read, to make the first guess at the types.
    pub(super) is_sample: bool,
}

impl PassOptions {
    /// A pass that collects every column of every row.
    pub fn all_columns(scanner: &Scanner, budget: Budget) -> Self {
        let tables = scanner.schema.tables.iter();
        Self {
            columns: tables
                .map(|table| (0..table.columns.len()).collect())
                .collect(),
            budget,
            infer_only: false,
            is_last: false,
            split: None,
            is_sample: false,
        }
    }
}

/// See [`Scanner::scan`].
pub fn run<C: Collector>(
    scanner: &Scanner,
    options: &PassOptions,
    new_collector: impl Fn(usize) -> C + Sync,
    mut collect: impl FnMut(usize, C::Part) -> Result<()> + Send,
) -> Result<PassResult> {
    let Budget { threads, chunk } = options.budget;
    tracing::debug!(
        threads,
        chunk_bytes = chunk,
        infer_only = options.infer_only,
        "starting a pass"
    );
    let run = Run::current();
    let stage = if options.infer_only {
        Stage::Inferring
    } else {
        Stage::Reading
    };
    run.progress().start(stage, scanner.inputs.stored_size());
    let range = options
        .split
        .as_ref()
        .and_then(|split| split.range.as_ref());
    let source_options = SourceOptions {
        is_last_read: options.is_last && scanner.reads_pipes_once(),
        start_offset: range.map_or(0, |range| range.start.saturating_sub(LOOK_BACK)),
        progress: run.progress().bytes_read.clone(),
        ..SourceOptions::default()
    };
    let pass = Pass {
        scanner,
        merger: Mutex::new(Merger::new(scanner, !options.infer_only)?),
    };
    let new_worker = || {
        let collectors = (0..scanner.schema.tables.len()).map(&new_collector);
        Worker::new(scanner, options, &source_options, collectors.collect())
    };
    in_order(
        threads,
        Tasks::new(scanner, options, &source_options),
        new_worker,
        |worker, task| pass.run_task(worker, task),
        |worker, output| pass.complete_task(worker, output, &mut collect),
    )?;
    let merger = pass
        .merger
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    Ok(merger.finish())
}

/// Observes the first rows, on this thread. Small inputs are sampled one after another.
pub fn sample(scanner: &Scanner) -> Result<Observations> {
    let mut task = Vec::new();
    let mut remaining = scanner.sizes.sample as u64;
    for (index, input) in scanner.inputs.iter().enumerate() {
        let mut chunk = Chunk::whole_input(&scanner.inputs, index);
        chunk.end = chunk.start.saturating_add(remaining);
        task.push(chunk);
        remaining = remaining.saturating_sub(input.length.unwrap_or(remaining));
        if remaining == 0 {
            break;
        }
    }
    let budget = Budget {
        threads: 1,
        chunk: scanner.sizes.sample,
    };
    let options = PassOptions {
        infer_only: true,
        is_sample: true,
        ..PassOptions::all_columns(scanner, budget)
    };
    let source_options = SourceOptions::default();
    let mut worker = Worker::new(
        scanner,
        &options,
        &source_options,
        vec![(); scanner.schema.tables.len()],
    );
    worker.start_from(&Observations::starting_from(&scanner.schema));
    let output = worker.run(task)?;
    for (input, chunk) in scanner.inputs.iter().zip(output.chunks) {
        if let Some(objection) = chunk.result.objections.into_iter().flatten().next() {
            input.objection.get_or_init(|| objection);
        }
    }
    Ok(output.observations)
}

/// What the threads of a pass share.
struct Pass<'a> {
    scanner: &'a Scanner,
    merger: Mutex<Merger<'a>>,
}

impl Pass<'_> {
    fn run_task<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        task: Vec<Chunk>,
    ) -> Result<TaskOutput<C::Part>> {
        worker.start_from(lock(&self.merger).observations());
        worker.run(task)
    }

    /// Verifies and merges the oldest task's output, and reads whatever that task left unread.
    fn complete_task<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        output: TaskOutput<C::Part>,
        collect: &mut impl FnMut(usize, C::Part) -> Result<()>,
    ) -> Result<()> {
        let Some(mut output) = self.verify(worker, output)? else {
            return Ok(());
        };
        loop {
            let unread = std::mem::take(&mut output.unread);
            for (table, part) in self.merge(output)?.into_iter().enumerate() {
                collect(table, part)?;
            }
            if unread.is_empty() {
                return Ok(());
            }
            output = self.run_task(worker, unread)?;
        }
    }

    /// Returns `output` if its guesses hold, and otherwise that of running its task again. `None`
    /// if an earlier row runs past the task's end, which leaves it no rows.
    fn verify<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        output: TaskOutput<C::Part>,
    ) -> Result<Option<TaskOutput<C::Part>>> {
        // Only a task's first chunk can be a part of an input, and so rest on a guess.
        let chunk = &output.task[0];
        let result = &output.chunks[0].result;
        let input = &self.scanner.inputs[chunk.input];
        let start = lock(&self.merger)
            .next_row_start(chunk.input)
            .unwrap_or(chunk.start);
        if start >= chunk.end {
            return Ok(None);
        }
        if result.guesses_hold(input, Some(start), output.observations.schema_changed) {
            return Ok(Some(output));
        }
        tracing::debug!(
            file = input.source.name,
            start,
            guessed_start = result.start,
            "a chunk is read again, now that the rows before it are known"
        );
        let mut task = output.task;
        task[0].start = start;
        task[0].start_is_exact = true;
        self.run_task(worker, task).map(Some)
    }

    /// Merges a verified output. Returns its part of each table, or none once the types have
    /// changed.
    fn merge<P>(&self, output: TaskOutput<P>) -> Result<Vec<P>> {
        let mut merger = lock(&self.merger);
        for (chunk, read) in output.task.iter().zip(output.chunks) {
            let end = read.result.end;
            merger.add_chunk(chunk.input, read.result, read.rejects.into_iter().map(Ok))?;
            if let (Some(text), Some(end)) = (&chunk.text, end) {
                text.release(end.saturating_sub(LOOK_BACK));
            }
        }
        merger.add_observations(&output.observations);
        if merger.observations().schema_changed {
            return Ok(Vec::new());
        }
        Ok(output.parts)
    }
}
