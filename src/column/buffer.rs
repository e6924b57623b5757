//! The values of one column in a batch, and the ways to turn some of them into nulls.

use super::{PhysicalType, Span};

/// One column of a batch. Its physical type decides which one of `words`, `wide` and `spans` holds
/// the values. What the other two hold means nothing.
#[derive(Clone, Debug, Default)]
pub struct ColumnBuffer {
    /// For each row, 1 if it has a value and 0 if it is null.
    pub present: Vec<u8>,
    /// Values of up to 64 bits, sign-extended. A float is stored as its bits.
    pub words: Vec<i64>,
    /// The unscaled values of decimals with more than 18 digits.
    pub wide: Vec<i128>,
    /// Strings and binary values, as ranges of the batch's arena.
    pub spans: Vec<Span>,
}

/// A float32 as [`ColumnBuffer::words`] holds it: its bits, sign-extended like any other 32-bit
/// value.
#[inline(always)]
pub fn float32_word(value: f32) -> i64 {
    i64::from(value.to_bits() as i32)
}

impl ColumnBuffer {
    /// Removes all rows, and keeps the memory.
    pub fn clear(&mut self) {
        self.present.clear();
        self.words.clear();
        self.wide.clear();
        self.spans.clear();
    }

    /// Makes room for so many `rows`, and a few more. The next block seldom has many more, and
    /// among a thousand columns, doubling for those would waste megabytes.
    pub fn reserve(&mut self, rows: usize) {
        if self.spans.capacity() < rows {
            let rows = rows + rows / 8;
            self.spans.reserve_exact(rows - self.spans.len());
            self.words
                .reserve_exact(rows.saturating_sub(self.words.len()));
        }
    }

    /// How many rows are not null.
    pub fn value_count(&self, physical_type: PhysicalType) -> usize {
        match physical_type {
            PhysicalType::ByteArray => self.spans.len(),
            PhysicalType::WideDecimal => self.wide.len(),
            _ => self.words.len(),
        }
    }

    /// The row of each value, in order.
    pub fn rows_with_values(&self) -> impl Iterator<Item = usize> {
        self.present
            .iter()
            .enumerate()
            .filter(|(_, present)| **present != 0)
            .map(|(row, _)| row)
    }

    /// Replaces some values with nulls. `value_indices` count values, not rows.
    pub fn nullify(&mut self, value_indices: &[u32]) {
        if value_indices.is_empty() {
            return;
        }
        // The nulls after the last value look up the extra element, so the loop needs no branch.
        let mut retained = vec![1; self.present.len() + 1];
        for &index in value_indices {
            retained[index as usize] = 0;
        }
        let mut index = 0;
        for present in &mut self.present {
            let was_present = *present;
            *present = was_present & retained[index];
            index += usize::from(was_present);
        }
        self.retain_values(&retained);
    }

    /// Removes the placeholders of nulls from a column that was filled with a value for every row.
    pub fn drop_null_values(&mut self) {
        if self.present.contains(&0) {
            let present = std::mem::take(&mut self.present);
            self.retain_values(&present);
            self.present = present;
        }
    }

    fn retain_values(&mut self, retained: &[u8]) {
        retain(&mut self.words, retained);
        retain(&mut self.wide, retained);
        retain(&mut self.spans, retained);
    }
}

/// Removes the values whose flag in `retained` is 0. To avoid a branch, every value is copied, and
/// one that is not retained is overwritten by the next.
fn retain<T: Copy>(values: &mut Vec<T>, retained: &[u8]) {
    let mut count = 0;
    for (index, &flag) in retained.iter().enumerate().take(values.len()) {
        values[count] = values[index];
        count += usize::from(flag);
    }
    values.truncate(count);
}
