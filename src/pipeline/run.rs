//! Runs a plan, here or on a cluster: stages every output, runs every check, and only then commits.

use std::time::Instant;

use super::cluster::OnCluster;
use super::describe::describe;
use super::executor::Executor;
use super::local::Local;
use super::plan::{Body, Check, Output, Plan, Table};
use super::report::{CheckReport, OutputReport, Remarks, Report, TableReport};
use super::tables::Tables;
use crate::column;
use crate::convert::{ConvertRequest, Inputs};
use crate::error::Result;
use crate::job::check_partitions;
use crate::runtime::{Resources, check_cancelled};
use crate::spark::Cluster;
use crate::store::Location;
use crate::write::{Destination, Staged};

/// Looks for every mistake that can be found without doing the work, and says what a run would do.
pub fn dry_run(plan: &Plan, resources: &Resources) -> Result<(String, Remarks)> {
    let (tables, remarks) = checked(plan, resources)?;
    Ok((describe(plan, &tables), remarks))
}

/// A failed check is no error here: the report has it, and says that nothing was committed.
/// `announce` is told what is being worked on.
pub fn run(
    plan: &Plan,
    resources: &Resources,
    cluster: Option<Cluster>,
    announce: &dyn Fn(&str),
) -> Result<Report> {
    let start = Instant::now();
    let (tables, remarks) = checked(plan, resources)?;
    let inputs = tables.locations();
    for table in &plan.tables {
        // An output that would be refused is better refused before the tables above it are computed.
        let several =
            matches!(&table.body, Body::Source(source) if !source.layout.records.is_empty());
        for Output {
            target,
            options,
            place,
        } in &table.outputs
        {
            Destination::open(target, options, several, &inputs, resources)
                .map_err(|error| place.locate(error))?;
        }
    }
    let executor: Box<dyn Executor> = match cluster {
        Some(cluster) => Box::new(OnCluster::new(plan, tables, cluster)),
        None => Box::new(Local(tables)),
    };
    let mut run = Run {
        executor,
        inputs,
        staged: Pending(Vec::new()),
        remarks,
    };
    let mut reports = Vec::new();
    for table in &plan.tables {
        if table.outputs.is_empty() && run.executor.tables().readers(&table.name) == 0 {
            run.remarks.add(
                &table.name,
                &["not computed: no output or check needs it".into()],
                &[],
            );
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
        if let Some(tally) = run.executor.tally(&report.name) {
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

fn checked(plan: &Plan, resources: &Resources) -> Result<(Tables, Remarks)> {
    let is_read = |name: &str| {
        plan.queries()
            .flat_map(|sql| &sql.reads)
            .any(|read| read == name)
    };
    let mut tables = Tables::check(plan, is_read, resources)?;
    for check in &plan.checks {
        tables
            .expect(&check.sql.statement()?)
            .map_err(|error| check.sql.locate(error))?;
    }
    for table in &plan.tables {
        for output in &table.outputs {
            check_output(output, &table.name, &tables)
                .map_err(|error| output.place.locate(error))?;
            if !tables.converts(&table.name) {
                tables.add_reader(&table.name);
            }
        }
    }
    let remarks = Remarks {
        warnings: tables.quoted_columns(plan.queries()),
        ..Remarks::default()
    };
    Ok((tables, remarks))
}

fn check_output(output: &Output, table: &str, tables: &Tables) -> Result<()> {
    Location::parse(&output.target)?;
    output.options.validate()?;
    let Some(schema) = tables.schema(table) else {
        return Ok(());
    };
    column::arrow::fields(schema)?;
    check_partitions(&output.options, schema, table)
}

struct Run<'a> {
    /// Dropped first: it may lie in folders that the executor made, and removes.
    staged: Pending,
    executor: Box<dyn Executor + 'a>,
    inputs: Vec<Location>,
    remarks: Remarks,
}

impl Run<'_> {
    fn table(&mut self, table: &Table) -> Result<TableReport> {
        let start = Instant::now();
        let mut report = TableReport {
            name: table.name.clone(),
            ..TableReport::default()
        };
        report.rows = self.executor.prepare(table)?;
        report.streamed = report.rows.is_none() && table.outputs.is_empty();
        for output in &table.outputs {
            let staged = self
                .stage(table, output, &mut report)
                .map_err(|error| output.place.locate(error))?;
            let path = Location::parse(&output.target)?.to_string();
            let (rows, files, bytes, ignored) =
                (staged.rows, staged.files, staged.bytes, staged.is_ignored());
            report.rows = report.rows.or((!ignored).then_some(rows));
            report.outputs.push(OutputReport {
                path: path.clone(),
                ignored,
                rows,
                files,
                bytes,
            });
            self.staged.0.push((path, staged));
        }
        report.seconds = start.elapsed().as_secs_f64();
        Ok(report)
    }

    fn stage(
        &mut self,
        table: &Table,
        output: &Output,
        report: &mut TableReport,
    ) -> Result<Staged> {
        match &table.body {
            Body::Source(source) if self.executor.tables().converts(&table.name) => {
                let (inputs, layout) = (source.inputs.clone(), source.layout.clone());
                let job = ConvertRequest {
                    inputs: Inputs::Paths(inputs),
                    layout,
                    target: output.target.clone(),
                    write: output.options.clone(),
                };
                let (staged, summary) = self.executor.convert(&job)?;
                self.remarks
                    .add(&table.name, &summary.notes, &summary.warnings);
                report.rejected = summary.rejected;
                Ok(staged)
            }
            _ => {
                let staged = self.executor.stage(table, output, &self.inputs)?;
                self.remarks
                    .add(&table.name, &[], staged.warning().as_slice());
                Ok(staged)
            }
        }
    }

    fn check(&mut self, check: &Check) -> Result<CheckReport> {
        let start = Instant::now();
        let (failing_rows, sample) = self.executor.failures(&check.sql)?;
        Ok(CheckReport::new(
            check,
            failing_rows,
            sample,
            start.elapsed().as_secs_f64(),
        ))
    }
}

/// Staged outputs with their paths, in the order in which they were written.
struct Pending(Vec<(String, Staged)>);

impl Pending {
    /// Each output changes at once, but one after another.
    fn commit(mut self) -> Result<()> {
        check_cancelled()?;
        let mut done = Vec::new();
        while !self.0.is_empty() {
            let (path, output) = self.0.remove(0);
            output.commit().map_err(|error| match done.join(", ") {
                none if none.is_empty() => error,
                paths => error.with_help(format!(
                    "these outputs are new, and the rest as they were: {paths}"
                )),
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
