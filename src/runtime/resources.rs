//! The threads, memory and temporary disk that a run may use.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use super::Size;
use crate::error::{Error, Result};

/// What the user allows a run.
#[derive(Clone, Debug, PartialEq)]
pub struct Resources {
    pub threads: usize,
    /// A cap on the whole process.
    pub memory: Option<Size>,
    /// `memory` is a share of a larger cap, whose rest has room to spare. Work that does not fit
    /// is then done in as little as it can be, and is not refused.
    pub is_memory_shared: bool,
    /// That larger cap, if the user set it.
    pub whole_cap: Option<Size>,
    /// The output goes to a remote store, so a budget must leave room for its uploads.
    pub has_remote_output: bool,
    pub temp_dir: PathBuf,
}

impl Default for Resources {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            threads,
            memory: None,
            is_memory_shared: false,
            whole_cap: None,
            has_remote_output: false,
            temp_dir: std::env::temp_dir(),
        }
    }
}

impl Resources {
    /// A file with no name, which vanishes however the process ends.
    pub fn temp_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.temp_dir).map_err(|cause| self.temp_error(cause))
    }

    /// The error for a failure to write or read temporary data.
    pub fn temp_error(&self, cause: io::Error) -> Error {
        Error::io(
            format_args!("keep temporary data in {}", self.temp_dir.display()),
            cause,
        )
        .with_help("make room there, or name another folder with --temp-dir or TMPDIR")
    }
}
