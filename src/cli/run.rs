//! `fastetl run`.

use std::path::PathBuf;

use super::flags::ResourceFlags;
use super::spark::SparkFlags;
use super::{Console, progress, with_sql};
use crate::error::Result;
use crate::read::Table;
use crate::resources::Resources;
use crate::store::Location;
use crate::wording::printable;
use crate::{convert, job};

const EXAMPLES: &str = "\
Examples:
  fastetl run pipeline.toml                         Compute, check and write its tables
  fastetl run pipeline.toml --set input=/data/may   Override a parameter
  fastetl run pipeline.toml --dry-run               Look for mistakes, and print the plan
  fastetl run job.json                              An ingestion job";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// A pipeline in TOML, or an ingestion job in JSON
    pub file: PathBuf,
    /// Override a pipeline's parameter, or a job's added column; repeatable
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = pair)]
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

pub fn pair(text: &str) -> Result<(String, String), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write a name, then =, then its value")?;
    Ok((name.into(), value.into()))
}

pub fn run(args: Args, console: &Console) -> Result<()> {
    let text = job::read_text(&args.file)?;
    // No TOML file starts with a brace.
    if !text.trim_start().starts_with('{') {
        return with_sql::run_pipeline(&args, &text, console);
    }
    let mut loaded = job::from_json(&text, &args.settings)
        .map_err(|error| error.in_source(args.file.display()))?;
    let resources = args.resources.resources();
    loaded.complete(&resources)?;
    loaded
        .warnings
        .iter()
        .for_each(|warning| console.warn(warning));
    let job = loaded.job;
    if args.dry_run {
        return console.print(&describe(&job, &resources)?);
    }
    super::convert::check_stdout(&job.target, args.json)?;
    let summary = progress::shown(console, |progress| {
        args.spark.convert(&job, &resources, progress)
    })?;
    super::convert::report(&summary, args.json, console)
}

fn describe(job: &convert::Job, resources: &Resources) -> Result<String> {
    let table = Table::open(&job.inputs, &job.layout, resources)?;
    job::check_partitions(&job.output, &table.schema(), "the job")?;
    let inputs = job
        .inputs
        .iter()
        .map(|input| Ok(Location::parse(input)?.to_string()));
    let columns = convert::summary_columns(&table)
        .into_iter()
        .map(|column| column.name + " " + &column.kind);
    let lines = [
        format!(
            "reads    {}",
            inputs.collect::<Result<Vec<_>>>()?.join(", ")
        ),
        format!("columns  {}", columns.collect::<Vec<_>>().join(", ")),
        format!(
            "writes   {}",
            job::describe_output(&job.target, &job.output)
        ),
    ];
    Ok(lines.map(|line| printable(&line) + "\n").concat())
}
