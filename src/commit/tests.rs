//! Every mode against every fault, in each kind of store.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Barrier};

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array, RecordBatch};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

use super::faults::Faults;
use super::transaction::new_tag;
use super::tree::SUCCESS;
use super::*;
use crate::error::{Error, Result};
use crate::store::{self, Entry, Location};

/// The values in each folder of a table.
type Table = BTreeMap<String, Vec<i64>>;
/// A folder and a value for each file.
type Files = &'static [(&'static str, i64)];

const OLD: Files = &[("k=a", 1), ("k=b", 2), ("k=d", 3)];
const NEW: Files = &[("k=b", 4), ("k=b", 5), ("k=c", 6), ("k=d", 7)];

fn parquet(column: &str, values: &[i64]) -> Vec<u8> {
    let values = Arc::new(Int64Array::from(values.to_vec())) as ArrayRef;
    let batch = RecordBatch::try_from_iter([(column, values)]).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

fn add(run: &Transaction, relative: &str, bytes: &[u8]) -> Result<()> {
    let mut file = run.create(relative)?;
    file.write_all(bytes)
        .map_err(|cause| Error::io("write", cause))?;
    file.finish()
}

fn stage(target: &Location, mode: Mode, column: &str, files: Files) -> Result<Option<Transaction>> {
    let shape = if target.file_name().ends_with(".parquet") {
        Shape::File
    } else {
        Shape::Dataset
    };
    let Some(run) = Transaction::begin(target, shape, mode, &[])? else {
        return Ok(None);
    };
    // Tables of several record types have the same names in every run.
    let tag = if target.file_name() == "untagged" {
        ""
    } else {
        run.unique_tag()
    };
    for (index, (folder, value)) in files.iter().enumerate() {
        let name = Path::new(folder).join(format!("part-{index}-{tag}.parquet"));
        add(
            &run,
            if shape == Shape::File {
                ""
            } else {
                name.to_str().unwrap()
            },
            &parquet(column, &[*value]),
        )?;
    }
    Ok(Some(run))
}

fn load(target: &Location, mode: Mode, files: Files) -> Result<()> {
    stage(target, mode, "n", files)?.map_or(Ok(()), Transaction::commit)
}

fn table(files: impl IntoIterator<Item = (impl ToString, i64)>) -> Table {
    let mut table = Table::new();
    files
        .into_iter()
        .for_each(|(folder, value)| table.entry(folder.to_string()).or_default().push(value));
    table.values_mut().for_each(|values| values.sort());
    table
}

fn read(target: &Location) -> Table {
    let mut values = Vec::new();
    for Entry { location, .. } in store::find(&target.to_string()).unwrap_or_default() {
        let folder = location
            .path()
            .strip_prefix(target.path())
            .unwrap()
            .parent()
            .unwrap_or(Path::new(""));
        for batch in
            ParquetRecordBatchReader::try_new(location.read_range(0..u64::MAX).unwrap(), 9).unwrap()
        {
            let column = batch.unwrap().column(0).as_primitive::<Int64Type>().clone();
            values.extend(
                column
                    .values()
                    .iter()
                    .map(|value| (folder.display().to_string(), *value)),
            );
        }
    }
    table(values)
}

/// What a reader may see between a kill and the next run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Promise {
    OldOrNew,
    /// Old or new, or a mixture without `_SUCCESS`.
    MarkedIsWhole,
    Nothing,
}

/// A store, and how to find hidden names under one of its folders.
pub(super) struct Site<'a> {
    pub root: Location,
    pub hidden: &'a (dyn Fn(&Location) -> Vec<String> + Sync),
    pub lacks: &'static [&'static str],
    pub promise: Promise,
}

impl Site<'_> {
    fn place(&self) -> Location {
        self.root.join(&new_tag())
    }

    pub fn survives_every_fault(&self, name: &str, mode: Mode, old: Files, new: Files) {
        let replaced = |folder: &str| {
            mode == Mode::Overwrite
                || (mode == Mode::OverwritePartitions && new.iter().any(|it| it.0 == folder))
        };
        let added = if mode == Mode::Ignore && !old.is_empty() {
            &[]
        } else {
            new
        };
        let before = table(old.iter().copied());
        let after = table(
            old.iter()
                .filter(|file| !replaced(file.0))
                .chain(added)
                .copied(),
        );
        let attempt = |step, kill| {
            let place = self.place();
            let target = place.join(name);
            if !old.is_empty() {
                load(&target, Mode::Error, old).unwrap();
            }
            let faults = Faults {
                after: Some(step),
                kill,
                lacks: self.lacks,
            };
            let (outcome, steps) = faults::with(faults, || load(&target, mode, new));
            let case = format!("{mode:?}, {faults:?}, {steps:?}, {outcome:?}");
            let is_marked = || {
                name.ends_with(".parquet") || store::find(&target.join(SUCCESS).to_string()).is_ok()
            };

            let seen = read(&target);
            match (&outcome, self.promise) {
                (Ok(()), _) => assert_eq!(seen, after, "{case}"),
                _ if !kill => assert_eq!(seen, before, "{case}"),
                (_, Promise::OldOrNew) if mode == Mode::OverwritePartitions => {
                    for folder in before.keys().chain(after.keys()) {
                        assert!(
                            [before.get(folder), after.get(folder)].contains(&seen.get(folder)),
                            "{case}"
                        );
                    }
                }
                (_, Promise::MarkedIsWhole) if !is_marked() => {}
                (_, Promise::Nothing) => {}
                _ => assert!(seen == before || seen == after, "{seen:?} after {case}"),
            }

            let next = Faults {
                lacks: self.lacks,
                ..Faults::default()
            };
            drop(
                faults::with(next, || stage(&target, Mode::Ignore, "n", &[]))
                    .0
                    .unwrap(),
            );
            let settled = read(&target);
            assert!(
                settled == after || (settled == before && outcome.is_err()),
                "{settled:?} after {case}"
            );
            assert!(settled.is_empty() || is_marked(), "{case}");
            assert_eq!((self.hidden)(&place), [""; 0], "{case}");
            (outcome, steps.len())
        };
        let (outcome, steps) = attempt(usize::MAX, false);
        assert!(outcome.is_ok() && steps > 2, "{outcome:?} in {steps} steps");
        // A cluster's time goes in waiting.
        std::thread::scope(|scope| {
            for step in 0..steps {
                scope.spawn(move || [false, true].map(|kill| attempt(step, kill)));
            }
        });
    }

    pub fn survives_every_fault_in_every_mode(&self) {
        for mode in [
            Mode::Overwrite,
            Mode::OverwritePartitions,
            Mode::Append,
            Mode::Ignore,
        ] {
            self.survives_every_fault("t", mode, OLD, NEW);
        }
        self.survives_every_fault(
            "untagged",
            Mode::Overwrite,
            &[("", 1), ("", 2)],
            &[("", 3), ("", 4)],
        );
        self.survives_every_fault("untagged", Mode::Overwrite, OLD, &[("k=a", 4), ("k=c", 5)]);
        self.survives_every_fault("t", Mode::Error, &[], NEW);
        self.survives_every_fault("t", Mode::OverwritePartitions, &[("", 1)], &[("", 2)]);
        self.survives_every_fault("t.parquet", Mode::Overwrite, &[("", 1)], &[("", 2)]);
    }

    pub fn never_mixes_runs(&self) {
        let place = self.place();
        let race = |name: &str, mode, runs: &[(&str, Files)]| {
            let (target, start) = (place.join(name), Barrier::new(runs.len()));
            let run = |&(column, files): &(&str, Files)| {
                let staged = stage(&target, mode, column, files);
                start.wait();
                staged.unwrap().unwrap().commit().is_ok()
            };
            let landed: Vec<_> = std::thread::scope(|scope| {
                let threads: Vec<_> = runs.iter().map(|it| scope.spawn(|| run(it))).collect();
                threads
                    .into_iter()
                    .map(|thread| thread.join().unwrap())
                    .collect()
            });
            (landed.iter().filter(|ok| **ok).count(), read(&target))
        };
        let is_one = |seen: &Table| {
            [OLD, NEW]
                .iter()
                .any(|files| *seen == table(files.iter().copied()))
        };

        let (landed, seen) = race(
            "appends",
            Mode::Append,
            &[("n", OLD), ("n", NEW), ("n", NEW), ("n", OLD)],
        );
        assert_eq!((landed, seen), (4, table([OLD, NEW, NEW, OLD].concat())));
        for (name, mode, other, expected) in [
            ("schemas", Mode::Append, "m", 1),
            ("overwrites", Mode::Overwrite, "n", 2),
            ("errors", Mode::Error, "n", 1),
            ("ignores", Mode::Ignore, "n", 1),
        ] {
            let (landed, seen) = race(name, mode, &[("n", OLD), (other, NEW)]);
            assert!(
                landed == expected && is_one(&seen),
                "{name}: {landed} landed, {seen:?}"
            );
        }
        assert_eq!((self.hidden)(&place), [""; 0]);
    }

    pub fn keeps_only_finished_files(&self) {
        let target = self.place().join("t");
        let run = stage(&target, Mode::Error, "n", OLD).unwrap().unwrap();
        run.discard_files().unwrap();
        run.create("k=x/unfinished.parquet")
            .unwrap()
            .write_all(b"PAR1")
            .unwrap();
        add(&run, "k=a%2Fb/part.parquet", &parquet("n", &[9])).unwrap();
        assert!(run.create("../out.parquet").is_err());
        run.commit().unwrap();

        let run = stage(&target, Mode::OverwritePartitions, "n", &[])
            .unwrap()
            .unwrap();
        assert_eq!(run.existing().unwrap().partition_by, ["k"]);
        add(&run, "no-rows.parquet", &parquet("n", &[])).unwrap();
        run.commit().unwrap();
        assert_eq!(read(&target), table([("k=a%2Fb", 9)]));

        let input = store::find(&target.to_string()).unwrap().remove(0).location;
        let refusal = Transaction::begin(&target, Shape::Dataset, Mode::Overwrite, &[input])
            .err()
            .unwrap();
        assert!(refusal.to_string().contains("holds the input"), "{refusal}");
    }
}

fn hidden_on_disk(place: &Location) -> Vec<String> {
    let found = glob::glob(&format!("{place}/**/*fastetl*")).unwrap();
    found
        .map(|path| path.unwrap().display().to_string())
        .collect()
}

fn on_disk(lacks: &'static [&'static str], promise: Promise, test: impl Fn(&Site)) {
    // Hundreds of commits would spend most of their time in syncing a real disk.
    let root = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    test(&Site {
        root: Location::local(root.path()),
        hidden: &hidden_on_disk,
        lacks,
        promise,
    });
}

fn folder_with(files: &[&str]) -> (tempfile::TempDir, Location) {
    let root = tempfile::tempdir().unwrap();
    for file in files.iter().map(|file| root.path().join("t").join(file)) {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(
            &file,
            if file.ends_with("notes") {
                b"mine".to_vec()
            } else {
                parquet("n", &[0])
            },
        )
        .unwrap();
    }
    let target = Location::local(root.path().join("t"));
    (root, target)
}

#[test]
fn any_fault_leaves_old_or_new_data_whole() {
    on_disk(&[], Promise::OldOrNew, |site| {
        site.survives_every_fault_in_every_mode()
    });
}

#[test]
fn the_next_run_mends_any_fault_where_folders_cannot_be_swapped() {
    on_disk(&["exchange"], Promise::Nothing, |site| {
        site.survives_every_fault_in_every_mode()
    });
    on_disk(&["link"], Promise::Nothing, |site| {
        site.survives_every_fault("t", Mode::Append, OLD, NEW)
    });
}

#[test]
fn recovery_can_itself_be_killed_at_any_step() {
    on_disk(&["exchange"], Promise::Nothing, |site| {
        let kill = |step| Faults {
            after: Some(step),
            kill: true,
            lacks: site.lacks,
        };
        let target = site.place().join("t");
        load(&target, Mode::Error, OLD).unwrap();
        let (_, steps) = faults::with(kill(usize::MAX), || {
            load(&target, Mode::OverwritePartitions, NEW)
        });
        let last_rename = steps.iter().rposition(|step| *step == "rename").unwrap();
        for step in 0..20 {
            let target = site.place().join("t");
            load(&target, Mode::Error, OLD).unwrap();
            faults::with(kill(last_rename), || {
                load(&target, Mode::OverwritePartitions, NEW)
            })
            .0
            .unwrap_err();
            let _ = faults::with(kill(step), || load(&target, Mode::Ignore, NEW));
            load(&target, Mode::Ignore, NEW).unwrap();
            assert_eq!(
                read(&target),
                table(OLD.iter().copied()),
                "killed at {step}"
            );
        }
    });
}

#[test]
fn runs_on_one_target_never_mix() {
    on_disk(&[], Promise::OldOrNew, |site| {
        (0..20).for_each(|_| site.never_mixes_runs())
    });
}

#[test]
fn only_finished_files_land_and_no_rows_replace_nothing() {
    on_disk(&[], Promise::OldOrNew, |site| {
        site.keeps_only_finished_files()
    });
}

#[test]
fn data_is_synced_before_old_data_is_touched_and_only_then() {
    let (_root, target) = folder_with(&[]);
    let steps = || {
        faults::with(Faults::default(), || {
            load(&target, Mode::Overwrite, NEW).unwrap()
        })
        .1
    };
    assert!(!steps().contains(&"sync"));
    assert!(
        steps()
            .windows(3)
            .any(|three| three == ["sync", "exchange", "sync"])
    );
}

#[test]
fn overwrite_deletes_a_dataset_and_nothing_else() {
    let spark = [
        "_SUCCESS",
        "._SUCCESS.crc",
        "k=1/.a.parquet.crc",
        "k=1/a.parquet",
        "k=2/000000_0",
        "_temporary/0/notes",
    ];
    load(&folder_with(&spark).1, Mode::Overwrite, NEW).unwrap();
    for stranger in [
        "notes",
        "k=b/notes",
        ".git/notes",
        "_delta_log/notes",
        "orders/a.parquet",
    ] {
        let (root, target) = folder_with(&["k=a/a.parquet", stranger]);
        assert!(load(&target, Mode::Overwrite, NEW).is_err(), "{stranger}");
        let is_in_the_way = stranger.starts_with(['k', '_']);
        assert_eq!(
            load(&target, Mode::OverwritePartitions, NEW).is_err(),
            is_in_the_way,
            "{stranger}"
        );
        assert!(root.path().join("t").join(stranger).exists());
    }
}

#[test]
fn a_failed_run_removes_the_folders_that_it_made() {
    let (root, target) = folder_with(&[]);
    drop(stage(&target.join("deep/er"), Mode::Error, "n", NEW).unwrap());
    assert_eq!(fs::read_dir(&root).unwrap().count(), 0);
}

#[test]
fn a_link_stays_a_link_and_a_private_folder_stays_private() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let (root, target) = folder_with(&[]);
    symlink("t", root.path().join("link")).unwrap();
    let link = Location::local(root.path().join("link/"));
    load(&link, Mode::Error, OLD).unwrap();
    fs::set_permissions(target.path(), fs::Permissions::from_mode(0o700)).unwrap();
    load(&link, Mode::Append, NEW).unwrap();
    load(&link, Mode::Overwrite, NEW).unwrap();
    assert!(root.path().join("link").is_symlink());
    assert_eq!(read(&target), table(NEW.iter().copied()));
    assert_eq!(
        fs::metadata(target.path()).unwrap().permissions().mode() & 0o777,
        0o700
    );
}

#[test]
fn one_file_can_join_or_replace_a_folder_with_a_files_name() {
    let (_root, folder) = folder_with(&["x.parquet/a.parquet"]);
    let target = folder.join("x.parquet");
    load(&target, Mode::Append, &[("", 1)]).unwrap();
    assert_eq!(read(&target), table([("", 0), ("", 1)]));
    load(&target, Mode::Overwrite, &[("", 2)]).unwrap();
    assert!(target.path().is_file());
    assert!(
        Transaction::begin(
            &target,
            Shape::File,
            Mode::Overwrite,
            std::slice::from_ref(&target)
        )
        .is_err()
    );
}

#[test]
fn a_run_whose_files_were_deleted_does_not_commit_the_rest() {
    let (root, target) = folder_with(&["k=a/a.parquet"]);
    let run = stage(&target, Mode::Overwrite, "n", OLD).unwrap().unwrap();
    fs::remove_dir_all(root.path().join(".t.fastetl")).unwrap();
    add(&run, "k=z/late.parquet", &parquet("n", &[1])).unwrap();
    assert!(run.commit().is_err());
    assert_eq!(read(&target), table([("k=a", 0)]));
}
