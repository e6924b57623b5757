//! Writes down what was detected and inferred as a layout, which `fastetl sniff` prints.
//!
//! Reading the same input with that layout gives the same table, with nothing left to detect. What
//! the user declared is kept as it was.

use std::collections::HashMap;
use std::ops::Range;

use super::{ColumnOrigin, InputSchema, PlannedColumn, TableSchema};
use crate::format::InputSet;
use crate::layout::{ColumnSpec, DateOrder, Layout, Widths};
use crate::parse::datetime::DateStyle;
use crate::parse::number::NumberFormat;
use crate::parse::{Ambiguity, ValueFormat};

/// The layout that describes `inputs`, with the types that `schema` has now.
pub fn to_layout(inputs: &InputSet, schema: &InputSchema) -> Layout {
    let mut layout = inputs.layout.clone();
    let first = inputs[0].detected_layout(&layout);
    // Files that differ from each other must each go on being detected.
    if inputs
        .iter()
        .all(|input| input.detected_layout(&layout) == first)
    {
        layout = layout.overridden_by(first);
    }

    let kept_records = layout.records.iter_mut().filter(|record| !record.skip);
    for (record, table) in kept_records.zip(&schema.tables) {
        declare_types(&mut record.columns, table, false);
    }
    if layout.records.is_empty() {
        let table = &schema.tables[0];
        // In a file with no header the layout's columns count by their order, so none can be added.
        let may_add = layout.columns.is_empty() || inputs[0].structure.header_rows > 0;
        declare_types(&mut layout.columns, table, may_add);
        replace_widths_with_positions(&mut layout, inputs, table);
    }

    // What `--type` said is in the columns now.
    for column in schema.tables.iter().flat_map(input_columns) {
        for name in [&column.name, &column.declared.name] {
            layout
                .types
                .retain(|typed, _| !typed.eq_ignore_ascii_case(name));
        }
    }
    layout
}

fn input_columns(table: &TableSchema) -> impl Iterator<Item = &PlannedColumn> {
    table
        .columns
        .iter()
        .filter(|column| column.origin == ColumnOrigin::Input)
}

/// Gives `columns` the types that they have in `table`. With `may_add`, also appends those of the
/// table's columns that are not listed.
fn declare_types(columns: &mut Vec<ColumnSpec>, table: &TableSchema, may_add: bool) {
    let key = |column: &ColumnSpec| column.name.trim().to_lowercase();
    let positions: HashMap<_, _> = columns.iter().map(key).zip(0..).collect();
    for planned in input_columns(table) {
        match positions.get(&key(&planned.declared)) {
            Some(&position) => columns[position] = declaration(planned),
            None if may_add => columns.push(declaration(planned)),
            None => {}
        }
    }
}

fn declaration(planned: &PlannedColumn) -> ColumnSpec {
    let mut column = planned.declared.clone();
    // This type is left undeclared, so that a `date_order` added to the file takes effect.
    if planned.ambiguity() == Some(Ambiguity::DateOrder) {
        return column;
    }
    let parser = planned.parser();
    let inferred_format = match parser.format {
        ValueFormat::Number(NumberFormat::DECIMAL_COMMA) => Some("1.234,5"),
        ValueFormat::Number(NumberFormat::DECIMAL_POINT)
            if planned.inference.has_thousands_commas() =>
        {
            Some("1,234.5")
        }
        ValueFormat::Date(DateStyle::YearLast(_), DateOrder::Dmy) => Some("dmy"),
        ValueFormat::Date(DateStyle::YearLast(_), DateOrder::Mdy) => Some("mdy"),
        _ => None,
    };
    // The user did not choose an inferred type, so it must not change tomorrow's values either.
    column.lossless |= planned.options.data_type.is_none() && parser.format != ValueFormat::Text;
    column.data_type = Some(parser.data_type);
    column.format = column.format.or(inferred_format.map(Into::into));
    column
}

/// Turns `widths` into a start and an end for each column, which are easier to edit.
fn replace_widths_with_positions(layout: &mut Layout, inputs: &InputSet, table: &TableSchema) {
    let structure = &inputs[0].structure;
    if layout.widths.is_none()
        || inputs
            .iter()
            .any(|input| input.structure.positions != structure.positions)
    {
        return;
    }
    let ranges = structure.column_ranges();
    // Without a column for every range, the positions could not all be listed.
    if layout.select.is_some() || input_columns(table).count() != ranges.len() {
        layout.widths = Some(Widths::Listed(ranges.iter().map(Range::len).collect()));
        return;
    }
    let positioned = input_columns(table)
        .zip(ranges)
        .map(|(planned, range)| ColumnSpec {
            start: Some(range.start + 1),
            end: Some(range.end),
            field: None,
            ..declaration(planned)
        });
    layout.columns = positioned.collect();
    layout.widths = None;
}
