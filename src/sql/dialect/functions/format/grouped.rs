//! `format_number(number, places)`, which gives `1,234.50` as Java's `DecimalFormat` does. In place
//! of the places it takes a pattern, such as `$#,##0.00`.
//!
//! A half is rounded to the even neighbour. A negative number that rounds to zero keeps its sign.

use std::sync::LazyLock;

use regex::Regex;

use super::group_digits;
use crate::error::Result;
use crate::sql::dialect::arithmetic;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::functions::compiled::CompiledArg;
use crate::sql::dialect::numbers::{self, Rounding};
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::MAX_PRECISION;
use crate::sql::dialect::types::SparkType::*;

/// Plans `format_number`, which gives null for negative places.
pub fn format_number(call: Call) -> Result<TypedExpr> {
    let call = arithmetic::coerce_first_to_number(call)?;
    let data_type = call.arg_type(0);
    let has_pattern = call.arg_type(1) == Text;
    let call = call.coerce(&[data_type.clone(), if has_pattern { Text } else { Int }])?;
    let pattern = CompiledArg::new(&call, 1, Pattern::parse)?;
    call.try_map_rows(Text, move |row| {
        let format = |pattern: &Pattern| {
            let number = if data_type.is_float() {
                DecimalDigits::from_double(row.float(0), pattern.max_places as i64)?
            } else {
                DecimalDigits::from_decimal(row.decimal(0), data_type.scale())
            };
            Ok(number.format(pattern)?.into())
        };
        if has_pattern {
            return pattern.with(row, format);
        }
        match row.int(1) {
            ..0 => Ok(SqlValue::Null),
            places => format(&Pattern::with_places(places as usize)),
        }
    })
}

/// How to write a number.
struct Pattern {
    prefix: String,
    min_integer_digits: usize,
    /// The digits between two commas.
    group_size: usize,
    min_places: usize,
    max_places: usize,
    suffix: String,
}

impl Pattern {
    fn with_places(places: usize) -> Self {
        Self {
            prefix: String::new(),
            min_integer_digits: 1,
            group_size: 3,
            min_places: places,
            max_places: places,
            suffix: String::new(),
        }
    }

    /// Java's percentages, exponents, quotes and patterns for negative numbers are not supported.
    fn parse(text: &str) -> Result<Self, String> {
        static PATTERN: LazyLock<Regex> = LazyLock::new(|| {
            let affix = "([^-#0,.;%‰¤'E]*)";
            let number = r"([#,]*[0,]*0|[#,]*#|)(\.0*#*|)";
            Regex::new(&format!("^{affix}{number}{affix}$")).expect("the pattern is valid")
        });
        if text.is_empty() {
            return Ok(Self::with_places(0));
        }
        let is_supported = text.contains(['#', '0']) && !text.ends_with('.');
        let parts = PATTERN.captures(text).filter(|_| is_supported);
        let parts = parts.ok_or(format!("the number pattern '{text}' is not supported"))?;
        let (_, [prefix, integer, fraction, suffix]) = parts.extract();
        // With no 0 at all, Java takes the last # before the point for one, or the first after it.
        let implied_zeros = usize::from(!text.contains('0') && !fraction.is_empty());
        let (in_integer, in_fraction) = match integer {
            "" => (0, implied_zeros),
            _ => (implied_zeros, 0),
        };
        Ok(Self {
            prefix: prefix.into(),
            min_integer_digits: integer.matches('0').count() + in_integer,
            group_size: integer
                .rsplit_once(',')
                .map_or(usize::MAX, |(_, last)| last.len()),
            min_places: fraction.matches('0').count() + in_fraction,
            max_places: fraction.len().saturating_sub(1),
            suffix: suffix.into(),
        })
    }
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

    fn format(&self, pattern: &Pattern) -> Result<String, EvalError> {
        let scale = u8::try_from(pattern.max_places).map_err(|_| EvalError::Overflow)?;
        let added_places = self.exponent + i64::from(scale);
        let unscaled = numbers::rescale(self.magnitude, added_places, Rounding::HalfEven)?;
        let plain = numbers::format_decimal(unscaled, scale);
        let (integer, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
        let places = fraction.trim_end_matches('0').len().max(pattern.min_places);
        // A number has at least one digit, on either side of the point.
        let width = pattern.min_integer_digits.max(usize::from(places == 0));
        let integer = integer.trim_start_matches('0');
        let integer = "0".repeat(width.saturating_sub(integer.len())) + integer;
        let parts = [
            if self.is_negative { "-" } else { "" },
            &pattern.prefix,
            &group_digits(&integer, pattern.group_size),
            if places > 0 { "." } else { "" },
            &fraction[..places],
            &pattern.suffix,
        ];
        Ok(parts.concat())
    }
}
