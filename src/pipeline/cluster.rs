//! Computes a plan on a Spark cluster. It has been checked here, so a mistake reads the same.
//!
//! As on one machine, a table with one reader is a part of that reader's query. Any other is
//! computed once, and kept as Parquet in a workshop beside the first output.

use std::collections::HashMap;

use super::executor::Executor;
use super::plan::{Body, Function, Output, Plan, Source, Sql, Table};
use super::report::{SAMPLE_ROWS, Sample};
use super::tables::Tables;
use crate::commit::Mode;
use crate::convert::{ConvertRequest, Summary};
use crate::error::Result;
use crate::scan::ReadReport;
use crate::spark::Cluster;
use crate::spark::session::{Rows, Session};
use crate::sql::quoted;
use crate::store::Location;
use crate::write::{Destination, Piece, Staged, WriteOptions};

/// With no output to write, the workshop lies beside this name in the working directory.
const SPARE: &str = "fastetl-tables";

pub struct OnCluster<'a> {
    plan: &'a Plan,
    tables: Tables,
    session: Session,
    /// The destination is never committed. It has the workshop removed, even after a killed run.
    workshop: Option<(Location, Destination)>,
    kept: HashMap<String, Rows>,
    tallies: HashMap<String, ReadReport>,
}

impl<'a> OnCluster<'a> {
    pub fn new(plan: &'a Plan, tables: Tables, cluster: Cluster) -> Self {
        let session = Session::new(cluster, plan.scope());
        Self {
            plan,
            tables,
            session,
            workshop: None,
            kept: HashMap::new(),
            tallies: HashMap::new(),
        }
    }

    /// The workshop. The first call makes it, and starts Spark's SQL.
    fn open(&mut self) -> Result<Location> {
        if let Some((workshop, _)) = &self.workshop {
            return Ok(workshop.clone());
        }
        let resources = self.tables.engine.resources_between();
        let outputs = self.plan.tables.iter().flat_map(|table| &table.outputs);
        let spare = WriteOptions {
            mode: Some(Mode::Append),
            ..WriteOptions::default()
        };
        let host = outputs
            .map(|output| (output.target.as_str(), &output.options))
            .chain([(SPARE, &spare)])
            .find_map(|(target, options)| {
                Destination::open(target, options, false, &[], resources).transpose()
            })
            .expect("only the mode `ignore` leaves a target alone")?;
        let workshop = self.workshop.insert((host.workshop()?, host)).0.clone();
        self.session.open(&workshop)?;
        self.define_functions(self.plan.functions.iter().collect())
            .map(|()| workshop)
    }

    /// Spark must know a function before one that calls it.
    fn define_functions(&mut self, mut waiting: Vec<&Function>) -> Result<()> {
        let calls = |caller: &Function, other: &Function| {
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
            let Function { definition, place } = waiting.remove(ready.unwrap_or(0));
            self.session
                .define_function(definition)
                .map_err(|error| place.locate(error))?;
        }
        Ok(())
    }

    fn define_source(
        &mut self,
        name: &str,
        source: &Source,
        workshop: &Location,
    ) -> Result<Option<u64>> {
        if let Some((schema, rows)) = self.tables.schema(name).zip(self.tables.parquet_rows(name)) {
            return self
                .session
                .define_parquet(name, &source.inputs, schema)
                .map(|()| Some(rows));
        }
        let tally = self
            .session
            .define_text(name, &source.inputs, &source.layout, workshop)?;
        let rows = (self.tables.readers(name) > 1).then_some(tally.rows);
        self.tallies.insert(name.into(), tally);
        Ok(rows)
    }

    fn define_query(
        &mut self,
        table: &Table,
        sql: &Sql,
        workshop: &Location,
    ) -> Result<Option<u64>> {
        let name = &table.name;
        if self.tables.readers(name) == 1 {
            return self.session.define_view(name, &sql.text).map(|()| None);
        }
        let rows = self.session.compute(&sql.text, None, workshop)?;
        self.session.define_rows(name, &rows)?;
        Ok(Some(self.kept.entry(name.clone()).or_insert(rows).count()))
    }
}

impl Executor for OnCluster<'_> {
    fn tables(&self) -> &Tables {
        &self.tables
    }

    fn prepare(&mut self, table: &Table) -> Result<Option<u64>> {
        if self.tables.readers(&table.name) == 0 {
            return Ok(None);
        }
        let workshop = self.open()?;
        let rows = match &table.body {
            Body::Source(source) => self.define_source(&table.name, source, &workshop),
            Body::Query(sql) => self.define_query(table, sql, &workshop),
        };
        rows.map_err(|error| table.locate(error))
    }

    fn convert(&mut self, job: &ConvertRequest) -> Result<(Staged, Summary)> {
        self.session.convert(job)
    }

    fn stage(&mut self, table: &Table, output: &Output, inputs: &[Location]) -> Result<Staged> {
        let (workshop, resources) = (self.open()?, self.tables.engine.resources_between());
        let Some(destination) =
            Destination::open(&output.target, &output.options, false, inputs, resources)?
        else {
            return Ok(Staged::ignored());
        };
        if !self.kept.contains_key(&table.name) {
            let query = match &table.body {
                Body::Query(sql) => sql.text.clone(),
                Body::Source(_) => format!("SELECT * FROM {}", quoted(&table.name)),
            };
            let rows = self
                .session
                .compute(&query, None, &workshop)
                .map_err(|error| table.locate(error))?;
            self.kept.insert(table.name.clone(), rows);
        }
        self.session.stage(&self.kept[&table.name], destination)
    }

    fn failures(&mut self, sql: &Sql) -> Result<(u64, Sample)> {
        let (workshop, mut sample) = (self.open()?, Sample::default());
        let failing_rows = self.session.count(&sql.text)?;
        if failing_rows > 0 {
            let least = self
                .session
                .compute(&sql.text, Some(SAMPLE_ROWS), &workshop)?;
            least
                .pieces
                .iter()
                .flat_map(Piece::batches)
                .try_for_each(|batch| sample.extend(&batch?))?;
            sample.columns = least.names;
        }
        Ok((failing_rows, sample))
    }

    fn tally(&self, name: &str) -> Option<ReadReport> {
        self.tallies.get(name).cloned()
    }
}
