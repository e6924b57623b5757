//! Appends to a single local file, by copying its row groups and the new ones into a third.
//!
//! Pages are copied as they are. Page indexes and other writers' notes in the footer would be lost,
//! so only fastetl's own files grow.

use std::fs::File;
use std::path::Path;

use super::tree::step;
use crate::encode::{FileWriter, Schema};
use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::store::Entry;
use crate::store::parquet::{damaged, fields, read_metadata};

pub fn can_grow(file: &Entry) -> Result<bool> {
    let is_ours = |writer: &str| writer.starts_with("fastetl ");
    Ok(file.location.as_local().is_some()
        && read_metadata(file)?
            .file_metadata()
            .created_by()
            .is_some_and(is_ours))
}

/// Writes the rows of `old`, then those of `new`, to `joined`.
pub fn join(old: &Entry, new: &Entry, joined: &Path) -> Result<()> {
    let footers = [read_metadata(old)?, read_metadata(new)?];
    let schema = Schema::new(&fields(new, &footers[1])?)?;
    let file = step("create").and_then(|()| File::create_new(joined));
    let file = file.map_err(|cause| Error::io(format_args!("write {}", old.location), cause))?;
    let mut writer = FileWriter::new(file, &schema)?;
    for (entry, footer) in [old, new].into_iter().zip(&footers) {
        let source = File::open(entry.location.path()).map_err(|cause| damaged(entry, cause))?;
        for number in 0..footer.num_row_groups() {
            check_cancelled()?;
            writer.copy(&source, footer, number)?;
        }
    }
    writer.finish().map(drop)
}
