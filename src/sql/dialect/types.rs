//! Spark's data types, the Arrow type that holds each, and Spark's rules for coercing them.

use std::fmt;

use arrow_schema::{DataType, TimeUnit};

use super::calendar;
use super::error::unsupported;
use crate::error::{Error, Result};

/// The value of `spark.sql.session.timeZone` whose results we give.
const SESSION_TIME_ZONE: &str = "UTC";
/// The most digits that a decimal can have.
pub const MAX_PRECISION: u8 = 38;

/// A data type of Spark SQL. It is displayed as in SQL: `BIGINT`, `ARRAY<STRING>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SparkType {
    /// VOID, the type of a bare `NULL`.
    Null,
    Bool,
    /// TINYINT.
    Byte,
    /// SMALLINT.
    Short,
    Int,
    /// BIGINT.
    Long,
    Float,
    Double,
    /// A precision and a scale.
    Decimal(u8, u8),
    /// STRING.
    Text,
    Binary,
    Date,
    /// An instant.
    Timestamp,
    /// A wall-clock time, with no zone.
    TimestampNtz,
    /// A count of months or of microseconds, with the finest unit that it was written in.
    Interval(IntervalUnit),
    Array(Box<SparkType>),
}

/// The unit of an interval. A finer unit compares as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum IntervalUnit {
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
}

impl IntervalUnit {
    /// Parses a word such as `weeks`. Returns the unit of an interval that is written with it, and
    /// the months or microseconds in one week.
    pub fn parse(word: &str) -> Option<(Self, i64)> {
        let word = word.to_lowercase();
        let one = |unit: Self| (unit, unit.size());
        Some(match word.strip_suffix('s').unwrap_or(&word) {
            "year" => one(Self::Year),
            "month" => one(Self::Month),
            "week" => (Self::Day, 7 * calendar::DAY),
            "day" => one(Self::Day),
            "hour" => one(Self::Hour),
            "minute" => one(Self::Minute),
            "second" => one(Self::Second),
            "millisecond" => (Self::Second, calendar::MILLISECOND),
            "microsecond" => (Self::Second, calendar::MICROSECOND),
            _ => return None,
        })
    }

    /// Whether an interval of this unit is held as months, rather than as microseconds.
    pub fn counts_months(self) -> bool {
        self <= Self::Month
    }

    /// The months or microseconds in one of this unit.
    pub fn size(self) -> i64 {
        match self {
            Self::Year => 12,
            Self::Month => 1,
            Self::Day => calendar::DAY,
            Self::Hour => calendar::HOUR,
            Self::Minute => calendar::MINUTE,
            Self::Second => calendar::SECOND,
        }
    }
}

impl SparkType {
    /// Parses any of Spark's names for a type, such as `long`, `DECIMAL(10, 2)` or `ARRAY<INT>`.
    pub fn parse(text: &str) -> Result<Self> {
        let compact = text.split_whitespace().collect::<String>().to_lowercase();
        let (name, parameters) = compact
            .strip_suffix(')')
            .and_then(|rest| rest.split_once('('))
            .unwrap_or((&compact, ""));
        Ok(match (name, parameters) {
            ("boolean", "") => Self::Bool,
            ("tinyint" | "byte", "") => Self::Byte,
            ("smallint" | "short", "") => Self::Short,
            ("int" | "integer", "") => Self::Int,
            ("bigint" | "long", "") => Self::Long,
            ("float" | "real", "") => Self::Float,
            ("double", "") => Self::Double,
            ("decimal" | "dec" | "numeric", "") => Self::Decimal(10, 0),
            ("decimal" | "dec" | "numeric", _) => Self::parse_decimal(parameters, text)?,
            ("string", "") => Self::Text,
            ("varchar" | "char", _) if !parameters.is_empty() => Self::Text,
            ("binary", "") => Self::Binary,
            ("date", "") => Self::Date,
            ("timestamp" | "timestamp_ltz", "") => Self::Timestamp,
            ("timestamp_ntz", "") => Self::TimestampNtz,
            _ => Self::parse_array(&compact, text)?,
        })
    }

    /// Parses `10,2` or `10`. `text` is the whole type as the user wrote it, for an error.
    fn parse_decimal(parameters: &str, text: &str) -> Result<Self> {
        let (precision, scale) = parameters.split_once(',').unwrap_or((parameters, "0"));
        match (precision.parse(), scale.parse()) {
            (Ok(precision @ 1..=MAX_PRECISION), Ok(scale)) if scale <= precision => {
                Ok(Self::Decimal(precision, scale))
            }
            _ => Err(Error::usage(format!(
                "{text} must have 1 to 38 digits, and no more places"
            ))),
        }
    }

    /// Parses `array<int>`, but not an array of arrays. `text` is as the user wrote it, for an
    /// error.
    fn parse_array(compact: &str, text: &str) -> Result<Self> {
        let element = compact
            .strip_prefix("array<")
            .and_then(|rest| rest.strip_suffix('>'));
        match element {
            Some(element) if !element.contains('<') => Ok(Self::parse(element)?.array()),
            _ => Err(unsupported(format_args!("the type {text}")).with_help(
                "use BOOLEAN, TINYINT, SMALLINT, INT, BIGINT, FLOAT, DOUBLE, DECIMAL(p,s), \
                 STRING, BINARY, DATE, TIMESTAMP or TIMESTAMP_NTZ",
            )),
        }
    }

    /// The type that Spark would read a column of this Arrow type as, if we support one.
    pub fn from_arrow(arrow_type: &DataType) -> Option<Self> {
        use DataType as Arrow;
        Some(match arrow_type {
            Arrow::Null => Self::Null,
            Arrow::Boolean => Self::Bool,
            Arrow::Int8 => Self::Byte,
            Arrow::Int16 | Arrow::UInt8 => Self::Short,
            Arrow::Int32 | Arrow::UInt16 => Self::Int,
            Arrow::Int64 | Arrow::UInt32 => Self::Long,
            Arrow::UInt64 => Self::Decimal(20, 0),
            Arrow::Float16 | Arrow::Float32 => Self::Float,
            Arrow::Float64 => Self::Double,
            Arrow::Decimal32(precision, scale)
            | Arrow::Decimal64(precision, scale)
            | Arrow::Decimal128(precision, scale) => {
                Self::Decimal(*precision, u8::try_from(*scale).ok()?)
            }
            Arrow::Utf8 | Arrow::LargeUtf8 | Arrow::Utf8View => Self::Text,
            // Spark has no type for a time of day unless a flag is set. As text, one loses nothing.
            Arrow::Time32(_) | Arrow::Time64(_) => Self::Text,
            Arrow::Binary | Arrow::LargeBinary | Arrow::BinaryView | Arrow::FixedSizeBinary(_) => {
                Self::Binary
            }
            Arrow::Date32 | Arrow::Date64 => Self::Date,
            Arrow::Timestamp(_, Some(_)) => Self::Timestamp,
            Arrow::Timestamp(_, None) => Self::TimestampNtz,
            Arrow::Dictionary(_, values) => Self::from_arrow(values)?,
            Arrow::List(element) | Arrow::LargeList(element) => {
                Self::from_arrow(element.data_type())?.array()
            }
            _ => return None,
        })
    }

    /// The one Arrow type that holds values of this type while a query runs.
    pub fn to_arrow(&self) -> DataType {
        match self {
            Self::Null => DataType::Null,
            Self::Bool => DataType::Boolean,
            Self::Byte => DataType::Int8,
            Self::Short => DataType::Int16,
            Self::Int => DataType::Int32,
            Self::Long | Self::Interval(_) => DataType::Int64,
            Self::Float => DataType::Float32,
            Self::Double => DataType::Float64,
            Self::Decimal(precision, scale) => DataType::Decimal128(*precision, *scale as i8),
            Self::Text => DataType::Utf8,
            Self::Binary => DataType::Binary,
            Self::Date => DataType::Date32,
            Self::Timestamp => {
                DataType::Timestamp(TimeUnit::Microsecond, Some(SESSION_TIME_ZONE.into()))
            }
            Self::TimestampNtz => DataType::Timestamp(TimeUnit::Microsecond, None),
            Self::Array(element) => DataType::new_list(element.to_arrow(), true),
        }
    }

    /// The type of an array whose elements have this type.
    pub fn array(self) -> Self {
        Self::Array(Box::new(self))
    }

    /// The type of an array's elements. Any other type is returned as it is.
    pub fn element(&self) -> &Self {
        match self {
            Self::Array(element) => element,
            _ => self,
        }
    }

    /// The width of an integer type, and `None` for any other type.
    pub fn bit_width(&self) -> Option<u32> {
        match self {
            Self::Byte => Some(8),
            Self::Short => Some(16),
            Self::Int => Some(32),
            Self::Long => Some(64),
            _ => None,
        }
    }

    pub fn is_integer(&self) -> bool {
        self.bit_width().is_some()
    }

    /// Whether this is FLOAT or DOUBLE.
    pub fn is_float(&self) -> bool {
        matches!(self, Self::Float | Self::Double)
    }

    pub fn is_decimal(&self) -> bool {
        matches!(self, Self::Decimal(..))
    }

    pub fn is_number(&self) -> bool {
        self.is_integer() || self.is_float() || self.is_decimal()
    }

    /// Whether this is a timestamp, with or without a zone.
    pub fn is_timestamp(&self) -> bool {
        matches!(self, Self::Timestamp | Self::TimestampNtz)
    }

    /// Whether this is a date or a timestamp.
    pub fn is_datetime(&self) -> bool {
        self.is_timestamp() || *self == Self::Date
    }

    pub fn is_interval(&self) -> bool {
        matches!(self, Self::Interval(_))
    }

    pub fn is_array(&self) -> bool {
        matches!(self, Self::Array(_))
    }

    /// The precision and scale of a decimal, or of the decimal that Spark casts an integer type to.
    pub fn precision_and_scale(&self) -> Option<(u8, u8)> {
        match self {
            Self::Byte => Some((3, 0)),
            Self::Short => Some((5, 0)),
            Self::Int => Some((10, 0)),
            Self::Long => Some((20, 0)),
            Self::Decimal(precision, scale) => Some((*precision, *scale)),
            _ => None,
        }
    }

    /// The scale of a decimal, and zero for any other type.
    pub fn scale(&self) -> u8 {
        match self {
            Self::Decimal(_, scale) => *scale,
            _ => 0,
        }
    }

    /// The type that both are cast to when they are compared or share a column, if there is one.
    pub fn wider_type(&self, other: &Self) -> Option<Self> {
        use SparkType::*;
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
                std::cmp::max_by_key(a, b, |integer| integer.bit_width()).clone()
            }
            (Float | Double, a) | (a, Float | Double) if a.is_number() => Double,
            (Timestamp, a) | (a, Timestamp) if a.is_datetime() => Timestamp,
            (TimestampNtz, Date) | (Date, TimestampNtz) => TimestampNtz,
            (Interval(a), Interval(b)) if a.counts_months() == b.counts_months() => {
                Interval(*a.max(b))
            }
            (Array(a), Array(b)) => a.wider_type(b)?.array(),
            (a, b) => a.wider_decimal(b)?,
        })
    }

    /// The decimal that holds two exact types. It gives up decimal places rather than integer
    /// digits.
    fn wider_decimal(&self, other: &Self) -> Option<Self> {
        let (p1, s1) = self.precision_and_scale()?;
        let (p2, s2) = other.precision_and_scale()?;
        let integer_digits = (p1 - s1).max(p2 - s2);
        let scale = s1.max(s2).min(MAX_PRECISION - integer_digits);
        Some(Self::Decimal(integer_digits + scale, scale))
    }

    /// Whether Spark accepts this type for a function's argument of the type `to`, with no `CAST`.
    pub fn casts_implicitly_to(&self, to: &Self) -> bool {
        match (self, to) {
            (Self::Null, _) => true,
            (Self::Array(a), Self::Array(b)) => a.casts_implicitly_to(b),
            (Self::Array(_), _) | (_, Self::Array(_)) => false,
            (Self::Text, _) | (_, Self::Text) => true,
            (a, b) => {
                a == b || (a.is_number() && b.is_number()) || (a.is_datetime() && b.is_datetime())
            }
        }
    }
}

/// Whether `types` has both text and another type, not counting the null type. Many functions
/// reject such arguments, although `=` would cast the text.
pub fn mixes_text<'a>(types: impl IntoIterator<Item = &'a SparkType>) -> bool {
    let mut has_text = false;
    let mut has_other = false;
    for data_type in types {
        match data_type {
            SparkType::Text => has_text = true,
            SparkType::Null => {}
            _ => has_other = true,
        }
    }
    has_text && has_other
}

impl fmt::Display for SparkType {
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
            Self::Decimal(precision, scale) => return write!(f, "DECIMAL({precision},{scale})"),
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
