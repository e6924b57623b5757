//! Gives each distinct value of a column chunk a 16-bit id.
//!
//! The table is kept sparse: a collision is a mispredicted branch, which costs more than the
//! rest of a lookup.

use std::hash::BuildHasher;

use crate::column::{Arena, Span};

/// Ids are stored plus one, so that zero is an empty slot.
const MOST_ENTRIES: usize = u16::MAX as usize;
/// Readers hold a dictionary page whole.
const MOST_BYTES: usize = 1 << 20;
const FEWEST_SLOTS: usize = 64;
const MOST_SLOTS: usize = 1 << 18;
/// 2^64 over the golden ratio, which spreads consecutive integers with no collision at all.
const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

#[derive(Default)]
struct Slots(Vec<u16>);

impl Slots {
    fn reset(&mut self, count: usize) {
        self.0.clear();
        self.0.resize(count, 0);
    }

    /// The id of the entry that `matches`, or else the empty slot for it.
    #[inline(always)]
    fn find(slots: &[u16], hash: u64, matches: impl Fn(usize) -> bool) -> Result<u16, usize> {
        let mut at = (hash >> (64 - slots.len().trailing_zeros())) as usize;
        loop {
            match slots[at].checked_sub(1) {
                None => return Err(at),
                Some(id) if matches(id.into()) => return Ok(id),
                Some(_) => at = (at + 1) & (slots.len() - 1),
            }
        }
    }

    /// Puts the last of `count` entries in `slot`, and spreads them all out if it is time to.
    #[inline(always)]
    fn insert(&mut self, slot: usize, count: usize, hash: impl Fn(usize) -> u64) -> u16 {
        self.0[slot] = count as u16;
        let sparseness = if count < 1024 { 16 } else { 4 };
        if count * sparseness > self.0.len() && self.0.len() < MOST_SLOTS {
            self.reset(self.0.len() * 4);
            for id in 0..count {
                if let Err(slot) = Self::find(&self.0, hash(id), |_| false) {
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
    head: [u64; 4],
    /// In `plain`.
    span: Span,
}

#[derive(Default)]
pub struct Dictionary {
    slots: Slots,
    pub words: Vec<i64>,
    entries: Vec<Entry>,
    /// Text entries as a PLAIN page has them.
    pub plain: Vec<u8>,
}

#[inline(always)]
fn hash_word(word: i64) -> u64 {
    (word as u64).wrapping_mul(SPREAD)
}

/// Zero words add nothing, so a short value hashes the same from one word as from four.
#[inline(always)]
fn hash_text<const N: usize>(head: [u64; N], value: &[u8]) -> u64 {
    const FACTORS: [u64; 4] = [SPREAD, 0xC2B2_AE3D_27D4_EB4F, 0x1656_67B1_9E37_79F9, 0xD6E8_FEB8_6659_FD93];
    let mut sum = (0..N).fold(0u64, |sum, at| {
        sum.wrapping_add(head[at].wrapping_mul(FACTORS[at]).rotate_left(7 * at as u32))
    });
    if N == 4 && value.len() > 32 {
        sum ^= foldhash::fast::FixedState::default().hash_one(&value[32..]);
    }
    (sum ^ sum >> 32).wrapping_mul(SPREAD)
}

impl Dictionary {
    pub fn clear(&mut self) {
        self.slots.reset(FEWEST_SLOTS);
        self.words.clear();
        self.entries.clear();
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

    /// Writes each word's id. Returns false if the dictionary fills up first.
    #[inline(always)]
    pub fn look_up_words(&mut self, words: &[i64], ids: &mut [u16]) -> bool {
        let mut done = 0;
        loop {
            let (slots, known) = (&self.slots.0[..], &self.words[..]);
            let missing = words[done..].iter().zip(&mut ids[done..]).find_map(|(&word, id)| {
                let found = Slots::find(slots, hash_word(word), |id| known[id] == word);
                found.map(|found| (*id, done) = (found, done + 1)).err()
            });
            let Some(slot) = missing else { return true };
            if self.words.len() == MOST_ENTRIES {
                return false;
            }
            self.words.push(words[done]);
            ids[done] = self.slots.insert(slot, self.words.len(), |id| hash_word(self.words[id]));
            done += 1;
        }
    }

    /// Writes each text's id. Returns false if the dictionary fills up first.
    #[inline(always)]
    pub fn look_up_texts(&mut self, text: &Arena, spans: &[Span], ids: &mut [u16]) -> bool {
        match spans.iter().fold(0, |longest, span| longest.max(span.len() as u32)) {
            ..=8 => self.look_up::<1>(text, spans, ids),
            _ => self.look_up::<4>(text, spans, ids),
        }
    }

    #[inline(always)]
    fn look_up<const N: usize>(&mut self, text: &Arena, spans: &[Span], ids: &mut [u16]) -> bool {
        let (text, mut done) = (text.padded(), 0);
        loop {
            let (slots, entries, plain) = (&self.slots.0[..], &self.entries[..], &self.plain[..]);
            let missing = spans[done..].iter().zip(&mut ids[done..]).find_map(
                #[inline(always)]
                |(&span, id)| {
                    let (head, value) = (text.head::<N>(span), text.get(span));
                    let found = Slots::find(slots, hash_text(head, value), |id| {
                        let entry = &entries[id];
                        let differ = (0..N).fold(0, |differ, at| differ | (entry.head[at] ^ head[at]));
                        (differ == 0) & (entry.span.len() == value.len())
                            && (N == 1 || value.len() <= 32 || plain[entry.span.range()] == *value)
                    });
                    found.map(|found| (*id, done) = (found, done + 1)).err()
                },
            );
            let Some(slot) = missing else { return true };
            let value = text.get(spans[done]);
            if self.entries.len() == MOST_ENTRIES || self.plain.len() + value.len() > MOST_BYTES {
                return false;
            }
            self.plain.extend_from_slice(&(value.len() as u32).to_le_bytes());
            self.plain.extend_from_slice(value);
            let span = Span::new(self.plain.len() - value.len(), self.plain.len());
            self.entries.push(Entry { head: text.head(spans[done]), span });
            let hash =
                |id: usize| hash_text(self.entries[id].head, &self.plain[self.entries[id].span.range()]);
            ids[done] = self.slots.insert(slot, self.entries.len(), hash);
            done += 1;
        }
    }
}
