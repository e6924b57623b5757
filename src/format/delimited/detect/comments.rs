//! Tells comments from a header or rows that merely start with `#`.
//!
//! `#` lines at the top are skipped unless they fit the table. Only a file that starts with such
//! comments is searched for more of them among its rows.

use std::ops::Range;

use super::header::stands_over_values;
use super::parsed_sample::{Extent, ParsedSample, SampleRow, SampleText};
use crate::format::lines::{after_line_end, line_end};

/// The sample's first lines, for as long as they start with `#`. Each range includes its line end,
/// and any empty lines after it.
pub fn leading_hash_lines(sample: SampleText) -> Vec<Range<usize>> {
    let text = sample.text;
    let mut lines: Vec<Range<usize>> = Vec::new();
    let mut start = sample.start;
    while matches!(text.get(start), Some(b'#' | b'\n' | b'\r'))
        && let Some(end) = line_end(text, start)
    {
        let next = after_line_end(text, end);
        if end > start {
            lines.push(start..next);
        } else if let Some(last) = lines.last_mut() {
            last.end = next;
        }
        start = next;
    }
    lines
}

/// Where the table starts, if the last of `hash_lines` belong to it. `below` has the rows under them.
///
/// `#id,name` above `1,Ida` is a header, and `#f00,1` above `blue,3` is a row: each has the table's
/// width, and does not read as a comment.
pub fn find_table_start(hash_lines: &[Range<usize>], below: &ParsedSample) -> Option<usize> {
    let mut table_start = None;
    for line in hash_lines.iter().rev() {
        let text = SampleText::complete(&below.sample.text[..line.end], line.start);
        let parsed = ParsedSample::new(text, below.dialect.clone(), Extent::FirstRows);
        let Some(row) = parsed.rows.first().filter(|row| row.width() == below.width) else {
            break;
        };
        if reads_as_comment(parsed.line(row)) {
            let is_right_above_rows = table_start.is_none();
            if is_right_above_rows && is_commented_header(&parsed, row, below) {
                table_start = Some(row.start);
            }
            break;
        }
        table_start = Some(row.start);
    }
    table_start
}

/// `#`, `# a note` or `## a note`, as people write comments.
fn reads_as_comment(line: &[u8]) -> bool {
    matches!(line, b"#" | [b'#', b' ' | b'#', ..])
}

/// `# x,y` above `1,2`, or `# of items` above `3`. Such a line is the header only if the rows below
/// have none of their own, and it is no sentence that has the right number of commas by chance.
fn is_commented_header(parsed: &ParsedSample, row: &SampleRow, below: &ParsedSample) -> bool {
    let is_list_of_names =
        below.width > 1 && !parsed.is_spaced(row) && parsed.count_filled(row) == row.width();
    if below.has_value(&below.rows[0]) {
        return is_list_of_names || below.width == 1 || below.dialect.skip_space;
    }
    is_list_of_names && !stands_over_values(below, 0)
}

/// `# a note` between the rows `1,2` and `3,4`. If any `#` line has the table's width, it may be
/// data, and then none of them is taken for a comment.
pub fn has_comments_among_rows(parsed: &ParsedSample) -> bool {
    let starts_with_hash = |row: &&SampleRow| parsed.line(row).starts_with(b"#");
    let mut hash_rows = parsed.rows.iter().filter(starts_with_hash).peekable();
    hash_rows.peek().is_some() && hash_rows.all(|row| row.width() != parsed.width)
}
