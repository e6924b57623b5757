//! Lets a function of text work on a BINARY, in which positions and lengths count bytes.

use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::functions::{self, Planner};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

/// Plans the call by `planner`. If it has binaries in place of all its texts, they are passed as
/// Latin-1, which has one character for each byte, and the result is a binary again.
pub fn on_text_or_bytes(mut call: Call, planner: Planner) -> Result<TypedExpr> {
    let is_padding = call.name.ends_with("pad");
    let second_text = match call.name.as_str() {
        "overlay" => call.arg_type(1),
        _ if is_padding => call.arg_type(2),
        _ => Null,
    };
    if call.arg_type(0) != Binary || !matches!(second_text, Binary | Null) {
        return planner(call);
    }
    let convert =
        |function, value| functions::call(function, [value, TypedExpr::text("ISO-8859-1")]);
    for arg in call.args.iter_mut().filter(|arg| arg.data_type == Binary) {
        *arg = convert("decode", arg.clone())?;
    }
    if is_padding && call.args.len() == 2 {
        call.args.push(TypedExpr::text("\0"));
    }
    convert("encode", planner(call)?)
}
