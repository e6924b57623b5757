//! `sequence`: whole numbers, dates or timestamps from one to another, as a calendar table needs them.

use crate::error::Result;
use crate::sql::dialect::calendar::{self, DAY};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::{Cell, Fault, Outcome};
use crate::sql::dialect::row::Row;
use crate::sql::dialect::types::Type::*;
use crate::sql::dialect::types::Unit;
use crate::sql::dialect::value::{Value, common_type};

/// An array is held whole in memory.
const MOST_ELEMENTS: usize = 5_000_000;

/// The value that lies some distance from a start, if there is one.
type Advance = fn(i64, i128) -> Option<i64>;

fn add(start: i64, distance: i128) -> Option<i64> {
    (i128::from(start) + distance).try_into().ok()
}

pub fn sequence(call: Call) -> Result<Value> {
    let call = call.counts(2, 3)?;
    let (ends, step) = (
        common_type(&call.type_of(0), &call.type_of(1), &call.name)?,
        call.type_of(2),
    );
    if call.args.iter().any(|arg| arg.ty == Text) {
        return Err(call.mismatch());
    }
    if ends.is_integer() {
        let ty = ends
            .wider(&step)
            .filter(|ty| ty.is_integer())
            .ok_or_else(|| call.mismatch())?;
        let call = call.takes_from(2, &[ty.clone(), ty.clone(), ty.clone()])?;
        return call.tries(ty.array(), |row| elements(row, 1, add));
    }
    let unit = match step {
        Interval(unit) if ends.is_datetime() => unit,
        Null if ends.is_datetime() => Unit::Day,
        _ => return Err(call.mismatch()),
    };
    let advance: Advance = match (&ends, unit) {
        (Date, Unit::Year | Unit::Month) => {
            |start, months| calendar::add_months(start, months.try_into().ok()?).ok()
        }
        (Date, Unit::Day) => |start, micros| add(start, micros / i128::from(DAY)),
        (Date, _) => return Err(call.mismatch()),
        (_, Unit::Year | Unit::Month) => {
            |start, months| calendar::add_months_to_timestamp(start, months.try_into().ok()?).ok()
        }
        _ => add,
    };
    let call = call.takes_from(2, &[ends.clone(), ends.clone(), Interval(unit)])?;
    call.tries(ends.array(), move |row| elements(row, DAY, advance))
}

/// Each element is counted from the start, so that monthly steps come back to the 31st after February.
fn elements(row: Row, usual_step: i64, advance: Advance) -> Outcome<'static> {
    let (start, stop) = (row.int(0), row.int(1));
    let step = row.int_or(
        2,
        if start <= stop {
            usual_step
        } else {
            -usual_step
        },
    );
    if start == stop {
        return Ok(Cell::List(vec![start.into()]));
    }
    if step.cmp(&0) != stop.cmp(&start) {
        return Err(Fault::Other(
            "the step does not lead from the start to the end",
        ));
    }
    let values = (0..).map_while(|count| advance(start, i128::from(step) * count));
    let values = values.take_while(|value| (start.min(stop)..=start.max(stop)).contains(value));
    if values.clone().nth(MOST_ELEMENTS).is_some() {
        return Err(Fault::Other("the result has more than 5 million elements"));
    }
    Ok(Cell::List(values.map(Cell::Int).collect()))
}
