//! What computes a plan's tables: this machine, or a cluster.

use super::plan::{Output, Sql, Table};
use super::report::Sample;
use super::tables::Tables;
use crate::convert::{ConvertRequest, Summary};
use crate::error::Result;
use crate::scan::ReadReport;
use crate::store::Location;
use crate::write::Staged;

pub trait Executor {
    fn tables(&self) -> &Tables;
    /// Makes a table ready for its readers. Returns its rows if they are counted by now.
    fn prepare(&mut self, table: &Table) -> Result<Option<u64>>;
    fn convert(&mut self, job: &ConvertRequest) -> Result<(Staged, Summary)>;
    /// Writes a prepared table, but to none of `inputs`.
    fn stage(&mut self, table: &Table, output: &Output, inputs: &[Location]) -> Result<Staged>;
    /// How many rows a check's query gives, and the least of them.
    fn failures(&mut self, sql: &Sql) -> Result<(u64, Sample)>;
    /// What the reader has found in a text source that SQL reads.
    fn tally(&self, name: &str) -> Option<ReadReport>;
}
