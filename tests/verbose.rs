//! `-v` explains decisions on stderr, and changes nothing else.

use std::fs;

use crate::support::{Done, Scratch, lines};

/// Writes `in.csv`, whose first column is integers until a row after the sample makes it text.
fn with_late_text(column: &str) -> Scratch {
    let scratch = Scratch::new();
    let rows = lines(12_000, |row| format!("{row},{row}.5,{}", "x".repeat(100)));
    scratch.write("in.csv", format!("{column},price,memo\n{rows}none,1.5,x\n"));
    scratch
}

fn is_log_line(line: &&str) -> bool {
    line.starts_with("debug: ")
}

/// Asserts that one line of the log has all of `words`.
#[track_caller]
fn assert_logged(done: &Done, words: &[&str]) {
    let mut log = done.stderr.lines().filter(is_log_line);
    let is_logged = log.any(|line| words.iter().all(|word| line.contains(word)));
    assert!(is_logged, "no line has {words:?} in:\n{}", done.stderr);
}

#[test]
fn the_log_says_where_each_type_came_from() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "qty,price\n1,2.5\n");
    for flag in ["-v", "--verbose"] {
        let command = format!("fastetl convert in.csv -t qty=int8 -m overwrite {flag}");
        let done = scratch.sh(&command).ok();
        assert_logged(&done, &["inferred", "price", "float64"]);
        assert_logged(&done, &["declared", "qty", "int8"]);
    }
}

#[test]
fn the_log_explains_a_second_pass_with_the_column_and_both_types() {
    let scratch = with_late_text("code");
    let done = scratch.sh("fastetl convert in.csv -v --json").ok();
    assert_eq!(done.json()["passes"], 2);
    assert_logged(&done, &["code", "from: int64", "to: string"]);
    assert_logged(&done, &["converted again"]);
}

#[test]
fn control_characters_in_names_are_escaped() {
    let scratch = Scratch::new();
    scratch.write("in\x1b[2J.csv", "a\x1b[31m,\"b\nerror: forged\"\n1,2\n");
    let done = scratch
        .sh("fastetl convert in*.csv -o o.parquet --header -q -v")
        .ok();
    assert_logged(&done, &["a\\u{1b}[31m", "int64"]);
    assert_logged(&done, &["error: forged", "int64"]);
    for line in done.stderr.split_terminator('\n') {
        assert!(is_log_line(&line), "{line:?}");
        assert!(!line.contains(char::is_control), "{line:?}");
    }
}

#[test]
fn the_flag_changes_neither_stdout_nor_the_output() {
    let scratch = with_late_text("code");
    for command in [
        "convert in.csv -o -",
        "convert in.csv -o o.parquet -m overwrite; cat o.parquet",
        "show o.parquet",
        "sniff in.csv",
    ] {
        scratch.sh(&format!("exec >plain; fastetl {command}")).ok();
        scratch
            .sh(&format!("exec >verbose; fastetl -v {command}"))
            .ok();
        let plain = fs::read(scratch.path("plain")).unwrap();
        let verbose = fs::read(scratch.path("verbose")).unwrap();
        assert!(!plain.is_empty(), "{command}");
        assert!(plain == verbose, "{command}");
    }
}

#[test]
fn nothing_is_logged_without_the_flag() {
    let scratch = with_late_text("code");
    let done = scratch.sh("RUST_LOG=debug fastetl convert in.csv").ok();
    assert_eq!(done.stderr.lines().find(is_log_line), None);
    done.says(&["12,001 rows"]);
}
