//! A pipeline's outputs, from when they are staged until they are committed.

use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::scan::RejectsFile;
use crate::write::StagedOutput;

/// Complete outputs that no reader sees yet. Dropping them discards their files.
#[derive(Default)]
pub struct StagedOutputs {
    /// In the order in which they were written.
    outputs: Vec<PendingOutput>,
}

struct PendingOutput {
    path: String,
    staged: StagedOutput,
    /// Committing it twice gives each row once.
    is_repeatable: bool,
}

impl StagedOutputs {
    /// Adds the output at `path`. It `is_repeatable` if its mode is `incremental` or `upsert`.
    pub fn push(&mut self, path: String, staged: StagedOutput, is_repeatable: bool) {
        self.outputs.push(PendingOutput {
            path,
            staged,
            is_repeatable,
        });
    }

    /// A conflict if a rival has changed a table that this run has read, and otherwise `error`.
    pub fn conflict_if_changed(&self, error: Error) -> Error {
        let repeatable = self.outputs.iter().filter(|output| output.is_repeatable);
        repeatable.fold(error, |error, output| {
            output.staged.conflict_if_changed(error)
        })
    }

    /// Commits each output atomically, but one after another, and then publishes `rejects`. An error
    /// says which outputs are done.
    ///
    /// The repeatable outputs go first. If one of them has a conflict, the run can then start again
    /// without writing any other twice.
    pub fn commit(mut self, rejects: Vec<RejectsFile>) -> Result<()> {
        check_cancelled()?;
        self.outputs.sort_by_key(|output| !output.is_repeatable);
        let mut done = Vec::new();
        let mut may_start_again = true;
        while !self.outputs.is_empty() {
            let output = self.outputs.remove(0);
            let is_unchanged = output.staged.is_unchanged();
            match output.staged.commit() {
                Ok(()) if is_unchanged => {}
                Ok(()) => done.push(output.path),
                Err(error) if may_start_again => return Err(after_commits(error, &done)),
                Err(error) => return Err(after_commits(error.into_final(), &done)),
            }
            may_start_again &= output.is_repeatable;
        }
        let published = rejects.into_iter().try_for_each(RejectsFile::publish);
        published.map_err(|error| after_commits(error, &done))
    }
}

fn after_commits(error: Error, done: &[String]) -> Error {
    if done.is_empty() {
        return error;
    }
    let paths = done.join(", ");
    error.with_help(format!(
        "these outputs are new, and the rest as they were: {paths}"
    ))
}

impl Drop for StagedOutputs {
    /// Drops them in reverse order, so that an output finds any folder that it made empty again,
    /// and removes it.
    fn drop(&mut self) {
        while self.outputs.pop().is_some() {}
    }
}
