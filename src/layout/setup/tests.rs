//! Each test reads a small setup, and compares a line for each column that it declares.

use super::SetupLanguage::{self, Ddi, Positions, Sas, Spss, Stata};
use crate::layout::{ColumnSpec, Layout};

/// Such as `PAY 2:6-10 .2 missing 9 "Pay"`. Text is marked `$`, and an inferred type `?`.
fn describe(column: &ColumnSpec) -> String {
    let line = column.line.map_or(String::new(), |line| format!("{line}:"));
    let end = column.end.map_or(String::new(), |end| end.to_string());
    let mut text = format!("{} {line}{}-{end}", column.name, column.start.unwrap());
    match (&column.format, column.data_type) {
        (Some(format), _) => text += &format!(" {format}"),
        (None, Some(_)) => text += " $",
        (None, None) if !column.numeric => text += " ?",
        _ => {}
    }
    text.extend(column.implied_decimals.map(|places| format!(" .{places}")));
    text.extend(column.missing.iter().map(|r| format!(" missing {r}")));
    text.extend(column.null.iter().flatten().map(|t| format!(" null {t}")));
    text.extend(column.label.iter().map(|label| format!(" \"{label}\"")));
    text
}

#[track_caller]
fn reads(language: SetupLanguage, text: &str, expected: &[&str]) -> Layout {
    let layout = Layout::from_setup(language, text, "setup").unwrap();
    let columns: Vec<_> = layout.all_columns().map(describe).collect();
    assert_eq!(columns, expected);
    layout
}

#[track_caller]
fn refuses(language: SetupLanguage, text: &str, line: u64, words: &str) {
    let error = Layout::from_setup(language, text, "setup").unwrap_err();
    assert_eq!(error.line(), Some(line), "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

fn record_codes(layout: &Layout) -> Vec<String> {
    let matches = layout.records.iter().filter_map(|r| r.when.as_ref());
    matches.map(|when| when.equals.0.join("|")).collect()
}

#[test]
fn sas_columns_are_found_among_comments_and_stray_quotes() {
    let text = "/* INPUT: don't edit; */\r\n* it's INPUT a 1;\r\nproc format;\r\n\
        value yn 1='Yes; no' 2='Don't know'\r\n3='Other';\r\n\
        data; length town $ 9 pay 8; attrib id label='The ''id''' format=f3.;\r\n\
        input id 1-3 sex $4 town 5 - 13 pay 14-20 .2;\r\nlabel pay = Pay per hour sex = \"Sex\";\x1A";
    let expected = [
        "id 1-3 \"The 'id'\"",
        "sex 4-4 $ \"Sex\"",
        "town 5-13 $",
        "pay 14-20 .2 \"Pay per hour\"",
    ];
    assert!(reads(Sas, text, &expected).warnings.is_empty());
}

#[test]
fn sas_pointers_move_through_columns_and_lines() {
    let text = "input @3 a $char2. +1 b ?? 4.1 +(-1) c 1. / (q01-q03) (+1 2.) #4 d mmddyy10.;
        input e 1;";
    let expected = [
        "a 1:3-4 $",
        "b 1:6-9 .1",
        "c 1:9-9",
        "q01 2:2-3",
        "q02 2:5-6",
        "q03 2:8-9",
        "d 4:1-10 mdy",
        "e 5:1-1",
    ];
    assert_eq!(reads(Sas, text, &expected).lines_per_record, Some(5));
}

#[test]
fn sas_missing_codes_come_from_conditions_and_informats() {
    let text = "proc format; invalue n2pf '-9' = . '-8' = .A other = (|2.|); run;
        data; input a n2pf. b 3. c $1.;
        if (b = -1 or b >= 97 and b <= 99) then b = .; else if b in (7, 8) then b = .R;
        if c = 'X' then c = ' '; b = b / 10;";
    let expected = [
        "a 1-2 null -9 null -8",
        "b 3-5 .1 missing -0.1 missing 9.7 to 9.9 missing 0.7 missing 0.8",
        "c 6-6 $ null X",
    ];
    assert!(reads(Sas, text, &expected).warnings.is_empty());
}

#[test]
fn a_recode_that_depends_on_more_than_its_variable_is_warned_of_and_not_applied() {
    for (language, text) in [
        (Sas, "input a 1 b 2;\nif b = 1 then a = .;"),
        (
            Sas,
            "input a 1 b 2;\nif b = 1 then do; if a = 9 then a = .; end;",
        ),
        (
            Sas,
            "input a 1 b 2;\nif a = 8 then a = 9; if a = 9 then a = .;",
        ),
        (Spss, "DATA LIST / a 1 b 2.\nRECODE a (1=2) (9=SYSMIS)."),
        (Spss, "DATA LIST / a 1 b 2.\nRECODE a (9=SYSMIS) INTO c."),
        (Spss, "DATA LIST / a 1 b 2.\nSELECT IF (a = 1)."),
        (
            Stata,
            "infix a 1 b 2 using x\nreplace a = . if a == 9 & b == 1",
        ),
    ] {
        let layout = reads(language, text, &["a 1-1", "b 2-2"]);
        assert!(layout.warnings[0].contains("line 2"), "{text}");
    }
}

#[test]
fn what_could_move_a_column_or_change_a_value_is_refused_with_its_line() {
    for (language, text, words) in [
        (Sas, "input a 1\nb 9-4;", "run backwards"),
        (Sas, "input a 1\nb $ c;", "no columns"),
        (Sas, "input a 1\nb ib4.;", "ib4. is not supported"),
        (Sas, "input a 1\n@&at b 2.;", "expected a position"),
        (Sas, "input a 1;\na = a * 3;", "every value of a"),
        (Sas, "input a 1;\nif a = 1 then input b 2;", "which records"),
        (Sas, "input a 1; run;\ndata; input b 2;", "second DATA step"),
        (Spss, "DATA LIST / a 1\nb 30-4.", "run backwards"),
        (Spss, "DATA LIST / a 1\nb c 2-4.", "evenly"),
        (Spss, "DATA LIST / a 1.\nb 2.", "after the end"),
        (Spss, "\nDATA LIST FREE / a b.", "fixed columns"),
        (Spss, "DATA LIST / a 1.\nMIS VAL a (9 THRU 7).", "backwards"),
        (Spss, "DATA LIST / a 1\nb (9999(9999(F1))).", "100,000"),
        (Stata, "dictionary {\nint a\n}", "no format with a width"),
        (Stata, "clear\ninfile using x", "x.dct is not beside"),
        (Stata, "clear\ninfile a b using x", "does not give"),
        (
            Sas,
            "input a 1 @; link b;\nb: input b 2-3;",
            "does not start",
        ),
        (Spss, "DATA LIST RECORDS=1 / a 1\n/ b 1.", "RECORDS is 1"),
        (Spss, "DATA LIST / a 1.\n/**/ b 2.", "after the end"),
        (
            Stata,
            "infix a 1 using x\ninfix b 1 using y",
            "several infix",
        ),
        (Positions, "column,start,length\na,x,1", "\"x\" is not"),
        (Positions, "start,end,col_names\n0,2,a", "count from 1"),
        (Ddi, "<dataDscr>\n<var name='a'/></dataDscr>", "no location"),
        (Ddi, "<a>\n</b>", "well-formed"),
    ] {
        refuses(language, text, 2, words);
    }
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    let open = "(".repeat(10_000);
    refuses(Spss, &format!("DATA LIST / a {open}"), 1, "a format");
    refuses(Ddi, &"<a>".repeat(10_000), 1, "100 deep");
    let text = format!("input a 1; if {open} then a = .;");
    assert_eq!(reads(Sas, &text, &["a 1-1"]).warnings.len(), 1);
}

#[test]
fn spss_commands_end_at_points_and_blank_lines() {
    let text = "DATA LIST contains the columns, as of 1990\n\n/* a note\n* MISSING VALUES\n a (1).\n\
        data list file=data-file records=2\n /1 a 1-3 (a) /* code */\n\n q1 to q2 4- 7 (1)\n\
        /2 b, c (2x, f3.1, t9, a2)\nvar lab a 'It''s' + ' so' / b \"B.\".\n\
        MISSING VALUES q1 TO b (9) a ('X') / q2 (LO THRU -1, 8).\nRECODE b (7, 8=SYSMIS).";
    let expected = [
        "a 1:1-3 $ null X \"It's so\"",
        "q1 1:4-5 .1 missing 9",
        "q2 1:6-7 .1 missing <= -1 missing 8",
        "b 2:3-5 .1 missing 7 missing 8 missing 9 \"B.\"",
        "c 2:9-10 $",
    ];
    assert!(reads(Spss, text, &expected).warnings.is_empty());
}

#[test]
fn an_spss_comment_without_its_point_does_not_hide_the_only_data_list() {
    reads(Spss, "* The columns\nDATA LIST / a 1-2.", &["a 1-2"]);
}

#[test]
fn stata_commands_run_on_by_either_rule() {
    let text = "#delimit ;\n* a note\nthat goes on;\ninfix long a 1 - 3\n str b 4-5 using http://x/y;\n\
        #delimit cr\nreplace a = . ///\n if inlist(a, 998, 999) // codes\nreplace a = a / 100\n\
        mvdecode _all, mv(-1 = .a)\nla var b `\"A \"b\"\"'";
    let expected = [
        "a 1-3 .2 missing 9.98 missing 9.99 missing -1",
        "b 4-5 $ \"A \"b\"\"",
    ];
    assert!(reads(Stata, text, &expected).warnings.is_empty());
}

#[test]
fn stata_dictionaries_place_fields_on_lines() {
    let infile = "dictionary {\n_col(3) a %2s \"}\"\n_skip b :l %4.1f\n_newline c %1f\n}\n12 data";
    reads(Stata, infile, &["a 1:3-4 $ \"}\"", "b 1:6-9 .1", "c 2:1-1"]);
    let infix = "infix dictionary using \"x\" {\n2 lines\n1: str a 1-2\nlong b 2: 3-4\n}";
    reads(Stata, infix, &["a 1:1-2 $", "b 2:3-4"]);
}

#[test]
fn each_language_declares_record_types() {
    let ddi = "<codeBook><fileTxt><fileStrc type='hierarchical'>\
        <recGrp rectype='H' recidvar='t'/><recGrp rectype='P' recidvar='t'/></fileStrc></fileTxt>\
        <dataDscr><var name='t' rectype='H P'><location StartPos='1' width='1'/>\
        <varFormat type='character'/></var>\
        <var name='a' rectype='H'><location StartPos='2' EndPos='3'/></var>\
        <var name='b' rectype='P'><location StartPos='2' EndPos='4'/></var></dataDscr></codeBook>";
    let sas = "input t $ 1 @; if t = 'H' then do; input t $ 1 a 2-3; output; end;
        else if t = 'P' then input b 3.;";
    let spss = "file type mixed /record = t 1-1 (a).\nrecord type 'H'.\ndata list / a 2-3.\n\
        record type 'P'.\ndata list / b 2-4.\nend file type.";
    let stata = "infix str t 1 a 2-3 using x\ngen _line_num = _n\ndrop if t != `\"H\"'\n\
        infix str t 1 b 2-4 using x\nkeep if t == \"P\"";
    for (language, text) in [(Ddi, ddi), (Sas, sas), (Spss, spss), (Stata, stata)] {
        let layout = reads(language, text, &["t 1-1 $", "a 2-3", "t 1-1 $", "b 2-4"]);
        assert_eq!(record_codes(&layout), ["H", "P"]);
        assert!(layout.warnings.is_empty());
    }
}

#[test]
fn a_short_record_code_may_be_padded() {
    let text = "input t 1-2 @; if t = 1; input a 3;";
    let layout = reads(Sas, text, &["t 1-2", "a 3-3"]);
    assert_eq!(record_codes(&layout), ["1 | 1|01"]);
    assert!(layout.records[1].skip);
}

#[test]
fn a_codebooks_label_is_the_variables_own() {
    let text = "<c:dataDscr xmlns:c='x'><c:var name='a' dcml='1'><c:location StartPos='1' EndPos='2'/>\
        <c:labl>R&amp;D <![CDATA[<1>]]></c:labl><c:catgry><c:labl>No</c:labl></c:catgry>\
        </c:var></c:dataDscr>";
    reads(Ddi, text, &["a 1-2 .1 \"R&D <1>\""]);
}

#[test]
fn a_table_of_positions_counts_from_0_unless_it_shows_otherwise() {
    let from_0 = "length,column,start\n2,a,0\n1,b,2";
    reads(Positions, from_0, &["a 1-2 ?", "b 3-3 ?"]);
    let from_1 = "column,start,length,label\na,1,2,\"x, y\"";
    reads(Positions, from_1, &["a 1-2 ? \"x, y\""]);
    let open = "start,end,col_names\n2,3,a\n4,NA,b";
    reads(Positions, open, &["a 2-3 ?", "b 4- ?"]);
}

#[test]
fn any_sas_statement_that_gives_a_dollar_makes_text() {
    let text = "length d1-d3 $ 2 n 8; format e $code. f 2.; informat g $2.;
        attrib h i length=$2 label='H' j format=$2. k format=f2.;
        input d2 1 n 2 e 3 f 4 g 5 h 6 i 7 j 8 k 9;";
    let expected = [
        "d2 1-1 $",
        "n 2-2",
        "e 3-3 $",
        "f 4-4",
        "g 5-5 $",
        "h 6-6 $ \"H\"",
        "i 7-7 $ \"H\"",
        "j 8-8 $",
        "k 9-9",
    ];
    reads(Sas, text, &expected);
}

#[test]
fn a_date_in_a_rare_form_stays_text_with_a_warning() {
    for (language, text) in [
        (Sas, "input a z2. b monyy7.;"),
        (Spss, "DATA LIST / a 1-2 (PCT) b 3-9 (MOYR)."),
    ] {
        let layout = reads(language, text, &["a 1-2", "b 3-9 $"]);
        assert!(layout.warnings[0].contains("kept as text, such as b"));
    }
}

#[test]
fn get_data_implies_no_places_and_may_skip_fields() {
    let text = "GET DATA /TYPE=TXT /ARRANGEMENT=FIXED /VARIABLES=\n/1 a 0-4 F5.2\n\
        skipped 5-7 3X\nb 8-8 AUTO\n/MAP.";
    reads(Spss, text, &["a 1-5", "b 9-9 ?"]);
}

#[test]
fn spss_commands_without_points_do_not_swallow_each_other() {
    let text = " FILE HANDLE d / NAME='x'\n DATA LIST FILE=d FIXED (1) /\nsave 1 b 2\n \
        VALUE LABELS b 1 'Yes'\nRECODE b (8=SYSMIS)\n MISSING VALUES b (9)\nFORMATS b (F1)\n\n\
        MISSING VALUES are listed above.";
    reads(Spss, text, &["save 1-1", "b 2-2 missing 8 missing 9"]);
}

#[test]
fn a_stata_recode_is_applied_if_it_only_makes_codes_missing() {
    let text = "infix a 1-3 b 4-5 c 6 using ${raw}/in/x\nrecode a (-99 -88=.) (997/max = .a)\n\
        recode b 97/98=.\nrecode c (9=.), gen(d)";
    let expected = [
        "a 1-3 missing -99 missing -88 missing >= 997",
        "b 4-5 missing 97 to 98",
        "c 6-6",
    ];
    assert!(reads(Stata, text, &expected).warnings[0].contains("line 4 is"));
}

#[test]
fn a_stata_command_changes_only_the_record_types_that_are_in_memory() {
    let text = "infix str t 1 w 2-3 using x\nkeep if t == \"H\"\nreplace w = w / 10\n\
        infix str t 1 w 2-3 using x\nkeep if t == \"P\"\nreplace w = w / 10\n\
        append using h\nreplace w = . if w == 0";
    let weight = "w 2-3 .1 missing 0";
    reads(Stata, text, &["t 1-1 $", weight, "t 1-1 $", weight]);
}

#[test]
fn a_table_of_positions_may_come_from_a_spreadsheet_but_must_include_its_ends() {
    let saved = "Variable Name;Start Position;Size\na;1;2\nb;3;1";
    reads(Positions, saved, &["a 1-2 ?", "b 3-3 ?"]);
    refuses(
        Positions,
        "name,start,end\na,1,4\nb,4,9",
        3,
        "one before it ends",
    );
}
