//! `sequence(start, stop, step)`: an array of integers, dates or timestamps, such as a calendar
//! table needs.

use crate::error::Result;
use crate::sql::dialect::calendar::{self, DAY};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::interval::{IntervalType, IntervalUnit};
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::{EvalError, EvalResult, SqlValue};
use crate::sql::dialect::typed_expr::{TypedExpr, common_type};
use crate::sql::dialect::types::SparkType::{self, *};

/// The length is limited because an array is held whole in memory.
const MAX_ELEMENTS: usize = 5_000_000;

/// Adds a distance, in the units of the step, to a start. Returns `None` if the result is out of
/// range.
type Advance = fn(i64, i128) -> Option<i64>;

/// Plans `sequence`. Without a step, it goes up or down by 1, or by one day.
pub fn sequence(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(2, 3)?;
    let bound_type = common_type(&call.arg_type(0), &call.arg_type(1), &call.name)?;
    if call.arg_types().any(|data_type| *data_type == Text) {
        Err(call.type_mismatch())
    } else if bound_type.is_integer() {
        integer_sequence(call, &bound_type)
    } else if bound_type.is_datetime() {
        datetime_sequence(call, bound_type)
    } else {
        Err(call.type_mismatch())
    }
}

fn integer_sequence(call: Call, bound_type: &SparkType) -> Result<TypedExpr> {
    let element_type = match bound_type.wider_type(&call.arg_type(2)) {
        Some(data_type) if data_type.is_integer() => data_type,
        _ => return Err(call.type_mismatch()),
    };
    let call = call.coerce_optional(2, &vec![element_type.clone(); 3])?;
    call.try_map_rows(element_type.array(), |row| elements(row, 1, add))
}

fn datetime_sequence(call: Call, element_type: SparkType) -> Result<TypedExpr> {
    let step = match call.arg_type(2) {
        Interval(step) => step,
        Null => IntervalType::of(IntervalUnit::Day),
        _ => return Err(call.type_mismatch()),
    };
    let advance: Advance = match (&element_type, step.last) {
        (Date, IntervalUnit::Year | IntervalUnit::Month) => add_months_to_date,
        (Date, IntervalUnit::Day) => add_micros_to_date,
        (Date, _) => return Err(call.type_mismatch()),
        (_, IntervalUnit::Year | IntervalUnit::Month) => add_months_to_timestamp,
        _ => add,
    };
    let types = [element_type.clone(), element_type.clone(), Interval(step)];
    let call = call.coerce_optional(2, &types)?;
    call.try_map_rows(element_type.array(), move |row| elements(row, DAY, advance))
}

fn add(start: i64, distance: i128) -> Option<i64> {
    (i128::from(start) + distance).try_into().ok()
}

fn add_micros_to_date(start: i64, micros: i128) -> Option<i64> {
    add(start, micros / i128::from(DAY))
}

fn add_months_to_date(start: i64, months: i128) -> Option<i64> {
    calendar::add_months(start, months.try_into().ok()?).ok()
}

fn add_months_to_timestamp(start: i64, months: i128) -> Option<i64> {
    calendar::add_months_to_timestamp(start, months.try_into().ok()?).ok()
}

/// The array for one row.
fn elements(row: ArgRow, default_step: i64, advance: Advance) -> EvalResult<'static> {
    let start = row.int(0);
    let stop = row.int(1);
    if start == stop {
        return Ok(SqlValue::List(vec![start.into()]));
    }
    let direction = if start < stop { 1 } else { -1 };
    let step = row.int_or(2, direction * default_step);
    if step.signum() != direction {
        return Err(EvalError::Invalid(
            "the step does not lead from the start to the end",
        ));
    }
    let range = start.min(stop)..=start.max(stop);
    // Each element is counted from the start, so that monthly steps return to the 31st after
    // February.
    let values = (0..)
        .map_while(|count| advance(start, i128::from(step) * count))
        .take_while(|value| range.contains(value));
    check_length(values.clone().take(MAX_ELEMENTS + 1).count())?;
    Ok(SqlValue::List(values.map(SqlValue::Int).collect()))
}

/// Fails if a function would make an array that is too long.
pub fn check_length(length: usize) -> Result<(), EvalError> {
    if length > MAX_ELEMENTS {
        return Err(EvalError::Invalid(
            "the result has more than 5 million elements",
        ));
    }
    Ok(())
}
