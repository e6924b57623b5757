//! What each kind of store implements for a transaction: it stages files, then commits them.

use std::io::{self, Write};
use std::path::Path;

use super::change::TableChange;
use super::delegation::UploadReceipt;
use super::file_system::ReadOnlyFs;
use super::staged::StagedFiles;
use super::stored_file::StoredFile;
use super::target::Target;
use crate::column::Field;
use crate::delta::Definition;
use crate::error::{Error, ErrorKind, Result};
use crate::store::{FileEntry, Location};

/// The help for a commit that failed, and whose rollback failed too.
pub const ROLLBACK_FAILED_HELP: &str = "the commit could not be undone either; the next run on this \
    target finishes or undoes it, so run with --mode ignore and look at the table before you load again";

/// The error for a commit that may have changed the target. `help` says what state that is in.
pub fn unfinished_commit_error(target: &Target, cause: Error, help: &str) -> Error {
    if cause.kind() != ErrorKind::Interrupted {
        return cause.with_help(help);
    }
    // An interruption's own message says that nothing has changed.
    let message = format!("interrupted during the commit to {}", target.location);
    Error::new(ErrorKind::Interrupted, message).with_help(help)
}

/// Stages and commits one run's files in one kind of store.
///
/// Paths are relative to the target, and the empty path is a target that is a single file. Dropping
/// a committer removes all that it staged, unless the next run needs that for recovery.
pub trait Committer: Send + Sync {
    fn target(&self) -> &Target;

    /// The store, if the target is whatever lies in it. The next three methods then need no code.
    fn fs(&self) -> Option<&dyn ReadOnlyFs> {
        None
    }

    /// The table's data files, sorted.
    fn stored_files(&self) -> Result<Vec<StoredFile>> {
        match self.fs() {
            Some(fs) => self.target().view(fs).data_files(),
            None => Ok(Vec::new()),
        }
    }

    /// The head of the table's list of loaded files, as it was when the run began.
    fn loaded_list_head(&self) -> Option<u64> {
        self.target().loaded_list_head()
    }

    /// Whether another run has changed something that this one, with `change`, relies on.
    fn has_changed(&self, change: &TableChange) -> Result<bool> {
        match self.fs() {
            Some(fs) => self.target().has_changed(fs, change),
            None => Ok(false),
        }
    }

    /// The definition of the Delta table that was there when the run began.
    fn delta_definition(&self) -> Option<&Definition> {
        None
    }

    /// Takes note of the new rows' columns, if the table records them apart from its files.
    fn declare_columns(&self, _fields: &[Field]) -> Result<()> {
        Ok(())
    }

    /// Starts a staged file. Many threads may call this at once.
    fn create(&self, relative: &Path) -> io::Result<Box<dyn FileSink>>;

    /// Takes a finished file out of the staged ones, and opens it for reading.
    fn take_back(&self, _relative: &Path) -> io::Result<std::fs::File> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Removes the files staged so far. More can be created afterwards.
    fn discard(&self) -> Result<()>;

    /// A hidden folder in the target's store, which is removed with the run's other files.
    fn scratch_dir(&self) -> io::Result<Location> {
        Err(io::Error::other(
            "other machines cannot write to a pipe or a device",
        ))
    }

    /// Stages a file from the scratch directory, by renaming it.
    fn adopt(&self, _file: &FileEntry, _relative: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Whether other machines stage files as uploads, because the store cannot rename. If so, the
    /// next two methods take the place of [`Self::adopt`]. See `delegation`.
    fn takes_uploads(&self) -> bool {
        false
    }

    /// Stages a file of `size` bytes that another machine has uploaded.
    fn adopt_upload(&self, _upload: UploadReceipt, _relative: &Path, _size: u64) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Gives up the uploads of `staged`, in their order, for another machine's run to adopt.
    fn hand_over(&self, _staged: &StagedFiles) -> io::Result<Vec<UploadReceipt>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Makes the commit wait until the new data would survive a power cut, even if no old data is
    /// at stake. A remote store does that anyway before it answers.
    fn require_sync(&mut self) {}

    /// Keeps the data that is on its way to a remote store within about `bytes`.
    fn limit_transfers(&mut self, _bytes: usize) {}

    /// Puts each file at its path in the target, durably, but with no lock, check or journal. It
    /// takes the place of [`Self::commit`] if the table has a log. After an error, any number of
    /// them may be there.
    fn publish(&self, _staged: &StagedFiles) -> Result<()> {
        Err(self.target().write_error(io::ErrorKind::Unsupported.into()))
    }

    /// Makes the files visible, and makes the rest of their change. After an error the target is as it was, unless the error's help
    /// says otherwise.
    fn commit(&mut self, staged: &StagedFiles) -> Result<()>;
}

/// A staged file that is being written. If it is dropped unfinished, it is never committed.
pub trait FileSink: Write + Send {
    /// Ends the file. Its bytes may still be on their way, and then the commit waits for them.
    fn finish(&mut self) -> io::Result<()>;
}
