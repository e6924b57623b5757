//! The types that a column can have, under all the names that people know them by.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::NestedType;
use crate::wording::suggestion;

/// The most digits that a decimal can have.
pub const MAX_PRECISION: u8 = 38;

/// The type of a column. ARCHITECTURE.md lists what a new one needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Type {
    String,
    Bool,
    Int8,
    Int16,
    Int32,
    Int64,
    Float32,
    Float64,
    Decimal {
        precision: u8,
        scale: u8,
    },
    /// Days since 1970.
    Date,
    /// Microseconds since midnight.
    Time,
    /// Microseconds since 1970, on a clock with no zone.
    Timestamp,
    /// Microseconds since 1970 in UTC.
    TimestampTz,
    /// Nanoseconds, which Spark does not read by default. Never inferred.
    TimestampNs,
    TimestampTzNs,
    Binary,
    /// A list, a map or a struct. No layout can declare one.
    Nested(&'static NestedType),
}

/// The names that each type is known by. The first is the one that is printed.
const NAMES: &[(Type, &[&str])] = &[
    (
        Type::String,
        &["string", "str", "text", "char", "varchar", "utf8"],
    ),
    (Type::Bool, &["bool", "boolean"]),
    (Type::Int8, &["int8", "tinyint", "byte"]),
    (Type::Int16, &["int16", "smallint", "short"]),
    (Type::Int32, &["int32", "int", "integer"]),
    (Type::Int64, &["int64", "bigint", "long"]),
    (Type::Float32, &["float32", "float", "real"]),
    (Type::Float64, &["float64", "double", "double precision"]),
    (Type::Date, &["date"]),
    (Type::Time, &["time"]),
    (
        Type::Timestamp,
        &[
            "timestamp",
            "timestamp_ntz",
            "datetime",
            "timestamp without time zone",
        ],
    ),
    (
        Type::TimestampTz,
        &["timestamptz", "timestamp_ltz", "timestamp with time zone"],
    ),
    (Type::TimestampNs, &["timestamp_ns"]),
    (Type::TimestampTzNs, &["timestamptz_ns"]),
    (Type::Binary, &["binary", "varbinary", "blob", "bytea"]),
];

impl Type {
    /// The least and greatest value of an integer type.
    pub fn integer_range(self) -> Option<(i64, i64)> {
        match self {
            Self::Int8 => Some((i8::MIN.into(), i8::MAX.into())),
            Self::Int16 => Some((i16::MIN.into(), i16::MAX.into())),
            Self::Int32 => Some((i32::MIN.into(), i32::MAX.into())),
            Self::Int64 => Some((i64::MIN, i64::MAX)),
            _ => None,
        }
    }

    /// The narrowest integer type that holds both ends.
    pub fn integer_holding(low: i128, high: i128) -> Option<Self> {
        [Self::Int8, Self::Int16, Self::Int32, Self::Int64]
            .into_iter()
            .find(|data_type| {
                data_type
                    .integer_range()
                    .is_some_and(|(min, max)| i128::from(min) <= low && high <= max.into())
            })
    }

    /// The type for `digits` stored digits, of which the last `places` are decimals. Negative
    /// `places` are zeros that are not stored.
    pub fn holding_digits(digits: usize, places: i8) -> Self {
        let scale = places.max(0).unsigned_abs();
        let digits = digits + usize::from(places.min(0).unsigned_abs());
        match (digits, scale) {
            (..=9, 0) => Self::Int32,
            (..=18, 0) => Self::Int64,
            _ => Self::Decimal {
                precision: (digits.min(MAX_PRECISION.into()) as u8).max(scale),
                scale,
            },
        }
    }

    /// Whether it is an integer, a float or a decimal.
    pub fn is_number(self) -> bool {
        self.integer_range().is_some()
            || matches!(self, Self::Float32 | Self::Float64 | Self::Decimal { .. })
    }

    /// Whether it is a date, a time or a timestamp.
    pub fn is_temporal(self) -> bool {
        !self.is_number()
            && !matches!(
                self,
                Self::String | Self::Bool | Self::Binary | Self::Nested(_)
            )
    }
}

impl FromStr for Type {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let (name, arguments) = match lower
            .strip_suffix(')')
            .and_then(|rest| rest.split_once('('))
        {
            Some((name, arguments)) => (name.trim(), Some(arguments)),
            None => (lower.as_str(), None),
        };
        if matches!(name, "decimal" | "dec" | "numeric") {
            let arguments = arguments.unwrap_or("10");
            let (precision, scale) = arguments.split_once(',').unwrap_or((arguments, "0"));
            return match (precision.trim().parse(), scale.trim().parse()) {
                (Ok(precision @ 1..=MAX_PRECISION), Ok(scale)) if scale <= precision => {
                    Ok(Self::Decimal { precision, scale })
                }
                _ => Err(format!(
                    "{text}: a decimal has 1 to 38 digits, and no more places than digits"
                )),
            };
        }
        match NAMES.iter().find(|(_, names)| names.contains(&name)) {
            Some((data_type, _))
                if arguments.is_none() || matches!(data_type, Self::String | Self::Binary) =>
            {
                Ok(*data_type)
            }
            _ => {
                let known = NAMES
                    .iter()
                    .map(|(_, names)| names[0])
                    .chain(["decimal(p,s)"]);
                Err(format!(
                    "unknown type \"{text}\"; {}",
                    suggestion(name, known)
                ))
            }
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Decimal { precision, scale } => write!(f, "decimal({precision},{scale})"),
            Self::Nested(nested) => nested.fmt(f),
            _ => {
                let (_, names) = NAMES
                    .iter()
                    .find(|(data_type, _)| data_type == self)
                    .expect("every other type is listed");
                f.write_str(names[0])
            }
        }
    }
}

impl TryFrom<String> for Type {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Type> for String {
    fn from(data_type: Type) -> Self {
        data_type.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_reads_back_as_its_type() {
        for (data_type, names) in NAMES {
            assert!(
                names
                    .iter()
                    .all(|name| name.to_uppercase().parse() == Ok(*data_type))
            );
            assert_eq!(data_type.to_string(), names[0]);
        }
        assert_eq!(
            "NUMERIC(6, 2)".parse(),
            Ok(Type::Decimal {
                precision: 6,
                scale: 2
            })
        );
        assert_eq!("varchar(20)".parse(), Ok(Type::String));
        for (text, expected) in [
            ("decimal(39,0)", "1 to 38 digits"),
            ("decimal(2,3)", "no more places than digits"),
            ("int(3)", "unknown type"),
            ("strng", "did you mean \"string\"?"),
        ] {
            let error = text.parse::<Type>().unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
    }
}
