//! Runs a plan, here or on a cluster: stages every output, runs every check, and only then commits.

use std::time::Instant;

use super::catalog::Catalog;
use super::cluster::{ClusterExecutor, refuse_delta_sources};
use super::describe::describe;
use super::executor::Executor;
use super::local::LocalExecutor;
use super::own_output::own_output_warnings;
use super::plan::{CheckDef, OutputDef, PipelinePlan, TableBody, TableDef};
use super::report::{CheckReport, Messages, OutputReport, PipelineReport, TableReport};
use crate::column;
use crate::convert::{ConvertRequest, Inputs, OpenTarget};
use crate::error::{Error, Result};
use crate::job::check_partitions;
use crate::runtime::{Resources, check_cancelled};
use crate::spark::Cluster;
use crate::store::Location;
use crate::write::{Destination, StagedOutput};

/// Looks for every mistake that can be found without doing the work, and says what a run would do.
pub fn dry_run(plan: &PipelinePlan, resources: &Resources) -> Result<(String, Messages)> {
    let (tables, messages) = check_plan(plan, resources)?;
    Ok((describe(plan, &tables), messages))
}

/// Runs `plan`. A failed check is not an error here: the report has it, and says that nothing was
/// committed. `on_step` is told what is being worked on.
pub fn run(
    plan: &PipelinePlan,
    resources: &Resources,
    cluster: Option<Cluster>,
    on_step: &dyn Fn(&str),
) -> Result<PipelineReport> {
    let started = Instant::now();
    // Spark reads text and shared tables from our temporary files, and would name those.
    if let Some(sql) = plan.query_naming_files().filter(|_| cluster.is_some()) {
        let error = Error::usage("input_file_name cannot be used with --spark")
            .with_help("give a text source a source_column, which holds each row's file");
        return Err(sql.locate(error));
    }
    let (tables, messages) = check_plan(plan, resources)?;
    let inputs = tables.locations();
    check_targets(plan, &inputs, resources)?;
    let executor: Box<dyn Executor> = match cluster {
        Some(cluster) => {
            refuse_delta_sources(plan, &tables)?;
            Box::new(ClusterExecutor::new(plan, tables, cluster)?)
        }
        None => Box::new(LocalExecutor(tables)),
    };
    let mut run = PipelineRun {
        executor,
        inputs,
        staged: StagedOutputs(Vec::new()),
        messages,
    };
    let mut table_reports = Vec::new();
    for table in &plan.tables {
        if table.outputs.is_empty() && run.executor.tables().readers(&table.name) == 0 {
            let note = "not computed: no output or check needs it";
            run.messages.add(&table.name, &[note.into()], &[]);
            continue;
        }
        on_step(&table.name);
        table_reports.push(run.table(table)?);
    }
    let mut check_reports = Vec::new();
    for check in &plan.checks {
        on_step(&format!("checking {}", check.name));
        check_reports.push(run.check(check).map_err(|error| check.sql.locate(error))?);
    }
    // A streamed source has been read only now that its readers have run.
    for report in &mut table_reports {
        run.add_read_report(report);
    }

    let mut report = PipelineReport::new(table_reports, check_reports, run.messages);
    if report.check_passed().is_ok() {
        on_step("committing");
        run.staged.commit()?;
        report.committed = true;
    }
    report.seconds = started.elapsed().as_secs_f64();
    Ok(report)
}

/// Checks every query and every output's options against samples, and counts each table's readers.
fn check_plan(plan: &PipelinePlan, resources: &Resources) -> Result<(Catalog, Messages)> {
    let is_read = |name: &str| {
        plan.queries()
            .flat_map(|sql| &sql.reads)
            .any(|read| read == name)
    };
    let names_files = plan.query_naming_files().is_some();
    let mut tables = Catalog::check(plan, is_read, names_files, resources)?;
    for check in &plan.checks {
        tables
            .register_query(&check.sql.statement()?)
            .map_err(|error| check.sql.locate(error))?;
    }
    for table in &plan.tables {
        for output in &table.outputs {
            check_output(output, &table.name, &tables)
                .map_err(|error| output.place.locate(error))?;
            if !tables.is_converted_directly(&table.name) {
                tables.add_reader(&table.name);
            }
        }
    }
    let mut warnings = tables.quoted_column_warnings(plan.queries());
    warnings.extend(own_output_warnings(plan, &tables)?);
    let messages = Messages {
        warnings,
        ..Messages::default()
    };
    Ok((tables, messages))
}

/// Opens and drops every target, so that one which would be refused fails before any work is done.
fn check_targets(plan: &PipelinePlan, inputs: &[Location], resources: &Resources) -> Result<()> {
    for table in &plan.tables {
        let has_record_types =
            matches!(&table.body, TableBody::Source(source) if !source.layout.records.is_empty());
        for OutputDef {
            target,
            options,
            place,
        } in &table.outputs
        {
            Destination::open(target, options, has_record_types, inputs, resources)
                .map_err(|error| place.locate(error))?;
        }
    }
    Ok(())
}

fn check_output(output: &OutputDef, table: &str, tables: &Catalog) -> Result<()> {
    Location::parse(&output.target)?;
    output.options.validate()?;
    if output.options.mode() == crate::commit::Mode::Incremental {
        return Err(crate::Error::usage(
            "an incremental output is not supported",
        ));
    }
    let Some(schema) = tables.schema(table) else {
        return Ok(());
    };
    column::arrow::fields(schema)?;
    check_partitions(&output.options, schema, table)
}

/// A pipeline while it runs.
struct PipelineRun<'a> {
    /// This must be dropped first, since it may lie in folders that the executor made and will
    /// remove.
    staged: StagedOutputs,
    executor: Box<dyn Executor + 'a>,
    inputs: Vec<Location>,
    messages: Messages,
}

impl PipelineRun<'_> {
    /// Computes `table` as far as its readers need it, and stages its outputs.
    fn table(&mut self, table: &TableDef) -> Result<TableReport> {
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
            let StagedOutput {
                rows, files, bytes, ..
            } = staged;
            let ignored = staged.is_ignored();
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
        tracing::debug!(
            table = table.name,
            rows = report.rows,
            streamed = report.streamed,
            "a table is ready"
        );
        report.seconds = start.elapsed().as_secs_f64();
        Ok(report)
    }

    fn stage(
        &mut self,
        table: &TableDef,
        output: &OutputDef,
        report: &mut TableReport,
    ) -> Result<StagedOutput> {
        match &table.body {
            TableBody::Source(source)
                if self.executor.tables().is_converted_directly(&table.name) =>
            {
                let request = ConvertRequest {
                    inputs: Inputs::Paths(source.inputs.clone()),
                    layout: source.layout.clone(),
                    target: output.target.clone(),
                    write: output.options.clone(),
                };
                let resources = self.executor.tables().engine.resources_between_queries();
                let sources = request.sources(resources)?;
                let Some(target) = OpenTarget::open(&request, sources, resources)? else {
                    return Ok(StagedOutput::ignored());
                };
                let (staged, summary) = self.executor.convert(target, &source.layout)?;
                self.messages
                    .add(&table.name, &summary.notes, &summary.warnings);
                report.rejected = summary.rejected;
                Ok(staged)
            }
            _ => {
                let staged = self.executor.stage(table, output, &self.inputs)?;
                self.messages
                    .add(&table.name, &[], staged.warning().as_slice());
                Ok(staged)
            }
        }
    }

    /// Adds what was found in a text source that SQL has read.
    fn add_read_report(&mut self, table: &mut TableReport) {
        let Some(read) = self.executor.read_report(&table.name) else {
            return;
        };
        self.messages.add(&table.name, &read.notes, &read.warnings);
        table.rows = table.rows.or(Some(read.rows).filter(|rows| *rows > 0));
        table.rejected = table.rejected.max(read.rejected);
    }

    fn check(&mut self, check: &CheckDef) -> Result<CheckReport> {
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
struct StagedOutputs(Vec<(String, StagedOutput)>);

impl StagedOutputs {
    /// Each output is committed atomically, but one after another. An error says which ones are
    /// done.
    fn commit(mut self) -> Result<()> {
        check_cancelled()?;
        let mut done = Vec::new();
        while !self.0.is_empty() {
            let (path, output) = self.0.remove(0);
            match output.commit() {
                Ok(()) => {}
                Err(error) if done.is_empty() => return Err(error),
                Err(error) => {
                    let paths = done.join(", ");
                    return Err(error.with_help(format!(
                        "these outputs are new, and the rest as they were: {paths}"
                    )));
                }
            }
            done.push(path);
        }
        Ok(())
    }
}

impl Drop for StagedOutputs {
    /// Drops them in reverse order, so that an output finds any folder that it made empty again,
    /// and removes it.
    fn drop(&mut self) {
        while self.0.pop().is_some() {}
    }
}
