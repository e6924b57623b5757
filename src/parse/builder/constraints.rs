//! Checks a column's parsed values against the `max` and `required` that the user declared.

use super::block::{BadCell, Cells, PendingNulls};
use crate::column::{Column, Span};
use crate::layout::Type;
use crate::parse::error::ParseError;
use crate::parse::parser::Value;

/// Lists the values that are above `max` as bad.
pub fn check_max(max: Value, data_type: Type, column: &Column, pending: &mut PendingNulls) {
    for index in 0..column.spans.len() {
        let is_above = match (max, data_type) {
            (Value::Wide(max), _) => column.wide[index] > max,
            (Value::Word(max), Type::Float64) => {
                f64::from_bits(column.words[index] as u64) > f64::from_bits(max as u64)
            }
            (Value::Word(max), Type::Float32) => {
                f32::from_bits(column.words[index] as u32) > f32::from_bits(max as u32)
            }
            (Value::Word(max), _) => column.words[index] > max,
        };
        if is_above {
            pending.push_error(index, ParseError::AboveMax);
        }
    }
}

/// Reports each null as a bad cell, unless it is null because it is bad already. This column's bad
/// cells start at `first_bad` in the block's list.
pub fn check_required(block: &mut Cells<'_>, first_bad: usize) {
    let mut is_reported = vec![false; block.column.present.len()];
    for bad_cell in &block.bad[first_bad..] {
        is_reported[bad_cell.row] = true;
    }
    for (row, &present) in block.column.present.iter().enumerate() {
        if present == 0 && !is_reported[row] {
            block.bad.push(BadCell {
                row,
                text: Span::default(),
                refusal: ParseError::Missing,
            });
        }
    }
}
