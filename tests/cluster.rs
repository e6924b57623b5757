//! `--spark`: a cluster's result is one machine's, and its failures are one line each.
//!
//! An application takes seconds to start. So the many ways to cut an input are tried on a mock of
//! `spark-submit`, and a real cluster is kept for what only it can show.

mod real;
mod splits;

use std::fmt::Write;

use serde_json::Value;

use crate::support::Scratch;

/// Rows whose quoted field holds lines that pass for rows, so that splits start wrongly.
/// Its last row makes `code` text.
fn tricky(rows: usize) -> String {
    let mut text = String::from("id,part,code,memo\n");
    for id in 0..rows {
        let fakes = "\n9,1,2,fake".repeat(if id % 10 == 0 { 80 } else { 1 });
        writeln!(text, "{id},{},{id},\"x{fakes}\nz\"", id % 3).unwrap();
    }
    text + "-1,0,0042,last\n"
}

/// A report without what differs between any two runs, or with how the work was divided.
fn essence(report: Value) -> Value {
    const VARYING: [&str; 7] = [
        "seconds",
        "output",
        "path",
        "files",
        "bytes",
        "output_bytes",
        "passes",
    ];
    match report {
        Value::Array(items) => items.into_iter().map(essence).collect(),
        Value::Object(fields) => fields
            .into_iter()
            .filter(|(key, _)| !VARYING.contains(&key.as_str()))
            .map(|(key, value)| (key, essence(value)))
            .collect(),
        other => other,
    }
}

#[track_caller]
fn assert_same_table(scratch: &Scratch, one: &str, other: &str) {
    assert_eq!(scratch.schema(one), scratch.schema(other));
    let (one, other) = (scratch.rows(one), scratch.rows(other));
    assert_eq!(
        one.iter().zip(&other).find(|(one, other)| one != other),
        None
    );
    assert_eq!(one.len(), other.len());
}
