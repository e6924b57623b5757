//! Joins the lines of a record that takes several, for `--lines-per-record`.
//!
//! Each line is padded to its width, so a line that has lost its trailing blanks moves nothing:
//!
//! ```text
//! 101Ida        two lines, of which the first is 8 wide,
//! Oslo  42      make the row `101Ida  Oslo  42`
//! ```
//!
//! The joined row is appended to the block's text, and is then read as any other.

use std::ops::Range;

use super::WidthUnit;
use crate::column::Arena;
use crate::format::lines::{after_line_end, line_end};
use crate::format::{Block, Consumed, Grid, TokenizeError};
use crate::runtime::MB;

/// Padding can make rows far longer than their lines, so a block ends once it has this much of
/// them.
const MAX_JOINED_SIZE: usize = 2 * MB;

/// How lines are grouped into records. Blank lines count, and comments do not.
#[derive(Clone, Debug)]
pub struct LineGroups {
    /// The width of each line of a record but its last. A line starts where those before it end.
    pub widths: Vec<usize>,
    /// Each line has its own positions, so what lies past its width belongs to no column.
    pub cuts_long_lines: bool,
    pub comment: Option<Vec<u8>>,
}

impl LineGroups {
    /// Adds a row to `grid` for each record of the block that is not all blank.
    pub(super) fn tokenize(
        &self,
        unit: WidthUnit,
        text: &mut Arena,
        block: Block,
        grid: &mut Grid,
    ) -> Consumed {
        let max_size = text.len() + MAX_JOINED_SIZE;
        let mut consumed = Consumed::default();
        let mut lines = Vec::new();
        let mut row = Vec::new();
        while consumed.bytes < block.stop.min(block.len) && text.len() < max_size {
            let bytes = &text.bytes()[..block.len];
            let (first_line, after) = self.next_lines(bytes, block.is_last, consumed, &mut lines);
            let is_whole = lines.len() > self.widths.len();
            if !is_whole && !block.is_last {
                break;
            }
            consumed = after;
            let mut error = self.join(unit, bytes, &lines, &mut row);
            if row.iter().all(|&byte| byte == b' ') {
                continue;
            }
            if !is_whole {
                error = Some(TokenizeError::MissingLines(lines.len()));
            }
            grid.errors
                .extend(error.map(|error| (grid.rows.len(), error)));
            grid.rows.push(text.push(&row));
            grid.lines.push(first_line as u32);
        }
        consumed
    }

    /// Sets `lines` to those of the record that follows what is `consumed`, as far as `text` has
    /// them. Returns how many lines come before its first, and what is consumed with it.
    fn next_lines(
        &self,
        text: &[u8],
        is_last: bool,
        mut consumed: Consumed,
        lines: &mut Vec<Range<usize>>,
    ) -> (u64, Consumed) {
        lines.clear();
        let mut first_line = consumed.lines;
        while lines.len() <= self.widths.len() && consumed.bytes < text.len() {
            let start = consumed.bytes;
            let end = line_end(text, start).unwrap_or(text.len());
            // A CR at the very end may be half of a CRLF.
            if !is_last && matches!(text[end..], [] | [b'\r']) {
                break;
            }
            let comment = self.comment.as_deref();
            if !comment.is_some_and(|prefix| text[start..end].starts_with(prefix)) {
                if lines.is_empty() {
                    first_line = consumed.lines;
                }
                lines.push(start..end);
            }
            consumed.bytes = after_line_end(text, end);
            consumed.lines += 1;
        }
        (first_line, consumed)
    }

    /// Sets `row` to the `lines` of `text`, each padded to its width. A longer one is cut, or
    /// is an error.
    fn join(
        &self,
        unit: WidthUnit,
        text: &[u8],
        lines: &[Range<usize>],
        row: &mut Vec<u8>,
    ) -> Option<TokenizeError> {
        row.clear();
        let mut error = None;
        for (index, range) in lines.iter().enumerate() {
            let line = &text[range.clone()];
            let Some(&width) = self.widths.get(index) else {
                row.extend_from_slice(line);
                break;
            };
            let mut line = line.trim_ascii_end();
            if self.cuts_long_lines {
                line = first_positions(line, width, unit);
            }
            let length = unit.length_of(line);
            if length > width {
                let line = index + 1;
                error.get_or_insert(TokenizeError::LongLine { line, width });
            }
            row.extend_from_slice(line);
            row.resize(row.len() + width.saturating_sub(length), b' ');
        }
        error
    }
}

/// The first `count` positions of `line`, counted as [`WidthUnit::length_of`] does.
fn first_positions(line: &[u8], count: usize, unit: WidthUnit) -> &[u8] {
    let end = match str::from_utf8(line) {
        Ok(text) if unit != WidthUnit::Bytes && !text.is_ascii() => {
            let next = text.char_indices().nth(count);
            next.map_or(line.len(), |(offset, _)| offset)
        }
        _ => count.min(line.len()),
    };
    &line[..end]
}
