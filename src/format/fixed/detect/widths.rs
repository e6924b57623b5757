//! Finds the columns of aligned text, from the positions that are blank in every line.
//!
//! The columns leave no position out, so no character is lost. Each gap goes to the side that a
//! longer value would grow into: the right of text, and the left of a number.

use std::ops::Range;

use super::aligned::{
    AlignedLine, aligned_lines, has_wide_gap, is_blank, is_padded, occupied_runs, text_at,
};
use crate::format::cell_kind::CellKind;
use crate::format::line_kind::is_horizontal_rule;
use crate::format::lines::nonempty;
use crate::runtime::KB;

/// Gaps are found in all lines, but only this many show what a column holds and how it is aligned.
const LINES_EXAMINED: usize = 200;

/// The columns' ranges in characters, from 0. `None` if the lines do not fall into two or more.
pub fn guess(sample: &[u8], is_complete: bool) -> Option<Vec<Range<usize>>> {
    let all_lines = aligned_lines(sample, is_complete).into_iter();
    let (rules, lines): (Vec<_>, Vec<_>) = all_lines.partition(|line| is_horizontal_rule(line));
    // A broken rule, such as `--------- ----`, shows the columns itself.
    let broken_rule = rules.iter().find(|rule| occupied_runs([*rule]).len() > 1);
    let runs = occupied_runs(lines.iter().chain(broken_rule));
    let lines = &lines[..lines.len().min(LINES_EXAMINED)];
    let columns = match broken_rule {
        Some(_) => runs,
        None => join_runs(lines, &runs),
    };
    if columns.len() < 2 {
        return None;
    }
    let mut ranges = Vec::new();
    let mut start = 0;
    for pair in columns.windows(2) {
        let end = cut_between(lines, &pair[0], &pair[1]);
        ranges.push(start..end);
        start = end;
    }
    ranges.push(start..columns.last()?.end);
    Some(ranges)
}

/// Joins the runs that belong to one column.
fn join_runs(lines: &[AlignedLine], runs: &[Range<usize>]) -> Vec<Range<usize>> {
    let has_wide_gaps = has_wide_gap(runs);
    let mut columns: Vec<Range<usize>> = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        match columns.last_mut() {
            Some(column) if is_space_in_values(lines, &runs[index - 1], run, has_wide_gaps) => {
                column.end = run.end;
            }
            _ => columns.push(run.clone()),
        }
    }
    columns
}

/// Whether the gap between two runs is one space inside values, which lines up by chance. Wherever
/// there is text to its right, text must touch it on both sides.
fn is_space_in_values(
    lines: &[AlignedLine],
    left: &Range<usize>,
    right: &Range<usize>,
    has_wide_gaps: bool,
) -> bool {
    if right.start - left.end > 1 {
        return false;
    }
    let pairs: Vec<_> = lines
        .iter()
        .map(|line| (text_at(line, left), text_at(line, right)))
        .filter(|(_, right)| !is_blank(right))
        .collect();
    let all = |test: fn(&[u8], &[u8]) -> bool| pairs.iter().all(|(left, right)| test(left, right));
    if !all(|left, right| !left.ends_with(b" ") && !right.starts_with(b" ")) {
        return false;
    }
    // `Rio Branco` among `Ufa` and `Bo`: half of the lines at most go on, and only with text.
    let is_occasional_word =
        pairs.len() * 2 <= lines.len() && all(|_, right| !CellKind::of(right).is_value());
    // `Ida Berg` and `Raj Rao`, in a table whose real columns are further apart.
    let is_phrase = has_wide_gaps && all(|left, right| is_word(left) && is_word(right));
    is_occasional_word || is_phrase || all(is_date_and_time)
}

fn is_word(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_lowercase)
}

/// `2014-02-01` and `10:25:40`, which are one timestamp.
fn is_date_and_time(left: &[u8], right: &[u8]) -> bool {
    let is_date = CellKind::of(left) == CellKind::DateTime && !left.contains(&b':');
    is_date && CellKind::of(right) == CellKind::DateTime && right.contains(&b':')
}

/// The position in the gap between two columns at which the first ends and the second starts.
fn cut_between(lines: &[AlignedLine], left: &Range<usize>, right: &Range<usize>) -> usize {
    if !is_right_aligned(lines, right) {
        right.start
    } else if is_right_aligned(lines, left) {
        left.end
    } else {
        // Both columns grow into the gap.
        left.end.midpoint(right.start)
    }
}

/// `  7` above `130`: the column's cells start at different positions. If they all start and end
/// alike, they are taken to be aligned on the right if they are numbers.
fn is_right_aligned(lines: &[AlignedLine], column: &Range<usize>) -> bool {
    // The first line may be a header, which is often aligned another way.
    let body = lines.iter().skip(usize::from(lines.len() > 2));
    let cells: Vec<_> = body
        .map(|line| text_at(line, column))
        .filter(|cell| !is_blank(cell))
        .collect();
    let varies = |position: fn(&[u8]) -> usize| {
        let mut pairs = cells.windows(2);
        pairs.any(|pair| position(pair[0]) != position(pair[1]))
    };
    let starts_vary = varies(|cell| cell.len() - cell.trim_ascii_start().len());
    let ends_vary = varies(|cell| cell.trim_ascii_end().len());
    let is_number = |cell: &&[u8]| CellKind::of(cell) == CellKind::Number;
    starts_vary || (!ends_vary && cells.iter().all(is_number))
}

/// The first lines of an input that has no fixed-width layout, to see whether it should have one.
pub struct AlignedSample<'a> {
    text: &'a [u8],
    is_complete: bool,
    lines: Vec<AlignedLine>,
}

impl<'a> AlignedSample<'a> {
    /// `is_complete` says that the input ends where `sample` does.
    pub fn new(sample: &'a [u8], is_complete: bool) -> Self {
        const MAX_SIZE: usize = 16 * KB;
        let text = &sample[..sample.len().min(MAX_SIZE)];
        let is_complete = is_complete && sample.len() <= MAX_SIZE;
        Self {
            text,
            is_complete,
            lines: aligned_lines(text, is_complete),
        }
    }

    /// Whether there are several lines, and at least half of them have padding between their words.
    pub fn is_mostly_padded(&self) -> bool {
        let padded = self.lines.iter().filter(|line| is_padded(line)).count();
        self.lines.len() > 1 && padded * 2 >= self.lines.len()
    }

    /// Whether all lines have the same number of bytes.
    pub fn has_equally_long_lines(&self) -> bool {
        let mut lengths = nonempty(self.text).take(self.lines.len()).map(<[u8]>::len);
        let first = lengths.next();
        lengths.all(|length| Some(length) == first)
    }

    /// How many columns `--widths guess` would find in these lines, or 0.
    pub fn count_columns(&self) -> usize {
        guess(self.text, self.is_complete).map_or(0, |columns| columns.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn column_ends(text: &str) -> Vec<usize> {
        let columns = guess(text.as_bytes(), true).unwrap();
        columns.iter().map(|column| column.end).collect()
    }

    #[test]
    fn a_gap_goes_to_the_side_that_a_longer_value_needs() {
        assert_eq!(column_ends("    1      0\n    2      1\n"), [5, 12]);
        assert_eq!(column_ends("ash     north\nélan    up\n"), [8, 13]);
    }

    #[test]
    fn a_space_inside_values_starts_no_column() {
        let names = "Rio Branco  12\nUfa          7\nBo           1\n";
        assert_eq!(column_ends(names), [11, 14]);
        let timestamps = "A   2014-02-01 10:25:40 x\nAB  2014-02-02 11:00:00 y\n";
        assert_eq!(column_ends(timestamps), [4, 24, 25]);
    }

    #[test]
    fn a_rule_under_the_header_shows_the_columns() {
        let ruled = "full name town\n--------- ----\nAnna Berg Oslo\n";
        assert_eq!(column_ends(ruled), [10, 14]);
        assert_eq!(column_ends("a    b\n======\nx    y\n"), [5, 6]);
    }

    #[test]
    fn lines_with_no_common_gap_have_no_columns() {
        for text in ["abc def\nabcd ef\n", "", "\n"] {
            assert_eq!(guess(text.as_bytes(), true), None, "{text}");
        }
    }
}
