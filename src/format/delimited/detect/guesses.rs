//! Notes down what the sample showed, and which conclusions the reader is to go on checking.
//!
//! Whatever the options give is closed: `--quote`, `--escape` and `--skip` are never objected to,
//! and with `--comment ''` no line among the rows is left out unless it is blank.

use super::header::value_columns;
use super::parsed_sample::{ParsedSample, SampleRow};
use super::preamble::could_be_preamble;
use super::quoting::has_possible_escape;
use super::{DetectedTable, is_ragged};
use crate::format::delimited::Delimited;
use crate::format::delimited::guesses::{BlankLines, CommentGuess, Guesses, QuoteGuess};
use crate::format::delimited::objections::RowLikeness;
use crate::format::line_kind::{count_words, reads_as_comment};
use crate::format::lines::{self, line_end};
use crate::layout::Layout;

impl DetectedTable {
    /// Fills in the guesses. The parsed rows from the index `first_row` on lie below the header.
    pub(super) fn set_guesses(&mut self, parsed: &ParsedSample, first_row: usize, given: &Layout) {
        if is_ragged(given) {
            return;
        }
        let body = &parsed.rows[first_row..];
        let width = self.names.len();
        let mut columns = value_columns(parsed, first_row);
        columns.retain(|&(column, _)| column < width);
        let sample = &parsed.sample.text[self.data_start..];
        let is_headed = self.header_rows > 0;
        let has_unnamed_last = !is_headed || parsed.rows[first_row - 1].width() > width;
        self.guesses = Guesses {
            value_columns: columns,
            starts_with_sentences: starts_with_sentences(parsed, body),
            comments: self.guess_comments(parsed, body, given),
            header_lines: Vec::new(),
            skips_nul_padding: may_skip_lines(given),
            blank_lines: guess_blank_lines(width, body, sample, given),
            quotes: QuoteGuess::Settled,
            may_have_escape: given.escape.is_none()
                && self.dialect.escape.is_none()
                && !has_possible_escape(sample, &self.dialect),
            may_have_last_column: self.trailing_delimiter
                && has_unnamed_last
                && (is_headed || given.columns.is_empty()),
            may_be_preamble: given.skip.is_none()
                && width == 2
                && !parsed.sample.is_complete
                && could_be_preamble(parsed),
        };
        if given.quote.is_none() && self.dialect.quote.is_some() {
            self.guesses.quotes = self.guess_quotes(parsed);
        }
    }

    fn guess_comments(
        &self,
        parsed: &ParsedSample,
        body: &[SampleRow],
        given: &Layout,
    ) -> Option<CommentGuess> {
        if given.comment.is_some() || self.dialect.comment.is_some() {
            return None;
        }
        let text = parsed.sample.text;
        let mut above = lines::all(text).take(self.skip);
        let has_comments_above = above.any(|line| line.starts_with(b"#"));
        // Any short line may be a row then, unless the file is known to have comments.
        if given.pad_rows == Some(true) && !has_comments_above {
            return None;
        }
        let is_hash_row = |row: &SampleRow| {
            let line = parsed.line(row);
            line.starts_with(b"#") && row.width() == parsed.width && !reads_as_comment(line)
        };
        Some(CommentGuess {
            has_comments: has_comments_above,
            has_hash_rows: body.iter().any(is_hash_row),
        })
    }

    /// Quotes that merge whole rows do not speak for the quote.
    fn guess_quotes(&self, parsed: &ParsedSample) -> QuoteGuess {
        let format = self.format(self.names.len());
        let mut guess = QuoteGuess::Unseen;
        for row in &parsed.rows {
            if !parsed.fields(row).iter().any(|field| field.quoted) {
                continue;
            }
            let line = parsed.line(row);
            if line_end(line, 0).is_none() {
                guess = QuoteGuess::Seen;
            } else if format.row_likeness(line) == RowLikeness::Unlike {
                return QuoteGuess::Settled;
            }
        }
        guess
    }

    /// The settings with which the table is read, if its rows have `width` fields.
    pub fn format(&self, width: usize) -> Delimited {
        Delimited {
            dialect: self.dialect.clone(),
            width,
            trailing_delimiter: self.trailing_delimiter,
            guesses: self.guesses.clone(),
            ..Delimited::default()
        }
    }
}

/// Whether the options let a line among the rows be left out on a guess.
pub fn may_skip_lines(given: &Layout) -> bool {
    given.comment.as_deref() != Some("") && !is_ragged(given)
}

/// The lines that come again where files are joined: those of the `header`, which has `rows` rows,
/// and a few `titles` above it.
pub fn header_lines(titles: &[u8], header: &[u8], rows: usize) -> Vec<Vec<u8>> {
    const MAX_TITLES: usize = 8;
    // A name of several lines cannot be looked for line by line.
    if rows == 0 || lines::nonempty(header).count() != rows {
        return Vec::new();
    }
    // `,,` may be an empty row, and a comment stays a comment.
    let is_worded = |line: &&[u8]| line[0] != b'#' && line.iter().any(u8::is_ascii_alphabetic);
    let has_paired_quotes =
        |line: &&[u8]| memchr::memchr_iter(b'"', line).count().is_multiple_of(2);
    let titles = lines::nonempty(titles)
        .filter(is_worded)
        .filter(has_paired_quotes)
        .take(MAX_TITLES);
    titles
        .chain(lines::nonempty(header))
        .map(Vec::from)
        .collect()
}

/// `Fix the side gate.,Raj`: some row starts with a sentence, or a third of them with a phrase.
fn starts_with_sentences(parsed: &ParsedSample, body: &[SampleRow]) -> bool {
    let is_row = |row: &&SampleRow| row.width() == parsed.width && parsed.count_filled(row) > 1;
    let first_cells = || body.iter().filter(is_row).map(|row| parsed.cell(row, 0));
    let phrases = || first_cells().filter(|cell| count_words(cell) > 3);
    phrases().any(|cell| cell.ends_with(b".")) || phrases().count() * 3 > first_cells().count()
}

/// In one column, an empty line is how a null is written. But a file may be double-spaced, and an
/// editor leaves blank lines at the end of any file.
fn guess_blank_lines(width: usize, body: &[SampleRow], text: &[u8], given: &Layout) -> BlankLines {
    const MIN_DOUBLE_SPACED_ROWS: usize = 4;
    let are_spaced = |rows: &[SampleRow]| rows.iter().all(|row| row.after_blank_line);
    // Fewer rows show it if the header is spaced too, or if lines end in CR CR LF, as they do when
    // Python's csv module writes to a text file on Windows.
    let is_double_spaced = body.len() > 1
        && are_spaced(&body[1..])
        && (body.len() >= MIN_DOUBLE_SPACED_ROWS
            || body[0].after_blank_line
            || memchr::memmem::find(text, b"\r\r\n").is_some());
    if width > 1 || is_double_spaced {
        BlankLines::Skipped
    } else if given.skip_footer.is_some() || body.iter().any(|row| row.after_blank_line) {
        BlankLines::Nulls
    } else {
        BlankLines::NullsAboveLastRow
    }
}
