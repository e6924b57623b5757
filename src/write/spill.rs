//! The temporary file that holds buckets' rows, and the list of each bucket's segments in it.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::Result;
use crate::runtime::Resources;

/// A bucket keeps this many segments in memory, so that the lists do not grow with the input.
const LISTED: usize = 64;

pub struct Spill {
    file: File,
    len: AtomicU64,
    resources: Resources,
}

/// Whole packed rows of one bucket.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub offset: u64,
    pub bytes: u32,
    pub rows: u32,
}

impl Spill {
    pub fn new(resources: &Resources) -> Result<Self> {
        Ok(Self {
            file: resources.temp_file()?,
            len: AtomicU64::new(0),
            resources: resources.clone(),
        })
    }

    /// Returns where the bytes were put. Threads may call it side by side.
    pub fn write(&self, bytes: &[u8]) -> Result<u64> {
        let offset = self.len.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.file
            .write_all_at(bytes, offset)
            .map(|()| offset)
            .map_err(|cause| self.resources.temp_error(cause))
    }

    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.file
            .read_exact_at(bytes, offset)
            .map_err(|cause| self.resources.temp_error(cause))
    }
}

/// A bucket's segments, in order.
#[derive(Default)]
pub struct Segments {
    /// Where earlier lists were spilled.
    spilled: Vec<u64>,
    listed: Vec<[u64; 2]>,
    pub rows: u64,
    pub bytes: u64,
}

impl Segments {
    pub fn push(&mut self, segment: Segment, spill: &Spill) -> Result<()> {
        if self.listed.len() == LISTED {
            self.spilled
                .push(spill.write(bytemuck::cast_slice(&self.listed))?);
            self.listed.clear();
        }
        self.listed.push([
            segment.offset,
            u64::from(segment.bytes) << 32 | u64::from(segment.rows),
        ]);
        self.rows += u64::from(segment.rows);
        self.bytes += u64::from(segment.bytes);
        Ok(())
    }

    pub fn load(&self, spill: &Spill) -> Result<Vec<Segment>> {
        let mut all = vec![[0; 2]; self.spilled.len() * LISTED];
        for (&offset, list) in self.spilled.iter().zip(all.chunks_mut(LISTED)) {
            spill.read(offset, bytemuck::cast_slice_mut(list))?;
        }
        let segment = |&[offset, sizes]: &[u64; 2]| Segment {
            offset,
            bytes: (sizes >> 32) as u32,
            rows: sizes as u32,
        };
        Ok(all.iter().chain(&self.listed).map(segment).collect())
    }
}
