//! On a real standalone cluster of two workers, which these tests use one at a time.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError};

use super::{assert_same_report, csv_with_quoted_rows, require};
use crate::support::{Done, Scratch, finish, lines, project};

struct Cluster {
    /// The cluster stops when this process's stdin closes, which is when the tests end.
    _service: Child,
    /// The variables that a command needs to use the cluster.
    environment: Vec<(String, String)>,
}

impl Cluster {
    fn start() -> Self {
        require("python");
        require("java");
        let mut command = Command::new(project("tests/services/spark"));
        command.args(["sh", "-c", "env | grep -E '^(PY)?SPARK_'; echo; cat"]);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut service = command.spawn().unwrap();

        let mut environment = Vec::new();
        for line in BufReader::new(service.stdout.take().unwrap()).lines() {
            match line.unwrap().split_once('=') {
                Some((name, value)) => environment.push((name.into(), value.into())),
                None => break,
            }
        }
        assert!(!environment.is_empty(), "Spark did not start");
        Self {
            _service: service,
            environment,
        }
    }
}

/// What the scripts of these tests can use. `$ON_CLUSTER` is the flag for the cluster.
/// `await_attempts N` waits until the last background job has finished N task attempts for `out`.
const PRELUDE: &str = r#"
    ON_CLUSTER=--spark=$SPARK_MASTER
    await_attempts() {
        until [ "$(find .out.fastetl -name _SUCCESS 2>/dev/null | wc -l)" -ge "$1" ]; do
            kill -0 $!
            sleep 0.02
        done
    }
"#;

/// Runs a script that has the cluster to itself. The first call starts the cluster.
fn sh(scratch: &Scratch, script: &str) -> Done {
    static CLUSTER: Mutex<Option<Cluster>> = Mutex::new(None);
    let mut guard = CLUSTER.lock().unwrap_or_else(PoisonError::into_inner);
    let cluster = guard.get_or_insert_with(Cluster::start);
    let mut command = scratch.command("bash");
    command.envs(cluster.environment.iter().cloned());
    finish(command.args(["-ec", &format!("{PRELUDE}{script}")]))
}

/// Asserts a failure with `words` in a short message, and no Java stack trace.
#[track_caller]
fn assert_one_error(done: Done, words: &[&str]) {
    let stderr = done.fails(1, words).stderr;
    assert!(stderr.lines().count() <= 4, "{stderr}");
    assert!(!stderr.contains("org.apache"), "{stderr}");
}

/// A scratch folder whose `in.csv` has this many plain rows.
fn with_rows(count: usize) -> Scratch {
    let scratch = Scratch::new();
    let rows = lines(count, |id| format!("{id},some text"));
    scratch.write("in.csv", format!("id,memo\n{rows}"));
    scratch
}

#[test]
fn a_cluster_gives_one_machines_table_whatever_its_paths_hold() {
    let scratch = Scratch::new();
    scratch.write("it's \"é\" $(x)#,%20.csv", csv_with_quoted_rows(200));
    let convert = "fastetl convert ./*.csv -p part --source-column file --json";
    let local = sh(&scratch, &format!("{convert} -o local")).ok();
    let speculate =
        "--spark-conf spark.speculation=true --spark-conf spark.speculation.multiplier=0";
    let script = format!("{convert} -o 'a b;#' --split-size 3KB $ON_CLUSTER {speculate}");
    let cluster = sh(&scratch, &script).ok();
    assert_same_report(cluster.json(), local.json());
    scratch.assert_same_table("a b;#", "local");
}

#[test]
fn a_worker_killed_in_mid_run_leaves_every_row_exactly_once() {
    let scratch = with_rows(20_000);
    // A worker's process group holds its executor, and that executor's task.
    let script = r#"
        fastetl convert in.csv -o local
        fastetl convert in.csv -o out --split-size 6KB --spark-log log $ON_CLUSTER \
            --spark-conf spark.cores.max=2 \
            --spark-conf spark.scheduler.minRegisteredResourcesRatio=1 &
        await_attempts 1
        app=$(grep -o 'app-[0-9][0-9-]*' log | head -n 1)
        until grep -qs 'Finished task' "$SPARK_WORKERS/1/$app"/*/stderr; do
            kill -0 $!
            sleep 0.02
        done
        kill -9 -- "-$(cat "$SPARK_WORKERS/1.pid")"
        wait $!
    "#;
    sh(&scratch, script).ok();
    assert!(scratch.read("log").contains("Lost executor"));
    scratch.assert_same_table("out", "local");
    assert_eq!(scratch.list("."), ["in.csv", "local", "log", "out"]);
}

#[test]
fn ctrl_c_stops_the_application_and_leaves_the_old_output() {
    let scratch = with_rows(20_000);
    scratch.write("old.csv", "a\n1\n");
    let script = "
        fastetl convert old.csv -o out
        fastetl convert in.csv -o out -m overwrite --split-size 2KB --spark-log log $ON_CLUSTER &
        await_attempts 2
        kill -INT $!
        wait $!";
    sh(&scratch, script).fails(130, &["interrupted"]);
    let log = scratch.read("log");
    assert!(log.contains("Successfully stopped SparkContext"), "{log}");
    assert_eq!(scratch.rows("out"), ["1"]);
    assert_eq!(scratch.list("."), ["in.csv", "log", "old.csv", "out"]);
}

#[test]
fn bad_data_in_a_task_is_one_error_with_its_line() {
    let scratch = with_rows(500);
    scratch.write("in.csv", scratch.read("in.csv") + "oops,x\n");
    let script = "fastetl convert in.csv -t id=int32 --split-size 3KB $ON_CLUSTER";
    let done = sh(&scratch, script);
    assert_one_error(done, &["in.csv, line 502, column \"id\"", "oops"]);
    assert_eq!(scratch.list("."), ["in.csv"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_path_that_workers_cannot_see_is_one_error() {
    // Each process finds its own working directory at this path.
    let script = "fastetl convert /proc/self/cwd/in.csv -o out $ON_CLUSTER";
    let done = sh(&with_rows(5), script);
    assert_one_error(done, &["cannot see /proc/self/cwd/in.csv", "every worker"]);
}

#[test]
fn a_binary_for_another_architecture_is_one_error() {
    // The ELF header of a 64-bit big-endian executable for SPARC.
    let mut header = [0; 220];
    header[..7].copy_from_slice(b"\x7FELF\x02\x02\x01");
    header[16..20].copy_from_slice(b"\0\x02\0\x2B");
    let scratch = with_rows(5);
    scratch.write("sparc", header);
    let script = "fastetl convert in.csv --spark-binary sparc $ON_CLUSTER";
    let done = sh(&scratch, script);
    assert_one_error(done, &["cannot run the fastetl", "--spark-binary"]);
}

#[test]
fn a_master_that_spark_does_not_know_is_one_error() {
    let done = sh(&with_rows(5), "fastetl convert in.csv --spark nonsense");
    assert_one_error(done, &["Master must"]);
}

#[test]
fn a_json_job_runs_in_local_mode_too() {
    let job = r#"{
        "source": "in.csv",
        "target": "out",
        "metadata": {"extension": "csv", "header": true},
        "parquet": {"number_of_files": 3}
    }"#;
    let scratch = with_rows(500);
    scratch.write("job.json", job);
    let script = "
        fastetl run job.json
        mv out local
        fastetl run job.json --spark 'local[2]' --split-size 2KB";
    sh(&scratch, script).ok();
    scratch.assert_same_table("out", "local");
    assert_eq!(scratch.parts("out").len(), 3);
}

mod pipelines {
    use super::*;

    const PIPELINE: &str = r#"
        [parameters]
        output = "local"
        label = "x"
        min_id = 2

        [function.twice]
        arguments = { n = "BIGINT" }
        returns = "BIGINT"
        sql = "plus(n, n)"

        [function.plus]
        arguments = { a = "BIGINT", b = "BIGINT" }
        returns = "BIGINT"
        sql = "a + b"

        [source.orders]
        path = "orders.csv"
        type = { amount = "decimal(9,2)" }
        on_error = "skip"

        [source.zones]
        path = "zones [1]"

        [table.large]
        sql = "SELECT * FROM orders WHERE id >= :min_id"

        [table.joined]
        output = { path = "${output}/joined", partition_by = "zone", mode = "overwrite" }
        sql = """
        SELECT twice(id) AS `id, twice`, amount, at, zone, name, :label AS label, NULL AS nothing
        FROM large JOIN zones USING (zone) ORDER BY id DESC"""
        check = [{ unique = "id, twice" }, { column = "amount", max = 30, severity = "warn" }]

        [table.totals]
        output = { path = "${output}/totals.parquet", mode = "overwrite" }
        sql = "SELECT zone, sum(amount) AS total FROM joined GROUP BY zone ORDER BY total DESC"
    "#;

    /// A scratch folder with the sources that these pipelines read.
    fn with_sources() -> Scratch {
        let orders = lines(60, |id| {
            format!("{id},{id}.25,1500-01-01 10:00:{id:02},00{}", id % 3)
        });
        let scratch = Scratch::new();
        scratch.write(
            "orders.csv",
            format!("id,amount,at,zone\n{orders}9,bad,,001\n"),
        );
        scratch.write("zones.csv", "zone,name\n000,north\n001,south\n");
        scratch
            .sh("fastetl convert zones.csv -o 'zones [1]' -p zone")
            .ok();
        scratch
    }

    #[test]
    fn a_pipeline_gives_the_same_outputs_and_report() {
        let scratch = with_sources();
        scratch.write("p.toml", PIPELINE);
        let run = r#"fastetl run p.toml --json --set "label=it's \\ \${x}'); --""#;
        let local = sh(&scratch, run).ok();
        let script = format!("{run} --set 'output=clus ter%20' --split-size 1KB $ON_CLUSTER");
        let cluster = sh(&scratch, &script).ok();

        assert_same_report(cluster.json(), local.json());
        assert_eq!(cluster.json()["checks"][1]["failing_rows"], 20);
        scratch.assert_same_table("clus ter%20/joined", "local/joined");
        scratch.assert_same_table("clus ter%20/totals.parquet", "local/totals.parquet");
        assert_eq!(scratch.list("clus ter%20"), ["joined", "totals.parquet"]);
    }

    #[test]
    fn spark_sees_an_incremental_source_whole() {
        let pipeline = r#"
            [source.raw]
            path = "in"
            output = { path = "raw", mode = "incremental", on_change = "replace", partition_by = "zone" }
            [table.total]
            sql = "SELECT zone, sum(id) AS id FROM raw GROUP BY zone"
            output = { path = "total", mode = "overwrite" }
        "#;
        let scratch = Scratch::new();
        scratch.write("p.toml", pipeline);
        scratch.write("in/it's.csv", "id,zone\n1,007\n");
        scratch.write("in/b.csv", "id,zone\n20,007\n");
        sh(&scratch, "fastetl run p.toml").ok();
        scratch.write("in/it's.csv", "id,zone\n3,007\n");
        sh(&scratch, "fastetl run p.toml --spark 'local[1]'").ok();
        assert_eq!(scratch.rows("total"), ["007|23"]);
    }

    #[test]
    fn neither_a_failed_check_nor_a_failed_query_writes_anything() {
        let scratch = with_sources();
        let run_table = |keys: &str| {
            let head = "[source.zones]\npath = 'zones.csv'\n[table.t]\noutput = 'out/t'\n";
            scratch.write("p.toml", format!("{head}{keys}"));
            sh(&scratch, "fastetl run p.toml --spark 'local[1]'")
        };
        let done =
            run_table("sql = 'SELECT * FROM zones'\ncheck = { expect = \"name = 'north'\" }");
        done.fails(1, &["a check failed", "south"]);
        let done = run_table("sql = '''\nSELECT zone,\n  CAST(name AS INT) AS n FROM zones'''");
        assert_one_error(done, &["p.toml, line 7", "cannot be cast"]);
        assert!(!scratch.path("out").exists());
    }
}
