//! Turns each kind of check into a query for the rows that fail it.
//!
//! As with SQL's own constraints, a null passes every check but `not_null`.

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::layout::{Constant, one_or_many};
use crate::sql::quoted;

/// One check as written. It sets the keys of exactly one kind.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rule {
    #[serde(deserialize_with = "one_or_many")]
    not_null: Option<Vec<String>>,
    #[serde(deserialize_with = "one_or_many")]
    unique: Option<Vec<String>>,
    expect: Option<String>,
    #[serde(deserialize_with = "one_or_many")]
    column: Option<Vec<String>>,
    references: Option<String>,
    accepted_values: Option<Vec<Constant>>,
    min: Option<Constant>,
    max: Option<Constant>,
}

impl Rule {
    /// What each check asks, in words, and its query. A rule on several columns is a check for
    /// each, unless they make one key.
    pub fn queries(&self, table: &str) -> Result<Vec<(String, String)>> {
        let columns = self.columns()?;
        let table = quoted(table);
        let rows_where = |condition: &str| format!("SELECT * FROM {table} WHERE {condition}");
        let each = |what: &str, fails: &dyn Fn(&str) -> String| {
            columns
                .iter()
                .map(|name| (format!("{name} {what}"), rows_where(&fails(&quoted(name)))))
                .collect()
        };
        Ok(if self.not_null.is_some() {
            each("is not null", &|column| format!("{column} IS NULL"))
        } else if self.unique.is_some() {
            let key = joined(columns, ", ", |name| quoted(name));
            let known = joined(columns, " OR ", |name| {
                format!("{} IS NOT NULL", quoted(name))
            });
            let counts = format!("SELECT {key}, count(*) AS times_seen FROM {table} WHERE {known}");
            let query = format!("{counts} GROUP BY {key} HAVING count(*) > 1");
            vec![(format!("{} is unique", columns.join(", ")), query)]
        } else if let Some(condition) = &self.expect {
            // The line end closes any comment that the condition ends in.
            let what = condition.split_whitespace().collect::<Vec<_>>().join(" ");
            vec![(what, rows_where(&format!("NOT ({condition}\n)")))]
        } else if let Some(target) = &self.references {
            vec![(
                format!("{} is in {target}", columns.join(", ")),
                references(&table, columns, target)?,
            )]
        } else if let Some(values) = &self.accepted_values {
            let list = joined(values, ", ", literal);
            each(&format!("is one of {list}"), &|column| {
                format!("{column} NOT IN ({list})")
            })
        } else {
            let bounds = [(&self.min, "at least", "<"), (&self.max, "at most", ">")];
            let bounds: Vec<_> = bounds
                .iter()
                .filter_map(|(bound, words, sign)| Some((bound.as_ref()?, words, sign)))
                .collect();
            let what = joined(&bounds, " and ", |(bound, words, _)| {
                format!("{words} {bound}")
            });
            each(&format!("is {what}"), &|column| {
                joined(&bounds, " OR ", |(bound, _, sign)| {
                    format!("{column} {sign} {}", literal(bound))
                })
            })
        })
    }

    /// The columns that the rule is about, once it is known to be of one kind, and whole.
    fn columns(&self) -> Result<&[String]> {
        let alone = [
            self.not_null.is_some(),
            self.unique.is_some(),
            self.expect.is_some(),
        ];
        let with_column = [
            self.references.is_some(),
            self.accepted_values.is_some(),
            self.min.is_some() || self.max.is_some(),
        ];
        let columns = self
            .not_null
            .as_ref()
            .or(self.unique.as_ref())
            .or(self.column.as_ref());
        let columns = columns.map_or(&[][..], Vec::as_slice);
        if alone.iter().chain(&with_column).filter(|set| **set).count() != 1 {
            Err(Error::usage("a check is of exactly one kind").with_help(
                "give not_null, unique, references, accepted_values, min and max, expect, or sql",
            ))
        } else if alone.contains(&true) && self.column.is_some() {
            Err(Error::usage(
                "column goes only with references, accepted_values, min and max",
            ))
        } else if columns.is_empty() && self.expect.is_none() {
            Err(Error::usage("this check names no column").with_help("add column = \"NAME\""))
        } else if self.accepted_values.as_ref().is_some_and(Vec::is_empty) {
            Err(Error::usage("accepted_values is empty"))
        } else {
            Ok(columns)
        }
    }
}

/// `target` is `table.column`, `table(a, b)`, or `table` if its columns have the same names.
fn references(table: &str, columns: &[String], target: &str) -> Result<String> {
    let listed = target
        .trim()
        .strip_suffix(')')
        .and_then(|rest| rest.split_once('('));
    let (parent, keys): (_, Vec<_>) = match (listed, target.split_once('.')) {
        (Some((parent, keys)), _) if !parent.contains('.') => {
            (parent, keys.split(',').map(str::trim).collect())
        }
        (_, Some((parent, key))) => (parent, vec![key]),
        _ => (target, columns.iter().map(String::as_str).collect()),
    };
    if keys.len() != columns.len() {
        return Err(Error::usage("a reference has as many columns as the key that it refers to").with_help(
            "write column = [\"a\", \"b\"], references = \"TABLE(a, b)\", or a check for each column",
        ));
    }
    let pairs: Vec<_> = columns
        .iter()
        .map(|column| quoted(column))
        .zip(keys.into_iter().map(quoted))
        .collect();
    let equal = joined(&pairs, " AND ", |(column, key)| {
        format!("child.{column} = parent.{key}")
    });
    let known = joined(&pairs, " AND ", |(column, _)| {
        format!("child.{column} IS NOT NULL")
    });
    let parent = quoted(parent.trim());
    Ok(format!(
        "SELECT child.* FROM {table} AS child LEFT ANTI JOIN {parent} AS parent ON {equal} WHERE {known}"
    ))
}

fn joined<T>(items: &[T], separator: &str, text: impl Fn(&T) -> String) -> String {
    items.iter().map(text).collect::<Vec<_>>().join(separator)
}

fn literal(value: &Constant) -> String {
    match value {
        Constant::Text(text) => format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'")),
        Constant::Float(number) if !number.is_finite() => format!("CAST('{number}' AS DOUBLE)"),
        Constant::Float(number) => format!("{number:?}"),
        other => other.to_string(),
    }
}
