//! Dates and times in the spellings that can be told without a pattern.

use serde::{Deserialize, Serialize};

use crate::layout::DateOrder;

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

pub const NANOS_A_SECOND: i64 = 1_000_000_000;
pub const SECONDS_A_DAY: i64 = 86_400;

/// A date and a time as they were written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moment {
    /// Since 1970.
    pub days: i32,
    /// Since midnight.
    pub nanos: i64,
    /// Seconds ahead of UTC.
    pub offset: Option<i32>,
}

impl Moment {
    /// Whole seconds since 1970, in UTC where there is an offset.
    pub fn seconds(self) -> i64 {
        i64::from(self.days) * SECONDS_A_DAY + self.nanos / NANOS_A_SECOND
            - i64::from(self.offset.unwrap_or(0))
    }
}

/// Days since 1970, and whether there is such a date. It has no branches, so that it vectorises.
#[inline(always)]
pub fn civil_days(year: u32, month: u32, day: u32) -> (i32, bool) {
    let leap = year.is_multiple_of(4) & (!year.is_multiple_of(100) | year.is_multiple_of(400));
    let length = if month == 2 {
        28 + u32::from(leap)
    } else {
        30 + (month + (month >> 3)) % 2
    };
    let exists = (year.wrapping_sub(1) < 9999)
        & (month.wrapping_sub(1) < 12)
        & (day.wrapping_sub(1) < length);
    // Years that start in March have their leap day last.
    let early = u32::from(month < 3);
    let (year, month) = (year + 400 - early, month + 12 * early);
    let days = year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 3) / 5 + day;
    (days as i32 - 865_658, exists)
}

pub fn date(year: u32, month: u32, day: u32) -> Option<i32> {
    let (days, exists) = civil_days(year, month, day);
    exists.then_some(days)
}

/// Nanoseconds since midnight. `afternoon` is `Some` on a 12-hour clock.
pub fn time_of_day(
    hour: u32,
    minute: u32,
    second: u32,
    nanos: u32,
    afternoon: Option<bool>,
) -> Option<i64> {
    let hour = match afternoon {
        Some(afternoon) if (1..=12).contains(&hour) => hour % 12 + 12 * u32::from(afternoon),
        None if hour < 24 => hour,
        _ => return None,
    };
    let seconds = i64::from((hour * 60 + minute) * 60 + second);
    (minute < 60 && second < 60).then_some(seconds * NANOS_A_SECOND + i64::from(nanos))
}

/// The text still to read. A method that fails may have consumed some.
#[derive(Clone, Copy)]
pub struct Cursor<'a>(pub &'a [u8]);

impl Cursor<'_> {
    pub fn eat(&mut self, byte: u8) -> bool {
        self.0
            .strip_prefix(&[byte])
            .map(|rest| self.0 = rest)
            .is_some()
    }

    /// Takes `word` in any case.
    pub fn eat_word(&mut self, word: &[u8]) -> bool {
        let found = self
            .0
            .split_at_checked(word.len())
            .filter(|(head, _)| head.eq_ignore_ascii_case(word));
        found.map(|(_, rest)| self.0 = rest).is_some()
    }

    /// The value of as many digits as there are, from `least` to `most`, and their count.
    pub fn counted_digits(&mut self, least: usize, most: usize) -> Option<(u32, usize)> {
        let count = self
            .0
            .iter()
            .take(most)
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        let (digits, rest) = self.0.split_at(count);
        self.0 = rest;
        (count >= least).then(|| {
            (
                digits
                    .iter()
                    .fold(0, |value, digit| value * 10 + u32::from(digit - b'0')),
                count,
            )
        })
    }

    pub fn digits(&mut self, least: usize, most: usize) -> Option<u32> {
        self.counted_digits(least, most).map(|(value, _)| value)
    }

    /// A fraction of a second, as nanoseconds.
    pub fn fraction(&mut self, most: usize) -> Option<u32> {
        self.counted_digits(1, most.min(9))
            .map(|(value, count)| value * 10u32.pow(9 - count as u32))
    }

    /// One of `names`, in full or by its first three letters, as its number from 1.
    pub fn name(&mut self, names: &[&str]) -> Option<u32> {
        let at = names
            .iter()
            .position(|name| self.eat_word(&name.as_bytes()[..3]))?;
        self.eat_word(&names[at].as_bytes()[3..]);
        Some(at as u32 + 1)
    }

    pub fn afternoon(&mut self) -> Option<bool> {
        [false, true]
            .into_iter()
            .find(|&afternoon| self.eat_word(if afternoon { b"PM" } else { b"AM" }))
    }

    /// `Z`, `UTC`, `GMT`, `+02`, `+0530` or `+05:30`, as seconds.
    pub fn offset(&mut self) -> Option<i32> {
        let named = self.eat_word(b"Z") || self.eat_word(b"UTC") || self.eat_word(b"GMT");
        let Some(sign) = [1, -1]
            .into_iter()
            .find(|&sign| self.eat(if sign > 0 { b'+' } else { b'-' }))
        else {
            return named.then_some(0);
        };
        let hours = self.digits(2, 2)?;
        let has_minutes = self.eat(b':') || self.0.first().is_some_and(u8::is_ascii_digit);
        let minutes = if has_minutes { self.digits(2, 2)? } else { 0 };
        (hours <= 18 && minutes < 60).then_some(sign * (hours * 3600 + minutes * 60) as i32)
    }

    /// `4:05`, `16:05:09.25` or `4:05 PM`, as nanoseconds since midnight.
    pub fn clock(&mut self) -> Option<i64> {
        let hour = self.digits(1, 2)?;
        let minute = self.eat(b':').then(|| self.digits(2, 2))??;
        let (mut second, mut nanos) = (0, 0);
        if self.eat(b':') {
            second = self.digits(2, 2)?;
            if self.eat(b'.') || self.eat(b',') {
                nanos = self.fraction(9)?;
            }
        }
        let mut ahead = *self;
        ahead.eat(b' ');
        let afternoon = ahead.afternoon().inspect(|_| *self = ahead);
        time_of_day(hour, minute, second, nanos, afternoon)
    }
}

/// The shape of a date, with the byte between its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Spelling {
    /// `2020-08-07`, `2020/08/07`.
    YearFirst(u8),
    /// `07/08/2020`, in either order.
    YearLast(u8),
    /// `07-Aug-2020`.
    DayThenName(u8),
    /// `Aug 7, 2020`.
    NameThenDay(u8),
    /// `20200807`, which is an integer unless it is declared a date.
    Compact,
}

impl Spelling {
    pub const ISO: Self = Self::YearFirst(b'-');
}

/// A date whose day and month may still have to be told apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Written {
    pub spelling: Spelling,
    day_first: Option<i32>,
    month_first: Option<i32>,
    pub nanos: Option<i64>,
    pub offset: Option<i32>,
}

impl Written {
    pub fn lex(text: &[u8]) -> Option<Self> {
        let mut cursor = Cursor(text);
        let (spelling, day_first, month_first) = match cursor.counted_digits(0, 8)? {
            (first, 1 | 2) => {
                let mark = [b'/', b'-', b'.', b' ']
                    .into_iter()
                    .find(|&mark| cursor.eat(mark))?;
                let named = cursor.0.first()?.is_ascii_alphabetic();
                let second = if named {
                    cursor.name(&MONTHS)?
                } else {
                    cursor.digits(1, 2).filter(|_| mark != b' ')?
                };
                let year = cursor.eat(mark).then(|| cursor.digits(4, 4))??;
                match date(year, second, first) {
                    days if named => (Spelling::DayThenName(mark), days, days),
                    days => (Spelling::YearLast(mark), days, date(year, first, second)),
                }
            }
            (number, count) => {
                let (spelling, days) = Self::lex_unambiguous(&mut cursor, number, count)?;
                (spelling, days, days)
            }
        };
        day_first.or(month_first)?;
        let (mut nanos, mut offset) = (None, None);
        if !cursor.0.is_empty() {
            [&b" "[..], b"T", b", "]
                .into_iter()
                .find(|mark| cursor.eat_word(mark))?;
            nanos = Some(cursor.clock()?);
        }
        if !cursor.0.is_empty() {
            cursor.eat(b' ');
            offset = Some(cursor.offset()?);
        }
        cursor.0.is_empty().then_some(Self {
            spelling,
            day_first,
            month_first,
            nanos,
            offset,
        })
    }

    /// The rest of a date that started with `count` digits, which cannot be a day or a month.
    fn lex_unambiguous(
        cursor: &mut Cursor<'_>,
        number: u32,
        count: usize,
    ) -> Option<(Spelling, Option<i32>)> {
        match count {
            0 => {
                let month = cursor.name(&MONTHS)?;
                let mark = [b' ', b'-', b'/']
                    .into_iter()
                    .find(|&mark| cursor.eat(mark))?;
                let day = cursor.digits(1, 2)?;
                cursor.eat(b',');
                let year = cursor.eat(mark).then(|| cursor.digits(4, 4))??;
                Some((Spelling::NameThenDay(mark), date(year, month, day)))
            }
            4 => {
                let mark = [b'-', b'/', b'.']
                    .into_iter()
                    .find(|&mark| cursor.eat(mark))?;
                // `2024.1.2` is more often a version than a date.
                let least = if mark == b'.' { 2 } else { 1 };
                let month = cursor.digits(least, 2)?;
                let day = cursor.eat(mark).then(|| cursor.digits(least, 2))??;
                Some((Spelling::YearFirst(mark), date(number, month, day)))
            }
            8 => Some((
                Spelling::Compact,
                date(number / 10_000, number / 100 % 100, number % 100),
            )),
            _ => None,
        }
    }

    /// Its moment, if the date exists in that order. Most spellings read the same in both.
    pub fn moment(&self, order: DateOrder) -> Option<Moment> {
        let days = if order == DateOrder::Dmy {
            self.day_first
        } else {
            self.month_first
        }?;
        Some(Moment {
            days,
            nanos: self.nanos.unwrap_or(0),
            offset: self.offset,
        })
    }
}

#[cfg(test)]
mod tests {
    use chrono::NaiveDate;

    use super::*;

    #[test]
    fn the_calendar_agrees_with_chrono() {
        for year in (1..=9999).step_by(7).chain([1900, 2000, 2024, 9999]) {
            for (month, day) in
                (0..=13).flat_map(|month| [0, 1, 28, 29, 30, 31, 32].map(|day| (month, day)))
            {
                let expected =
                    NaiveDate::from_ymd_opt(year, month, day).map(|date| date.to_epoch_days());
                assert_eq!(date(year as u32, month, day), expected);
            }
        }
    }

    #[test]
    fn each_spelling_gives_the_same_instant() {
        for text in [
            "2021-09-28T16:05:00",
            "9/28/2021 4:05 PM",
            "28-SEP-2021 16:05:00.000",
            "28 September 2021 4:05pm",
            "Sep 28, 2021, 4:05:00 PM",
            "2021/9/28 18:05+02",
            "2021-09-28 10:35:00 -05:30",
        ] {
            let moment =
                Written::lex(text.as_bytes()).and_then(|written| written.moment(DateOrder::Mdy));
            assert_eq!(moment.map(Moment::seconds), Some(1_632_845_100), "{text}");
        }
        for text in [
            "2021-02-29",
            "13/13/2021",
            "1/2/21",
            "2021-09-28 24:00",
            "2021-09-28 13:00 PM",
            "2021-09-",
        ] {
            assert_eq!(Written::lex(text.as_bytes()), None, "{text}");
        }
    }
}
