//! `format_number(number, places)`, which gives `1,234.50` as Java's `DecimalFormat` does.
//!
//! A half is rounded to the even neighbour. A negative number that rounds to zero keeps its sign.

use crate::error::Result;
use crate::sql::dialect::arithmetic;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::numbers::{self, Rounding};
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::MAX_PRECISION;
use crate::sql::dialect::types::SparkType::*;

/// Plans `format_number`, which gives null for negative places.
pub fn format_number(call: Call) -> Result<TypedExpr> {
    let call = arithmetic::coerce_first_to_number(call)?;
    if call.arg_type(1) == Text {
        let error = unsupported("format_number with a pattern");
        return Err(error.with_help("give the decimal places"));
    }
    let data_type = call.arg_type(0);
    let call = call.coerce(&[data_type.clone(), Int])?;
    call.try_map_rows(Text, move |row| {
        let places = row.int(1);
        if places < 0 {
            return Ok(SqlValue::Null);
        }
        let number = if data_type.is_float() {
            DecimalDigits::from_double(row.float(0), places)?
        } else {
            DecimalDigits::from_decimal(row.decimal(0), data_type.scale())
        };
        Ok(number.format(places)?.into())
    })
}

/// A number as `magnitude` times ten to the `exponent`, with its sign apart so that zero can have
/// one.
struct DecimalDigits {
    is_negative: bool,
    magnitude: i128,
    exponent: i64,
}

impl DecimalDigits {
    fn from_decimal(unscaled: i128, scale: u8) -> Self {
        Self {
            is_negative: unscaled < 0,
            magnitude: unscaled.abs(),
            exponent: -i64::from(scale),
        }
    }

    /// If the shortest text of `value` has more than `places` places, Java rounds the exact binary
    /// value. Otherwise it pads that text with zeros.
    fn from_double(value: f64, places: i64) -> Result<Self, EvalError> {
        if !value.is_finite() {
            return Err(EvalError::Fatal("the number is not finite".into()));
        }
        let (mut digits, mut exponent) = numbers::shortest_digits(value);
        if -exponent > places && places <= MAX_PRECISION.into() {
            let rounded = format!("{value:.*}", places as usize);
            digits = numbers::parse_decimal(&rounded, places as u8)?;
            exponent = -places;
        }
        Ok(Self {
            is_negative: value.is_sign_negative(),
            magnitude: digits.abs(),
            exponent,
        })
    }

    fn format(&self, places: i64) -> Result<String, EvalError> {
        let scale = u8::try_from(places).map_err(|_| EvalError::Overflow)?;
        let added_places = self.exponent + places;
        let unscaled = numbers::rescale(self.magnitude, added_places, Rounding::HalfEven)?;
        let plain = numbers::format_decimal(unscaled, scale);
        let (integer, fraction) = plain.split_at(plain.find('.').unwrap_or(plain.len()));
        let thousands = integer.as_bytes().rchunks(3).rev();
        let thousands: Vec<_> = thousands.map(String::from_utf8_lossy).collect();
        let sign = if self.is_negative { "-" } else { "" };
        Ok(format!("{sign}{}{fraction}", thousands.join(",")))
    }
}
