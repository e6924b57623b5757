//! Pipelines: sources, tables in SQL, checks and outputs, all in one TOML file.
//!
//! `file` reads such a file into a [`PipelinePlan`], which is plain data. `catalog` checks every
//! query against samples of the sources. `run` then has an executor, `local` or `cluster`, compute
//! the tables, and returns a [`PipelineReport`]. No output is committed until all are staged and
//! every check has passed.
//!
//! Before all that, `loads` opens the `incremental` and `upsert` outputs, since what they have stored
//! decides which files are read and which columns their readers see. `feed` finds the files' source.
//!
//! `query` serves `fastetl sql`, which is a plan with no outputs and no checks. `staged_query`
//! commits its result.

mod catalog;
mod checks;
mod cluster;
mod describe;
mod executor;
mod feed;
mod file;
mod loads;
mod local;
mod order;
mod own_output;
mod parameters;
mod plan;
mod query;
mod report;
mod run;
mod source;
mod staged_outputs;
mod staged_query;
mod toml_reader;

pub use self::plan::{FileLine, PipelinePlan, Severity};
pub use self::query::{ParsedQueries, PreparedQueries};
pub use self::report::{CheckReport, OutputReport, PipelineReport, TableReport};
pub use self::run::{dry_run, run};
pub use self::staged_query::QuerySummary;
