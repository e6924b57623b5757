//! The hash table under a dictionary. It holds only ids; its owner hashes and compares.

/// What a first guess leaves for [`settle_missed`]. It is no id.
pub const MISSED: u16 = u16::MAX;
pub const MOST_ENTRIES: usize = MISSED as usize;
/// 2^64 over the golden ratio, which spreads consecutive integers with no collision at all.
pub const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
const FEWEST: usize = 256;

#[derive(Default)]
pub struct Slots {
    /// Each is an id plus one, or zero. A power of two of them.
    slots: Vec<u16>,
    taken: usize,
}

impl Slots {
    /// The next chunk is likely to have as many entries, so the room for them is kept.
    pub fn clear(&mut self) {
        self.refill(self.taken, std::iter::empty());
    }

    /// Gives the id in a hash's first slot, or 0 if that is empty.
    #[inline(always)]
    pub fn guesser(&self) -> impl Fn(u32) -> u16 {
        let (slots, shift) = (&self.slots[..], 32 - self.slots.len().ilog2());
        #[inline(always)]
        move |hash| slots[(hash >> shift) as usize].saturating_sub(1)
    }

    /// The id of the entry that `matches`, or else the empty slot for it.
    #[inline(always)]
    pub fn find(&self, hash: u32, matches: impl Fn(usize) -> bool) -> Result<u16, usize> {
        let mut at = (hash >> (32 - self.slots.len().ilog2())) as usize;
        loop {
            match self.slots[at].checked_sub(1) {
                None => return Err(at),
                Some(id) if matches(id.into()) => return Ok(id),
                Some(_) => at = (at + 1) & (self.slots.len() - 1),
            }
        }
    }

    /// Puts `id` in `slot`. If that makes the table too full, it is emptied and made larger, and
    /// gets `all`, the ids with their hashes, the earliest first: those are the most used.
    #[inline(always)]
    pub fn insert<I: Iterator<Item = (usize, u32)>>(
        &mut self,
        slot: usize,
        id: u16,
        all: impl FnOnce() -> I,
    ) {
        self.slots[slot] = id + 1;
        self.taken += 1;
        if self.taken * sparseness(self.taken) > self.slots.len() {
            self.refill(self.taken * if self.taken < 2048 { 3 } else { 1 }, all());
        }
    }

    /// Starts again with these ids and hashes, and room for `count`.
    #[inline(always)]
    pub fn refill(&mut self, count: usize, all: impl Iterator<Item = (usize, u32)>) {
        self.slots.clear();
        self.slots.resize(
            (count * sparseness(count)).next_power_of_two().max(FEWEST),
            0,
        );
        self.taken = 0;
        for (id, hash) in all {
            if let Err(slot) = self.find(hash, |_| false) {
                self.slots[slot] = id as u16 + 1;
                self.taken += 1;
            }
        }
    }
}

/// Slots for each entry. A few values should never collide; many should still fit a core's cache.
fn sparseness(entries: usize) -> usize {
    match entries {
        ..256 => 16,
        256..8192 => 4,
        _ => 3,
    }
}

/// As a comparison this would be compiled to a branch, and one that waits for a cache miss.
#[inline(always)]
pub fn missed_unless_zero(difference: u64) -> u16 {
    (u64::from(difference.count_ones()).wrapping_neg() >> 48) as u16
}

/// Calls `settle` on each id that is [`MISSED`], until it returns `None`.
#[inline(always)]
pub fn settle_missed(ids: &mut [u16], mut settle: impl FnMut(usize) -> Option<u16>) -> bool {
    if ids.iter().fold(0, |most, &id| most.max(id)) != MISSED {
        return true;
    }
    for (number, ids) in ids.chunks_mut(32).enumerate() {
        let mut missed = 0u32;
        for (at, &id) in ids.iter().enumerate() {
            missed |= u32::from(id == MISSED) << at;
        }
        while missed != 0 {
            let at = missed.trailing_zeros() as usize;
            let Some(id) = settle(32 * number + at) else {
                return false;
            };
            (ids[at], missed) = (id, missed & (missed - 1));
        }
    }
    true
}
