//! Pins what a killed run leaves in S3, as the release at commit 8f47e24 wrote it.
//!
//! If one of these fails, a user's interrupted commit would not be recovered after an upgrade. Do
//! not change the names or the JSON here. Only the words in capitals stand for values that vary.

use std::io;

use super::find_hidden;
use crate::commit::Mode;
use crate::commit::remote::lease::machine_id;
use crate::commit::tests::{
    TestFiles, assert_empty, assert_fails_with, contents_of, is_marked_complete, kill_after,
    parquet_bytes, read_table, recover, stage,
};
use crate::store::Location;
use crate::store::remote::{
    Bucket, StoreClient, blocking, bucket_error, bucket_in_memory, object_key,
};

const RUN_ID: &str = "1a2a7b2fc22f1258f9f60";

const BEFORE: TestFiles = &[("k=a", 1), ("k=b", 2)];

/// The journal of `overwrite-partitions`, which writes `k=b` and `k=c` over [`BEFORE`].
const JOURNAL: &str = r#"{"add":["/t/k=b/part-0-RUN.parquet","/t/k=c/part-1-RUN.parquet"],"replace":[],"remove":["/t/k=b/part-1-OLD.parquet"],"was_marked":true,"will_be_marked":true}"#;

/// The journal of an `overwrite` that reuses two keys, one by an upload and one by a copy.
const REPLACING_JOURNAL: &str = r#"{"add":["/t/k=c/0.parquet"],"replace":[[{"path":"/t/k=a/0.parquet","content":{"Parts":{"id":"UPLOAD","parts":[""]}}},"ETAG_A"],[{"path":"/t/k=d/0.parquet","content":{"CopyOf":"/.t.fastetl/NAME.work/x.parquet"}},"ETAG_D"]],"remove":["/t/k=b/0.parquet"],"was_marked":true,"will_be_marked":true}"#;

/// A bucket in which a run on the target `t` was killed while it held the lock.
struct KilledRun {
    bucket: Bucket,
    target: Location,
    /// It names this process, where no such run is going, so the run counts as dead at once.
    name: String,
}

impl KilledRun {
    fn new(root: &str) -> Self {
        let run = Self {
            bucket: bucket_in_memory(root),
            target: Location::parse(root).unwrap().join("t"),
            name: run_name(RUN_ID),
        };
        run.put_text("/.t.fastetl/NAME.alive", "");
        run.put_text("/.t.fastetl/NAME.turn", "");
        run
    }

    fn expand(&self, text: &str) -> String {
        text.replace("NAME", &self.name).replace("RUN", RUN_ID)
    }

    fn put_text(&self, path: &str, text: &str) {
        self.bucket
            .put(&self.expand(path), self.expand(text).into())
            .unwrap();
    }

    /// Writes a Parquet file, and returns its ETag.
    fn put_number(&self, path: &str, value: i64) -> String {
        let path = self.expand(path);
        self.bucket
            .put(&path, parquet_bytes("n", &[value]).into())
            .unwrap();
        self.bucket
            .stat(&path)
            .unwrap()
            .unwrap()
            .change_tag
            .unwrap()
    }

    /// Uploads a Parquet file without completing it, and returns the upload's id.
    fn upload_number(&self, path: &str, value: i64) -> String {
        let bucket = self.bucket.store.clone();
        let key = object_key(&self.expand(path)).unwrap();
        let upload = async move {
            let id = bucket.create_multipart(&key).await?;
            bucket
                .put_part(&key, &id, 0, parquet_bytes("n", &[value]).into())
                .await?;
            Ok(id)
        };
        blocking::run_to_end(upload).unwrap()
    }

    fn abort_upload(&self, path: &str, id: String) -> io::Result<()> {
        let bucket = self.bucket.store.clone();
        let key = object_key(&self.expand(path))?;
        blocking::run_to_end(async move {
            bucket
                .abort_multipart(&key, &id)
                .await
                .map_err(bucket_error)
        })
    }

    #[track_caller]
    fn assert_recovers_to(&self, expected: TestFiles) {
        recover(&self.target);
        assert_eq!(read_table(&self.target), contents_of(expected));
        assert!(is_marked_complete(&self.target));
        assert_empty(&find_hidden(&self.bucket, "/"), "recovery");
    }
}

fn run_name(run_id: &str) -> String {
    format!("{run_id}-{}-{}", machine_id(), std::process::id())
}

/// The run of [`JOURNAL`], after it has completed its first upload.
fn killed_after_first_upload(root: &str) -> KilledRun {
    let run = KilledRun::new(root);
    run.put_text("/.t.fastetl/NAME.journal", JOURNAL);
    run.put_number("/t/k=a/part-0-OLD.parquet", 1);
    run.put_number("/t/k=b/part-1-OLD.parquet", 2);
    run.put_number("/t/k=b/part-0-RUN.parquet", 3);
    run
}

#[test]
fn a_released_journal_is_undone_if_a_new_file_is_missing() {
    let run = killed_after_first_upload("s3://released-undo");
    let id = run.upload_number("/t/k=c/part-1-RUN.parquet", 4);
    let log = r#"[["/t/k=c/part-1-RUN.parquet","UPLOAD"]]"#.replace("UPLOAD", &id);
    run.put_text("/.t.fastetl/NAME.uploads-1", &log);
    run.assert_recovers_to(BEFORE);
    let aborted_again = run.abort_upload("/t/k=c/part-1-RUN.parquet", id);
    let error = aborted_again.unwrap_err().to_string();
    assert!(error.contains("not found"), "{error}");
}

#[test]
fn a_released_journal_is_finished_if_all_new_files_exist() {
    let run = killed_after_first_upload("s3://released-finish");
    run.put_number("/t/k=c/part-1-RUN.parquet", 4);
    run.assert_recovers_to(&[("k=a", 1), ("k=b", 3), ("k=c", 4)]);
}

#[test]
fn a_released_journal_that_reuses_keys_is_finished() {
    let run = KilledRun::new("s3://released-replace");
    let etag_a = run.put_number("/t/k=a/0.parquet", 1);
    let etag_d = run.put_number("/t/k=d/0.parquet", 2);
    run.put_number("/t/k=b/0.parquet", 3);
    let id = run.upload_number("/t/k=a/0.parquet", 4);
    run.put_number("/t/k=c/0.parquet", 5);
    run.put_number("/.t.fastetl/NAME.work/x.parquet", 6);
    let log = r#"[["/t/k=a/0.parquet","UPLOAD"]]"#.replace("UPLOAD", &id);
    run.put_text("/.t.fastetl/NAME.uploads-1", &log);
    let journal = REPLACING_JOURNAL
        .replace("UPLOAD", &id)
        .replace("ETAG_A", &etag_a)
        .replace("ETAG_D", &etag_d);
    run.put_text("/.t.fastetl/NAME.journal", &journal);
    run.assert_recovers_to(&[("k=a", 4), ("k=c", 5), ("k=d", 6)]);
}

#[test]
fn a_killed_run_leaves_the_released_names_and_journal() {
    // It locks, lists the runs and the target, writes the journal, and deletes the marker.
    const OPERATIONS_BEFORE_COMPLETING: usize = 5;

    let bucket = bucket_in_memory("s3://released-names");
    let target = Location::parse("s3://released-names/t").unwrap();
    let first = stage(&target, Mode::Error, "n", BEFORE).unwrap().unwrap();
    let old_id = first.run_id().to_owned();
    first.commit().unwrap();
    let written = &[("k=b", 3), ("k=c", 4)];
    let second = stage(&target, Mode::OverwritePartitions, "n", written)
        .unwrap()
        .unwrap();
    let run_id = second.run_id().to_owned();
    let (result, _) = kill_after(OPERATIONS_BEFORE_COMPLETING, &[]).run(|| second.commit());
    assert_fails_with(result, "injected fault in complete");

    let read = |suffix: &str| {
        let path = format!("/.t.fastetl/{}.{suffix}", run_name(&run_id));
        String::from_utf8(bucket.get(&path).expect(suffix).into()).unwrap()
    };
    assert_eq!(read("alive"), "");
    assert_eq!(read("turn"), "");
    // Version 1 ignores keys that it does not know.
    let journal = read("journal");
    let (released_keys, _) = journal.split_once(r#","sizes":"#).unwrap();
    assert_eq!(
        format!("{released_keys}}}"),
        JOURNAL.replace("RUN", &run_id).replace("OLD", &old_id)
    );
    assert!(read("uploads-1").starts_with(r#"[["/t/k="#));
}
