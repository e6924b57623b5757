//! Guesses where a row starts, in text that is cut from the middle of an input.
//!
//! The first line end may lie inside quotes, so both cases are tried, and the one that gives more
//! regular rows wins. The scanner accepts the guess only if the previous chunk ends there, and
//! otherwise reads the chunk again. So a wrong guess costs time, never a row.

use super::Delimited;
use super::row_reader::{ParsedLine, RawField, RowReader};
use crate::format::lines::after_line_end;

/// How many rows are read in each case.
const ROWS_TRIED: usize = 32;

impl Delimited {
    /// The likely start of a row in `text`, whose second line starts at `next_line`.
    pub fn guess_row_start(&self, text: &[u8], next_line: usize) -> usize {
        let is_present = |&quote: &u8| memchr::memchr(quote, text).is_some();
        let Some(quote) = self.dialect.quote.filter(is_present) else {
            return next_line;
        };
        let reader = RowReader::new(&self.dialect);
        let irregular_rows = self.count_irregular_rows(&reader, text, next_line);
        if irregular_rows == 0 {
            return next_line;
        }
        // If the line end is inside quotes, the next line continues a field. With an opening quote
        // put before it, it reads as a row that ends where the real one does.
        let continued = [&[quote], &text[next_line..]].concat();
        let ParsedLine::Row { end, .. } = reader.read(&continued, 0, false, |_| {}) else {
            return next_line;
        };
        let next_row = after_line_end(text, next_line + end - 1);
        if self.count_irregular_rows(&reader, text, next_row) < irregular_rows {
            next_row
        } else {
            next_line
        }
    }

    /// How many of the rows from `start` on have the wrong width, or a quote in an odd place.
    fn count_irregular_rows(&self, reader: &RowReader<'_>, text: &[u8], mut start: usize) -> usize {
        let ends_in_quote = |field: RawField| {
            !field.quoted && text[field.start..field.end].last() == self.dialect.quote.as_ref()
        };
        let mut count = 0;
        for _ in 0..ROWS_TRIED {
            let mut has_stray_quote = false;
            let line = reader.read(text, start, false, |field| {
                has_stray_quote |= field.misquoted || ends_in_quote(field);
            });
            let end = match line {
                ParsedLine::Row { end, fields } => {
                    count += usize::from(has_stray_quote || fields != self.separators_per_row());
                    end
                }
                ParsedLine::Unclosed { end, .. } => {
                    count += 1;
                    end
                }
                ParsedLine::Skipped { end } => end,
                ParsedLine::Incomplete => break,
            };
            start = after_line_end(text, end);
        }
        count
    }
}
