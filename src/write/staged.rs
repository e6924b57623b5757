//! Output that is complete but not yet committed.
//!
//! Staging and committing are separate steps, so that a pipeline can write all its outputs before
//! it publishes any.

use super::{Destination, WriteTotals};
use crate::error::Result;
use crate::scan::RejectsFile;

/// Complete output that no reader sees yet. Dropping it discards the files.
pub struct StagedOutput {
    pub rows: u64,
    pub files: u64,
    pub bytes: u64,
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
            is_unchanged: false,
            rejects: None,
        }
    }

    /// Has the commit publish `rejects` too.
    pub fn with_rejects(self, rejects: Option<RejectsFile>) -> Self {
        Self { rejects, ..self }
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
