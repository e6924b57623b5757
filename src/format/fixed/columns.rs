//! Extracts one column from the rows of a fixed-width block.
//!
//! Positions in bytes need only an addition, which is vectorised. Positions in characters need a
//! walk along the row, but only in a block that is not all ASCII.

use std::ops::Range;

use super::{Fixed, WidthUnit};
use crate::column::{Arena, ColumnBuffer, Span};
use crate::format::grid::{CharPosition, Grid, fill_column};
use crate::simd::Kernel;

/// Larger positions are lowered to this, so that adding one to a row's offset cannot overflow.
const MAX_POSITION: usize = u32::MAX as usize / 2;

impl Fixed {
    /// Fills `column` with what each row has at `range`, padding included. Only a row that ends
    /// before `range` gives a null.
    pub fn extract_column(
        &self,
        kernel: Kernel,
        grid: &mut Grid,
        range: Range<usize>,
        text: &Arena,
        column: &mut ColumnBuffer,
    ) {
        let start = range.start.min(MAX_POSITION) as u32;
        let end = range.end.min(MAX_POSITION) as u32;
        let cell_in_bytes = |row: &Span| Span {
            start: (row.start + start).min(row.end),
            end: (row.start + end).min(row.end),
        };
        if !grid.has_multibyte_chars || self.unit == WidthUnit::Bytes {
            return kernel.vectorised(
                #[inline(always)]
                || fill_by_bytes(&grid.rows, range.start, cell_in_bytes, column),
            );
        }
        let row_count = grid.rows.len();
        if grid.char_positions.len() != row_count {
            let at_start = |&row: &Span| CharPosition {
                counts_bytes: self.counts_bytes_in(text.get(row)),
                chars: 0,
                offset: row.start,
            };
            grid.char_positions.clear();
            grid.char_positions.extend(grid.rows.iter().map(at_start));
        }
        let rows = grid.rows.iter().zip(&mut grid.char_positions);
        let cells = rows.map(|(row, position)| {
            if position.counts_bytes {
                cell_in_bytes(row)
            } else {
                cell_in_chars(text, *row, &range, position)
            }
        });
        fill_column(column, row_count, cells.map(null_if_empty));
    }
}

/// `start` is the column's position, which a row must pass to have a value.
#[inline(always)]
fn fill_by_bytes(
    rows: &[Span],
    start: usize,
    cell_of: impl Fn(&Span) -> Span,
    column: &mut ColumnBuffer,
) {
    // Unlike `all`, a fold is vectorised.
    let all_have_values = rows.iter().fold(true, |all, row| all & (row.len() > start));
    let cells = rows.iter().map(cell_of);
    if all_have_values {
        column.present.clear();
        column.present.resize(rows.len(), 1);
        column.spans.clear();
        column.spans.extend(cells);
    } else {
        fill_column(column, rows.len(), cells.map(null_if_empty));
    }
}

#[inline(always)]
fn null_if_empty(cell: Span) -> (Span, bool) {
    (cell, cell.len() > 0)
}

/// The characters of `row` at `range`. Columns are usually extracted from left to right, so the
/// walk goes on from `last`, where the previous cell ended, and each row is walked only once.
#[inline(always)]
fn cell_in_chars(text: &Arena, row: Span, range: &Range<usize>, last: &mut CharPosition) -> Span {
    if last.chars > range.start {
        last.chars = 0;
        last.offset = row.start;
    }
    let start = skip_chars(text, last.offset, row.end, range.start - last.chars);
    let end = skip_chars(text, start, row.end, range.len());
    last.chars = range.end;
    last.offset = end;
    Span { start, end }
}

/// The offset `count` characters after `start`, or `end` if that comes first.
fn skip_chars(text: &Arena, start: u32, end: u32, count: usize) -> u32 {
    let rest = text.get(Span { start, end });
    if rest.get(..count).is_some_and(<[u8]>::is_ascii) {
        return start + count as u32;
    }
    let bytes = rest.iter().enumerate();
    let mut char_starts = bytes.filter(|(_, byte)| starts_char(**byte));
    match char_starts.nth(count) {
        Some((at, _)) => start + at as u32,
        None => end,
    }
}

/// Whether `byte` is the first of a character in UTF-8.
#[inline(always)]
pub fn starts_char(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}
