//! Pins what a killed run leaves on a local disk, as the release at commit 8f47e24 wrote it.
//!
//! If one of these fails, a user's interrupted commit would not be recovered after an upgrade. Do
//! not change the names or the JSON here.

use std::fs;

use super::*;
use crate::commit::journal::RunDir;
use crate::commit::local::LocalFs;
use crate::commit::paths::{STAGING_SUFFIX, staging_dir_beside};

/// What is left of a run `RUN`: each file's path, and what it holds.
type KilledRun = &'static [(&'static str, Stored)];

enum Stored {
    Text(&'static str),
    /// A Parquet file with this number.
    Number(i64),
}
use Stored::{Number, Text};

const RUN_ID: &str = "1a2a7b309514ab8cc4ae6";

const BEFORE: TestFiles = &[("k=a", 1), ("k=b", 2)];
const WRITTEN: TestFiles = &[("k=b", 3), ("k=c", 4)];
const JOURNAL: &str =
    r#"[{"Swap":{"path":"k=b","witness":"k=b/part-0-RUN.parquet"}},{"Add":"k=c"}]"#;

/// `overwrite-partitions`, killed after it exchanged `k=b` and before it added `k=c`.
const AFTER_EXCHANGE: KilledRun = &[
    (".t.fastetl/RUN/alive", Text("")),
    (".t.fastetl/RUN/journal", Text(JOURNAL)),
    (".t.fastetl/RUN/new/_SUCCESS", Text("")),
    (".t.fastetl/RUN/new/k=b/part-1-OLD.parquet", Number(2)),
    (".t.fastetl/RUN/new/k=c/part-1-RUN.parquet", Number(4)),
    (".t.fastetl/turn", Text("")),
    ("t/_SUCCESS", Text("")),
    ("t/k=a/part-0-OLD.parquet", Number(1)),
    ("t/k=b/part-0-RUN.parquet", Number(3)),
];

/// The same on a file system that cannot exchange.
const AFTER_TWO_RENAMES: KilledRun = &[
    (".t.fastetl/RUN/alive", Text("")),
    (".t.fastetl/RUN/journal", Text(JOURNAL)),
    (".t.fastetl/RUN/new/_SUCCESS", Text("")),
    (".t.fastetl/RUN/new/k=c/part-1-RUN.parquet", Number(4)),
    (".t.fastetl/RUN/old-0/part-1-OLD.parquet", Number(2)),
    (".t.fastetl/turn", Text("")),
    ("t/_SUCCESS", Text("")),
    ("t/k=a/part-0-OLD.parquet", Number(1)),
    ("t/k=b/part-0-RUN.parquet", Number(3)),
];

/// The same, killed after its last rename.
const AFTER_COMMIT_POINT: KilledRun = &[
    (".t.fastetl/RUN/alive", Text("")),
    (".t.fastetl/RUN/journal", Text(JOURNAL)),
    (".t.fastetl/RUN/new/_SUCCESS", Text("")),
    (".t.fastetl/RUN/new/k=b/part-1-OLD.parquet", Number(2)),
    (".t.fastetl/turn", Text("")),
    ("t/_SUCCESS", Text("")),
    ("t/k=a/part-0-OLD.parquet", Number(1)),
    ("t/k=b/part-0-RUN.parquet", Number(3)),
    ("t/k=c/part-1-RUN.parquet", Number(4)),
];

/// `overwrite` of a mount point, where the staging directory is inside, killed before its last
/// step.
const IN_PLACE: KilledRun = &[
    ("t/.fastetl/RUN/alive", Text("")),
    ("t/.fastetl/RUN/journal", Text(IN_PLACE_JOURNAL)),
    ("t/.fastetl/RUN/new/_SUCCESS", Text("")),
    ("t/.fastetl/RUN/old-0", Text("")),
    ("t/.fastetl/RUN/old-1/part-0-OLD.parquet", Number(1)),
    ("t/k=b/part-0-RUN.parquet", Number(3)),
];
const IN_PLACE_JOURNAL: &str =
    r#"[{"Remove":"_SUCCESS"},{"Remove":"k=a"},{"Add":"k=b"},{"Add":"_SUCCESS"}]"#;

fn restore(killed_run: KilledRun) -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    for (path, stored) in killed_run {
        let path = root.path().join(path.replace("RUN", RUN_ID));
        let bytes = match stored {
            Text(text) => text.replace("RUN", RUN_ID).into_bytes(),
            Number(value) => parquet_bytes("n", &[*value]),
        };
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    root
}

#[track_caller]
fn assert_recovers_to(killed_run: KilledRun, expected: TestFiles) {
    let root = restore(killed_run);
    let target = Location::local(root.path().join("t"));
    recover(&target);
    assert_eq!(read_table(&target), contents_of(expected));
    assert!(is_marked_complete(&target));
    assert!(!root.path().join(".t.fastetl").exists());
}

#[test]
fn a_released_journal_is_undone_if_its_last_step_is_missing() {
    assert_recovers_to(AFTER_EXCHANGE, BEFORE);
    assert_recovers_to(AFTER_TWO_RENAMES, BEFORE);
}

#[test]
fn a_released_journal_is_not_undone_after_its_last_step() {
    assert_recovers_to(AFTER_COMMIT_POINT, &[("k=a", 1), ("k=b", 3), ("k=c", 4)]);
}

/// A test cannot make a mount point, so this one recovers the run's directory directly.
#[test]
fn a_released_journal_of_an_overwrite_in_place_is_undone() {
    let root = restore(IN_PLACE);
    let target = root.path().join("t");
    let run_dir = RunDir {
        fs: &LocalFs,
        target: &target,
        path: &target.join(STAGING_SUFFIX).join(RUN_ID),
    };
    run_dir.recover().unwrap();
    let target = Location::local(&target);
    assert_eq!(read_table(&target), contents_of(&[("k=a", 1)]));
    assert!(is_marked_complete(&target));
}

#[test]
fn a_killed_run_leaves_the_released_names_and_journal() {
    // It locks, writes the marker and the journal, and syncs.
    const OPERATIONS_BEFORE_RENAMES: usize = 4;
    const RENAMES_OF_A_SWAP: usize = 2;

    let root = tempfile::tempdir().unwrap();
    let target = Location::local(root.path().join("t"));
    let first = stage(&target, Mode::Error, "n", BEFORE).unwrap().unwrap();
    let old_id = first.run_id().to_owned();
    first.commit().unwrap();
    let second = stage(&target, Mode::OverwritePartitions, "n", WRITTEN)
        .unwrap()
        .unwrap();
    let run_id = second.run_id().to_owned();
    let faults = kill_after(OPERATIONS_BEFORE_RENAMES + RENAMES_OF_A_SWAP, &["exchange"]);
    let (result, _) = faults.run(|| second.commit());
    assert_fails_with(result, "injected fault in rename");

    let with_ids = |text: &str| text.replace("RUN", &run_id).replace("OLD", &old_id);
    let all = glob::glob(&format!("{}/**/*", root.path().display())).unwrap();
    let file_count = all.filter(|path| path.as_ref().unwrap().is_file()).count();
    assert_eq!(file_count, AFTER_TWO_RENAMES.len());
    for (path, stored) in AFTER_TWO_RENAMES {
        let expected = match stored {
            Text(text) => with_ids(text).into_bytes(),
            Number(value) => parquet_bytes("n", &[*value]),
        };
        let actual = fs::read(root.path().join(with_ids(path))).expect(path);
        assert_eq!(actual, expected, "{path}");
    }
}

#[test]
#[cfg(all(target_pointer_width = "64", target_endian = "little"))]
fn a_long_name_has_the_released_hash_in_its_staging_directory() {
    let target = Path::new("/").join("x".repeat(201));
    assert_eq!(
        staging_dir_beside(&target),
        Path::new("/.6f53129cb8072829.fastetl")
    );
}
