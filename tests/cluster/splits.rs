//! Splits, rounds and commits, on the mock of `spark-submit`.

use std::fs;

use super::{assert_same_table, essence, tricky};
use crate::support::{Done, Scratch, finish, project, reader};

/// Runs a script in which `spark ARGUMENT...` converts on the mock. `$1` is the services' folder.
fn sh(scratch: &Scratch, script: &str) -> Done {
    let script =
        format!("spark() {{ fastetl convert --spark mock \"$@\"; }}; export -f spark\n{script}");
    let mut command = scratch.command("bash");
    command.env("SPARK_HOME", project("tests/services/mock-spark"));
    finish(
        command
            .args(["-eo", "pipefail", "-c", &script, "bash"])
            .arg(project("tests/services")),
    )
}

/// Converts here and on the mock, and holds the two to one result. Gives the mock's summary.
#[track_caller]
fn same(scratch: &Scratch, arguments: &str, split_size: &str) -> serde_json::Value {
    let here = sh(
        scratch,
        &format!("fastetl convert {arguments} -o here -m overwrite --json"),
    )
    .ok();
    let there = sh(
        scratch,
        &format!("spark {arguments} -o there -m overwrite --json --split-size {split_size}"),
    )
    .ok();
    assert_eq!(essence(there.json()), essence(here.json()));
    assert_same_table(scratch, "there", "here");
    assert!(
        scratch.list("").iter().all(|name| !name.starts_with('.')),
        "{:?}",
        scratch.list("")
    );
    there.json()
}

fn numbered(rows: usize, row: impl Fn(usize) -> String) -> String {
    (0..rows).map(|id| row(id) + "\n").collect()
}

#[test]
fn a_split_that_starts_inside_quotes_neither_loses_nor_invents_a_row() {
    let scratch = Scratch::new();
    scratch.write("in.csv", tricky(60));
    for size in ["400B", "1100B"] {
        assert!(
            same(&scratch, "in.csv --delimiter , --header", size)["files"]
                .as_u64()
                .unwrap()
                > 4
        );
    }
}

#[test]
fn a_type_that_the_last_split_breaks_is_widened_in_every_file() {
    let scratch = Scratch::new();
    let rows = numbered(12_000, |id| format!("{id},{}", "x".repeat(100)));
    scratch.write("in.csv", format!("code,memo\n{rows}007,last\n"));
    assert_eq!(same(&scratch, "in.csv", "400KB")["passes"], 2);
    assert!(
        scratch.parts("there").iter().all(|part| reader(part)
            .schema()
            .field(0)
            .data_type()
            .is_string())
    );
    assert_eq!(
        same(&scratch, "in.csv -t code=string", "400KB")["passes"],
        1
    );
}

#[test]
fn a_second_attempt_adds_no_row() {
    let scratch = Scratch::new();
    scratch.write("in.csv", tricky(60));
    sh(&scratch, "fastetl convert in.csv -o here -p part").ok();
    sh(
        &scratch,
        "MOCK_SPECULATION=1 spark in.csv -o there -p part --split-size 2KB",
    )
    .ok();
    assert_same_table(&scratch, "there", "here");
    assert_eq!(scratch.parts("there").len(), 3);
}

#[test]
fn rejects_and_errors_have_the_lines_of_the_whole_file() {
    let scratch = Scratch::new();
    let row = |id| {
        if id % 70 == 69 {
            format!("bad{id},x")
        } else {
            format!("{id},\"two\r\nlines\"")
        }
    };
    scratch.write(
        "in.csv",
        format!("A title\n\nid,memo\n{}", numbered(300, row)),
    );
    let read = "in.csv --skip 2 -t id=int32";
    sh(
        &scratch,
        &format!("fastetl convert {read} -o first --rejects bad.jsonl; mv bad.jsonl here.jsonl"),
    )
    .ok();
    assert_eq!(
        same(&scratch, &format!("{read} --rejects bad.jsonl"), "700B")["rejected"],
        4
    );
    assert_eq!(
        fs::read(scratch.path("bad.jsonl")).unwrap(),
        fs::read(scratch.path("here.jsonl")).unwrap()
    );
    for limit in ["", "--max-errors 2"] {
        let here =
            sh(&scratch, &format!("fastetl convert {read} -o no {limit}")).fails(1, &["line 142"]);
        let there = sh(
            &scratch,
            &format!("spark {read} -o no {limit} --split-size 700B"),
        )
        .fails(1, &[]);
        assert_eq!(there.stderr, here.stderr);
        assert!(!scratch.path("no").exists());
    }
}

#[test]
fn an_encoding_that_shows_late_holds_for_later_splits() {
    let scratch = Scratch::new();
    let plain = numbered(3000, |id| format!("{id},{}", "x".repeat(100))).into_bytes();
    // The last row alone would pass for UTF-8.
    let rows: [&[u8]; 5] = [
        b"id,name\n",
        &plain,
        b"1,d\xE9j\xE0 vu caf\xE9 cr\xE8me\n",
        &plain,
        b"2,\xC3\xA9\n",
    ];
    scratch.write("in.csv", rows.concat());
    assert_eq!(
        same(&scratch, "in.csv", "200KB")["warnings"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
}

#[test]
fn several_inputs_keep_their_columns_names_and_order() {
    let scratch = Scratch::new();
    scratch.write(
        "in/1.csv",
        format!("a,b\n{}", numbered(200, |id| format!("{id},x"))),
    );
    scratch
        .write("in/2 [it's] $(x).csv", "b;c\ny;1.5\n")
        .write("in/3.csv", "d,a\nz,7\n");
    scratch.write(
        "in/4.csv",
        format!("a,b\n{}", numbered(900, |id| format!("{id},w"))),
    );
    sh(
        &scratch,
        "gzip in/4.csv; python3 -m zipfile -c in/5.zip in/1.csv in/3.csv",
    )
    .ok();
    same(&scratch, "in --source-column file", "500B");
}

#[test]
fn fixed_widths_footers_and_record_types_are_read_as_on_one_machine() {
    let scratch = Scratch::new();
    scratch.write(
        "lines.txt",
        numbered(200, |id| format!("{id:>5}row{id:<4}")) + "TOTAL\n200\n",
    );
    same(&scratch, "lines.txt --widths 5,7 --skip-footer 2", "523B");
    scratch.write(
        "records.dat",
        numbered(200, |id| format!("{id:>5}row{id:<4}")).replace('\n', ""),
    );
    scratch.write("records.toml", "record_length = 12\nwidths = [5, 7]");
    same(&scratch, "records.dat --layout records.toml", "500B");
    scratch.write(
        "notes.csv",
        format!(
            "a,b,c\n{}\nSource: made up\n",
            numbered(200, |id| format!("{id},1,2"))
        ),
    );
    same(&scratch, "notes.csv", "400B");
    scratch.write("empty.csv", "a,b\n");
    same(&scratch, "empty.csv --header", "2B");
    for name in ["nacha.toml", "payments.ach"] {
        scratch.write(
            name,
            fs::read(project("examples/nacha").join(name)).unwrap(),
        );
    }
    same(&scratch, "payments.ach --layout nacha.toml", "300B");
    assert_eq!(scratch.list("there"), scratch.list("here"));
}

#[test]
fn the_output_has_the_files_that_were_asked_for() {
    let scratch = Scratch::new();
    let mut random = fastrand::Rng::with_seed(1);
    let rows: String = (0..3001)
        .map(|id| format!("{id},{},{}.5\n", id % 2, random.u32(..)))
        .collect();
    scratch.write("in.csv", format!("id,part,value\n{rows}"));
    let counts = |folder| -> Vec<_> {
        scratch
            .parts(folder)
            .iter()
            .map(|part| reader(part).metadata().file_metadata().num_rows())
            .collect()
    };
    same(&scratch, "in.csv -p part --files 4", "20KB");
    assert_eq!(counts("there"), counts("here"));
    same(&scratch, "in.csv --max-file-size 6KB", "20KB");
    assert!(
        scratch
            .parts("there")
            .iter()
            .all(|part| part.metadata().unwrap().len() <= 6 * 1024)
    );

    sh(&scratch, "spark in.csv --split-size 20KB").ok();
    assert_same_table(&scratch, "in.parquet", "here");
    let joined = reader(&scratch.path("in.parquet"));
    let last = joined.metadata().row_groups().last().unwrap();
    assert!(
        last.columns()
            .iter()
            .all(|it| it.statistics().is_some() && it.column_index_offset().is_some())
    );
}

#[test]
fn the_limit_on_partitions_counts_those_of_all_splits() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        format!(
            "id,part\n{}",
            numbered(400, |id| format!("{id},{}", id / 50))
        ),
    );
    sh(
        &scratch,
        "spark in.csv -o out -p part --max-partitions 6 --split-size 600B",
    )
    .fails(1, &["more than 6 folders"]);
    assert_eq!(scratch.list(""), ["in.csv"]);
}

/// Every save mode in turn on `$OUT`, and then the rows that are left.
const MODES: &str = r#"
    load() { spark "$1" -o "$OUT" -p part --split-size 150B "${@:2}"; }
    load old.csv -t id=int16
    if load old.csv; then exit 9; fi
    load new.csv -m ignore
    load new.csv -m append
    fastetl show "$OUT" --json >appended.json
    load new.csv -m overwrite-partitions
    fastetl show "$OUT" --json >replaced.json
    load new.csv -m overwrite
    fastetl show "$OUT" --json >overwritten.json
"#;

fn try_modes(run: impl Fn(&Scratch) -> Done) {
    let scratch = Scratch::new();
    scratch.write(
        "old.csv",
        format!(
            "id,part,memo\n{}",
            numbered(40, |id| format!("{id},{},old", id % 2))
        ),
    );
    scratch.write(
        "new.csv",
        format!("memo,id,part\n{}", numbered(30, |id| format!("new,{id},1"))),
    );
    scratch.write("modes.sh", MODES);
    run(&scratch)
        .ok()
        .says(&["already exists", "exists, so nothing was written"]);
    for (name, rows, kind) in [
        ("appended", 70, "int16"),
        ("replaced", 50, "int16"),
        ("overwritten", 30, "int64"),
    ] {
        let shown = fs::read_to_string(scratch.path(&format!("{name}.json"))).unwrap();
        assert_eq!(
            serde_json::from_str::<serde_json::Value>(&shown).unwrap()["rows"],
            rows
        );
        assert!(shown.contains(kind), "{shown}");
    }
}

#[test]
fn save_modes_hold_in_a_shared_folder() {
    try_modes(|scratch| sh(scratch, "OUT=out bash -e modes.sh"));
}

#[cfg(feature = "remote")]
#[test]
fn save_modes_hold_in_s3_and_hdfs() {
    for (service, root) in [("s3", "s3://lake"), ("hdfs", "$FASTETL_TEST_HDFS")] {
        try_modes(|scratch| {
            let script = format!(
                "OUT={root}/out bash -e modes.sh; spark old.csv -o {root}/one.parquet --split-size 150B"
            );
            sh(
                scratch,
                &format!(
                    "\"$1/{service}\" bash -ec '{script}; fastetl show {root}/one.parquet | grep \"40 rows\"'"
                ),
            )
        });
    }
}

#[cfg(feature = "remote")]
#[test]
fn an_input_in_s3_is_read_by_ranges() {
    let scratch = Scratch::new();
    let put = "import os, urllib.request as web
url, headers = os.environ['AWS_ENDPOINT_URL'] + '/lake/in.csv', {'Content-Type': 'text/csv'}
web.urlopen(web.Request(url, open('in.csv', 'rb').read(), headers, method='PUT'))";
    scratch.write("in.csv", tricky(60)).write("put.py", put);
    let script = "python3 put.py; spark s3://lake/in.csv -o there --split-size 1KB";
    sh(
        &scratch,
        &format!("fastetl convert in.csv -o here; \"$1/s3\" bash -ec '{script}'"),
    )
    .ok();
    assert_same_table(&scratch, "there", "here");
    assert!(scratch.parts("there").len() > 4);
}

#[test]
fn the_users_options_reach_spark_submit_as_they_are() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a\n1\n");
    sh(
        &scratch,
        "spark in.csv --spark-conf 'a=$(b) c' --spark-arg --queue --spark-arg=etl --spark-log log",
    )
    .ok();
    assert!(
        fs::read_to_string(scratch.path("log"))
            .unwrap()
            .contains("--conf\na=$(b) c\n--queue\netl\n")
    );
}

#[test]
fn what_a_cluster_cannot_do_is_refused_in_one_error() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a,b\n1,2\n");
    scratch.write(
        "broken/bin/spark-submit",
        "#!/bin/sh\necho 'Error: Unrecognized option: --x'; echo ' at y'; exit 1",
    );
    let cases: [(&str, i32, &[&str]); 8] = [
        (
            "SPARK_HOME=nowhere spark in.csv",
            1,
            &["nowhere/bin/spark-submit", "SPARK_HOME"],
        ),
        (
            "chmod +x broken/bin/*; SPARK_HOME=broken spark in.csv",
            1,
            &["Unrecognized option: --x"],
        ),
        (
            "fastetl convert in.csv --spark spark://127.0.0.1:1",
            1,
            &["cannot reach the Spark master"],
        ),
        (
            "spark in.csv --spark-arg=--deploy-mode=cluster",
            2,
            &["deploy mode"],
        ),
        (
            "spark in.csv --spark-binary /bin/ls",
            1,
            &["cannot run the fastetl", "--spark-binary"],
        ),
        ("spark -o out <in.csv", 2, &["stdin", "stream"]),
        (
            "spark in.csv -o - >/dev/null",
            2,
            &["cannot write to stdout"],
        ),
        (
            "SPARK_HOME=nowhere spark in.csv -o out -p c",
            2,
            &["no column \"c\""],
        ),
    ];
    for (script, code, words) in cases {
        assert_eq!(
            sh(&scratch, script)
                .fails(code, words)
                .stderr
                .lines()
                .count(),
            2
        );
        assert_eq!(scratch.list(""), ["broken", "in.csv"]);
    }
}
