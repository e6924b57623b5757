//! Why a cell cannot be converted, and the way out.

use super::reading::{Form, Reading};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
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

impl Refusal {
    /// What is wrong with `value`, as it is to be shown.
    pub fn reason(self, value: &str, reading: &Reading, max: &str) -> String {
        let kind = reading.kind;
        match self {
            Self::Malformed => format!("\"{value}\" is not {}", expected(reading)),
            Self::OutOfRange => format!("{value} does not fit {kind}"),
            Self::SurplusPlaces => format!("{value} has more decimal places than {kind} keeps"),
            Self::Nanoseconds => format!("{value} is finer than the microseconds that {kind} keeps"),
            Self::HasOffset => format!("{value} has a time zone, which {kind} would lose"),
            Self::WouldChange => format!("{value} would change as {kind}, the column's type in the old rows"),
            Self::AboveMax => format!("{value} is above the column's max of {max}"),
            Self::NotInMap => format!("\"{value}\" is not in the column's map"),
            Self::Missing => "the column is required, but has no value".into(),
            Self::Undecodable(encoding) => format!("\"{value}\" is not valid {encoding}"),
            Self::BadStorage(why) => format!("{value}: {why}"),
        }
    }

    pub fn way_out(self, reading: &Reading) -> &'static str {
        match (self, &reading.form) {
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
            (Self::Undecodable(_), _) => "name the file's encoding, as in --encoding cp1252",
            (Self::BadStorage(_), _) => {
                "check the column's position and storage, keep the other side of a REDEFINES null with --on-error null"
            }
        }
    }
}

fn expected(reading: &Reading) -> String {
    let article = if reading.kind.integer_range().is_some() { "an" } else { "a" };
    let form = reading.form.pattern().map(|pattern| format!(" of the form {pattern}")).unwrap_or_default();
    format!("{article} {}{form}", reading.kind)
}
