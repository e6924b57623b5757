//! Writes a part of a JSON text again, as Spark does: without spaces, and with each fraction as the
//! double that it stands for, so that `[1.50, 1e3]` becomes `[1.5,1000.0]`.

use std::borrow::Cow;

use super::reader::{JsonReader, SyntaxError, Token};
use crate::sql::dialect::numbers;

/// The text of the value that the latest `token` starts. A string keeps its quotes.
pub fn to_json<'a>(
    token: Token<'a>,
    reader: &mut JsonReader<'a>,
) -> Result<Cow<'a, str>, SyntaxError> {
    if let Token::Integer(digits) = token {
        return Ok(canonical_integer(digits));
    }
    let mut out = String::new();
    copy_value(token, reader, &mut out)?;
    Ok(out.into())
}

/// Appends the value that the latest `token` starts, after a comma if it needs one.
pub fn copy_value<'a>(
    token: Token<'a>,
    reader: &mut JsonReader<'a>,
    out: &mut String,
) -> Result<(), SyntaxError> {
    start_item(out);
    push_token(token, out);
    if !matches!(token, Token::StartObject | Token::StartArray) {
        return Ok(());
    }
    let depth = reader.depth();
    while reader.depth() >= depth {
        let token = reader.next_token()?;
        if !matches!(token, Token::EndObject | Token::EndArray) {
            start_item(out);
            if let Some(key) = reader.key() {
                key.copy_to(out);
                out.push(':');
            }
        }
        push_token(token, out);
    }
    Ok(())
}

/// Appends a comma, unless the next value is the first of its text, object or array.
pub fn start_item(out: &mut String) {
    if !matches!(out.as_bytes().last(), None | Some(b'{' | b'[')) {
        out.push(',');
    }
}

fn push_token(token: Token<'_>, out: &mut String) {
    match token {
        Token::StartObject => out.push('{'),
        Token::EndObject => out.push('}'),
        Token::StartArray => out.push('['),
        Token::EndArray => out.push(']'),
        Token::Text(text) => text.copy_to(out),
        Token::Integer(digits) => out.push_str(&canonical_integer(digits)),
        Token::Fraction(digits) => {
            let value: f64 = digits.parse().expect("a number of JSON is one of Rust");
            push_float(&numbers::format_float(value), value.is_finite(), out);
        }
        Token::NonFinite(value) => push_float(&numbers::format_float(value), false, out),
        Token::Bool(true) => out.push_str("true"),
        Token::Bool(false) => out.push_str("false"),
        Token::Null => out.push_str("null"),
    }
}

/// JSON has no NaN or infinity, so those are written as strings.
pub fn push_float(text: &str, is_finite: bool, out: &mut String) {
    let quote = if is_finite { "" } else { "\"" };
    out.extend([quote, text, quote]);
}

/// An integer without leading zeros, and without a sign if it is zero.
pub fn canonical_integer(integer: &str) -> Cow<'_, str> {
    let unsigned = integer.trim_start_matches('-');
    match unsigned.trim_start_matches('0') {
        "" => "0".into(),
        digits if digits.len() == unsigned.len() => integer.into(),
        digits if integer.starts_with('-') => format!("-{digits}").into(),
        digits => digits.into(),
    }
}
