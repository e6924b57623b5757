//! Formats a value as `CAST(… AS STRING)` does. Error messages show values in the same way.

use std::borrow::Cow;

use super::interval::CalendarSpan;
use super::sql_value::{EvalError, SqlValue};
use super::types::SparkType::{self, *};
use super::{calendar, numbers};

/// The text of `value`, which has the type `data_type`. Null is `null`, as it is inside an array.
pub fn to_text<'a>(value: SqlValue<'a>, data_type: &SparkType) -> Result<Cow<'a, str>, EvalError> {
    let text = match (value, data_type) {
        (SqlValue::Text(text), _) => return Ok(text),
        (SqlValue::Null, _) => "null".into(),
        (SqlValue::Bool(value), _) => value.to_string(),
        (SqlValue::Int(days), Date) => calendar::format_date(days)?,
        (SqlValue::Int(micros), Timestamp | TimestampNtz) => calendar::format_timestamp(micros)?,
        (SqlValue::Int(amount), Interval(interval)) => interval.format(amount),
        (SqlValue::Bytes(bytes), CalendarInterval) => CalendarSpan::from_bytes(&bytes).format(),
        (SqlValue::Int(value), _) => value.to_string(),
        (SqlValue::Float(value), Float) => numbers::format_float(value as f32),
        (SqlValue::Float(value), _) => numbers::format_float(value),
        (SqlValue::Decimal(unscaled), _) => numbers::format_decimal(unscaled, data_type.scale()),
        (SqlValue::Bytes(bytes), _) => String::from_utf8(bytes.into_owned())
            .map_err(|_| EvalError::Fatal("the bytes are not UTF-8: use hex or base64".into()))?,
        (SqlValue::List(entries), Map(key_type, value_type)) => {
            let mut texts = Vec::new();
            for (key, value) in entries.into_iter().map(SqlValue::into_pair) {
                let key = to_text(key, key_type)?;
                let value = to_text(value, value_type)?;
                texts.push(format!("{key} -> {value}"));
            }
            format!("{{{}}}", texts.join(", "))
        }
        (SqlValue::List(parts), _) => {
            let mut texts = Vec::new();
            for (part, part_type) in parts.into_iter().zip(data_type.part_types()) {
                texts.push(to_text(part, &part_type)?);
            }
            match data_type {
                Struct(_) => format!("{{{}}}", texts.join(", ")),
                _ => format!("[{}]", texts.join(", ")),
            }
        }
    };
    Ok(Cow::Owned(text))
}
