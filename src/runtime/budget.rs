//! Plans a pass so that it stays within the memory cap, or says what cap it would need.
//!
//! Nothing here depends on the size of the input: rows are held only a few chunks at a time, and
//! what grows with a file, such as its footer, waits on disk. So the plan holds for a pipe too. The
//! sizes were measured on wide tables and on folders of small files, and rounded up.

use std::sync::atomic::{AtomicU64, Ordering};

use super::{KB, MB, Resources, Size};
use crate::error::{Error, Result};
use crate::wording::counted;

/// About 100,000 ordinary rows.
pub const DEFAULT_CHUNK_SIZE: usize = 16 * MB;
const MIN_CHUNK_SIZE: usize = 512 * KB;
/// With less text than this for each column, a row group's metadata would outweigh its values.
const MIN_CHUNK_BYTES_PER_COLUMN: usize = 512;
/// Threads are given up before a row group gets less text than this for each column.
const SHARED_CHUNK_BYTES_PER_COLUMN: usize = 2 * KB;
/// The memory that every run needs: the program's own pages, read-ahead, what the allocator keeps
/// in reserve, and [`MARGIN`].
const BASE_MEMORY: u64 = 32 * MB as u64;
/// The part of that in which one thread can work on the smallest chunk of a narrow table.
const MARGIN: u64 = 8 * MB as u64;
/// A thread's block, index, dictionaries and open pages.
const MEMORY_PER_THREAD: usize = 4 * MB;
/// Each thread also holds this many chunks' worth of memory: a stream's text, the row group that it
/// is encoding, and one that waits to be written.
const CHUNKS_PER_THREAD: usize = 4;
/// The dictionaries of many columns add up to this many more.
const DICTIONARY_CHUNKS: usize = 2;
const DICTIONARY_BYTES_PER_COLUMN: usize = 64 * KB;
/// A column's options, its inference and its place in the schema.
const MEMORY_PER_COLUMN: usize = 2 * KB;
/// A thread's parser and encoder for a column, and its metadata in the row groups in flight.
const THREAD_MEMORY_PER_COLUMN: usize = 2 * KB;
/// A decompression window that was not planned for may take one of this many shares of the cap.
const SPARE_WINDOW_SHARES: u64 = 8;

static HOST_MEMORY: AtomicU64 = AtomicU64::new(0);

/// Says how much of a cap on this process is taken by a program that hosts the command. Plans leave
/// room for it, but no cap is refused because of it.
pub fn set_host_memory(bytes: u64) {
    HOST_MEMORY.store(bytes, Ordering::Relaxed);
}

/// See [`set_host_memory`].
pub fn host_memory() -> u64 {
    HOST_MEMORY.load(Ordering::Relaxed)
}

/// What decides a run's memory, besides its threads and its chunks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Workload {
    /// Of all tables together.
    pub columns: usize,
    pub inputs: usize,
    /// What is kept about the inputs for the whole run, in bytes.
    pub input_memory: usize,
    /// The largest window that an input's decompressor needs at first, if any has one. Large inputs
    /// are read one at a time.
    pub window: Option<usize>,
    /// The size of the largest input in a remote store.
    pub download_size: u64,
}

/// How a pass shares out its work so that it stays within the memory cap.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub threads: usize,
    /// How many bytes of input one thread turns into one row group.
    pub chunk: usize,
}

impl Budget {
    /// What all dictionaries of one thread may take under a memory cap.
    pub fn dictionary_memory(self) -> usize {
        MEMORY_PER_THREAD / 2 + DICTIONARY_CHUNKS * self.chunk
    }

    /// The memory that it takes beyond [`BASE_MEMORY`].
    fn memory(self, workload: Workload) -> u64 {
        let columns = workload.columns;
        let dictionaries =
            (columns * DICTIONARY_BYTES_PER_COLUMN).min(DICTIONARY_CHUNKS * self.chunk);
        let for_columns = dictionaries + columns * THREAD_MEMORY_PER_COLUMN;
        let per_thread = MEMORY_PER_THREAD + CHUNKS_PER_THREAD * self.chunk + for_columns;
        let window = workload.window.unwrap_or(0);
        let shared = workload.input_memory + window + columns * MEMORY_PER_COLUMN;
        shared as u64 + self.threads as u64 * per_thread as u64
    }
}

impl Workload {
    /// The smallest chunk for so many `threads`.
    fn min_chunk(self, threads: usize) -> usize {
        let per_column = match threads {
            1 => MIN_CHUNK_BYTES_PER_COLUMN,
            _ => SHARED_CHUNK_BYTES_PER_COLUMN,
        };
        MIN_CHUNK_SIZE.max(self.columns * per_column)
    }

    /// What a refusal says that the cap is too little for.
    fn purpose(self, has_transfers: bool) -> String {
        let columns = counted(self.columns as u64, "column");
        let mut needs = Vec::new();
        match self.inputs {
            _ if self.columns == 0 => {}
            ..=1 => needs.push(columns),
            inputs => needs.push(format!("{columns} in {}", counted(inputs as u64, "file"))),
        }
        if let Some(window @ 1..) = self.window {
            let window = Size(window as u64);
            needs.push(format!("a decompression window of {window}"));
        }
        if has_transfers {
            needs.push("a remote store's transfers".into());
        }
        needs.join(" and ")
    }
}

impl Resources {
    /// A budget within the cap, for a narrow table.
    pub fn budget(&self, preferred: usize) -> Result<Budget> {
        self.budget_for(preferred, Workload::default())
    }

    /// A budget within the cap. It first gives up on the `preferred` chunk size, and then on
    /// threads. Fails as [`Self::check_memory`] does.
    pub fn budget_for(&self, preferred: usize, mut workload: Workload) -> Result<Budget> {
        let preferred = preferred.max(1);
        let Some(cap) = self.memory else {
            return Ok(Budget {
                threads: self.threads.max(1),
                chunk: preferred,
            });
        };
        self.check_memory(workload)?;
        let spare_window = self.spare_window().unwrap_or(0);
        workload.window = workload.window.map(|window| window.max(spare_window));
        let transfers = self.memory_for_transfers(cap, workload.download_size);
        let host = if self.is_memory_shared {
            0
        } else {
            host_memory()
        };
        let available = cap.0.saturating_sub(BASE_MEMORY + host + transfers);
        let max_threads = (self.threads as u64)
            .min(available / MEMORY_PER_THREAD as u64)
            .max(1);
        let best_first = (1..=max_threads as usize).rev().flat_map(|threads| {
            let min_chunk = workload.min_chunk(threads);
            let shrink =
                move |&chunk: &usize| (chunk > min_chunk).then(|| (chunk / 16 * 15).max(min_chunk));
            std::iter::successors(Some(preferred), shrink)
                .map(move |chunk| Budget { threads, chunk })
        });
        // All budgets that fit tie at `available`, and a tie goes to the first. If none does, the
        // least one fits with the margin.
        let best = best_first.min_by_key(|budget| budget.memory(workload).max(available));
        Ok(best.expect("one thread is always tried"))
    }

    /// The cap that the user set, if any.
    fn user_cap(&self) -> Option<Size> {
        if self.is_memory_shared {
            self.whole_cap
        } else {
            self.memory
        }
    }

    /// How large a decompression window may be without having been planned for, as in a later part
    /// of a file that was joined from several. `None` if there is no limit.
    pub fn spare_window(&self) -> Option<usize> {
        self.user_cap()
            .map(|cap| (cap.0 / SPARE_WINDOW_SHARES) as usize)
    }

    /// The smallest cap whose [spare window](Self::spare_window) has `bytes`.
    pub fn cap_for_spare_window(bytes: usize) -> Size {
        round_up(bytes as u64 * SPARE_WINDOW_SHARES)
    }

    /// Fails, with the cap that it would need, if `workload` cannot be done within this one.
    pub fn check_memory(&self, workload: Workload) -> Result<()> {
        let needed = if self.is_memory_shared {
            Self::cap_for_spare_window(workload.window.unwrap_or(0))
        } else {
            self.min_memory(workload)
        };
        let Some(cap) = self.user_cap().filter(|&cap| cap < needed) else {
            return Ok(());
        };
        let has_transfers = self.has_remote_output || workload.download_size > 0;
        let purpose = match workload.purpose(has_transfers) {
            needs if needs.is_empty() || needed.0 == BASE_MEMORY => "to work in".into(),
            needs => format!("for {needs}"),
        };
        Err(
            Error::usage(format!("--memory {cap} is too little {purpose}"))
                .with_help(format!("give at least {needed}")),
        )
    }

    /// The smallest cap under which `workload` can be done, in whole megabytes.
    fn min_memory(&self, workload: Workload) -> Size {
        let least = Budget {
            threads: 1,
            chunk: workload.min_chunk(1),
        };
        let without_transfers = BASE_MEMORY + least.memory(workload).saturating_sub(MARGIN);
        // Transfers take a share of the cap, so raising it can raise what is needed.
        let mut cap = round_up(without_transfers);
        loop {
            let transfers = self.memory_for_transfers(cap, workload.download_size);
            let needed = round_up(without_transfers + transfers);
            if needed <= cap {
                return cap;
            }
            cap = needed;
        }
    }
}

/// A size is printed with one decimal, and must not be rounded down.
fn round_up(bytes: u64) -> Size {
    let unit = if bytes > 1000 * MB as u64 {
        512 * MB
    } else {
        MB
    };
    Size(bytes.next_multiple_of(unit as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn capped(memory: Size) -> Resources {
        Resources {
            threads: 64,
            memory: Some(memory),
            ..Resources::default()
        }
    }

    fn wide(columns: usize) -> Workload {
        Workload {
            columns,
            ..Workload::default()
        }
    }

    #[test]
    fn a_budget_never_adds_up_to_more_than_the_cap() {
        for (megabytes, columns) in [(40, 10), (48, 10), (64, 1500), (128, 5000), (4096, 10)] {
            let cap = Size((megabytes * MB) as u64);
            let budget = capped(cap).budget_for(DEFAULT_CHUNK_SIZE, wide(columns));
            let budget = budget.unwrap();
            assert!(budget.chunk >= MIN_CHUNK_SIZE);
            assert!(BASE_MEMORY + budget.memory(wide(columns)) <= cap.0);
        }
    }

    #[test]
    fn the_cap_that_a_refusal_names_is_enough_as_it_is_printed() {
        for columns in [1, 1000, 100_000, 300_001] {
            let refusal = capped(Size(1)).check_memory(wide(columns)).unwrap_err();
            let figure = refusal.help().unwrap().strip_prefix("give at least ");
            let cap = figure.unwrap().parse().unwrap();
            capped(cap).check_memory(wide(columns)).unwrap();
        }
    }

    #[test]
    fn windows_and_transfers_count_against_the_cap() {
        let uploading = |cap| Resources {
            has_remote_output: true,
            ..capped(cap)
        };
        for window in [0, 64 * MB, 200 * MB] {
            let workload = Workload {
                window: Some(window),
                download_size: u64::MAX,
                ..wide(10)
            };
            let needed = uploading(Size(1)).min_memory(workload);
            let transfers = 2 * uploading(needed).transfer_memory() + 5 * MB;
            assert!(needed.0 >= BASE_MEMORY + (window + transfers) as u64 - MARGIN);
            uploading(needed).check_memory(workload).unwrap();
            let too_little = uploading(Size(needed.0 - 1));
            let refusal = too_little.check_memory(workload).unwrap_err();
            assert!(refusal.message().contains("transfers"), "{refusal}");
        }
    }
}
