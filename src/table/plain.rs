//! Reads the schema of a plain Parquet table: one file, or a folder of files in Hive-style
//! partitions.

use super::compatibility::check_partitioning;
use super::{ExistingTable, PartitionColumn, delta};
use crate::column::Field;
use crate::commit::{Mode, TableFormat, Transaction};
use crate::error::{Error, Result};
use crate::layout::Type;
use crate::parse::{ColumnOptions, InferenceState};
use crate::store::{Location, hive};

/// Below the top level, the partitions of only this many folders are listed for each level, so that
/// the cost of an append does not grow with the table.
const MAX_SAMPLED_FOLDERS: usize = 16;

/// The table at `location` that `transaction` adds to in this `mode`. `None` if there is no table
/// that the new rows have to match.
///
/// Fails if the table is not partitioned by `partition_by`, or if the run `has_several_tables`.
pub fn read_existing(
    transaction: &Transaction,
    location: &Location,
    mode: Mode,
    partition_by: &[String],
    has_several_tables: bool,
) -> Result<Option<ExistingTable>> {
    if let Some(definition) = transaction.delta_definition().filter(|_| mode.merges()) {
        return delta::read_existing(definition, location, mode, partition_by).map(Some);
    }
    let Some(existing) = transaction.existing() else {
        return Ok(None);
    };
    if has_several_tables {
        return Err(
            Error::usage("tables of several record types cannot be added to")
                .with_help("write each load to a folder of its own"),
        );
    }
    if existing.is_placeholder && !partition_by.is_empty() {
        tracing::debug!(
            file = %existing.file.location,
            "the target's only file has no rows, so the partitions need not match it"
        );
        return Ok(None);
    }
    check_partitioning(&existing.partition_by, partition_by, &location.to_string())?;

    let file_columns = existing.columns?;
    let types = sample_partition_types(location, partition_by.len())?;
    let folders = hive::partition_folders(existing.file.location.path(), partition_by.len());
    let mut partition_columns = Vec::new();
    for (folder, data_type) in folders.iter().zip(types) {
        let (escaped_name, _) = folder.split_once('=').unwrap_or_default();
        partition_columns.push(PartitionColumn {
            escaped_name: escaped_name.into(),
            data_type,
        });
    }
    let table = ExistingTable {
        location: location.absolute()?,
        format: TableFormat::Parquet,
        file_columns,
        partition_columns,
        replaces_partitions: mode == Mode::OverwritePartitions,
    };
    tracing::debug!(
        output = %location,
        columns = describe_fields(&table.fields()),
        "read the columns of the existing table"
    );
    Ok(Some(table))
}

/// The type of each of `depth` partition columns, from the names of some of the table's folders.
fn sample_partition_types(table: &Location, depth: usize) -> Result<Vec<Option<Type>>> {
    let mut types = Vec::new();
    let mut parents = vec![table.clone()];
    for _ in 0..depth {
        let mut folders = Vec::new();
        for parent in &parents {
            let names = hive::list_partitions(parent)?;
            folders.extend(names.into_iter().map(|name| (parent, name)));
        }
        let values = folders
            .iter()
            .filter_map(|(_, name)| hive::folder_value(name));
        types.push(infer_partition_type(values));
        let step = folders.len().div_ceil(MAX_SAMPLED_FOLDERS).max(1);
        let sampled = folders.iter().step_by(step);
        parents = sampled.map(|(parent, name)| parent.join(name)).collect();
    }
    Ok(types)
}

/// No file records a partition column's type, so it is inferred from the `values` in the folders'
/// names. It matters because a value names another folder when it is read as another type: `007`
/// goes to `code=007` as a string, but to `code=7` as an integer. `None` if there are no values.
fn infer_partition_type(values: impl Iterator<Item = Vec<u8>>) -> Option<Type> {
    let mut values = values.peekable();
    values.peek()?;
    let options = ColumnOptions::default();
    let mut inference = InferenceState::default();
    for value in values {
        _ = inference.observe(&value, &options);
    }
    Some(inference.parser(&options).data_type)
}

/// For the log, such as `id int64, name string`.
fn describe_fields(fields: &[Field]) -> String {
    let describe = |field: &Field| format!("{} {}", field.name, field.data_type);
    let descriptions: Vec<_> = fields.iter().map(describe).collect();
    descriptions.join(", ")
}
