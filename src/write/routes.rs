//! Decides which partitions are streamed to their files, and which go through the spill file.
//!
//! Streaming gives a partition a row group in each chunk, and keeps its file open. That suits a few
//! dozen partitions. With more, the row groups would be tiny. A partition keeps the route that it
//! gets with its first row, so that its rows stay in order.

use std::collections::HashSet;
use std::sync::Mutex;

use rustix::process::{Resource, getrlimit};

use super::context::WriteContext;
use crate::runtime::{KB, lock};

/// The least text that a streamed partition should have in a chunk, on average.
const MIN_TEXT_PER_PARTITION: usize = 768 * KB;
/// A row group's metadata would outweigh fewer bytes than this for each column.
const MIN_BYTES_PER_COLUMN: usize = 8 * KB;
/// Under a memory cap, partitions get this much more of the chunk, which pays for their footers.
const CAPPED_FACTOR: usize = 2;
/// Each open file in a remote store holds a part of an upload in memory.
const MAX_REMOTE_FILES: usize = 8;
/// Streamed partitions take at most one in so many of the files that the process may open.
const OPEN_FILE_SHARES: u64 = 4;

/// The routes of one table's partitions.
pub struct Routes {
    /// How many partitions may be streamed.
    max_streamed: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    streamed_folders: HashSet<String>,
    /// Once one partition is spilled, so is each later one.
    has_spilled: bool,
}

impl Routes {
    pub fn new(context: &WriteContext<'_>) -> Self {
        let reason = reason_to_spill(context);
        let max_streamed = match reason {
            Some(_) => 0,
            None if context.partition_columns.fields.is_empty() => 1,
            None => max_streamed_partitions(context),
        };
        tracing::debug!(
            output = context.destination.name,
            max_streamed,
            reason,
            "so many partitions are written directly, and any others through a spill file"
        );
        Self {
            max_streamed,
            state: Mutex::default(),
        }
    }

    /// Whether the partition in `folder` is streamed. A thread asks when it first meets one in a
    /// chunk, in which it has met `partitions_in_chunk` so far.
    pub fn is_streamed(&self, folder: &str, partitions_in_chunk: usize) -> bool {
        let mut state = lock(&self.state);
        if state.streamed_folders.contains(folder) {
            return true;
        }
        let partitions = partitions_in_chunk.max(state.streamed_folders.len() + 1);
        state.has_spilled |= partitions > self.max_streamed;
        !state.has_spilled && state.streamed_folders.insert(folder.into())
    }
}

/// Why no rows can be encoded in the chunks in which they are read, if so.
fn reason_to_spill(context: &WriteContext<'_>) -> Option<&'static str> {
    let options = &context.destination.options;
    let min_bytes = (context.stored.fields.len() * MIN_BYTES_PER_COLUMN).max(256 * KB);
    if options.files.is_some() {
        Some("rows have to be counted before they are divided among a number of files")
    } else if options.row_group_size.is_some() {
        Some("row groups have to be cut to the given size")
    } else if context.max_row_group_bytes() < min_bytes as u64 {
        Some("a chunk would make too many row groups under the limit on a file's size")
    } else {
        None
    }
}

fn max_streamed_partitions(context: &WriteContext<'_>) -> usize {
    let resources = &context.destination.resources;
    let min_text = MIN_TEXT_PER_PARTITION.max(context.stored.fields.len() * MIN_BYTES_PER_COLUMN);
    let by_size = context.budget.chunk / min_text;
    let by_memory = match (resources.memory, resources.has_remote_output) {
        (None, false) => by_size,
        (None, true) => by_size.min(MAX_REMOTE_FILES),
        (Some(_), false) => by_size / CAPPED_FACTOR,
        (Some(_), true) => 0,
    };
    let max_open = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    (max_open / OPEN_FILE_SHARES).min(by_memory as u64) as usize
}
