//! Spark's casts in ANSI mode, where a value that does not fit, or text that is not valid, is an
//! error.
//!
//! Whether two types can be cast at all is decided while planning. Values are then converted row by
//! row.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float64Type};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{ColumnarValue, lit};

use super::calendar::{self, DAY, MICROS_SCALE, SECOND};
use super::call::Call;
use super::display::to_text;
use super::numbers::{self, Rounding};
use super::sql_value::{EvalError, EvalResult, SqlValue};
use super::typed_expr::TypedExpr;
use super::types::SparkType::{self, *};
use super::udf::FastPath;
use crate::error::{Error, Result};

impl TypedExpr {
    /// Plans `CAST(self AS to)`.
    pub fn cast(self, to: &SparkType) -> Result<Self> {
        self.cast_in_function("cast", to)
    }

    /// Plans a cast on behalf of `function`, which errors then name. If that name starts with
    /// `try_`, a value that cannot be cast becomes null.
    pub fn cast_in_function(self, function: &str, to: &SparkType) -> Result<Self> {
        let from = self.data_type.clone();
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
        if self.literal().is_none() && (widens || adds_only_digits(&from, &to) || from == Null) {
            return Ok(Self::arrow_cast(self.expr, to));
        }
        // Spark reads a word such as `today` as a date in a constant, but not in a column.
        if to.is_datetime()
            && let Some(micros) = self.literal_text().and_then(calendar::parse_special_word)
        {
            let instant = ScalarValue::Int64(Some(micros)).cast_to(&Timestamp.to_arrow())?;
            return Self::new(lit(instant), Timestamp).cast(&to);
        }
        let call = Call::new(function, [self]);
        if from.is_nested() && to.is_nested() {
            let is_try = function.starts_with("try_");
            return call.try_map_rows(to.clone(), move |row| {
                cast_nested(row.value(0), &from, &to, is_try)
            });
        }
        // Casts between doubles and decimals are common, so they have loops of their own.
        match (&from, &to) {
            (Double, &Decimal(_, scale)) => call.try_map_rows(to, move |row| {
                Ok(numbers::double_to_decimal(row.float(0), scale)?.into())
            }),
            (&Decimal(_, scale), Double) => call
                .with_fast_path(Some(decimals_to_doubles(scale)))
                .map_rows(to, move |row| {
                    numbers::decimal_to_double(row.decimal(0), scale).into()
                }),
            _ => call.try_map_rows(to.clone(), move |row| cast_value(row.value(0), &from, &to)),
        }
    }
}

fn decimals_to_doubles(scale: u8) -> FastPath {
    Arc::new(move |args| {
        let [ColumnarValue::Array(decimals)] = args else {
            return None;
        };
        let decimals = decimals.as_primitive_opt::<Decimal128Type>()?;
        let convert = |unscaled| numbers::decimal_to_double(unscaled, scale);
        Some(Arc::new(decimals.unary::<_, Float64Type>(convert)))
    })
}

/// Whether `to` is a decimal that holds every value of `from` as it is.
fn adds_only_digits(from: &SparkType, to: &SparkType) -> bool {
    let (Some((precision, scale)), &Decimal(new_precision, new_scale)) =
        (from.precision_and_scale(), to)
    else {
        return false;
    };
    new_scale >= scale && new_precision - new_scale >= precision - scale
}

/// Whether an explicit `CAST` between two types is allowed.
fn can_cast(from: &SparkType, to: &SparkType) -> bool {
    // The fields of structs are matched by position, not by name.
    if let Some(pairs) = from.zip_children(to) {
        return pairs.iter().all(|(from, to)| can_cast(from, to));
    }
    match (from, to) {
        (Null, _) => true,
        (_, Text) if from.is_nested() => from.children().iter().all(|part| can_cast(part, to)),
        _ if from.is_nested() || to.is_nested() => false,
        (Interval(_) | CalendarInterval, Text) | (CalendarInterval, CalendarInterval) => true,
        (Interval(_), to) => to.is_integer() || from.wider_type(to).as_ref() == Some(to),
        (_, Interval(_) | CalendarInterval | Null) => false,
        (Text, _) | (_, Text) => true,
        (Bool | Timestamp, other) | (other, Bool | Timestamp) if other.is_number() => true,
        _ => from.casts_implicitly_to(to),
    }
}

fn cannot_cast(from: &SparkType, to: &SparkType) -> Error {
    let error = Error::usage(format!("{from} cannot be cast to {to}"));
    if from.is_interval() {
        return error.with_help("cast it to BIGINT");
    }
    error
}

/// Casts each part of a nested value. With `is_try`, a part that cannot be cast becomes null.
fn cast_nested<'a>(
    value: SqlValue<'a>,
    from: &SparkType,
    to: &SparkType,
    is_try: bool,
) -> EvalResult<'a> {
    match value {
        value if from == to || (from.is_interval() && to.is_interval()) => Ok(value),
        SqlValue::List(parts) if to.is_nested() => {
            let types = from.part_types().zip(to.part_types());
            let cast = std::iter::zip(parts, types)
                .map(|(part, (from, to))| cast_nested(part, &from, &to, is_try));
            Ok(SqlValue::List(cast.collect::<Result<_, _>>()?))
        }
        value => match cast_value(value, from, to).and_then(|cast| check_fits(cast, to)) {
            Err(error) if is_try && !matches!(error, EvalError::Fatal(_)) => Ok(SqlValue::Null),
            result => result,
        },
    }
}

fn check_fits<'a>(value: SqlValue<'a>, data_type: &SparkType) -> EvalResult<'a> {
    let fits = match (&value, data_type, data_type.bit_width()) {
        (SqlValue::Int(value), _, Some(bits)) => matches!(value >> (bits - 1), 0 | -1),
        (SqlValue::Decimal(unscaled), Decimal(precision, _), _) => {
            unscaled.unsigned_abs() < numbers::power_of_ten(*precision) as u128
        }
        _ => true,
    };
    fits.then_some(value).ok_or(EvalError::Overflow)
}

/// Casts one value between types that [`can_cast`] allows. The caller checks that the result fits.
fn cast_value<'a>(value: SqlValue<'a>, from: &SparkType, to: &SparkType) -> EvalResult<'a> {
    Ok(match (value, from, to) {
        (SqlValue::Null, ..) => SqlValue::Null,
        (value, _, Text) => SqlValue::Text(to_text(value, from)?),
        (SqlValue::Text(text), _, to) => from_text(&text, to)?,
        (SqlValue::Int(days), Date, to) if to.is_timestamp() => calendar::midnight(days)?.into(),
        (SqlValue::Int(micros), from, Date) if from.is_timestamp() => micros.div_euclid(DAY).into(),
        // As a number, a timestamp counts seconds.
        (SqlValue::Int(micros), Timestamp, to) if to.is_integer() => {
            micros.div_euclid(SECOND).into()
        }
        (SqlValue::Int(micros), Timestamp, to) if to.is_number() => {
            from_decimal(micros.into(), MICROS_SCALE, to)?
        }
        (SqlValue::Int(amount), Interval(interval), _) => (amount / interval.last.size()).into(),
        // In UTC, the two kinds of timestamp are the same number.
        (value, from, _) if from.is_datetime() || from == to => value,
        (SqlValue::Bool(value), ..) => from_decimal(value.into(), 0, to)?,
        (SqlValue::Int(value), ..) => from_decimal(value.into(), 0, to)?,
        (SqlValue::Decimal(unscaled), &Decimal(_, scale), _) => from_decimal(unscaled, scale, to)?,
        (SqlValue::Float(value), ..) => from_float(value, to)?,
        (value, ..) => value,
    })
}

/// Casts a decimal, or with a `scale` of zero an integer.
fn from_decimal(unscaled: i128, scale: u8, to: &SparkType) -> EvalResult<'static> {
    let integer_part = |unscaled: i128| {
        i64::try_from(unscaled / numbers::power_of_ten(scale)).map_err(|_| EvalError::Overflow)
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

fn from_float(value: f64, to: &SparkType) -> EvalResult<'static> {
    Ok(match to {
        Bool => (value != 0.0).into(),
        Float | Double => value.into(),
        Decimal(_, scale) => numbers::double_to_decimal(value, *scale)?.into(),
        Timestamp => numbers::truncate(value * SECOND as f64)?.into(),
        _ => numbers::truncate(value)?.into(),
    })
}

fn from_text(text: &str, to: &SparkType) -> EvalResult<'static> {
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

fn parse_bool(text: &str) -> Result<bool, EvalError> {
    match numbers::trim(text).to_ascii_lowercase().as_str() {
        "t" | "true" | "y" | "yes" | "1" => Ok(true),
        "f" | "false" | "n" | "no" | "0" => Ok(false),
        _ => Err(EvalError::Malformed),
    }
}
