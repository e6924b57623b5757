//! Functions of numbers. Rounding keeps its argument's kind of type, and most others work on
//! doubles.

use std::f64::consts;

use super::FunctionTable;
use super::format_number::format_number;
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
    ("factorial", factorial),
    ("shiftleft", shift_left),
    ("shiftright", shift_right),
    ("format_number", format_number),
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

/// Gives null for a negative argument, and for one whose factorial does not fit a BIGINT.
fn factorial(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Int])?;
    call.map_rows(Long, |row| match row.int(0) {
        n @ 0..=20 => (1..=n).product::<i64>().into(),
        _ => SqlValue::Null,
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
        let (precision, scale) = match data_type.precision_and_scale() {
            Some(exact) => exact,
            // These are the decimals that Spark casts a FLOAT and a DOUBLE to.
            None if data_type == Float => (14, 7),
            None => (30, 15),
        };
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

fn shift_left(call: Call) -> Result<TypedExpr> {
    shift_bits(call, i32::wrapping_shl, i64::wrapping_shl)
}

fn shift_right(call: Call) -> Result<TypedExpr> {
    shift_bits(call, i32::wrapping_shr, i64::wrapping_shr)
}

/// Plans a shift of a BIGINT, or of anything else as an INT. As in Java, the distance is taken
/// modulo the type's width.
fn shift_bits(
    call: Call,
    shift_int: impl Fn(i32, u32) -> i32 + Send + Sync + 'static,
    shift_long: impl Fn(i64, u32) -> i64 + Send + Sync + 'static,
) -> Result<TypedExpr> {
    if call.arg_type(0) == Long {
        return call.coerce(&[Long, Int])?.map_rows(Long, move |row| {
            shift_long(row.int(0), row.int(1) as u32).into()
        });
    }
    call.coerce(&[Int, Int])?.map_rows(Int, move |row| {
        shift_int(row.int(0) as i32, row.int(1) as u32).into()
    })
}
