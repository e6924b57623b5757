//! Record types, mainframe files, guessed widths, and `sniff`.

use crate::support::{Scratch, project};

/// Capitals, digits and spaces in EBCDIC.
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

fn with_length_word(record: &[u8]) -> Vec<u8> {
    [
        &(record.len() as u16 + 4).to_be_bytes()[..],
        &[0, 0],
        record,
    ]
    .concat()
}

fn with_copybook(copybook: &str, data: impl AsRef<[u8]>) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("c.cpy", copybook).write("in", data);
    scratch
}

const CONVERT: &str = "fastetl convert in -l c.cpy -o o.parquet -m overwrite";

#[track_caller]
fn rows(copybook: &str, data: impl AsRef<[u8]>, flags: &str) -> Vec<String> {
    let scratch = with_copybook(copybook, data);
    scratch.sh(&format!("{CONVERT} {flags}")).ok();
    scratch.rows("o.parquet")
}

fn with_examples() -> Scratch {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(project("examples"), scratch.path("examples")).unwrap();
    std::os::unix::fs::symlink(project("fixtures"), scratch.path("fixtures")).unwrap();
    scratch
}

#[test]
fn each_record_type_is_a_table_linked_to_its_parent() {
    let scratch = with_examples();
    scratch
        .sh("fastetl convert examples/nacha/payments.ach -l examples/nacha/nacha.toml -o t")
        .ok();
    assert_eq!(
        scratch.rows("t/batch_control.parquet"),
        ["7|2|4|0.00|6113.25", "12|8|3|60.50|0.00"]
    );
    assert_eq!(
        scratch.rows("t/addenda.parquet"),
        ["6|5|05|INCLUDES MARCH OVERTIME", "11|10|05|LARGE BOX"]
    );
    scratch
        .sh("tr -d '\\n' < examples/nacha/payments.ach | fastetl convert -l examples/nacha/nacha.toml --record-length 94 -o u")
        .ok();
    assert_eq!(
        scratch.rows("u/entry.parquet"),
        scratch.rows("t/entry.parquet")
    );
}

#[test]
fn a_delimited_record_that_matches_no_type_is_a_bad_row() {
    let scratch = Scratch::new();
    let layout = "record = [
        { name = 'head', when = { field = 1, equals = 'H' }, column = [{ name = 'day', field = 2 }] },
        { name = 'item', when = { field = 1, equals = 'D' }, parent = 'head', column = [{ name = 'qty', field = 3 }] },
    ]";
    scratch
        .write("l.toml", layout)
        .write("in", "H|2024-03-01\nD|bolt|4\nX|what\nD|nut|5\n");
    scratch
        .sh("fastetl convert in -l l.toml -o t")
        .fails(1, &["line 3", "no record type"]);
    scratch
        .sh("fastetl convert in -l l.toml -o t --on-error skip")
        .ok();
    assert_eq!(scratch.rows("t/item.parquet"), ["2|1|4", "4|1|5"]);
}

#[test]
fn an_ebcdic_file_is_known_without_being_named() {
    let scratch = with_examples();
    scratch
        .sh("fastetl convert examples/copybook/policies.dat -o o.parquet")
        .fails(1, &["EBCDIC", "--layout"]);
    scratch
        .sh("cd examples/copybook; fastetl convert policies.dat -l policies.cpy -o $OLDPWD/o.parquet")
        .ok()
        .says(&["cp037"]);
    assert_eq!(
        scratch.rows("o.parquet")[..2],
        [
            "00410021|Harbour Bakery|A|20190401|2019|0.00|1280.50|2|FIRE|12500.00|WATER|830.25|∅|∅",
            "00410022|Café du Pont|A|20211115|2021|-45.10|640.00|0|∅|∅|∅|∅|∅|∅",
        ]
    );
}

const PACKED: &str = "01 R. 05 K PIC XX. 05 N PIC S9(3) COMP-3. 05 FILLER PIC X.";

#[test]
fn a_bad_nibble_is_shown_in_hex_with_its_record_and_offset() {
    let scratch = with_copybook(PACKED, b"\xC1\x00\x12\x3D\xE7\xC2\xC2\x1A\x3C\xE7");
    scratch
        .sh(&format!("{CONVERT} --encoding cp037"))
        .fails(1, &["record 2", "\"N\"", "0x1A3C at offset 2"]);
    let done = scratch
        .sh(&format!("{CONVERT} --encoding cp037 --on-error null"))
        .ok();
    assert_eq!(scratch.rows("o.parquet"), ["A|-123", "BB|∅"]);
    assert!(
        !done.stderr.contains("past the last column"),
        "FILLER is no stray text: {}",
        done.stderr
    );
}

#[test]
fn a_packed_byte_that_equals_a_line_end_does_not_end_the_record() {
    for data in [
        &b"a \x01\x0D.b \x02\x0A."[..],
        b"a \x01\x0D.\nb \x02\x0A.",
        b"a \x01\x0D.\r\nb \x02\x0A.\r\n",
    ] {
        assert_eq!(rows(PACKED, data, ""), ["a|-10", "b|20"]);
    }
    let mut slipped = b"a \x01\x0D.\n".repeat(50_000);
    slipped.extend(b"a\x01\x0D.\nb \x02\x0A.\n");
    with_copybook(PACKED, slipped)
        .sh(CONVERT)
        .fails(1, &["record 50001", "line end"]);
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
    let lines = [ebcdic("A 1J"), vec![0x15], ebcdic("B 25"), vec![0x15]].concat();
    assert_eq!(
        rows(copybook, lines, "--encoding cp1047"),
        ["A|-1.1", "B|2.5"]
    );
}

#[test]
fn a_width_in_ebcdic_lines_counts_their_own_bytes() {
    let scratch = Scratch::new();
    scratch.write("in", b"\x51\xC1\xF1\x25\xC2\xC2\xF2\x25");
    scratch
        .sh("fastetl convert in --widths 2,1 --unit bytes --encoding cp037 -o o.parquet")
        .ok();
    assert_eq!(scratch.rows("o.parquet"), ["éA|1", "BB|2"]);
}

const VARYING: &str = "01 R. 05 N PIC 9. 05 V PIC 99 OCCURS 0 TO 3 DEPENDING ON N. 05 Z PIC X.";

#[test]
fn unused_repetitions_are_null_wherever_their_room_went() {
    let expected = ["1|11|∅|∅|A", "0|∅|∅|∅|B", "3|31|32|33|C"];
    let shifted = ["111A", "0B", "3313233C"];
    let worded = shifted
        .map(|record| with_length_word(&ebcdic(record)))
        .concat();
    assert_eq!(rows(VARYING, "111junkA0999999B3313233C", ""), expected);
    assert_eq!(
        rows(VARYING, "111A....0B......3313233C", "--occurs-space padded"),
        expected
    );
    for data in [
        shifted.join("\n").into(),
        ebcdic(&shifted.concat()),
        with_length_word(&worded),
        worded.clone(),
    ] {
        assert_eq!(rows(VARYING, data, "--occurs-space shifted"), expected);
    }
    with_copybook(VARYING, worded)
        .sh(&format!("{CONVERT} --on-error null"))
        .says(&["--occurs-space shifted"]);
}

#[test]
fn nested_counts_shift_each_other() {
    let copybook = "01 R. 05 N PIC 9. 05 G OCCURS 2 DEPENDING ON N. 10 M PIC 9.
        10 V PIC X OCCURS 2 DEPENDING ON M. 05 Z PIC X.";
    let expected = ["2|1|a|∅|2|b|c|X", "1|0|∅|∅|∅|∅|∅|Y", "0|∅|∅|∅|∅|∅|∅|Z"];
    assert_eq!(
        rows(copybook, "21a2bcX10Y0Z", "--occurs-space shifted"),
        expected
    );
}

#[test]
fn records_that_their_counts_measure_are_cut_alike_by_any_threads() {
    let data = "111A0B3313233C".repeat(20_000);
    let found = rows(
        VARYING,
        data,
        "--occurs-space shifted --select Z --threads 3",
    );
    assert_eq!(found.concat(), "ABC".repeat(20_000));
}

#[test]
fn a_count_past_the_most_is_a_bad_row() {
    let scratch = with_copybook(VARYING, "1112233A\n4112233B\n");
    scratch
        .sh(&format!("{CONVERT} --select V_1"))
        .fails(1, &["line 2", "\"N\"", "from 0 to 3"]);
    scratch.sh(&format!("{CONVERT} --on-error skip")).ok();
    assert_eq!(scratch.rows("o.parquet"), ["1|11|∅|∅|A"]);
    with_copybook(VARYING, "111A7B0C0D")
        .sh(&format!("{CONVERT} --occurs-space shifted --on-error skip"))
        .fails(1, &["record 2", "count"]);
}

#[test]
fn a_stored_number_can_be_a_date_a_code_or_a_null() {
    let copybook = "01 R. 05 D PIC 9(8) COMP-3. 05 ZIP PIC 9(5). 05 N PIC 99.";
    let flags = "--type D=date:ddMMyyyy --type ZIP=string --null 0";
    let found = rows(
        copybook,
        b"\x00\x10\x32\x02\x4F0041707\0\0\0\0\x0F1234500",
        flags,
    );
    assert_eq!(found, ["2024-03-01|00417|7", "∅|12345|∅"]);
}

#[test]
fn a_report_is_guessed_below_its_title_and_its_rule() {
    let scratch = Scratch::new();
    let report = "Sales by town, in March\n\ntown        sold\n----------  ----\nRio Branco    12\nUfa          107\n";
    scratch.write("in", report);
    scratch
        .sh("fastetl convert in --widths guess --header -o o.parquet")
        .ok()
        .says(&["skipped 2 lines"]);
    assert_eq!(scratch.schema("o.parquet"), ["town: Utf8", "sold: Int64"]);
    assert_eq!(scratch.rows("o.parquet"), ["Rio Branco|12", "Ufa|107"]);
    let printed = scratch
        .sh("fastetl sniff in --widths guess --header")
        .ok()
        .stdout;
    assert!(
        printed.contains("# [---------][---]\n# Rio Branco    12\n"),
        "{printed}"
    );
}

#[test]
fn a_rule_shows_a_header_that_nobody_announced() {
    let scratch = Scratch::new();
    scratch.write(
        "in",
        "id  name\n--- -------\n  1 Ida Rao\n  2 Bo\n\n(2 rows)\n",
    );
    let convert = |flags| {
        scratch
            .sh(&format!(
                "fastetl convert in -o o.parquet -m overwrite {flags}"
            ))
            .ok()
    };
    for flags in [
        "--widths guess --skip-footer 1",
        "--widths 4,7 --skip-footer 1",
    ] {
        convert(flags).says(&["above the rule is the header"]);
        assert_eq!(scratch.schema("o.parquet"), ["id: Int64", "name: Utf8"]);
        assert_eq!(scratch.rows("o.parquet"), ["1|Ida Rao", "2|Bo"]);
    }
    convert("--widths 4,7 --no-header");
    assert_eq!(scratch.rows("o.parquet").len(), 5);
    scratch.write(
        "in",
        "a      b\n1      2\n\n(1 row)\n".replace("  ", "    "),
    );
    convert("--widths guess").says(&["--skip-footer 1 drops it"]);
}

#[test]
fn comments_do_not_hide_the_columns_that_are_guessed() {
    let scratch = Scratch::new();
    scratch
        .write("in", "Oslo  12\n#checked\nUfa    7\n")
        .sh("fastetl convert in --widths guess --comment '#'")
        .ok();
    assert_eq!(scratch.rows("in.parquet"), ["Oslo|12", "Ufa|7"]);
}

#[test]
fn a_header_is_cut_in_the_unit_of_its_rows() {
    let scratch = Scratch::new();
    scratch
        .write("in", "Größeab\nKöln  12\n")
        .sh("fastetl convert in --widths 7,2 --header")
        .ok();
    assert_eq!(scratch.schema("in.parquet"), ["Größe: Utf8", "ab: Int64"]);
}

#[test]
fn an_overpunched_digit_gets_the_hint_of_its_storage() {
    let scratch = Scratch::new();
    let convert = |cell| {
        scratch
            .write("in", format!("{cell}\n"))
            .sh("fastetl convert in --widths 4 -t column_1=int")
    };
    for cell in ["012{", "012R", "J123", "012p"] {
        convert(cell).fails(1, &["storage = \"zoned\""]);
    }
    assert!(!convert("none").fails(1, &[]).stderr.contains("zoned"));
}

#[test]
fn what_sniff_prints_converts_to_the_same_table() {
    let scratch = with_examples();
    scratch.write(
        "late.csv",
        format!(
            "n,day\n{}\"1,234.5\",28/11/2021\n",
            "1,03/04/2021\n".repeat(90_000)
        ),
    );
    scratch.write("bare.txt", "1;'a;b'\n2;'c'\n");
    for (input, flags) in [
        (
            "fixtures/orders.csv",
            "--narrow --snake-case --select qty,item --add k=1 -t qty=int32",
        ),
        ("fixtures/export-cp1252.csv", ""),
        ("fixtures/visits.tsv", "--raw"),
        ("fixtures/bad-rows.csv", "--on-error skip"),
        ("fixtures/ticks.txt", "--widths guess"),
        ("fixtures/ticks.txt", "--widths 6,24,7,7 --select column_3"),
        (
            "examples/copybook/policies.dat",
            "-l examples/copybook/policies.cpy",
        ),
        ("late.csv", ""),
        ("bare.txt", ""),
    ] {
        let convert = format!("fastetl convert {input} -m overwrite");
        let script = format!(
            "fastetl sniff {flags} - < {input} > l.toml; {convert} {flags} -o a.parquet; {convert} -l l.toml -o b.parquet"
        );
        scratch.sh(&script).ok();
        assert!(
            scratch.batches("a.parquet") == scratch.batches("b.parquet"),
            "{input} {flags}"
        );
    }
}

#[test]
fn sniff_prints_a_layout_for_a_file_that_does_not_convert_yet() {
    let done = Scratch::new()
        .write("in", "n,town\n1,Oslo\n2,Pune,extra\n3,Kobe\n")
        .sh("fastetl sniff in")
        .ok()
        .says(&["line 3"]);
    assert!(done.stdout.contains("name = \"town\""));
}
