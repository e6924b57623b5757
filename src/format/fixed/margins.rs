//! Leaves out the bytes that are not data: around the whole file, and around each record.

use super::columns::starts_char;
use super::records::WORD_SIZE;
use crate::error::{Error, Result};
use crate::format::Grid;
use crate::format::lines::before_last_lines;
use crate::format::sample::InputSample;
use crate::layout::Layout;

/// How a row differs from its record.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RecordMargins {
    /// The bytes at the record's start and end that are left out.
    pub prefix: usize,
    pub suffix: usize,
    /// The row starts with the record's descriptor word, because the copybook describes that.
    pub keeps_length_word: bool,
}

/// What follows the last row, apart from the rows of `--skip-footer`.
#[derive(Clone, Copy, Debug, Default)]
pub enum Footer {
    #[default]
    None,
    Bytes(usize),
    /// Each of these was one byte before the text was decoded.
    Chars(usize),
    /// Lines that close a report, such as `(3 rows affected)`.
    Lines(usize),
}

impl RecordMargins {
    /// Moves the ends of each row of `grid`. A malformed row is kept whole, for its message.
    pub(super) fn apply(self, grid: &mut Grid) {
        if self == Self::default() {
            return;
        }
        let word_size = if self.keeps_length_word { WORD_SIZE } else { 0 };
        let mut malformed = grid.errors.iter().map(|&(row, _)| row).peekable();
        for (index, row) in grid.rows.iter_mut().enumerate() {
            if malformed.next_if_eq(&index).is_none() {
                row.start = row.end.min(row.start + self.prefix as u32) - word_size as u32;
                row.end = row.start.max(row.end.saturating_sub(self.suffix as u32));
            }
        }
    }
}

impl Footer {
    /// The footer that `layout` gives, in the text of `sample`.
    pub(super) fn given(layout: &Layout, sample: &InputSample) -> Self {
        match (layout.skip_footer_bytes, sample.transcoded_from) {
            (None, _) => Self::None,
            (Some(count), None) => Self::Bytes(count),
            (Some(count), Some(_)) => Self::Chars(count),
        }
    }

    /// `text` without what would be the footer if the input ended there.
    pub fn strip_from(self, text: &[u8]) -> &[u8] {
        let end = match self {
            Self::None | Self::Chars(0) => text.len(),
            Self::Bytes(count) => text.len().saturating_sub(count),
            Self::Chars(count) => char_starts(text).nth_back(count - 1).unwrap_or(0),
            Self::Lines(count) => before_last_lines(text, count),
        };
        &text[..end]
    }
}

fn char_starts(text: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
    (0..text.len()).filter(|&at| starts_char(text[at]))
}

/// Takes the bytes of `--skip-bytes` and `--skip-footer-bytes` out of a fresh `sample`.
pub fn skip_file_margins(layout: &Layout, sample: &mut InputSample) -> Result<()> {
    let mut header = layout.skip_bytes.unwrap_or(0);
    let footer = layout.skip_footer_bytes.unwrap_or(0);
    if let Some(charset) = sample.transcoded_from
        && header + footer > 0
    {
        if !charset.is_single_byte() {
            let message = format!("bytes cannot be skipped in lines of {}", charset.name());
            return Err(Error::usage(message).with_help("skip lines with --skip and --skip-footer"));
        }
        // A character has at most three bytes once it is decoded.
        let start = sample.text.read_vec(0, 3 * header + 1)?;
        header = char_starts(&start).nth(header).unwrap_or(start.len());
    }
    sample.skip_bytes(header, footer)
}
