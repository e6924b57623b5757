//! Numbers read, spelled and rounded as Java does it.
//!
//! Spark rounds a double by its shortest decimal spelling, not by its binary value: 1.005 rounds to 1.01.

use std::fmt;
use std::num::IntErrorKind;
use std::str::FromStr;

use arrow_buffer::i256;

use super::cell::Fault;
use crate::parse::rounding::POWERS;

#[derive(Clone, Copy, PartialEq)]
pub enum Rounding {
    HalfUp,
    HalfEven,
    Floor,
    Ceiling,
}

/// For an exponent up to 38.
pub fn ten_to(exponent: u8) -> i128 {
    POWERS[usize::from(exponent)] as i128
}

/// `value` times ten to the `places`, which may be negative.
pub fn shift(value: i128, places: i64, rounding: Rounding) -> Result<i128, Fault> {
    let power = POWERS
        .get(places.unsigned_abs() as usize)
        .map(|&power| power as i128);
    if places >= 0 || value == 0 {
        return power
            .or((value == 0).then_some(0))
            .and_then(|power| value.checked_mul(power))
            .ok_or(Fault::Overflow);
    }
    let (kept, dropped) = power.map_or((0, value), |power| (value / power, value % power));
    let half = power.map_or(std::cmp::Ordering::Less, |power| {
        dropped.abs().cmp(&(power / 2))
    });
    let away = match rounding {
        Rounding::HalfUp => half.is_ge(),
        Rounding::HalfEven => half.is_gt() || half.is_eq() && kept % 2 != 0,
        Rounding::Floor => dropped < 0,
        Rounding::Ceiling => dropped > 0,
    };
    Ok(kept + if away { value.signum() } else { 0 })
}

/// `value` times ten to the `places`, with room for the 76 digits that two decimals can need.
pub fn widen(value: i128, places: u8) -> Result<i256, Fault> {
    let power = i256::from_i128(10).checked_pow(places.into());
    power
        .and_then(|power| power.checked_mul(i256::from_i128(value)))
        .ok_or(Fault::Overflow)
}

/// The quotient, with a half rounded away from zero.
pub fn divide(dividend: i256, divisor: i256) -> Result<i128, Fault> {
    let kept = dividend.checked_div(divisor).ok_or(Fault::DivisionByZero)?;
    let dropped = (dividend - kept * divisor).wrapping_abs();
    let away = dropped >= divisor.wrapping_abs() - dropped;
    let rounded = if away {
        kept + dividend.signum() * divisor.signum()
    } else {
        kept
    };
    rounded.to_i128().ok_or(Fault::Overflow)
}

/// Without the spaces and control characters that Spark allows around a value.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c| c <= ' ' || c == '\x7f')
}

pub fn parse_integer(text: &str) -> Result<i64, Fault> {
    trim(text)
        .parse()
        .map_err(|error: std::num::ParseIntError| match error.kind() {
            IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => Fault::Overflow,
            _ => Fault::Malformed,
        })
}

pub fn parse_float<T: FromStr>(text: &str) -> Result<T, Fault> {
    let text = trim(text);
    if text.trim_start_matches(['+', '-']).starts_with("0x") && text.contains('p') {
        return Err(Fault::Refused(
            "hexadecimal fractions are not supported".into(),
        ));
    }
    // With a sign in front, Java takes only its own spelling of NaN.
    if text
        .strip_prefix(['+', '-'])
        .is_some_and(|word| word.eq_ignore_ascii_case("nan") && word != "NaN")
    {
        return Err(Fault::Malformed);
    }
    // Java's own suffixes, as in `1.5f`.
    let plain = text
        .strip_suffix(['d', 'D', 'f', 'F'])
        .filter(|rest| rest.ends_with(|c: char| !c.is_alphabetic()));
    plain.unwrap_or(text).parse().map_err(|_| Fault::Malformed)
}

/// A number's sign, its digits before and after the point, and its exponent.
fn split(text: &str) -> Option<(bool, &str, &str, i64)> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let valid = whole.len() + fraction.len() > 0
        && whole
            .bytes()
            .chain(fraction.bytes())
            .all(|b| b.is_ascii_digit());
    valid.then_some((
        mantissa.starts_with('-'),
        whole,
        fraction,
        exponent.parse::<i32>().ok()?.into(),
    ))
}

/// The digits of `text` at `scale` decimal places, with a half rounded away from zero.
pub fn parse_decimal(text: &str, scale: u8) -> Result<i128, Fault> {
    let (negative, whole, fraction, exponent) = split(trim(text)).ok_or(Fault::Malformed)?;
    let mut wanted = whole.len() as i64 + exponent + i64::from(scale);
    let mut value = 0i128;
    for digit in whole
        .bytes()
        .chain(fraction.bytes())
        .map(|b| i128::from(b - b'0'))
    {
        if wanted <= 0 {
            value = value.saturating_add((wanted == 0 && digit >= 5).into());
            break;
        }
        value = value
            .checked_mul(10)
            .and_then(|value| value.checked_add(digit))
            .ok_or(Fault::Overflow)?;
        wanted -= 1;
    }
    shift(
        if negative { -value } else { value },
        wanted.max(0),
        Rounding::HalfUp,
    )
}

/// The digits and the scale that Spark gives a decimal literal.
pub fn size_of_literal(text: &str) -> Option<(i64, i64)> {
    let (_, whole, fraction, exponent) = split(text)?;
    let digits = whole
        .bytes()
        .chain(fraction.bytes())
        .skip_while(|&b| b == b'0')
        .count()
        .max(1) as i64;
    let scale = fraction.len() as i64 - exponent;
    Some(if scale < 0 {
        (digits - scale, 0)
    } else {
        (digits.max(scale), scale)
    })
}

pub fn decimal_to_double(value: i128, scale: u8) -> f64 {
    // When both numbers are exact as doubles, their quotient is correctly rounded.
    match i64::try_from(value) {
        Ok(small) if small.unsigned_abs() < 1 << 53 && scale <= 18 => {
            small as f64 / ten_to(scale) as i64 as f64
        }
        _ => nearest_double(value, -i64::from(scale)),
    }
}

fn nearest_double(digits: i128, exponent: i64) -> f64 {
    format!("{digits}e{exponent}")
        .parse()
        .expect("an integer and an exponent make a number")
}

/// The shortest digits that spell a finite `value`, and the power of ten that they are multiplied by.
pub fn shortest_digits(value: f64) -> (i128, i64) {
    let text = format!("{value:e}");
    let (negative, whole, fraction, exponent) =
        split(&text).expect("a finite double is spelled as a number");
    let digits = whole
        .bytes()
        .chain(fraction.bytes())
        .fold(0, |sum, b| sum * 10 + i64::from(b - b'0'));
    (
        (if negative { -digits } else { digits }).into(),
        exponent - fraction.len() as i64,
    )
}

pub fn round_double(value: f64, places: i64, rounding: Rounding) -> f64 {
    if (0..=15).contains(&places) {
        // Far from a half, binary and decimal rounding agree. Adding zero turns -0.0 into Java's 0.0.
        let power = ten_to(places as u8) as i64 as f64;
        let scaled = value * power;
        if scaled.abs() < 1e12 && (scaled - scaled.round()).abs() < 0.499 {
            return scaled.round() / power + 0.0;
        }
    }
    if !value.is_finite() {
        return value;
    }
    let (digits, exponent) = shortest_digits(value);
    match shift(digits, exponent + places, rounding) {
        Ok(rounded) if exponent + places < 0 => nearest_double(rounded, -places),
        _ => value + 0.0,
    }
}

/// The one double that stands for all that Spark calls equal: -0.0 is 0.0, and every NaN is the same.
pub fn canonical(value: f64) -> f64 {
    if value.is_nan() {
        f64::NAN
    } else {
        value + 0.0
    }
}

/// The fewest big-endian bytes that hold `value` and its sign, which is how Spark hashes a long decimal.
pub fn fewest_bytes(value: i128) -> Vec<u8> {
    let spare = (value.leading_zeros().max(value.leading_ones()) as usize - 1) / 8;
    value.to_be_bytes()[spare..].to_vec()
}

pub fn spell_decimal(value: i128, scale: u8) -> String {
    let scale = usize::from(scale);
    let mut text = format!(
        "{value:0width$}",
        width = scale + 1 + usize::from(value < 0)
    );
    if scale > 0 {
        text.insert(text.len() - scale, '.');
    }
    text
}

/// `0.0`, `40.7`, `1.0E-4`, `1.0E7`, `Infinity`.
pub fn spell_float<T: fmt::Debug + fmt::LowerExp + Into<f64> + Copy>(value: T) -> String {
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
