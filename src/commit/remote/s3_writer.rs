//! Cuts one file into the parts of an upload, and keeps its footer, which S3 would not give back yet.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use object_store::PutPayloadMut;
use parquet::file::metadata::ParquetMetaDataReader;

use super::upload::{FirstFile, Upload, Uploads};
use crate::commit::stage::Sink;
use crate::runtime::MB;

/// S3 takes 10,000 parts of 5 MB to 5 GB. Doubling every 900 reaches past 5 TB, its largest object.
fn part_size(index: usize) -> usize {
    (5 * MB) << (index / 900).min(10)
}

pub struct Writer {
    uploads: Arc<Uploads>,
    upload: Arc<Upload>,
    relative: PathBuf,
    part: PutPayloadMut,
    index: usize,
    /// The last bytes written, which in the end hold the footer.
    tail: Vec<u8>,
}

impl Writer {
    /// Starts the file at `path` in the bucket, which is `relative` in the target.
    pub fn new(uploads: &Arc<Uploads>, path: &Path, relative: &Path) -> Self {
        Self {
            uploads: Arc::clone(uploads),
            upload: uploads.begin(path),
            relative: relative.to_owned(),
            part: PutPayloadMut::new(),
            index: 0,
            tail: Vec::new(),
        }
    }

    fn send_part(&mut self) -> io::Result<()> {
        self.uploads.send_in_background(
            &self.upload,
            self.index,
            std::mem::take(&mut self.part).freeze(),
        )?;
        self.index += 1;
        Ok(())
    }

    fn keep_tail(&mut self, bytes: &[u8]) {
        const TAIL: usize = MB;
        if !self.uploads.has_first_file() {
            let bytes = &bytes[bytes.len().saturating_sub(TAIL)..];
            if self.tail.len() + bytes.len() > 2 * TAIL {
                self.tail.drain(..self.tail.len() + bytes.len() - TAIL);
            }
            self.tail.extend_from_slice(bytes);
        }
    }

    fn footer(&self) -> Option<FirstFile> {
        let (before, end) = self.tail.split_last_chunk::<8>()?;
        let start = before
            .len()
            .checked_sub(u32::from_le_bytes(*end.first_chunk()?) as usize)?;
        let metadata = ParquetMetaDataReader::decode_metadata(&before[start..]).ok()?;
        Some(FirstFile::of(&metadata, &self.relative))
    }
}

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.part.content_length() == part_size(self.index) {
            self.send_part()?;
        }
        let bytes = &bytes[..bytes
            .len()
            .min(part_size(self.index) - self.part.content_length())];
        self.part.extend_from_slice(bytes);
        self.keep_tail(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for Writer {
    fn finish(&mut self) -> io::Result<()> {
        self.send_part()?;
        self.uploads.finish(&self.upload, || self.footer());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_that_s3_allows_hold_the_largest_object_that_it_allows() {
        assert!((0..10_000).map(part_size).sum::<usize>() > 5 << 40);
        assert!((0..10_000).all(|index| (5 * MB..=5 << 30).contains(&part_size(index))));
    }
}
