//! A direct-address table: a slot for each number in a narrow range, so that looking one up needs
//! no hash and no comparison.
//!
//! It also serves floats that are short decimals, as prices are. The key of 12.34 is 1234, provided
//! that 1234 / 100 gives exactly the same bits back. So no two values ever share a slot.

use std::hint::select_unpredictable;

use super::hash_table::{MAX_ENTRIES, MISSED};
use crate::column::{PhysicalType, float32_word};

/// Keys must span less than this.
const MAX_RANGE: u64 = 1 << 16;
/// The factors that are tried on floats, for zero to four decimal places.
const SCALES: [f64; 5] = [1.0, 1e1, 1e2, 1e3, 1e4];
/// How many floats a scale is tried on.
const SCALE_SAMPLE: usize = 256;
/// A scale is accepted if at most one in so many of those floats has no key.
const VALUES_PER_OUTLIER: usize = 32;
/// Adding 1.5 * 2^52 rounds a float to a whole number, and leaves that number in its low bits.
const ROUNDING_BIAS: f64 = 6_755_399_441_055_744.0;
/// The key of a float that is not a short decimal. It lies outside every table's range.
const NO_KEY: i64 = i64::MIN;
/// A range must start nearer to zero than this, so that it cannot overflow or reach [`NO_KEY`].
const MAX_KEY_MAGNITUDE: u64 = 1 << 62;
/// How many words' slots are computed at once.
const TILE: usize = 256;

/// How a column's words become integer keys. A float is multiplied by the given scale.
#[derive(Clone, Copy, Default)]
enum KeyMapping {
    #[default]
    Integers,
    Float32(f64),
    Float64(f64),
}

impl KeyMapping {
    #[inline(always)]
    fn key(self, word: i64) -> i64 {
        let (value, scale) = match self {
            Self::Integers => return word,
            Self::Float32(scale) => (f32::from_bits(word as u32).into(), scale),
            Self::Float64(scale) => (f64::from_bits(word as u64), scale),
        };
        let biased = value * scale + ROUNDING_BIAS;
        let restored = (biased - ROUNDING_BIAS) / scale;
        let restored_word = if let Self::Float32(_) = self {
            float32_word(restored as f32)
        } else {
            restored.to_bits() as i64
        };
        if restored_word == word {
            (biased.to_bits() as i64).wrapping_sub(ROUNDING_BIAS.to_bits() as i64)
        } else {
            NO_KEY
        }
    }

    /// The smallest and the largest key of the `words` that have one.
    #[inline(always)]
    fn bounds(self, words: &[i64]) -> (i64, i64) {
        let mut min = i64::MAX;
        let mut max = NO_KEY;
        for &word in words {
            let key = self.key(word);
            min = min.min(if key == NO_KEY { i64::MAX } else { key });
            max = max.max(key);
        }
        (min, max)
    }

    /// The mapping with the fewest decimal places that gives nearly all of `words` a key.
    #[inline(always)]
    fn choose(physical_type: PhysicalType, words: &[i64]) -> Option<Self> {
        let with_scale = match physical_type {
            PhysicalType::Float32 => Self::Float32,
            PhysicalType::Float64 => Self::Float64,
            _ => return Some(Self::Integers),
        };
        let sample = &words[..words.len().min(SCALE_SAMPLE)];
        // A closure would be compiled without the kernel's instructions.
        for mapping in SCALES.map(with_scale) {
            let mut outliers = 0;
            for &word in sample {
                outliers += usize::from(mapping.key(word) == NO_KEY);
            }
            if outliers * VALUES_PER_OUTLIER <= sample.len() {
                return Some(mapping);
            }
        }
        None
    }
}

/// The dictionary ids of the numbers in one range of keys.
#[derive(Default)]
pub struct DirectTable {
    mapping: KeyMapping,
    first_key: i64,
    /// The id of each key from `first_key` on, or [`MISSED`]. The last element stands for all keys
    /// outside the range, and stays [`MISSED`]. Empty while the table is disabled.
    ids: Vec<u16>,
}

impl DirectTable {
    /// Whether it covers any range.
    pub fn is_enabled(&self) -> bool {
        !self.ids.is_empty()
    }

    /// How much memory it holds, in bytes.
    pub fn memory_size(&self) -> usize {
        super::allocated(&self.ids)
    }

    /// Makes it cover no range.
    pub fn disable(&mut self) {
        self.ids.clear();
    }

    /// Empties the table, and makes it cover the range of `words` with a margin on each side.
    /// Disables it if their keys span `max_range` or more.
    #[inline(always)]
    pub fn cover(&mut self, physical_type: PhysicalType, words: &[i64], max_range: usize) {
        self.disable();
        let Some(mapping) = KeyMapping::choose(physical_type, words) else {
            return;
        };
        let (min, max) = match mapping {
            KeyMapping::Integers => KeyMapping::Integers.bounds(words),
            KeyMapping::Float32(scale) => KeyMapping::Float32(scale).bounds(words),
            KeyMapping::Float64(scale) => KeyMapping::Float64(scale).bounds(words),
        };
        let range = max.abs_diff(min);
        let margin = range / 2 + 16;
        if range < MAX_RANGE.min(max_range as u64) && min.unsigned_abs() < MAX_KEY_MAGNITUDE {
            self.mapping = mapping;
            self.first_key = min - margin as i64;
            self.ids.resize((range + 2 * margin) as usize, MISSED);
        }
    }

    /// The slot of `word`, or `None` if it lies outside the range.
    #[inline(always)]
    pub fn slot(&mut self, word: i64) -> Option<&mut u16> {
        let (_, ids) = self.ids.split_last_mut()?;
        let offset = self.mapping.key(word).wrapping_sub(self.first_key);
        ids.get_mut(usize::try_from(offset).ok()?)
    }

    /// Writes the id in each word's slot, or [`MISSED`] if the word has none.
    #[inline(always)]
    pub fn guess(&self, words: &[i64], ids: &mut [u16]) {
        let table = &self.ids[..];
        let mut slots = [0; TILE];
        for (words, ids) in words.chunks(TILE).zip(ids.chunks_mut(TILE)) {
            self.find_slots(words, &mut slots);
            for (id, &slot) in ids.iter_mut().zip(&slots) {
                *id = table[slot as usize];
            }
        }
    }

    /// Like [`Self::guess`], but words in the range are added to `entries`, which is empty. In a
    /// chunk's first batch, a branch on whether a word is new would often be mispredicted.
    #[inline(always)]
    pub fn add_all(&mut self, words: &[i64], ids: &mut [u16], entries: &mut Vec<i64>) {
        if !self.is_enabled() || words.len() > MAX_ENTRIES {
            return ids.fill(MISSED);
        }
        let outside_slot = self.ids.len() - 1;
        let mut slots = [0; TILE];
        let mut count = 0;
        entries.resize(words.len(), 0);
        for (words, ids) in words.chunks(TILE).zip(ids.chunks_mut(TILE)) {
            self.find_slots(words, &mut slots);
            for ((id, &slot), &word) in ids.iter_mut().zip(&slots).zip(words) {
                let known = &mut self.ids[slot as usize];
                let is_new = (*known == MISSED) & (slot as usize != outside_slot);
                *known = select_unpredictable(is_new, count as u16, *known);
                *id = *known;
                entries[count] = word;
                count += usize::from(is_new);
            }
        }
        entries.truncate(count);
    }

    /// The table must be enabled.
    #[inline(always)]
    fn find_slots(&self, words: &[i64], slots: &mut [u32; TILE]) {
        // Each arm names its mapping again, so that it gets a loop without a branch on the mapping.
        match self.mapping {
            KeyMapping::Integers => self.map_to_slots(KeyMapping::Integers, words, slots),
            KeyMapping::Float32(scale) => {
                self.map_to_slots(KeyMapping::Float32(scale), words, slots)
            }
            KeyMapping::Float64(scale) => {
                self.map_to_slots(KeyMapping::Float64(scale), words, slots)
            }
        }
    }

    #[inline(always)]
    fn map_to_slots(&self, mapping: KeyMapping, words: &[i64], slots: &mut [u32; TILE]) {
        let outside_slot = self.ids.len() as u64 - 1;
        for (slot, &word) in slots.iter_mut().zip(words) {
            let offset = mapping.key(word).wrapping_sub(self.first_key) as u64;
            *slot = offset.min(outside_slot) as u32;
        }
    }
}
