//! On a real standalone cluster of two workers, which these tests share and take turns on.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::{LazyLock, Mutex, PoisonError};

use super::{assert_same_table, essence, tricky};
use crate::support::{Done, Scratch, finish, project};

/// The cluster stops when its stdin closes, which is when the tests end.
struct Cluster {
    _service: Child,
    environment: Vec<(String, String)>,
}

static CLUSTER: LazyLock<Mutex<Cluster>> = LazyLock::new(|| {
    let mut command = Command::new(project("tests/services/spark"));
    command.args(["sh", "-c", "env | grep -E '^(PY)?SPARK_'; echo; cat"]);
    let mut service = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let lines = BufReader::new(service.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let pairs = lines.map_while(|line| {
        line.split_once('=')
            .map(|(name, value)| (name.into(), value.into()))
    });
    let environment: Vec<_> = pairs.collect();
    assert!(!environment.is_empty(), "Spark did not start");
    Mutex::new(Cluster {
        _service: service,
        environment,
    })
});

/// Runs a script in which `$ON` is the flag for the cluster, and `await N` waits for N attempts on `out`.
fn sh(scratch: &Scratch, script: &str) -> Done {
    const AWAIT: &str = r#"await() {
        until [ "$(find .out.fastetl -name _SUCCESS 2>/dev/null | wc -l)" -ge "$1" ]; do kill -0 $!; sleep 0.02; done
    }"#;
    let cluster = CLUSTER.lock().unwrap_or_else(PoisonError::into_inner);
    let mut command = scratch.command("bash");
    command.envs(cluster.environment.iter().cloned());
    finish(command.args([
        "-ec",
        &format!("ON=--spark=$SPARK_MASTER; {AWAIT}\n{script}"),
    ]))
}

#[track_caller]
fn one_error(done: Done, words: &[&str]) {
    let done = done.fails(1, words);
    assert!(
        done.stderr.lines().count() <= 4 && !done.stderr.contains("org.apache"),
        "{}",
        done.stderr
    );
}

fn plain(rows: usize) -> String {
    (0..rows).fold("id,memo\n".to_owned(), |text, id| {
        text + &format!("{id},some text\n")
    })
}

#[test]
fn a_cluster_gives_one_machines_table_whatever_its_paths_hold() {
    let scratch = Scratch::new();
    scratch.write("it's \"é\" $(x)#,%20.csv", tricky(200));
    let flags = "./*.csv -p part --source-column file --json";
    let here = sh(&scratch, &format!("fastetl convert {flags} -o here")).ok();
    let speculating =
        "--spark-conf spark.speculation=true --spark-conf spark.speculation.multiplier=0";
    let there = sh(
        &scratch,
        &format!("fastetl convert {flags} -o 'a b;#' --split-size 3KB $ON {speculating}"),
    )
    .ok();
    assert_eq!(essence(there.json()), essence(here.json()));
    assert_same_table(&scratch, "a b;#", "here");
}

#[test]
fn a_worker_killed_in_mid_run_leaves_every_row_exactly_once() {
    let scratch = Scratch::new();
    scratch.write("in.csv", plain(20_000));
    // A worker's process group holds its executor, and that one's task.
    let script = r#"
        fastetl convert in.csv -o here
        both='--spark-conf spark.cores.max=2 --spark-conf spark.scheduler.minRegisteredResourcesRatio=1'
        fastetl convert in.csv -o out --split-size 6KB --spark-log log $ON $both &
        await 1
        app=$(grep -o 'app-[0-9][0-9-]*' log | head -n 1)
        until grep -qs 'Finished task' "$SPARK_WORKERS/1/$app"/*/stderr; do kill -0 $!; sleep 0.02; done
        kill -9 -- "-$(cat "$SPARK_WORKERS/1.pid")"
        wait $!
    "#;
    sh(&scratch, script).ok();
    assert!(
        fs::read_to_string(scratch.path("log"))
            .unwrap()
            .contains("Lost executor")
    );
    assert_same_table(&scratch, "out", "here");
    assert_eq!(scratch.list(""), ["here", "in.csv", "log", "out"]);
}

#[test]
fn ctrl_c_stops_the_application_and_leaves_the_old_output() {
    let scratch = Scratch::new();
    scratch
        .write("in.csv", plain(20_000))
        .write("old.csv", "a\n1\n");
    let script = "fastetl convert old.csv -o out
        fastetl convert in.csv -o out -m overwrite --split-size 2KB --spark-log log $ON &
        await 2; kill -INT $!; wait $!";
    sh(&scratch, script).fails(130, &["interrupted"]);
    assert!(
        fs::read_to_string(scratch.path("log"))
            .unwrap()
            .contains("Successfully stopped SparkContext")
    );
    assert_eq!(scratch.rows("out"), ["1"]);
    assert_eq!(scratch.list(""), ["in.csv", "log", "old.csv", "out"]);
}

#[test]
fn bad_data_in_a_task_is_one_error_with_its_line() {
    let scratch = Scratch::new();
    scratch.write("in.csv", plain(500) + "oops,x\n");
    let done = sh(
        &scratch,
        "fastetl convert in.csv -t id=int32 --split-size 3KB $ON",
    );
    one_error(done, &["in.csv, line 502, column \"id\"", "oops"]);
    assert_eq!(scratch.list(""), ["in.csv"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_path_that_workers_cannot_see_is_one_error() {
    let scratch = Scratch::new();
    scratch.write("in.csv", plain(5));
    // Each process finds its own working directory there.
    let done = sh(&scratch, "fastetl convert /proc/self/cwd/in.csv -o out $ON");
    one_error(done, &["cannot see /proc/self/cwd/in.csv", "every worker"]);
}

#[test]
fn a_binary_for_another_architecture_is_one_error() {
    let scratch = Scratch::new();
    // The start of an executable for SPARC.
    let header = [
        &b"\x7FELF\x02\x02\x01"[..],
        &[0; 9],
        b"\0\x02\0\x2B",
        &[0; 200],
    ]
    .concat();
    scratch.write("in.csv", plain(5)).write("foreign", header);
    let done = sh(
        &scratch,
        "fastetl convert in.csv --spark-binary foreign $ON",
    );
    one_error(done, &["cannot run the fastetl", "--spark-binary"]);
}

#[test]
fn a_master_that_spark_does_not_know_is_one_error() {
    let scratch = Scratch::new();
    scratch.write("in.csv", plain(5));
    one_error(
        sh(&scratch, "fastetl convert in.csv --spark nonsense"),
        &["Master must"],
    );
}

#[test]
fn a_json_job_runs_in_local_mode_too() {
    let scratch = Scratch::new();
    let job = r#"{"source": "in.csv", "target": "out", "metadata": {"extension": "csv", "header": true},
        "parquet": {"number_of_files": 3}}"#;
    scratch.write("in.csv", plain(500)).write("job.json", job);
    sh(
        &scratch,
        "fastetl run job.json; mv out here; fastetl run job.json --spark 'local[2]' --split-size 2KB",
    )
    .ok();
    assert_same_table(&scratch, "out", "here");
    assert_eq!(scratch.parts("out").len(), 3);
}

#[cfg(feature = "sql")]
mod pipelines {
    use super::*;

    const PIPELINE: &str = r#"
        [parameters]
        output = "here"
        label = "x"
        least = 2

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
        sql = "SELECT * FROM orders WHERE id >= :least"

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

    fn scratch(pipeline: &str) -> Scratch {
        let scratch = Scratch::new();
        let rows =
            (0..60).map(|id| format!("{id},{id}.25,1500-01-01 10:00:{id:02},00{}\n", id % 3));
        scratch.write(
            "orders.csv",
            format!(
                "id,amount,at,zone\n{}9,bad,,001\n",
                rows.collect::<String>()
            ),
        );
        scratch
            .write("zones.csv", "zone,name\n000,north\n001,south\n")
            .write("p.toml", pipeline);
        scratch
            .fastetl(&["convert", "zones.csv", "-o", "zones [1]", "-p", "zone"])
            .ok();
        scratch
    }

    #[test]
    fn a_pipeline_gives_the_same_outputs_and_report() {
        let scratch = scratch(PIPELINE);
        let run = r#"fastetl run p.toml --json --set "label=it's \\ \${x}'); --""#;
        let here = sh(&scratch, run).ok();
        let there = sh(
            &scratch,
            &format!("{run} --set 'output=the re%20' --split-size 1KB $ON"),
        )
        .ok();
        assert_eq!(essence(there.json()), essence(here.json()));
        assert_eq!(there.json()["checks"][1]["failing_rows"], 20);
        for table in ["joined", "totals.parquet"] {
            assert_same_table(
                &scratch,
                &format!("the re%20/{table}"),
                &format!("here/{table}"),
            );
        }
        assert_eq!(scratch.list("the re%20"), ["joined", "totals.parquet"]);
    }

    #[test]
    fn neither_a_failed_check_nor_a_failed_query_writes_anything() {
        let source = "[source.zones]\npath = 'zones.csv'\n[table.t]\noutput = 'out/t'\n";
        let scratch = scratch(&format!(
            "{source}sql = 'SELECT * FROM zones'\ncheck = {{ expect = \"name = 'north'\" }}"
        ));
        sh(&scratch, "fastetl run p.toml --spark 'local[1]'")
            .fails(1, &["a check failed", "south"]);
        scratch.write(
            "p.toml",
            format!("{source}sql = '''\nSELECT zone,\n  CAST(name AS INT) AS n FROM zones'''"),
        );
        one_error(
            sh(&scratch, "fastetl run p.toml --spark 'local[1]'"),
            &["p.toml, line 7", "cannot be cast"],
        );
        assert!(!scratch.path("out").exists());
    }
}
