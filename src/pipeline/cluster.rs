//! Computes a plan on a Spark cluster. Its queries have been checked on this machine already, so a
//! mistake gives the same error either way.
//!
//! As on one machine, a table with one reader becomes a part of that reader's query. Any other is
//! computed once, and stored as Parquet in a scratch directory beside the first output.

use std::collections::HashMap;

use super::catalog::Catalog;
use super::executor::Executor;
use super::plan::{FunctionDef, OutputDef, PipelinePlan, SourceDef, SqlText, TableBody, TableDef};
use super::report::{SAMPLE_ROWS, SampleRows};
use crate::commit::Mode;
use crate::convert::{OpenTarget, Summary};
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::scan::ReadReport;
use crate::spark::Cluster;
use crate::spark::session::{Rows, Session, check_reachable};
use crate::sql::quote_identifier;
use crate::store::Location;
use crate::write::{Destination, FileSlice, StagedOutput, WriteOptions};

/// With no output to write, the scratch directory is made for this target in the working directory.
const FALLBACK_TARGET: &str = "fastetl-tables";

/// Fails if Spark would have to read a Delta table, which it cannot do without Delta's own library.
pub fn refuse_delta_sources(plan: &PipelinePlan, tables: &Catalog) -> Result<()> {
    for table in &plan.tables {
        let files = tables.source_files(&table.name);
        if files.is_some_and(|files| files.delta.is_some()) && tables.readers(&table.name) > 0 {
            let error = Error::usage("a cluster cannot read a Delta table");
            return Err(table.locate(error.with_help("leave --spark out")));
        }
    }
    Ok(())
}

/// The [`Executor`] that runs SQL in Spark.
pub struct ClusterExecutor<'a> {
    plan: &'a PipelinePlan,
    tables: Catalog,
    session: Session,
    /// The scratch directory, and the destination that owns it. That is never committed, and only
    /// sees to it that the directory is removed, even after a killed run.
    scratch_dir: Option<(Location, Destination)>,
    /// The tables that have been computed, by name.
    computed: HashMap<String, Rows>,
    read_reports: HashMap<String, ReadReport>,
}

impl<'a> ClusterExecutor<'a> {
    /// Fails if Spark could not find one of the files that it would read or write itself.
    pub fn new(plan: &'a PipelinePlan, tables: Catalog, cluster: Cluster) -> Result<Self> {
        check_paths(plan, &tables)?;
        let session = Session::new(cluster, plan.scope());
        Ok(Self {
            plan,
            tables,
            session,
            scratch_dir: None,
            computed: HashMap::new(),
            read_reports: HashMap::new(),
        })
    }

    /// The scratch directory. The first call makes it, and starts Spark's session.
    fn open(&mut self) -> Result<Location> {
        if let Some((scratch_dir, _)) = &self.scratch_dir {
            return Ok(scratch_dir.clone());
        }
        let resources = self.tables.engine.resources_between_queries();
        let outputs = self.plan.tables.iter().flat_map(|table| &table.outputs);
        let fallback = WriteOptions {
            mode: Some(Mode::Append),
            ..WriteOptions::default()
        };
        let owner = outputs
            .map(|output| (output.target.as_str(), &output.options))
            .chain([(FALLBACK_TARGET, &fallback)])
            .find_map(|(target, options)| {
                Destination::open(target, options, false, &[], resources).transpose()
            })
            .expect("only the mode `ignore` leaves a target alone")?;
        let scratch_dir = owner.scratch_dir()?;
        self.scratch_dir = Some((scratch_dir.clone(), owner));
        self.session.open(&scratch_dir)?;
        self.define_functions(self.plan.functions.iter().collect())?;
        Ok(scratch_dir)
    }

    /// Defines the functions in an order in which Spark knows each before any that calls it.
    fn define_functions(&mut self, mut waiting: Vec<&FunctionDef>) -> Result<()> {
        let calls = |caller: &FunctionDef, other: &FunctionDef| {
            let mut words = caller
                .definition
                .body
                .split(|c: char| !c.is_alphanumeric() && c != '_');
            !std::ptr::eq(caller, other)
                && words.any(|word| word.eq_ignore_ascii_case(&other.definition.name))
        };
        while !waiting.is_empty() {
            let ready = waiting
                .iter()
                .position(|caller| !waiting.iter().any(|other| calls(caller, other)));
            let FunctionDef { definition, place } = waiting.remove(ready.unwrap_or(0));
            self.session
                .define_function(definition)
                .map_err(|error| place.locate(error))?;
        }
        Ok(())
    }

    fn define_source(
        &mut self,
        name: &str,
        source: &SourceDef,
        scratch_dir: &Location,
    ) -> Result<Option<u64>> {
        if let Some((schema, rows)) = self.tables.schema(name).zip(self.tables.parquet_rows(name)) {
            return self
                .session
                .define_parquet(name, &source.inputs, schema)
                .map(|()| Some(rows));
        }
        let read_report =
            self.session
                .define_text(name, &source.inputs, &source.layout, scratch_dir)?;
        let rows = (self.tables.readers(name) > 1).then_some(read_report.rows);
        self.read_reports.insert(name.into(), read_report);
        Ok(rows)
    }

    fn define_query(
        &mut self,
        table: &TableDef,
        sql: &SqlText,
        scratch_dir: &Location,
    ) -> Result<Option<u64>> {
        let name = &table.name;
        if self.tables.readers(name) == 1 {
            return self.session.define_view(name, &sql.text).map(|()| None);
        }
        let rows = self.session.compute(&sql.text, None, scratch_dir)?;
        self.session.define_rows(name, &rows)?;
        Ok(Some(
            self.computed.entry(name.clone()).or_insert(rows).count(),
        ))
    }
}

/// Spark reads the Parquet sources, and any output may be the one that has the scratch directory.
fn check_paths(plan: &PipelinePlan, tables: &Catalog) -> Result<()> {
    for table in &plan.tables {
        let mut paths: Vec<_> = table.outputs.iter().map(|output| &output.target).collect();
        if let TableBody::Source(source) = &table.body
            && tables.parquet_rows(&table.name).is_some()
        {
            paths.extend(&source.inputs);
        }
        for path in paths {
            check_reachable(&Location::parse(path)?).map_err(|error| table.locate(error))?;
        }
    }
    Ok(())
}

impl Executor for ClusterExecutor<'_> {
    fn tables(&self) -> &Catalog {
        &self.tables
    }

    fn prepare(&mut self, table: &TableDef) -> Result<Option<u64>> {
        if self.tables.readers(&table.name) == 0 {
            return Ok(None);
        }
        let scratch_dir = self.open()?;
        let rows = match &table.body {
            TableBody::Source(source) => self.define_source(&table.name, source, &scratch_dir),
            TableBody::Query(sql) => self.define_query(table, sql, &scratch_dir),
        };
        rows.map_err(|error| table.locate(error))
    }

    fn convert(&mut self, target: OpenTarget, layout: &Layout) -> Result<(StagedOutput, Summary)> {
        self.session.convert(target, layout)
    }

    fn stage(
        &mut self,
        table: &TableDef,
        output: &OutputDef,
        inputs: &[Location],
    ) -> Result<StagedOutput> {
        let scratch_dir = self.open()?;
        let resources = self.tables.engine.resources_between_queries();
        let Some(destination) =
            Destination::open(&output.target, &output.options, false, inputs, resources)?
        else {
            return Ok(StagedOutput::ignored());
        };
        if !self.computed.contains_key(&table.name) {
            let query = match &table.body {
                TableBody::Query(sql) => sql.text.clone(),
                TableBody::Source(_) => format!("SELECT * FROM {}", quote_identifier(&table.name)),
            };
            let rows = self
                .session
                .compute(&query, None, &scratch_dir)
                .map_err(|error| table.locate(error))?;
            self.computed.insert(table.name.clone(), rows);
        }
        self.session.stage(&self.computed[&table.name], destination)
    }

    fn failures(&mut self, sql: &SqlText) -> Result<(u64, SampleRows)> {
        let scratch_dir = self.open()?;
        let mut sample = SampleRows::default();
        let failing_rows = self.session.count(&sql.text)?;
        if failing_rows > 0 {
            let first_rows = self
                .session
                .compute(&sql.text, Some(SAMPLE_ROWS), &scratch_dir)?;
            for batch in first_rows.slices.iter().flat_map(FileSlice::batches) {
                sample.extend(&batch?)?;
            }
            sample.columns = first_rows.names;
        }
        Ok((failing_rows, sample))
    }

    fn read_report(&self, name: &str) -> Option<ReadReport> {
        self.read_reports.get(name).cloned()
    }
}
