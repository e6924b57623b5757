//! Files as people bring them: titles and footers, archives, many files, and input past a limit.

use std::io::Write;

use crate::support::{Scratch, convert_text, fixture, gzip, zip};

#[test]
fn a_spreadsheets_export_needs_no_options() {
    let (table, done) = convert_text(fixture("export-cp1252.csv"), &[]);
    let start = "Datum: Date32, Händler: Utf8, Betrag: Float64 = \
        2024-03-28|Größmann|2480.75; 2024-03-02|";
    assert!(table.starts_with(start), "{table}");
    done.says(&["windows-1252", "day first", "decimal comma"]);
}

#[test]
fn footers_comments_and_notes_are_not_rows() {
    let expected = "a: Int64, b: Int64 = 1|2; 3|4";
    let text = "a,b\n1,2\n# it's \"odd\n3,4\n\"total,9\n\n\x1a";
    let (table, _) = convert_text(text, &["--comment", "#", "--skip-footer", "1"]);
    assert_eq!(table, expected);

    let (table, done) = convert_text("a,b\n1,2\n3,4\n\nSource: a survey\n", &[]);
    assert_eq!(table, expected);
    done.says(&["notes below the table"]);
}

#[test]
fn a_field_that_goes_on_after_its_quotes_is_kept_whole_and_reported() {
    let text = "k,title\n1,\"Blue\" songs\n2,\"a, b\"\n";
    let (table, done) = convert_text(text, &["--quote", "\""]);
    assert!(table.ends_with("1|\"Blue\" songs; 2|a, b"), "{table}");
    done.says(&["after the closing quote"]);
}

#[test]
fn nul_bytes_and_uneven_leading_spaces_are_data() {
    let (table, _) = convert_text("a,b\n1,x\0y\n", &[]);
    assert_eq!(table, "a: Int64, b: Utf8 = 1|x\0y");
    let (table, _) = convert_text("a,b\n1, x\n2,  y\n", &[]);
    assert_eq!(table, "a: Int64, b: Utf8 = 1| x; 2|  y");
}

#[test]
fn a_header_with_one_name_is_not_taken_for_a_title() {
    let (table, _) = convert_text("id,,\nann,rome,x\nbob,oslo,y\ncat,bern,z\n", &[]);
    assert!(table.starts_with("id: Utf8, column_2"), "{table}");
}

#[test]
fn a_header_alone_is_a_table_without_rows() {
    let (table, _) = convert_text("id,name\n", &[]);
    assert_eq!(table, "id: Utf8, name: Utf8 = ");
}

#[test]
fn after_a_file_without_a_header_no_row_is_taken_for_one() {
    let scratch = Scratch::new();
    scratch.write("in/1.csv", "x,1\ny,2\n");
    scratch.write("in/2.csv", "z,NA\nw,4\n");
    scratch.sh("fastetl convert in").ok();
    assert_eq!(scratch.rows("in.parquet"), ["x|1", "y|2", "z|∅", "w|4"]);
}

#[test]
fn many_files_make_one_table_with_columns_matched_by_name() {
    let scratch = Scratch::new();
    scratch.write("in/1.csv", "id,code\n1,5\n");
    scratch.write("in/2.csv", "CODE;id;new\n007;2;x\n");
    scratch.write("in/_SUCCESS", "");
    for inputs in ["in", "'in/*.csv'", "in/1.csv <(cat in/2.csv)"] {
        let done = scratch.sh(&format!(
            "fastetl convert {inputs} -o o.parquet -m overwrite"
        ));
        done.ok().says(&["in/1.csv", "\"new\": missing"]);
        assert_eq!(scratch.rows("o.parquet"), ["1|5|∅", "2|007|x"]);
    }
}

fn bzip2(data: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(data).unwrap();
    encoder.finish().unwrap()
}

/// Compresses two rows as two streams, one after the other, as `cat a.gz b.gz` gives them.
fn in_two_streams(compress: impl Fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
    [compress(b"a,b\n1,2\n"), compress(b"3,4\n")].concat()
}

#[test]
fn an_archive_is_read_whole_or_refused() {
    let scratch = Scratch::new();
    for (format, archive) in [
        ("gzip", in_two_streams(|data| gzip(data))),
        ("bzip2", in_two_streams(bzip2)),
        (
            "zstd",
            in_two_streams(|data| zstd::encode_all(data, 1).unwrap()),
        ),
        (
            "xz",
            in_two_streams(|data| liblzma::encode_all(data, 1).unwrap()),
        ),
        ("zip", zip(&[("in.csv", b"a,b\n1,2\n3,4\n")])),
    ] {
        scratch.write("whole", &archive);
        scratch.sh("fastetl convert whole -m overwrite").ok();
        assert_eq!(scratch.rows("whole.parquet"), ["1|2", "3|4"], "{format}");
        scratch
            .sh("cat whole | fastetl convert > piped.parquet")
            .ok();
        assert_eq!(scratch.rows("piped.parquet"), ["1|2", "3|4"], "{format}");

        scratch.write("cut", &archive[..archive.len() - 5]);
        scratch
            .sh("fastetl convert cut")
            .fails(1, &[format, "cut off"]);
    }
}

#[test]
fn a_limit_is_named_with_its_line_and_its_flag() {
    let scratch = Scratch::new();
    let convert = |feed: &str, flags: &str| {
        scratch.sh(&format!(
            "({feed} || true) | fastetl convert -o o.parquet {flags}"
        ))
    };
    let endless_quote = "echo a,b; echo 1,2; echo '3,\"open'; yes 4,$(printf %0100d 5)";
    convert(endless_quote, "--quote '\"' --max-row-size 2MB")
        .fails(1, &["line 3", "quote", "--max-row-size"]);
    let endless_line = "yes x | tr -d '\\n'";
    convert(endless_line, "--max-row-size 1MB").fails(1, &["line 1", "--max-row-size"]);
    convert("echo a,b,c", "--max-columns 2").fails(1, &["line 1", "--max-columns"]);
}

#[test]
fn what_is_not_text_is_refused_with_its_format() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a\n1\n");
    scratch.sh("fastetl convert in.csv").ok();
    let parquet = std::fs::read(scratch.path("in.parquet")).unwrap();
    let mut random = fastrand::Rng::with_seed(9);
    let noise = (0..2000).map(|_| random.u8(..)).collect();

    for (bytes, format) in [
        (Vec::new(), "empty"),
        (b"{\"a\":1,\"b\":2}\n".into(), "JSON"),
        (parquet, "Parquet"),
        (zip(&[("[Content_Types].xml", b"")]), "Excel"),
        (noise, "binary"),
    ] {
        scratch.write("odd.csv", bytes);
        scratch
            .sh("fastetl convert odd.csv")
            .fails(1, &["odd.csv", format]);
    }
}
