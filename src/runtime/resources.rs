//! The threads, memory and temporary disk that a run may use, and how they are shared out.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use super::size::{KB, MB, Size};
use crate::error::{Error, Result};

/// What the user allows a run.
#[derive(Clone, Debug)]
pub struct Resources {
    pub threads: usize,
    /// A cap on the whole process.
    pub memory: Option<Size>,
    pub temp_dir: PathBuf,
}

/// How a pass shares out its work so that it stays within the memory cap.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub threads: usize,
    /// How many bytes of input one thread turns into one row group.
    pub chunk: usize,
}

/// About 100,000 ordinary rows.
pub const DEFAULT_CHUNK_SIZE: usize = 16 * MB;
const MIN_CHUNK_SIZE: usize = 512 * KB;
/// The memory that every run needs: the program's own pages, read-ahead, what the allocator keeps in
/// reserve, and a margin in which one thread can work on the smallest chunk.
const BASE_MEMORY: usize = 32 * MB;
const MIN_MEMORY: Size = Size(BASE_MEMORY as u64);
/// A thread's block, index, dictionaries and open pages.
const MEMORY_PER_THREAD: usize = 4 * MB;
/// Each thread also holds this many chunks' worth of memory: a stream's text, the row group that it
/// is encoding, and one that waits to be written.
const CHUNKS_PER_THREAD: usize = 4;
/// What a file's footer holds for each column of each row group.
const FOOTER_BYTES_PER_COLUMN_CHUNK: u64 = KB as u64;

impl Default for Resources {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            threads,
            memory: None,
            temp_dir: std::env::temp_dir(),
        }
    }
}

impl Budget {
    /// What all dictionaries of one thread may take under a memory cap.
    pub fn dictionary_memory(self) -> usize {
        MEMORY_PER_THREAD / 2 + 2 * self.chunk
    }

    /// The memory beyond [`BASE_MEMORY`] that it takes to write `text_size` bytes of text in
    /// `columns` columns to one file.
    fn memory(self, text_size: u64, columns: usize) -> u64 {
        let row_groups = text_size / self.chunk as u64;
        let footer = row_groups.saturating_mul(columns as u64 * FOOTER_BYTES_PER_COLUMN_CHUNK);
        let per_thread = MEMORY_PER_THREAD + CHUNKS_PER_THREAD * self.chunk;
        footer.saturating_add(self.threads as u64 * per_thread as u64)
    }
}

impl Resources {
    /// A budget within the cap. It first gives up on the `preferred` chunk size, and then on threads.
    pub fn budget(&self, preferred: usize) -> Result<Budget> {
        self.budget_for_file(preferred, 0, 0)
    }

    /// Like [`Self::budget`], for one file made from `text_size` bytes in `columns` columns. Its footer
    /// grows as the chunks shrink. If no budget fits the cap, this is the one that needs least.
    pub fn budget_for_file(
        &self,
        preferred: usize,
        text_size: u64,
        columns: usize,
    ) -> Result<Budget> {
        let preferred = preferred.max(1);
        let Some(cap) = self.memory else {
            return Ok(Budget {
                threads: self.threads.max(1),
                chunk: preferred,
            });
        };
        if cap < MIN_MEMORY {
            return Err(
                Error::usage(format!("--memory {cap} is too little to work in"))
                    .with_help(format!("give at least {MIN_MEMORY}")),
            );
        }
        let available = cap.0 - BASE_MEMORY as u64;
        let max_threads = (self.threads as u64)
            .min(available / MEMORY_PER_THREAD as u64)
            .max(1);
        let shrink = |&chunk: &usize| {
            (chunk > MIN_CHUNK_SIZE).then(|| (chunk / 16 * 15).max(MIN_CHUNK_SIZE))
        };
        let best_first = (1..=max_threads as usize).rev().flat_map(|threads| {
            std::iter::successors(Some(preferred), shrink)
                .map(move |chunk| Budget { threads, chunk })
        });
        // All budgets that fit tie at `available`, and a tie goes to the first.
        let best = best_first.min_by_key(|budget| budget.memory(text_size, columns).max(available));
        Ok(best.expect("one thread is always tried"))
    }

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_never_adds_up_to_more_than_the_cap() {
        for megabytes in [40, 48, 128, 4096] {
            let memory = Some(Size((megabytes * MB) as u64));
            let budget = Resources {
                threads: 64,
                memory,
                ..Resources::default()
            }
            .budget(DEFAULT_CHUNK_SIZE)
            .unwrap();
            assert!(budget.chunk >= MIN_CHUNK_SIZE);
            assert!(
                BASE_MEMORY
                    + budget.threads * (MEMORY_PER_THREAD + CHUNKS_PER_THREAD * budget.chunk)
                    <= megabytes * MB
            );
        }
    }

    #[test]
    fn a_cap_does_not_buy_small_row_groups_with_a_larger_footer() {
        let budget = |megabytes: u64, columns| {
            let resources = Resources {
                threads: 8,
                memory: Some(Size(megabytes << 20)),
                ..Resources::default()
            };
            let Budget { threads, chunk } = resources
                .budget_for_file(DEFAULT_CHUNK_SIZE, 300 << 20, columns)
                .unwrap();
            (threads, chunk / MB)
        };
        assert_eq!(
            [budget(32, 1000), budget(128, 1000), budget(128, 10)],
            [(1, 8), (1, 16), (8, 1)]
        );
    }
}
