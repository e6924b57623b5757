//! Finds the titles above an aligned table: a few lines that end in a blank one, and that do not
//! keep to the table's columns.

use std::ops::Range;

use super::aligned::{
    AlignedLine, aligned_lines, gaps, has_wide_gap, is_blank, is_padded, occupied_runs, text_at,
};
use crate::format::line_kind::is_horizontal_rule;
use crate::format::lines::after_lines;

const MAX_TITLE_LINES: usize = 8;

/// How many lines of `sample` lie above its table, blank ones included.
pub fn count_title_lines(sample: &[u8], is_complete: bool) -> usize {
    let starts: Vec<_> = (0..=MAX_TITLE_LINES)
        .map(|count| after_lines(sample, count))
        .collect();
    let is_blank_line = |&line: &usize| is_blank(&sample[starts[line]..starts[line + 1]]);
    // From the lowest blank line up, each is tried with the paragraph that it ends.
    for blank in (0..MAX_TITLE_LINES).rev().filter(is_blank_line) {
        let previous_blank = (0..blank).rfind(is_blank_line);
        let paragraph_start = starts[previous_blank.map_or(0, |line| line + 1)];
        let table_start = starts[blank + 1];
        let paragraph = aligned_lines(&sample[paragraph_start..table_start], true);
        let mut table = aligned_lines(&sample[table_start..], is_complete);
        table.retain(|line| !is_horizontal_rule(line));
        if are_titles(&paragraph, &table) {
            return blank + 1;
        }
    }
    0
}

/// The table must be longer than the paragraph above it, and must have padded columns.
fn are_titles(paragraph: &[AlignedLine], table: &[AlignedLine]) -> bool {
    let runs = occupied_runs(table);
    if paragraph.is_empty() || paragraph.len() >= table.len() || !has_wide_gap(&runs) {
        return false;
    }
    paragraph.iter().all(|line| is_title(line, &runs)) || hides_columns(paragraph, table, &runs)
}

/// `Sales by town` or `Sales`, but not `Oslo    12`. A row's cells are padded to their columns. A
/// title's words run on through a gap between the table's `runs`, or stop before its second column.
fn is_title(line: &[u8], runs: &[Range<usize>]) -> bool {
    let crosses_gap = gaps(runs).any(|gap| !is_blank(text_at(line, &gap)));
    let stops_short = runs.get(1).is_some_and(|second| line.len() < second.start);
    is_horizontal_rule(line) || (!is_padded(line) && (crosses_gap || stops_short))
}

/// `Sales by town and month    Page 1` is padded like a row. But one or two lines that would merge
/// away half of a table's four or more columns are not its rows.
fn hides_columns(paragraph: &[AlignedLine], table: &[AlignedLine], runs: &[Range<usize>]) -> bool {
    paragraph.len() <= 2
        && runs.len() >= 4
        && occupied_runs(table.iter().chain(paragraph)).len() * 2 <= runs.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_are_skipped_but_rows_above_a_blank_line_are_not() {
        for (above, lines) in [
            ("Sales", 2),
            ("Sales by town\n\nMarch 2024", 4),
            ("Oslo    12", 0),
            ("town  sold", 0),
        ] {
            let text = format!("{above}\n\nLima     7\nUfa    130\nBo       1\n");
            assert_eq!(count_title_lines(text.as_bytes(), true), lines, "{above}");
        }
    }
}
