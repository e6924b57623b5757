//! Looks in a tokenized block for evidence against what was detected.
//!
//! Apart from the `signs` of a writer, such evidence comes with a malformed row, a misquoted field
//! or a row of several lines. A block that has none of these is not searched for it.

use super::detect::has_possible_escape;
use super::guesses::{QuoteGuess, is_punctuated, split_line};
use super::row_reader::RowReader;
use super::{Delimited, Dialect};
use crate::format::cell_kind::CellKind;
use crate::format::evidence::Evidence;
use crate::format::grid::FieldIndex;
use crate::format::lines::{self, line_end};
use crate::format::{Grid, InputCursor, TokenizeError};

/// How many lines of a quoted cell are compared with the table's rows.
const LINES_EXAMINED: usize = 64;
/// All that lies above a wider header must fit into a sample, and so into memory.
const MAX_PREAMBLE_SIZE: u64 = 16 << 20;

/// How much the lines of one row look like rows themselves.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowLikeness {
    /// They are text.
    Unlike,
    /// They have the table's width, which says little in two columns of text.
    Possible,
    Likely,
}

impl Delimited {
    /// The first row of `grid` that contradicts what was detected, with its evidence. `text` is the
    /// block at `cursor`. Rows before it that are kept in doubt go into the cursor's tally.
    pub(in crate::format) fn find_objection(
        &self,
        text: &[u8],
        grid: &Grid,
        has_long_rows: bool,
        cursor: &mut InputCursor<'_>,
    ) -> Option<(usize, Evidence)> {
        let sign = self.find_awaited_sign(text, grid);
        let sign = sign.map(|(row, sign)| (row, Evidence::WriterSign(sign)));
        let mismatch = self.find_mismatch(text, grid, has_long_rows, cursor);
        sign.into_iter().chain(mismatch).min_by_key(|&(row, _)| row)
    }

    /// The first row whose very shape contradicts what was detected.
    fn find_mismatch(
        &self,
        text: &[u8],
        grid: &Grid,
        has_long_rows: bool,
        cursor: &mut InputCursor<'_>,
    ) -> Option<(usize, Evidence)> {
        let guesses = &self.guesses;
        let checks_quotes = has_long_rows && guesses.quotes != QuoteGuess::Settled;
        let checks_escape = grid.misquoted_fields > 0 && guesses.may_have_escape;
        // A row that equals the header keeps its block from being indexed.
        let checks_header = grid.field_index == FieldIndex::Spans && self.keeps_header_like_rows();
        if grid.errors.is_empty() && !checks_quotes && !checks_escape && !checks_header {
            return None;
        }
        let mut errors = grid.errors.iter().peekable();
        for (index, span) in grid.rows.iter().enumerate() {
            let start = span.start as usize;
            let row = &text[start..span.end as usize];
            let error = errors.next_if(|(bad_row, _)| *bad_row == index);
            if (error.is_some() || checks_escape) && self.needs_escape(row, &text[start..]) {
                return Some((index, Evidence::BackslashEscape));
            }
            if checks_quotes && line_end(row, 0).is_some() {
                match (self.row_likeness(row), guesses.quotes) {
                    (RowLikeness::Unlike, _) => {}
                    (RowLikeness::Likely, QuoteGuess::Unseen) => {
                        return Some((index, Evidence::StrayQuote));
                    }
                    _ => {
                        let charset = cursor.charset();
                        cursor.tally.row_like_cells.count += 1;
                        cursor.tally.row_like_cells.show(row, charset);
                    }
                }
            }
            if let Some(&(_, error)) = error
                && let Some(evidence) = self.explain(row, error, cursor.offset + start as u64)
            {
                return Some((index, evidence));
            }
            cursor.tally.header_like_rows += u64::from(checks_header && self.equals_header(row));
        }
        None
    }

    /// The evidence that a malformed `row`, which starts at `offset` in the input, is no mistake.
    fn explain(&self, row: &[u8], error: TokenizeError, offset: u64) -> Option<Evidence> {
        let guesses = &self.guesses;
        match error {
            TokenizeError::UnclosedQuote(_) => {
                let cells = split_line(&self.without_quote(), row)?;
                let is_stray = self.doubts_open_quotes() && self.has_row_width(&cells);
                is_stray.then_some(Evidence::StrayQuote)
            }
            TokenizeError::FieldCount(fields) if fields > self.width => {
                if guesses.may_have_last_column && fields == self.width + 1 {
                    return Some(Evidence::ValueInLastColumn);
                }
                let is_name = |cell: &&[u8]| !CellKind::of(cell).is_value();
                let is_header = guesses.may_be_preamble
                    && offset < MAX_PREAMBLE_SIZE
                    && split_line(&self.dialect, row)?.iter().all(is_name);
                is_header.then_some(Evidence::WiderHeader(offset))
            }
            _ => None,
        }
    }

    /// Whether a quote that is never closed is plain text. Few programs write quotes between tabs.
    /// Elsewhere such a quote is more likely a damaged row.
    pub(in crate::format) fn doubts_open_quotes(&self) -> bool {
        self.guesses.quotes == QuoteGuess::Unseen && self.dialect.delimiter.is(b"\t")
    }

    /// `1,"say \"hi\", ok"`: `row`, with which `text` starts, is whole with a backslash as the
    /// escape, and only that way.
    fn needs_escape(&self, row: &[u8], text: &[u8]) -> bool {
        if !self.guesses.may_have_escape || !has_possible_escape(row, &self.dialect) {
            return false;
        }
        let width = self.separators_per_row();
        let is_whole = |dialect: &Dialect| RowReader::new(dialect).is_regular_row(text, width);
        let mut escaped = self.dialect.clone();
        escaped.escape = Some(b'\\');
        is_whole(&escaped) && !is_whole(&self.dialect)
    }

    /// `2,",12` above `3,Brill,7` above `5,",31`: two stray quotes make one row of these lines. In
    /// an address of several lines, the commas seldom give each line the table's width and types.
    pub(super) fn row_likeness(&self, row: &[u8]) -> RowLikeness {
        let Some(quote) = self.dialect.quote.filter(|_| self.width > 1) else {
            return RowLikeness::Unlike;
        };
        let plain = self.without_quote();
        let is_row = |line: &&[u8]| {
            split_line(&plain, line).is_some_and(|cells| self.could_be_row(&cells, quote))
        };
        let lines = || lines::nonempty(row).take(LINES_EXAMINED);
        // The lines between two stray quotes may have a bad row among them, like any others.
        let is_row_like = lines().next().is_some_and(|line| is_row(&line))
            && lines().filter(is_row).count() * 4 > lines().count() * 3;
        // Only a program that quotes its fields doubles a quote.
        if !is_row_like || memchr::memmem::find(row, &[quote, quote]).is_some() {
            RowLikeness::Unlike
        } else if self.guesses.value_columns.is_empty() && self.width == 2 {
            RowLikeness::Possible
        } else {
            RowLikeness::Likely
        }
    }

    /// Whether `cells` fit the table, but for one that has a stray `quote`.
    fn could_be_row(&self, cells: &[&[u8]], quote: u8) -> bool {
        let mut mismatches = self.guesses.mismatches(cells);
        let has_value = |&(column, kind): &(usize, CellKind)| CellKind::of(cells[column]) == kind;
        let value_columns = &self.guesses.value_columns;
        self.has_row_width(cells)
            && mismatches.all(|column| cells[column].contains(&quote))
            && if value_columns.is_empty() {
                !is_punctuated(&self.dialect, cells)
            } else {
                value_columns.iter().any(has_value) || cells.iter().any(|cell| *cell == [quote])
            }
    }

    fn without_quote(&self) -> Dialect {
        let mut dialect = self.dialect.clone();
        dialect.quote = None;
        dialect
    }
}
