//! Pipelines: sources, tables in SQL, checks and outputs, all in one TOML file.
//!
//! A file becomes a [`Plan`], which is plain data; `run` has `local` or `cluster` compute it, and
//! gives a [`Report`]. No output is touched until all are written aside and every check has passed.

mod checks;
mod cluster;
mod describe;
mod executor;
mod file;
mod local;
mod order;
mod parameters;
mod plan;
mod query;
mod report;
mod run;
mod section;
mod source;
mod tables;

pub use self::plan::{Place, Plan, Severity};
pub use self::query::{Answers, Questions};
pub use self::report::{CheckReport, OutputReport, Report, TableReport};
pub use self::run::{dry_run, run};
