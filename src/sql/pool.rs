//! The operators' memory: decides which of them must spill, and when.
//!
//! DataFusion's greedy pool lets the first operator starve the next, which then fails, and its fair
//! pool gives equal slivers to the many that need none. Here one that can spill is told to once the
//! pool is two thirds full. The last third is for those that hold too little for spilling to help,
//! and for those that cannot spill, to which a refusal is the end of the query.

use std::fmt;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::common::DataFusionError;
use datafusion::execution::memory_pool::{MemoryLimit, MemoryPool, MemoryReservation};

use crate::runtime::Size;

#[derive(Debug)]
pub struct Pool {
    size: usize,
    partitions: usize,
    used: AtomicUsize,
}

impl Pool {
    pub fn new(size: usize, partitions: usize) -> Self {
        Self {
            size,
            partitions,
            used: AtomicUsize::new(0),
        }
    }

    /// How full the pool may be once `reservation` has grown by `more`.
    fn limit(&self, reservation: &MemoryReservation, more: usize) -> usize {
        const ALWAYS: usize = usize::MAX;
        const NEVER: usize = 0;
        let (consumer, held) = (reservation.consumer(), reservation.size() + more);
        let usual = self.size / 3 * 2;
        let share = usual / self.partitions;
        // A queue between operators grows while its reader spills, and costs little to spill itself.
        let is_queue = consumer.name().starts_with("Repartition");
        // A sort's merge takes over rows that the sort was granted, or reads the runs that it spilled.
        let is_merge = consumer.name().starts_with("ExternalSorterMerge");
        match consumer.can_spill() {
            true if reservation.size() == 0 => ALWAYS,
            true if is_queue && held > share / 16 => NEVER,
            _ if held <= share / 4 => ALWAYS,
            true if held <= share => usual,
            true => NEVER,
            false if is_merge && held <= share => ALWAYS,
            false => self.size,
        }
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

    fn try_grow(
        &self,
        reservation: &MemoryReservation,
        more: usize,
    ) -> Result<(), DataFusionError> {
        let limit = self.limit(reservation, more);
        match self.used.try_update(Relaxed, Relaxed, |used| {
            Some(used + more).filter(|all| *all <= limit)
        }) {
            Ok(_) => Ok(()),
            Err(_) => Err(DataFusionError::ResourcesExhausted(
                reservation.consumer().name().into(),
            )),
        }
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
        write!(
            f,
            "{} of {}",
            Size(self.reserved() as u64),
            Size(self.size as u64)
        )
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use datafusion::execution::memory_pool::MemoryConsumer;

    use super::*;

    #[test]
    fn a_full_pool_makes_sorts_spill_and_still_lets_them_merge() {
        let pool: Arc<dyn MemoryPool> = Arc::new(Pool::new(1200, 2));
        let holding = |name: &str, can_spill, bytes| {
            let reservation = MemoryConsumer::new(name)
                .with_can_spill(can_spill)
                .register(&pool);
            reservation.try_grow(bytes).ok().map(|()| reservation)
        };
        let sorts: Vec<_> = (0..3)
            .map(|_| holding("ExternalSorter[0]", true, 400).unwrap())
            .collect();
        assert!(sorts[0].try_grow(1).is_err());
        assert!(holding("ExternalSorterMerge[0]", false, 400).is_some());
        assert!(holding("ExternalSorterMerge[0]", false, 401).is_none());
        assert!(holding("SortPreservingMergeExec[0]", false, 100).is_some());
        assert!(holding("HashJoinInput", false, 101).is_none());
    }
}
