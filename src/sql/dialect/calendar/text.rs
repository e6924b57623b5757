//! Dates and timestamps to and from text, as Spark's casts convert them. `date_pattern` does the
//! same for functions that are given a pattern.

use super::{
    DAY, MICROS_SCALE, SECOND, Zone, date_from_days, datetime_from_micros, days_from_ymd,
    micros_from_hms, midnight, now,
};
use crate::sql::dialect::numbers;
use crate::sql::dialect::sql_value::EvalError;

/// Parses text as a cast to DATE does. Anything after a whole date and a space or a `T` is ignored.
pub fn parse_date(text: &str) -> Result<i64, EvalError> {
    let (days, _) = take_date(numbers::trim(text)).ok_or(EvalError::Malformed)?;
    Ok(days)
}

/// Parses text as a cast to TIMESTAMP does if `is_instant`, and otherwise as one to TIMESTAMP_NTZ.
///
/// A zone in the text moves an instant to UTC. For a wall-clock time it must be valid, but is
/// ignored.
pub fn parse_timestamp(text: &str, is_instant: bool) -> Result<i64, EvalError> {
    match parse_local_timestamp(text, is_instant)? {
        (local, Some(zone)) if is_instant => zone.local_to_utc(local),
        (local, _) => Ok(local),
    }
}

/// Like [`parse_timestamp`], but returns the wall-clock time, and the zone if the text has one.
pub fn parse_local_timestamp(
    text: &str,
    is_instant: bool,
) -> Result<(i64, Option<Zone>), EvalError> {
    let text = numbers::trim(text);
    let (days, time_text) = match take_date(text) {
        Some(parts) => parts,
        // A time with no date is a time of today.
        None if is_instant && (text.starts_with('T') || text.contains(':')) => {
            let today = now().div_euclid(DAY);
            (today, Some(text.strip_prefix('T').unwrap_or(text)))
        }
        None => return Err(EvalError::Malformed),
    };
    let Some(time_text) = time_text else {
        return Ok((midnight(days)?, None));
    };
    let (time, zone_text) = take_time(time_text).ok_or(EvalError::Malformed)?;
    let local = midnight(days)? + time;
    if zone_text.is_empty() {
        return Ok((local, None));
    }
    Ok((local, Some(Zone::parse(zone_text.trim_start())?)))
}

/// The timestamp that `epoch`, `now`, `today`, `yesterday` or `tomorrow` stands for. Any but `now`
/// can have a zone after it, which must be valid but changes nothing.
pub fn parse_special_word(text: &str) -> Option<i64> {
    let text = numbers::trim(text);
    let zone = text.trim_start_matches(|c: char| c.is_ascii_alphabetic());
    let word = text[..text.len() - zone.len()].to_ascii_lowercase();
    let today = now().div_euclid(DAY) * DAY;
    let micros = match word.as_str() {
        "now" if zone.is_empty() => now(),
        "epoch" => 0,
        "today" => today,
        "yesterday" => today - DAY,
        "tomorrow" => today + DAY,
        _ => return None,
    };
    (zone.is_empty() || Zone::parse(zone.trim_start()).is_ok()).then_some(micros)
}

/// Formats a date as `2020-01-31`.
pub fn format_date(days: i64) -> Result<String, EvalError> {
    Ok(date_from_days(days)?.to_string())
}

/// Formats a timestamp as `2020-01-31 09:05:01.25`, with no zeros at the end of its fraction.
pub fn format_timestamp(micros: i64) -> Result<String, EvalError> {
    let text = datetime_from_micros(micros)?.to_string();
    if micros % SECOND == 0 {
        return Ok(text);
    }
    Ok(text.trim_end_matches('0').into())
}

/// Reads a number of `min` to `max` digits from the start of `text`, and returns it with the rest
/// of the text. `max` must not be over 18.
pub fn take_digits(text: &str, min: usize, max: usize) -> Option<(i64, &str)> {
    let length = text
        .bytes()
        .take(max)
        .take_while(u8::is_ascii_digit)
        .count();
    let value = text
        .bytes()
        .take(length)
        .fold(0, |sum, byte| sum * 10 + i64::from(byte - b'0'));
    (length >= min).then(|| (value, &text[length..]))
}

/// Reads a separator and one or two digits, such as the `-01` of a date. At the end of the text,
/// the field has its `default`.
fn take_field(text: &str, separator: char, default: i64) -> Option<(i64, &str)> {
    if text.is_empty() {
        return Some((default, text));
    }
    take_digits(text.strip_prefix(separator)?, 1, 2)
}

/// Reads `2020`, `2020-1` or `2020-01-31`. If a space or a `T` follows a whole date, the text after
/// that is returned too.
fn take_date(text: &str) -> Option<(i64, Option<&str>)> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (year, rest) = take_digits(unsigned, 4, 7)?;
    let (month, rest) = take_field(rest, '-', 1)?;
    let (day, rest) = take_field(rest, '-', 1)?;
    let time_text = match rest {
        "" => None,
        _ => Some(rest.strip_prefix([' ', 'T'])?),
    };
    let year = if text.starts_with('-') { -year } else { year };
    Some((days_from_ymd(year, month, day)?, time_text))
}

/// Reads `9`, `9:5` or `09:05:01.25` as microseconds since midnight, and returns the rest of the
/// text too. Only a time that has seconds can have anything after it.
fn take_time(text: &str) -> Option<(i64, &str)> {
    let (hour, rest) = take_digits(text, 1, 2)?;
    let (minute, rest) = take_field(rest, ':', 0)?;
    let (second, rest) = take_field(rest, ':', 0)?;
    let (micros, rest) = take_fraction(rest)?;
    Some((micros_from_hms(hour, minute, second)? + micros, rest))
}

/// Reads an optional fraction of a second as microseconds. Finer digits are dropped.
fn take_fraction(text: &str) -> Option<(i64, &str)> {
    const MAX_DIGITS: usize = MICROS_SCALE as usize;
    let Some(fraction) = text.strip_prefix('.') else {
        return Some((0, text));
    };
    let (value, rest) = take_digits(fraction, 0, MAX_DIGITS)?;
    let digits = fraction.len() - rest.len();
    let micros = value * 10i64.pow((MAX_DIGITS - digits) as u32);
    Some((
        micros,
        rest.trim_start_matches(|c: char| c.is_ascii_digit()),
    ))
}
