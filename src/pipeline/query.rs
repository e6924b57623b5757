//! Queries asked at the command line, over files and over a pipeline's tables.
//!
//! The files become sources of the plan, and only the tables that the queries need are computed.
//! No output of the pipeline is written, and none of its checks is run.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::order::{is_plain_name, unknown_table};
use super::plan::{Body, Place, Plan, Source, Sql, Table};
use super::report::Remarks;
use super::tables::Tables;
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::output::{self, Staged};
use crate::read::Tally;
use crate::resources::Resources;
use crate::sql::{self, Statement, dialect};
use crate::store::Location;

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
        mut plan: Plan,
        text: String,
        place: Place,
        named: &[(String, String)],
        layout: &Layout,
    ) -> Result<Self> {
        let source = |name: String, inputs| {
            let body = Body::Source(Box::new(Source { inputs, layout: layout.clone(), place: None }));
            Table { name, body, outputs: Vec::new() }
        };
        let of_pipeline = plan.tables.len();
        for (name, path) in named {
            let name = name.to_lowercase();
            let refusal = |why: &str| Error::usage(format!("--table: \"{name}\" {why}"));
            if !is_plain_name(&name) {
                return Err(refusal("cannot be a name").with_help("use letters, digits and _"));
            }
            match plan.tables.iter_mut().enumerate().find(|(_, table)| table.name == name) {
                Some((at, Table { body: Body::Source(more), .. })) if at >= of_pipeline => {
                    more.inputs.push(path.clone())
                }
                Some(_) => return Err(refusal("is one of the pipeline's tables")),
                None => plan.tables.push(source(name, vec![path.clone()])),
            }
        }

        let mut sql = Sql::new(text, place, true);
        let mut statements = dialect::parse(&sql.text).map_err(|error| sql.locate(error))?;
        if statements.is_empty() {
            return Err(sql.locate(Error::usage("there is no query here")));
        }
        let (mut reads, mut paths) = (Vec::new(), Vec::<(String, String)>::new());
        for statement in &mut statements {
            if !matches!(statement, Statement::Query(_)) {
                let error = Error::usage("only queries are supported").at_line(sql::first_line(statement));
                let help = "name a query with WITH, write its rows with -o, or see a file's columns with fastetl sniff or show";
                return Err(sql.locate(error.with_help(help)));
            }
            let found = sql::each_table(statement, |reference| {
                let name = reference.name.to_lowercase();
                if !reference.is_path {
                    let known = plan.tables.iter().map(|table| table.name.as_str());
                    return match plan.table(&name) {
                        Some(_) => {
                            reads.push(name);
                            Ok(None)
                        }
                        None if plan.tables.is_empty() => Err(unknown_table(reference, []).with_help(
                            "put a file's path in quotes, FROM 'sales.csv', or give --table NAME=PATH",
                        )),
                        None => Err(unknown_table(reference, known)),
                    };
                }
                if let Some((_, name)) = paths.iter().find(|(path, _)| *path == reference.name) {
                    return Ok(Some(name.clone()));
                }
                // The quotes keep it apart from plain names; remarks about the file start with it.
                let mut name = format!("'{}'", Location::parse(&reference.name)?.to_string().to_lowercase());
                while plan.table(&name).is_some() {
                    name.push('\'');
                }
                plan.tables.push(source(name.clone(), vec![reference.name.clone()]));
                paths.push((reference.name.clone(), name.clone()));
                reads.push(name.clone());
                Ok(Some(name))
            });
            found.map_err(|error| sql.locate(error))?;
        }
        for table in plan.tables.iter().rev() {
            if reads.contains(&table.name) {
                reads.extend_from_slice(table.reads());
            }
        }
        plan.tables.retain(|table| reads.contains(&table.name));
        plan.checks.clear();
        sql.reads = reads;
        Ok(Self { plan, sql, statements })
    }

    pub fn count(&self) -> usize {
        self.statements.len()
    }

    /// Checks every query, and then computes the tables that several of them share.
    pub fn prepare(self, resources: &Resources) -> Result<Answers> {
        let mut tables = Tables::check(&self.plan, |_| true, resources)?;
        for (at, statement) in self.statements.iter().enumerate() {
            tables.expect(statement).map_err(|error| self.locate(at, error))?;
        }
        for table in &self.plan.tables {
            tables.prepare(table)?;
        }
        Ok(Answers { questions: self, tables })
    }

    fn locate(&self, at: usize, error: Error) -> Error {
        if error.has_source() || error.line().is_some() {
            return self.sql.locate(error);
        }
        Place { line: sql::first_line(&self.statements[at]), ..self.sql.place.clone() }.locate(error)
    }
}

/// Most other databases take double quotes for a column's name, so their users get a wrong answer here.
fn double_quoted<'a>(text: &str, columns: impl Iterator<Item = &'a String>) -> Vec<String> {
    let quoted = columns.filter(|name| text.contains(&format!("\"{name}\"")));
    quoted.map(|name| format!("\"{name}\" is a text, as in Spark; for the column write `{name}`")).collect()
}

impl Answers {
    /// The comment on the line above query number `at`.
    pub fn title(&self, at: usize) -> Option<&str> {
        let above = sql::first_line(&self.questions.statements[at]).checked_sub(2)?;
        Some(self.questions.sql.text.lines().nth(above as usize)?.trim().strip_prefix("--")?.trim())
    }

    /// Runs query number `at`.
    pub fn rows(&self, at: usize) -> Result<(SchemaRef, impl Iterator<Item = Result<RecordBatch>> + Send)> {
        let (engine, questions) = (&self.tables.engine, &self.questions);
        let locate = move |error| questions.locate(at, error);
        let batches =
            engine.plan(&questions.statements[at]).and_then(|query| engine.run(&query)).map_err(locate)?;
        Ok((batches.schema(), batches.map(move |batch| batch.map_err(locate))))
    }

    pub fn stage(&self, at: usize, target: &str, options: &output::Options) -> Result<(SchemaRef, Staged)> {
        let (schema, batches) = self.rows(at)?;
        let resources = self.tables.engine.resources_beside();
        let inputs = self.tables.locations();
        Ok((schema.clone(), output::stage_batches(schema, batches, target, options, &inputs, resources)?))
    }

    /// How many bad rows the reader has skipped.
    pub fn rejected(&self) -> u64 {
        self.tallies().map(|(_, tally)| tally.rejected).sum()
    }

    /// What the reader has to say of the text that the queries have read so far.
    pub fn remarks(&self) -> Remarks {
        let mut remarks = Remarks::default();
        self.tallies().for_each(|(name, tally)| remarks.add(name, &tally.notes, &tally.warnings));
        for Table { name, .. } in &self.questions.plan.tables {
            let columns = self.tables.schema(name).into_iter().flat_map(|schema| schema.fields());
            remarks.add(
                name,
                &[],
                &double_quoted(&self.questions.sql.text, columns.map(|column| column.name())),
            );
        }
        remarks
    }

    fn tallies(&self) -> impl Iterator<Item = (&str, Tally)> {
        let names = self.questions.plan.tables.iter().map(|table| table.name.as_str());
        names.filter_map(|name| Some((name, self.tables.tally(name)?)))
    }
}
