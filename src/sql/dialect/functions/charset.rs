//! Converts between text and its bytes in a charset. What cannot be converted is an error.

use std::borrow::Cow;

use super::compiled::CompiledArg;
use super::{FunctionTable, conditional, encoding};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

pub const FUNCTIONS: FunctionTable = &[
    ("encode", encode),
    ("decode", decode),
    ("validate_utf8 try_validate_utf8", validate_utf8),
];

const NOT_IN_CHARSET: EvalError = EvalError::Invalid("the value is not valid in this charset");
const BYTE_ORDER_MARK: u32 = 0xFEFF;

/// The charsets that Spark allows.
#[derive(Clone, Copy)]
enum Charset {
    Ascii,
    Latin1,
    Utf8,
    /// Big-endian, with a byte order mark.
    Utf16,
    Utf16Be,
    Utf16Le,
    /// Big-endian, with no byte order mark.
    Utf32,
}

impl Charset {
    fn parse(name: &str) -> Result<Self, String> {
        Ok(match name.to_ascii_uppercase().as_str() {
            "US-ASCII" => Self::Ascii,
            "ISO-8859-1" => Self::Latin1,
            "UTF-8" => Self::Utf8,
            "UTF-16" => Self::Utf16,
            "UTF-16BE" => Self::Utf16Be,
            "UTF-16LE" => Self::Utf16Le,
            "UTF-32" => Self::Utf32,
            _ => {
                return Err(format!(
                    "unknown charset '{name}': use US-ASCII, ISO-8859-1, UTF-8, UTF-16, UTF-16BE, UTF-16LE or UTF-32"
                ));
            }
        })
    }

    fn encode(self, text: &str) -> Option<Vec<u8>> {
        let units = text.encode_utf16();
        Some(match self {
            Self::Ascii if !text.is_ascii() => return None,
            Self::Ascii | Self::Utf8 => text.into(),
            Self::Latin1 => return text.chars().map(|c| c.try_into().ok()).collect(),
            Self::Utf16 if text.is_empty() => Vec::new(),
            Self::Utf16 => return Self::Utf16Be.encode(&format!("\u{FEFF}{text}")),
            Self::Utf16Be => units.flat_map(u16::to_be_bytes).collect(),
            Self::Utf16Le => units.flat_map(u16::to_le_bytes).collect(),
            Self::Utf32 => text
                .chars()
                .flat_map(|c| u32::from(c).to_be_bytes())
                .collect(),
        })
    }

    fn decode(self, bytes: &[u8]) -> Option<Cow<'_, str>> {
        match (self, bytes) {
            (Self::Ascii, _) if !bytes.is_ascii() => None,
            (Self::Ascii | Self::Utf8, _) => str::from_utf8(bytes).ok().map(Cow::from),
            (Self::Latin1, _) => Some(bytes.iter().copied().map(char::from).collect()),
            (Self::Utf16, [0xFF, 0xFE, rest @ ..]) | (Self::Utf16Le, rest) => {
                let units = code_units(rest, u16::from_le_bytes)?;
                String::from_utf16(&units).ok().map(Cow::from)
            }
            (Self::Utf16, [0xFE, 0xFF, rest @ ..]) | (Self::Utf16 | Self::Utf16Be, rest) => {
                let units = code_units(rest, u16::from_be_bytes)?;
                String::from_utf16(&units).ok().map(Cow::from)
            }
            (Self::Utf32, _) => {
                let units = match bytes {
                    [0xFF, 0xFE, 0, 0, ..] => code_units(bytes, u32::from_le_bytes)?,
                    _ => code_units(bytes, u32::from_be_bytes)?,
                };
                let units = units.strip_prefix(&[BYTE_ORDER_MARK]).unwrap_or(&units);
                units.iter().copied().map(char::from_u32).collect()
            }
        }
    }
}

/// Reads `bytes` as units of `N` bytes each, unless some are left over.
fn code_units<T, const N: usize>(bytes: &[u8], read: fn([u8; N]) -> T) -> Option<Vec<T>> {
    let (units, rest) = bytes.as_chunks();
    rest.is_empty()
        .then(|| units.iter().copied().map(read).collect())
}

/// `encode(text, charset)`.
fn encode(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text])?;
    let charset = CompiledArg::new(&call, 1, Charset::parse)?;
    call.try_map_rows(Binary, move |row| {
        let bytes = charset.with(row, |charset| Ok(charset.encode(row.text(0))))?;
        Ok(bytes.ok_or(NOT_IN_CHARSET)?.into())
    })
}

/// `decode(bytes, charset)`. With more arguments, it is another function of the same name.
fn decode(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(2, usize::MAX)?;
    if call.args.len() > 2 {
        return conditional::decode(call);
    }
    let call = call.coerce(&[Binary, Text])?;
    let charset = CompiledArg::new(&call, 1, Charset::parse)?;
    call.try_map_rows(Text, move |row| {
        let text = charset.with(row, |charset| Ok(charset.decode(row.bytes(0))))?;
        text.map(SqlValue::Text).ok_or(NOT_IN_CHARSET)
    })
}

fn validate_utf8(call: Call) -> Result<TypedExpr> {
    encoding::coerce_to_bytes(call)?.try_map_rows(Text, |row| {
        let text = Charset::Utf8.decode(row.bytes(0));
        text.map(SqlValue::Text).ok_or(NOT_IN_CHARSET)
    })
}
