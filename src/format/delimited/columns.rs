//! Extracts one column from a tokenized delimited block, in tight loops that can be vectorised.

use std::hint::select_unpredictable;

use memchr::memchr2;

use super::Delimited;
use super::doubled_quotes::UndoubleQuotes;
use super::row_reader::{RawField, RowReader};
use crate::column::{Arena, ColumnBuffer, PaddedBytes, Span};
use crate::format::grid::{CellContents, FieldIndex, Grid, fill_column};
use crate::simd::Kernel;

impl Delimited {
    /// Fills `column` with each row's value at index `field`. The dialect's markers say which
    /// are null. Values that need unescaping are appended to `text`.
    pub fn extract_column(
        &self,
        kernel: Kernel,
        grid: &Grid,
        field: usize,
        text: &mut Arena,
        column: &mut ColumnBuffer,
    ) {
        let FieldIndex::Separators(contents) = grid.field_index else {
            let rows = grid.spans.chunks_exact(grid.width);
            let cells = rows.map(|row| (row[field], row[field].end != 0));
            return fill_column(column, grid.rows.len(), cells);
        };
        let mut had_quotes = grid.may_be_quoted[field];
        if !self.try_to_fill_as_written(kernel, grid, field, contents, text, column) {
            self.fill_with_markers(grid, field, text.bytes(), column);
        } else if let Some(quote) = self.dialect.quote.filter(|_| had_quotes) {
            had_quotes = strip_quotes(kernel, text.bytes(), quote, column);
        }
        if contents.escapes {
            self.unescape_cells(text, column);
        } else if had_quotes
            && contents.doubled_quotes
            && let Some(quote) = self.dialect.quote
        {
            let cells = &mut column.spans;
            kernel.run(UndoubleQuotes { text, cells, quote });
        }
    }

    /// Fills `column` with the fields as written, quotes included. Returns false instead if the
    /// block's markers need [`Self::fill_with_markers`].
    #[inline(always)]
    fn try_to_fill_as_written(
        &self,
        kernel: Kernel,
        grid: &Grid,
        field: usize,
        contents: CellContents,
        text: &Arena,
        column: &mut ColumnBuffer,
    ) -> bool {
        let dialect = &self.dialect;
        // A quoted field is never a marker, so one that starts with a quote must not be compared.
        let short_null = dialect.markers.only_short_null();
        let short_null = short_null.filter(|null| null.first() != dialect.quote.as_ref());
        match (contents.markers, dialect.skip_space, short_null) {
            (false, false, _) => fill_between_separators(kernel, grid, field, column, |cell| cell),
            (false, true, _) => fill_without_spaces(kernel, grid, field, text.bytes(), column),
            (true, false, Some(null)) => {
                fill_with_null_marker(kernel, grid, field, text.padded(), null, column)
            }
            (true, _, _) => return false,
        }
        true
    }

    /// Fills `column` with the fields without their quotes, and with what markers stand for.
    fn fill_with_markers(&self, grid: &Grid, field: usize, text: &[u8], column: &mut ColumnBuffer) {
        let rows = grid.separators.chunks_exact(grid.width).zip(&grid.rows);
        let cells = rows.map(|(separators, row)| {
            let start = match field.checked_sub(1) {
                Some(previous) => separators[previous] + 1,
                None => row.start,
            };
            let start = match self.dialect.skip_space {
                true => after_spaces(text, start),
                false => start,
            };
            let quoted = Some(text[start as usize]) == self.dialect.quote;
            let raw = RawField {
                start: start as usize + usize::from(quoted),
                end: separators[field] as usize - usize::from(quoted),
                quoted,
                escaped: false,
                misquoted: false,
            };
            let value = self.dialect.markers.value(text, raw);
            let RawField { start, end, .. } = value.unwrap_or(raw);
            (Span::new(start, end), value.is_some())
        });
        fill_column(column, grid.rows.len(), cells);
    }

    /// In a regular block only a quoted cell can hold a quote, so each is unescaped as if it were
    /// one.
    #[inline(always)]
    fn unescape_cells(&self, text: &mut Arena, column: &mut ColumnBuffer) {
        let (quote, escape) = (self.dialect.quote, self.dialect.escape);
        // If there is only one of the two, the search looks for that one twice.
        let Some((one, other)) = quote.or(escape).zip(escape.or(quote)) else {
            return;
        };
        let reader = RowReader::new(&self.dialect);
        for span in &mut column.spans {
            if memchr2(one, other, text.get(*span)).is_some() {
                *span = text.rewrite(*span, span.len(), |raw, out| {
                    reader.unescape(raw, true, out)
                });
            }
        }
    }
}

/// Fills `column` with the fields as written, quotes included. Those that equal `null`, which fits
/// in a word, become null.
fn fill_with_null_marker(
    kernel: Kernel,
    grid: &Grid,
    field: usize,
    text: PaddedBytes<'_>,
    null: &[u8],
    column: &mut ColumnBuffer,
) {
    let null_word = (null.iter().rev()).fold(0, |word, &byte| word << 8 | u64::from(byte));
    let mask = null.iter().fold(0, |mask, _| mask << 8 | 0xFF);
    let null_len = null.len();
    let emptied_if_null = move |cell: Span| {
        let [word] = text.words(cell.start);
        let is_null = (cell.len() == null_len) & (word & mask == null_word);
        Span {
            end: select_unpredictable(is_null, cell.start, cell.end),
            ..cell
        }
    };
    fill_between_separators(kernel, grid, field, column, emptied_if_null);
}

/// Fills `column` with the fields as written, quotes included, but without the spaces before them.
fn fill_without_spaces(
    kernel: Kernel,
    grid: &Grid,
    field: usize,
    text: &[u8],
    column: &mut ColumnBuffer,
) {
    let without_spaces = move |cell: Span| Span {
        start: after_spaces(text, cell.start),
        ..cell
    };
    fill_between_separators(kernel, grid, field, column, without_spaces);
}

/// A separator follows each field, so the spaces end within `text`.
#[inline(always)]
fn after_spaces(text: &[u8], start: u32) -> u32 {
    // Nearly always there is one space or none, which takes no branch that could be mispredicted.
    let mut start = start + u32::from(text[start as usize] == b' ');
    while text[start as usize] == b' ' {
        start += 1;
    }
    start
}

/// Fills `column` with what `adjust` makes of the fields as written.
#[inline(always)]
fn fill_between_separators(
    kernel: Kernel,
    grid: &Grid,
    field: usize,
    column: &mut ColumnBuffer,
    adjust: impl Fn(Span) -> Span + Copy,
) {
    let rows = grid.separators[..grid.rows.len() * grid.width].chunks_exact(grid.width);
    if field == 0 {
        let cells = rows.zip(&grid.rows).map(|(separators, row)| Span {
            start: row.start,
            end: separators[0],
        });
        fill_with_empty_as_null(kernel, column, cells.map(adjust));
    } else {
        // Without `move`, `field` would be loaded and checked anew for each row.
        let cells = rows.map(move |separators| Span {
            start: separators[field - 1] + 1,
            end: separators[field],
        });
        fill_with_empty_as_null(kernel, column, cells.map(adjust));
    }
}

/// Most columns have no nulls. So unless the column's previous block had some, the cells are first
/// copied as they are, which is faster, and are copied again only if one of them is empty.
#[inline(always)]
fn fill_with_empty_as_null(
    kernel: Kernel,
    column: &mut ColumnBuffer,
    cells: impl ExactSizeIterator<Item = Span> + Clone,
) {
    let rows = cells.len();
    let had_nulls = column.spans.len() < column.present.len();
    if !had_nulls {
        let min_length = kernel.vectorised(
            #[inline(always)]
            || {
                column.spans.clear();
                column.spans.extend(cells.clone());
                let spans = column.spans.iter();
                spans.fold(u32::MAX, |min, span| min.min(span.len() as u32))
            },
        );
        if min_length > 0 {
            column.present.clear();
            column.present.resize(rows, 1);
            return;
        }
    }
    let cells = cells.map(|span| (span, span.start != span.end));
    fill_column(column, rows, cells);
}

/// Takes the quotes off the cells that have them, without a branch, and returns whether any had.
#[inline(always)]
fn strip_quotes(kernel: Kernel, text: &[u8], quote: u8, column: &mut ColumnBuffer) -> bool {
    let any_quoted = kernel.vectorised(
        #[inline(always)]
        || {
            column.spans.iter_mut().fold(0, |any, span| {
                let quoted = u32::from(text[span.start as usize] == quote);
                *span = Span {
                    start: span.start + quoted,
                    end: span.end - quoted,
                };
                any | quoted
            })
        },
    );
    any_quoted != 0
}
