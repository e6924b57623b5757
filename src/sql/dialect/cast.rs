//! Spark's casts in ANSI mode: a value that does not fit, or text that spells none, is an error.

use datafusion::logical_expr::{Cast, Expr};

use super::calendar::{self, DAY, SECOND};
use super::call::Call;
use super::cell::{Cell, Fault, Outcome};
use super::error::unsupported;
use super::numbers::{self, Rounding};
use super::spelling::spell;
use super::types::Type::{self, *};
use super::value::Value;
use crate::error::{Error, Result};

impl Value {
    pub fn cast(self, to: &Type) -> Result<Self> {
        self.cast_by("cast", to)
    }

    /// A cast in the name of a function; one that starts with `try_` gives null where it fails.
    pub fn cast_by(self, name: &str, to: &Type) -> Result<Self> {
        let (from, target) = (self.ty.clone(), to.clone());
        if !is_allowed(&from, to) {
            let error = Error::usage(format!("{from} cannot be cast to {to}"));
            return Err(if matches!(from, Interval(_)) {
                error.with_help("cast it to BIGINT")
            } else {
                error
            });
        }
        if from == *to || matches!((&from, to), (Interval(_), Interval(_))) {
            return Ok(Self::new(self.expr, target));
        }
        // DataFusion can see through a cast of its own, so it gets those that it cannot get wrong.
        let widens = from.is_integer() && (*to == Double || to.bits() > from.bits());
        if self.literal().is_none() && (widens || from == Null) {
            return Ok(Self::new(
                Expr::Cast(Cast::new(Box::new(self.expr), to.arrow())),
                target,
            ));
        }
        if matches!(from, Array(_)) && name.starts_with("try_") {
            return Err(unsupported("try_cast of an array"));
        }
        let call = Call::new(name, [self]);
        match (&from, to) {
            (Double, &Decimal(_, scale)) => {
                call.tries(target, move |row| double_to_decimal(row.float(0), scale))
            }
            (&Decimal(_, scale), Double) => call.gives(target, move |row| {
                numbers::decimal_to_double(row.decimal(0), scale).into()
            }),
            _ => call.tries(to.clone(), move |row| convert(row.cell(0), &from, &target)),
        }
    }
}

fn is_allowed(from: &Type, to: &Type) -> bool {
    match (from, to) {
        (Null, _) => true,
        (Array(from), Array(to)) => is_allowed(from, to),
        (Array(from), Text) => is_allowed(from, to),
        (Interval(_), to) => to.is_integer() || from.wider(to).as_ref() == Some(to),
        (_, Array(_) | Interval(_) | Null) | (Array(_), _) => false,
        (Text, _) | (_, Text) => true,
        (Bool | Timestamp, other) | (other, Bool | Timestamp) if other.is_number() => true,
        _ => from.passes_for(to),
    }
}

fn convert<'a>(cell: Cell<'a>, from: &Type, to: &Type) -> Outcome<'a> {
    Ok(match (cell, from, to) {
        (Cell::Null, ..) => Cell::Null,
        (cell, _, Text) => Cell::Text(spell(cell, from)?),
        (Cell::Text(text), _, to) => parse(&text, to)?,
        (Cell::List(cells), Array(from), Array(to)) => Cell::List(
            cells
                .into_iter()
                .map(|cell| convert(cell, from, to))
                .collect::<Result<_, _>>()?,
        ),
        (Cell::Int(day), Date, to) if to.is_timestamp() => calendar::midnight(day)?.into(),
        (Cell::Int(micros), from, Date) if from.is_timestamp() => micros.div_euclid(DAY).into(),
        (Cell::Int(micros), Timestamp, to) if to.is_integer() => micros.div_euclid(SECOND).into(),
        (Cell::Int(micros), Timestamp, to) if to.is_number() => from_exact(micros.into(), 6, to)?,
        (Cell::Int(count), Interval(unit), _) => (count / unit.size()).into(),
        (cell, from, _) if from.is_datetime() || from == to => cell,
        (Cell::Bool(value), ..) => from_exact(value.into(), 0, to)?,
        (Cell::Int(value), ..) => from_exact(value.into(), 0, to)?,
        (Cell::Decimal(value), &Decimal(_, scale), _) => from_exact(value, scale, to)?,
        (Cell::Float(value), ..) => from_float(value, to)?,
        (cell, ..) => cell,
    })
}

fn from_exact(value: i128, scale: u8, to: &Type) -> Outcome<'static> {
    let whole =
        |value: i128| i64::try_from(value / numbers::ten_to(scale)).map_err(|_| Fault::Overflow);
    Ok(match to {
        Bool => (value != 0).into(),
        Float | Double => numbers::decimal_to_double(value, scale).into(),
        Decimal(_, places) => numbers::shift(
            value,
            i64::from(*places) - i64::from(scale),
            Rounding::HalfUp,
        )?
        .into(),
        Timestamp => whole(numbers::shift(value, 6, Rounding::HalfUp)?)?.into(),
        _ => whole(value)?.into(),
    })
}

fn from_float(value: f64, to: &Type) -> Outcome<'static> {
    Ok(match to {
        Bool => (value != 0.0).into(),
        Float | Double => value.into(),
        Decimal(_, scale) => double_to_decimal(value, *scale)?,
        Timestamp => truncate(value * SECOND as f64)?.into(),
        _ => truncate(value)?.into(),
    })
}

pub fn truncate(value: f64) -> Result<i64, Fault> {
    if value.abs() <= i64::MAX as f64 {
        Ok(value as i64)
    } else {
        Err(Fault::Overflow)
    }
}

fn double_to_decimal(value: f64, scale: u8) -> Outcome<'static> {
    if !value.is_finite() {
        return Ok(Cell::Null);
    }
    // Far from a half, the binary value rounds as its spelling does, which is slow to make.
    let scaled = value * 10f64.powi(scale.into());
    if scaled.abs() < 1e12 && (scaled - scaled.round()).abs() < 0.499 {
        return Ok(i128::from(scaled.round() as i64).into());
    }
    let (digits, exponent) = numbers::shortest_digits(value);
    Ok(numbers::shift(digits, exponent + i64::from(scale), Rounding::HalfUp)?.into())
}

fn parse(text: &str, to: &Type) -> Outcome<'static> {
    Ok(match to {
        Bool => match numbers::trim(text).to_ascii_lowercase().as_str() {
            "t" | "true" | "y" | "yes" | "1" => true.into(),
            "f" | "false" | "n" | "no" | "0" => false.into(),
            _ => return Err(Fault::Malformed),
        },
        Float => f64::from(numbers::parse_float::<f32>(text)?).into(),
        Double => numbers::parse_float::<f64>(text)?.into(),
        Decimal(_, scale) => numbers::parse_decimal(text, *scale)?.into(),
        Binary => text.as_bytes().to_vec().into(),
        Date => calendar::parse_date(text)?.into(),
        Timestamp | TimestampNtz => calendar::parse_timestamp(text, *to == Timestamp)?.into(),
        _ => numbers::parse_integer(text)?.into(),
    })
}
