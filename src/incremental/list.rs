//! A table's list of loaded files, which is a chain of segments.
//!
//! A commit writes one segment. To keep the chain short, that takes in each parent that is not
//! much larger than itself. So sizes more than double along the chain, 100,000 files are in fewer
//! than twenty segments, and most commits write only a few lines.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufReader};
use std::time::UNIX_EPOCH;

use super::segment::{LoadedFile, Segment};
use crate::commit::{Transaction, segment_path};
use crate::error::{Error, Result};
use crate::store::Location;

/// A parent stays a segment of its own if it has more than this many times the files.
const GROWTH_FACTOR: usize = 2;

/// The list as a run found it.
pub struct LoadedList {
    /// With their ids, newest first.
    segments: Vec<(u64, Segment)>,
}

impl LoadedList {
    /// Reads the list of `table`, which `transaction` has opened.
    pub fn read(table: &Location, transaction: &Transaction) -> Result<Self> {
        let mut segments = Vec::new();
        let mut next = transaction.loaded_list_head();
        while let Some(id) = next {
            let segment = read_segment(table, id);
            let segment = segment.map_err(|error| transaction.conflict_if_changed(error))?;
            next = segment.parent;
            segments.push((id, segment));
        }
        tracing::debug!(%table, segments = segments.len(), "read the list of loaded files");
        Ok(Self { segments })
    }

    /// The column that names the files. `None` if the table has no list.
    pub fn column(&self) -> Option<&str> {
        let (_, head) = self.segments.first()?;
        Some(&head.column)
    }

    /// The latest entry of each name.
    pub fn by_name(&self) -> HashMap<&str, &LoadedFile> {
        let oldest_first = self.segments.iter().rev();
        let files = oldest_first.flat_map(|(_, segment)| &segment.files);
        files.map(|file| (file.name.as_str(), file)).collect()
    }

    /// Has the commit of `transaction` add `files`, in place of any with their names.
    pub fn stage(
        self,
        files: Vec<LoadedFile>,
        column: &str,
        transaction: &Transaction,
    ) -> Result<()> {
        let id = new_id(self.segments.first().map(|(id, _)| *id));
        let (segment, obsolete) = self.into_next_segment(files, column);
        tracing::debug!(
            id,
            files = segment.files.len(),
            merged = obsolete.len(),
            "adding a segment to the list of loaded files"
        );
        transaction.set_loaded_list(id, &segment.to_bytes(), &obsolete)
    }

    /// The next head, and the ids of the segments that it has taken in.
    fn into_next_segment(self, files: Vec<LoadedFile>, column: &str) -> (Segment, Vec<u64>) {
        let named = |file: LoadedFile| (file.name.clone(), file);
        let mut files: BTreeMap<_, _> = files.into_iter().map(named).collect();
        let mut obsolete = Vec::new();
        let mut parent = None;
        for (id, segment) in self.segments {
            if segment.files.len() > GROWTH_FACTOR * files.len() {
                parent = Some(id);
                break;
            }
            for (name, file) in segment.files.into_iter().map(named) {
                files.entry(name).or_insert(file);
            }
            obsolete.push(id);
        }
        let segment = Segment {
            parent,
            column: column.into(),
            files: files.into_values().collect(),
        };
        (segment, obsolete)
    }
}

fn read_segment(table: &Location, id: u64) -> Result<Segment> {
    const RESTORE: &str = "restore the table's list of loaded files from a copy, \
                           or delete the table and load it again";
    let location = table.join(&segment_path(id));
    let file = location.open(0).map_err(|error| error.with_help(RESTORE))?;
    let read = Segment::read(BufReader::new(file)).and_then(|segment| match segment.parent {
        Some(parent) if parent >= id => Err(io::Error::other("its parent is not older than it")),
        _ => Ok(segment),
    });
    read.map_err(|cause| {
        let help = match cause.kind() {
            io::ErrorKind::Unsupported => "load this table with a later fastetl",
            _ => RESTORE,
        };
        Error::io(format_args!("read {location}"), cause).with_help(help)
    })
}

/// The time in milliseconds and 20 random bits, so that no other run has the id. It is larger than
/// the `head`'s even if the clock has gone back.
fn new_id(head: Option<u64>) -> u64 {
    const RANDOM_BITS: u32 = 20;
    let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
    let millis = now.max((head.unwrap_or(0) >> RANDOM_BITS) + 1);
    let random = RandomState::new().hash_one(std::process::id()) >> (u64::BITS - RANDOM_BITS);
    millis << RANDOM_BITS | random
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The list after a commit `id` of the files with these numbers. Their size is that id.
    fn after(list: LoadedList, id: u64, numbers: impl Iterator<Item = u64>) -> LoadedList {
        let file = |number: u64| LoadedFile {
            name: number.to_string(),
            size: id,
            digest: 0,
            stamp: None,
            members: Vec::new(),
        };
        let copy =
            |(id, segment): &(u64, Segment)| (*id, Segment::read(&segment.to_bytes()[..]).unwrap());
        let mut segments: Vec<_> = list.segments.iter().map(copy).collect();
        let (head, obsolete) = list.into_next_segment(numbers.map(file).collect(), "c");
        segments.retain(|(id, _)| !obsolete.contains(id));
        assert_eq!(head.parent, segments.first().map(|(id, _)| *id));
        segments.insert(0, (id, head));
        LoadedList { segments }
    }

    #[test]
    fn the_chain_stays_short_and_the_latest_entry_of_a_name_counts() {
        let mut list = LoadedList {
            segments: Vec::new(),
        };
        for id in 1..=100 {
            list = after(list, id, [0, id].into_iter());
            assert!(list.segments.len() <= 7);
            let files = list.by_name();
            assert_eq!(files.len() as u64, id + 1);
            assert_eq!(files["0"].size, id);
        }
    }

    #[test]
    fn one_more_file_does_not_rewrite_a_long_list() {
        let list = after(
            LoadedList {
                segments: Vec::new(),
            },
            1,
            0..1000,
        );
        let list = after(list, 2, 1000..1001);
        assert_eq!(list.segments[0].1.files.len(), 1);
    }

    #[test]
    fn an_id_follows_the_heads_even_if_that_lies_in_the_future() {
        let head = new_id(None) * 2;
        assert!(new_id(Some(head)) > head);
    }
}
