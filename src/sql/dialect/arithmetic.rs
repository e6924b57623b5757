//! `+ - * / % DIV` on numbers, dates and intervals, with Spark's result types.
//!
//! Overflow and division by zero are errors. A decimal result that would need more than 38 digits
//! gives up decimal places, down to six.

use super::calendar::{self, DAY};
use super::call::Call;
use super::cell::{Cell, Fault, Outcome};
use super::numbers;
use super::types::Type::{self, *};
use super::types::{MOST_DIGITS, Unit};
use super::value::Value;
use crate::error::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    /// `pmod`: a negative remainder has the divisor added.
    Modulo,
    /// `DIV`.
    Quotient,
}
use Operator::*;

pub fn apply(call: Call, operator: Operator) -> Result<Value> {
    let mut call = call.counts(2, 2)?;
    if call
        .args
        .iter()
        .any(|arg| arg.ty.is_datetime() || matches!(arg.ty, Interval(_)))
    {
        return on_calendar(call, operator);
    }
    let (left, right) = (call.type_of(0), call.type_of(1));
    let ty = match left.wider(&right) {
        Some(Null) if operator == Quotient => Long,
        Some(Null) => Double,
        Some(ty) if ty.is_number() => ty,
        _ => return Err(call.mismatch()),
    };
    match ty {
        Decimal(..) => {
            for arg in call.args.iter_mut().filter(|arg| arg.ty == Null) {
                *arg = Value::null(ty.clone())?;
            }
            on_decimals(call, operator)
        }
        Float | Double if operator == Quotient => Err(call.mismatch()),
        Float | Double if operator != Divide => {
            on_floats(call.takes(&[ty.clone(), ty.clone()])?, operator, ty)
        }
        _ if operator == Divide => on_floats(
            call.takes(&[ty.clone(), ty])?.takes(&[Double, Double])?,
            Divide,
            Double,
        ),
        _ => on_integers(call.takes(&[ty.clone(), ty.clone()])?, operator, ty),
    }
}

fn on_integers(call: Call, operator: Operator, ty: Type) -> Result<Value> {
    call.tries(if operator == Quotient { Long } else { ty }, move |row| {
        let (a, b) = (row.int(0), row.int(1));
        checked(match operator {
            Add => a.checked_add(b),
            Subtract => a.checked_sub(b),
            Multiply => a.checked_mul(b),
            _ if b == 0 => return Err(Fault::DivisionByZero),
            Divide | Quotient => a.checked_div(b),
            Modulo if a.wrapping_rem(b) < 0 => {
                Some(a.wrapping_rem(b).wrapping_add(b).wrapping_rem(b))
            }
            Remainder | Modulo => Some(a.wrapping_rem(b)),
        })
    })
}

pub fn checked(result: Option<i64>) -> Outcome<'static> {
    result.map(Cell::Int).ok_or(Fault::Overflow)
}

fn on_floats(call: Call, operator: Operator, ty: Type) -> Result<Value> {
    match operator {
        Add => call.gives(ty, |row| (row.float(0) + row.float(1)).into()),
        Subtract => call.gives(ty, |row| (row.float(0) - row.float(1)).into()),
        Multiply => call.gives(ty, |row| (row.float(0) * row.float(1)).into()),
        _ => call.tries(ty, move |row| {
            let (a, b) = (row.float(0), row.float(1));
            Ok(Cell::Float(match operator {
                _ if b == 0.0 => return Err(Fault::DivisionByZero),
                Divide => a / b,
                Modulo if a % b < 0.0 => (a % b + b) % b,
                _ => a % b,
            }))
        }),
    }
}

/// Beside a decimal, an integer literal has just the digits that it is written with.
pub fn digits_of(value: &Value) -> (u8, u8) {
    match value
        .literal_integer()
        .filter(|_| value.is_written && value.ty != Byte)
    {
        Some(literal) => (literal.unsigned_abs().to_string().len() as u8, 0),
        None => value.ty.digits().unwrap_or((1, 0)),
    }
}

fn on_decimals(call: Call, operator: Operator) -> Result<Value> {
    let ((p1, s1), (p2, s2)) = (digits_of(&call.args[0]), digits_of(&call.args[1]));
    let (whole, scale) = match operator {
        Add | Subtract => ((p1 - s1).max(p2 - s2) + 1, s1.max(s2)),
        Multiply => (p1 - s1 + p2 - s2 + 1, s1 + s2),
        Divide => (p1 - s1 + s2, (s1 + p2 + 1).max(6)),
        Remainder | Modulo => ((p1 - s1).min(p2 - s2), s1.max(s2)),
        Quotient => return on_digits(call, operator, Long),
    };
    let scale = scale.min(MOST_DIGITS.saturating_sub(whole).max(6));
    on_digits(
        call,
        operator,
        Decimal((whole + scale).min(MOST_DIGITS), scale),
    )
}

/// Exact arithmetic on two decimals or integers, rounded once to `ty`.
pub fn on_digits(call: Call, operator: Operator, ty: Type) -> Result<Value> {
    let [s1, s2, scale] = [call.type_of(0), call.type_of(1), ty.clone()]
        .map(|ty| ty.digits().map_or(0, |size| size.1));
    let exact = if operator == Multiply {
        s1 + s2
    } else {
        s1.max(s2)
    };
    call.tries(ty, move |row| {
        let (a, b) = (row.decimal(0), row.decimal(1));
        let narrow = |value: i128, from: u8| value.checked_mul(numbers::ten_to(exact - from));
        let quick = match operator {
            _ if exact != scale => None,
            Add => narrow(a, s1)
                .zip(narrow(b, s2))
                .and_then(|(a, b)| a.checked_add(b)),
            Subtract => narrow(a, s1)
                .zip(narrow(b, s2))
                .and_then(|(a, b)| a.checked_sub(b)),
            Multiply => a.checked_mul(b),
            _ => None,
        };
        if let Some(result) = quick {
            return Ok(result.into());
        }
        let (a, b) = match operator {
            Multiply => (numbers::widen(a, 0)?, numbers::widen(b, 0)?),
            Divide => {
                let (up, down) = (scale + s2, s1);
                let (a, b) = (
                    numbers::widen(a, up.saturating_sub(down))?,
                    numbers::widen(b, down.saturating_sub(up))?,
                );
                return Ok(numbers::divide(a, b)?.into());
            }
            _ => (
                numbers::widen(a, exact - s1)?,
                numbers::widen(b, exact - s2)?,
            ),
        };
        let result = match operator {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            _ if row.decimal(1) == 0 => return Err(Fault::DivisionByZero),
            Divide | Quotient => {
                return checked((a / b).to_i128().and_then(|whole| whole.try_into().ok()));
            }
            Modulo if (a % b).is_negative() => (a % b + b) % b,
            Remainder | Modulo => a % b,
        };
        Ok(numbers::divide(result, numbers::widen(1, exact - scale)?)?.into())
    })
}

fn on_calendar(mut call: Call, operator: Operator) -> Result<Value> {
    let leads = |ty: Type| (ty.is_datetime(), matches!(ty, Interval(_)));
    if matches!(operator, Add | Multiply) && leads(call.type_of(1)) > leads(call.type_of(0)) {
        call.args.swap(0, 1);
    }
    let sign = if operator == Add { 1 } else { -1 };
    match (call.type_of(0), operator, call.type_of(1)) {
        (Date, Add | Subtract, Byte | Short | Int) | (Date, Add, Null) => call
            .takes(&[Date, Int])?
            .tries(Date, move |row| Ok((row.int(0) + sign * row.int(1)).into())),
        (from, Add | Subtract, Interval(unit)) if from.is_datetime() => {
            let ty = if from == Date && unit > Unit::Day {
                Timestamp
            } else {
                from
            };
            let is_date = ty == Date;
            call.takes(&[ty.clone(), Interval(unit)])?
                .tries(ty, move |row| {
                    let (start, amount) = (
                        row.int(0),
                        row.int(1).checked_mul(sign).ok_or(Fault::Overflow)?,
                    );
                    match (is_date, unit.counts_months()) {
                        (true, true) => Ok(calendar::add_months(start, amount)?.into()),
                        (true, false) => Ok((start + amount / DAY).into()),
                        (false, true) => {
                            Ok(calendar::add_months_to_timestamp(start, amount)?.into())
                        }
                        (false, false) => checked(start.checked_add(amount)),
                    }
                })
        }
        (Date, Subtract, Date) => call.tries(Interval(Unit::Day), |row| {
            Ok(calendar::midnight(row.int(0) - row.int(1))?.into())
        }),
        (a, Subtract, b) if a.is_datetime() && b.is_datetime() => on_integers(
            call.takes(&[Timestamp, Timestamp])?,
            Subtract,
            Interval(Unit::Second),
        ),
        (a @ Interval(_), Add | Subtract, b @ Interval(_)) => match a.wider(&b) {
            Some(ty) => on_integers(call, operator, ty),
            None => Err(call.mismatch()),
        },
        (Interval(unit), Multiply, factor) if factor.is_integer() => on_integers(
            call,
            Multiply,
            Interval(if unit.counts_months() {
                Unit::Month
            } else {
                Unit::Second
            }),
        ),
        _ => Err(call.mismatch()),
    }
}

/// A function's one numeric argument; text and null count as doubles.
pub fn numeric(mut call: Call) -> Result<(Call, Type)> {
    match call.type_of(0) {
        Text | Null if !call.args.is_empty() => {
            call.args[0] = call.args[0].clone().cast(&Double)?
        }
        ty if ty.is_number() || call.args.is_empty() => {}
        _ => return Err(call.mismatch()),
    }
    let ty = call.type_of(0);
    Ok((call, ty))
}

/// Unary minus, or with `only_negatives` the absolute value.
pub fn negate(call: Call, only_negatives: bool) -> Result<Value> {
    let call = call.counts(1, 1)?;
    let (call, ty) = match call.type_of(0) {
        ty @ Interval(_) => (call, ty),
        _ => numeric(call)?,
    };
    call.tries(ty, move |row| match row.cell(0) {
        Cell::Int(value) if value < 0 || !only_negatives => checked(value.checked_neg()),
        Cell::Float(value) if value.is_sign_negative() || !only_negatives => Ok((-value).into()),
        Cell::Decimal(value) if value < 0 || !only_negatives => Ok((-value).into()),
        cell => Ok(cell),
    })
}

pub fn on_bits(call: Call, combine: fn(i64, i64) -> i64) -> Result<Value> {
    let ty = call
        .type_of(0)
        .wider(&call.type_of(1))
        .filter(Type::is_integer)
        .ok_or_else(|| call.mismatch())?;
    call.takes(&[ty.clone(), ty.clone()])?
        .gives(ty, move |row| combine(row.int(0), row.int(1)).into())
}
