//! Lists the columns that the inputs hold, before any are renamed, added or left out.

use std::collections::HashMap;

use super::ColumnOrigin;
use super::names::make_unique;
use super::positions::FieldPositions;
use crate::error::{Error, Result};
use crate::format::{FieldPosition, InputSet, is_fixed};
use crate::layout::{self, ColumnSpec, Layout, RecordSpec, Type};
use crate::wording::suggestion;

/// A column while it is being planned. The fields are those of a
/// [`PlannedColumn`](super::PlannedColumn).
pub struct DraftColumn {
    pub name: String,
    pub declared: ColumnSpec,
    pub origin: ColumnOrigin,
    pub field_positions: FieldPositions,
}

impl DraftColumn {
    /// A column that no input has yet been found to hold.
    pub fn new(name: &str, origin: ColumnOrigin, data_type: Option<Type>) -> Self {
        let declared = ColumnSpec {
            name: name.into(),
            data_type,
            ..ColumnSpec::default()
        };
        Self {
            name: name.into(),
            declared,
            origin,
            field_positions: FieldPositions::default(),
        }
    }
}

/// Finds a column by its name in the input or in the output. An exact match wins over one that
/// ignores case and surrounding spaces, and the input's name wins over the output's.
pub struct NameIndex(HashMap<String, usize>);

impl NameIndex {
    pub fn new(drafts: &[DraftColumn]) -> Self {
        // A later key overwrites an earlier one, so these are in rising order of precedence.
        let keys: [fn(&DraftColumn) -> String; 4] = [
            |draft| draft.name.trim().to_lowercase(),
            |draft| draft.declared.name.trim().to_lowercase(),
            |draft| draft.name.clone(),
            |draft| draft.declared.name.clone(),
        ];
        let mut positions = HashMap::new();
        for key in keys {
            positions.extend(drafts.iter().map(key).zip(0..));
        }
        Self(positions)
    }

    /// The position of the column called `name`.
    pub fn get(&self, name: &str) -> Option<usize> {
        let exact = self.0.get(name);
        exact
            .or_else(|| self.0.get(&name.trim().to_lowercase()))
            .copied()
    }
}

/// The error for an `option`, such as `--select`, that names a column which is not among `drafts`.
pub fn unknown_column<'a>(
    name: &str,
    option: &str,
    drafts: impl IntoIterator<Item = &'a DraftColumn>,
) -> Error {
    let known = drafts.into_iter().map(|draft| draft.name.as_str());
    Error::usage(format!(
        "{option} names the column \"{name}\", which the input does not have"
    ))
    .with_help(suggestion(name, known))
}

/// Every column that any input has, in the order in which they first appear. Inputs are matched by
/// column name, ignoring case.
pub fn input_columns(inputs: &InputSet) -> Result<Vec<DraftColumn>> {
    let mut drafts = Vec::new();
    let mut positions = HashMap::new();
    for (input_index, input) in inputs.iter().enumerate() {
        let names = field_names(&inputs.layout, &input.structure.names)
            .map_err(|error| error.in_source(&input.source.name))?;
        for (name, &field_position) in make_unique(&names).iter().zip(&input.structure.positions) {
            let position = *positions.entry(name.to_lowercase()).or_insert(drafts.len());
            if position == drafts.len() {
                drafts.push(DraftColumn::new(name, ColumnOrigin::Input, None));
            }
            drafts[position]
                .field_positions
                .push(input_index, field_position);
        }
    }
    let index = NameIndex::new(&drafts);
    for column in &inputs.layout.columns {
        let Some(position) = index.get(&column.name) else {
            return Err(unknown_column(&column.name, "the layout", &drafts));
        };
        let draft = &mut drafts[position];
        draft.declared = ColumnSpec {
            name: draft.name.clone(),
            ..column.clone()
        };
    }
    Ok(drafts)
}

/// The `header`'s names, overridden by those that the layout gives by position. A column has a
/// position if it sets `field`. In a file with no header, the layout's columns count in their
/// order.
fn field_names(layout: &Layout, header: &[String]) -> Result<Vec<String>> {
    // A layout that says `column_3` refers to the name that an unnamed third field gets anyway.
    let has_default_name = |column: &ColumnSpec| {
        let number = column.name.strip_prefix("column_");
        number.is_some_and(|number| number.parse::<usize>().is_ok())
    };
    let named_in_order =
        header.iter().all(String::is_empty) && !layout.columns.iter().any(has_default_name);
    let mut names = header.to_vec();
    for (column, position) in layout.columns.iter().zip(1..) {
        let Some(field) = column.field.or(named_in_order.then_some(position)) else {
            continue;
        };
        let Some(name) = names.get_mut(field - 1) else {
            let message = format!(
                "it is field {field}, but the rows have only {}",
                header.len()
            );
            return Err(Error::data(message).in_column(&column.name));
        };
        name.clone_from(&column.name);
    }
    Ok(names)
}

/// The columns of one record type, after the line numbers that link it to the other types.
pub fn record_columns(record: &RecordSpec, inputs: &InputSet) -> Result<Vec<DraftColumn>> {
    let line_column = |name, origin| DraftColumn::new(name, origin, Some(Type::Int64));
    let mut drafts = vec![line_column("line", ColumnOrigin::Line)];
    if record.parent.is_some() {
        drafts.push(line_column("parent_line", ColumnOrigin::ParentLine));
    }
    for (column, field_position) in record
        .columns
        .iter()
        .zip(record_field_positions(record, &inputs.layout)?)
    {
        drafts.push(DraftColumn {
            name: column.name.clone(),
            declared: column.clone(),
            origin: ColumnOrigin::Input,
            field_positions: FieldPositions::everywhere(field_position, inputs.len()),
        });
    }
    Ok(drafts)
}

fn record_field_positions(record: &RecordSpec, layout: &Layout) -> Result<Vec<FieldPosition>> {
    if is_fixed(layout) {
        let spans = layout::column_ranges(&record.columns)?.into_iter();
        return Ok(spans
            .map(|span| FieldPosition::Range {
                start: span.start,
                end: span.end,
            })
            .collect());
    }
    let numbered = record.columns.iter().zip(1..);
    Ok(numbered
        .map(|(column, position)| FieldPosition::Index(column.field.unwrap_or(position) - 1))
        .collect())
}
