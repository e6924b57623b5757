//! A caller of all of version 1's library. Types are spelled out, so that a change to one of them
//! fails to compile.

use std::fmt::Debug;
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::process::ExitCode;

use arrow_schema::SchemaRef;
use fastetl::arrow_array::RecordBatch;
use fastetl::{Batches, Converter, Error, ErrorKind, Result, Summary, SummaryColumn};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::support::Scratch;

const INPUT: &str = "code,qty\n007,3\n012,NA\n";

const _: () = {
    const fn is_shareable<T: Clone + Debug + Send + Sync + 'static>() {}
    const fn is_serializable<T: Serialize + DeserializeOwned>() {}
    const fn has_default<T: Default>() {}
    const fn is_comparable<T: PartialEq>() {}
    const fn is_plain_enum<T: Copy + Eq>() {}
    const fn is_error<T: std::error::Error + Into<io::Error>>() {}
    const fn yields_batches<T: Iterator<Item = Result<RecordBatch, Error>> + Send>() {}
    const fn is_unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}

    is_unwind_safe::<(Converter, Summary, Error)>();
    is_shareable::<(Converter, Summary, SummaryColumn, Error, ErrorKind)>();
    is_serializable::<(Summary, SummaryColumn, Error, ErrorKind)>();
    has_default::<(Converter, Summary)>();
    is_comparable::<SummaryColumn>();
    is_plain_enum::<ErrorKind>();
    is_error::<Error>();
    yields_batches::<Batches>();

    let _: fn() -> ExitCode = fastetl::command_line;
    let _: ErrorKind = ErrorKind::Interrupted;
};

#[test]
fn a_converter_with_every_setting_writes_a_file_and_its_summary() -> Result<()> {
    let scratch = Scratch::new();
    scratch.write("in.csv", INPUT);
    scratch.write("l.toml", "type = { qty = 'int16' }\nnull = 'NA'");
    scratch.write("o.parquet", "to be replaced");
    let converter: Converter = Converter::default()
        .layout_file(scratch.path("l.toml"))?
        .compression("snappy")?
        .overwrite(true)
        .threads(1_usize)
        .memory(1_u64 << 30)
        .temp_dir(scratch.path("."));

    let summary: Summary = converter.convert(scratch.path("in.csv"), scratch.path("o.parquet"))?;

    assert_eq!(scratch.rows("o.parquet"), ["007|3", "012|∅"]);
    let counts: [u64; 5] = [
        summary.rows,
        summary.rejected,
        summary.repaired,
        summary.files,
        summary.passes,
    ];
    assert_eq!(counts, [2, 0, 0, 1, 1]);
    let output_bytes = scratch.path("o.parquet").metadata().unwrap().len();
    assert_eq!(summary.input_bytes, INPUT.len() as u64);
    assert_eq!(summary.output_bytes, output_bytes);
    assert!(summary.output.ends_with("o.parquet"));
    assert!(!summary.ignored);

    let SummaryColumn { name, kind, .. } = &summary.columns[1];
    let column: [&String; 2] = [name, kind];
    assert_eq!(column, ["qty", "int16"]);
    let _: f64 = summary.seconds;
    let _: String = summary.output;
    let _: [Vec<String>; 2] = [summary.notes, summary.warnings];
    let _: Vec<SummaryColumn> = summary.columns;
    Ok(())
}

#[test]
fn text_is_read_as_record_batches() -> Result<()> {
    let scratch = Scratch::new();
    scratch.write("in.csv", INPUT);
    let mut batches: Batches = Converter::new().read(scratch.path("in.csv"))?;
    let schema: SchemaRef = batches.schema();
    assert_eq!(schema.field(0).name(), "code");

    let first: RecordBatch = batches.next().unwrap()?;
    assert_eq!(first.num_rows(), 2);
    assert!(batches.next().is_none());
    let warnings: &[String] = batches.warnings();
    assert!(warnings.is_empty(), "{warnings:?}");
    Ok(())
}

#[test]
fn an_error_has_its_kind_its_place_and_its_help() -> Result<()> {
    let scratch = Scratch::new();
    let output = scratch.path("o.parquet");
    let converter = Converter::new().layout("type = { qty = 'int8' }")?;

    let error: Error = converter
        .convert_reader(&b"code,qty\na,300\n"[..], &output)
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Data);
    assert_eq!(error.line(), Some(2_u64));
    assert_eq!(error.column(), Some("qty"));
    let help: Option<&str> = error.help();
    assert!(help.is_some());

    let error = converter
        .convert(scratch.path("missing.csv"), &output)
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io, "{error}");
    let error = converter.compression("no such codec").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
    Ok(())
}
