//! Intervals: their types, and their text.
//!
//! An ordinary interval counts either months or microseconds. A calendar interval, which only
//! `make_interval` gives, has months, days and microseconds together.

use std::fmt;

use super::calendar::{self, HOUR, MICROS_SCALE, MINUTE, SECOND};
use super::numbers;

/// The unit of an interval. A finer unit compares as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum IntervalUnit {
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
}

impl IntervalUnit {
    /// Parses a word such as `weeks`. Returns the unit of an interval that is written with it, and
    /// the months or microseconds in one week.
    pub fn parse(word: &str) -> Option<(Self, i64)> {
        let word = word.to_lowercase();
        let one = |unit: Self| (unit, unit.size());
        Some(match word.strip_suffix('s').unwrap_or(&word) {
            "year" => one(Self::Year),
            "month" => one(Self::Month),
            "week" => (Self::Day, 7 * calendar::DAY),
            "day" => one(Self::Day),
            "hour" => one(Self::Hour),
            "minute" => one(Self::Minute),
            "second" => one(Self::Second),
            "millisecond" => (Self::Second, calendar::MILLISECOND),
            "microsecond" => (Self::Second, calendar::MICROSECOND),
            _ => return None,
        })
    }

    /// Whether an interval of this unit is held as months, rather than as microseconds.
    pub fn counts_months(self) -> bool {
        self <= Self::Month
    }

    /// The months or microseconds in one of this unit.
    pub fn size(self) -> i64 {
        match self {
            Self::Year => 12,
            Self::Month => 1,
            Self::Day => calendar::DAY,
            Self::Hour => calendar::HOUR,
            Self::Minute => calendar::MINUTE,
            Self::Second => calendar::SECOND,
        }
    }

    /// What comes before this unit's field, when a coarser one is written too.
    fn separator(self) -> char {
        match self {
            Self::Month => '-',
            Self::Hour => ' ',
            _ => ':',
        }
    }
}

/// The coarsest and the finest unit of an interval, as in `DAY TO SECOND`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntervalType {
    pub first: IntervalUnit,
    pub last: IntervalUnit,
}

impl IntervalType {
    pub const YEAR_TO_MONTH: Self = Self {
        first: IntervalUnit::Year,
        last: IntervalUnit::Month,
    };
    pub const DAY_TO_SECOND: Self = Self {
        first: IntervalUnit::Day,
        last: IntervalUnit::Second,
    };

    /// The type that has only `unit`.
    pub fn of(unit: IntervalUnit) -> Self {
        Self {
            first: unit,
            last: unit,
        }
    }

    /// Whether a value counts months, rather than microseconds.
    pub fn counts_months(self) -> bool {
        self.last.counts_months()
    }

    /// The type of a product, a quotient or an average of such intervals.
    pub fn with_all_units(self) -> Self {
        if self.counts_months() {
            Self::YEAR_TO_MONTH
        } else {
            Self::DAY_TO_SECOND
        }
    }

    /// The type that has the units of both, if they count the same thing.
    pub fn union(self, other: Self) -> Option<Self> {
        (self.counts_months() == other.counts_months()).then(|| Self {
            first: self.first.min(other.first),
            last: self.last.max(other.last),
        })
    }

    fn units(self) -> impl Iterator<Item = IntervalUnit> {
        use IntervalUnit::*;
        let all = [Year, Month, Day, Hour, Minute, Second].into_iter();
        all.filter(move |unit| (self.first..=self.last).contains(unit))
    }

    /// Writes a value as a literal: `INTERVAL '1 02:03' DAY TO MINUTE`.
    pub fn format(self, amount: i64) -> String {
        let mut text = String::from(if amount < 0 { "-" } else { "" });
        let mut rest = amount.unsigned_abs();
        for unit in self.units() {
            if unit != self.first {
                text.push(unit.separator());
            }
            let size = unit.size() as u64;
            let width = if unit > IntervalUnit::Day { 2 } else { 1 };
            text += &format!("{:0width$}", rest / size);
            rest %= size;
        }
        if self.last == IntervalUnit::Second {
            text += &format_seconds(rest as i64)[1..];
        }
        format!("INTERVAL '{text}' {}", self.unit_names())
    }

    fn unit_names(self) -> String {
        let names = match self.first == self.last {
            true => format!("{:?}", self.first),
            false => format!("{:?} to {:?}", self.first, self.last),
        };
        names.to_uppercase()
    }
}

impl fmt::Display for IntervalType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "INTERVAL {}", self.unit_names())
    }
}

/// Parses `1 day 2 hours` or `1 02 day to hour`, as months or as microseconds.
pub fn parse(source: &str) -> Option<(i64, IntervalType)> {
    let words: Vec<_> = source.split_whitespace().collect();
    let (amount, interval) = match words[..] {
        [ref fields @ .., first, to, last] if to.eq_ignore_ascii_case("to") => {
            let first = IntervalType::of(IntervalUnit::parse(first)?.0);
            let interval = first.union(IntervalType::of(IntervalUnit::parse(last)?.0))?;
            (parse_fields(&fields.join(" "), interval)?, interval)
        }
        _ => parse_amounts(&words)?,
    };
    let fits = !interval.counts_months() || i32::try_from(amount).is_ok();
    fits.then_some((amount, interval))
}

/// Adds up pairs of an amount and a unit.
fn parse_amounts(words: &[&str]) -> Option<(i64, IntervalType)> {
    let mut total = 0i64;
    let mut interval = IntervalType::of(IntervalUnit::parse(words.get(1)?)?.0);
    for pair in words.chunks(2) {
        let (unit, unit_size) = IntervalUnit::parse(pair.get(1)?)?;
        total = total.checked_add(parse_count(pair[0], unit_size)?)?;
        interval = interval.union(IntervalType::of(unit))?;
    }
    Some((total, interval))
}

/// Parses a field for each unit, as in `-1 02:03`. The sign belongs to them all.
fn parse_fields(text: &str, interval: IntervalType) -> Option<i64> {
    let mut rest = text.trim_start_matches(['-', '+']);
    let is_negative = text[..text.len() - rest.len()].matches('-').count() % 2 == 1;
    let mut total = 0i64;
    let mut limit = i64::MAX;
    for unit in interval.units() {
        if unit != interval.first {
            rest = rest.strip_prefix(unit.separator())?;
        }
        let end = rest.find(['-', ' ', ':']).unwrap_or(rest.len());
        let amount = parse_count(&rest[..end], unit.size()).filter(|&amount| amount < limit)?;
        total = total.checked_add(amount)?;
        limit = unit.size();
        rest = &rest[end..];
    }
    rest.is_empty()
        .then_some(if is_negative { -total } else { total })
}

/// Only a count of seconds may have a fraction.
fn parse_count(count: &str, unit_size: i64) -> Option<i64> {
    if unit_size == SECOND {
        let micros = numbers::parse_decimal(count, MICROS_SCALE).ok()?;
        return micros.try_into().ok();
    }
    count.parse::<i64>().ok()?.checked_mul(unit_size)
}

/// Microseconds as seconds, with no more places than they need.
fn format_seconds(micros: i64) -> String {
    let text = numbers::format_decimal(micros.into(), MICROS_SCALE);
    text.trim_end_matches('0').trim_end_matches('.').into()
}

/// The value of a calendar interval. In a column, it is a BINARY.
pub struct CalendarSpan {
    pub months: i64,
    pub days: i64,
    pub micros: i64,
}

impl CalendarSpan {
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let [months, days, micros]: [i64; 3] = bytemuck::pod_read_unaligned(bytes);
        Self {
            months,
            days,
            micros,
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        bytemuck::bytes_of(&[self.months, self.days, self.micros]).to_vec()
    }

    /// Writes the parts that are not zero: `1 years 2 days 0.5 seconds`.
    pub fn format(&self) -> String {
        let counts = [
            (self.months / 12, "years"),
            (self.months % 12, "months"),
            (self.days, "days"),
            (self.micros / HOUR, "hours"),
            (self.micros % HOUR / MINUTE, "minutes"),
        ];
        let present = counts.iter().filter(|(count, _)| *count != 0);
        let mut parts: Vec<_> = present
            .map(|(count, unit)| format!("{count} {unit}"))
            .collect();
        if self.micros % MINUTE != 0 || parts.is_empty() {
            parts.push(format!("{} seconds", format_seconds(self.micros % MINUTE)));
        }
        parts.join(" ")
    }
}
