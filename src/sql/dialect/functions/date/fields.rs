//! Takes a field, such as the month, out of a date or a timestamp, and makes one from its fields.

use chrono::{Datelike, NaiveDate};

use super::interval;
use crate::error::Result;
use crate::sql::dialect::calendar::{self, MICROS_SCALE, MINUTE};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

/// Plans a function that gives one field of a date, as an INT.
pub fn date_field<T: Into<i64> + 'static>(
    call: Call,
    field: fn(NaiveDate) -> T,
) -> Result<TypedExpr> {
    let call = call.coerce(&[Date])?;
    call.try_map_rows(Int, move |row| {
        let date = calendar::date_from_days(row.int(0))?;
        Ok(SqlValue::Int(field(date).into()))
    })
}

/// Plans a function that counts the whole `unit`s since the start of a `period`, such as the
/// minutes of the hour. Both are lengths in microseconds.
pub fn time_field(call: Call, unit: i64, period: i64) -> Result<TypedExpr> {
    let call = call.coerce(&[Timestamp])?;
    call.map_rows(Int, move |row| {
        (row.int(0).rem_euclid(period) / unit).into()
    })
}

/// Sunday is 1.
pub fn day_of_week(call: Call) -> Result<TypedExpr> {
    date_field(call, |date| date.weekday().number_from_sunday())
}

/// Monday is 0.
pub fn weekday(call: Call) -> Result<TypedExpr> {
    date_field(call, |date| date.weekday().num_days_from_monday())
}

/// The week's number by ISO 8601.
pub fn week_of_year(call: Call) -> Result<TypedExpr> {
    date_field(call, |date| date.iso_week().week())
}

/// `date_part(field, source)`, which `EXTRACT` stands for too.
pub fn date_part(call: Call) -> Result<TypedExpr> {
    let field = call.literal_arg(0, TypedExpr::literal_text)?.to_lowercase();
    let [_, source] = call.into_args()?;
    let function = match field.as_str() {
        "year" | "y" | "years" | "yr" | "yrs" => "year",
        "quarter" | "qtr" => "quarter",
        "month" | "mon" | "mons" | "months" => "month",
        "week" | "w" | "weeks" => "weekofyear",
        "day" | "d" | "days" => "day",
        "dayofweek" | "dow" => "dayofweek",
        "doy" => "dayofyear",
        "hour" | "h" | "hours" | "hr" | "hrs" => "hour",
        "minute" | "m" | "min" | "mins" | "minutes" => "minute",
        "second" | "s" | "sec" | "seconds" | "secs" => "second",
        // The remaining fields have no function of their own.
        "yearofweek" => {
            let call = Call::new(&field, [source]);
            return date_field(call, |date| date.iso_week().year());
        }
        "dayofweek_iso" | "dow_iso" => {
            let call = Call::new(&field, [source]);
            return date_field(call, |date| date.weekday().number_from_monday());
        }
        _ => return Err(unsupported(format_args!("the date part {field}"))),
    };
    match source.data_type {
        Interval(units) => interval::field(source, units, function),
        _ if function == "second" => seconds_with_fraction(source),
        _ => functions::call(function, [source]),
    }
}

fn seconds_with_fraction(source: TypedExpr) -> Result<TypedExpr> {
    let call = Call::new("seconds", [source]).coerce(&[Timestamp])?;
    call.map_rows(Decimal(8, MICROS_SCALE), |row| {
        SqlValue::Decimal(row.int(0).rem_euclid(MINUTE).into())
    })
}

/// `make_date(year, month, day)`.
pub fn make_date(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Int, Int, Int])?;
    call.try_map_rows(Date, |row| Ok(date_from_args(row)?.into()))
}

/// `make_timestamp(year, month, day, hour, minute, seconds, zone)`, or `make_timestamp(date)`. The
/// seconds may have a fraction, and may be 60.
pub fn make_timestamp(mut call: Call) -> Result<TypedExpr> {
    let is_instant = !call.name.ends_with("_ntz");
    if is_instant && call.args.len() == 1 {
        return call.coerce(&[Date])?.args.remove(0).cast(&Timestamp);
    }
    if is_instant && call.args.len() == 7 {
        let zone = call.args.remove(6);
        return functions::call("to_utc_timestamp", [make_timestamp(call)?, zone]);
    }
    let call = call.coerce(&[Int, Int, Int, Int, Int, Decimal(16, MICROS_SCALE)])?;
    call.try_map_rows(if is_instant { Timestamp } else { TimestampNtz }, |row| {
        const NO_SUCH_TIME: EvalError = EvalError::Invalid("there is no such time");
        let start_of_minute =
            calendar::micros_from_hms(row.int(3), row.int(4), 0).ok_or(NO_SUCH_TIME)?;
        let micros = row.decimal(5) as i64;
        if !(0..=MINUTE).contains(&micros) {
            return Err(NO_SUCH_TIME);
        }
        let midnight = calendar::midnight(date_from_args(row)?)?;
        Ok((midnight + start_of_minute + micros).into())
    })
}

/// The date whose year, month and day are the first three arguments.
fn date_from_args(row: ArgRow) -> Result<i64, EvalError> {
    let days = calendar::days_from_ymd(row.int(0), row.int(1), row.int(2));
    days.ok_or(EvalError::Invalid("there is no such date"))
}
