//! The memory pool of DataFusion's operators, which decides which of them must spill, and when.
//!
//! An operator asks the pool before it takes more memory. If the pool says no, an operator that can
//! spill writes its rows to disk, and one that cannot fails the query.
//!
//! Neither of DataFusion's own pools suits a tight cap. The greedy pool lets the first operator
//! starve the next, which then fails. The fair pool gives equal small shares to all operators,
//! though most of them need nothing. This pool tells an operator that can spill to do so once the
//! pool is two thirds full. The last third is for operators that hold too little for spilling to
//! help, and for those that cannot spill.

use std::fmt;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::common::DataFusionError;
use datafusion::execution::memory_pool::{MemoryLimit, MemoryPool, MemoryReservation};

use crate::runtime::Size;

/// A limit under which a request is granted, however full the pool is.
const ALWAYS_GRANT: usize = usize::MAX;
/// A limit under which a request is denied, however empty the pool is.
const ALWAYS_DENY: usize = 0;

/// The memory that all of a session's operators share.
#[derive(Debug)]
pub struct OperatorMemoryPool {
    capacity: usize,
    partitions: usize,
    reserved: AtomicUsize,
}

impl OperatorMemoryPool {
    /// A pool of `capacity` bytes, for queries that run in this many partitions.
    pub fn new(capacity: usize, partitions: usize) -> Self {
        Self {
            capacity,
            partitions,
            reserved: AtomicUsize::new(0),
        }
    }

    /// The most that the whole pool may hold, if `reservation` is to grow by `additional` bytes.
    fn limit_for(&self, reservation: &MemoryReservation, additional: usize) -> usize {
        let consumer = reservation.consumer();
        let new_size = reservation.size() + additional;
        let spill_threshold = self.capacity / 3 * 2;
        let partition_share = spill_threshold / self.partitions;
        let is_small = new_size <= partition_share / 4;
        let is_within_share = new_size <= partition_share;

        if !consumer.can_spill() {
            // A sort's merge takes over rows for which the sort was already granted memory, or
            // reads the runs that the sort spilled.
            let is_merge = consumer.name().starts_with("ExternalSorterMerge");
            if is_small || (is_merge && is_within_share) {
                return ALWAYS_GRANT;
            }
            return self.capacity;
        }

        if reservation.size() == 0 {
            // The operator has nothing to spill yet.
            return ALWAYS_GRANT;
        }
        // A queue between operators grows while its reader spills, and is itself cheap to spill.
        let is_queue = consumer.name().starts_with("Repartition");
        if is_queue && new_size > partition_share / 16 {
            ALWAYS_DENY
        } else if is_small {
            ALWAYS_GRANT
        } else if is_within_share {
            spill_threshold
        } else {
            ALWAYS_DENY
        }
    }
}

impl MemoryPool for OperatorMemoryPool {
    fn name(&self) -> &str {
        "fastetl"
    }

    fn grow(&self, _: &MemoryReservation, additional: usize) {
        self.reserved.fetch_add(additional, Relaxed);
    }

    fn shrink(&self, _: &MemoryReservation, freed: usize) {
        self.reserved.fetch_sub(freed, Relaxed);
    }

    fn try_grow(
        &self,
        reservation: &MemoryReservation,
        additional: usize,
    ) -> Result<(), DataFusionError> {
        let limit = self.limit_for(reservation, additional);
        let grow_within_limit = |reserved| {
            let total = reserved + additional;
            (total <= limit).then_some(total)
        };
        match self
            .reserved
            .try_update(Relaxed, Relaxed, grow_within_limit)
        {
            Ok(_) => Ok(()),
            Err(_) => {
                let consumer = reservation.consumer().name();
                Err(DataFusionError::ResourcesExhausted(consumer.into()))
            }
        }
    }

    fn reserved(&self) -> usize {
        self.reserved.load(Relaxed)
    }

    fn memory_limit(&self) -> MemoryLimit {
        MemoryLimit::Finite(self.capacity)
    }
}

impl fmt::Display for OperatorMemoryPool {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let reserved = Size(self.reserved() as u64);
        let capacity = Size(self.capacity as u64);
        write!(f, "{reserved} of {capacity}")
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use datafusion::execution::memory_pool::MemoryConsumer;

    use super::*;

    fn is_exhausted<T>(result: Result<T, DataFusionError>) -> bool {
        matches!(result, Err(DataFusionError::ResourcesExhausted(_)))
    }

    #[test]
    fn a_full_pool_makes_sorts_spill_and_still_lets_them_merge() {
        // Each partition's share is 400 bytes.
        let pool: Arc<dyn MemoryPool> = Arc::new(OperatorMemoryPool::new(1200, 2));
        let reserve = |name: &str, can_spill, bytes| {
            let consumer = MemoryConsumer::new(name).with_can_spill(can_spill);
            let reservation = consumer.register(&pool);
            reservation.try_grow(bytes).map(|()| reservation)
        };
        let sorts: Vec<_> = (0..3)
            .map(|_| reserve("ExternalSorter[0]", true, 400).unwrap())
            .collect();

        assert!(is_exhausted(sorts[0].try_grow(1)));
        assert!(reserve("ExternalSorterMerge[0]", false, 400).is_ok());
        assert!(is_exhausted(reserve("ExternalSorterMerge[0]", false, 401)));
        assert!(reserve("SortPreservingMergeExec[0]", false, 100).is_ok());
        assert!(is_exhausted(reserve("HashJoinInput", false, 101)));
    }
}
