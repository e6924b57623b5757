//! The temporary file that holds the rows of all buckets, and the list of each bucket's segments.

use std::fs::File;
use std::io;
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

    /// How many bytes have been appended.
    pub fn len(&self) -> u64 {
        self.len.load(Ordering::Relaxed)
    }

    /// Writes `bytes` at the end, and returns their offset.
    pub fn append(&self, bytes: &[u8]) -> Result<u64> {
        let offset = self.len.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        crate::store::preallocate(&self.file, offset, bytes.len() as u64);
        self.file
            .write_all_at(bytes, offset)
            .map_err(|cause| self.resources.temp_error(cause))?;
        Ok(offset)
    }

    /// Fills `rows` with those of `segment`. `scratch` takes them if they are compressed.
    pub(super) fn read_segment(
        &self,
        segment: Segment,
        rows: &mut [u8],
        scratch: &mut Vec<u8>,
    ) -> Result<()> {
        if segment.stored_bytes == segment.bytes {
            return self.read(segment.offset, rows);
        }
        scratch.resize(segment.stored_bytes as usize, 0);
        self.read(segment.offset, scratch)?;
        match lz4_flex::block::decompress_into(scratch, rows) {
            Ok(len) if len == rows.len() => Ok(()),
            _ => Err(self.resources.temp_error(io::ErrorKind::InvalidData.into())),
        }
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
    /// The size of the range. If it is less than that of the rows, they are compressed with LZ4.
    pub stored_bytes: u32,
    pub bytes: u32,
    pub rows: u32,
}

/// A [`Segment`] as plain words, which can be written to the spill file as they are.
type PackedSegment = [u32; 5];

impl Segment {
    fn pack(self) -> PackedSegment {
        let (high, low) = ((self.offset >> 32) as u32, self.offset as u32);
        [high, low, self.stored_bytes, self.bytes, self.rows]
    }

    fn unpack([high, low, stored_bytes, bytes, rows]: PackedSegment) -> Self {
        Self {
            offset: u64::from(high) << 32 | u64::from(low),
            stored_bytes,
            bytes,
            rows,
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
