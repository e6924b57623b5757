//! Holds a column's integers back while their range is narrow, and then turns them into pages.
//!
//! If the chunk ends first, they get a dictionary in one go. If the range grows too wide, they take
//! the way that all other values do.

use super::{ColumnEncoder, DEFAULT_PAGE_BYTES, EncoderContext};
use crate::column::{Arena, ColumnSlice};
use crate::encode::dictionary::Dictionary;
use crate::encode::narrow_integers::build_dictionary;
use crate::error::Result;

/// How many rows a page of ids has.
const PAGE_ROWS: usize = DEFAULT_PAGE_BYTES / 4;
/// How many rows are turned back into values at once.
const BATCH_ROWS: usize = 2048;

/// The rows that one column has held back.
#[derive(Default)]
pub struct HeldRows {
    present: Vec<u8>,
    /// How far each value lies above `min`, until it is replaced with its id.
    offsets: Vec<u16>,
    min: i64,
}

impl HeldRows {
    /// `present` and `offsets`, so many `rows` at a time.
    fn pieces(&self, rows: usize) -> impl Iterator<Item = (&[u8], &[u16])> {
        let mut offsets = &self.offsets[..];
        let has_nulls = offsets.len() < self.present.len();
        self.present.chunks(rows).map(move |present| {
            let count = match has_nulls {
                true => present.iter().map(|&it| u32::from(it)).sum::<u32>() as usize,
                false => present.len(),
            };
            let own = offsets.split_off(..count);
            (present, own.expect("each value has an offset"))
        })
    }
}

impl ColumnEncoder {
    /// Returns false if `rows` cannot be held. All that were held have then gone into pages.
    pub(super) fn try_to_hold(
        &mut self,
        rows: ColumnSlice<'_>,
        context: &mut EncoderContext,
    ) -> Result<bool> {
        self.holds_rows = self.held.memory_size() <= context.max_dictionary_memory / 2
            && context.kernel.vectorised(
                #[inline(always)]
                || self.held.push(rows),
            );
        if !self.holds_rows {
            // The range is too wide for a direct table, unless a few outliers made it so. To try
            // one in each of many row groups would take megabytes.
            if let Dictionary::Numbers(numbers, _) = &mut self.dictionary
                && context.has_several_row_groups
            {
                numbers.forgo_direct_table();
            }
            let held = self.take_held_rows(context);
            self.push_values(&held, context)?;
            context.held_rows = held;
        }
        Ok(self.holds_rows)
    }

    /// Encodes a chunk whose rows were all held. Returns whether they got a dictionary.
    pub(super) fn encode_held_rows(&mut self, context: &mut EncoderContext) -> Result<bool> {
        let mut held = self.take_held_rows(context);
        let entries = context.kernel.vectorised(
            #[inline(always)]
            || build_dictionary(held.min, &mut held.offsets),
        );
        let has_dictionary = entries.is_some();
        match entries {
            Some(entries) => self.push_sorted_ids(entries, &held, context)?,
            None => {
                // A few values far apart may still repeat, which only hashing shows.
                self.uses_dictionary &= held.offsets.len() < BATCH_ROWS;
                self.push_values(&held, context)?;
            }
        }
        // The next column needs the memory.
        if has_dictionary {
            self.page.free_ids();
        }
        context.held_rows = held;
        Ok(has_dictionary)
    }

    fn take_held_rows(&mut self, context: &mut EncoderContext) -> HeldRows {
        let mut rows = std::mem::take(&mut context.held_rows);
        rows.min = self.held.min();
        context.kernel.vectorised(
            #[inline(always)]
            || self.held.drain_into(&mut rows.present, &mut rows.offsets),
        );
        rows
    }

    fn push_values(&mut self, held: &HeldRows, context: &mut EncoderContext) -> Result<()> {
        let no_text = Arena::default();
        let mut words = Vec::new();
        for (present, offsets) in held.pieces(BATCH_ROWS) {
            words.clear();
            words.extend(offsets.iter().map(|&offset| held.min + i64::from(offset)));
            let rows = ColumnSlice {
                present,
                words: &words,
                wide: &[],
                spans: &[],
                value_count: words.len(),
            };
            self.push_to_pages(rows, &no_text, context)?;
        }
        Ok(())
    }

    /// `entries` are in ascending order, so a page's smallest id stands for its smallest value.
    fn push_sorted_ids(
        &mut self,
        entries: Vec<i64>,
        held: &HeldRows,
        context: &mut EncoderContext,
    ) -> Result<()> {
        self.dictionary = Dictionary::of_numbers(entries, self.physical_type);
        self.uses_dictionary = false;
        for (present, ids) in held.pieces(PAGE_ROWS) {
            let (min, max) = context.kernel.vectorised(
                #[inline(always)]
                || {
                    self.page.push_levels(present, ids.len());
                    let widen = |(min, max): (u16, u16), &id: &u16| (min.min(id), max.max(id));
                    ids.iter().fold((u16::MAX, 0), widen)
                },
            );
            if let Dictionary::Numbers(numbers, _) = &self.dictionary
                && min <= max
            {
                for id in [min, max] {
                    let value = numbers.entries[usize::from(id)];
                    self.page.statistics.add_number(value.into());
                }
            }
            self.page.ids.extend_from_slice(ids);
            self.close_page(context)?;
        }
        Ok(())
    }
}
