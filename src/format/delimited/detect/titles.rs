//! Finds where the table starts, below titles, `#` lines and blocks of metadata.
//!
//! A row is passed over only if what follows is plainly a header, or if it is plainly no row of
//! the table. Anything else stays, and fails as a ragged row if it does not fit.

use super::header::{is_names, stands_over_values};
use super::trial::{Reach, Row, Sample, Trial};
use crate::format::cell_kind::{Kind, count_words};
use crate::format::lines::{after_line_end, line_end};

/// The start of each of the sample's first lines that open with `#`, and then of the line after them.
pub fn hash_lines(sample: Sample) -> Vec<usize> {
    let (text, mut at) = (sample.text, sample.start);
    let mut starts = Vec::new();
    while let (Some(b'#' | b'\n' | b'\r'), Some(end)) = (text.get(at), line_end(text, at)) {
        if end > at {
            starts.push(at);
        }
        at = after_line_end(text, end);
    }
    starts.push(at);
    starts
}

/// Where the table starts, given `below`, the rows under the `#` lines at `starts`. The last of
/// those lines may be its header, or rows whose first value starts with that mark.
pub fn past_comments(sample: Sample, starts: &[usize], below: &Trial) -> usize {
    let mut table = starts[starts.len() - 1];
    for pair in starts.windows(2).rev() {
        let line = Sample {
            text: &sample.text[..pair[1]],
            start: pair[0],
            whole: true,
        };
        let trial = Trial::new(line, below.dialect.clone(), Reach::Head);
        let Some(row) = trial.rows.first().filter(|row| row.width() == below.width) else {
            break;
        };
        if !matches!(trial.line(row), b"#" | [b'#', b' ' | b'#', ..]) {
            table = row.start;
            continue;
        }
        // `# a,b` reads as a comment. It is the header only right above rows that have none.
        let Some(first) = below.rows.first() else {
            break;
        };
        let tight = below.width > 1 && !trial.is_spaced(row) && trial.filled(row) == row.width();
        let heads = below.has_value(first) || (tight && !stands_over_values(below, 0));
        let is_last = pair[1] == starts[starts.len() - 1];
        if heads && is_last && (tight || below.width == 1 || below.dialect.skip_space) {
            table = row.start;
        }
        break;
    }
    table
}

/// How many of the trial's rows lie above the table.
pub fn count(trial: &Trial) -> usize {
    let rows = &trial.rows;
    if trial.width == 1 {
        // With no width to tell them apart, only one line, set off above a header, is a title.
        let set_off = rows.len() > 2 && rows[1].after_gap && !rows[2].after_gap;
        return usize::from(set_off && !trial.has_value(&rows[0]) && stands_over_values(trial, 1));
    }
    let fullest = trial
        .regular()
        .take(32)
        .map(|row| trial.filled(row))
        .max()
        .unwrap_or(0);
    let fits =
        |row: &Row| row.width().abs_diff(trial.width) <= usize::from(ends_loosely(trial, row));
    let is_full =
        |row: &Row| fits(row) && trial.filled(row) * 2 > fullest && !is_sentence(trial, row);
    let Some(first_full) = rows.iter().position(is_full) else {
        return 0;
    };
    let top = below_metadata(trial, first_full).unwrap_or(first_full);
    let lone = |row: &Row| row.width() == 1 || trial.is_blank(row);
    let sparse = |row: &Row| {
        lone(row)
            || (trial.filled(row) == 1 && count_words(trial.cell(row, 0)) > 1)
            || (!fits(row) && is_sentence(trial, row))
    };
    let has_body = rows.get(top + 1).is_some_and(fits);
    if top > 0
        && is_names(trial, &rows[top])
        && has_body
        && (stands_over_values(trial, top)
            || is_set_apart(trial, top)
            || rows[..top].iter().all(sparse))
    {
        return top - usize::from(groups_columns(trial, top));
    }
    let wordy = |row: &Row| trial.filled(row) <= 1 && !trial.has_value(row);
    if top > 0 && is_set_apart(trial, top) && rows[..top].iter().all(wordy) {
        return top;
    }
    rows[..top]
        .iter()
        .take_while(|row| lone(row) && wordy(row))
        .count()
}

/// Whether the row or the table ends in a delimiter, so that their widths may differ by one.
fn ends_loosely(trial: &Trial, row: &Row) -> bool {
    match row.width() > trial.width {
        true => trial.ends_in_delimiter(row),
        false => row.width() > 1 && trial.regular().all(|row| trial.ends_in_delimiter(row)),
    }
}

/// `Sales, March 2024` above rows that have no space after their commas.
fn is_sentence(trial: &Trial, row: &Row) -> bool {
    trial.filled(row) > 1
        && trial.is_spaced(row)
        && trial.regular().filter(|row| trial.is_spaced(row)).count() * 2 < trial.regular().count()
}

fn is_set_apart(trial: &Trial, index: usize) -> bool {
    // Where every row has a blank line above it, one more means nothing.
    let spaced_out = trial.rows.get(index + 1).is_some_and(|next| next.after_gap);
    (trial.rows[index].after_gap && !spaced_out) || trial.is_blank(&trial.rows[index - 1])
}

/// A header below a gap, fuller than every row above it: those are keys and values, padded to its width.
fn below_metadata(trial: &Trial, first_full: usize) -> Option<usize> {
    let index = (first_full + 1..trial.rows.len().min(32))
        .find(|&index| is_set_apart(trial, index) && !trial.is_blank(&trial.rows[index]))?;
    let filled = trial.filled(&trial.rows[index]);
    (trial.rows[..index]
        .iter()
        .all(|row| trial.filled(row) < filled)
        && stands_over_values(trial, index))
    .then_some(index)
}

/// Whether the row above `top` holds the names of groups of columns, as merged cells are saved.
fn groups_columns(trial: &Trial, top: usize) -> bool {
    let (upper, lower) = (&trial.rows[top - 1], &trial.rows[top]);
    let later = || {
        trial
            .cells(upper)
            .skip(2)
            .any(|cell| Kind::of(cell) != Kind::Missing)
    };
    !lower.after_gap
        && upper.width() == lower.width()
        && trial.filled(upper) > 1
        && later()
        && !is_sentence(trial, upper)
}
