//! The Rust library: typed options, progress, cancellation and errors.

use std::error::Error as _;
use std::io::{self, Read};
use std::process::Command;
use std::sync::mpsc::channel;

use arrow_schema::ArrowError;
use fastetl::arrow_array::RecordBatchReader;
use fastetl::{CancelToken, Codec, ColumnType, Converter, Error, ErrorKind, Mode, Stage};

use crate::support::{MANY_ROWS, Scratch, finish, many_rows, project};

#[test]
fn methods_override_a_layout_and_add_to_a_partitioned_table() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "x;1\n").write("b.csv", "y;2\n");
    let converter = Converter::new()
        .header(false)
        .column_type("column_2", ColumnType::Int8)
        .layout("header_rows = 2\ntype = { column_2 = 'string' }")
        .unwrap()
        .partition_by(["column_1"])
        .mode(Mode::Append);
    for _ in 0..2 {
        let inputs = [scratch.path("a.csv"), scratch.path("b.csv")];
        assert_eq!(
            converter
                .convert_all(inputs, scratch.path("t"))
                .unwrap()
                .rows,
            2
        );
    }
    assert_eq!(scratch.rows("t/column_1=y"), ["2", "2"]);
    assert_eq!(scratch.schema("t"), ["column_2: Int8"]);
}

#[test]
fn numbers_that_no_flag_would_take_are_refused() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "n\n1\n");
    for converter in [
        Converter::new().codec(Codec::Gzip(10)),
        Converter::new().row_group_rows(0),
        Converter::new().max_file_size(0),
        Converter::new().widths([]),
    ] {
        let error = converter.convert(scratch.path("in.csv"), scratch.path("t"));
        assert_eq!(error.unwrap_err().kind(), ErrorKind::Usage, "{converter:?}");
    }
    let no_inputs = Converter::new().convert_all([""; 0], scratch.path("t"));
    assert_eq!(no_inputs.unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!(scratch.list(""), ["in.csv"]);
}

#[test]
fn progress_ends_with_every_row_of_the_partitions_written() {
    let scratch = Scratch::new();
    scratch.write("in.csv", many_rows(|n| format!("{},{n}", n % 100)));
    let (sender, reports) = channel();
    Converter::new()
        .header(false)
        .partition_by(["column_1"])
        .on_progress(move |progress| sender.send(progress).unwrap())
        .convert(scratch.path("in.csv"), scratch.path("t"))
        .unwrap();
    let last = reports.into_iter().last().unwrap();
    let rows = MANY_ROWS as u64;
    assert_eq!(
        (last.stage, last.done, last.total),
        (Stage::Writing, rows, Some(rows))
    );
}

/// Rows without end.
struct Endless;

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        b"1234567,7654321\n".repeat(1024).as_slice().read(buffer)
    }
}

#[test]
fn a_token_stops_its_own_run_and_leaves_nothing() {
    let scratch = Scratch::new();
    let converter = Converter::new().header(false).raw(true);
    let token = CancelToken::new();
    let stoppable = converter.clone().cancel_with(&token);
    let stopped = stoppable
        .on_progress(move |_| token.cancel())
        .convert_reader(Endless, scratch.path("a.parquet"));
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Interrupted);

    let next = converter.convert_reader(&b"1,2\n"[..], scratch.path("b.parquet"));
    assert_eq!(next.unwrap().rows, 1);
    assert_eq!(scratch.list(""), ["b.parquet"]);
}

#[test]
fn an_error_keeps_its_cause_and_names_methods() {
    let scratch = Scratch::new();
    let missing = Converter::new().read(scratch.path("none.csv")).unwrap_err();
    let cause = missing.source().unwrap().downcast_ref::<io::Error>();
    assert_eq!(cause.unwrap().kind(), io::ErrorKind::NotFound);

    scratch.write("o.parquet", "taken");
    let exists = Converter::new().convert_reader(&b"n\n1\n"[..], scratch.path("o.parquet"));
    let help = exists.unwrap_err().help().unwrap().to_owned();
    assert!(help.contains("`mode`") && !help.contains("--"), "{help}");
}

#[test]
fn batches_are_a_record_batch_reader_whose_errors_are_ours() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "qty\n1\n300\n");
    let converter = Converter::new().column_type("qty", ColumnType::Int8);
    let mut reader = converter
        .read(scratch.path("in.csv"))
        .unwrap()
        .into_reader();
    assert_eq!(reader.schema().field(0).name(), "qty");
    let Some(Err(ArrowError::ExternalError(error))) = reader.next() else {
        panic!("300 is no int8");
    };
    assert_eq!(error.downcast_ref::<Error>().unwrap().line(), Some(3));
    assert!(reader.next().is_none());
}

#[test]
fn the_examples_run() {
    let scratch = Scratch::new();
    let run = |example: &str, arguments: &[&str]| {
        // `cargo test` builds them beside the command, unless it is told to build only some targets.
        let path = std::path::Path::new(crate::support::BINARY).with_file_name("examples");
        let mut command = Command::new(path.join(example));
        command.current_dir(scratch.path(""));
        finish(command.arg(project("fixtures/orders.csv")).args(arguments))
            .ok()
            .stdout
    };
    assert_eq!(
        run("daily_load", &["t", "store"]),
        "6 rows from 1 new files\n"
    );
    assert_eq!(
        run("daily_load", &["t", "store"]),
        "0 rows from 0 new files\n"
    );
    assert_eq!(run("sum_column", &["qty"]), "656\n");
}
