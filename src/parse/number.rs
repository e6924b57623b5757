//! Any number that people write, read exactly. The common forms never get here: see `fast`.

use serde::{Deserialize, Serialize};

use super::rounding::{POWERS, prints_as};
use crate::simd::words::{ONES, eight_digits};

/// How a column's numbers use their marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Marks {
    /// `.` or `,`.
    pub point: u8,
    /// The other of the two may stand between thousands.
    pub grouped: bool,
}

impl Marks {
    pub const PLAIN: Self = Self {
        point: b'.',
        grouped: false,
    };
    pub const DOT: Self = Self {
        point: b'.',
        grouped: true,
    };
    pub const COMMA: Self = Self {
        point: b',',
        grouped: true,
    };

    fn group(self) -> Option<u8> {
        self.grouped
            .then_some(if self.point == b'.' { b',' } else { b'.' })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exponent {
    None,
    /// `12E3`, which could be an id.
    Bare,
    Signed,
}

/// `mantissa × 10^power`, and how it was written.
#[derive(Clone, Copy, Debug)]
pub struct Number<'a> {
    text: &'a [u8],
    marks: Marks,
    negative: bool,
    /// With no zeros at its end. It means nothing past 38 digits.
    mantissa: u128,
    /// How many digits the mantissa has.
    pub digits: u32,
    power: i32,
    /// Decimal places as written, zeros included.
    pub places: u32,
    pub has_point: bool,
    pub has_groups: bool,
    pub exponent: Exponent,
    /// A leading zero, or a plus before an integer: as a number it would lose that.
    pub is_code: bool,
    float: Option<f64>,
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(
        text.iter()
            .position(|byte| !byte.is_ascii_digit())
            .unwrap_or(text.len()),
    )
}

fn split_sign(text: &[u8]) -> (Option<u8>, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (Some(*sign), rest),
        _ => (None, text),
    }
}

/// The value of NaN or an infinity, in the spellings of C, Python, Java and R.
pub fn non_finite(text: &[u8]) -> Option<f64> {
    let (sign, name) = split_sign(text);
    let is = |word: &str| name.eq_ignore_ascii_case(word.as_bytes());
    match sign {
        _ if is("nan") => Some(f64::NAN),
        _ if !is("inf") && !is("infinity") => None,
        Some(b'-') => Some(f64::NEG_INFINITY),
        _ => Some(f64::INFINITY),
    }
}

/// The significant digits of `whole` and `fraction` joined: their value, their count, and how
/// many zeros follow them.
fn significant(whole: &[u8], fraction: &[u8]) -> (u128, u32, u32) {
    let digits = whole
        .iter()
        .chain(fraction)
        .filter(|byte| byte.is_ascii_digit())
        .map(|byte| byte - b'0');
    if whole.len() + fraction.len() <= 19 {
        let append = |value: u64, &byte: &u8| {
            if byte < b'0' {
                value
            } else {
                value * 10 + u64::from(byte - b'0')
            }
        };
        let (fraction, rest) = fraction.as_chunks::<8>();
        let append_eight = |value: u64, bytes: &[u8; 8]| {
            value * 100_000_000 + eight_digits(u64::from_le_bytes(*bytes) & (ONES * 0x0F))
        };
        let (mut value, mut zeros) = (
            rest.iter().fold(
                fraction
                    .iter()
                    .fold(whole.iter().fold(0, append), append_eight),
                append,
            ),
            0,
        );
        while value != 0 && value % 10 == 0 {
            (value, zeros) = (value / 10, zeros + 1);
        }
        return (
            value.into(),
            value.checked_ilog10().map_or(0, |log| log + 1),
            zeros,
        );
    }
    let (mut value, mut count, mut zeros) = (0, 0, 0);
    for digit in digits.skip_while(|&digit| digit == 0) {
        zeros += 1;
        if digit != 0 {
            count += zeros;
            if count <= 38 {
                value = value * POWERS[zeros as usize] + u128::from(digit);
            }
            zeros = 0;
        }
    }
    (value, count, zeros)
}

impl<'a> Number<'a> {
    pub fn lex(text: &'a [u8], marks: Marks) -> Option<Self> {
        let (sign, unsigned) = split_sign(text);
        let (first, mut rest) = split_digits(unsigned);
        while let Some(after) = marks.group().and_then(|mark| rest.strip_prefix(&[mark])) {
            let group;
            (group, rest) = split_digits(after);
            if group.len() != 3 || !matches!(first, [b'1'..=b'9', ..] if first.len() <= 3) {
                return None;
            }
        }
        let whole = &unsigned[..unsigned.len() - rest.len()];
        let after_point = rest.strip_prefix(&[marks.point]);
        let (fraction, rest) = after_point.map_or((&[][..], rest), split_digits);
        let (exponent, shift) = match rest {
            _ if whole.is_empty() && fraction.is_empty() => return None,
            [] => (Exponent::None, 0),
            [b'e' | b'E', rest @ ..] if rest.len() <= 5 => {
                let form = if split_sign(rest).0.is_some() {
                    Exponent::Signed
                } else {
                    Exponent::Bare
                };
                (form, lexical_core::parse::<i32>(rest).ok()?)
            }
            _ => return None,
        };
        let (mantissa, digits, zeros) = significant(whole, fraction);
        let places = fraction.len() as i32 - shift;
        Some(Self {
            text,
            marks,
            negative: sign == Some(b'-'),
            mantissa,
            digits,
            power: if digits == 0 {
                0
            } else {
                zeros as i32 - places
            },
            places: places.max(0) as u32,
            has_point: after_point.is_some(),
            has_groups: whole.len() > first.len(),
            exponent,
            is_code: matches!(first, [b'0', _, ..])
                || sign == Some(b'+') && after_point.is_none() && exponent == Exponent::None,
            float: None,
        })
    }

    /// The number whose last `implied` digits are decimals. One that has a point stays as it is.
    pub fn with_implied_decimals(mut self, implied: i8) -> Self {
        if !self.has_point && implied != 0 && self.digits != 0 {
            self.power -= i32::from(implied);
            self.text = &[];
        }
        self
    }

    /// `unscaled ÷ 10^scale`.
    pub fn from_scaled(unscaled: i128, scale: i8) -> Number<'static> {
        let digits = unscaled.unsigned_abs().to_string();
        let (mantissa, digits, zeros) = significant(digits.as_bytes(), &[]);
        Number {
            text: &[],
            marks: Marks::PLAIN,
            negative: unscaled < 0,
            mantissa,
            digits,
            power: if digits == 0 {
                0
            } else {
                zeros as i32 - i32::from(scale)
            },
            places: scale.max(0) as u32,
            has_point: true,
            has_groups: false,
            exponent: Exponent::None,
            is_code: false,
            float: None,
        }
    }

    /// Whether its one mark could as well be a point.
    pub fn reads_two_ways(&self) -> bool {
        self.has_groups && !self.has_point && self.whole_digits() <= 6
    }

    /// Digits before the point, leading zeros left out.
    pub fn whole_digits(&self) -> u32 {
        (self.digits as i32 + self.power).max(0) as u32
    }

    /// Decimal places, zeros at the end left out.
    pub fn needed_places(&self) -> u32 {
        (-self.power).max(0) as u32
    }

    /// The number times `10^scale`, if that is an integer of at most 38 digits.
    pub fn scaled(&self, scale: u8) -> Option<i128> {
        let shift = usize::try_from(self.power + i32::from(scale)).ok()?;
        let magnitude = (self.digits as usize + shift <= 38)
            .then(|| (self.mantissa * POWERS[shift]) as i128)?;
        Some(if self.negative { -magnitude } else { magnitude })
    }

    fn nearest<F: lexical_core::FromLexical>(&self) -> Option<F> {
        if self.text.is_empty() {
            let sign = if self.negative { "-" } else { "" };
            let spelled = format!("{sign}{}e{}", self.mantissa, self.power);
            return lexical_core::parse(spelled.as_bytes())
                .ok()
                .filter(|_| self.digits <= 38);
        }
        if self.marks.point == b'.' && !self.has_groups {
            return lexical_core::parse(self.text).ok();
        }
        let kept = self
            .text
            .iter()
            .filter(|&&byte| Some(byte) != self.marks.group());
        let plain: Vec<u8> = kept
            .map(|&byte| if byte == self.marks.point { b'.' } else { byte })
            .collect();
        lexical_core::parse(&plain).ok()
    }

    /// The nearest float64, unless that is infinite, or zero for a number that is not.
    pub fn float64(&mut self) -> Option<f64> {
        if self.float.is_none() {
            self.float = self.nearest();
        }
        self.float
            .filter(|value| value.is_finite() && (*value != 0.0 || self.digits == 0))
    }

    pub fn float32(&self) -> Option<f32> {
        self.nearest::<f32>()
            .filter(|value| value.is_finite() && (*value != 0.0 || self.digits == 0))
    }

    /// Whether the nearest float64, printed in the fewest digits, gives these digits back.
    pub fn survives_float64(&mut self) -> bool {
        if self.digits <= 15 && self.power.abs() < 290 {
            return true;
        }
        let Some(float) = self.float64().filter(|_| self.digits <= 17) else {
            return false;
        };
        prints_as(float, self.mantissa as u64, self.needed_places() as usize).unwrap_or_else(|| {
            let mut buffer = [0; lexical_core::BUFFER_SIZE];
            let printed = Number::lex(lexical_core::write(float, &mut buffer), Marks::PLAIN);
            printed.is_some_and(|printed| {
                (printed.mantissa, printed.power) == (self.mantissa, self.power)
            })
        })
    }

    /// Whether a float32 holds the very same value as a float64 does.
    pub fn is_float32(&mut self) -> bool {
        self.digits <= 7
            && self
                .float64()
                .is_some_and(|value| f64::from(value as f32) == value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lex(text: &str) -> Number<'_> {
        Number::lex(text.as_bytes(), Marks::DOT).unwrap()
    }

    #[test]
    fn marks_must_stand_where_they_belong() {
        assert_eq!(lex("-1,234,567.50").scaled(2), Some(-123_456_750));
        assert_eq!(
            Number::lex(b"1.234,5", Marks::COMMA).unwrap().float64(),
            Some(1234.5)
        );
        for text in [
            "1,23", "1234,567", "0,123", ",123", "1.2.3", ".", "-", "1e", "1e+", "e5", "1 2",
            "0x1F",
        ] {
            assert!(Number::lex(text.as_bytes(), Marks::DOT).is_none(), "{text}");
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
    fn a_float_keeps_digits_just_when_it_prints_them_back() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let value = random.f64() * 10f64.powi(random.i32(-6..17));
            for text in [
                value.to_string(),
                format!("{value:.15e}"),
                format!("{value:.16e}"),
            ] {
                let printed = text.parse::<f64>().unwrap().to_string();
                let (mut written, printed) = (lex(&text), lex(&printed));
                let same = (written.mantissa, written.power) == (printed.mantissa, printed.power);
                // Where two shortest spellings are equally near, printers differ.
                let tie = written.digits == printed.digits && value > 1e10;
                assert!(written.survives_float64() == same || tie, "{text}");
            }
        }
        assert!(!lex("9007199254740993").survives_float64() && !lex("1e999").survives_float64());
    }
}
