//! A borrowed range of a column's rows, so that a batch can be divided between two pages.

use super::{ColumnBuffer, PhysicalType, Span};

/// Consecutive rows of a [`ColumnBuffer`]. Its slices mean the same as that type's vectors.
#[derive(Clone, Copy)]
pub struct ColumnSlice<'a> {
    pub present: &'a [u8],
    pub words: &'a [i64],
    pub wide: &'a [i128],
    pub spans: &'a [Span],
    /// How many of the rows are not null.
    pub value_count: usize,
}

impl<'a> ColumnSlice<'a> {
    /// All rows of `column`.
    pub fn new(column: &'a ColumnBuffer, physical_type: PhysicalType) -> Self {
        Self {
            present: &column.present,
            words: &column.words,
            wide: &column.wide,
            spans: &column.spans,
            value_count: column.value_count(physical_type),
        }
    }

    /// Returns the rows before the value at `index`, and the remaining rows.
    pub fn split_at_value(self, index: usize) -> (Self, Self) {
        let present = split_clamped(self.present, self.row_of_value(index));
        let words = split_clamped(self.words, index);
        let wide = split_clamped(self.wide, index);
        let spans = split_clamped(self.spans, index);
        let before = Self {
            present: present.0,
            words: words.0,
            wide: wide.0,
            spans: spans.0,
            value_count: index,
        };
        let after = Self {
            present: present.1,
            words: words.1,
            wide: wide.1,
            spans: spans.1,
            value_count: self.value_count - index,
        };
        (before, after)
    }

    /// The row that holds the value at `index`, or the number of rows if there is no such value.
    fn row_of_value(self, index: usize) -> usize {
        if self.value_count == self.present.len() {
            return index;
        }
        let rows = self.present.iter().enumerate();
        let found = rows.filter(|(_, present)| **present != 0).nth(index);
        found.map_or(self.present.len(), |(row, _)| row)
    }
}

/// Like `split_at`, but also for the vectors that the column's type leaves empty.
fn split_clamped<T>(values: &[T], index: usize) -> (&[T], &[T]) {
    values.split_at(index.min(values.len()))
}
