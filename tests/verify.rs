//! `fastetl show --verify`, on files that are intact and on files with one thing wrong.

use std::fs;
use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, Float64Array, ListArray, RecordBatch, UInt64Array};
use parquet::arrow::ArrowWriter;
use serde_json::json;

use crate::support::{Scratch, reader};

const VERIFY: &str = "fastetl show t.parquet --verify";

/// `t.parquet`, with one uncompressed page that holds two words and a null.
fn small_file() -> (Scratch, Vec<u8>) {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,fruit\n1,apple\n2,\n3,mango\n");
    scratch
        .sh("fastetl convert in.csv -o t.parquet --compression none")
        .ok();
    let bytes = fs::read(scratch.path("t.parquet")).unwrap();
    (scratch, bytes)
}

#[test]
fn every_page_that_we_write_has_a_checksum() {
    let (scratch, _) = small_file();
    let shown = scratch.sh(&format!("{VERIFY} --json")).ok().json();
    assert_eq!(shown["verified"], json!({"pages": 2, "checksums": 2}));
}

#[test]
fn a_changed_value_bound_or_offset_is_found() {
    let (scratch, bytes) = small_file();
    // A word is in the page, in the column index and in the footer, in that order.
    for (word, occurrence, first_letter, expected) in [
        (b"apple", 0, b'b', "page 1 does not match its checksum"),
        (
            b"apple",
            1,
            b'b',
            "below the minimum in the column index of data page 1",
        ),
        (
            b"mango",
            2,
            b'l',
            "above the maximum in the column's statistics",
        ),
    ] {
        let mut starts = (0..bytes.len()).filter(|&start| bytes[start..].starts_with(word));
        let mut damaged = bytes.clone();
        damaged[starts.nth(occurrence).unwrap()] = first_letter;
        scratch.write("t.parquet", damaged);
        scratch
            .sh(VERIFY)
            .fails(1, &["row group 1", "fruit", expected]);
    }

    let footer = reader(&scratch.path("t.parquet")).metadata().clone();
    let index_start = footer.row_group(0).column(0).offset_index_offset().unwrap();
    let mut damaged = bytes;
    // Three bytes start the list and its first field, which is the page's offset.
    damaged[index_start as usize + 3] += 2;
    scratch.write("t.parquet", damaged);
    scratch.sh(VERIFY).fails(1, &["the offset index is wrong"]);
}

#[test]
fn another_writers_file_passes_with_a_warning_about_its_nan() {
    let lists = [Some(vec![Some(1), None]), None];
    let columns: [(&str, ArrayRef); 3] = [
        (
            "list",
            Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(lists)),
        ),
        ("unsigned", Arc::new(UInt64Array::from(vec![1, u64::MAX]))),
        ("float", Arc::new(Float64Array::from(vec![1.5, f64::NAN]))),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    let scratch = Scratch::new();
    scratch.write("t.parquet", writer.into_inner().unwrap());

    let shown = scratch.sh(VERIFY).ok().says(&["1 column chunk", "NaN"]);
    assert!(
        shown
            .stdout
            .contains("verified 6 pages, 0 of them with a checksum")
    );
}
