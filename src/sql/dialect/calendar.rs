//! Dates as days and timestamps as microseconds since 1970, and their text in Spark's casts.
//!
//! The session's zone is UTC, so an instant and a wall-clock time are the same number.

use arrow_array::timezone::Tz;
use chrono::{
    DateTime, Datelike, Months, NaiveDate, NaiveDateTime, Offset, TimeDelta, TimeZone, Utc,
};

use super::cell::Fault;
use super::numbers;
use crate::runtime::Run;

pub const SECOND: i64 = 1_000_000;
pub const DAY: i64 = 86_400 * SECOND;

const OUT_OF_RANGE: Fault = Fault::Other("the date is out of range");

/// The time at which the current run started, so that all tables of a pipeline agree on "now".
pub fn now() -> i64 {
    chrono::DateTime::<Utc>::from(Run::current().started_at()).timestamp_micros()
}

pub fn date(days: i64) -> Result<NaiveDate, Fault> {
    i32::try_from(days)
        .ok()
        .and_then(NaiveDate::from_epoch_days)
        .ok_or(OUT_OF_RANGE)
}

pub fn days(date: NaiveDate) -> i64 {
    date.to_epoch_days().into()
}

pub fn moment(micros: i64) -> Result<NaiveDateTime, Fault> {
    DateTime::from_timestamp_micros(micros)
        .map(|moment| moment.naive_utc())
        .ok_or(OUT_OF_RANGE)
}

pub fn day_of(year: i64, month: i64, day: i64) -> Option<i64> {
    NaiveDate::from_ymd_opt(
        year.try_into().ok()?,
        month.try_into().ok()?,
        day.try_into().ok()?,
    )
    .map(days)
}

pub fn time_of(hour: i64, minute: i64, second: i64) -> Option<i64> {
    let valid = (0..24).contains(&hour) && (0..60).contains(&minute) && (0..60).contains(&second);
    valid.then(|| ((hour * 60 + minute) * 60 + second) * SECOND)
}

/// A zone's distance from UTC, which Java holds to 18 hours.
pub fn offset_of(is_west: bool, hours: i64, minutes: i64) -> Option<i64> {
    let size = time_of(hours, minutes, 0).filter(|&size| size <= 18 * 3_600 * SECOND)?;
    Some(if is_west { -size } else { size })
}

pub fn midnight(days: i64) -> Result<i64, Fault> {
    days.checked_mul(DAY).ok_or(OUT_OF_RANGE)
}

/// The same day some months away, or the last one of a month that is too short.
pub fn add_months(day: i64, months: i64) -> Result<i64, Fault> {
    let count = Months::new(months.unsigned_abs().try_into().map_err(|_| OUT_OF_RANGE)?);
    let date = date(day)?;
    let moved = if months < 0 {
        date.checked_sub_months(count)
    } else {
        date.checked_add_months(count)
    };
    moved.map(days).ok_or(OUT_OF_RANGE)
}

pub fn add_months_to_timestamp(micros: i64, months: i64) -> Result<i64, Fault> {
    Ok(midnight(add_months(micros.div_euclid(DAY), months)?)? + micros.rem_euclid(DAY))
}

/// A fixed offset or a region's rules.
#[derive(Clone, Copy)]
pub enum Zone {
    Fixed(i64),
    Region(Tz),
}

impl Zone {
    pub fn parse(text: &str) -> Result<Self, Fault> {
        let offset = ["UTC", "GMT", "UT"]
            .iter()
            .find_map(|name| text.strip_prefix(name))
            .unwrap_or(text);
        if offset.is_empty() && !text.is_empty() || text == "Z" {
            return Ok(Self::Fixed(0));
        }
        if let Some(digits) = offset.strip_prefix(['+', '-']) {
            let (hours, minutes) = digits
                .split_once(':')
                .or(digits.split_at_checked(2))
                .unwrap_or((digits, ""));
            let minutes = if minutes.is_empty() {
                Some(0)
            } else {
                number(minutes, 1, 2)
            };
            let size = number(hours, 1, 2).zip(minutes);
            let size = size
                .and_then(|(hours, minutes)| offset_of(offset.starts_with('-'), hours, minutes));
            return size.map(Self::Fixed).ok_or(Fault::Malformed);
        }
        match text.parse() {
            Ok(region) => Ok(Self::Region(region)),
            // Java gives some of these a meaning: PST is Los Angeles, in summer too.
            Err(_) if text.len() == 3 && text.ends_with('T') => Err(Fault::Refused(format!(
                "the zone {text} is not supported: use a name like Europe/Paris"
            ))),
            Err(_) => Err(Fault::Malformed),
        }
    }

    /// The wall-clock time at an instant.
    pub fn local(self, instant: i64) -> Result<i64, Fault> {
        Ok(instant + self.offset_at(self.within_rules(instant)?))
    }

    /// The instant of a wall-clock time. Where clocks change, the offset from before the change holds.
    pub fn instant(self, local: i64) -> Result<i64, Fault> {
        let wall = self.within_rules(local)?;
        if let Self::Region(region) = self
            && let Some(earliest) = region.from_local_datetime(&wall).earliest()
        {
            return Ok(earliest.timestamp_micros());
        }
        Ok(local
            - self.offset_at(
                wall.checked_sub_signed(TimeDelta::days(1))
                    .ok_or(OUT_OF_RANGE)?,
            ))
    }

    /// The tables of regions end with 2099, while Java carries their rules on.
    fn within_rules(self, micros: i64) -> Result<NaiveDateTime, Fault> {
        let moment = moment(micros)?;
        let has_summer_time = || {
            let [january, july] = [1, 7].map(|month| {
                NaiveDate::from_ymd_opt(2099, month, 1).map(|day| self.offset_at(day.into()))
            });
            january != july
        };
        if moment.year() > 2099 && has_summer_time() {
            return Err(Fault::Refused(
                "summer time after 2099 is not supported".into(),
            ));
        }
        Ok(moment)
    }

    fn offset_at(self, instant: NaiveDateTime) -> i64 {
        match self {
            Self::Fixed(offset) => offset,
            Self::Region(region) => {
                i64::from(
                    region
                        .offset_from_utc_datetime(&instant)
                        .fix()
                        .local_minus_utc(),
                ) * SECOND
            }
        }
    }
}

fn number(digits: &str, least: usize, most: usize) -> Option<i64> {
    take_digits(digits, least, most)
        .filter(|(_, rest)| rest.is_empty())
        .map(|(value, _)| value)
}

/// The number that `text` starts with, of `least` to `most` digits (18 at most), and what follows it.
pub fn take_digits(text: &str, least: usize, most: usize) -> Option<(i64, &str)> {
    let length = text
        .bytes()
        .take(most)
        .take_while(u8::is_ascii_digit)
        .count();
    let value = text
        .bytes()
        .take(length)
        .fold(0, |sum, b| sum * 10 + i64::from(b - b'0'));
    (length >= least).then(|| (value, &text[length..]))
}

/// `2020`, `2020-1` or `2020-01-31`, and what follows the space or `T` after a whole date.
fn split_date(text: &str) -> Option<(i64, Option<&str>)> {
    let (year, mut rest) = take_digits(text.strip_prefix(['+', '-']).unwrap_or(text), 4, 7)?;
    let mut parts = [1, 1];
    for part in &mut parts {
        if !rest.is_empty() {
            (*part, rest) = take_digits(rest.strip_prefix('-')?, 1, 2)?;
        }
    }
    let time = if rest.is_empty() {
        None
    } else {
        Some(rest.strip_prefix([' ', 'T'])?)
    };
    Some((
        day_of(
            if text.starts_with('-') { -year } else { year },
            parts[0],
            parts[1],
        )?,
        time,
    ))
}

/// `9`, `9:5` or `09:05:01.25`, and what follows a time that has seconds.
fn split_time(text: &str) -> Option<(i64, &str)> {
    let (hour, mut rest) = take_digits(text, 1, 2)?;
    let mut parts = [0, 0];
    for part in &mut parts {
        if !rest.is_empty() {
            (*part, rest) = take_digits(rest.strip_prefix(':')?, 1, 2)?;
        }
    }
    let mut micros = 0;
    if let Some(fraction) = rest.strip_prefix('.') {
        (micros, rest) = take_digits(fraction, 0, 6)?;
        micros *= 10i64.pow((6 - (fraction.len() - rest.len())) as u32);
        rest = rest.trim_start_matches(|c: char| c.is_ascii_digit());
    }
    Some((time_of(hour, parts[0], parts[1])? + micros, rest))
}

pub fn parse_date(text: &str) -> Result<i64, Fault> {
    split_date(numbers::trim(text))
        .map(|(day, _)| day)
        .ok_or(Fault::Malformed)
}

/// A zone in the text moves an instant to UTC, and is ignored for a wall-clock time.
pub fn parse_timestamp(text: &str, instant: bool) -> Result<i64, Fault> {
    let text = numbers::trim(text);
    let (day, time) = match split_date(text) {
        Some(parts) => parts,
        None if instant && (text.starts_with('T') || text.contains(':')) => (
            now().div_euclid(DAY),
            Some(text.strip_prefix('T').unwrap_or(text)),
        ),
        None => return Err(Fault::Malformed),
    };
    let (time, zone) = time
        .map_or(Some((0, "")), split_time)
        .ok_or(Fault::Malformed)?;
    let local = midnight(day)? + time;
    if zone.is_empty() {
        return Ok(local);
    }
    let zone = Zone::parse(zone.trim_start())?;
    if instant {
        zone.instant(local)
    } else {
        Ok(local)
    }
}

pub fn spell_date(day: i64) -> Result<String, Fault> {
    Ok(date(day)?.to_string())
}

pub fn spell_timestamp(micros: i64) -> Result<String, Fault> {
    let text = moment(micros)?.to_string();
    Ok(if micros % SECOND == 0 {
        text
    } else {
        text.trim_end_matches('0').into()
    })
}

pub fn is_last_of_month(date: NaiveDate) -> bool {
    date.day() == u32::from(date.num_days_in_month())
}
