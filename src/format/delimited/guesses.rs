//! What detection has left open about a delimited input, for its reader to decide line by line.
//!
//! The default leaves nothing open, so that every line is read just as the dialect says.

use super::row_reader::{ParsedLine, RowReader};
use super::{Delimited, Dialect};
use crate::format::cell_kind::CellKind;

/// What the sample showed, and which of the conclusions a later row may overturn.
#[derive(Clone, Debug, Default)]
pub struct Guesses {
    /// The columns that hold values in the first rows, each with their kind.
    pub value_columns: Vec<(usize, CellKind)>,
    /// The first column holds sentences, so a sentence below the table may be a short row.
    pub starts_with_sentences: bool,
    /// Which `#` lines are comments. With `None`, only the dialect says what a comment is.
    pub comments: Option<CommentGuess>,
    /// The lines of the header and of its titles as they are stored, which are looked for among the
    /// rows.
    pub header_lines: Vec<Vec<u8>>,
    /// NUL bytes before a line and at the input's end are no text.
    pub skips_nul_padding: bool,
    pub blank_lines: BlankLines,
    pub quotes: QuoteGuess,
    /// No backslash has stood where it could be an escape.
    pub may_have_escape: bool,
    /// The delimiter that ends each row may open a column after all.
    pub may_have_last_column: bool,
    /// The rows could be keys and values above a wider table.
    pub may_be_preamble: bool,
}

/// What the sample showed of `#` lines.
#[derive(Clone, Copy, Debug)]
pub struct CommentGuess {
    /// Some of them are comments.
    pub has_comments: bool,
    /// Some of them are rows.
    pub has_hash_rows: bool,
}

/// What an empty line is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum BlankLines {
    #[default]
    Skipped,
    /// The table has one column, so this is how a null is written.
    Nulls,
    /// The same, but those at the input's end are skipped, since the first rows have no null.
    NullsAboveLastRow,
}

/// How sure it is that the dialect's quote is one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum QuoteGuess {
    /// The user gave it, or it encloses text of several lines.
    #[default]
    Settled,
    /// It encloses fields, but none of several lines.
    Seen,
    /// It is only the default.
    Unseen,
}

impl Guesses {
    /// Whether some row could be evidence against the detected structure.
    pub fn may_be_overturned(&self) -> bool {
        self.quotes == QuoteGuess::Unseen
            || self.may_have_escape
            || self.may_have_last_column
            || self.may_be_preamble
    }

    /// The columns of values in which `cells` has another kind of cell.
    pub(super) fn mismatches(&self, cells: &[&[u8]]) -> impl Iterator<Item = usize> {
        let is_mismatch = move |&&(column, kind): &&(usize, CellKind)| {
            let found = cells.get(column).map(|cell| CellKind::of(cell));
            found.is_some_and(|found| found != kind && found != CellKind::Missing)
        };
        let columns = self.value_columns.iter().filter(is_mismatch);
        columns.map(|&(column, _)| column)
    }
}

impl Delimited {
    /// Whether a row may have this many `cells`.
    pub(super) fn has_row_width(&self, cells: &[&[u8]]) -> bool {
        let may_be_trailing = self.trailing_delimiter && cells.last() == Some(&&b""[..]);
        cells.len() == self.width || (may_be_trailing && cells.len() == self.width + 1)
    }

    /// Whether more than one of the line's cells is filled.
    pub(in crate::format) fn has_several_cells(&self, line: &[u8]) -> bool {
        let cells = split_line(&self.dialect, line).unwrap_or_default();
        let filled = cells.iter().filter(|cell| !cell.trim_ascii().is_empty());
        filled.count() > 1
    }
}

/// The cells of one line, without their quotes. `None` if it is no whole row.
pub(super) fn split_line<'t>(dialect: &Dialect, line: &'t [u8]) -> Option<Vec<&'t [u8]>> {
    let mut cells = Vec::new();
    let parsed = RowReader::new(dialect).read(line, 0, true, |field| {
        cells.push(&line[field.start..field.end]);
    });
    matches!(parsed, ParsedLine::Row { .. }).then_some(cells)
}

/// Whether a space follows each of several cells' delimiters, as it does a comma in a sentence.
pub(super) fn is_punctuated(dialect: &Dialect, cells: &[&[u8]]) -> bool {
    let is_indented = |cell: &&[u8]| cell.starts_with(b" ");
    !dialect.skip_space && cells.len() > 1 && cells[1..].iter().all(is_indented)
}
