//! Functions that make a new text, by padding, repeating, joining or replacing.

use super::{TO_END, char_range, map_text, prefix};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::functions::array;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::{EvalError, EvalResult, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

/// The longest text that padding or repeating may make, so that one row cannot exhaust memory.
const MAX_RESULT_BYTES: usize = 128 << 20;

/// Puts the first letter of each word in title case and the rest in lower case. Only a space ends a
/// word.
pub fn capitalize_words(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    for word in text.split_inclusive(' ') {
        let initial = prefix(word, 1);
        // One letter can have several in upper case, and only the first of those stays so: ß gives
        // Ss.
        let upper_initial = initial.to_uppercase();
        let (capital, rest_of_initial) = upper_initial.split_at(prefix(&upper_initial, 1).len());
        result.push_str(capital);
        result.push_str(&rest_of_initial.to_lowercase());
        // The word is lowered as a whole, because the lower case of Σ depends on the letter before
        // it.
        let lower_word = word.to_lowercase();
        result.push_str(&lower_word[initial.to_lowercase().len()..]);
    }
    result
}

pub fn lpad(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Int, Text])?;
    call.try_map_rows(Text, |row| {
        let (text, padding) = text_and_padding(row)?;
        Ok((padding + text).into())
    })
}

pub fn rpad(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Int, Text])?;
    call.try_map_rows(Text, |row| {
        let (text, padding) = text_and_padding(row)?;
        Ok((text.to_owned() + &padding).into())
    })
}

/// For the arguments `(text, length, filler)`: the text cut to that length, and the padding that it
/// lacks.
fn text_and_padding(row: ArgRow<'_>) -> Result<(&str, String), EvalError> {
    let length = row.int(1).max(0);
    let text = prefix(row.text(0), length);
    let filler = row.text_or(2, " ");
    let missing = (length as usize).saturating_sub(text.chars().count());
    check_result_size(missing)?;
    Ok((text, filler.chars().cycle().take(missing).collect()))
}

pub fn repeat(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Int])?;
    call.try_map_rows(Text, |row| repeat_text(row.text(0), row.int(1)))
}

pub fn space(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Int])?;
    call.try_map_rows(Text, |row| repeat_text(" ", row.int(0)))
}

fn repeat_text(text: &str, count: i64) -> EvalResult<'static> {
    let count = count.max(0) as usize;
    check_result_size(text.len().saturating_mul(count))?;
    Ok(text.repeat(count).into())
}

fn check_result_size(bytes: usize) -> Result<(), EvalError> {
    if bytes > MAX_RESULT_BYTES {
        return Err(EvalError::Invalid("the result is longer than 128 MB"));
    }
    Ok(())
}

/// Reverses a text or an array.
pub fn reverse(call: Call) -> Result<TypedExpr> {
    if call.arg_type(0).is_array() {
        return array::reverse(call);
    }
    map_text(call, |text| text.chars().rev().collect())
}

/// Joins arrays, binaries or texts.
pub fn concat(call: Call) -> Result<TypedExpr> {
    if call.arg_types().any(SparkType::is_array) {
        return array::concat(call);
    }
    if !call.args.is_empty() && call.arg_types().all(|data_type| *data_type == Binary) {
        return call.map_rows(Binary, |row| {
            let bytes = (0..row.arg_count()).flat_map(|arg| row.bytes(arg));
            bytes.copied().collect::<Vec<_>>().into()
        });
    }
    let types = vec![Text; call.args.len()];
    call.coerce(&types)?.map_rows(Text, |row| {
        let texts = (0..row.arg_count()).map(|arg| row.text(arg));
        texts.collect::<String>().into()
    })
}

/// `concat_ws(separator, …)` joins texts and the elements of arrays, and skips nulls.
pub fn concat_ws(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(1, usize::MAX)?;
    let mut types = vec![Text];
    for data_type in call.arg_types().skip(1) {
        types.push(match data_type {
            Array(_) => Text.array(),
            _ => Text,
        });
    }
    let call = call.coerce(&types)?.accept_nulls();
    call.map_rows(Text, join_with_separator)
}

fn join_with_separator(row: ArgRow) -> SqlValue {
    const INITIAL_CAPACITY: usize = 64;
    let SqlValue::Text(separator) = row.value(0) else {
        return SqlValue::Null;
    };
    let mut joined = String::with_capacity(INITIAL_CAPACITY);
    let mut before_next = "";
    for arg in row.values().skip(1) {
        let parts = match &arg {
            SqlValue::List(elements) => elements.as_slice(),
            single => std::slice::from_ref(single),
        };
        for part in parts {
            if let SqlValue::Text(text) = part {
                joined.push_str(before_next);
                joined.push_str(text);
                before_next = &separator;
            }
        }
    }
    joined.into()
}

/// `replace(text, old, new)`. Without `new`, it removes `old`.
pub fn replace(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Text, Text])?;
    call.map_rows(Text, |row| match row.text(1) {
        "" => row.text(0).into(),
        old => row.text(0).replace(old, row.text_or(2, "")).into(),
    })
}

/// `translate(text, from, to)` replaces each character of `from` by the one at the same position in
/// `to`, and removes it if `to` is too short.
pub fn translate(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text, Text])?;
    call.map_rows(Text, |row| {
        let from = row.text(1);
        let to = row.text(2);
        let translate_char = |c| match from.chars().position(|old| old == c) {
            Some(index) => to.chars().nth(index),
            None => Some(c),
        };
        let translated: String = row.text(0).chars().filter_map(translate_char).collect();
        translated.into()
    })
}

/// `overlay(text, new, position, length)` puts `new` in the place of `length` characters. If the
/// length is missing or negative, it is that of `new`.
pub fn overlay(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(3, &[Text, Text, Int, Int])?;
    call.map_rows(Text, |row| {
        let text = row.text(0);
        let new = row.text(1);
        let position = row.int(2);
        let length = match row.int_or(3, -1) {
            ..0 => new.chars().count() as i64,
            given => given,
        };
        let before = prefix(text, position - 1);
        let after = char_range(text, position + length, TO_END);
        [before, new, after].concat().into()
    })
}
