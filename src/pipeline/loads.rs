//! What a run must know of its `incremental` and `upsert` outputs before it looks at any SQL.
//!
//! A table with such an output *accumulates*: its own rows are those of this run, but its readers
//! see the whole stored table as it will be after the run. So they are checked against the stored
//! columns, and only the input files that are new are ever sampled.
//!
//! On a day without new files, a table that is made from them is *idle*, and is not computed. Its
//! readers still see what it has stored. If it has stored nothing yet, they are idle too.

use std::collections::{HashMap, HashSet};

use super::feed::{check_feed_is_private, find_feed, no_text_error};
use super::plan::{OutputDef, PipelinePlan, SourceDef, SqlText, TableBody, TableDef};
use super::source::is_parquet;
use crate::column::Field;
use crate::commit::Mode;
use crate::convert::{ConvertRequest, Inputs, OpenTarget};
use crate::error::Result;
use crate::incremental::source_column;
use crate::input::Source;
use crate::layout::{Constant, Layout, Type};
use crate::runtime::Resources;
use crate::sql::{Statement, passes_on};
use crate::store::FileEntry;
use crate::table::widened;
use crate::write::{Destination, WriteOptions};

/// The tables that are not simply computed from all their inputs, by name.
pub type TableLoads = HashMap<String, TableLoad>;

/// What an incremental or upsert output changes about one table.
#[derive(Clone, Default)]
pub struct TableLoad {
    /// The only files that a source reads.
    pub chosen: Option<Vec<Source>>,
    /// The column that a query must give, which names each row's file.
    pub file_column: Option<String>,
    /// `Some` if the table accumulates.
    pub stored: Option<StoredColumns>,
    pub is_idle: bool,
    /// For a query's feed, the stored columns that the query passes on unchanged.
    pub passed_on: Vec<Field>,
    /// Whether the types of those may widen.
    pub may_widen: bool,
}

impl TableLoad {
    /// Has a feed's columns keep the types that they have at `destination`, as `convert` does.
    /// Otherwise a day on which every price is whole would make the prices integers.
    pub fn read_with_stored_types(
        &mut self,
        plan: &PipelinePlan,
        sql: &SqlText,
        statement: &Statement,
        destination: &Destination,
    ) {
        let is_query_of_its_own = |table: &TableDef| {
            sql.reads.contains(&table.name) && matches!(table.body, TableBody::Query(_))
        };
        if plan.tables.iter().any(is_query_of_its_own) {
            return;
        }
        self.passed_on = destination.existing_fields.clone().unwrap_or_default();
        self.passed_on
            .retain(|field| passes_on(statement, &field.name));
        self.may_widen = destination.options.evolve == Some(true);
    }
}

/// The columns of an accumulating table.
#[derive(Clone)]
pub struct StoredColumns {
    /// Empty if nothing is stored yet.
    pub fields: Vec<Field>,
    pub partition_by: Vec<String>,
}

/// A plan's loads, and the open targets of its incremental outputs.
#[derive(Default)]
pub struct Loads {
    pub tables: TableLoads,
    targets: Vec<(String, OpenTarget)>,
}

impl Loads {
    /// Opens the targets, and chooses their new files. In `plan`, each source that is loaded gets
    /// its file column, and the checks that have no table to look at are left out.
    pub fn open(plan: &mut PipelinePlan, resources: &Resources) -> Result<Self> {
        let mut loads = Self::default();
        for table in &plan.tables.clone() {
            for output in &table.outputs {
                let opened = loads.open_output(plan, table, output, resources);
                opened.map_err(|error| output.place.locate(error))?;
            }
        }
        let absent = loads.find_idle_tables(plan);
        let has_tables = |reads: &[String]| reads.iter().all(|read| !absent.contains(read));
        plan.checks.retain(|check| has_tables(&check.sql.reads));
        Ok(loads)
    }

    fn open_output(
        &mut self,
        plan: &mut PipelinePlan,
        table: &TableDef,
        output: &OutputDef,
        resources: &Resources,
    ) -> Result<()> {
        let is_shown = table
            .accumulating_output()
            .is_some_and(|shown| shown.target == output.target);
        let mut stored = match output.options.mode() {
            Mode::Incremental => self.open_incremental(plan, table, output, is_shown, resources)?,
            Mode::Upsert if is_shown => {
                let destination =
                    Destination::open(&output.target, &output.options, false, &[], resources)?;
                destination.and_then(|destination| destination.existing_fields.clone())
            }
            _ => None,
        };
        if !is_shown {
            return Ok(());
        }
        let partition_by = output.options.partition_by().to_vec();
        if let (Some(fields), TableBody::Source(source)) = (&mut stored, &table.body) {
            declare_partition_types(fields, &partition_by, &source.layout);
        }
        self.tables.entry(table.name.clone()).or_default().stored = Some(StoredColumns {
            fields: stored.unwrap_or_default(),
            partition_by,
        });
        Ok(())
    }

    /// Returns the stored columns.
    fn open_incremental(
        &mut self,
        plan: &mut PipelinePlan,
        table: &TableDef,
        output: &OutputDef,
        is_shown: bool,
        resources: &Resources,
    ) -> Result<Option<Vec<Field>>> {
        let mut feed = table.name.clone();
        if let TableBody::Query(sql) = &table.body {
            feed = find_feed(plan, &sql.reads, |table| {
                table.accumulating_output().is_some()
            })?;
            check_feed_is_private(plan, &feed, table)?;
        }
        let source = plan.source_mut(&feed).expect("a feed is a source");
        let target = open_for_feed(source, &output.target, &output.options, resources)?;
        if feed != table.name {
            let load = self.tables.entry(table.name.clone()).or_default();
            load.file_column.clone_from(&source.layout.source_column);
        }
        if is_shown {
            let load = self.tables.entry(feed).or_default();
            load.chosen = Some(target.sources.clone());
            if let TableBody::Query(sql) = &table.body {
                load.read_with_stored_types(plan, sql, &sql.statement()?, &target.destination);
            }
        }
        let stored = target.destination.existing_fields.clone();
        self.targets.push((output.target.clone(), target));
        Ok(stored)
    }

    /// Marks the idle tables, and returns those of them that have nothing to show their readers.
    fn find_idle_tables(&mut self, plan: &PipelinePlan) -> HashSet<String> {
        let mut absent = HashSet::new();
        for table in &plan.tables {
            let chosen = self
                .tables
                .get(&table.name)
                .and_then(|load| load.chosen.as_ref());
            let lacks_input = table.reads().iter().any(|read| absent.contains(read));
            if !lacks_input && !chosen.is_some_and(Vec::is_empty) {
                continue;
            }
            tracing::debug!(
                table = table.name,
                "there are no new files to make this table from"
            );
            let load = self.tables.entry(table.name.clone()).or_default();
            load.is_idle = true;
            let has_columns = |stored: &StoredColumns| !stored.fields.is_empty();
            load.stored = load
                .stored
                .take()
                .filter(|stored| table.is_incremental() && has_columns(stored));
            if load.stored.is_none() {
                absent.insert(table.name.clone());
            }
        }
        absent
    }

    /// The target of `output`, if that is incremental.
    pub fn target(&self, output: &OutputDef) -> Option<&OpenTarget> {
        let found = self
            .targets
            .iter()
            .find(|(target, _)| *target == output.target);
        found.map(|(_, target)| target)
    }

    /// Whether the table `name` has no new files to be made from.
    pub fn is_idle(&self, name: &str) -> bool {
        self.tables.get(name).is_some_and(|load| load.is_idle)
    }

    /// Gives up [`Self::target`].
    pub fn take_target(&mut self, output: &OutputDef) -> Option<OpenTarget> {
        let index = self
            .targets
            .iter()
            .position(|(target, _)| *target == output.target)?;
        Some(self.targets.remove(index).1)
    }
}

impl Drop for Loads {
    /// Drops the targets in reverse order, so that each finds any folder that it made empty again.
    fn drop(&mut self) {
        while self.targets.pop().is_some() {}
    }
}

/// Opens the incremental `target` for the new files of `feed`, and gives that its file column.
pub fn open_for_feed(
    feed: &mut SourceDef,
    target: &str,
    options: &WriteOptions,
    resources: &Resources,
) -> Result<OpenTarget> {
    feed.layout.source_column = Some(source_column(&feed.layout).into());
    let request = ConvertRequest {
        inputs: Inputs::Paths(feed.inputs.clone()),
        layout: feed.layout.clone(),
        target: target.into(),
        write: options.clone(),
    };
    let opened = OpenTarget::open(&request, request.sources(resources)?, resources)?;
    let target = opened.expect("only the mode `ignore` leaves a target alone");
    match file_entries(&target.sources).first() {
        Some(first) if is_parquet(first)? => Err(no_text_error()),
        _ => Ok(target),
    }
}

/// The files of `sources`.
pub fn file_entries(sources: &[Source]) -> Vec<FileEntry> {
    let entry = |source: &Source| {
        Some(FileEntry {
            location: source.location.clone()?,
            size: source.size,
        })
    };
    sources.iter().filter_map(entry).collect()
}

/// A plain dataset's partition columns have only the types that their folders suggest. On a day
/// without new rows, the `layout` is what tells that `17` is a string.
fn declare_partition_types(fields: &mut [Field], partition_by: &[String], layout: &Layout) {
    for field in fields {
        if partition_by.iter().any(|name| field.has_name(name)) {
            field.data_type = declared_type(field, layout).unwrap_or(field.data_type);
        }
    }
}

fn declared_type(field: &Field, layout: &Layout) -> Option<Type> {
    if let Some((_, declaration)) = layout.types.iter().find(|(name, _)| field.has_name(name)) {
        return declaration.split(':').next()?.parse().ok();
    }
    let mut added = layout.add.iter().flatten();
    if let Some((_, value)) = added.find(|(name, _)| field.has_name(name)) {
        return matches!(value, Constant::Text(_)).then_some(Type::String);
    }
    if layout.raw == Some(true) {
        return Some(Type::String);
    }
    let mut columns = layout.columns.iter();
    let column =
        columns.find(|column| field.has_name(column.rename.as_ref().unwrap_or(&column.name)));
    column?.data_type
}

impl StoredColumns {
    /// The columns that readers see once rows with the `new` ones have joined: the stored columns,
    /// then the others, and the partition columns last.
    pub fn joined_by(&self, new: &[Field]) -> Vec<Field> {
        let mut fields: Vec<Field> = Vec::new();
        for field in self.fields.iter().chain(new) {
            let is_partition = self.partition_by.iter().any(|name| field.has_name(name));
            if !is_partition && !fields.iter().any(|known| known.has_name(&field.name)) {
                fields.push(field.clone());
            }
        }
        for name in &self.partition_by {
            let find = |all: &[Field]| all.iter().find(|field| field.has_name(name)).cloned();
            let known = match (find(&self.fields), find(new)) {
                // A stored type may be only a guess from the folders' names, but it holds them all.
                (Some(stored), Some(new)) => Some(Field {
                    data_type: widened(stored.data_type, new.data_type).unwrap_or(new.data_type),
                    ..new
                }),
                (stored, new) => new.or(stored),
            };
            fields.push(known.unwrap_or(Field {
                name: name.clone(),
                data_type: Type::String,
                label: None,
            }));
        }
        fields
    }

    /// Takes the columns in the files from `evolved`, which is the table after a run has changed it.
    pub fn evolve(&mut self, evolved: Vec<Field>) {
        let is_partition =
            |field: &Field| self.partition_by.iter().any(|name| field.has_name(name));
        self.fields.retain(is_partition);
        self.fields
            .extend(evolved.into_iter().filter(|field| !is_partition(field)));
    }
}
