//! Functions of numbers. Rounding keeps its argument's kind of type, and most others work on
//! doubles.

use std::f64::consts;

use super::FunctionTable;
use crate::error::Result;
use crate::sql::dialect::arithmetic::ArithmeticOp::*;
use crate::sql::dialect::arithmetic::{self, coerce_first_to_number, int_or_overflow};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::numbers::{self, Rounding};
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::MAX_PRECISION;
use crate::sql::dialect::types::SparkType::*;

pub const FUNCTIONS: FunctionTable = &[
    ("abs", arithmetic::abs),
    ("negative", arithmetic::negate),
    ("positive", positive),
    ("try_add", |call| arithmetic::apply(call, Add)),
    ("try_subtract", |call| arithmetic::apply(call, Subtract)),
    ("try_multiply", |call| arithmetic::apply(call, Multiply)),
    ("try_divide", |call| arithmetic::apply(call, Divide)),
    ("mod try_mod", |call| arithmetic::apply(call, Remainder)),
    ("pmod", |call| arithmetic::apply(call, Pmod)),
    ("round", |call| round(call, Rounding::HalfUp)),
    ("bround", |call| round(call, Rounding::HalfEven)),
    ("floor", |call| floor_or_ceil(call, Rounding::Floor)),
    ("ceil", |call| floor_or_ceil(call, Rounding::Ceiling)),
    ("ceiling", |call| floor_or_ceil(call, Rounding::Ceiling)),
    ("sign signum", sign),
    ("rint", |call| unary(call, f64::round_ties_even)),
    ("sqrt", |call| unary(call, f64::sqrt)),
    ("cbrt", |call| unary(call, f64::cbrt)),
    ("exp", |call| unary(call, f64::exp)),
    ("expm1", |call| unary(call, f64::exp_m1)),
    ("sin", |call| unary(call, f64::sin)),
    ("cos", |call| unary(call, f64::cos)),
    ("tan", |call| unary(call, f64::tan)),
    ("asin", |call| unary(call, f64::asin)),
    ("acos", |call| unary(call, f64::acos)),
    ("atan", |call| unary(call, f64::atan)),
    ("sinh", |call| unary(call, f64::sinh)),
    ("cosh", |call| unary(call, f64::cosh)),
    ("tanh", |call| unary(call, f64::tanh)),
    ("asinh", |call| unary(call, f64::asinh)),
    ("acosh", |call| unary(call, f64::acosh)),
    ("atanh", |call| unary(call, f64::atanh)),
    ("cot", |call| unary(call, |x| 1.0 / x.tan())),
    ("sec", |call| unary(call, |x| 1.0 / x.cos())),
    ("csc", |call| unary(call, |x| 1.0 / x.sin())),
    ("degrees", |call| unary(call, f64::to_degrees)),
    ("radians", |call| unary(call, f64::to_radians)),
    ("ln", |call| logarithm(call, 0.0, f64::ln)),
    ("log10", |call| logarithm(call, 0.0, f64::log10)),
    ("log2", log2),
    ("log1p", |call| logarithm(call, -1.0, f64::ln_1p)),
    ("log", log),
    ("pow power", pow),
    ("atan2", atan2),
    ("hypot", |call| binary(call, |x, y| Some(x.hypot(y)))),
    ("pi", |call| constant(call, consts::PI)),
    ("e", |call| constant(call, consts::E)),
    ("width_bucket", width_bucket),
];

/// Plans a function of no arguments.
fn constant(call: Call, value: f64) -> Result<TypedExpr> {
    call.check_arg_count(0, 0)?;
    Ok(TypedExpr::double(value))
}

/// Plans a function of one double.
fn unary(call: Call, function: fn(f64) -> f64) -> Result<TypedExpr> {
    let call = call.coerce(&[Double])?;
    call.map_rows(Double, move |row| function(row.float(0)).into())
}

/// Plans a function of two doubles, which is null where `function` returns `None`.
fn binary(call: Call, function: fn(f64, f64) -> Option<f64>) -> Result<TypedExpr> {
    let call = call.coerce(&[Double, Double])?;
    call.map_rows(Double, move |row| {
        function(row.float(0), row.float(1)).into()
    })
}

/// Plans a logarithm, which is null for an argument at or below `asymptote`.
fn logarithm(call: Call, asymptote: f64, function: fn(f64) -> f64) -> Result<TypedExpr> {
    let call = call.coerce(&[Double])?;
    call.map_rows(Double, move |row| match row.float(0) {
        x if x <= asymptote => SqlValue::Null,
        x => function(x).into(),
    })
}

fn positive(call: Call) -> Result<TypedExpr> {
    let [number] = coerce_first_to_number(call)?.into_args()?;
    Ok(number)
}

/// Unlike Rust's `signum`, this gives zero for zero.
fn sign(call: Call) -> Result<TypedExpr> {
    if call.arg_type(0).is_interval() {
        let call = call.check_arg_count(1, 1)?;
        return call.map_rows(Double, |row| (row.int(0).signum() as f64).into());
    }
    unary(call, |x| if x == 0.0 { x } else { x.signum() })
}

/// Spark divides two logarithms, which can differ from `f64::log2` in the last digit.
fn log2(call: Call) -> Result<TypedExpr> {
    logarithm(call, 0.0, |x| x.ln() / consts::LN_2)
}

/// `log(x)` or `log(base, x)`.
fn log(call: Call) -> Result<TypedExpr> {
    if call.args.len() == 1 {
        return logarithm(call, 0.0, f64::ln);
    }
    binary(call, |base, x| {
        if base <= 0.0 || x <= 0.0 {
            return None;
        }
        Some(x.ln() / base.ln())
    })
}

fn pow(call: Call) -> Result<TypedExpr> {
    binary(call, |base, exponent| {
        // Java gives NaN here, where Rust gives 1.
        if base.abs() == 1.0 && !exponent.is_finite() {
            return Some(f64::NAN);
        }
        Some(base.powf(exponent))
    })
}

fn atan2(call: Call) -> Result<TypedExpr> {
    // Spark adds zero too, which turns -0.0 into 0.0.
    binary(call, |y, x| Some((y + 0.0).atan2(x + 0.0)))
}

/// `width_bucket(value, start, end, count)` numbers equal buckets from 1. A value outside them gets
/// 0 or `count + 1`, and buckets that make no sense give null.
fn width_bucket(call: Call) -> Result<TypedExpr> {
    let measure = match call.arg_type(0) {
        Interval(interval) => Interval(interval.with_all_units()),
        _ => Double,
    };
    let call = call.check_arg_count(4, 4)?;
    let mut args = Vec::new();
    for arg in &call.args[..3] {
        args.push(match arg.data_type {
            Interval(_) if measure.is_interval() => arg.clone().cast(&measure)?,
            _ => arg.clone().implicit_cast(&measure, &call.name)?,
        });
    }
    args.push(call.args[3].clone().implicit_cast(&Long, &call.name)?);
    Call::new(&call.name, args).map_rows(Long, |row| {
        let [value, start, end] = [0, 1, 2].map(|arg| row.float(arg));
        let count = row.int(3);
        let has_width = start.is_finite() && end.is_finite() && start != end;
        if !has_width || value.is_nan() || !(1..i64::MAX).contains(&count) {
            return SqlValue::Null;
        }
        let direction = (end - start).signum();
        let bucket = if value * direction < start * direction {
            0
        } else if value * direction >= end * direction {
            count + 1
        } else {
            ((count as f64 * (value - start) / (end - start)) as i64).saturating_add(1)
        };
        bucket.into()
    })
}

/// `round(number, places)`. The places must be a constant, because they decide a decimal result's
/// type. Negative places round to tens, hundreds and so on.
fn round(call: Call, rounding: Rounding) -> Result<TypedExpr> {
    let call = coerce_first_to_number(call)?;
    let data_type = call.arg_type(0);
    let call = call.coerce_optional(1, &[data_type.clone(), Int])?;
    let places = match call.args.len() {
        1 => 0,
        _ => call.literal_arg(1, TypedExpr::literal_integer)?,
    };
    match data_type {
        Float | Double => call.map_rows(data_type, move |row| {
            numbers::round_double(row.float(0), places, rounding).into()
        }),
        Decimal(precision, scale) => {
            let new_scale = places.clamp(0, scale.into()) as u8;
            // Rounding can carry into one more digit, as from 9.9 to 10.
            let digits = i64::from(precision - scale + 1 + new_scale);
            let new_precision = digits.max(1 - places).min(MAX_PRECISION.into());
            call.try_map_rows(Decimal(new_precision as u8, new_scale), move |row| {
                Ok(round_unscaled(row.decimal(0), scale, places, rounding)?.into())
            })
        }
        _ => call.try_map_rows(data_type, move |row| {
            let rounded = round_unscaled(row.decimal(0), 0, places, rounding)?;
            int_or_overflow(rounded.try_into().ok())
        }),
    }
}

/// Rounds a decimal of this `scale` to `places`. The result's scale is `places`, held between 0 and
/// `scale`.
fn round_unscaled(
    value: i128,
    scale: u8,
    places: i64,
    rounding: Rounding,
) -> Result<i128, EvalError> {
    let dropped_digits = (i64::from(scale) - places).max(0);
    let rounded = numbers::rescale(value, -dropped_digits, rounding)?;
    let trailing_zeros = (-places).max(0);
    numbers::rescale(rounded, trailing_zeros, rounding)
}

/// `floor(number, places)` and `ceil(number, places)`. With places, or of a decimal, the result is
/// a decimal. Otherwise it is a BIGINT.
fn floor_or_ceil(call: Call, rounding: Rounding) -> Result<TypedExpr> {
    let mut call = coerce_first_to_number(call.check_arg_count(1, 2)?)?;
    let data_type = call.arg_type(0);
    if call.args.len() == 2 {
        let decimal = data_type.implicit_decimal();
        let (precision, scale) = decimal.ok_or_else(|| call.type_mismatch())?;
        return round(call.cast_first_arg(&Decimal(precision, scale))?, rounding);
    }
    match data_type {
        Decimal(_, 0) => Ok(call.args.remove(0)),
        Decimal(..) => round(call, rounding),
        Float | Double => call.try_map_rows(Long, move |row| {
            let rounded = match rounding {
                Rounding::Floor => row.float(0).floor(),
                _ => row.float(0).ceil(),
            };
            Ok(numbers::truncate(rounded)?.into())
        }),
        _ => call.args.remove(0).cast(&Long),
    }
}
