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
    let shown = scratch
        .sh("fastetl convert in.csv -o t -p k; fastetl show t --json")
        .ok()
        .json();
    assert_eq!(
        [&shown["rows"], &shown["files"], &shown["partitions"]],
        [3, 2, 2]
    );
    assert_eq!(shown["partition_by"], json!(["k"]));
    let note = &shown["columns"][1];
    assert_eq!(
        json!([note["type"], note["codec"], note["nulls"]]),
        json!(["string", "zstd", 1])
    );
    assert_eq!(
        shown["first_rows"][0],
        json!({"n": 3, "note": "東京", "k": null})
    );
    assert_eq!(
        shown["first_rows"][2],
        json!({"n": 2, "note": null, "k": "a/b"})
    );

    let text = scratch.sh("fastetl show t --rows 2").ok().stdout;
    assert!(
        text.starts_with("t: 3 rows, 3 columns") && text.contains("2 partitions by k"),
        "{text}"
    );
    assert!(
        text.ends_with("3  東京       null\n1  \\u{1b}[2J  a/b\n"),
        "{text}"
    );
}

#[test]
fn other_writers_types_are_shown_and_differing_files_are_pointed_out() {
    let lists = ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1), None])]);
    let columns: [(_, ArrayRef); 3] = [
        ("tags", Arc::new(lists)),
        ("big", Arc::new(UInt64Array::from(vec![u64::MAX]))),
        ("ratio", Arc::new(Float64Array::from(vec![f64::NAN]))),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    let scratch = Scratch::new();
    scratch
        .write("t/000000_0", writer.into_inner().unwrap())
        .write("t/notes.txt", "x");
    let done = scratch
        .sh("printf 'n,m\\n1,2\\n' | fastetl convert -o t/z.parquet; fastetl show t --json")
        .ok();
    let shown = done.says(&["z.parquet differs", "notes.txt"]).json();
    assert_eq!(shown["columns"][0]["type"], "list<int32>");
    assert_eq!(
        shown["first_rows"][0],
        json!({"tags": "[1, null]", "big": u64::MAX, "ratio": "NaN", "n": null, "m": null})
    );
}

#[test]
fn a_pipe_is_shown_and_a_damaged_file_is_an_error() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "n,k\n1,a\n");
    assert_eq!(
        scratch
            .sh("fastetl convert in.csv -o - | tee whole | fastetl show - --json")
            .ok()
            .json()["rows"],
        1
    );
    scratch
        .sh("fastetl show in.csv")
        .fails(1, &["in.csv", "not a Parquet file"]);
    scratch
        .sh("head -c 100 whole > cut; fastetl show cut")
        .fails(1, &["cut short"]);
    scratch
        .sh("{ head -c 20 /dev/zero; tail -c +21 whole; } > bad; fastetl show bad")
        .fails(1, &["--rows 0"]);
}
