//! The keys of the new rows, in which those of the stored rows are looked up, in bounded memory.
//!
//! All keys are inserted before any is looked up. Each row that loses to another with its key is
//! marked: a stored row to any new one, and a new row to a later one.
//!
//! Keys that fit in memory are in one hash table. Otherwise the keys of both sides are dealt into
//! *buckets* in a temporary file, and each bucket is joined on its own at the end.

use std::sync::{Mutex, PoisonError, RwLock};

use hashbrown::HashMap;

use super::key::Digest;
use super::marks::RowMarks;
use crate::error::Result;
use crate::runtime::{KB, MB, Resources, check_cancelled, in_order, lock};
use crate::write::SpillFile;

const DEFAULT_MEMORY: u64 = 64 * MB as u64;
/// Under a memory cap, the keys get one part in so many.
const PARTS_OF_CAP: u64 = 5;
/// An entry takes 25 bytes, and a table may be less than half full.
const BYTES_PER_KEY: u64 = 58;
/// A bucket with so many keys is joined in a core's cache.
const PREFERRED_BUCKET_KEYS: u64 = 50_000;
/// Buckets grow beyond their preferred size before there are more than this, since each has a buffer.
const PREFERRED_MAX_BUCKETS: u64 = 1024;
const MAX_BUFFER_BYTES: u64 = 64 * KB as u64;
const MIN_BUFFER_BYTES: u64 = KB as u64;
/// A thread marks the rows that it has found once there are so many.
const MAX_PENDING_MARKS: usize = 1 << 16;

/// For each key, the id of its last row.
type KeyTable = HashMap<Digest, u64>;
/// A digest and its row's id, as the temporary file holds them.
type Record = [u64; 3];

/// Several threads may use it at once.
pub struct KeySet<'a> {
    marks: &'a RowMarks,
    storage: Storage,
}

enum Storage {
    Table(RwLock<KeyTable>),
    Spilled(Box<SpilledKeys>),
}

struct SpilledKeys {
    file: SpillFile,
    inserted: Mutex<Vec<Bucket>>,
    looked_up: Mutex<Vec<Bucket>>,
    records_per_block: usize,
    /// How many buckets fit in memory at once.
    threads: usize,
}

/// Records in no particular order.
#[derive(Clone, Default)]
struct Bucket {
    /// The offset in the file of each block, and how many records it has.
    blocks: Vec<(u64, usize)>,
    buffer: Vec<Record>,
}

impl<'a> KeySet<'a> {
    /// A set for so many `keys`, counting repeats.
    pub fn new(keys: u64, marks: &'a RowMarks, resources: &Resources) -> Result<Self> {
        let share = resources.memory.map(|cap| cap.0 / PARTS_OF_CAP);
        Self::within(share.unwrap_or(DEFAULT_MEMORY), keys, marks, resources)
    }

    fn within(memory: u64, keys: u64, marks: &'a RowMarks, resources: &Resources) -> Result<Self> {
        let max_keys = (memory / BYTES_PER_KEY).max(1);
        if keys <= max_keys {
            tracing::debug!(keys, "the keys fit in memory");
            let table = KeyTable::with_capacity(keys as usize);
            let storage = Storage::Table(RwLock::new(table));
            return Ok(Self { marks, storage });
        }
        let preferred_keys = PREFERRED_BUCKET_KEYS.max(keys / PREFERRED_MAX_BUCKETS);
        let bucket_keys = preferred_keys.min(max_keys);
        let buckets = keys.div_ceil(bucket_keys);
        tracing::debug!(keys, buckets, "the keys go through a temporary file");
        let buffer_bytes = (memory / buckets).clamp(MIN_BUFFER_BYTES, MAX_BUFFER_BYTES);
        let empty_buckets = || Mutex::new(vec![Bucket::default(); buckets as usize]);
        let storage = Storage::Spilled(Box::new(SpilledKeys {
            file: SpillFile::new(resources)?,
            inserted: empty_buckets(),
            looked_up: empty_buckets(),
            records_per_block: buffer_bytes as usize / size_of::<Record>(),
            threads: resources.threads.min((max_keys / bucket_keys) as usize),
        }));
        Ok(Self { marks, storage })
    }

    /// Adds the keys of new rows, in any order. Of two rows, the one with the greater id is later.
    pub fn insert(&self, keys: &[(Digest, u64)]) -> Result<()> {
        let table = match &self.storage {
            Storage::Table(table) => table,
            Storage::Spilled(spilled) => return spilled.deal(keys, &spilled.inserted),
        };
        let mut table = table.write().unwrap_or_else(PoisonError::into_inner);
        let losers = keys.iter().filter_map(|&key| insert(&mut table, key));
        self.marks.mark(&mut losers.collect())
    }

    /// Call this between the last insertion and the first lookup.
    pub fn finish_inserting(&self) -> Result<()> {
        match &self.storage {
            Storage::Table(_) => Ok(()),
            Storage::Spilled(spilled) => spilled.flush(&spilled.inserted),
        }
    }

    /// Looks up the keys of stored rows. They may not be marked until [`Self::finish`].
    pub fn look_up(&self, keys: &[(Digest, u64)]) -> Result<()> {
        let table = match &self.storage {
            Storage::Table(table) => table,
            Storage::Spilled(spilled) => return spilled.deal(keys, &spilled.looked_up),
        };
        let table = table.read().unwrap_or_else(PoisonError::into_inner);
        let found = keys.iter().filter(|(digest, _)| table.contains_key(digest));
        self.marks.mark(&mut found.map(|&(_, id)| id).collect())
    }

    /// Marks every row that has lost and is not marked yet.
    pub fn finish(self) -> Result<()> {
        let Storage::Spilled(spilled) = &self.storage else {
            return Ok(());
        };
        spilled.flush(&spilled.looked_up)?;
        let inserted = lock(&spilled.inserted);
        let looked_up = lock(&spilled.looked_up);
        in_order(
            spilled.threads,
            inserted.iter().zip(looked_up.iter()).map(Ok),
            KeyTable::new,
            |table, (new, stored)| spilled.join(new, stored, table, self.marks),
            |_, ()| Ok(()),
        )
    }
}

/// Returns the id of the row that loses, if the table has the key already.
fn insert(table: &mut KeyTable, (digest, id): (Digest, u64)) -> Option<u64> {
    let last = table.entry(digest).or_insert(id);
    let earlier = id.min(*last);
    *last = id.max(*last);
    (earlier < *last).then_some(earlier)
}

impl SpilledKeys {
    fn deal(&self, keys: &[(Digest, u64)], buckets: &Mutex<Vec<Bucket>>) -> Result<()> {
        let mut buckets = lock(buckets);
        let count = buckets.len() as u64;
        for &([low, high], id) in keys {
            let bucket = &mut buckets[(high % count) as usize];
            if bucket.buffer.capacity() == 0 {
                bucket.buffer.reserve_exact(self.records_per_block);
            }
            bucket.buffer.push([low, high, id]);
            if bucket.buffer.len() == self.records_per_block {
                self.write_block(bucket)?;
            }
        }
        Ok(())
    }

    fn write_block(&self, bucket: &mut Bucket) -> Result<()> {
        let offset = self.file.append(bytemuck::cast_slice(&bucket.buffer))?;
        bucket.blocks.push((offset, bucket.buffer.len()));
        bucket.buffer.clear();
        Ok(())
    }

    /// Writes what the buffers hold, and frees them.
    fn flush(&self, buckets: &Mutex<Vec<Bucket>>) -> Result<()> {
        for bucket in lock(buckets).iter_mut() {
            self.write_block(bucket)?;
            bucket.buffer = Vec::new();
        }
        Ok(())
    }

    fn join(
        &self,
        new: &Bucket,
        stored: &Bucket,
        table: &mut KeyTable,
        marks: &RowMarks,
    ) -> Result<()> {
        table.clear();
        self.mark_losers(new, marks, |key| insert(table, key))?;
        self.mark_losers(stored, marks, |(digest, id)| {
            table.contains_key(&digest).then_some(id)
        })
    }

    /// Gives each key of `bucket` to `find_loser`, and marks the rows that it returns.
    fn mark_losers(
        &self,
        bucket: &Bucket,
        marks: &RowMarks,
        mut find_loser: impl FnMut((Digest, u64)) -> Option<u64>,
    ) -> Result<()> {
        let mut records: Vec<Record> = Vec::new();
        let mut losers = Vec::new();
        for &(offset, len) in &bucket.blocks {
            check_cancelled()?;
            records.resize(len, Record::default());
            self.file
                .read(offset, bytemuck::cast_slice_mut(&mut records))?;
            let keys = records.iter().map(|&[low, high, id]| ([low, high], id));
            losers.extend(keys.filter_map(&mut find_loser));
            if losers.len() >= MAX_PENDING_MARKS {
                marks.mark(&mut losers)?;
            }
        }
        marks.mark(&mut losers)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_last_row_of_a_new_key_is_unmarked_whether_or_not_the_keys_spill() {
        const ROWS: usize = 3000;
        let mut random = fastrand::Rng::with_seed(7);
        let mut key = |id| ([1, random.u64(..2000)], id as u64);
        let stored: Vec<_> = (0..ROWS).map(&mut key).collect();
        let new: Vec<_> = (ROWS..2 * ROWS).map(&mut key).collect();
        let last_rows: std::collections::HashMap<_, _> = new.iter().copied().collect();
        let wins = |(digest, id): &(Digest, u64)| last_rows.get(digest).is_none_or(|it| it == id);
        let expected: Vec<_> = stored.iter().chain(&new).map(wins).collect();

        for memory in [DEFAULT_MEMORY, 100 * BYTES_PER_KEY] {
            let resources = Resources::default();
            let marks = RowMarks::new(&resources);
            let ids = marks.allocate(2 * ROWS as u64).unwrap();
            let set = KeySet::within(memory, ROWS as u64, &marks, &resources).unwrap();
            let has_spilled = matches!(set.storage, Storage::Spilled(_));
            assert_eq!(has_spilled, memory != DEFAULT_MEMORY);
            for batch in new.chunks(700).rev() {
                set.insert(batch).unwrap();
            }
            set.finish_inserting().unwrap();
            set.look_up(&stored).unwrap();
            set.finish().unwrap();
            let kept = marks.unmarked(ids).unwrap().unwrap();
            assert_eq!(Vec::from_iter(&kept), expected);
        }
    }
}
