//! Text to Parquet: joins reading and writing, and starts again if a late value changes a type.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::column::Field;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::layout::Layout;
use crate::output::{self, Destination, Staged, Writer, Written};
pub use crate::read::Progress;
use crate::read::{Grain, Pass, Request, Table};
use crate::resources::{Budget, Resources};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Job {
    pub inputs: Vec<String>,
    pub layout: Layout,
    /// A path or a URL; `-` is stdout.
    pub target: String,
    pub output: output::Options,
}

impl Job {
    /// A commit replaces the whole target, and refuses one that holds other files.
    pub fn check_rejects(&self) -> Result<()> {
        let absolute = |path: &String| std::path::absolute(path).ok();
        match self
            .layout
            .rejects
            .as_ref()
            .and_then(absolute)
            .zip(absolute(&self.target))
        {
            Some((rejects, target)) if rejects.starts_with(&target) => Err(Error::usage(
                "the rejects file cannot be the output, or lie in it",
            )
            .with_help("put it beside the output")),
            _ => Ok(()),
        }
    }
}

/// What a conversion did. `fastetl convert --json` prints this.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// Rows written.
    pub rows: u64,
    /// Bad rows that were left out. With `rows`, these are all the rows that were read.
    pub rejected: u64,
    /// Bad rows that were written, with nulls where they were wrong.
    pub repaired: u64,
    /// Files written.
    pub files: u64,
    /// The names and types of the columns; with several record types, as `record.column`.
    pub columns: Vec<SummaryColumn>,
    /// The time that it took.
    pub seconds: f64,
    /// The size of the inputs as they are stored.
    pub input_bytes: u64,
    /// The size of the files written.
    pub output_bytes: u64,
    /// Where they were written.
    pub output: String,
    /// How often the input was read: 2 if a value after the sample changed a type.
    pub passes: u64,
    /// Nothing was done, since the output exists and the mode is `ignore`.
    pub ignored: bool,
    /// What was detected.
    pub notes: Vec<String>,
    /// What was assumed, or left out.
    pub warnings: Vec<String>,
}

/// A column of the output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SummaryColumn {
    /// Its name.
    pub name: String,
    /// Its type, as a layout file spells it.
    #[serde(rename = "type")]
    pub kind: String,
}

impl Summary {
    pub(crate) fn ignored(job: &Job) -> Self {
        Self {
            ignored: true,
            output: job.target.clone(),
            ..Self::default()
        }
    }
}

pub fn run(job: &Job, resources: &Resources, progress: &Progress) -> Result<Summary> {
    run_sources(
        Table::find(&job.inputs, resources)?,
        job,
        resources,
        progress,
        Grain::default(),
    )
}

/// Converts, but leaves it to the caller to make the output visible.
pub fn stage(job: &Job, resources: &Resources, progress: &Progress) -> Result<(Staged, Summary)> {
    stage_sources(
        Table::find(&job.inputs, resources)?,
        job,
        resources,
        progress,
        Grain::default(),
    )
}

/// As [`run`], on `sources` in place of the job's inputs.
pub fn run_sources(
    sources: Vec<Source>,
    job: &Job,
    resources: &Resources,
    progress: &Progress,
    grain: Grain,
) -> Result<Summary> {
    let began = Instant::now();
    let (staged, summary) = stage_sources(sources, job, resources, progress, grain)?;
    staged.commit()?;
    Ok(Summary {
        seconds: began.elapsed().as_secs_f64(),
        ..summary
    })
}

fn stage_sources(
    sources: Vec<Source>,
    job: &Job,
    resources: &Resources,
    progress: &Progress,
    grain: Grain,
) -> Result<(Staged, Summary)> {
    let began = Instant::now();
    let locations: Vec<_> = sources
        .iter()
        .filter_map(|source| source.location.clone())
        .collect();
    let stored_bytes: Option<u64> = sources.iter().map(|source| source.size).sum();
    let several = !job.layout.records.is_empty();
    job.check_rejects()?;
    let Some(destination) =
        Destination::open(&job.target, &job.output, several, &locations, resources)?
    else {
        return Ok((Staged::ignored(), Summary::ignored(job)));
    };
    let inherited = destination.existing.as_deref().unwrap_or_default();
    let mut table = Table::of_sources(sources, &job.layout, inherited, resources, grain)?;
    let mut passes = 0;
    let (mut pass, written) = table.until_settled(|table| {
        passes += 1;
        let converted = convert_once(table, &destination, progress)?;
        if converted.is_none() {
            destination.discard()?;
        }
        Ok(converted)
    })?;
    pass.keep_rejects()?;
    let summary = Summary {
        seconds: began.elapsed().as_secs_f64(),
        input_bytes: stored_bytes
            .unwrap_or_else(|| progress.done.load(std::sync::atomic::Ordering::Relaxed)),
        passes,
        ..summarize(&table, &pass, written, &destination)
    };
    Ok((destination.staged(written), summary))
}

/// All of a summary but its time, its input's size and its passes.
pub fn summarize(
    table: &Table,
    pass: &Pass,
    written: Written,
    destination: &Destination,
) -> Summary {
    let tally = table.tally(pass);
    Summary {
        rows: written.rows,
        rejected: tally.rejected,
        repaired: tally.repaired,
        files: written.files,
        columns: summary_columns(table),
        output_bytes: written.bytes,
        output: destination.name.clone(),
        notes: tally.notes,
        warnings: tally
            .warnings
            .into_iter()
            .chain(destination.warning())
            .collect(),
        ..Summary::default()
    }
}

/// A writer for each of the table's relations, with the types that it has now.
pub fn writers<'a>(
    table: &Table,
    destination: &'a Destination,
    budget: Budget,
) -> Result<Vec<Writer<'a>>> {
    let relations = table.relations.iter();
    relations
        .map(|it| Writer::new(destination, it.name.as_deref(), &it.fields(), budget))
        .collect()
}

/// `None` if the types did not hold; the table then has better ones.
fn convert_once(
    table: &mut Table,
    destination: &Destination,
    progress: &Progress,
) -> Result<Option<(Pass, Written)>> {
    let budget = if destination.options.splits() {
        table.budget()
    } else {
        table.budget_for_file()
    }?;
    let writers = writers(table, destination, budget)?;
    let mut request = Request::of_all(table);
    (request.last, request.budget) = (true, Some(budget));
    let pass = table.scan(
        &request,
        progress,
        |relation| writers[relation].collector(),
        |relation, part| writers[relation].append(part),
    )?;
    if !table.learn(&pass) {
        return Ok(None);
    }
    table.check_doubts()?;
    let mut written = Written::default();
    for writer in writers {
        written += writer.finish()?;
    }
    Ok(Some((pass, written)))
}

pub fn summary_columns(table: &Table) -> Vec<SummaryColumn> {
    let columns = table.relations.iter().flat_map(|relation| {
        let prefix = relation
            .name
            .as_ref()
            .map(|name| format!("{name}."))
            .unwrap_or_default();
        let column = move |Field { name, kind }| SummaryColumn {
            name: format!("{prefix}{name}"),
            kind: kind.to_string(),
        };
        relation.fields().into_iter().map(column)
    });
    columns.collect()
}
