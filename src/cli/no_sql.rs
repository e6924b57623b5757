//! Stands in for `with_sql` in a build without that feature.

use super::{Console, run, sql};
use crate::error::{Error, Result};

fn missing(what: &str) -> Error {
    Error::usage(format!("this build of fastetl cannot run {what}"))
        .with_help("the `sql` feature brings pipelines and queries: build with `--features sql`")
}

pub fn run_pipeline(_: &run::RunArgs, _: &str, _: &Console) -> Result<()> {
    Err(missing("pipelines"))
}

pub fn run_queries(_: sql::SqlArgs, _: &Console) -> Result<()> {
    Err(missing("SQL"))
}
