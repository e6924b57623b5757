//! Reads a whole input for the lines from which its widths are guessed.
//!
//! Those are the first lines, and every later line that has text at a position where no line before
//! it had any. So a wide value in the last row is never cut in two.

use std::ops::Range;

use super::aligned::is_padded;
use super::{comment_prefix, widths};
use crate::error::{Error, Result};
use crate::format::fixed::{Footer, WidthUnit};
use crate::format::line_kind::count_words;
use crate::format::line_kind::{is_horizontal_rule, is_row_count};
use crate::format::lines::{before_last_lines, count_line_ends, last_line_end, nonempty};
use crate::format::sample::InputSample;
use crate::input::Charset;
use crate::layout::Layout;
use crate::runtime::{MB, check_cancelled};

const MAX_CLOSING_LINES: usize = 4;
const READ_SIZE: usize = MB;
/// The scan stops at text that has no line end for this long, which is no aligned table.
const MAX_PENDING_SIZE: usize = 16 * MB;

/// What a scan of all lines has found.
#[derive(Default)]
pub struct FullScan {
    /// The lines to guess from, each with an LF.
    kept_lines: String,
    /// For each position, whether some line has text there.
    occupied: Vec<bool>,
    /// How many lines at the input's end are no rows, and were left out.
    pub closing_lines: usize,
}

impl FullScan {
    /// Reads the input from the offset `start` in its sample to its end.
    pub fn run(
        layout: &Layout,
        sample: &InputSample,
        start: usize,
        charset: Charset,
        unit: WidthUnit,
    ) -> Result<Self> {
        let comment = comment_prefix(layout);
        let footer_rows = layout.skip_footer.unwrap_or(0);
        let footer = Footer::given(layout, sample);
        let finds_footer = layout.skip_footer.or(layout.skip_footer_bytes).is_none();
        let mut scan = Self::default();
        let mut offset = (sample.offset + start) as u64;
        let mut pending = Vec::new();
        loop {
            let more = sample.text.read_vec(offset, READ_SIZE)?;
            let is_last = more.len() < READ_SIZE;
            offset += more.len() as u64;
            sample.text.release(offset);
            pending.extend(more);

            // The last lines may be the footer, and the very last may be cut, so they stay pending.
            let body = footer.strip_from(&pending);
            let mut end = before_last_lines(body, footer_rows);
            if is_last && finds_footer {
                scan.closing_lines = count_closing_lines(body);
                end = before_last_lines(body, scan.closing_lines);
            } else if !is_last {
                end = before_last_lines(&pending[..end], MAX_CLOSING_LINES);
                end = last_line_end(&pending[..end]).unwrap_or(0);
            }
            let text =
                if unit == WidthUnit::Bytes && !charset.is_single_byte() && charset.extends_ascii()
                {
                    pending[..end]
                        .iter()
                        .map(|&byte| letter_unless_ascii(byte))
                        .collect()
                } else {
                    charset.decode_lossily(&pending[..end])
                };
            for line in text.split(['\n', '\r']) {
                if !line.is_empty() && comment.is_none_or(|prefix| !line.starts_with(prefix)) {
                    scan.add_line(line, sample.bytes.len());
                }
            }
            if is_last || pending.len() - end > MAX_PENDING_SIZE {
                return Ok(scan);
            }
            pending.drain(..end);
            check_cancelled()?;
        }
    }

    /// Every line is kept until there are `sample_size` bytes of them.
    fn add_line(&mut self, line: &str, sample_size: usize) {
        let positions = self.occupied.len().max(line.len());
        self.occupied.resize(positions, false);
        let mut occupies_more = false;
        for (character, occupied) in line.chars().zip(&mut self.occupied) {
            if character != ' ' {
                occupies_more |= !*occupied;
                *occupied = true;
            }
        }
        if occupies_more || self.kept_lines.len() < sample_size {
            self.kept_lines.push_str(line);
            self.kept_lines.push('\n');
        }
    }

    /// The columns' ranges. The last one runs to the end of the longest line.
    pub fn guess_ranges(&self) -> Result<Vec<Range<usize>>> {
        let Some(mut ranges) = widths::guess(self.kept_lines.as_bytes(), true) else {
            return Err(Error::data("no columns line up here").with_help(
                "leave titles out with --skip and notes with --skip-footer, or give the --widths",
            ));
        };
        let lengths = self.kept_lines.lines().map(|line| line.chars().count());
        if let Some(last) = ranges.last_mut() {
            last.end = last.end.max(lengths.max().unwrap_or(0));
        }
        Ok(ranges)
    }
}

/// Makes each byte of a long character take a position of its own.
fn letter_unless_ascii(byte: u8) -> char {
    if byte.is_ascii() { byte.into() } else { 'x' }
}

/// How many lines at the end of `text` are rules or counts of rows, such as `-----` and `(3 rows)`.
fn count_closing_lines(text: &[u8]) -> usize {
    // `3 rows of corn    12` is a row.
    let is_count = |line: &[u8]| is_row_count(line) && !is_padded(line) && count_words(line) <= 3;
    let is_closing = |line: &&[u8]| is_horizontal_rule(line) || is_count(line);
    let first_closing = nonempty(text).rev().take_while(is_closing).last();
    match first_closing.and_then(|line| text.element_offset(&line[0])) {
        Some(start) => count_line_ends(text[start..].trim_ascii_end()) as usize + 1,
        None => 0,
    }
}
