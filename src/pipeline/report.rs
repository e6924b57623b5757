//! What a run did, as plain data: the same whatever ran it, and the shape of `--json`.

use arrow_array::RecordBatch;
use serde::Serialize;

use super::plan::{Check, Severity};
use crate::error::{Error, Result};
use crate::show;
use crate::wording::counted;

/// How many failing rows a check shows.
pub const SAMPLE_ROWS: usize = 5;

#[derive(Default, Serialize)]
pub struct Report {
    /// False if a check failed, and so every output is as it was.
    pub committed: bool,
    /// Of all outputs together.
    pub rows: u64,
    pub files: u64,
    pub bytes: u64,
    /// Of all sources together.
    pub rejected: u64,
    pub seconds: f64,
    pub tables: Vec<TableReport>,
    pub checks: Vec<CheckReport>,
    #[serde(flatten)]
    pub remarks: Remarks,
}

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

#[derive(Serialize)]
pub struct OutputReport {
    pub path: String,
    /// It exists, and its mode is `ignore`.
    pub ignored: bool,
    pub rows: u64,
    pub files: u64,
    pub bytes: u64,
}

#[derive(Serialize)]
pub struct CheckReport {
    pub table: Option<String>,
    pub name: String,
    pub severity: Severity,
    pub failing_rows: u64,
    pub sample: Sample,
    pub seconds: f64,
}

/// A few rows, as text.
#[derive(Default, Serialize)]
pub struct Sample {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Option<String>>>,
}

/// What the reader detected or has to warn of, each said once.
#[derive(Default, Serialize)]
pub struct Remarks {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Report {
    /// Works out the totals.
    pub fn new(tables: Vec<TableReport>, checks: Vec<CheckReport>, remarks: Remarks) -> Self {
        let total = |part: fn(&OutputReport) -> u64| {
            tables
                .iter()
                .flat_map(|table| &table.outputs)
                .map(part)
                .sum()
        };
        let (rows, files, bytes) = (
            total(|it| it.rows),
            total(|it| it.files),
            total(|it| it.bytes),
        );
        let rejected = tables.iter().map(|table| table.rejected).sum();
        Self {
            rows,
            files,
            bytes,
            rejected,
            tables,
            checks,
            remarks,
            ..Self::default()
        }
    }

    /// An error if any check that stops the run has failed.
    pub fn verdict(&self) -> Result<()> {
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
    pub fn new(check: &Check, failing_rows: u64, sample: Sample, seconds: f64) -> Self {
        let Check {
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

    pub fn title(&self) -> String {
        self.table.as_ref().map_or_else(
            || self.name.clone(),
            |table| format!("{table}: {}", self.name),
        )
    }
}

impl Sample {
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
            .map(|column| show::cells(column))
            .collect::<Result<Vec<_>>>()?;
        self.rows.extend(
            (0..batch.num_rows())
                .map(|row| columns.iter().map(|cells| cells[row].clone()).collect()),
        );
        Ok(())
    }
}

impl Remarks {
    pub fn add(&mut self, table: &str, notes: &[String], warnings: &[String]) {
        for (said, new) in [(&mut self.notes, notes), (&mut self.warnings, warnings)] {
            for remark in new.iter().map(|remark| format!("{table}: {remark}")) {
                if !said.contains(&remark) {
                    said.push(remark);
                }
            }
        }
    }
}
