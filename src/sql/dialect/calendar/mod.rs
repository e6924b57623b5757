//! Dates and timestamps as numbers: a date counts days since 1970, and a timestamp microseconds.
//!
//! The session's time zone is UTC, so an instant and its wall-clock time are the same number.
//! `text` converts both to and from text as Spark's casts do, and `zone` handles other time zones.

mod text;
mod zone;

use chrono::{DateTime, Months, NaiveDate, NaiveDateTime, Utc};

pub use self::text::{
    format_date, format_timestamp, parse_date, parse_local_timestamp, parse_special_word,
    parse_timestamp, take_digits,
};
pub use self::zone::{Zone, offset_micros};
use super::sql_value::EvalError;
use crate::runtime::Run;

// Lengths of time, in microseconds.
pub const MICROSECOND: i64 = 1;
pub const MILLISECOND: i64 = 1_000;
pub const SECOND: i64 = 1_000 * MILLISECOND;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// The decimal places of a second that a timestamp holds.
pub const MICROS_SCALE: u8 = 6;

const OUT_OF_RANGE: EvalError = EvalError::Invalid("the date is out of range");

/// The time at which the current run started, so that all tables of a pipeline agree on "now".
pub fn now() -> i64 {
    DateTime::<Utc>::from(Run::current().started_at()).timestamp_micros()
}

/// The calendar date that lies `days` after the start of 1970.
pub fn date_from_days(days: i64) -> Result<NaiveDate, EvalError> {
    i32::try_from(days)
        .ok()
        .and_then(NaiveDate::from_epoch_days)
        .ok_or(OUT_OF_RANGE)
}

/// The days from the start of 1970 to `date`.
pub fn days_from_date(date: NaiveDate) -> i64 {
    date.to_epoch_days().into()
}

/// The calendar date and time of a timestamp.
pub fn datetime_from_micros(micros: i64) -> Result<NaiveDateTime, EvalError> {
    let instant = DateTime::from_timestamp_micros(micros).ok_or(OUT_OF_RANGE)?;
    Ok(instant.naive_utc())
}

/// The days from the start of 1970 to a date, or `None` if there is no such date.
pub fn days_from_ymd(year: i64, month: i64, day: i64) -> Option<i64> {
    let year = year.try_into().ok()?;
    let month = month.try_into().ok()?;
    let day = day.try_into().ok()?;
    NaiveDate::from_ymd_opt(year, month, day).map(days_from_date)
}

/// The microseconds from midnight to a time of day, or `None` if there is no such time.
pub fn micros_from_hms(hour: i64, minute: i64, second: i64) -> Option<i64> {
    let is_valid =
        (0..24).contains(&hour) && (0..60).contains(&minute) && (0..60).contains(&second);
    is_valid.then(|| hour * HOUR + minute * MINUTE + second * SECOND)
}

/// The timestamp at which a date starts.
pub fn midnight(days: i64) -> Result<i64, EvalError> {
    days.checked_mul(DAY).ok_or(OUT_OF_RANGE)
}

/// Moves a date by `months`. If the month is too short for its day, the result is the month's last
/// day.
pub fn add_months(days: i64, months: i64) -> Result<i64, EvalError> {
    let distance = months.unsigned_abs().try_into().map_err(|_| OUT_OF_RANGE)?;
    let start = date_from_days(days)?;
    let moved = if months < 0 {
        start.checked_sub_months(Months::new(distance))
    } else {
        start.checked_add_months(Months::new(distance))
    };
    moved.map(days_from_date).ok_or(OUT_OF_RANGE)
}

/// Like [`add_months`] for a timestamp, which keeps its time of day.
pub fn add_months_to_timestamp(micros: i64, months: i64) -> Result<i64, EvalError> {
    let days = add_months(micros.div_euclid(DAY), months)?;
    let time_of_day = micros.rem_euclid(DAY);
    Ok(midnight(days)? + time_of_day)
}
