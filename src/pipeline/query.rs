//! Queries asked at the command line, over files and over a pipeline's tables.
//!
//! The files become sources of the plan, and only the tables that the queries need are computed.
//! No output of the pipeline is written, and none of its checks is run.

use std::collections::HashMap;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::plan::{Body, Place, Plan, Source, Sql, Table, is_plain_name};
use super::report::Remarks;
use super::tables::Tables;
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::runtime::Resources;
use crate::scan::ReadReport;
use crate::sql::{self, Reference, Statement, dialect};
use crate::store::Location;
use crate::write::{self, Staged};

/// Queries whose tables are all known.
pub struct Questions {
    plan: Plan,
    sql: Sql,
    statements: Vec<Statement>,
}

/// Queries whose tables are ready.
pub struct Answers {
    questions: Questions,
    tables: Tables,
}

impl Questions {
    /// `named` gives files a table's name. `layout` is for those, and for paths in the queries.
    pub fn new(
        plan: Plan,
        text: String,
        place: Place,
        named: &[(String, String)],
        layout: &Layout,
    ) -> Result<Self> {
        let mut sources = Sources {
            plan,
            layout,
            paths: HashMap::new(),
            reads: Vec::new(),
        };
        sources.add_named(named)?;
        let sql = Sql::new(text, place, true);
        let mut statements = dialect::parse(&sql.text).map_err(|error| sql.locate(error))?;
        if statements.is_empty() {
            return Err(sql.locate(Error::usage("there is no query here")));
        }
        for statement in &mut statements {
            sources
                .add_those_of(statement)
                .map_err(|error| sql.locate(error))?;
        }
        let sql = Sql {
            reads: sources.reads.clone(),
            ..sql
        };
        Ok(Self {
            plan: sources.needed(),
            sql,
            statements,
        })
    }

    pub fn count(&self) -> usize {
        self.statements.len()
    }

    /// Checks every query, and then computes the tables that several of them share.
    pub fn prepare(self, resources: &Resources) -> Result<Answers> {
        let mut tables = Tables::check(&self.plan, |_| true, resources)?;
        for (at, statement) in self.statements.iter().enumerate() {
            tables
                .expect(statement)
                .map_err(|error| self.locate(at, error))?;
        }
        for table in &self.plan.tables {
            tables.prepare(table)?;
        }
        Ok(Answers {
            questions: self,
            tables,
        })
    }

    fn locate(&self, at: usize, error: Error) -> Error {
        if error.has_source() || error.line().is_some() {
            return self.sql.locate(error);
        }
        Place {
            line: sql::first_line(&self.statements[at]),
            ..self.sql.place.clone()
        }
        .locate(error)
    }
}

/// A plan, while the files that the command line names are added to it.
struct Sources<'a> {
    plan: Plan,
    layout: &'a Layout,
    /// The table that stands for each path in a query.
    paths: HashMap<String, String>,
    /// The tables that the queries name.
    reads: Vec<String>,
}

impl Sources<'_> {
    fn add(&mut self, name: String, path: &str) {
        let source = Source {
            inputs: vec![path.into()],
            layout: self.layout.clone(),
            place: None,
        };
        self.plan.tables.push(Table {
            name,
            body: Body::Source(Box::new(source)),
            outputs: Vec::new(),
        });
    }

    fn add_named(&mut self, named: &[(String, String)]) -> Result<()> {
        for (name, path) in named {
            let name = name.to_lowercase();
            let refusal = |why: &str| Error::usage(format!("--table: \"{name}\" {why}"));
            if !is_plain_name(&name) {
                return Err(refusal("cannot be a name").with_help("use letters, digits and _"));
            }
            match self
                .plan
                .tables
                .iter_mut()
                .find(|table| table.name == name)
                .map(|table| &mut table.body)
            {
                Some(Body::Source(earlier)) if earlier.place.is_none() => {
                    earlier.inputs.push(path.clone())
                }
                Some(_) => return Err(refusal("is one of the pipeline's tables")),
                None => self.add(name, path),
            }
        }
        Ok(())
    }

    /// Adds the files that `statement` reads, and has it name their tables instead.
    fn add_those_of(&mut self, statement: &mut Statement) -> Result<()> {
        if !matches!(statement, Statement::Query(_)) {
            let help = "name a query with WITH, write its rows with -o, \
                        or see a file's columns with fastetl sniff or show";
            let error = Error::usage("only queries are supported").with_help(help);
            return Err(error.at_line(sql::first_line(statement)));
        }
        sql::each_table(statement, |reference| {
            let name = if reference.is_path {
                self.table_for(&reference.name)?
            } else {
                self.known(reference)?
            };
            self.reads.push(name.clone());
            Ok(reference.is_path.then_some(name))
        })
    }

    fn known(&self, reference: &Reference) -> Result<String> {
        let (name, tables) = (reference.name.to_lowercase(), &self.plan.tables);
        match self.plan.table(&name) {
            Some(_) => Ok(name),
            None if tables.is_empty() => {
                let help =
                    "put a file's path in quotes, FROM 'sales.csv', or give --table NAME=PATH";
                Err(reference.unknown([]).with_help(help))
            }
            None => Err(reference.unknown(tables.iter().map(|table| table.name.as_str()))),
        }
    }

    fn table_for(&mut self, path: &str) -> Result<String> {
        if let Some(name) = self.paths.get(path) {
            return Ok(name.clone());
        }
        // The quotes keep it apart from plain names; remarks about the file start with it.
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
    fn needed(self) -> Plan {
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

impl Answers {
    /// The comment on the line above query number `at`.
    pub fn title(&self, at: usize) -> Option<&str> {
        let above = sql::first_line(&self.questions.statements[at]).checked_sub(2)?;
        Some(
            self.questions
                .sql
                .text
                .lines()
                .nth(above as usize)?
                .trim()
                .strip_prefix("--")?
                .trim(),
        )
    }

    /// Runs query number `at`.
    pub fn rows(
        &self,
        at: usize,
    ) -> Result<(SchemaRef, impl Iterator<Item = Result<RecordBatch>> + Send)> {
        let (engine, questions) = (&self.tables.engine, &self.questions);
        let locate = move |error| questions.locate(at, error);
        let batches = engine
            .plan(&questions.statements[at])
            .and_then(|query| engine.run(&query))
            .map_err(locate)?;
        Ok((
            batches.schema(),
            batches.map(move |batch| batch.map_err(locate)),
        ))
    }

    pub fn stage(
        &self,
        at: usize,
        target: &str,
        options: &write::WriteOptions,
    ) -> Result<(SchemaRef, Staged)> {
        let (schema, batches) = self.rows(at)?;
        let resources = self.tables.engine.resources_beside();
        let inputs = self.tables.locations();
        Ok((
            schema.clone(),
            write::stage_batches(schema, batches, target, options, &inputs, resources)?,
        ))
    }

    /// How many bad rows the reader has skipped.
    pub fn rejected(&self) -> u64 {
        self.tallies().map(|(_, tally)| tally.rejected).sum()
    }

    /// What the reader has to say of the text that the queries have read so far.
    pub fn remarks(&self) -> Remarks {
        let mut remarks = Remarks::default();
        self.tallies()
            .for_each(|(name, tally)| remarks.add(name, &tally.notes, &tally.warnings));
        remarks.warnings.extend(
            self.tables
                .quoted_columns(self.questions.plan.queries().chain([&self.questions.sql])),
        );
        remarks
    }

    fn tallies(&self) -> impl Iterator<Item = (&str, ReadReport)> {
        let names = self
            .questions
            .plan
            .tables
            .iter()
            .map(|table| table.name.as_str());
        names.filter_map(|name| Some((name, self.tables.tally(name)?)))
    }
}
