//! Formats values by a pattern, and parses numbers by one. Spark has a language of patterns for
//! each function.
//!
//! | File | Function | A pattern |
//! |---|---|---|
//! | `printf` | `format_string` | `%,.2f` |
//! | `grouped` | `format_number` | `#,##0.00` |
//! | `picture` | `to_char` and `to_number` | `S9,999.99` |

mod grouped;
mod picture;
mod printf;

use super::FunctionTable;
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::functions;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

pub const FUNCTIONS: FunctionTable = &[
    ("format_string printf", printf::format_string),
    ("format_number", grouped::format_number),
    ("to_char to_varchar", to_char),
    ("to_number try_to_number", picture::to_number),
];

/// `to_char(value, format)` is one of three functions, by the type of the value.
fn to_char(call: Call) -> Result<TypedExpr> {
    match call.arg_type(0) {
        Date | Timestamp | TimestampNtz => functions::call("date_format", call.args),
        Binary => {
            let format = call.literal_arg(1, TypedExpr::literal_text)?.to_lowercase();
            let [bytes, charset] = call.into_args()?;
            match format.as_str() {
                "base64" | "hex" => functions::call(&format, [bytes]),
                "utf-8" => functions::call("decode", [bytes, charset]),
                _ => Err(Error::usage(format!(
                    "the format of a BINARY is 'hex', 'base64' or 'utf-8', not '{format}'"
                ))),
            }
        }
        _ => picture::to_char(call),
    }
}

/// Puts a comma between each `group_size` of `digits`, from the right.
fn group_digits(digits: &str, group_size: usize) -> String {
    let groups = digits.as_bytes().rchunks(group_size).rev();
    let groups: Vec<_> = groups.map(String::from_utf8_lossy).collect();
    groups.join(",")
}
