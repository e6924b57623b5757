//! Why a cell cannot be converted, in the words that the user reads, and how to fix that.

use super::parser::{ColumnParser, ValueFormat};

/// Why a cell has no value in its column's type. It holds no text, so it is cheap to copy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ParseError {
    /// The text is not in the column's format.
    Malformed,
    OutOfRange,
    /// The type would drop decimal places that are not zero.
    TooManyPlaces,
    /// The type keeps only microseconds.
    HasNanoseconds,
    /// The type has no time zone.
    HasOffset,
    /// The type, which the user did not choose, would alter the value.
    WouldChange,
    AboveMax,
    NotInMap,
    /// The cell is null, and the column is required.
    Missing,
    /// The bytes are not text in the encoding of this name.
    Undecodable(&'static str),
    /// The bytes are not a number in the column's COBOL storage, for this reason.
    BadStorage(&'static str),
}

impl ParseError {
    /// Says what is wrong with `value`, which must be ready to print. `max` is the column's max as
    /// the user wrote it.
    pub fn reason(self, value: &str, parser: &ColumnParser, max: &str) -> String {
        let data_type = parser.data_type;
        match self {
            Self::Malformed => format!("\"{value}\" is not {}", describe_expected(parser)),
            Self::OutOfRange => format!("{value} does not fit {data_type}"),
            Self::TooManyPlaces => {
                format!("{value} has more decimal places than {data_type} keeps")
            }
            Self::HasNanoseconds => {
                format!("{value} is finer than the microseconds that {data_type} keeps")
            }
            Self::HasOffset => format!("{value} has a time zone, which {data_type} would lose"),
            Self::WouldChange => {
                format!("{value} would change as {data_type}, the column's type in earlier rows")
            }
            Self::AboveMax => format!("{value} is above the column's max of {max}"),
            Self::NotInMap => format!("\"{value}\" is not in the column's map"),
            Self::Missing => "the column is required, but has no value".into(),
            Self::Undecodable(encoding) => format!("\"{value}\" is not valid {encoding}"),
            Self::BadStorage(why) => format!("{value}: {why}"),
        }
    }

    /// What the user can change so that the cell with the text `value` converts.
    pub fn suggested_fix(self, value: &[u8], parser: &ColumnParser) -> &'static str {
        match (self, &parser.format) {
            (Self::Malformed, ValueFormat::Number(_)) if looks_overpunched(value) => {
                "if that is a sign punched over a digit, give the column storage = \"zoned\" in a layout; \
                 else declare another type"
            }
            (Self::Malformed, ValueFormat::Number(_)) => {
                "declare another type, name a null marker with --null, say how marks are used with \
                 --decimal-comma or the format 1,234.5"
            }
            (Self::Malformed, ValueFormat::Date(..) | ValueFormat::Pattern { .. }) => {
                "give the column's format, as in --type NAME=date:dd/MM/yy, name a null marker with --null"
            }
            (Self::Malformed, _) => "declare another type, name a null marker with --null",
            (Self::OutOfRange | Self::TooManyPlaces, _) => "declare a wider type",
            (Self::HasNanoseconds, _) => "declare timestamp_ns, timestamptz_ns or string",
            (Self::HasOffset, _) => "declare timestamptz",
            (Self::WouldChange, _) => {
                "accept that by declaring the type with --type, declare another type"
            }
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
                "check the column's position and storage, choose the side of a REDEFINES with \
                 --segment-field, keep such cells null with --on-error null"
            }
        }
    }
}

/// Whether `value` is like `0012{` or `J23`: digits, and at one end the letter that COBOL writes
/// for a digit with a sign.
fn looks_overpunched(value: &[u8]) -> bool {
    let is_signed_digit = |byte: &u8| matches!(byte, b'{' | b'}' | b'A'..=b'R' | b'p'..=b'y');
    let is_number = |rest: &[u8]| {
        rest.iter().any(u8::is_ascii_digit)
            && rest.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.'))
    };
    let is_overpunched = |(end, rest)| is_signed_digit(end) && is_number(rest);
    let value = value.trim_ascii();
    value.split_last().is_some_and(is_overpunched)
        || value.split_first().is_some_and(is_overpunched)
}

/// `an int64`, or `a date of the form dd/MM/yyyy`.
fn describe_expected(parser: &ColumnParser) -> String {
    let data_type = parser.data_type;
    let article = if data_type.integer_range().is_some() {
        "an"
    } else {
        "a"
    };
    match parser.format.pattern() {
        Some(pattern) => format!("{article} {data_type} of the form {pattern}"),
        None => format!("{article} {data_type}"),
    }
}
