//! The numbers that a column's `missing` key lists: `9`, `97 to 99`, `< 0` or `> 90 and <= 99`.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Constant;

/// The decimal places of a [`FixedPoint`].
const PLACES: u32 = 18;
const ONE: i128 = 10_i128.pow(PLACES);
/// With this many digits before the point, a [`FixedPoint`] is well inside an `i128`.
const MAX_WHOLE_DIGITS: usize = 20;

/// An exact decimal number. A float would take 9999999999999998 for 9999999999999999.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FixedPoint(i128);

impl FixedPoint {
    /// Reads digits with an optional sign and point. `None` for other text, or too many digits.
    pub fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let mut digits = whole.bytes().chain(fraction.bytes()).peekable();
        if digits.peek().is_none()
            || !digits.all(|byte| byte.is_ascii_digit())
            || whole.len() > MAX_WHOLE_DIGITS
            || fraction.len() > PLACES as usize
        {
            return None;
        }
        let width = PLACES as usize;
        let units: i128 = format!("{whole}{fraction:0<width$}").parse().ok()?;
        Some(Self(if text.starts_with('-') { -units } else { units }))
    }

    fn divided(self, divisor: i128) -> Option<Self> {
        (self.0 % divisor == 0).then(|| Self(self.0 / divisor))
    }

    fn to_float(self) -> f64 {
        let text = self.to_string();
        text.parse().expect("it prints as a number")
    }
}

impl fmt::Display for FixedPoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let whole = self.0.abs() / ONE;
        let fraction = self.0.abs() % ONE;
        let text = format!("{sign}{whole}.{fraction:018}");
        f.write_str(text.trim_end_matches('0').trim_end_matches('.'))
    }
}

/// One end of a [`NumberRange`].
#[derive(Clone, Copy, Debug, PartialEq)]
struct Limit {
    value: FixedPoint,
    is_included: bool,
}

/// The numbers between two limits. An end with no limit is open.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Constant", into = "String")]
pub struct NumberRange {
    low: Option<Limit>,
    high: Option<Limit>,
}

impl NumberRange {
    /// Just this number.
    pub fn only(value: FixedPoint) -> Self {
        Self::between(value, value)
    }

    /// From `low` to `high`, both included.
    pub fn between(low: FixedPoint, high: FixedPoint) -> Self {
        Self::above(low, true).intersection(Self::below(high, true))
    }

    /// All numbers from `value` up.
    pub fn above(value: FixedPoint, is_included: bool) -> Self {
        Self {
            low: Some(Limit { value, is_included }),
            high: None,
        }
    }

    /// All numbers from `value` down.
    pub fn below(value: FixedPoint, is_included: bool) -> Self {
        Self {
            low: None,
            high: Some(Limit { value, is_included }),
        }
    }

    /// The numbers that are in both ranges.
    pub fn intersection(self, other: Self) -> Self {
        let lows = self.low.into_iter().chain(other.low);
        let highs = self.high.into_iter().chain(other.high);
        Self {
            low: lows.max_by_key(|limit| (limit.value, !limit.is_included)),
            high: highs.min_by_key(|limit| (limit.value, limit.is_included)),
        }
    }

    /// Whether it holds no number, as `99 to 97` does.
    pub fn is_empty(self) -> bool {
        self.low.zip(self.high).is_some_and(|(low, high)| {
            low.value > high.value
                || low.value == high.value && !(low.is_included && high.is_included)
        })
    }

    /// The range with its point moved `places` to the left. `None` if that would lose digits.
    pub fn with_point_moved(mut self, places: u8) -> Option<Self> {
        let divisor = 10_i128.checked_pow(places.into())?;
        for limit in self.low.iter_mut().chain(&mut self.high) {
            limit.value = limit.value.divided(divisor)?;
        }
        Some(self)
    }

    /// The unscaled values in it, of a decimal type with this `scale`. An integer's scale is 0.
    pub fn unscaled(self, scale: u8) -> RangeInclusive<i128> {
        let multiplier = 10_i128.pow(u32::from(scale).saturating_sub(PLACES));
        let divisor = 10_i128.pow(PLACES.saturating_sub(scale.into()));
        // The greatest unscaled value that is at most `units`, or else less than it.
        let at_most = |units: i128, is_included: bool| {
            let scaled = units.saturating_mul(multiplier);
            let highest = scaled.saturating_sub((!is_included).into());
            highest.div_euclid(divisor)
        };
        let low = self.low.map_or(i128::MIN, |limit| {
            at_most(-limit.value.0, limit.is_included).saturating_neg()
        });
        let high = self
            .high
            .map_or(i128::MAX, |limit| at_most(limit.value.0, limit.is_included));
        low..=high
    }

    /// The floats in it. `round` gives the nearest value that the column's type holds.
    pub fn floats(self, round: fn(f64) -> f64) -> RangeInclusive<f64> {
        let nearest_inside = |limit: Limit, step: fn(f64) -> f64| {
            let value = round(limit.value.to_float());
            if limit.is_included {
                value
            } else {
                step(value)
            }
        };
        let low = self.low.map(|limit| nearest_inside(limit, f64::next_up));
        let high = self.high.map(|limit| nearest_inside(limit, f64::next_down));
        low.unwrap_or(f64::NEG_INFINITY)..=high.unwrap_or(f64::INFINITY)
    }

    /// Reads a range without `and`.
    fn parse_term(text: &str) -> Option<Self> {
        let text = text.trim();
        let number = |text: &str| FixedPoint::parse(text.trim());
        if let Some((low, high)) = text.split_once(" to ") {
            return Some(Self::between(number(low)?, number(high)?));
        }
        let digits = text.trim_start_matches(['<', '>', '=']);
        let value = number(digits)?;
        match &text[..text.len() - digits.len()] {
            "" => Some(Self::only(value)),
            ">" => Some(Self::above(value, false)),
            ">=" => Some(Self::above(value, true)),
            "<" => Some(Self::below(value, false)),
            "<=" => Some(Self::below(value, true)),
            _ => None,
        }
    }
}

impl FromStr for NumberRange {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (first, second) = text.split_once(" and ").unwrap_or((text, text));
        let Some((first, second)) = Self::parse_term(first).zip(Self::parse_term(second)) else {
            return Err(format!(
                "\"{text}\" is not a number, or a range such as \"97 to 99\" or \"< 0\""
            ));
        };
        let range = first.intersection(second);
        if range.is_empty() {
            return Err(format!("the range \"{text}\" runs backwards"));
        }
        Ok(range)
    }
}

impl fmt::Display for NumberRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comparison = |sign: char, limit: Limit| {
            let equals = if limit.is_included { "=" } else { "" };
            format!("{sign}{equals} {}", limit.value)
        };
        match (self.low, self.high) {
            (Some(low), Some(high)) if low == high && low.is_included => low.value.fmt(f),
            (Some(low), Some(high)) if low.is_included && high.is_included => {
                write!(f, "{} to {}", low.value, high.value)
            }
            (low, high) => {
                let low = low.map(|limit| comparison('>', limit));
                let high = high.map(|limit| comparison('<', limit));
                let terms: Vec<_> = low.into_iter().chain(high).collect();
                f.write_str(&terms.join(" and "))
            }
        }
    }
}

impl TryFrom<Constant> for NumberRange {
    type Error = String;

    fn try_from(constant: Constant) -> Result<Self, String> {
        constant.to_string().parse()
    }
}

impl From<NumberRange> for String {
    fn from(range: NumberRange) -> Self {
        range.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_prints_as_it_was_written_and_holds_exactly_its_values() {
        for (text, hundredths) in [
            ("0", 0..=0),
            ("-9.99", -999..=-999),
            ("90 to 100", 9000..=10000),
            ("< 0", i128::MIN..=-1),
            ("> -0.015 and <= 0.015", -1..=1),
            (">= 1 and < 2", 100..=199),
        ] {
            let range: NumberRange = text.parse().unwrap();
            assert_eq!(range.to_string(), text);
            assert_eq!(range.unscaled(2), hundredths, "{text}");
        }
    }

    #[test]
    fn a_backward_range_is_refused() {
        let error = "99 to 97".parse::<NumberRange>().unwrap_err();
        assert!(error.contains("runs backwards"), "{error}");
    }
}
