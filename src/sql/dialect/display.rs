//! Formats a value as `CAST(… AS STRING)` does. Error messages show values in the same way.

use std::borrow::Cow;

use super::cell::{Cell, Fault};
use super::types::Type::{self, *};
use super::{calendar, numbers};

/// The text of `value`, which has the type `data_type`. Null is `null`, as it is inside an array.
pub fn to_text<'a>(value: Cell<'a>, data_type: &Type) -> Result<Cow<'a, str>, Fault> {
    let text = match (value, data_type) {
        (Cell::Text(text), _) => return Ok(text),
        (Cell::Null, _) => "null".into(),
        (Cell::Bool(value), _) => value.to_string(),
        (Cell::Int(days), Date) => calendar::format_date(days)?,
        (Cell::Int(micros), Timestamp | TimestampNtz) => calendar::format_timestamp(micros)?,
        (Cell::Int(value), _) => value.to_string(),
        (Cell::Float(value), Float) => numbers::format_float(value as f32),
        (Cell::Float(value), _) => numbers::format_float(value),
        (Cell::Decimal(unscaled), _) => numbers::format_decimal(unscaled, data_type.scale()),
        (Cell::Bytes(bytes), _) => String::from_utf8(bytes.into_owned())
            .map_err(|_| Fault::Fatal("the bytes are not UTF-8: use hex or base64".into()))?,
        (Cell::List(elements), _) => {
            let texts = elements
                .into_iter()
                .map(|element| to_text(element, data_type.element()))
                .collect::<Result<Vec<_>, _>>()?;
            format!("[{}]", texts.join(", "))
        }
    };
    Ok(Cow::Owned(text))
}
