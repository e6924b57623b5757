//! Parses, rounds and formats numbers as Java does.
//!
//! A decimal is handled as its *unscaled* value, which is its digits without the point.
//!
//! Spark rounds a double by its shortest decimal text, not by its binary value. So 1.005 rounds to
//! 1.01, although the nearest double is a little less than 1.005.

use std::cmp::Ordering;
use std::fmt;
use std::num::IntErrorKind;
use std::str::FromStr;

use arrow_buffer::i256;

use super::sql_value::EvalError;
use crate::parse::rounding::POWERS_OF_TEN;

/// The modes of Java's `RoundingMode` that Spark uses.
#[derive(Clone, Copy, PartialEq)]
pub enum Rounding {
    /// A half goes away from zero.
    HalfUp,
    HalfEven,
    Floor,
    Ceiling,
}

/// Panics if `exponent` is over 38.
pub fn power_of_ten(exponent: u8) -> i128 {
    POWERS_OF_TEN[usize::from(exponent)] as i128
}

/// `value` times ten to the `places`. If `places` is negative, the result is rounded to an integer.
pub fn rescale(value: i128, places: i64, rounding: Rounding) -> Result<i128, EvalError> {
    if value == 0 {
        return Ok(0);
    }
    // `None` stands for a power of ten that is larger than any value.
    let power = POWERS_OF_TEN
        .get(places.unsigned_abs() as usize)
        .map(|&power| power as i128);
    if places >= 0 {
        let product = power.and_then(|power| value.checked_mul(power));
        return product.ok_or(EvalError::Overflow);
    }
    let (quotient, remainder) = match power {
        Some(power) => (value / power, value % power),
        None => (0, value),
    };
    let against_half = match power {
        Some(power) => remainder.abs().cmp(&(power / 2)),
        None => Ordering::Less,
    };
    let away_from_zero = match rounding {
        Rounding::HalfUp => against_half.is_ge(),
        Rounding::HalfEven => against_half.is_gt() || (against_half.is_eq() && quotient % 2 != 0),
        Rounding::Floor => remainder < 0,
        Rounding::Ceiling => remainder > 0,
    };
    Ok(quotient + if away_from_zero { value.signum() } else { 0 })
}

/// `value` times ten to the `places`, in an integer that holds the 76 digits that two decimals can
/// need.
pub fn rescale_wide(value: i128, places: u8) -> Result<i256, EvalError> {
    if let Ok(narrow) = rescale(value, places.into(), Rounding::HalfUp) {
        return Ok(i256::from_i128(narrow));
    }
    let power = i256::from_i128(10).checked_pow(places.into());
    power
        .and_then(|power| power.checked_mul(i256::from_i128(value)))
        .ok_or(EvalError::Overflow)
}

/// The quotient, with a half rounded away from zero.
pub fn divide_half_up(dividend: i256, divisor: i256) -> Result<i128, EvalError> {
    let mut quotient = dividend
        .checked_div(divisor)
        .ok_or(EvalError::DivisionByZero)?;
    let remainder = (dividend - quotient * divisor).wrapping_abs();
    // This tests `2 * remainder >= divisor` without a product that could overflow.
    if remainder >= divisor.wrapping_abs() - remainder {
        quotient += dividend.signum() * divisor.signum();
    }
    quotient.to_i128().ok_or(EvalError::Overflow)
}

/// Drops the fraction of `value`. NaN counts as an overflow.
pub fn truncate(value: f64) -> Result<i64, EvalError> {
    if value.abs() <= i64::MAX as f64 {
        Ok(value as i64)
    } else {
        Err(EvalError::Overflow)
    }
}

/// Removes the spaces and control characters that Spark allows around a value.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c| c <= ' ' || c == '\x7f')
}

/// Parses text as a cast to BIGINT does.
pub fn parse_integer(text: &str) -> Result<i64, EvalError> {
    let parsed = trim(text).parse::<i64>();
    parsed.map_err(|error| match error.kind() {
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => EvalError::Overflow,
        _ => EvalError::Malformed,
    })
}

/// Parses text as a cast to FLOAT or DOUBLE does.
pub fn parse_float<T: FromStr>(text: &str) -> Result<T, EvalError> {
    let text = trim(text);
    if text.trim_start_matches(['+', '-']).starts_with("0x") && text.contains('p') {
        let reason = "hexadecimal fractions are not supported";
        return Err(EvalError::Fatal(reason.into()));
    }
    // `nan` may be in any case, but after a sign Java accepts only `NaN`.
    if let Some(unsigned) = text.strip_prefix(['+', '-'])
        && unsigned.eq_ignore_ascii_case("nan")
        && unsigned != "NaN"
    {
        return Err(EvalError::Malformed);
    }
    // Java allows a suffix, as in `1.5f`. The last letter of `inf` is not one.
    let without_suffix = text
        .strip_suffix(['d', 'D', 'f', 'F'])
        .filter(|rest| rest.ends_with(|c: char| !c.is_alphabetic()))
        .unwrap_or(text);
    without_suffix.parse().map_err(|_| EvalError::Malformed)
}

/// The parts of a number such as `-12.50e3`.
struct NumberText<'a> {
    is_negative: bool,
    /// The digits before the point.
    integer: &'a str,
    /// The digits after the point.
    fraction: &'a str,
    exponent: i64,
}

impl<'a> NumberText<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
        let (integer, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let has_digits = integer.len() + fraction.len() > 0;
        let mut bytes = integer.bytes().chain(fraction.bytes());
        if !has_digits || !bytes.all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        Some(Self {
            is_negative: mantissa.starts_with('-'),
            integer,
            fraction,
            exponent: exponent.parse::<i32>().ok()?.into(),
        })
    }

    /// The value of each digit, before and after the point.
    fn digits(&self) -> impl Iterator<Item = u8> {
        let bytes = self.integer.bytes().chain(self.fraction.bytes());
        bytes.map(|byte| byte - b'0')
    }

    fn with_sign(&self, magnitude: i128) -> i128 {
        if self.is_negative {
            -magnitude
        } else {
            magnitude
        }
    }
}

/// Parses text as the unscaled value of a decimal with this `scale`. A half is rounded away from
/// zero.
pub fn parse_decimal(text: &str, scale: u8) -> Result<i128, EvalError> {
    let number = NumberText::parse(trim(text)).ok_or(EvalError::Malformed)?;
    // How many more digits belong to the unscaled value. The digit after those decides the
    // rounding.
    let mut digits_left = number.integer.len() as i64 + number.exponent + i64::from(scale);
    let mut magnitude = 0i128;
    for digit in number.digits() {
        if digits_left <= 0 {
            let rounds_up = digits_left == 0 && digit >= 5;
            magnitude = magnitude.saturating_add(rounds_up.into());
            break;
        }
        magnitude = magnitude
            .checked_mul(10)
            .and_then(|shifted| shifted.checked_add(digit.into()))
            .ok_or(EvalError::Overflow)?;
        digits_left -= 1;
    }
    let missing_zeros = digits_left.max(0);
    rescale(number.with_sign(magnitude), missing_zeros, Rounding::HalfUp)
}

/// The precision and the scale that Spark gives a decimal literal. They may be over the maximum.
pub fn literal_precision_and_scale(text: &str) -> Option<(i64, i64)> {
    let number = NumberText::parse(text)?;
    let significant = number.digits().skip_while(|&digit| digit == 0).count();
    let precision = significant.max(1) as i64;
    let scale = number.fraction.len() as i64 - number.exponent;
    if scale < 0 {
        Some((precision - scale, 0))
    } else {
        Some((precision.max(scale), scale))
    }
}

/// The double that is nearest to a decimal.
pub fn decimal_to_double(unscaled: i128, scale: u8) -> f64 {
    // When both numbers are exact as doubles, their quotient is correctly rounded. They go through
    // `i64` because converting an `i128` to a double is slow.
    match i64::try_from(unscaled) {
        Ok(small) if small.unsigned_abs() < 1 << f64::MANTISSA_DIGITS && scale <= 18 => {
            small as f64 / power_of_ten(scale) as i64 as f64
        }
        _ => nearest_double(unscaled, -i64::from(scale)),
    }
}

/// The unscaled value of a double at this `scale`, or `None` if it is infinite or NaN.
pub fn double_to_decimal(value: f64, scale: u8) -> Result<Option<i128>, EvalError> {
    if !value.is_finite() {
        return Ok(None);
    }
    if let Some(rounded) = round_unless_near_half(value * 10f64.powi(scale.into())) {
        return Ok(Some((rounded as i64).into()));
    }
    let (digits, exponent) = shortest_digits(value);
    rescale(digits, exponent + i64::from(scale), Rounding::HalfUp).map(Some)
}

/// The double that is nearest to `digits` times ten to the `exponent`.
fn nearest_double(digits: i128, exponent: i64) -> f64 {
    format!("{digits}e{exponent}")
        .parse()
        .expect("an integer and an exponent make a number")
}

/// The fewest digits that identify a finite `value`, and their power of ten: 1.25 gives
/// `(125, -2)`.
pub fn shortest_digits(value: f64) -> (i128, i64) {
    let text = format!("{value:e}");
    let number = NumberText::parse(&text).expect("a finite double is formatted as a number");
    let magnitude = number
        .digits()
        .fold(0, |sum, digit| sum * 10 + i64::from(digit));
    let exponent = number.exponent - number.fraction.len() as i64;
    (number.with_sign(magnitude.into()), exponent)
}

/// Rounds to an integer where that is sure to agree with rounding the decimal text, which is slow
/// to make. That is so far from a half, for a value small enough to have an accurate fraction.
#[inline]
fn round_unless_near_half(value: f64) -> Option<f64> {
    const MAX_MAGNITUDE: f64 = 1e12;
    const MAX_DISTANCE: f64 = 0.499;
    let rounded = value.round();
    let is_safe = value.abs() < MAX_MAGNITUDE && (value - rounded).abs() < MAX_DISTANCE;
    is_safe.then_some(rounded)
}

/// Rounds to `places` decimal places, which may be negative. `rounding` must be `HalfUp` or
/// `HalfEven`.
pub fn round_double(value: f64, places: i64, rounding: Rounding) -> f64 {
    // Java rounds through a decimal, which has no -0.0. Adding zero below turns -0.0 into 0.0.
    if (0..=i64::from(f64::DIGITS)).contains(&places) {
        let power = power_of_ten(places as u8) as i64 as f64;
        if let Some(rounded) = round_unless_near_half(value * power) {
            return rounded / power + 0.0;
        }
    }
    if !value.is_finite() {
        return value;
    }
    let (digits, exponent) = shortest_digits(value);
    let drops_digits = exponent + places < 0;
    match rescale(digits, exponent + places, rounding) {
        Ok(rounded) if drops_digits => nearest_double(rounded, -places),
        _ => value + 0.0,
    }
}

/// Gives doubles that Spark calls equal the same bits: -0.0 becomes 0.0, and all NaNs become one.
pub fn normalize_double(value: f64) -> f64 {
    if value.is_nan() {
        f64::NAN
    } else {
        value + 0.0
    }
}

/// The fewest big-endian bytes that hold `value` and its sign, as Java's `BigInteger.toByteArray`
/// gives them. Spark hashes these for a decimal of more than 18 digits.
pub fn big_integer_bytes(value: i128) -> Vec<u8> {
    let sign_bits = value.leading_zeros().max(value.leading_ones()) as usize;
    let redundant_bytes = (sign_bits - 1) / 8;
    value.to_be_bytes()[redundant_bytes..].to_vec()
}

/// Formats a decimal with all its places and no exponent: `-0.050`.
pub fn format_decimal(unscaled: i128, scale: u8) -> String {
    let scale = usize::from(scale);
    // The width counts the places, one digit before the point, and the sign.
    let width = scale + 1 + usize::from(unscaled < 0);
    let mut text = format!("{unscaled:0width$}");
    if scale > 0 {
        text.insert(text.len() - scale, '.');
    }
    text
}

/// Formats a float as Java's `toString` does: `0.0`, `40.7`, `1.0E-4`, `1.0E7`, `Infinity`.
pub fn format_float<T: fmt::Debug + fmt::LowerExp + Into<f64> + Copy>(value: T) -> String {
    let wide: f64 = value.into();
    if wide.is_infinite() {
        return if wide < 0.0 { "-Infinity" } else { "Infinity" }.into();
    }
    if wide == 0.0 || wide.is_nan() || (1e-3..1e7).contains(&wide.abs()) {
        return format!("{value:?}");
    }
    let text = format!("{value:e}");
    text.replace('e', if text.contains('.') { "E" } else { ".0E" })
}
