//! `fastetl convert`: its arguments and its summary line.

use std::io::IsTerminal;

use super::{Console, inputs_or_stdin, progress};
use crate::convert::{ConvertRequest, Inputs, Summary, default_target, misleading_name};
use crate::error::{Error, Result};
use crate::flags::{ReadFlags, ResourceFlags, SparkFlags, WriteFlags};
use crate::incremental::FileCounts;
use crate::runtime::{Resources, Size};
use crate::spark::convert_here_or_on;
use crate::wording::{counted, grouped};

const EXAMPLES: &str = "\
Examples:
  fastetl convert orders.csv
  fastetl convert in.txt --layout widths.toml
  zcat log.csv.gz | fastetl convert > log.parquet
  fastetl convert 'days/*.csv' -o lake/orders --partition-by day --mode append
  fastetl convert in.csv --type qty=int16 --rejects bad.jsonl";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct ConvertArgs {
    /// Files, folders, globs or URLs, compressed or not; - or nothing is stdin
    #[arg(value_name = "INPUT")]
    inputs: Vec<String>,
    /// A .parquet file, a dataset's folder, a URL, or - for stdout [default: the input's name with
    /// .parquet]
    #[arg(long, short, help_heading = "Output")]
    output: Option<String>,
    #[command(flatten)]
    write: WriteFlags,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    resources: ResourceFlags,
    #[command(flatten)]
    spark: SparkFlags,
    /// Print the summary on stdout, as one JSON object
    #[arg(long, help_heading = "Reporting")]
    json: bool,
}

pub fn run(args: ConvertArgs, console: &Console) -> Result<()> {
    let layout = args.read.layout()?;
    let inputs = inputs_or_stdin(args.inputs, "convert")?;
    let target = match args.output {
        Some(target) => target,
        None => default_target(&inputs)?,
    };
    let request = ConvertRequest {
        inputs: Inputs::Paths(inputs),
        layout,
        target,
        write: args.write.options(),
    };
    let mut summary = execute(
        &request,
        &args.resources.resources(),
        &args.spark,
        args.json,
        console,
    )?;
    summary.warnings.extend(misleading_name(&summary));
    report(&summary, args.json, console)
}

/// Carries out `request` under a progress bar: on the cluster if one is named, and otherwise here.
pub fn execute(
    request: &ConvertRequest,
    resources: &Resources,
    spark: &SparkFlags,
    json: bool,
    console: &Console,
) -> Result<Summary> {
    check_stdout(&request.target, json)?;
    let cluster = spark.cluster(resources);
    progress::with_bar(console, || convert_here_or_on(cluster, request, resources))
}

/// Refuses to put Parquet on a terminal, or to mix it with JSON.
pub fn check_stdout(target: &str, json: bool) -> Result<()> {
    match target {
        "-" | "/dev/stdout" if std::io::stdout().is_terminal() => {
            Err(Error::usage("Parquet is binary, and stdout is a terminal")
                .with_help("name a file with -o, or redirect stdout"))
        }
        "-" | "/dev/stdout" if json => {
            Err(Error::usage("--json and the data would both go to stdout")
                .with_help("name a file with -o"))
        }
        _ => Ok(()),
    }
}

/// Prints a conversion's notes, warnings and summary.
pub fn report(summary: &Summary, json: bool, console: &Console) -> Result<()> {
    console.notes_and_warnings(&summary.notes, &summary.warnings);
    console.summary(&summary_line(summary));
    if json {
        console.print(&format!("{}\n", serde_json::json!(summary)))?;
    }
    Ok(())
}

fn summary_line(summary: &Summary) -> String {
    let Summary {
        output, seconds, ..
    } = summary;
    if summary.ignored {
        return format!("{output} exists, so nothing was written");
    }
    let counts = FileCounts {
        loaded: summary.loaded,
        replaced: summary.replaced,
        skipped: summary.skipped,
    };
    let inputs = file_counts(counts);
    if counts.is_nothing() {
        return format!("{output}: nothing to load{inputs}");
    }
    let rows = counted(summary.rows, "row");
    let columns = counted(summary.columns.len() as u64, "column");
    let rejected = if summary.rejected > 0 {
        format!(" ({} rejected)", grouped(summary.rejected))
    } else {
        String::new()
    };
    let files = if summary.files == 1 {
        String::new()
    } else {
        format!(" in {}", counted(summary.files, "file"))
    };
    let from = Size(summary.input_bytes);
    let to = Size(summary.output_bytes);
    format!("{output}: {rows}{rejected}, {columns}, {from} to {to}{files}{inputs}, {seconds:.2} s")
}

/// What an incremental load did with its input files, unless it loaded them all.
pub fn file_counts(counts: FileCounts) -> String {
    let FileCounts {
        loaded,
        replaced,
        skipped,
    } = counts;
    if replaced + skipped == 0 {
        return String::new();
    }
    let counts = [
        (loaded, "loaded"),
        (replaced, "replaced"),
        (skipped, "skipped"),
    ];
    let mut parts = Vec::new();
    for (count, verb) in counts.into_iter().filter(|(count, _)| *count > 0) {
        parts.push(format!("{} {verb}", counted(count, "input")));
    }
    format!(" ({})", parts.join(", "))
}
