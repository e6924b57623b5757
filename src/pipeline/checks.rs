//! Turns each kind of check into a query for the rows that fail it.
//!
//! As with SQL's own constraints, a null passes every check but `not_null`.

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::layout::{Constant, one_or_many};
use crate::sql::quote_identifier;

/// One check as written. It sets the keys of exactly one kind.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CheckSpec {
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

/// A query for the rows that fail a check.
pub struct FailureQuery {
    /// What the check requires, such as `id is not null`.
    pub description: String,
    pub sql: String,
}

impl CheckSpec {
    /// The checks that this declares on `table`. With several columns it is one check for each,
    /// except for `unique` and `references`, where the columns form one key.
    pub fn queries(&self, table: &str) -> Result<Vec<FailureQuery>> {
        let columns = self.validated_columns()?;
        let table = quote_identifier(table);
        let rows_where = |condition: &str| format!("SELECT * FROM {table} WHERE {condition}");
        let single = |description, sql| Ok(vec![FailureQuery { description, sql }]);
        let for_each_column = |requirement: &str, failure: &dyn Fn(&str) -> String| {
            let query = |name: &String| FailureQuery {
                description: format!("{name} {requirement}"),
                sql: rows_where(&failure(&quote_identifier(name))),
            };
            Ok(columns.iter().map(query).collect())
        };
        let key = columns.join(", ");
        if self.not_null.is_some() {
            return for_each_column("is not null", &|column| format!("{column} IS NULL"));
        }
        if self.unique.is_some() {
            return single(format!("{key} is unique"), repeated_keys(&table, columns));
        }
        if let Some(condition) = &self.expect {
            let description = condition.split_whitespace().collect::<Vec<_>>().join(" ");
            // The line end closes any comment that the condition ends in.
            return single(description, rows_where(&format!("NOT ({condition}\n)")));
        }
        if let Some(target) = &self.references {
            return single(
                format!("{key} is in {target}"),
                references(&table, columns, target)?,
            );
        }
        if let Some(values) = &self.accepted_values {
            let list = joined(values, ", ", literal);
            return for_each_column(&format!("is one of {list}"), &|column| {
                format!("{column} NOT IN ({list})")
            });
        }
        let min = self.min.as_ref().map(|bound| (bound, "at least", "<"));
        let max = self.max.as_ref().map(|bound| (bound, "at most", ">"));
        let bounds: Vec<_> = min.into_iter().chain(max).collect();
        let range = joined(&bounds, " and ", |(bound, words, _)| {
            format!("{words} {bound}")
        });
        for_each_column(&format!("is {range}"), &|column| {
            joined(&bounds, " OR ", |(bound, _, operator)| {
                format!("{column} {operator} {}", literal(bound))
            })
        })
    }

    /// The columns that the check is about. Fails unless it is of exactly one kind, and complete.
    fn validated_columns(&self) -> Result<&[String]> {
        let kinds_without_column_key = [
            self.not_null.is_some(),
            self.unique.is_some(),
            self.expect.is_some(),
        ];
        let kinds_with_column_key = [
            self.references.is_some(),
            self.accepted_values.is_some(),
            self.min.is_some() || self.max.is_some(),
        ];
        let kinds = kinds_without_column_key
            .iter()
            .chain(&kinds_with_column_key);
        if kinds.filter(|is_set| **is_set).count() != 1 {
            return Err(Error::usage("a check is of exactly one kind").with_help(
                "give not_null, unique, references, accepted_values, min and max, expect, or sql",
            ));
        }
        if kinds_without_column_key.contains(&true) && self.column.is_some() {
            return Err(Error::usage(
                "column goes only with references, accepted_values, min and max",
            ));
        }
        let columns = self
            .not_null
            .as_deref()
            .or(self.unique.as_deref())
            .or(self.column.as_deref())
            .unwrap_or_default();
        if columns.is_empty() && self.expect.is_none() {
            return Err(
                Error::usage("this check names no column").with_help("add column = \"NAME\"")
            );
        }
        if self.accepted_values.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::usage("accepted_values is empty"));
        }
        Ok(columns)
    }
}

/// The query for the keys that `table` has more than once. A key of only nulls is not counted.
fn repeated_keys(table: &str, columns: &[String]) -> String {
    let key = joined(columns, ", ", |name| quote_identifier(name));
    let has_value = joined(columns, " OR ", |name| {
        format!("{} IS NOT NULL", quote_identifier(name))
    });
    let counts = format!("SELECT {key}, count(*) AS times_seen FROM {table} WHERE {has_value}");
    format!("{counts} GROUP BY {key} HAVING count(*) > 1")
}

/// The query for the rows of `table` whose key is not in `target`.
///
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
        .map(|column| quote_identifier(column))
        .zip(keys.into_iter().map(quote_identifier))
        .collect();
    let equal = joined(&pairs, " AND ", |(column, key)| {
        format!("child.{column} = parent.{key}")
    });
    let known = joined(&pairs, " AND ", |(column, _)| {
        format!("child.{column} IS NOT NULL")
    });
    let parent = quote_identifier(parent.trim());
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
