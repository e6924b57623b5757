//! How much memory the transfers to and from a remote store get.

use super::{KB, MB, Resources, Size};

/// What a download fetches ahead, and what the uploads have on their way, if memory is plentiful.
pub const MAX_TRANSFER_MEMORY: usize = 20 * MB;
const MIN_TRANSFER_MEMORY: usize = 2560 * KB;
/// Under a cap, each direction gets one of this many shares of it.
const SHARES: u64 = 16;
/// The smallest part of an upload that S3 takes.
pub const UPLOAD_PART_SIZE: usize = 5 * MB;

impl Resources {
    /// How many bytes a download may fetch ahead, and the uploads may have on their way.
    pub fn transfer_memory(&self) -> usize {
        self.memory.map_or(MAX_TRANSFER_MEMORY, transfer_memory)
    }

    /// What the transfers take together under `cap`, if the largest remote input has
    /// `download_size` bytes.
    pub(super) fn memory_for_transfers(&self, cap: Size, download_size: u64) -> u64 {
        let each_way = transfer_memory(cap);
        let download = download_size.min(each_way as u64);
        if !self.has_remote_output {
            return download;
        }
        // One part is being filled, while at least one is on its way.
        download + (UPLOAD_PART_SIZE + each_way.max(UPLOAD_PART_SIZE)) as u64
    }
}

fn transfer_memory(cap: Size) -> usize {
    let share = (cap.0 / SHARES).min(MAX_TRANSFER_MEMORY as u64);
    MIN_TRANSFER_MEMORY.max(share as usize)
}
