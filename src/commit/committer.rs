//! What each kind of store implements for a transaction: it stages files, then commits them.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::target::Target;
use crate::error::Result;
use crate::store::{FileEntry, Location};

/// The help for a commit that failed, and whose rollback failed too.
pub const ROLLBACK_FAILED_HELP: &str =
    "the commit could not be undone either; the next run on this target will do that";

/// Stages and commits one run's files in one kind of store.
///
/// Paths are relative to the target, and the empty path is a target that is a single file. Dropping
/// a committer removes all that it staged, unless the next run needs that for recovery.
pub trait Committer: Send + Sync {
    fn target(&self) -> &Target;

    /// Starts a staged file. Many threads may call this at once.
    fn create(&self, relative: &Path) -> io::Result<Box<dyn FileSink>>;

    /// Removes the files staged so far. More can be created afterwards.
    fn discard(&self) -> Result<()>;

    /// A hidden folder in the target's store, which is removed with the run's other files.
    fn scratch_dir(&self) -> io::Result<Location> {
        Err(io::Error::other(
            "other machines cannot write to a pipe or a device",
        ))
    }

    /// Stages a file from the scratch directory without reading it. Returns `false` if the store
    /// cannot, and the caller then copies the bytes.
    fn adopt(&self, _file: &FileEntry, _relative: &Path) -> io::Result<bool> {
        Ok(false)
    }

    /// Makes `files` visible. They are the finished ones, sorted. After an error the target is as it
    /// was, unless the error's help says otherwise.
    fn commit(&mut self, files: &[PathBuf]) -> Result<()>;
}

/// A staged file that is being written. If it is dropped unfinished, it is never committed.
pub trait FileSink: Write + Send {
    /// Ends the file. Its bytes may still be on their way, and then the commit waits for them.
    fn finish(&mut self) -> io::Result<()>;
}
