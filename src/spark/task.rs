//! The messages between the driver and a worker: the request for one task, and its manifest.

use serde::{Deserialize, Serialize};

use crate::commit::{DelegatedFile, Delegation, FileNaming, OutputShape, TableFormat};
use crate::error::Result;
use crate::incremental::FilePiece;
use crate::runtime::Size;
use crate::scan::{SplitResult, SplitTask};
use crate::store::Location;
use crate::table::ExistingTable;
use crate::write::{Destination, FileSlice, WriteOptions};

/// The hidden command that a worker runs.
pub const TASK_COMMAND: &str = "spark-task";

/// Everything that a worker is told, as one line of JSON on its stdin.
#[derive(Serialize, Deserialize)]
pub struct TaskRequest {
    /// Where the task leaves its files.
    pub scratch_dir: Location,
    pub threads: usize,
    pub memory: Option<Size>,
    pub task: Task,
}

/// The work of one Spark task.
#[derive(Serialize, Deserialize)]
pub enum Task {
    /// Only checks that the worker can see the scratch directory.
    Probe,
    /// Hashes pieces of the files that an incremental load will read.
    Hash(Vec<FilePiece>),
    /// Converts one split of text.
    Convert(Box<SplitTask>, TaskTarget),
    /// Rewrites rows that Spark wrote with our encoder, and with the output's options.
    Rewrite(Vec<FileSlice>, TaskTarget),
    /// Makes one file of each group.
    Combine(Vec<FileGroup>, TaskTarget),
}

/// What a task must know of the real output, which it never changes.
#[derive(Clone, Serialize, Deserialize)]
pub struct TaskTarget {
    /// For messages.
    pub name: String,
    pub options: WriteOptions,
    /// The table that is being appended to.
    pub existing: Option<ExistingTable>,
    /// If set, the task's files are the output's own, and are uploaded to their final keys.
    pub delegation: Option<Delegation>,
}

/// The rows that are to form one output file.
#[derive(Default, Serialize, Deserialize)]
pub struct FileGroup {
    pub slices: Vec<FileSlice>,
    /// Some slice is only a part of its file, so the rows must be encoded again.
    pub has_partial_files: bool,
    /// If set, the file is uploaded to its final key.
    pub delegation: Option<Delegation>,
}

/// What an attempt at a task produced.
#[derive(Default, Serialize, Deserialize)]
pub struct Manifest {
    pub files: Vec<TaskFile>,
    /// What a [`Task::Convert`] found.
    pub result: SplitResult,
    /// Its file of bad rows, if it had any.
    pub rejects: Option<Location>,
    /// What a [`Task::Hash`] found.
    #[serde(default)]
    pub hashes: Vec<u64>,
}

/// A file that a task wrote.
#[derive(Serialize, Deserialize)]
pub struct TaskFile {
    /// Its path in the attempt's dataset, partition folders included.
    pub relative: String,
    /// All of its rows.
    pub slice: FileSlice,
    /// The attempt met an empty partition value, which readers will take for null.
    pub had_empty_partition_value: bool,
    /// If set, the file cannot be read, and `relative` is its path in the output.
    pub upload: Option<DelegatedFile>,
}

impl TaskTarget {
    /// The target for one of `task_count` tasks that write to `destination`.
    pub fn new(destination: &Destination, task_count: usize) -> Result<Self> {
        let mut options = destination.options.clone();
        options.mode = None;
        options.table_format = None;
        options.drop_unused_options(|_| true);
        // Only a task that has all the rows can share them out among a fixed number of files.
        if task_count != 1 {
            options.files = None;
        }
        let delegation = match final_naming(destination, task_count) {
            Some(naming) => destination.cluster_transaction()?.delegate(naming)?,
            None => None,
        };
        Ok(Self {
            name: destination.name.clone(),
            options,
            existing: destination.existing_table.clone(),
            delegation,
        })
    }

    /// The target for the task whose rows come after those of `number` others.
    pub fn for_task(&self, number: usize) -> Self {
        let mut target = self.clone();
        if let Some(delegation) = &mut target.delegation
            && let FileNaming::AfterTask(task) = &mut delegation.naming
        {
            *task = number;
        }
        target
    }
}

/// The names of the tasks' files in the output, or `None` if other tasks must combine them first.
fn final_naming(destination: &Destination, task_count: usize) -> Option<FileNaming> {
    let options = &destination.options;
    let is_plain = options.partition_by().is_empty() && options.files.is_none();
    match (destination.shape, task_count) {
        (OutputShape::File, 1) => Some(FileNaming::Single(destination.part_path("", 0))),
        // Only the driver knows how a Delta table spells its folders.
        _ if destination.format == TableFormat::Delta && !is_plain => None,
        (OutputShape::Dataset, 1) => Some(FileNaming::Unchanged),
        (OutputShape::Dataset, _) if is_plain => Some(FileNaming::AfterTask(0)),
        _ => None,
    }
}
