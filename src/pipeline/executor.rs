//! What computes a plan's tables: this machine, or a cluster.

use super::catalog::Catalog;
use super::plan::{SqlText, TableDef};
use super::report::SampleRows;
use crate::column::Field;
use crate::convert::{OpenTarget, Summary};
use crate::error::Result;
use crate::layout::Layout;
use crate::scan::{ReadReport, RejectsFile};
use crate::write::{Destination, StagedOutput};

/// The steps of a pipeline that differ between this machine and a cluster.
pub trait Executor {
    /// What is known of the plan's tables.
    fn tables(&self) -> &Catalog;

    /// Makes a table ready for its readers. Returns its number of rows, if that is known by now.
    fn prepare(&mut self, table: &TableDef) -> Result<Option<u64>>;

    /// Stages a text source's output directly, with no SQL in between.
    fn convert(&mut self, target: OpenTarget, layout: &Layout) -> Result<(StagedOutput, Summary)>;

    /// Stages an output of a prepared table.
    fn stage(&mut self, table: &TableDef, target: OpenTarget) -> Result<StagedOutput>;

    /// Gets ready for [`Self::define_stored`], before any row is written to `target`.
    fn watch(&mut self, target: &mut OpenTarget) -> Result<()>;

    /// Has the readers of `table` see the whole table in `destination`, as its commit will leave it.
    /// `fields` are its columns then.
    fn define_stored(
        &mut self,
        table: &TableDef,
        destination: &Destination,
        fields: &[Field],
    ) -> Result<()>;

    /// How many rows a check's query gives, and the few of them that sort first.
    fn failures(&mut self, sql: &SqlText) -> Result<(u64, SampleRows)>;

    /// What was found in the text source `name`, if SQL has read it.
    fn read_report(&self, name: &str) -> Option<ReadReport>;

    /// That source's rejects file.
    fn take_rejects(&mut self, name: &str) -> Option<RejectsFile>;
}
