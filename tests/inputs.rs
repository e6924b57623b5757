//! Files as people bring them: late surprises, encodings, archives, many files, bad rows and limits.

use std::io::Write;

use crate::convert::many_rows;
use crate::support::{Scratch, project};

/// The schema and the rows that `text` gives, on one line, and what was said about it.
fn converted(text: impl AsRef<[u8]>, flags: &[&str]) -> (String, String) {
    let scratch = Scratch::new();
    let done = scratch
        .write("in.csv", text)
        .fastetl(&[&["convert", "in.csv"], flags].concat())
        .ok();
    (
        format!(
            "{} = {}",
            scratch.schema("in.parquet").join(", "),
            scratch.rows("in.parquet").join("; ")
        ),
        done.stderr,
    )
}

#[test]
fn text_in_the_last_row_keeps_the_first_rows_spelling() {
    let scratch = Scratch::new();
    let rows = many_rows(|row| format!("{row},1.50,03/04/2021,,NA"));
    scratch.write(
        "in.csv",
        format!("qty,price,day,late,land\n{rows}2.75,ask,28/11/2021,7,Namibia\n"),
    );
    for source in [
        "fastetl convert in.csv",
        "cat in.csv | fastetl convert",
        "gzip -1 < in.csv | fastetl convert",
    ] {
        let summary = scratch
            .sh(&format!("{source} -o o.parquet -m overwrite --json"))
            .ok()
            .json();
        let rows = scratch.rows("o.parquet");
        assert_eq!(
            [&rows[0], &rows[150_000]],
            ["0.0|1.50|2021-04-03|∅|NA", "2.75|ask|2021-11-28|7|Namibia"]
        );
        assert_eq!(summary["passes"], 2);
    }
}

#[test]
fn a_pipe_needs_temporary_disk_only_while_a_type_may_change() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        format!("n,k\n{}", many_rows(|row| format!("{row},{row:030}"))),
    );
    scratch
        .sh("fastetl convert -o o.parquet --temp-dir missing < in.csv")
        .fails(1, &["temporary", "--temp-dir"]);
    scratch
        .sh("fastetl convert -o o.parquet --temp-dir missing -t n=int32 < in.csv")
        .ok();
}

#[test]
fn inference_never_changes_a_value() {
    for (cells, expected, said) in [
        ("12E3;5", "Utf8 = 12E3; 5", ""),
        ("1e3;2.5", "Float64 = 1000.0; 2.5", ""),
        ("+44;1", "Utf8 = +44; 1", ""),
        (
            "3.2333333333333334;NaN",
            "Float64 = 3.2333333333333334; NaN",
            "",
        ),
        (
            "0.12345678901234567891;1",
            "Decimal128(38, 20) = 0.12345678901234567891; 1.00000000000000000000",
            "",
        ),
        ("1,234.50;7", "Float64 = 1234.5; 7.0", ""),
        (
            "1.234,50;1.000",
            "Float64 = 1234.5; 1000.0",
            "decimal comma",
        ),
        ("1.5;1,5", "Utf8 = 1.5; 1,5", "kept as text"),
        (
            "13/02/2020;02/13/2020",
            "Utf8 = 13/02/2020; 02/13/2020",
            "differ in format",
        ),
        ("1,234;2,500", "Utf8 = 1,234; 2,500", "--decimal-comma"),
        (
            "192.168.100.200;10.100.100.100",
            "Utf8 = 192.168.100.200; 10.100.100.100",
            "",
        ),
        (
            "05/06/2022;07/08/2022",
            "Utf8 = 05/06/2022; 07/08/2022",
            "--date-order",
        ),
        ("07-Aug-2020;N/A", "Date32 = 2020-08-07; ∅", "read as null"),
        (
            "2020-08-07 01:00:00Z;2020-08-07 01:00:00",
            "Utf8 = 2020-08-07 01:00:00Z; 2020-08-07 01:00:00",
            "",
        ),
        ("10:30;11:45", "Utf8 = 10:30; 11:45", ""),
        ("Y;N", "Utf8 = Y; N", ""),
    ] {
        let text: String = cells
            .split(';')
            .map(|cell| format!("{cell}\tx\n"))
            .collect();
        let (found, stderr) = converted(format!("v\tk\n{text}"), &["--select", "v"]);
        assert_eq!(found, format!("v: {expected}"));
        assert!(stderr.contains(said), "{stderr}");
    }
}

#[test]
fn a_point_is_not_taken_for_decimals_beside_a_column_of_decimal_commas() {
    let (found, said) = converted("count;price\n1.250;3,50\n12;4,25\n", &[]);
    assert_eq!(found, "count: Utf8, price: Float64 = 1.250|3.5; 12|4.25");
    assert!(said.contains("--decimal-comma"));
}

#[test]
fn narrow_takes_the_smallest_type_that_holds_every_value() {
    let (found, _) = converted(
        "a,b,c,d,e\n1,40000,0.5,0.1,2024-01-02 00:00:00\n-128,1,2.25,1,2024-01-03\n",
        &["--narrow"],
    );
    assert!(
        found.starts_with("a: Int8, b: Int32, c: Float32, d: Float64, e: Date32 ="),
        "{found}"
    );
}

#[test]
fn columns_are_selected_renamed_added_mapped_and_bounded() {
    let scratch = Scratch::new();
    let layout = "[[column]]\nname = 'Sex Code'\nmap = { 1 = 'M', 2 = 'F' }\nrename = 'sex'\n[[column]]\nname = 'lineNum'\nmax = 99\nrequired = true\n";
    scratch
        .write("l.toml", layout)
        .write("in.csv", "Sex Code,lineNum,unused\n2,07,x\n");
    let command = "fastetl convert in.csv -l l.toml --snake-case --select line_num,sex --add batch=007 --add n=5 --source-column from -m overwrite";
    scratch.sh(command).ok();
    assert_eq!(
        scratch.schema("in.parquet").join(", "),
        "line_num: Int8, sex: Utf8, batch: Utf8, n: Int64, from: Utf8"
    );
    assert_eq!(scratch.rows("in.parquet"), ["7|F|007|5|in.csv"]);
    for (row, reason) in [
        ("3,1", "not in the column's map"),
        ("1,100", "above the column's max of 99"),
        ("1,", "required"),
    ] {
        scratch
            .write("in.csv", format!("Sex Code,lineNum,unused\n{row},x\n"))
            .sh(command)
            .fails(1, &["line 2", reason]);
    }
}

#[test]
fn every_encoding_gives_the_same_text() {
    let text = "k;Straße\r\n1;Müller, Größe\r\n2;café\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let utf32: Vec<u8> = format!("\u{FEFF}{text}")
        .chars()
        .flat_map(|c| u32::from(c).to_be_bytes())
        .collect();
    for (bytes, said) in [
        (utf16, "UTF-16LE"),
        (utf32, "UTF-32BE"),
        (text.chars().map(|c| c as u8).collect(), "windows-1252"),
    ] {
        let (found, stderr) = converted(bytes, &[]);
        assert_eq!(found, "k: Int64, Straße: Utf8 = 1|Müller, Größe; 2|café");
        assert!(stderr.contains(said), "{stderr}");
    }
    // The second byte of the first character is a vertical bar.
    assert_eq!(
        converted(b"k|v\n1|\x83\x7c\x83\x93\n", &["--encoding", "shift_jis"]).0,
        "k: Int64, v: Utf8 = 1|ポン"
    );
}

#[test]
fn a_late_byte_is_a_code_page_after_ascii_but_damage_after_utf8() {
    let scratch = Scratch::new();
    let file = |first: &str| {
        [
            format!(
                "k,v\n0,{first}\n{}",
                many_rows(|row| format!("{row},plain"))
            )
            .as_bytes(),
            b"1,caf\xE9\n",
        ]
        .concat()
    };
    scratch
        .write("in.csv", file("cafe"))
        .fastetl(&["convert", "in.csv"])
        .ok()
        .says(&["windows-1252"]);
    assert_eq!(scratch.rows("in.parquet").last().unwrap(), "1|café");
    scratch
        .write("mixed.csv", file("café"))
        .fastetl(&["convert", "mixed.csv"])
        .fails(1, &["line 150003", "caf\\xe9", "UTF-8"]);
}

#[test]
fn an_early_stray_byte_does_not_turn_later_utf8_into_a_code_page() {
    let (scratch, plain) = (Scratch::new(), many_rows(|row| format!("{row},plain")));
    for above in ["", &plain] {
        let pieces = [
            b"k,v\n",
            above.as_bytes(),
            b"0,caf\xE9\n",
            plain.as_bytes(),
            "1,Köln\n".as_bytes(),
        ];
        scratch.write("in.csv", pieces.concat());
        for command in [
            "convert in.csv",
            "convert < in.csv",
            "convert in.csv -l <(fastetl sniff in.csv)",
        ] {
            scratch
                .sh(&format!("fastetl {command} -o o.parquet -m overwrite"))
                .ok()
                .says(&["windows-1252"]);
            let rows = scratch.rows("o.parquet");
            assert_eq!(
                [&rows[above.lines().count()], rows.last().unwrap()],
                ["0|café", "1|Köln"]
            );
        }
    }
}

#[test]
fn a_pair_of_encodings_reads_each_cell_in_its_own() {
    let (found, _) = converted(
        b"Stra\xC3\x9Fe,v\nK\xC3\xB6ln,caf\xE9\n",
        &["--encoding", "utf-8,cp1252"],
    );
    assert_eq!(found, "Straße: Utf8, v: Utf8 = Köln|café");
}

#[test]
fn ascii_takes_no_other_byte() {
    let scratch = Scratch::new();
    for (text, flags, words) in [
        (
            &b"k,v\n1,caf\xE9\n"[..],
            "",
            ["line 2", "\"caf\\xe9\" is not valid ASCII"],
        ),
        (b"k,v\n1,caf\xC3\xA9\n", "", ["line 2", "not valid ASCII"]),
        (
            b"k,\xE9\n1,2\n",
            "",
            ["line 1", "header is not valid ASCII"],
        ),
        (
            b"k \xE9\n1 2\n",
            "--widths 2,1 --header",
            ["line 1", "header is not valid ASCII"],
        ),
    ] {
        scratch
            .write("in", text)
            .sh(&format!("fastetl convert in --encoding us-ascii {flags}"))
            .fails(1, &words);
    }
    assert_eq!(
        converted("k,v\n1,x\n", &["--encoding", "ascii"]).0,
        "k: Int64, v: Utf8 = 1|x"
    );
}

#[test]
fn marks_that_are_not_ascii_are_found_in_a_code_page() {
    let found = |text: &[u8], flags: &[&str]| {
        converted(text, &[&["--encoding", "cp1252"], flags].concat()).0
    };
    assert_eq!(
        found(b"k\xA7v\n1\xA7\xE9\n2\xA7x\n", &[]),
        "k: Int64, v: Utf8 = 1|é; 2|x"
    );
    assert_eq!(
        found(
            b"kv\n\xA7 no\n1\xE9\n",
            &["--widths=1,1", "--header", "--comment=§"]
        ),
        "k: Int64, v: Utf8 = 1|é"
    );
}

#[test]
fn a_format_that_would_lose_the_month_is_refused() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "k,d\n1,2024-03-14\n");
    for format in ["yyyy-mm-dd", "%Y-%M-%d", "yyyy-mm-dd HH:mm"] {
        scratch
            .fastetl(&["convert", "in.csv", "-t", &format!("d=date:{format}")])
            .fails(2, &["the month is MM"]);
    }
    let (found, _) = converted("k,at\na,1700000000\n", &["-t", "at=timestamp:%s"]);
    assert!(found.ends_with("a|2023-11-14T22:13:20"), "{found}");
}

#[test]
fn rejects_go_into_a_descriptor_without_replacing_its_file() {
    let scratch = Scratch::new();
    scratch
        .write("in.csv", "a,b\n1,2\n3\n4,5\n")
        .write("log", "before\n");
    scratch
        .sh("fastetl convert in.csv -q --rejects /dev/stderr 2>> log")
        .ok();
    assert!(
        std::fs::read_to_string(scratch.path("log"))
            .unwrap()
            .starts_with("before\n{\"source\"")
    );
}

#[test]
fn a_spreadsheets_export_needs_no_options() {
    let (found, said) = converted(
        std::fs::read(project("fixtures/export-cp1252.csv")).unwrap(),
        &[],
    );
    assert!(
        found.starts_with(
            "Datum: Date32, Händler: Utf8, Betrag: Float64 = 2024-03-28|Größmann|2480.75; 2024-03-02|"
        ),
        "{found}"
    );
    assert!(
        ["windows-1252", "day first", "decimal comma"]
            .iter()
            .all(|words| said.contains(words)),
        "{said}"
    );
}

#[test]
fn footers_comments_and_notes_are_not_rows() {
    let expected = "a: Int64, b: Int64 = 1|2; 3|4";
    assert_eq!(
        converted(
            "a,b\n1,2\n# it's \"odd\n3,4\n\"total,9\n\n\x1a",
            &["--comment", "#", "--skip-footer", "1"]
        )
        .0,
        expected
    );
    let (found, said) = converted("a,b\n1,2\n3,4\n\nSource: a survey\n", &[]);
    assert!(
        found == expected && said.contains("notes below the table"),
        "{found} {said}"
    );
}

#[test]
fn a_field_that_goes_on_after_its_quotes_is_kept_whole_and_reported() {
    let (found, said) = converted(
        "k,title\n1,\"Blue\" songs\n2,\"a, b\"\n",
        &["--quote", "\""],
    );
    assert!(
        found.ends_with("1|\"Blue\" songs; 2|a, b") && said.contains("after the closing quote"),
        "{found} {said}"
    );
}

#[test]
fn a_guess_about_one_value_is_not_spread_to_others() {
    assert_eq!(
        converted("a;b\n1,5;192.168.100.200\n", &[]).0,
        "a: Float64, b: Utf8 = 1.5|192.168.100.200"
    );
    assert_eq!(
        converted(
            "k|v\na|1.230\nb|1,5\n",
            &["-t", "v=double", "--on-error", "null"]
        )
        .0,
        "k: Utf8, v: Float64 = a|1.23; b|∅"
    );
    assert_eq!(
        converted("a,b\n1,x\0y\n", &[]).0,
        "a: Int64, b: Utf8 = 1|x\0y"
    );
    assert_eq!(
        converted("a,b\n1, x\n2,  y\n", &[]).0,
        "a: Int64, b: Utf8 = 1| x; 2|  y"
    );
    assert!(
        converted("id,,\nann,rome,x\nbob,oslo,y\ncat,bern,z\n", &[])
            .0
            .starts_with("id: Utf8, column_2")
    );

    let scratch = Scratch::new();
    scratch
        .write("in/1.csv", "a;b\n1;1.234,5\n")
        .write("in/2.csv", "a,b\n2,1.500\n");
    scratch
        .sh("fastetl convert in")
        .ok()
        .says(&["kept as text"]);
    assert_eq!(scratch.rows("in.parquet"), ["1|1.234,5", "2|1.500"]);
}

#[test]
fn below_a_file_without_a_header_no_row_is_taken_for_one() {
    let scratch = Scratch::new();
    scratch
        .write("in/1.csv", "x,1\ny,2\n")
        .write("in/2.csv", "z,NA\nw,4\n")
        .sh("fastetl convert in")
        .ok();
    assert_eq!(scratch.rows("in.parquet"), ["x|1", "y|2", "z|∅", "w|4"]);
}

fn archives(text: &[u8]) -> Vec<(&'static str, Vec<u8>)> {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("in.csv", zip::write::SimpleFileOptions::default())
        .unwrap();
    [&mut gzip as &mut dyn Write, &mut bzip2, &mut zip]
        .into_iter()
        .for_each(|packer| packer.write_all(text).unwrap());
    vec![
        ("gzip", gzip.finish().unwrap()),
        ("bzip2", bzip2.finish().unwrap()),
        ("zstd", zstd::encode_all(text, 1).unwrap()),
        ("xz", liblzma::encode_all(text, 1).unwrap()),
        ("zip", zip.finish().unwrap().into_inner()),
    ]
}

#[test]
fn an_archive_is_read_whole_or_refused() {
    let scratch = Scratch::new();
    for ((name, first), (_, second)) in archives(b"a,b\n1,2\n").into_iter().zip(archives(b"3,4\n"))
    {
        let (whole, rows) = if name == "zip" {
            (first, 1)
        } else {
            ([first, second].concat(), 2)
        };
        scratch
            .write("whole", &whole)
            .write("cut", &whole[..whole.len() - 5]);
        scratch
            .sh("fastetl convert whole -m overwrite; cat whole | fastetl convert > piped.parquet")
            .ok();
        assert!(
            ["whole.parquet", "piped.parquet"]
                .iter()
                .all(|file| scratch.rows(file) == ["1|2", "3|4"][..rows]),
            "{name}"
        );
        scratch
            .fastetl(&["convert", "cut"])
            .fails(1, &[name, "cut off"]);
    }
}

#[test]
fn many_files_make_one_table_with_columns_matched_by_name() {
    let scratch = Scratch::new();
    scratch
        .write("in/1.csv", "id,code\n1,5\n")
        .write("in/2.csv", "CODE;id;new\n007;2;x\n")
        .write("in/_SUCCESS", "");
    for inputs in ["in", "'in/*.csv'", "in/1.csv <(cat in/2.csv)"] {
        scratch
            .sh(&format!(
                "fastetl convert {inputs} -o o.parquet -m overwrite"
            ))
            .ok()
            .says(&["in/1.csv", "\"new\": missing"]);
        assert_eq!(scratch.rows("o.parquet"), ["1|5|∅", "2|007|x"]);
    }
}

#[test]
fn bad_rows_are_skipped_or_repaired_and_always_accounted_for() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        std::fs::read(project("fixtures/bad-rows.csv")).unwrap(),
    );
    let run = |flags: &str| {
        scratch.sh(&format!(
            "fastetl convert in.csv -t n=int32 -m overwrite --json {flags}"
        ))
    };
    run("").fails(1, &["line 3", "\"two\" is not an int32"]);
    run("--max-errors 1").fails(1, &["--max-errors"]);
    assert_eq!(
        run("--on-error skip --rejects bad.jsonl").ok().json()["rejected"],
        2
    );
    assert_eq!(scratch.rows("in.parquet"), ["1|Oslo", "4|Kobe"]);
    assert_eq!(
        std::fs::read_to_string(scratch.path("bad.jsonl")).unwrap(),
        r#"{"source":"in.csv","line":3,"column":"n","reason":"\"two\" is not an int32","text":"two,Lima"}
{"source":"in.csv","line":4,"column":null,"reason":"the row has 3 fields, but should have 2","text":"3,Pune,extra"}
"#
    );
    assert_eq!(run("--on-error null").ok().json()["repaired"], 2);
    assert_eq!(
        scratch.rows("in.parquet"),
        ["1|Oslo", "∅|Lima", "3|Pune", "4|Kobe"]
    );
}

#[test]
fn a_skipped_row_does_not_change_another_columns_type() {
    let (found, _) = converted(
        "n,x\n1,2\nn,x\n3,4\n",
        &["-t", "n=int8", "--on-error", "skip"],
    );
    assert_eq!(found, "n: Int8, x: Int64 = 1|2; 3|4");
}

#[test]
fn an_odd_first_date_is_the_one_that_is_rejected() {
    let (found, _) = converted(
        "k,d\na,25/12/2020\nb,2021-01-02\nc,2021-01-03\n",
        &["-t", "d=date", "--on-error", "skip"],
    );
    assert_eq!(found, "k: Utf8, d: Date32 = b|2021-01-02; c|2021-01-03");
}

#[test]
fn rejects_have_exact_lines_however_many_there_are() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        format!(
            "n,memo\n{}",
            many_rows(|row| format!("{}{row},\"two\nlines\"", "x".repeat(row % 2)))
        ),
    );
    scratch
        .sh("fastetl convert in.csv -t n=int32 --rejects bad.jsonl -j 3")
        .ok();
    let rejects = std::fs::read_to_string(scratch.path("bad.jsonl")).unwrap();
    let lines = rejects.lines().map(|reject| {
        serde_json::from_str::<serde_json::Value>(reject).unwrap()["line"]
            .as_u64()
            .unwrap()
    });
    assert!(
        lines.eq((0..75_000).map(|number| 4 + 4 * number))
            && scratch.rows("in.parquet").len() == 75_000
    );
}

#[test]
fn a_limit_is_named_with_its_line_and_its_flag() {
    let scratch = Scratch::new();
    let endless = "(echo a,b; echo 1,2; echo '3,\"open'; yes 4,5 || true)";
    scratch
        .sh(&format!(
            "{endless} | fastetl convert -o o.parquet --quote '\"' --max-row-size 2MB"
        ))
        .fails(1, &["line 3", "quote", "--max-row-size"]);
    scratch
        .sh("(yes x | tr -d '\\n' || true) | fastetl convert -o o.parquet --max-row-size 1MB")
        .fails(1, &["line 1", "--max-row-size"]);
    scratch
        .sh("echo a,b,c | fastetl convert -o o.parquet --max-columns 2")
        .fails(1, &["line 1", "--max-columns"]);
}

#[test]
fn what_is_not_text_is_named() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(9));
    scratch
        .write("in.csv", "a\n1\n")
        .fastetl(&["convert", "in.csv"])
        .ok();
    let mut workbook = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    workbook
        .start_file(
            "[Content_Types].xml",
            zip::write::SimpleFileOptions::default(),
        )
        .unwrap();
    for (bytes, words) in [
        (Vec::new(), "empty"),
        (b"{\"a\":1,\"b\":2}\n".into(), "JSON"),
        (
            std::fs::read(scratch.path("in.parquet")).unwrap(),
            "Parquet",
        ),
        (workbook.finish().unwrap().into_inner(), "Excel"),
        ((0..2000).map(|_| random.u8(..)).collect(), "binary"),
    ] {
        scratch
            .write("odd.csv", bytes)
            .fastetl(&["convert", "odd.csv"])
            .fails(1, &["odd.csv", words]);
    }
    assert_eq!(converted("id,name\n", &[]).0, "id: Utf8, name: Utf8 = ");
}
