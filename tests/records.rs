//! Record types and mainframe files.

use crate::support::{Done, Scratch};

/// A copybook with a packed number, which makes its records binary.
const PACKED: &str = "01 R. 05 K PIC XX. 05 N PIC S9(3) COMP-3. 05 FILLER PIC X.";
/// A copybook whose first digit says how often `V` occurs.
const VARYING: &str = "01 R. 05 N PIC 9. 05 V PIC 99 OCCURS 0 TO 3 DEPENDING ON N. 05 Z PIC X.";

/// Encodes capitals, digits and spaces in EBCDIC.
fn ebcdic(text: &str) -> Vec<u8> {
    let encode = |byte: u8| match byte {
        b'A'..=b'I' => byte - b'A' + 0xC1,
        b'J'..=b'R' => byte - b'J' + 0xD1,
        b'S'..=b'Z' => byte - b'S' + 0xE2,
        b'0'..=b'9' => byte - b'0' + 0xF0,
        _ => 0x40,
    };
    text.bytes().map(encode).collect()
}

/// Puts a record or block descriptor word in front of `data`. The word counts its own 4 bytes.
fn with_descriptor_word(data: &[u8]) -> Vec<u8> {
    let [high, low] = (data.len() as u16 + 4).to_be_bytes();
    [&[high, low, 0, 0], data].concat()
}

/// Converts `data` under `copybook`, to `in.parquet` in the folder that is returned.
fn convert(copybook: &str, data: impl AsRef<[u8]>, flags: &str) -> (Scratch, Done) {
    let scratch = Scratch::new();
    scratch.write("c.cpy", copybook).write("in", data);
    let done = scratch.sh(&format!("fastetl convert in -l c.cpy {flags}"));
    (scratch, done)
}

#[track_caller]
fn rows(copybook: &str, data: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let (scratch, done) = convert(copybook, data, flags);
    done.ok();
    scratch.rows("in.parquet")
}

#[test]
fn each_record_type_is_a_table_linked_to_its_parent() {
    let scratch = Scratch::new();
    scratch.copy_from_project("examples/nacha", ".");
    scratch
        .sh("fastetl convert payments.ach -l nacha.toml -o t")
        .ok();
    assert_eq!(
        scratch.rows("t/batch_control.parquet"),
        [
            "7|2|4|0.00|6113.25|1000000001|1",
            "12|8|3|60.50|0.00|1000000001|2"
        ]
    );
    assert_eq!(
        scratch.rows("t/addenda.parquet"),
        [
            "6|5|05|INCLUDES MARCH OVERTIME|1|3",
            "11|10|05|LARGE BOX|1|5"
        ]
    );

    scratch.write("unbroken", scratch.read("payments.ach").replace('\n', ""));
    scratch
        .sh("cat unbroken | fastetl convert -l nacha.toml --record-length 94 -o u")
        .ok();
    scratch.assert_same_table("u/entry.parquet", "t/entry.parquet");
}

#[test]
fn a_delimited_record_that_matches_no_type_is_a_bad_row() {
    let layout = "
        [[record]]
        name = 'head'
        when = { field = 1, equals = 'H' }
        column = [{ name = 'day', field = 2 }]

        [[record]]
        name = 'item'
        when = { field = 1, equals = 'D' }
        parent = 'head'
        column = [{ name = 'qty', field = 3 }]";
    let scratch = Scratch::new();
    scratch.write("l.toml", layout);
    scratch.write("in", "H|2024-03-01\nD|bolt|4\nX|what\nD|nut|5\n");
    let command = "fastetl convert in -l l.toml -o t";
    scratch.sh(command).fails(1, &["line 3", "no record type"]);
    scratch.sh(&format!("{command} --on-error skip")).ok();
    assert_eq!(scratch.rows("t/item.parquet"), ["2|1|4", "4|1|5"]);
}

#[test]
fn ebcdic_is_detected() {
    let scratch = Scratch::new();
    scratch.copy_from_project("examples/copybook", ".");
    let command = "fastetl convert policies.dat -o o.parquet";
    scratch.sh(command).fails(1, &["EBCDIC", "--layout"]);
    let done = scratch.sh(&format!("{command} -l policies.cpy"));
    done.ok().says(&["cp037"]);
    assert_eq!(
        scratch.rows("o.parquet")[..2],
        [
            "00410021|Harbour Bakery|A|20190401|2019|0.00|1280.50|2|FIRE|12500.00|WATER|830.25|∅|∅",
            "00410022|Café du Pont|A|20211115|2021|-45.10|640.00|0|∅|∅|∅|∅|∅|∅",
        ]
    );
}

#[test]
fn a_bad_nibble_is_shown_in_hex_with_its_record_and_offset() {
    let data = b"\xC1\x00\x12\x3D\xE7\xC2\xC2\x1A\x3C\xE7";
    let (_, done) = convert(PACKED, data, "--encoding cp037");
    done.fails(1, &["record 2", "\"N\"", "0x1A3C at offset 2"]);

    let (scratch, done) = convert(PACKED, data, "--encoding cp037 --on-error null");
    let stderr = done.ok().stderr;
    assert_eq!(scratch.rows("in.parquet"), ["A|-123", "BB|∅"]);
    // FILLER is declared, so it is not stray text.
    assert!(!stderr.contains("past the last column"), "{stderr}");
}

#[test]
fn a_packed_byte_that_equals_a_line_end_does_not_end_the_record() {
    for data in [
        "a \x01\x0D.b \x02\x0A.",
        "a \x01\x0D.\nb \x02\x0A.",
        "a \x01\x0D.\r\nb \x02\x0A.\r\n",
    ] {
        assert_eq!(rows(PACKED, data, ""), ["a|-10", "b|20"], "{data:?}");
    }
}

#[test]
fn a_late_binary_record_that_lacks_a_byte_is_an_error() {
    let data = "a \x01\x0D.\n".repeat(50_000) + "a\x01\x0D.\nb \x02\x0A.\n";
    let (_, done) = convert(PACKED, data, "");
    done.fails(1, &["record 50001", "line end"]);
}

#[test]
fn text_under_a_copybook_may_have_line_ends_or_none() {
    let copybook = "01 R. 05 K PIC XX. 05 N PIC S9V9.";
    for data in [
        "a 1Jb 25",
        "a 1Jb 25\n",
        "a 1J\r\nb 25\r\n",
        "a 1J      \nb 25      \n",
    ] {
        assert_eq!(rows(copybook, data, ""), ["a|-1.1", "b|2.5"], "{data:?}");
    }
    let new_line = vec![0x15];
    let data = [ebcdic("A 1J"), new_line.clone(), ebcdic("B 25"), new_line].concat();
    assert_eq!(
        rows(copybook, data, "--encoding cp1047"),
        ["A|-1.1", "B|2.5"]
    );
}

#[test]
fn a_width_in_ebcdic_lines_counts_their_own_bytes() {
    let scratch = Scratch::new();
    scratch.write("in", b"\x51\xC1\xF1\x25\xC2\xC2\xF2\x25");
    scratch
        .sh("fastetl convert in --widths 2,1 --unit bytes --encoding cp037")
        .ok();
    assert_eq!(scratch.rows("in.parquet"), ["éA|1", "BB|2"]);
}

#[test]
fn unused_repetitions_are_null_under_each_occurs_space() {
    let expected = ["1|11|∅|∅|A", "0|∅|∅|∅|B", "3|31|32|33|C"];
    assert_eq!(rows(VARYING, "111junkA0999999B3313233C", ""), expected);
    let padded = "111A....0B......3313233C";
    assert_eq!(rows(VARYING, padded, "--occurs-space padded"), expected);

    let shifted = ["111A", "0B", "3313233C"];
    let described = shifted
        .map(|record| with_descriptor_word(&ebcdic(record)))
        .concat();
    for data in [
        shifted.join("\n").into(),
        ebcdic(&shifted.concat()),
        with_descriptor_word(&described),
        described.clone(),
    ] {
        assert_eq!(rows(VARYING, data, "--occurs-space shifted"), expected);
    }
    let (_, done) = convert(VARYING, described, "--on-error null");
    done.says(&["--occurs-space shifted"]);
}

#[test]
fn nested_counts_shift_each_other() {
    let copybook = "01 R. 05 N PIC 9. 05 G OCCURS 2 DEPENDING ON N. 10 M PIC 9.
        10 V PIC X OCCURS 2 DEPENDING ON M. 05 Z PIC X.";
    assert_eq!(
        rows(copybook, "21a2bcX10Y0Z", "--occurs-space shifted"),
        ["2|1|a|∅|2|b|c|X", "1|0|∅|∅|∅|∅|∅|Y", "0|∅|∅|∅|∅|∅|∅|Z"]
    );
}

#[test]
fn records_whose_length_depends_on_their_counts_stay_whole_on_several_threads() {
    let data = "111A0B3313233C".repeat(20_000);
    let flags = "--occurs-space shifted --select Z --threads 3";
    assert_eq!(rows(VARYING, data, flags).concat(), "ABC".repeat(20_000));
}

#[test]
fn a_count_above_the_maximum_is_a_bad_row() {
    let data = "1112233A\n4112233B\n";
    let (_, done) = convert(VARYING, data, "--select V_1");
    done.fails(1, &["line 2", "\"N\"", "from 0 to 3"]);
    assert_eq!(rows(VARYING, data, "--on-error skip"), ["1|11|∅|∅|A"]);

    // Here the count also says where the next record starts, so the row cannot be skipped.
    let (_, done) = convert(
        VARYING,
        "111A7B0C0D",
        "--occurs-space shifted --on-error skip",
    );
    done.fails(1, &["record 2", "count"]);
}

#[test]
fn a_stored_number_can_be_a_date_a_code_or_a_null() {
    let copybook = "01 R. 05 D PIC 9(8) COMP-3. 05 ZIP PIC 9(5). 05 N PIC 99.";
    let data = b"\x00\x10\x32\x02\x4F0041707\0\0\0\0\x0F1234500";
    let flags = "--type D=date:ddMMyyyy --type ZIP=string --null 0";
    assert_eq!(
        rows(copybook, data, flags),
        ["2024-03-01|00417|7", "∅|12345|∅"]
    );
}

#[test]
fn the_error_for_an_overpunched_digit_suggests_zoned_storage() {
    let scratch = Scratch::new();
    let convert_cell = |cell| {
        scratch.write("in", format!("{cell}\n"));
        scratch.sh("fastetl convert in --widths 4 -t column_1=int")
    };
    for cell in ["012{", "012R", "J123", "012p"] {
        convert_cell(cell).fails(1, &["storage = \"zoned\""]);
    }
    let done = convert_cell("none").fails(1, &["is not an int32"]);
    assert!(!done.stderr.contains("zoned"), "{}", done.stderr);
}

#[test]
fn positions_run_on_through_the_lines_of_a_record() {
    let copybook = "01 R. 05 K PIC X(4). 05 N PIC 99.";
    let flags = "--lines-per-record 2";
    assert_eq!(
        rows(copybook, "abc\r\n12\r\né\r\n34\r\n\r\n56\r\n\r\n", flags),
        ["abc|12", "é|34", "∅|56"]
    );
    let (_, done) = convert(copybook, "abcd\n12\nefgh\n", flags);
    done.fails(1, &["line 3", "ends 1 line into"]);
    let late = "abcd\n12\n".repeat(40_000) + "abcde\n12\n";
    let (_, done) = convert(copybook, late, flags);
    done.fails(1, &["line 80001", "wider than the 4"]);
}

/// Converts `data` under the TOML `layout`, to `out` in the folder that is returned.
fn convert_with_toml(layout: &str, data: impl AsRef<[u8]>, flags: &str) -> (Scratch, Done) {
    let scratch = Scratch::new();
    scratch.write("l.toml", layout).write("in", data);
    let done = scratch.sh(&format!("fastetl convert in -l l.toml -o out {flags}"));
    (scratch, done)
}

#[track_caller]
fn rows_with_toml(layout: &str, data: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let (scratch, done) = convert_with_toml(layout, data, flags);
    done.ok();
    scratch.rows("out")
}

#[test]
fn a_segment_field_chooses_the_branch_and_the_others_are_not_parsed() {
    let copybook = "01 R. 05 SEG-ID PIC 99. 05 FIRM. 10 TITLE PIC XXX.
        05 ONE-PERSON REDEFINES FIRM. 10 N PIC 9. 10 V PIC 9 OCCURS 2 DEPENDING ON N.";
    let flags = "--segment-field seg-id --segment 1=FIRM --segment 2=ONE-PERSON";
    let (scratch, done) = convert(copybook, ebcdic("01ABC0217X03DEF"), flags);
    done.ok().says(&["1 row with a value that no --segment"]);
    assert_eq!(
        scratch.rows("in.parquet"),
        ["1|ABC|∅|∅|∅", "2|∅|1|7|∅", "3|∅|∅|∅|∅"]
    );

    let (_, done) = convert(copybook, "01ABC", "--segment-field SEG_ID --segment 1=FIRN");
    done.fails(2, &["no branch", "FIRM"]);
}

#[test]
fn bytes_around_the_file_and_each_record_are_left_out() {
    let flags = "--skip-bytes 4 --skip-footer-bytes 9 --record-prefix 1 --record-suffix 2";
    let data = format!("HEAD{}THE END..", "<a \x01\x0D.>>".repeat(40_000));
    assert_eq!(rows(PACKED, data, flags), vec!["a|-10"; 40_000]);

    let lines = b"\x51\x51\xC1\xF1\x25\xC2\xF2\x25\x51";
    let flags = "--encoding cp037 --skip-bytes 2 --skip-footer-bytes 1";
    assert_eq!(
        rows_with_toml("widths = [1, 1]", lines, flags),
        ["A|1", "B|2"]
    );
}

#[test]
fn a_record_has_the_length_of_its_type() {
    let layout = "
        [[record]]
        when = { equals = ['H', 'T'] }
        record_length = 2
        skip = true

        [[record]]
        name = 'item'
        when = { equals = 'D' }
        record_length = 3
        column = [{ name = 'n', start = 2, end = 3, storage = 'packed' }]";
    for data in ["H.D\x01\x0AD\x02\x0DT.", "H.\nD\x01\x0A\nD\x02\x0D\nT."] {
        let (scratch, done) = convert_with_toml(layout, data, "");
        done.ok();
        assert_eq!(scratch.rows("out/item.parquet"), ["2|10", "3|-20"]);
    }
    let (_, done) = convert_with_toml(layout, "H.X..D\x01\x0C", "--on-error skip");
    done.fails(1, &["record 2", "starts no record type"]);
}

#[test]
fn a_count_may_be_text_or_a_code() {
    let copybook = "01 R. 05 N PIC X. 05 V PIC X OCCURS 2 DEPENDING ON N.";
    assert_eq!(rows(copybook, "1ab2cd", ""), ["1|a|∅", "2|c|d"]);
    let flags = "--occurs-map V:S=1 --occurs-map V:J=2";
    assert_eq!(rows(copybook, "SabJcd", flags), ["S|a|∅", "J|c|d"]);
    let (_, done) = convert(copybook, "Sab1cd", flags);
    done.fails(1, &["record 2", "--occurs-map"]);
}

#[test]
fn each_input_is_read_in_its_own_encoding() {
    let scratch = Scratch::new();
    scratch.write("c.cpy", VARYING);
    scratch
        .write("a", "111    A")
        .write("b", ebcdic("22122  B"));
    scratch.sh("fastetl convert a b -l c.cpy -o o.parquet").ok();
    assert_eq!(scratch.rows("o.parquet"), ["1|11|∅|∅|A", "2|21|22|∅|B"]);
}

#[test]
fn spaces_and_high_values_are_null_unless_the_field_can_hold_them() {
    let copybook = "01 R. 05 T PIC X. 05 Z PIC 99. 05 B PIC S9(4) COMP. 05 C PIC S9(4) COMP-5.";
    let data = [[0x40; 7], [0xFF; 7], *b"\xC1\xF7\x00\x40\x41\x00\x01"].concat();
    assert_eq!(
        rows(copybook, data, "--encoding cp037"),
        ["∅|∅|∅|16448", "∅|∅|-1|-1", "A|7|16449|1"]
    );
}

#[test]
fn two_byte_text_and_unsigned_packed_numbers_are_decoded() {
    let copybook = "01 R. 05 N PIC NN. 05 G PIC GG DISPLAY-1. 05 X PIC X(5). 05 U PIC 999 COMP-6.";
    let data = b"\x67\x71\x00\x20\x45\x75\x40\x40\xC1\x0E\x45\x57\x0F\x01\x23";
    assert_eq!(rows(copybook, data, "--encoding cp930"), ["東|京|A東|123"]);
    let (_, done) = convert(copybook, data, "--encoding cp037");
    done.fails(2, &["\"G\"", "cp930"]);
}

#[test]
fn an_assumed_float_format_is_reported() {
    let copybook = "01 R. 05 F COMP-1.";
    let data = 1.5f32.to_be_bytes();
    let (_, done) = convert(copybook, data, "--encoding cp037");
    done.ok().says(&["--float-format ibm"]);
    assert_eq!(
        rows(copybook, data, "--encoding cp037 --float-format ieee"),
        ["1.5"]
    );
}

#[test]
fn a_copybook_may_describe_its_own_length_word() {
    let copybook = "01 R. 05 L PIC 9(4) COMP. 05 FILLER PIC XX. 05 A PIC 9(4) COMP. 05 B PIC XX.";
    let data = [&b"\0\x07\xC1\xC2"[..], b"\0\x09"].map(with_descriptor_word);
    assert_eq!(
        rows(copybook, data.concat(), "--encoding cp037"),
        ["8|7|AB", "6|9|∅"]
    );
}

#[test]
fn a_line_that_ends_inside_an_aligned_number_is_a_bad_row() {
    let layout = "column = [{ name = 'k', width = 2 }, { name = 'sum', width = 4 }]";
    for (data, line) in [
        ("a 1250\nb   98\nc  3\nd  140\n".into(), "line 3"),
        ("a 1250\nb 9800\nc 1400\nd 31".into(), "line 4"),
        ("é 1250\nab  98\n".repeat(20_000) + "éé 31\n", "line 40001"),
    ] {
        let (_, done) = convert_with_toml(layout, &data, "");
        done.fails(1, &[line, "\"sum\"", "ends inside"]);
    }
    let left_aligned = "a 1250\nb 98\nc 1400\nd 3";
    assert_eq!(
        rows_with_toml(layout, left_aligned, ""),
        ["a|1250", "b|98", "c|1400", "d|3"]
    );
}

#[test]
fn the_places_of_numbers_tell_bytes_from_characters_anywhere_in_the_input() {
    let layout = "widths = [5, 3, 3, 2]";
    let copybook = "01 R. 05 T PIC X(5). 05 A PIC 999. 05 B PIC 999. 05 N PIC XX.";
    for repeats in [1, 12_000] {
        let start = "Lyon 125340ok\nNice 412225\n".repeat(repeats);
        for last in ["Sète501777\n", "Sète 501777\n"] {
            let data = format!("{start}{last}");
            for rows in [rows_with_toml(layout, &data, ""), rows(copybook, &data, "")] {
                assert_eq!(rows.last().unwrap(), "Sète|501|777|∅", "{repeats} {last}");
            }
        }
    }
}

#[test]
fn a_utf8_line_among_others_is_refused_until_both_encodings_are_named() {
    let layout = "widths = [4, 3]";
    let data = b"M\xFCll101\nK\xF6hl133\nJ\xC3\xA4ge162\n";
    let (_, done) = convert_with_toml(layout, data, "--encoding cp1252");
    done.fails(1, &["line 3", "--encoding utf-8,cp1252"]);
    assert_eq!(
        rows_with_toml(layout, data, "--encoding utf-8,cp1252"),
        ["Müll|101", "Köhl|133", "Jäge|162"]
    );
}

#[test]
fn text_with_no_line_ends_is_records_or_an_error() {
    let layout = "widths = [2, 1]";
    assert_eq!(rows_with_toml(layout, "ab1cd2", ""), ["ab|1", "cd|2"]);
    let (_, done) = convert_with_toml(layout, "ab1.cd2.", "");
    done.fails(1, &["no line ends", "--record-length"]);
}

#[test]
fn a_layout_that_fits_no_row_is_an_error() {
    let flags = "--type column_1=int --on-error skip";
    let (_, done) = convert_with_toml("widths = [2]", "ab\ncd\n", flags);
    done.fails(1, &["every row", "column_1"]);
}

#[test]
fn text_keeps_its_padding_when_trimming_is_off() {
    let flags = "--no-trim --null NA";
    assert_eq!(
        rows_with_toml("widths = [4, 3]", " a   7 \nNA   12\n", flags),
        [" a  |7", "∅|12"]
    );
}

#[test]
fn guessed_widths_find_a_header_and_may_count_bytes() {
    let data = "town    sold\nSèteé   12\nUfaAbcd  107\n";
    for flags in ["", "--unit bytes"] {
        assert_eq!(
            rows_with_toml("widths = 'guess'", data, flags),
            ["Sèteé|12", "UfaAbcd|107"]
        );
    }
}

#[test]
fn floats_that_are_odd_in_the_usual_format_are_read_in_the_one_that_fits() {
    let copybook = "01 R. 05 F COMP-1.";
    let values = [1.5f32, 2.125, -300.75];
    let expected = ["1.5", "2.125", "-300.75"];
    let big_endian = values.map(f32::to_be_bytes).concat();
    let (scratch, done) = convert(copybook, &big_endian, "--encoding cp037");
    done.ok().says(&["as with --float-format ieee;"]);
    assert_eq!(scratch.rows("in.parquet"), expected);
    let little_endian = values.map(f32::to_le_bytes).concat();
    assert_eq!(rows(copybook, little_endian, "--encoding cp037"), expected);
    let ibm = b"\x41\x18\0\0\x41\x22\0\0\xC3\x12\xCC\0";
    assert_eq!(rows(copybook, ibm, "--encoding cp037"), expected);

    let (_, done) = convert(copybook, 1.5f32.to_be_bytes(), "--encoding cp1252");
    done.fails(1, &["--float-format ibm or ieee"]);
    scratch.write("other", ibm);
    let both = "fastetl convert in other -l c.cpy --encoding cp037 -o both.parquet";
    scratch.sh(both).fails(1, &["other", "--float-format"]);
}

#[test]
fn a_length_word_in_a_copybook_is_found_above_redefined_fields() {
    let copybook = "01 R. 05 L PIC 9(4) COMP. 05 FILLER PIC XX. 05 K PIC XXXX. 05 S PIC X(6).
        05 N REDEFINES S PIC 9(8) COMP.";
    let long = [&b"\0\x0A\0\0"[..], &ebcdic("C   123456")].concat();
    let short = [&b"\0\x05\0\0"[..], &ebcdic("P   7")].concat();
    let flags = "--encoding cp037 --record-format rdw-data --select L,K,S";
    let found = rows(copybook, [long, short].concat(), flags);
    assert_eq!(found, ["10|C|123456", "5|P|7"]);
}

#[test]
fn the_size_of_a_pointer_is_stated_or_warned_of() {
    let copybook = |usage| format!("01 R. 05 A PIC X. 05 P {usage} SYNC. 05 B PIC X.");
    let (scratch, done) = convert(&copybook("POINTER"), "a...1234b\n", "");
    done.ok().says(&["POINTER-64"]);
    assert_eq!(scratch.rows("in.parquet"), ["a|b"]);
    let data = "a.......12345678b\n";
    assert_eq!(rows(&copybook("POINTER-64"), data, ""), ["a|b"]);
}

#[test]
fn one_padded_number_shows_that_the_last_is_cut_off() {
    let (_, done) = convert("01 R. 05 K PIC X. 05 N PIC 9(4)V99.", "a001250\nb0031", "");
    done.fails(1, &["line 2", "ends inside this number"]);
}

#[test]
fn a_late_line_of_text_counts_bytes_if_characters_would_cut_a_word() {
    let scratch = Scratch::new();
    let data = "Lyon    Rhone\nNice    Var\n".repeat(12_000) + "Sète   Herault\n";
    scratch.write("in", data);
    scratch.sh("fastetl convert in --widths 8,9").ok();
    assert_eq!(scratch.rows("in.parquet").last().unwrap(), "Sète|Herault");
}
