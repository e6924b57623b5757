//! Text as a table for SQL: read by our own reader, which parses only the columns asked for.

use std::sync::OnceLock;

use arrow_schema::SchemaRef;

use super::scan::{Each, Scannable};
use crate::error::Result;
use crate::scan::{ReadReport, Scanner};
use crate::store::Entry;

/// Only the order of magnitude matters to the choice of a join's sides.
const USUAL_ROW_BYTES: u64 = 100;

pub struct TextTable {
    table: Scanner,
    bytes: Option<u64>,
    tally: OnceLock<ReadReport>,
}

impl TextTable {
    /// Settles the types, which takes a pass over the input unless all are declared. If only the
    /// columns at `used` will be read, the others are called strings, and so need no such pass.
    pub fn new(mut table: Scanner, used: Option<&[usize]>, files: &[Entry]) -> Result<Self> {
        for (index, column) in table.schema.tables[0].columns.iter_mut().enumerate() {
            if used.is_some_and(|used| !used.contains(&index)) {
                column.skip_inference();
            }
        }
        table.infer_types()?;
        let bytes = files
            .iter()
            .map(|file| file.size)
            .sum::<Option<u64>>()
            .filter(|_| !files.is_empty());
        Ok(Self {
            table,
            bytes,
            tally: OnceLock::new(),
        })
    }

    /// What was found. It counts no rows until a query has read to the end, which one with a limit may not.
    pub fn tally(&self) -> ReadReport {
        self.tally
            .get()
            .cloned()
            .unwrap_or_else(|| ReadReport::without_pass(&self.table))
    }
}

impl Scannable for TextTable {
    fn schema(&self) -> SchemaRef {
        self.table.schema.to_arrow()
    }

    fn estimate(&self) -> Option<usize> {
        self.bytes
            .map(|bytes| (bytes / USUAL_ROW_BYTES) as usize + 1)
    }

    fn read(&self, columns: &[usize], each: Each) -> Result<()> {
        let tally = self.table.read_batches(Some(columns), each)?;
        self.tally.get_or_init(|| tally);
        Ok(())
    }
}
