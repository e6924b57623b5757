//! Where a run's files go until it has succeeded.
//!
//! Files for a path or a URL are staged by a [`Transaction`]. The file for a stream, such as stdout
//! or a named pipe, is held in a [`Spool`]. Nothing is visible at the target until the commit.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use super::WriteOptions;
use super::file::OutputFile;
use super::spool::Spool;
use crate::column::Field;
use crate::commit::{DelegatedFile, Delegation, OutputShape, TableFormat, Transaction};
use crate::delta;
use crate::error::{Error, Result};
use crate::runtime::Resources;
use crate::store::{self, FileEntry, Location, hive};
use crate::table::{self, ExistingTable};

/// The target that means stdout.
const STDOUT: &str = "-";
/// The relative path that means the target itself, when that is a single file.
const SINGLE_FILE: &str = "";

/// An open target, in which files can be created. Dropping it discards them.
pub struct Destination {
    /// `None` for stdout.
    transaction: Option<Transaction>,
    /// `Some` for a stream.
    pub(super) spool: Option<Spool>,
    pub shape: OutputShape,
    pub format: TableFormat,
    pub options: WriteOptions,
    /// What the run may use, less what its uploads take.
    pub resources: Resources,
    /// The target as messages name it.
    pub name: String,
    /// The table that the new rows are added to.
    pub existing_table: Option<ExistingTable>,
    /// Its columns, which give undeclared columns their types.
    pub existing_fields: Option<Vec<Field>>,
    /// Whether some partition value was empty text, which goes to the same folder as null.
    pub has_empty_partition_value: AtomicBool,
    /// Whether instants went to a table whose folders name times without a zone.
    pub(super) has_unzoned_partitions: AtomicBool,
}

impl Destination {
    /// Opens `target`, which is a path, a URL, or `-` for stdout. Returns `None` if the mode is
    /// `ignore` and the target holds data.
    ///
    /// With `has_several_tables`, the target is a folder whatever its name. `inputs` are the files
    /// that the run reads, which it must not overwrite.
    pub fn open(
        target: &str,
        options: &WriteOptions,
        has_several_tables: bool,
        inputs: &[Location],
        resources: &Resources,
    ) -> Result<Option<Self>> {
        options.validate()?;
        let location = match target {
            STDOUT => None,
            _ => Some(Location::parse(target)?),
        };
        let name = match &location {
            Some(location) => location.to_string(),
            None => "stdout".into(),
        };
        let is_stream = location.as_ref().is_none_or(is_stream);
        let needs_folder = has_several_tables || options.is_multi_file() || options.needs_table();
        if is_stream && options.needs_table() {
            let message = format!("{name} cannot hold a table");
            return Err(Error::usage(message).with_help("name a folder with -o"));
        }
        if is_stream && needs_folder {
            let message = format!("{name} can take only one file");
            return Err(Error::usage(message).with_help("name a folder with -o"));
        }
        let mode = options.mode();
        let format = match &location {
            Some(location) => table::choose_format(location, options.table_format, mode)?,
            None => TableFormat::Parquet,
        };
        let is_delta = format == TableFormat::Delta;
        if is_delta && has_several_tables {
            return Err(
                Error::usage("a Delta table cannot hold several record types")
                    .with_help("write them as plain Parquet, and load each file with fastetl sql"),
            );
        }
        let shape = choose_shape(target, is_stream, needs_folder || is_delta);

        let mut transaction = None;
        if let Some(location) = &location {
            transaction = match format {
                TableFormat::Parquet => Transaction::begin(location, shape, mode, inputs)?,
                TableFormat::Delta => Transaction::begin_delta(location, options.delta_request())?,
            };
            if transaction.is_none() {
                return Ok(None);
            }
        }
        if let Some(transaction) = &mut transaction
            && (options.sync == Some(true) || options.needs_table())
        {
            transaction.require_sync();
        }
        let resources = &share_memory(transaction.as_mut(), resources);
        let spool = is_stream.then(|| Spool::new(resources)).transpose()?;
        let mut existing = None;
        if let Some((transaction, location)) = transaction.as_ref().zip(location.as_ref()) {
            let partition_by = options.partition_by();
            existing = table::read_existing(
                transaction,
                location,
                mode,
                partition_by,
                has_several_tables,
            )?;
        }
        Ok(Some(Self {
            transaction,
            spool,
            shape,
            format,
            options: options.clone(),
            resources: resources.clone(),
            name,
            existing_fields: existing.as_ref().map(ExistingTable::fields),
            existing_table: existing,
            has_unzoned_partitions: AtomicBool::new(false),
            has_empty_partition_value: AtomicBool::new(false),
        }))
    }

    /// Opens a dataset whose files another machine's run will commit. It ends with
    /// [`Self::hand_over`].
    pub fn delegated(
        delegation: &Delegation,
        options: &WriteOptions,
        resources: &Resources,
    ) -> Result<Self> {
        let mut transaction = Transaction::begin_delegated(delegation)?;
        let resources = &share_memory(Some(&mut transaction), resources);
        Ok(Self {
            transaction: Some(transaction),
            spool: None,
            shape: OutputShape::Dataset,
            format: TableFormat::Parquet,
            options: options.clone(),
            resources: resources.clone(),
            name: String::new(),
            existing_table: None,
            existing_fields: None,
            has_unzoned_partitions: AtomicBool::new(false),
            has_empty_partition_value: AtomicBool::new(false),
        })
    }

    /// Gives up the files of a destination that [`Self::delegated`] opened.
    pub fn hand_over(self) -> Result<Vec<DelegatedFile>> {
        let transaction = self.transaction.expect("only stdout has no transaction");
        transaction.hand_over()
    }

    /// See [`Transaction::declare_columns`].
    pub fn declare_columns(&self, fields: &[Field]) -> Result<()> {
        let mut transaction = self.transaction.iter();
        transaction.try_for_each(|transaction| transaction.declare_columns(fields))
    }

    /// The path in the dataset of file `number` in `folder`, which is empty or ends with a slash.
    /// If the target is a single file, the path is empty.
    pub fn part_path(&self, folder: &str, number: usize) -> String {
        let tag = match &self.transaction {
            Some(transaction) => transaction.run_id(),
            None => "",
        };
        let location = self.transaction.as_ref().map(Transaction::location);
        let folder = match location {
            Some(location) if location.drops_final_dots() => &hive::escape_final_dots(folder),
            _ => folder,
        };
        let folder = match self.format {
            TableFormat::Parquet => folder.to_owned(),
            TableFormat::Delta => delta::portable_folder(folder),
        };
        match self.shape {
            OutputShape::File => SINGLE_FILE.into(),
            OutputShape::Dataset => format!("{folder}part-{number:05}-{tag}.parquet"),
        }
    }

    /// Starts the file that [`Self::part_path`] names.
    pub(super) fn create_part(&self, folder: &str, number: usize) -> Result<OutputFile> {
        self.create(&self.part_path(folder, number))
    }

    /// Starts the file at `relative_path` in the dataset.
    pub(super) fn create(&self, relative_path: &str) -> Result<OutputFile> {
        if let Some(spool) = &self.spool {
            return Ok(OutputFile::Spool(spool.restart()?));
        }
        let transaction = self.transaction.as_ref().expect("stdout has a spool");
        Ok(OutputFile::Staged(transaction.create(relative_path)?))
    }

    /// A hidden folder in the target's store, where other machines can leave files for
    /// [`Self::adopt`].
    pub fn scratch_dir(&self) -> Result<Location> {
        self.cluster_transaction()?.scratch_dir()
    }

    /// Takes a finished file from that folder, as if it had been created at `relative_path`.
    pub fn adopt(&self, file: &FileEntry, relative_path: &str) -> Result<()> {
        self.cluster_transaction()?.adopt(file, relative_path)
    }

    /// The transaction, through which the table's files are read and removed. Fails for a stream,
    /// which holds no table.
    pub fn transaction(&self) -> Result<&Transaction> {
        let transaction = self.transaction.as_ref().filter(|_| self.spool.is_none());
        transaction.ok_or_else(|| {
            Error::usage(format!("{} holds no table", self.name)).with_help("name a folder with -o")
        })
    }

    /// Changes what the run may use, for a destination that was opened before that was known.
    pub fn set_resources(&mut self, resources: &Resources) {
        self.resources = share_memory(self.transaction.as_mut(), resources);
    }

    /// See [`Transaction::keep_copies`].
    pub fn keep_copies(&mut self) -> Result<()> {
        let mut transaction = self.transaction.iter_mut();
        transaction.try_for_each(|transaction| transaction.keep_copies(&self.resources.temp_dir))
    }

    /// The transaction that other machines add files to. Fails for a stream, which they cannot
    /// reach.
    pub fn cluster_transaction(&self) -> Result<&Transaction> {
        match &self.transaction {
            Some(transaction) if self.spool.is_none() => Ok(transaction),
            _ => Err(
                Error::usage(format!("a cluster cannot write to {}", self.name))
                    .with_help("name a shared folder, or an s3://, az:// or hdfs:// URL, with -o"),
            ),
        }
    }

    /// Discards the files written so far, so that the conversion can start again.
    pub fn discard(&self) -> Result<()> {
        self.has_empty_partition_value
            .store(false, Ordering::Relaxed);
        if let Some(transaction) = &self.transaction {
            transaction.discard_files()?;
        }
        Ok(())
    }

    /// A warning, if readers will not get every value back as it was written.
    pub fn warning(&self) -> Option<String> {
        let partition_by = self.options.partition_by();
        let mut risks = Vec::new();
        if self.has_empty_partition_value.load(Ordering::Relaxed) {
            risks.push("empty text shares null's folder and reads as null");
        }
        if self.has_unzoned_partitions.load(Ordering::Relaxed) {
            risks.push("the folders name no time zone, so their times were taken as UTC");
        }
        let is_plain = self.format == TableFormat::Parquet;
        if is_plain && partition_by.iter().any(|name| name.starts_with('_')) {
            risks.push(
                "pyarrow, pandas and Hive find no rows, since they skip folders that start with _",
            );
        }
        if risks.is_empty() {
            return None;
        }
        let columns = partition_by.join(", ");
        let risks = risks.join(", and ");
        Some(format!(
            "{} is partitioned by {columns}, where {risks}",
            self.name
        ))
    }

    /// See [`Transaction::leave_unchanged`].
    pub(super) fn leave_unchanged(self) -> Result<()> {
        self.transaction
            .map_or(Ok(()), Transaction::leave_unchanged)
    }

    /// Publishes the files, or sends the one file to its stream.
    pub(super) fn commit(self) -> Result<()> {
        match (self.spool, &self.transaction) {
            (Some(spool), Some(transaction)) => {
                let mut stream = transaction.create(SINGLE_FILE)?;
                spool.copy_to(&mut stream, &self.name)?;
                stream.finish()?;
            }
            (Some(spool), None) => spool.copy_to(&mut io::stdout().lock(), &self.name)?,
            (None, _) => {}
        }
        if let Some(transaction) = self.transaction {
            transaction.commit()?;
        }
        Ok(())
    }
}

/// Gives the uploads of `transaction` their share of a cap. Returns `resources`, marked so that a
/// budget leaves room for that.
fn share_memory(transaction: Option<&mut Transaction>, resources: &Resources) -> Resources {
    let mut resources = resources.clone();
    if let Some(transaction) = transaction {
        transaction.limit_transfers(resources.transfer_memory());
        resources.has_remote_output = transaction.location().as_remote().is_some();
    }
    resources
}

fn is_stream(location: &Location) -> bool {
    location.as_local().is_some_and(store::is_stream)
}

/// A target is a single file if it is a stream, or if its name says so and one file is enough.
fn choose_shape(target: &str, is_stream: bool, needs_folder: bool) -> OutputShape {
    let has_file_name = target.to_ascii_lowercase().ends_with(".parquet");
    if is_stream || (has_file_name && !needs_folder) {
        OutputShape::File
    } else {
        OutputShape::Dataset
    }
}
