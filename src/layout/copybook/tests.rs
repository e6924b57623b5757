use super::*;

/// Each column as `NAME start-end type`.
fn columns(text: &str) -> String {
    let mut layout = Layout::from_copybook(text, "c.cpy").unwrap();
    layout.warnings.clear();
    assert_eq!(
        Layout::from_toml(&layout.to_toml(), "c.toml").unwrap(),
        layout
    );
    let describe = |column: &crate::layout::ColumnSpec| {
        let kind = column.data_type.map_or("?".into(), String::from);
        format!(
            "{} {}-{} {kind}",
            column.name,
            column.start.unwrap(),
            column.end.unwrap()
        )
    };
    layout
        .columns
        .iter()
        .map(describe)
        .collect::<Vec<_>>()
        .join(", ")
}

#[test]
fn each_usage_takes_its_bytes() {
    let text = "01 R. 05 A-B PIC X(3) VALUE 'a. b'. 88 OK VALUES 'x' THRU 'y'. 05 FILLER PIC X. 05 PIC X.
        05 P PIC S9(5)V99 COMP-3. 05 B PIC 9(5) USAGE IS BINARY. 05 W PIC 9(20) COMP. 05 F COMP-2.
        05 S PIC S99 SIGN IS LEADING SEPARATE CHARACTER. 05 G COMP-3. 10 H PIC 9(4). 05 E PIC -Z9.9.";
    assert_eq!(
        columns(text),
        "A_B 1-3 string, P 6-9 decimal(7,2), B 10-13 int32, W 14-22 decimal(20,0), F 23-30 ?, \
         S 31-33 int32, H 34-36 int32, E 37-41 decimal(3,1)"
    );
}

#[test]
fn a_cards_margins_and_comments_are_not_code() {
    let split_fixed_format = |code: &str| format!("{code:72}CUST0001\r\n");
    let lines = [
        "000100* 05 OLD PIC X.",
        "000200 01 R.",
        "AB0300     05 LONG-NA",
        "000400-    ME PIC X(2)",
        "000500     VALUE 'it''s.",
        "000600-    'on'.",
        "       EJECT",
        "\t05 n pic 9. *> why",
    ];
    assert_eq!(
        columns(&lines.map(split_fixed_format).concat()),
        "LONG_NAME 1-2 string, n 3-3 int32"
    );
}

#[test]
fn both_sides_of_a_redefines_are_kept_and_the_longer_sets_the_size() {
    let text = "01 R. 05 A. 10 X PIC XX. 05 B REDEFINES A. 10 X PIC 9. 10 Y PIC XX. \
        05 C REDEFINES A PIC X. 05 D PIC X.";
    assert_eq!(
        columns(text),
        "A_X 1-2 string, B_X 1-1 int32, Y 2-3 string, C 1-1 string, D 4-4 string"
    );
    assert_eq!(
        columns("01 A. 05 X PIC X. 05 X PIC X.\n01 B PIC XXX."),
        "A_X 1-1 string, A_X_2 2-2 string, B 1-3 string"
    );
}

#[test]
fn occurs_is_unrolled_and_finds_the_count_of_its_own_repetition() {
    let text = "01 R. 05 G OCCURS 2 INDEXED BY I. 10 N PIC 9. 10 V PIC X OCCURS 0 TO 2 TIMES DEPENDING ON N OF G.";
    assert_eq!(
        columns(text),
        "N_1 1-1 int32, V_1_1 2-2 string, V_1_2 3-3 string, N_2 4-4 int32, V_2_1 5-5 string, V_2_2 6-6 string"
    );
    let layout = Layout::from_copybook(text, "").unwrap();
    let counts: Vec<_> = layout
        .occurs
        .iter()
        .map(|occurs| (occurs.depending_on.as_str(), occurs.start))
        .collect();
    assert_eq!(
        (counts, layout.copybook_length),
        (vec![("N_1", 2), ("N_2", 5)], Some(6))
    );
}

#[test]
fn what_is_not_understood_is_refused_by_name_and_line() {
    for (entry, expected) in [
        ("05 B USAGE BIT.", "BIT is not supported"),
        ("05 B PIC U(4).", "PIC U(4): the symbol U"),
        ("COPY OTHER.", "COPY is not supported"),
        ("EXEC SQL INCLUDE X END-EXEC.", "EXEC is not supported"),
        ("EXEC SQL DECLARE T TABLE (A INT).", "no END-EXEC"),
        ("05 B PIC X 05 C PIC X.", "does not end in a period"),
        ("88 Y VALUE 1 05 C PIC X.", "does not end in a period"),
        ("05 B REDEFINES Q PIC X.", "REDEFINES Q"),
        ("05 B PIC X OCCURS 2 DEPENDING ON Q.", "DEPENDING ON Q"),
        (
            "05 B OCCURS 9999. 10 C PIC X OCCURS 9999.",
            "50,000 columns",
        ),
        ("05 FILLER PIC X(999) OCCURS 99999999999999999.", "bytes"),
    ] {
        let error = Layout::from_copybook(&format!("01 R. 05 A PIC X.\n{entry}"), "c.cpy")
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with("c.cpy, line 2: ") && error.contains(expected),
            "{error}"
        );
    }
}

#[test]
fn slack_bytes_align_each_repetition_alike() {
    let text = "01 R SYNC. 05 A PIC X. 05 G OCCURS 2. 10 B PIC X. 10 C PIC S9(6) COMP. 10 D PIC X.
        05 H. 10 E COMP-2. 05 F PIC X. 05 L PIC 9(18) COMP.";
    assert_eq!(
        columns(text),
        "A 1-1 string, B_1 2-2 string, C_1 5-8 int32, D_1 9-9 string, B_2 10-10 string, \
         C_2 13-16 int32, D_2 17-17 string, E 25-32 ?, F 33-33 string, L 37-44 int64"
    );
}

#[test]
fn addresses_variables_and_sql_give_no_column() {
    let text = "EXEC SQL DECLARE T TABLE ( A CHAR(2), B DECIMAL(5, 2) ) END-EXEC.
77 V PIC 9. 01 R. 05 A PIC N(2). 05 P POINTER. 05 B PIC 9(5) COMP-6. 05 I USAGE INDEX.
05 C PIC S9(4) COMP-6. 77 W PIC X. 01 IR. 10 INDSTRUC PIC S9(4) COMP OCCURS 3.";
    assert_eq!(columns(text), "A 1-4 string, B 9-11 int32, C 16-18 int32");
}
