//! Runs queries, and prints or writes their rows.

use std::path::Path;
use std::time::Instant;

use super::allocator::restart_if_capped;
use super::lines::print_lines;
use super::{remark, spinner};
use crate::cli::convert::check_stdout;
use crate::cli::sql::{Args, Format};
use crate::cli::{Console, table};
use crate::error::{Error, Result};
use crate::job::read_text;
use crate::layout::Constant;
use crate::pipeline::{Answers, Place, Plan, Questions};
use crate::runtime::Size;
use crate::store::Location;
use crate::wording::{counted, grouped, printable};
use crate::write;

pub fn run_queries(args: Args, console: &Console) -> Result<()> {
    let (start, resources) = (Instant::now(), args.resources.resources());
    restart_if_capped(&resources);
    let questions = questions(&args)?;
    let (count, options) = (questions.count(), args.write.options());
    match &args.output {
        Some(_) if count > 1 => {
            return Err(Error::usage(format!(
                "-o takes one query, and there are {count}"
            )));
        }
        Some(target) => check_stdout(target, args.json)?,
        None if options != write::WriteOptions::default() => {
            return Err(Error::usage("the output options are for Parquet")
                .with_help("name an output with -o"));
        }
        None => {}
    }
    let answers = {
        let _spinner = spinner(console);
        questions.prepare(&resources)?
    };
    if let Some(target) = &args.output {
        return write(&answers, target, &args, start, console);
    }
    for at in 0..count {
        if args.format == Format::Table {
            let gap = if at > 0 { "\n" } else { "" };
            let title = answers
                .title(at)
                .map(|title| printable(title) + "\n")
                .unwrap_or_default();
            console.print(&format!("{gap}{title}"))?;
            print_table(&answers, at, args.rows, console)?;
        } else {
            let (schema, batches) = answers.rows(at)?;
            print_lines(&schema, batches, args.format)?;
        }
    }
    remark(&answers.remarks(), console);
    Ok(())
}

fn questions(args: &Args) -> Result<Questions> {
    let plan = match &args.pipeline {
        Some(path) => Plan::from_toml(&read_text(path)?, path, &args.settings)?,
        None => {
            let mut plan = Plan::default();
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
    Questions::new(
        plan,
        text,
        Place { file, line: 1 },
        &args.tables,
        &args.read.layout()?,
    )
}

fn write(
    answers: &Answers,
    target: &str,
    args: &Args,
    start: Instant,
    console: &Console,
) -> Result<()> {
    let (schema, staged) = {
        let _spinner = spinner(console);
        answers.stage(0, target, &args.write.options())?
    };
    let (rows, files, bytes, ignored) =
        (staged.rows, staged.files, staged.bytes, staged.is_ignored());
    let mut remarks = answers.remarks();
    remarks.warnings.extend(staged.warning());
    staged.commit()?;
    let output = if target == "-" {
        "stdout".into()
    } else {
        Location::parse(target)?.to_string()
    };
    let seconds = start.elapsed().as_secs_f64();
    let fields = crate::column::arrow::fields(&schema)?;
    remark(&remarks, console);
    if [".csv", ".tsv", ".json", ".jsonl"]
        .iter()
        .any(|ending| target.ends_with(ending))
    {
        console.warn(&format!(
            "{output} holds Parquet; for text, give --format and redirect standard output"
        ));
    }
    console.summary(&if ignored {
        format!("{output} exists, so nothing was written")
    } else {
        let (rows, columns) = (counted(rows, "row"), counted(fields.len() as u64, "column"));
        format!(
            "{output}: {rows}, {columns}, {} in {}, {seconds:.2} s",
            Size(bytes),
            counted(files, "file")
        )
    });
    if !args.json {
        return Ok(());
    }
    let columns = fields
        .iter()
        .map(|field| serde_json::json!({ "name": field.name, "type": field.kind }));
    let summary = serde_json::json!({
        "rows": rows, "rejected": answers.rejected(), "files": files, "columns": columns.collect::<Vec<_>>(),
        "seconds": seconds, "output_bytes": bytes, "output": output, "ignored": ignored,
        "notes": remarks.notes, "warnings": remarks.warnings,
    });
    console.print(&format!("{summary}\n"))
}

fn print_table(answers: &Answers, at: usize, most: usize, console: &Console) -> Result<()> {
    let spinner = spinner(console);
    let (schema, batches) = answers.rows(at)?;
    let (mut shown, mut rows) = (Vec::new(), 0);
    for batch in batches {
        let batch = batch?;
        if rows < most {
            shown.push(batch.slice(0, batch.num_rows().min(most - rows)));
        }
        rows += batch.num_rows();
    }
    drop(spinner);
    console.print(&table::render(&shown, &schema)?)?;
    if rows > most {
        let (most, rows) = (grouped(most as u64), counted(rows as u64, "row"));
        console.warn(&format!(
            "{most} of {rows} shown; raise --rows, or give --format csv or -o"
        ));
    }
    Ok(())
}
