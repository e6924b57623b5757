//! Reads any number that people write, exactly: `-12.5`, `1,234.50`, `1.234,5`, `1e-7`.
//!
//! [`NumberParts::lex`] takes the text apart without choosing a type, so that inference and every
//! numeric type can share it. Common numbers never get here, because `fast` parses them first.

use serde::{Deserialize, Serialize};

use super::rounding::POWERS_OF_TEN;
use crate::simd::words::{ONES, eight_digits};

/// The most digits that a `u128` mantissa, or a decimal type, holds.
const MAX_DIGITS: u32 = 38;
/// Any number of this many digits fits a `u64`.
const U64_DIGITS: usize = 19;
/// The longest exponent that is read, with its sign.
const MAX_EXPONENT_LEN: usize = 5;

/// The decimal point and thousands separator of a column's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NumberFormat {
    /// The decimal point: `.` or `,`.
    pub point: u8,
    /// The other of those two may separate thousands.
    pub grouped: bool,
}

impl NumberFormat {
    /// `1234.5`.
    pub const PLAIN: Self = Self {
        point: b'.',
        grouped: false,
    };
    /// `1,234.5` or `1234.5`.
    pub const DECIMAL_POINT: Self = Self {
        point: b'.',
        grouped: true,
    };
    /// `1.234,5` or `1234,5`.
    pub const DECIMAL_COMMA: Self = Self {
        point: b',',
        grouped: true,
    };

    fn thousands_separator(self) -> Option<u8> {
        let separator = if self.point == b'.' { b',' } else { b'.' };
        self.grouped.then_some(separator)
    }
}

/// How a number's exponent is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exponent {
    None,
    /// `12E3`, which could also be an id.
    Unsigned,
    /// `12E+3` or `12e-3`.
    Signed,
}

/// The number `mantissa × 10^power`, and how it was written.
#[derive(Clone, Copy, Debug)]
pub struct NumberParts<'a> {
    /// Empty if no text has this value, as after implied decimals are applied.
    text: &'a [u8],
    format: NumberFormat,
    negative: bool,
    /// It has no trailing zeros. It is meaningless if `digits` is more than [`MAX_DIGITS`].
    mantissa: u128,
    /// How many digits the mantissa has.
    digits: u32,
    power: i32,
    /// Decimal places as written, trailing zeros included.
    pub places: u32,
    pub has_point: bool,
    /// It has thousands separators.
    pub has_groups: bool,
    pub exponent: Exponent,
    /// It has a leading zero (`007`) or is an integer with a plus (`+44`). A number would lose
    /// those.
    pub is_code: bool,
    /// It has a currency sign, parentheses or the like. Inference would keep it as text.
    pub is_formatted: bool,
    /// The nearest float64, once it has been computed.
    cached_float: Option<f64>,
}

impl<'a> NumberParts<'a> {
    /// `None` unless the whole of `text` is a finite number in `format`.
    pub fn lex(text: &'a [u8], format: NumberFormat) -> Option<Self> {
        let (sign, unsigned) = split_sign(text);
        let (first_group, rest) = split_digits(unsigned);
        let rest = skip_thousands(first_group, rest, format)?;
        let whole = &unsigned[..unsigned.len() - rest.len()];
        let after_point = rest.strip_prefix(&[format.point]);
        let has_point = after_point.is_some();
        let (fraction, rest) = match after_point {
            Some(after_point) => split_digits(after_point),
            None => (&[][..], rest),
        };
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let (exponent, exponent_value) = lex_exponent(rest)?;
        let significant = SignificantDigits::of(whole, fraction);
        let places = fraction.len() as i32 - exponent_value;
        let has_leading_zero = matches!(first_group, [b'0', _, ..]);
        let is_integer = !has_point && exponent == Exponent::None;
        Some(Self {
            text,
            format,
            negative: sign == Some(b'-'),
            mantissa: significant.value,
            digits: significant.count,
            power: significant.power(places),
            places: places.max(0) as u32,
            has_point,
            has_groups: whole.len() > first_group.len(),
            exponent,
            is_code: has_leading_zero || sign == Some(b'+') && is_integer,
            is_formatted: false,
            cached_float: None,
        })
    }

    /// The number `unscaled ÷ 10^scale`.
    pub fn from_scaled(unscaled: i128, scale: i8) -> NumberParts<'static> {
        let digits = unscaled.unsigned_abs().to_string();
        let significant = SignificantDigits::of(digits.as_bytes(), &[]);
        NumberParts {
            text: &[],
            format: NumberFormat::PLAIN,
            negative: unscaled < 0,
            mantissa: significant.value,
            digits: significant.count,
            power: significant.power(scale.into()),
            places: scale.max(0) as u32,
            has_point: true,
            has_groups: false,
            exponent: Exponent::None,
            is_code: false,
            is_formatted: false,
            cached_float: None,
        }
    }

    /// The same number, for a cell that had more in it than the text which was lexed.
    pub fn into_formatted(self) -> NumberParts<'static> {
        NumberParts {
            text: &[],
            is_formatted: true,
            ..self
        }
    }

    /// With 2 implied decimals, `1234` becomes 12.34. A number that has a point stays as it is.
    pub fn with_implied_decimals(mut self, implied_decimals: i8) -> Self {
        if !self.has_point && implied_decimals != 0 && self.digits != 0 {
            self.power -= i32::from(implied_decimals);
            self.text = &[];
        }
        self
    }

    /// Whether it has one thousands separator that could as well be a decimal point, as `1,500`
    /// has.
    pub fn has_ambiguous_separator(&self) -> bool {
        self.has_groups && !self.has_point && self.whole_digits() <= 6
    }

    /// Digits before the point, without leading zeros.
    pub fn whole_digits(&self) -> u32 {
        (self.digits as i32 + self.power).max(0) as u32
    }

    /// Decimal places, without trailing zeros.
    pub fn needed_places(&self) -> u32 {
        (-self.power).max(0) as u32
    }

    /// The number times `10^scale`, if that is an integer of at most 38 digits.
    pub fn scaled(&self, scale: u8) -> Option<i128> {
        let zeros = usize::try_from(self.power + i32::from(scale)).ok()?;
        if self.digits as usize + zeros > MAX_DIGITS as usize {
            return None;
        }
        let magnitude = (self.mantissa * POWERS_OF_TEN[zeros]) as i128;
        Some(if self.negative { -magnitude } else { magnitude })
    }

    /// The nearest float64. `None` if that overflows to infinity or underflows to zero.
    pub fn float64(&mut self) -> Option<f64> {
        if self.cached_float.is_none() {
            self.cached_float = self.nearest_float();
        }
        self.cached_float.filter(|&float| self.is_in_range(float))
    }

    /// The nearest float32. `None` if that overflows to infinity or underflows to zero.
    pub fn float32(&self) -> Option<f32> {
        self.nearest_float::<f32>()
            .filter(|&float| self.is_in_range(float.into()))
    }

    fn is_in_range(&self, nearest: f64) -> bool {
        nearest.is_finite() && (nearest != 0.0 || self.digits == 0)
    }

    fn nearest_float<F: lexical_core::FromLexical>(&self) -> Option<F> {
        if self.text.is_empty() {
            if self.digits > MAX_DIGITS {
                return None;
            }
            let sign = if self.negative { "-" } else { "" };
            let scientific = format!("{sign}{}e{}", self.mantissa, self.power);
            return lexical_core::parse(scientific.as_bytes()).ok();
        }
        if self.format.point == b'.' && !self.has_groups {
            return lexical_core::parse(self.text).ok();
        }
        let mut plain = Vec::with_capacity(self.text.len());
        for &byte in self.text {
            if byte == self.format.point {
                plain.push(b'.');
            } else if Some(byte) != self.format.thousands_separator() {
                plain.push(byte);
            }
        }
        lexical_core::parse(&plain).ok()
    }

    /// Whether the nearest float64, printed in the fewest digits, gives these digits back.
    pub fn round_trips_as_float64(&mut self) -> bool {
        // Any 15 digits do, away from the ends of the range. No float needs more than 17.
        if self.digits <= 15 && self.power.abs() < 290 {
            return true;
        }
        if self.digits > 17 {
            return false;
        }
        let Some(float) = self.float64() else {
            return false;
        };
        let mut buffer = [0; lexical_core::BUFFER_SIZE];
        let printed = lexical_core::write(float, &mut buffer);
        NumberParts::lex(printed, NumberFormat::PLAIN)
            .is_some_and(|printed| self.has_magnitude_of(&printed))
    }

    fn has_magnitude_of(&self, other: &NumberParts<'_>) -> bool {
        self.mantissa == other.mantissa && self.power == other.power
    }

    /// Whether the nearest float32 is this very number, or prints as it.
    pub fn round_trips_as_float32(&mut self) -> bool {
        let Some(float) = self.float32() else {
            return false;
        };
        let mut buffer = [0; lexical_core::BUFFER_SIZE];
        let printed =
            NumberParts::lex(lexical_core::write(float, &mut buffer), NumberFormat::PLAIN);
        printed.is_some_and(|printed| self.has_magnitude_of(&printed))
            || self.round_trips_as_float64() && self.float64() == Some(float.into())
    }

    /// Whether it has at most 7 digits, and a float32 holds the very same value as a float64 does.
    pub fn is_exact_float32(&mut self) -> bool {
        self.digits <= 7
            && self
                .float64()
                .is_some_and(|value| f64::from(value as f32) == value)
    }
}

/// The value of NaN or an infinity, as C, Python, Java and R write them.
pub fn non_finite(text: &[u8]) -> Option<f64> {
    let (sign, name) = split_sign(text);
    if name.eq_ignore_ascii_case(b"nan") {
        return Some(f64::NAN);
    }
    if !name.eq_ignore_ascii_case(b"inf") && !name.eq_ignore_ascii_case(b"infinity") {
        return None;
    }
    match sign {
        Some(b'-') => Some(f64::NEG_INFINITY),
        _ => Some(f64::INFINITY),
    }
}

fn split_sign(text: &[u8]) -> (Option<u8>, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (Some(*sign), rest),
        _ => (None, text),
    }
}

/// The digits at the start of `text`, and what follows them.
pub(super) fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    let end = text.iter().position(|byte| !byte.is_ascii_digit());
    text.split_at(end.unwrap_or(text.len()))
}

/// Skips the `,234,567` that follows a `first_group` of `1`. `None` if a separator is misplaced.
fn skip_thousands<'t>(
    first_group: &[u8],
    mut rest: &'t [u8],
    format: NumberFormat,
) -> Option<&'t [u8]> {
    let Some(separator) = format.thousands_separator() else {
        return Some(rest);
    };
    while let Some(after_separator) = rest.strip_prefix(&[separator]) {
        let (group, after_group) = split_digits(after_separator);
        let starts_well = matches!(first_group, [b'1'..=b'9', ..]) && first_group.len() <= 3;
        if group.len() != 3 || !starts_well {
            return None;
        }
        rest = after_group;
    }
    Some(rest)
}

/// The form and value of the exponent. `None` unless `text` is one, or is empty.
fn lex_exponent(text: &[u8]) -> Option<(Exponent, i32)> {
    match text {
        [] => Some((Exponent::None, 0)),
        [b'e' | b'E', value @ ..] if value.len() <= MAX_EXPONENT_LEN => {
            let exponent = match value {
                [b'-' | b'+', ..] => Exponent::Signed,
                _ => Exponent::Unsigned,
            };
            Some((exponent, lexical_core::parse(value).ok()?))
        }
        _ => None,
    }
}

/// A number's digits without the zeros at either end. For `0,012.500` they are `125`.
struct SignificantDigits {
    value: u128,
    count: u32,
    trailing_zeros: u32,
}

impl SignificantDigits {
    /// `whole` may hold thousands separators. `fraction` is all digits.
    fn of(whole: &[u8], fraction: &[u8]) -> Self {
        if whole.len() + fraction.len() <= U64_DIGITS {
            Self::of_short(whole, fraction)
        } else {
            Self::of_long(whole, fraction)
        }
    }

    fn of_short(whole: &[u8], fraction: &[u8]) -> Self {
        let mut value = 0;
        for &byte in whole {
            // Both separators sort before the digits.
            if byte >= b'0' {
                value = value * 10 + u64::from(byte - b'0');
            }
        }
        let (words, rest) = fraction.as_chunks::<8>();
        for word in words {
            value = value * 100_000_000 + eight_digits(u64::from_le_bytes(*word) & (ONES * 0x0F));
        }
        for &byte in rest {
            value = value * 10 + u64::from(byte - b'0');
        }
        let mut trailing_zeros = 0;
        while value != 0 && value % 10 == 0 {
            value /= 10;
            trailing_zeros += 1;
        }
        Self {
            value: value.into(),
            count: value.checked_ilog10().map_or(0, |log| log + 1),
            trailing_zeros,
        }
    }

    fn of_long(whole: &[u8], fraction: &[u8]) -> Self {
        let digits = whole
            .iter()
            .chain(fraction)
            .filter(|byte| byte.is_ascii_digit());
        let mut value = 0;
        let mut count = 0;
        // Zeros are held back until a later digit shows that they are not trailing ones.
        let mut trailing_zeros = 0;
        for &digit in digits.skip_while(|&&digit| digit == b'0') {
            if digit == b'0' {
                trailing_zeros += 1;
                continue;
            }
            let added = trailing_zeros + 1;
            count += added;
            if count <= MAX_DIGITS {
                value = value * POWERS_OF_TEN[added as usize] + u128::from(digit - b'0');
            }
            trailing_zeros = 0;
        }
        Self {
            value,
            count,
            trailing_zeros,
        }
    }

    /// The power of ten that multiplies `value`, in a number with so many decimal `places`.
    fn power(&self, places: i32) -> i32 {
        if self.count == 0 {
            return 0;
        }
        self.trailing_zeros as i32 - places
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lex(text: &str) -> NumberParts<'_> {
        NumberParts::lex(text.as_bytes(), NumberFormat::DECIMAL_POINT).unwrap()
    }

    #[test]
    fn separators_are_accepted_only_where_they_belong() {
        assert_eq!(lex("-1,234,567.50").scaled(2), Some(-123_456_750));
        let mut european = NumberParts::lex(b"1.234,5", NumberFormat::DECIMAL_COMMA).unwrap();
        assert_eq!(european.float64(), Some(1234.5));
        for text in [
            "1,23", "1234,567", "0,123", ",123", "1.2.3", ".", "-", "1e", "1e+", "e5", "1 2",
            "0x1F",
        ] {
            let number = NumberParts::lex(text.as_bytes(), NumberFormat::DECIMAL_POINT);
            assert!(number.is_none(), "{text}");
        }
    }

    #[test]
    fn only_zeros_may_be_dropped_from_the_end() {
        assert_eq!(
            lex("1.50000000000000000000000000000000000000000000").scaled(1),
            Some(15)
        );
        assert_eq!(lex("1.55").scaled(1), None);
        assert_eq!(lex("12e2").scaled(0), Some(1200));
        assert_eq!(lex("0e9999").scaled(38), Some(0));
        assert_eq!(lex("01234").with_implied_decimals(2).float64(), Some(12.34));
    }

    #[test]
    fn a_number_round_trips_exactly_when_its_float_prints_the_same_digits() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut checked = 0;
        for _ in 0..20_000 {
            let value = random.f64() * 10f64.powi(random.i32(-6..17));
            for text in [
                value.to_string(),
                format!("{value:.15e}"),
                format!("{value:.16e}"),
            ] {
                let printed_text = text.parse::<f64>().unwrap().to_string();
                let printed = lex(&printed_text);
                let mut number = lex(&text);
                // Where two shortest decimals are equally near, printers differ.
                if number.digits == printed.digits && value > 1e10 {
                    continue;
                }
                let expected = number.has_magnitude_of(&printed);
                assert_eq!(number.round_trips_as_float64(), expected, "{text}");
                checked += 1;
            }
        }
        assert!(checked > 40_000, "{checked}");
        assert!(!lex("9007199254740993").round_trips_as_float64());
        assert!(!lex("1e999").round_trips_as_float64());
    }
}
