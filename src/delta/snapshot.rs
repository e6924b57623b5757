//! One version of a table, as `delta_kernel` finds it in the log.
//!
//! Loading a snapshot reads only the definition. The files are listed when they are asked for, so
//! an append does not pay for the size of the table.

use std::iter;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use delta_kernel::actions::deletion_vector::DeletionVectorDescriptor;
use delta_kernel::actions::{REMOVE_NAME, get_commit_schema};
use delta_kernel::engine::to_json_bytes;
use delta_kernel::scan::StatsOptions;
use delta_kernel::{Engine, FilteredEngineData, KernelError, KernelResult, SnapshotRef};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::actions::{Add, PartitionValues, Remove};
use super::engine::{LogEngine, ROOT_URL, log_path, without_backtrace};
use super::{DataFile, Definition, TableFolder, canonical_partition_value};
use crate::error::{Error, Result};
use crate::store::FileEntry;

/// How long a removed file is kept if the table does not say.
const DEFAULT_RETENTION: Duration = Duration::from_secs(7 * 24 * 3600);

/// A table at one version. It is cheap to clone.
#[derive(Clone)]
pub struct Snapshot {
    pub definition: Definition,
    engine: LogEngine,
    kernel: SnapshotRef,
}

/// A data file, as the kernel's scan describes it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct ScanRow {
    path: String,
    size: u64,
    modification_time: i64,
    deletion_vector: Option<Value>,
    file_constant_values: FileConstantValues,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct FileConstantValues {
    #[serde(default)]
    partition_values: PartitionValues,
}

/// A line of the log, of which only a removal matters.
#[derive(Deserialize)]
struct RemoveRow {
    remove: Option<Remove>,
}

impl Snapshot {
    /// The latest version, or `None` if the log has none.
    pub fn load(folder: &TableFolder) -> Result<Option<Self>> {
        let engine = LogEngine::new(folder);
        let built = delta_kernel::Snapshot::builder_for(ROOT_URL).build(&engine);
        let snapshot = match built.map_err(without_backtrace) {
            Err(KernelError::EmptyLog) => return Ok(None),
            built => Self::new(built, engine)?,
        };
        tracing::debug!(table = %folder.location, version = snapshot.version(), "read the Delta log");
        Ok(Some(snapshot))
    }

    /// Like [`Self::load`], but it fails if there is no version.
    pub fn require(folder: &TableFolder) -> Result<Self> {
        Self::load(folder)?.ok_or_else(|| {
            Error::data("its Delta log is empty, since no write to it has finished")
                .in_source(&folder.location)
        })
    }

    /// The latest version. Only the log's entries after this one are read.
    pub fn refreshed(&self) -> Result<Self> {
        let builder = delta_kernel::Snapshot::builder_from(self.kernel.clone());
        Self::new(builder.build(&self.engine), self.engine.clone())
    }

    fn new(built: KernelResult<SnapshotRef>, engine: LogEngine) -> Result<Self> {
        let kernel = built.map_err(|error| engine.error(error))?;
        let configuration = kernel.table_configuration();
        let protocol = convert(configuration.protocol()).map_err(|error| engine.error(error))?;
        let metadata = convert(configuration.metadata()).map_err(|error| engine.error(error))?;
        let definition = Definition::new(protocol, metadata);
        Ok(Self {
            definition: definition.map_err(|error| error.in_source(&engine.folder.location))?,
            engine,
            kernel,
        })
    }

    /// The number of the log's last entry, from 0.
    pub fn version(&self) -> u64 {
        self.kernel.version()
    }

    /// The version of the newest checkpoint, or 0 if there is none.
    pub fn checkpoint_version(&self) -> u64 {
        self.kernel.log_segment().checkpoint_version.unwrap_or(0)
    }

    /// How long the table keeps a removed file.
    pub fn retention(&self) -> Duration {
        let properties = self.kernel.table_properties();
        let stated = properties.deleted_file_retention_duration;
        stated.unwrap_or(DEFAULT_RETENTION)
    }

    /// The number that the latest `txn` action has set for `app_id`.
    pub fn txn_version(&self, app_id: &str) -> Result<Option<i64>> {
        self.checked(self.kernel.get_app_id_version(app_id, &self.engine))
    }

    /// The data files, oldest first and without their statistics. Fails if the table has a feature
    /// that readers must know, and the kernel does not.
    pub fn files(&self) -> Result<Vec<Add>> {
        let builder = self.kernel.clone().scan_builder();
        let builder = builder.with_stats(StatsOptions::none());
        let scan = self.checked(builder.without_row_transforms().build())?;
        let mut files = Vec::new();
        for batch in self.checked(scan.scan_metadata(&self.engine))? {
            let rows = batch.and_then(|batch| parse_rows::<ScanRow>(batch.scan_files));
            files.extend(self.checked(rows)?.into_iter().map(|row| Add {
                path: row.path,
                partition_values: row.file_constant_values.partition_values,
                size: row.size,
                modification_time: row.modification_time,
                data_change: true,
                stats: None,
                deletion_vector: row.deletion_vector,
            }));
        }
        files.sort_by(|a, b| (a.modification_time, &a.path).cmp(&(b.modification_time, &b.path)));
        Ok(files)
    }

    /// The removals that the log still remembers. A checkpoint forgets those that have expired.
    pub fn removals(&self) -> Result<Vec<Remove>> {
        let schema = self.checked(get_commit_schema().project(&[REMOVE_NAME]))?;
        let log = self.kernel.log_segment();
        let mut removals = Vec::new();
        for batch in self.checked(log.read_actions(&self.engine, schema))? {
            let rows = FilteredEngineData::with_all_rows_selected(self.checked(batch)?.actions);
            let rows = self.checked(parse_rows::<RemoveRow>(rows))?;
            removals.extend(rows.into_iter().filter_map(|row| row.remove));
        }
        Ok(removals)
    }

    /// Where one of [`Self::files`] is, and what the log adds to its contents.
    pub fn data_file(&self, add: &Add) -> Result<DataFile> {
        let mut deleted_rows = Vec::new();
        if let Some(vector) = &add.deletion_vector {
            let vector: DeletionVectorDescriptor = self.checked(convert(vector))?;
            let storage = self.engine.storage_handler();
            deleted_rows = self.checked(vector.row_indexes(storage, self.kernel.table_root()))?;
        }
        Ok(DataFile {
            entry: FileEntry {
                location: self.engine.folder.resolve(&add.path)?,
                size: Some(add.size),
            },
            partition_values: self.partition_values(add)?,
            deleted_rows: Arc::from(deleted_rows),
        })
    }

    /// The partition of one of [`Self::files`], outermost column first. Equal values have equal
    /// text.
    pub fn partition_values(&self, add: &Add) -> Result<Vec<Option<String>>> {
        let definition = &self.definition;
        let value_of = |name: &String| {
            let column = definition.column(name);
            let column =
                column.ok_or_else(|| Error::data("its schema lacks a partition column"))?;
            let key = column.physical_name(definition.column_mapping());
            let text = add.partition_values.get(key).and_then(Option::as_deref);
            canonical_partition_value(text, &column.data_type.to_arrow()?)
        };
        let values: Result<_> = definition.partition_by().iter().map(value_of).collect();
        values.map_err(|error| error.in_source(&self.engine.folder.location))
    }

    /// The URI of the file that holds a deletion `vector`, unless that is in the log itself.
    pub fn deletion_vector_path(&self, vector: &Value) -> Result<Option<String>> {
        let vector: DeletionVectorDescriptor = self.checked(convert(vector))?;
        let url = self.checked(vector.absolute_path(self.kernel.table_root()))?;
        Ok(url.map(|url| log_path(&url).to_owned()))
    }

    /// The files of a checkpoint of this version, which saves readers the entries before it. Each
    /// has its path from the table's folder, and they must be stored in this order.
    pub fn checkpoint(&self) -> Result<Vec<(String, Bytes)>> {
        let engine = LogEngine::new(&self.engine.folder);
        self.checked(self.kernel.checkpoint(&engine, None))?;
        Ok(engine.take_written())
    }

    fn checked<T>(&self, result: KernelResult<T>) -> Result<T> {
        result.map_err(|error| self.engine.error(error))
    }
}

/// Converts between the kernel's type for an action and ours, which have the same JSON.
fn convert<T: DeserializeOwned>(action: impl Serialize) -> KernelResult<T> {
    Ok(serde_json::from_value(serde_json::to_value(action)?)?)
}

fn parse_rows<T: DeserializeOwned>(rows: FilteredEngineData) -> KernelResult<Vec<T>> {
    let lines = to_json_bytes(iter::once(Ok(rows)))?;
    let rows = serde_json::Deserializer::from_slice(&lines).into_iter();
    Ok(rows.collect::<Result<_, _>>()?)
}
