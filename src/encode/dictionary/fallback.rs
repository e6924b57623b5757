//! Decides early whether a column should fall back from its dictionary to PLAIN.
//!
//! Hashing values that never repeat is the largest waste in a generic Parquet writer. So each time
//! the number of values has doubled, we check what share of the latest ones were new.

use crate::runtime::KB;

/// The repeats among this many values say enough about the rest of the column chunk.
const FIRST_CHECK_VALUES: usize = 4096;
/// Among mostly nulls a page may fill sooner, and then this many will do.
const MIN_CHECKED_VALUES: usize = 256;
/// A column with little memory is checked sooner: after one value for each so many bytes of it.
const BUDGET_BYTES_PER_VALUE: usize = 32;
/// A dictionary of more than this size is checked however few values it has seen.
const FIRST_CHECK_BYTES: usize = 128 * KB;
/// At the first check, less than this share of the values may be new.
const MAX_FIRST_NEW_SHARE: f32 = 0.95;
/// At each later check, the share of new values must have shrunk by this factor...
const REQUIRED_DECLINE: f32 = 0.87;
/// ...unless it is below this.
const ALWAYS_ACCEPTED_NEW_SHARE: f32 = 0.1;

/// The state of a dictionary at its last check. All zeros before the first.
#[derive(Clone, Copy, Default)]
pub struct FallbackCheck {
    values: usize,
    entries: usize,
    /// The share of new values among those between the last two checks.
    new_share: f32,
}

impl FallbackCheck {
    /// Whether it is time to check a dictionary that has encoded so many `values`. `memory_budget`
    /// is that of its column. A page that `is_closing` will need the dictionary for good.
    pub fn is_due(
        &self,
        values: usize,
        dictionary_bytes: usize,
        memory_budget: usize,
        is_closing: bool,
    ) -> bool {
        let min_values = FIRST_CHECK_VALUES.min(memory_budget / BUDGET_BYTES_PER_VALUE);
        let has_seen_enough = values >= min_values
            || is_closing && values >= MIN_CHECKED_VALUES
            || dictionary_bytes > FIRST_CHECK_BYTES;
        has_seen_enough && values >= 2 * self.values
    }

    /// Whether so many numbers without one repeat show that the column has too many distinct ones.
    /// Text is given longer, since it often goes round a long list, and gains more from an id.
    pub fn never_repeats(values: usize, entries: usize) -> bool {
        const MIN_VALUES: usize = 512;
        values >= MIN_VALUES && entries == values
    }

    /// Records a check, and returns whether the dictionary should stay in use.
    ///
    /// New values must be rare, or quickly growing rarer. Sorted keys and long-tailed distributions
    /// fail early, and they compress well without a dictionary.
    pub fn passes(&mut self, values: usize, entries: usize) -> bool {
        let new_share = (entries - self.entries) as f32 / (values - self.values) as f32;
        let limit = if self.values == 0 {
            MAX_FIRST_NEW_SHARE
        } else {
            (REQUIRED_DECLINE * self.new_share).max(ALWAYS_ACCEPTED_NEW_SHARE)
        };
        *self = Self {
            values,
            entries,
            new_share,
        };
        new_share < limit
    }
}
