//! Why a cell cannot be converted, and the way out.

use super::parser::{ColumnParser, Form};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ParseError {
    Malformed,
    OutOfRange,
    SurplusPlaces,
    Nanoseconds,
    HasOffset,
    WouldChange,
    AboveMax,
    NotInMap,
    Missing,
    /// Not text in the encoding of this name.
    Undecodable(&'static str),
    /// Bytes that are no number in the column's storage, and why.
    BadStorage(&'static str),
}

impl ParseError {
    /// What is wrong with `value`, as it is to be shown.
    pub fn reason(self, value: &str, reading: &ColumnParser, max: &str) -> String {
        let kind = reading.kind;
        match self {
            Self::Malformed => format!("\"{value}\" is not {}", expected(reading)),
            Self::OutOfRange => format!("{value} does not fit {kind}"),
            Self::SurplusPlaces => format!("{value} has more decimal places than {kind} keeps"),
            Self::Nanoseconds => {
                format!("{value} is finer than the microseconds that {kind} keeps")
            }
            Self::HasOffset => format!("{value} has a time zone, which {kind} would lose"),
            Self::WouldChange => {
                format!("{value} would change as {kind}, the column's type in the old rows")
            }
            Self::AboveMax => format!("{value} is above the column's max of {max}"),
            Self::NotInMap => format!("\"{value}\" is not in the column's map"),
            Self::Missing => "the column is required, but has no value".into(),
            Self::Undecodable(encoding) => format!("\"{value}\" is not valid {encoding}"),
            Self::BadStorage(why) => format!("{value}: {why}"),
        }
    }

    pub fn way_out(self, value: &[u8], reading: &ColumnParser) -> &'static str {
        match (self, &reading.form) {
            (Self::Malformed, Form::Number(_)) if looks_overpunched(value) => {
                "if that is a sign punched over a digit, give the column storage = \"zoned\" in a layout; \
                 else declare another type"
            }
            (Self::Malformed, Form::Number(_)) => {
                "declare another type, name a null marker with --null, say how marks are used with \
                 --decimal-comma or the format 1,234.5"
            }
            (Self::Malformed, Form::Date(..) | Form::Pattern { .. }) => {
                "give the column's format, as in --type NAME=date:dd/MM/yy, name a null marker with --null"
            }
            (Self::Malformed, _) => "declare another type, name a null marker with --null",
            (Self::OutOfRange | Self::SurplusPlaces, _) => "declare a wider type",
            (Self::Nanoseconds, _) => "declare timestamp_ns, timestamptz_ns or string",
            (Self::HasOffset, _) => "declare timestamptz",
            (Self::WouldChange, _) => "accept that by declaring the type with --type",
            (Self::AboveMax, _) => "raise the max",
            (Self::NotInMap, _) => "add it to the map or to the column's null markers",
            (Self::Missing, _) => "drop required = true",
            (Self::Undecodable("UTF-8"), _) => {
                "name the file's encoding, as in --encoding cp1252, or utf-8,cp1252 if it has both"
            }
            (Self::Undecodable(_), _) => {
                "name the file's encoding, as in --encoding utf-8 or cp1252"
            }
            (Self::BadStorage(_), _) => {
                "check the column's position and storage, keep the other side of a REDEFINES null \
                 with --on-error null"
            }
        }
    }
}

/// `0012{`, `J23`: digits, with the letter that COBOL writes for a signed digit at one end.
fn looks_overpunched(value: &[u8]) -> bool {
    let is_signed = |byte: &u8| matches!(byte, b'{' | b'}' | b'A'..=b'R' | b'p'..=b'y');
    let is_number = |rest: &[u8]| {
        rest.iter().any(u8::is_ascii_digit)
            && rest.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.'))
    };
    let value = value.trim_ascii();
    [value.split_last(), value.split_first()]
        .into_iter()
        .flatten()
        .any(|(end, rest)| is_signed(end) && is_number(rest))
}

fn expected(reading: &ColumnParser) -> String {
    let article = if reading.kind.integer_range().is_some() {
        "an"
    } else {
        "a"
    };
    let form = reading
        .form
        .pattern()
        .map(|pattern| format!(" of the form {pattern}"))
        .unwrap_or_default();
    format!("{article} {}{form}", reading.kind)
}
