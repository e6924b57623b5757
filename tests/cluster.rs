//! `--spark`: a cluster gives the same result as one machine, and each failure is one short error.
//!
//! A Spark application takes seconds to start. So the many ways to split an input are tried on a
//! mock of `spark-submit`, and a real cluster is used only for what the mock cannot show.

mod mock;
mod real;

use std::process::Command;

use serde_json::Value;

use crate::support::{finish, lines, project};

/// Fails, saying what to install, unless the machine has `prerequisite`: `python` or `java`.
#[track_caller]
fn require(prerequisite: &str) {
    let mut command = Command::new(project("tests/services/require"));
    let done = finish(command.arg(prerequisite));
    assert!(done.code == 0, "{}", done.stderr.trim_end());
}

/// A CSV file whose quoted field holds lines that look like rows, so that splits guess their starts
/// wrongly. Its last row makes `code` text.
fn csv_with_quoted_rows(count: usize) -> String {
    let rows = lines(count, |id| {
        let fake_rows = "\n9,1,2,fake".repeat(if id % 10 == 0 { 80 } else { 1 });
        format!("{id},{},{id},\"x{fake_rows}\nz\"", id % 3)
    });
    format!("id,part,code,memo\n{rows}-1,0,0042,last\n")
}

/// A JSON report without the keys that depend on the time, the target or how the work was divided.
fn without_varying_keys(report: Value) -> Value {
    const VARYING: &[&str] = &[
        "seconds",
        "output",
        "path",
        "files",
        "bytes",
        "output_bytes",
        "passes",
    ];
    match report {
        Value::Array(items) => items.into_iter().map(without_varying_keys).collect(),
        Value::Object(fields) => fields
            .into_iter()
            .filter(|(key, _)| !VARYING.contains(&key.as_str()))
            .map(|(key, value)| (key, without_varying_keys(value)))
            .collect(),
        other => other,
    }
}

#[track_caller]
fn assert_same_report(cluster: Value, local: Value) {
    assert_eq!(without_varying_keys(cluster), without_varying_keys(local));
}
