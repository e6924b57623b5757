//! The types that a caller can declare. They are the public part of `layout::Type`.

use std::fmt;

use crate::layout::Type;

/// The type of a column. It prints as a layout file spells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "most names say it all")]
pub enum ColumnType {
    String,
    Binary,
    Bool,
    Int8,
    Int16,
    Int32,
    Int64,
    Float32,
    Float64,
    /// Up to 38 digits, of which `scale` are after the point.
    Decimal {
        precision: u8,
        scale: u8,
    },
    Date,
    /// Microseconds since midnight.
    Time,
    /// Microseconds, on a clock with no zone.
    Timestamp,
    /// Microseconds, in UTC.
    TimestampTz,
    /// Nanoseconds, which Spark does not read by default.
    TimestampNs,
    TimestampTzNs,
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let data_type = match *self {
            Self::String => Type::String,
            Self::Binary => Type::Binary,
            Self::Bool => Type::Bool,
            Self::Int8 => Type::Int8,
            Self::Int16 => Type::Int16,
            Self::Int32 => Type::Int32,
            Self::Int64 => Type::Int64,
            Self::Float32 => Type::Float32,
            Self::Float64 => Type::Float64,
            Self::Decimal { precision, scale } => Type::Decimal { precision, scale },
            Self::Date => Type::Date,
            Self::Time => Type::Time,
            Self::Timestamp => Type::Timestamp,
            Self::TimestampTz => Type::TimestampTz,
            Self::TimestampNs => Type::TimestampNs,
            Self::TimestampTzNs => Type::TimestampTzNs,
        };
        data_type.fmt(f)
    }
}
