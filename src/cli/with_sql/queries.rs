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
use crate::column::Field;
use crate::commit::retry_on_conflict;
use crate::error::{Error, Result};
use crate::incremental::FileCounts;
use crate::job::read_text;
use crate::layout::Constant;
use crate::pipeline::{FileLine, ParsedQueries, PipelinePlan, PreparedQueries};
use crate::runtime::Size;
use crate::store::Location;
use crate::wording::{counted, grouped, printable};
use crate::write::{StagedOutput, WriteOptions};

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
        let attempt = || write_parquet(queries.clone(), target, &args, started, console);
        if args.write.options().depends_on_table() {
            return retry_on_conflict(attempt);
        }
        return attempt();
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
    let plan = match &args.pipeline {
        Some(path) => PipelinePlan::from_toml(&read_text(path)?, path, &args.settings)?,
        None => {
            let mut plan = PipelinePlan::default();
            for (name, text) in &args.settings {
                plan.parameters.retain(|(earlier, _)| earlier != name);
                plan.parameters
                    .push((name.clone(), Constant::from_flag(text)));
            }
            plan
        }
    };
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

/// Writes the result of the only query to `target`, and prints the summary.
fn write_parquet(
    queries: ParsedQueries,
    target: &str,
    args: &SqlArgs,
    started: Instant,
    console: &Console,
) -> Result<()> {
    let mut staged = {
        let _spinner = spinner(console);
        queries.stage(target, &args.write.options(), &args.resources.resources())?
    };
    let StagedOutput {
        rows, files, bytes, ..
    } = staged.output;
    let ignored = staged.output.is_ignored();
    let fields = staged.output.fields.clone();
    let rejected = staged.rejected;
    let inputs = staged.inputs;
    let mut messages = std::mem::take(&mut staged.messages);
    messages.warnings.extend(staged.output.warning());
    staged.commit()?;

    let output = if target == "-" {
        "stdout".into()
    } else {
        Location::parse(target)?.to_string()
    };
    let seconds = started.elapsed().as_secs_f64();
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
    if ignored {
        console.summary(&format!("{output} exists, so nothing was written"));
    } else if inputs.is_some_and(FileCounts::is_nothing) {
        console.summary(&format!("{output}: nothing to load{counts}"));
    } else {
        let rows = counted(rows, "row");
        let columns = counted(fields.len() as u64, "column");
        let size = Size(bytes);
        let files = counted(files, "file");
        console.summary(&format!(
            "{output}: {rows}, {columns}, {size} in {files}{counts}, {seconds:.2} s"
        ));
    }
    if !args.json {
        return Ok(());
    }
    let describe = |field: &Field| {
        let mut column = serde_json::json!(field);
        // A nested type is given by its name too, as `show` gives it.
        column["type"] = field.data_type.to_string().into();
        column
    };
    let columns: Vec<_> = fields.iter().map(describe).collect();
    let mut summary = serde_json::json!({
        "rows": rows, "rejected": rejected, "files": files, "columns": columns,
        "seconds": seconds, "output_bytes": bytes, "output": output, "ignored": ignored,
        "notes": messages.notes, "warnings": messages.warnings,
    });
    if let Some(inputs) = inputs {
        summary["loaded"] = inputs.loaded.into();
        summary["replaced"] = inputs.replaced.into();
        summary["skipped"] = inputs.skipped.into();
    }
    console.print(&format!("{summary}\n"))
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
