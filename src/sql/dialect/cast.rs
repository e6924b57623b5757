//! Spark's casts in ANSI mode, where a value that does not fit, or text that is not valid, is an error.
//!
//! Whether two types can be cast at all is decided while planning. Values are then converted row by row.

use super::calendar::{self, DAY, MICROS_SCALE, SECOND};
use super::call::Call;
use super::cell::{Cell, EvalResult, Fault};
use super::display::to_text;
use super::error::unsupported;
use super::numbers::{self, Rounding};
use super::types::Type::{self, *};
use super::value::Value;
use crate::error::{Error, Result};

impl Value {
    /// Plans `CAST(self AS to)`.
    pub fn cast(self, to: &Type) -> Result<Self> {
        self.cast_by("cast", to)
    }

    /// Plans a cast on behalf of `function`, which errors then name. If that name starts with
    /// `try_`, a value that cannot be cast becomes null.
    pub fn cast_by(self, function: &str, to: &Type) -> Result<Self> {
        let from = self.ty.clone();
        let to = to.clone();
        if !can_cast(&from, &to) {
            return Err(cannot_cast(&from, &to));
        }
        if from == to || (from.is_interval() && to.is_interval()) {
            return Ok(Self::new(self.expr, to));
        }
        // DataFusion's optimiser can see through a cast of its own, so we use that where it cannot
        // differ from Spark's. A literal goes the other way, to be folded at once.
        let widens = from.is_integer() && (to == Double || to.bit_width() > from.bit_width());
        if self.literal().is_none() && (widens || from == Null) {
            return Ok(Self::arrow_cast(self.expr, to));
        }
        if from.is_array() && function.starts_with("try_") {
            return Err(unsupported("try_cast of an array"));
        }
        let call = Call::new(function, [self]);
        // Casts between doubles and decimals are common, so they have loops of their own.
        match (&from, &to) {
            (Double, &Decimal(_, scale)) => call.tries(to, move |row| {
                Ok(numbers::double_to_decimal(row.float(0), scale)?.into())
            }),
            (&Decimal(_, scale), Double) => call.gives(to, move |row| {
                numbers::decimal_to_double(row.decimal(0), scale).into()
            }),
            _ => call.tries(to.clone(), move |row| cast_value(row.value(0), &from, &to)),
        }
    }
}

/// Whether an explicit `CAST` between two types is allowed.
fn can_cast(from: &Type, to: &Type) -> bool {
    match (from, to) {
        (Null, _) => true,
        (Array(from), Array(to)) => can_cast(from, to),
        (Array(from), Text) => can_cast(from, to),
        (Interval(_), to) => to.is_integer() || from.wider_type(to).as_ref() == Some(to),
        (_, Array(_) | Interval(_) | Null) | (Array(_), _) => false,
        (Text, _) | (_, Text) => true,
        (Bool | Timestamp, other) | (other, Bool | Timestamp) if other.is_number() => true,
        _ => from.casts_implicitly_to(to),
    }
}

fn cannot_cast(from: &Type, to: &Type) -> Error {
    let error = Error::usage(format!("{from} cannot be cast to {to}"));
    if from.is_interval() {
        return error.with_help("cast it to BIGINT");
    }
    error
}

/// Casts one value between types that [`can_cast`] allows. The caller checks that the result fits.
fn cast_value<'a>(value: Cell<'a>, from: &Type, to: &Type) -> EvalResult<'a> {
    Ok(match (value, from, to) {
        (Cell::Null, ..) => Cell::Null,
        (value, _, Text) => Cell::Text(to_text(value, from)?),
        (Cell::Text(text), _, to) => from_text(&text, to)?,
        (Cell::List(elements), Array(from), Array(to)) => {
            let cast = |element| cast_value(element, from, to);
            Cell::List(elements.into_iter().map(cast).collect::<Result<_, _>>()?)
        }
        (Cell::Int(days), Date, to) if to.is_timestamp() => calendar::midnight(days)?.into(),
        (Cell::Int(micros), from, Date) if from.is_timestamp() => micros.div_euclid(DAY).into(),
        // As a number, a timestamp counts seconds.
        (Cell::Int(micros), Timestamp, to) if to.is_integer() => micros.div_euclid(SECOND).into(),
        (Cell::Int(micros), Timestamp, to) if to.is_number() => {
            from_decimal(micros.into(), MICROS_SCALE, to)?
        }
        (Cell::Int(amount), Interval(unit), _) => (amount / unit.size()).into(),
        // In UTC, the two kinds of timestamp are the same number.
        (value, from, _) if from.is_datetime() || from == to => value,
        (Cell::Bool(value), ..) => from_decimal(value.into(), 0, to)?,
        (Cell::Int(value), ..) => from_decimal(value.into(), 0, to)?,
        (Cell::Decimal(unscaled), &Decimal(_, scale), _) => from_decimal(unscaled, scale, to)?,
        (Cell::Float(value), ..) => from_float(value, to)?,
        (value, ..) => value,
    })
}

/// Casts a decimal, or with a `scale` of zero an integer.
fn from_decimal(unscaled: i128, scale: u8, to: &Type) -> EvalResult<'static> {
    let integer_part = |unscaled: i128| {
        i64::try_from(unscaled / numbers::power_of_ten(scale)).map_err(|_| Fault::Overflow)
    };
    Ok(match to {
        Bool => (unscaled != 0).into(),
        Float | Double => numbers::decimal_to_double(unscaled, scale).into(),
        Decimal(_, new_scale) => {
            let added_places = i64::from(*new_scale) - i64::from(scale);
            numbers::rescale(unscaled, added_places, Rounding::HalfUp)?.into()
        }
        Timestamp => {
            let micros = numbers::rescale(unscaled, MICROS_SCALE.into(), Rounding::HalfUp)?;
            integer_part(micros)?.into()
        }
        _ => integer_part(unscaled)?.into(),
    })
}

fn from_float(value: f64, to: &Type) -> EvalResult<'static> {
    Ok(match to {
        Bool => (value != 0.0).into(),
        Float | Double => value.into(),
        Decimal(_, scale) => numbers::double_to_decimal(value, *scale)?.into(),
        Timestamp => numbers::truncate(value * SECOND as f64)?.into(),
        _ => numbers::truncate(value)?.into(),
    })
}

fn from_text(text: &str, to: &Type) -> EvalResult<'static> {
    Ok(match to {
        Bool => parse_bool(text)?.into(),
        Float => f64::from(numbers::parse_float::<f32>(text)?).into(),
        Double => numbers::parse_float::<f64>(text)?.into(),
        Decimal(_, scale) => numbers::parse_decimal(text, *scale)?.into(),
        Binary => text.as_bytes().to_vec().into(),
        Date => calendar::parse_date(text)?.into(),
        Timestamp | TimestampNtz => calendar::parse_timestamp(text, *to == Timestamp)?.into(),
        _ => numbers::parse_integer(text)?.into(),
    })
}

fn parse_bool(text: &str) -> Result<bool, Fault> {
    match numbers::trim(text).to_ascii_lowercase().as_str() {
        "t" | "true" | "y" | "yes" | "1" => Ok(true),
        "f" | "false" | "n" | "no" | "0" => Ok(false),
        _ => Err(Fault::Malformed),
    }
}
