//! `--memory` with many columns, many files and large windows.

use std::io::Write;

use liblzma::stream::{Check, Filters, LzmaOptions, Stream};
use liblzma::write::XzEncoder;

use crate::support::{Scratch, lines};

#[test]
fn too_many_columns_for_the_cap_are_refused_with_a_cap_that_works() {
    let scratch = Scratch::new();
    let row = |prefix: &str| {
        let cells: Vec<_> = (0..2000)
            .map(|column| format!("{prefix}{column}"))
            .collect();
        cells.join(",") + "\n"
    };
    scratch.write("in.csv", row("c") + &row(""));
    let convert =
        |cap: &str| scratch.sh(&format!("fastetl convert -o t --memory '{cap}' < in.csv"));

    let refusal = convert("32MB").fails(2, &["too little for 2,000 columns"]);
    let (_, figure) = refusal.stderr.split_once("give at least ").unwrap();
    convert(figure.trim()).ok();
    assert_eq!(scratch.rows_per_part("t"), [1]);
}

#[test]
fn a_footer_that_waited_on_disk_is_whole() {
    let scratch = Scratch::new();
    scratch.write("in.csv", format!("n\n{}", lines(3000, |n| n.to_string())));
    let convert = "fastetl convert in.csv -o t.parquet --row-group-size 1 --compression none";
    scratch.sh(&format!("{convert} --memory 32MB")).ok();
    let shown = scratch.sh("fastetl show t.parquet --verify --json").ok();
    assert_eq!(shown.json()["verified"]["pages"], 3000);
}

#[test]
fn a_decompression_window_past_the_cap_is_refused_unless_the_input_is_small() {
    let scratch = Scratch::new();
    for (name, rows) in [("small.zst", 10), ("large.zst", 30_000)] {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.window_log(26).unwrap();
        write!(encoder, "n\n{}", lines(rows, |n| format!("x{n:0100}"))).unwrap();
        scratch.write(name, encoder.finish().unwrap());
    }
    let convert =
        |name: &str, cap: &str| scratch.sh(&format!("fastetl convert {name} --memory '{cap}'"));
    convert("small.zst", "32MB").ok();
    let refusal = convert("large.zst", "64MB").fails(2, &["decompression window of 64 MB"]);
    let (_, figure) = refusal.stderr.split_once("give at least ").unwrap();
    convert("large.zst", figure.trim()).ok();
}

/// Rows of 100 bytes, compressed with a window of `1 << window_log` bytes.
fn compressed_rows(format: &str, window_log: u32) -> Vec<u8> {
    let text = lines(30_000, |n| format!("x{n:0100}"));
    if format == "zst" {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.window_log(window_log).unwrap();
        encoder.write_all(text.as_bytes()).unwrap();
        return encoder.finish().unwrap();
    }
    let mut options = LzmaOptions::new_preset(0).unwrap();
    let mut filters = Filters::new();
    filters.lzma2(options.dict_size(1 << window_log));
    let stream = Stream::new_stream_encoder(&filters, Check::Crc32).unwrap();
    let mut encoder = XzEncoder::new_stream(Vec::new(), stream);
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_larger_window_later_in_a_file_is_refused_with_a_cap_that_works() {
    let scratch = Scratch::new();
    for format in ["zst", "xz"] {
        let parts = [compressed_rows(format, 20), compressed_rows(format, 25)];
        scratch.write("joined", parts.concat());
        let command = format!("fastetl convert joined --no-header -o {format}");
        let convert = |cap: &str| scratch.sh(&format!("{command} --memory '{cap}'"));
        let refusal = convert("64MB").fails(2, &["decompression window of 32 MB"]);
        let (_, figure) = refusal.stderr.split_once("give at least ").unwrap();
        convert(figure.trim()).ok();
        assert_eq!(scratch.rows_per_part(format), [60_000]);
    }
}

#[cfg(feature = "sql")]
#[test]
fn a_window_that_a_query_has_no_room_for_is_refused_with_a_cap_that_works() {
    let scratch = Scratch::new();
    scratch.write("in.zst", compressed_rows("zst", 26));
    let command = "fastetl sql \"SELECT count(*) FROM 'in.zst'\" --no-header --format csv";
    let query = |cap: &str| scratch.sh(&format!("{command} --memory '{cap}'"));
    let refusal = query("128MB").fails(2, &["decompression window of 64 MB"]);
    let (_, figure) = refusal.stderr.split_once("give at least ").unwrap();
    assert!(query(figure.trim()).ok().stdout.ends_with("\n30000\n"));
}
