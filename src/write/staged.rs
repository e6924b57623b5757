//! Output that is complete but not yet committed.
//!
//! Staging and committing are separate steps, so that a pipeline can write all its outputs before
//! it publishes any.

use super::{Destination, WriteTotals};
use crate::column::Field;
use crate::error::{Error, Result};
use crate::scan::RejectsFile;

/// Complete output that no reader sees yet. Dropping it discards the files.
pub struct StagedOutput {
    pub rows: u64,
    pub files: u64,
    pub bytes: u64,
    /// The columns of the new rows, partition columns included. Empty if there were none to write.
    pub fields: Vec<Field>,
    /// `None` if the mode is `ignore` and the target held data.
    destination: Option<Destination>,
    /// The table gets no commit, not even an empty one.
    is_unchanged: bool,
    /// The list of bad rows, which replaces an earlier one only if the commit succeeds.
    rejects: Option<RejectsFile>,
}

impl Destination {
    /// Declares the output complete. `totals` describe the files that were written.
    pub fn into_staged(self, totals: WriteTotals) -> StagedOutput {
        StagedOutput {
            rows: totals.rows,
            files: totals.files,
            bytes: totals.bytes,
            destination: Some(self),
            fields: Vec::new(),
            is_unchanged: false,
            rejects: None,
        }
    }

    /// Declares that there is nothing to write. The target stays as it is, or missing.
    pub fn into_unchanged(self) -> StagedOutput {
        StagedOutput {
            is_unchanged: true,
            ..self.into_staged(WriteTotals::default())
        }
    }
}

impl StagedOutput {
    /// The result for a target that mode `ignore` left alone. Committing it does nothing.
    pub fn ignored() -> Self {
        Self {
            rows: 0,
            files: 0,
            bytes: 0,
            destination: None,
            fields: Vec::new(),
            is_unchanged: false,
            rejects: None,
        }
    }

    /// Has the commit publish `rejects` too.
    pub fn with_rejects(self, rejects: Option<RejectsFile>) -> Self {
        Self { rejects, ..self }
    }

    /// Records the columns of the new rows.
    pub fn with_fields(self, fields: Vec<Field>) -> Self {
        Self { fields, ..self }
    }

    /// Where the files are staged. `None` if the target was left alone.
    pub fn destination(&self) -> Option<&Destination> {
        self.destination.as_ref()
    }

    /// Whether an incremental load has found nothing to do.
    pub fn is_unchanged(&self) -> bool {
        self.is_unchanged
    }

    /// A conflict if a rival has changed the table that this output relies on, and otherwise `error`.
    pub fn conflict_if_changed(&self, error: Error) -> Error {
        match self.destination().map(Destination::transaction) {
            Some(Ok(transaction)) => transaction.conflict_if_changed(error),
            _ => error,
        }
    }

    /// Whether the target was left alone.
    pub fn is_ignored(&self) -> bool {
        self.destination.is_none()
    }

    /// See [`Destination::warning`].
    pub fn warning(&self) -> Option<String> {
        self.destination.as_ref()?.warning()
    }

    /// Makes the output visible at its target.
    pub fn commit(self) -> Result<()> {
        match self.destination {
            Some(destination) if self.is_unchanged => destination.leave_unchanged()?,
            Some(destination) => destination.commit()?,
            None => {}
        }
        self.rejects.map_or(Ok(()), RejectsFile::publish)
    }
}
