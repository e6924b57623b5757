//! `fastetl show`, on our files and on other writers'.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, Float64Array, ListArray, RecordBatch, UInt64Array};
use parquet::arrow::ArrowWriter;
use serde_json::json;

use crate::support::Scratch;

#[test]
fn a_dataset_shows_its_totals_partitions_and_first_rows() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "n,note,k\n1,\x1b[2J,a/b\n2,,a/b\n3,東京,\n");
    scratch.sh("fastetl convert in.csv -o t -p k").ok();

    let shown = scratch.sh("fastetl show t --json").ok().json();
    assert_eq!(shown["rows"], 3);
    assert_eq!(shown["files"], 2);
    assert_eq!(shown["partitions"], 2);
    assert_eq!(shown["partition_by"], json!(["k"]));
    let note = &shown["columns"][1];
    assert_eq!(note["type"], "string");
    assert_eq!(note["codec"], "zstd");
    assert_eq!(note["nulls"], 1);
    let rows = &shown["first_rows"];
    assert_eq!(rows[0], json!({"n": 3, "note": "東京", "k": null}));
    assert_eq!(rows[2], json!({"n": 2, "note": null, "k": "a/b"}));

    let text = scratch.sh("fastetl show t --rows 2").ok().stdout;
    assert!(text.starts_with("t: 3 rows, 3 columns"), "{text}");
    assert!(text.contains("2 partitions by k"), "{text}");
    assert!(
        text.ends_with("3  東京       null\n1  \\u{1b}[2J  a/b\n"),
        "{text}"
    );
}

/// A Parquet file with types that fastetl does not write.
fn foreign_file() -> Vec<u8> {
    let lists = ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1), None])]);
    let columns: [(_, ArrayRef); 3] = [
        ("tags", Arc::new(lists)),
        ("big", Arc::new(UInt64Array::from(vec![u64::MAX]))),
        ("ratio", Arc::new(Float64Array::from(vec![f64::NAN]))),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn other_writers_types_are_shown_and_differing_files_are_pointed_out() {
    let scratch = Scratch::new();
    scratch.write("t/000000_0", foreign_file());
    scratch.write("t/notes.txt", "x");
    scratch.write("in.csv", "n,m\n1,2\n");
    scratch.sh("fastetl convert in.csv -o t/z.parquet").ok();

    let done = scratch.sh("fastetl show t --json").ok();
    let shown = done.says(&["z.parquet differs", "notes.txt"]).json();
    assert_eq!(shown["columns"][0]["type"], "list<int32>");
    assert_eq!(
        shown["first_rows"][0],
        json!({"tags": "[1, null]", "big": u64::MAX, "ratio": "NaN", "n": null, "m": null})
    );
}

#[test]
fn a_pipe_is_shown() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "n,k\n1,a\n");
    let done = scratch.sh("fastetl convert in.csv -o - | fastetl show - --json");
    assert_eq!(done.ok().json()["rows"], 1);
}

#[test]
fn a_damaged_file_is_an_error_that_says_how() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "n,k\n1,a\n");
    scratch.sh("fastetl convert in.csv").ok();
    let show = |name| scratch.fastetl(&["show", name]);
    show("in.csv").fails(1, &["in.csv", "not a Parquet file"]);

    let mut bytes = std::fs::read(scratch.path("in.parquet")).unwrap();
    scratch.write("truncated", &bytes[..100]);
    show("truncated").fails(1, &["cut short"]);

    bytes[..20].fill(0);
    scratch.write("bad-page", bytes);
    show("bad-page").fails(1, &["--rows 0"]);
}
