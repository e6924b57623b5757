//! The columns that a set of inputs gives, and their types as far as they are known. No I/O.
//!
//! [`InputSchema::plan`] decides which columns there are and what they are called. Their types
//! start unknown. A pass over the data gathers [`Observations`], and [`InputSchema::update`] widens
//! the types to fit them: a column of `1` and `2` is int64 until a `2.5` makes it float64, and a
//! `007` would make it a string.

mod drafts;
mod names;
mod observations;
mod plan;
mod positions;
mod target;
mod to_layout;

use arrow_schema::SchemaRef;

pub use self::observations::{ColumnObservation, Observations};
use self::positions::FieldPositions;
pub use self::target::TargetColumns;
pub use self::to_layout::to_layout;
use crate::column::{Field, arrow};
use crate::error::{Error, Result};
use crate::format::InputSet;
use crate::layout::{self, Type};
use crate::parse::{
    Ambiguity, ColumnOptions, ColumnParser, DecimalMarks, InferenceState, ValueFormat,
};

/// The tables that a set of inputs gives: one, or one for each record type that is kept.
pub struct InputSchema {
    /// Never empty.
    pub tables: Vec<TableSchema>,
}

/// The columns of one output table.
pub struct TableSchema {
    /// The name of its record type, if the layout has record types.
    pub name: Option<String>,
    pub columns: Vec<PlannedColumn>,
}

/// One output column: where its text comes from, and what is known of its type.
pub struct PlannedColumn {
    /// Its name in the output.
    pub name: String,
    /// Its name in the input, with everything that the user declared about it.
    pub declared: layout::ColumnSpec,
    pub origin: ColumnOrigin,
    /// For each input, where its rows hold this column.
    pub field_positions: FieldPositions,
    pub options: ColumnOptions,
    pub inference: InferenceState,
}

/// Where a column's values come from.
#[derive(Clone, Debug, PartialEq)]
pub enum ColumnOrigin {
    /// A field of the input.
    Input,
    /// The same text in every row, from `--add`.
    Constant(String),
    /// The input's name, from `--source-column`.
    SourceName,
    /// The input's URL, for `input_file_name` in SQL.
    SourceUrl,
    /// The record's line number, in a file with record types.
    Line,
    /// The line number of the record's parent.
    ParentLine,
}

impl InputSchema {
    /// Plans the columns of `inputs`, knowing nothing yet of their values.
    ///
    /// `existing` are the columns of the table that is being appended to. A column with no declared
    /// type takes the type that its name has there.
    pub fn plan(inputs: &InputSet, existing: &[Field]) -> Result<Self> {
        let tables = plan::plan_tables(inputs, existing)?;
        Ok(Self { tables })
    }

    /// The columns of all tables, in order.
    pub fn columns(&self) -> impl Iterator<Item = &PlannedColumn> {
        self.tables.iter().flat_map(|table| &table.columns)
    }

    /// The one table, or an error if the layout's record types make several.
    pub fn single_table(&self) -> Result<&TableSchema> {
        match &self.tables[..] {
            [only] => Ok(only),
            _ => Err(
                Error::usage("this layout makes several tables, but one is needed here").with_help(
                    "set skip = true on the other record types, or convert the file first",
                ),
            ),
        }
    }

    /// The first table's columns as Arrow describes them, with the types that they have now.
    pub fn to_arrow(&self) -> SchemaRef {
        arrow::schema(&self.tables[0].fields())
    }

    /// Whether no further row can change a type.
    pub fn is_final(&self) -> bool {
        self.columns().all(PlannedColumn::is_final)
    }

    /// Makes the types fit `observed`. Returns whether the pass that observed it parsed every row
    /// with those same types, so that its output can be kept.
    pub fn update(&mut self, observed: &Observations) -> bool {
        let mut types_held = !observed.schema_changed;
        for (table, observed) in self.tables.iter_mut().zip(&observed.tables) {
            let states = || observed.iter().map(|column| &column.inference);
            let table_marks = DecimalMarks {
                has_points: states().any(InferenceState::has_decimal_points),
                has_commas: states().any(InferenceState::has_decimal_commas),
            };
            for (column, observed) in table.columns.iter_mut().zip(observed) {
                let before = column.parser();
                column.inference = observed.inference;
                column.options.table_marks = table_marks;
                types_held &= column.parser() == before;
            }
        }
        types_held
    }

    /// Fails if a column is declared to be a date, but no value tells its day from its month.
    pub fn check_date_orders(&self, source_name: &str) -> Result<()> {
        let is_ambiguous = |column: &&PlannedColumn| {
            column.options.data_type.is_some() && column.ambiguity() == Some(Ambiguity::DateOrder)
        };
        let Some(column) = self.columns().find(is_ambiguous) else {
            return Ok(());
        };
        let help =
            "say which comes first with --date-order dmy or mdy, or give the column's format";
        Err(Error::data("day and month could be swapped in every value")
            .in_source(source_name)
            .in_column(&column.declared.name)
            .with_help(help))
    }

    /// Logs each column's type, and what it rests on. `evidence` completes "inferred from".
    pub fn log_types(&self, evidence: &str) {
        for column in self.columns() {
            let reason = match column.options.data_type {
                Some(_) if column.options.type_is_inherited => "taken from the existing table",
                Some(_) => "declared",
                None => &format!("inferred from {evidence}"),
            };
            tracing::debug!(
                column = column.name,
                r#type = %column.parser().data_type,
                ambiguity = column.ambiguity().map(tracing::field::debug),
                "the type is {reason}"
            );
        }
    }
}

impl TableSchema {
    /// The names of the columns, with the types that they have now.
    pub fn fields(&self) -> Vec<Field> {
        let field = |column: &PlannedColumn| Field {
            name: column.name.clone(),
            data_type: column.parser().data_type,
            label: column.declared.label.clone(),
        };
        self.columns.iter().map(field).collect()
    }
}

impl PlannedColumn {
    /// The type and format that fit all values seen so far.
    pub fn parser(&self) -> ColumnParser {
        self.inference.parser(&self.options)
    }

    /// What the values seen so far leave open.
    pub fn ambiguity(&self) -> Option<Ambiguity> {
        self.inference.parser_and_ambiguity(&self.options).1
    }

    /// Whether no further value can change the type or the format.
    pub fn is_final(&self) -> bool {
        self.inference.is_final(&self.options) && !self.options.may_widen
    }

    /// Makes it a string unless its type is declared, for a column that nobody will read.
    pub fn skip_inference(&mut self) {
        if self.options.data_type.is_none() {
            self.options.data_type = Some(Type::String);
            self.options.format = Some(ValueFormat::Text);
        }
    }
}
