//! Queries asked at the command line, over files and over a pipeline's tables.
//!
//! The files become sources of the plan, and only the tables that the queries need are computed.
//! No output of the pipeline is written, and none of its checks is run.

use std::collections::HashMap;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::catalog::Catalog;
use super::plan::{FileLine, PipelinePlan, SourceDef, SqlText, TableBody, TableDef, is_plain_name};
use super::report::Messages;
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::rewrite;
use crate::runtime::Resources;
use crate::scan::ReadReport;
use crate::sql::dialect::ResultUse;
use crate::sql::{self, Statement, TemporaryViews, UnresolvedTable, dialect};
use crate::store::Location;
use crate::write::{self, StagedOutput};

/// Parsed queries, with a plan that has every table which they read.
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
        let names_files =
            dialect::names_input_files(&self.sql.text) || self.plan.query_naming_files().is_some();
        let mut tables = Catalog::check(&self.plan, |_| true, names_files, resources)?;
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

    /// Runs query number `index`, for its rows to be printed.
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
