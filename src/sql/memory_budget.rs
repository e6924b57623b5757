//! Divides the memory cap among the operators, the cached tables, the reader and the writer.
//!
//! Under `--memory`, the program's own pages come off first. Of the rest, the operators get a half,
//! the cached tables a tenth, and the reader and the writer a sixteenth each. The remainder is a
//! margin: DataFusion counts what its operators hold, but neither the batches in flight nor the old
//! copy of a hash table that is growing. A decompression window comes out of the margin too.
//!
//! Without a cap, the operators may use half of the machine's memory, and cached tables an eighth.
//! On a small machine the rest would not hold everything else, so its size is taken as the cap.

use super::machine_memory::machine_memory;
use crate::error::{Error, Result};
use crate::runtime::{KB, MB, Resources, Size, host_memory};

/// The program's own pages. A query with joins and windows runs nearly all of DataFusion's code.
const PROGRAM_BYTES: usize = 80 * MB;
/// What a reader or a writer deducts from its own cap for the program's pages. They are already
/// counted here, so its cap is raised by as much.
const CONVERSION_PROGRAM_BYTES: usize = 32 * MB;
const MIN_CAP: Size = Size(128 * MB as u64);
/// A partition with less memory than this spills runs that are too short to merge well.
const MIN_PARTITION_BYTES: usize = 32 * MB;
/// DataFusion only plans a join that can spill if there are at least two partitions.
pub const MIN_CAPPED_PARTITIONS: usize = 2;
/// The memory assumed for a system that does not report it.
const DEFAULT_MACHINE_BYTES: usize = 8192 * MB;
/// A machine or a container with less memory than this runs SQL under a cap.
const SMALL_MACHINE_BYTES: usize = 2048 * MB;

/// A batch has one row for each so many bytes of a partition's memory.
const PARTITION_BYTES_PER_BATCH_ROW: usize = 32 * KB;
const MAX_BATCH_ROWS: usize = 8192;
const MIN_BATCH_ROWS: usize = 512;
/// How many spilled runs a merge reads at once, where other merges may be running too.
const SHARED_MERGE_FAN_IN: usize = 16;
/// DataFusion's value for as many runs as the pool has memory for.
const UNLIMITED_FAN_IN: usize = 0;

/// How much memory each part of a SQL session may use.
pub struct MemoryBudget {
    /// For sorts, aggregates and joins, which spill to disk beyond it.
    pub operator_bytes: usize,
    /// For cached tables, which spill to a temporary file beyond it.
    pub cache_bytes: usize,
    /// How many partitions a query runs in.
    pub partitions: usize,
    /// For the reader while a query runs, and as much again for the writer.
    pub during_query: Resources,
    /// For a conversion, while no query runs.
    pub between_queries: Resources,
}

/// The settings that decide how much memory a query's sorts need to merge their spilled runs.
pub struct SortSettings {
    pub batch_rows: usize,
    /// How many spilled runs one merge reads at once.
    pub merge_fan_in: usize,
}

impl MemoryBudget {
    /// Divides the cap of `resources`, or the machine's memory if there is no cap.
    pub fn new(resources: &Resources) -> Result<Self> {
        let cap = memory_cap(resources);
        let budget = match cap {
            Some(cap) => Self::capped(cap, resources)?,
            None => Self::uncapped(resources),
        };
        tracing::debug!(
            cap = cap.map(tracing::field::display),
            operators = %Size(budget.operator_bytes as u64),
            cached_tables = %Size(budget.cache_bytes as u64),
            reader_and_writer_cap = budget.during_query.memory.map(tracing::field::display),
            partitions = budget.partitions,
            "memory was divided for SQL"
        );
        Ok(budget)
    }

    fn uncapped(resources: &Resources) -> Self {
        let machine_bytes = machine_memory().unwrap_or(DEFAULT_MACHINE_BYTES);
        Self {
            operator_bytes: machine_bytes / 2,
            cache_bytes: machine_bytes / 8,
            partitions: resources.threads.max(1),
            during_query: resources.clone(),
            between_queries: resources.clone(),
        }
    }

    fn capped(cap: Size, resources: &Resources) -> Result<Self> {
        if cap < MIN_CAP {
            let error = Error::usage(format!("--memory {cap} is too little for SQL"));
            return Err(error.with_help(format!("give at least {MIN_CAP}")));
        }
        let available =
            usize::try_from(cap.0 - host_memory()).unwrap_or(usize::MAX) - PROGRAM_BYTES;
        let operator_bytes = available / 2;
        let partitions = (operator_bytes / MIN_PARTITION_BYTES)
            .min(resources.threads)
            .max(MIN_CAPPED_PARTITIONS);
        let resources_with = |bytes: usize| Resources {
            memory: Some(Size((CONVERSION_PROGRAM_BYTES + bytes) as u64)),
            is_memory_shared: true,
            whole_cap: resources.memory,
            ..resources.clone()
        };
        Ok(Self {
            operator_bytes,
            cache_bytes: available / 10,
            partitions,
            during_query: resources_with(available / 16),
            between_queries: resources_with(available / 2),
        })
    }

    /// Whether there is a memory cap.
    pub fn is_capped(&self) -> bool {
        self.during_query.memory.is_some()
    }

    /// The settings for a query that has this many sorts.
    ///
    /// A merge holds a few batches of each run, so little memory calls for small batches. Where one
    /// sort feeds another, several merges run at once, and none of them may take the whole pool.
    pub fn sort_settings(&self, sorts: usize, joins_spill: bool) -> SortSettings {
        let rows = self.operator_bytes / self.partitions / PARTITION_BYTES_PER_BATCH_ROW;
        if sorts > 1 && joins_spill {
            SortSettings {
                batch_rows: (rows / 2).clamp(MIN_BATCH_ROWS / 2, MAX_BATCH_ROWS),
                merge_fan_in: SHARED_MERGE_FAN_IN,
            }
        } else {
            SortSettings {
                batch_rows: rows.clamp(MIN_BATCH_ROWS, MAX_BATCH_ROWS),
                merge_fan_in: UNLIMITED_FAN_IN,
            }
        }
    }
}

/// The cap that SQL runs under: the user's, or else one that suits a small machine or container.
pub fn memory_cap(resources: &Resources) -> Option<Size> {
    resources.memory.or_else(|| default_cap(machine_memory()?))
}

/// The cap for a machine of this size, if it is small. An eighth is left for the system.
fn default_cap(machine_bytes: usize) -> Option<Size> {
    let cap = (machine_bytes / 8 * 7) as u64;
    (machine_bytes < SMALL_MACHINE_BYTES).then_some(Size(cap.max(MIN_CAP.0)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_small_machine_gets_a_cap_and_never_one_that_sql_refuses() {
        assert_eq!(default_cap(512 * MB), Some(Size(448 * MB as u64)));
        assert_eq!(default_cap(100 * MB), Some(MIN_CAP));
        assert_eq!(default_cap(4096 * MB), None);
    }
}
