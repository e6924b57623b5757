//! Reserves a local file's blocks ahead of a large write.

use std::fs::File;

/// Reserves `len` bytes from `offset`, which are about to be written.
///
/// Linux lets one thread write to a file at a time, so that limits a run on many cores. It takes a
/// third less time if ext4 need not account for the blocks one by one. A failure does no harm: the
/// write then does that itself, or reports the full disk.
#[cfg(target_os = "linux")]
pub fn preallocate(file: &File, offset: u64, len: u64) {
    use rustix::fs::{FallocateFlags, fallocate, fstatfs};
    const MIN_BYTES: u64 = 1 << 20;
    const EXT4_MAGIC: u16 = 0xEF53;
    // Elsewhere it may cost a request to a server, or turn off the file system's compression.
    if len >= MIN_BYTES && fstatfs(file).is_ok_and(|it| it.f_type.try_into() == Ok(EXT4_MAGIC)) {
        let _ = fallocate(file, FallocateFlags::KEEP_SIZE, offset, len);
    }
}

/// Other systems gain nothing from it.
#[cfg(not(target_os = "linux"))]
pub fn preallocate(_file: &File, _offset: u64, _len: u64) {}
