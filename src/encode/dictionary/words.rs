//! The dictionary of a column of numbers. Each entry is found in its window or else by its hash.

use super::slots::{MISSED, MOST_ENTRIES, SPREAD, Slots, missed_unless_zero, settle_missed};
use super::window::Window;
use crate::column::Repr;

/// A window that the values leave this often is given up.
const MOST_MOVES: u8 = 4;
/// Clearing a window should cost less than the values that it has served.
const SLOTS_A_VALUE: usize = 32;

#[derive(Default)]
pub struct Words {
    pub entries: Vec<i64>,
    window: Window,
    moves: u8,
    /// The entries that lie outside the window.
    hashed: Vec<u16>,
    slots: Slots,
}

#[inline(always)]
fn hash(word: i64) -> u32 {
    ((word as u64).wrapping_mul(SPREAD) >> 32) as u32
}

#[inline(always)]
fn with_hashes(ids: &[u16], entries: &[i64]) -> impl Iterator<Item = (usize, u32)> {
    ids.iter()
        .map(|&id| (id.into(), hash(entries[usize::from(id)])))
}

impl Words {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.window.close();
        self.moves = 0;
        self.hashed.clear();
        self.slots.clear();
    }

    /// Writes each word's id. Returns false if the dictionary fills up first.
    #[inline(always)]
    pub fn look_up(&mut self, repr: Repr, words: &[i64], ids: &mut [u16]) -> bool {
        if self.entries.is_empty() {
            self.window.place(repr, words, SLOTS_A_VALUE * words.len());
            ids.fill(MISSED);
        } else if self.window.is_open() {
            self.window.guess(words, ids);
        } else {
            self.guess_by_hash(words, ids);
        }
        let mut outside = 0;
        let fits = settle_missed(
            ids,
            #[inline(always)]
            |at| match self.window.slot(words[at]) {
                Some(slot @ &mut MISSED) => {
                    add(&mut self.entries, words[at]).inspect(|&id| *slot = id)
                }
                Some(id) => Some(*id),
                None => {
                    outside += 1;
                    self.settle_by_hash(words[at])
                }
            },
        );
        if outside * 8 > words.len() && self.window.is_open() {
            self.move_window(repr, SLOTS_A_VALUE * words.len().max(self.entries.len()));
        }
        fits
    }

    #[inline(always)]
    fn guess_by_hash(&self, words: &[i64], ids: &mut [u16]) {
        let (guess, entries) = (self.slots.guesser(), &self.entries[..]);
        for (id, &word) in ids.iter_mut().zip(words) {
            *id = guess(hash(word));
        }
        for (id, &word) in ids.iter_mut().zip(words) {
            *id |= missed_unless_zero((entries[usize::from(*id)] ^ word) as u64);
        }
    }

    #[inline(always)]
    fn settle_by_hash(&mut self, word: i64) -> Option<u16> {
        let slot = match self.slots.find(hash(word), |id| self.entries[id] == word) {
            Ok(id) => return Some(id),
            Err(slot) => slot,
        };
        let id = add(&mut self.entries, word)?;
        self.hashed.push(id);
        self.slots
            .insert(slot, id, || with_hashes(&self.hashed, &self.entries));
        Some(id)
    }

    /// Places the window around all entries, or closes it, and files them anew.
    fn move_window(&mut self, repr: Repr, widest: usize) {
        self.moves += 1;
        self.window.place(
            repr,
            &self.entries,
            if self.moves < MOST_MOVES { widest } else { 0 },
        );
        self.hashed.clear();
        for (id, &word) in self.entries.iter().enumerate() {
            match self.window.slot(word) {
                Some(slot) => *slot = id as u16,
                None => self.hashed.push(id as u16),
            }
        }
        self.slots
            .refill(self.hashed.len(), with_hashes(&self.hashed, &self.entries));
    }
}

#[inline(always)]
fn add(entries: &mut Vec<i64>, word: i64) -> Option<u16> {
    let id = entries.len();
    (id < MOST_ENTRIES)
        .then(|| entries.push(word))
        .map(|()| id as u16)
}
