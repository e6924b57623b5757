//! Runs a pipeline, and prints its report.

use super::allocator::restart_if_capped;
use super::spinner;
use crate::cli::Console;
use crate::cli::run::RunArgs;
use crate::cli::table::{CellStyle, TableColumn, render_plain};
use crate::error::Result;
use crate::pipeline::{
    self, CheckReport, OutputReport, PipelinePlan, PipelineReport, Severity, TableReport,
};
use crate::runtime::Size;
use crate::wording::{counted, grouped, printable};

/// Runs the pipeline in `text`, which was read from the file that `args` names.
pub fn run_pipeline(args: &RunArgs, text: &str, console: &Console) -> Result<()> {
    let resources = args.resources.resources();
    // A pipeline that came through a pipe could not be read again.
    if args.file.is_file() {
        restart_if_capped(&resources);
    }
    let plan = PipelinePlan::from_toml(text, &args.file, &args.settings)?;
    if args.dry_run {
        let (description, messages) = pipeline::dry_run(&plan, &resources)?;
        console.notes_and_warnings(&messages.notes, &messages.warnings);
        return console.print(&description);
    }
    let report = {
        let spinner = spinner(console);
        pipeline::run(&plan, &resources, args.spark.cluster(&resources), &|step| {
            spinner.set_message(printable(step))
        })?
    };
    console.notes_and_warnings(&report.messages.notes, &report.messages.warnings);
    console.summary(&render_tables(&report));
    console.summary(&render_checks(&report.checks));
    for check in report.checks.iter().filter(|check| check.failing_rows > 0) {
        console.warn(&format!(
            "{} fails for {}",
            check.title(),
            counted(check.failing_rows, "row")
        ));
        console.summary(&render_failing_rows(check));
    }
    if report.committed {
        console.summary(&summary_line(&report));
    }
    if args.json {
        console.print(&format!("{}\n", serde_json::json!(report)))?;
    }
    report.check_passed()
}

fn column<T>(
    title: &str,
    style: CellStyle,
    rows: &[T],
    cell: impl Fn(&T) -> String,
) -> TableColumn {
    TableColumn::new(title, style, rows.iter().map(|row| Some(cell(row))))
}

fn render_tables(report: &PipelineReport) -> String {
    let output = |output: &OutputReport| match output.files {
        _ if output.ignored => format!("{} (exists, left alone)", output.path),
        0 if output.inputs.is_some_and(|inputs| inputs.is_nothing()) => {
            format!("{} (nothing to load)", output.path)
        }
        _ if !report.committed => format!("{} (not written)", output.path),
        1 => format!("{} ({})", output.path, Size(output.bytes)),
        files => format!(
            "{} ({} in {})",
            output.path,
            Size(output.bytes),
            counted(files, "file")
        ),
    };
    // A table with one reader and no output is computed inside that reader, and has no time of its
    // own.
    let seconds = |table: &TableReport| {
        if table.streamed {
            "-".into()
        } else {
            format!("{:.2}", table.seconds)
        }
    };
    let tables = &report.tables;
    let columns = [
        column("table", CellStyle::Text, tables, |table| table.name.clone()),
        column("rows", CellStyle::Number, tables, |table| {
            table.rows.map_or("-".into(), grouped)
        }),
        column("seconds", CellStyle::Number, tables, seconds),
        column("output", CellStyle::Text, tables, |table| {
            table
                .outputs
                .iter()
                .map(output)
                .collect::<Vec<_>>()
                .join(", ")
        }),
    ];
    if tables.is_empty() {
        String::new()
    } else {
        render_plain(&columns) + "\n"
    }
}

fn render_checks(checks: &[CheckReport]) -> String {
    let result = |check: &CheckReport| match (check.failing_rows, check.severity) {
        (0, _) => "passed".into(),
        (_, Severity::Warn) => "warning".into(),
        (_, Severity::Error) => "FAILED".into(),
    };
    let columns = [
        column("result", CellStyle::Text, checks, result),
        column("failing", CellStyle::Number, checks, |check| {
            grouped(check.failing_rows)
        }),
        column("check", CellStyle::Text, checks, CheckReport::title),
    ];
    if checks.is_empty() {
        String::new()
    } else {
        render_plain(&columns) + "\n"
    }
}

fn render_failing_rows(check: &CheckReport) -> String {
    let cells = |at: usize| check.sample.rows.iter().map(move |row| row[at].clone());
    let names = check.sample.columns.iter().enumerate();
    render_plain(
        &names
            .map(|(at, name)| TableColumn::new(name, CellStyle::Text, cells(at)))
            .collect::<Vec<_>>(),
    )
}

fn summary_line(report: &PipelineReport) -> String {
    let outputs = report.tables.iter().flat_map(|table| &table.outputs);
    let written = outputs.filter(|output| !output.ignored).count();
    let mut parts = vec![
        format!("{} written", counted(written as u64, "output")),
        counted(report.rows, "row"),
    ];
    if report.rejected > 0 {
        parts.push(format!("{} rejected", grouped(report.rejected)));
    }
    if !report.checks.is_empty() {
        let passed = report
            .checks
            .iter()
            .filter(|check| check.failing_rows == 0)
            .count();
        let checks = counted(report.checks.len() as u64, "check");
        parts.push(format!("{passed} of {checks} passed"));
    }
    format!("{}, {:.2} s", parts.join(", "), report.seconds)
}
