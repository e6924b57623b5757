//! The dictionary of a column of numbers.
//!
//! An entry is in the [`DirectTable`] if it lies in that table's range, and otherwise in the hash
//! table. When many values fall outside the range, it is moved to cover all entries.

use super::allocated;
use super::direct_table::DirectTable;
use super::hash_table::{
    FIBONACCI_FACTOR, IdHashTable, MAX_ENTRIES, MISSED, missed_unless_zero, resolve_missed,
};
use crate::column::PhysicalType;

/// The range is moved when more than one in so many of a batch's values lie outside it.
const VALUES_PER_OUTLIER: usize = 8;
/// The direct table is disabled once the values have left its range this often.
const MAX_MOVES: u8 = 4;
/// Limits the direct table's range, so that clearing it costs less than the lookups it has saved.
const MAX_SLOTS_PER_VALUE: usize = 32;

/// The distinct values of a column of numbers of up to 64 bits.
#[derive(Default)]
pub struct NumberDictionary {
    /// The values, indexed by id.
    pub entries: Vec<i64>,
    direct_table: DirectTable,
    /// How often the direct table's range has been moved in this column chunk.
    moves: u8,
    /// The ids of the entries that are in the hash table.
    hashed_ids: Vec<u16>,
    hash_table: IdHashTable,
}

impl NumberDictionary {
    /// Removes all entries, and keeps the memory.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.direct_table.disable();
        self.moves = 0;
        self.hashed_ids.clear();
        self.hash_table.clear();
    }

    /// Makes it hash all values of this column chunk. It must be empty.
    pub fn forgo_direct_table(&mut self) {
        self.moves = MAX_MOVES;
    }

    /// How much memory it holds, in bytes.
    pub fn memory_size(&self) -> usize {
        let tables = self.direct_table.memory_size() + self.hash_table.memory_size();
        tables + allocated(&self.entries) + allocated(&self.hashed_ids)
    }

    /// Writes each word's id to `ids`. Returns false if the dictionary fills up first.
    #[inline(always)]
    pub fn look_up(&mut self, physical_type: PhysicalType, words: &[i64], ids: &mut [u16]) -> bool {
        if self.entries.is_empty() {
            let max_range = self.max_range(words.len());
            self.direct_table.cover(physical_type, words, max_range);
            self.direct_table.add_all(words, ids, &mut self.entries);
        } else if self.direct_table.is_enabled() {
            self.direct_table.guess(words, ids);
        } else {
            self.guess_by_hash(words, ids);
        }
        let mut outliers = 0;
        let fits = resolve_missed(
            ids,
            #[inline(always)]
            |index| match self.direct_table.slot(words[index]) {
                Some(slot @ &mut MISSED) => {
                    add_entry(&mut self.entries, words[index]).inspect(|&id| *slot = id)
                }
                Some(id) => Some(*id),
                None => {
                    outliers += 1;
                    self.find_or_add_by_hash(words[index])
                }
            },
        );
        if outliers * VALUES_PER_OUTLIER > words.len() && self.direct_table.is_enabled() {
            self.moves += 1;
            let max_range = self.max_range(words.len().max(self.entries.len()));
            self.move_direct_table(physical_type, max_range);
        }
        fits
    }

    /// The range that the direct table may have for so many `values`.
    fn max_range(&self, values: usize) -> usize {
        match self.moves < MAX_MOVES {
            true => MAX_SLOTS_PER_VALUE * values,
            false => 0,
        }
    }

    /// Writes the id in each word's first slot, or [`MISSED`] if that entry is another value.
    #[inline(always)]
    fn guess_by_hash(&self, words: &[i64], ids: &mut [u16]) {
        let guess_id = self.hash_table.guesser();
        let entries = &self.entries[..];
        for (id, &word) in ids.iter_mut().zip(words) {
            *id = guess_id(hash(word));
        }
        for (id, &word) in ids.iter_mut().zip(words) {
            *id |= missed_unless_zero((entries[usize::from(*id)] ^ word) as u64);
        }
    }

    /// The id of `word`, which is added if it is new. `None` if the dictionary is full.
    #[inline(always)]
    fn find_or_add_by_hash(&mut self, word: i64) -> Option<u16> {
        let matches = |id: usize| self.entries[id] == word;
        let slot = match self.hash_table.find(hash(word), matches) {
            Ok(id) => return Some(id),
            Err(slot) => slot,
        };
        let id = add_entry(&mut self.entries, word)?;
        self.hashed_ids.push(id);
        let all_entries = || with_hashes(&self.hashed_ids, &self.entries);
        self.hash_table.insert(slot, id, all_entries);
        Some(id)
    }

    /// Makes the direct table cover all entries, or disables it, and then refills both tables.
    fn move_direct_table(&mut self, physical_type: PhysicalType, max_range: usize) {
        self.direct_table
            .cover(physical_type, &self.entries, max_range);
        self.hashed_ids.clear();
        for (id, &word) in self.entries.iter().enumerate() {
            match self.direct_table.slot(word) {
                Some(slot) => *slot = id as u16,
                None => self.hashed_ids.push(id as u16),
            }
        }
        let hashed_entries = with_hashes(&self.hashed_ids, &self.entries);
        self.hash_table
            .rebuild(self.hashed_ids.len(), hashed_entries);
    }
}

#[inline(always)]
fn hash(word: i64) -> u32 {
    ((word as u64).wrapping_mul(FIBONACCI_FACTOR) >> 32) as u32
}

#[inline(always)]
fn with_hashes(ids: &[u16], entries: &[i64]) -> impl Iterator<Item = (usize, u32)> {
    ids.iter()
        .map(|&id| (id.into(), hash(entries[usize::from(id)])))
}

/// Appends `word` and returns its id, or `None` if the dictionary is full.
#[inline(always)]
fn add_entry(entries: &mut Vec<i64>, word: i64) -> Option<u16> {
    let id = entries.len();
    if id >= MAX_ENTRIES {
        return None;
    }
    entries.push(word);
    Some(id as u16)
}
