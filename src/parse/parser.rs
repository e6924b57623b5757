//! The exact parser of one type and format. It defines which cells are valid, and their values.
//!
//! A cell is read in two steps. [`ColumnParser::lex`] takes the text apart by the format, and
//! [`ColumnParser::value`] converts the parts to the type. Inference lexes cells too, and hands its
//! result straight to the second step.

use std::sync::Arc;

use super::amount::lex_amount;
use super::datetime::{
    DateStyle, DateTimeParts, LexedDate, MICROS_PER_SECOND, NANOS_PER_MICRO, NANOS_PER_SECOND,
    lex_time,
};
use super::error::ParseError;
use super::number::{Exponent, NumberFormat, NumberParts, non_finite};
use super::pattern::DatePattern;
use super::rounding::POWERS_OF_TEN;
use crate::column::float32_word;
use crate::layout::{DateOrder, Type};

/// The highest precision of a decimal that is held in 64 bits.
pub(super) const MAX_WORD_PRECISION: u8 = 18;

/// A column's type, and the format that its text is in.
#[derive(Clone, Debug, PartialEq)]
pub struct ColumnParser {
    pub data_type: Type,
    pub format: ValueFormat,
}

/// How a column's values are written.
#[derive(Clone, Debug, PartialEq)]
pub enum ValueFormat {
    /// Strings or bytes, which are kept as they are.
    Text,
    Bool,
    Number(NumberFormat),
    /// Dates or timestamps with no pattern. The order matters only for [`DateStyle::YearLast`].
    Date(DateStyle, DateOrder),
    /// Times of day with no pattern.
    Time,
    /// Dates, times or timestamps in the user's pattern.
    Pattern {
        pattern: Arc<DatePattern>,
        /// Two-digit years lie in the hundred years from this one.
        first_year: i32,
    },
}

/// A value as a column holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ParsedValue {
    /// Any value of up to 64 bits. A float is its bits.
    Word(i64),
    /// The unscaled value of a decimal of more than 18 digits.
    Wide(i128),
}

/// A cell that has been taken apart, but not yet converted to a type.
pub enum LexedValue<'a> {
    Bool(bool),
    Number(NumberParts<'a>),
    /// NaN or an infinity.
    NonFinite(f64),
    /// A date whose day and month may still have to be told apart.
    Date(LexedDate),
    /// A time of day, or what a pattern read.
    DateTime(DateTimeParts),
    /// Text that is none of those.
    Other,
}

/// `true` or `false`, in any case. Inference takes no other text for a bool.
pub fn strict_bool(text: &[u8]) -> Option<bool> {
    if text.eq_ignore_ascii_case(b"true") {
        return Some(true);
    }
    text.eq_ignore_ascii_case(b"false").then_some(false)
}

/// What a column that is declared bool takes.
fn lenient_bool(text: &[u8]) -> Option<bool> {
    let is_text = |word: &&str| text.eq_ignore_ascii_case(word.as_bytes());
    if ["true", "t", "yes", "y", "1"].iter().any(is_text) {
        return Some(true);
    }
    ["false", "f", "no", "n", "0"]
        .iter()
        .any(is_text)
        .then_some(false)
}

impl ValueFormat {
    /// The pattern of a date format: the user's own, or else one in Spark's letters.
    pub fn pattern(&self) -> Option<String> {
        let (style, order) = match *self {
            Self::Pattern { ref pattern, .. } => return Some(pattern.as_str().into()),
            Self::Date(style, order) => (style, order),
            _ => return None,
        };
        let (fields, separator) = match (style, order) {
            (DateStyle::Compact, _) => return Some("yyyyMMdd".into()),
            (DateStyle::YearFirst(separator), _) => (["yyyy", "MM", "dd"], separator),
            (DateStyle::YearLast(separator), DateOrder::Dmy) => (["dd", "MM", "yyyy"], separator),
            (DateStyle::YearLast(separator), DateOrder::Mdy) => (["MM", "dd", "yyyy"], separator),
            (DateStyle::DayThenName(separator), _) => (["dd", "MMM", "yyyy"], separator),
            (DateStyle::NameThenDay(separator), _) => (["MMM", "dd", "yyyy"], separator),
        };
        Some(fields.join(&char::from(separator).to_string()))
    }
}

impl ColumnParser {
    /// The parser of a column that no other type fits.
    pub const STRING: Self = Self::new(Type::String, ValueFormat::Text);

    pub const fn new(data_type: Type, format: ValueFormat) -> Self {
        Self { data_type, format }
    }

    /// Takes a cell apart. Text that is not in the format gives [`LexedValue::Other`].
    pub fn lex<'a>(&self, text: &'a [u8]) -> LexedValue<'a> {
        let lexed = match &self.format {
            ValueFormat::Text => None,
            ValueFormat::Bool => lenient_bool(text).map(LexedValue::Bool),
            ValueFormat::Number(format) => match lex_amount(text, *format) {
                Some(number) => Some(LexedValue::Number(number)),
                None => non_finite(text).map(LexedValue::NonFinite),
            },
            ValueFormat::Date(..) => LexedDate::lex(text).map(LexedValue::Date),
            ValueFormat::Time => lex_time(text).map(LexedValue::DateTime),
            ValueFormat::Pattern {
                pattern,
                first_year,
            } => pattern.parse(text, *first_year).map(LexedValue::DateTime),
        };
        lexed.unwrap_or(LexedValue::Other)
    }

    /// Converts a lexed cell to the column's type.
    pub fn value(
        &self,
        lexed: LexedValue<'_>,
        implied_decimals: i8,
    ) -> Result<ParsedValue, ParseError> {
        match (lexed, &self.format) {
            (LexedValue::Bool(value), ValueFormat::Bool) => Ok(ParsedValue::Word(value.into())),
            (LexedValue::Number(number), ValueFormat::Number(_)) => {
                self.convert_number(number.with_implied_decimals(implied_decimals))
            }
            (LexedValue::NonFinite(value), _) => self.convert_float(value),
            (LexedValue::Date(date), &ValueFormat::Date(style, order)) if date.style == style => {
                let parts = date.in_order(order).ok_or(ParseError::Malformed)?;
                self.convert_date_time(parts)
            }
            (LexedValue::DateTime(parts), _) => self.convert_date_time(parts),
            _ => Err(ParseError::Malformed),
        }
    }

    /// Whether this type would lose or invent something that an inferred type would not: a leading
    /// zero, a currency, a float's last digits, a time of day or a time zone. `lexed` is `text`.
    pub(super) fn would_change(&self, text: &[u8], lexed: &mut LexedValue<'_>) -> bool {
        match lexed {
            LexedValue::Bool(_) => strict_bool(text).is_none(),
            LexedValue::Number(number) if number.is_code || number.is_formatted => true,
            LexedValue::Number(number) => match self.data_type {
                Type::Float64 => !number.round_trips_as_float64(),
                Type::Float32 => !number.round_trips_as_float32(),
                // Among integers, `12E3` is an id.
                _ => !number.has_point && number.exponent == Exponent::Unsigned,
            },
            LexedValue::Date(date) => match self.data_type {
                Type::Date => date.is_past_midnight(),
                Type::TimestampTz | Type::TimestampTzNs => date.offset.is_none(),
                _ => false,
            },
            _ => false,
        }
    }

    /// Converts a float, which only a float type accepts.
    pub(super) fn convert_float(&self, value: f64) -> Result<ParsedValue, ParseError> {
        match self.data_type {
            Type::Float64 => Ok(ParsedValue::Word(value.to_bits() as i64)),
            Type::Float32 if value.is_finite() && !(value as f32).is_normal() && value != 0.0 => {
                Err(ParseError::OutOfRange)
            }
            Type::Float32 => Ok(ParsedValue::Word(float32_word(value as f32))),
            _ => Err(ParseError::Malformed),
        }
    }

    /// Converts a number. A float type rounds it, and any other type must hold it exactly.
    pub(super) fn convert_number(
        &self,
        mut number: NumberParts<'_>,
    ) -> Result<ParsedValue, ParseError> {
        let scale = match self.data_type {
            Type::Float64 => {
                let float = number.float64().ok_or(ParseError::OutOfRange)?;
                return self.convert_float(float);
            }
            Type::Float32 => {
                let float = number.float32().ok_or(ParseError::OutOfRange)?;
                return Ok(ParsedValue::Word(float32_word(float)));
            }
            Type::Decimal { scale, .. } => scale,
            _ => 0,
        };
        if number.needed_places() > scale.into() {
            return Err(ParseError::TooManyPlaces);
        }
        let unscaled = number.scaled(scale).ok_or(ParseError::OutOfRange)?;
        self.convert_unscaled(unscaled)
    }

    /// Checks that an integer, or a decimal's unscaled value, is in the type's range.
    #[inline]
    pub(super) fn convert_unscaled(&self, unscaled: i128) -> Result<ParsedValue, ParseError> {
        if let Some((min, max)) = self.data_type.integer_range()
            && (min.into()..=max.into()).contains(&unscaled)
        {
            return Ok(ParsedValue::Word(unscaled as i64));
        }
        let Type::Decimal { precision, .. } = self.data_type else {
            return Err(ParseError::OutOfRange);
        };
        if unscaled.unsigned_abs() >= POWERS_OF_TEN[usize::from(precision)] {
            Err(ParseError::OutOfRange)
        } else if precision > MAX_WORD_PRECISION {
            Ok(ParsedValue::Wide(unscaled))
        } else {
            Ok(ParsedValue::Word(unscaled as i64))
        }
    }

    fn convert_date_time(&self, parts: DateTimeParts) -> Result<ParsedValue, ParseError> {
        let fraction = parts.nanos % NANOS_PER_SECOND;
        let word = match self.data_type {
            Type::Date => parts.days.into(),
            Type::Time | Type::Timestamp | Type::TimestampNs if parts.offset.is_some() => {
                return Err(ParseError::HasOffset);
            }
            Type::TimestampNs | Type::TimestampTzNs => {
                let seconds = i128::from(parts.epoch_seconds());
                let nanos = seconds * i128::from(NANOS_PER_SECOND) + i128::from(fraction);
                nanos.try_into().map_err(|_| ParseError::OutOfRange)?
            }
            _ if fraction % NANOS_PER_MICRO != 0 => return Err(ParseError::HasNanoseconds),
            Type::Time => parts.nanos / NANOS_PER_MICRO,
            _ => parts.epoch_seconds() * MICROS_PER_SECOND + fraction / NANOS_PER_MICRO,
        };
        Ok(ParsedValue::Word(word))
    }
}
