//! Gives each distinct value of a column chunk a 16-bit id.
//!
//! A batch is looked up in two steps. The first tries one slot for each value, with no branch, so
//! that the cache misses overlap. The second probes on for the few that were not there.

use std::hash::BuildHasher;

use crate::column::{Arena, Span};

/// Ids are stored plus one, so that zero is an empty slot.
const MOST_ENTRIES: usize = u16::MAX as usize;
/// Readers hold a dictionary page whole.
const MOST_BYTES: usize = 1 << 20;
const FEWEST_SLOTS: usize = 256;
/// 2^64 over the golden ratio, which spreads consecutive integers with no collision at all.
const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
/// Integers that lie this close together get a slot each, and need no hash.
const WIDEST_WINDOW: u64 = 1 << 14;
/// The bytes of a text that are compared as words.
const HEAD: usize = 32;
/// What the first step leaves for the second.
const MISSED: u16 = u16::MAX;

#[derive(Default)]
struct Slots(Vec<u16>);

impl Slots {
    fn reset(&mut self, count: usize) {
        self.0.clear();
        self.0.resize(count, 0);
    }

    /// Gives the id in a hash's first slot, or any id if that is empty.
    #[inline(always)]
    fn guesser(&self) -> impl Fn(u64) -> u16 {
        let (slots, shift) = (&self.0[..], 64 - self.0.len().trailing_zeros());
        #[inline(always)]
        move |hash| slots[(hash >> shift) as usize].saturating_sub(1)
    }

    /// The id of the entry that `matches`, or else the empty slot for it.
    #[inline(always)]
    fn find(&self, hash: u64, matches: impl Fn(usize) -> bool) -> Result<u16, usize> {
        let mut at = (hash >> (64 - self.0.len().trailing_zeros())) as usize;
        loop {
            match self.0[at].checked_sub(1) {
                None => return Err(at),
                Some(id) if matches(id.into()) => return Ok(id),
                Some(_) => at = (at + 1) & (self.0.len() - 1),
            }
        }
    }

    /// Puts the last of `count` entries in `slot`, and spreads them all out if it is time to.
    #[inline(always)]
    fn insert(&mut self, slot: usize, count: usize, hash: impl Fn(usize) -> u64) -> u16 {
        self.0[slot] = count as u16;
        // A few values should never collide; many should still fit a core's cache.
        let sparseness = match count {
            ..256 => 16,
            256..8192 => 4,
            _ => 3,
        };
        if count * sparseness > self.0.len() {
            self.reset(self.0.len() * if count < 2048 { 4 } else { 2 });
            for id in 0..count {
                if let Err(slot) = self.find(hash(id), |_| false) {
                    self.0[slot] = id as u16 + 1;
                }
            }
        }
        count as u16 - 1
    }
}

/// What is compared before a text's bytes are: for most values, all of them.
#[derive(Clone, Copy)]
struct Entry {
    head: [u64; HEAD / 8],
    /// In `plain`.
    span: Span,
}

#[derive(Default)]
pub struct Dictionary {
    slots: Slots,
    pub words: Vec<i64>,
    /// The id of each word from `window_start` on, where it is known. Empty if words lie far apart.
    window: Vec<u16>,
    window_start: i64,
    entries: Vec<Entry>,
    hashes: Vec<u32>,
    /// Text entries as a PLAIN page has them.
    pub plain: Vec<u8>,
}

#[inline(always)]
fn hash_word(word: i64) -> u64 {
    (word as u64).wrapping_mul(SPREAD)
}

/// Zero words add nothing, so a short value hashes the same from one word as from four.
#[inline(always)]
fn hash_head<const N: usize>(head: [u64; N]) -> u64 {
    const FACTORS: [u64; 4] = [SPREAD, 0xC2B2_AE3D_27D4_EB4F, 0x1656_67B1_9E37_79F9, 0xD6E8_FEB8_6659_FD93];
    (0..N).fold(0u64, |sum, at| sum.wrapping_add((head[at] ^ head[at] >> 29).wrapping_mul(FACTORS[at])))
}

impl Entry {
    #[inline(always)]
    fn difference<const N: usize>(&self, head: [u64; N], len: usize) -> u64 {
        (0..N).fold((self.span.len() ^ len) as u64, |differ, at| differ | (self.head[at] ^ head[at]))
    }
}

/// As a comparison this would be compiled to a branch, and one that waits for a cache miss.
#[inline(always)]
fn missed_unless_zero(difference: u64) -> u16 {
    (u64::from(difference.count_ones()).wrapping_neg() >> 48) as u16
}

/// Calls `settle` on each id that the first step missed, until it returns `None`.
#[inline(always)]
fn settle_missed(ids: &mut [u16], mut settle: impl FnMut(usize) -> Option<u16>) -> bool {
    for (number, ids) in ids.chunks_mut(32).enumerate() {
        let mut missed = 0u32;
        for (at, &id) in ids.iter().enumerate() {
            missed |= u32::from(id == MISSED) << at;
        }
        while missed != 0 {
            let at = missed.trailing_zeros() as usize;
            let Some(id) = settle(32 * number + at) else { return false };
            (ids[at], missed) = (id, missed & (missed - 1));
        }
    }
    true
}

impl Dictionary {
    pub fn clear(&mut self) {
        self.slots.reset(FEWEST_SLOTS);
        self.words.clear();
        self.window.clear();
        self.entries.clear();
        self.hashes.clear();
        self.plain.clear();
    }

    pub fn len(&self) -> usize {
        self.words.len() + self.entries.len()
    }

    /// An entry's first eight bytes, and all of them.
    #[inline(always)]
    pub fn text(&self, id: usize) -> (u64, &[u8]) {
        (self.entries[id].head[0], &self.plain[self.entries[id].span.range()])
    }

    /// Places the window around the first values, if they are many enough to tell where the rest will lie.
    #[inline(always)]
    fn place_window(&mut self, words: &[i64]) {
        let (low, high) =
            words.iter().fold((i64::MAX, i64::MIN), |(low, high), &word| (low.min(word), high.max(word)));
        let range = high.abs_diff(low);
        if range < WIDEST_WINDOW.min(8 * words.len() as u64) {
            let margin = range / 2 + 16;
            self.window_start = low.wrapping_sub(margin as i64);
            self.window.resize((range + 2 * margin) as usize, MISSED);
        }
    }

    /// Writes each word's id. Returns false if the dictionary fills up first.
    #[inline(always)]
    pub fn look_up_words(&mut self, words: &[i64], ids: &mut [u16]) -> bool {
        if self.words.is_empty() {
            self.place_window(words);
            ids.fill(MISSED);
        } else if self.window.is_empty() {
            let (guess, known) = (self.slots.guesser(), &self.words[..]);
            // Short loops let many values' loads be under way at once.
            for (id, &word) in ids.iter_mut().zip(words) {
                *id = guess(hash_word(word));
            }
            for (id, &word) in ids.iter_mut().zip(words) {
                *id |= missed_unless_zero((known[usize::from(*id)] ^ word) as u64);
            }
        } else {
            let (window, start) = (&self.window[..], self.window_start);
            for (id, &word) in ids.iter_mut().zip(words) {
                *id = window.get(word.wrapping_sub(start) as usize).copied().unwrap_or(MISSED);
            }
        }
        let mut outside = 0;
        let fits = settle_missed(
            ids,
            #[inline(always)]
            |at| {
                let word = words[at];
                let id = match self.slots.find(hash_word(word), |id| self.words[id] == word) {
                    Ok(id) => id,
                    Err(_) if self.words.len() == MOST_ENTRIES => return None,
                    Err(slot) => {
                        self.words.push(word);
                        self.slots.insert(slot, self.words.len(), |id| hash_word(self.words[id]))
                    }
                };
                match self.window.get_mut(word.wrapping_sub(self.window_start) as usize) {
                    Some(slot) => *slot = id,
                    None => outside += 1,
                }
                Some(id)
            },
        );
        if outside * 8 > words.len() {
            self.window.clear();
        }
        fits
    }

    /// Writes each text's id. Returns false if the dictionary fills up first.
    #[inline(always)]
    pub fn look_up_texts(&mut self, text: &Arena, spans: &[Span], ids: &mut [u16]) -> bool {
        match spans.iter().fold(0, |longest, span| longest.max(span.len() as u32)) {
            _ if self.entries.is_empty() => ids.fill(MISSED),
            ..=8 => self.guess_texts::<1>(text, spans, ids),
            9..=16 => self.guess_texts::<2>(text, spans, ids),
            _ => self.guess_texts::<4>(text, spans, ids),
        }
        settle_missed(
            ids,
            #[inline(always)]
            |at| self.settle_text(text, spans[at]),
        )
    }

    #[inline(always)]
    fn guess_texts<const N: usize>(&self, text: &Arena, spans: &[Span], ids: &mut [u16]) {
        let (text, guess, entries) = (text.padded(), self.slots.guesser(), &self.entries[..]);
        for (id, &span) in ids.iter_mut().zip(spans) {
            *id = guess(hash_head(text.head::<N>(span)));
        }
        for (id, &span) in ids.iter_mut().zip(spans) {
            let difference = entries[usize::from(*id)].difference(text.head::<N>(span), span.len());
            *id |= missed_unless_zero(difference | span.len().saturating_sub(HEAD) as u64);
        }
    }

    #[inline(always)]
    fn settle_text(&mut self, text: &Arena, span: Span) -> Option<u16> {
        let (head, value) = (text.padded().head(span), text.get(span));
        let tail = value.get(HEAD..).filter(|tail| !tail.is_empty());
        let hash =
            hash_head(head) ^ tail.map_or(0, |tail| foldhash::fast::FixedState::default().hash_one(tail));
        let found = self.slots.find(
            hash,
            #[inline(always)]
            |id| {
                self.entries[id].difference(head, value.len()) == 0
                    && (tail.is_none() || self.text(id).1 == value)
            },
        );
        let slot = match found {
            Ok(id) => return Some(id),
            Err(_) if self.entries.len() == MOST_ENTRIES || self.plain.len() + value.len() > MOST_BYTES => {
                return None;
            }
            Err(slot) => slot,
        };
        self.plain.extend_from_slice(&(value.len() as u32).to_le_bytes());
        self.plain.extend_from_slice(value);
        self.entries.push(Entry { head, span: Span::new(self.plain.len() - value.len(), self.plain.len()) });
        self.hashes.push((hash >> 32) as u32);
        Some(self.slots.insert(slot, self.entries.len(), |id| u64::from(self.hashes[id]) << 32))
    }
}
