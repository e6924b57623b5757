//! Reads the schema of a plain Parquet table: one file, or a folder of files in Hive-style partitions.

use super::compatibility::check_partitioning;
use crate::column::Field;
use crate::commit::Transaction;
use crate::error::{Error, Result};
use crate::layout::Type;
use crate::parse::{ColumnOptions, InferenceState};
use crate::store;

/// The columns of the table that `transaction` adds to, with its partition columns last. `None` if
/// there is no table that the new rows have to match.
///
/// Fails if the table is not partitioned by `partition_by`, or if the run `has_several_tables`.
/// `target_name` is for messages.
pub fn read_existing_fields(
    transaction: &Transaction,
    target_name: &str,
    partition_by: &[String],
    has_several_tables: bool,
) -> Result<Option<Vec<Field>>> {
    let Some(existing) = transaction.existing() else {
        return Ok(None);
    };
    if has_several_tables {
        let help = "write each load to a folder of its own, or use --mode overwrite";
        return Err(
            Error::usage("tables of several record types cannot be added to").with_help(help),
        );
    }
    if existing.is_placeholder && !partition_by.is_empty() {
        tracing::debug!(
            file = %existing.file.location,
            "the target's only file has no rows, so the partitions need not match it"
        );
        return Ok(None);
    }
    check_partitioning(&existing.partition_by, partition_by, target_name)?;

    let metadata = store::parquet::read_metadata(&existing.file)?;
    let mut fields = store::parquet::fields(&existing.file, &metadata)?;
    for (name, values) in existing.partition_by.iter().zip(&existing.partition_values) {
        if !values.is_empty() {
            fields.push(Field {
                name: name.clone(),
                data_type: infer_partition_type(values),
                label: None,
            });
        }
    }
    tracing::debug!(
        output = target_name,
        columns = describe_fields(&fields),
        "read the columns of the existing table"
    );
    Ok(Some(fields))
}

/// No file records a partition column's type, so it is inferred from the `values` in the folders'
/// names. It matters because a value names another folder when it is read as another type: `007`
/// goes to `code=007` as a string, but to `code=7` as an integer.
fn infer_partition_type(values: &[String]) -> Type {
    let options = ColumnOptions::default();
    let mut inference = InferenceState::default();
    for value in values {
        _ = inference.observe(value.as_bytes(), &options);
    }
    inference.parser(&options).data_type
}

/// For the log, such as `id int64, name string`.
fn describe_fields(fields: &[Field]) -> String {
    let describe = |field: &Field| format!("{} {}", field.name, field.data_type);
    let descriptions: Vec<_> = fields.iter().map(describe).collect();
    descriptions.join(", ")
}
