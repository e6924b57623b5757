//! Arithmetic in which an operand is a date, a timestamp or an interval.

use super::ArithmeticOp::{self, *};
use super::{apply_to_integers, int_or_overflow};
use crate::error::Result;
use crate::sql::dialect::calendar::{self, DAY};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::IntervalUnit;
use crate::sql::dialect::types::SparkType::{self, *};

/// Plans `operator` on the two arguments of `call`.
pub(super) fn apply(mut call: Call, operator: ArithmeticOp) -> Result<TypedExpr> {
    let is_commutative = matches!(operator, Add | Multiply);
    if is_commutative && operand_rank(&call.arg_type(1)) < operand_rank(&call.arg_type(0)) {
        call.args.swap(0, 1);
    }
    let sign = if operator == Add { 1 } else { -1 };
    match (call.arg_type(0), operator, call.arg_type(1)) {
        (Date, Add | Subtract, Byte | Short | Int) | (Date, Add, Null) => add_days(call, sign),
        (start, Add | Subtract, Interval(unit)) if start.is_datetime() => {
            add_interval(call, unit, sign)
        }
        (Date, Subtract, Date) => call.try_map_rows(Interval(IntervalUnit::Day), |row| {
            let days = row.int(0) - row.int(1);
            Ok(calendar::midnight(days)?.into())
        }),
        (end, Subtract, start) if end.is_datetime() && start.is_datetime() => {
            let call = call.coerce_both(&Timestamp)?;
            apply_to_integers(call, Subtract, Interval(IntervalUnit::Second))
        }
        (left @ Interval(_), Add | Subtract, right @ Interval(_)) => {
            let common_type = left.wider_type(&right);
            let common_type = common_type.ok_or_else(|| call.type_mismatch())?;
            apply_to_integers(call, operator, common_type)
        }
        (Interval(unit), Multiply, factor) if factor.is_integer() => {
            let finest_unit = match unit {
                IntervalUnit::Year | IntervalUnit::Month => IntervalUnit::Month,
                _ => IntervalUnit::Second,
            };
            apply_to_integers(call, Multiply, Interval(finest_unit))
        }
        _ => Err(call.type_mismatch()),
    }
}

/// The operands of `+` and `*` are sorted by this, so that `1 + date` needs no case of its own.
fn operand_rank(data_type: &SparkType) -> u8 {
    match data_type {
        Date | Timestamp | TimestampNtz => 0,
        Interval(_) => 1,
        _ => 2,
    }
}

/// Plans a date plus a number of days, or with a `sign` of -1 minus them.
pub fn add_days(call: Call, sign: i64) -> Result<TypedExpr> {
    let call = call.coerce(&[Date, Int])?;
    call.try_map_rows(Date, move |row| Ok((row.int(0) + sign * row.int(1)).into()))
}

/// Plans a date or a timestamp plus an interval, or with a `sign` of -1 minus it.
fn add_interval(call: Call, unit: IntervalUnit, sign: i64) -> Result<TypedExpr> {
    let return_type = match call.arg_type(0) {
        // Hours, minutes and seconds give a date a time of day.
        Date if unit > IntervalUnit::Day => Timestamp,
        start_type => start_type,
    };
    let is_date = return_type == Date;
    let call = call.coerce(&[return_type.clone(), Interval(unit)])?;
    call.try_map_rows(return_type, move |row| {
        let start = row.int(0);
        let amount = row.int(1).checked_mul(sign).ok_or(EvalError::Overflow)?;
        match unit {
            IntervalUnit::Year | IntervalUnit::Month if is_date => {
                Ok(calendar::add_months(start, amount)?.into())
            }
            IntervalUnit::Year | IntervalUnit::Month => {
                Ok(calendar::add_months_to_timestamp(start, amount)?.into())
            }
            _ if is_date => Ok((start + amount / DAY).into()),
            _ => int_or_overflow(start.checked_add(amount)),
        }
    })
}
