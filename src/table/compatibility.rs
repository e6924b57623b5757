//! Checks that new rows have the partitioning, the columns and the types of an existing table.
//!
//! As in Spark, names are compared without regard to case. The columns may come in any order. No
//! error suggests overwriting: whoever adds to a table wants to keep it.

use super::{ExistingTable, widened};
use crate::column::{Field, FileColumns};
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
            .with_help("leave --partition-by out, or write somewhere else")
    } else {
        Error::data(format!("{target_name} is partitioned by {columns}")).with_help(format!(
            "give --partition-by {columns}, or write somewhere else"
        ))
    })
}

/// Fails unless the `new` partition columns have the types that the `existing` table records.
pub fn check_partition_types(
    existing: &ExistingTable,
    new: &[Field],
    target_name: &str,
) -> Result<()> {
    // A cluster's task that joins the files of one partition has no such columns.
    if new.is_empty() {
        return Ok(());
    }
    let mut old = existing.fields();
    old.retain(|field| !existing.stores(&field.name));
    match_columns(&FileColumns::native(&old), new, target_name).map(drop)
}

/// For each column in the files of the `existing` table, its index in `new`.
///
/// Fails if either side has a column that the other lacks, or if a column's types differ.
pub fn match_columns(
    existing: &FileColumns,
    new: &[Field],
    target_name: &str,
) -> Result<Vec<usize>> {
    let mismatch = |message: &str, column: &Field, fix: &str| {
        Error::data(message)
            .in_column(&column.name)
            .in_source(target_name)
            .with_help(format!(
                "new rows must match the old: {fix}, or write somewhere else"
            ))
    };
    let mut unmatched: Vec<_> = new.iter().enumerate().collect();
    let mut indices = Vec::new();
    for old in existing.fields.iter().map(|stored| &stored.field) {
        let position = unmatched
            .iter()
            .position(|(_, field)| field.has_name(&old.name));
        let Some(position) = position else {
            return Err(mismatch(
                "the new rows lack this column",
                old,
                "add it to them, fill it with nulls with --evolve",
            ));
        };
        let (index, field) = unmatched.remove(position);
        if field.data_type != old.data_type {
            let message = format!(
                "it is {} there, but {} in the new rows",
                old.data_type, field.data_type
            );
            let mut fix = format!("give it the type {}", old.data_type);
            if widened(old.data_type, field.data_type).is_some() {
                fix.push_str(", take the wider of the two with --evolve");
            }
            return Err(mismatch(&message, old, &fix));
        }
        indices.push(index);
    }
    if let Some((_, extra)) = unmatched.first() {
        return Err(mismatch(
            "only the new rows have this column",
            extra,
            "leave it out, add it to the table with --evolve",
        ));
    }
    Ok(indices)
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
    fn new_columns_take_the_order_of_the_stored_ones() {
        let existing = fields(&[("Id", Type::Int64), ("name", Type::String)]);
        let new = fields(&[("NAME", Type::String), ("id", Type::Int64)]);
        let indices = match_columns(&FileColumns::native(&existing), &new, "out");
        assert_eq!(indices.unwrap(), [1, 0]);
    }

    #[test]
    fn a_missing_extra_or_retyped_column_is_refused() {
        let existing = FileColumns::native(&fields(&[("id", Type::Int64)]));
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
            let error = match_columns(&existing, &new, "out").unwrap_err();
            assert!(error.to_string().contains(expected), "{error}");
        }
    }
}
