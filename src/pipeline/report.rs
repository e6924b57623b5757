//! What a run did, as plain data: the same whatever ran it, and the shape of `--json`.

use arrow_array::RecordBatch;
use serde::Serialize;

use super::plan::{CheckDef, Severity};
use crate::error::{Error, Result};
use crate::incremental::FileCounts;
use crate::show;
use crate::wording::counted;

/// How many failing rows a check shows.
pub const SAMPLE_ROWS: usize = 5;

/// The result of a whole run. Its fields, and those of its parts, are the keys of `--json`.
#[derive(Default, Serialize)]
pub struct PipelineReport {
    /// False if a check failed, and so every output is as it was.
    pub committed: bool,
    /// These three are totals over all outputs.
    pub rows: u64,
    pub files: u64,
    pub bytes: u64,
    /// The bad rows that were left out, over all sources.
    pub rejected: u64,
    pub seconds: f64,
    pub tables: Vec<TableReport>,
    pub checks: Vec<CheckReport>,
    #[serde(flatten)]
    pub messages: Messages,
}

/// What became of one table.
#[derive(Default, Serialize)]
pub struct TableReport {
    pub name: String,
    /// It was computed as a part of its only reader, so its rows may be uncounted.
    pub streamed: bool,
    pub rows: Option<u64>,
    pub rejected: u64,
    pub seconds: f64,
    pub outputs: Vec<OutputReport>,
}

/// What was written to one output.
#[derive(Serialize)]
pub struct OutputReport {
    pub path: String,
    /// It exists, and its mode is `ignore`.
    pub ignored: bool,
    pub rows: u64,
    pub files: u64,
    pub bytes: u64,
    /// What an incremental output did with its input files.
    #[serde(flatten)]
    pub inputs: Option<FileCounts>,
}

/// The result of one check.
#[derive(Serialize)]
pub struct CheckReport {
    pub table: Option<String>,
    pub name: String,
    pub severity: Severity,
    pub failing_rows: u64,
    pub sample: SampleRows,
    pub seconds: f64,
}

/// A few rows, as text.
#[derive(Default, Serialize)]
pub struct SampleRows {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Option<String>>>,
}

/// The notes and warnings of a run, with no repeats.
#[derive(Default, Serialize)]
pub struct Messages {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl PipelineReport {
    /// Works out the totals.
    pub fn new(tables: Vec<TableReport>, checks: Vec<CheckReport>, messages: Messages) -> Self {
        let total = |part: fn(&OutputReport) -> u64| {
            tables
                .iter()
                .flat_map(|table| &table.outputs)
                .map(part)
                .sum()
        };
        Self {
            rows: total(|output| output.rows),
            files: total(|output| output.files),
            bytes: total(|output| output.bytes),
            rejected: tables.iter().map(|table| table.rejected).sum(),
            tables,
            checks,
            messages,
            ..Self::default()
        }
    }

    /// An error if any check that stops the run has failed.
    pub fn check_passed(&self) -> Result<()> {
        let stops =
            |check: &&CheckReport| check.failing_rows > 0 && check.severity == Severity::Error;
        let failed: Vec<_> = self.checks.iter().filter(stops).collect();
        let message = match failed[..] {
            [] => return Ok(()),
            [only] => format!("a check failed ({})", only.title()),
            _ => format!("{} failed", counted(failed.len() as u64, "check")),
        };
        Err(
            Error::data(format!("{message}; every output was left as it was")).with_help(
                "mend the data, or let a check pass with a warning: severity = \"warn\"",
            ),
        )
    }
}

impl CheckReport {
    /// The report on `check`.
    pub fn new(check: &CheckDef, failing_rows: u64, sample: SampleRows, seconds: f64) -> Self {
        let CheckDef {
            table,
            name,
            severity,
            ..
        } = check.clone();
        Self {
            table,
            name,
            severity,
            failing_rows,
            sample,
            seconds,
        }
    }

    /// Its name, after its table's if it has one.
    pub fn title(&self) -> String {
        self.table.as_ref().map_or_else(
            || self.name.clone(),
            |table| format!("{table}: {}", self.name),
        )
    }
}

impl SampleRows {
    /// Adds the rows of `batch`.
    pub fn extend(&mut self, batch: &RecordBatch) -> Result<()> {
        self.columns = batch
            .schema()
            .fields()
            .iter()
            .map(|field| field.name().clone())
            .collect();
        let columns = batch
            .columns()
            .iter()
            .map(|column| show::format_values(column))
            .collect::<Result<Vec<_>>>()?;
        self.rows.extend(
            (0..batch.num_rows())
                .map(|row| columns.iter().map(|cells| cells[row].clone()).collect()),
        );
        Ok(())
    }
}

impl Messages {
    /// Adds messages about `table`, leaving out those that are there already.
    pub fn add(&mut self, table: &str, notes: &[String], warnings: &[String]) {
        for (known, new) in [(&mut self.notes, notes), (&mut self.warnings, warnings)] {
            for message in new.iter().map(|message| format!("{table}: {message}")) {
                if !known.contains(&message) {
                    known.push(message);
                }
            }
        }
    }
}
