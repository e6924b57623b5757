//! The signs by which a file shows which program wrote it.
//!
//! Detection gathers them from the sample. A few may first come long after it, and would change
//! how cells are read. So each block is searched for those that the sample lacked, at the cost of
//! one search for a backslash if the block is regular.

use memchr::{memchr, memmem};
use serde::{Deserialize, Serialize};

use super::Delimited;
use super::markers::formula_text;
use super::row_reader::{RawField, RowReader};
use crate::format::grid::{FieldIndex, Grid};

/// Something in a file that speaks for a writer, or against one. A *bare* cell has no quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// A bare `\N`.
    DumpNull,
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
    /// `\\`, other than at the start of a cell, where it may start a network path.
    EscapedBackslash,
    /// A backslash before a tab or a line end.
    EscapedWhitespace,
    /// Bare cells have backslashes, and all of them work as escapes, as in `Berg\, Ida`.
    BareEscapes,
    /// A line of `\.`.
    EndOfData,
    /// A bare cell that is neither a number, a date, a bool nor a null.
    BareText,
    /// A quote in a bare cell.
    BareQuote,
    /// `""` inside quotes.
    DoubledQuote,
    /// Quotes around a cell that could do without them.
    NeedlessQuotes,
    /// Quotes that are there to enclose cells, in a file that is read without quoting.
    EnclosingQuotes,
    /// An empty cell among numbers or dates, which shows that this is how nulls are written.
    EmptyValue,
    NoHeader,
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
#[derive(Clone, Copy, Default, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

impl Delimited {
    /// Those of the awaited signs that the rows of `grid` have. `text` ends where they do.
    #[expect(dead_code)]
    pub(super) fn find_awaited_signs(&self, text: &[u8], grid: &Grid) -> Signs {
        let awaits = |sign| self.awaited_signs.has(sign);
        let mut found = Signs::default();
        let mut look_for = |sign, start: &[u8]| {
            found.add_if(
                sign,
                awaits(sign) && self.has_marker(text, grid, sign, start),
            );
        };
        let has_backslash = memchr(b'\\', text).is_some();
        if has_backslash {
            look_for(Sign::DumpNull, b"\\N");
        }
        look_for(Sign::BareNa, b"NA");
        // A bare formula has stray quotes, and a quoted one has doubled quotes.
        match grid.field_index {
            FieldIndex::Separators(contents) if !contents.doubled_quotes => {}
            FieldIndex::Separators(_) => look_for(Sign::TextFormula, b"\"=\""),
            _ => {
                look_for(Sign::TextFormula, b"\"=\"");
                look_for(Sign::TextFormula, b"=\"");
            }
        }
        if has_backslash && awaits(Sign::ForeignEscape) {
            found.add_if(
                Sign::ForeignEscape,
                self.dialect.survey_escapes(text).has_foreign,
            );
        }
        found
    }

    /// Whether some field is the marker that is `sign`. As written, it begins with `start`.
    fn has_marker(&self, text: &[u8], grid: &Grid, sign: Sign, start: &[u8]) -> bool {
        let reader = RowReader::new(&self.dialect);
        let mut read_to = 0;
        for at in memmem::find_iter(text, start) {
            if at < read_to || (at > 0 && !self.dialect.is_border(text[at - 1])) {
                continue;
            }
            // Only the row can tell whether this is inside quotes.
            let index = grid.rows.partition_point(|row| row.end as usize <= at);
            let Some(row) = grid.rows.get(index) else {
                break;
            };
            let mut is_found = false;
            reader.read(text, row.start as usize, true, |field| {
                is_found |= Signs::of_marker(text, field) == Some(sign);
            });
            if is_found {
                return true;
            }
            read_to = row.end as usize;
        }
        false
    }
}
