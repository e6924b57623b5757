//! What the JSON and the CSV functions share.
//!
//! | File | Job |
//! |---|---|
//! | `options` | The map of options that ends a call |
//! | `bad_records` | What becomes of a text that does not fit its schema |
//! | `times` | Reads and writes dates and timestamps as the options say |

mod bad_records;
mod options;
mod times;

pub use self::bad_records::BadRecords;
pub use self::options::Options;
pub use self::times::{TimeReader, TimeWriter};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::numbers;
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;

/// Requires the first `count` arguments to be text. Spark casts nothing else to it here.
pub fn require_text(mut call: Call, count: usize) -> Result<Call> {
    let is_text = |data_type: &SparkType| matches!(data_type, SparkType::Text | SparkType::Null);
    if !call.arg_types().take(count).all(is_text) {
        return Err(call.type_mismatch());
    }
    for arg in call.args.iter_mut().take(count) {
        *arg = arg.clone().cast(&SparkType::Text)?;
    }
    Ok(call)
}

/// The type that the second argument of `from_json` or `from_csv` describes.
pub fn schema_arg(call: &Call) -> Result<SparkType> {
    SparkType::parse_schema(call.literal_arg(1, TypedExpr::literal_text)?)
}

/// The error for a function that cannot read or write values of some type.
pub fn unsupported_type(call: &Call, data_type: &SparkType) -> Error {
    Error::usage(format!("{} cannot take the type {data_type}", call.name))
}

/// Parses a decimal whose digits may be grouped by commas. Unlike a cast, it takes no spaces.
pub fn parse_decimal(text: &str, precision: u8, scale: u8) -> Result<i128, EvalError> {
    if numbers::trim(text) != text {
        return Err(EvalError::Malformed);
    }
    let unscaled = if text.contains(',') {
        numbers::parse_decimal(&text.replace(',', ""), scale)?
    } else {
        numbers::parse_decimal(text, scale)?
    };
    if unscaled.unsigned_abs() >= numbers::power_of_ten(precision).unsigned_abs() {
        return Err(EvalError::Overflow);
    }
    Ok(unscaled)
}

/// Formats a decimal as Java's `BigDecimal` does, which gives a tiny one an exponent: `1.2E-7`.
pub fn format_decimal(unscaled: i128, scale: u8) -> String {
    const MIN_PLAIN_EXPONENT: i64 = -6;
    let digit_count = unscaled.unsigned_abs().checked_ilog10().unwrap_or(0) + 1;
    let places = digit_count as u8 - 1;
    let exponent = i64::from(places) - i64::from(scale);
    if exponent >= MIN_PLAIN_EXPONENT {
        return numbers::format_decimal(unscaled, scale);
    }
    format!("{}E{exponent}", numbers::format_decimal(unscaled, places))
}

/// `None` in place of any error that only says that a value does not fit its type.
pub fn fitting<T>(result: Result<T, EvalError>) -> Result<Option<T>, EvalError> {
    match result {
        Err(fatal @ EvalError::Fatal(_)) => Err(fatal),
        other => Ok(other.ok()),
    }
}
