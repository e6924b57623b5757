//! The main job: declared types, options, streams, errors, and output that is whole or absent.

use std::io::Write;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::support::{BINARY, MANY_ROWS, Scratch, convert_text, fixture, many_rows, reader};

fn with_orders() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("orders.csv", fixture("orders.csv"));
    scratch
}

#[test]
fn a_plain_file_needs_no_options() {
    let scratch = with_orders();
    let done = scratch.sh("fastetl convert orders.csv").ok();
    done.says(&["orders.parquet: 6 rows, 7 columns", "\"qty\" (1 cell)"]);
    assert_eq!(
        scratch.schema("orders.parquet").join(", "),
        "order_id: Int64, store: Utf8, placed: Timestamp(µs), item: Utf8, qty: Int64, \
         price: Float64, paid: Boolean"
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
    scratch.write("ticks.txt", fixture("ticks.txt"));
    scratch.write("widths.toml", fixture("widths.toml"));
    scratch
        .sh("fastetl convert ticks.txt --layout widths.toml -o o.parquet")
        .ok();
    let rows = scratch.rows("o.parquet");
    assert_eq!(rows[1], "BRV|2024-02-13T10:25:41.002|10.63|85");
    assert_eq!(rows[2], "CHRL.B|2024-02-14T09:00:00|1779.50|∅");
}

#[test]
fn every_declared_type_keeps_its_value() {
    for (data_type, text, stored) in [
        ("bool", "Y", "Boolean = true"),
        ("tinyint", "-128", "Int8 = -128"),
        ("int16", "+007", "Int16 = 7"),
        ("int", "12.00", "Int32 = 12"),
        ("float", "0.1", "Float32 = 0.1"),
        ("double", "-1e-3", "Float64 = -0.001"),
        (
            "decimal(24,3)",
            "712345678901234567.891",
            "Decimal128(24, 3) = 712345678901234567.891",
        ),
        ("float64:1,234.5", "\"1,234\"", "Float64 = 1234.0"),
        ("date", "2020-05-03 23:59:00", "Date32 = 2020-05-03"),
        ("date", "20200503", "Date32 = 2020-05-03"),
        ("date:%d %b %y", "07 Aug 20", "Date32 = 2020-08-07"),
        ("time", "4:05 PM", "Time64(µs) = 16:05:00"),
        (
            "timestamptz",
            "2023-01-01 01:15:00+02",
            "Timestamp(µs, \"UTC\") = 2022-12-31T23:15:00Z",
        ),
        (
            "timestamp_ns",
            "2024-02-10 08:00:00.123456789",
            "Timestamp(ns) = 2024-02-10T08:00:00.123456789",
        ),
        ("binary", "ab", "Binary = 6162"),
    ] {
        let flags = ["--type", &format!("v={data_type}"), "--select", "v"];
        let (table, _) = convert_text(format!("v,k\n{text},x\n"), &flags);
        assert_eq!(table, format!("v: {stored}"));
    }
}

#[test]
fn a_declared_type_is_enforced() {
    let scratch = Scratch::new();
    for (data_type, text, reason) in [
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
        let done = scratch.fastetl(&["convert", "in.csv", "--type", &format!("v={data_type}")]);
        done.fails(1, &["column \"v\"", reason]);
        assert_eq!(scratch.list("."), ["in.csv"]);
    }
}

#[test]
fn a_date_pattern_with_minutes_in_place_of_the_month_is_refused() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "k,d\n1,2024-03-14\n");
    for pattern in ["yyyy-mm-dd", "%Y-%M-%d", "yyyy-mm-dd HH:mm"] {
        let done = scratch.fastetl(&["convert", "in.csv", "-t", &format!("d=date:{pattern}")]);
        done.fails(2, &["the month is MM"]);
    }
}

#[test]
fn a_timestamp_can_be_seconds_since_1970() {
    let (table, _) = convert_text("k,at\na,1700000000\n", &["-t", "at=timestamp:%s"]);
    assert!(table.ends_with("a|2023-11-14T22:13:20"), "{table}");
}

#[test]
fn columns_are_selected_renamed_added_mapped_and_bounded() {
    let layout = "
        [[column]]
        name = 'Sex Code'
        map = { 1 = 'M', 2 = 'F' }
        rename = 'sex'

        [[column]]
        name = 'lineNum'
        max = 99
        required = true";
    let command = "fastetl convert in.csv -l l.toml -m overwrite --snake-case \
        --select line_num,sex --add batch=007 --add n=5 --source-column from";
    let scratch = Scratch::new();
    scratch.write("l.toml", layout);
    let convert_row = |row: &str| {
        scratch.write("in.csv", format!("Sex Code,lineNum,unused\n{row},x\n"));
        scratch.sh(command)
    };

    convert_row("2,07").ok();
    assert_eq!(
        scratch.schema("in.parquet").join(", "),
        "line_num: Int8, sex: Utf8, batch: Utf8, n: Int64, from: Utf8"
    );
    assert_eq!(scratch.rows("in.parquet"), ["7|F|007|5|in.csv"]);

    convert_row("3,1").fails(1, &["line 2", "not in the column's map"]);
    convert_row("1,100").fails(1, &["line 2", "above the column's max of 99"]);
    convert_row("1,").fails(1, &["line 2", "required"]);
}

#[test]
fn an_error_shows_its_place_and_its_line_and_suggests_a_fix() {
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
    let done = scratch.sh("fastetl convert claims.csv --type allowed_qty=int16");
    assert_eq!(done.code, 1);
    assert_eq!(done.stderr, expected);
}

#[test]
fn other_tools_commands_and_flags_get_our_equivalent() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a,b\n1,2\n");
    for (arguments, code, advice) in [
        ("in.csv", 2, "fastetl convert in.csv"),
        ("convert in.csv out.parquet", 2, "write -o out.parquet"),
        ("convert in.csv --force", 2, "--mode overwrite"),
        ("convert in.csv --sep=,", 2, "--delimiter"),
        ("head in.parquet", 2, "fastetl show"),
        ("show in.csv", 1, "fastetl sniff"),
    ] {
        let done = scratch.sh(&format!("fastetl {arguments}"));
        done.fails(code, &[advice]);
    }
    let done = scratch.sh("fastetl convert in.csv -o out.csv").ok();
    done.says(&["out.csv is a folder of Parquet files"]);
}

#[test]
fn mistakes_in_options_exit_2_with_the_nearest_name() {
    let scratch = with_orders();
    for (flag, message) in [
        ("--type qtty=int8", "did you mean \"qty\""),
        ("--type qty=itn8", "did you mean \"int8\""),
        ("--select stor", "did you mean \"store\""),
        ("--compression snapy", "did you mean \"snappy\""),
        ("--partition-by stores", "did you mean \"store\""),
        ("--add ITEM=1", "two columns"),
        ("--memory 1MB", "at least 32 MB"),
    ] {
        let done = scratch.sh(&format!("fastetl convert orders.csv -o o {flag}"));
        done.fails(2, &[message]);
    }
    assert_eq!(scratch.list("."), ["orders.csv"]);
}

#[test]
fn each_codec_and_kernel_gives_the_same_rows() {
    let scratch = with_orders();
    scratch
        .sh("FASTETL_KERNEL=portable fastetl convert orders.csv -o portable.parquet")
        .ok();
    for (codec, expected) in [
        ("zstd:9", "ZSTD"),
        ("snappy", "SNAPPY"),
        ("gzip", "GZIP"),
        ("lz4", "LZ4_RAW"),
        ("none", "UNCOMPRESSED"),
    ] {
        let command = format!("fastetl convert orders.csv -c {codec} -m overwrite");
        scratch.sh(&command).ok();
        scratch.assert_same_table("orders.parquet", "portable.parquet");
        let file = reader(&scratch.path("orders.parquet"));
        let stored = file.metadata().row_group(0).column(0).compression();
        assert!(format!("{stored:?}").starts_with(expected), "{stored:?}");
    }
}

#[test]
fn an_unknown_kernel_is_refused_with_the_known_ones() {
    let done = with_orders().sh("FASTETL_KERNEL=mmx fastetl convert orders.csv");
    done.fails(2, &["mmx", "portable"]);
}

#[test]
fn rows_keep_their_order_across_row_groups_and_quoted_line_ends() {
    // Most memos hold a line that looks like a row. A few have a quote in an unquoted field.
    let is_bare = |row: usize| row.is_multiple_of(1001);
    let memo = |row: usize| {
        if is_bare(row) {
            "5\" nail".into()
        } else {
            format!("{}\n9,fake\nz", "x".repeat(row % 47))
        }
    };
    let rows = many_rows(|row| {
        let quote = if is_bare(row) { "" } else { "\"" };
        format!("{row},{quote}{}{quote}", memo(row))
    });
    let scratch = Scratch::new();
    scratch.write("in.csv", format!("id,memo\n{rows}"));
    // This is the smallest cap that allows three threads and the footer, so row groups are small.
    let script = "
        fastetl convert in.csv -j 3 --memory 51MB
        cat in.csv | fastetl convert -j 3 --memory 51MB | cat > piped.parquet";
    scratch.sh(script).ok();

    let expected: Vec<_> = (0..MANY_ROWS)
        .map(|row| format!("{row}|{}", memo(row)))
        .collect();
    scratch.assert_rows("in.parquet", &expected);
    scratch.assert_rows("piped.parquet", &expected);
    let file = reader(&scratch.path("in.parquet"));
    assert!(file.metadata().num_row_groups() > 5);
}

#[test]
fn a_failure_leaves_the_old_file_and_nothing_else() {
    let scratch = Scratch::new();
    let rows = many_rows(|row| format!("{row},k{row}"));
    scratch.write("big.csv", format!("n,k\n{rows}x,y\n"));
    scratch.write("old.csv", "n\n1\n");
    scratch.sh("fastetl convert old.csv -o o.parquet").ok();

    for (script, message) in [
        (
            "fastetl convert big.csv -o o.parquet",
            "o.parquet already exists",
        ),
        (
            "fastetl convert big.csv -o o.parquet -m overwrite -t n=int32",
            "line 150002",
        ),
        (
            "ulimit -f 64; fastetl convert big.csv -o o.parquet -m overwrite",
            "cannot write o.parquet",
        ),
        (
            "fastetl convert big.csv -o - | head -c 4 >/dev/null",
            "cannot write stdout",
        ),
        ("fastetl convert big.csv -o - -t n=int32", "line 150002"),
    ] {
        let done = scratch.sh(script).fails(1, &[message]);
        assert_eq!(done.stdout, "", "{script}");
    }
    assert_eq!(scratch.list("."), ["big.csv", "o.parquet", "old.csv"]);
    assert_eq!(scratch.rows("o.parquet"), ["1"]);
}

#[test]
fn ctrl_c_stops_a_run_that_waits_for_its_pipe_and_leaves_nothing() {
    let scratch = Scratch::new();
    let mut command = scratch.command(BINARY);
    command.args(["convert", "-o", "o.parquet"]);
    command.stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut run = command.spawn().unwrap();
    // This is more than a pipe holds, so the run has begun by the time that the write returns.
    let mut stdin = run.stdin.take().unwrap();
    stdin.write_all("1,2\n".repeat(1 << 20).as_bytes()).unwrap();

    kill_process(Pid::from_child(&run), Signal::INT).unwrap();

    let output = run.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert!(String::from_utf8_lossy(&output.stderr).contains("interrupted"));
    assert!(scratch.list(".").is_empty());
}

#[test]
fn the_summary_is_one_json_object_and_quiet_says_nothing() {
    let done = with_orders()
        .sh("fastetl convert orders.csv --json --quiet")
        .ok();
    let summary = done.json();
    for (key, count) in [("rows", 6), ("rejected", 0), ("files", 1), ("passes", 1)] {
        assert_eq!(summary[key], count, "{key}");
    }
    assert_eq!(
        summary["columns"][1],
        json!({ "name": "store", "type": "string" })
    );
    assert!(summary["seconds"].is_f64());
    assert_eq!(done.stderr, "");
}

#[test]
fn completions_and_the_manual_page_know_the_flags() {
    let scratch = Scratch::new();
    let completions = scratch.sh("fastetl completions bash").ok().stdout;
    assert!(completions.contains("--partition-by"));
    let manual_page = scratch.sh("fastetl man").ok().stdout;
    assert!(manual_page.contains("partition\\-by"));
}
