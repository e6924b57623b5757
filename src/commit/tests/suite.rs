//! The promises that a commit makes in every store, as checks that each store's tests run.

use std::io::Write;
use std::sync::Barrier;

use super::*;
use crate::commit::transaction::new_run_id;

/// What a reader may see between a kill and the next run.
#[derive(Clone, Copy, PartialEq)]
pub enum KillGuarantee {
    /// The old data or the new. For `overwrite-partitions`, that holds for each partition.
    OldOrNew,
    /// The old data, the new, or a mixture without `_SUCCESS`.
    WholeIfMarked,
    /// Anything.
    None,
}

/// A store to run the checks in.
pub struct TestStore<'a> {
    pub root: Location,
    /// Lists the staging directories under a folder, at any depth.
    pub find_leftovers: &'a (dyn Fn(&Location) -> Vec<String> + Sync),
    /// The operations that the store is made to lack.
    pub unsupported: &'static [&'static str],
    pub guarantee: KillGuarantee,
}

/// One commit to inject faults into: `new` is written in `mode` to a target that holds `old`.
struct FaultScenario<'a> {
    target_name: &'a str,
    mode: Mode,
    old: TestFiles,
    new: TestFiles,
}

impl FaultScenario<'_> {
    fn contents_before(&self) -> TableContents {
        contents_of(self.old)
    }

    fn contents_after(&self) -> TableContents {
        let mut files = self.old.to_vec();
        match self.mode {
            Mode::Ignore if !files.is_empty() => return self.contents_before(),
            Mode::Overwrite => files.clear(),
            Mode::OverwritePartitions => {
                files.retain(|(old, _)| self.new.iter().all(|(new, _)| new != old));
            }
            Mode::Ignore | Mode::Error | Mode::Append | Mode::Incremental | Mode::Upsert => {}
        }
        files.extend(self.new);
        contents_of(&files)
    }
}

impl TestStore<'_> {
    /// A folder that nothing else uses.
    pub fn unused_folder(&self) -> Location {
        self.root.join(&new_run_id())
    }

    /// Runs [`Self::check_every_fault`] for each mode and each way of replacing data.
    pub fn check_every_fault_in_every_mode(&self) {
        for mode in [
            Mode::Overwrite,
            Mode::OverwritePartitions,
            Mode::Append,
            Mode::Ignore,
        ] {
            self.check_every_fault("t", mode, OLD, NEW);
        }
        let fixed = FIXED_NAMES_TARGET;
        self.check_every_fault(
            fixed,
            Mode::Overwrite,
            &[("", 1), ("", 2)],
            &[("", 3), ("", 4)],
        );
        self.check_every_fault(fixed, Mode::Overwrite, OLD, &[("k=a", 4), ("k=c", 5)]);
        self.check_every_fault("t", Mode::Error, &[], NEW);
        self.check_every_fault("t", Mode::OverwritePartitions, &[("", 1)], &[("", 2)]);
        self.check_every_fault("t.parquet", Mode::Overwrite, &[("", 1)], &[("", 2)]);
    }

    /// Writes `new` over `old` again and again, with an error and with a kill at each operation.
    pub fn check_every_fault(&self, target_name: &str, mode: Mode, old: TestFiles, new: TestFiles) {
        let scenario = &FaultScenario {
            target_name,
            mode,
            old,
            new,
        };
        let (result, operations) = self.check_one_fault(scenario, None, false);
        assert!(
            result.is_ok() && operations > 2,
            "{result:?} in {operations} operations"
        );
        // The cases run side by side, because with a real cluster their time is spent waiting.
        std::thread::scope(|scope| {
            for index in 0..operations {
                scope.spawn(move || {
                    for kill in [false, true] {
                        let _ = self.check_one_fault(scenario, Some(index), kill);
                    }
                });
            }
        });
    }

    /// Checks what readers see after one fault, and after the next run has recovered. Returns the
    /// commit's result and the number of operations that it attempted.
    fn check_one_fault(
        &self,
        scenario: &FaultScenario,
        fail_after: Option<usize>,
        kill: bool,
    ) -> (Result<()>, usize) {
        let folder = self.unused_folder();
        let target = folder.join(scenario.target_name);
        if !scenario.old.is_empty() {
            write_table(&target, Mode::Error, scenario.old).unwrap();
        }
        let faults = Faults {
            fail_after,
            kill,
            unsupported: self.unsupported,
        };
        let (result, operations) = faults.run(|| write_table(&target, scenario.mode, scenario.new));
        let case = format!(
            "{:?}, {faults:?}, {operations:?}, {result:?}",
            scenario.mode
        );

        let before = scenario.contents_before();
        let after = scenario.contents_after();
        let seen = read_table(&target);
        if result.is_ok() {
            assert_eq!(seen, after, "{case}");
        } else if kill {
            assert!(
                self.allows_after_kill(scenario, &target, &seen),
                "{seen:?} after {case}"
            );
        } else {
            assert_eq!(seen, before, "{case}");
        }

        let no_faults = Faults {
            unsupported: self.unsupported,
            ..Faults::default()
        };
        no_faults.run(|| recover(&target));
        let recovered = read_table(&target);
        let was_undone = recovered == before && result.is_err();
        assert!(
            recovered == after || was_undone,
            "{recovered:?} after {case}"
        );
        assert!(
            recovered.is_empty() || is_marked_complete(&target),
            "{case}"
        );
        assert_empty(&(self.find_leftovers)(&folder), &case);
        (result, operations.len())
    }

    fn allows_after_kill(
        &self,
        scenario: &FaultScenario,
        target: &Location,
        seen: &TableContents,
    ) -> bool {
        let before = scenario.contents_before();
        let after = scenario.contents_after();
        let is_whole = *seen == before || *seen == after;
        match self.guarantee {
            KillGuarantee::OldOrNew if scenario.mode == Mode::OverwritePartitions => {
                let mut folders = before.keys().chain(after.keys());
                folders.all(|name| [before.get(name), after.get(name)].contains(&seen.get(name)))
            }
            KillGuarantee::OldOrNew => is_whole,
            KillGuarantee::WholeIfMarked => is_whole || !is_marked_complete(target),
            KillGuarantee::None => true,
        }
    }

    /// Runs that commit at the same moment all append, or else one run's data is left whole.
    pub fn check_concurrent_runs_never_mix(&self) {
        let folder = self.unused_folder();

        let target = folder.join("appends");
        let runs = [("n", OLD), ("n", NEW), ("n", NEW), ("n", OLD)];
        assert_empty(&commit_at_once(&target, Mode::Append, &runs), "appends");
        assert_eq!(
            read_table(&target),
            contents_of(&[OLD, NEW, NEW, OLD].concat())
        );

        for (name, mode, second_column, expected_error) in [
            ("schemas", Mode::Append, "m", Some("with other columns")),
            ("overwrites", Mode::Overwrite, "n", None),
            ("errors", Mode::Error, "n", Some("already exists")),
            (
                "ignores",
                Mode::Ignore,
                "n",
                Some("by another run meanwhile"),
            ),
        ] {
            let target = folder.join(name);
            let errors = commit_at_once(&target, mode, &[("n", OLD), (second_column, NEW)]);
            match (&errors[..], expected_error) {
                ([], None) => {}
                ([error], Some(expected)) if error.contains(expected) => {}
                _ => panic!("{name}: {errors:?}"),
            }
            let seen = read_table(&target);
            assert!(
                seen == contents_of(OLD) || seen == contents_of(NEW),
                "{name}: {seen:?}"
            );
        }
        assert_empty(&(self.find_leftovers)(&folder), "concurrent runs");
    }

    /// Discarded and unfinished files are left out, and a file outside the target is refused.
    pub fn check_only_finished_files_are_committed(&self) {
        let target = self.unused_folder().join("t");
        let transaction = stage(&target, Mode::Error, "n", OLD).unwrap().unwrap();
        transaction.discard_files().unwrap();
        let mut unfinished = transaction.create("k=x/unfinished.parquet").unwrap();
        unfinished.write_all(b"PAR1").unwrap();
        drop(unfinished);
        add_file(
            &transaction,
            "k=a%2Fb/part.parquet",
            &parquet_bytes("n", &[9]),
        )
        .unwrap();
        assert_fails_with(transaction.create("../out.parquet"), "lies outside");
        transaction.commit().unwrap();
        assert_eq!(read_table(&target), contents_of(&[("k=a%2Fb", 9)]));
    }

    /// A run without rows replaces no partition, and no overwrite deletes an input.
    pub fn check_old_data_is_protected(&self) {
        let target = self.unused_folder().join("t");
        let files = &[("k=a%2Fb", 9)];
        write_table(&target, Mode::Error, files).unwrap();

        let transaction = stage(&target, Mode::OverwritePartitions, "n", &[])
            .unwrap()
            .unwrap();
        assert_eq!(transaction.existing().unwrap().partition_by, ["k"]);
        add_file(&transaction, "no-rows.parquet", &parquet_bytes("n", &[])).unwrap();
        transaction.commit().unwrap();
        assert_eq!(read_table(&target), contents_of(files));

        let input = store::find(&target.to_string()).unwrap().remove(0).location;
        let overwrite =
            Transaction::begin(&target, OutputShape::Dataset, Mode::Overwrite, &[input]);
        assert_fails_with(overwrite, "holds the input");
    }
}

/// Stages each run's column and files on a thread of its own, then commits them all at once.
/// Returns the errors.
fn commit_at_once(target: &Location, mode: Mode, runs: &[(&str, TestFiles)]) -> Vec<String> {
    let all_staged = &Barrier::new(runs.len());
    std::thread::scope(|scope| {
        let mut threads = Vec::new();
        for &(column, files) in runs {
            threads.push(scope.spawn(move || {
                let staged = stage(target, mode, column, files);
                all_staged.wait();
                staged.unwrap().unwrap().commit()
            }));
        }
        let errors = threads
            .into_iter()
            .filter_map(|thread| thread.join().unwrap().err());
        errors.map(|error| error.to_string()).collect()
    })
}
