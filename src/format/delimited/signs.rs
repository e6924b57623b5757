//! The signs by which a file shows which program wrote it.
//!
//! Detection gathers them from the sample. A few may first come long after it, and would change
//! how cells are read. So each block is searched for those that the sample lacked, at the cost of
//! one search for a backslash if the block is regular.

use memchr::{memchr, memmem};
use serde::{Deserialize, Serialize};

use super::Delimited;
use super::escapes::EscapeStyle;
use super::markers::formula_text;
use super::row_reader::{RawField, RowReader};
use crate::format::grid::{FieldIndex, Grid};

/// Something in a file that speaks for a writer, or against one. A *bare* cell has no quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sign {
    /// A bare `\N`.
    DumpNull,
    /// A bare `\N` among numbers or dates, after the sample.
    NullValue,
    /// A bare `NA`.
    BareNa,
    /// `="007"`
    TextFormula,
    /// `\"` inside quotes.
    EscapedQuote,
    /// A backslash that the writer would not have written, as in `C:\temp`.
    ForeignEscape,
    /// `\n`, `\r` or `\t`.
    LetterEscape,
    /// `\\`
    EscapedBackslash,
    /// `\\`, other than at the start of a cell, where it may start a network path.
    InnerBackslashes,
    /// A backslash before a tab or a line end.
    EscapedWhitespace,
    /// Bare cells have backslashes, and all of them work as escapes, as in `Berg\, Ida`.
    BareEscapes,
    /// A line of `\.`.
    EndOfData,
    /// A bare cell that is neither a number, a date, a bool nor a null.
    BareText,
    /// An empty bare cell.
    BareEmpty,
    /// A quote in a bare cell.
    BareQuote,
    /// `""` inside quotes.
    DoubledQuote,
    /// Quotes around a cell that could do without them.
    NeedlessQuotes,
    /// Quotes that are there to enclose cells, in a file that is read without quoting.
    EnclosingQuotes,
    /// Quotes that no writer needs, in what may be a dump, after a sample that has none.
    OddQuotes,
    /// An empty cell among numbers or dates, which shows that this is how nulls are written.
    EmptyValue,
    NoHeader,
    /// Without the writer's habits, rows are irregular or merged, or none is split.
    MoreRegular,
    /// A header with no name for the first column, whose cells all differ.
    RowNames,
    /// A header with several levels, as pandas writes it.
    HeaderLevels,
    /// A first line such as `sep=;`.
    SepLine,
    /// The `#` lines of a format that describes itself.
    Directives,
}

/// A set of signs.
#[derive(Clone, Copy, Default, Debug, PartialEq, Eq)]
pub struct Signs(u32);

impl Signs {
    pub fn has(self, sign: Sign) -> bool {
        self.0 >> sign as u32 & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn add_if(&mut self, sign: Sign, is_present: bool) {
        self.0 |= u32::from(is_present) << sign as u32;
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// The sign that `field` is as a whole, if it is a marker of some writer.
    pub fn of_marker(text: &[u8], field: RawField) -> Option<Sign> {
        match &text[field.start..field.end] {
            b"\\N" if !field.quoted => Some(Sign::DumpNull),
            b"NA" if !field.quoted => Some(Sign::BareNa),
            _ => formula_text(text, field).map(|_| Sign::TextFormula),
        }
    }
}

/// Whether a program that quotes only where it must would leave `cell` bare between tabs. Some also
/// quote a comma, an empty string, or spaces at either end.
pub(super) fn is_needlessly_quoted(cell: &[u8]) -> bool {
    let is_special = |byte| b"\t\r\n\",".contains(byte);
    !cell.is_empty() && cell.trim_ascii() == cell && !cell.iter().any(is_special)
}

impl Delimited {
    /// The first row of `grid` that has one of the awaited signs, and that sign. `text` is the
    /// block.
    pub(super) fn find_awaited_sign(&self, text: &[u8], grid: &Grid) -> Option<(usize, Sign)> {
        if self.awaited_signs.is_empty() {
            return None;
        }
        let rows = &text[..grid.rows.last()?.end as usize];
        let has_backslash = memchr(b'\\', rows).is_some();
        // A bare formula has stray quotes, and a quoted one has doubled quotes.
        let (is_indexed, has_odd_quotes) = match grid.field_index {
            FieldIndex::Separators(contents) => (true, contents.doubled_quotes),
            _ => (false, true),
        };
        let may_have_quotes = !is_indexed || grid.may_be_quoted.contains(&true);
        let is_malformed = grid.misquoted_fields > 0 || !grid.errors.is_empty();
        let has_foreign = self.awaited_signs.has(Sign::ForeignEscape)
            && self.dialect.survey_escapes(rows).has_foreign;
        // Each sign, the text by which its rows are found, and whether the block may have it.
        let searches = [
            (Sign::DumpNull, "\\N", has_backslash),
            (Sign::NullValue, "\\N", has_backslash),
            (Sign::EscapedQuote, "\\\"", has_backslash && is_malformed),
            (Sign::ForeignEscape, "\\", has_foreign),
            (Sign::LetterEscape, "\\", has_backslash),
            (Sign::BareNa, "NA", true),
            (Sign::OddQuotes, "\"", may_have_quotes),
            (Sign::TextFormula, "\"=\"", has_odd_quotes),
            (Sign::TextFormula, "=\"", !is_indexed),
        ];
        let is_sought = |&(sign, _, is_possible): &_| is_possible && self.awaited_signs.has(sign);
        let found = searches
            .into_iter()
            .filter(is_sought)
            .filter_map(|(sign, needle, _)| {
                let row = self.find_row_with(sign, needle, text, grid)?;
                Some((row, sign))
            });
        found.min_by_key(|&(row, _)| row)
    }

    /// The index of the first row that has `sign`, of those in which `needle` occurs.
    fn find_row_with(&self, sign: Sign, needle: &str, text: &[u8], grid: &Grid) -> Option<usize> {
        let is_whole_cell = !matches!(
            sign,
            Sign::EscapedQuote | Sign::ForeignEscape | Sign::LetterEscape
        );
        let reader = RowReader::new(&self.dialect);
        let mut read_to = 0;
        for at in memmem::find_iter(text, needle) {
            let starts_cell = at == 0 || self.dialect.is_border(text[at - 1]);
            if at < read_to || (is_whole_cell && !starts_cell) {
                continue;
            }
            let index = grid.rows.partition_point(|row| row.end as usize <= at);
            let row = grid.rows.get(index)?.range();
            read_to = row.end;
            if self.row_has(sign, &reader, &text[row.start..], row.len()) {
                return Some(index);
            }
        }
        None
    }

    /// Whether `sign` is in the row that `text` starts with, which has `length` bytes.
    fn row_has(&self, sign: Sign, reader: &RowReader, text: &[u8], length: usize) -> bool {
        let row = &text[..length];
        match sign {
            Sign::ForeignEscape => self.dialect.survey_escapes(row).has_foreign,
            Sign::LetterEscape => {
                let mut dump = self.dialect.clone();
                dump.escape = Some(b'\\');
                dump.escape_style = EscapeStyle::Postgres;
                let survey = dump.survey_escapes(row);
                survey.has_escapes && !survey.has_foreign && !survey.affects_rows
            }
            Sign::EscapedQuote => {
                let escaping = self.dialect.with_escapes_in_quotes();
                let width = self.separators_per_row();
                RowReader::new(&escaping).is_regular_row(text, width)
                    && !reader.is_regular_row(text, width)
            }
            _ => self.has_marker(sign, reader, row),
        }
    }

    /// Among values, `NA` and `\N` are nulls whoever wrote them.
    fn has_marker(&self, sign: Sign, reader: &RowReader, row: &[u8]) -> bool {
        let value_columns = &self.guesses.value_columns;
        let mut column = 0;
        let mut is_found = false;
        reader.read(row, 0, true, |field| {
            let is_among_values = || value_columns.iter().any(|&(index, _)| index == column);
            let found = match Signs::of_marker(row, field) {
                Some(Sign::DumpNull) if is_among_values() => Some(Sign::NullValue),
                Some(Sign::BareNa) if is_among_values() => None,
                None if field.quoted && is_needlessly_quoted(&row[field.start..field.end]) => {
                    Some(Sign::OddQuotes)
                }
                other => other,
            };
            is_found |= found == Some(sign);
            column += 1;
        });
        is_found
    }
}
