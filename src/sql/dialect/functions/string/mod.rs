//! Functions of text. Positions and lengths count characters, not bytes, and positions start at 1.
//!
//! `edit` has the functions that make a new text, and `search` those that find or cut out a part.
//! Functions that take a regular expression are in `pattern`.

mod bytes;
mod edit;
mod mask;
mod search;
mod similarity;

use self::bytes::on_text_or_bytes;
use super::{FunctionTable, encoding};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

pub const FUNCTIONS: FunctionTable = &[
    ("upper ucase", |call| map_text(call, str::to_uppercase)),
    ("lower lcase", |call| map_text(call, str::to_lowercase)),
    ("initcap", |call| map_text(call, edit::capitalize_words)),
    ("length len char_length character_length", length),
    ("octet_length", octet_length),
    ("bit_length", bit_length),
    ("trim btrim ltrim rtrim", search::trim),
    ("substring substr", |call| {
        on_text_or_bytes(call, search::substring)
    }),
    ("left", |call| on_text_or_bytes(call, search::left)),
    ("right", search::right),
    ("lpad", |call| on_text_or_bytes(call, edit::lpad)),
    ("rpad", |call| on_text_or_bytes(call, edit::rpad)),
    ("repeat", edit::repeat),
    ("space", edit::space),
    ("reverse", |call| on_text_or_bytes(call, edit::reverse)),
    ("concat", edit::concat),
    ("concat_ws", edit::concat_ws),
    ("replace", edit::replace),
    ("translate", edit::translate),
    ("overlay", |call| on_text_or_bytes(call, edit::overlay)),
    ("instr", search::instr),
    ("locate position", search::locate),
    ("contains", search::contains),
    ("startswith", search::starts_with),
    ("endswith", search::ends_with),
    ("split_part", search::split_part),
    ("substring_index", search::substring_index),
    ("mask", mask::mask),
    ("find_in_set", search::find_in_set),
    ("levenshtein", similarity::levenshtein),
    ("jaro_winkler_similarity", similarity::jaro_winkler),
];

/// Plans a function from one text to another.
fn map_text(
    call: Call,
    function: impl Fn(&str) -> String + Send + Sync + 'static,
) -> Result<TypedExpr> {
    let call = call.coerce(&[Text])?;
    call.map_rows(Text, move |row| function(row.text(0)).into())
}

fn length(call: Call) -> Result<TypedExpr> {
    if call.arg_type(0) == Binary {
        return octet_length(call);
    }
    let call = call.coerce(&[Text])?;
    call.map_rows(Int, |row| row.text(0).chars().count().into())
}

fn octet_length(call: Call) -> Result<TypedExpr> {
    let call = encoding::coerce_to_bytes(call)?;
    call.map_rows(Int, |row| row.bytes(0).len().into())
}

fn bit_length(call: Call) -> Result<TypedExpr> {
    let call = encoding::coerce_to_bytes(call)?;
    call.try_map_rows(Int, |row| Ok((row.bytes(0).len() * 8).into()))
}

/// The length that stands for "to the end of the text".
const TO_END: i64 = i32::MAX as i64;

/// The first `count` characters of `text`, or all of a shorter one. A negative count gives none.
fn prefix(text: &str, count: i64) -> &str {
    match text.char_indices().nth(count.max(0) as usize) {
        Some((end, _)) => &text[..end],
        None => text,
    }
}

/// Up to `length` characters from `position` on. A negative position counts from the end, and 0 is
/// like 1.
fn char_range(text: &str, position: i64, length: i64) -> &str {
    let start = if position < 0 {
        text.chars().count() as i64 + position
    } else {
        (position - 1).max(0)
    };
    let rest = &text[prefix(text, start).len()..];
    // If the range starts before the text does, that part of it still counts towards its length.
    prefix(rest, length + start.min(0))
}
