//! Converts dates and timestamps to and from a count since 1970, and gives the current time.

use datafusion::logical_expr::lit;

use crate::error::Result;
use crate::sql::dialect::arithmetic::{self, int_or_overflow};
use crate::sql::dialect::calendar::{self, MICROSECOND, MILLISECOND};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

/// Plans `current_date()` or `current_timestamp()`.
pub fn current(call: Call, return_type: SparkType) -> Result<TypedExpr> {
    call.check_arg_count(0, 0)?;
    now()?.cast(&return_type)
}

/// The time at which the run started, as a TIMESTAMP literal.
pub fn now() -> Result<TypedExpr> {
    let micros = TypedExpr::new(lit(calendar::now()), Long);
    timestamp_micros(Call::new("timestamp_micros", [micros]))
}

pub fn unix_date(call: Call) -> Result<TypedExpr> {
    call.coerce(&[Date])?.map_rows(Int, |row| row.value(0))
}

pub fn date_from_unix_date(call: Call) -> Result<TypedExpr> {
    call.coerce(&[Int])?.map_rows(Date, |row| row.value(0))
}

/// Plans a timestamp as a count of `unit`, which is a length in microseconds. It rounds down.
pub fn to_count(call: Call, unit: i64) -> Result<TypedExpr> {
    let call = call.coerce(&[Timestamp])?;
    call.map_rows(Long, move |row| row.int(0).div_euclid(unit).into())
}

/// Unlike milliseconds and microseconds, seconds may have a fraction.
pub fn timestamp_seconds(call: Call) -> Result<TypedExpr> {
    let [seconds] = arithmetic::coerce_first_to_number(call)?.into_args()?;
    seconds.cast(&Timestamp)
}

pub fn timestamp_millis(call: Call) -> Result<TypedExpr> {
    from_count(call, MILLISECOND)
}

pub fn timestamp_micros(call: Call) -> Result<TypedExpr> {
    from_count(call, MICROSECOND)
}

fn from_count(call: Call, unit: i64) -> Result<TypedExpr> {
    let call = call.coerce(&[Long])?;
    call.try_map_rows(Timestamp, move |row| {
        int_or_overflow(row.int(0).checked_mul(unit))
    })
}
