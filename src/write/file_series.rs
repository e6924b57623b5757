//! The files of one partition, each of which ends before it would pass `--max-file-size`.

use super::WriteTotals;
use super::context::WriteContext;
use super::file::OpenFile;
use crate::encode::EncodedRowGroup;
use crate::error::Result;

/// One file is open at a time.
pub struct FileSeries {
    folder: String,
    /// The number in the open file's name.
    number: usize,
    file: OpenFile,
    /// Those of the files that have ended.
    totals: WriteTotals,
}

impl FileSeries {
    /// Starts with the file `number` in `folder`.
    pub fn create(context: &WriteContext<'_>, folder: &str, number: usize) -> Result<Self> {
        Ok(Self {
            folder: folder.into(),
            number,
            file: context.create_file(folder, number)?,
            totals: WriteTotals::default(),
        })
    }

    /// Starts another file first, if the open one has rows and would grow too large.
    pub fn append(&mut self, context: &WriteContext<'_>, row_group: EncodedRowGroup) -> Result<()> {
        if let Some(max_size) = context.destination.options.max_file_size
            && self.file.rows > 0
            && self.file.writer.max_size_with(&row_group) > max_size.0
        {
            self.number += 1;
            let next = context.create_file(&self.folder, self.number)?;
            self.totals += std::mem::replace(&mut self.file, next).finish()?;
        }
        self.file.append(row_group)
    }

    /// Ends the open file, and returns the totals of all.
    pub fn finish(mut self) -> Result<WriteTotals> {
        self.totals += self.file.finish()?;
        Ok(self.totals)
    }
}
