//! Arithmetic in which an operand is a date, a timestamp or an interval.

use arrow_buffer::i256;

use super::ArithmeticOp::{self, *};
use super::{apply_to_integers, int_or_overflow};
use crate::error::Result;
use crate::sql::dialect::calendar::{self, DAY};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::interval::{CalendarSpan, IntervalType, IntervalUnit};
use crate::sql::dialect::numbers;
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::typed_expr::TypedExpr;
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
        (start, Add | Subtract, Interval(interval)) if start.is_datetime() => {
            add_interval(call, interval, sign)
        }
        (start, Add | Subtract, CalendarInterval) if start.is_datetime() => {
            add_calendar_interval(call, sign)
        }
        (Date, Subtract, Date) => {
            call.try_map_rows(Interval(IntervalType::of(IntervalUnit::Day)), |row| {
                let days = row.int(0) - row.int(1);
                Ok(calendar::midnight(days)?.into())
            })
        }
        (end, Subtract, start) if end.is_datetime() && start.is_datetime() => {
            let call = call.coerce_both(&Timestamp)?;
            apply_to_integers(call, Subtract, Interval(IntervalType::DAY_TO_SECOND))
        }
        (left @ Interval(_), Add | Subtract, right @ Interval(_)) => {
            let common_type = left.wider_type(&right);
            let common_type = common_type.ok_or_else(|| call.type_mismatch())?;
            apply_to_integers(call, operator, common_type)
        }
        (Interval(left), Quotient, Interval(right)) if left.union(right).is_some() => {
            apply_to_integers(call, Quotient, Long)
        }
        (Interval(interval), Multiply | Divide, _) => scale_interval(call, operator, interval),
        _ => Err(call.type_mismatch()),
    }
}

/// The operands of `+` and `*` are sorted by this, so that `1 + date` needs no case of its own.
fn operand_rank(data_type: &SparkType) -> u8 {
    match data_type {
        Date | Timestamp | TimestampNtz => 0,
        Interval(_) | CalendarInterval => 1,
        _ => 2,
    }
}

/// Plans a date plus a number of days, or with a `sign` of -1 minus them.
pub fn add_days(call: Call, sign: i64) -> Result<TypedExpr> {
    let call = call.coerce(&[Date, Int])?;
    call.try_map_rows(Date, move |row| Ok((row.int(0) + sign * row.int(1)).into()))
}

/// Plans a date or a timestamp plus an interval, or with a `sign` of -1 minus it.
fn add_interval(call: Call, interval: IntervalType, sign: i64) -> Result<TypedExpr> {
    let unit = interval.last;
    let return_type = match call.arg_type(0) {
        // Hours, minutes and seconds give a date a time of day.
        Date if unit > IntervalUnit::Day => Timestamp,
        start_type => start_type,
    };
    let is_date = return_type == Date;
    let call = call.coerce(&[return_type.clone(), Interval(interval)])?;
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

/// Like [`add_interval`], for a calendar interval. Its months are added first.
fn add_calendar_interval(call: Call, sign: i64) -> Result<TypedExpr> {
    let return_type = call.arg_type(0);
    let is_date = return_type == Date;
    call.try_map_rows(return_type, move |row| {
        let span = CalendarSpan::from_bytes(row.bytes(1));
        if is_date && span.micros != 0 {
            let reason = "a date takes no hours, minutes or seconds: cast it to TIMESTAMP";
            return Err(EvalError::Invalid(reason));
        }
        if is_date {
            return Ok(
                (calendar::add_months(row.int(0), sign * span.months)? + sign * span.days).into(),
            );
        }
        let start = calendar::add_months_to_timestamp(row.int(0), sign * span.months)?;
        let micros = i128::from(span.days) * i128::from(DAY) + i128::from(span.micros);
        int_or_overflow(
            (i128::from(start) + i128::from(sign) * micros)
                .try_into()
                .ok(),
        )
    })
}

/// Plans an interval times a number, or divided by one. A half is rounded away from zero.
fn scale_interval(call: Call, operator: ArithmeticOp, interval: IntervalType) -> Result<TypedExpr> {
    let number_type = match call.arg_type(1) {
        Text | Null | Float => Double,
        number if number.is_number() => number,
        _ => return Err(call.type_mismatch()),
    };
    let call = call.coerce(&[Interval(interval), number_type.clone()])?;
    let one = i256::from_i128(numbers::power_of_ten(number_type.scale()));
    call.try_map_rows(Interval(interval.with_all_units()), move |row| {
        if number_type == Double {
            let scaled = match (operator, row.float(1)) {
                (Divide, 0.0) => return Err(EvalError::DivisionByZero),
                (Divide, divisor) => row.float(0) / divisor,
                (_, factor) => row.float(0) * factor,
            };
            return Ok(numbers::truncate(scaled.round())?.into());
        }
        let amount = i256::from(row.int(0));
        let scaled = match (operator, i256::from_i128(row.decimal(1))) {
            (Divide, i256::ZERO) => return Err(EvalError::DivisionByZero),
            (Divide, divisor) => numbers::divide_half_up(amount * one, divisor)?,
            (_, factor) => numbers::divide_half_up(amount * factor, one)?,
        };
        int_or_overflow(scaled.try_into().ok())
    })
}
