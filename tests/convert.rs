//! The main job: types, options, streams, errors, and output that is whole or absent.

use std::io::Write;
use std::process::Stdio;

use crate::support::{BINARY, Scratch, project, reader};

fn fixture(name: &str) -> String {
    project("fixtures").join(name).display().to_string()
}

/// More than a sample holds.
pub fn many_rows(row: impl Fn(usize) -> String) -> String {
    (0..150_000).map(|number| row(number) + "\n").collect()
}

#[test]
fn a_plain_file_needs_no_options() {
    let scratch = Scratch::new();
    scratch.write("orders.csv", std::fs::read(fixture("orders.csv")).unwrap());
    scratch
        .fastetl(&["convert", "orders.csv"])
        .ok()
        .says(&["orders.parquet: 6 rows, 7 columns", "\"qty\" (1 cell)"]);
    assert_eq!(
        scratch.schema("orders.parquet").join(", "),
        "order_id: Int64, store: Utf8, placed: Timestamp(µs), item: Utf8, qty: Int64, price: Float64, paid: Boolean"
    );
    let rows = scratch.rows("orders.parquet");
    assert_eq!(
        rows[2],
        "1003|007|2024-03-02T16:05:45|3\" nails|500|0.04|false"
    );
    assert_eq!(rows[4], "1005|012|2024-03-15T13:22:30|lamp|∅|24.5|false");
}

#[test]
fn fixed_width_follows_its_layout() {
    let scratch = Scratch::new();
    scratch
        .fastetl(&[
            "convert",
            &fixture("ticks.txt"),
            "--layout",
            &fixture("widths.toml"),
            "-o",
            "o.parquet",
        ])
        .ok();
    assert_eq!(
        scratch.rows("o.parquet")[1..3],
        [
            "BRV|2024-02-13T10:25:41.002|10.63|85",
            "CHRL.B|2024-02-14T09:00:00|1779.50|∅"
        ]
    );
}

#[test]
fn every_declared_type_keeps_its_value() {
    let scratch = Scratch::new();
    for (kind, text, stored) in [
        ("bool", "Y", "Boolean true"),
        ("tinyint", "-128", "Int8 -128"),
        ("int16", "+007", "Int16 7"),
        ("int", "12.00", "Int32 12"),
        ("float", "0.1", "Float32 0.1"),
        ("double", "-1e-3", "Float64 -0.001"),
        (
            "decimal(24,3)",
            "712345678901234567.891",
            "Decimal128(24, 3) 712345678901234567.891",
        ),
        ("float64:1,234.5", "\"1,234\"", "Float64 1234.0"),
        ("date", "2020-05-03 23:59:00", "Date32 2020-05-03"),
        ("date", "20200503", "Date32 2020-05-03"),
        ("date:%d %b %y", "07 Aug 20", "Date32 2020-08-07"),
        ("time", "4:05 PM", "Time64(µs) 16:05:00"),
        (
            "timestamptz",
            "2023-01-01 01:15:00+02",
            "Timestamp(µs, \"UTC\") 2022-12-31T23:15:00Z",
        ),
        (
            "timestamp_ns",
            "2024-02-10 08:00:00.123456789",
            "Timestamp(ns) 2024-02-10T08:00:00.123456789",
        ),
        ("binary", "ab", "Binary 6162"),
    ] {
        scratch.write("in.csv", format!("v,k\n{text},x\n"));
        scratch
            .fastetl(&[
                "convert",
                "in.csv",
                "--type",
                &format!("v={kind}"),
                "--select",
                "v",
                "-m",
                "overwrite",
            ])
            .ok();
        assert_eq!(
            format!(
                "{} {}",
                scratch.schema("in.parquet")[0],
                scratch.rows("in.parquet")[0]
            ),
            format!("v: {stored}")
        );
    }
}

#[test]
fn a_declared_type_is_enforced() {
    let scratch = Scratch::new();
    for (kind, text, reason) in [
        ("int8", "128", "128 does not fit int8"),
        ("int32", "1.5", "more decimal places"),
        ("decimal(4,2)", "100", "does not fit decimal(4,2)"),
        ("float32", "1e39", "does not fit float32"),
        ("float64", "\"1,234\"", "is not a float64"),
        ("date:dd/MM/yyyy", "17/02/44", "of the form dd/MM/yyyy"),
        ("date", "03/04/2021", "--date-order"),
        ("timestamp", "2024-02-10 08:00:00.123456789", "timestamp_ns"),
    ] {
        scratch.write("in.csv", format!("v,k\n{text},x\n"));
        scratch
            .fastetl(&["convert", "in.csv", "--type", &format!("v={kind}")])
            .fails(1, &["column \"v\"", reason]);
        assert_eq!(scratch.list("."), ["in.csv"]);
    }
}

#[test]
fn an_error_shows_its_place_its_line_and_the_way_out() {
    let scratch = Scratch::new();
    scratch.write(
        "claims.csv",
        "id,note,allowed_qty\n1,ok,5\n2,\x1b[2J東京,34567\n",
    );
    let expected = "\
error: claims.csv, line 3, column \"allowed_qty\": 34567 does not fit int16
  3 | 2,\\u{1b}[2J東京,34567
    |                 ^^^^^
  help: declare a wider type, or set such rows aside with --on-error skip --rejects FILE
";
    assert_eq!(
        scratch
            .fastetl(&["convert", "claims.csv", "--type", "allowed_qty=int16"])
            .fails(1, &[])
            .stderr,
        expected
    );
}

#[test]
fn the_habits_of_other_tools_are_answered() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a,b\n1,2\n");
    for (typed, code, answer) in [
        ("in.csv", 2, "fastetl convert in.csv"),
        ("convert in.csv out.parquet", 2, "write -o out.parquet"),
        ("convert in.csv --force", 2, "--mode overwrite"),
        ("convert in.csv --sep=,", 2, "--delimiter"),
        ("head in.parquet", 2, "fastetl show"),
        ("show in.csv", 1, "fastetl sniff"),
        (
            "convert in.csv -o out.csv",
            0,
            "out.csv is a folder of Parquet files",
        ),
    ] {
        scratch
            .sh(&format!("fastetl {typed}"))
            .fails(code, &[answer]);
    }
}

#[test]
fn mistakes_in_options_exit_2_with_the_nearest_name() {
    let (scratch, orders) = (Scratch::new(), fixture("orders.csv"));
    for (flag, value, words) in [
        ("--type", "qtty=int8", "did you mean \"qty\""),
        ("--type", "qty=itn8", "did you mean \"int8\""),
        ("--select", "stor", "did you mean \"store\""),
        ("--compression", "snapy", "did you mean \"snappy\""),
        ("--partition-by", "stores", "did you mean \"store\""),
        ("--add", "ITEM=1", "two columns"),
        ("--memory", "1MB", "at least 32 MB"),
    ] {
        scratch
            .fastetl(&["convert", &orders, "-o", "o", flag, value])
            .fails(2, &[words]);
    }
    assert!(scratch.list(".").is_empty());
}

#[test]
fn each_codec_and_kernel_gives_the_same_rows() {
    let (scratch, orders) = (Scratch::new(), fixture("orders.csv"));
    scratch
        .sh(&format!(
            "FASTETL_KERNEL=portable fastetl convert {orders} -o plain.parquet"
        ))
        .ok();
    for (codec, stored) in [
        ("zstd:9", "ZSTD"),
        ("snappy", "SNAPPY"),
        ("gzip", "GZIP"),
        ("lz4", "LZ4_RAW"),
        ("none", "UNCOMPRESSED"),
    ] {
        scratch
            .fastetl(&[
                "convert",
                &orders,
                "-o",
                "o.parquet",
                "-c",
                codec,
                "-m",
                "overwrite",
            ])
            .ok();
        assert_eq!(scratch.rows("o.parquet"), scratch.rows("plain.parquet"));
        let found = reader(&scratch.path("o.parquet"))
            .metadata()
            .row_group(0)
            .column(0)
            .compression();
        assert!(format!("{found:?}").starts_with(stored));
    }
    scratch
        .sh(&format!(
            "FASTETL_KERNEL=mmx fastetl convert {orders} -o no.parquet"
        ))
        .fails(2, &["portable"]);
}

#[test]
fn rows_keep_their_order_across_row_groups_and_quoted_line_ends() {
    let scratch = Scratch::new();
    let memo = |row: usize| {
        if row.is_multiple_of(1001) {
            "5\" nail".into()
        } else {
            format!("{}\n9,fake\nz", "x".repeat(row % 47))
        }
    };
    let quoted = |row: usize| {
        if row.is_multiple_of(1001) {
            memo(row)
        } else {
            format!("\"{}\"", memo(row))
        }
    };
    scratch.write(
        "in.csv",
        format!(
            "id,memo\n{}",
            many_rows(|row| format!("{row},{}", quoted(row)))
        ),
    );
    // The least cap that has room for three threads and the footer, so that row groups are small.
    scratch.sh("fastetl convert in.csv -j 3 --memory 51MB; cat in.csv | fastetl convert -j 3 --memory 51MB | cat > piped.parquet").ok();
    let expected: Vec<_> = (0..150_000)
        .map(|row| format!("{row}|{}", memo(row)))
        .collect();
    assert!(scratch.rows("in.parquet") == expected && scratch.rows("piped.parquet") == expected);
    assert!(
        reader(&scratch.path("in.parquet"))
            .metadata()
            .num_row_groups()
            > 5
    );
}

#[test]
fn a_failure_leaves_the_old_file_and_nothing_else() {
    let scratch = Scratch::new();
    scratch.write("old.csv", "n\n1\n").write(
        "big.csv",
        format!("n,k\n{}x,y\n", many_rows(|row| format!("{row},k{row}"))),
    );
    scratch
        .fastetl(&["convert", "old.csv", "-o", "o.parquet"])
        .ok();
    scratch
        .sh("fastetl convert big.csv -o o.parquet")
        .fails(1, &["o.parquet", "--mode"]);
    scratch
        .sh("fastetl convert big.csv -o o.parquet -m overwrite -t n=int32")
        .fails(1, &["line 150002"]);
    scratch
        .sh("ulimit -f 64; fastetl convert big.csv -o o.parquet -m overwrite")
        .fails(1, &["cannot write o.parquet"]);
    scratch
        .sh("fastetl convert big.csv -o - | head -c 4")
        .fails(1, &["cannot write stdout"]);
    assert!(
        scratch
            .sh("fastetl convert big.csv -o - -t n=int32")
            .fails(1, &[])
            .stdout
            .is_empty()
    );
    assert_eq!(scratch.list("."), ["big.csv", "o.parquet", "old.csv"]);
    assert_eq!(scratch.rows("o.parquet"), ["1"]);
}

#[test]
fn ctrl_c_stops_a_run_that_waits_for_its_pipe_and_leaves_nothing() {
    let scratch = Scratch::new();
    let mut command = scratch.command(BINARY);
    let mut child = command
        .args(["convert", "-o", "o.parquet"])
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // More than a pipe holds, so the run has begun by the time this returns.
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all("1,2\n".repeat(1 << 20).as_bytes()).unwrap();
    scratch.sh(&format!("kill -INT {}", child.id())).ok();
    let done = child.wait_with_output().unwrap();
    assert_eq!(done.status.code(), Some(130));
    assert!(
        String::from_utf8_lossy(&done.stderr).contains("interrupted")
            && scratch.list(".").is_empty()
    );
}

#[test]
fn the_summary_is_one_json_object_and_quiet_says_nothing() {
    let done = Scratch::new()
        .fastetl(&[
            "convert",
            &fixture("orders.csv"),
            "-o",
            "o.parquet",
            "--json",
            "--quiet",
        ])
        .ok();
    let summary = done.json();
    assert_eq!(
        [
            &summary["rows"],
            &summary["rejected"],
            &summary["files"],
            &summary["passes"]
        ],
        [6, 0, 1, 1]
    );
    assert_eq!(
        summary["columns"][1],
        serde_json::json!({ "name": "store", "type": "string" })
    );
    assert!(summary["seconds"].is_f64() && done.stderr.is_empty());
}

#[test]
fn completions_and_the_manual_page_know_the_flags() {
    let scratch = Scratch::new();
    assert!(
        scratch
            .fastetl(&["completions", "bash"])
            .ok()
            .stdout
            .contains("--partition-by")
    );
    assert!(
        scratch
            .fastetl(&["man"])
            .ok()
            .stdout
            .contains("partition\\-by")
    );
}
