//! Classifies a cell at a glance, so that detection can tell names and titles from data.
//!
//! These rules are far looser than type inference, and no value is ever read by them.

/// What a cell looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    /// Nothing, or a usual marker for nothing such as `NA`.
    Missing,
    Number,
    /// A date, a time, or other groups of digits such as a phone number.
    DateTime,
    Bool,
    /// An email address or a URL.
    Address,
    Text,
}

/// A longer cell is text, without a closer look.
const MAX_VALUE_LENGTH: usize = 200;
const NULL_MARKERS: &[&str] = &[
    "na", "n/a", "null", "\\n", "nan", "none", "#n/a", "-", "--", "?", ".", "..",
];
const MAX_NULL_MARKER_LENGTH: usize = 4;
const DATE_WORDS: &[&str] = &[
    "t", "z", "am", "pm", "utc", "gmt", "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug",
    "sep", "oct", "nov", "dec",
];
/// What may stand before or after a number, from the outside in.
const NUMBER_AFFIXES: [&str; 6] = ["-", "+", "$", "€", "£", "%"];

impl CellKind {
    /// Whitespace around the cell is ignored.
    pub fn of(cell: &[u8]) -> Self {
        let cell = cell.trim_ascii();
        match cell {
            [] => Self::Missing,
            _ if cell.len() > MAX_VALUE_LENGTH => Self::Text,
            _ if is_number(cell) => Self::Number,
            _ if is_null_marker(cell) => Self::Missing,
            _ if is_one_of(cell, &["true", "false"]) => Self::Bool,
            _ if is_date_time(cell) => Self::DateTime,
            _ if is_address(cell) => Self::Address,
            _ => Self::Text,
        }
    }

    /// Whether this is a *value*: a kind of cell that names and titles seldom are.
    pub fn is_value(self) -> bool {
        !matches!(self, Self::Missing | Self::Text)
    }
}

/// Whether `word` is in `list`, in any case.
pub fn is_one_of(word: &[u8], list: &[&str]) -> bool {
    list.iter()
        .any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}

fn is_null_marker(cell: &[u8]) -> bool {
    cell.len() <= MAX_NULL_MARKER_LENGTH && is_one_of(cell, NULL_MARKERS)
}

/// `-0.5`, `1.234,50`, `1e-9`, `$12` or `3 %`. `cell` is not empty.
fn is_number(cell: &[u8]) -> bool {
    if cell[0].is_ascii_alphabetic() {
        return false;
    }
    if is_digits(cell) {
        return true;
    }
    let mut number = cell;
    for affix in NUMBER_AFFIXES.map(str::as_bytes) {
        let stripped = number.strip_prefix(affix).or(number.strip_suffix(affix));
        number = stripped.unwrap_or(number).trim_ascii();
    }
    if let Some(at) = number.iter().position(|byte| matches!(byte, b'e' | b'E')) {
        let ([b'-' | b'+', exponent @ ..] | exponent) = &number[at + 1..];
        if exponent.is_empty() || !is_digits(exponent) {
            return false;
        }
        number = &number[..at];
    }
    number.last().is_some_and(u8::is_ascii_digit)
        && (is_decimal(number, b'.', b',') || is_decimal(number, b',', b'.'))
}

/// Digits with an optional `point`, and before that an optional `separator` between thousands.
fn is_decimal(number: &[u8], point: u8, separator: u8) -> bool {
    let mut parts = number.splitn(2, |&byte| byte == point);
    let whole = parts.next().unwrap_or_default();
    let fraction = parts.next().unwrap_or_default();
    (is_digits(whole) || is_in_thousands(whole, separator)) && is_digits(fraction)
}

fn is_in_thousands(whole: &[u8], separator: u8) -> bool {
    let mut groups = whole.split(|&byte| byte == separator);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && is_digits(first)
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

fn is_digits(text: &[u8]) -> bool {
    text.iter().all(u8::is_ascii_digit)
}

/// `10:25` or `07-Aug-2020`: two or more groups of digits, and no word that dates do not have.
fn is_date_time(cell: &[u8]) -> bool {
    let runs_of = |is_member: fn(&u8) -> bool| {
        cell.split(move |byte| !is_member(byte))
            .filter(|run| !run.is_empty())
    };
    let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"-/:.+ ".contains(byte);
    cell.len() >= 4
        && cell.iter().all(is_allowed)
        && runs_of(u8::is_ascii_alphabetic).all(|word| is_one_of(word, DATE_WORDS))
        && runs_of(u8::is_ascii_digit).count() >= 2
}

/// `ida@example.org` or `https://example.org`, with nothing in it that could be a delimiter.
fn is_address(cell: &[u8]) -> bool {
    (cell.starts_with(b"http://") || cell.starts_with(b"https://") || is_email(cell))
        && !cell.iter().any(|byte| b" ,;|\t".contains(byte))
}

fn is_email(cell: &[u8]) -> bool {
    let at_sign = cell.iter().position(|&byte| byte == b'@');
    at_sign.is_some_and(|at| at > 0 && cell[at..].contains(&b'.'))
}

/// The cell's value, if it is a small integer.
pub fn parse_integer(cell: &[u8]) -> Option<i32> {
    str::from_utf8(cell).ok()?.trim().parse().ok()
}

/// Whether the cell is a number that could be a year.
pub fn is_year(cell: &[u8]) -> bool {
    parse_integer(cell).is_some_and(|year| (1800..=2200).contains(&year))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_kind(kind: CellKind, cells: &[&str]) {
        for cell in cells {
            assert_eq!(CellKind::of(cell.as_bytes()), kind, "{cell}");
        }
    }

    #[test]
    fn values_are_told_from_names() {
        assert_kind(CellKind::Number, &["7", "-0.5", ".5", "1e-9", "$12", "3 %"]);
        assert_kind(CellKind::Number, &["1.234,50", "1,234,567"]);
        assert_kind(CellKind::DateTime, &["2024-05-06", "07-Aug-2020"]);
        assert_kind(CellKind::DateTime, &["9/28/2021 4:05 PM", "10:25"]);
        assert_kind(CellKind::Missing, &["", " ", "NA", "\\N"]);
        assert_kind(CellKind::Text, &["e", "1e", "q1", "2nd", "May"]);
        assert_kind(CellKind::Text, &["1,2,3", "5;2", "$"]);
    }
}
