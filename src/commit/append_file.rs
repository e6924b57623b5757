//! Appends to a single local file, by copying its row groups and the new ones into a third file.
//!
//! Pages are copied without being decoded. Page indexes and other writers' metadata in the footer
//! would be lost, so only files that fastetl wrote can be appended to.

use std::fs::File;
use std::path::Path;

use parquet::file::metadata::ParquetMetaData;

use super::faults::fail_point;
use super::local::close;
use crate::encode::{FileSchema, FileWriter};
use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::store::FileEntry;
use crate::store::parquet::{corrupt_file_error, file_columns, read_metadata};

/// Whether `file` is local and was written by fastetl.
pub fn can_append_to(file: &FileEntry) -> Result<bool> {
    if file.location.as_local().is_none() {
        return Ok(false);
    }
    let footer = read_metadata(file)?;
    let created_by = footer.file_metadata().created_by();
    Ok(created_by.is_some_and(|writer| writer.starts_with("fastetl ")))
}

/// Writes the rows of `old`, then those of `new`, to `output`. Both must have the same schema.
pub fn concatenate(old: &FileEntry, new: &FileEntry, output: &Path) -> Result<()> {
    let old_footer = read_metadata(old)?;
    let new_footer = read_metadata(new)?;
    let schema = FileSchema::stored_as(file_columns(new, &new_footer)?)?;
    let write_error = |cause| Error::io(format_args!("write {}", old.location), cause);
    let file = fail_point("create")
        .and_then(|()| File::create_new(output))
        .map_err(write_error)?;
    let mut writer = FileWriter::new(file, &schema)?;
    let mut copy_row_groups = |entry: &FileEntry, footer: &ParquetMetaData| -> Result<()> {
        let source =
            File::open(entry.location.path()).map_err(|cause| corrupt_file_error(entry, cause))?;
        for row_group in 0..footer.num_row_groups() {
            check_cancelled()?;
            writer.copy_row_group(&source, footer, row_group)?;
        }
        Ok(())
    };
    copy_row_groups(old, &old_footer)?;
    copy_row_groups(new, &new_footer)?;
    let (file, _) = writer.finish()?;
    close(file).map_err(write_error)
}
