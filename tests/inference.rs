//! Inferred types: they hold for every row, and change no value.

use crate::support::{Scratch, convert_text, gzip, lines};

/// With [`long_text`] in each, this many rows are more than the 4 MB of a pipe that stay in memory.
const ROWS: usize = 12_000;

fn long_text() -> String {
    "x".repeat(400)
}

#[test]
fn text_in_the_last_row_leaves_the_first_row_as_written() {
    let scratch = Scratch::new();
    let rows = lines(ROWS, |row| {
        format!("{row},1.50,03/04/2021,,NA,{}", long_text())
    });
    let text = format!("qty,price,day,late,land,memo\n{rows}2.75,ask,28/11/2021,7,Namibia,y\n");
    scratch.write("in.csv", &text).write("in.gz", gzip(&text));
    for command in [
        "fastetl convert in.csv",
        "cat in.csv | fastetl convert",
        "cat in.gz | fastetl convert",
    ] {
        let done = scratch
            .sh(&format!("{command} -o o.parquet -m overwrite --json"))
            .ok();
        let rows = scratch.rows("o.parquet");
        assert_eq!(rows[0], format!("0.0|1.50|2021-04-03|∅|NA|{}", long_text()));
        assert_eq!(rows[ROWS], "2.75|ask|2021-11-28|7|Namibia|y");
        assert_eq!(done.json()["passes"], 2);
    }
}

#[test]
fn a_pipe_needs_temporary_disk_only_while_a_type_may_change() {
    let scratch = Scratch::new();
    let rows = lines(ROWS, |row| format!("{row},{}", long_text()));
    scratch.write("in.csv", format!("n,k\n{rows}"));
    let command = "fastetl convert -o o.parquet --temp-dir missing < in.csv";
    scratch.sh(command).fails(1, &["temporary", "--temp-dir"]);
    scratch.sh(&format!("{command} -t n=int32")).ok();
}

#[test]
fn inference_never_changes_a_value() {
    // A column's cells, what they become, and a part of the message if there must be one.
    for (cells, expected, message) in [
        ("12E3;5", "Utf8 = 12E3; 5", None),
        ("1e3;2.5", "Float64 = 1000.0; 2.5", None),
        ("+44;1", "Utf8 = +44; 1", None),
        (
            "3.2333333333333334;NaN",
            "Float64 = 3.2333333333333334; NaN",
            None,
        ),
        (
            "0.12345678901234567891;1",
            "Decimal128(38, 20) = 0.12345678901234567891; 1.00000000000000000000",
            None,
        ),
        ("1,234.50;7", "Float64 = 1234.5; 7.0", None),
        (
            "1.234,50;1.000",
            "Float64 = 1234.5; 1000.0",
            Some("decimal comma"),
        ),
        ("1.5;1,5", "Utf8 = 1.5; 1,5", Some("kept as text")),
        (
            "13/02/2020;02/13/2020",
            "Utf8 = 13/02/2020; 02/13/2020",
            Some("differ in format"),
        ),
        (
            "1,234;2,500",
            "Utf8 = 1,234; 2,500",
            Some("--decimal-comma"),
        ),
        (
            "192.168.100.200;10.100.100.100",
            "Utf8 = 192.168.100.200; 10.100.100.100",
            None,
        ),
        (
            "05/06/2022;07/08/2022",
            "Utf8 = 05/06/2022; 07/08/2022",
            Some("--date-order"),
        ),
        (
            "07-Aug-2020;N/A",
            "Date32 = 2020-08-07; ∅",
            Some("read as null"),
        ),
        (
            "2020-08-07 01:00:00Z;2020-08-07 01:00:00",
            "Utf8 = 2020-08-07 01:00:00Z; 2020-08-07 01:00:00",
            None,
        ),
        ("10:30;11:45", "Utf8 = 10:30; 11:45", None),
        ("Y;N", "Utf8 = Y; N", None),
    ] {
        let rows = cells.replace(';', "\tx\n");
        let (table, done) = convert_text(format!("v\tk\n{rows}\tx\n"), &["--select", "v"]);
        assert_eq!(table, format!("v: {expected}"));
        if let Some(message) = message {
            done.says(&[message]);
        }
    }
}

#[test]
fn a_point_is_not_taken_for_decimals_beside_a_column_of_decimal_commas() {
    let (table, done) = convert_text("count;price\n1.250;3,50\n12;4,25\n", &[]);
    assert_eq!(table, "count: Utf8, price: Float64 = 1.250|3.5; 12|4.25");
    done.says(&["--decimal-comma"]);
}

#[test]
fn a_decimal_comma_in_one_column_does_not_make_an_address_a_number() {
    let (table, _) = convert_text("a;b\n1,5;192.168.100.200\n", &[]);
    assert_eq!(table, "a: Float64, b: Utf8 = 1.5|192.168.100.200");
}

#[test]
fn a_decimal_comma_in_one_row_does_not_change_a_declared_columns_other_rows() {
    let flags = ["-t", "v=double", "--on-error", "null"];
    let (table, _) = convert_text("k|v\na|1.230\nb|1,5\n", &flags);
    assert_eq!(table, "k: Utf8, v: Float64 = a|1.23; b|∅");
}

#[test]
fn a_decimal_comma_in_one_file_does_not_change_another_files_numbers() {
    let scratch = Scratch::new();
    scratch.write("in/1.csv", "a;b\n1;1.234,5\n");
    scratch.write("in/2.csv", "a,b\n2,1.500\n");
    scratch
        .sh("fastetl convert in")
        .ok()
        .says(&["kept as text"]);
    assert_eq!(scratch.rows("in.parquet"), ["1|1.234,5", "2|1.500"]);
}

#[test]
fn narrow_takes_the_smallest_type_that_holds_every_value() {
    let text = "a,b,c,d,e\n1,40000,0.5,0.1,2024-01-02 00:00:00\n-128,1,2.25,1,2024-01-03\n";
    let (table, _) = convert_text(text, &["--narrow"]);
    let columns = "a: Int8, b: Int32, c: Float32, d: Float64, e: Date32 =";
    assert!(table.starts_with(columns), "{table}");
}
