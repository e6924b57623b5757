//! Finds a table below a preamble that has more lines than the table's first rows.
//!
//! Detection goes by the first rows, and by their commonest width. A long list of keys and values,
//! as banks and instruments write it, would so be taken for the table.

use super::header::{could_be_names, stands_over_values, value_columns};
use super::parsed_sample::{Extent, ParsedSample, SampleRow, SampleText};
use crate::format::lines::{after_line_end, line_end};

/// A preamble's lines have a key and a value at most, so a header has more cells.
const MIN_NAMES: usize = 3;
/// How many lines are tried as the header.
const MAX_CANDIDATES: usize = 4;

/// Whether the rows could be text, or keys and values. A key is no number, and `town,sold` above
/// `Oslo,1` is a table of its own.
pub fn could_be_preamble(parsed: &ParsedSample) -> bool {
    let is_regular = |row: &SampleRow| row.width() == parsed.width;
    let Some(first) = parsed.rows.iter().position(is_regular) else {
        return false;
    };
    let has_keys = || !matches!(value_columns(parsed, first).first(), Some((0, _)));
    let is_table = || parsed.width > 1 && stands_over_values(parsed, first);
    parsed.width < MIN_NAMES && has_keys() && !is_table()
}

/// The offsets of the lines that could be a header below `parsed`, if that could be a preamble.
pub fn candidate_headers(parsed: &ParsedSample) -> Vec<usize> {
    if !could_be_preamble(parsed) {
        return Vec::new();
    }
    let text = parsed.sample.text;
    let mut candidates = Vec::new();
    let mut start = after_line_end(text, parsed.rows[0].end);
    while candidates.len() < MAX_CANDIDATES
        && let Some(end) = line_end(text, start)
    {
        if has_many_cells(&text[start..end]) {
            candidates.push(start);
        }
        start = after_line_end(text, end);
    }
    candidates
}

/// Whether a common delimiter splits the line into enough cells, none of which starts with a digit.
fn has_many_cells(line: &[u8]) -> bool {
    let is_delimiter = |byte: &&u8| matches!(byte, b',' | b';' | b'\t' | b'|');
    // This count is vectorised, and rules out most lines.
    if line.iter().filter(is_delimiter).count() + 1 < MIN_NAMES {
        return false;
    }
    b",;\t|".iter().any(|&delimiter| {
        let cells = || line.split(move |&byte| byte == delimiter);
        let is_name = |cell: &[u8]| {
            cell.first()
                .is_some_and(|byte| !b" 0123456789".contains(byte))
        };
        cells().filter(|cell| is_name(cell)).count() >= MIN_NAMES
    })
}

/// Whether `table` starts with a header over values, and no line from the offset `start` up to it
/// could be one of its rows.
pub fn is_table_below_preamble(table: &ParsedSample, start: usize) -> bool {
    let [header, first_row, ..] = &table.rows[..] else {
        return false;
    };
    let is_table = table.width >= MIN_NAMES
        && header.width() == table.width
        && first_row.width() == table.width
        && could_be_names(table, header)
        && stands_over_values(table, 0);
    if !is_table {
        return false;
    }
    let above = SampleText::complete(&table.sample.text[..header.start], start);
    let above = ParsedSample::new(above, table.dialect.clone(), Extent::AllRows);
    let is_preamble = |row: &SampleRow| above.count_filled(row) < MIN_NAMES || above.is_spaced(row);
    above.rows.iter().all(is_preamble)
}
