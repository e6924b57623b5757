//! Applies the layout to the inputs' columns: renames, added columns, `--type` and `--select`.

use std::collections::{HashMap, HashSet};

use super::drafts::{DraftColumn, NameIndex, input_columns, record_columns, unknown_column};
use super::names::{make_unique, snake_case};
use super::{ColumnOrigin, PlannedColumn, TableSchema};
use crate::column::Field;
use crate::error::{Error, Result};
use crate::format::{Format, Input, InputSet};
use crate::input::Charset;
use crate::layout::{ColumnSpec, Layout, Storage, Type};
use crate::parse::{ColumnOptions, InferenceState, constant_type};
use crate::store::FILE_URL_COLUMN;

/// A table whose columns have their output names, but are not yet selected or typed.
struct DraftTable {
    name: Option<String>,
    columns: Vec<DraftColumn>,
    index: NameIndex,
}

/// One table for each record type that is kept, or else a single one.
pub fn plan_tables(inputs: &InputSet, existing: &[Field]) -> Result<Vec<TableSchema>> {
    let layout = &inputs.layout;
    let mut drafts = Vec::new();
    for record in layout.records.iter().filter(|record| !record.skip) {
        let columns = record_columns(record, inputs)?;
        drafts.push(DraftTable::new(Some(record.name.clone()), columns, inputs));
    }
    if drafts.is_empty() {
        drafts.push(DraftTable::new(None, input_columns(inputs)?, inputs));
    }
    check_names_exist(layout, &drafts)?;

    let planner = ColumnPlanner::new(inputs, existing);
    let mut tables = Vec::new();
    for DraftTable {
        name,
        mut columns,
        index,
    } in drafts
    {
        for (name, declaration) in &layout.types {
            if let Some(position) = index.get(name) {
                declare_type(&mut columns[position].declared, declaration)?;
            }
        }
        let selected = select(layout, columns, &index);
        check_output_names(&selected)?;
        let columns = selected
            .into_iter()
            .map(|draft| planner.plan(draft))
            .collect::<Result<_>>()?;
        tables.push(TableSchema { name, columns });
    }
    Ok(tables)
}

impl DraftTable {
    fn new(name: Option<String>, mut columns: Vec<DraftColumn>, inputs: &InputSet) -> Self {
        let layout = &inputs.layout;
        rename(layout, &mut columns);
        if layout.raw == Some(true) {
            columns.iter_mut().for_each(keep_as_written);
        }
        columns.extend(added_columns(layout));
        let index = NameIndex::new(&columns);
        Self {
            name,
            columns,
            index,
        }
    }
}

/// Gives the columns their names in the output. A column's own `rename` wins over `--snake-case`.
fn rename(layout: &Layout, drafts: &mut [DraftColumn]) {
    if layout.snake_case == Some(true) {
        let names: Vec<_> = drafts.iter().map(|draft| snake_case(&draft.name)).collect();
        for (draft, name) in drafts.iter_mut().zip(make_unique(&names)) {
            draft.name = name;
        }
    }
    for draft in drafts {
        if let Some(name) = &draft.declared.rename {
            draft.name.clone_from(name);
        }
    }
}

/// Makes a column the input's text unchanged, for `--raw`. Zoned and edited numbers are text as
/// they stand. Packed and binary ones have no text to keep, so they are still decoded.
fn keep_as_written(draft: &mut DraftColumn) {
    let declared = &mut draft.declared;
    if draft.origin != ColumnOrigin::Input || declared.storage.is_some_and(Storage::is_binary) {
        return;
    }
    *declared = ColumnSpec {
        data_type: Some(Type::String),
        storage: None,
        sign: None,
        format: None,
        null: None,
        missing: Vec::new(),
        max: None,
        map: None,
        implied_decimals: None,
        ..std::mem::take(declared)
    };
}

/// The columns of `--add` and `--source-column`, which no input holds.
fn added_columns(layout: &Layout) -> Vec<DraftColumn> {
    let mut added = Vec::new();
    for (name, value) in layout.add.iter().flatten() {
        let origin = ColumnOrigin::Constant(value.to_string());
        added.push(DraftColumn::new(name, origin, Some(constant_type(value))));
    }
    if let Some(name) = &layout.source_column {
        added.push(DraftColumn::new(
            name,
            ColumnOrigin::SourceName,
            Some(Type::String),
        ));
    }
    if layout.has_file_url {
        let origin = ColumnOrigin::SourceUrl;
        added.push(DraftColumn::new(
            FILE_URL_COLUMN,
            origin,
            Some(Type::String),
        ));
    }
    added
}

/// Fails if `--type` or `--select` names a column that no table has.
fn check_names_exist(layout: &Layout, tables: &[DraftTable]) -> Result<()> {
    let typed = layout.types.keys().map(|name| (name, "--type"));
    let selected = layout
        .select
        .iter()
        .flatten()
        .map(|name| (name, "--select"));
    for (name, option) in typed.chain(selected) {
        if tables.iter().all(|table| table.index.get(name).is_none()) {
            let known = tables.iter().flat_map(|table| &table.columns);
            return Err(unknown_column(name, option, known));
        }
    }
    Ok(())
}

/// Applies a `declaration` such as `int16` or `date:dd/MM/yyyy`.
fn declare_type(column: &mut ColumnSpec, declaration: &str) -> Result<()> {
    let (type_name, format) = match declaration.split_once(':') {
        Some((type_name, format)) => (type_name, Some(format)),
        None => (declaration, None),
    };
    let new: Type = type_name
        .parse()
        .map_err(|reason| Error::usage(reason).in_column(&column.name))?;
    // A date's format still applies to a timestamp, but means nothing to a number.
    let takes_same_formats =
        |old: Type| old.is_temporal() == new.is_temporal() && old.is_number() == new.is_number();
    if let Some(format) = format {
        column.format = Some(format.to_owned());
    } else if !column.data_type.is_none_or(takes_same_formats) {
        column.format = None;
    }
    column.data_type = Some(new);
    column.lossless = false;
    Ok(())
}

/// Applies `--select`: line numbers first, then the selected columns as listed, then added ones.
fn select(layout: &Layout, drafts: Vec<DraftColumn>, index: &NameIndex) -> Vec<DraftColumn> {
    let Some(names) = &layout.select else {
        return drafts;
    };
    let is_line_number = |&position: &usize| {
        matches!(
            drafts[position].origin,
            ColumnOrigin::Line | ColumnOrigin::ParentLine
        )
    };
    let (mut order, added): (Vec<_>, Vec<_>) = (0..drafts.len())
        .filter(|&position| drafts[position].origin != ColumnOrigin::Input)
        .partition(is_line_number);
    order.extend(names.iter().filter_map(|name| index.get(name)));
    order.extend(added);
    // A column that is listed twice is taken once.
    let mut remaining: Vec<_> = drafts.into_iter().map(Some).collect();
    order
        .into_iter()
        .filter_map(|position| remaining[position].take())
        .collect()
}

fn check_output_names(drafts: &[DraftColumn]) -> Result<()> {
    if drafts.is_empty() {
        return Err(Error::usage("no column is selected"));
    }
    let mut seen = HashSet::new();
    for draft in drafts {
        if draft.name.is_empty() {
            return Err(Error::usage("a column's new name is empty"));
        }
        if !seen.insert(draft.name.to_lowercase()) {
            return Err(Error::usage("two columns would have this name")
                .in_column(&draft.name)
                .with_help("rename one of them, or leave it out with --select"));
        }
    }
    Ok(())
}

/// Works out each column's parsing options.
struct ColumnPlanner<'a> {
    layout: &'a Layout,
    /// The types in the table that is being appended to, by lower-case name.
    existing: HashMap<String, Type>,
    ebcdic: Option<&'static [char; 256]>,
    delimiters_differ: bool,
    has_semicolons: bool,
    is_comma_separated: bool,
}

impl<'a> ColumnPlanner<'a> {
    fn new(inputs: &'a InputSet, existing: &[Field]) -> Self {
        let delimiter = |input: &'a Input| match &input.structure.format {
            Format::Delimited(format) => Some(&format.dialect.delimiter),
            Format::Fixed(_) => None,
        };
        Self {
            layout: &inputs.layout,
            existing: existing
                .iter()
                .map(|field| (field.name.to_lowercase(), field.data_type))
                .collect(),
            ebcdic: inputs[0].charset.get().copied().and_then(Charset::ebcdic),
            delimiters_differ: inputs
                .iter()
                .any(|input| delimiter(input) != delimiter(&inputs[0])),
            is_comma_separated: delimiter(&inputs[0]).is_some_and(|delimiter| delimiter.is(b",")),
            has_semicolons: inputs
                .iter()
                .filter_map(delimiter)
                .any(|delimiter| delimiter.is(b";")),
        }
    }

    fn plan(&self, draft: DraftColumn) -> Result<PlannedColumn> {
        let DraftColumn {
            name,
            mut declared,
            origin,
            field_positions,
        } = draft;
        let width = field_positions.width();
        // The layout's null markers and decimal comma describe the input's text, not a constant.
        let layout = if origin == ColumnOrigin::Input {
            self.layout
        } else {
            &Layout::default()
        };
        let mut options = ColumnOptions::new(&declared, layout, width, self.ebcdic)?;
        if options.data_type.is_none()
            && let Some(&data_type) = self.existing.get(&name.to_lowercase())
        {
            declared.data_type = Some(data_type);
            declared.lossless = true;
            options = ColumnOptions::new(&declared, layout, width, self.ebcdic)?;
            options.type_is_inherited = true;
        }
        options.delimiters_differ = self.delimiters_differ;
        options.has_semicolons = self.has_semicolons;
        options.is_comma_separated = self.is_comma_separated;
        Ok(PlannedColumn {
            name,
            declared,
            origin,
            field_positions,
            options,
            inference: InferenceState::default(),
        })
    }
}
