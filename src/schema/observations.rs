//! What the values of some rows have shown about each column.

use serde::{Deserialize, Serialize};

use super::InputSchema;
use crate::parse::InferenceState;

/// What some rows have shown about one column.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct ColumnObservation {
    pub inference: InferenceState,
    /// How many cells held a default null marker, such as `NA`.
    pub null_markers: u64,
    /// Some rows were read with another parser than the schema's, and their values were dropped.
    #[serde(default)]
    pub has_changed: bool,
}

/// What some rows have shown about every column. Merging the observations of consecutive chunks
/// gives those of the whole input, wherever it was cut.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Observations {
    /// For each table and column, in the schema's order.
    pub tables: Vec<Vec<ColumnObservation>>,
    /// Some value needs another type or format than the schema has. What was parsed under the
    /// schema is then incomplete, and must be thrown away.
    pub schema_changed: bool,
}

impl Observations {
    /// What `schema` knows already, for a pass to add to.
    pub fn starting_from(schema: &InputSchema) -> Self {
        let mut tables = Vec::new();
        for table in &schema.tables {
            let columns = table.columns.iter().map(|column| ColumnObservation {
                inference: column.inference,
                null_markers: 0,
                has_changed: false,
            });
            tables.push(columns.collect());
        }
        Self {
            tables,
            schema_changed: false,
        }
    }

    /// Adds what `later` rows have shown. All rows were parsed under `schema`.
    pub fn merge(&mut self, later: &Self, schema: &InputSchema) {
        self.schema_changed |= later.schema_changed;
        let totals = self.tables.iter_mut().flatten();
        let additions = later.tables.iter().flatten();
        for ((total, addition), column) in totals.zip(additions).zip(schema.columns()) {
            total.inference.merge(&addition.inference, &column.options);
            total.null_markers += addition.null_markers;
            total.has_changed |= addition.has_changed;
            // Two chunks may each fit the schema, and still contradict each other.
            self.schema_changed |= total.inference != column.inference
                && total.inference.parser(&column.options) != column.parser();
        }
    }
}
