//! The first rows of a sample as one dialect parses them, and the questions that rules ask of them.

use std::ops::Range;

use crate::format::cell_kind::CellKind;
use crate::format::delimited::Dialect;
use crate::format::delimited::row_reader::{ParsedLine, RawField, RowReader};
use crate::format::lines::after_line_end;
use crate::runtime::KB;

/// [`Extent::FirstRows`] is this many rows, or as many as start within this many bytes.
const MAX_FIRST_ROWS: usize = 128;
pub const FIRST_ROWS_SIZE: usize = 32 * KB;
/// This many rows are parsed however long they are.
const MIN_FIRST_ROWS: usize = 6;
/// Each unclosed quote may cost a search to the sample's end, so parsing stops after this many.
const MAX_UNCLOSED_QUOTES: usize = 16;

/// Text to parse, from `start` on.
#[derive(Clone, Copy)]
pub struct SampleText<'a> {
    pub text: &'a [u8],
    pub start: usize,
    /// The input ends where the text does.
    pub is_complete: bool,
}

impl<'a> SampleText<'a> {
    /// Text whose last line is whole, even if it has no line end.
    pub fn complete(text: &'a [u8], start: usize) -> Self {
        Self {
            text,
            start,
            is_complete: true,
        }
    }
}

/// How much of a sample to parse.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    FirstRows,
    AllRows,
}

/// One row of a [`ParsedSample`]. Its offsets are in the sample's text, and leave out the line end.
pub struct SampleRow {
    pub start: usize,
    pub end: usize,
    /// Its part of the sample's fields.
    fields: Range<usize>,
    /// A blank line or a comment lies right above it.
    pub after_blank_line: bool,
    /// Such a row counts as one misquoted field.
    pub has_unclosed_quote: bool,
}

impl SampleRow {
    /// The number of its fields.
    pub fn width(&self) -> usize {
        self.fields.len()
    }

    /// Whether it has several fields.
    pub fn is_split(&self) -> bool {
        self.width() > 1
    }
}

/// A sample's rows in one dialect. Blank lines, comments and a row that the sample cuts are left
/// out.
pub struct ParsedSample<'a> {
    pub sample: SampleText<'a>,
    pub dialect: Dialect,
    extent: Extent,
    pub rows: Vec<SampleRow>,
    fields: Vec<RawField>,
    /// The commonest number of fields among the split rows, or 1 if there are none.
    pub width: usize,
}

impl<'a> ParsedSample<'a> {
    pub fn new(sample: SampleText<'a>, dialect: Dialect, extent: Extent) -> Self {
        let (rows, fields) = parse_rows(sample, &dialect, extent);
        Self {
            sample,
            dialect,
            extent,
            width: commonest_width(&rows),
            rows,
            fields,
        }
    }

    /// Parses the same text again, in this dialect with a `change`.
    pub fn reparse_with(&self, change: impl FnOnce(&mut Dialect)) -> Self {
        let mut dialect = self.dialect.clone();
        change(&mut dialect);
        Self::new(self.sample, dialect, self.extent)
    }

    /// The offset up to which the sample has been parsed.
    pub fn end(&self) -> usize {
        self.rows.last().map_or(self.sample.start, |row| row.end)
    }

    /// The rows that have the commonest number of fields.
    pub fn regular_rows(&self) -> impl Iterator<Item = &SampleRow> {
        self.rows.iter().filter(|row| row.width() == self.width)
    }

    pub fn count_irregular_rows(&self) -> usize {
        self.rows.len() - self.regular_rows().count()
    }

    pub fn count_quoted_fields(&self) -> usize {
        self.fields.iter().filter(|field| field.quoted).count()
    }

    pub fn count_misquoted_fields(&self) -> usize {
        self.fields.iter().filter(|field| field.misquoted).count()
    }

    /// How many signs there are that the quote or the escape is wrong.
    pub fn count_irregularities(&self) -> usize {
        self.count_irregular_rows() + self.count_misquoted_fields()
    }

    pub fn fields(&self, row: &SampleRow) -> &[RawField] {
        &self.fields[row.fields.clone()]
    }

    /// The row's fields as written, without their quotes.
    pub fn cells(&self, row: &SampleRow) -> impl Iterator<Item = &'a [u8]> {
        let text = self.sample.text;
        let fields = self.fields(row).iter();
        fields.map(move |field| &text[field.start..field.end])
    }

    /// One of the row's cells, trimmed. It is empty if the row is too short.
    pub fn cell(&self, row: &SampleRow, column: usize) -> &'a [u8] {
        match self.fields(row).get(column) {
            Some(field) => self.sample.text[field.start..field.end].trim_ascii(),
            None => &[],
        }
    }

    /// The whole row as written.
    pub fn line(&self, row: &SampleRow) -> &'a [u8] {
        &self.sample.text[row.start..row.end]
    }

    /// How many of the row's cells hold more than whitespace.
    pub fn count_filled(&self, row: &SampleRow) -> usize {
        self.cells(row)
            .filter(|cell| !cell.trim_ascii().is_empty())
            .count()
    }

    /// Whether the row is nothing but delimiters and whitespace, as `,,` is.
    pub fn is_blank(&self, row: &SampleRow) -> bool {
        self.cells(row).all(|cell| cell.trim_ascii().is_empty())
    }

    /// Whether some cell is a number, a date or another kind of value.
    pub fn has_value(&self, row: &SampleRow) -> bool {
        self.cells(row).any(|cell| CellKind::of(cell).is_value())
    }

    /// Whether the first regular row has no value, and so could be a header.
    pub fn starts_with_names(&self) -> bool {
        let first = self.regular_rows().next();
        first.is_some_and(|row| !self.has_value(row))
    }

    /// Whether nothing follows the row's last delimiter, as in `1,2,`.
    pub fn ends_in_delimiter(&self, row: &SampleRow) -> bool {
        let [_, .., last] = self.fields(row) else {
            return false;
        };
        !last.quoted && self.cell(row, row.width() - 1).is_empty()
    }

    /// Whether a space follows each of the row's delimiters, as it does a comma in a sentence.
    pub fn is_spaced(&self, row: &SampleRow) -> bool {
        self.cells(row).skip(1).all(is_empty_or_indented)
    }
}

/// Whether the cell has nothing before its first space.
pub fn is_empty_or_indented(cell: &[u8]) -> bool {
    matches!(cell, [] | [b' ', ..])
}

fn parse_rows(
    sample: SampleText,
    dialect: &Dialect,
    extent: Extent,
) -> (Vec<SampleRow>, Vec<RawField>) {
    const MAX_RESERVED_FIELDS: usize = 4096;
    let text = sample.text;
    let reader = RowReader::new(dialect);
    let mut rows = Vec::new();
    let mut fields = Vec::new();
    let mut after_blank_line = false;
    let mut unclosed_quotes = 0;
    let mut start = sample.start;
    while start < text.len() && unclosed_quotes < MAX_UNCLOSED_QUOTES {
        if extent == Extent::FirstRows && has_first_rows(rows.len(), start - sample.start) {
            break;
        }
        let first_field = fields.len();
        let line = reader.read(text, start, sample.is_complete, |field| fields.push(field));
        let end = match line {
            ParsedLine::Row { end, .. } => end,
            ParsedLine::Unclosed { end, .. } => {
                fields.truncate(first_field);
                fields.push(RawField::misquoted(start, end));
                unclosed_quotes += 1;
                end
            }
            ParsedLine::Skipped { end } => {
                start = after_line_end(text, end);
                after_blank_line = true;
                continue;
            }
            ParsedLine::Incomplete => {
                fields.truncate(first_field);
                break;
            }
        };
        if rows.is_empty() {
            // The next rows are likely to be as wide, and a vector that grows copies them all.
            fields.reserve((fields.len() * MAX_FIRST_ROWS).min(MAX_RESERVED_FIELDS));
        }
        rows.push(SampleRow {
            start,
            end,
            fields: first_field..fields.len(),
            after_blank_line,
            has_unclosed_quote: matches!(line, ParsedLine::Unclosed { .. }),
        });
        start = after_line_end(text, end);
        after_blank_line = false;
    }
    (rows, fields)
}

fn has_first_rows(rows: usize, bytes: usize) -> bool {
    rows >= MAX_FIRST_ROWS || (rows >= MIN_FIRST_ROWS && bytes > FIRST_ROWS_SIZE)
}

/// Of several widths that are equally common, the largest wins.
fn commonest_width(rows: &[SampleRow]) -> usize {
    let split_rows = rows.iter().filter(|row| row.is_split());
    let mut widths: Vec<_> = split_rows.map(SampleRow::width).collect();
    widths.sort_unstable();
    let longest_run = widths.chunk_by(usize::eq).max_by_key(|run| run.len());
    longest_run.map_or(1, |run| run[0])
}
