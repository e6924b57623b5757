//! Cuts one file into the parts of a multipart upload.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use object_store::PutPayloadMut;

use super::uploads::{Upload, Uploads};
use crate::commit::committer::FileSink;
use crate::runtime::{MB, UPLOAD_PART_SIZE};

/// S3 takes up to 10,000 parts of up to 5 GB, and a file's size is not known in advance. The first
/// half are all the smallest, which keeps memory low and suits Cloudflare's R2, where parts must be
/// equal. The rest grow, so that they can hold 5 TB, which is S3's largest object.
fn part_size(index: usize) -> usize {
    const EQUAL_PARTS: usize = 5000;
    const PARTS_PER_DOUBLING: usize = 400;
    /// Azure takes no part of more than 4,000 MB.
    const MAX_PART_BYTES: usize = 4000 * MB;
    const MAX_DOUBLINGS: usize = 10;
    let doublings = (index + 1)
        .saturating_sub(EQUAL_PARTS)
        .div_ceil(PARTS_PER_DOUBLING);
    MAX_PART_BYTES.min(UPLOAD_PART_SIZE << doublings.min(MAX_DOUBLINGS))
}

/// A file that is being uploaded.
pub struct UploadSink {
    uploads: Arc<Uploads>,
    upload: Arc<Upload>,
    part: PutPayloadMut,
    part_index: usize,
    size: u64,
}

impl UploadSink {
    /// Starts the file at `path` in the bucket.
    pub fn new(uploads: &Arc<Uploads>, path: &Path) -> Self {
        Self {
            uploads: Arc::clone(uploads),
            upload: uploads.start(path),
            part: PutPayloadMut::new(),
            part_index: 0,
            size: 0,
        }
    }

    fn send_part(&mut self) -> io::Result<()> {
        let part = std::mem::take(&mut self.part).freeze();
        self.uploads
            .send_in_background(&self.upload, self.part_index, part)?;
        self.part_index += 1;
        Ok(())
    }
}

impl Write for UploadSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A full part waits for the next byte, so that the last part is not empty.
        if self.part.content_length() == part_size(self.part_index) {
            self.send_part()?;
        }
        let free = part_size(self.part_index) - self.part.content_length();
        let bytes = &bytes[..bytes.len().min(free)];
        self.part.extend_from_slice(bytes);
        self.size += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl FileSink for UploadSink {
    fn finish(&mut self) -> io::Result<()> {
        self.send_part()?;
        self.upload.mark_finished(self.size);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_that_s3_allows_hold_the_largest_object_that_it_allows() {
        assert!((0..10_000).map(part_size).sum::<usize>() > 5 << 40);
        assert!((0..10_000).all(|index| (5 * MB..=4000 * MB).contains(&part_size(index))));
    }

    #[test]
    fn the_parts_of_a_file_of_24_gb_are_equal() {
        let count = (24_usize << 30).div_ceil(part_size(0));
        assert!((0..count).all(|index| part_size(index) == part_size(0)));
    }
}
