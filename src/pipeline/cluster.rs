//! Computes a plan on a Spark cluster. Its queries have been checked on this machine already, so a
//! mistake gives the same error either way.
//!
//! As on one machine, a table with one reader becomes a part of that reader's query. Any other is
//! computed once, and stored as Parquet in a scratch directory beside the first output.

use std::collections::HashMap;

use super::catalog::Catalog;
use super::executor::Executor;
use super::loads::Loads;
use super::plan::{FunctionDef, PipelinePlan, SourceDef, SqlText, TableBody, TableDef};
use super::report::{SAMPLE_ROWS, SampleRows};
use crate::column::{Field, arrow};
use crate::commit::{Mode, StoredFile};
use crate::convert::{OpenTarget, Summary};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::layout::Layout;
use crate::rewrite::Removal;
use crate::scan::{ReadReport, RejectsFile};
use crate::spark::Cluster;
use crate::spark::session::{Rows, Session, check_reachable};
use crate::sql::quote_identifier;
use crate::store::Location;
use crate::write::{Destination, FileSlice, StagedOutput, WriteOptions};

/// With no output to write, the scratch directory is made for this target in the working directory.
const FALLBACK_TARGET: &str = "fastetl-tables";

/// Fails if Spark would have to read a Delta table, which it cannot do without Delta's own library.
pub fn refuse_delta_sources(plan: &PipelinePlan, tables: &Catalog) -> Result<()> {
    for table in &plan.tables {
        let files = tables.source_files(&table.name);
        if files.is_some_and(|files| files.delta.is_some()) && tables.readers(&table.name) > 0 {
            let error = Error::usage("a cluster cannot read a Delta table");
            return Err(table.locate(error.with_help("leave --spark out")));
        }
    }
    Ok(())
}

/// Fails if a cluster cannot write one of the plan's outputs, or cannot read a table that one holds.
pub fn refuse_loads(plan: &PipelinePlan, tables: &Catalog, loads: &Loads) -> Result<()> {
    for table in &plan.tables {
        for output in &table.outputs {
            let is_query = matches!(table.body, TableBody::Query(_));
            let refusal = match (output.options.mode(), loads.target(output)) {
                (Mode::Upsert, _) => "a cluster cannot upsert",
                _ if output.options.evolves() => "a cluster cannot evolve a table",
                (Mode::Incremental, _) if is_query => {
                    "on a cluster, only a source can have an incremental output"
                }
                (_, Some(target))
                    if tables.is_stored_table_read(&table.name) && !is_plain_parquet(target)? =>
                {
                    "a cluster cannot read this Delta table without its log"
                }
                _ => continue,
            };
            let error = Error::usage(refusal).with_help("leave --spark out");
            return Err(output.place.locate(error));
        }
    }
    Ok(())
}

/// Whether all rows of the table's files count, and their folders name their partitions.
fn is_plain_parquet(target: &OpenTarget) -> Result<bool> {
    let files = target.destination.transaction()?.stored_files()?;
    Ok(files.iter().all(|file| {
        let by_folders = StoredFile::new(file.relative.clone(), file.entry.clone());
        file.deleted_rows.is_empty() && by_folders.partition_values == file.partition_values
    }))
}

/// The [`Executor`] that runs SQL in Spark.
pub struct ClusterExecutor<'a> {
    plan: &'a PipelinePlan,
    tables: Catalog,
    session: Session,
    /// The scratch directory, and the destination that owns it. That is never committed, and only
    /// sees to it that the directory is removed, even after a killed run.
    scratch_dir: Option<(Location, Destination)>,
    /// The tables that have been computed, by name.
    computed: HashMap<String, Rows>,
    read_reports: HashMap<String, ReadReport>,
    rejects: HashMap<String, RejectsFile>,
    /// What the incremental source that is being staged does to its table.
    watched: WatchedLoad,
}

/// The files that an incremental load reads, and the stored rows that they replace.
#[derive(Default)]
struct WatchedLoad {
    sources: Vec<Source>,
    /// The `WHERE` clause that leaves those rows out. Empty if there are none.
    filter: String,
}

impl<'a> ClusterExecutor<'a> {
    /// Fails if Spark could not find one of the files that it would read or write itself.
    pub fn new(plan: &'a PipelinePlan, tables: Catalog, cluster: Cluster) -> Result<Self> {
        check_paths(plan, &tables)?;
        let session = Session::new(cluster, plan.scope());
        Ok(Self {
            plan,
            tables,
            session,
            scratch_dir: None,
            computed: HashMap::new(),
            read_reports: HashMap::new(),
            rejects: HashMap::new(),
            watched: WatchedLoad::default(),
        })
    }

    /// The scratch directory. The first call makes it, and starts Spark's session.
    fn open(&mut self) -> Result<Location> {
        if let Some((scratch_dir, _)) = &self.scratch_dir {
            return Ok(scratch_dir.clone());
        }
        let resources = self.tables.engine.resources_between_queries();
        let outputs = self.plan.tables.iter().flat_map(|table| &table.outputs);
        let fallback = WriteOptions {
            mode: Some(Mode::Append),
            ..WriteOptions::default()
        };
        let owner = outputs
            .map(|output| (output.target.as_str(), &output.options))
            .chain([(FALLBACK_TARGET, &fallback)])
            .find_map(|(target, options)| {
                Destination::open(target, options, false, &[], resources).transpose()
            })
            .expect("only the mode `ignore` leaves a target alone")?;
        let scratch_dir = owner.scratch_dir()?;
        self.scratch_dir = Some((scratch_dir.clone(), owner));
        self.session.open(&scratch_dir)?;
        self.define_functions(self.plan.functions.iter().collect())?;
        Ok(scratch_dir)
    }

    /// Defines the functions in an order in which Spark knows each before any that calls it.
    fn define_functions(&mut self, mut waiting: Vec<&FunctionDef>) -> Result<()> {
        let calls = |caller: &FunctionDef, other: &FunctionDef| {
            let mut words = caller
                .definition
                .body
                .split(|c: char| !c.is_alphanumeric() && c != '_');
            !std::ptr::eq(caller, other)
                && words.any(|word| word.eq_ignore_ascii_case(&other.definition.name))
        };
        while !waiting.is_empty() {
            let ready = waiting
                .iter()
                .position(|caller| !waiting.iter().any(|other| calls(caller, other)));
            let FunctionDef { definition, place } = waiting.remove(ready.unwrap_or(0));
            self.session
                .define_function(definition)
                .map_err(|error| place.locate(error))?;
        }
        Ok(())
    }

    fn define_source(
        &mut self,
        name: &str,
        source: &SourceDef,
        scratch_dir: &Location,
    ) -> Result<Option<u64>> {
        if let Some((schema, rows)) = self.tables.schema(name).zip(self.tables.parquet_rows(name)) {
            return self
                .session
                .define_parquet(name, &source.inputs, schema)
                .map(|()| Some(rows));
        }
        let sources = Source::find_all(
            &source.inputs,
            self.tables.engine.resources_between_queries(),
        )?;
        let (read_report, rejects) =
            self.session
                .define_text(name, sources, &source.layout, scratch_dir)?;
        self.rejects
            .extend(rejects.map(|rejects| (name.into(), rejects)));
        let rows = (self.tables.readers(name) > 1).then_some(read_report.rows);
        self.read_reports.insert(name.into(), read_report);
        Ok(rows)
    }

    fn define_query(
        &mut self,
        table: &TableDef,
        sql: &SqlText,
        scratch_dir: &Location,
    ) -> Result<Option<u64>> {
        let name = &table.name;
        if self.tables.readers(name) == 1 {
            return self.session.define_view(name, &sql.text).map(|()| None);
        }
        let rows = self.session.compute(&sql.text, None, scratch_dir)?;
        self.session.define_rows(name, &rows)?;
        Ok(Some(
            self.computed.entry(name.clone()).or_insert(rows).count(),
        ))
    }
}

/// Spark reads the Parquet sources, and any output may be the one that has the scratch directory.
fn check_paths(plan: &PipelinePlan, tables: &Catalog) -> Result<()> {
    for table in &plan.tables {
        let mut paths: Vec<_> = table.outputs.iter().map(|output| &output.target).collect();
        if let TableBody::Source(source) = &table.body
            && tables.parquet_rows(&table.name).is_some()
        {
            paths.extend(&source.inputs);
        }
        for path in paths {
            check_reachable(&Location::parse(path)?).map_err(|error| table.locate(error))?;
        }
    }
    Ok(())
}

impl Executor for ClusterExecutor<'_> {
    fn tables(&self) -> &Catalog {
        &self.tables
    }

    fn prepare(&mut self, table: &TableDef) -> Result<Option<u64>> {
        if self.tables.readers(&table.name) == 0 {
            return Ok(None);
        }
        let scratch_dir = self.open()?;
        let rows = match &table.body {
            TableBody::Source(source) => self.define_source(&table.name, source, &scratch_dir),
            TableBody::Query(sql) => self.define_query(table, sql, &scratch_dir),
        };
        rows.map_err(|error| table.locate(error))
    }

    fn convert(&mut self, target: OpenTarget, layout: &Layout) -> Result<(StagedOutput, Summary)> {
        self.session.convert(target, layout)
    }

    fn stage(&mut self, table: &TableDef, target: OpenTarget) -> Result<StagedOutput> {
        let scratch_dir = self.open()?;
        if !self.computed.contains_key(&table.name) {
            let query = match &table.body {
                TableBody::Query(sql) => sql.text.clone(),
                TableBody::Source(_) => format!("SELECT * FROM {}", quote_identifier(&table.name)),
            };
            let rows = self
                .session
                .compute(&query, None, &scratch_dir)
                .map_err(|error| table.locate(error))?;
            self.computed.insert(table.name.clone(), rows);
        }
        self.session
            .stage(&self.computed[&table.name], target.destination)
    }

    fn watch(&mut self, target: &mut OpenTarget) -> Result<()> {
        self.watched = WatchedLoad {
            sources: target.sources.clone(),
            filter: target
                .load
                .iter()
                .map(|load| without_rows(load.removal()))
                .collect(),
        };
        Ok(())
    }

    /// Spark cannot read files that are staged in S3. So the new files are converted a second time,
    /// and their rows joined with the stored ones that stay.
    fn define_stored(
        &mut self,
        table: &TableDef,
        destination: &Destination,
        fields: &[Field],
    ) -> Result<()> {
        let scratch_dir = self.open()?;
        let WatchedLoad { sources, filter } = std::mem::take(&mut self.watched);
        let names: Vec<_> = fields
            .iter()
            .map(|field| quote_identifier(&field.name))
            .collect();
        let select = |view: &str| {
            format!(
                "SELECT {} FROM {}",
                names.join(", "),
                quote_identifier(view)
            )
        };
        let mut parts = Vec::new();

        let transaction = destination.transaction()?;
        let files = transaction.stored_files()?;
        if !files.is_empty() || sources.is_empty() {
            let view = format!("{}__stored", table.name);
            let schema = arrow::schema(fields);
            self.session
                .define_table(&view, transaction.location(), &files, &schema)?;
            parts.push(select(&view) + &filter);
        }
        if let TableBody::Source(source) = &table.body
            && !sources.is_empty()
        {
            let view = format!("{}__new", table.name);
            let layout = with_types(&source.layout, fields);
            self.session
                .define_text(&view, sources, &layout, &scratch_dir)?;
            parts.push(select(&view));
        }
        self.session
            .define_view(&table.name, &parts.join(" UNION ALL "))
    }

    fn failures(&mut self, sql: &SqlText) -> Result<(u64, SampleRows)> {
        let scratch_dir = self.open()?;
        let mut sample = SampleRows::default();
        let failing_rows = self.session.count(&sql.text)?;
        if failing_rows > 0 {
            let first_rows = self
                .session
                .compute(&sql.text, Some(SAMPLE_ROWS), &scratch_dir)?;
            for batch in first_rows.slices.iter().flat_map(FileSlice::batches) {
                sample.extend(&batch?)?;
            }
            sample.columns = first_rows.names;
        }
        Ok((failing_rows, sample))
    }

    fn read_report(&self, name: &str) -> Option<ReadReport> {
        self.read_reports.get(name).cloned()
    }

    fn take_rejects(&mut self, name: &str) -> Option<RejectsFile> {
        self.rejects.remove(name)
    }
}

/// `layout`, with the types of `fields` for the columns that it gives none.
fn with_types(layout: &Layout, fields: &[Field]) -> Layout {
    let mut layout = layout.clone();
    for field in fields {
        let declaration = layout.types.entry(field.name.clone());
        declaration.or_insert_with(|| field.data_type.to_string());
    }
    layout
}

/// The `WHERE` clause that leaves out the rows of `removal`. Its values are spelled in hexadecimal,
/// so that no file's name can be taken for SQL.
fn without_rows(removal: Removal<'_>) -> String {
    if removal.values.is_empty() {
        return String::new();
    }
    let literal = |value: &String| {
        let digits: String = value.bytes().map(|byte| format!("{byte:02X}")).collect();
        format!("CAST(X'{digits}' AS STRING)")
    };
    let values: Vec<_> = removal.values.iter().map(literal).collect();
    let column = quote_identifier(removal.column);
    format!(
        " WHERE {column} IS NULL OR {column} NOT IN ({})",
        values.join(", ")
    )
}
