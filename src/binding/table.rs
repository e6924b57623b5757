//! Rows that can be read again and again, as Arrow's C stream interface asks.
//!
//! A consumer may open several streams for one read: DuckDB opens three, and takes only the schema
//! from two. So a stream does nothing until its first batch is asked for.

use std::task::Poll;
use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::api::{BatchSender, Batches};
use crate::error::Result;
use crate::runtime::Run;

/// Where a [`Table`] gets its rows.
pub trait Rows: Send + Sync {
    /// Finds the schema, as part of the current run.
    fn stream(&self) -> Result<Stream>;
}

/// The rows of a text or a query.
pub struct Table(Box<dyn Rows>);

impl Table {
    pub(super) fn new(rows: impl Rows + 'static) -> Self {
        Self(Box::new(rows))
    }

    /// Opens one read of all rows.
    pub fn stream(&self) -> Result<Stream> {
        self.0.stream()
    }
}

/// One read of a [`Table`]. Dropping it stops its work.
pub struct Stream {
    batches: Batches,
    run: Run,
    /// What is known to have been assumed before any row is read.
    pub early_warnings: Vec<String>,
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.cancel();
    }
}

impl Stream {
    /// The batches that `produce` sends, as part of the current run. It returns the warnings.
    pub(super) fn new(
        schema: SchemaRef,
        early_warnings: Vec<String>,
        produce: impl FnOnce(BatchSender) -> Result<Vec<String>> + Send + 'static,
    ) -> Self {
        let run = Run::current();
        Self {
            batches: Batches::new(schema, run.clone(), produce),
            run,
            early_warnings,
        }
    }

    /// Stops its work.
    pub fn cancel(&self) {
        self.run.cancel();
    }

    /// The schema of every batch.
    pub fn schema(&self) -> SchemaRef {
        self.batches.schema()
    }

    /// Waits for the next batch, but no longer than `timeout`.
    pub fn next_within(&mut self, timeout: Duration) -> Result<Poll<Option<RecordBatch>>> {
        self.batches.next_within(timeout)
    }

    /// All that was assumed or left out. Empty until the last batch has been taken.
    pub fn warnings(&self) -> &[String] {
        self.batches.warnings()
    }
}
