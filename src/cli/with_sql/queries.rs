//! Runs queries, and prints or writes their rows.

use std::path::Path;
use std::time::Instant;

use super::allocator::restart_if_capped;
use super::spinner;
use super::text_output::{check_printable, print_lines};
use crate::cli::convert::check_stdout;
use crate::cli::convert::file_counts;
use crate::cli::sql::{OutputFormat, SqlArgs};
use crate::cli::{Console, table};
use crate::error::{Error, Result};
use crate::incremental::FileCounts;
use crate::job::read_text;
use crate::layout::Constant;
use crate::pipeline::{FileLine, ParsedQueries, PipelinePlan, PreparedQueries, QuerySummary};
use crate::runtime::Size;
use crate::wording::{counted, grouped, printable};
use crate::write::WriteOptions;

/// An output with such a name was probably meant to hold text.
const TEXT_EXTENSIONS: [&str; 4] = [".csv", ".tsv", ".json", ".jsonl"];

/// Runs `fastetl sql`.
pub fn run_queries(args: SqlArgs, console: &Console) -> Result<()> {
    let started = Instant::now();
    let resources = args.resources.resources();
    restart_if_capped(&resources);
    let queries = parse_queries(&args)?;
    let count = queries.count();
    check_output_flags(&args, count)?;
    if let Some(target) = &args.output {
        let mut summary = {
            let _spinner = spinner(console);
            queries.write(target, &args.write.options(), &resources)?
        };
        summary.seconds = started.elapsed().as_secs_f64();
        return report(&summary, target, args.json, console);
    }
    let prepared = {
        let _spinner = spinner(console);
        queries.prepare(&resources)?
    };
    for index in 0..count {
        if args.format == OutputFormat::Table {
            print_table(&prepared, index, args.rows, console)?;
        } else {
            let (schema, batches) = prepared.rows(index)?;
            print_lines(&schema, batches, args.format)?;
        }
    }
    prepared.publish_rejects()?;
    let messages = prepared.messages();
    console.notes_and_warnings(&messages.notes, &messages.warnings);
    Ok(())
}

fn check_output_flags(args: &SqlArgs, query_count: usize) -> Result<()> {
    match &args.output {
        Some(_) if query_count > 1 => Err(Error::usage(format!(
            "-o takes one query, and there are {query_count}"
        ))),
        Some(target) => check_stdout(target, args.json),
        None if args.write.options() != WriteOptions::default() => {
            Err(Error::usage("the output options are for Parquet")
                .with_help("name an output with -o"))
        }
        None => Ok(()),
    }
}

fn parse_queries(args: &SqlArgs) -> Result<ParsedQueries> {
    let typed = |(name, text): &(String, String)| (name.clone(), Constant::from_flag(text));
    let settings: Vec<_> = args.settings.iter().map(typed).collect();
    let plan = PipelinePlan::for_queries(args.pipeline.as_deref(), &settings)?;
    let (text, file) = match &args.file {
        Some(path) => (read_text(path)?, path.display().to_string()),
        None => (args.query.clone().unwrap_or_default(), "the query".into()),
    };
    if args.file.is_none() && text.ends_with(".sql") && Path::new(&text).is_file() {
        return Err(
            Error::usage("this is a file's name, not a query").with_help("give it after -f")
        );
    }
    ParsedQueries::new(
        plan,
        text,
        FileLine { file, line: 1 },
        &args.tables,
        &args.read.layout()?,
    )
}

/// Prints the summary of a query whose rows were written to `target`.
fn report(summary: &QuerySummary, target: &str, json: bool, console: &Console) -> Result<()> {
    let QuerySummary {
        output,
        seconds,
        inputs,
        messages,
        ..
    } = summary;
    let counts = inputs.map(file_counts).unwrap_or_default();
    console.notes_and_warnings(&messages.notes, &messages.warnings);
    if TEXT_EXTENSIONS
        .iter()
        .any(|ending| target.ends_with(ending))
    {
        console.warn(&format!(
            "{output} holds Parquet; for text, give --format and redirect standard output"
        ));
    }
    if summary.ignored {
        console.summary(&format!("{output} exists, so nothing was written"));
    } else if inputs.is_some_and(FileCounts::is_nothing) {
        console.summary(&format!("{output}: nothing to load{counts}"));
    } else {
        let rows = counted(summary.rows, "row");
        let columns = counted(summary.columns.len() as u64, "column");
        let size = Size(summary.output_bytes);
        let files = counted(summary.files, "file");
        console.summary(&format!(
            "{output}: {rows}, {columns}, {size} in {files}{counts}, {seconds:.2} s"
        ));
    }
    if json {
        console.print(&format!("{}\n", serde_json::json!(summary)))?;
    }
    Ok(())
}

/// Prints the title of query `index`, and up to `max_rows` of its rows.
fn print_table(
    prepared: &PreparedQueries,
    index: usize,
    max_rows: usize,
    console: &Console,
) -> Result<()> {
    if index > 0 {
        console.print("\n")?;
    }
    if let Some(title) = prepared.title(index) {
        console.print(&(printable(title) + "\n"))?;
    }
    let spinner = spinner(console);
    let (schema, batches) = prepared.rows(index)?;
    let mut shown = Vec::new();
    let mut rows = 0;
    for batch in batches {
        let batch = batch?;
        if rows < max_rows {
            shown.push(batch.slice(0, batch.num_rows().min(max_rows - rows)));
        }
        rows += batch.num_rows();
    }
    drop(spinner);
    shown.iter().try_for_each(check_printable)?;
    console.print_styled(&table::render(&shown, &schema)?)?;
    if rows > max_rows {
        let limit = grouped(max_rows as u64);
        let rows = counted(rows as u64, "row");
        console.warn(&format!(
            "{limit} of {rows} shown; raise --rows, or give --format csv or -o"
        ));
    }
    Ok(())
}
