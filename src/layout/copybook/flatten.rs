//! Turns a copybook's tree of entries into a flat list of columns. `AMOUNT OCCURS 3` becomes
//! `AMOUNT_1`, `AMOUNT_2` and `AMOUNT_3`.

use super::entry::CobolEntry;
use super::error_at;
use super::names::{self, FieldPath};
use super::size::{SizedEntry, SizedGroup};
use crate::error::{Error, Result};
use crate::layout::{ColumnSpec, Layout, Occurs, Type};

/// Each OCCURS DEPENDING ON costs a search of the fields before it.
const MAX_VARIABLE_OCCURS: usize = 1000;

/// The layout with a column for every repetition of every named field of `record`.
pub fn to_layout(record: &SizedGroup) -> Result<Layout> {
    let mut flat = FlatRecord::default();
    flat.add_all(&record.entries, 0, &mut FieldPath::default(), &[])?;
    if flat.columns.is_empty() {
        return Err(Error::usage("the copybook describes no field with a name"));
    }
    for (column, name) in flat
        .columns
        .iter_mut()
        .zip(names::column_names(&flat.paths))
    {
        column.name = name;
    }
    let mut all_occurs = Vec::new();
    for (mut occurs, count_column) in flat.variable_occurs {
        occurs
            .depending_on
            .clone_from(&flat.columns[count_column].name);
        all_occurs.push(occurs);
    }
    let mut redefines = Vec::new();
    list_redefines(&record.entries, &mut redefines);
    Ok(Layout {
        redefines: (!redefines.is_empty()).then_some(redefines),
        copybook_length: Some(record.size),
        occurs: all_occurs,
        columns: flat.columns,
        ..Layout::default()
    })
}

#[derive(Default)]
struct FlatRecord<'a> {
    /// They are named only once all their `paths` are known.
    columns: Vec<ColumnSpec>,
    paths: Vec<FieldPath<'a>>,
    /// Each OCCURS DEPENDING ON, with the index of the column that holds its count.
    variable_occurs: Vec<(Occurs, usize)>,
    /// The REDEFINES branches around the entry that is being added.
    branches: Vec<String>,
}

impl<'a> FlatRecord<'a> {
    /// Calls [`Self::add`] for each of a group's `entries`.
    fn add_all(
        &mut self,
        entries: &'a [SizedEntry],
        group_start: usize,
        path: &mut FieldPath<'a>,
        enclosing: &[String],
    ) -> Result<()> {
        for branches in alternatives(entries) {
            let is_branch = branches.len() > 1;
            for sized in branches {
                self.branches.extend(is_branch.then(|| branch_name(sized)));
                self.add(sized, group_start, path, enclosing)?;
                self.branches.pop_if(|_| is_branch);
            }
        }
        Ok(())
    }

    /// Adds the columns of `sized`, whose group starts at `group_start` and has the given `path`.
    /// `enclosing` names the variable [`Occurs`] that the group is part of.
    fn add(
        &mut self,
        sized: &'a SizedEntry,
        group_start: usize,
        path: &mut FieldPath<'a>,
        enclosing: &[String],
    ) -> Result<()> {
        let entry = &sized.entry;
        let first_start = group_start + sized.offset;
        let mut enclosing = enclosing.to_vec();
        if !entry.depending_on.is_empty() {
            enclosing.push(self.add_variable_occurs(sized, first_start, path)?);
        }
        path.names.extend(entry.name.as_deref());
        // FILLER gives no column however often it repeats, so one repetition is enough to check.
        let repetitions = if sized.column_count == 0 {
            1
        } else {
            entry.times.unwrap_or(1)
        };
        for index in 0..repetitions {
            let start = first_start + index * sized.size;
            path.indexes.extend(entry.times.map(|_| index + 1));
            if let Some(column) = &sized.column
                && sized.column_count > 0
            {
                self.columns.push(ColumnSpec {
                    start: Some(start + 1),
                    end: Some(start + sized.size),
                    occurs: (!enclosing.is_empty()).then(|| enclosing.clone()),
                    branch: (!self.branches.is_empty()).then(|| self.branches.clone()),
                    ..column.clone()
                });
                self.paths.push(path.clone());
            }
            self.add_all(&sized.children, start, path, &enclosing)?;
            path.indexes.pop_if(|_| entry.times.is_some());
        }
        path.names.pop_if(|_| entry.name.is_some());
        Ok(())
    }

    /// Records an OCCURS DEPENDING ON that begins at `start`, and returns the name that it is
    /// given.
    fn add_variable_occurs(
        &mut self,
        sized: &SizedEntry,
        start: usize,
        path: &FieldPath,
    ) -> Result<String> {
        let entry = &sized.entry;
        if self.variable_occurs.len() == MAX_VARIABLE_OCCURS {
            let message =
                format!("a record has at most {MAX_VARIABLE_OCCURS} OCCURS with DEPENDING ON");
            return Err(error_at(entry.line, message));
        }
        let count_column = self.find_count_column(entry, path, start)?;
        let own_name = names::sql_name(entry.name.as_deref().unwrap_or("FILLER"));
        let name = format!("{own_name}_{}", self.variable_occurs.len() + 1);
        let occurs = Occurs {
            name: name.clone(),
            depending_on: String::new(),
            start: start + 1,
            width: sized.size,
            times: entry.times.unwrap_or(1),
        };
        self.variable_occurs.push((occurs, count_column));
        Ok(name)
    }

    /// The nearest whole number or text before `start` that has the name which `entry` depends on,
    /// and that is in the same repetition of any group around both.
    fn find_count_column(
        &self,
        entry: &CobolEntry,
        from: &FieldPath,
        start: usize,
    ) -> Result<usize> {
        let is_count = |&index: &usize| {
            let path = &self.paths[index];
            let column = &self.columns[index];
            let is_whole_number = column.implied_decimals.is_none()
                && column.storage.is_some_and(|storage| !storage.is_float());
            let is_text = column.data_type == Some(Type::String) && column.characters.is_none();
            path.is_named(&entry.depending_on)
                && from.indexes.starts_with(&path.indexes)
                && column.end <= Some(start)
                && (is_whole_number || is_text)
        };
        (0..self.columns.len()).rfind(is_count).ok_or_else(|| {
            let name = &entry.depending_on[0];
            error_at(
                entry.line,
                format!("DEPENDING ON {name}, which is no whole number or text before it"),
            )
        })
    }
}

/// The runs of `entries` that share their bytes: an entry and those that redefine it, or all
/// records.
fn alternatives(entries: &[SizedEntry]) -> impl Iterator<Item = &[SizedEntry]> {
    entries.chunk_by(|_, next| next.entry.redefines.is_some() || next.entry.level == 1)
}

fn branch_name(sized: &SizedEntry) -> String {
    match &sized.entry.name {
        Some(name) => names::sql_name(name),
        None => format!("FILLER_{}", sized.entry.line),
    }
}

/// Appends the names of the branches of each REDEFINES among and below `entries`.
fn list_redefines(entries: &[SizedEntry], redefines: &mut Vec<Vec<String>>) {
    for branches in alternatives(entries).filter(|branches| branches.len() > 1) {
        redefines.push(branches.iter().map(branch_name).collect());
    }
    for sized in entries {
        list_redefines(&sized.children, redefines);
    }
}
