//! Tells comments from a header or rows that merely start with `#`.
//!
//! `#` lines at the top are skipped unless they fit the table. Those among the rows are decided one
//! by one as they are read, in `line_filter`.

use std::ops::Range;

use super::header::stands_over_values;
use super::parsed_sample::{Extent, ParsedSample, SampleRow, SampleText};
use crate::format::cell_kind::CellKind;
use crate::format::delimited::Delimiter;
use crate::format::line_kind::{count_words, reads_as_comment};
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

/// Where the table starts, if the last of `hash_lines` belong to it. `below` has the rows under
/// them.
///
/// `#id,name` above `1,Ida` is a header, and `#f00,1` above `blue,3` is a row: each has the table's
/// width, and does not read as a comment.
pub fn find_table_start(hash_lines: &[Range<usize>], below: &ParsedSample) -> Option<usize> {
    let first_below = below.rows.first()?;
    let mut table_start = None;
    for line in hash_lines.iter().rev() {
        let text = SampleText::complete(&below.sample.text[..line.end], line.start);
        let parsed = ParsedSample::new(text, below.dialect.clone(), Extent::FirstRows);
        let Some(row) = parsed.rows.first() else {
            break;
        };
        let is_right_above_rows = table_start.is_none();
        if is_right_above_rows && below.has_value(first_below) && is_marked_header(&parsed, below) {
            return Some(parsed.fields(row)[1].start);
        }
        if row.width() != below.width {
            break;
        }
        if reads_as_comment(parsed.line(row)) && !is_worded_row(&parsed, row, below) {
            if is_right_above_rows && is_commented_header(&parsed, row, below) {
                table_start = Some(row.start);
            }
            break;
        }
        table_start = Some(row.start);
    }
    table_start
}

/// `# year level` above `1990 11`, where the spaces make a field of the `#`. `line` is that line.
/// `# Lake level` is a sentence, by its one capital.
fn is_marked_header(line: &ParsedSample, below: &ParsedSample) -> bool {
    let row = &line.rows[0];
    let is_capital = |word: &[u8]| word.first().is_some_and(u8::is_ascii_uppercase);
    let is_sentence = is_capital(line.cell(row, 1)) && !line.cells(row).skip(2).any(is_capital);
    let is_punctuated = |word: &[u8]| matches!(word.last(), Some(b'.' | b',' | b':'));
    below.dialect.delimiter == Delimiter::Whitespace
        && row.width() == below.width + 1
        && line.cell(row, 0) == b"#"
        && !line.has_value(row)
        && !is_sentence
        && !line.cells(row).any(is_punctuated)
}

/// `# of visits,12` above `calls,7`: the line starts like a comment, but has values as the rows do.
fn is_worded_row(parsed: &ParsedSample, row: &SampleRow, below: &ParsedSample) -> bool {
    let first_below = &below.rows[0];
    let has_same_kinds = || {
        let kinds_below = below.cells(first_below).map(CellKind::of);
        parsed.cells(row).map(CellKind::of).eq(kinds_below)
    };
    parsed.has_value(row) && !parsed.is_spaced(row) && has_same_kinds()
}

/// `# x,y` above `1,2`, or `# of items` above `3`. Such a line is the header only if the rows below
/// have none of their own, and it is no sentence that has the right number of commas by chance.
fn is_commented_header(parsed: &ParsedSample, row: &SampleRow, below: &ParsedSample) -> bool {
    // `# 5,6`, but not `# land,2019,2020`
    let is_row_of_values = parsed.has_value(row)
        && CellKind::of(parsed.cell(row, 0).get(1..).unwrap_or_default()).is_value();
    // `# login, shell, team`
    let has_single_words = count_words(parsed.line(row)) == row.width() + 1;
    let is_list_of_names = below.width > 1
        && !is_row_of_values
        && (!parsed.is_spaced(row) || (has_single_words && !parsed.has_value(row)))
        && parsed.count_filled(row) == row.width();
    if below.has_value(&below.rows[0]) {
        return is_list_of_names || below.width == 1 || below.dialect.skip_space;
    }
    is_list_of_names && !stands_over_values(below, 0)
}

/// Takes out `# a note` between the rows `1,2` and `3,4`, so that no rule takes it for a row.
pub fn remove_comments(parsed: &mut ParsedSample) {
    let text = parsed.sample.text;
    let width = parsed.width;
    let first_start = parsed.rows.first().map(|row| row.start);
    parsed.rows.retain(|row| {
        text[row.start] != b'#' || row.width() == width || Some(row.start) == first_start
    });
}
