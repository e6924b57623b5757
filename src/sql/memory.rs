//! Shares the memory cap among the reader, the operators, the kept tables and the writer.
//!
//! DataFusion counts what its operators hold, but not batches in flight, nor the old copy of a
//! table that is growing. So its pool gets well under what is left.

use std::fs;

use crate::error::{Error, Result};
use crate::runtime::{KB, MB, Resources, Size};

/// The program's own pages. A query with joins and windows runs nearly all of DataFusion's code.
const BASE: usize = 80 * MB;
const LEAST_MEMORY: Size = Size(128 * MB as u64);
/// A partition with less than this spills in runs too short to merge well.
const LEAST_PER_PARTITION: usize = 32 * MB;
/// For a system that does not say.
const ASSUMED_MEMORY: usize = 8192 * MB;

pub struct Shares {
    /// For sorts, aggregates and joins, which spill past it.
    pub operators: usize,
    /// For tables that are read more than once, which go to a temporary file past it.
    pub kept: usize,
    pub partitions: usize,
    /// For the reader, and as much again for the writer.
    pub beside: Resources,
    /// For a conversion, while no query runs.
    pub between: Resources,
}

/// How a query's sorts spill and merge.
pub struct Sorting {
    pub batch_rows: usize,
    /// Zero is as many as the pool has room for.
    pub runs_in_a_merge: usize,
}

impl Shares {
    /// A merge holds a few batches of each run, so little memory calls for small batches. Where one
    /// sort feeds another, several merges go on at once, and none may take all that there is.
    pub fn sorting(&self, sorts: usize) -> Sorting {
        let rows = self.operators / self.partitions / (32 * KB);
        if sorts > 1 && self.beside.memory.is_some() {
            Sorting {
                batch_rows: (rows / 2).clamp(256, 8192),
                runs_in_a_merge: 16,
            }
        } else {
            Sorting {
                batch_rows: rows.clamp(512, 8192),
                runs_in_a_merge: 0,
            }
        }
    }

    pub fn of(resources: &Resources) -> Result<Self> {
        let threads = resources.threads.max(1);
        let Some(cap) = resources.memory else {
            let all = machine_memory().unwrap_or(ASSUMED_MEMORY);
            let (beside, between) = (resources.clone(), resources.clone());
            return Ok(Self {
                operators: all / 2,
                kept: all / 8,
                partitions: threads,
                beside,
                between,
            });
        };
        if cap < LEAST_MEMORY {
            return Err(
                Error::usage(format!("--memory {cap} is too little for SQL"))
                    .with_help(format!("give at least {LEAST_MEMORY}")),
            );
        }
        let free = usize::try_from(cap.0).unwrap_or(usize::MAX) - BASE;
        let operators = free / 2;
        // DataFusion has a join that spills only where there are two partitions or more.
        let partitions = (operators / LEAST_PER_PARTITION).min(threads).max(2);
        // These caps count the program's own pages again.
        let capped = |share: usize| Resources {
            memory: Some(Size((32 * MB + share) as u64)),
            ..resources.clone()
        };
        Ok(Self {
            operators,
            kept: free / 10,
            partitions,
            beside: capped(free / 16),
            between: capped(free / 2),
        })
    }
}

/// What Linux says that the machine has, or the container if that has less.
fn machine_memory() -> Option<usize> {
    let info = fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes: usize = info
        .strip_prefix("MemTotal:")?
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    let container = fs::read_to_string("/sys/fs/cgroup/memory.max")
        .ok()
        .and_then(|max| max.trim().parse().ok());
    Some(
        container
            .unwrap_or(usize::MAX)
            .min(kilobytes.saturating_mul(1024)),
    )
}
