//! What the table that rows are written to asks of their columns.

use super::{InputSchema, PlannedColumn};
use crate::column::Field;
use crate::error::Result;
use crate::format::InputSet;

/// The default is a new table without a key, which asks nothing.
#[derive(Clone, Default)]
pub struct TargetColumns {
    /// A column with no declared type takes the type that its name has here.
    pub existing: Vec<Field>,
    /// The columns in which a null makes a row a bad one.
    pub key: Vec<String>,
    /// Whether a type from `existing` widens if a value does not fit it.
    pub may_widen: bool,
    /// The columns that hold only nulls so far, and so may widen to strings whatever their type.
    pub all_null: Vec<String>,
}

impl TargetColumns {
    /// Plans the columns of `inputs` for this table.
    pub fn plan(&self, inputs: &InputSet) -> Result<InputSchema> {
        let mut schema = InputSchema::plan(inputs, &self.existing)?;
        let columns = schema.tables.iter_mut().flat_map(|it| &mut it.columns);
        columns.for_each(|column| self.apply(column));
        Ok(schema)
    }

    fn apply(&self, column: &mut PlannedColumn) {
        let is_among = |names: &[String]| {
            let mut names = names.iter();
            names.any(|name| name.to_lowercase() == column.name.to_lowercase())
        };
        let options = &mut column.options;
        options.is_key = is_among(&self.key);
        options.required |= options.is_key;
        options.may_widen = self.may_widen && options.type_is_inherited;
        options.is_stored_all_null = is_among(&self.all_null);
    }
}
