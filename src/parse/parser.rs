//! One exact way to read a column's text, and the values that it gives.

use std::sync::Arc;

use super::datetime::{Cursor, Moment, NANOS_A_SECOND, Spelling, Written};
use super::error::ParseError;
use super::fast::{Digits, Fast, Target, shuffle};
use super::number::{Marks, Number, non_finite};
use super::options::ColumnOptions;
use super::pattern::Pattern;
use super::rounding::POWERS;
use crate::column::float32_word;
use crate::layout::{DateOrder, Type};

#[derive(Clone, Debug, PartialEq)]
pub struct ColumnParser {
    pub kind: Type,
    pub form: Form,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Text,
    Bool,
    Number(Marks),
    /// The order matters only where the year comes last.
    Date(Spelling, DateOrder),
    Clock,
    Pattern {
        pattern: Arc<Pattern>,
        first_year: i32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Word(i64),
    Wide(i128),
}

/// A cell, taken apart but not yet given a type.
pub enum Lexed<'a> {
    Bool(bool),
    Number(Number<'a>),
    NonFinite(f64),
    Written(Written),
    Moment(Moment),
    Other,
}

pub fn strict_bool(text: &[u8]) -> Option<bool> {
    [false, true]
        .into_iter()
        .find(|&value| text.eq_ignore_ascii_case(if value { b"true" } else { b"false" }))
}

fn any_bool(text: &[u8]) -> Option<bool> {
    let is_among = |words: [&str; 5]| {
        words
            .iter()
            .any(|word| text.eq_ignore_ascii_case(word.as_bytes()))
    };
    let (yes, no) = (
        is_among(["true", "t", "yes", "y", "1"]),
        is_among(["false", "f", "no", "n", "0"]),
    );
    (yes || no).then_some(yes)
}

impl Form {
    /// The pattern of its dates, in Spark's letters unless the user chose others.
    pub fn pattern(&self) -> Option<String> {
        let (parts, mark) = match *self {
            Self::Pattern { ref pattern, .. } => return Some(pattern.as_str().into()),
            Self::Date(Spelling::Compact, _) => return Some("yyyyMMdd".into()),
            Self::Date(Spelling::YearFirst(mark), _) => (["yyyy", "MM", "dd"], mark),
            Self::Date(Spelling::YearLast(mark), DateOrder::Dmy) => (["dd", "MM", "yyyy"], mark),
            Self::Date(Spelling::YearLast(mark), DateOrder::Mdy) => (["MM", "dd", "yyyy"], mark),
            Self::Date(Spelling::DayThenName(mark), _) => (["dd", "MMM", "yyyy"], mark),
            Self::Date(Spelling::NameThenDay(mark), _) => (["MMM", "dd", "yyyy"], mark),
            _ => return None,
        };
        Some(parts.join(&char::from(mark).to_string()))
    }
}

impl ColumnParser {
    pub const STRING: Self = Self {
        kind: Type::String,
        form: Form::Text,
    };

    pub fn lex<'a>(&self, text: &'a [u8]) -> Lexed<'a> {
        let lexed = match &self.form {
            Form::Text => None,
            Form::Bool => any_bool(text).map(Lexed::Bool),
            Form::Number(marks) => Number::lex(text, *marks)
                .map(Lexed::Number)
                .or_else(|| non_finite(text).map(Lexed::NonFinite)),
            Form::Date(..) => Written::lex(text).map(Lexed::Written),
            Form::Clock => {
                let mut cursor = Cursor(text);
                let nanos = cursor.clock().filter(|_| cursor.0.is_empty());
                nanos.map(|nanos| {
                    Lexed::Moment(Moment {
                        nanos,
                        ..Moment::default()
                    })
                })
            }
            Form::Pattern {
                pattern,
                first_year,
            } => pattern.parse(text, *first_year).map(Lexed::Moment),
        };
        lexed.unwrap_or(Lexed::Other)
    }

    pub fn value(&self, lexed: Lexed<'_>, implied_decimals: i8) -> Result<Value, ParseError> {
        match (lexed, &self.form) {
            (Lexed::Bool(value), Form::Bool) => Ok(Value::Word(value.into())),
            (Lexed::Number(number), Form::Number(_)) => {
                self.number(number.with_implied_decimals(implied_decimals))
            }
            (Lexed::NonFinite(value), _) => self.float(value),
            (Lexed::Written(written), &Form::Date(spelling, order))
                if written.spelling == spelling =>
            {
                self.moment(written.moment(order).ok_or(ParseError::Malformed)?)
            }
            (Lexed::Moment(moment), _) => self.moment(moment),
            _ => Err(ParseError::Malformed),
        }
    }

    /// Whether the cell would lose something that inference would have kept.
    pub fn would_change(&self, lexed: &mut Lexed<'_>) -> bool {
        match lexed {
            Lexed::Number(number) => {
                number.is_code || self.kind == Type::Float64 && !number.survives_float64()
            }
            Lexed::Written(written) => {
                self.kind == Type::Date && written.nanos.is_some_and(|nanos| nanos != 0)
                    || self.kind == Type::TimestampTz && written.offset.is_none()
            }
            _ => false,
        }
    }

    pub fn float(&self, value: f64) -> Result<Value, ParseError> {
        match self.kind {
            Type::Float64 => Ok(Value::Word(value.to_bits() as i64)),
            Type::Float32 if value.is_finite() && !(value as f32).is_normal() && value != 0.0 => {
                Err(ParseError::OutOfRange)
            }
            Type::Float32 => Ok(Value::Word(float32_word(value as f32))),
            _ => Err(ParseError::Malformed),
        }
    }

    pub fn number(&self, mut number: Number<'_>) -> Result<Value, ParseError> {
        let scale = match self.kind {
            Type::Float64 => return self.float(number.float64().ok_or(ParseError::OutOfRange)?),
            Type::Float32 => {
                return Ok(Value::Word(float32_word(
                    number.float32().ok_or(ParseError::OutOfRange)?,
                )));
            }
            Type::Decimal { scale, .. } => scale,
            _ => 0,
        };
        if number.needed_places() > scale.into() {
            return Err(ParseError::SurplusPlaces);
        }
        self.unscaled(number.scaled(scale).ok_or(ParseError::OutOfRange)?)
    }

    /// An integer, or a decimal's digits.
    #[inline]
    pub fn unscaled(&self, digits: i128) -> Result<Value, ParseError> {
        match (self.kind, self.kind.integer_range()) {
            (_, Some((min, max))) if (min.into()..=max.into()).contains(&digits) => {
                Ok(Value::Word(digits as i64))
            }
            (Type::Decimal { precision, .. }, _)
                if digits.unsigned_abs() < POWERS[usize::from(precision)] =>
            {
                Ok(if precision > 18 {
                    Value::Wide(digits)
                } else {
                    Value::Word(digits as i64)
                })
            }
            _ => Err(ParseError::OutOfRange),
        }
    }

    fn moment(&self, moment: Moment) -> Result<Value, ParseError> {
        let fraction = moment.nanos % NANOS_A_SECOND;
        let word = match self.kind {
            Type::Date => moment.days.into(),
            Type::Time | Type::Timestamp | Type::TimestampNs if moment.offset.is_some() => {
                return Err(ParseError::HasOffset);
            }
            Type::TimestampNs | Type::TimestampTzNs => {
                let nanos = i128::from(moment.seconds()) * i128::from(NANOS_A_SECOND)
                    + i128::from(fraction);
                nanos.try_into().map_err(|_| ParseError::OutOfRange)?
            }
            _ if fraction % 1000 != 0 => return Err(ParseError::Nanoseconds),
            Type::Time => moment.nanos / 1000,
            _ => moment.seconds() * 1_000_000 + fraction / 1000,
        };
        Ok(Value::Word(word))
    }

    /// The fast parser for this reading's common spelling, if it has one.
    pub fn fast(&self, rule: &ColumnOptions) -> Option<Fast> {
        let declared = rule.kind.is_some();
        Some(match (&self.form, self.kind) {
            (Form::Bool, _) => Fast::Bool,
            (Form::Date(Spelling::ISO, _), Type::Date) => Fast::IsoDate,
            (Form::Date(Spelling::ISO, _), Type::Timestamp) => Fast::IsoTimestamp { zoned: false },
            (Form::Date(Spelling::ISO, _), Type::TimestampTz) => Fast::IsoTimestamp { zoned: true },
            (form @ (Form::Date(..) | Form::Pattern { .. }), Type::Date | Type::Timestamp) => {
                let timed = self.kind == Type::Timestamp;
                let iso_len = if timed {
                    shuffle::TIMESTAMP
                } else {
                    shuffle::DATE
                };
                let shuffle = match form {
                    Form::Pattern { pattern, .. } => pattern.shuffle(iso_len),
                    _ => Pattern::new(&(form.pattern()? + if timed { " HH:mm:ss" } else { "" }))
                        .ok()?
                        .shuffle(iso_len),
                };
                Fast::Shuffled {
                    shuffle: shuffle?,
                    timed,
                }
            }
            (Form::Number(marks), kind) => {
                let implied = u8::try_from(rule.implied_decimals)
                    .ok()
                    .filter(|&implied| implied <= 15)?;
                let target = match (kind, kind.integer_range()) {
                    (_, Some((min, max))) if implied == 0 => Target::Integer { min, max },
                    (Type::Float64, _) => Target::Float64,
                    (Type::Float32, _) => Target::Float32,
                    // An inferred decimal's first fraction changes its type, which `Extent` cannot tell.
                    (
                        Type::Decimal {
                            precision,
                            scale: scale @ ..=15,
                        },
                        _,
                    ) if declared || scale > 0 => Target::Decimal {
                        precision: precision.min(18),
                        scale,
                    },
                    _ => return None,
                };
                Fast::Number(
                    Digits {
                        point: marks.point,
                        may_respell: declared && !rule.inherited,
                        implied,
                    },
                    target,
                )
            }
            _ => return None,
        })
    }
}
