//! Formats a partition value as Spark casts it to a string, so that both name the same folders.
//!
//! An instant is the exception. Spark writes the time in its session's zone without naming that,
//! and a reader in another zone gets another instant. Here it is in UTC, and ends with `Z`.

use chrono::{DateTime, NaiveDate, Utc};

use crate::column::PhysicalType;
use crate::layout::Type;

const TIME_FORMAT: &str = "%T%.f";
const TIMESTAMP_FORMAT: &str = "%F %T%.f";

/// `value` is a byte array's bytes, or any other value as a little-endian `i128`. A null has no
/// bytes, and gives none.
pub fn format_value(value: &[u8], data_type: Type) -> Vec<u8> {
    match value.try_into() {
        Ok(bytes) if PhysicalType::of(data_type) != PhysicalType::ByteArray => {
            format_number(i128::from_le_bytes(bytes), data_type).into_bytes()
        }
        _ => value.to_vec(),
    }
}

/// A date or a time outside the calendar's range is formatted as the plain number.
fn format_number(number: i128, data_type: Type) -> String {
    let from_micros = || DateTime::from_timestamp_micros(number as i64);
    let formatted = match data_type {
        Type::Bool => Some((number != 0).to_string()),
        Type::Float32 => Some(format_float(f32::from_bits(number as u32))),
        Type::Float64 => Some(format_float(f64::from_bits(number as u64))),
        Type::Decimal { scale, .. } if scale > 0 => Some(format_decimal(number, scale.into())),
        Type::Date => NaiveDate::from_epoch_days(number as i32).map(|date| date.to_string()),
        Type::Time => from_micros().map(|time| format_time(time, TIME_FORMAT)),
        Type::Timestamp | Type::TimestampTz => {
            from_micros().map(|time| format_time(time, TIMESTAMP_FORMAT))
        }
        Type::TimestampNs | Type::TimestampTzNs => {
            let time = DateTime::from_timestamp_nanos(number as i64);
            Some(format_time(time, TIMESTAMP_FORMAT))
        }
        _ => None,
    };
    match formatted {
        Some(time) if matches!(data_type, Type::TimestampTz | Type::TimestampTzNs) => time + "Z",
        Some(text) => text,
        None => number.to_string(),
    }
}

/// Java parses every float as Rust's `Debug` prints it, except for the infinities.
fn format_float(value: impl std::fmt::Debug) -> String {
    format!("{value:?}").replace("inf", "Infinity")
}

fn format_decimal(unscaled: i128, scale: usize) -> String {
    let sign = if unscaled < 0 { "-" } else { "" };
    let digits = format!("{:0width$}", unscaled.unsigned_abs(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    format!("{sign}{whole}.{fraction}")
}

/// Spark writes no trailing zeros in a fraction of a second.
fn format_time(time: DateTime<Utc>, format: &str) -> String {
    let text = time.format(format).to_string();
    if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_formatted_as_spark_casts_them_to_strings() {
        let decimal = Type::Decimal {
            precision: 6,
            scale: 2,
        };
        for (number, data_type, expected) in [
            (-5, decimal, "-0.05"),
            (18_481, Type::Date, "2020-08-07"),
            (60_500_000, Type::Timestamp, "1970-01-01 00:01:00.5"),
            (60_000_000, Type::Timestamp, "1970-01-01 00:01:00"),
            (60_000_000, Type::TimestampTz, "1970-01-01 00:01:00Z"),
            (2f64.to_bits().into(), Type::Float64, "2.0"),
            (1, Type::Bool, "true"),
        ] {
            assert_eq!(
                format_value(&i128::to_le_bytes(number), data_type),
                expected.as_bytes()
            );
        }
    }
}
