//! `mask(text, upper, lower, digit, other)` replaces each character by the one for its class.
//!
//! The defaults are `X`, `x` and `n`, and other characters are kept. A null keeps its class too.

use std::sync::LazyLock;

use regex::Regex;

use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::SqlValue;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

/// The replacement for each class, in the order of the arguments.
const DEFAULTS: [Option<char>; 4] = [Some('X'), Some('x'), Some('n'), None];

/// Plans `mask`, whose replacements must be constants.
pub fn mask(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(1, &[Text, Text, Text, Text, Text])?;
    let mut replacements = DEFAULTS;
    for index in 1..call.args.len() {
        call.literal_arg(index, TypedExpr::literal)?;
        let text = call.args[index].literal_text();
        if text.is_some_and(|text| text.chars().count() != 1) {
            return Err(Error::usage(
                "each replacement of mask must be one character",
            ));
        }
        replacements[index - 1] = text.and_then(|text| text.chars().next());
    }
    call.accept_nulls().map_rows(Text, move |row: ArgRow| {
        if row.value(0).is_null() {
            return SqlValue::Null;
        }
        let replace = |c| replacements[class_of(c)].unwrap_or(c);
        row.text(0).chars().map(replace).collect::<String>().into()
    })
}

/// The index in [`DEFAULTS`] of the class that Java gives to `c`.
fn class_of(c: char) -> usize {
    static DIGIT: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\d").expect("the pattern is valid"));
    match c {
        _ if c.is_uppercase() => 0,
        _ if c.is_lowercase() => 1,
        // Only decimal digits count, and not numbers such as `½`.
        _ if c.is_ascii_digit() || (c.is_numeric() && DIGIT.is_match(&c.to_string())) => 2,
        _ => 3,
    }
}
