//! Runs a pipeline, and words its report.

use super::allocator::restart_if_capped;
use super::{remark, spinner};
use crate::cli::Console;
use crate::cli::run::Args;
use crate::cli::table::{Column, Kind, render_plain};
use crate::error::Result;
use crate::pipeline::{self, CheckReport, OutputReport, Plan, Report, Severity, TableReport};
use crate::runtime::Size;
use crate::wording::{counted, grouped, printable};

pub fn run_pipeline(args: &Args, text: &str, console: &Console) -> Result<()> {
    let resources = args.resources.resources();
    if args.file.is_file() {
        restart_if_capped(&resources);
    }
    let plan = Plan::from_toml(text, &args.file, &args.settings)?;
    if args.dry_run {
        let (description, remarks) = pipeline::dry_run(&plan, &resources)?;
        remark(&remarks, console);
        return console.print(&description);
    }
    let report = {
        let spinner = spinner(console);
        pipeline::run(&plan, &resources, args.spark.cluster(&resources), &|step| {
            spinner.set_message(printable(step))
        })?
    };
    remark(&report.remarks, console);
    console.summary(&tables(&report));
    console.summary(&checks(&report.checks));
    for check in report.checks.iter().filter(|check| check.failing_rows > 0) {
        console.warn(&format!(
            "{} fails for {}",
            check.title(),
            counted(check.failing_rows, "row")
        ));
        console.summary(&sample(check));
    }
    if report.committed {
        console.summary(&last_line(&report));
    }
    if args.json {
        console.print(&format!("{}\n", serde_json::json!(report)))?;
    }
    report.verdict()
}

fn column<T>(title: &str, kind: Kind, rows: &[T], cell: impl Fn(&T) -> String) -> Column {
    Column::new(title, kind, rows.iter().map(|row| Some(cell(row))))
}

fn tables(report: &Report) -> String {
    let output = |output: &OutputReport| match output.files {
        _ if output.ignored => format!("{} (exists, left alone)", output.path),
        _ if !report.committed => format!("{} (not written)", output.path),
        1 => format!("{} ({})", output.path, Size(output.bytes)),
        files => format!(
            "{} ({} in {})",
            output.path,
            Size(output.bytes),
            counted(files, "file")
        ),
    };
    // The work of a table with one reader and no output is in that reader's time.
    let seconds = |table: &TableReport| {
        if table.streamed {
            "-".into()
        } else {
            format!("{:.2}", table.seconds)
        }
    };
    let tables = &report.tables;
    let columns = [
        column("table", Kind::Text, tables, |table| table.name.clone()),
        column("rows", Kind::Number, tables, |table| {
            table.rows.map_or("-".into(), grouped)
        }),
        column("seconds", Kind::Number, tables, seconds),
        column("output", Kind::Text, tables, |table| {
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

fn checks(checks: &[CheckReport]) -> String {
    let result = |check: &CheckReport| match (check.failing_rows, check.severity) {
        (0, _) => "passed".into(),
        (_, Severity::Warn) => "warning".into(),
        (_, Severity::Error) => "FAILED".into(),
    };
    let columns = [
        column("result", Kind::Text, checks, result),
        column("failing", Kind::Number, checks, |check| {
            grouped(check.failing_rows)
        }),
        column("check", Kind::Text, checks, CheckReport::title),
    ];
    if checks.is_empty() {
        String::new()
    } else {
        render_plain(&columns) + "\n"
    }
}

fn sample(check: &CheckReport) -> String {
    let cells = |at: usize| check.sample.rows.iter().map(move |row| row[at].clone());
    let names = check.sample.columns.iter().enumerate();
    render_plain(
        &names
            .map(|(at, name)| Column::new(name, Kind::Text, cells(at)))
            .collect::<Vec<_>>(),
    )
}

fn last_line(report: &Report) -> String {
    let written = report
        .tables
        .iter()
        .flat_map(|table| &table.outputs)
        .filter(|output| !output.ignored)
        .count();
    let mut parts = vec![
        format!("{} written", counted(written as u64, "output")),
        counted(report.rows, "row"),
    ];
    parts.extend((report.rejected > 0).then(|| format!("{} rejected", grouped(report.rejected))));
    let passed = report
        .checks
        .iter()
        .filter(|check| check.failing_rows == 0)
        .count();
    let checks = counted(report.checks.len() as u64, "check");
    parts.extend((!report.checks.is_empty()).then(|| format!("{passed} of {checks} passed")));
    format!("{}, {:.2} s", parts.join(", "), report.seconds)
}
