//! The messages between the driver and a worker: the request for one task, and its manifest.

use serde::{Deserialize, Serialize};

use crate::column::Field;
use crate::runtime::Size;
use crate::scan::{SplitResult, SplitTask};
use crate::store::Location;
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
    /// Converts one split of text.
    Convert(Box<SplitTask>, TaskTarget),
    /// Rewrites rows that Spark wrote with our encoder, and with the output's options.
    Rewrite(Vec<FileSlice>, TaskTarget),
    /// Makes one file of each group.
    Combine(Vec<FileGroup>, TaskTarget),
}

/// What a task must know of the real output, which it never touches.
#[derive(Clone, Serialize, Deserialize)]
pub struct TaskTarget {
    /// For messages.
    pub name: String,
    pub options: WriteOptions,
    /// The columns of the table that is being appended to.
    pub existing: Option<Vec<Field>>,
}

/// The rows that are to form one output file.
#[derive(Default, Serialize, Deserialize)]
pub struct FileGroup {
    pub slices: Vec<FileSlice>,
    /// Some piece is only a part of its file, so the rows must be encoded again.
    pub has_partial_files: bool,
}

/// What an attempt at a task produced.
#[derive(Default, Serialize, Deserialize)]
pub struct Manifest {
    pub files: Vec<TaskFile>,
    /// What a [`Task::Convert`] found.
    pub result: SplitResult,
    /// Its file of bad rows, if it had any.
    pub rejects: Option<Location>,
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
}

impl TaskTarget {
    /// The target for one of `task_count` tasks that write to `destination`.
    pub fn new(destination: &Destination, task_count: usize) -> Self {
        let mut options = destination.options.clone();
        options.mode = None;
        // Only a task that has all the rows can share them out among a fixed number of files.
        if task_count != 1 {
            options.files = None;
        }
        Self {
            name: destination.name.clone(),
            options,
            existing: destination.existing_fields.clone(),
        }
    }
}
