//! What a cell looks like at a glance.
//!
//! This is evidence about a file's structure, and far looser than type inference: no value is
//! ever read by these rules.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Nothing, or a usual marker for nothing.
    Missing,
    Number,
    /// A date, a time, or another row of digit groups such as a phone number.
    Moment,
    Bool,
    /// An email address or a URL.
    Address,
    Text,
}

const MISSING: &[&str] = &[
    "na", "n/a", "null", "\\n", "nan", "none", "#n/a", "-", "--", "?", ".", "..",
];
const DATE_WORDS: &[&str] = &[
    "t", "z", "am", "pm", "utc", "gmt", "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug",
    "sep", "oct", "nov", "dec",
];

pub fn is_one_of(word: &[u8], list: &[&str]) -> bool {
    list.iter()
        .any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}

impl Kind {
    pub fn of(cell: &[u8]) -> Self {
        const LONGEST_VALUE: usize = 200;
        let cell = cell.trim_ascii();
        match cell {
            [] => Self::Missing,
            _ if cell.len() > LONGEST_VALUE => Self::Text,
            _ if is_number(cell) => Self::Number,
            _ if cell.len() <= 4 && is_one_of(cell, MISSING) => Self::Missing,
            _ if is_one_of(cell, &["true", "false"]) => Self::Bool,
            _ if is_moment(cell) => Self::Moment,
            _ if is_address(cell) => Self::Address,
            _ => Self::Text,
        }
    }

    /// Whether it is a value, of a kind that names and titles seldom are.
    pub fn is_value(self) -> bool {
        !matches!(self, Self::Missing | Self::Text)
    }
}

/// With either decimal mark, groups of thousands, an exponent, a currency or a percent sign.
fn is_number(mut cell: &[u8]) -> bool {
    if cell[0].is_ascii_alphabetic() {
        return false;
    }
    if !cell.iter().all(u8::is_ascii_digit) {
        for mark in ["-", "+", "$", "€", "£", "%"].map(str::as_bytes) {
            cell = cell
                .strip_prefix(mark)
                .or(cell.strip_suffix(mark))
                .unwrap_or(cell)
                .trim_ascii();
        }
    }
    let digits = |text: &[u8]| text.iter().all(u8::is_ascii_digit);
    if let Some(at) = cell.iter().position(|byte| matches!(byte, b'e' | b'E')) {
        let ([b'-' | b'+', exponent @ ..] | exponent) = &cell[at + 1..];
        if exponent.is_empty() || !digits(exponent) {
            return false;
        }
        cell = &cell[..at];
    }
    let grouped = |whole: &[u8], mark: u8| {
        let mut groups = whole.split(|&byte| byte == mark);
        groups
            .next()
            .is_some_and(|first| (1..=3).contains(&first.len()) && digits(first))
            && groups.all(|group| group.len() == 3 && digits(group))
    };
    let plain = |(point, mark): (u8, u8)| {
        let at = cell
            .iter()
            .position(|&byte| byte == point)
            .unwrap_or(cell.len());
        (digits(&cell[..at]) || grouped(&cell[..at], mark))
            && digits(cell.get(at + 1..).unwrap_or(&[]))
    };
    cell.last().is_some_and(u8::is_ascii_digit)
        && [(b'.', b','), (b',', b'.')].into_iter().any(plain)
}

fn is_moment(cell: &[u8]) -> bool {
    let groups = |of: fn(&u8) -> bool| {
        cell.split(move |byte| !of(byte))
            .filter(|group| !group.is_empty())
    };
    cell.len() >= 4
        && cell
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-/:.+ ".contains(byte))
        && groups(u8::is_ascii_alphabetic).all(|word| is_one_of(word, DATE_WORDS))
        && groups(u8::is_ascii_digit).count() >= 2
}

fn is_address(cell: &[u8]) -> bool {
    let email = || {
        cell.iter()
            .position(|&byte| byte == b'@')
            .is_some_and(|at| at > 0 && cell[at..].contains(&b'.'))
    };
    (cell.starts_with(b"http://") || cell.starts_with(b"https://") || email())
        && !cell.iter().any(|byte| b" ,;|\t".contains(byte))
}

pub fn integer(cell: &[u8]) -> Option<i32> {
    str::from_utf8(cell).ok()?.trim().parse().ok()
}

pub fn is_year(cell: &[u8]) -> bool {
    integer(cell).is_some_and(|year| (1800..=2200).contains(&year))
}

/// A line drawn under a header or a table.
pub fn is_rule(line: &[u8]) -> bool {
    line.iter().all(|byte| b"-=_`+|:,; \t".contains(byte))
        && line
            .windows(3)
            .any(|three| matches!(three, b"---" | b"===" | b"___" | b"```"))
}

pub fn count_words(text: &[u8]) -> usize {
    text.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
        .count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_told_from_names() {
        for (kind, cells) in [
            (
                Kind::Number,
                &[
                    "7",
                    "-0.5",
                    ".5",
                    "1.234,50",
                    "1,234,567",
                    "$12",
                    "3 %",
                    "1e-9",
                ][..],
            ),
            (
                Kind::Moment,
                &["2024-05-06", "07-Aug-2020", "9/28/2021 4:05 PM", "10:25"],
            ),
            (Kind::Missing, &["", " ", "NA", "\\N"]),
            (
                Kind::Text,
                &["e", "1e", "q1", "1,2,3", "5;2", "$", "2nd", "May"],
            ),
        ] {
            cells
                .iter()
                .for_each(|cell| assert_eq!(Kind::of(cell.as_bytes()), kind, "{cell}"));
        }
    }
}
