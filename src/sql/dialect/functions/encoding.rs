//! Hashes, and encodings of bytes as text. Most are datafusion-spark's, adjusted where they differ
//! from Spark. Those that need no adjusting are in `delegated`.

use datafusion_spark::function::{hash, math, string};

use super::{FunctionTable, murmur};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;
use crate::sql::dialect::{functions, numbers};

pub const FUNCTIONS: FunctionTable = &[
    ("xxhash64", xxhash64),
    ("hash", murmur::hash),
    ("hex", hex),
    ("base64", base64),
    ("unbase64", unbase64),
    ("to_base32", to_base32),
    ("from_base32", from_base32),
    ("to_binary try_to_binary", to_binary),
];

/// Requires one argument that `ArgRow::bytes` can read. Anything but a BINARY is cast to text.
pub fn coerce_to_bytes(call: Call) -> Result<Call> {
    match call.arg_type(0) {
        Binary => call.coerce(&[Binary]),
        _ => call.coerce(&[Text]),
    }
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
    let one_line = call
        .coerce(&[Binary])?
        .delegate_to(string::base64(), Text)?;
    Call::new("base64_lines", [one_line]).map_rows(Text, |row| {
        let lines = row.bytes(0).chunks(LINE_LENGTH);
        let lines: Vec<_> = lines.map(String::from_utf8_lossy).collect();
        lines.join("\r\n").into()
    })
}

/// Java skips whatever is not in the alphabet, such as the line breaks that `base64` writes. In
/// datafusion-spark, it is `to_binary` that does so.
fn unbase64(call: Call) -> Result<TypedExpr> {
    let mut call = call.coerce(&[Text])?;
    call.args.push(TypedExpr::text("base64"));
    call.delegate_to(string::to_binary(), Binary)
}

/// `to_binary(text, format)`. Unlike `unhex` and `unbase64`, it checks the text first.
fn to_binary(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(1, &[Text, Text])?;
    let format = match call.args.len() {
        1 => "hex".into(),
        _ => call.literal_arg(1, TypedExpr::literal_text)?.to_lowercase(),
    };
    let (decoder, is_valid): (_, fn(&str) -> bool) = match format.as_str() {
        "hex" => ("unhex", |text| text.bytes().all(|c| c.is_ascii_hexdigit())),
        "base64" => ("unbase64", is_base64),
        "utf-8" | "utf8" => ("binary", |_| true),
        _ if call.name == "try_to_binary" => return TypedExpr::null(Binary),
        _ => {
            return Err(Error::usage(format!(
                "the format of a BINARY is 'hex', 'base64' or 'utf-8', not '{format}'"
            )));
        }
    };
    let checked = call.try_map_rows(Text, move |row| {
        let text = Some(row.text(0)).filter(|text| is_valid(text));
        Ok(text
            .ok_or(EvalError::Invalid("the text is not in this format"))?
            .into())
    })?;
    functions::call(decoder, [checked])
}

/// White space is ignored, and the padding may be left out.
fn is_base64(text: &str) -> bool {
    let compact = text.replace(|c: char| c.is_ascii_whitespace(), "");
    let digits = compact.trim_end_matches('=');
    let is_digit = |c: char| c.is_ascii_alphanumeric() || "+/".contains(c);
    let padding = compact.len() - digits.len();
    let is_whole = matches!(
        (digits.len() % 4, padding),
        (0 | 2 | 3, 0) | (2, 2) | (3, 1)
    );
    is_whole && digits.chars().all(is_digit)
}

const BASE32_ALPHABET: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

fn to_base32(call: Call) -> Result<TypedExpr> {
    call.coerce(&[Binary])?.map_rows(Text, |row| {
        let (mut digits, rest) = regroup_bits(row.bytes(0).iter().copied(), 8, 5);
        digits.extend(rest);
        let symbol = |&digit: &u8| char::from(BASE32_ALPHABET.as_bytes()[usize::from(digit)]);
        let padding = "=".repeat(digits.len().next_multiple_of(8) - digits.len());
        (digits.iter().map(symbol).collect::<String>() + &padding).into()
    })
}

/// Like `unbase64`, this skips whatever is not in the alphabet.
fn from_base32(call: Call) -> Result<TypedExpr> {
    call.coerce(&[Text])?.try_map_rows(Binary, |row| {
        let symbols = row.text(0).chars().take_while(|&c| c != '=');
        let digits = symbols.filter_map(|c| BASE32_ALPHABET.find(c.to_ascii_uppercase()));
        if digits.clone().count() % 8 == 1 {
            return Err(EvalError::Invalid("the text ends in the middle of a byte"));
        }
        let (bytes, _) = regroup_bits(digits.map(|digit| digit as u8), 5, 8);
        Ok(bytes.into())
    })
}

/// Cuts digits of `from` bits each into digits of `to` bits. Also returns the bits that are left
/// over, as the start of one more digit.
fn regroup_bits(digits: impl Iterator<Item = u8>, from: u32, to: u32) -> (Vec<u8>, Option<u8>) {
    let mut regrouped = Vec::new();
    let mut pending = 0u32;
    let mut pending_bits = 0;
    for digit in digits {
        pending = pending << from | u32::from(digit);
        pending_bits += from;
        while pending_bits >= to {
            pending_bits -= to;
            regrouped.push((pending >> pending_bits) as u8);
            pending &= (1 << pending_bits) - 1;
        }
    }
    let rest = (pending_bits > 0).then(|| (pending << (to - pending_bits)) as u8);
    (regrouped, rest)
}
