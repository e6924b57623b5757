//! The promises of a commit that removes files and adds to the list of loaded files, as checks that
//! each store's tests run.

use super::*;
use crate::commit::{StoredFile, segment_path};

const FIRST: TestFiles = &[("k=a", 1), ("k=b", 2), ("k=b", 3), ("k=d", 4)];
/// The second load takes these out of [`FIRST`]: a whole partition, and a part of another.
const REMOVED: &[i64] = &[1, 2];
const SECOND: TestFiles = &[("k=b", 5), ("k=c", 6)];

/// A table's rows, and the ids of the segments in its list of loaded files.
type TableState = (TableContents, Vec<u64>);

fn state_of(target: &Location) -> TableState {
    let exists = |&id: &u64| store::find(&target.join(&segment_path(id)).to_string()).is_ok();
    (read_table(target), (1..=3).filter(exists).collect())
}

fn holds_one_of(file: &StoredFile, values: &[i64]) -> bool {
    let bytes = file.entry.location.read_range(0..u64::MAX).unwrap();
    values
        .iter()
        .any(|&value| bytes == parquet_bytes("n", &[value]))
}

/// Stages load number `id`, whose segment takes the place of the head's.
fn stage_load(target: &Location, id: u64, new: TestFiles, removed: &[i64]) -> Result<Transaction> {
    let transaction = stage(target, Mode::Incremental, "n", new)?.unwrap();
    if !removed.is_empty() {
        let files = transaction.stored_files()?;
        transaction.remove_files(files.iter().filter(|file| holds_one_of(file, removed)));
    }
    let obsolete = Vec::from_iter(transaction.loaded_list_head());
    transaction.set_loaded_list(id, b"segment", &obsolete)?;
    Ok(transaction)
}

fn load(target: &Location, id: u64, new: TestFiles, removed: &[i64]) -> Result<()> {
    stage_load(target, id, new, removed)?.commit()
}

#[track_caller]
fn assert_conflict(result: Result<()>) {
    assert!(result.as_ref().is_err_and(Error::is_conflict), "{result:?}");
}

impl TestStore<'_> {
    /// Fails and kills a first load, a load that replaces rows, and one that only removes some, at
    /// each of their operations.
    pub fn check_every_fault_in_a_load(&self) {
        self.check_every_fault_in_load(&[], SECOND, &[]);
        self.check_every_fault_in_replacing_load();
        self.check_every_fault_in_load(FIRST, &[], REMOVED);
    }

    /// The one of those that has every kind of step.
    pub fn check_every_fault_in_replacing_load(&self) {
        self.check_every_fault_in_load(FIRST, SECOND, REMOVED);
    }

    fn check_every_fault_in_load(&self, old: TestFiles, new: TestFiles, removed: &[i64]) {
        let operations = self.check_load_fault(old, new, removed, None, false);
        assert!(operations > 2);
        std::thread::scope(|scope| {
            for index in 0..operations {
                scope.spawn(move || {
                    for kill in [false, true] {
                        self.check_load_fault(old, new, removed, Some(index), kill);
                    }
                });
            }
        });
    }

    /// The rows and the list must change together, and loading again must give each row once.
    /// Returns the number of operations that were attempted.
    fn check_load_fault(
        &self,
        old: TestFiles,
        new: TestFiles,
        removed: &[i64],
        fail_after: Option<usize>,
        kill: bool,
    ) -> usize {
        let folder = self.unused_folder();
        let target = folder.join("t");
        if !old.is_empty() {
            load(&target, 1, old, &[]).unwrap();
        }
        let before = state_of(&target);
        let kept = old.iter().filter(|(_, value)| !removed.contains(value));
        let files: Vec<_> = kept.chain(new).copied().collect();
        let after = (contents_of(&files), vec![2]);

        let no_faults = Faults {
            unsupported: self.unsupported,
            ..Faults::default()
        };
        let faults = Faults {
            fail_after,
            kill,
            ..no_faults
        };
        let (result, operations) = faults.run(|| load(&target, 2, new, removed));
        let seen = state_of(&target);
        let case = format!("{seen:?} after {faults:?}, {operations:?}, {result:?}");
        let is_whole = seen == before || seen == after;
        match (&result, kill, self.guarantee) {
            (Ok(()), ..) => assert_eq!(seen, after, "{case}"),
            (Err(_), false, _) => assert_eq!(seen, before, "{case}"),
            (Err(_), true, KillGuarantee::OldOrNew) => assert!(is_whole, "{case}"),
            (Err(_), true, KillGuarantee::WholeIfMarked) => {
                assert!(is_whole || !is_marked_complete(&target), "{case}");
            }
            (Err(_), true, KillGuarantee::None) => {}
        }

        no_faults.run(|| {
            let next_run = stage(&target, Mode::Incremental, "n", &[])
                .unwrap()
                .unwrap();
            let head = next_run.loaded_list_head();
            drop(next_run);
            if head != Some(2) {
                assert_eq!(state_of(&target), before, "{case}");
                load(&target, 2, new, removed).unwrap();
            }
        });
        assert_eq!(state_of(&target), after, "{case}");
        assert_empty(&(self.find_leftovers)(&folder), &case);
        operations.len()
    }

    /// A commit conflicts with a rival's only if that has changed something which it relied on.
    pub fn check_rival_changes_conflict(&self) {
        let folder = self.unused_folder();
        let target = folder.join("t");
        let loser = stage_load(&target, 2, SECOND, &[]).unwrap();
        load(&target, 1, FIRST, &[]).unwrap();
        assert_conflict(loser.commit());

        let remover = stage_load(&target, 2, SECOND, REMOVED).unwrap();
        let adder = stage_load(&target, 2, SECOND, &[]).unwrap();
        write_table(&target, Mode::Append, &[("k=d", 7)]).unwrap();
        assert!(
            remover
                .conflict_if_changed(Error::data("gone"))
                .is_conflict()
        );
        assert!(!adder.conflict_if_changed(Error::data("bad")).is_conflict());
        assert_conflict(remover.commit());
        adder.commit().unwrap();
        let all = contents_of(&[FIRST, SECOND, &[("k=d", 7)]].concat());
        assert_eq!(state_of(&target), (all, vec![2]));

        let loser = stage_load(&target, 3, SECOND, &[]).unwrap();
        write_table(&target, Mode::Overwrite, OLD).unwrap();
        assert_conflict(loser.commit());
        assert_eq!(state_of(&target), (contents_of(OLD), vec![]));
        assert_empty(&(self.find_leftovers)(&folder), "conflicts");
    }

    /// A partition's name counts for its column's type, so it must go with its last file.
    pub fn check_an_emptied_partition_is_gone(&self) {
        let target = self.unused_folder().join("t");
        load(&target, 1, FIRST, &[]).unwrap();
        load(&target, 2, SECOND, REMOVED).unwrap();
        let partitions = store::hive::list_partitions(&target).unwrap();
        assert_eq!(partitions, ["k=b", "k=c", "k=d"]);
    }
}
