//! The operators `+ - * / % DIV`, unary minus and the bitwise operators, with Spark's result types.
//!
//! Overflow and division by zero are errors. Integers and floats are handled here, decimals in
//! `decimal`, and dates, timestamps and intervals in `datetime`.

mod datetime;
mod decimal;
mod decimal_batch;

use self::ArithmeticOp::*;
pub use self::datetime::add_days;
pub use self::decimal::{apply_with_result_type, operand_precision_and_scale};
use super::call::Call;
use super::sql_value::{EvalError, EvalResult, SqlValue};
use super::typed_expr::TypedExpr;
use super::types::SparkType::{self, *};
use crate::error::Result;

/// A binary arithmetic operator.
#[derive(Clone, Copy, PartialEq)]
pub enum ArithmeticOp {
    Add,
    Subtract,
    Multiply,
    /// `/`, which gives a DOUBLE for integers.
    Divide,
    /// `%`, whose result has the sign of the dividend.
    Remainder,
    /// `pmod`, which adds the divisor to a negative remainder.
    Pmod,
    /// `DIV`, which drops the fraction and gives a BIGINT.
    Quotient,
}

/// Plans `operator` on the two arguments of `call`.
pub fn apply(call: Call, operator: ArithmeticOp) -> Result<TypedExpr> {
    let call = call.check_arg_count(2, 2)?;
    let is_temporal =
        |data_type: &SparkType| data_type.is_datetime() || data_type.is_any_interval();
    if call.arg_types().any(is_temporal) {
        return datetime::apply(call, operator);
    }
    let common_type = match call.arg_type(0).wider_type(&call.arg_type(1)) {
        Some(Null) if operator == Quotient => Long,
        Some(Null) => Double,
        Some(data_type) if data_type.is_number() => data_type,
        _ => return Err(call.type_mismatch()),
    };
    if common_type.is_decimal() {
        return decimal::apply(call, operator, &common_type);
    }
    if common_type.is_float() && operator == Quotient {
        return Err(call.type_mismatch());
    }
    let call = call.coerce_both(&common_type)?;
    match operator {
        // Text has been cast to the common type first, so `'1.5' / 2` fails as it does in Spark.
        Divide => apply_to_floats(call.coerce_both(&Double)?, Divide, Double),
        Quotient => apply_to_integers(call, Quotient, Long),
        _ if common_type.is_float() => apply_to_floats(call, operator, common_type),
        _ => apply_to_integers(call, operator, common_type),
    }
}

fn apply_to_integers(
    call: Call,
    operator: ArithmeticOp,
    return_type: SparkType,
) -> Result<TypedExpr> {
    call.try_map_rows(return_type, move |row| {
        let a = row.int(0);
        let b = row.int(1);
        int_or_overflow(match operator {
            Add => a.checked_add(b),
            Subtract => a.checked_sub(b),
            Multiply => a.checked_mul(b),
            _ if b == 0 => return Err(EvalError::DivisionByZero),
            Divide | Quotient => a.checked_div(b),
            Pmod if a.wrapping_rem(b) < 0 => {
                Some(a.wrapping_rem(b).wrapping_add(b).wrapping_rem(b))
            }
            Remainder | Pmod => Some(a.wrapping_rem(b)),
        })
    })
}

fn apply_to_floats(
    call: Call,
    operator: ArithmeticOp,
    return_type: SparkType,
) -> Result<TypedExpr> {
    match operator {
        Add => call.map_rows(return_type, |row| (row.float(0) + row.float(1)).into()),
        Subtract => call.map_rows(return_type, |row| (row.float(0) - row.float(1)).into()),
        Multiply => call.map_rows(return_type, |row| (row.float(0) * row.float(1)).into()),
        _ => call.try_map_rows(return_type, move |row| {
            let a = row.float(0);
            let b = row.float(1);
            if b == 0.0 {
                return Err(EvalError::DivisionByZero);
            }
            Ok(SqlValue::Float(match operator {
                Divide => a / b,
                Pmod if a % b < 0.0 => (a % b + b) % b,
                _ => a % b,
            }))
        }),
    }
}

/// Makes a row's result of what a `checked_` operation returned.
pub fn int_or_overflow(result: Option<i64>) -> EvalResult<'static> {
    result.map(SqlValue::Int).ok_or(EvalError::Overflow)
}

/// Requires the first argument, if there is one, to be a number of any type. Text and null are cast
/// to DOUBLE.
pub fn coerce_first_to_number(call: Call) -> Result<Call> {
    if call.args.is_empty() {
        return Ok(call);
    }
    match call.arg_type(0) {
        Text | Null => call.cast_first_arg(&Double),
        data_type if data_type.is_number() => Ok(call),
        _ => Err(call.type_mismatch()),
    }
}

/// Plans unary minus.
pub fn negate(call: Call) -> Result<TypedExpr> {
    flip_sign(call, true)
}

/// Plans the absolute value.
pub fn abs(call: Call) -> Result<TypedExpr> {
    flip_sign(call, false)
}

/// Negates a number or an interval that is negative, and with `flips_all` any other too.
fn flip_sign(call: Call, flips_all: bool) -> Result<TypedExpr> {
    let mut call = call.check_arg_count(1, 1)?;
    if !call.arg_type(0).is_interval() {
        call = coerce_first_to_number(call)?;
    }
    let data_type = call.arg_type(0);
    call.try_map_rows(data_type, move |row| match row.value(0) {
        SqlValue::Int(value) if value < 0 || flips_all => int_or_overflow(value.checked_neg()),
        SqlValue::Float(value) if value.is_sign_negative() || flips_all => Ok((-value).into()),
        SqlValue::Decimal(value) if value < 0 || flips_all => Ok((-value).into()),
        unchanged => Ok(unchanged),
    })
}

/// Plans `&`, `|` or `^` on two integers, in the wider of their types.
pub fn bitwise(call: Call, combine: fn(i64, i64) -> i64) -> Result<TypedExpr> {
    let common_type = match call.arg_type(0).wider_type(&call.arg_type(1)) {
        Some(data_type) if data_type.is_integer() => data_type,
        _ => return Err(call.type_mismatch()),
    };
    let call = call.coerce_both(&common_type)?;
    call.map_rows(common_type, move |row| {
        combine(row.int(0), row.int(1)).into()
    })
}
