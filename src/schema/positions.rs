//! Where each input holds one column.
//!
//! Thousands of inputs may give thousands of columns between them. So a position is kept for each
//! run of inputs that agree on it, and nothing for those that lack the column.

use std::ops::Range;

use crate::format::FieldPosition;

/// Runs of inputs, by their indexes and in their order, each with the column's position there.
#[derive(Default)]
pub struct FieldPositions(Vec<(Range<usize>, FieldPosition)>);

impl FieldPositions {
    /// A column that each of `input_count` inputs has at `position`.
    pub fn everywhere(position: FieldPosition, input_count: usize) -> Self {
        Self(vec![(0..input_count, position)])
    }

    /// Records the position in `input`, which comes after all inputs recorded so far.
    pub fn push(&mut self, input: usize, position: FieldPosition) {
        match self.0.last_mut() {
            Some((inputs, last)) if inputs.end == input && *last == position => inputs.end += 1,
            _ => self.0.push((input..input + 1, position)),
        }
    }

    /// Where the rows of `input` hold the column. `None` if that input lacks it.
    pub fn get(&self, input: usize) -> Option<FieldPosition> {
        let run = self.0.partition_point(|(inputs, _)| inputs.end <= input);
        let (inputs, position) = self.0.get(run)?;
        inputs.contains(&input).then_some(*position)
    }

    /// The column's width in the first input that has it at a fixed position.
    pub fn width(&self) -> Option<usize> {
        self.0.iter().find_map(|(_, position)| match position {
            FieldPosition::Range { start, end } => Some(end - start),
            FieldPosition::Index(_) => None,
        })
    }
}
