//! Moves a date or a timestamp: by an amount, to the start or end of a period, or to another time
//! zone. Also measures the distance between two.

use std::cmp::Ordering::{Greater, Less};

use chrono::{Datelike, NaiveDate, NaiveDateTime, Weekday};

use crate::error::Result;
use crate::sql::dialect::arithmetic::int_or_overflow;
use crate::sql::dialect::calendar::{
    self, DAY, HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND, Zone,
};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::compiled::CompiledArg;
use crate::sql::dialect::interval::IntervalUnit;
use crate::sql::dialect::numbers::{self, Rounding};
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SESSION_TIME_ZONE;
use crate::sql::dialect::types::SparkType::*;

/// `date_diff(end, start)`, in days.
pub fn date_diff(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Date, Date])?;
    call.map_rows(Int, |row| (row.int(0) - row.int(1)).into())
}

/// `timestampadd(unit, count, timestamp)`.
pub fn timestamp_add(call: Call) -> Result<TypedExpr> {
    let (unit, unit_size) = unit_arg(&call)?;
    let return_type = match call.arg_type(2) {
        TimestampNtz => TimestampNtz,
        _ => Timestamp,
    };
    let call = call.coerce(&[Text, Long, return_type.clone()])?;
    call.try_map_rows(return_type, move |row| {
        let amount = row
            .int(1)
            .checked_mul(unit_size)
            .ok_or(EvalError::Overflow)?;
        let start = row.int(2);
        if unit.counts_months() {
            return Ok(calendar::add_months_to_timestamp(start, amount)?.into());
        }
        int_or_overflow(start.checked_add(amount))
    })
}

/// `timestampdiff(unit, start, end)` counts whole units.
pub fn timestamp_diff(call: Call) -> Result<TypedExpr> {
    let (unit, unit_size) = unit_arg(&call)?;
    let call = call.coerce(&[Text, Timestamp, Timestamp])?;
    call.try_map_rows(Long, move |row| {
        // This also checks the range of both, so that the subtraction cannot overflow.
        let start = calendar::datetime_from_micros(row.int(1))?;
        let end = calendar::datetime_from_micros(row.int(2))?;
        let distance = if unit.counts_months() {
            whole_months(start, end)?
        } else {
            row.int(2) - row.int(1)
        };
        Ok((distance / unit_size).into())
    })
}

/// The unit that the first argument names, and the months or microseconds in one of them.
fn unit_arg(call: &Call) -> Result<(IntervalUnit, i64)> {
    let word = call.literal_arg(0, TypedExpr::literal_text)?;
    if word.eq_ignore_ascii_case("quarter") {
        return Ok((IntervalUnit::Month, 3));
    }
    IntervalUnit::parse(word).ok_or_else(|| unsupported(format_args!("the unit {word}")))
}

/// The whole months from `start` to `end`, as Java's `ChronoUnit.MONTHS` counts them.
fn whole_months(start: NaiveDateTime, end: NaiveDateTime) -> Result<i64, EvalError> {
    /// More than any month has days, so that a date's number sorts by month and then by day.
    const MONTH_STRIDE: i64 = 32;
    // The last day does not count if the end's time of day falls short of the start's.
    let correction = match (end.date().cmp(&start.date()), end.time().cmp(&start.time())) {
        (Greater, Less) => -1,
        (Less, Greater) => 1,
        _ => 0,
    };
    let end_date = calendar::date_from_days(calendar::days_from_date(end.date()) + correction)?;
    let number = |date: NaiveDate| month_number(date) * MONTH_STRIDE + i64::from(date.day());
    Ok((number(end_date) - number(start.date())) / MONTH_STRIDE)
}

/// A number that goes up by one with each month.
pub fn month_number(date: NaiveDate) -> i64 {
    i64::from(date.year()) * 12 + i64::from(date.month())
}

pub fn add_months(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Date, Int])?;
    call.try_map_rows(Date, |row| {
        Ok(calendar::add_months(row.int(0), row.int(1))?.into())
    })
}

/// `months_between(end, start, round)` is rounded to eight places, unless `round` is false.
pub fn months_between(call: Call) -> Result<TypedExpr> {
    const PLACES: i64 = 8;
    let call = call.coerce_optional(2, &[Timestamp, Timestamp, Bool])?;
    call.try_map_rows(Double, |row| {
        let mut months = fractional_months(row.int(1), row.int(0))?;
        if row.bool_or(2, true) {
            months = numbers::round_double(months, PLACES, Rounding::HalfUp);
        }
        Ok(months.into())
    })
}

/// The months between two timestamps. The result is whole if both are on the same day of the month,
/// or both on the last. Otherwise its fraction takes every month to have 31 days.
fn fractional_months(start: i64, end: i64) -> Result<f64, EvalError> {
    const SECONDS_PER_MONTH: f64 = (31 * DAY / SECOND) as f64;
    let end_date = calendar::date_from_days(end.div_euclid(DAY))?;
    let start_date = calendar::date_from_days(start.div_euclid(DAY))?;
    let months = (month_number(end_date) - month_number(start_date)) as f64;
    let both_last = days_left_in_month(start_date) == 0 && days_left_in_month(end_date) == 0;
    if start_date.day() == end_date.day() || both_last {
        return Ok(months);
    }
    let second_of_month = |date: NaiveDate, micros: i64| {
        (i64::from(date.day()) * DAY + micros.rem_euclid(DAY)) / SECOND
    };
    let seconds = second_of_month(end_date, end) - second_of_month(start_date, start);
    Ok(months + seconds as f64 / SECONDS_PER_MONTH)
}

fn days_left_in_month(date: NaiveDate) -> i64 {
    i64::from(date.num_days_in_month()) - i64::from(date.day())
}

pub fn last_day(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Date])?;
    call.try_map_rows(Date, |row| {
        let days = row.int(0);
        Ok((days + days_left_in_month(calendar::date_from_days(days)?)).into())
    })
}

/// `next_day(date, weekday)` gives the first such weekday after the date.
pub fn next_day(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Date, Text])?;
    call.try_map_rows(Date, |row| {
        let weekday = parse_weekday(row.text(1));
        let weekday = weekday.ok_or(EvalError::Invalid("that is no day of the week"))?;
        let day_after = row.int(0) + 1;
        let days_to_wait = weekday.days_since(calendar::date_from_days(day_after)?.weekday());
        Ok((day_after + i64::from(days_to_wait)).into())
    })
}

/// Parses `Monday`, `Mon` or `Mo`, in any case.
fn parse_weekday(name: &str) -> Option<Weekday> {
    name.parse().ok().or_else(|| {
        let mut week = (0..7).filter_map(|day| Weekday::try_from(day).ok());
        week.find(|day| day.to_string()[..2].eq_ignore_ascii_case(name))
    })
}

/// `trunc(date, unit)` gives null for a unit that it does not know.
pub fn trunc(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Date, Text])?;
    call.try_map_rows(Date, |row| {
        Ok(truncate_date(row.int(0), row.text(1))?.into())
    })
}

/// `date_trunc(unit, timestamp)` gives null for a unit that it does not know.
pub fn date_trunc(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Timestamp])?;
    call.try_map_rows(Timestamp, |row| {
        Ok(truncate_timestamp(row.int(1), row.text(0))?.into())
    })
}

/// The first day of the week, month, quarter or year of a date, or `None` for any other unit.
fn truncate_date(days: i64, unit: &str) -> Result<Option<i64>, EvalError> {
    let date = calendar::date_from_days(days)?;
    let first_month = match unit.to_ascii_lowercase().as_str() {
        "week" => {
            let since_monday = date.weekday().num_days_from_monday();
            return Ok(Some(days - i64::from(since_monday)));
        }
        "month" | "mon" | "mm" => date.month(),
        "quarter" => date.quarter() * 3 - 2,
        "year" | "yyyy" | "yy" => 1,
        _ => return Ok(None),
    };
    Ok(calendar::days_from_ymd(
        date.year().into(),
        first_month.into(),
        1,
    ))
}

fn truncate_timestamp(micros: i64, unit: &str) -> Result<Option<i64>, EvalError> {
    let unit_size = match unit.to_ascii_lowercase().as_str() {
        "microsecond" => MICROSECOND,
        "millisecond" => MILLISECOND,
        "second" => SECOND,
        "minute" => MINUTE,
        "hour" => HOUR,
        "day" | "dd" => DAY,
        _ => {
            let first_day = truncate_date(micros.div_euclid(DAY), unit)?;
            return first_day.map(calendar::midnight).transpose();
        }
    };
    Ok(Some(micros.saturating_sub(micros.rem_euclid(unit_size))))
}

pub fn from_utc_timestamp(call: Call) -> Result<TypedExpr> {
    convert_zone(call, Zone::utc_to_local)
}

pub fn to_utc_timestamp(call: Call) -> Result<TypedExpr> {
    convert_zone(call, Zone::local_to_utc)
}

/// Plans a call whose arguments are a timestamp and the name of a time zone.
fn convert_zone(call: Call, convert: fn(Zone, i64) -> Result<i64, EvalError>) -> Result<TypedExpr> {
    let call = call.coerce(&[Timestamp, Text])?;
    let zone = CompiledArg::new(&call, 1, parse_zone)?;
    call.try_map_rows(Timestamp, move |row| {
        zone.with(row, |zone| Ok(convert(*zone, row.int(0))?.into()))
    })
}

/// `convert_timezone(from, to, timestamp)` moves a wall-clock time. Without `from`, it is in UTC.
pub fn convert_timezone(mut call: Call) -> Result<TypedExpr> {
    if call.args.len() == 2 {
        call.args.insert(0, TypedExpr::text(SESSION_TIME_ZONE));
    }
    let [from, to, local] = call.coerce(&[Text, Text, TimestampNtz])?.into_args()?;
    let instant = to_utc_timestamp(Call::new("to_utc_timestamp", [local, from]))?;
    from_utc_timestamp(Call::new("from_utc_timestamp", [instant, to]))?.cast(&TimestampNtz)
}

fn parse_zone(name: &str) -> Result<Zone, String> {
    Zone::parse(name).map_err(|_| format!("unknown zone '{name}': use a name like Europe/Paris"))
}
