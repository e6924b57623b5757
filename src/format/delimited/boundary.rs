//! Guesses where a row starts, in text cut from the middle of an input.
//!
//! A line end may lie inside quotes, so this is only a guess. It stands if the chunk before ends
//! there; otherwise the chunk is read again. A bad guess costs time, never a row.

use super::Delimited;
use super::scalar::{Line, Reader};
use crate::format::Format;
use crate::format::lines::{after_line_end, line_end};

/// Rows to look at under each reading of the cut.
const ROWS_TRIED: usize = 32;

impl Format {
    /// Where the first row starts after the first byte of `text`. Not for records without line ends.
    pub fn guess_row_start(&self, text: &[u8]) -> Option<usize> {
        let outside = after_line_end(text, line_end(text, 0)?);
        let Self::Delimited(format) = self else {
            return Some(outside);
        };
        let Some(quote) = format
            .dialect
            .quote
            .filter(|&quote| memchr::memchr(quote, text).is_some())
        else {
            return Some(outside);
        };
        let reader = Reader::new(&format.dialect);
        let oddities = format.oddities(&reader, text, outside);
        if oddities == 0 {
            return Some(outside);
        }
        // The other reading: that line end is inside quotes, so the next line continues a field.
        let continued = [&[quote], &text[outside..]].concat();
        Some(match reader.read(&continued, 0, false, |_| {}) {
            Line::Row { end, .. } => {
                let inside = after_line_end(text, outside + end - 1);
                if format.oddities(&reader, text, inside) < oddities {
                    inside
                } else {
                    outside
                }
            }
            _ => outside,
        })
    }
}

impl Delimited {
    /// How many of the rows from `start` on are ragged, or have a quote in an odd place.
    fn oddities(&self, reader: &Reader<'_>, text: &[u8], mut start: usize) -> usize {
        let mut count = 0;
        for _ in 0..ROWS_TRIED {
            let mut stray = false;
            let line = reader.read(text, start, false, |field| {
                stray |= field.misquoted
                    || !field.quoted
                        && text[field.start..field.end].last() == self.dialect.quote.as_ref();
            });
            let (end, odd) = match line {
                Line::Row { end, fields } => (
                    end,
                    stray || fields != self.width + usize::from(self.trailing_delimiter),
                ),
                Line::Unclosed { end, .. } => (end, true),
                Line::Skipped { end } => (end, false),
                Line::Incomplete => break,
            };
            count += usize::from(odd);
            start = after_line_end(text, end);
        }
        count
    }
}
