//! Computes a plan on this machine.

use super::catalog::Catalog;
use super::executor::Executor;
use super::plan::{SqlText, TableBody, TableDef};
use super::report::{SAMPLE_ROWS, SampleRows};
use crate::column::Field;
use crate::convert::{self, OpenTarget, Summary};
use crate::error::Result;
use crate::layout::Layout;
use crate::scan::{ReadReport, RejectsFile};
use crate::write::{Destination, StagedOutput};

/// The [`Executor`] that runs SQL in DataFusion.
pub struct LocalExecutor(pub Catalog);

impl Executor for LocalExecutor {
    fn tables(&self) -> &Catalog {
        &self.0
    }

    fn prepare(&mut self, table: &TableDef) -> Result<Option<u64>> {
        self.0.prepare(table)
    }

    fn convert(&mut self, target: OpenTarget, layout: &Layout) -> Result<(StagedOutput, Summary)> {
        let mut backend = convert::LocalBackend(self.0.engine.resources_between_queries());
        convert::stage(target, layout, &mut backend)
    }

    fn stage(&mut self, table: &TableDef, mut target: OpenTarget) -> Result<StagedOutput> {
        let tables = &self.0;
        let engine = &tables.engine;
        let locate = |error| table.locate(error);
        let query = match &table.body {
            // Its own query is run, since a query over a view need not keep the view's ORDER BY.
            TableBody::Query(sql) if tables.readers(&table.name) == 1 => {
                tables.plan_table(&table.name, sql)?
            }
            _ => engine.select_all(&table.name)?.without_file_url()?,
        };
        let batches = engine.run(&query).map_err(locate)?;
        let schema = batches.schema();
        let batches = batches.map(|batch| batch.map_err(locate));
        target
            .destination
            .set_resources(engine.resources_during_query());
        convert::stage_result(target, &schema, batches, tables.text_sources())
    }

    fn watch(&mut self, target: &mut OpenTarget) -> Result<()> {
        target.destination.keep_copies()
    }

    fn define_stored(
        &mut self,
        table: &TableDef,
        destination: &Destination,
        fields: &[Field],
    ) -> Result<()> {
        let files = destination.transaction()?.files_after_commit()?;
        let partition_by = destination.options.partition_by();
        self.0
            .define_stored(&table.name, fields, partition_by, files)
    }

    fn failures(&mut self, sql: &SqlText) -> Result<(u64, SampleRows)> {
        let engine = &self.0.engine;
        let query = self.0.plan(sql)?;
        let mut sample = SampleRows::default();
        let failing_rows = engine.count(&query)?;
        if failing_rows > 0 {
            for batch in engine.run(&query.smallest_rows(SAMPLE_ROWS)?)? {
                sample.extend(&batch?)?;
            }
        }
        Ok((failing_rows, sample))
    }

    fn read_report(&self, name: &str) -> Option<ReadReport> {
        self.0.read_report(name)
    }

    fn take_rejects(&mut self, name: &str) -> Option<RejectsFile> {
        self.0.take_rejects(name)
    }
}
