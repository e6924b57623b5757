//! What new rows have to know of the table that they join, as plain data that can travel to a
//! worker.

use serde::{Deserialize, Serialize};

use crate::column::{Field, FileColumns};
use crate::commit::TableFormat;
use crate::layout::Type;
use crate::store::{Location, hive};

/// A table that a run adds to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExistingTable {
    /// Absolute, if it is local.
    pub location: Location,
    pub format: TableFormat,
    /// Some writers, such as Polars, store the partition columns in the files too.
    pub file_columns: FileColumns,
    /// Outermost first.
    pub partition_columns: Vec<PartitionColumn>,
    /// Whether the new rows take the place of the old ones in their partitions.
    pub replaces_partitions: bool,
}

/// A column whose values name folders.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PartitionColumn {
    /// Its name as the folders spell it.
    pub escaped_name: String,
    /// What its values look like. `None` if they are all null.
    pub data_type: Option<Type>,
}

impl ExistingTable {
    /// The columns whose types are known: those in the files, and then the other partition columns.
    pub fn fields(&self) -> Vec<Field> {
        let in_files = self.file_columns.fields.iter();
        let mut fields: Vec<_> = in_files.map(|stored| stored.field.clone()).collect();
        for column in &self.partition_columns {
            let name = hive::unescape(&column.escaped_name);
            if let Some(data_type) = column.data_type
                && !self.stores(&name)
            {
                fields.push(Field {
                    name,
                    data_type,
                    label: None,
                });
            }
        }
        fields
    }

    /// Whether the files hold the column `name`.
    pub fn stores(&self, name: &str) -> bool {
        let mut in_files = self.file_columns.fields.iter();
        in_files.any(|stored| stored.field.has_name(name))
    }
}
