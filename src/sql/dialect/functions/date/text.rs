//! Formats and parses dates and timestamps with a pattern such as `dd/MM/yyyy`, which is always the
//! second argument.

use super::epoch;
use crate::error::Result;
use crate::sql::dialect::calendar::{DAY, SECOND};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::date_pattern::{DateFormatter, StrictDateParser};
use crate::sql::dialect::functions::compiled::CompiledArg;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

/// The pattern of `from_unixtime` and `unix_timestamp`, if the call has none.
const DEFAULT_PATTERN: &str = "yyyy-MM-dd HH:mm:ss";

/// `date_format(timestamp, pattern)`.
pub fn date_format(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Timestamp, Text])?;
    let pattern = CompiledArg::new(&call, 1, DateFormatter::new)?;
    call.try_map_rows(Text, move |row| {
        pattern.with(row, |pattern| Ok(pattern.format(row.int(0))?.into()))
    })
}

/// Plans a function that formats a date with a fixed pattern.
pub fn format_date_as(call: Call, pattern: &str) -> Result<TypedExpr> {
    let call = call.coerce(&[Date])?;
    date_format(with_default_pattern(call, pattern))
}

/// `from_unixtime(seconds, pattern)`.
pub fn from_unixtime(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(1, &[Long, Text])?;
    let call = call.cast_first_arg(&Timestamp)?;
    date_format(with_default_pattern(call, DEFAULT_PATTERN))
}

pub fn to_timestamp(call: Call) -> Result<TypedExpr> {
    parse(call, Timestamp)
}

/// Plans `to_date` or one of the `to_timestamp` functions. Without a pattern, or for a value that
/// is a date or a timestamp already, they are casts.
pub fn parse(call: Call, return_type: SparkType) -> Result<TypedExpr> {
    let mut call = call.check_arg_count(1, 2)?;
    if call.args.len() == 1 || call.arg_type(0).is_datetime() {
        let mut source = call.args.remove(0);
        // Only `to_timestamp` takes a number as seconds. The others read its digits as text.
        if return_type != Timestamp && source.data_type.is_number() {
            source = source.cast(&Text)?;
        }
        return source.cast_in_function(&call.name, &return_type);
    }
    let call = call.coerce(&[Text, Text])?;
    let pattern = CompiledArg::new(&call, 1, StrictDateParser::new)?;
    let is_instant = return_type != TimestampNtz;
    let is_date = return_type == Date;
    call.try_map_rows(return_type, move |row| {
        let micros = pattern.with(row, |pattern| pattern.parse(row.text(0), is_instant))?;
        if is_date {
            return Ok(micros.div_euclid(DAY).into());
        }
        Ok(micros.into())
    })
}

/// `unix_timestamp(source, pattern)` gives whole seconds since 1970. With no arguments, it gives
/// now.
pub fn unix_timestamp(mut call: Call) -> Result<TypedExpr> {
    match call.arg_type(0) {
        _ if call.args.is_empty() => call.args.push(epoch::now()?),
        Text | Null => call = with_default_pattern(call, DEFAULT_PATTERN),
        data_type if data_type.is_datetime() => {}
        _ => return Err(call.type_mismatch()),
    }
    let timestamp = to_timestamp(call)?;
    Call::new("unix_timestamp", [timestamp]).map_rows(Long, |row| (row.int(0) / SECOND).into())
}

fn with_default_pattern(mut call: Call, pattern: &str) -> Call {
    if call.args.len() == 1 {
        call.args.push(TypedExpr::text(pattern));
    }
    call
}
