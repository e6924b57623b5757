//! The calendar, and the dates and times that can be read without a pattern.
//!
//! `2021-09-28T16:05:00Z` and `Sep 28, 2021 4:05 PM` each have one meaning. `07/08/2020` has two,
//! so [`LexedDate`] keeps both until the column's other values, or the user, choose the order.

use serde::{Deserialize, Serialize};

use super::cursor::{DateCursor, NANO_DIGITS};
use crate::layout::DateOrder;

/// The months' names in English.
pub const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// The days' names in English, in ISO's order.
pub const WEEKDAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];

pub const NANOS_PER_MICRO: i64 = 1000;
pub const NANOS_PER_SECOND: i64 = 1_000_000_000;
pub const MICROS_PER_SECOND: i64 = 1_000_000;
pub const SECONDS_PER_DAY: i64 = 86_400;

/// A local date and time, with the offset that was written beside it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DateTimeParts {
    /// Days since 1970-01-01.
    pub days: i32,
    /// Nanoseconds since midnight.
    pub nanos: i64,
    /// Seconds ahead of UTC.
    pub offset: Option<i32>,
}

impl DateTimeParts {
    /// Whole seconds since 1970, in UTC if there is an offset.
    pub fn epoch_seconds(self) -> i64 {
        let local = i64::from(self.days) * SECONDS_PER_DAY + self.nanos / NANOS_PER_SECOND;
        local - i64::from(self.offset.unwrap_or(0))
    }
}

/// Days since 1970, and whether the date exists in the years 1 to 9999. It has no branches, so that
/// it vectorises.
#[inline(always)]
pub fn civil_days(year: u32, month: u32, day: u32) -> (i32, bool) {
    /// What the sum below comes to for 1970-01-01.
    const EPOCH: i32 = 865_658;
    let is_leap = year.is_multiple_of(4) & (!year.is_multiple_of(100) | year.is_multiple_of(400));
    let month_length = if month == 2 {
        28 + u32::from(is_leap)
    } else {
        // Odd months have 31 days until July, and even ones from August.
        30 + (month + (month >> 3)) % 2
    };
    let exists = (year.wrapping_sub(1) < 9999)
        & (month.wrapping_sub(1) < 12)
        & (day.wrapping_sub(1) < month_length);
    // January and February count as months 13 and 14 of the year before, which puts the leap day
    // last. From March on, every five months have 153 days. Adding one whole cycle of 400 years
    // keeps the year from going below zero.
    let before_march = u32::from(month < 3);
    let year = year + 400 - before_march;
    let month = month + 12 * before_march;
    let days = year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 3) / 5 + day;
    (days as i32 - EPOCH, exists)
}

/// Days since 1970, if the date exists in the years 1 to 9999.
pub fn epoch_days(year: u32, month: u32, day: u32) -> Option<i32> {
    let (days, exists) = civil_days(year, month, day);
    exists.then_some(days)
}

/// Nanoseconds since midnight, if the time exists. `is_pm` is `None` on a 24-hour clock.
pub fn time_of_day(
    hour: u32,
    minute: u32,
    second: u32,
    nanos: u32,
    is_pm: Option<bool>,
) -> Option<i64> {
    let hour = match is_pm {
        Some(is_pm) if (1..=12).contains(&hour) => hour % 12 + 12 * u32::from(is_pm),
        None if hour < 24 => hour,
        _ => return None,
    };
    let seconds = i64::from((hour * 60 + minute) * 60 + second);
    (minute < 60 && second < 60).then_some(seconds * NANOS_PER_SECOND + i64::from(nanos))
}

/// A time with no date: `4:05`, `16:05:09.25` or `4:05 PM`.
pub fn lex_time(text: &[u8]) -> Option<DateTimeParts> {
    let mut cursor = DateCursor::new(text);
    let nanos = read_time(&mut cursor)?;
    cursor.is_at_end().then_some(DateTimeParts {
        days: 0,
        nanos,
        offset: None,
    })
}

/// Nanoseconds since midnight.
fn read_time(cursor: &mut DateCursor<'_>) -> Option<i64> {
    let hour = cursor.digits(1, 2)?;
    cursor.require(b':')?;
    let minute = cursor.digits(2, 2)?;
    let mut second = 0;
    let mut nanos = 0;
    if cursor.eat(b':') {
        second = cursor.digits(2, 2)?;
        if cursor.eat(b'.') || cursor.eat(b',') {
            nanos = cursor.fraction(NANO_DIGITS)?;
        }
    }
    let mut lookahead = *cursor;
    lookahead.eat(b' ');
    let is_pm = lookahead.am_pm();
    if is_pm.is_some() {
        *cursor = lookahead;
    }
    time_of_day(hour, minute, second, nanos, is_pm)
}

/// The order of a date's parts, with the byte that separates them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DateStyle {
    /// `2020-08-07`, `2020/08/07`.
    YearFirst(u8),
    /// `07/08/2020`, with either the day or the month first.
    YearLast(u8),
    /// `07-Aug-2020`.
    DayThenName(u8),
    /// `Aug 7, 2020`.
    NameThenDay(u8),
    /// `20200807`, which is an integer unless it is declared a date.
    Compact,
}

impl DateStyle {
    /// `2020-08-07`.
    pub const ISO: Self = Self::YearFirst(b'-');
}

/// A date, perhaps with a time, whose day and month may still have to be told apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LexedDate {
    pub style: DateStyle,
    /// Days since 1970 in each order. `None` if the date does not exist in that order.
    day_first: Option<i32>,
    month_first: Option<i32>,
    /// Nanoseconds since midnight, if it has a time.
    pub nanos: Option<i64>,
    /// Seconds ahead of UTC, if it has an offset.
    pub offset: Option<i32>,
}

impl LexedDate {
    /// `None` unless the whole of `text` is a date that exists in at least one order.
    pub fn lex(text: &[u8]) -> Option<Self> {
        let mut cursor = DateCursor::new(text);
        let mut date = match cursor.counted_digits(0, 8)? {
            (_, 0) => Self::read_name_first(&mut cursor)?,
            (first, 1 | 2) => Self::read_year_last(first, &mut cursor)?,
            (year, 4) => Self::read_year_first(year, &mut cursor)?,
            (digits, 8) => {
                let days = epoch_days(digits / 10_000, digits / 100 % 100, digits % 100);
                Self::unambiguous(DateStyle::Compact, days)
            }
            _ => return None,
        };
        if date.day_first.is_none() && date.month_first.is_none() {
            return None;
        }
        if !cursor.is_at_end() {
            if !(cursor.eat(b' ') || cursor.eat_word(b"T") || cursor.eat_word(b", ")) {
                return None;
            }
            date.nanos = Some(read_time(&mut cursor)?);
        }
        if !cursor.is_at_end() {
            cursor.eat(b' ');
            date.offset = Some(cursor.offset()?);
        }
        cursor.is_at_end().then_some(date)
    }

    fn unambiguous(style: DateStyle, days: Option<i32>) -> Self {
        Self {
            style,
            day_first: days,
            month_first: days,
            nanos: None,
            offset: None,
        }
    }

    /// `Aug 7, 2020`.
    fn read_name_first(cursor: &mut DateCursor<'_>) -> Option<Self> {
        let month = cursor.name(&MONTHS)?;
        let separator = cursor.one_of(*b" -/")?;
        let day = cursor.digits(1, 2)?;
        cursor.eat(b',');
        cursor.require(separator)?;
        let year = cursor.digits(4, 4)?;
        let days = epoch_days(year, month, day);
        Some(Self::unambiguous(DateStyle::NameThenDay(separator), days))
    }

    /// The rest of `07/08/2020` or `07-Aug-2020`, after the `first` number.
    fn read_year_last(first: u32, cursor: &mut DateCursor<'_>) -> Option<Self> {
        let separator = cursor.one_of(*b"/-. ")?;
        let has_month_name = cursor.rest.first()?.is_ascii_alphabetic();
        let second = if has_month_name {
            cursor.name(&MONTHS)?
        } else if separator == b' ' {
            return None;
        } else {
            cursor.digits(1, 2)?
        };
        cursor.require(separator)?;
        let year = cursor.digits(4, 4)?;
        let day_first = epoch_days(year, second, first);
        if has_month_name {
            return Some(Self::unambiguous(
                DateStyle::DayThenName(separator),
                day_first,
            ));
        }
        Some(Self {
            style: DateStyle::YearLast(separator),
            day_first,
            month_first: epoch_days(year, first, second),
            nanos: None,
            offset: None,
        })
    }

    /// The rest of `2020-08-07`, after the year.
    fn read_year_first(year: u32, cursor: &mut DateCursor<'_>) -> Option<Self> {
        let separator = cursor.one_of(*b"-/.")?;
        // `2024.1.2` is more often a version than a date.
        let min_digits = if separator == b'.' { 2 } else { 1 };
        let month = cursor.digits(min_digits, 2)?;
        cursor.require(separator)?;
        let day = cursor.digits(min_digits, 2)?;
        let days = epoch_days(year, month, day);
        Some(Self::unambiguous(DateStyle::YearFirst(separator), days))
    }

    /// The date and time, if the date exists in `order`. Only [`DateStyle::YearLast`] depends on
    /// it.
    pub fn in_order(&self, order: DateOrder) -> Option<DateTimeParts> {
        let days = match order {
            DateOrder::Dmy => self.day_first?,
            DateOrder::Mdy => self.month_first?,
        };
        Some(DateTimeParts {
            days,
            nanos: self.nanos.unwrap_or(0),
            offset: self.offset,
        })
    }

    /// Whether it has a time other than midnight.
    pub fn is_past_midnight(&self) -> bool {
        self.nanos.is_some_and(|nanos| nanos != 0)
    }
}

#[cfg(test)]
mod tests {
    use chrono::NaiveDate;

    use super::*;

    #[test]
    fn the_calendar_agrees_with_chrono() {
        for year in (1..=9999).step_by(7).chain([1900, 2000, 2024, 9999]) {
            for month in 0..=13 {
                for day in [0, 1, 28, 29, 30, 31, 32] {
                    let date = NaiveDate::from_ymd_opt(year, month, day);
                    let expected = date.map(|date| date.to_epoch_days());
                    assert_eq!(epoch_days(year as u32, month, day), expected);
                }
            }
        }
    }

    #[test]
    fn each_style_gives_the_same_instant() {
        for text in [
            "2021-09-28T16:05:00",
            "9/28/2021 4:05 PM",
            "28-SEP-2021 16:05:00.000",
            "28 September 2021 4:05pm",
            "Sep 28, 2021, 4:05:00 PM",
            "2021/9/28 18:05+02",
            "2021-09-28 10:35:00 -05:30",
        ] {
            let date = LexedDate::lex(text.as_bytes()).expect(text);
            let parts = date.in_order(DateOrder::Mdy).expect(text);
            assert_eq!(parts.epoch_seconds(), 1_632_845_100, "{text}");
        }
    }

    #[test]
    fn an_impossible_or_incomplete_date_is_not_read() {
        for text in [
            "2021-02-29",
            "13/13/2021",
            "1/2/21",
            "2021-09-28 24:00",
            "2021-09-28 13:00 PM",
            "2021-09-",
        ] {
            assert_eq!(LexedDate::lex(text.as_bytes()), None, "{text}");
        }
    }
}
