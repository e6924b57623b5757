//! Notices that another run has made Azure drop one of this run's uploads.
//!
//! Azure keeps the blocks of all uploads to one key together, and drops them whenever a blob is
//! written there or deleted. Part files have the run's id in their names, so this concerns only
//! single files and the tables of record types.
//!
//! A lost upload to a new key fails before the commit point, and the commit is undone. One that
//! replaces a file would fail after it, so that is ruled out beforehand: if the file has the ETag
//! that it had before the upload began, the blocks are there.

use super::journal::BucketJournal;
use crate::commit::remote::fs::Snapshot;
use crate::commit::target::Target;
use crate::error::{Error, ErrorKind, Result};

/// Fails if a file that `journal` is to replace has been written since `files_at_begin`.
pub fn check_blocks_remain(
    target: &Target,
    files_at_begin: &Snapshot,
    journal: &BucketJournal,
) -> Result<()> {
    let is_unchanged = |path: &str, etag: &Option<String>| {
        let before = files_at_begin.file(path);
        before.is_some_and(|before| before.change_tag == *etag)
    };
    let mut replaced = journal.replace.iter();
    if replaced.all(|(file, etag)| is_unchanged(&file.path, etag)) {
        return Ok(());
    }
    let message = format!(
        "{} was written by another run meanwhile, which made Azure drop this run's upload",
        target.location
    );
    Err(Error::new(ErrorKind::Io, message).with_help("run again to replace the other run's data"))
}
