//! Text inputs as a table for SQL. Our own scanner reads them, and parses only the columns that a
//! query needs.

use std::sync::{Mutex, OnceLock};

use arrow_schema::SchemaRef;

use super::batch_source::{BatchConsumer, BatchSource};
use super::labels::ColumnLabels;
use crate::error::Result;
use crate::input::Source;
use crate::runtime::lock;
use crate::scan::{ReadReport, RejectsFile, Scanner};
use crate::store::FileEntry;

/// For estimating the number of rows. Only the order of magnitude matters, since the estimate just
/// chooses the build side of a join.
const ASSUMED_ROW_BYTES: u64 = 100;

/// Text inputs whose column types are final. Each query that scans the table reads them again.
pub struct TextTable {
    scanner: Scanner,
    /// The total size of the inputs, if all their sizes are known.
    input_bytes: Option<u64>,
    /// The report of the first scan that reached the end of the inputs.
    report: OnceLock<ReadReport>,
    /// The bad rows of the latest such scan.
    rejects: Mutex<Option<RejectsFile>>,
}

impl TextTable {
    /// Infers the final types, which takes a pass over the inputs unless all types are declared.
    ///
    /// If `used_columns` lists the only columns that will be read, the others are taken to be
    /// strings, so that they need no such pass.
    pub fn new(
        mut scanner: Scanner,
        used_columns: Option<&[usize]>,
        files: &[FileEntry],
    ) -> Result<Self> {
        if let Some(used_columns) = used_columns {
            let columns = &mut scanner.schema.tables[0].columns;
            for (index, column) in columns.iter_mut().enumerate() {
                if !used_columns.contains(&index) {
                    column.skip_inference();
                }
            }
        }
        scanner.infer_types()?;

        let input_bytes = if files.is_empty() {
            None
        } else {
            files.iter().map(|file| file.size).sum()
        };
        Ok(Self {
            scanner,
            input_bytes,
            report: OnceLock::new(),
            rejects: Mutex::default(),
        })
    }

    /// The labels that the layout gives its columns.
    pub(super) fn labels(&self) -> ColumnLabels {
        let fields = self.scanner.schema.tables[0].fields().into_iter();
        fields.filter_map(|it| Some((it.name, it.label?))).collect()
    }

    /// The files and the archives' members that it reads.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.scanner.inputs.iter().map(|input| &input.source)
    }

    /// The rejects file, which is to be published once the run has succeeded.
    pub fn take_rejects(&self) -> Option<RejectsFile> {
        lock(&self.rejects).take()
    }

    /// What reading the inputs found. The report counts no rows until a query has read to the end,
    /// which a query with a limit may never do.
    pub fn read_report(&self) -> ReadReport {
        match self.report.get() {
            Some(report) => report.clone(),
            None => ReadReport::without_pass(&self.scanner),
        }
    }
}

impl BatchSource for TextTable {
    fn schema(&self) -> SchemaRef {
        self.scanner.schema.to_arrow()
    }

    fn estimated_rows(&self) -> Option<usize> {
        Some((self.input_bytes? / ASSUMED_ROW_BYTES) as usize + 1)
    }

    fn read(&self, projection: &[usize], consume: BatchConsumer) -> Result<()> {
        let (report, rejects) = self.scanner.stage_batches(Some(projection), consume)?;
        *lock(&self.rejects) = rejects;
        self.report.get_or_init(|| report);
        Ok(())
    }
}
