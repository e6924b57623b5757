//! Checks a column's parsed values against the `max` and `required` that the user declared.

use super::block::{BadCell, ColumnBlock, PendingNulls};
use crate::column::{ColumnBuffer, Span};
use crate::layout::Type;
use crate::parse::error::ParseError;
use crate::parse::parser::ParsedValue;

/// Lists the values that are above `max` as bad.
pub fn check_max(
    max: ParsedValue,
    data_type: Type,
    column: &ColumnBuffer,
    pending: &mut PendingNulls,
) {
    for index in 0..column.spans.len() {
        let is_above = match (max, data_type) {
            (ParsedValue::Wide(max), _) => column.wide[index] > max,
            (ParsedValue::Word(max), Type::Float64) => {
                f64::from_bits(column.words[index] as u64) > f64::from_bits(max as u64)
            }
            (ParsedValue::Word(max), Type::Float32) => {
                f32::from_bits(column.words[index] as u32) > f32::from_bits(max as u32)
            }
            (ParsedValue::Word(max), _) => column.words[index] > max,
        };
        if is_above {
            pending.push_error(index, ParseError::AboveMax);
        }
    }
}

/// Reports each null as a bad cell, unless it is null because it is bad already. This column's bad
/// cells start at `first_bad` in the block's list.
pub fn check_required(block: &mut ColumnBlock<'_>, first_bad: usize) {
    let mut is_reported = vec![false; block.column.present.len()];
    for bad_cell in &block.bad_cells[first_bad..] {
        is_reported[bad_cell.row] = true;
    }
    for (row, &present) in block.column.present.iter().enumerate() {
        if present == 0 && !is_reported[row] {
            block.bad_cells.push(BadCell {
                row,
                text: Span::default(),
                error: ParseError::Missing,
            });
        }
    }
}
