//! Makes a plan's tables available to SQL on this machine, in two steps.
//!
//! [`Catalog::check`] reads only samples and footers, and checks every query against them.
//! [`Catalog::prepare`] does the work. A table with one reader becomes a view inside that reader's
//! query, which can then leave out columns and rows early. A table with several readers is computed
//! once and cached. So is one with a large plan, which cuts a long chain of tables into short
//! queries.
//!
//! The readers of an accumulating table do not count among those: they read the stored table, which
//! [`Catalog::define_stored`] puts in its place once its output is staged. See `loads`.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};
use datafusion::catalog::TableProvider;

use super::loads::{TableLoad, TableLoads, file_entries};
use super::plan::{FileLine, FunctionDef, PipelinePlan, SourceDef, SqlText, TableBody, TableDef};
use super::source::SourceFiles;
use crate::column::{Field, arrow};
use crate::commit::StoredFile;
use crate::delta::DataFile;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::runtime::Resources;
use crate::scan::{ReadReport, ReadSizes, RejectsFile, Scanner};
use crate::schema::TargetColumns;
use crate::sql::dialect::ResultUse;
use crate::sql::{
    Engine, ParquetTable, PlannedQuery, Statement, TableDefinition, TextTable, dialect,
    quote_identifier,
};
use crate::store::parquet::read_metadata;
use crate::store::{FILE_URL_COLUMN, Location};

/// A plan's tables, and the engine in which they are defined.
pub struct Catalog {
    pub engine: Engine,
    states: HashMap<String, TableState>,
    /// Pipes must be cached, since a check that fails is run a second time for its sample rows.
    caches_streams: bool,
    /// Whether the sources get the hidden column that `input_file_name` reads.
    names_files: bool,
}

/// What is known of one table.
#[derive(Default)]
struct TableState {
    /// How many times queries and outputs would read it.
    readers: usize,
    /// `Some` if it accumulates, and then whether any query or check reads the stored table.
    is_stored_table_read: Option<bool>,
    /// Its query, if that is not the one that the user wrote.
    statement: Option<Statement>,
    /// The tables that its own query scans.
    scans: Vec<String>,
    schema: Option<SchemaRef>,
    /// The columns that queries use, for text whose other columns need not be inferred.
    used: Option<Vec<usize>>,
    source_files: Option<SourceFiles>,
    input: SourceReader,
}

/// A source's reader, as far as it has been opened.
#[derive(Default)]
enum SourceReader {
    /// The table is a query, or text that only `convert` will read.
    #[default]
    None,
    /// Text whose types are still those of its sample.
    Sampled(Box<Scanner>),
    Text(Arc<TextTable>),
    Parquet(Arc<ParquetTable>),
}

impl TableState {
    /// Counts one more reader. The first makes this table a reader too, of the tables returned.
    fn add_reader(&mut self) -> Vec<String> {
        self.readers += 1;
        match self.readers {
            1 => self.scans.clone(),
            _ => Vec::new(),
        }
    }

    fn text(&self) -> Option<&TextTable> {
        match &self.input {
            SourceReader::Text(text) => Some(text.as_ref()),
            _ => None,
        }
    }
}

impl Catalog {
    /// Opens the sources, and checks every function and table. `is_read` says whether any SQL names
    /// a table, and `names_files` whether any may call `input_file_name`.
    pub fn check(
        plan: &PipelinePlan,
        loads: &TableLoads,
        is_read: impl Fn(&str) -> bool,
        names_files: bool,
        resources: &Resources,
    ) -> Result<Self> {
        let engine = Engine::new(plan.scope(), resources)?;
        let mut tables = Self {
            engine,
            states: HashMap::new(),
            caches_streams: !plan.checks.is_empty(),
            names_files,
        };
        for function in &plan.functions {
            tables.check_function(function)?;
        }
        for table in &plan.tables {
            let load = loads.get(&table.name).cloned().unwrap_or_default();
            let mut state = tables
                .check_table(table, &load, is_read(&table.name))
                .map_err(|error| table.locate(error))?;
            let mut seen_schema = state.schema.clone();
            state.schema = state.schema.map(without_file_url);
            if let Some(stored) = &load.stored {
                state.is_stored_table_read = Some(false);
                let own = state.schema.as_deref().map(arrow::fields).transpose();
                let own = own.map_err(|error| table.locate(error))?;
                let fields = stored.joined_by(&own.unwrap_or_default());
                seen_schema = Some(arrow::schema(&fields));
            }
            if let Some(schema) = seen_schema {
                let definition = TableDefinition::SchemaOnly(schema);
                tables.engine.register_table(&table.name, definition)?;
            }
            tables.states.insert(table.name.clone(), state);
        }
        Ok(tables)
    }

    fn check_table(
        &mut self,
        table: &TableDef,
        load: &TableLoad,
        is_read: bool,
    ) -> Result<TableState> {
        let sql = match &table.body {
            TableBody::Source(source) => {
                return self.open(source, load, is_read, table.outputs.len());
            }
            TableBody::Query(_) if load.is_idle => return Ok(TableState::default()),
            TableBody::Query(sql) => sql,
        };
        let mut statement = sql.statement()?;
        if let Some(column) = &load.file_column {
            statement = self.engine.with_file_column(&statement, column)?;
        }
        let query = self.check_statement(&statement, ResultUse::Stored)?;
        refuse_repeated_names(&query.schema())?;
        Ok(TableState {
            scans: query.scanned_tables(),
            schema: Some(query.schema()),
            statement: load.file_column.is_some().then_some(statement),
            ..TableState::default()
        })
    }

    /// Checks a query that will be run once its tables are ready, and counts it as their reader.
    pub fn register_query(&mut self, statement: &Statement) -> Result<()> {
        let scans = self
            .check_statement(statement, ResultUse::Printed)?
            .scanned_tables();
        self.add_scans(scans);
        Ok(())
    }

    /// Counts an output as a reader of the table `name`.
    pub fn add_output(&mut self, name: &str) {
        let scans = self.states.get_mut(name).map(TableState::add_reader);
        self.add_scans(scans.unwrap_or_default());
    }

    /// Counts a query as a reader of each of these tables.
    fn add_scans(&mut self, mut waiting: Vec<String>) {
        while let Some(name) = waiting.pop() {
            let Some(state) = self.states.get_mut(&name) else {
                continue;
            };
            match &mut state.is_stored_table_read {
                Some(is_read) => *is_read = true,
                None => waiting.extend(state.add_reader()),
            }
        }
    }

    /// Whether `name` accumulates, and a query or a check reads it.
    pub fn is_stored_table_read(&self, name: &str) -> bool {
        self.states[name].is_stored_table_read == Some(true)
    }

    /// Makes `files` the table `name`, with these columns. The last are those of `partition_by`.
    pub fn define_stored(
        &self,
        name: &str,
        fields: &[Field],
        partition_by: &[String],
        files: Vec<StoredFile>,
    ) -> Result<()> {
        let data_file = |file: StoredFile| DataFile {
            entry: file.entry,
            partition_values: file.partition_values,
            deleted_rows: file.deleted_rows,
        };
        let files: Vec<_> = files.into_iter().map(data_file).collect();
        let read_footer = |file: &DataFile| read_metadata(&file.entry);
        let table =
            ParquetTable::with_schema(&arrow::schema(fields), partition_by, &files, read_footer)?;
        self.engine
            .register_table(name, TableDefinition::Parquet(Arc::new(table)))
    }

    /// Whether a source is a pipe, so that the run cannot start again.
    pub fn reads_pipe(&self) -> bool {
        let mut sources = self.states.values().flat_map(|state| &state.source_files);
        sources.any(|files| files.is_stream)
    }

    /// The files and the archives' members of all text sources that SQL reads.
    pub fn text_sources(&self) -> impl Iterator<Item = &Source> {
        let tables = self.states.values().filter_map(TableState::text);
        tables.flat_map(TextTable::sources)
    }

    /// The rejects file of the text source `name`, if SQL has read that to its end.
    pub fn take_rejects(&self, name: &str) -> Option<RejectsFile> {
        self.states.get(name)?.text()?.take_rejects()
    }

    /// How many times queries and outputs will read `name`.
    pub fn readers(&self, name: &str) -> usize {
        self.states[name].readers
    }

    /// The columns of `name`. A text source's inferred types are those of its sample.
    pub fn schema(&self, name: &str) -> Option<&SchemaRef> {
        self.states[name].schema.as_ref()
    }

    /// Whether `convert` can write this table's outputs, with no SQL in between.
    pub fn is_converted_directly(&self, name: &str) -> bool {
        let TableState {
            source_files,
            input,
            ..
        } = &self.states[name];
        source_files.as_ref().is_some_and(|source_files| {
            !source_files.is_parquet
                && (!source_files.is_stream || matches!(input, SourceReader::None))
        })
    }

    /// The rows of a Parquet source that has not been prepared.
    pub fn parquet_rows(&self, name: &str) -> Option<u64> {
        let SourceReader::Parquet(parquet) = &self.states[name].input else {
            return None;
        };
        Some(parquet.row_count())
    }

    /// The files of `name`, if it is a source.
    pub fn source_files(&self, name: &str) -> Option<&SourceFiles> {
        self.states[name].source_files.as_ref()
    }

    /// Every file that a source reads.
    pub fn locations(&self) -> Vec<Location> {
        self.states
            .values()
            .flat_map(|state| &state.source_files)
            .flat_map(SourceFiles::locations)
            .collect()
    }

    /// Makes `table` ready for its readers, after the tables that it reads. Returns its number of
    /// rows, if that is known by now.
    pub fn prepare(&mut self, table: &TableDef) -> Result<Option<u64>> {
        let name = &table.name;
        let Some(state) = self.states.get_mut(name).filter(|state| state.readers > 0) else {
            return Ok(None);
        };
        let shared = state.readers > 1;
        match (
            &table.body,
            std::mem::take(&mut state.input),
            &state.source_files,
        ) {
            (TableBody::Query(sql), ..) => {
                let query = self.plan_table(name, sql)?;
                if shared || (table.outputs.is_empty() && query.is_large()?) {
                    return self
                        .engine
                        .cache_table(name, &query)
                        .map(Some)
                        .map_err(|error| sql.locate(error));
                }
                self.engine
                    .register_table(name, TableDefinition::View(Box::new(query)))?;
                Ok(None)
            }
            (TableBody::Source(_), SourceReader::Sampled(sampled), Some(source_files)) => {
                let must_cache = shared || (source_files.is_stream && self.caches_streams);
                if source_files.is_stream && !must_cache {
                    self.engine.forbid_restarts();
                }
                let used = state
                    .used
                    .as_deref()
                    .filter(|_| table.outputs.is_empty() || !source_files.is_stream);
                let text = Arc::new(TextTable::new(*sampled, used, &source_files.files)?);
                state.input = SourceReader::Text(text.clone());
                self.engine
                    .register_table(name, TableDefinition::Text(text))?;
                must_cache
                    .then(|| {
                        self.engine
                            .cache_table(name, &self.engine.select_all(name)?)
                    })
                    .transpose()
            }
            (_, SourceReader::Parquet(parquet), _) => {
                let rows = parquet.row_count();
                self.engine
                    .register_table(name, TableDefinition::Parquet(parquet))?;
                Ok(Some(rows))
            }
            _ => Ok(None),
        }
    }

    /// Plans `sql` over the tables as they are now.
    pub fn plan(&self, sql: &SqlText) -> Result<PlannedQuery> {
        self.engine
            .plan(&sql.statement()?)
            .map_err(|error| sql.locate(error))
    }

    /// Like [`Self::plan`], for the `sql` of the table `name`.
    pub fn plan_table(&self, name: &str, sql: &SqlText) -> Result<PlannedQuery> {
        match &self.states[name].statement {
            Some(statement) => self
                .engine
                .plan(statement)
                .map_err(|error| sql.locate(error)),
            None => self.plan(sql),
        }
    }

    /// What was found in the text source `name`, if SQL reads it.
    pub fn read_report(&self, name: &str) -> Option<ReadReport> {
        Some(self.states.get(name)?.text()?.read_report())
    }

    /// A warning for each text in double quotes that is the name of a column in reach. Most other
    /// databases take it for that column, so their users would get a wrong answer with no warning.
    pub fn quoted_column_warnings<'a>(
        &self,
        queries: impl Iterator<Item = &'a SqlText>,
    ) -> Vec<String> {
        let mut warnings = Vec::new();
        for sql in queries {
            let schemas = sql.reads.iter().filter_map(|name| self.schema(name));
            let columns = schemas
                .flat_map(|schema| schema.fields())
                .map(|field| field.name().to_lowercase());
            let mut columns: HashSet<_> = columns.collect();
            for (text, line) in dialect::double_quoted_strings(&sql.text) {
                if columns.remove(&text.to_lowercase()) {
                    let FileLine { file, line } = sql.place_of(line);
                    let advice = format!("for the column write {}", quote_identifier(&text));
                    warnings.push(format!(
                        "{file}, line {line}: \"{text}\" is a text, as in Spark; {advice}"
                    ));
                }
            }
        }
        warnings
    }

    fn check_statement(
        &mut self,
        statement: &Statement,
        result_use: ResultUse,
    ) -> Result<PlannedQuery> {
        let query = self.engine.plan_for(statement, result_use)?;
        self.engine.analyze(&query)?;
        for name in query.scanned_tables() {
            if let Some(TableState {
                input: SourceReader::Sampled(sampled),
                used: Some(used),
                ..
            }) = self.states.get_mut(&name)
            {
                used.extend(columns_used(
                    &self.engine,
                    statement,
                    &query,
                    &name,
                    sampled,
                ));
            }
        }
        Ok(query)
    }

    /// Plans a call of `function`, so that a mistake in it is reported at its own line, even if
    /// nothing calls it.
    fn check_function(&mut self, function: &FunctionDef) -> Result<()> {
        let arguments = function
            .definition
            .arguments
            .iter()
            .map(|(_, data_type)| format!("CAST(NULL AS {data_type})"));
        let call = format!(
            "SELECT {}({})",
            quote_identifier(&function.definition.name),
            arguments.collect::<Vec<_>>().join(", ")
        );
        let sql = SqlText::new(call, function.place.clone(), false);
        self.check_statement(&sql.statement()?, ResultUse::Stored)
            .map(drop)
            .map_err(|error| sql.locate(error))
    }

    fn open(
        &self,
        source: &SourceDef,
        load: &TableLoad,
        is_read: bool,
        outputs: usize,
    ) -> Result<TableState> {
        let source_files = match &load.chosen {
            Some(chosen) => SourceFiles::of_text(file_entries(chosen)),
            None => source.find()?,
        };
        // A pipe gives its bytes once, so several outputs have to share a cached table.
        let for_sql = is_read || (source_files.is_stream && outputs > 1);
        let has_records = !source.layout.records.is_empty();
        let (schema, input) = if source_files.is_parquet {
            let mut parquet = match &source_files.delta {
                Some(table) => ParquetTable::of_delta(table)?,
                None => ParquetTable::open(&source.inputs, &source_files.files)?,
            };
            if self.names_files {
                parquet = parquet.with_file_url();
            }
            (
                Some(parquet.schema()),
                SourceReader::Parquet(Arc::new(parquet)),
            )
        } else if load.is_idle || (!for_sql && (source_files.is_stream || has_records)) {
            (None, SourceReader::None)
        } else {
            let sampled = self.sample(source, load)?;
            sampled.schema.single_table()?;
            (
                Some(sampled.schema.to_arrow()),
                SourceReader::Sampled(Box::new(sampled)),
            )
        };
        let is_open =
            matches!(&input, SourceReader::Sampled(sampled) if !sampled.schema.is_final());
        Ok(TableState {
            schema,
            input,
            used: is_open.then(Vec::new),
            source_files: Some(source_files),
            ..TableState::default()
        })
    }

    fn sample(&self, source: &SourceDef, load: &TableLoad) -> Result<Scanner> {
        let resources = self.engine.resources_during_query();
        let sources = match &load.chosen {
            Some(chosen) => chosen.clone(),
            None => Source::find_all(&source.inputs, resources)?,
        };
        // An incremental source is read with the stored types, so it is sampled with them too.
        let stored = load.stored.as_ref().filter(|_| load.chosen.is_some());
        let target = TargetColumns {
            existing: stored
                .into_iter()
                .flat_map(|stored| stored.fields.clone())
                .chain(load.passed_on.clone())
                .collect(),
            may_widen: load.may_widen,
            ..TargetColumns::default()
        };
        let mut layout = source.layout.clone();
        layout.has_file_url = self.names_files;
        Scanner::from_sources(sources, &layout, target, resources, ReadSizes::default())
    }
}

/// The columns of the source `name` that `query` uses. A column's type can matter even where its
/// values are not read, so any column whose name occurs in the statement counts too.
fn columns_used(
    engine: &Engine,
    statement: &Statement,
    query: &PlannedQuery,
    name: &str,
    text: &Scanner,
) -> Vec<usize> {
    let read = engine.columns_read(query, name);
    let words = statement.to_string().to_lowercase();
    let is_used = |at: &usize, column: &str| {
        read.as_ref().is_none_or(|read| read.contains(at)) || words.contains(&column.to_lowercase())
    };
    let names = text.schema.tables[0]
        .columns
        .iter()
        .map(|column| &column.name)
        .enumerate();
    names
        .filter(|(at, column)| is_used(at, column))
        .map(|(at, _)| at)
        .collect()
}

/// The columns that a user sees.
fn without_file_url(schema: SchemaRef) -> SchemaRef {
    let mut fields = schema.fields().to_vec();
    fields.pop_if(|last| last.name() == FILE_URL_COLUMN);
    Arc::new(Schema::new(fields))
}

fn refuse_repeated_names(schema: &SchemaRef) -> Result<()> {
    let mut seen = HashSet::new();
    match schema
        .fields()
        .iter()
        .find(|field| !seen.insert(field.name().to_lowercase()))
    {
        Some(field) => Err(Error::usage(format!(
            "this table has two columns named \"{}\"",
            field.name()
        ))
        .with_help("leave one out, or rename it with AS")),
        None => Ok(()),
    }
}
