//! `fastetl run`: a pipeline in TOML, or an ingestion job in JSON.

use std::path::PathBuf;

use super::{Console, with_sql};
use crate::error::Result;
use crate::flags::{ResourceFlags, SparkFlags, parse_pair};
use crate::job;

const EXAMPLES: &str = "\
Examples:
  fastetl run pipeline.toml                         Compute, check and write its tables
  fastetl run pipeline.toml --set input=/data/may   Override a parameter
  fastetl run pipeline.toml --dry-run               Look for mistakes, and print the plan
  fastetl run job.json                              An ingestion job";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct RunArgs {
    /// A pipeline in TOML, or an ingestion job in JSON
    pub file: PathBuf,
    /// Override a pipeline's parameter, or a job's added column; repeatable
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = parse_pair)]
    pub settings: Vec<(String, String)>,
    /// Look for mistakes and print the plan, but compute and write nothing
    #[arg(long, conflicts_with = "json")]
    pub dry_run: bool,
    #[command(flatten)]
    pub resources: ResourceFlags,
    #[command(flatten)]
    pub spark: SparkFlags,
    /// Print the report on stdout, as one JSON object
    #[arg(long, help_heading = "Reporting")]
    pub json: bool,
}

pub fn run(args: RunArgs, console: &Console) -> Result<()> {
    let text = job::read_text(&args.file)?;
    if !job::is_json(&text) {
        return with_sql::run_pipeline(&args, &text, console);
    }
    let resources = args.resources.resources();
    let job = job::load_json(&text, &args.file, &args.settings, &resources)?;
    console.notes_and_warnings(&[], &job.warnings);
    if args.dry_run {
        return console.print(&job::describe(&job.request, &resources)?);
    }
    let summary =
        super::convert::execute(&job.request, &resources, &args.spark, args.json, console)?;
    super::convert::report(&summary, args.json, console)
}
