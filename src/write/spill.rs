//! The temporary file that holds the rows of all buckets, and the list of each bucket's segments.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::Result;
use crate::runtime::Resources;

/// A bucket's list holds at most this many segments in memory. Each full page of them goes to the
/// spill file too, so that the lists hardly grow with the input.
const SEGMENTS_PER_PAGE: usize = 64;

/// A temporary file that several threads may append to and read at once.
pub struct SpillFile {
    file: File,
    len: AtomicU64,
    /// Words the errors, which name the temporary folder.
    resources: Resources,
}

impl SpillFile {
    /// Creates an empty temporary file.
    pub fn new(resources: &Resources) -> Result<Self> {
        Ok(Self {
            file: resources.temp_file()?,
            len: AtomicU64::new(0),
            resources: resources.clone(),
        })
    }

    /// Writes `bytes` at the end, and returns their offset.
    pub fn append(&self, bytes: &[u8]) -> Result<u64> {
        let offset = self.len.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.file
            .write_all_at(bytes, offset)
            .map_err(|cause| self.resources.temp_error(cause))?;
        Ok(offset)
    }

    /// Fills `bytes` from `offset`.
    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.file
            .read_exact_at(bytes, offset)
            .map_err(|cause| self.resources.temp_error(cause))
    }
}

/// A range of the spill file that holds whole packed rows of one bucket.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub offset: u64,
    pub bytes: u32,
    pub rows: u32,
}

/// A [`Segment`] as plain words, which can be written to the spill file as they are.
type PackedSegment = [u64; 2];

impl Segment {
    fn pack(self) -> PackedSegment {
        let sizes = u64::from(self.bytes) << 32 | u64::from(self.rows);
        [self.offset, sizes]
    }

    fn unpack([offset, sizes]: PackedSegment) -> Self {
        Self {
            offset,
            bytes: (sizes >> 32) as u32,
            rows: sizes as u32,
        }
    }
}

/// A bucket: the segments of one partition, in the order of their rows.
#[derive(Default)]
pub struct SegmentList {
    /// Where the full pages of this list lie in the spill file.
    page_offsets: Vec<u64>,
    /// The segments that follow those pages.
    last_page: Vec<PackedSegment>,
    /// The totals of all segments.
    pub rows: u64,
    pub bytes: u64,
}

impl SegmentList {
    /// Adds a segment at the end.
    pub fn push(&mut self, segment: Segment, spill: &SpillFile) -> Result<()> {
        if self.last_page.len() == SEGMENTS_PER_PAGE {
            let offset = spill.append(bytemuck::cast_slice(&self.last_page))?;
            self.page_offsets.push(offset);
            self.last_page.clear();
        }
        self.last_page.push(segment.pack());
        self.rows += u64::from(segment.rows);
        self.bytes += u64::from(segment.bytes);
        Ok(())
    }

    /// Reads the whole list into memory.
    pub fn load(&self, spill: &SpillFile) -> Result<Vec<Segment>> {
        let mut spilled =
            vec![PackedSegment::default(); self.page_offsets.len() * SEGMENTS_PER_PAGE];
        let pages = spilled.chunks_mut(SEGMENTS_PER_PAGE);
        for (&offset, page) in self.page_offsets.iter().zip(pages) {
            spill.read(offset, bytemuck::cast_slice_mut(page))?;
        }
        let packed = spilled.iter().chain(&self.last_page).copied();
        Ok(packed.map(Segment::unpack).collect())
    }
}
