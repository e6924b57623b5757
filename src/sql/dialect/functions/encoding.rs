//! Hashes, and encodings of bytes as text. Most are DataFusion's, adjusted where they differ from
//! Spark.

use std::sync::Arc;

use datafusion::functions::crypto;
use datafusion::logical_expr::ScalarUDF;
use datafusion_spark::function::{hash, math, string};

use super::{FunctionTable, murmur};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::numbers;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

pub const FUNCTIONS: FunctionTable = &[
    ("md5", |call| unary(call, crypto::md5(), Binary, Text)),
    ("sha sha1", |call| unary(call, hash::sha1(), Binary, Text)),
    ("sha2", sha2),
    ("crc32", |call| unary(call, hash::crc32(), Binary, Long)),
    ("xxhash64", xxhash64),
    ("hash", murmur::hash),
    ("hex", hex),
    ("unhex", |call| unary(call, math::unhex(), Text, Binary)),
    ("base64", base64),
    ("unbase64", unbase64),
    ("soundex", |call| unary(call, string::soundex(), Text, Text)),
];

/// Requires one argument that `ArgRow::bytes` can read. Anything but a BINARY is cast to text.
pub fn coerce_to_bytes(call: Call) -> Result<Call> {
    match call.arg_type(0) {
        Binary => call.coerce(&[Binary]),
        _ => call.coerce(&[Text]),
    }
}

/// Plans one of DataFusion's functions that has one argument.
fn unary(
    call: Call,
    function: Arc<ScalarUDF>,
    arg_type: SparkType,
    return_type: SparkType,
) -> Result<TypedExpr> {
    call.coerce(&[arg_type])?.delegate_to(function, return_type)
}

fn sha2(call: Call) -> Result<TypedExpr> {
    call.coerce(&[Binary, Int])?.delegate_to(hash::sha2(), Text)
}

fn xxhash64(call: Call) -> Result<TypedExpr> {
    let mut call = call.check_arg_count(1, usize::MAX)?;
    for index in 0..call.args.len() {
        match call.arg_type(index) {
            data_type if !super::murmur::is_hashable(&data_type) => {
                return Err(call.type_mismatch());
            }
            // Spark hashes the fewest bytes of such a decimal, and datafusion-spark all sixteen.
            Decimal(19.., _) => call.args[index] = decimal_bytes(call.args[index].clone())?,
            nested if nested.contains(&|part| matches!(part, Decimal(19.., _))) => {
                return Err(call.type_mismatch());
            }
            _ => {}
        }
    }
    call.delegate_to(hash::xxhash64(), Long)
}

fn decimal_bytes(decimal: TypedExpr) -> Result<TypedExpr> {
    Call::new("decimal_bytes", [decimal]).map_rows(Binary, |row| {
        numbers::big_integer_bytes(row.decimal(0)).into()
    })
}

fn hex(call: Call) -> Result<TypedExpr> {
    if call.arg_type(0).is_number() {
        let call = call.coerce(&[Long])?;
        return call.map_rows(Text, |row| format!("{:X}", row.int(0)).into());
    }
    coerce_to_bytes(call)?.delegate_to(math::hex(), Text)
}

/// Spark breaks the result into lines, as MIME does, and datafusion-spark does not.
fn base64(call: Call) -> Result<TypedExpr> {
    const LINE_LENGTH: usize = 76;
    let one_line = unary(call, string::base64(), Binary, Text)?;
    Call::new("base64_lines", [one_line]).map_rows(Text, |row| {
        let lines = row.bytes(0).chunks(LINE_LENGTH);
        let lines: Vec<_> = lines.map(String::from_utf8_lossy).collect();
        lines.join("\r\n").into()
    })
}

/// Java skips whatever is not in the alphabet, such as the line breaks that `base64` writes.
fn unbase64(call: Call) -> Result<TypedExpr> {
    let is_skipped = |c: char| !c.is_ascii_alphanumeric() && !"+/=".contains(c);
    let call = call.coerce(&[Text])?;
    let cleaned = call.map_rows(Text, move |row| row.text(0).replace(is_skipped, "").into())?;
    Call::new("unbase64", [cleaned]).delegate_to(string::unbase64(), Binary)
}
