//! Character encodings, declared and detected, and bytes that do not fit them.

use crate::support::{Scratch, convert_text, lines};

const ASCII_ROWS: usize = 15_000;

/// More text than the megabyte that is sampled.
fn ascii_rows() -> Vec<u8> {
    lines(ASCII_ROWS, |row| format!("{row},{}", "plain".repeat(20))).into_bytes()
}

#[test]
fn every_detected_encoding_gives_the_same_text() {
    let text = "k;Straße\r\n1;Müller, Größe\r\n2;café\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let with_bom = format!("\u{FEFF}{text}");
    let utf32 = with_bom.chars().flat_map(|c| u32::from(c).to_be_bytes());
    let latin1 = text.chars().map(|c| c as u8);
    for (bytes, encoding) in [
        (utf16, "UTF-16LE"),
        (utf32.collect(), "UTF-32BE"),
        (latin1.collect(), "windows-1252"),
    ] {
        let (table, done) = convert_text(bytes, &[]);
        assert_eq!(table, "k: Int64, Straße: Utf8 = 1|Müller, Größe; 2|café");
        done.says(&[encoding]);
    }
}

#[test]
fn a_delimiter_byte_inside_a_character_splits_nothing() {
    // The second byte of ポ is a vertical bar.
    let (table, _) = convert_text(b"k|v\n1|\x83\x7c\x83\x93\n", &["--encoding", "shift_jis"]);
    assert_eq!(table, "k: Int64, v: Utf8 = 1|ポン");
}

#[test]
fn a_late_byte_is_a_code_page_after_ascii_but_damage_after_utf8() {
    let scratch = Scratch::new();
    let later_rows = [&ascii_rows()[..], b"1,caf\xE9\n"].concat();
    let convert_after = |first_rows: &str| {
        scratch.write("in.csv", [first_rows.as_bytes(), &later_rows].concat());
        scratch.sh("fastetl convert in.csv -m overwrite")
    };
    convert_after("k,v\n0,cafe\n").ok().says(&["windows-1252"]);
    assert_eq!(scratch.rows("in.parquet").last().unwrap(), "1|café");
    convert_after("k,v\n0,café\n").fails(1, &["line 15003", "caf\\xe9", "UTF-8"]);
}

#[test]
fn an_early_stray_byte_does_not_turn_later_utf8_into_a_code_page() {
    let scratch = Scratch::new();
    let ascii = ascii_rows();
    for (above, stray_row) in [(&[][..], 0), (&ascii, ASCII_ROWS)] {
        let pieces = [
            b"k,v\n",
            above,
            b"0,caf\xE9\n",
            &ascii,
            "1,Köln\n".as_bytes(),
        ];
        scratch.write("in.csv", pieces.concat());
        for input in ["in.csv", "< in.csv", "in.csv -l <(fastetl sniff in.csv)"] {
            let command = format!("fastetl convert {input} -o o.parquet -m overwrite");
            scratch.sh(&command).ok().says(&["windows-1252"]);
            let rows = scratch.rows("o.parquet");
            assert_eq!(rows[stray_row], "0|café");
            assert_eq!(rows.last().unwrap(), "1|Köln");
        }
    }
}

#[test]
fn a_pair_of_encodings_reads_each_cell_in_its_own() {
    let text = b"Stra\xC3\x9Fe,v\nK\xC3\xB6ln,caf\xE9\n";
    let (table, _) = convert_text(text, &["--encoding", "utf-8,cp1252"]);
    assert_eq!(table, "Straße: Utf8, v: Utf8 = Köln|café");
}

#[test]
fn ascii_takes_no_other_byte() {
    let scratch = Scratch::new();
    let convert = |text: &[u8], flags: &str| {
        scratch.write("in", text);
        scratch.sh(&format!("fastetl convert in --encoding us-ascii {flags}"))
    };
    let bad_header = ["line 1", "header is not valid ASCII"];
    convert(b"k,v\n1,caf\xE9\n", "").fails(1, &["line 2", "\"caf\\xe9\" is not valid ASCII"]);
    convert(b"k,v\n1,caf\xC3\xA9\n", "").fails(1, &["line 2", "not valid ASCII"]);
    convert(b"k,\xE9\n1,2\n", "").fails(1, &bad_header);
    convert(b"k \xE9\n1 2\n", "--widths 2,1 --header").fails(1, &bad_header);

    let (table, _) = convert_text("k,v\n1,x\n", &["--encoding", "ascii"]);
    assert_eq!(table, "k: Int64, v: Utf8 = 1|x");
}

#[test]
fn a_delimiter_or_comment_that_is_not_ascii_is_found_in_a_code_page() {
    let (table, _) = convert_text(b"k\xA7v\n1\xA7\xE9\n2\xA7x\n", &["--encoding=cp1252"]);
    assert_eq!(table, "k: Int64, v: Utf8 = 1|é; 2|x");

    let flags = [
        "--encoding=cp1252",
        "--widths=1,1",
        "--header",
        "--comment=§",
    ];
    let (table, _) = convert_text(b"kv\n\xA7 no\n1\xE9\n", &flags);
    assert_eq!(table, "k: Int64, v: Utf8 = 1|é");
}

#[test]
fn utf16_without_a_mark_is_read_in_either_byte_order() {
    for text in [
        "town,land\nOslo,Norway\n",
        "город,область\nКазань,Татарстан\n",
    ] {
        for to_bytes in [u16::to_be_bytes, u16::to_le_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
            for flags in [&[][..], &["--encoding", "utf-16"]] {
                assert_eq!(convert_text(&bytes, flags).0, convert_text(text, &[]).0);
            }
        }
    }
}

#[test]
fn later_rows_correct_a_guessed_code_page() {
    let scratch = Scratch::new();
    let polish = b"1,\xA3\xF3d\x9F\n2,Bia\xB3ystok\n3,Wroc\xB3aw\n";
    for (first_rows, last_rows, expected) in [
        (
            b"0,Krak\xF3w\n".repeat(2),
            &polish[..],
            ["0|Kraków", "3|Wrocław"],
        ),
        (
            b"0,caf\xE9\n".repeat(40),
            "1,Köln\n".as_bytes(),
            ["0|café", "1|Köln"],
        ),
        (
            b"0,\xA325\n".repeat(40),
            b"1,M8\xD7b\n",
            ["0|£25", "1|M8×b"],
        ),
    ] {
        scratch.write(
            "in.csv",
            [b"k,v\n", &first_rows[..], &ascii_rows(), last_rows].concat(),
        );
        for command in ["fastetl convert in.csv", "cat in.csv | fastetl convert"] {
            scratch
                .sh(&format!("{command} -o o.parquet -m overwrite"))
                .ok();
            let rows = scratch.rows("o.parquet");
            assert_eq!([&rows[0], &rows[rows.len() - 1]], expected);
        }
    }
}
