//! Holds back a column chunk of integers that span a narrow range, as counts, codes and dates do.
//!
//! The last byte or two of such a value tell it from all others, so holding it needs no lookup.
//! When the chunk ends, its dictionary is built in one go. That is several times faster than a
//! lookup for each batch, above all among hundreds of columns, whose tables would push each other
//! out of the cache. The dictionary also comes out sorted, and so compresses well.

use super::blocks::Blocks;
use crate::column::ColumnSlice;

/// The largest value may be this much above the smallest, which leaves an id for each.
const MAX_SPAN: u64 = u16::MAX as u64 - 1;
/// A dictionary is not built if the range has more numbers than this for each value.
const MAX_SPAN_PER_VALUE: usize = 32;
/// Ids take next to no room if they come in runs of this length.
const LONG_RUN: usize = 32;

/// The rows of a column chunk so far.
#[derive(Default)]
pub struct NarrowIntegers {
    pub rows: usize,
    /// Whether each row has a value. Empty until one has none.
    present: Blocks<u8>,
    /// The smallest value and the largest.
    bounds: Option<(i64, i64)>,
    /// Each value's last byte, for as long as that is enough. Then they move to `last_halves`.
    last_bytes: Blocks<u8>,
    last_halves: Blocks<u16>,
}

impl NarrowIntegers {
    /// Adds the rows of `column`. Adds none and returns false if that makes the range too wide.
    #[inline(always)]
    pub fn push(&mut self, column: ColumnSlice<'_>) -> bool {
        let words = column.words;
        if let Some((min, max)) = self.bounds_with(words) {
            let span = max.abs_diff(min);
            if span > MAX_SPAN {
                return false;
            }
            if span > u8::MAX.into() {
                self.move_to_halves();
                self.last_halves.extend_with(words, |word| word as u16);
            } else {
                self.last_bytes.extend_with(words, |word| word as u8);
            }
            self.bounds = Some((min, max));
        }
        if words.len() < column.present.len() || !self.present.is_empty() {
            let earlier_rows = vec![(); self.rows - self.present.len()];
            self.present.extend_with(&earlier_rows, |()| 1);
            self.present.extend_with(column.present, |present| present);
        }
        self.rows += column.present.len();
        true
    }

    #[inline(always)]
    fn bounds_with(&self, words: &[i64]) -> Option<(i64, i64)> {
        let (min, max) = self.bounds.or(words.first().map(|&word| (word, word)))?;
        // Bounds seldom move, and to see that they hold is quicker than to find them.
        let distances = |&word: &i64| word.wrapping_sub(min) | max.wrapping_sub(word);
        if words.iter().map(distances).fold(0, |all, it| all | it) >= 0 {
            return Some((min, max));
        }
        let widen = |(min, max): (i64, i64), &word: &i64| (min.min(word), max.max(word));
        Some(words.iter().fold((min, max), widen))
    }

    #[inline(always)]
    fn move_to_halves(&mut self) {
        if self.last_bytes.is_empty() {
            return;
        }
        let min = self.min();
        let to_half = |byte: u8| (min as u16).wrapping_add(byte.wrapping_sub(min as u8).into());
        for bytes in std::mem::take(&mut self.last_bytes).iter() {
            self.last_halves.extend_with(bytes, to_half);
        }
    }

    /// The smallest value, or 0 if there is none.
    pub fn min(&self) -> i64 {
        self.bounds.map_or(0, |(min, _)| min)
    }

    /// How much memory it holds, in bytes.
    pub fn memory_size(&self) -> usize {
        self.present.memory_size() + self.last_bytes.memory_size() + self.last_halves.memory_size()
    }

    /// Empties it. Moves to `present` whether each row has a value, and to `offsets` how far each
    /// value lies above the smallest.
    #[inline(always)]
    pub fn drain_into(&mut self, present: &mut Vec<u8>, offsets: &mut Vec<u16>) {
        let min = self.min();
        present.clear();
        for block in self.present.iter() {
            present.extend_from_slice(block);
        }
        present.resize(self.rows, 1);
        offsets.clear();
        for bytes in self.last_bytes.iter() {
            offsets.extend(
                bytes
                    .iter()
                    .map(|byte| u16::from(byte.wrapping_sub(min as u8))),
            );
        }
        for halves in self.last_halves.iter() {
            offsets.extend(halves.iter().map(|half| half.wrapping_sub(min as u16)));
        }
        *self = Self::default();
    }
}

/// Replaces `offsets` from `min` with ids, and returns their dictionary in ascending order.
/// Changes nothing and returns `None` if PLAIN would do better.
#[inline(always)]
pub fn build_dictionary(min: i64, offsets: &mut [u16]) -> Option<Vec<i64>> {
    let span = usize::from(offsets.iter().fold(0, |max, &offset| max.max(offset))) + 1;
    if span > MAX_SPAN_PER_VALUE * offsets.len() {
        return None;
    }
    let mut ids = vec![0u16; span];
    for &offset in &*offsets {
        ids[usize::from(offset)] = 1;
    }
    let distinct = ids
        .iter()
        .fold(0, |count, &is_used| count + u32::from(is_used)) as usize;
    // A codec shrinks a run of equal values to almost nothing, so only the first of them counts.
    let pairs = offsets.iter().zip(&offsets[1..]);
    let runs = pairs.fold(1, |runs, (one, next)| runs + u32::from(one != next)) as usize;
    if 2 * distinct > runs && runs * LONG_RUN > offsets.len() {
        return None;
    }
    // To avoid a branch, every number is written, and the next one overwrites an unused one.
    let mut entries = vec![0; distinct];
    let mut count = 0;
    for (offset, id) in ids.iter_mut().enumerate() {
        entries[count] = min + offset as i64;
        let is_used = std::mem::replace(id, count as u16);
        count += usize::from(is_used);
    }
    if distinct < span {
        for offset in offsets {
            *offset = ids[usize::from(*offset)];
        }
    }
    Some(entries)
}
