//! Functions that take a regular expression or a `LIKE` pattern. The text is always the first
//! argument, and the pattern the second.

use std::iter::Peekable;
use std::str::Chars;

use regex::Captures;

use super::FunctionTable;
use super::compiled::CompiledArg;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::java_regex::JavaRegex;
use crate::sql::dialect::logic;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::{EvalError, EvalResult, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

pub const FUNCTIONS: FunctionTable = &[
    ("like", |call| logic::like(call, '\\', false)),
    ("ilike", |call| logic::like(call, '\\', true)),
    ("rlike regexp regexp_like", rlike),
    ("regexp_count", regexp_count),
    ("regexp_instr", regexp_instr),
    ("regexp_substr", regexp_substr),
    ("regexp_extract", regexp_extract),
    ("regexp_extract_all", regexp_extract_all),
    ("regexp_replace", regexp_replace),
    ("split", split),
];

/// The capture group that is extracted if the call names none.
const DEFAULT_GROUP: i64 = 1;

const BAD_REPLACEMENT: EvalError =
    EvalError::Invalid(r"in a replacement, write \\$ for a dollar sign and \\\\ for a backslash");

/// Plans a call whose second argument is a regular expression, which `eval` gets compiled.
fn map_rows_with_regex(
    call: Call,
    return_type: SparkType,
    eval: for<'a> fn(&JavaRegex, ArgRow<'a>) -> EvalResult<'a>,
) -> Result<TypedExpr> {
    let regex = CompiledArg::new(&call, 1, JavaRegex::new)?;
    call.try_map_rows(return_type, move |row| {
        regex.with(row, |regex| eval(regex, row))
    })
}

fn rlike(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text])?;
    map_rows_with_regex(call, Bool, |regex, row| {
        let text = row.text(0);
        Ok(regex.regex_for(text)?.is_match(text).into())
    })
}

fn regexp_count(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text])?;
    map_rows_with_regex(call, Int, |regex, row| {
        Ok(regex.matches(row.text(0))?.count().into())
    })
}

/// The position of the first match, or 0. Spark ignores the group.
fn regexp_instr(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Text, Int])?;
    map_rows_with_regex(call, Int, |regex, row| {
        let text = row.text(0);
        let first = regex.matches(text)?.next();
        let position = first.map_or(0, |found| text[..found.start()].chars().count() + 1);
        Ok(position.into())
    })
}

/// The first match, or null if there is none or it is empty.
fn regexp_substr(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text])?;
    map_rows_with_regex(call, Text, |regex, row| {
        match regex.matches(row.text(0))?.next() {
            Some(found) if !found.is_empty() => Ok(found.as_str().into()),
            _ => Ok(SqlValue::Null),
        }
    })
}

/// `regexp_extract(text, regex, group)`.
fn regexp_extract(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Text, Int])?;
    map_rows_with_regex(call, Text, |regex, row| {
        let text = row.text(0);
        let group = row.int_or(2, DEFAULT_GROUP);
        let captures = regex.regex_for(text)?.captures(text);
        Ok(group_text(regex, captures.as_ref(), group)?.into())
    })
}

/// `regexp_extract_all(text, regex, group)`.
fn regexp_extract_all(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Text, Int])?;
    map_rows_with_regex(call, Text.array(), |regex, row| {
        let text = row.text(0);
        let group = row.int_or(2, DEFAULT_GROUP);
        let mut extracted = Vec::new();
        for found in regex.matches(text)? {
            let captures = regex.captures_of(text, found)?;
            extracted.push(group_text(regex, captures.as_ref(), group)?.into());
        }
        Ok(SqlValue::List(extracted))
    })
}

/// What a capture group matched, or an empty text. As in Spark, a group that does not exist is an
/// error only if there is a match.
fn group_text<'a>(
    regex: &JavaRegex,
    captures: Option<&Captures<'a>>,
    group: i64,
) -> Result<&'a str, EvalError> {
    let Some(captures) = captures else {
        return Ok("");
    };
    if !(0..=regex.group_count() as i64).contains(&group) {
        return Err(EvalError::Invalid(
            "the regular expression has no such group; group 0 is the whole match",
        ));
    }
    let found = captures.get(group as usize);
    Ok(found.map_or("", |found| found.as_str()))
}

/// `regexp_replace(text, regex, replacement)`.
fn regexp_replace(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text, Text])?;
    map_rows_with_regex(call, Text, |regex, row| {
        let text = row.text(0);
        let replacement = row.text(2);
        let mut result = String::new();
        let mut copied_to = 0;
        for found in regex.matches(text)? {
            result.push_str(&text[copied_to..found.start()]);
            copied_to = found.end();
            // Finding the groups is slow, so it is done only if the replacement may name one.
            let captures = if replacement.contains('$') {
                regex.captures_of(text, found)?
            } else {
                None
            };
            append_replacement(regex, captures.as_ref(), replacement, &mut result)?;
        }
        let rest = &text[copied_to..];
        if result.is_empty() {
            return Ok(rest.into());
        }
        Ok((result + rest).into())
    })
}

/// Expands a replacement as Java does: `$1` is a group, and a backslash quotes the next character.
fn append_replacement(
    regex: &JavaRegex,
    captures: Option<&Captures>,
    replacement: &str,
    result: &mut String,
) -> Result<(), EvalError> {
    let mut chars = replacement.chars().peekable();
    while let Some(c) = chars.next() {
        match c {
            '\\' => result.push(chars.next().ok_or(BAD_REPLACEMENT)?),
            '$' => {
                let group = take_group_number(&mut chars, regex.group_count())?;
                result.push_str(group_text(regex, captures, group.into())?);
            }
            _ => result.push(c),
        }
    }
    Ok(())
}

/// Reads the number after a `$`. A further digit belongs to it only if there is such a group, so
/// with two groups `$10` is group 1 and a zero.
fn take_group_number(chars: &mut Peekable<Chars>, group_count: usize) -> Result<u32, EvalError> {
    let first_digit = chars.next().and_then(|c| c.to_digit(10));
    let mut group = first_digit.ok_or(BAD_REPLACEMENT)?;
    while let Some(digit) = chars.peek().and_then(|c| c.to_digit(10)) {
        let longer = group * 10 + digit;
        if longer as usize > group_count {
            break;
        }
        group = longer;
        chars.next();
    }
    Ok(group)
}

/// `split(text, regex, limit)`. A positive limit is the most parts that there may be.
fn split(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Text, Int])?;
    map_rows_with_regex(call, Text.array(), |regex, row| {
        let text = row.text(0);
        let max_cuts = match row.int_or(2, 0) {
            limit @ 1.. => limit as usize - 1,
            _ => usize::MAX,
        };
        // An empty match makes no empty part at the front, and the empty pattern none at the back.
        let is_cut = |end: usize| end > 0 && (end < text.len() || !row.text(1).is_empty());
        let cuts = regex.matches(text)?.filter(|found| is_cut(found.end()));
        let mut parts = Vec::new();
        let mut start = 0;
        for cut in cuts.take(max_cuts) {
            parts.push(text[start..cut.start()].into());
            start = cut.end();
        }
        parts.push(text[start..].into());
        Ok(SqlValue::List(parts))
    })
}
