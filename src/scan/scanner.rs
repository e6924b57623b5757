//! Pairs open inputs with their schema, and makes as many passes as it takes for every guess to
//! hold.

use arrow_array::RecordBatch;

use super::merge::PassResult;
use super::pass::{self, PassOptions};
use super::rejects::RejectsFile;
use super::report::ReadReport;
use crate::column::Collector;
use crate::column::arrow::RecordBatchCollector;
use crate::error::{Error, ErrorKind, Result};
use crate::format::{Input, InputSet};
use crate::input::Source;
use crate::layout::{Layout, OnError};
use crate::runtime::{
    Budget, DEFAULT_CHUNK_SIZE, KB, MB, Resources, Workload, default_max_waiting,
};
use crate::schema::{ColumnOrigin, InputSchema, PlannedColumn, TargetColumns};

/// One pass finds the types and a second converts. A declared date column with bad cells can need a
/// third, to learn its format. If the types still change after that, the input itself must be
/// changing. Passes that are abandoned early do not count.
const MAX_PASSES: u64 = 4;
/// Passes that are abandoned early may read one in so many bytes of the input, all together.
const RESTART_SHARES: u64 = 4;
/// A table's chunks have their usual size for each so many columns.
const COLUMNS_PER_CHUNK: usize = 300;
/// Record batches are not compressed, so they are made from chunks smaller than a row group's.
const MAX_BATCH_CHUNK_SIZE: usize = 2 * MB;

/// The sizes in which input is read. No result depends on them; tests make them tiny to show that.
#[derive(Clone, Copy, Debug)]
pub struct ReadSizes {
    /// The text from which types are first guessed.
    pub sample: usize,
    /// The text that is tokenized at once. With its index and values, it should fit a core's cache.
    pub block: usize,
    /// The text that one thread turns into one row group.
    pub chunk: usize,
}

impl Default for ReadSizes {
    fn default() -> Self {
        Self {
            sample: MB,
            block: 128 * KB,
            chunk: DEFAULT_CHUNK_SIZE,
        }
    }
}

/// Reads a set of inputs, as often as needed.
pub struct Scanner {
    pub inputs: InputSet,
    /// Its names are final. Its inferred types are a guess until a whole pass has confirmed them.
    pub schema: InputSchema,
    pub on_error: OnError,
    pub(super) sizes: ReadSizes,
    pub(super) resources: Resources,
    /// How much input may still be read by passes that are abandoned at an early change of type.
    pub(super) restart_allowance: u64,
    /// For when the schema is planned again.
    target: TargetColumns,
}

/// The pass in which the types held.
pub struct FinalPass<T> {
    pub result: PassResult,
    /// What the caller made of its rows.
    pub output: T,
    /// How many passes were made, this one included.
    pub passes: u64,
}

impl Scanner {
    /// Opens the files that `patterns` name, and guesses their types from a sample.
    pub fn open(patterns: &[String], layout: &Layout, resources: &Resources) -> Result<Self> {
        Self::open_sources(Source::find_all(patterns, resources)?, layout, resources)
    }

    /// Like [`Self::open`], for sources that have been found.
    pub fn open_sources(
        sources: Vec<Source>,
        layout: &Layout,
        resources: &Resources,
    ) -> Result<Self> {
        let target = TargetColumns::default();
        Self::from_sources(sources, layout, target, resources, ReadSizes::default())
    }

    /// Like [`Self::open`], for rows that go to a table which asks for `target`.
    pub fn from_sources(
        sources: Vec<Source>,
        layout: &Layout,
        target: TargetColumns,
        resources: &Resources,
        sizes: ReadSizes,
    ) -> Result<Self> {
        let inputs = InputSet::open(sources, layout, resources)?;
        let schema = target.plan(&inputs)?;
        let mut scanner = Self::new(inputs, schema, resources, sizes);
        scanner.target = target;
        resources.check_memory(scanner.workload())?;
        scanner.guess_types()?;
        Ok(scanner)
    }

    /// Observes the first rows. They may already show that an input's structure is wrong.
    fn guess_types(&mut self) -> Result<()> {
        let mut observed = pass::sample(self);
        while self.detect_again()? {
            observed = pass::sample(self);
        }
        // An error in the sample is left for a pass to report, with its exact line.
        if let Ok(observed) = observed {
            self.schema.update(&observed);
        }
        self.schema.log_types("the sample");
        Ok(())
    }

    /// Detects the inputs again that a reader has objected to, and plans their columns anew.
    /// Returns whether there were any.
    fn detect_again(&mut self) -> Result<bool> {
        let has_changed = self.inputs.detect_again()?;
        if has_changed {
            self.schema = self.target.plan(&self.inputs)?;
        }
        Ok(has_changed)
    }

    /// Returns the `outcome` of a pass, unless that pass has objected to an input's structure. The
    /// scanner is then made ready for another. A bad row may have come from the wrong structure.
    fn accept<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        let is_io_error = matches!(&outcome, Err(error) if error.kind() != ErrorKind::Data);
        if is_io_error || !self.detect_again()? {
            return outcome.map(Some);
        }
        drop(outcome);
        self.guess_types()?;
        Ok(None)
    }

    /// Fails with the first objection to an input that `is_final`, and so cannot be read again.
    fn check_objections(&self, is_final: impl Fn(&Input) -> bool) -> Result<()> {
        let mut inputs = self.inputs.iter().filter(|input| is_final(input));
        let objection = inputs.find_map(|input| input.objection.get());
        objection.map_or(Ok(()), |objection| Err(objection.error.clone()))
    }

    /// Whether a conversion keeps no copy of a pipe. No type may be open, and the user must have
    /// fixed some, as one does to have a pipe need no disk.
    pub(super) fn reads_pipes_once(&self) -> bool {
        let is_fixed = |column: &PlannedColumn| {
            column.origin == ColumnOrigin::Input && column.options.data_type.is_some()
        };
        self.schema.is_final() && self.schema.columns().any(is_fixed)
    }

    /// Whether a row could still overturn an input's structure, and the user has fixed no type, as
    /// one does to have a table read just once.
    fn has_open_structure(&self) -> bool {
        let is_declared = |column: &PlannedColumn| {
            column.origin == ColumnOrigin::Input && column.declared.data_type.is_some()
        };
        let is_open = |input: &Input| input.may_be_overturned(&self.inputs.layout);
        self.inputs.layout.raw != Some(true)
            && !self.schema.columns().any(is_declared)
            && self.inputs.iter().any(is_open)
    }

    pub(super) fn new(
        inputs: InputSet,
        schema: InputSchema,
        resources: &Resources,
        sizes: ReadSizes,
    ) -> Self {
        let layout = &inputs.layout;
        // A user who says where bad rows go, or how many there may be, means to go on past them.
        let expects_bad_rows = layout.rejects.is_some() || layout.max_errors.is_some();
        let default = if expects_bad_rows {
            OnError::Skip
        } else {
            OnError::Fail
        };
        let on_error = layout.on_error.unwrap_or(default);
        let sizes_known = inputs
            .iter()
            .filter_map(|input| input.length.or(input.source.size));
        Self {
            restart_allowance: sizes_known.sum::<u64>() / RESTART_SHARES,
            inputs,
            schema,
            on_error,
            sizes,
            resources: resources.clone(),
            target: TargetColumns::default(),
        }
    }

    /// The threads and the chunk size that keep a pass within the memory cap.
    pub fn budget(&self) -> Result<Budget> {
        self.resources
            .budget_for(self.preferred_chunk_size(), self.workload())
    }

    /// Like [`Self::budget`], for chunks that are each divided among several row groups.
    pub fn budget_for_partitions(&self) -> Result<Budget> {
        let are_files = self.inputs.iter().all(|input| input.is_file());
        let size = self.sizes.chunk * 3 / if are_files { 1 } else { 2 };
        self.resources
            .budget_for(size.max(self.preferred_chunk_size()), self.workload())
    }

    /// How many finished chunks may wait while their threads go on. A wide table's are too large.
    pub(super) fn max_waiting_chunks(&self, threads: usize) -> usize {
        if self.max_columns() >= 2 * COLUMNS_PER_CHUNK {
            threads / 4
        } else {
            default_max_waiting(threads)
        }
    }

    fn workload(&self) -> Workload {
        let mut workload = Workload {
            columns: self.schema.columns().count(),
            ..Workload::default()
        };
        for input in self.inputs.iter() {
            input.add_to(&mut workload);
        }
        workload
    }

    fn known_size(&self) -> u64 {
        self.inputs
            .iter()
            .filter_map(|input| input.source.size)
            .sum()
    }

    fn max_columns(&self) -> usize {
        let widths = self.schema.tables.iter().map(|table| table.columns.len());
        widths.max().unwrap_or(0)
    }

    fn preferred_chunk_size(&self) -> usize {
        // Each row group adds metadata for every column, which every reader has to load. So
        // chunks grow with the width or with every 8 GB of input, up to four times.
        let by_width = self.max_columns() / COLUMNS_PER_CHUNK;
        let by_size = (self.known_size() >> 33) as usize;
        let scale = by_width.max(by_size).clamp(1, 4);
        if self.inputs.iter().all(|input| input.is_file()) {
            return self.sizes.chunk * scale;
        }
        // A stream's text stays in memory until its row group is written, so its chunks are
        // smaller.
        self.sizes.chunk * scale.min(2) * 3 / 4
    }

    /// Makes one pass. Each thread fills a collector from `new_collector` for each table, and their
    /// parts go to `collect` in the input's order. Both are given the table's index.
    ///
    /// The parts are complete only if [`InputSchema::update`] says that the types held.
    pub fn scan<C: Collector>(
        &self,
        options: &PassOptions,
        new_collector: impl Fn(usize) -> C + Sync,
        collect: impl FnMut(usize, C::Part) -> Result<()> + Send,
    ) -> Result<PassResult> {
        let outcome = pass::run(self, options, new_collector, collect);
        // A change of the input comes first, since it may be the cause of any other error.
        self.inputs.check_unchanged()?;
        outcome
    }

    /// Calls `run_pass`, with the pass's number from 1, until it has parsed every row with the
    /// right structure and types. The output of any earlier pass is dropped.
    pub fn repeat_until_types_hold<T>(
        &mut self,
        mut run_pass: impl FnMut(&Self, u64) -> Result<(PassResult, T)>,
    ) -> Result<FinalPass<T>> {
        let mut passes = 0;
        let mut type_changes = 0;
        while type_changes < MAX_PASSES {
            passes += 1;
            let reads_pipes_once = self.reads_pipes_once();
            let outcome = run_pass(self, passes);
            if let Ok((result, _)) = &outcome {
                self.restart_allowance -= result.abandoned_after.unwrap_or(0);
            }
            self.check_objections(|input| reads_pipes_once && input.source.size.is_none())?;
            let Some((result, output)) = self.accept(outcome)? else {
                continue;
            };
            if self.schema.update(&result.observations) {
                tracing::debug!(
                    pass = passes,
                    rows = result.counts.rows,
                    "the types held for every row"
                );
                self.check_date_orders()?;
                result.check_some_row_is_kept()?;
                return Ok(FinalPass {
                    result,
                    output,
                    passes,
                });
            }
            tracing::debug!(
                pass = passes,
                "a type or a format changed, so the input is converted again"
            );
            self.schema.log_types("the whole input");
            type_changes += u64::from(result.abandoned_after.is_none());
        }
        Err(input_changed())
    }

    /// Makes the structure and the types hold for the whole input. That takes a pass, unless they
    /// are final.
    pub fn infer_types(&mut self) -> Result<()> {
        while !self.schema.is_final() || self.has_open_structure() {
            let mut options = PassOptions::all_columns(self, self.budget()?);
            options.infer_only = true;
            let outcome = self.scan(&options, |_| (), |_, ()| Ok(()));
            if let Some(result) = self.accept(outcome)? {
                self.schema.update(&result.observations);
                self.schema.log_types("the whole input");
                break;
            }
        }
        self.check_date_orders()
    }

    fn check_date_orders(&self) -> Result<()> {
        self.schema.check_date_orders(&self.inputs[0].source.name)
    }

    /// Gives `each` all rows in order, with the columns at `projection` or else all of them.
    /// Call [`Self::infer_types`] first.
    ///
    /// It is left to the caller to publish the rejects file.
    pub fn stage_batches(
        &self,
        projection: Option<&[usize]>,
        mut each: impl FnMut(RecordBatch) -> Result<()> + Send,
    ) -> Result<(ReadReport, Option<RejectsFile>)> {
        let all_fields = self.schema.single_table()?.fields();
        let mut budget = self.budget()?;
        budget.chunk = budget.chunk.min(MAX_BATCH_CHUNK_SIZE);
        let mut options = PassOptions::all_columns(self, budget);
        if let Some(projection) = projection {
            options.columns = vec![projection.to_vec()];
        }
        let fields: Vec<_> = options.columns[0]
            .iter()
            .map(|&index| all_fields[index].clone())
            .collect();

        let new_collector = |_| RecordBatchCollector::new(&fields);
        let collect = |_, batches: Vec<_>| batches.into_iter().try_for_each(&mut each);
        let mut result = self.scan(&options, new_collector, collect)?;
        // The rows that were handed on cannot be taken back.
        self.check_objections(|_| true)?;
        if result.observations.schema_changed {
            return Err(input_changed());
        }
        result.check_some_row_is_kept()?;
        let rejects = result.take_rejects()?;
        Ok((ReadReport::after_pass(self, &result), rejects))
    }

    /// Like [`Self::stage_batches`], but it publishes the rejects file.
    pub fn read_batches(
        &self,
        projection: Option<&[usize]>,
        each: impl FnMut(RecordBatch) -> Result<()> + Send,
    ) -> Result<ReadReport> {
        let (report, rejects) = self.stage_batches(projection, each)?;
        rejects.map(RejectsFile::publish).transpose()?;
        Ok(report)
    }
}

pub(super) fn input_changed() -> Error {
    Error::data("the input changed while it was being read").with_help("wait until it is complete")
}
