//! Checks that new rows have the partitioning, the columns and the types of an existing table.
//!
//! As in Spark, names are compared without regard to case. The columns may come in any order.

use crate::column::Field;
use crate::error::{Error, Result};

/// Fails unless `new` names the same partition columns as `existing`, in the same order.
pub(super) fn check_partitioning(
    existing: &[String],
    new: &[String],
    target_name: &str,
) -> Result<()> {
    let lowercase = |name: &String| name.to_lowercase();
    if existing.iter().map(lowercase).eq(new.iter().map(lowercase)) {
        return Ok(());
    }
    let columns = existing.join(",");
    Err(if columns.is_empty() {
        Error::data(format!("{target_name} is not partitioned"))
            .with_help("leave --partition-by out, or use --mode overwrite")
    } else {
        Error::data(format!("{target_name} is partitioned by {columns}")).with_help(format!(
            "give --partition-by {columns}, or use --mode overwrite"
        ))
    })
}

/// Pairs each column that the `existing` table stores in its files with its index in `new`, in the
/// table's order. `new` has no partition columns.
///
/// Fails if either side has a column that the other lacks, or if a column's types differ.
pub fn match_columns<'a>(
    existing: &'a [Field],
    partition_by: &[String],
    new: &[Field],
    target_name: &str,
) -> Result<Vec<(&'a Field, usize)>> {
    let mismatch = |message: &str, column: &Field| {
        Error::data(message)
            .in_column(&column.name)
            .in_source(target_name)
            .with_help("new rows must match the old; to replace those, use --mode overwrite")
    };
    let mut unmatched: Vec<_> = new.iter().enumerate().collect();
    let mut pairs = Vec::new();
    for old in existing {
        if partition_by.iter().any(|name| old.has_name(name)) {
            continue;
        }
        let position = unmatched
            .iter()
            .position(|(_, field)| field.has_name(&old.name));
        let Some(position) = position else {
            return Err(mismatch("the new rows lack this column", old));
        };
        let (index, field) = unmatched.remove(position);
        if field.data_type != old.data_type {
            let message = format!(
                "it is {} there, but {} in the new rows",
                old.data_type, field.data_type
            );
            return Err(mismatch(&message, old));
        }
        pairs.push((old, index));
    }
    if let Some((_, extra)) = unmatched.first() {
        return Err(mismatch("only the new rows have this column", extra));
    }
    Ok(pairs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::Type;

    fn fields(columns: &[(&str, Type)]) -> Vec<Field> {
        let field = |&(name, data_type): &(&str, Type)| Field {
            name: name.into(),
            data_type,
            label: None,
        };
        columns.iter().map(field).collect()
    }

    #[test]
    fn new_columns_take_the_order_and_names_of_the_stored_ones() {
        let existing = fields(&[
            ("Id", Type::Int64),
            ("name", Type::String),
            ("day", Type::Date),
        ]);
        let new = fields(&[("NAME", Type::String), ("id", Type::Int64)]);
        let pairs = match_columns(&existing, &["DAY".into()], &new, "out").unwrap();
        assert_eq!(pairs, [(&existing[0], 1), (&existing[1], 0)]);
    }

    #[test]
    fn a_missing_extra_or_retyped_column_is_refused() {
        let existing = fields(&[("id", Type::Int64)]);
        let cases = [
            (
                fields(&[("key", Type::Int64)]),
                "the new rows lack this column",
            ),
            (
                fields(&[("id", Type::String)]),
                "it is int64 there, but string in the new rows",
            ),
            (
                fields(&[("id", Type::Int64), ("more", Type::Bool)]),
                "only the new rows have this column",
            ),
        ];
        for (new, expected) in cases {
            let error = match_columns(&existing, &[], &new, "out").unwrap_err();
            assert!(error.to_string().contains(expected), "{error}");
        }
    }
}
