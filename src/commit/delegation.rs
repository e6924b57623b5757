//! Lets other machines stage files for a run, in a store that cannot rename.
//!
//! A file that a worker left in S3's scratch directory could reach the target only as a copy. So
//! the run gives the worker a [`Delegation`] instead. The worker uploads each file to its final
//! key, and hands the upload over without completing it. The run's commit completes the uploads
//! that it has adopted, and all others are aborted when its scratch directory is removed.

use serde::{Deserialize, Serialize};

use super::existing::DatasetSchema;
use crate::store::Location;

/// What a worker needs in order to stage files for another machine's run.
#[derive(Clone, Serialize, Deserialize)]
pub struct Delegation {
    pub(super) target: Location,
    pub(super) run_id: String,
    /// Where the worker logs its uploads, so that the run can abort them.
    pub(super) scratch_dir: Location,
    pub naming: FileNaming,
}

/// How a worker's files are named in the target, so that no two tasks use one name.
#[derive(Clone, Serialize, Deserialize)]
pub enum FileNaming {
    /// As the writer names them, because this is the only task.
    Unchanged,
    /// With this task's number first, so that names sort in the order of the tasks.
    AfterTask(usize),
    /// The task writes one file, which gets this path.
    Single(String),
}

impl FileNaming {
    /// The path in the target of the file that its writer calls `relative`.
    pub(super) fn apply(&self, relative: &str) -> String {
        match self {
            Self::Unchanged => relative.to_owned(),
            Self::AfterTask(task) => {
                let (folder, name) = relative.split_at(relative.rfind('/').map_or(0, |at| at + 1));
                let rest = name.trim_start_matches("part-");
                format!("{folder}part-{task:05}-{rest}")
            }
            Self::Single(path) => path.clone(),
        }
    }
}

/// A Parquet file that a worker has uploaded, and that no reader sees until a commit completes it.
#[derive(Serialize, Deserialize)]
pub struct DelegatedFile {
    /// Its path in the target.
    pub relative: String,
    pub size: u64,
    pub rows: u64,
    /// Only a task's first file has it, which keeps the answers of many tasks small.
    pub(super) schema: Option<DatasetSchema>,
    pub(super) upload: UploadReceipt,
}

/// What it takes to complete a multipart upload.
#[derive(Serialize, Deserialize)]
pub struct UploadReceipt {
    pub id: String,
    /// The parts' ETags, in order.
    pub parts: Vec<String>,
}
