//! Queries asked at the command line or from Python, over files and over a pipeline's tables.
//!
//! The files become sources of the plan, and only the tables that the queries need are computed.
//! No output of the pipeline is written, and none of its checks is run.

use std::collections::HashMap;
use std::path::Path;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::catalog::Catalog;
use super::feed::find_feed;
use super::loads::{TableLoad, TableLoads, open_for_feed};
use super::plan::{FileLine, PipelinePlan, SourceDef, SqlText, TableBody, TableDef, is_plain_name};
use super::report::Messages;
use super::staged_query::{QuerySummary, StagedQuery, final_if};
use crate::column::arrow;
use crate::commit::{Mode, retry_on_conflict};
use crate::convert::{self, LocalBackend, OpenTarget};
use crate::error::{Error, Result};
use crate::incremental::source_column;
use crate::job::{read_text, settings_as_text};
use crate::layout::{Constant, Layout};
use crate::rewrite;
use crate::runtime::Resources;
use crate::scan::{ReadReport, RejectsFile};
use crate::sql::dialect::ResultUse;
use crate::sql::{self, Statement, TemporaryViews, UnresolvedTable, dialect};
use crate::store::Location;
use crate::write::{self, StagedOutput};

/// Parsed queries, with a plan that has every table which they read.
#[derive(Clone)]
pub struct ParsedQueries {
    plan: PipelinePlan,
    sql: SqlText,
    statements: Vec<Statement>,
    /// The line on which each statement starts.
    lines: Vec<u64>,
}

/// Queries that are ready to run.
pub struct PreparedQueries {
    parsed: ParsedQueries,
    tables: Catalog,
}

impl PipelinePlan {
    /// The plan that queries start from: the `pipeline` with its parameters overridden by
    /// `settings`, or else one that has only those as parameters.
    pub fn for_queries(pipeline: Option<&Path>, settings: &[(String, Constant)]) -> Result<Self> {
        if let Some(path) = pipeline {
            return Self::from_toml(&read_text(path)?, path, &settings_as_text(settings));
        }
        let mut plan = Self::default();
        for setting in settings {
            plan.parameters.retain(|(earlier, _)| *earlier != setting.0);
            plan.parameters.push(setting.clone());
        }
        Ok(plan)
    }
}

impl ParsedQueries {
    /// Parses the queries in `text`, which starts at `place`. `named` are the `--table NAME=PATH`
    /// pairs. `layout` is for reading those files, and the paths in the queries.
    pub fn new(
        plan: PipelinePlan,
        text: String,
        place: FileLine,
        named: &[(String, String)],
        layout: &Layout,
    ) -> Result<Self> {
        let mut sources = PlanBuilder {
            plan,
            layout,
            paths: HashMap::new(),
            reads: Vec::new(),
        };
        sources.add_named_tables(named)?;
        let sql = SqlText::new(text, place, true);
        let mut views = TemporaryViews::default();
        let mut statements = Vec::new();
        let mut lines = Vec::new();
        for statement in dialect::parse(&sql.text).map_err(|error| sql.locate(error))? {
            let line = sql::first_line(&statement);
            if let Some(mut query) = views.apply(statement).map_err(|error| sql.locate(error))? {
                sources
                    .add_sources_of(&mut query)
                    .map_err(|error| sql.locate(error))?;
                statements.push(query);
                lines.push(line);
            }
        }
        if statements.is_empty() {
            return Err(sql.locate(Error::usage("there is no query here")));
        }
        let sql = SqlText {
            reads: sources.reads.clone(),
            ..sql
        };
        Ok(Self {
            plan: sources.needed(),
            sql,
            statements,
            lines,
        })
    }

    /// The number of queries.
    pub fn count(&self) -> usize {
        self.statements.len()
    }

    /// Checks every query, and then computes the tables that several of them share.
    pub fn prepare(self, resources: &Resources) -> Result<PreparedQueries> {
        let tables = self.check_tables(&TableLoads::new(), resources)?;
        self.prepare_in(tables)
    }

    /// Runs the first query, and commits its rows to `target`.
    pub fn write(
        &self,
        target: &str,
        options: &write::WriteOptions,
        resources: &Resources,
    ) -> Result<QuerySummary> {
        let attempt = || {
            self.clone()
                .stage(target, options, resources)?
                .commit(target)
        };
        if options.depends_on_table() {
            return retry_on_conflict(attempt);
        }
        attempt()
    }

    fn stage(
        self,
        target: &str,
        options: &write::WriteOptions,
        resources: &Resources,
    ) -> Result<StagedQuery> {
        if options.mode() == Mode::Incremental {
            return self.stage_new_files(target, options, resources);
        }
        let prepared = self.prepare(resources)?;
        let staged = prepared.stage(0, target, options);
        let (schema, output) =
            staged.map_err(|error| final_if(prepared.tables.reads_pipe(), error))?;
        Ok(prepared.into_staged(output.with_fields(arrow::fields(&schema)?)))
    }

    /// Like [`Self::stage`], with only the files of the query's feed that `target` has not loaded.
    fn stage_new_files(
        mut self,
        target: &str,
        options: &write::WriteOptions,
        resources: &Resources,
    ) -> Result<StagedQuery> {
        let feed = find_feed(&self.plan, &self.sql.reads, |_| false)?;
        let source = self.plan.source_mut(&feed).expect("a feed is a source");
        let mut target = open_for_feed(source, target, options, resources)?;
        let layout = source.layout.clone();
        let inputs = target.load.as_ref().map(|load| load.counts);
        target.hash_files()?;
        let warnings = target.warnings();

        let mut staged = if target.sources.is_empty() {
            let (output, _) = convert::stage(target, &layout, &mut LocalBackend(resources))?;
            StagedQuery {
                output,
                messages: Messages::default(),
                rejected: 0,
                inputs,
                rejects: Vec::new(),
                reads_pipe: false,
            }
        } else {
            let mut load = TableLoad {
                chosen: Some(target.sources.clone()),
                ..TableLoad::default()
            };
            load.read_with_stored_types(
                &self.plan,
                &self.sql,
                &self.statements[0],
                &target.destination,
            );
            let tables = self.check_tables(&[(feed, load)].into(), resources)?;
            let extended = tables
                .engine
                .with_file_column(&self.statements[0], source_column(&layout));
            self.statements[0] = extended.map_err(|error| self.locate(0, error))?;
            self.prepare_in(tables)?.stage_at(target)?
        };
        staged.inputs = inputs;
        staged.messages.warnings.extend(warnings);
        Ok(staged)
    }

    fn check_tables(&self, loads: &TableLoads, resources: &Resources) -> Result<Catalog> {
        let names_files =
            dialect::names_input_files(&self.sql.text) || self.plan.query_naming_files().is_some();
        Catalog::check(&self.plan, loads, |_| true, names_files, resources)
    }

    fn prepare_in(self, mut tables: Catalog) -> Result<PreparedQueries> {
        for (index, statement) in self.statements.iter().enumerate() {
            tables
                .register_query(statement)
                .map_err(|error| self.locate(index, error))?;
        }
        for table in &self.plan.tables {
            tables.prepare(table)?;
        }
        Ok(PreparedQueries {
            parsed: self,
            tables,
        })
    }

    fn locate(&self, index: usize, error: Error) -> Error {
        if error.has_source() || error.line().is_some() {
            return self.sql.locate(error);
        }
        FileLine {
            line: self.lines[index],
            ..self.sql.place.clone()
        }
        .locate(error)
    }
}

/// A plan, while the files that the command line names are added to it.
struct PlanBuilder<'a> {
    plan: PipelinePlan,
    layout: &'a Layout,
    /// The table that stands for each path in a query.
    paths: HashMap<String, String>,
    /// The tables that the queries name.
    reads: Vec<String>,
}

impl PlanBuilder<'_> {
    fn add(&mut self, name: String, path: &str) {
        let source = SourceDef {
            inputs: vec![path.into()],
            layout: self.layout.clone(),
            place: None,
        };
        self.plan.tables.push(TableDef {
            name,
            body: TableBody::Source(Box::new(source)),
            outputs: Vec::new(),
        });
    }

    fn add_named_tables(&mut self, named: &[(String, String)]) -> Result<()> {
        for (name, path) in named {
            let name = name.to_lowercase();
            let invalid = |why: &str| Error::usage(format!("--table: \"{name}\" {why}"));
            if !is_plain_name(&name) {
                return Err(invalid("cannot be a name").with_help("use letters, digits and _"));
            }
            match self
                .plan
                .tables
                .iter_mut()
                .find(|table| table.name == name)
                .map(|table| &mut table.body)
            {
                Some(TableBody::Source(earlier)) if earlier.place.is_none() => {
                    earlier.inputs.push(path.clone())
                }
                Some(_) => return Err(invalid("is one of the pipeline's tables")),
                None => self.add(name, path),
            }
        }
        Ok(())
    }

    /// Adds the files that `statement` reads, and has it name their tables instead.
    fn add_sources_of(&mut self, statement: &mut Statement) -> Result<()> {
        sql::resolve_tables(statement, |reference| {
            let name = if reference.is_path {
                self.table_for(&reference.name)?
            } else {
                self.known(reference)?
            };
            self.reads.push(name.clone());
            Ok(reference.is_path.then_some(name))
        })
    }

    fn known(&self, reference: &UnresolvedTable) -> Result<String> {
        let name = reference.name.to_lowercase();
        let tables = &self.plan.tables;
        match self.plan.table(&name) {
            Some(_) => Ok(name),
            None if tables.is_empty() => {
                let help =
                    "put a file's path in quotes, FROM 'sales.csv', or give --table NAME=PATH";
                Err(reference.not_found_error([]).with_help(help))
            }
            None => Err(reference.not_found_error(tables.iter().map(|table| table.name.as_str()))),
        }
    }

    fn table_for(&mut self, path: &str) -> Result<String> {
        if let Some(name) = self.paths.get(path) {
            return Ok(name.clone());
        }
        // The quotes keep it apart from plain names; messages about the file start with it.
        let mut name = format!("'{}'", Location::parse(path)?.to_string().to_lowercase());
        // Paths that differ only in case are different files.
        while self.plan.table(&name).is_some() {
            name.push('\'');
        }
        self.add(name.clone(), path);
        self.paths.insert(path.into(), name.clone());
        Ok(name)
    }

    /// The plan without its checks, and without the tables that no query needs.
    fn needed(self) -> PipelinePlan {
        let Self {
            mut plan,
            reads: mut needed,
            ..
        } = self;
        for table in plan.tables.iter().rev() {
            if needed.contains(&table.name) {
                needed.extend_from_slice(table.reads());
            }
        }
        plan.tables.retain(|table| needed.contains(&table.name));
        plan.checks.clear();
        for table in plan
            .tables
            .iter_mut()
            .filter(|table| table.is_incremental())
        {
            if let TableBody::Source(source) = &mut table.body {
                source.layout.source_column = Some(source_column(&source.layout).into());
            }
        }
        plan
    }
}

impl PreparedQueries {
    /// The comment on the line above query number `index`.
    pub fn title(&self, index: usize) -> Option<&str> {
        let above = self.parsed.lines[index].checked_sub(2)?;
        Some(
            self.parsed
                .sql
                .text
                .lines()
                .nth(above as usize)?
                .trim()
                .strip_prefix("--")?
                .trim(),
        )
    }

    /// The columns that [`Self::rows`] gives. No rows are read.
    pub fn schema(&self, index: usize) -> Result<SchemaRef> {
        let engine = &self.tables.engine;
        let query = engine.plan_for(&self.parsed.statements[index], ResultUse::Printed);
        let schema = query.and_then(|query| engine.result_schema(&query));
        schema.map_err(|error| self.parsed.locate(index, error))
    }

    /// Runs query number `index`, for its rows to be printed or handed to a program.
    pub fn rows(
        &self,
        index: usize,
    ) -> Result<(SchemaRef, impl Iterator<Item = Result<RecordBatch>> + Send)> {
        self.run(index, ResultUse::Printed)
    }

    fn run(
        &self,
        index: usize,
        result_use: ResultUse,
    ) -> Result<(SchemaRef, impl Iterator<Item = Result<RecordBatch>> + Send)> {
        let engine = &self.tables.engine;
        let parsed = &self.parsed;
        let locate = move |error| parsed.locate(index, error);
        let batches = engine
            .plan_for(&parsed.statements[index], result_use)
            .and_then(|query| engine.run(&query))
            .map_err(locate)?;
        Ok((
            batches.schema(),
            batches.map(move |batch| batch.map_err(locate)),
        ))
    }

    /// Runs query number `index`, and stages its rows as Parquet at `target`.
    pub fn stage(
        &self,
        index: usize,
        target: &str,
        options: &write::WriteOptions,
    ) -> Result<(SchemaRef, StagedOutput)> {
        let (schema, batches) = self.run(index, ResultUse::Stored)?;
        let resources = self.tables.engine.resources_during_query();
        let inputs = self.tables.locations();
        Ok((
            schema.clone(),
            rewrite::stage_batches(schema, batches, target, options, &inputs, resources)?,
        ))
    }

    fn stage_at(self, mut target: OpenTarget) -> Result<StagedQuery> {
        target
            .destination
            .set_resources(self.tables.engine.resources_during_query());
        let (schema, batches) = self.run(0, ResultUse::Stored)?;
        let output = convert::stage_result(target, &schema, batches, self.tables.text_sources());
        let output = output.map_err(|error| final_if(self.tables.reads_pipe(), error))?;
        Ok(self.into_staged(output))
    }

    fn into_staged(self, output: StagedOutput) -> StagedQuery {
        StagedQuery {
            output,
            messages: self.messages(),
            rejected: self.rejected(),
            inputs: None,
            rejects: self.take_rejects(),
            reads_pipe: self.tables.reads_pipe(),
        }
    }

    fn take_rejects(&self) -> Vec<RejectsFile> {
        let tables = self.parsed.plan.tables.iter();
        tables
            .filter_map(|table| self.tables.take_rejects(&table.name))
            .collect()
    }

    /// Publishes the rejects files of the text that the queries have read. Call it once they have
    /// succeeded.
    pub fn publish_rejects(&self) -> Result<()> {
        self.take_rejects()
            .into_iter()
            .try_for_each(RejectsFile::publish)
    }

    /// How many bad rows the reader has skipped.
    pub fn rejected(&self) -> u64 {
        self.read_reports()
            .map(|(_, read_report)| read_report.rejected)
            .sum()
    }

    /// The notes and warnings about the text that the queries have read so far.
    pub fn messages(&self) -> Messages {
        let mut messages = Messages::default();
        for (name, read_report) in self.read_reports() {
            messages.add(name, &read_report.notes, &read_report.warnings);
        }
        for table in &self.parsed.plan.tables {
            if let Some(output) = table.accumulating_output() {
                let path =
                    Location::parse(&output.target).map_or(String::new(), |path| path.to_string());
                let warning = format!(
                    "it is computed from its inputs here; for all that it has stored, read '{path}'"
                );
                messages.add(&table.name, &[], &[warning]);
            }
        }
        messages.warnings.extend(
            self.tables
                .quoted_column_warnings(self.parsed.plan.queries().chain([&self.parsed.sql])),
        );
        messages
    }

    fn read_reports(&self) -> impl Iterator<Item = (&str, ReadReport)> {
        let names = self
            .parsed
            .plan
            .tables
            .iter()
            .map(|table| table.name.as_str());
        names.filter_map(|name| Some((name, self.tables.read_report(name)?)))
    }
}
