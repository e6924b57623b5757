//! Commits to an S3 server that fails, lies or loses replies. The exit status must tell the truth.

use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, mpsc};

use rustix::process::{Pid, Signal, kill_process};

use super::bucket::{Bucket, error, is_completion};
use super::server::{Request, Response, serve};
use crate::support::{BINARY, Done, Scratch, finish, lines, project};

/// A server with one bucket, and a folder with `old.csv` and `new.csv`.
struct Store {
    url: String,
    bucket: Arc<Mutex<Bucket>>,
    scratch: Scratch,
}

impl Store {
    /// Serves a copy of `bucket`, through `handler`.
    fn new(
        bucket: &Bucket,
        handler: impl Fn(&Request, &Mutex<Bucket>) -> Response + Send + Sync + 'static,
    ) -> Self {
        let bucket = Arc::new(Mutex::new(bucket.clone()));
        let served = Arc::clone(&bucket);
        let scratch = Scratch::new();
        scratch.write("old.csv", "n,k\n1,a\n2,b\n");
        scratch.write("new.csv", "n,k\n3,b\n4,c\n");
        Self {
            url: serve(move |request| handler(request, &served)),
            bucket,
            scratch,
        }
    }

    /// `fastetl convert` with these words as its arguments.
    fn command(&self, arguments: &str) -> Command {
        let mut command = self.scratch.command(BINARY);
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("AWS_")) {
            command.env_remove(name);
        }
        command.envs([
            ("AWS_ENDPOINT_URL", self.url.as_str()),
            ("AWS_ACCESS_KEY_ID", "test"),
            ("AWS_SECRET_ACCESS_KEY", "test"),
            ("AWS_REGION", "us-east-1"),
            ("AWS_EC2_METADATA_DISABLED", "true"),
        ]);
        command.env("HOME", self.scratch.path("."));
        command.arg("convert").args(arguments.split(' '));
        command
    }

    fn convert(&self, arguments: &str) -> Done {
        finish(&mut self.command(arguments))
    }

    fn contents(&self) -> Bucket {
        self.bucket.lock().unwrap().clone()
    }
}

fn answer(request: &Request, bucket: &Mutex<Bucket>) -> Response {
    bucket.lock().unwrap().answer(request)
}

/// A bucket in which `old.csv` has been written to `output`, which is `-o` and other flags.
fn bucket_with_old_rows(output: &str) -> Bucket {
    let store = Store::new(&Bucket::default(), answer);
    store.convert(&format!("old.csv {output}")).ok();
    store.contents()
}

#[derive(Clone, Copy, Debug)]
enum Fault {
    /// An error that the client does not retry.
    Error,
    ErrorWithStatus200,
    /// The request is carried out, and the connection then drops.
    LostReply,
}

/// Loads `new.csv` over the old rows again and again, with each fault at each request.
fn check_every_fault(output: &str, mode: &str, expected: &[i64]) {
    const THREADS: usize = 8;
    let before = &bucket_with_old_rows(output);
    let check = |fault, index| check_one_fault(before, output, mode, expected, fault, index);
    let requests = check(Fault::Error, usize::MAX);
    assert!(requests > 10, "{requests}");
    // The cases run side by side, because the client waits before it retries.
    std::thread::scope(|scope| {
        for first in 0..THREADS {
            scope.spawn(move || {
                for index in (first..requests).step_by(THREADS) {
                    for fault in [Fault::Error, Fault::ErrorWithStatus200, Fault::LostReply] {
                        check(fault, index);
                    }
                }
            });
        }
    });
}

/// Fails request number `index`. Returns how many requests the load made.
fn check_one_fault(
    before: &Bucket,
    output: &str,
    mode: &str,
    expected: &[i64],
    fault: Fault,
    index: usize,
) -> usize {
    let log = Arc::new(Mutex::new(Vec::new()));
    let requests = Arc::clone(&log);
    let store = Store::new(before, move |request, bucket| {
        let mut requests = requests.lock().unwrap();
        requests.push(format!("{} {}", request.method, request.path));
        match fault {
            _ if requests.len() - 1 != index => answer(request, bucket),
            Fault::Error => error(400, "Injected"),
            Fault::ErrorWithStatus200 => error(200, "Injected"),
            Fault::LostReply => answer(request, bucket).lost(),
        }
    });
    let done = store.convert(&format!("new.csv {output} -m {mode}"));
    let requests = log.lock().unwrap().clone();
    let case = format!(
        "{fault:?} at request {index} of {requests:#?}: {}",
        done.stderr
    );
    let rows = match (done.code, fault) {
        (0, _) => expected.to_vec(),
        (1, Fault::Error) if index < requests.len() => before.rows(),
        _ => panic!("exit {} after {case}", done.code),
    };
    assert_eq!(store.contents().rows(), rows, "{case}");

    let is_clean = |bucket: Bucket| {
        // An upload whose id was lost stays, but holds no bytes.
        let has_parts = bucket.uploads.values().any(|parts| !parts.is_empty());
        let is_marked = |bucket: &Bucket| bucket.objects.contains_key("t/_SUCCESS");
        let has_hidden_files = bucket.objects.keys().any(|key| key.starts_with('.'));
        !has_parts && !has_hidden_files && is_marked(&bucket) == is_marked(before)
    };
    if !is_clean(store.contents()) && index < requests.len() {
        store.convert(&format!("new.csv {output} -m ignore")).ok();
        assert_eq!(store.contents().rows(), rows, "recovered from {case}");
    }
    assert!(is_clean(store.contents()), "{case}");
    requests.len()
}

#[test]
fn no_fault_in_a_request_makes_an_overwrite_of_partitions_lie() {
    check_every_fault("-o s3://lake/t -p k", "overwrite-partitions", &[1, 3, 4]);
}

#[test]
fn no_fault_in_a_request_makes_an_append_lie() {
    check_every_fault("-o s3://lake/t", "append", &[1, 2, 3, 4]);
}

#[test]
fn no_fault_in_a_request_makes_an_overwrite_of_one_file_lie() {
    check_every_fault("-o s3://lake/t.parquet", "overwrite", &[3, 4]);
}

#[test]
fn old_files_stay_if_the_store_drops_or_shortens_a_new_one() {
    let before = bucket_with_old_rows("-o s3://lake/t");
    for (is_dropped, message) in [(true, "does not have it"), (false, "has 4 bytes")] {
        let old = before.clone();
        let store = Store::new(&before, move |request, bucket| {
            let mut bucket = bucket.lock().unwrap();
            let response = bucket.answer(request);
            if is_completion(request) {
                bucket.objects.retain(|key, object| {
                    let is_new = key.ends_with(".parquet") && !old.objects.contains_key(key);
                    if is_new {
                        object.bytes.truncate(4);
                    }
                    !(is_new && is_dropped)
                });
            }
            response
        });
        store
            .convert("new.csv -o s3://lake/t -m overwrite")
            .fails(1, &[message]);
        assert!(store.contents().objects.keys().eq(before.objects.keys()));
    }
}

#[test]
fn a_key_may_spell_an_error_and_a_store_may_lack_bulk_deletes() {
    let store = Store::new(&Bucket::default(), answer);
    let rows = lines(30, |n| format!("{n},SlowDown-InternalError-{n}"));
    store.scratch.write("many.csv", format!("n,k\n{rows}"));
    let done = store.convert("many.csv -o s3://lake/t -p k -v").ok();
    assert!(!done.stderr.contains("failed"), "{}", done.stderr);
    let done = store.convert("new.csv -o s3://lake/t -m overwrite -v").ok();
    done.says(&["deleted one by one"]);
    assert_eq!(store.contents().rows(), [3, 4]);
}

#[test]
fn no_rows_replace_nothing_however_long_their_footer_is() {
    let name = |n| format!("{n:x>3000}");
    let header = Vec::from_iter((0..1000).map(name)).join(",");
    let store = Store::new(&Bucket::default(), answer);
    store.scratch.write("empty.csv", format!("{header}\n"));
    store
        .scratch
        .write("one.csv", format!("{header}\n{}\n", ["7"; 1000].join(",")));
    let flags = "--header --delimiter , -o s3://lake/t -m overwrite-partitions";
    store.convert(&format!("one.csv {flags}")).ok();
    store.convert(&format!("empty.csv {flags}")).ok();
    assert_eq!(store.contents().rows(), [7]);
}

#[test]
fn a_pause_is_made_when_s3_or_a_web_server_asks_for_one() {
    let requests = AtomicUsize::new(0);
    let store = Store::new(&Bucket::default(), move |request, bucket| {
        match requests.fetch_add(1, Ordering::Relaxed) {
            0 => error(503, "SlowDown").with_header("Retry-After", "1"),
            _ => answer(request, bucket),
        }
    });
    let done = store.convert("old.csv -o s3://lake/t -v").ok();
    done.says(&["asks for a pause"]);

    let requests = AtomicUsize::new(0);
    let url = serve(move |_| match requests.fetch_add(1, Ordering::Relaxed) {
        0 => Response::empty(429).with_header("Retry-After", "1"),
        _ => Response::ok("n,k\n1,a\n"),
    });
    let done = store.convert(&format!("{url}/in.csv -v")).ok();
    done.says(&["asks for a pause"]);
}

#[test]
fn sigterm_ends_a_commit_that_the_store_never_answers_and_the_next_run_undoes_it() {
    let before = bucket_with_old_rows("-o s3://lake/t");
    let (sender, stalled) = mpsc::channel();
    let store = Store::new(&before, move |request, bucket| {
        while is_completion(request) {
            let _ = sender.send(());
            std::thread::park();
        }
        answer(request, bucket)
    });
    let mut command = store.command("new.csv -o s3://lake/t -m overwrite");
    let run = command.stderr(Stdio::piped()).spawn().unwrap();
    stalled.recv().unwrap();
    kill_process(Pid::from_child(&run), Signal::TERM).unwrap();
    let output = run.wait_with_output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(130), "{stderr}");
    assert!(stderr.contains("interrupted during the commit"), "{stderr}");

    store.convert("new.csv -o s3://lake/t -m ignore").ok();
    assert!(store.contents().objects.keys().eq(before.objects.keys()));
}

/// The server cannot copy, so this passes only if the driver completes the tasks' own uploads.
#[test]
fn a_cluster_completes_uploads_that_its_tasks_have_encrypted() {
    let store = Store::new(&Bucket::default(), |request, bucket| {
        let is_encrypted = request.header("x-amz-server-side-encryption") == "AES256";
        if request.path.contains("?uploads") && !is_encrypted {
            return error(403, "NotEncrypted");
        }
        answer(request, bucket)
    });
    let rows = lines(60, |n| format!("{n},{}", n / 25));
    store.scratch.write("in.csv", format!("n,k\n{rows}"));
    for flags in [
        "t",
        "t --split-size 150B",
        "t --split-size 150B -p k",
        "t.parquet",
        "t.parquet --split-size 150B",
    ] {
        *store.bucket.lock().unwrap() = Bucket::default();
        let mut command = store.command(&format!("in.csv --spark mock -o s3://lake/{flags}"));
        command.env("SPARK_HOME", project("tests/services/mock-spark"));
        command.env("MOCK_SPECULATION", "1");
        command.env("AWS_SERVER_SIDE_ENCRYPTION", "AES256");
        finish(&mut command).ok();
        let bucket = store.contents();
        assert_eq!(bucket.rows(), Vec::from_iter(0..60), "{flags}");
        assert!(bucket.uploads.is_empty(), "{flags}");
        assert!(
            bucket.objects.keys().all(|key| key.starts_with('t')),
            "{flags}"
        );
    }
}

#[test]
fn an_append_does_not_list_a_whole_table() {
    let store = Store::new(&Bucket::default(), answer);
    let rows = lines(20, |n| format!("{n},x{n}"));
    store.scratch.write("many.csv", format!("n,k\n{rows}"));
    store.convert("many.csv -o s3://lake/t --files 20").ok();

    // The client reads every page of a listing by folder, but only the first of one by key.
    let store = Store::new(&store.contents(), |request, bucket| {
        let lists_root = request
            .path
            .split(['?', '&'])
            .any(|pair| pair == "prefix=t%2F");
        if lists_root && request.path.contains("delimiter") {
            return error(400, "WholeTableListed");
        }
        answer(request, bucket)
    });
    store.convert("new.csv -o s3://lake/t -m append").ok();
    assert_eq!(store.contents().rows().len(), 22);
}
