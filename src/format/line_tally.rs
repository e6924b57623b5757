//! Accounts for the lines of an input that are no rows, and keeps examples of those in doubt.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

use super::fixed::{Framing, LineGroups};
use super::lines::{self, DOS_END_OF_FILE, after_line_end, count_line_ends, last_line_end};
use super::{Format, Grid, InputCursor, TokenizeError};
use crate::input::Charset;

/// A message shows this many characters of a line.
const MAX_SHOWN_CHARS: usize = 40;

/// The lines of the inputs that are no rows. With the lines of the rows that were written or
/// rejected, these are all their lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LineCounts {
    /// Lines of the header, wherever it is repeated too.
    pub header: u64,
    /// Lines above the header, other than comments and blank lines.
    pub title: u64,
    /// Comments, above the table and in it.
    pub comment: u64,
    /// Lines below the table, other than blank lines.
    pub note: u64,
    /// Lines of nothing but spaces or padding.
    pub blank: u64,
}

impl AddAssign for LineCounts {
    fn add_assign(&mut self, other: Self) {
        self.header += other.header;
        self.title += other.title;
        self.comment += other.comment;
        self.note += other.note;
        self.blank += other.blank;
    }
}

impl LineCounts {
    /// Counts the lines of `text`, which is all that lies above the first row. The first `skip`
    /// of them lie above the header. `comment` is the prefix that the user gave.
    pub(super) fn above_rows(text: &[u8], skip: usize, comment: Option<&str>) -> Self {
        let prefix = comment.unwrap_or("#").as_bytes();
        let mut counts = Self::default();
        for (index, line) in lines::all(text).enumerate() {
            let is_comment = !prefix.is_empty() && line.starts_with(prefix);
            if is_blank(line) {
                counts.blank += 1;
            } else if is_comment && (index < skip || comment.is_some()) {
                counts.comment += 1;
            } else if index < skip {
                counts.title += 1;
            } else {
                counts.header += 1;
            }
        }
        counts
    }
}

/// Lines of one kind that the user is warned of.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct WarnedLines {
    pub count: u64,
    /// The start of the first that is worth showing.
    pub example: Option<String>,
}

impl WarnedLines {
    /// Offers `line`, which is in `charset`, as the example.
    pub(super) fn show(&mut self, line: &[u8], charset: Charset) {
        self.example.get_or_insert_with(|| {
            let start = &line[..line.len().min(MAX_SHOWN_CHARS * char::MAX.len_utf8())];
            shown_line(&charset.decode_lossily(start))
        });
    }

    fn merge(&mut self, later: Self) {
        self.count += later.count;
        self.example = self.example.take().or(later.example);
    }
}

/// The start of the first line of `text`, for a message.
pub fn shown_line(text: &str) -> String {
    let is_in_line = |c: &char| !matches!(c, '\n' | '\r');
    let first_line = text.chars().take_while(is_in_line);
    first_line.take(MAX_SHOWN_CHARS).collect()
}

/// What a reader has left out among and below the rows, and what it has kept in doubt.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LineTally {
    pub lines: LineCounts,
    /// Lines that were taken for comments, although the user named no prefix.
    pub guessed_comments: WarnedLines,
    /// Lines that were taken for notes below the table.
    pub footnotes: WarnedLines,
    /// Blank lines that end a table of one column, and so could have been nulls.
    pub final_blank_lines: u64,
    /// NUL bytes that were taken for padding.
    pub nul_bytes: u64,
    /// Rows that were kept although they equal the header.
    pub header_like_rows: u64,
    /// Rows of several lines, each of which could be a row itself.
    pub row_like_cells: WarnedLines,
}

impl LineTally {
    /// Adds the tally of the text that follows.
    pub fn merge(&mut self, later: Self) {
        self.lines += later.lines;
        self.guessed_comments.merge(later.guessed_comments);
        self.footnotes.merge(later.footnotes);
        self.final_blank_lines += later.final_blank_lines;
        self.nul_bytes += later.nul_bytes;
        self.header_like_rows += later.header_like_rows;
        self.row_like_cells.merge(later.row_like_cells);
    }

    /// Counts the lines of `text`, which runs from the table's end to the input's.
    fn add_lines_below(&mut self, text: &[u8]) {
        let text = text.strip_suffix(&[DOS_END_OF_FILE]).unwrap_or(text);
        self.add_padding(text);
        for line in lines::all(text) {
            if is_blank(line) {
                self.lines.blank += 1;
            } else {
                self.lines.note += 1;
            }
        }
    }

    /// Counts the NUL bytes in `text`, which is in no row.
    fn add_padding(&mut self, text: &[u8]) {
        self.nul_bytes += memchr::memchr_iter(0, text).count() as u64;
    }
}

impl InputCursor<'_> {
    /// Counts the lines of a block's `text` that lie before, between and after the rows of `grid`.
    pub(super) fn tally_between_rows(&mut self, text: &[u8], grid: &Grid) {
        if self.format().counts_records() {
            return;
        }
        if let Format::Fixed(format) = self.format()
            && let Framing::LineGroups(groups) = &format.framing
        {
            return self.tally_between_groups(text, grid, groups);
        }
        // A fixed-width row leaves out its line's prefix and suffix.
        let is_fixed = matches!(self.format(), Format::Fixed(_));
        let mut line_start = 0;
        for row in &grid.rows {
            if let Some(gap) = text.get(line_start..row.start as usize)
                && !gap.is_empty()
            {
                // What follows the gap's last line end is padding before the row.
                let whole_lines = last_line_end(gap).map_or(0, |end| end + 1);
                self.tally_gap(&gap[..whole_lines]);
                if !is_fixed {
                    self.tally.add_padding(&gap[whole_lines..]);
                }
            }
            let mut end = text.len().min(row.end as usize);
            if is_fixed && !matches!(text.get(end), Some(b'\n' | b'\r')) {
                end = lines::line_end(text, end).unwrap_or(text.len());
            }
            line_start = after_line_end(text, end);
        }
        self.tally_gap(&text[line_start..]);
    }

    /// Rows that are joined from several lines do not lie in `text`, so what is left over is blank.
    fn tally_between_groups(&mut self, text: &[u8], grid: &Grid, groups: &LineGroups) {
        let prefix = groups.comment.as_deref();
        let is_comment = |line: &&[u8]| prefix.is_some_and(|prefix| line.starts_with(prefix));
        let comments = lines::all(text).filter(is_comment).count();
        let lines_per_row = groups.widths.len() + 1;
        let missing = match grid.errors.last() {
            Some(&(_, TokenizeError::MissingLines(found))) => lines_per_row - found,
            _ => 0,
        };
        let in_rows = grid.rows.len() * lines_per_row - missing;
        let blank = lines::all(text).count().saturating_sub(comments + in_rows);
        self.tally.lines.comment += comments as u64;
        self.tally.lines.blank += blank as u64;
    }

    fn tally_gap(&mut self, gap: &[u8]) {
        for line in lines::all(gap) {
            match self.format() {
                Format::Delimited(format) => {
                    format.tally_line(line, self.charset(), &mut self.tally)
                }
                Format::Fixed(_) if is_blank(line) => self.tally.lines.blank += 1,
                Format::Fixed(_) => self.tally.lines.comment += 1,
            }
        }
    }

    /// Counts the lines of `text`, which were taken for notes below the table.
    pub(super) fn tally_footnotes(&mut self, text: &[u8]) {
        self.tally.add_lines_below(text);
        let last_text = text.iter().rposition(|&byte| byte > b' ').unwrap_or(0);
        self.tally.footnotes.count += count_line_ends(&text[..last_text]) + 1;
        if let Format::Delimited(format) = self.format()
            && let Some(line) = lines::all(text).find(|line| format.has_several_cells(line))
        {
            let charset = self.charset();
            self.tally.footnotes.show(line, charset);
        }
    }

    /// Counts the lines of `text`, which is the footer that the user skips, or padding.
    /// `continues_row` says that it starts on the last row's line.
    pub(super) fn tally_footer(&mut self, mut text: &[u8], continues_row: bool) {
        if continues_row && !self.format().counts_records() {
            let end = lines::line_end(text, 0).unwrap_or(text.len());
            self.tally.add_padding(&text[..end]);
            text = &text[after_line_end(text, end).min(text.len())..];
        }
        match self.format() {
            format if format.counts_records() => {
                let records = format.stride().map_or(0, |length| text.len() / length);
                self.tally.lines.note += records as u64;
            }
            Format::Delimited(format) if format.drops_final_nulls() => {
                self.tally.final_blank_lines += count_line_ends(text);
                self.tally.add_lines_below(text);
            }
            _ => self.tally.add_lines_below(text),
        }
    }
}

/// Whether the line has nothing but spaces, tabs and NUL bytes.
pub(super) fn is_blank(line: &[u8]) -> bool {
    line.iter().all(|byte| matches!(byte, b' ' | b'\t' | 0))
}
