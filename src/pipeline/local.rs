//! Runs a plan on this machine: stages every output, runs every check, and only then commits.

use std::time::Instant;

use super::describe::describe;
use super::order::statement;
use super::plan::{Body, Check, Output, Plan, Table};
use super::report::{CheckReport, OutputReport, Remarks, Report, SAMPLE_ROWS, Sample, TableReport};
use super::tables::Tables;
use crate::column;
use crate::convert::{self, Job, Progress};
use crate::error::{Error, Result};
use crate::interrupt;
use crate::output::{self, Destination, Staged};
use crate::resources::Resources;
use crate::store::Location;
use crate::wording::suggestion;

/// Looks for every mistake that can be found without doing the work, and says what a run would do.
pub fn dry_run(plan: &Plan, resources: &Resources) -> Result<String> {
    Ok(describe(plan, &checked(plan, resources)?))
}

/// A failed check is no error here: the report has it, and says that nothing was committed.
/// `announce` is told what is being worked on.
pub fn run(plan: &Plan, resources: &Resources, announce: &dyn Fn(&str)) -> Result<Report> {
    let start = Instant::now();
    let tables = checked(plan, resources)?;
    let inputs = tables.locations();
    for table in &plan.tables {
        // An output that would be refused is better refused before the tables above it are computed.
        let several = matches!(&table.body, Body::Source(source) if !source.layout.records.is_empty());
        for Output { target, options, place } in &table.outputs {
            Destination::open(target, options, several, &inputs, resources)
                .map_err(|error| place.locate(error))?;
        }
    }
    let mut run = Run { tables, inputs, staged: Pending(Vec::new()), remarks: Remarks::default() };
    let mut reports = Vec::new();
    for table in &plan.tables {
        if table.outputs.is_empty() && run.tables.readers(&table.name) == 0 {
            run.remarks.add(&table.name, &["not computed: no output or check needs it".into()], &[]);
            continue;
        }
        announce(&table.name);
        reports.push(run.table(table)?);
    }
    let mut checks = Vec::new();
    for check in &plan.checks {
        announce(&format!("checking {}", check.name));
        checks.push(run.check(check).map_err(|error| check.sql.locate(error))?);
    }
    for report in &mut reports {
        if let Some(tally) = run.tables.tally(&report.name) {
            run.remarks.add(&report.name, &tally.notes, &tally.warnings);
            report.rows = report.rows.or(Some(tally.rows).filter(|rows| *rows > 0));
            report.rejected = report.rejected.max(tally.rejected);
        }
    }

    let mut report = Report::new(reports, checks, run.remarks);
    if report.verdict().is_ok() {
        announce("committing");
        run.staged.commit()?;
        report.committed = true;
    }
    report.seconds = start.elapsed().as_secs_f64();
    Ok(report)
}

fn checked(plan: &Plan, resources: &Resources) -> Result<Tables> {
    let reads =
        plan.tables.iter().map(Table::reads).chain(plan.checks.iter().map(|check| &check.sql.reads[..]));
    let reads: Vec<_> = reads.flatten().collect();
    let mut tables = Tables::check(plan, |name| reads.iter().any(|read| *read == name), resources)?;
    for check in &plan.checks {
        tables.expect(&statement(&check.sql)?).map_err(|error| check.sql.locate(error))?;
    }
    for table in &plan.tables {
        for output in &table.outputs {
            check_output(output, &table.name, &tables).map_err(|error| output.place.locate(error))?;
            if !tables.converts(&table.name) {
                tables.add_reader(&table.name);
            }
        }
    }
    Ok(tables)
}

fn check_output(output: &Output, table: &str, tables: &Tables) -> Result<()> {
    Location::parse(&output.target)?;
    output.options.validate()?;
    let Some(schema) = tables.schema(table) else { return Ok(()) };
    column::arrow::fields(schema)?;
    let names = || schema.fields().iter().map(|field| field.name().as_str());
    let is_unknown = |key: &&String| !names().any(|name| name.eq_ignore_ascii_case(key));
    match output.options.partition_by.iter().flatten().find(is_unknown) {
        Some(key) => Err(Error::usage(format!("{table} has no column \"{key}\" to partition by"))
            .with_help(suggestion(key, names()))),
        None => Ok(()),
    }
}

struct Run {
    tables: Tables,
    inputs: Vec<Location>,
    staged: Pending,
    remarks: Remarks,
}

impl Run {
    fn table(&mut self, table: &Table) -> Result<TableReport> {
        let start = Instant::now();
        let mut report = TableReport { name: table.name.clone(), ..TableReport::default() };
        report.rows = self.tables.prepare(table)?;
        report.streamed = report.rows.is_none() && table.outputs.is_empty();
        for output in &table.outputs {
            let staged =
                self.stage(table, output, &mut report).map_err(|error| output.place.locate(error))?;
            let path = Location::parse(&output.target)?.to_string();
            let (rows, files, bytes, ignored) =
                (staged.rows, staged.files, staged.bytes, staged.is_ignored());
            report.rows = report.rows.or((!ignored).then_some(rows));
            report.outputs.push(OutputReport { path: path.clone(), ignored, rows, files, bytes });
            self.staged.0.push((path, staged));
        }
        report.seconds = start.elapsed().as_secs_f64();
        Ok(report)
    }

    fn stage(&mut self, table: &Table, output: &Output, report: &mut TableReport) -> Result<Staged> {
        let engine = &self.tables.engine;
        let locate = |error| match &table.body {
            Body::Source(source) => source.locate(error),
            Body::Query(sql) => sql.locate(error),
        };
        let query = match &table.body {
            Body::Source(source) if self.tables.converts(&table.name) => {
                let (inputs, layout) = (source.inputs.clone(), source.layout.clone());
                let job =
                    Job { inputs, layout, target: output.target.clone(), output: output.options.clone() };
                let (staged, summary) =
                    convert::stage(&job, engine.resources_between(), &Progress::default())?;
                self.remarks.add(&table.name, &summary.notes, &summary.warnings);
                report.rejected = summary.rejected;
                return Ok(staged);
            }
            // Its own query, since a view's ORDER BY does not bind what reads it.
            Body::Query(sql) if self.tables.readers(&table.name) == 1 => self.tables.plan(sql)?,
            _ => engine.all_of(&table.name)?,
        };
        let batches = engine.run(&query).map_err(locate)?;
        let (schema, batches) = (batches.schema(), batches.map(|batch| batch.map_err(locate)));
        let resources = engine.resources_beside();
        output::stage_batches(schema, batches, &output.target, &output.options, &self.inputs, resources)
    }

    fn check(&self, check: &Check) -> Result<CheckReport> {
        let (start, engine) = (Instant::now(), &self.tables.engine);
        let query = self.tables.plan(&check.sql)?;
        let mut sample = Sample::default();
        let failing_rows = engine.count(&query)?;
        if failing_rows > 0 {
            engine.run(&query.least(SAMPLE_ROWS)?)?.try_for_each(|batch| sample.extend(&batch?))?;
        }
        Ok(CheckReport::new(check, failing_rows, sample, start.elapsed().as_secs_f64()))
    }
}

/// Staged outputs with their paths, in the order in which they were written.
struct Pending(Vec<(String, Staged)>);

impl Pending {
    /// Each output changes at once, but one after another.
    fn commit(mut self) -> Result<()> {
        interrupt::check()?;
        let mut done = Vec::new();
        while !self.0.is_empty() {
            let (path, output) = self.0.remove(0);
            output.commit().map_err(|error| match done.join(", ") {
                none if none.is_empty() => error,
                paths => {
                    error.with_help(format!("these outputs are new, and the rest as they were: {paths}"))
                }
            })?;
            done.push(path);
        }
        Ok(())
    }
}

impl Drop for Pending {
    /// Last first, so that an output finds any folder that it made empty again, and removes it.
    fn drop(&mut self) {
        while self.0.pop().is_some() {}
    }
}
