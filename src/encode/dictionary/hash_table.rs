//! The hash table under a dictionary, with linear probing.
//!
//! It holds only ids, so it is small enough to stay in cache. The dictionary that owns it hashes
//! and compares the values.

/// Stands in for the id of a value whose guess was wrong, until [`resolve_missed`] replaces it.
pub const MISSED: u16 = u16::MAX;
/// The most entries that a dictionary can have, since no id may equal [`MISSED`].
pub const MAX_ENTRIES: usize = MISSED as usize;
/// 2^64 divided by the golden ratio. Multiplying by it spreads consecutive integers over the slots
/// without any collision.
pub const FIBONACCI_FACTOR: u64 = 0x9E37_79B9_7F4A_7C15;
const MIN_SLOTS: usize = 256;
/// A table with fewer entries than this grows to hold three times as many, to be rebuilt less
/// often.
const FAST_GROWTH_ENTRIES: usize = 2048;

/// Maps hashes to dictionary ids. A hash's top bits choose its first slot.
#[derive(Default)]
pub struct IdHashTable {
    /// Each holds an id plus one, or zero if it is empty. Their number is a power of two.
    slots: Vec<u16>,
    occupied: usize,
}

impl IdHashTable {
    /// Removes all ids. The size stays, since the next column chunk is likely to have as many.
    pub fn clear(&mut self) {
        self.rebuild(self.occupied, std::iter::empty());
    }

    /// How much memory it holds, in bytes.
    pub fn memory_size(&self) -> usize {
        super::allocated(&self.slots)
    }

    /// Returns a function that gives the id in a hash's first slot, or 0 if that slot is empty.
    #[inline(always)]
    pub fn guesser(&self) -> impl Fn(u32) -> u16 {
        let slots = &self.slots[..];
        let shift = 32 - self.slots.len().ilog2();
        #[inline(always)]
        move |hash| slots[(hash >> shift) as usize].saturating_sub(1)
    }

    /// Returns the id that `matches`, or else the empty slot in which to insert it.
    #[inline(always)]
    pub fn find(&self, hash: u32, matches: impl Fn(usize) -> bool) -> Result<u16, usize> {
        let mut slot = (hash >> (32 - self.slots.len().ilog2())) as usize;
        loop {
            match self.slots[slot].checked_sub(1) {
                None => return Err(slot),
                Some(id) if matches(id.into()) => return Ok(id),
                Some(_) => slot = (slot + 1) & (self.slots.len() - 1),
            }
        }
    }

    /// Puts `id` in `slot`. If that makes the table too full, it is rebuilt larger from
    /// `all_entries`, which gives each id with its hash. The earliest must come first: they tend to
    /// be the most used, and so should get their first slots.
    #[inline(always)]
    pub fn insert<I: Iterator<Item = (usize, u32)>>(
        &mut self,
        slot: usize,
        id: u16,
        all_entries: impl FnOnce() -> I,
    ) {
        self.slots[slot] = id + 1;
        self.occupied += 1;
        if self.occupied * slots_per_entry(self.occupied) > self.slots.len() {
            let growth = if self.occupied < FAST_GROWTH_ENTRIES {
                3
            } else {
                1
            };
            self.rebuild(self.occupied * growth, all_entries());
        }
    }

    /// Empties the table, sizes it for `capacity` ids, and inserts these ids with their hashes.
    #[inline(always)]
    pub fn rebuild(&mut self, capacity: usize, entries: impl Iterator<Item = (usize, u32)>) {
        self.slots.clear();
        let slot_count = (capacity * slots_per_entry(capacity)).next_power_of_two();
        self.slots.resize(slot_count.max(MIN_SLOTS), 0);
        self.occupied = 0;
        for (id, hash) in entries {
            if let Err(slot) = self.find(hash, |_| false) {
                self.slots[slot] = id as u16 + 1;
                self.occupied += 1;
            }
        }
    }
}

/// A table of a few values should have no collisions, and one of many should fit a core's cache.
fn slots_per_entry(entries: usize) -> usize {
    match entries {
        ..256 => 16,
        256..8192 => 4,
        _ => 3,
    }
}

/// Returns 0 if `difference` is zero, and [`MISSED`] if not.
///
/// Written as a comparison, this would compile to a branch that waits for a cache miss.
#[inline(always)]
pub fn missed_unless_zero(difference: u64) -> u16 {
    (u64::from(difference.count_ones()).wrapping_neg() >> 48) as u16
}

/// Replaces each [`MISSED`] in `ids` with what `resolve` gives for its index. Stops and returns
/// false when `resolve` gives `None`.
#[inline(always)]
pub fn resolve_missed(ids: &mut [u16], mut resolve: impl FnMut(usize) -> Option<u16>) -> bool {
    // Taking the maximum is vectorised, while a search that stops early would not be.
    if ids.iter().fold(0, |max, &id| max.max(id)) != MISSED {
        return true;
    }
    for (group, ids) in ids.chunks_mut(32).enumerate() {
        let mut missed_bits = 0u32;
        for (index, &id) in ids.iter().enumerate() {
            missed_bits |= u32::from(id == MISSED) << index;
        }
        while missed_bits != 0 {
            let index = missed_bits.trailing_zeros() as usize;
            let Some(id) = resolve(32 * group + index) else {
                return false;
            };
            ids[index] = id;
            missed_bits &= missed_bits - 1;
        }
    }
    true
}
