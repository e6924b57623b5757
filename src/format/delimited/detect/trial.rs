//! The first rows of a sample as one dialect reads them, and how well that went.

use std::ops::Range;

use crate::format::cell_kind::Kind;
use crate::format::delimited::Dialect;
use crate::format::delimited::scalar::{Field, Line, Reader};
use crate::format::lines::after_line_end;

/// Text to look at, from `start` on. `whole` says that the input ends where the text does.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub text: &'a [u8],
    pub start: usize,
    pub whole: bool,
}

/// How much of a sample to read.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Head,
    All,
}

pub struct Row {
    pub start: usize,
    pub end: usize,
    fields: Range<usize>,
    /// A blank line lies right above it.
    pub after_gap: bool,
    /// It holds a quote that is not closed, and counts as one field.
    pub unclosed: bool,
}

impl Row {
    pub fn width(&self) -> usize {
        self.fields.len()
    }
}

pub struct Trial<'a> {
    pub text: &'a [u8],
    pub dialect: Dialect,
    pub rows: Vec<Row>,
    fields: Vec<Field>,
    /// The commonest number of fields among the rows that have several, or else 1.
    pub width: usize,
}

impl<'a> Trial<'a> {
    pub fn new(sample: Sample<'a>, dialect: Dialect, reach: Reach) -> Self {
        const HEAD_ROWS: Range<usize> = 6..128;
        const HEAD_BYTES: usize = 32 << 10;
        // Each unclosed quote may cost a search to the sample's end.
        const MAX_UNCLOSED: usize = 16;
        let Sample {
            text,
            start: mut at,
            whole,
        } = sample;
        let reader = Reader::new(&dialect);
        let (mut rows, mut fields) = (Vec::new(), Vec::new());
        let (mut after_gap, mut unclosed_rows) = (false, 0);
        while at < text.len() && unclosed_rows < MAX_UNCLOSED {
            let enough = if at - sample.start > HEAD_BYTES {
                HEAD_ROWS.start
            } else {
                HEAD_ROWS.end
            };
            if reach == Reach::Head && rows.len() >= enough {
                break;
            }
            let first = fields.len();
            let (end, unclosed) = match reader.read(text, at, whole, |field| fields.push(field)) {
                Line::Row { end, .. } => (end, false),
                Line::Unclosed { end, .. } => {
                    fields.truncate(first);
                    fields.push(Field {
                        start: at,
                        end,
                        quoted: false,
                        escaped: false,
                        misquoted: true,
                    });
                    unclosed_rows += 1;
                    (end, true)
                }
                Line::Skipped { end } => {
                    (at, after_gap) = (after_line_end(text, end), true);
                    continue;
                }
                Line::Incomplete => {
                    fields.truncate(first);
                    break;
                }
            };
            if rows.is_empty() {
                // The rows that follow are likely to be as wide, and growing copies them all.
                fields.reserve((fields.len() * HEAD_ROWS.end).min(HEAD_BYTES / 8));
            }
            rows.push(Row {
                start: at,
                end,
                fields: first..fields.len(),
                after_gap,
                unclosed,
            });
            (at, after_gap) = (after_line_end(text, end), false);
        }
        let mut widths: Vec<_> = rows
            .iter()
            .map(Row::width)
            .filter(|&width| width > 1)
            .collect();
        widths.sort_unstable();
        let width = widths
            .chunk_by(usize::eq)
            .max_by_key(|same| same.len())
            .map_or(1, |same| same[0]);
        Self {
            text,
            dialect,
            rows,
            fields,
            width,
        }
    }

    pub fn fields(&self, row: &Row) -> &[Field] {
        &self.fields[row.fields.clone()]
    }

    /// The row's fields as written, without their quotes.
    pub fn cells(&self, row: &Row) -> impl Iterator<Item = &'a [u8]> {
        self.fields(row)
            .iter()
            .map(|field| &self.text[field.start..field.end])
    }

    /// One of the row's fields, trimmed; empty if the row is too short.
    pub fn cell(&self, row: &Row, column: usize) -> &'a [u8] {
        self.fields(row)
            .get(column)
            .map_or(&[], |field| self.text[field.start..field.end].trim_ascii())
    }

    pub fn line(&self, row: &Row) -> &'a [u8] {
        &self.text[row.start..row.end]
    }

    /// How many of the row's fields hold something.
    pub fn filled(&self, row: &Row) -> usize {
        self.cells(row)
            .filter(|cell| !cell.trim_ascii().is_empty())
            .count()
    }

    pub fn is_blank(&self, row: &Row) -> bool {
        self.cells(row).all(|cell| cell.trim_ascii().is_empty())
    }

    pub fn has_value(&self, row: &Row) -> bool {
        self.cells(row).any(|cell| Kind::of(cell).is_value())
    }

    pub fn ends_in_delimiter(&self, row: &Row) -> bool {
        matches!(self.fields(row), [_, .., last] if !last.quoted && self.cell(row, row.width() - 1).is_empty())
    }

    /// Whether a space follows each of the row's delimiters, as it does a comma in a sentence.
    pub fn is_spaced(&self, row: &Row) -> bool {
        self.cells(row)
            .skip(1)
            .all(|cell| cell.first().is_none_or(|&byte| byte == b' '))
    }

    /// The rows that have the usual number of fields.
    pub fn regular(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.width() == self.width)
    }

    pub fn count_fields(&self, such: impl Fn(&Field) -> bool) -> usize {
        self.fields.iter().filter(|field| such(field)).count()
    }

    /// Signs that the quote or the escape is wrong.
    pub fn faults(&self) -> usize {
        self.rows.len() - self.regular().count() + self.count_fields(|field| field.misquoted)
    }
}
