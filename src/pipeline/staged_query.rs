//! Commits what a query has written, and sums it up.

use serde::Serialize;

use super::report::Messages;
use crate::column::Field;
use crate::error::{Error, Result};
use crate::incremental::FileCounts;
use crate::scan::RejectsFile;
use crate::store::Location;
use crate::write::StagedOutput;

/// What a query has written, but not yet committed.
pub struct StagedQuery {
    pub output: StagedOutput,
    pub messages: Messages,
    /// How many bad rows the reader has skipped.
    pub rejected: u64,
    /// `Some` if the mode is `incremental`.
    pub inputs: Option<FileCounts>,
    pub rejects: Vec<RejectsFile>,
    pub reads_pipe: bool,
}

/// What a query has written. Its fields are the keys of `fastetl sql --json`.
#[derive(Serialize)]
pub struct QuerySummary {
    pub rows: u64,
    pub rejected: u64,
    pub files: u64,
    pub columns: Vec<serde_json::Value>,
    /// It is left to the caller, who knows when the work began.
    pub seconds: f64,
    pub output_bytes: u64,
    pub output: String,
    pub ignored: bool,
    #[serde(flatten)]
    pub messages: Messages,
    #[serde(flatten)]
    pub inputs: Option<FileCounts>,
}

impl StagedQuery {
    /// Makes the output visible at `target`, and publishes the rejects files.
    pub fn commit(mut self, target: &str) -> Result<QuerySummary> {
        self.messages.warnings.extend(self.output.warning());
        let summary = QuerySummary {
            rows: self.output.rows,
            rejected: self.rejected,
            files: self.output.files,
            columns: self.output.fields.iter().map(describe_column).collect(),
            seconds: 0.0,
            output_bytes: self.output.bytes,
            output: match target {
                "-" => "stdout".into(),
                _ => Location::parse(target)?.to_string(),
            },
            ignored: self.output.is_ignored(),
            messages: self.messages,
            inputs: self.inputs,
        };
        let committed = self.output.commit();
        committed.map_err(|error| final_if(self.reads_pipe, error))?;
        self.rejects
            .into_iter()
            .try_for_each(RejectsFile::publish)?;
        Ok(summary)
    }
}

fn describe_column(field: &Field) -> serde_json::Value {
    let mut column = serde_json::json!(field);
    // A nested type is given by its name too, as `show` gives it.
    column["type"] = field.data_type.to_string().into();
    column
}

/// A run that `reads_pipe` cannot start again after a conflict.
pub fn final_if(reads_pipe: bool, error: Error) -> Error {
    if reads_pipe {
        error.into_final()
    } else {
        error
    }
}
