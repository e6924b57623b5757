//! Records which rows are to be left out, with a bit for each row of the files that were searched.
//!
//! Each file is given a range of *row ids*, and a row's id is the position of its bit. The bits
//! move to a temporary file when there are many.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::Mutex;

use arrow_buffer::{BooleanBuffer, Buffer};
use tempfile::SpooledTempFile;

use crate::error::Result;
use crate::runtime::{KB, MB, Resources, lock};

const MAX_BYTES_IN_MEMORY: usize = 2 * MB;
/// The marks among so many consecutive rows are set with one read and one write.
const ROWS_PER_PAGE: u64 = 8 * 4 * KB as u64;
/// Marks are counted among so many rows at a time.
const ROWS_PER_COUNT: u64 = 8 * MB as u64;

/// The marks of all files of one run. Several threads may set them at once.
pub struct RowMarks {
    bitmap: Mutex<Bitmap>,
    /// Words the errors, which name the temporary folder.
    resources: Resources,
}

struct Bitmap {
    file: SpooledTempFile,
    /// How many ids have been given out.
    rows: u64,
}

impl RowMarks {
    pub fn new(resources: &Resources) -> Self {
        let file = SpooledTempFile::new_in(MAX_BYTES_IN_MEMORY, &resources.temp_dir);
        Self {
            bitmap: Mutex::new(Bitmap { file, rows: 0 }),
            resources: resources.clone(),
        }
    }

    /// The ids of a file with so many `rows`. None of them is marked.
    pub fn allocate(&self, rows: u64) -> Result<Range<u64>> {
        let mut bitmap = lock(&self.bitmap);
        let ids = bitmap.rows..bitmap.rows.saturating_add(rows);
        bitmap.rows = ids.end;
        let grown = bitmap.file.set_len(ids.end.div_ceil(8));
        grown.map_err(|cause| self.resources.temp_error(cause))?;
        Ok(ids)
    }

    /// Marks the rows with these `ids`, and empties the vector.
    pub fn mark(&self, ids: &mut Vec<u64>) -> Result<()> {
        ids.sort_unstable();
        for ids in ids.chunk_by(|one, next| one / ROWS_PER_PAGE == next / ROWS_PER_PAGE) {
            let marked = lock(&self.bitmap).set(ids);
            marked.map_err(|cause| self.resources.temp_error(cause))?;
        }
        ids.clear();
        Ok(())
    }

    /// A bit for each of `ids`, which is set if the row is *not* marked. `None` if all would be set.
    pub fn unmarked(&self, ids: Range<u64>) -> Result<Option<BooleanBuffer>> {
        let marked = self.read(ids)?;
        Ok((marked.count_set_bits() > 0).then(|| !&marked))
    }

    /// How many of `ids` are marked.
    pub fn count(&self, ids: Range<u64>) -> Result<u64> {
        let mut count = 0;
        for start in ids.clone().step_by(ROWS_PER_COUNT as usize) {
            let end = ids.end.min(start + ROWS_PER_COUNT);
            count += self.read(start..end)?.count_set_bits() as u64;
        }
        Ok(count)
    }

    fn read(&self, ids: Range<u64>) -> Result<BooleanBuffer> {
        let bytes = lock(&self.bitmap).read(ids.start / 8..ids.end.div_ceil(8));
        let bytes = bytes.map_err(|cause| self.resources.temp_error(cause))?;
        let offset = (ids.start % 8) as usize;
        let len = (ids.end - ids.start) as usize;
        Ok(BooleanBuffer::new(Buffer::from_vec(bytes), offset, len))
    }
}

impl Bitmap {
    fn read(&mut self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        self.file.seek(SeekFrom::Start(range.start))?;
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// `ids` are sorted, and there is at least one.
    fn set(&mut self, ids: &[u64]) -> io::Result<()> {
        let first_byte = ids[0] / 8;
        let mut bytes = self.read(first_byte..ids[ids.len() - 1] / 8 + 1)?;
        for id in ids {
            bytes[(id / 8 - first_byte) as usize] |= 1 << (id % 8);
        }
        self.file.seek(SeekFrom::Start(first_byte))?;
        self.file.write_all(&bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_survive_the_move_to_disk_and_stay_within_their_file() {
        let marks = RowMarks::new(&Resources::default());
        let small = marks.allocate(5).unwrap();
        marks.mark(&mut vec![4, 1]).unwrap();
        let large = marks.allocate(9 * MAX_BYTES_IN_MEMORY as u64).unwrap();
        marks.mark(&mut vec![large.end - 1, large.start]).unwrap();

        let kept = marks.unmarked(small).unwrap().unwrap();
        assert_eq!(Vec::from_iter(kept.set_indices()), [0, 2, 3]);
        assert_eq!(marks.count(large.clone()).unwrap(), 2);
        assert_eq!(marks.unmarked(6..1000).unwrap(), None);
    }
}
