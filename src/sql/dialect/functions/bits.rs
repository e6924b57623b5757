//! Functions of an integer's bits and digits.

use std::sync::Arc;

use datafusion::logical_expr::ScalarUDF;
use datafusion_spark::function::bitwise;

use super::FunctionTable;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

pub const FUNCTIONS: FunctionTable = &[
    ("shiftleft", |call| shift(call, bitwise::shiftleft())),
    ("shiftright", |call| shift(call, bitwise::shiftright())),
    ("shiftrightunsigned", shift_right_unsigned),
    ("bit_count", bit_count),
    ("bit_get getbit", bit_get),
    ("conv", conv),
];

/// Plans a shift of a BIGINT, or of anything else as an INT.
fn shift(call: Call, function: Arc<ScalarUDF>) -> Result<TypedExpr> {
    let data_type = if call.arg_type(0) == Long { Long } else { Int };
    let call = call.coerce(&[data_type.clone(), Int])?;
    call.delegate_to(function, data_type)
}

fn shift_right_unsigned(call: Call) -> Result<TypedExpr> {
    shift(call, bitwise::shiftrightunsigned())
}

/// Counts the ones among 64 bits, whatever the width of the argument.
fn bit_count(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(1, 1)?;
    let data_type = call.arg_type(0);
    if !data_type.is_integer() && !matches!(data_type, Bool | Null) {
        return Err(call.type_mismatch());
    }
    let call = call.cast_first_arg(&Long)?;
    call.delegate_to(bitwise::bit_count(), Int)
}

/// `bit_get(integer, position)`. The lowest bit is at 0.
fn bit_get(call: Call) -> Result<TypedExpr> {
    let Some(width) = call.arg_type(0).bit_width() else {
        return Err(call.type_mismatch());
    };
    let types = [call.arg_type(0), Int];
    call.coerce(&types)?.try_map_rows(Byte, move |row| {
        if !(0..width.into()).contains(&row.int(1)) {
            return Err(EvalError::Invalid("the type has no such bit"));
        }
        Ok((row.int(0) >> row.int(1) & 1).into())
    })
}

/// `conv(digits, from_base, to_base)` converts an unsigned 64-bit number, up to its first character
/// that is no digit. A negative `to_base` asks for a signed result.
fn conv(call: Call) -> Result<TypedExpr> {
    const BASES: std::ops::RangeInclusive<i64> = 2..=36;
    let call = call.coerce(&[Text, Int, Int])?;
    call.try_map_rows(Text, |row| {
        let text = row.text(0).trim_matches(' ');
        let from_base = row.int(1);
        let to_base = row.int(2);
        if text.is_empty() || !BASES.contains(&from_base) || !BASES.contains(&to_base.abs()) {
            return Ok(SqlValue::Null);
        }
        let has_minus = text.starts_with('-');
        let number = parse_leading_digits(&text[has_minus.into()..], from_base as u32)?;
        let is_large = number > i64::MAX as u64;
        let (sign, magnitude) = match (to_base < 0, has_minus, is_large) {
            (true, _, true) => ("-", number.wrapping_neg()),
            (true, true, false) => ("-", number),
            (false, true, true) => ("", u64::MAX),
            (false, true, false) => ("", number.wrapping_neg()),
            (_, false, _) => ("", number),
        };
        Ok(format!("{sign}{}", format_digits(magnitude, to_base.unsigned_abs())).into())
    })
}

fn parse_leading_digits(text: &str, base: u32) -> Result<u64, EvalError> {
    let mut digits = text.chars().map_while(|c| c.to_digit(base));
    let number = digits.try_fold(0u64, |number, digit| {
        number.checked_mul(base.into())?.checked_add(digit.into())
    });
    number.ok_or(EvalError::Invalid("the number does not fit 64 bits"))
}

fn format_digits(number: u64, base: u64) -> String {
    const DIGITS: &[u8] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
    let quotients = std::iter::successors(Some(number), |&n| (n >= base).then_some(n / base));
    let lowest_first: Vec<_> = quotients.map(|n| DIGITS[(n % base) as usize]).collect();
    lowest_first.into_iter().rev().map(char::from).collect()
}
