//! `fastetl run`.

use std::path::PathBuf;

use super::flags::ResourceFlags;
use super::spark::SparkFlags;
use super::{Console, with_sql};
use crate::error::Result;
use crate::runtime::Resources;
use crate::scan::Scanner;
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
    let resources = args.resources.resources();
    let mut job = job::from_json(&text, &args.settings)
        .map_err(|error| error.in_source(args.file.display()))?;
    job.complete(&resources)?;
    for warning in &job.warnings {
        console.warn(warning);
    }
    if args.dry_run {
        return console.print(&describe(&job.request, &resources)?);
    }
    let summary =
        super::convert::execute(&job.request, &resources, &args.spark, args.json, console)?;
    super::convert::report(&summary, args.json, console)
}

fn describe(request: &convert::ConvertRequest, resources: &Resources) -> Result<String> {
    let schema = Scanner::open(request.inputs.paths(), &request.layout, resources)?.schema;
    job::check_partitions(&request.write, &schema.to_arrow(), "the job")?;
    let inputs = request
        .inputs
        .paths()
        .iter()
        .map(|input| Ok(Location::parse(input)?.to_string()));
    let columns = convert::summary_columns(&schema)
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
            job::describe_output(&request.target, &request.write)
        ),
    ];
    Ok(lines.map(|line| printable(&line) + "\n").concat())
}
