//! Rows that can be read again and again, as Arrow's C stream interface asks.
//!
//! A consumer may open several streams for one read: DuckDB opens three, and takes only the schema
//! from two. So a stream does nothing until its first batch is asked for, and what was done to find
//! the schema is kept for the next.

use std::task::Poll;
use std::time::Duration;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::api::Batches;
use crate::error::Result;
use crate::runtime::CancelToken;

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

/// One read of a [`Table`].
pub struct Stream {
    pub(super) batches: Batches,
    /// Cancels the work for these batches.
    pub token: CancelToken,
    /// What is known to have been assumed before any row is read.
    pub early_warnings: Vec<String>,
}

impl Stream {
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
