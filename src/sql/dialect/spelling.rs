//! Values as text: what `CAST(… AS STRING)` gives, and what an error shows.

use std::borrow::Cow;

use super::cell::{Cell, Fault};
use super::types::Type::{self, *};
use super::{calendar, numbers};

pub fn spell<'a>(cell: Cell<'a>, ty: &Type) -> Result<Cow<'a, str>, Fault> {
    Ok(Cow::Owned(match (cell, ty) {
        (Cell::Text(text), _) => return Ok(text),
        (Cell::Null, _) => "null".into(),
        (Cell::Bool(value), _) => value.to_string(),
        (Cell::Int(day), Date) => calendar::spell_date(day)?,
        (Cell::Int(micros), Timestamp | TimestampNtz) => calendar::spell_timestamp(micros)?,
        (Cell::Int(value), _) => value.to_string(),
        (Cell::Float(value), Float) => numbers::spell_float(value as f32),
        (Cell::Float(value), _) => numbers::spell_float(value),
        (Cell::Decimal(value), _) => {
            numbers::spell_decimal(value, ty.digits().map_or(0, |(_, scale)| scale))
        }
        (Cell::Bytes(bytes), _) => String::from_utf8(bytes.into_owned())
            .map_err(|_| Fault::Refused("the bytes are not UTF-8: use hex or base64".into()))?,
        (Cell::List(cells), _) => {
            let spelled = cells
                .into_iter()
                .map(|cell| spell(cell, ty.element()))
                .collect::<Result<Vec<_>, _>>()?;
            format!("[{}]", spelled.join(", "))
        }
    }))
}
