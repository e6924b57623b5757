//! Tells early whether a dictionary is worth going on with: hashing values that never repeat is the
//! largest waste in a generic writer.

use crate::runtime::KB;

/// Repeats among this many values say enough about the rest.
const FIRST_REVIEW: usize = 4096;
/// So does a dictionary of this size, however few its values.
const LARGE: usize = 128 * KB;

/// A dictionary, when it was last looked at.
#[derive(Clone, Copy, Default)]
pub struct Review {
    values: usize,
    entries: usize,
    /// The share of the values since the review before that were new.
    new: f32,
}

impl Review {
    /// For a dictionary of so many `bytes`, in a column with this `share` of memory.
    pub fn is_due(&self, values: usize, bytes: usize, share: usize) -> bool {
        (values >= FIRST_REVIEW.min(share / 32) || bytes > LARGE) && values >= 2 * self.values
    }

    /// New values must be rare, or growing rarer fast. Sorted keys and long tails fail that early,
    /// and compress well without a dictionary.
    pub fn passes(&mut self, values: usize, entries: usize) -> bool {
        let new = (entries - self.entries) as f32 / (values - self.values) as f32;
        let last = std::mem::replace(
            self,
            Self {
                values,
                entries,
                new,
            },
        );
        new < if last.values == 0 {
            0.95
        } else {
            (0.87 * last.new).max(0.1)
        }
    }
}
