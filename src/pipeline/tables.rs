//! Makes a plan's tables ready for SQL on this machine, in two rounds.
//!
//! The first reads only samples and footers, and checks every query against them. The second does
//! the work. A table with one reader becomes a part of that reader's query, which can then leave out
//! columns and rows early; a table with several is computed once and kept.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_schema::SchemaRef;
use datafusion::catalog::TableProvider;

use super::plan::{Body, Function, Place, Plan, Source, Sql, Table};
use super::source::Found;
use crate::error::{Error, Result};
use crate::runtime::Resources;
use crate::scan::{ReadReport, Scanner};
use crate::sql::{Engine, ParquetTable, Query, Relation, Statement, TextTable, dialect, quoted};
use crate::store::Location;

pub struct Tables {
    pub engine: Engine,
    states: HashMap<String, State>,
    /// A check that fails is run again for its sample, and a pipe cannot be.
    keeps_streams: bool,
}

#[derive(Default)]
struct State {
    /// How many times queries and outputs would read it.
    readers: usize,
    /// What its own query reads.
    scans: Vec<String>,
    schema: Option<SchemaRef>,
    /// The columns that queries use, for text whose other columns need not be inferred.
    used: Option<Vec<usize>>,
    found: Option<Found>,
    input: Input,
}

#[derive(Default)]
enum Input {
    #[default]
    None,
    Sampled(Box<Scanner>),
    Text(Arc<TextTable>),
    Parquet(Arc<ParquetTable>),
}

impl Tables {
    /// The first round. `is_read` says whether any SQL names a table.
    pub fn check(
        plan: &Plan,
        is_read: impl Fn(&str) -> bool,
        resources: &Resources,
    ) -> Result<Self> {
        let engine = Engine::new(plan.scope(), resources)?;
        let mut tables = Self {
            engine,
            states: HashMap::new(),
            keeps_streams: !plan.checks.is_empty(),
        };
        for function in &plan.functions {
            tables.check_function(function)?;
        }
        for table in &plan.tables {
            let state = match &table.body {
                Body::Source(source) => tables
                    .open(source, is_read(&table.name), table.outputs.len())
                    .map_err(|error| source.locate(error))?,
                Body::Query(sql) => {
                    let query = tables
                        .checked(&sql.statement()?)
                        .map_err(|error| sql.locate(error))?;
                    refuse_repeated_names(&query.schema()).map_err(|error| sql.locate(error))?;
                    State {
                        scans: query.scans(),
                        schema: Some(query.schema()),
                        ..State::default()
                    }
                }
            };
            if let Some(schema) = &state.schema {
                tables
                    .engine
                    .define(&table.name, Relation::Declared(schema.clone()))?;
            }
            tables.states.insert(table.name.clone(), state);
        }
        Ok(tables)
    }

    /// Checks a query that will be run once its tables are ready, and counts it as their reader.
    pub fn expect(&mut self, statement: &Statement) -> Result<()> {
        self.checked(statement)?
            .scans()
            .iter()
            .for_each(|name| self.add_reader(name));
        Ok(())
    }

    pub fn add_reader(&mut self, name: &str) {
        let mut waiting = vec![name.to_string()];
        while let Some(name) = waiting.pop() {
            let Some(state) = self.states.get_mut(&name) else {
                continue;
            };
            state.readers += 1;
            if state.readers == 1 {
                waiting.extend(state.scans.iter().cloned());
            }
        }
    }

    pub fn readers(&self, name: &str) -> usize {
        self.states[name].readers
    }

    /// A text source's inferred types are those of its sample.
    pub fn schema(&self, name: &str) -> Option<&SchemaRef> {
        self.states[name].schema.as_ref()
    }

    /// Whether `convert` can write this table's outputs, with no SQL in between.
    pub fn converts(&self, name: &str) -> bool {
        let State { found, input, .. } = &self.states[name];
        found.as_ref().is_some_and(|found| {
            !found.is_parquet && (!found.is_stream || matches!(input, Input::None))
        })
    }

    /// The rows of a Parquet source that has not been prepared.
    pub fn parquet_rows(&self, name: &str) -> Option<u64> {
        let Input::Parquet(parquet) = &self.states[name].input else {
            return None;
        };
        Some(parquet.rows())
    }

    /// Every file that a source reads.
    pub fn locations(&self) -> Vec<Location> {
        self.states
            .values()
            .flat_map(|state| &state.found)
            .flat_map(Found::locations)
            .collect()
    }

    /// The second round, for one table, after those that it reads. Returns its rows if they are
    /// counted by now.
    pub fn prepare(&mut self, table: &Table) -> Result<Option<u64>> {
        let name = &table.name;
        let Some(state) = self.states.get_mut(name).filter(|state| state.readers > 0) else {
            return Ok(None);
        };
        let shared = state.readers > 1;
        match (&table.body, std::mem::take(&mut state.input), &state.found) {
            (Body::Query(sql), ..) => {
                let query = self.plan(sql)?;
                if shared {
                    return self
                        .engine
                        .keep(name, &query)
                        .map(Some)
                        .map_err(|error| sql.locate(error));
                }
                self.engine.define(name, Relation::View(Box::new(query)))?;
                Ok(None)
            }
            (Body::Source(_), Input::Sampled(sampled), Some(found)) => {
                let keeps = shared || (found.is_stream && self.keeps_streams);
                let used = state
                    .used
                    .as_deref()
                    .filter(|_| table.outputs.is_empty() || !found.is_stream);
                let text = Arc::new(TextTable::new(*sampled, used, &found.files)?);
                state.input = Input::Text(text.clone());
                self.engine.define(name, Relation::Text(text))?;
                keeps
                    .then(|| self.engine.keep(name, &self.engine.all_of(name)?))
                    .transpose()
            }
            (_, Input::Parquet(parquet), _) => {
                let rows = parquet.rows();
                self.engine.define(name, Relation::Parquet(parquet))?;
                Ok(Some(rows))
            }
            _ => Ok(None),
        }
    }

    /// Plans `sql` over the tables as they are now.
    pub fn plan(&self, sql: &Sql) -> Result<Query> {
        self.engine
            .plan(&sql.statement()?)
            .map_err(|error| sql.locate(error))
    }

    /// What the reader has found in a text source that SQL reads.
    pub fn tally(&self, name: &str) -> Option<ReadReport> {
        let Input::Text(text) = &self.states.get(name)?.input else {
            return None;
        };
        Some(text.tally())
    }

    /// A warning for each text in double quotes that is the name of a column in reach. Most other
    /// databases take it for that column, so their users would get a wrong answer without a word.
    pub fn quoted_columns<'a>(&self, queries: impl Iterator<Item = &'a Sql>) -> Vec<String> {
        let mut warnings = Vec::new();
        for sql in queries {
            let schemas = sql.reads.iter().filter_map(|name| self.schema(name));
            let columns = schemas
                .flat_map(|schema| schema.fields())
                .map(|field| field.name().to_lowercase());
            let mut columns: HashSet<_> = columns.collect();
            for (text, line) in dialect::double_quoted(&sql.text) {
                if columns.remove(&text.to_lowercase()) {
                    let Place { file, line } = sql.place_of(line);
                    let advice = format!("for the column write {}", quoted(&text));
                    warnings.push(format!(
                        "{file}, line {line}: \"{text}\" is a text, as in Spark; {advice}"
                    ));
                }
            }
        }
        warnings
    }

    fn checked(&mut self, statement: &Statement) -> Result<Query> {
        let query = self.engine.plan(statement)?;
        self.engine.analyze(&query)?;
        for name in query.scans() {
            if let Some(State {
                input: Input::Sampled(sampled),
                used: Some(used),
                ..
            }) = self.states.get_mut(&name)
            {
                used.extend(columns_used(
                    &self.engine,
                    statement,
                    &query,
                    &name,
                    sampled,
                ));
            }
        }
        Ok(query)
    }

    /// Calling it once puts a mistake at the function's own line, and finds one that nothing calls.
    fn check_function(&mut self, function: &Function) -> Result<()> {
        let arguments = function
            .definition
            .arguments
            .iter()
            .map(|(_, kind)| format!("CAST(NULL AS {kind})"));
        let call = format!(
            "SELECT {}({})",
            quoted(&function.definition.name),
            arguments.collect::<Vec<_>>().join(", ")
        );
        let sql = Sql::new(call, function.place.clone(), false);
        self.checked(&sql.statement()?)
            .map(drop)
            .map_err(|error| sql.locate(error))
    }

    fn open(&self, source: &Source, is_read: bool, outputs: usize) -> Result<State> {
        let found = source.find()?;
        // A pipe gives its bytes once, so several outputs have to share a kept table.
        let for_sql = is_read || (found.is_stream && outputs > 1);
        let has_records = !source.layout.records.is_empty();
        let (schema, input) = if found.is_parquet {
            let parquet = ParquetTable::open(&source.inputs, &found.files)?;
            (Some(parquet.schema()), Input::Parquet(Arc::new(parquet)))
        } else if !for_sql && (found.is_stream || has_records) {
            (None, Input::None)
        } else {
            let sampled = Scanner::open(
                &source.inputs,
                &source.layout,
                self.engine.resources_beside(),
            )?;
            sampled.schema.single_table()?;
            (
                Some(sampled.schema.to_arrow()),
                Input::Sampled(Box::new(sampled)),
            )
        };
        let is_open = matches!(&input, Input::Sampled(sampled) if !sampled.schema.is_final());
        Ok(State {
            schema,
            input,
            used: is_open.then(Vec::new),
            found: Some(found),
            ..State::default()
        })
    }
}

/// A column's type can matter where its values do not, so one that is so much as named counts as used.
fn columns_used(
    engine: &Engine,
    statement: &Statement,
    query: &Query,
    name: &str,
    text: &Scanner,
) -> Vec<usize> {
    let (read, words) = (
        engine.columns_read(query, name),
        statement.to_string().to_lowercase(),
    );
    let is_used = |at: &usize, column: &str| {
        read.as_ref().is_none_or(|read| read.contains(at)) || words.contains(&column.to_lowercase())
    };
    let names = text.schema.tables[0]
        .columns
        .iter()
        .map(|column| &column.name)
        .enumerate();
    names
        .filter(|(at, column)| is_used(at, column))
        .map(|(at, _)| at)
        .collect()
}

fn refuse_repeated_names(schema: &SchemaRef) -> Result<()> {
    let mut seen = HashSet::new();
    match schema
        .fields()
        .iter()
        .find(|field| !seen.insert(field.name().to_lowercase()))
    {
        Some(field) => Err(Error::usage(format!(
            "this table has two columns named \"{}\"",
            field.name()
        ))
        .with_help("leave one out, or rename it with AS")),
        None => Ok(()),
    }
}
