//! Reads text as typed batches, on all threads, with types that hold for the whole input.
//!
//! Types are first guessed from a sample. A [`Table::scan`] parses under the guess while it
//! gathers evidence; if a value breaks the guess, the rest is only surveyed, and the caller scans
//! again. So a right guess costs nothing, and a wrong one at most one more pass.

mod blocks;
mod columns;
mod describe;
mod faults;
mod input;
mod names;
mod occurs;
mod pass;
mod problem;
mod records;
mod rejects;
mod report;
mod row_limit;
mod rows;
mod scan;
mod shape;
mod split;
mod tasks;
mod worker;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

pub use self::columns::Relation;
pub use self::input::Input;
pub use self::pass::{Pass, Request};
use self::records::Records;
pub use self::report::Tally;
use self::row_limit::max_row_size;
pub use self::split::{Briefing, Findings, Frontier, Handle, Split};
use crate::column::Field;
use crate::column::arrow::{self, RecordBatches};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::layout::{Layout, OnError};
use crate::resources::{Budget, Resources, USUAL_CHUNK};
use crate::schedule::in_order;
use crate::simd::Kernel;
use crate::size::{KB, MB};
use crate::store::Location;

/// One pass finds the types and one converts. Bad cells in a declared date can hide its spelling from
/// one more.
const MOST_PASSES: usize = 4;

/// The sizes in which input is taken. No result depends on them; tests make them tiny to show that.
#[derive(Clone, Copy, Debug)]
pub struct Grain {
    /// What types are first guessed from.
    pub sample: usize,
    /// What is tokenized at once: with its index and its values, it should fit a core's own cache.
    pub block: usize,
    /// What one thread makes one row group of.
    pub chunk: usize,
}

impl Default for Grain {
    fn default() -> Self {
        Self {
            sample: MB,
            block: 128 * KB,
            chunk: USUAL_CHUNK,
        }
    }
}

/// How far a run has come, for another thread to show.
#[derive(Default)]
pub struct Progress {
    /// Stored bytes, in this pass.
    pub done: Arc<AtomicU64>,
    /// Zero if it is not known.
    pub total: AtomicU64,
    /// From 1.
    pub pass: AtomicU64,
}

/// Open inputs, and what is known of their columns.
pub struct Table {
    pub layout: Layout,
    pub inputs: Vec<Input>,
    /// One, or one for each record type that is kept.
    pub relations: Vec<Relation>,
    records: Option<Records>,
    on_error: OnError,
    max_row_size: usize,
    kernel: Kernel,
    resources: Resources,
    grain: Grain,
}

impl Table {
    /// Reads samples only: names are final, but inferred types are still a guess.
    pub fn open(inputs: &[String], layout: &Layout, resources: &Resources) -> Result<Self> {
        Self::of_sources(
            Self::find(inputs, resources)?,
            layout,
            &[],
            resources,
            Grain::default(),
        )
    }

    pub fn find(inputs: &[String], resources: &Resources) -> Result<Vec<Source>> {
        if inputs.iter().filter(|input| *input == "-").count() > 1 {
            return Err(Error::usage("stdin can be read only once"));
        }
        let found = inputs.iter().map(|input| Source::find(input, resources));
        Ok(found.collect::<Result<Vec<_>>>()?.concat())
    }

    /// A column that the layout gives no type takes its namesake's in `inherited`.
    pub fn of_sources(
        sources: Vec<Source>,
        layout: &Layout,
        inherited: &[Field],
        resources: &Resources,
        grain: Grain,
    ) -> Result<Self> {
        let layout = &Layout {
            header: layout.header.or(layout.no_header.map(|none| !none)),
            ..layout.clone()
        };
        layout.validate()?;
        let max_row_size = max_row_size(layout, resources)?;
        let mut inputs = Vec::new();
        in_order(
            resources.budget(grain.chunk)?.threads,
            sources.chunks(sources.len().div_ceil(256).max(1)).map(Ok),
            || (),
            |(), sources| {
                let mut opened = Vec::new();
                for source in sources {
                    for source in source.clone().unpack(resources)? {
                        opened.push(Input::open(source, layout, max_row_size)?);
                    }
                }
                Ok(opened)
            },
            |(), opened| {
                inputs.extend(opened);
                Ok(())
            },
        )?;
        input::agree_on_headers(&mut inputs, layout, max_row_size)?;
        let mut table = Self::of_inputs(inputs, layout, inherited, resources, grain)?;
        table.sample();
        Ok(table)
    }

    /// Plans the columns, but knows nothing yet of their values.
    fn of_inputs(
        mut inputs: Vec<Input>,
        layout: &Layout,
        inherited: &[Field],
        resources: &Resources,
        grain: Grain,
    ) -> Result<Self> {
        let (kernel, max_row_size) = (Kernel::chosen()?, max_row_size(layout, resources)?);
        let first = inputs
            .first()
            .ok_or_else(|| Error::usage("there is no input"))?;
        let records = Records::new(layout, first.charset.get().copied())?;
        let relations = columns::plan(layout, &mut inputs, inherited)?;
        // Whoever says where bad rows go, or how many there may be, means to go on past them.
        let implied = if layout.rejects.is_some() || layout.max_errors.is_some() {
            OnError::Skip
        } else {
            OnError::Fail
        };
        let on_error = layout.on_error.unwrap_or(implied);
        let (layout, resources) = (layout.clone(), resources.clone());
        Ok(Self {
            layout,
            inputs,
            relations,
            records,
            on_error,
            max_row_size,
            kernel,
            resources,
            grain,
        })
    }

    pub fn locations(&self) -> Vec<Location> {
        self.inputs
            .iter()
            .filter_map(|input| input.source.location.clone())
            .collect()
    }

    /// Threads and chunk size for a scan.
    pub fn budget(&self) -> Result<Budget> {
        self.resources.budget(self.wanted_chunk())
    }

    /// The same, where each chunk becomes a row group of one file.
    pub fn budget_for_file(&self) -> Result<Budget> {
        let (size, columns) = self.size_and_columns();
        self.resources
            .budget_for_file(self.wanted_chunk(), size, columns)
    }

    fn size_and_columns(&self) -> (u64, usize) {
        let columns = self
            .relations
            .iter()
            .map(|relation| relation.columns.len())
            .max()
            .unwrap_or(0);
        (
            self.inputs
                .iter()
                .filter_map(|input| input.source.size)
                .sum(),
            columns,
        )
    }

    fn wanted_chunk(&self) -> usize {
        // Each row group costs every column some metadata, which is held until the file is closed.
        let (size, columns) = self.size_and_columns();
        let scale = (columns / 512).max((size >> 33) as usize).clamp(1, 4);
        let streams = self.inputs.iter().any(|input| !input.is_file());
        // A stream's text is held until its row group is written.
        self.grain.chunk * if streams { 3 * scale.min(2) } else { 4 * scale } / 4
    }

    /// Calls `pass` until its types held, as it says by returning something.
    pub fn until_settled<T>(
        &mut self,
        mut pass: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<T> {
        for _ in 0..MOST_PASSES {
            if let Some(result) = pass(self)? {
                return Ok(result);
            }
        }
        Err(changed())
    }

    /// Makes the types hold for the whole input. That takes a pass, unless they all do already.
    pub fn settle(&mut self) -> Result<()> {
        if self.relations.iter().any(|relation| !relation.is_final()) {
            let request = Request {
                surveys: true,
                ..Request::of_all(self)
            };
            let pass = self.scan(&request, &Progress::default(), |_| (), |_, ()| Ok(()))?;
            self.learn(&pass);
        }
        self.check_doubts()
    }

    /// The one relation of an input that has no record types.
    pub fn relation(&self) -> Result<&Relation> {
        match &self.relations[..] {
            [only] => Ok(only),
            _ => Err(
                Error::usage("this layout makes several tables, but one is needed here").with_help(
                    "set skip = true on the other record types, or convert the file first",
                ),
            ),
        }
    }

    pub fn schema(&self) -> SchemaRef {
        arrow::schema(&self.relations[0].fields())
    }

    /// Passes on the rows in the input's order. The types must be [settled](Self::settle).
    pub fn read_batches(
        &self,
        projection: Option<&[usize]>,
        mut each: impl FnMut(RecordBatch) -> Result<()> + Send,
    ) -> Result<Tally> {
        let all = self.relation()?.fields();
        let wanted = projection.map_or_else(|| (0..all.len()).collect(), <[usize]>::to_vec);
        let fields: Vec<_> = wanted.iter().map(|&at| all[at].clone()).collect();
        // Batches are not compressed, and have no use for a row group's size.
        let budget = self.budget().map(|budget| Budget {
            chunk: budget.chunk.min(2 * MB),
            ..budget
        })?;
        let request = Request {
            columns: vec![wanted],
            budget: Some(budget),
            ..Request::default()
        };
        let collect = |_, batches: Vec<_>| batches.into_iter().try_for_each(&mut each);
        let mut pass = self.scan(
            &request,
            &Progress::default(),
            |_| RecordBatches::new(&fields),
            collect,
        )?;
        if pass.misfit {
            return Err(changed());
        }
        pass.keep_rejects()?;
        Ok(self.tally(&pass))
    }
}

fn changed() -> Error {
    Error::data("the input changed while it was being read").with_help("wait until it is complete")
}
