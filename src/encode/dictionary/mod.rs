//! Dictionary encoding: gives each distinct value of a column chunk a 16-bit id.
//!
//! A batch is looked up in two steps. The first *guesses* each value's id from a single slot, in
//! short loops without branches, so that their cache misses overlap. The second *resolves* the few
//! values that were not in that slot, by probing further or by adding an entry.

mod direct_table;
mod fallback;
mod hash_table;
mod number;
mod text;

pub use self::fallback::FallbackCheck;
use self::number::NumberDictionary;
use self::text::TextDictionary;
use super::plain;
use crate::column::{Arena, ColumnSlice, PhysicalType};
use crate::simd::Kernel;

/// The distinct values of one column chunk, numbered in the order in which they were added.
pub enum Dictionary {
    Numbers(NumberDictionary, PhysicalType),
    Text(TextDictionary),
}

impl Dictionary {
    /// A dictionary that holds no memory yet. Call [`Self::clear`] before the first lookup.
    pub fn new(physical_type: PhysicalType) -> Self {
        if physical_type == PhysicalType::ByteArray {
            Self::Text(TextDictionary::default())
        } else {
            Self::Numbers(NumberDictionary::default(), physical_type)
        }
    }

    /// A finished dictionary of these numbers, in which nothing can be looked up.
    pub fn of_numbers(entries: Vec<i64>, physical_type: PhysicalType) -> Self {
        let mut numbers = NumberDictionary::default();
        numbers.entries = entries;
        Self::Numbers(numbers, physical_type)
    }

    /// Removes all entries, and makes it ready for a column chunk.
    pub fn clear(&mut self) {
        match self {
            Self::Numbers(numbers, _) => numbers.clear(),
            Self::Text(texts) => texts.clear(),
        }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers, _) => numbers.entries.len(),
            Self::Text(texts) => texts.len(),
        }
    }

    /// The size of its dictionary page before compression.
    pub fn page_size(&self) -> usize {
        match self {
            Self::Numbers(numbers, physical_type) => numbers.entries.len() * physical_type.width(),
            Self::Text(texts) => texts.plain.len(),
        }
    }

    /// How much memory it holds, in bytes.
    pub fn memory_size(&self) -> usize {
        match self {
            Self::Numbers(numbers, _) => numbers.memory_size(),
            Self::Text(texts) => texts.memory_size(),
        }
    }

    /// Writes each value's id to `ids`, adding entries as needed. Returns false if the dictionary
    /// fills up first, and `ids` is then of no use.
    pub fn look_up(
        &mut self,
        kernel: Kernel,
        column: ColumnSlice<'_>,
        text: &Arena,
        ids: &mut [u16],
    ) -> bool {
        match self {
            Self::Numbers(numbers, physical_type) => kernel.vectorised(
                #[inline(always)]
                || numbers.look_up(*physical_type, column.words, ids),
            ),
            Self::Text(texts) => kernel.vectorised(
                #[inline(always)]
                || texts.look_up(text, column.spans, ids),
            ),
        }
    }

    /// Appends the entries with these `ids` to `out`, in the PLAIN encoding.
    pub fn push_plain(&self, ids: impl ExactSizeIterator<Item = usize>, out: &mut Vec<u8>) {
        match self {
            Self::Numbers(numbers, physical_type) => {
                let words = ids.map(|id| numbers.entries[id]);
                plain::push_words(words, *physical_type, out);
            }
            Self::Text(texts) => {
                for id in ids {
                    out.extend_from_slice(texts.plain_entry(id));
                }
            }
        }
    }

    /// The contents of its dictionary page, which may be built in `scratch`.
    pub fn page<'a>(&'a self, scratch: &'a mut Vec<u8>) -> &'a [u8] {
        if let Self::Text(texts) = self {
            return &texts.plain;
        }
        scratch.clear();
        self.push_plain(0..self.len(), scratch);
        scratch
    }
}

/// How much memory `vector` holds, in bytes.
fn allocated<T>(vector: &Vec<T>) -> usize {
    vector.capacity() * size_of::<T>()
}
