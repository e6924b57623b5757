//! Spark's types, the Arrow type that holds each, and the type in which two of them meet.

use std::fmt;

use arrow_schema::{DataType, TimeUnit};

use super::calendar;
use super::error::unsupported;
use crate::error::{Error, Result};

pub const ZONE: &str = "UTC";
pub const MOST_DIGITS: u8 = 38;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Null,
    Bool,
    Byte,
    Short,
    Int,
    Long,
    Float,
    Double,
    Decimal(u8, u8),
    Text,
    Binary,
    Date,
    Timestamp,
    TimestampNtz,
    /// A count of months or of microseconds, with the finest unit that it was written in.
    Interval(Unit),
    Array(Box<Type>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Unit {
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
}

impl Unit {
    /// The unit that a word such as `weeks` belongs to, and the months or microseconds in one of them.
    pub fn named(word: &str) -> Option<(Self, i64)> {
        let word = word.to_lowercase();
        let whole = |unit: Self| (unit, unit.size());
        Some(match word.strip_suffix('s').unwrap_or(&word) {
            "year" => whole(Self::Year),
            "month" => whole(Self::Month),
            "week" => (Self::Day, 7 * calendar::DAY),
            "day" => whole(Self::Day),
            "hour" => whole(Self::Hour),
            "minute" => whole(Self::Minute),
            "second" => whole(Self::Second),
            "millisecond" => (Self::Second, 1_000),
            "microsecond" => (Self::Second, 1),
            _ => return None,
        })
    }

    pub fn counts_months(self) -> bool {
        self <= Self::Month
    }

    pub fn size(self) -> i64 {
        match self {
            Self::Year => 12,
            Self::Month => 1,
            Self::Day => calendar::DAY,
            Self::Hour => 3_600 * calendar::SECOND,
            Self::Minute => 60 * calendar::SECOND,
            Self::Second => calendar::SECOND,
        }
    }
}

impl Type {
    /// A type by any of Spark's names for it.
    pub fn parse(text: &str) -> Result<Self> {
        let lower: String = text.split_whitespace().collect::<String>().to_lowercase();
        let (name, size) = lower
            .strip_suffix(')')
            .and_then(|open| open.split_once('('))
            .unwrap_or((&lower, ""));
        Ok(match (name, size) {
            ("boolean", "") => Self::Bool,
            ("tinyint" | "byte", "") => Self::Byte,
            ("smallint" | "short", "") => Self::Short,
            ("int" | "integer", "") => Self::Int,
            ("bigint" | "long", "") => Self::Long,
            ("float" | "real", "") => Self::Float,
            ("double", "") => Self::Double,
            ("decimal" | "dec" | "numeric", "") => Self::Decimal(10, 0),
            ("decimal" | "dec" | "numeric", _) => {
                let (digits, scale) = size.split_once(',').unwrap_or((size, "0"));
                match (digits.parse(), scale.parse()) {
                    (Ok(digits @ 1..=MOST_DIGITS), Ok(scale)) if scale <= digits => {
                        Self::Decimal(digits, scale)
                    }
                    _ => {
                        return Err(Error::usage(format!(
                            "{text} must have 1 to 38 digits, and no more places"
                        )));
                    }
                }
            }
            ("string", "") => Self::Text,
            ("varchar" | "char", _) if !size.is_empty() => Self::Text,
            ("binary", "") => Self::Binary,
            ("date", "") => Self::Date,
            ("timestamp" | "timestamp_ltz", "") => Self::Timestamp,
            ("timestamp_ntz", "") => Self::TimestampNtz,
            _ => match lower
                .strip_prefix("array<")
                .and_then(|rest| rest.strip_suffix('>'))
            {
                Some(element) if !element.contains('<') => Self::parse(element)?.array(),
                _ => {
                    return Err(unsupported(format_args!("the type {text}")).with_help(
                        "use BOOLEAN, TINYINT, SMALLINT, INT, BIGINT, FLOAT, DOUBLE, DECIMAL(p,s), \
                         STRING, BINARY, DATE, TIMESTAMP or TIMESTAMP_NTZ",
                    ));
                }
            },
        })
    }

    /// The type that Spark would read such a column as.
    pub fn of(arrow: &DataType) -> Option<Self> {
        use DataType as Arrow;
        Some(match arrow {
            Arrow::Null => Self::Null,
            Arrow::Boolean => Self::Bool,
            Arrow::Int8 => Self::Byte,
            Arrow::Int16 | Arrow::UInt8 => Self::Short,
            Arrow::Int32 | Arrow::UInt16 => Self::Int,
            Arrow::Int64 | Arrow::UInt32 => Self::Long,
            Arrow::UInt64 => Self::Decimal(20, 0),
            Arrow::Float16 | Arrow::Float32 => Self::Float,
            Arrow::Float64 => Self::Double,
            Arrow::Decimal32(digits, scale)
            | Arrow::Decimal64(digits, scale)
            | Arrow::Decimal128(digits, scale) => {
                Self::Decimal(*digits, u8::try_from(*scale).ok()?)
            }
            // Spark has no times of day unless a flag is set; as text they lose nothing.
            Arrow::Utf8
            | Arrow::LargeUtf8
            | Arrow::Utf8View
            | Arrow::Time32(_)
            | Arrow::Time64(_) => Self::Text,
            Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView | Arrow::FixedSizeBinary(_) => {
                Self::Binary
            }
            Arrow::Date32 | Arrow::Date64 => Self::Date,
            Arrow::Timestamp(_, Some(_)) => Self::Timestamp,
            Arrow::Timestamp(_, None) => Self::TimestampNtz,
            Arrow::Dictionary(_, values) => Self::of(values)?,
            Arrow::List(element) | Arrow::LargeList(element) => {
                Self::of(element.data_type())?.array()
            }
            _ => return None,
        })
    }

    pub fn arrow(&self) -> DataType {
        match self {
            Self::Null => DataType::Null,
            Self::Bool => DataType::Boolean,
            Self::Byte => DataType::Int8,
            Self::Short => DataType::Int16,
            Self::Int => DataType::Int32,
            Self::Long | Self::Interval(_) => DataType::Int64,
            Self::Float => DataType::Float32,
            Self::Double => DataType::Float64,
            Self::Decimal(digits, scale) => DataType::Decimal128(*digits, *scale as i8),
            Self::Text => DataType::Utf8,
            Self::Binary => DataType::Binary,
            Self::Date => DataType::Date32,
            Self::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, Some(ZONE.into())),
            Self::TimestampNtz => DataType::Timestamp(TimeUnit::Microsecond, None),
            Self::Array(element) => DataType::new_list(element.arrow(), true),
        }
    }

    pub fn array(self) -> Self {
        Self::Array(Box::new(self))
    }

    /// The type of an array's elements; any other type itself.
    pub fn element(&self) -> &Self {
        if let Self::Array(element) = self {
            element
        } else {
            self
        }
    }

    /// An integer type's width.
    pub fn bits(&self) -> Option<u32> {
        match self {
            Self::Byte => Some(8),
            Self::Short => Some(16),
            Self::Int => Some(32),
            Self::Long => Some(64),
            _ => None,
        }
    }

    pub fn is_integer(&self) -> bool {
        self.bits().is_some()
    }

    pub fn is_float(&self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }

    pub fn is_number(&self) -> bool {
        self.is_float() || self.digits().is_some()
    }

    pub fn is_timestamp(&self) -> bool {
        matches!(self, Self::Timestamp | Self::TimestampNtz)
    }

    pub fn is_datetime(&self) -> bool {
        self.is_timestamp() || *self == Self::Date
    }

    /// The digits and the scale of the decimal that holds an exact number.
    pub fn digits(&self) -> Option<(u8, u8)> {
        match self {
            Self::Byte => Some((3, 0)),
            Self::Short => Some((5, 0)),
            Self::Int => Some((10, 0)),
            Self::Long => Some((20, 0)),
            Self::Decimal(digits, scale) => Some((*digits, *scale)),
            _ => None,
        }
    }

    /// The type that both are cast to when they are compared or stand in one column.
    pub fn wider(&self, other: &Self) -> Option<Self> {
        use Type::*;
        Some(match (self, other) {
            (a, b) if a == b => a.clone(),
            (Null, a) | (a, Null) => a.clone(),
            (Text, a) | (a, Text) => match a {
                Interval(_) | Array(_) => return None,
                a if a.is_integer() => Long,
                a if a.is_number() => Double,
                a => a.clone(),
            },
            (a, b) if a.is_integer() && b.is_integer() => {
                if a.bits() > b.bits() { a } else { b }.clone()
            }
            (Float | Double, a) | (a, Float | Double) if a.is_number() => Double,
            (Timestamp, a) | (a, Timestamp) if a.is_datetime() => Timestamp,
            (TimestampNtz, Date) | (Date, TimestampNtz) => TimestampNtz,
            (Interval(a), Interval(b)) if a.counts_months() == b.counts_months() => {
                Interval(*a.max(b))
            }
            (Array(a), Array(b)) => a.wider(b)?.array(),
            (a, b) => {
                let ((p1, s1), (p2, s2)) = (a.digits()?, b.digits()?);
                let whole = (p1 - s1).max(p2 - s2);
                let scale = s1.max(s2).min(MOST_DIGITS - whole);
                Decimal(whole + scale, scale)
            }
        })
    }

    /// Whether Spark casts this to `wanted` unasked, as a function's argument.
    pub fn passes_for(&self, wanted: &Self) -> bool {
        match (self, wanted) {
            (Self::Null, _) => true,
            (Self::Array(a), Self::Array(b)) => a.passes_for(b),
            (Self::Array(_), _) | (_, Self::Array(_)) => false,
            (Self::Text, _) | (_, Self::Text) => true,
            (a, b) => {
                a == b || a.is_number() && b.is_number() || a.is_datetime() && b.is_datetime()
            }
        }
    }
}

/// Whether some are text and some are not. Many functions refuse that, where `=` would cast the text.
pub fn mixes_text<'a>(types: impl IntoIterator<Item = &'a Type>) -> bool {
    let (texts, others): (Vec<_>, Vec<_>) = types.into_iter().partition(|ty| **ty == Type::Text);
    !texts.is_empty() && others.into_iter().any(|ty: &Type| *ty != Type::Null)
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Null => "VOID",
            Self::Bool => "BOOLEAN",
            Self::Byte => "TINYINT",
            Self::Short => "SMALLINT",
            Self::Int => "INT",
            Self::Long => "BIGINT",
            Self::Float => "FLOAT",
            Self::Double => "DOUBLE",
            Self::Decimal(digits, scale) => return write!(f, "DECIMAL({digits},{scale})"),
            Self::Text => "STRING",
            Self::Binary => "BINARY",
            Self::Date => "DATE",
            Self::Timestamp => "TIMESTAMP",
            Self::TimestampNtz => "TIMESTAMP_NTZ",
            Self::Interval(_) => "INTERVAL",
            Self::Array(element) => return write!(f, "ARRAY<{element}>"),
        })
    }
}
