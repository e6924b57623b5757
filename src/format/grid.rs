//! The rows of one block, and where their fields lie.

use super::lines::count_line_ends;
use crate::column::Span;

/// What is wrong with a row as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenizeError {
    /// It has this many fields, and should have another number. The grid has it padded or cut.
    Ragged(usize),
    /// The quote at this offset is never properly closed.
    Unclosed(usize),
    /// The input ends in the middle of a record, which should have this many bytes.
    CutOff(usize),
    /// The word that should give a record's length cannot be one. Nothing after it can be read.
    BadLength,
    /// The same, of a count that a record's length depends on. The row is just that count.
    BadCount,
    /// No line end follows this many bytes, so the records have slipped.
    NoLineEnd(usize),
}

impl TokenizeError {
    /// Whether no later row can be found.
    pub fn is_fatal(self) -> bool {
        matches!(self, Self::BadLength | Self::BadCount | Self::NoLineEnd(_))
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Cells {
    /// Rows are all there is.
    #[default]
    None,
    /// `ends` has the separator after each field. Quotes are still on.
    Ends { doubled_quotes: bool },
    /// `spans` has each field's value; a null ends at 0.
    Spans,
}

#[derive(Default)]
pub struct Grid {
    /// Each row's text, without its line end.
    pub rows: Vec<Span>,
    /// By row, ascending.
    pub faults: Vec<(usize, TokenizeError)>,
    /// For each row, how many lines of the block come before it. Empty until it is needed.
    pub(super) lines: Vec<u32>,
    pub(super) cells: Cells,
    pub(super) width: usize,
    /// Longer than it need be, so that it is never cleared.
    pub(super) ends: Vec<u32>,
    /// With `ends`, the fields that may have quotes. It is kept from block to block.
    pub(super) quoted: Vec<bool>,
    pub(super) spans: Vec<Span>,
    /// Fields that go on after their closing quote, and so were taken as written.
    pub misquoted: u64,
    /// Fixed widths count characters here, and some are longer than a byte.
    pub multibyte: bool,
    /// For each row, the last character position that was looked up, and its offset.
    pub(super) cursors: Vec<(usize, u32)>,
}

impl Grid {
    pub(super) fn clear(&mut self) {
        self.rows.clear();
        self.faults.clear();
        self.lines.clear();
        self.spans.clear();
        self.cursors.clear();
        (self.cells, self.multibyte, self.misquoted) = (Cells::None, false, 0);
    }

    /// For each row, how many lines of the block come before it.
    pub fn lines(&mut self, text: &[u8]) -> &[u32] {
        if self.lines.is_empty() {
            let (mut line, mut from) = (0, 0);
            self.lines.extend(self.rows.iter().map(|row| {
                line += count_line_ends(&text[from..row.start as usize]) as u32;
                from = row.start as usize;
                line
            }));
        }
        &self.lines
    }

    /// Drops the rows from `rows` on.
    pub fn truncate(&mut self, rows: usize) {
        self.rows.truncate(rows);
        self.lines.truncate(rows);
        self.spans.truncate(rows * self.width);
        self.faults.retain(|(row, _)| *row < rows);
    }

    /// Makes `into` a grid of just these rows, with no faults.
    pub fn select(&mut self, rows: impl Iterator<Item = usize>, text: &[u8], into: &mut Grid) {
        self.lines(text);
        into.clear();
        into.ends.clear();
        into.quoted.clone_from(&self.quoted);
        (into.cells, into.width, into.multibyte) = (self.cells, self.width, self.multibyte);
        for row in rows {
            into.rows.push(self.rows[row]);
            into.lines.push(self.lines[row]);
            let cells = row * self.width..(row + 1) * self.width;
            match self.cells {
                Cells::None => {}
                Cells::Ends { .. } => into.ends.extend_from_slice(&self.ends[cells]),
                Cells::Spans => into.spans.extend_from_slice(&self.spans[cells]),
            }
        }
    }
}
