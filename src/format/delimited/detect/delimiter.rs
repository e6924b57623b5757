//! Chooses the delimiter, or finds that a file has one column and needs none.
//!
//! Each candidate reads the first rows. The winner gives rows of equal width and cells that look
//! whole. It must then beat the plain reading, since prose and decimal commas split evenly too.

use memchr::memmem;

use super::quoting::best_trial;
use super::trial::{Reach, Row, Sample, Trial};
use crate::format::cell_kind::{Kind, count_words};
use crate::format::delimited::options::{NO_DELIMITER, clashes};
use crate::format::delimited::{Delimiter, Dialect};
use crate::format::lines;
use crate::layout::Layout;

/// In the order in which they win a tie.
const USUAL: &[&str] = &["\t", ",", ";", "|", "\x01", "\x1f"];
/// These are far more often text, so they must split nearly every row alike.
const RARE: &[&str] = &["^", "~", "¦", "§", "¬", "þ", "，", ":", "#", "*"];
/// What delimiters of several characters are made of.
const SYMBOLS: &[u8] = b"|~^:#@$*!<>=&%";
/// How many rows, and cells of each, are looked at closely.
const CLOSE_LOOK: (usize, usize) = (12, 32);
/// The highest score of a table whose first row is not one of its own.
const BELOW_TITLE: f64 = 0.8;
/// Above this score, no rare delimiter is tried.
const CONVINCING: f64 = 0.85;

/// `ragged` says that rows are meant to differ in width.
pub fn choose<'a>(sample: Sample<'a>, base: &Dialect, given: &Layout, ragged: bool) -> Trial<'a> {
    let with = |delimiter| Dialect {
        delimiter,
        ..base.clone()
    };
    let head = &sample.text[sample.start..sample.text.len().min(sample.start + (32 << 10))];
    let best_of = |candidates: Vec<&[u8]>, accept: &dyn Fn(&Trial) -> bool| {
        let present = candidates
            .into_iter()
            .filter(|text| memmem::find(head, text).is_some());
        let dialects = present
            .map(|text| with(Delimiter::Text(text.into())))
            .filter(|d| !clashes(d));
        let trials = dialects.map(|dialect| best_trial(sample, dialect, given, Reach::Head));
        let scored = trials
            .filter(|trial| trial.width > 1 && accept(trial))
            .map(|t| (score(&t, ragged), t));
        scored.reduce(|best, next| if next.0 > best.0 { next } else { best })
    };
    let bytes = |list: &[&'static str]| list.iter().map(|text| text.as_bytes()).collect::<Vec<_>>();
    let is_usual_table = |trial: &Trial| ragged || is_table(trial, given);
    // Most files are settled by a delimiter in their first line, which no other can then outscore.
    let first_line = lines::nonempty(head)
        .next()
        .filter(|_| !ragged && base.comment.is_none());
    let mut leading = bytes(USUAL);
    leading.retain(|text| first_line.is_some_and(|line| line.contains(&text[0])));
    let usual = best_of(leading, &is_usual_table)
        .filter(|(score, _)| *score > BELOW_TITLE)
        .or_else(|| best_of(bytes(USUAL), &is_usual_table));
    // A bar may be half of `||` or `~|~`.
    let settled = usual
        .as_ref()
        .is_some_and(|(score, trial)| *score > CONVINCING && !splits_at(trial, b"|"));
    let rare = (!settled).then(|| {
        best_of([long_delimiters(head), bytes(RARE)].concat(), &|trial| {
            is_strict_table(trial) && is_table(trial, given)
        })
    });
    match (usual, rare.flatten()) {
        (Some((usual, _)), Some((rare, trial))) if rare > usual => trial,
        (Some((_, trial)), _) | (None, Some((_, trial))) => trial,
        (None, None) => {
            let spaced = best_trial(sample, with(Delimiter::Whitespace), given, Reach::Head);
            if is_spaced_table(&spaced)
                && is_strict_table(&Trial::new(sample, spaced.dialect.clone(), Reach::All))
            {
                return spaced;
            }
            best_trial(
                sample,
                with(Delimiter::Text(NO_DELIMITER.into())),
                given,
                Reach::Head,
            )
        }
    }
}

fn splits_at(trial: &Trial, delimiter: &[u8]) -> bool {
    matches!(&trial.dialect.delimiter, Delimiter::Text(text) if text == delimiter)
}

/// Runs of symbols such as `||` or `~|~`: the first of each of the first lines.
fn long_delimiters(head: &[u8]) -> Vec<&[u8]> {
    let mut runs: Vec<_> = lines::nonempty(head)
        .take(5)
        .filter_map(|line| {
            line.split(|byte| !SYMBOLS.contains(byte))
                .find(|run| (2..=5).contains(&run.len()))
        })
        .collect();
    runs.sort_unstable();
    runs.dedup();
    runs.push(b" | ");
    runs
}

/// From 0 to 1: how even the rows are, how well the first fits them, and how whole the cells look.
fn score(trial: &Trial, ragged: bool) -> f64 {
    let is_split = |row: &Row| row.width() > 1;
    let (rows, regular) = (trial.rows.len(), trial.regular().count());
    let split = trial.rows.iter().filter(|row| is_split(row)).count();
    // Titles and notes count little against a delimiter.
    let margins = trial.rows.iter().take_while(|row| !is_split(row)).count()
        + trial
            .rows
            .iter()
            .rev()
            .take_while(|row| !is_split(row))
            .count();
    let uneven_worth = if ragged { 1.0 } else { 0.5 };
    let evenness = (regular as f64 + uneven_worth * (split - regular) as f64)
        / (rows as f64 - 0.8 * margins as f64);
    let top = match trial.regular().next() {
        _ if ragged || trial.rows[0].width() == trial.width => 1.0,
        Some(first) if !trial.has_value(first) => BELOW_TITLE,
        _ if is_split(&trial.rows[0]) => 0.75,
        _ => 0.6,
    };
    let (mut sum, mut count) = (0.0, 0.0);
    for row in trial.regular().take(CLOSE_LOOK.0) {
        for (field, cell) in trial
            .fields(row)
            .iter()
            .zip(trial.cells(row))
            .take(CLOSE_LOOK.1)
        {
            sum += if field.quoted { 1.0 } else { wholeness(cell) };
            count += 1.0;
        }
    }
    evenness * top * sum / count
}

/// How much an unquoted cell looks like one whole value, from 0 to 1.
fn wholeness(cell: &[u8]) -> f64 {
    let cell = &cell[..cell.len().min(256)];
    let (Some(first), Some(last)) = (cell.first(), cell.last()) else {
        return 0.8;
    };
    let padding = if *first == b' ' || *last == b' ' {
        0.85
    } else {
        1.0
    };
    let holds_delimiter = |(at, byte): (usize, &u8)| match byte {
        b'\t' | b'|' | b'^' | b'~' | 1 | 0x1f => true,
        b',' | b';' => cell.get(at + 1) != Some(&b' '),
        _ => false,
    };
    padding
        * match cell.iter().enumerate().any(holds_delimiter) {
            _ if (*first == b'"') != (*last == b'"') => 0.3,
            _ if cell.iter().all(|byte| SYMBOLS.contains(byte)) => 0.5,
            true if Kind::of(cell) != Kind::Number => 0.4,
            _ => 1.0,
        }
}

/// Whether the split is more likely than a single column that happens to hold the delimiter.
fn is_table(trial: &Trial, given: &Layout) -> bool {
    let Some(top) = trial.rows.iter().position(|row| row.width() > 1) else {
        return false;
    };
    let (above, body) = trial.rows.split_at(top);
    let body = &body[..body
        .iter()
        .rposition(|row| row.width() > 1)
        .map_or(0, |last| last + 1)];
    let regular = trial.regular().count();
    let split = body.iter().filter(|row| row.width() > 1).count();
    let even = regular * 5 >= body.len() * 4;
    if splits_at(trial, b",") && is_column_of_numbers(trial, top, given) {
        return false;
    }
    let has_values = trial
        .regular()
        .take(CLOSE_LOOK.0)
        .filter(|row| trial.has_value(row))
        .count()
        * 2
        >= regular.min(CLOSE_LOOK.0);
    let named = trial
        .regular()
        .next()
        .is_some_and(|first| !trial.has_value(first));
    let punctuation = splits_at(trial, b",") || splits_at(trial, b";") || splits_at(trial, b":");
    let prose = punctuation && body.iter().all(|row| trial.is_spaced(row));
    if above.is_empty() {
        let sentence = trial.cells(&body[0]).any(|cell| count_words(cell) > 4);
        return match prose {
            true => {
                (has_values && split * 2 > trial.rows.len())
                    || (regular * 5 >= trial.rows.len() * 4 && !sentence)
            }
            false => split * 4 >= trial.rows.len() || (named && !sentence && trial.width > 2),
        };
    }
    let heading = trial.line(&above[0]);
    let set_apart = body[0].after_gap;
    let headed = named && has_values && regular > 1;
    if prose {
        return even && regular > 1 && (headed || set_apart);
    }
    // A title has a capital or a space. `tags` or `file_name` is the name of the only column.
    let is_name = !set_apart
        && heading
            .iter()
            .all(|byte| byte.is_ascii_lowercase() || *byte == b'_');
    let outweighs = regular > 1 && split > trial.rows.len() - split;
    (even || split == body.len()) && (headed || set_apart || (outweighs && !is_name))
}

/// `1,5` on each line is two columns, unless something shows that the comma is part of a number.
fn is_column_of_numbers(trial: &Trial, top: usize, given: &Layout) -> bool {
    let kind = |row| Kind::of(trial.line(row));
    let rows = &trial.rows[top..];
    let both_marks = |row| trial.line(row).contains(&b'.');
    rows.iter()
        .all(|row| matches!(kind(row), Kind::Number | Kind::Missing))
        && (top > 0
            || given.decimal_comma == Some(true)
            || (rows.iter().any(both_marks) && !rows.iter().all(both_marks))
            || rows.iter().filter(|row| row.width() == 1).count() * 3 > rows.len())
}

/// Whether every row below the titles is split alike; for a delimiter of several characters, most rows.
fn is_strict_table(trial: &Trial) -> bool {
    let regular = trial.regular().count();
    let titles = trial
        .rows
        .iter()
        .take_while(|row| row.width() != trial.width)
        .count();
    let one_value = |row| Kind::of(trial.line(row)).is_value();
    let long = matches!(&trial.dialect.delimiter, Delimiter::Text(text) if text.len() > 1);
    let short_of_cells = |row| trial.filled(row) < 2;
    trial.width > 1
        && regular > 1
        && (titles == 0
            || trial.rows[titles].after_gap
            || (long && titles < regular && !trial.has_value(&trial.rows[titles])))
        && regular * 10 >= (trial.rows.len() - titles) * if long { 7 } else { 10 }
        && !trial.regular().take(CLOSE_LOOK.0).all(short_of_cells)
        && (long
            || trial.dialect.delimiter == Delimiter::Whitespace
            || !trial
                .regular()
                .take(CLOSE_LOOK.0)
                .any(|row| one_value(row) || is_place(trial.line(row))))
}

/// A path with a drive, a URL, or a log line that opens with a time: their colons separate nothing.
fn is_place(line: &[u8]) -> bool {
    let Some(colon) = line.iter().position(|&byte| byte == b':') else {
        return false;
    };
    let clock = colon >= 2
        && line[colon - 2..colon].iter().all(u8::is_ascii_digit)
        && line[..colon].contains(&b' ');
    (clock || matches!(line.get(colon + 1), Some(b'/' | b'\\')))
        && !line[..colon]
            .iter()
            .any(|byte| SYMBOLS.contains(byte) || !byte.is_ascii())
}

/// Names and sentences hold spaces too, so a table needs columns of numbers to show for itself.
fn is_spaced_table(trial: &Trial) -> bool {
    let body = || trial.regular().skip(1).take(CLOSE_LOOK.0);
    let holds = |column, kind| {
        body().all(|row| [kind, Kind::Missing].contains(&Kind::of(trial.cell(row, column))))
    };
    let numbers = (0..trial.width.min(CLOSE_LOOK.1))
        .filter(|&column| holds(column, Kind::Number))
        .count();
    let headed = trial
        .regular()
        .next()
        .is_some_and(|first| !trial.has_value(first));
    let quoted = trial.count_fields(|field| field.quoted) > 0;
    is_strict_table(trial)
        && (numbers * 2 > trial.width.min(CLOSE_LOOK.1)
            || numbers > 2
            || (headed && (numbers > 0 || quoted)))
}
