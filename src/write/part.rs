//! The rows of one chunk, ready to be appended to their table.

use std::sync::Arc;

use super::bucket::PartitionSegment;
use super::spill::SpillFile;
use crate::encode::EncodedRowGroup;
use crate::error::Result;
use crate::runtime::{MB, Resources};

/// A file of parked pages takes no more after this, so that its space is freed once they are used.
const MAX_PARKING_BYTES: u64 = 256 * MB as u64;

/// Its partitions are numbered in the order in which its rows met them.
#[derive(Default)]
pub struct TablePart {
    /// Indexed by partition.
    pub(super) folders: Vec<String>,
    pub(super) has_empty_partition_value: bool,
    /// Those of the streamed partitions. Each partition's are in the order of their rows.
    pub(super) row_groups: Vec<StreamedRowGroup>,
    /// Those of the others, sorted by partition, and within each in the order of their rows.
    pub(super) segments: Vec<PartitionSegment>,
}

/// A row group that waits for the chunks before it.
pub struct StreamedRowGroup {
    pub partition: usize,
    row_group: EncodedRowGroup,
    parked: Option<ParkedPages>,
}

/// Where a row group's pages lie, if it has to wait for long.
struct ParkedPages {
    file: Arc<SpillFile>,
    offset: u64,
    len: usize,
}

impl StreamedRowGroup {
    pub fn new(partition: usize, row_group: EncodedRowGroup) -> Self {
        Self {
            partition,
            row_group,
            parked: None,
        }
    }

    /// The row group, with its pages in memory.
    pub fn load(mut self) -> Result<EncodedRowGroup> {
        if let Some(parked) = self.parked {
            let mut pages = vec![0; parked.len];
            parked.file.read(parked.offset, &mut pages)?;
            self.row_group.restore_pages(&pages);
        }
        Ok(self.row_group)
    }
}

/// One thread's temporary file for the pages of row groups that have to wait for long.
pub(super) struct Parking<'a> {
    resources: &'a Resources,
    file: Option<Arc<SpillFile>>,
}

impl<'a> Parking<'a> {
    pub fn new(resources: &'a Resources) -> Self {
        Self {
            resources,
            file: None,
        }
    }

    /// Moves the pages of `waiting` out of memory.
    pub fn park(&mut self, waiting: &mut StreamedRowGroup) -> Result<()> {
        let file = match self.file.take() {
            Some(file) if file.len() < MAX_PARKING_BYTES => file,
            _ => Arc::new(SpillFile::new(self.resources)?),
        };
        let pages = waiting.row_group.take_pages();
        waiting.parked = Some(ParkedPages {
            offset: file.append(&pages)?,
            len: pages.len(),
            file: Arc::clone(self.file.insert(file)),
        });
        Ok(())
    }
}
