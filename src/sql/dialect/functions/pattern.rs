//! Functions that take a regular expression or a `LIKE` pattern.

use regex::Captures;

use super::Table;
use super::compiled::Compiled;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::{Cell, Fault, Outcome};
use crate::sql::dialect::java_regex::JavaRegex;
use crate::sql::dialect::logic;
use crate::sql::dialect::row::Row;
use crate::sql::dialect::types::Type::{self, *};
use crate::sql::dialect::value::Value;

pub const FUNCTIONS: Table = &[
    ("like", |call| logic::like(call, '\\', false)),
    ("ilike", |call| logic::like(call, '\\', true)),
    ("rlike regexp regexp_like", |call| {
        search(call.takes(&[Text, Text])?, Bool, |regex, row| {
            Ok(regex.on(row.text(0))?.is_match(row.text(0)).into())
        })
    }),
    ("regexp_count", |call| {
        search(call.takes(&[Text, Text])?, Int, |regex, row| {
            Ok(regex.matches(row.text(0))?.count().into())
        })
    }),
    ("regexp_substr", |call| {
        search(call.takes(&[Text, Text])?, Text, |regex, row| {
            Ok(regex
                .matches(row.text(0))?
                .next()
                .map(|found| found.as_str())
                .filter(|text| !text.is_empty())
                .into())
        })
    }),
    ("regexp_extract", |call| {
        search(
            call.takes_from(2, &[Text, Text, Int])?,
            Text,
            |regex, row| {
                let groups = regex.on(row.text(0))?.captures(row.text(0));
                Ok(group(regex, groups.as_ref(), row.int_or(2, 1))?.into())
            },
        )
    }),
    ("regexp_extract_all", |call| {
        search(
            call.takes_from(2, &[Text, Text, Int])?,
            Text.array(),
            |regex, row| {
                let extract = |found| {
                    Ok(group(
                        regex,
                        regex.groups_of(row.text(0), found)?.as_ref(),
                        row.int_or(2, 1),
                    )?
                    .into())
                };
                regex
                    .matches(row.text(0))?
                    .map(extract)
                    .collect::<Result<_, _>>()
                    .map(Cell::List)
            },
        )
    }),
    ("regexp_replace", |call| {
        search(call.takes(&[Text, Text, Text])?, Text, replace)
    }),
    ("split", |call| {
        search(call.takes_from(2, &[Text, Text, Int])?, Text.array(), split)
    }),
];

/// A call whose second argument is the regular expression.
fn search(
    call: Call,
    ty: Type,
    each: for<'a> fn(&JavaRegex, Row<'a>) -> Outcome<'a>,
) -> Result<Value> {
    let regex = Compiled::new(&call, 1, JavaRegex::new)?;
    call.tries(ty, move |row| regex.with(row, |regex| each(regex, row)))
}

fn group<'a>(
    regex: &JavaRegex,
    groups: Option<&Captures<'a>>,
    index: i64,
) -> Result<&'a str, Fault> {
    let Some(groups) = groups else { return Ok("") };
    if !(0..=regex.groups() as i64).contains(&index) {
        return Err(Fault::Other(
            "the regular expression has no such group; group 0 is the whole match",
        ));
    }
    Ok(groups
        .get(index as usize)
        .map_or("", |found| found.as_str()))
}

fn replace<'a>(regex: &JavaRegex, row: Row<'a>) -> Outcome<'a> {
    const DANGLING: Fault =
        Fault::Other(r"in a replacement, write \\$ for a dollar sign and \\\\ for a backslash");
    let (text, replacement) = (row.text(0), row.text(2));
    let (mut result, mut copied) = (String::new(), 0);
    for found in regex.matches(text)? {
        result.push_str(&text[copied..found.start()]);
        copied = found.end();
        let groups = if replacement.contains('$') {
            regex.groups_of(text, found)?
        } else {
            None
        };
        let mut chars = replacement.chars().peekable();
        while let Some(c) = chars.next() {
            match c {
                '\\' => result.push(chars.next().ok_or(DANGLING)?),
                '$' => {
                    let mut index = chars.next().and_then(|c| c.to_digit(10)).ok_or(DANGLING)?;
                    // Further digits belong to the number for as long as there is such a group.
                    while let Some(longer) = chars
                        .peek()
                        .and_then(|c| c.to_digit(10))
                        .map(|digit| index * 10 + digit)
                        && longer as usize <= regex.groups()
                    {
                        index = longer;
                        chars.next();
                    }
                    result.push_str(group(regex, groups.as_ref(), index.into())?);
                }
                _ => result.push(c),
            }
        }
    }
    Ok(if result.is_empty() {
        text[copied..].into()
    } else {
        (result + &text[copied..]).into()
    })
}

fn split<'a>(regex: &JavaRegex, row: Row<'a>) -> Outcome<'a> {
    let (text, limit) = (row.text(0), row.int_or(2, 0));
    let cuts = if limit > 0 {
        limit as usize - 1
    } else {
        usize::MAX
    };
    // An empty match cuts nothing off the front, nor does the empty pattern off the back.
    let cuts_at = |end: usize| end > 0 && (end < text.len() || !row.text(1).is_empty());
    let (mut parts, mut start) = (Vec::new(), 0);
    for found in regex
        .matches(text)?
        .filter(|found| cuts_at(found.end()))
        .take(cuts)
    {
        parts.push(text[start..found.start()].into());
        start = found.end();
    }
    parts.push(text[start..].into());
    Ok(Cell::List(parts))
}
