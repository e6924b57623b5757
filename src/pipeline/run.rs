//! Runs a plan, here or on a cluster: stages every output, runs every check, and only then commits.

use std::time::Instant;

use super::catalog::Catalog;
use super::cluster::{ClusterExecutor, refuse_delta_sources, refuse_loads};
use super::describe::describe;
use super::executor::Executor;
use super::loads::Loads;
use super::local::LocalExecutor;
use super::own_output::own_output_warnings;
use super::plan::{CheckDef, OutputDef, PipelinePlan, TableBody, TableDef};
use super::report::{CheckReport, Messages, OutputReport, PipelineReport, TableReport};
use super::staged_outputs::StagedOutputs;
use crate::column;
use crate::commit::{Mode, retry_on_conflict};
use crate::convert::{ConvertRequest, Inputs, OpenTarget};
use crate::error::{Error, Result};
use crate::job::check_partitions;
use crate::layout::Layout;
use crate::runtime::Resources;
use crate::scan::RejectsFile;
use crate::spark::Cluster;
use crate::store::Location;
use crate::write::{Destination, StagedOutput};

/// Looks for every mistake that can be found without doing the work, and says what a run would do.
pub fn dry_run(plan: &PipelinePlan, resources: &Resources) -> Result<(String, Messages)> {
    let mut plan = plan.clone();
    let loads = Loads::open(&mut plan, resources)?;
    let (tables, messages) = check_plan(&plan, &loads, resources)?;
    Ok((describe(&plan, &tables, &loads), messages))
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
    let attempt = || {
        let cluster = cluster.as_ref().map(Cluster::for_another_attempt);
        run_once(plan.clone(), resources, cluster, on_step)
    };
    let mut outputs = plan.tables.iter().flat_map(|table| &table.outputs);
    let mut report = if outputs.any(|output| output.options.depends_on_table()) {
        retry_on_conflict(attempt)?
    } else {
        attempt()?
    };
    report.seconds = started.elapsed().as_secs_f64();
    Ok(report)
}

fn run_once(
    mut plan: PipelinePlan,
    resources: &Resources,
    cluster: Option<Cluster>,
    on_step: &dyn Fn(&str),
) -> Result<PipelineReport> {
    let loads = Loads::open(&mut plan, resources)?;
    let (tables, messages) = check_plan(&plan, &loads, resources)?;
    let inputs = tables.locations();
    let reads_pipe = tables.reads_pipe();
    check_targets(&plan, &inputs, resources)?;
    let executor: Box<dyn Executor> = match cluster {
        Some(cluster) => {
            refuse_delta_sources(&plan, &tables)?;
            refuse_loads(&plan, &tables, &loads)?;
            Box::new(ClusterExecutor::new(&plan, tables, cluster)?)
        }
        None => Box::new(LocalExecutor(tables)),
    };
    let run = PipelineRun {
        staged: StagedOutputs::default(),
        executor,
        loads,
        inputs,
        messages,
    };
    match run.finish(&plan, on_step) {
        Err(error) if reads_pipe => Err(error.into_final()),
        result => result,
    }
}

/// Checks every query and every output's options against samples, and counts each table's readers.
fn check_plan(
    plan: &PipelinePlan,
    loads: &Loads,
    resources: &Resources,
) -> Result<(Catalog, Messages)> {
    let is_read = |name: &str| {
        plan.queries()
            .flat_map(|sql| &sql.reads)
            .any(|read| read == name)
    };
    let names_files = plan.query_naming_files().is_some();
    let mut tables = Catalog::check(plan, &loads.tables, is_read, names_files, resources)?;
    for check in &plan.checks {
        tables
            .register_query(&check.sql.statement()?)
            .map_err(|error| check.sql.locate(error))?;
    }
    for table in &plan.tables {
        for output in &table.outputs {
            check_output(output, &table.name, &tables)
                .map_err(|error| output.place.locate(error))?;
            if !tables.is_converted_directly(&table.name) && !loads.is_idle(&table.name) {
                tables.add_output(&table.name);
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
            // These are open already.
            if options.mode() == Mode::Incremental {
                continue;
            }
            Destination::open(target, options, has_record_types, inputs, resources)
                .map_err(|error| place.locate(error))?;
        }
    }
    Ok(())
}

fn check_output(output: &OutputDef, table: &str, tables: &Catalog) -> Result<()> {
    Location::parse(&output.target)?;
    output.options.validate()?;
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
    loads: Loads,
    inputs: Vec<Location>,
    messages: Messages,
}

impl PipelineRun<'_> {
    /// Does all the work, and commits it if the checks pass.
    fn finish(mut self, plan: &PipelinePlan, on_step: &dyn Fn(&str)) -> Result<PipelineReport> {
        let computed = self.compute(plan, on_step);
        let mut report = computed.map_err(|error| self.staged.conflict_if_changed(error))?;
        if report.check_passed().is_ok() {
            on_step("committing");
            let rejects = self.take_rejects(&report);
            std::mem::take(&mut self.staged).commit(rejects)?;
            report.committed = true;
        }
        Ok(report)
    }

    /// Stages every output, and runs every check.
    fn compute(&mut self, plan: &PipelinePlan, on_step: &dyn Fn(&str)) -> Result<PipelineReport> {
        let mut table_reports = Vec::new();
        for table in &plan.tables {
            if let Some(reason) = self.reason_to_skip(table) {
                let note = format!("not computed: {reason}");
                self.messages.add(&table.name, &[note], &[]);
                continue;
            }
            on_step(&table.name);
            table_reports.push(self.table(table)?);
        }
        let mut check_reports = Vec::new();
        for check in &plan.checks {
            on_step(&format!("checking {}", check.name));
            check_reports.push(self.check(check).map_err(|error| check.sql.locate(error))?);
        }
        // A streamed source has been read only now that its readers have run.
        for report in &mut table_reports {
            self.add_read_report(report);
        }
        let messages = std::mem::take(&mut self.messages);
        Ok(PipelineReport::new(table_reports, check_reports, messages))
    }

    fn reason_to_skip(&self, table: &TableDef) -> Option<&'static str> {
        if self.loads.is_idle(&table.name) && !table.is_incremental() {
            return Some("there are no new files to make it from");
        }
        let is_needed =
            !table.outputs.is_empty() || self.executor.tables().readers(&table.name) > 0;
        (!is_needed).then_some("no output or check needs it")
    }

    /// Computes `table` as far as its readers need it, and stages its outputs.
    fn table(&mut self, table: &TableDef) -> Result<TableReport> {
        let start = Instant::now();
        let mut report = TableReport {
            name: table.name.clone(),
            ..TableReport::default()
        };
        report.rows = self.executor.prepare(table)?;
        report.streamed = report.rows.is_none() && table.outputs.is_empty();
        // The stored table takes this one's name, so its output is staged after the others.
        let is_read = self.executor.tables().is_stored_table_read(&table.name);
        let shown = table.accumulating_output().filter(|_| is_read);
        let is_shown =
            |output: &OutputDef| shown.is_some_and(|shown| shown.target == output.target);
        let mut outputs: Vec<_> = table.outputs.iter().collect();
        outputs.sort_by_key(|output| is_shown(output));
        for output in outputs {
            self.output(table, output, is_shown(output), &mut report)
                .map_err(|error| output.place.locate(error))?;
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

    /// Stages one output of `table`. If it `is_shown`, the table's readers then see all that its
    /// target will hold.
    fn output(
        &mut self,
        table: &TableDef,
        output: &OutputDef,
        is_shown: bool,
        report: &mut TableReport,
    ) -> Result<()> {
        let mut staged = StagedOutput::ignored();
        let mut inputs = None;
        if let Some(mut target) = self.open_target(table, output)? {
            inputs = target.load.as_ref().map(|load| load.counts);
            if is_shown {
                self.executor.watch(&mut target)?;
            }
            staged = self.stage(table, target, report)?;
        }
        if is_shown {
            let shown = self.show_stored_table(table, &staged);
            shown.map_err(|error| staged.conflict_if_changed(error))?;
        }
        let path = Location::parse(&output.target)?.to_string();
        let ignored = staged.is_ignored();
        report.rows = report.rows.or((!ignored).then_some(staged.rows));
        report.outputs.push(OutputReport {
            path: path.clone(),
            ignored,
            rows: staged.rows,
            files: staged.files,
            bytes: staged.bytes,
            inputs,
        });
        let is_repeatable = matches!(output.options.mode(), Mode::Incremental | Mode::Upsert);
        self.staged.push(path, staged, is_repeatable);
        Ok(())
    }

    /// Returns `None` if the mode is `ignore` and the target holds data.
    fn open_target(&mut self, table: &TableDef, output: &OutputDef) -> Result<Option<OpenTarget>> {
        let tables = self.executor.tables();
        let resources = tables.engine.resources_between_queries();
        if let Some(mut target) = self.loads.take_target(output) {
            target.destination.set_resources(resources);
            return Ok(Some(target));
        }
        if let TableBody::Source(source) = &table.body
            && tables.is_converted_directly(&table.name)
        {
            let request = ConvertRequest {
                inputs: Inputs::Paths(source.inputs.clone()),
                layout: source.layout.clone(),
                target: output.target.clone(),
                write: output.options.clone(),
            };
            return OpenTarget::open(&request, request.sources(resources)?, resources);
        }
        let opened = Destination::open(
            &output.target,
            &output.options,
            false,
            &self.inputs,
            resources,
        )?;
        Ok(opened.map(OpenTarget::from))
    }

    fn stage(
        &mut self,
        table: &TableDef,
        mut target: OpenTarget,
        report: &mut TableReport,
    ) -> Result<StagedOutput> {
        let no_layout = Layout::default();
        let layout = match &table.body {
            TableBody::Source(source)
                if self.executor.tables().is_converted_directly(&table.name) =>
            {
                &source.layout
            }
            _ if !self.loads.is_idle(&table.name) => {
                target.hash_files()?;
                self.messages.add(&table.name, &[], &target.warnings());
                let staged = self.executor.stage(table, target)?;
                self.messages
                    .add(&table.name, &[], staged.warning().as_slice());
                return Ok(staged);
            }
            // With no file to read, there may still be rows to remove.
            _ if target.sources.is_empty() => &no_layout,
            // The query lacks another of its tables, so its new files must wait.
            _ => return Ok(target.destination.into_unchanged()),
        };
        let (staged, summary) = self.executor.convert(target, layout)?;
        self.messages
            .add(&table.name, &summary.notes, &summary.warnings);
        report.rejected = summary.rejected;
        Ok(staged)
    }

    fn show_stored_table(&mut self, table: &TableDef, staged: &StagedOutput) -> Result<()> {
        let stored = self.loads.tables[&table.name].stored.clone();
        let (Some(mut stored), Some(destination)) = (stored, staged.destination()) else {
            return Ok(());
        };
        if let Some(existing) = &destination.existing_table {
            stored.evolve(existing.fields());
        }
        let fields = stored.joined_by(&staged.fields);
        tracing::debug!(
            table = table.name,
            "its readers see the whole table, as it will be after this run"
        );
        self.executor.define_stored(table, destination, &fields)
    }

    /// The rejects files of the sources that SQL has read. A source that was converted too has left
    /// its own with that output.
    fn take_rejects(&mut self, report: &PipelineReport) -> Vec<RejectsFile> {
        let mut rejects = Vec::new();
        for table in &report.tables {
            let is_written = table.outputs.iter().any(|output| !output.ignored);
            if !(is_written && self.executor.tables().is_converted_directly(&table.name)) {
                rejects.extend(self.executor.take_rejects(&table.name));
            }
        }
        rejects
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
