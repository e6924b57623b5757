//! Runs a pipeline's SQL in Spark itself, over tables that lie as Parquet in a scratch directory.
//!
//! Text gets there through our own converter, and results leave through our own writer and commit.
//! So Spark decides what a query means, but nothing about how a user's file is read or written.

use std::collections::BTreeMap;
use std::path::Path;

use arrow_schema::Schema;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use super::assemble::{assemble, file_size, group_by_weight, parquet_per_task};
use super::cluster::Cluster;
use super::convert::convert_splits;
use super::task::{Task, TaskTarget};
use crate::column::arrow;
use crate::commit::StoredFile;
use crate::convert::{self, Backend, OpenTarget, Summary};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::layout::{Layout, Type};
use crate::scan::{ReadReport, ReadSizes, RejectsFile, Scanner};
use crate::schema::TargetColumns;
use crate::sql::dialect::{SqlFunction, UserDefinitions};
use crate::sql::{dataset_root, quote_identifier};
use crate::store::{self, Location, Service};
use crate::write::{Destination, FileSlice, StagedOutput, WriteOptions};

/// The settings that give a query the same meaning as on one machine, and make its result readable.
const SETTINGS: [(&str, &str); 9] = [
    ("spark.sql.ansi.enabled", "true"),
    ("spark.sql.caseSensitive", "false"),
    ("spark.sql.session.timeZone", "UTC"),
    ("spark.sql.variable.substitute", "false"),
    ("spark.sql.files.ignoreCorruptFiles", "false"),
    ("spark.sql.files.ignoreMissingFiles", "false"),
    ("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS"),
    ("spark.sql.parquet.datetimeRebaseModeInRead", "CORRECTED"),
    ("spark.sql.parquet.datetimeRebaseModeInWrite", "CORRECTED"),
];

/// A Spark session, which starts when it is first needed.
pub struct Session {
    cluster: Cluster,
    scope: UserDefinitions,
    is_open: bool,
    /// How many results have been given a folder.
    results: usize,
}

/// A query's rows, in order, in one file at least.
pub struct Rows {
    pub slices: Vec<FileSlice>,
    pub names: Vec<String>,
    schema: String,
}

impl Rows {
    /// The number of rows.
    pub fn count(&self) -> u64 {
        self.slices.iter().map(FileSlice::row_count).sum()
    }
}

impl Session {
    /// A session whose queries can use the functions and parameters of `scope`.
    pub fn new(mut cluster: Cluster, scope: UserDefinitions) -> Self {
        cluster.runs_sql = true;
        Self {
            cluster,
            scope,
            is_open: false,
            results: 0,
        }
    }

    /// Starts SQL, unless it has started. A worker that could not see `scratch_dir` would write its
    /// rows to a folder of its own at that path, and Spark would not notice.
    pub fn open(&mut self, scratch_dir: &Location) -> Result<()> {
        if std::mem::replace(&mut self.is_open, true) {
            return Ok(());
        }
        let parameters: Map<_, _> = self
            .scope
            .parameters
            .iter()
            .map(|(name, value)| (name.clone(), json!(value)))
            .collect();
        let settings = BTreeMap::from(SETTINGS);
        let cores: usize =
            self.call(json!({ "do": "session", "settings": settings, "parameters": parameters }))?;
        if scratch_dir.as_local().is_some() {
            self.cluster.run(
                scratch_dir,
                (0..2 * cores).map(|_| Task::Probe).collect(),
                &|_| (),
            )?;
        }
        Ok(())
    }

    fn call<T: DeserializeOwned>(&mut self, request: Value) -> Result<T> {
        self.cluster.call(&request, &|_| ())
    }

    /// Makes one of the user's functions available to later queries.
    pub fn define_function(
        &mut self,
        SqlFunction {
            name,
            arguments,
            returns,
            body,
        }: &SqlFunction,
    ) -> Result<()> {
        let arguments: Vec<_> = arguments
            .iter()
            .map(|(name, kind)| format!("{} {kind}", quote_identifier(name)))
            .collect();
        let name = quote_identifier(name);
        let arguments = arguments.join(", ");
        let text = format!(
            "CREATE TEMPORARY FUNCTION {name}({arguments}) RETURNS {returns} RETURN {body}"
        );
        self.call(json!({ "do": "sql", "text": text, "view": null }))
    }

    /// Makes `query` the table `name`. Each query that reads it computes it again.
    pub fn define_view(&mut self, name: &str, query: &str) -> Result<()> {
        self.call(json!({ "do": "sql", "text": query, "view": quote_identifier(name) }))
    }

    /// Makes a computed result available as the table `name`.
    pub fn define_rows(&mut self, name: &str, rows: &Rows) -> Result<()> {
        self.define_pieces(name, Some(&rows.schema), &rows.slices)
    }

    /// Converts text to Parquet in the scratch directory, and makes that the table `name`. It is
    /// left to the caller to publish the rejects file.
    pub fn define_text(
        &mut self,
        name: &str,
        sources: Vec<Source>,
        layout: &Layout,
        scratch_dir: &Location,
    ) -> Result<(ReadReport, Option<RejectsFile>)> {
        let resources = &self.cluster.resources;
        self.cluster.check_sources(&sources)?;
        let mut scanner = Scanner::from_sources(
            sources,
            layout,
            TargetColumns::default(),
            resources,
            ReadSizes::default(),
        )?;
        let target = |_| {
            Ok(TaskTarget {
                name: name.into(),
                options: WriteOptions::default(),
                existing: None,
                delegation: None,
            })
        };
        let mut pass = convert_splits(&mut scanner, scratch_dir, target, &mut self.cluster)?;
        let rejects = pass.result.take_rejects()?;
        let slices: Vec<_> = pass.output.into_iter().map(|file| file.slice).collect();
        self.define_pieces(
            name,
            spark_schema(&scanner.schema.to_arrow()).as_deref(),
            &slices,
        )?;
        Ok((ReadReport::after_pass(&scanner, &pass.result), rejects))
    }

    fn define_pieces(
        &mut self,
        name: &str,
        schema: Option<&str>,
        slices: &[FileSlice],
    ) -> Result<()> {
        let files: Vec<_> = slices
            .iter()
            .map(|slice| url(&slice.file.location))
            .collect();
        self.define_files(name, schema, vec![dataset(&files, None)])
    }

    /// Makes Parquet files the table `name`. `schema` is the one that this machine gives the files,
    /// partition columns included.
    pub fn define_parquet(&mut self, name: &str, inputs: &[String], schema: &Schema) -> Result<()> {
        let mut datasets = Vec::new();
        for input in inputs {
            let root = dataset_root(input)?;
            let mut by_base = BTreeMap::<_, Vec<_>>::new();
            for file in store::find(input)? {
                let is_partition = |folder: &&Path| {
                    *folder != root
                        && folder.starts_with(&root)
                        && folder
                            .file_name()
                            .is_some_and(|name| name.to_string_lossy().contains('='))
                };
                let partitions = file
                    .location
                    .path()
                    .ancestors()
                    .skip(1)
                    .take_while(is_partition)
                    .count();
                let url = url(&file.location.absolute()?);
                let base = url
                    .rsplitn(partitions + 2, '/')
                    .last()
                    .unwrap_or_default()
                    .to_owned();
                by_base
                    .entry((partitions > 0).then_some(base))
                    .or_default()
                    .push(url);
            }
            datasets.extend(
                by_base
                    .iter()
                    .map(|(base, files)| dataset(files, base.as_deref())),
            );
        }
        self.define_files(name, spark_schema(schema).as_deref(), datasets)
    }

    /// Makes `files`, which are those of the table at `root`, the table `name`.
    pub fn define_table(
        &mut self,
        name: &str,
        root: &Location,
        files: &[StoredFile],
        schema: &Schema,
    ) -> Result<()> {
        let root = root.absolute()?;
        let urls: Vec<_> = files
            .iter()
            .map(|file| url(&root.join(&file.relative)))
            .collect();
        let base = (!files.is_empty()).then(|| url(&root));
        let datasets = vec![dataset(&urls, base.as_deref())];
        self.define_files(name, spark_schema(schema).as_deref(), datasets)
    }

    fn define_files(
        &mut self,
        name: &str,
        schema: Option<&str>,
        datasets: Vec<Value>,
    ) -> Result<()> {
        self.call(
            json!({ "do": "read", "view": quote_identifier(name), "schema": schema, "datasets": datasets }),
        )
    }

    /// The number of rows that `query` gives.
    pub fn count(&mut self, query: &str) -> Result<u64> {
        self.call(json!({ "do": "count", "text": query }))
    }

    /// Computes a query into `scratch_dir`: all its rows, or only the `limit` that sort first.
    pub fn compute(
        &mut self,
        query: &str,
        limit: Option<usize>,
        scratch_dir: &Location,
    ) -> Result<Rows> {
        #[derive(Deserialize)]
        struct Columns {
            names: Vec<String>,
            schema: String,
        }
        self.results += 1;
        let folder = scratch_dir.join(&format!("result-{}", self.results));
        let Columns { names, schema } = self.call(
            json!({ "do": "write", "text": query, "folder": url(&folder), "least": limit }),
        )?;
        let mut files = store::find(&folder.to_string())?;
        // Spark pads a part's number to five digits, so from 100,000 on a longer name comes later.
        files.sort_by_key(|file| file.location.file_name().len());
        Ok(Rows {
            slices: files
                .into_iter()
                .map(FileSlice::whole)
                .collect::<Result<_>>()?,
            names,
            schema,
        })
    }

    /// Stages a conversion that needs no SQL.
    pub fn convert(
        &mut self,
        target: OpenTarget,
        layout: &Layout,
    ) -> Result<(StagedOutput, Summary)> {
        convert::stage(target, layout, &mut self.cluster)
    }

    /// Stages a computed result in `destination`, rewritten with that output's options.
    pub fn stage(&mut self, rows: &Rows, destination: Destination) -> Result<StagedOutput> {
        if let Some(first) = rows.slices.first() {
            destination.declare_columns(&first.fields()?)?;
        }
        let task_size = parquet_per_task(&self.cluster, rows.slices.iter().map(file_size).sum());
        let tasks = group_by_weight(rows.slices.clone(), task_size, file_size);
        let target = TaskTarget::new(&destination, tasks.len())?;
        let tasks = tasks
            .into_iter()
            .enumerate()
            .map(|(number, slices)| Task::Rewrite(slices, target.for_task(number)))
            .collect();
        let manifests = self
            .cluster
            .run(&destination.scratch_dir()?, tasks, &|_| ())?;
        let files = manifests
            .into_iter()
            .flat_map(|manifest| manifest.files)
            .collect();
        let written = assemble(files, &destination, &mut self.cluster)?;
        Ok(destination.into_staged(written))
    }
}

/// Fails if Spark itself could not find `location`. Hadoop knows only one of Azure's URLs.
pub fn check_reachable(location: &Location) -> Result<()> {
    let Some(address) = location.as_remote() else {
        return Ok(());
    };
    let has_account = address.root.starts_with("abfs") && address.root.contains('@');
    if address.service != Service::Azure || has_account {
        return Ok(());
    }
    let message = format!("a pipeline on a cluster cannot use {location}: Spark needs its account");
    Err(Error::usage(message).with_help(
        "write abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH, or leave out --spark",
    ))
}

/// Hadoop takes a URL's path as it is written, with no escapes.
fn url(location: &Location) -> String {
    match location.as_remote() {
        None => format!("file://{location}"),
        Some(address) if address.service == Service::S3 => {
            address.to_string().replacen("s3://", "s3a://", 1)
        }
        Some(address) => address.to_string(),
    }
}

fn dataset(files: &[String], base: Option<&str>) -> Value {
    // A file's name is no pattern, even if it holds a bracket.
    let mut options = BTreeMap::from([("__globPaths__", "false"), ("mergeSchema", "true")]);
    options.extend(base.map(|base| ("basePath", base)));
    json!({ "files": files, "options": options })
}

/// A schema in Spark's DDL. `None` if it has a type that Spark must work out from the files.
fn spark_schema(schema: &Schema) -> Option<String> {
    let columns = arrow::fields(schema).ok()?.into_iter().map(|field| {
        let kind = match field.data_type {
            Type::Bool => "BOOLEAN".into(),
            Type::Int8 => "TINYINT".into(),
            Type::Int16 => "SMALLINT".into(),
            Type::Int32 => "INT".into(),
            Type::Int64 => "BIGINT".into(),
            Type::Float32 => "FLOAT".into(),
            Type::Float64 => "DOUBLE".into(),
            Type::Timestamp => "TIMESTAMP_NTZ".into(),
            Type::TimestampTz => "TIMESTAMP_LTZ".into(),
            Type::String | Type::Binary | Type::Date | Type::Decimal { .. } => {
                field.data_type.to_string()
            }
            Type::Time | Type::TimestampNs | Type::TimestampTzNs | Type::Nested(_) => return None,
        };
        Some(format!("{} {kind}", quote_identifier(&field.name)))
    });
    Some(columns.collect::<Option<Vec<_>>>()?.join(", "))
}
