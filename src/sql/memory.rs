//! Shares the memory cap among the reader, the operators, the kept tables and the writer.
//!
//! DataFusion counts what its operators hold, but not batches in flight, nor the old copy of a
//! table that is growing. So its pool gets well under what is left.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, fs};

use datafusion::common::DataFusionError;
use datafusion::execution::memory_pool::{MemoryLimit, MemoryPool, MemoryReservation};

use crate::error::{Error, Result};
use crate::resources::Resources;
use crate::size::{KB, MB, Size};

/// The program's own pages, DataFusion's among them.
const BASE: usize = 64 * MB;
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

impl Shares {
    /// A merge holds a batch of each run, so little memory calls for small batches.
    pub fn batch_rows(&self) -> usize {
        (self.operators / self.partitions / (32 * KB)).clamp(512, 8192)
    }

    pub fn of(resources: &Resources) -> Result<Self> {
        let threads = resources.threads.max(1);
        let Some(cap) = resources.memory else {
            let all = machine_memory().unwrap_or(ASSUMED_MEMORY);
            let (beside, between) = (resources.clone(), resources.clone());
            return Ok(Self { operators: all / 2, kept: all / 8, partitions: threads, beside, between });
        };
        if cap < LEAST_MEMORY {
            return Err(Error::usage(format!("--memory {cap} is too little for SQL"))
                .with_help(format!("give at least {LEAST_MEMORY}")));
        }
        let free = usize::try_from(cap.0).unwrap_or(usize::MAX) - BASE;
        let operators = free / 2;
        // DataFusion has a join that spills only where there are two partitions or more.
        let partitions = (operators / LEAST_PER_PARTITION).min(threads).max(2);
        // These caps count the program's own pages again.
        let capped =
            |share: usize| Resources { memory: Some(Size((32 * MB + share) as u64)), ..resources.clone() };
        Ok(Self {
            operators,
            kept: free / 10,
            partitions,
            beside: capped(free / 16),
            between: capped(free / 2),
        })
    }
}

/// The operators' memory. DataFusion's greedy pool lets the first operator starve the next, which
/// then fails, and its fair pool gives equal slivers to the many that need none. Here an operator
/// that can spill is told to once the pool is two thirds full, unless it holds too little for that to
/// help. The last third is for such operators, and for those that cannot spill.
#[derive(Debug)]
pub struct Pool {
    size: usize,
    partitions: usize,
    used: AtomicUsize,
}

impl Pool {
    pub fn new(shares: &Shares) -> Self {
        Self { size: shares.operators, partitions: shares.partitions, used: AtomicUsize::new(0) }
    }
}

impl MemoryPool for Pool {
    fn name(&self) -> &str {
        "fastetl"
    }

    fn grow(&self, _: &MemoryReservation, more: usize) {
        self.used.fetch_add(more, Relaxed);
    }

    fn shrink(&self, _: &MemoryReservation, less: usize) {
        self.used.fetch_sub(less, Relaxed);
    }

    fn try_grow(&self, reservation: &MemoryReservation, more: usize) -> Result<(), DataFusionError> {
        let (held, usual) = (reservation.size() + more, self.size / 3 * 2);
        let share = usual / self.partitions;
        let limit = match reservation.consumer().can_spill() {
            true if held <= share / 4 || reservation.size() == 0 => usize::MAX,
            // A queue between operators grows while its reader spills, and costs little to spill itself.
            true if held <= share && !reservation.consumer().name().starts_with("Repartition") => usual,
            true => 0,
            false => self.size,
        };
        let granted =
            self.used.try_update(Relaxed, Relaxed, |used| Some(used + more).filter(|all| *all <= limit));
        granted
            .map(drop)
            .map_err(|_| DataFusionError::ResourcesExhausted(reservation.consumer().name().into()))
    }

    fn reserved(&self) -> usize {
        self.used.load(Relaxed)
    }

    fn memory_limit(&self) -> MemoryLimit {
        MemoryLimit::Finite(self.size)
    }
}

impl fmt::Display for Pool {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} of {}", Size(self.reserved() as u64), Size(self.size as u64))
    }
}

/// What Linux says that the machine has, or the container if that has less.
fn machine_memory() -> Option<usize> {
    let info = fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes: usize = info.strip_prefix("MemTotal:")?.split_whitespace().next()?.parse().ok()?;
    let container =
        fs::read_to_string("/sys/fs/cgroup/memory.max").ok().and_then(|max| max.trim().parse().ok());
    Some(container.unwrap_or(usize::MAX).min(kilobytes.saturating_mul(1024)))
}
