//! Commits to a Delta table while each step fails in turn, and while rivals commit.

use std::sync::Barrier;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;

use super::*;
use crate::commit::faults::Faults;
use crate::commit::tests::{
    TableContents, TestFiles, add_file, assert_fails_with, contents_of, parquet_bytes, write_table,
};
use crate::commit::transaction::new_run_id;
use crate::commit::{Transaction, VacuumRequest};
use crate::layout::Type;
use crate::store::remote::bucket_in_memory;

const OLD: TestFiles = &[("k=a", 1), ("k=b", 2)];
const NEW: TestFiles = &[("k=b", 3), ("k=c", 4)];

fn field(name: &str, data_type: Type) -> Field {
    Field {
        name: name.into(),
        data_type,
        label: None,
    }
}

/// Begins a run on a table that is partitioned by `k`, and stages `files`, whose column is `column`.
fn stage(table: &Location, mode: Mode, column: &str, files: TestFiles) -> Result<Transaction> {
    let request = DeltaRequest {
        mode,
        effect: Effect::Appends,
        partition_by: vec!["k".into()],
    };
    let run = Transaction::begin_delta(table, request)?.unwrap();
    run.declare_columns(&[field("k", Type::String), field(column, Type::Int64)])?;
    for (folder, value) in files {
        let relative = format!("{folder}/part-{value}-{}.parquet", run.run_id());
        add_file(&run, &relative, &parquet_bytes(column, &[*value]))?;
    }
    Ok(run)
}

fn write(table: &Location, mode: Mode, files: TestFiles) -> Result<()> {
    stage(table, mode, "n", files)?.commit()
}

fn snapshot(table: &Location) -> Option<Snapshot> {
    Snapshot::load(&TableFolder::open(table).unwrap()).unwrap()
}

/// What a reader sees.
fn read(table: &Location) -> TableContents {
    let mut rows = Vec::new();
    if let Some(snapshot) = snapshot(table) {
        for add in snapshot.files().unwrap() {
            let file = snapshot.data_file(&add).unwrap();
            let bytes = file.entry.location.read_range(0..add.size).unwrap();
            let mut batches = ParquetRecordBatchReader::try_new(bytes, 1).unwrap();
            let batch = batches.next().unwrap().unwrap();
            let folder = format!("k={}", file.partition_values[0].as_ref().unwrap());
            rows.push((folder, batch.column(0).as_primitive::<Int64Type>().value(0)));
        }
    }
    contents_of(&rows)
}

fn vacuum_all(table: &Location) {
    let request = VacuumRequest {
        table: table.clone(),
        older_than: Some(Default::default()),
        is_forced: true,
        is_dry_run: false,
    };
    request.run().unwrap();
}

fn count_data_files(table: &Location) -> usize {
    let files = TableFolder::open(table).unwrap().list("").unwrap();
    let in_partitions = files.iter().filter(|file| file.relative.starts_with("k="));
    in_partitions.count()
}

/// Runs `test` with a folder on disk, and with one in a bucket.
fn on_disk_and_in_a_bucket(test: impl Fn(&Location)) {
    let folder = tempfile::tempdir().unwrap();
    test(&Location::local(folder.path()));
    let root = format!("s3://delta-{}", new_run_id());
    bucket_in_memory(&root);
    test(&Location::parse(&root).unwrap());
}

/// Writes [`NEW`] over `old` with an error, and with a kill, at each operation. `after` is what the
/// table then holds, if not `old`.
fn check_every_fault(root: &Location, mode: Mode, old: TestFiles, after: TestFiles) {
    let run_with = |faults: Faults| {
        let table = root.join(&new_run_id());
        if !old.is_empty() {
            write(&table, Mode::Error, old).unwrap();
        }
        let (result, operations) = faults.run(|| write(&table, mode, NEW));
        let context = format!("{mode:?} with {faults:?} in {operations:?} gave {result:?}");
        let has_committed = read(&table) == contents_of(after);
        match &result {
            Ok(()) => assert!(has_committed, "{context}"),
            Err(error) if has_committed => assert!(error.help().is_some(), "{context}"),
            Err(_) => assert_eq!(read(&table), contents_of(old), "{context}"),
        }
        if !has_committed {
            if !faults.kill {
                assert_eq!(count_data_files(&table), old.len(), "{context}");
            }
            write(&table, mode, NEW).expect(&context);
        }
        vacuum_all(&table);
        assert_eq!(read(&table), contents_of(after), "{context}");
        assert_eq!(count_data_files(&table), after.len(), "{context}");
        operations
    };
    let operations = run_with(Faults::default());
    assert!(operations.contains(&"reply"), "{operations:?}");
    std::thread::scope(|scope| {
        for index in 0..operations.len() {
            scope.spawn(move || {
                for kill in [false, true] {
                    run_with(Faults {
                        fail_after: Some(index),
                        kill,
                        unsupported: &[],
                    });
                }
            });
        }
    });
}

/// The promises that hold in every store.
pub fn check_store(root: &Location) {
    check_every_fault(root, Mode::Error, &[], NEW);
    let replaced = &[("k=a", 1), ("k=b", 3), ("k=c", 4)];
    check_every_fault(root, Mode::OverwritePartitions, OLD, replaced);
    check_rival_appends(root);
}

fn check_rival_appends(root: &Location) {
    const RUNS: TestFiles = &[("k=a", 1), ("k=a", 2), ("k=b", 3), ("k=b", 4)];
    let table = root.join(&new_run_id());
    let barrier = Barrier::new(RUNS.len());
    std::thread::scope(|scope| {
        for files in RUNS.chunks(1) {
            let run = stage(&table, Mode::Append, "n", files).unwrap();
            scope.spawn(|| {
                barrier.wait();
                run.commit().unwrap();
            });
        }
    });
    assert_eq!(read(&table), contents_of(RUNS));
    assert_eq!(snapshot(&table).unwrap().version(), 3);
}

#[test]
fn any_fault_leaves_the_old_table_or_the_new_and_rivals_all_land() {
    on_disk_and_in_a_bucket(check_store);
}

#[test]
fn a_lost_reply_is_a_commit_and_not_an_error() {
    on_disk_and_in_a_bucket(|root| {
        let (_, operations) = Faults::default().run(|| write(&root.join("a"), Mode::Append, OLD));
        let faults = Faults {
            fail_after: operations.iter().position(|name| *name == "reply"),
            ..Faults::default()
        };
        let table = root.join("b");
        faults.run(|| write(&table, Mode::Append, OLD)).0.unwrap();
        assert_eq!(read(&table), contents_of(OLD));
        assert_eq!(snapshot(&table).unwrap().version(), 0);
    });
}

#[test]
fn the_data_and_the_entry_are_on_disk_before_the_entry_has_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let run = stage(&Location::local(folder.path()), Mode::Error, "n", OLD).unwrap();
    let (result, mut operations) = Faults::default().run(|| run.commit());
    result.unwrap();
    operations.retain(|name| ["sync", "rename", "write"].contains(name));
    let data = ["sync", "rename", "rename", "sync"];
    let entry = ["write", "sync", "rename", "sync"];
    assert_eq!(operations, [data, entry].concat());
}

#[test]
fn a_checkpoint_that_fails_at_any_step_fails_no_commit_and_is_made_up_for() {
    const ONE: TestFiles = &[("k=a", 1)];
    let root = format!("s3://delta-{}", new_run_id());
    bucket_in_memory(&root);
    for steps_before_fault in 0.. {
        let table = Location::parse(&format!("{root}/{steps_before_fault}")).unwrap();
        let mut reply = 0;
        for _ in 0..10 {
            let (_, operations) = Faults::default().run(|| write(&table, Mode::Append, ONE));
            reply = operations.iter().position(|name| *name == "reply").unwrap();
        }
        let faults = Faults {
            fail_after: Some(reply + 1 + steps_before_fault),
            kill: true,
            unsupported: &[],
        };
        faults.run(|| write(&table, Mode::Append, ONE)).0.unwrap();
        assert_eq!(read(&table)["k=a"].len(), 11);
        if snapshot(&table).unwrap().checkpoint_version() == 10 {
            assert!(steps_before_fault > 0);
            break;
        }
        write(&table, Mode::Append, ONE).unwrap();
        assert_eq!(snapshot(&table).unwrap().checkpoint_version(), 11);
    }
}

#[test]
fn an_overwrite_also_removes_what_a_rival_has_added_meanwhile() {
    on_disk_and_in_a_bucket(|table| {
        let table = &table.join("t");
        write(table, Mode::Error, OLD).unwrap();
        let run = stage(table, Mode::Overwrite, "m", NEW).unwrap();
        write(table, Mode::Append, &[("k=z", 9)]).unwrap();
        run.commit().unwrap();
        assert_eq!(read(table), contents_of(NEW));
    });
}

#[test]
fn a_run_conflicts_with_a_rival_that_changed_its_columns_files_or_loaded_list() {
    let folder = tempfile::tempdir().unwrap();
    let table = &Location::local(folder.path());
    let assert_conflict = |run: Transaction| {
        let before = read(table);
        assert!(run.commit().unwrap_err().is_conflict());
        assert_eq!(read(table), before);
    };
    let run = stage(table, Mode::Append, "other", NEW).unwrap();
    write(table, Mode::Error, OLD).unwrap();
    assert_conflict(run);
    assert_eq!(count_data_files(table), OLD.len());

    let run = stage(table, Mode::Upsert, "n", NEW).unwrap();
    run.remove_files(&run.stored_files().unwrap()[..1]);
    write(table, Mode::Append, &[("k=z", 9)]).unwrap();
    assert_conflict(run);

    let [first, second] = [1, 2].map(|head| {
        let run = stage(table, Mode::Incremental, "n", NEW).unwrap();
        run.set_loaded_list(head, b"{}", &[]).unwrap();
        run
    });
    first.commit().unwrap();
    assert_conflict(second);
    let head = || loaded_list_head(&snapshot(table).unwrap()).unwrap();
    assert_eq!(head(), Some(1));

    let run = stage(table, Mode::Append, "n", NEW).unwrap();
    let overwrite = stage(table, Mode::Overwrite, "other", OLD).unwrap();
    overwrite.commit().unwrap();
    assert_conflict(run);
    assert_eq!(head(), None);
}

#[test]
fn a_plain_run_and_a_delta_run_on_one_new_target_never_mix() {
    on_disk_and_in_a_bucket(|root| {
        let table = &root.join("plain-first");
        let run = stage(table, Mode::Overwrite, "n", NEW).unwrap();
        write_table(table, Mode::Error, OLD).unwrap();
        assert_fails_with(run.commit(), "is no Delta table");
        assert!(!delta::is_table(table).unwrap());

        for mode in [Mode::Append, Mode::Overwrite, Mode::OverwritePartitions] {
            let table = &root.join(&format!("{mode:?}"));
            let run = crate::commit::tests::stage(table, mode, "n", NEW).unwrap();
            write(table, Mode::Error, OLD).unwrap();
            assert_fails_with(run.unwrap().commit(), "_delta_log");
            assert_eq!(read(table), contents_of(OLD));
        }
    });
}
