//! Text as a table for SQL: read by our own reader, which parses only the columns asked for.

use std::sync::OnceLock;

use arrow_schema::SchemaRef;

use super::scan::{Each, Scannable};
use crate::error::{Error, Result};
use crate::layout::{Layout, OnError};
use crate::read::{Table, Tally};
use crate::store::Entry;

/// Only the order of magnitude matters to the choice of a join's sides.
const USUAL_ROW_BYTES: u64 = 100;

pub struct TextTable {
    table: Table,
    /// Which rows are bad must not depend on which columns a query happens to read.
    judges_whole_rows: bool,
    bytes: Option<u64>,
    tally: OnceLock<Tally>,
}

impl TextTable {
    /// Settles the types, which takes a pass over the input unless all are declared.
    pub fn new(mut table: Table, layout: &Layout, files: &[Entry]) -> Result<Self> {
        table.settle()?;
        let judges_whole_rows =
            layout.on_error == Some(OnError::Skip) || layout.rejects.is_some() || layout.max_errors.is_some();
        let bytes = files.iter().map(|file| file.size).sum::<Option<u64>>().filter(|_| !files.is_empty());
        Ok(Self { table, judges_whole_rows, bytes, tally: OnceLock::new() })
    }

    /// What was found. It counts no rows until a query has read to the end, which one with a limit may not.
    pub fn tally(&self) -> Tally {
        self.tally.get().cloned().unwrap_or_else(|| self.table.remarks())
    }
}

impl Scannable for TextTable {
    fn schema(&self) -> SchemaRef {
        self.table.schema()
    }

    fn estimate(&self) -> Option<usize> {
        self.bytes.map(|bytes| (bytes / USUAL_ROW_BYTES) as usize + 1)
    }

    fn read(&self, columns: &[usize], each: Each) -> Result<()> {
        let tally = if self.judges_whole_rows {
            let mismatch = |cause| Error::data(format!("cannot pick a query's columns: {cause}"));
            self.table.read_batches(None, |batch| each(batch.project(columns).map_err(mismatch)?))?
        } else {
            self.table.read_batches(Some(columns), each)?
        };
        self.tally.get_or_init(|| tally);
        Ok(())
    }
}
