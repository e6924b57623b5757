//! Splits, rounds and commits, on the mock of `spark-submit`.

use std::sync::Once;

use serde_json::Value;

use super::{assert_same_report, csv_with_quoted_rows, require};
use crate::support::{Done, Scratch, finish, gzip, lines, project, reader, zip};

/// Runs a script in which `spark ARGUMENT...` converts on the mock, and `$SERVICES` is the folder
/// of the scripts that start servers.
fn sh(scratch: &Scratch, script: &str) -> Done {
    const DEFINE_SPARK: &str = r#"spark() { fastetl convert --spark mock "$@"; }; export -f spark"#;
    static HAS_PYTHON: Once = Once::new();
    HAS_PYTHON.call_once_force(|_| require("python"));

    let mut command = scratch.command("bash");
    command.env("SERVICES", project("tests/services"));
    command.env("SPARK_HOME", project("tests/services/mock-spark"));
    let script = format!("{DEFINE_SPARK}\n{script}");
    finish(command.args(["-eo", "pipefail", "-c", &script]))
}

/// Converts to `local` on this machine and to `cluster` on the mock. Asserts that the results are
/// the same and that nothing is left behind. Returns the mock's summary.
#[track_caller]
fn convert_both_ways(scratch: &Scratch, arguments: &str, split_size: &str) -> Value {
    let arguments = format!("{arguments} -m overwrite --json");
    let local = sh(scratch, &format!("fastetl convert {arguments} -o local")).ok();
    let command = format!("spark {arguments} -o cluster --split-size {split_size}");
    let cluster = sh(scratch, &command).ok();

    assert_same_report(cluster.json(), local.json());
    scratch.assert_same_table("cluster", "local");
    let names = scratch.list(".");
    assert!(!names.iter().any(|name| name.starts_with('.')), "{names:?}");
    cluster.json()
}

#[test]
fn a_split_that_starts_inside_quotes_neither_loses_nor_invents_a_row() {
    let scratch = Scratch::new();
    scratch.write("in.csv", csv_with_quoted_rows(60));
    for split_size in ["400B", "1100B"] {
        let summary = convert_both_ways(&scratch, "in.csv --delimiter , --header", split_size);
        assert!(summary["files"].as_u64().unwrap() > 4);
    }
}

#[test]
fn a_type_that_the_last_split_breaks_is_widened_in_every_file() {
    let scratch = Scratch::new();
    let rows = lines(12_000, |id| format!("{id},{}", "x".repeat(100)));
    scratch.write("in.csv", format!("code,memo\n{rows}007,last\n"));
    let summary = convert_both_ways(&scratch, "in.csv", "400KB");
    assert_eq!(summary["passes"], 2);
    for part in scratch.parts("cluster") {
        assert!(reader(&part).schema().field(0).data_type().is_string());
    }

    let summary = convert_both_ways(&scratch, "in.csv -t code=string", "400KB");
    assert_eq!(summary["passes"], 1);
}

#[cfg(feature = "delta")]
#[test]
fn a_delta_table_gets_one_version_with_the_final_types_on_disk_and_in_s3() {
    let scratch = Scratch::new();
    scratch.write("in.csv", csv_with_quoted_rows(60));
    scratch.write(
        "load.sh",
        r#"
        load() { spark in.csv --split-size 2KB --table-format delta "$@"; }
        for root in . s3://lake; do
            load -o $root/whole
            load -o $root/parts -p part
            load -o $root/parts -p part -m append --files 2
            for table in $root/whole $root/parts; do
                fastetl sql "SELECT count(*), min(code) FROM '$table' WHERE part = 0" --format csv | tail -1
                fastetl show $table | grep version
            done
        done"#,
    );
    let printed = sh(&scratch, "$SERVICES/s3 bash -eo pipefail load.sh").ok();
    let expected = "21,0\nDelta table at version 0\n42,0\nDelta table at version 1\n";
    assert_eq!(printed.stdout, expected.repeat(2));
}

#[test]
fn an_incremental_load_gives_the_rows_and_the_list_of_one_machine() {
    let scratch = Scratch::new();
    let script = "
        fastetl convert in -o local -m incremental --on-change replace -p part --json
        spark in -o cluster -m incremental --on-change replace -p part --split-size 2KB";
    for (name, rows) in [("a", 60), ("b", 50), ("a", 40)] {
        scratch.write(&format!("in/{name}.csv"), csv_with_quoted_rows(rows));
        sh(&scratch, script).ok();
    }
    let sorted_rows = |table| {
        let mut rows = scratch.rows(table);
        rows.sort();
        rows
    };
    assert_eq!(sorted_rows("cluster"), sorted_rows("local"));
    assert_eq!(sorted_rows("cluster").len(), 92);
    // This machine hashes the touched files, and finds the digests that the workers have stored.
    let again = "touch in/*; fastetl convert in -o cluster -m incremental -p part --json";
    assert_eq!(sh(&scratch, again).ok().json()["skipped"], 2);
}

#[test]
fn a_second_attempt_adds_no_row() {
    let scratch = Scratch::new();
    scratch.write("in.csv", csv_with_quoted_rows(60));
    let script = "
        fastetl convert in.csv -o local -p part
        MOCK_SPECULATION=1 spark in.csv -o cluster -p part --split-size 2KB";
    sh(&scratch, script).ok();
    scratch.assert_same_table("cluster", "local");
    assert_eq!(scratch.parts("cluster").len(), 3);
}

#[test]
fn rejects_and_errors_have_the_lines_of_the_whole_file() {
    let rows = lines(300, |id| {
        if id % 70 == 69 {
            format!("bad{id},x")
        } else {
            format!("{id},\"two\r\nlines\"")
        }
    });
    let scratch = Scratch::new();
    scratch.write("in.csv", format!("A title\n\nid,memo\n{rows}"));
    let input = "in.csv --skip 2 -t id=int32";

    let script = format!("fastetl convert {input} -o first --rejects bad.jsonl");
    sh(&scratch, &script).ok();
    let local_rejects = scratch.read("bad.jsonl");
    let summary = convert_both_ways(&scratch, &format!("{input} --rejects bad.jsonl"), "700B");
    assert_eq!(summary["rejected"], 4);
    assert_eq!(scratch.read("bad.jsonl"), local_rejects);

    for limit in ["", "--max-errors 2"] {
        let arguments = format!("{input} -o failed {limit}");
        let local = sh(&scratch, &format!("fastetl convert {arguments}"));
        let cluster = sh(&scratch, &format!("spark {arguments} --split-size 700B"));
        assert_eq!(cluster.stderr, local.stderr);
        local.fails(1, &["line 142"]);
        cluster.fails(1, &["line 142"]);
        assert!(!scratch.path("failed").exists());
    }
}

#[test]
fn an_encoding_that_is_detected_late_holds_for_later_splits() {
    let ascii = lines(3000, |id| format!("{id},{}", "x".repeat(100))).into_bytes();
    // The last row alone would be valid UTF-8.
    let pieces: [&[u8]; 5] = [
        b"id,name\n",
        &ascii,
        b"1,d\xE9j\xE0 vu caf\xE9 cr\xE8me\n",
        &ascii,
        b"2,\xC3\xA9\n",
    ];
    let scratch = Scratch::new();
    scratch.write("in.csv", pieces.concat());
    let summary = convert_both_ways(&scratch, "in.csv", "200KB");
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 1);
}

#[test]
fn several_inputs_keep_their_columns_names_and_order() {
    let first = format!("a,b\n{}", lines(200, |id| format!("{id},x")));
    let third = "d,a\nz,7\n";
    let fourth = format!("a,b\n{}", lines(900, |id| format!("{id},w")));
    let archive = zip(&[("1.csv", first.as_bytes()), ("3.csv", third.as_bytes())]);
    let scratch = Scratch::new();
    scratch.write("in/1.csv", first);
    scratch.write("in/2 [it's] $(x).csv", "b;c\ny;1.5\n");
    scratch.write("in/3.csv", third);
    scratch.write("in/4.csv.gz", gzip(fourth));
    scratch.write("in/5.zip", archive);
    convert_both_ways(&scratch, "in --source-column file", "500B");
}

#[test]
fn fixed_widths_footers_and_record_types_are_read_as_on_one_machine() {
    let scratch = Scratch::new();
    let fixed_rows = lines(200, |id| format!("{id:>5}row{id:<4}"));
    scratch.write("lines.txt", format!("{fixed_rows}TOTAL\n200\n"));
    convert_both_ways(&scratch, "lines.txt --widths 5,7 --skip-footer 2", "523B");

    scratch.write("records.dat", fixed_rows.replace('\n', ""));
    scratch.write("records.toml", "record_length = 12\nwidths = [5, 7]");
    convert_both_ways(&scratch, "records.dat --layout records.toml", "500B");

    let rows = lines(200, |id| format!("{id},1,2"));
    scratch.write("notes.csv", format!("a,b,c\n{rows}\nSource: made up\n"));
    convert_both_ways(&scratch, "notes.csv", "400B");

    scratch.write("empty.csv", "a,b\n");
    convert_both_ways(&scratch, "empty.csv --header", "2B");

    scratch.copy_from_project("examples/nacha", ".");
    convert_both_ways(&scratch, "payments.ach --layout nacha.toml", "300B");
    assert_eq!(scratch.list("cluster"), scratch.list("local"));
}

#[test]
fn the_output_has_the_requested_files() {
    let mut random = fastrand::Rng::with_seed(1);
    let rows: String = (0..3001)
        .map(|id| format!("{id},{},{}.5\n", id % 2, random.u32(..)))
        .collect();
    let scratch = Scratch::new();
    scratch.write("in.csv", format!("id,part,value\n{rows}"));

    convert_both_ways(&scratch, "in.csv -p part --files 4", "20KB");
    assert_eq!(
        scratch.rows_per_part("cluster"),
        scratch.rows_per_part("local")
    );

    convert_both_ways(&scratch, "in.csv --max-file-size 6KB", "20KB");
    for part in scratch.parts("cluster") {
        assert!(part.metadata().unwrap().len() <= 6 << 10);
    }

    // A single file is joined from the splits' row groups, which must keep their indexes.
    sh(&scratch, "spark in.csv --split-size 20KB").ok();
    scratch.assert_same_table("in.parquet", "local");
    let joined = reader(&scratch.path("in.parquet"));
    for chunk in joined.metadata().row_groups().last().unwrap().columns() {
        assert!(chunk.statistics().is_some());
        assert!(chunk.column_index_offset().is_some());
    }
}

#[test]
fn the_limit_on_partitions_counts_those_of_all_splits() {
    let scratch = Scratch::new();
    let rows = lines(400, |id| format!("{id},{}", id / 50));
    scratch.write("in.csv", format!("id,part\n{rows}"));
    let command = "spark in.csv -o out -p part --max-partitions 6 --split-size 600B";
    sh(&scratch, command).fails(1, &["more than 6 folders"]);
    assert_eq!(scratch.list("."), ["in.csv"]);
}

/// Loads `$OUT` in each save mode, and keeps what `show` says after each load that changes it.
const LOAD_IN_EACH_MODE: &str = r#"
    load() { spark "$1" -o "$OUT" -p part --split-size 150B "${@:2}"; }
    load old.csv -t id=int16
    if load old.csv; then exit 9; fi
    load new.csv -m ignore
    for mode in append overwrite-partitions overwrite; do
        load new.csv -m $mode
        fastetl show "$OUT" --json >$mode.json
    done
"#;

/// Runs `script`, which must run `modes.sh` with `$OUT` set, and checks what each mode left.
fn assert_save_modes_hold(script: &str) {
    let old_rows = lines(40, |id| format!("{id},{},old", id % 2));
    let new_rows = lines(30, |id| format!("new,{id},1"));
    let scratch = Scratch::new();
    scratch.write("old.csv", format!("id,part,memo\n{old_rows}"));
    scratch.write("new.csv", format!("memo,id,part\n{new_rows}"));
    scratch.write("modes.sh", LOAD_IN_EACH_MODE);

    let done = sh(&scratch, script).ok();
    done.says(&["already exists", "exists, so nothing was written"]);
    for (mode, rows, id_type) in [
        ("append", 70, "int16"),
        ("overwrite-partitions", 50, "int16"),
        ("overwrite", 30, "int64"),
    ] {
        let shown: Value = scratch.read(&format!("{mode}.json")).parse().unwrap();
        assert_eq!(shown["rows"], rows, "{mode}");
        let mut columns = shown["columns"].as_array().unwrap().iter();
        let id = columns.find(|column| column["name"] == "id").unwrap();
        assert_eq!(id["type"], id_type, "{mode}");
    }
}

/// The same in the store that `service` starts, which must also take a single file.
fn assert_save_modes_hold_in(service: &str, root: &str) {
    assert_save_modes_hold(&format!(
        r#""$SERVICES/{service}" bash -ec '
            OUT={root}/out bash -e modes.sh
            spark old.csv -o {root}/one.parquet --split-size 150B
            fastetl show {root}/one.parquet | grep "40 rows"'"#
    ));
}

#[test]
fn save_modes_hold_in_a_shared_folder() {
    assert_save_modes_hold("OUT=out bash -e modes.sh");
}

#[test]
fn save_modes_hold_in_s3() {
    assert_save_modes_hold_in("s3", "s3://lake");
}

#[test]
fn save_modes_hold_in_azure() {
    assert_save_modes_hold_in("azure", "az://lake");
}

#[test]
fn save_modes_hold_in_hdfs() {
    assert_save_modes_hold_in("hdfs", "$FASTETL_TEST_HDFS");
}

#[test]
fn an_input_in_s3_is_read_by_ranges() {
    let scratch = Scratch::new();
    scratch.write("in.csv", csv_with_quoted_rows(60));
    let script = r#"
        fastetl convert in.csv -o local
        "$SERVICES/s3" bash -ec '
            "$SERVICES/s3-request" PUT /in.csv in.csv
            spark s3://lake/in.csv -o cluster --split-size 1KB'"#;
    sh(&scratch, script).ok();
    scratch.assert_same_table("cluster", "local");
    assert!(scratch.parts("cluster").len() > 4);
}

#[test]
fn the_users_options_reach_spark_submit_unchanged() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a\n1\n");
    let options = "--spark-conf 'a=$(b) c' --spark-arg --queue --spark-arg=etl";
    sh(&scratch, &format!("spark in.csv {options} --spark-log log")).ok();
    let log = scratch.read("log");
    assert!(log.contains("--conf\na=$(b) c\n--queue\netl\n"), "{log}");
}

#[test]
fn what_a_cluster_cannot_do_is_refused_in_one_error() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a,b\n1,2\n");
    let broken = "#!/bin/sh\necho 'Error: Unrecognized option: --x'; echo ' at y'; exit 1";
    scratch.write("broken/bin/spark-submit", broken);
    scratch.sh("chmod +x broken/bin/spark-submit").ok();
    let refuses = |script: &str, code, words: &[&str]| {
        let done = sh(&scratch, script).fails(code, words);
        assert_eq!(done.stderr.lines().count(), 2, "{}", done.stderr);
        assert_eq!(scratch.list("."), ["broken", "in.csv"]);
    };

    refuses(
        "SPARK_HOME=nowhere spark in.csv",
        1,
        &["nowhere/bin/spark-submit", "SPARK_HOME"],
    );
    refuses(
        "SPARK_HOME=broken spark in.csv",
        1,
        &["Unrecognized option: --x"],
    );
    refuses(
        "spark in.csv --spark-arg=--deploy-mode=cluster",
        2,
        &["deploy mode"],
    );
    refuses(
        "spark in.csv --spark-binary /bin/ls",
        1,
        &["cannot run the fastetl", "--spark-binary"],
    );
    refuses("spark -o out <in.csv", 2, &["stdin", "stream"]);
    refuses(
        "spark in.csv -o - >/dev/null",
        2,
        &["cannot write to stdout"],
    );
    refuses(
        "SPARK_HOME=nowhere spark in.csv -o out -p c",
        2,
        &["no column \"c\""],
    );

    // The local end of a connection holds a port on which nothing listens.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let connection = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let closed = connection.local_addr().unwrap();
    let script = format!("fastetl convert in.csv --spark spark://{closed}");
    refuses(&script, 1, &["cannot reach the Spark master"]);
}

#[test]
fn a_pipeline_is_refused_an_azure_url_that_spark_does_not_know() {
    let scratch = Scratch::new();
    let pipeline = "[table.t]\nsql = 'SELECT 1 AS n'\noutput = 'az://lake/t'";
    scratch.write("p.toml", pipeline);
    let script = r#""$SERVICES/azure" fastetl run p.toml --spark mock"#;
    sh(&scratch, script).fails(2, &["Spark needs its account", "abfss://"]);
}
