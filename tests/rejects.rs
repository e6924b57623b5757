//! Bad rows: `--on-error`, `--max-errors` and the rejects file.

use serde_json::Value;

use crate::support::{MANY_ROWS, Scratch, convert_text, fixture, many_rows};

#[test]
fn bad_rows_are_skipped_or_repaired_and_always_accounted_for() {
    let scratch = Scratch::new();
    scratch.write("in.csv", fixture("bad-rows.csv"));
    let command = "fastetl convert in.csv -t n=int32 -m overwrite --json";
    let convert = |flags: &str| scratch.sh(&format!("{command} {flags}"));
    convert("").fails(1, &["line 3", "\"two\" is not an int32"]);
    convert("--max-errors 1").fails(1, &["--max-errors"]);

    let summary = convert("--on-error skip --rejects bad.jsonl").ok().json();
    assert_eq!(summary["rejected"], 2);
    assert_eq!(scratch.rows("in.parquet"), ["1|Oslo", "4|Kobe"]);
    assert_eq!(
        scratch.read("bad.jsonl"),
        r#"{"source":"in.csv","line":3,"column":"n","reason":"\"two\" is not an int32","text":"two,Lima"}
{"source":"in.csv","line":4,"column":null,"reason":"the row has 3 fields, but should have 2","text":"3,Pune,extra"}
"#
    );

    let summary = convert("--on-error null").ok().json();
    assert_eq!(summary["repaired"], 2);
    assert_eq!(
        scratch.rows("in.parquet"),
        ["1|Oslo", "∅|Lima", "3|Pune", "4|Kobe"]
    );
}

#[test]
fn rejects_go_into_a_descriptor_without_replacing_its_file() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a,b\n1,2\n3\n4,5\n");
    scratch.write("log", "before\n");
    scratch
        .sh("fastetl convert in.csv -q --rejects /dev/stderr 2>> log")
        .ok();
    let log = scratch.read("log");
    assert!(log.starts_with("before\n{\"source\""), "{log}");
}

#[test]
fn a_skipped_row_does_not_change_another_columns_type() {
    let flags = ["-t", "n=int8", "--on-error", "skip"];
    let (table, _) = convert_text("n,x\n1,2\nn,x\n3,4\n", &flags);
    assert_eq!(table, "n: Int8, x: Int64 = 1|2; 3|4");
}

#[test]
fn a_first_date_in_an_unusual_format_is_the_one_that_is_rejected() {
    let flags = ["-t", "d=date", "--on-error", "skip"];
    let (table, _) = convert_text("k,d\na,25/12/2020\nb,2021-01-02\nc,2021-01-03\n", &flags);
    assert_eq!(table, "k: Utf8, d: Date32 = b|2021-01-02; c|2021-01-03");
}

#[test]
fn rejects_have_exact_lines_however_many_there_are() {
    // Each row takes two lines, and every second one is bad.
    let rows = many_rows(|row| format!("{}{row},\"two\nlines\"", "x".repeat(row % 2)));
    let scratch = Scratch::new();
    scratch.write("in.csv", format!("n,memo\n{rows}"));
    scratch
        .sh("fastetl convert in.csv -t n=int32 --rejects bad.jsonl -j 3")
        .ok();

    let rejects = scratch.read("bad.jsonl");
    assert_eq!(rejects.lines().count(), MANY_ROWS / 2);
    for (index, reject) in rejects.lines().enumerate() {
        let reject: Value = reject.parse().unwrap();
        assert_eq!(reject["line"], 4 + 4 * index);
    }
    assert_eq!(scratch.rows("in.parquet").len(), MANY_ROWS / 2);
}
