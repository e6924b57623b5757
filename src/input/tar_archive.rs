//! Recognises a tar archive, and lists and opens its members.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use tar::EntryType;

use super::archive::{Member, MemberData};
use super::compression::damage_error;
use super::remarks::Remarks;
use super::shared_file::SharedFile;
use crate::error::{Error, Result};

/// A header has this size, and a member's data is padded to a multiple of it.
pub const BLOCK_SIZE: usize = 512;

/// A tar header has its magic word at offset 257. Text could too, but would have no NULs.
pub fn is_tar(head: &[u8]) -> bool {
    matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head.contains(&0)
}

/// The files in the uncompressed archive `file`, which messages call `name`.
pub fn members(file: File, name: &str, remarks: &mut Remarks) -> Result<Vec<Member>> {
    let damaged = |cause: io::Error| damage_error("tar", cause);
    let length = file.metadata().map_err(damaged)?.len();
    let file = Arc::new(file);
    let mut archive = tar::Archive::new(SharedFile::new(file.clone(), 0));
    // Archives that were joined with `cat` have end markers between them.
    archive.set_ignore_zeros(true);

    let mut members = Vec::new();
    let mut end = 0;
    for entry in archive.entries_with_seek().map_err(damaged)? {
        let entry = entry.map_err(damaged)?;
        let path = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let path = path.trim_start_matches("./");
        let kind = entry.header().entry_type();
        if kind.is_gnu_sparse() || path.contains("GNUSparseFile.") {
            return Err(Error::data(format!("{path} is stored as a sparse file"))
                .with_help("unpack the archive first"));
        }
        let start = entry.raw_file_position();
        end = start.saturating_add(entry.size());
        match kind {
            EntryType::Regular | EntryType::Continuous => members.push(Member {
                name: path.into(),
                size: entry.size(),
                data: MemberData::Tar {
                    file: file.clone(),
                    range: start..end,
                },
            }),
            EntryType::Link | EntryType::Symlink => {
                remarks.warn(format!("{name}/{path}"), "skipped, since it is only a link");
            }
            _ => {}
        }
    }
    // Only the block of zeros after the last member shows that no later one was lost.
    if length.saturating_sub(end) < BLOCK_SIZE as u64 {
        return Err(damage_error("tar", "it has no end marker"));
    }
    Ok(members)
}

/// Reads the member whose data lies at `range`.
pub fn open_member(file: &Arc<File>, range: &Range<u64>) -> impl Read + use<> {
    SharedFile::new(file.clone(), range.start).take(range.end - range.start)
}
