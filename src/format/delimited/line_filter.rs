//! Tells the rows from the other lines among them: comments, the header again, and padding.
//!
//! A line is left out only if it cannot be a row. All such lines start with one of a few bytes, so
//! a clean row costs one look at its first byte.

use super::Delimited;
use super::guesses::{BlankLines, CommentGuess, is_punctuated, split_line};
use crate::column::Span;
use crate::format::line_kind::reads_as_comment;
use crate::format::line_tally::{LineTally, is_blank};
use crate::format::lines::{after_line_end, line_end};
use crate::input::Charset;

const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";
/// In a table of nothing but text, a row of fewer cells may equal the header by chance.
const MIN_UNMISTAKABLE_NAMES: usize = 3;

/// What a line is to the table. `end` is the offset of its line end, or the text's length.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LineRole {
    /// The dialect reads it, from `start` on.
    Text {
        start: usize,
    },
    /// A row of one null.
    Null {
        end: usize,
    },
    Skipped {
        end: usize,
    },
    /// The text stops before the line does.
    Incomplete,
}

/// Finds the role of each line in one block.
pub(super) struct LineFilter<'a> {
    format: &'a Delimited,
    /// The bytes with which a line starts that needs a closer look.
    is_suspect: [bool; 256],
}

impl<'a> LineFilter<'a> {
    pub fn new(format: &'a Delimited) -> Self {
        let guesses = &format.guesses;
        let mut is_suspect = [false; 256];
        is_suspect[0] = guesses.skips_nul_padding;
        is_suspect[usize::from(b'#')] = guesses.comments.is_some();
        is_suspect[usize::from(b'\n')] = guesses.blank_lines != BlankLines::Skipped;
        is_suspect[usize::from(b'\r')] = guesses.blank_lines != BlankLines::Skipped;
        for line in &guesses.header_lines {
            is_suspect[usize::from(line[0])] = true;
            is_suspect[usize::from(UTF8_BOM[0])] = true;
        }
        Self { format, is_suspect }
    }

    /// Whether each of `rows`, which are not empty, is plainly a row.
    pub fn passes_all(&self, text: &[u8], rows: &[Span]) -> bool {
        rows.iter().all(|row| {
            let start = row.start as usize;
            !self.is_suspect[usize::from(text[start])]
                || self.is_plain_row(&text[start..row.end as usize])
        })
    }

    fn is_plain_row(&self, row: &[u8]) -> bool {
        let format = self.format;
        // A comment is judged by its one line, whatever quotes it opens.
        let is_comment =
            || format.is_guessed_comment(&row[..line_end(row, 0).unwrap_or(row.len())]);
        match row[0] {
            0 => false,
            b'#' if is_comment() => false,
            _ => !format.equals_header(row),
        }
    }

    /// The role of the line at `start`. `is_last` says that no text follows.
    #[inline(always)]
    pub fn role(&self, text: &[u8], start: usize, is_last: bool) -> LineRole {
        if self.is_suspect[usize::from(text[start])] {
            return self.role_of_suspect(text, start, is_last);
        }
        LineRole::Text { start }
    }

    fn role_of_suspect(&self, text: &[u8], start: usize, is_last: bool) -> LineRole {
        let format = self.format;
        let end = line_end(text, start).unwrap_or(text.len());
        // A CR at the very end may be half of a CRLF.
        if !is_last && matches!(&text[end..], b"" | b"\r") {
            return LineRole::Incomplete;
        }
        if start == end {
            return LineRole::Null { end };
        }
        let start = start + format.padding_length(text[start..end].iter());
        let line = &text[start..end];
        if line.is_empty() || format.is_repeated_header(line) || format.is_guessed_comment(line) {
            return LineRole::Skipped { end };
        }
        LineRole::Text { start }
    }
}

impl Delimited {
    /// How many of the first `bytes` are padding. A single NUL may be a value, but a run of them is
    /// what a logger leaves when it loses power, or what fills a tape's last block.
    fn padding_length<'t>(&self, bytes: impl Iterator<Item = &'t u8>) -> usize {
        if !self.guesses.skips_nul_padding {
            return 0;
        }
        match bytes.take_while(|&&byte| byte == 0).count() {
            1 => 0,
            length => length,
        }
    }

    /// How much of `text` is left if the input ends with it, without padding and blank lines that
    /// are no nulls.
    pub(in crate::format) fn length_without_padding(&self, text: &[u8]) -> usize {
        let text = match text {
            [.., b'\n' | b'\r', 0] if self.guesses.skips_nul_padding => &text[..text.len() - 1],
            _ => &text[..text.len() - self.padding_length(text.iter().rev())],
        };
        if self.guesses.blank_lines != BlankLines::NullsAboveLastRow {
            return text.len();
        }
        let last_text = text.iter().rposition(|byte| !matches!(byte, b'\n' | b'\r'));
        last_text.map_or(0, |last| after_line_end(text, last + 1))
    }

    /// Whether blank lines at the input's end are left out, although others are nulls.
    pub(in crate::format) fn drops_final_nulls(&self) -> bool {
        self.guesses.blank_lines == BlankLines::NullsAboveLastRow
    }

    /// Whether `line` is a line of the header, with or without a byte-order mark.
    #[inline]
    pub(super) fn equals_header(&self, line: &[u8]) -> bool {
        let line = line.strip_prefix(UTF8_BOM).unwrap_or(line);
        let mut header_lines = self.guesses.header_lines.iter();
        header_lines.any(|header| header == line)
    }

    /// Whether a row may equal the header by chance, so that such a line is kept.
    pub(super) fn keeps_header_like_rows(&self) -> bool {
        self.guesses.value_columns.is_empty() && self.width < MIN_UNMISTAKABLE_NAMES
    }

    /// `day,sold` among `Monday,4`, where files were joined with `cat`.
    fn is_repeated_header(&self, line: &[u8]) -> bool {
        self.equals_header(line) && (!self.keeps_header_like_rows() || line.starts_with(UTF8_BOM))
    }

    /// `# rig moved` among `1,10` is a comment, and `#141,3` among `A140,0` is a row.
    fn is_guessed_comment(&self, line: &[u8]) -> bool {
        let (Some(guess), [b'#', ..]) = (self.guesses.comments, line) else {
            return false;
        };
        let CommentGuess {
            has_comments,
            has_hash_rows,
        } = guess;
        let is_worded = reads_as_comment(line);
        let Some(cells) = split_line(&self.dialect, line) else {
            // Its quote may well close on a later line.
            return is_worded && has_comments;
        };
        if !self.has_row_width(&cells) {
            // `#141` may be a row that was cut short.
            return is_worded || (!has_hash_rows && (has_comments || cells.len() == 1));
        }
        // The `#` itself does not count against a row, or `#141` would never fit among `140`.
        let mut mismatches = self.guesses.mismatches(&cells);
        let has_mismatch = mismatches.any(|column| column > 0 || is_worded);
        let is_sentence = is_worded && is_punctuated(&self.dialect, &cells);
        if has_comments {
            is_sentence || (has_mismatch && (is_worded || !has_hash_rows))
        } else {
            is_sentence && has_mismatch
        }
    }

    /// Counts a line that was left out among the rows.
    pub(in crate::format) fn tally_line(
        &self,
        line: &[u8],
        charset: Charset,
        tally: &mut LineTally,
    ) {
        let padding = self.padding_length(line.iter());
        tally.nul_bytes += padding as u64;
        let line = &line[padding..];
        if is_blank(line) {
            tally.lines.blank += 1;
        } else if self.is_repeated_header(line) {
            tally.lines.header += 1;
        } else {
            tally.lines.comment += 1;
            // A dump's closing `\.` is counted here too, but is no guess.
            if self.dialect.comment.is_none() && line.starts_with(b"#") {
                let comments = &mut tally.guessed_comments;
                comments.count += 1;
                if comments.example.is_none() && self.has_several_cells(line) {
                    comments.show(line, charset);
                }
            }
        }
    }
}
