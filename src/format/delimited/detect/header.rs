//! Decides whether a table has a header, how many rows it spans, and what it calls the columns.
//!
//! The first row is a header unless it looks like the rows below it. A second row joins it only
//! on strong evidence, since a data row taken for names is lost.

use std::collections::HashSet;

use super::trial::{Row, Trial};
use crate::format::cell_kind::{Kind, integer, is_one_of, is_rule, is_year};
use crate::format::delimited::scalar::{Field, Reader};

/// How many rows and columns are compared with a header.
const CLOSE_LOOK: (usize, usize) = (16, 64);
#[rustfmt::skip]
const UNITS: &[&str] = &[
    "mm", "cm", "m", "km", "in", "ft", "mg", "g", "kg", "t", "lb", "lbs", "ml", "l", "ms", "s", "sec",
    "min", "h", "days", "years", "c", "f", "k", "degc", "deg", "pa", "hpa", "kpa", "bar", "psi", "v", "mv",
    "a", "ma", "w", "kw", "kwh", "mw", "mwh", "hz", "rpm", "mph", "ppm", "usd", "eur", "gbp", "pcs",
    "count", "percent", "utc", "int", "integer", "float", "double", "number", "date", "datetime",
    "yyyy-mm-dd", "hh:mm", "hh:mm:ss",
];

/// The kind of value that each column holds from row `from` on, if nearly all its cells agree.
fn column_kinds(trial: &Trial, from: usize) -> Vec<Option<Kind>> {
    let body = || trial.rows.iter().skip(from).take(CLOSE_LOOK.0);
    let kind = |column| {
        let kinds: Vec<_> = body()
            .map(|row| Kind::of(trial.cell(row, column)))
            .filter(|&kind| kind != Kind::Missing)
            .collect();
        let last = *kinds.iter().rfind(|kind| kind.is_value())?;
        (kinds.iter().filter(|&&kind| kind == last).count() * 3 >= kinds.len() * 2).then_some(last)
    };
    (0..trial.width.min(CLOSE_LOOK.1)).map(kind).collect()
}

/// In how many columns of values the row has something else, and in how many it has such a value.
fn contrast(trial: &Trial, index: usize) -> (usize, usize) {
    let (mut unlike, mut like) = (0, 0);
    for (column, below) in column_kinds(trial, index + 1).into_iter().enumerate() {
        match (Kind::of(trial.cell(&trial.rows[index], column)), below) {
            (Kind::Missing, _) | (_, None) => {}
            (kind, Some(below)) if kind == below => like += 1,
            _ => unlike += 1,
        }
    }
    (unlike, like)
}

/// Whether the row's numbers count up evenly, as years or positions do when they name columns.
fn counts_up(trial: &Trial, row: &Row) -> bool {
    let cells: Vec<_> = trial
        .cells(row)
        .filter(|cell| Kind::of(cell).is_value())
        .take(CLOSE_LOOK.1)
        .collect();
    let Some(numbers) = cells
        .iter()
        .map(|cell| integer(cell).map(i64::from))
        .collect::<Option<Vec<_>>>()
    else {
        return false;
    };
    let steps_by =
        |step| numbers.len() > 1 && numbers.windows(2).all(|pair| pair[1] - pair[0] == step);
    let others = || {
        trial
            .rows
            .iter()
            .filter(|other| other.start > row.start)
            .take(CLOSE_LOOK.0)
    };
    let last = trial
        .cells(row)
        .enumerate()
        .filter(|(_, cell)| integer(cell).is_some())
        .last()
        .map_or(0, |at| at.0);
    if cells.iter().all(|cell| is_year(cell)) {
        return [1, -1, 5, 10].into_iter().any(steps_by)
            && !others().any(|row| is_year(trial.cell(row, last)));
    }
    let fractions =
        others().count() > 0 && others().all(|row| integer(trial.cell(row, last)).is_none());
    steps_by(1) && numbers[0] == 0 && fractions
}

/// Whether the row could be a header, going by its own cells.
pub fn is_names(trial: &Trial, row: &Row) -> bool {
    !trial.has_value(row) || counts_up(trial, row)
}

/// Whether the rows below show that this one is a header.
pub fn stands_over_values(trial: &Trial, index: usize) -> bool {
    let (unlike, like) = contrast(trial, index);
    (unlike > 0 && unlike * 4 >= like) || counts_up(trial, &trial.rows[index])
}

/// Whether the row at `top` is a header. `declared` are names that the user expects.
pub fn is_header(trial: &Trial, top: usize, declared: &HashSet<&[u8]>) -> bool {
    let row = &trial.rows[top];
    !trial.has_value(row)
        || trial
            .cells(row)
            .any(|cell| declared.contains(cell.trim_ascii()))
        || stands_over_values(trial, top)
        || (trial.rows.len() > top + 1 && contrast(trial, top).1 == 0)
}

/// How many rows the header at `top` spans.
pub fn count_rows(trial: &Trial, top: usize) -> usize {
    const MOST: usize = 4;
    let mut rows = 1;
    while let Some(next) = trial.rows.get(top + rows).filter(|_| rows < MOST) {
        if is_rule(trial.line(next)) {
            return rows + 1;
        }
        if !continues_header(trial, top + rows) {
            break;
        }
        rows += 1;
    }
    rows
}

/// Whether the row holds names under merged cells, units, or labels over every column of values.
fn continues_header(trial: &Trial, index: usize) -> bool {
    let (upper, row) = (&trial.rows[index - 1], &trial.rows[index]);
    let cells = || {
        trial
            .cells(row)
            .map(<[u8]>::trim_ascii)
            .filter(|cell| !cell.is_empty())
    };
    if row.width() != upper.width()
        || cells().any(|cell| Kind::of(cell).is_value() && !is_year(cell))
    {
        return false;
    }
    let repeats = |row| {
        let cells = trial.cells(row).filter(|cell| !cell.is_empty());
        cells.collect::<HashSet<_>>().len() < trial.filled(row)
    };
    // A merged cell is saved as a name followed by blanks, or as the same name again.
    let merged = (1..row.width()).any(|at| {
        let (left, above) = (trial.cell(upper, at - 1), trial.cell(upper, at));
        !left.is_empty() && (above.is_empty() || above == left) && !trial.cell(row, at).is_empty()
    });
    if trial.has_value(row) {
        let years_below = trial
            .rows
            .get(index + 1)
            .is_none_or(|next| trial.cells(next).any(is_year));
        return merged && repeats(row) && !years_below;
    }
    let kinds = column_kinds(trial, index + 1);
    let over_values = kinds.iter().enumerate().filter(|(_, kind)| kind.is_some());
    let labels: Vec<_> = over_values
        .map(|(at, _)| trial.cell(row, at))
        .filter(|cell| Kind::of(cell) == Kind::Text)
        .collect();
    let plain = labels
        .iter()
        .filter(|label| matches!(label, [letter] if letter.is_ascii_alphabetic()))
        .count();
    let units = labels.iter().filter(|label| is_unit(label)).count();
    let distinct = labels.iter().collect::<HashSet<_>>().len();
    let body = trial.rows.len() - index - 1;
    !labels.is_empty()
        && (merged
            || (units * 2 > labels.len() && (units > plain || units > 1))
            || (distinct >= 3 && labels.len() == kinds.iter().flatten().count() && body >= 3))
}

fn is_unit(label: &[u8]) -> bool {
    let symbol = |text: &str| text.contains(['%', '°', '/', '²', '³', 'µ', '$', '€', '£']);
    matches!(label, [b'(', .., b')'] | [b'[', .., b']'])
        || is_one_of(label, UNITS)
        || (label.len() <= 8 && str::from_utf8(label).is_ok_and(symbol))
}

/// One name a column: the header's rows joined by spaces, a group's name repeated over its columns.
pub fn names(trial: &Trial, header: &[Row]) -> Vec<String> {
    let reader = Reader::new(&trial.dialect);
    let value = |field: Field| {
        let name = reader.value(trial.text, field);
        // Spaces around a name cannot be seen, and every query would have to repeat them.
        String::from_utf8_lossy(if field.quoted {
            &name
        } else {
            name.trim_ascii()
        })
        .into_owned()
    };
    let values = |row| {
        trial
            .fields(row)
            .iter()
            .map(|&field| value(field))
            .collect::<Vec<_>>()
    };
    let is_drawn = |row: &&Row| row.start > header[0].start && is_rule(trial.line(row));
    let mut rows: Vec<_> = header
        .iter()
        .filter(|row| !is_drawn(row))
        .map(values)
        .collect();
    let mut names = rows.pop().unwrap_or_default();
    for upper in rows.iter().rev() {
        names.resize(names.len().max(upper.len()), String::new());
        let mut group = "";
        for (at, name) in names.iter_mut().enumerate() {
            let above = upper.get(at).map_or("", |text| text.trim());
            if !above.is_empty() || name.trim().is_empty() {
                group = above;
            }
            *name = format!("{group} {}", name.trim()).trim().into();
        }
    }
    names
}
