//! Makes intervals from their fields, takes them apart, and rounds timestamps down by them.

use crate::error::{Error, Result};
use crate::sql::dialect::arithmetic::int_or_overflow;
use crate::sql::dialect::calendar::{self, DAY, HOUR, MICROS_SCALE, MINUTE};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::interval::{CalendarSpan, IntervalType, IntervalUnit};
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

/// The type of an argument that counts seconds. Its unscaled value is microseconds.
const SECONDS: SparkType = Decimal(18, MICROS_SCALE);

/// `make_ym_interval(years, months)`.
pub fn make_year_month(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(0, &[Int, Int])?;
    call.try_map_rows(Interval(IntervalType::YEAR_TO_MONTH), |row| {
        int_or_overflow(weighted_sum(row, 0, &[12, 1]))
    })
}

/// `make_dt_interval(days, hours, minutes, seconds)`.
pub fn make_day_time(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(0, &[Int, Int, Int, SECONDS])?;
    call.try_map_rows(Interval(IntervalType::DAY_TO_SECOND), |row| {
        int_or_overflow(weighted_sum(row, 0, &[DAY, HOUR, MINUTE, 1]))
    })
}

/// `make_interval(years, months, weeks, days, hours, minutes, seconds)`.
pub fn make_calendar(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(0, &[Int, Int, Int, Int, Int, Int, SECONDS])?;
    call.try_map_rows(CalendarInterval, |row| {
        let small = |sum: Option<i64>| sum.filter(|&sum| i32::try_from(sum).is_ok());
        let span = CalendarSpan {
            months: small(weighted_sum(row, 0, &[12, 1])).ok_or(EvalError::Overflow)?,
            days: small(weighted_sum(row, 2, &[7, 1])).ok_or(EvalError::Overflow)?,
            micros: weighted_sum(row, 4, &[HOUR, MINUTE, 1]).ok_or(EvalError::Overflow)?,
        };
        Ok(span.to_bytes().into())
    })
}

/// Adds up the arguments from `first` on, each times its weight. A missing one counts as zero.
fn weighted_sum(row: ArgRow, first: usize, weights: &[i64]) -> Option<i64> {
    let terms = (first..row.arg_count()).zip(weights);
    let sum: i128 = terms
        .map(|(arg, &weight)| row.decimal(arg) * i128::from(weight))
        .sum();
    sum.try_into().ok()
}

/// Plans one field of an interval, which must be among the units of its type.
pub fn field(source: TypedExpr, interval: IntervalType, name: &str) -> Result<TypedExpr> {
    let unit = IntervalUnit::parse(name).map(|(unit, _)| unit);
    let unit = unit.filter(|unit| (interval.first..=interval.last).contains(unit));
    let Some(unit) = unit else {
        return Err(Error::usage(format!("an {interval} has no field {name}")));
    };
    let call = Call::new(name, [source]);
    let period = match unit {
        IntervalUnit::Year | IntervalUnit::Day => {
            return call.map_rows(Int, move |row| (row.int(0) / unit.size()).into());
        }
        IntervalUnit::Second => {
            return call.map_rows(Decimal(8, MICROS_SCALE), |row| {
                SqlValue::Decimal((row.int(0) % MINUTE).into())
            });
        }
        IntervalUnit::Month => 12,
        IntervalUnit::Hour => DAY,
        IntervalUnit::Minute => HOUR,
    };
    call.map_rows(Byte, move |row| (row.int(0) % period / unit.size()).into())
}

/// `time_bucket(size, timestamp, origin)` gives the start of the bucket that has the timestamp.
/// One bucket starts at the origin, or else at the start of 1970.
pub fn time_bucket(call: Call) -> Result<TypedExpr> {
    let (Interval(interval), data_type @ (Timestamp | TimestampNtz)) =
        (call.arg_type(0), call.arg_type(1))
    else {
        return Err(call.type_mismatch());
    };
    let call = call.coerce_optional(
        2,
        &[Interval(interval), data_type.clone(), data_type.clone()],
    )?;
    let size = call.literal_arg(0, TypedExpr::literal_integer)?;
    if size <= 0 {
        return Err(Error::usage("argument 1 of time_bucket must be above zero"));
    }
    call.try_map_rows(data_type, move |row| {
        let time = row.int(1);
        let origin = row.int_or(2, 0);
        if !interval.counts_months() {
            let excess = (i128::from(time) - i128::from(origin)).rem_euclid(size.into());
            return int_or_overflow(time.checked_sub(excess as i64));
        }
        let months = (month_number(time)? - month_number(origin)?).div_euclid(size) * size;
        let start = calendar::add_months_to_timestamp(origin, months)?;
        if start <= time {
            return Ok(start.into());
        }
        Ok(calendar::add_months_to_timestamp(origin, months - size)?.into())
    })
}

fn month_number(micros: i64) -> Result<i64, EvalError> {
    let date = calendar::date_from_days(micros.div_euclid(DAY))?;
    Ok(super::shift::month_number(date))
}
