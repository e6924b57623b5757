//! What each kind of store does for a transaction: holds its files out of sight, then publishes them.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::target::Target;
use crate::error::Result;
use crate::store::{Entry, Location};

/// The name of a run's [workshop](Stage::workshop), among its other files.
pub const WORKSHOP: &str = "work";

pub const UNSETTLED: &str =
    "the commit could not be undone either; the next run on this target will do that";

/// Where one run's files wait, in one kind of store. Dropping it removes them.
pub trait Stage: Send + Sync {
    fn target(&self) -> &Target;
    /// `relative` is empty for a single file.
    fn create(&self, relative: &Path) -> io::Result<Box<dyn Sink>>;
    fn discard(&self) -> Result<()>;
    fn workshop(&self) -> io::Result<Location> {
        Err(io::Error::other(
            "other machines cannot write to a pipe or a device",
        ))
    }
    /// Stages a file of the workshop. `false` if the store cannot do that without being sent its bytes.
    fn adopt(&self, _file: &Entry, _relative: &Path) -> io::Result<bool> {
        Ok(false)
    }
    /// `files` are the finished ones, sorted.
    fn publish(&mut self, files: &[PathBuf]) -> Result<()>;
}

/// A staged file. Dropping it unfinished removes it.
pub trait Sink: Write + Send {
    fn finish(&mut self) -> io::Result<()>;
}
