//! One pass on this machine: hands tasks to the threads, and merges their results in order.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::Scanner;
use super::merge::{Merger, PassResult};
use super::split::Split;
use super::tasks::{Chunk, Tasks};
use super::worker::{TaskOutput, Worker};
use crate::column::Collector;
use crate::error::Result;
use crate::format::END_OF_INPUT;
use crate::input::SourceOptions;
use crate::runtime::{Budget, Run, Stage, in_order_within, lock};
use crate::schema::Observations;

/// A stream keeps this many bytes before the next row, which tell whether a blank line precedes it.
pub const LOOK_BACK: u64 = 16;
/// A whole stream keeps so many parts in memory while it waits for its turn, and parks the others.
const UNPARKED_PARTS: usize = 1;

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
    /// After a change of type, rows are still collected, with nulls in the columns that changed.
    pub keeps_other_columns: bool,
    /// A change of type within so many bytes ends the pass, since starting again costs less.
    pub(super) restart_allowance: u64,
    /// Parts can wait outside memory, so a task may make any number of them.
    pub(super) parks_parts: bool,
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
            keeps_other_columns: false,
            restart_allowance: 0,
            parks_parts: false,
            split: None,
            is_sample: false,
        }
    }

    /// A pass of [`Scanner::repeat_until_types_hold`] that writes every column to files.
    pub fn for_conversion(scanner: &Scanner, budget: Budget) -> Self {
        Self {
            is_last: true,
            restart_allowance: scanner.restart_allowance,
            parks_parts: scanner.resources.memory.is_none(),
            ..Self::all_columns(scanner, budget)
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
        threads,
        ..SourceOptions::default()
    };
    let pass = Pass {
        scanner,
        options,
        merged_bytes: AtomicU64::new(0),
        has_failed: AtomicBool::new(false),
        is_abandoned: AtomicBool::new(false),
        merger: Mutex::new(Merger::new(scanner, !options.infer_only)?),
    };
    let new_worker = || {
        let collectors = (0..scanner.schema.tables.len()).map(&new_collector);
        Worker::new(scanner, options, &source_options, collectors.collect())
    };
    let tasks = Tasks::new(scanner, options, &source_options);
    let started = Instant::now();
    let mut merging = Duration::ZERO;
    let complete = |worker: &mut Worker<'_, C>, outputs| {
        let merge_started = Instant::now();
        let completed = pass.complete_all(worker, outputs, &mut collect);
        pass.has_failed.fetch_or(completed.is_err(), Relaxed);
        merging += merge_started.elapsed();
        completed
    };
    in_order_within(
        threads,
        scanner.max_waiting_chunks(threads),
        tasks.take_while(|_| !pass.has_ended()),
        new_worker,
        |worker, task| pass.start_task(worker, task),
        complete,
    )?;
    tracing::debug!(
        seconds = started.elapsed().as_secs_f32(),
        serial_seconds = merging.as_secs_f32(),
        "the pass has ended; merging and writing take one thread at a time"
    );
    let merger = pass.merger.into_inner();
    let mut result = merger.unwrap_or_else(PoisonError::into_inner).finish();
    result.abandoned_after = pass
        .is_abandoned
        .into_inner()
        .then_some(pass.merged_bytes.into_inner());
    Ok(result)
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

/// What a new task has produced.
struct TaskOutputs<P> {
    outputs: Vec<TaskOutput<P>>,
    /// The task, if it is a whole stream.
    stream: Option<Chunk>,
}

/// What the threads of a pass share.
struct Pass<'a> {
    scanner: &'a Scanner,
    options: &'a PassOptions,
    merger: Mutex<Merger<'a>>,
    merged_bytes: AtomicU64,
    has_failed: AtomicBool,
    /// A type changed so early that it is quicker to start again.
    is_abandoned: AtomicBool,
}

impl Pass<'_> {
    /// Whether no further output counts.
    fn has_ended(&self) -> bool {
        self.has_failed.load(Relaxed) || self.is_abandoned.load(Relaxed)
    }

    /// Runs a new task. A whole stream gives an output for each chunk of it.
    fn start_task<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        task: Vec<Chunk>,
    ) -> Result<TaskOutputs<C::Part>> {
        if !task[0].is_whole_stream(&self.scanner.inputs) {
            let outputs = vec![self.run_task(worker, task)?];
            return Ok(TaskOutputs {
                outputs,
                stream: None,
            });
        }
        let stream = task[0].clone();
        let outputs = self.read_stream(worker, stream.clone())?;
        Ok(TaskOutputs {
            outputs,
            stream: Some(stream),
        })
    }

    /// Reads from the start of `chunk` to the input's end, or to an error or an objection.
    fn read_stream<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        mut chunk: Chunk,
    ) -> Result<Vec<TaskOutput<C::Part>>> {
        let text = worker.open_at(&chunk)?;
        chunk.text = Some(text.clone());
        let mut outputs = Vec::new();
        while chunk.start != END_OF_INPUT && !self.has_ended() {
            chunk.end = chunk.start + self.options.budget.chunk as u64;
            let mut output = self.run_task(worker, vec![chunk.clone()])?;
            let result = &output.chunks[0].result;
            chunk.start = result.end.unwrap_or(END_OF_INPUT);
            chunk.guessed_charset = result.charsets[0];
            text.release(chunk.start.saturating_sub(LOOK_BACK));
            // The next chunk takes what this one left. To be read again, this must open its input.
            output.unread.clear();
            output.task[0].end = output.task[0].end.min(chunk.start);
            output.task[0].text = None;
            if outputs.len() >= UNPARKED_PARTS {
                worker.park(&mut output)?;
            }
            outputs.push(output);
        }
        Ok(outputs)
    }

    fn run_task<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        task: Vec<Chunk>,
    ) -> Result<TaskOutput<C::Part>> {
        worker.start_from(lock(&self.merger).observations());
        worker.run(task)
    }

    /// Completes the outputs of the oldest task.
    fn complete_all<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        TaskOutputs {
            mut outputs,
            stream,
        }: TaskOutputs<C::Part>,
        collect: &mut impl FnMut(usize, C::Part) -> Result<()>,
    ) -> Result<()> {
        loop {
            for output in outputs {
                self.complete_task(worker, output, collect)?;
            }
            // What stopped a stream may have come from a wrong guess, and be gone now.
            let Some(stream) = stream.as_ref().filter(|_| !self.has_ended()) else {
                return Ok(());
            };
            let next_row = lock(&self.merger).next_row_start(stream.input);
            let Some(start) = next_row.filter(|&start| start != END_OF_INPUT) else {
                return Ok(());
            };
            outputs = self.read_stream(
                worker,
                Chunk {
                    start,
                    ..stream.clone()
                },
            )?;
        }
    }

    /// Verifies and merges the oldest output, and reads whatever that task left unread.
    fn complete_task<C: Collector>(
        &self,
        worker: &mut Worker<'_, C>,
        output: TaskOutput<C::Part>,
        collect: &mut impl FnMut(usize, C::Part) -> Result<()>,
    ) -> Result<()> {
        if self.has_ended() {
            return Ok(());
        }
        let Some(mut output) = self.verify(worker, output)? else {
            return Ok(());
        };
        loop {
            let unread = std::mem::take(&mut output.unread);
            for (table, part) in self.merge(output)?.into_iter().enumerate() {
                collect(table, part)?;
            }
            if unread.is_empty() || self.has_ended() {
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

    /// Merges a verified output. Returns its part of each table, or none if those are of no use.
    fn merge<P>(&self, output: TaskOutput<P>) -> Result<Vec<P>> {
        let mut merger = lock(&self.merger);
        for (chunk, read) in output.task.iter().zip(output.chunks) {
            let end = read.result.end;
            // A whole stream may be long, so after it a restart no longer counts as early.
            let len = chunk.max_len(&self.scanner.inputs).unwrap_or(u64::MAX);
            let merged_bytes = self.merged_bytes.load(Relaxed).saturating_add(len);
            self.merged_bytes.store(merged_bytes, Relaxed);
            merger.add_chunk(chunk.input, read.result, read.rejects.into_iter().map(Ok))?;
            if let (Some(text), Some(end)) = (&chunk.text, end) {
                text.release(end.saturating_sub(LOOK_BACK));
            }
        }
        merger.add_observations(&output.observations);
        if !merger.observations().schema_changed {
            return Ok(output.parts);
        }
        let is_early = self.merged_bytes.load(Relaxed) < self.options.restart_allowance;
        self.is_abandoned.fetch_or(is_early, Relaxed);
        if self.options.keeps_other_columns && !is_early {
            return Ok(output.parts);
        }
        Ok(Vec::new())
    }
}
