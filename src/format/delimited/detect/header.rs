//! Decides whether a table has a header, and how many rows that spans.
//!
//! The first row is a header unless it looks like the rows below it. A second row joins it only on
//! strong signs, because a row of data that is taken for names is lost.

use std::collections::HashSet;

use super::parsed_sample::{ParsedSample, SampleRow};
use super::{lookalike, name_signs};
use crate::format::cell_kind::{CellKind, is_one_of, is_year, parse_integer};
use crate::format::decision::Decision;
use crate::format::line_kind::is_horizontal_rule;
use crate::format::lines::line_end;
use crate::layout::Layout;

/// How many rows and columns are compared with a header.
const ROWS_EXAMINED: usize = 16;
const COLUMNS_EXAMINED: usize = 64;
const MAX_HEADER_ROWS: usize = 4;
/// What people write in place of a number, besides the usual markers for a null.
const PLACEHOLDERS: &[&str] = &["unknown", "missing", "n/d", "n.d.", "n.a.", "nil", "tbd"];
#[rustfmt::skip]
const UNITS: &[&str] = &[
    "mm", "cm", "m", "km", "in", "ft", "mg", "g", "kg", "t", "lb", "lbs", "ml", "l", "ms", "s", "sec",
    "min", "h", "days", "years", "c", "f", "k", "degc", "deg", "pa", "hpa", "kpa", "bar", "psi", "v", "mv",
    "a", "ma", "w", "kw", "kwh", "mw", "mwh", "hz", "rpm", "mph", "ppm", "usd", "eur", "gbp", "pcs",
    "count", "percent", "utc", "int", "integer", "float", "double", "number", "date", "datetime",
    "yyyy-mm-dd", "hh:mm", "hh:mm:ss",
];

/// How many rows the header has, in a table that starts with the row at `top`. `looks_fixed` says
/// that the file may be fixed-width.
pub fn count_header_rows(
    parsed: &ParsedSample,
    top: usize,
    looks_fixed: bool,
    given: &Layout,
) -> Decision<usize> {
    if let Some(rows) = given.header_rows.or(given.header.map(usize::from)) {
        return Decision::given(rows);
    }
    if !given.records.is_empty() {
        return Decision::new(0, "the layout has record types");
    }
    // A whole record such as `5ACME      0001` is text, but no column's name.
    let first_line = parsed.line(&parsed.rows[top]);
    if looks_fixed && parsed.width == 1 && first_line.iter().any(u8::is_ascii_digit) {
        return Decision::new(0, "the first row looks like a fixed-width record");
    }
    let first_row = &parsed.rows[top];
    if !parsed.has_value(first_row)
        && !stands_over_values(parsed, top)
        && !has_declared_name(parsed, first_row, given)
        && let Some(reason) = lookalike::why_data(parsed, top)
    {
        return Decision::new(0, reason);
    }
    match why_header(parsed, top, given) {
        Some(reason) => extend_header(parsed, top, Decision::new(1, reason)),
        None => Decision::new(0, "the first row has values, like a row of data"),
    }
}

/// The reason why the row at `top` is a header, if it is one.
fn why_header(parsed: &ParsedSample, top: usize, given: &Layout) -> Option<&'static str> {
    let row = &parsed.rows[top];
    // `name,age`
    if !parsed.has_value(row) {
        return Some("the first row has no numbers, dates or other values");
    }
    if has_declared_name(parsed, row, given) {
        return Some("the first row has a name that the options declare");
    }
    // `land,2019,2020` above `NO,5,6`
    if counts_up(parsed, row) {
        return Some("the numbers in the first row count up, as years or positions do");
    }
    let comparison = RowComparison::with_rows_below(parsed, top);
    // `land,2020-01-01` above `NO,5`
    if comparison.differs() {
        return Some("the first row has other kinds of cell than the rows below");
    }
    // `name,2020` above `Ida,yes`
    if comparison.alike == 0 && top + 1 < parsed.rows.len() {
        return Some("no value in the first row has values of its kind below it");
    }
    None
}

/// Whether the row at `top`, which is taken for the header, could as well be a row of data.
pub fn could_be_data(parsed: &ParsedSample, top: usize, given: &Layout) -> bool {
    let row = &parsed.rows[top];
    if top + 1 == parsed.rows.len()
        || row.width() != parsed.width
        || has_declared_name(parsed, row, given)
        || name_signs::has_common_name(parsed, top)
        || counts_up(parsed, row)
    {
        return false;
    }
    let comparison = RowComparison::with_rows_below(parsed, top);
    if comparison.different == 0 {
        return parsed.has_value(row) || !name_signs::stands_out(parsed, top);
    }
    // `Harbour,n/d` above `Airport,31`
    let is_placeholder = |&(column, _): &(usize, CellKind)| {
        let cell = parsed.cell(row, column);
        CellKind::of(cell) == CellKind::Missing
            || is_one_of(cell, PLACEHOLDERS)
            || lookalike::recurs(parsed, top, column)
    };
    comparison.alike > 0 || value_columns(parsed, top + 1).iter().all(is_placeholder)
}

fn has_declared_name(parsed: &ParsedSample, row: &SampleRow, given: &Layout) -> bool {
    let column_names = given.columns.iter().map(|column| &column.name);
    let names = column_names.chain(given.types.keys());
    let declared: HashSet<_> = names.map(String::as_bytes).collect();
    parsed
        .cells(row)
        .any(|cell| declared.contains(cell.trim_ascii()))
}

/// Whether the row could be a header, going by its own cells.
pub fn could_be_names(parsed: &ParsedSample, row: &SampleRow) -> bool {
    !parsed.has_value(row) || counts_up(parsed, row)
}

/// Whether the rows below show that the row at `index` is a header, as `Oslo,1` does for
/// `town,sold`.
pub fn stands_over_values(parsed: &ParsedSample, index: usize) -> bool {
    RowComparison::with_rows_below(parsed, index).differs()
        || counts_up(parsed, &parsed.rows[index])
}

/// How a row compares with the columns of values below it. Its missing cells do not count.
#[derive(Default)]
struct RowComparison {
    /// The columns in which it has the same kind of value.
    alike: usize,
    /// The columns in which it has something else.
    different: usize,
}

impl RowComparison {
    fn with_rows_below(parsed: &ParsedSample, index: usize) -> Self {
        let row = &parsed.rows[index];
        let mut comparison = Self::default();
        for (column, below) in value_columns(parsed, index + 1) {
            match CellKind::of(parsed.cell(row, column)) {
                CellKind::Missing => {}
                kind if kind == below => comparison.alike += 1,
                _ => comparison.different += 1,
            }
        }
        comparison
    }

    /// Whether the row differs in at least a fifth of those columns.
    fn differs(&self) -> bool {
        self.different > 0 && self.different * 4 >= self.alike
    }
}

/// The columns that hold values from the row at `from` on, each with their kind. That is the kind
/// of the column's last value, and two thirds of its cells that are not missing must have it.
pub fn value_columns(parsed: &ParsedSample, from: usize) -> Vec<(usize, CellKind)> {
    let mut columns = Vec::new();
    for column in 0..parsed.width.min(COLUMNS_EXAMINED) {
        let rows = parsed.rows.iter().skip(from).take(ROWS_EXAMINED);
        let kinds: Vec<_> = rows
            .map(|row| CellKind::of(parsed.cell(row, column)))
            .filter(|&kind| kind != CellKind::Missing)
            .collect();
        let Some(&last) = kinds.iter().rfind(|kind| kind.is_value()) else {
            continue;
        };
        let agreeing = kinds.iter().filter(|&&kind| kind == last).count();
        if agreeing * 3 >= kinds.len() * 2 {
            columns.push((column, last));
        }
    }
    columns
}

/// Whether the row's values are integers that name columns: the years in `land,2019,2020` above
/// `NO,5,6`, or the positions `0,1,2` above `0.5,0.1,0.7`. Data can count up too, so the rows below
/// must have something else under the last of them.
fn counts_up(parsed: &ParsedSample, row: &SampleRow) -> bool {
    const YEAR_STEPS: [i64; 4] = [1, -1, 5, 10];
    let values = parsed
        .cells(row)
        .filter(|cell| CellKind::of(cell).is_value());
    let values: Vec<_> = values.take(COLUMNS_EXAMINED).collect();
    let integers = values.iter().map(|cell| parse_integer(cell).map(i64::from));
    let Some(numbers) = integers.collect::<Option<Vec<_>>>() else {
        return false;
    };
    // Two stray quotes can enclose the next row's number, with the line end before it.
    let spans_lines = values.iter().any(|cell| line_end(cell, 0).is_some());
    if numbers.len() < 2 || spans_lines {
        return false;
    }
    let steps_by = |step| numbers.windows(2).all(|pair| pair[1] - pair[0] == step);

    let columns = parsed.cells(row).enumerate();
    let integer_columns = columns.filter(|(_, cell)| parse_integer(cell).is_some());
    let last_column = integer_columns.last().map_or(0, |(column, _)| column);
    let rows_below = parsed.rows.iter().filter(|other| other.start > row.start);
    let cells_below: Vec<_> = rows_below
        .take(ROWS_EXAMINED)
        .map(|other| parsed.cell(other, last_column))
        .collect();

    if values.iter().all(|cell| is_year(cell)) {
        let has_years_below = cells_below.iter().any(|cell| is_year(cell));
        return YEAR_STEPS.into_iter().any(steps_by) && !has_years_below;
    }
    let has_integers_below = cells_below.iter().any(|cell| parse_integer(cell).is_some());
    numbers[0] == 0 && steps_by(1) && !cells_below.is_empty() && !has_integers_below
}

/// Adds to `header`, which starts at `top`, the following rows that belong to it.
fn extend_header(
    parsed: &ParsedSample,
    top: usize,
    mut header: Decision<usize>,
) -> Decision<usize> {
    while header.value < MAX_HEADER_ROWS
        && let Some(next) = parsed.rows.get(top + header.value)
    {
        // `---|---` below `a|b`
        if is_horizontal_rule(parsed.line(next)) {
            return Decision::new(header.value + 1, "a rule is drawn under the names");
        }
        let Some(reason) = why_header_continues(parsed, top + header.value) else {
            break;
        };
        header = Decision::new(header.value + 1, reason);
    }
    header
}

/// The reason why the row at `index` belongs to the header that ends right above it, if it does.
fn why_header_continues(parsed: &ParsedSample, index: usize) -> Option<&'static str> {
    let upper = &parsed.rows[index - 1];
    let row = &parsed.rows[index];
    let is_data = |cell| CellKind::of(cell).is_value() && !is_year(cell.trim_ascii());
    if row.width() != upper.width() || parsed.cells(row).any(is_data) {
        return None;
    }
    // `Harbour,n/d` above `Park,n/d`
    let columns = row.width().min(COLUMNS_EXAMINED);
    let is_text = |column| CellKind::of(parsed.cell(row, column)) == CellKind::Text;
    if (0..columns).any(|column| is_text(column) && lookalike::recurs(parsed, index, column)) {
        return None;
    }
    let is_under_merged = is_under_merged_cells(parsed, upper, row);
    if parsed.has_value(row) {
        let continues = is_under_merged && has_repeated_years(parsed, index);
        return continues.then_some("the last of them has years under merged cells");
    }
    // The row's labels are its cells of text that stand over columns of values.
    let columns = value_columns(parsed, index + 1);
    let labels: Vec<_> = columns
        .iter()
        .map(|&(column, _)| parsed.cell(row, column))
        .filter(|cell| CellKind::of(cell) == CellKind::Text)
        .collect();
    let rows_below = parsed.rows.len() - index - 1;
    if labels.is_empty() {
        None
    } else if is_under_merged {
        Some("the last of them has names under merged cells")
    } else if are_units(&labels) {
        Some("the last of them has units")
    } else if labels_every_column(&labels, columns.len(), rows_below) {
        Some("the last of them has a label over every column of values")
    } else {
        None
    }
}

/// `q1,q2` below `Sales,` or `Sales,Sales`. A spreadsheet saves a merged cell as a name followed by
/// blanks, or as the same name again.
fn is_under_merged_cells(parsed: &ParsedSample, upper: &SampleRow, row: &SampleRow) -> bool {
    (1..row.width()).any(|column| {
        let left = parsed.cell(upper, column - 1);
        let above = parsed.cell(upper, column);
        let is_merged = !left.is_empty() && (above.is_empty() || above == left);
        is_merged && !parsed.cell(row, column).is_empty()
    })
}

/// `2019,2020,2019,2020` above `5,6,7,8`: the row at `index`, whose values are all years, repeats
/// a cell, and the next row has no year.
fn has_repeated_years(parsed: &ParsedSample, index: usize) -> bool {
    let row = &parsed.rows[index];
    let distinct: HashSet<_> = parsed.cells(row).filter(|cell| !cell.is_empty()).collect();
    let next_row = parsed.rows.get(index + 1);
    distinct.len() < parsed.count_filled(row)
        && next_row.is_some_and(|next| !parsed.cells(next).any(is_year))
}

/// `s,°C` above `1,20`: most labels are units. A single letter may well be data, so one unit is not
/// enough if some label is just a letter.
fn are_units(labels: &[&[u8]]) -> bool {
    let is_letter = |label: &&[u8]| matches!(label, [byte] if byte.is_ascii_alphabetic());
    let units = labels.iter().filter(|label| is_unit(label)).count();
    units * 2 > labels.len() && (units > 1 || !labels.iter().any(is_letter))
}

/// `kg`, `(net)`, or a short label with a symbol such as `m/s`.
fn is_unit(label: &[u8]) -> bool {
    const MAX_SYMBOL_LABEL_LENGTH: usize = 8;
    // `m/s` is made of units, and `n/d` says that there is no data.
    if let &[above, b'/', below] = label {
        let is_known = |letter: u8| letter == b'1' || is_one_of(&[letter], UNITS);
        return is_known(above) && is_known(below) || !above.is_ascii_alphabetic();
    }
    let has_symbol = |text: &str| text.contains(['%', '°', '/', '²', '³', 'µ', '$', '€', '£']);
    matches!(label, [b'(', .., b')'] | [b'[', .., b']'])
        || is_one_of(label, UNITS)
        || (label.len() <= MAX_SYMBOL_LABEL_LENGTH && str::from_utf8(label).is_ok_and(has_symbol))
}

/// `low,mid,high` above three rows like `1,2,3`. A row of data may have `unknown` in place of each
/// value, but seldom three different words.
fn labels_every_column(labels: &[&[u8]], value_columns: usize, rows_below: usize) -> bool {
    let distinct: HashSet<_> = labels.iter().collect();
    labels.len() == value_columns && distinct.len() >= 3 && rows_below >= 3
}
