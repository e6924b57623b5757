//! `--mode incremental`: each input file is loaded once.

#[cfg(feature = "sql")]
mod day_two;
#[cfg(feature = "sql")]
mod pipelines;

use std::path::Path;

use crate::support::{Done, Scratch, gzip, zip};

/// Loads the folder `in` into `t`.
fn load(scratch: &Scratch, flags: &str) -> Done {
    scratch.sh(&format!(
        "fastetl convert in -o t -m incremental --json {flags}"
    ))
}

/// How many files a successful run has loaded, replaced and skipped.
#[track_caller]
fn counts(done: Done) -> [u64; 3] {
    let summary = done.ok().json();
    ["loaded", "replaced", "skipped"].map(|key| summary[key].as_u64().unwrap())
}

/// The rows of `t`, sorted, with their files' names relative to the scratch folder.
fn rows(scratch: &Scratch) -> Vec<String> {
    let root = format!("{}/", scratch.path("").canonicalize().unwrap().display());
    let rows = scratch.rows("t").into_iter();
    let mut rows: Vec<_> = rows.map(|row| row.replace(&root, "")).collect();
    rows.sort();
    rows
}

#[test]
fn a_file_is_loaded_once_however_it_is_named_and_its_rows_outlive_it() {
    let scratch = Scratch::new();
    scratch.sh("mkdir in; ln -s in link").ok();
    assert_eq!(counts(load(&scratch, "")), [0, 0, 0]);
    assert_eq!(scratch.list("."), ["in", "link"]);

    scratch.write("in/a.csv", "id,qty\n1,10\n");
    assert_eq!(counts(load(&scratch, "./link/a.csv")), [1, 0, 0]);
    let stored = (scratch.list("t"), scratch.list("t/_fastetl"));
    let again = "touch in/a.csv; cd in; fastetl convert '../link/*' -o ../t -m incremental --json";
    assert_eq!(counts(scratch.sh(again)), [0, 0, 1]);
    assert_eq!((scratch.list("t"), scratch.list("t/_fastetl")), stored);

    scratch.write("in/b.csv.gz", gzip("qty;id\n20;2\n"));
    scratch.sh("rm in/a.csv").ok();
    assert_eq!(counts(load(&scratch, "")), [1, 0, 0]);
    assert_eq!(rows(&scratch), ["1|10|in/a.csv", "2|20|in/b.csv.gz"]);
}

#[test]
fn only_a_touched_file_is_read_again_and_only_until_the_next_commit() {
    const TOUCHED: &str = "it was touched";
    let scratch = Scratch::new();
    scratch.write("in/a.csv", "id\n1\n");
    load(&scratch, "").ok();
    assert!(!load(&scratch, "-v").ok().stderr.contains("a.csv"));

    scratch.sh("touch -d 2020-01-01 in/a.csv").ok();
    scratch.write("in/b.csv", "id\n2\n");
    load(&scratch, "-v").ok().says(&[TOUCHED]);
    assert!(!load(&scratch, "-v").ok().stderr.contains(TOUCHED));
}

#[test]
fn a_changed_file_is_refused_until_told_even_with_its_old_size_and_time() {
    let old_and_new = ["1|in/a.csv", "2|in/b.csv", "7|in/a.csv"];
    for (choice, first, expected) in [
        ("replace", [0, 1, 1], &old_and_new[1..]),
        ("append", [1, 0, 1], &old_and_new[..]),
        ("skip", [0, 0, 2], &old_and_new[..2]),
    ] {
        let scratch = Scratch::new();
        scratch.write("in/a.csv", "id,day\n1,x\n");
        scratch.write("in/b.csv", "id,day\n2,x\n");
        load(&scratch, "-p day").ok();
        let rewrite =
            r"cp -p in/a.csv old; printf 'id,day\n7,y\n' > in/a.csv; touch -r old in/a.csv";
        scratch.sh(rewrite).ok();
        load(&scratch, "-p day").fails(1, &["a.csv", "--on-change replace"]);

        let flags = format!("-p day --on-change {choice}");
        assert_eq!(counts(load(&scratch, &flags)), first);
        assert_eq!(counts(load(&scratch, &flags)), [0, 0, 2]);
        assert_eq!(rows(&scratch), expected);
    }
}

#[test]
fn a_replaced_archive_loses_the_rows_of_all_its_old_members() {
    let scratch = Scratch::new();
    scratch.write(
        "in/a.zip",
        zip(&[("1.csv", b"id\n1\n"), ("2.csv", b"id\n2\n")]),
    );
    load(&scratch, "").ok();
    scratch.write("in/a.zip", zip(&[("3.csv", b"id\n3\n")]));
    load(&scratch, "--on-change append").ok();
    scratch.write("in/a.zip", zip(&[("2.csv", b"id\n4\n")]));
    assert_eq!(counts(load(&scratch, "--on-change replace")), [0, 1, 0]);
    assert_eq!(rows(&scratch), ["4|in/a.zip/2.csv"]);
}

#[test]
fn a_file_that_is_replaced_by_one_without_rows_loses_its_rows() {
    for flags in ["", "-p day", "-p source_file"] {
        for emptied in ["", "id,day\n"] {
            let scratch = Scratch::new();
            scratch.write("in/a.csv", "id,day\n1,x\n");
            scratch.write("in/b.csv", "id,day\n2,y\n");
            load(&scratch, flags).ok();
            scratch.write("in/a.csv", emptied);
            let done = load(&scratch, &format!("{flags} --on-change replace"));
            assert_eq!(counts(done), [0, 1, 1]);
            let rows = rows(&scratch);
            assert!(rows.len() == 1 && rows[0].starts_with("2|"), "{rows:?}");
        }
    }
}

#[test]
fn a_file_that_is_empty_or_still_being_copied_waits_for_a_later_run() {
    let scratch = Scratch::new();
    scratch
        .write("in/a.csv", "")
        .write("in/b.csv.part", "id\n2");
    let done = load(&scratch, "").says(&["it is empty", "still being copied"]);
    assert_eq!(counts(done), [0, 0, 2]);
    scratch.write("in/a.csv", "id\n1\n");
    scratch
        .sh("echo 2 >> in/b.csv.part; mv in/b.csv.part in/b.csv")
        .ok();
    assert_eq!(counts(load(&scratch, "")), [2, 0, 0]);
    assert_eq!(rows(&scratch), ["1|in/a.csv", "22|in/b.csv"]);
}

#[test]
fn a_copy_under_another_name_is_loaded_with_a_warning() {
    let scratch = Scratch::new();
    scratch.write("in/a.csv", "id\n1\n");
    assert_eq!(load(&scratch, "").json()["warnings"], serde_json::json!([]));
    scratch.write("in/b.csv", "id\n1\n");
    load(&scratch, "")
        .ok()
        .says(&["b.csv has the same bytes as", "a.csv"]);
    assert_eq!(rows(&scratch).len(), 2);
}

#[test]
fn a_failed_run_records_nothing_and_an_overwrite_forgets_all() {
    let scratch = Scratch::new();
    scratch.write("in/a.csv", "id\n1\n");
    load(&scratch, "").ok();
    scratch
        .write("in/b.csv", "id\n2\n")
        .write("in/c.csv", "id\nx\n");
    load(&scratch, "").fails(1, &["c.csv, line 2"]);
    scratch.write("in/c.csv", "id\n3\n");
    assert_eq!(counts(load(&scratch, "")), [2, 0, 1]);

    let overwrite = "fastetl convert in/a.csv -o t -m overwrite --source-column source_file";
    scratch.sh(overwrite).ok();
    assert_eq!(counts(load(&scratch, "")), [3, 0, 0]);
}

#[test]
fn rival_runs_load_each_file_once() {
    let scratch = Scratch::new();
    let script = "
        mkdir in
        for id in 1 2 3 4 5 6; do
            printf 'id\\n%s\\n' $id > .next; mv .next in/$id.csv
            fastetl convert in -o t -m incremental & runs+=($!)
            fastetl convert in/$id.csv -o t -m incremental & runs+=($!)
        done
        for run in ${runs[@]}; do wait $run; done";
    scratch.sh(script).ok();
    let expected: Vec<_> = (1..=6).map(|id| format!("{id}|in/{id}.csv")).collect();
    assert_eq!(rows(&scratch), expected);
}

#[test]
fn a_damaged_or_later_list_stops_the_run() {
    let scratch = Scratch::new();
    scratch.write("in/a.csv", "id\n1\n");
    load(&scratch, "").ok();
    let segment = Path::new("t/_fastetl").join(&scratch.list("t/_fastetl")[0]);
    let segment = segment.to_str().unwrap();
    let whole = scratch.read(segment);
    scratch.write(segment, whole.lines().next().unwrap());
    load(&scratch, "").fails(1, &["lists 0 of its 1 files", "restore"]);
    scratch.write(segment, whole.replace(r#""version":1"#, r#""version":2"#));
    load(&scratch, "").fails(1, &["version 2", "a later fastetl"]);
    assert_eq!(rows(&scratch).len(), 1);
}

#[test]
fn what_has_no_meaning_is_refused() {
    let scratch = Scratch::new();
    scratch.write("in/a.csv", "id\n1\n");
    load(&scratch, "--source-column from").ok();
    for (arguments, message) in [
        ("in -o t -m incremental", "give --source-column from"),
        ("- -o u -m incremental < in/a.csv", "stdin is a stream"),
        ("in -o - -m incremental", "cannot hold a table"),
        (
            "in -o u -m append --on-change skip",
            "give --mode incremental",
        ),
    ] {
        let done = scratch.sh(&format!("fastetl convert {arguments}"));
        done.fails(2, &[message]);
    }
    let missing = scratch.sh("fastetl convert nowhere -o u -m incremental");
    missing.fails(1, &["cannot read nowhere"]);
}
