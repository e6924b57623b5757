//! What a run needs of a destination if it writes stored files again, or holds its rows back.

use std::fs::File;

use super::context::WriteContext;
use super::{Codec, Destination, OpenFile, WriteOptions};
use crate::column::{Field, FileColumns};
use crate::encode::FileSchema;
use crate::error::Result;
use crate::runtime::DEFAULT_CHUNK_SIZE;

impl Destination {
    /// A single temporary file, for rows that are to come here later. It ends with
    /// [`Self::into_file`].
    pub fn temporary(&self) -> Result<Self> {
        // If the rows go to one file, the pages are copied there. Otherwise they are soon decoded.
        let mut options = WriteOptions::default();
        if self.options.is_multi_file() {
            options.compression = Some(Codec::Lz4);
        } else {
            options.compression = self.options.compression;
            options.row_group_size = self.options.row_group_size;
        }
        let opened = Self::open("-", &options, false, &[], &self.resources)?;
        let mut temporary = opened.expect("only the mode `ignore` opens nothing");
        temporary.name.clone_from(&self.name);
        Ok(temporary)
    }

    /// The file that was written to a [temporary](Self::temporary) destination.
    pub fn into_file(self) -> File {
        let spool = self.spool.expect("a temporary destination has a spool");
        spool.into_file()
    }

    /// The columns of the files that rows with these `fields` would get. Fails as writing them
    /// would, if they do not suit the options or the table.
    pub fn file_columns_for(&self, fields: &[Field]) -> Result<FileColumns> {
        let budget = self.resources.budget(DEFAULT_CHUNK_SIZE)?;
        let context = WriteContext::new(self, None, fields, budget)?;
        Ok(match &self.existing_table {
            Some(table) => table.file_columns.clone(),
            None => FileColumns::native(&context.stored.fields),
        })
    }

    /// The path in `folder` of the copy of the table's file `number`. No new rows' file has it.
    pub fn rewritten_path(&self, folder: &str, number: usize) -> String {
        let path = self.part_path(folder, number);
        let stem = path.strip_suffix(".parquet").unwrap_or(&path);
        format!("{stem}-copy.parquet")
    }

    /// Starts a Parquet file at `relative_path` in the dataset.
    pub fn start_file(&self, relative_path: &str, schema: &FileSchema) -> Result<OpenFile> {
        OpenFile::new(self.create(relative_path)?, schema, &self.resources)
    }
}
