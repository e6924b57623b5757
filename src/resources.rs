//! The threads, memory and temporary disk that a run may use, and how they are shared out.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::size::{KB, MB, Size};

#[derive(Clone, Debug)]
pub struct Resources {
    pub threads: usize,
    /// A cap on the whole process.
    pub memory: Option<Size>,
    pub temp_dir: PathBuf,
}

/// What is left for the work itself.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub threads: usize,
    /// How much input one thread turns into one row group.
    pub chunk: usize,
}

/// The program's own pages, read-ahead, what the allocator keeps in hand, and a margin that one
/// thread with the smallest chunk may use.
const BASE: usize = 32 * MB;
/// A thread's block, index, dictionaries and open pages.
const PER_THREAD: usize = 4 * MB;
/// Chunks' worth of memory for each thread: a stream's text, one row group in the making, one
/// waiting for its turn to be written.
const CHUNKS_PER_THREAD: usize = 4;
const SMALLEST_CHUNK: usize = 512 * KB;
/// About 100,000 ordinary rows.
pub const USUAL_CHUNK: usize = 16 * MB;
const LEAST_MEMORY: Size = Size(32 * MB as u64);

impl Default for Resources {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self { threads, memory: None, temp_dir: std::env::temp_dir() }
    }
}

impl Resources {
    /// Keeps to the cap with chunks smaller than `wanted`, and then with fewer threads.
    pub fn budget(&self, wanted: usize) -> Result<Budget> {
        let Some(cap) = self.memory else {
            return Ok(Budget { threads: self.threads.max(1), chunk: wanted.max(1) });
        };
        if cap < LEAST_MEMORY {
            return Err(Error::usage(format!("--memory {cap} is too little to work in"))
                .with_help(format!("give at least {LEAST_MEMORY}")));
        }
        let free = usize::try_from(cap.0).unwrap_or(usize::MAX) - BASE;
        let threads = (free / (PER_THREAD + CHUNKS_PER_THREAD * SMALLEST_CHUNK)).min(self.threads).max(1);
        Ok(Budget {
            threads,
            chunk: ((free / threads).saturating_sub(PER_THREAD) / CHUNKS_PER_THREAD)
                .max(SMALLEST_CHUNK)
                .min(wanted),
        })
    }

    /// A file with no name, which vanishes however the process ends.
    pub fn temp_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.temp_dir).map_err(|cause| self.temp_error(cause))
    }

    pub fn temp_error(&self, cause: io::Error) -> Error {
        Error::io(format_args!("keep temporary data in {}", self.temp_dir.display()), cause)
            .with_help("make room there, or name another folder with --temp-dir or TMPDIR")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_never_adds_up_to_more_than_the_cap() {
        for megabytes in [40, 48, 128, 4096] {
            let memory = Some(Size((megabytes * MB) as u64));
            let budget =
                Resources { threads: 64, memory, ..Resources::default() }.budget(USUAL_CHUNK).unwrap();
            assert!(budget.chunk >= SMALLEST_CHUNK);
            assert!(
                BASE + budget.threads * (PER_THREAD + CHUNKS_PER_THREAD * budget.chunk) <= megabytes * MB
            );
        }
    }
}
