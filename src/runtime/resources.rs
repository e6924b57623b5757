//! The threads, memory and temporary disk that a run may use, and how they are shared out.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use super::size::{KB, MB, Size};
use crate::error::{Error, Result};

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
pub const DEFAULT_CHUNK_SIZE: usize = 16 * MB;
/// What a file's footer holds for each column of each row group.
const FOOTER_ENTRY: u64 = KB as u64;
const LEAST_MEMORY: Size = Size(32 * MB as u64);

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

impl Resources {
    /// Keeps to the cap with chunks smaller than `wanted`, and then with fewer threads.
    pub fn budget(&self, wanted: usize) -> Result<Budget> {
        self.budget_for_file(wanted, 0, 0)
    }

    /// The same for one file, made of so much `text` in so many `columns`, whose footer grows as its
    /// chunks shrink. If nothing keeps to the cap, it is what takes least.
    pub fn budget_for_file(&self, wanted: usize, text: u64, columns: usize) -> Result<Budget> {
        let Some(cap) = self.memory else {
            return Ok(Budget {
                threads: self.threads.max(1),
                chunk: wanted.max(1),
            });
        };
        if cap < LEAST_MEMORY {
            return Err(
                Error::usage(format!("--memory {cap} is too little to work in"))
                    .with_help(format!("give at least {LEAST_MEMORY}")),
            );
        }
        let free = cap.0 - BASE as u64;
        let need = |&Budget { threads, chunk }: &Budget| {
            let footer = (text / chunk as u64).saturating_mul(columns as u64 * FOOTER_ENTRY);
            footer.saturating_add(threads as u64 * (PER_THREAD + CHUNKS_PER_THREAD * chunk) as u64)
        };
        let smaller = |&chunk: &usize| {
            (chunk > SMALLEST_CHUNK).then(|| (chunk / 16 * 15).max(SMALLEST_CHUNK))
        };
        let chunks = std::iter::successors(Some(wanted.max(1)), smaller);
        let threads = 1..=(self.threads as u64).min(free / PER_THREAD as u64).max(1) as usize;
        let budgets = threads
            .rev()
            .flat_map(|threads| chunks.clone().map(move |chunk| Budget { threads, chunk }));
        Ok(budgets
            .min_by_key(|budget| need(budget).max(free))
            .expect("one thread is always tried"))
    }

    /// A file with no name, which vanishes however the process ends.
    pub fn temp_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.temp_dir).map_err(|cause| self.temp_error(cause))
    }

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
            assert!(budget.chunk >= SMALLEST_CHUNK);
            assert!(
                BASE + budget.threads * (PER_THREAD + CHUNKS_PER_THREAD * budget.chunk)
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
