//! Tells a Delta table from plain Parquet, and reads its columns from its log.

use super::compatibility::check_partitioning;
use super::{ExistingTable, PartitionColumn};
use crate::column::FileColumns;
use crate::commit::{Mode, TableFormat};
use crate::delta::{self, Definition};
use crate::error::{Error, Result};
use crate::store::{Location, hive};

/// The format in which `target` is written: the one that was `requested`, or else the one it has.
///
/// Fails if plain files would change a Delta table, whose log would know nothing of that.
pub fn choose_format(
    target: &Location,
    requested: Option<TableFormat>,
    mode: Mode,
) -> Result<TableFormat> {
    if requested == Some(TableFormat::Delta) {
        return Ok(TableFormat::Delta);
    }
    if delta::is_table(target)? {
        tracing::debug!(output = %target, "the target has a Delta log");
        if requested == Some(TableFormat::Parquet) && mode != Mode::Ignore {
            return Err(Error::usage(format!("{target} is a Delta table"))
                .with_help("leave --table-format out, or write plain Parquet somewhere else"));
        }
        return Ok(TableFormat::Delta);
    }
    let may_replace_file = !matches!(mode, Mode::Error | Mode::Ignore);
    if let Some(table) = delta::enclosing_table(target, may_replace_file)? {
        return Err(
            Error::usage(format!("{target} is a part of the Delta table {table}"))
                .with_help("name the table with -o, or write somewhere else"),
        );
    }
    Ok(TableFormat::Parquet)
}

/// The Delta table at `location` that a run in this `mode` adds to.
///
/// Fails if it is not partitioned by `partition_by`.
pub(super) fn read_existing(
    definition: &Definition,
    location: &Location,
    mode: Mode,
    partition_by: &[String],
) -> Result<ExistingTable> {
    check_partitioning(
        definition.partition_by(),
        partition_by,
        &location.to_string(),
    )?;
    let mut fields = definition.fields().map_err(|it| it.in_source(location))?;
    let mut partition_columns = Vec::new();
    for name in definition.partition_by() {
        let position = fields.iter().position(|field| field.has_name(name));
        partition_columns.push(PartitionColumn {
            escaped_name: hive::escape(name.as_bytes()),
            data_type: position.map(|position| fields.remove(position).data_type),
        });
    }
    let mut file_columns = FileColumns::native(&fields);
    for stored in &mut file_columns.fields {
        let mut required = definition.required_columns();
        stored.is_required = required.any(|name| name == stored.field.name);
    }
    Ok(ExistingTable {
        location: location.absolute()?,
        format: TableFormat::Delta,
        file_columns,
        partition_columns,
        replaces_partitions: mode == Mode::OverwritePartitions,
    })
}
