//! What a conversion did. These types are public, and their fields are the keys of `--json`.

use serde::{Deserialize, Serialize};

use crate::format::LineCounts;
use crate::incremental::IncrementalLoad;
use crate::scan::ReadReport;
use crate::schema::InputSchema;
use crate::write::WriteTotals;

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
    /// The lines of the inputs that are no rows.
    #[serde(default)]
    pub lines: LineCounts,
    /// Input files whose rows were added.
    #[serde(default)]
    pub loaded: u64,
    /// Input files whose rows took the place of an earlier version's, in an incremental load.
    #[serde(default)]
    pub replaced: u64,
    /// Input files that an incremental load did not read.
    #[serde(default)]
    pub skipped: u64,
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
    /// How often the input was read: 2 if a value after the sample changed a type or the dialect.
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
    /// For a `target` that was left alone, because it exists and the mode is `ignore`.
    pub(crate) fn ignored(target: &str) -> Self {
        Self {
            ignored: true,
            output: target.into(),
            ..Self::default()
        }
    }

    /// Adds what an incremental load has decided about its input files.
    pub(crate) fn add_load(&mut self, load: &IncrementalLoad) {
        self.loaded = load.counts.loaded;
        self.replaced = load.counts.replaced;
        self.skipped = load.counts.skipped;
        self.warnings.extend(load.warnings());
    }

    /// Adds what reading the inputs has found.
    pub(super) fn add_read(&mut self, report: ReadReport) {
        self.rejected = report.rejected;
        self.repaired = report.repaired;
        self.lines = report.lines;
        self.notes.extend(report.notes);
        self.warnings.extend(report.warnings);
    }

    /// Adds what was written.
    pub(super) fn add_written(&mut self, totals: WriteTotals) {
        self.rows = totals.rows;
        self.files = totals.files;
        self.output_bytes = totals.bytes;
    }
}

/// The columns of all tables, with the types that they have now.
pub fn summary_columns(schema: &InputSchema) -> Vec<SummaryColumn> {
    let mut columns = Vec::new();
    for table in &schema.tables {
        for field in table.fields() {
            let name = match &table.name {
                Some(record) => format!("{record}.{}", field.name),
                None => field.name,
            };
            columns.push(SummaryColumn {
                name,
                kind: field.data_type.to_string(),
            });
        }
    }
    columns
}
