//! Holds the rows of one block, and where their fields lie.
//!
//! A format's tokenizer fills a [`Grid`], and the same format then extracts columns from it. All
//! offsets point into the block's text.

use super::lines::count_line_ends;
use crate::column::{ColumnBuffer, Span};

/// What is wrong with a row as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenizeError {
    /// The row has this many fields, which is not the expected number. The grid has it padded or
    /// cut.
    FieldCount(usize),
    /// The quote at this offset is never properly closed.
    UnclosedQuote(usize),
    /// The line names the columns again, and differently from the line at the top.
    OtherNames,
    /// The input ends in the middle of a record, which should have this many bytes.
    CutOff(usize),
    /// The descriptor word that should give a record's length is invalid.
    BadLength,
    /// An OCCURS count that the record's length depends on is invalid. The row is just that count.
    BadCount,
    /// No line end follows a record of this many bytes, so the records are out of step.
    NoLineEnd(usize),
    /// The record has no type, and only that could give its length. The row is its first bytes.
    UnknownType,
    /// The line ends inside a number. These indexes lead to its column in the format's line shapes.
    CutNumber { shape: usize, number: usize },
    /// The line is UTF-8, and its columns are out of place in the input's encoding, of this name.
    Utf8Line(&'static str),
    /// The input ends after this many lines of a record that should have more.
    MissingLines(usize),
    /// This line of a record, from 1, is longer than `width`, so it would move the lines after it.
    LongLine { line: usize, width: usize },
}

impl TokenizeError {
    /// Whether no later row can be found.
    pub fn is_fatal(self) -> bool {
        matches!(
            self,
            Self::OtherNames
                | Self::BadLength
                | Self::UnknownType
                | Self::BadCount
                | Self::NoLineEnd(_)
        )
    }
}

/// How a grid records its rows' fields.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum FieldIndex {
    /// Not at all, because their positions in a row are fixed.
    #[default]
    None,
    /// In `separators`. Fields still have their quotes.
    Separators(CellContents),
    /// In `spans`.
    Spans,
}

/// What the cells of an indexed block may hold. Most blocks have none of this, and are read faster.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct CellContents {
    pub doubled_quotes: bool,
    /// Escapes such as `\t`.
    pub escapes: bool,
    /// Cells such as `\N` that stand for something else.
    pub markers: bool,
}

/// A position in a row, both in characters from the row's start and as an offset in the text.
#[derive(Clone, Copy)]
pub(super) struct CharPosition {
    /// The row's positions count bytes after all, so the other fields are not used.
    pub counts_bytes: bool,
    pub chars: usize,
    pub offset: u32,
}

/// The rows of one block. Its buffers are reused for block after block.
#[derive(Default)]
pub struct Grid {
    /// Each row's text, without its line end.
    pub rows: Vec<Span>,
    /// The index and the error of each malformed row, in order.
    pub errors: Vec<(usize, TokenizeError)>,
    /// How many fields go on after their closing quote, and so were taken as written.
    pub misquoted_fields: u64,
    /// The block is UTF-8 and not all ASCII, so a position in characters is not one in bytes.
    pub has_multibyte_chars: bool,
    /// For each row, how many lines of the block come before it. It may be empty until it is
    /// needed.
    pub(super) lines: Vec<u32>,
    pub(super) field_index: FieldIndex,
    /// How many entries each row has in `separators` or `spans`.
    pub(super) width: usize,
    /// The offset of the delimiter or line end after each field. To save time it is never cleared,
    /// so stale entries follow those of the last row.
    pub(super) separators: Vec<u32>,
    /// With `separators`, whether each column may have quoted fields. It is kept from block to
    /// block.
    pub(super) may_be_quoted: Vec<bool>,
    /// Each field's value. That of a null ends at 0.
    pub(super) spans: Vec<Span>,
    /// For each row, the last position in characters that was looked up.
    pub(super) char_positions: Vec<CharPosition>,
}

impl Grid {
    pub(super) fn clear(&mut self) {
        self.rows.clear();
        self.errors.clear();
        self.lines.clear();
        self.spans.clear();
        self.char_positions.clear();
        self.field_index = FieldIndex::None;
        self.has_multibyte_chars = false;
        self.misquoted_fields = 0;
    }

    /// For each row, how many lines of the block come before it. `text` is the block's.
    pub fn lines(&mut self, text: &[u8]) -> &[u32] {
        if self.lines.is_empty() {
            let mut line = 0;
            let mut counted_to = 0;
            for row in &self.rows {
                let start = row.start as usize;
                line += count_line_ends(&text[counted_to..start]) as u32;
                counted_to = start;
                self.lines.push(line);
            }
        }
        &self.lines
    }

    /// Keeps only the first `rows` rows.
    pub fn truncate(&mut self, rows: usize) {
        self.rows.truncate(rows);
        self.lines.truncate(rows);
        self.spans.truncate(rows * self.width);
        self.errors.retain(|(row, _)| *row < rows);
    }

    /// Makes `into` a grid of just these rows, without their errors.
    pub fn select(&mut self, rows: impl Iterator<Item = usize>, text: &[u8], into: &mut Grid) {
        self.lines(text);
        into.clear();
        into.separators.clear();
        into.may_be_quoted.clone_from(&self.may_be_quoted);
        into.field_index = self.field_index;
        into.width = self.width;
        into.has_multibyte_chars = self.has_multibyte_chars;
        for row in rows {
            into.rows.push(self.rows[row]);
            into.lines.push(self.lines[row]);
            let fields = row * self.width..(row + 1) * self.width;
            match self.field_index {
                FieldIndex::None => {}
                FieldIndex::Separators(_) => {
                    into.separators.extend_from_slice(&self.separators[fields])
                }
                FieldIndex::Spans => into.spans.extend_from_slice(&self.spans[fields]),
            }
        }
    }
}

/// Fills `column` from `cells`, which has each row's text and whether that is a value or a null.
#[inline(always)]
pub(super) fn fill_column(
    column: &mut ColumnBuffer,
    rows: usize,
    cells: impl Iterator<Item = (Span, bool)>,
) {
    column.present.resize(rows, 0);
    column.spans.resize(rows, Span::default());
    let spans = &mut column.spans[..];
    let mut values = 0;
    // A branch on nulls would often be mispredicted. So every cell is stored, and the next one
    // overwrites a null.
    for (present, (span, has_value)) in column.present.iter_mut().zip(cells) {
        spans[values] = span;
        *present = u8::from(has_value);
        values += usize::from(has_value);
    }
    column.spans.truncate(values);
}
