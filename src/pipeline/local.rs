//! Computes a plan on this machine.

use super::executor::Executor;
use super::plan::{Body, Output, Sql, Table};
use super::report::{SAMPLE_ROWS, Sample};
use super::tables::Tables;
use crate::convert::{self, ConvertRequest, Summary};
use crate::error::Result;
use crate::runtime::Progress;
use crate::scan::ReadReport;
use crate::store::Location;
use crate::write::{self, Staged};

pub struct Local(pub Tables);

impl Executor for Local {
    fn tables(&self) -> &Tables {
        &self.0
    }

    fn prepare(&mut self, table: &Table) -> Result<Option<u64>> {
        self.0.prepare(table)
    }

    fn convert(&mut self, job: &ConvertRequest) -> Result<(Staged, Summary)> {
        let mut backend = convert::LocalBackend(self.0.engine.resources_between());
        convert::stage(job, &mut backend, &Progress::default())
    }

    fn stage(&mut self, table: &Table, output: &Output, inputs: &[Location]) -> Result<Staged> {
        let (tables, engine, locate) = (&self.0, &self.0.engine, |error| table.locate(error));
        let query = match &table.body {
            // Its own query, since a view's ORDER BY does not bind what reads it.
            Body::Query(sql) if tables.readers(&table.name) == 1 => tables.plan(sql)?,
            _ => engine.all_of(&table.name)?,
        };
        let batches = engine.run(&query).map_err(locate)?;
        let (schema, batches) = (batches.schema(), batches.map(|batch| batch.map_err(locate)));
        let resources = engine.resources_beside();
        write::stage_batches(
            schema,
            batches,
            &output.target,
            &output.options,
            inputs,
            resources,
        )
    }

    fn failures(&mut self, sql: &Sql) -> Result<(u64, Sample)> {
        let (engine, query, mut sample) = (&self.0.engine, self.0.plan(sql)?, Sample::default());
        let failing_rows = engine.count(&query)?;
        if failing_rows > 0 {
            engine
                .run(&query.least(SAMPLE_ROWS)?)?
                .try_for_each(|batch| sample.extend(&batch?))?;
        }
        Ok((failing_rows, sample))
    }

    fn tally(&self, name: &str) -> Option<ReadReport> {
        self.0.tally(name)
    }
}
