//! One column's cells in one block, and the record of those that become null.
//!
//! A column has a span and a value only for each row that is not null. So a cell's *index*, which
//! counts those, differs from its row, and changes whenever nulls are applied.

use crate::column::{Arena, ColumnBuffer, Span};
use crate::input::Charset;
use crate::parse::error::ParseError;
use crate::simd::Kernel;

/// A cell that could not be converted. The column has a null in its place.
#[derive(Clone, Copy, Debug)]
pub struct BadCell {
    /// Its row within the block.
    pub row: usize,
    pub text: Span,
    pub error: ParseError,
}

/// One column's cells in one block, and what is known about them all.
pub struct ColumnBlock<'a> {
    pub kernel: Kernel,
    /// The block's text. Cells that have to be rewritten are appended to it.
    pub text: &'a mut Arena,
    /// It comes with each cell's span, and is given the values.
    pub column: &'a mut ColumnBuffer,
    /// The encoding that cells must be decoded from. `None` if they are known to be valid UTF-8.
    pub charset: Option<Charset>,
    /// The cells come from a fixed-width file, so their padding is trimmed.
    pub is_fixed_width: bool,
    /// The block is part of the sample, from which the format of declared numbers is learnt.
    pub is_sample: bool,
    /// The cells that cannot be converted are appended to this.
    pub bad_cells: &'a mut Vec<BadCell>,
}

/// The cells that a step has found to be null or bad. They are removed together after the step, so
/// that indexes stay valid while it runs.
#[derive(Default)]
pub struct PendingNulls {
    /// The indexes of all those cells.
    pub indexes: Vec<u32>,
    /// The bad ones among them, in order of index.
    errors: Vec<(u32, ParseError)>,
}

impl PendingNulls {
    pub fn push_null(&mut self, index: usize) {
        self.indexes.push(index as u32);
    }

    pub fn push_error(&mut self, index: usize, error: ParseError) {
        self.push_null(index);
        self.errors.push((index as u32, error));
    }

    /// Makes the cells null, reports the bad ones, and empties the list.
    pub fn apply(&mut self, block: &mut ColumnBlock<'_>) {
        self.report_errors(block.column, block.bad_cells);
        block.column.nullify(&self.indexes);
        self.indexes.clear();
    }

    fn report_errors(&mut self, column: &ColumnBuffer, bad_cells: &mut Vec<BadCell>) {
        let mut rows = column.rows_with_values();
        let mut next_index = 0;
        for (index, error) in self.errors.drain(..) {
            let skipped = (index - next_index) as usize;
            bad_cells.push(BadCell {
                row: rows.nth(skipped).expect("each value has a row"),
                text: column.spans[index as usize],
                error,
            });
            next_index = index + 1;
        }
    }
}
