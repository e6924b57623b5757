//! A line is dropped only if it cannot be a row, and detection is checked against the whole input.

use serde_json::{Value, json};

use crate::support::{Done, Scratch, lines};

/// Converts `text` with `flags`, from a file and from a pipe, which must agree.
#[track_caller]
fn convert(text: &str, flags: &str) -> Done {
    let scratch = Scratch::new();
    scratch.write("in.csv", text);
    let piped = scratch.sh(&format!(
        "fastetl convert - -o b.parquet --json {flags} < <(cat in.csv)"
    ));
    let done = scratch.sh(&format!(
        "fastetl convert in.csv -o a.parquet --json {flags}"
    ));
    assert_eq!(piped.code, done.code, "{}{}", piped.stderr, done.stderr);
    if done.code == 0 {
        for key in ["rows", "rejected", "columns", "lines"] {
            assert_eq!(piped.json()[key], done.json()[key]);
        }
    }
    done
}

/// Asserts the number of rows, and the columns as `name:type`.
#[track_caller]
fn assert_table(done: &Done, rows: usize, columns: &str) {
    assert_eq!(done.code, 0, "{}", done.stderr);
    let summary = done.json();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let describe = |column: &Value| format!("{}:{}", text(&column["name"]), text(&column["type"]));
    let found: Vec<_> = summary["columns"]
        .as_array()
        .unwrap()
        .iter()
        .map(describe)
        .collect();
    assert_eq!(
        (&summary["rows"], &*found.join(" ")),
        (&json!(rows), columns),
        "{}",
        done.stderr
    );
}

/// Rows of `id,name`, more than both samples hold.
fn many(delimiter: &str, ending: &str) -> String {
    let name = "x".repeat(500);
    lines(MANY, |id| format!("{id}{delimiter}{name}{ending}"))
}
const MANY: usize = 2200;
const ID_AND_NAME: &str = "id:int64 name:string";

#[test]
fn a_hash_line_is_a_comment_only_if_it_cannot_be_a_row() {
    let text = "# stock\nbin,n\nA1,1\n# second aisle, 2, left\n#restart\nA2,2\n";
    let done = convert(text, "").says(&["2 lines of # comments", "second aisle"]);
    assert_table(&done, 2, "bin:string n:int64");
    let late_row = format!("# stock\nbin,n\n# aisle\n{}#141,3\n", "A1,1\n".repeat(200));
    assert_table(&convert(&late_row, ""), 201, "bin:string n:int64");
    assert_table(
        &convert(&late_row, "--comment '#'"),
        200,
        "bin:string n:int64",
    );
    convert("a,b\n1,2\n# moved\n3,4\n", "--comment ''").fails(1, &["line 3"]);
    convert("a,b,c\n#1,2,3\n#2,3\n#3,4,5\n", "").fails(1, &["line 3"]);
    let masked = "####48,1\n####09,2\ncash,3\n####66,4\n";
    assert_table(&convert(masked, ""), 4, "column_1:string column_2:int64");
}

#[test]
fn names_in_a_hash_line_are_the_header() {
    let spaced = "# Lake\n# year level\n1990 11\n1991 12\n";
    assert_table(&convert(spaced, ""), 2, "year:int64 level:int64");
    let listed = "# login, shell\nida,bash\nraj,zsh\n";
    assert_table(&convert(listed, ""), 2, "# login:string shell:string");
}

#[test]
fn a_first_row_that_is_like_the_others_is_data() {
    let two_texts = "column_1:string column_2:string";
    assert_table(
        &convert("KX-204,a\nKX-311,b\nLM-078,c\nPT-950,d\n", ""),
        4,
        two_texts,
    );
    assert_table(
        &convert("fig,bag\npear,box\nfig,box\nlime,bag\n", ""),
        4,
        two_texts,
    );
    let sparse = "Ida Berg,,\nBo Lind,alto,Oslo\nTom Hale,,\nMia Wong,bass,Lima\n";
    for flags in ["", "--no-header"] {
        assert_eq!(convert(sparse, flags).ok().json()["rows"], 4);
    }
    let no_data = "site,ozone\nHarbour,n/d\nAirport,31\nPark,47\n";
    assert_table(&convert(no_data, ""), 3, "site:string ozone:string");
}

#[test]
fn a_header_that_comes_again_is_left_out() {
    let text = format!(
        "id,name\n{}\u{feff}id,name\n1,a\nid,name\n2,b\n",
        many(",", "")
    );
    let done = convert(&text, "").says(&["2 lines of the header"]);
    assert_table(&done, MANY + 2, ID_AND_NAME);
    let titled = "Sales,,\na,b,c\n1,2,3\n".repeat(2);
    assert_table(&convert(&titled, ""), 2, "a:int64 b:int64 c:int64");
    let words = convert("en,de\ncat,Katze\nen,de\n", "").says(&["equal to the header kept"]);
    assert_table(&words, 2, "en:string de:string");
}

#[test]
fn late_stray_quotes_swallow_no_rows() {
    let text = format!("id,name\n{}1,\"\n2,b\n3,\"\n", many(",", ""));
    let done = convert(&text, "").says(&["quotes are read as plain text"]);
    assert_table(&done, MANY + 3, ID_AND_NAME);
    assert_eq!(done.json()["passes"], 2);
    assert_table(&convert(&text, "--quote '\"'"), MANY + 1, ID_AND_NAME);

    let open = format!("id\tname\n1\t\"Heroes\n{}", many("\t", ""));
    assert_table(
        &convert(&open, "--max-row-size 512KB"),
        MANY + 1,
        ID_AND_NAME,
    );
}

#[test]
fn row_like_lines_in_a_file_that_quotes_its_cells_are_kept_with_a_warning() {
    let done = convert("id,name\n1,\"a, b\"\n2,\"c\n3,d\"\n", "").says(&["--quote none"]);
    assert_table(&done, 2, ID_AND_NAME);
}

#[test]
fn a_pipe_that_is_read_only_once_stops_at_late_evidence() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        format!("id,name\n{}1,\"\n2,b\n3,\"\n", many(",", "")),
    );
    let script =
        "fastetl convert - -o a.parquet --type id=int32 --type name=string < <(cat in.csv)";
    scratch.sh(script).fails(1, &["line 2", "--quote none"]);
}

#[test]
fn a_late_escape_and_a_late_last_column_are_taken_in() {
    let escaped = format!("id,name\n{}1,\"say \\\"hi\\\", ok\"\n", many(",", ""));
    assert_table(&convert(&escaped, ""), MANY + 1, ID_AND_NAME);
    let last_column = format!("id,name,\n{}1,a,wet\n", many(",", ","));
    let columns = "id:int64 name:string column_3:string";
    assert_table(&convert(&last_column, ""), MANY + 1, columns);
}

#[test]
fn a_preamble_may_be_longer_than_the_table_or_the_sample() {
    let table = "day,item,sum\n1,tea,3\n2,jam,4\n";
    let value = "x".repeat(500);
    for preamble in [
        lines(8, |key| format!("key {key},{value}")),
        lines(700, |key| format!("key {key},{value}")),
        lines(700, |key| format!("# key {key}: {value}")),
    ] {
        let done = convert(&format!("{preamble}\n{table}"), "").says(&["above the table"]);
        assert_table(&done, 2, "day:int64 item:string sum:int64");
    }
}

#[test]
fn last_lines_are_notes_only_if_they_cannot_be_rows() {
    let padded = "year,n,m\n2019,4,3\n2020,5,6\n,,\nSource: the register,,\nNot final,,\n";
    let done = convert(padded, "").says(&["3 lines of notes"]);
    assert_table(&done, 2, "year:int64 n:int64 m:int64");
    let sparse = "film,year\nRed Hill,2010\nNotes from the North,\n";
    assert_table(&convert(sparse, ""), 2, "film:string year:int64");
    let tasks = "task,hours\nPaint the garden fence.,3\nAsk about the permit.\n";
    convert(tasks, "").fails(1, &["line 3", "--pad-rows"]);
}

#[test]
fn blank_lines_in_one_column_are_nulls() {
    assert_table(&convert("n\n17\n\n23\n\n", ""), 4, "n:int64");
    assert_table(
        &convert("n\n17\n23\n\n", "").says(&["1 blank line"]),
        2,
        "n:int64",
    );
    assert_table(&convert("n\n\n1\n\n2\n\n3\n\n4\n\n", ""), 4, "n:int64");
}

#[test]
fn nul_padding_is_no_text() {
    let done = convert("a,b\n1,2\n\0\0\x003,4\n5,6\0\0", "").says(&["5 NUL bytes"]);
    assert_table(&done, 3, "a:int64 b:int64");
    assert_eq!(done.json()["lines"]["blank"], 0);
}

#[test]
fn the_summary_counts_every_line_that_is_no_row() {
    let text = "Sales\n# made today\n\na,b\n1,2\n\n# moved\na,b\n3,4\n\nSource: the till\n";
    let expected = json!({"header": 2, "title": 1, "comment": 2, "note": 1, "blank": 3});
    assert_eq!(convert(text, "").ok().json()["lines"], expected);
    let fixed = "Sales\na b\n1 2\n\n* moved\n3 4\nend\n";
    let flags = "--widths 2,1 --skip 1 --header --comment '*' --skip-footer 1";
    let expected = json!({"header": 1, "title": 1, "comment": 1, "note": 1, "blank": 1});
    assert_eq!(convert(fixed, flags).ok().json()["lines"], expected);
}

#[test]
fn a_run_that_rejects_every_row_fails() {
    let flags = "--type b=int32 --on-error skip";
    convert("a,b\n1,x\n2,y\n", flags).fails(1, &["line 2", "every row was rejected"]);
    let short = convert("a,b,c\n1,2\n", "--header").fails(1, &["--pad-rows"]);
    assert!(!short.stderr.contains("--skip-footer"));
}

#[test]
fn an_open_quote_costs_one_row_however_much_follows() {
    let text = format!("id,name\n1,\"a\"\n2,\"open\n{}", many(",", ""));
    let done = convert(&text, "--on-error skip --max-row-size 512KB");
    assert_table(&done, MANY + 1, ID_AND_NAME);
    assert_eq!(done.json()["rejected"], 1);
}

#[test]
fn a_short_double_spaced_column_gains_no_nulls() {
    assert_table(&convert("n\n\n1\n\n2\n\n3\n\n", ""), 3, "n:int64");
    assert_table(&convert("n\r\r\n1\r\r\n2\r\r\n", ""), 2, "n:int64");
    assert_table(&convert("1\r\r\n2\r\r\n", ""), 2, "column_1:int64");
}

#[test]
fn the_last_line_of_a_dump_is_not_reported_as_a_comment() {
    let done = convert("1\tAnn\t\\N\n2\ta\\tb\tx\n\\.\n", "");
    assert_eq!(done.json()["rows"], 2);
    assert!(!done.stderr.contains("comments"), "{}", done.stderr);
}

#[test]
fn gaps_and_words_that_come_again_do_not_make_a_row_of_a_header() {
    for first in ["Country", "Realm"] {
        let done = convert(&format!("{first},,\nNO,1,2\nSE,3,4\nDK,5,6\n"), "");
        let columns = format!("{first}:string column_2:int64 column_3:int64");
        assert_table(&done, 3, &columns);
    }
    let fields = "name,type\nname,text\nkind,type\n";
    assert_table(&convert(fields, ""), 2, "name:string type:string");
    let words = lines(9, |n| format!("{0},{0}s", "x".repeat(n + 1)));
    let words = format!("stem,plural\n{words}stem,stems\nmany,plural\n");
    assert_table(&convert(&words, ""), 11, "stem:string plural:string");
}

#[test]
fn a_first_row_with_a_null_like_those_below_is_data() {
    assert_table(&convert("NA\n87\nNA\n75\n", ""), 4, "column_1:int64");
    let named = convert("Ida,NA\nRaj,5\nBo,NA\n", "");
    assert_table(&named, 3, "column_1:string column_2:int64");
}

#[test]
fn a_header_that_could_be_a_row_gets_a_warning_and_an_ordinary_one_none() {
    for text in [
        "Ida,Oslo\nRaj,Pune\nBo,Lima\nMia,Rome\n",
        "Alabama\nAlaska\nArizona\nArkansas\n",
        &format!("South\n{}South\n", "West\n".repeat(12)),
        "Ida,unknown\nRaj,5\nBo,7\n",
        "1,ten,5\n2,7,6\n3,8,9\n",
    ] {
        convert(text, "").says(&["warning: ", "--no-header keeps it"]);
        let confirmed = convert(text, "--header").ok();
        assert!(!confirmed.stderr.contains("--no-header"));
    }
    for text in [
        "Name,Home town\nIda,Oslo\n",
        "a,b\nx,y\n",
        "animal,sound\nFox,Yip\nOwl,Hoot\nCow,Moo\n",
        "Bird,Seen\nOwl,3\n",
        "Realm,2019,2020\nNO,5,6\n",
    ] {
        assert_eq!(
            convert(text, "").ok().json()["warnings"],
            json!([]),
            "{text}"
        );
    }
}

#[test]
fn quotes_that_may_be_the_text_of_a_dump_get_a_warning() {
    let words = ["warning: ", "--quote none keeps them"];
    convert("1\t\"Help\"\n2\tAbbey Road\n", "").says(&words);
    convert(&format!("{}1\t\"Help\"\n", many("\t", "")), "").says(&words);
    for text in [
        "1\t\"Help\"\n2\t\"Abbey Road\"\n",
        "id\tname\n1\t\"Berg, Ida\"\n2\tRaj\n",
    ] {
        assert_eq!(
            convert(text, "").ok().json()["warnings"],
            json!([]),
            "{text}"
        );
    }
}

#[test]
fn each_part_of_a_log_whose_columns_change_can_be_converted() {
    let first = "#separator \\x09\n#fields\ta\tb\n1\t2\n#separator \\x09\n";
    let second = "#fields\ta\tc\td\n#types\tcount\tcount\tcount\n1\t2\t3\n";
    convert(&format!("{first}{second}"), "").fails(1, &["line 5", "split the file above"]);
    assert_table(&convert(first, ""), 1, "a:int64 b:int64");
    assert_table(&convert(second, ""), 1, "a:int64 c:int64 d:int64");
}

#[test]
fn help_offers_to_skip_bad_rows_only_if_some_are_good() {
    let hopeless = convert("a,b\n1,x\n2,y\n", "--type b=int32").fails(1, &["line 2"]);
    assert!(!hopeless.stderr.contains("--on-error skip"));
    convert("a,b\n1,x\n2,3\n", "--type b=int32").fails(1, &["--on-error skip"]);
    let flags = "--widths 1,1 --type column_2=int32 --on-error skip";
    let fixed = convert("1x\n2y\n", flags).fails(1, &["every row was rejected"]);
    assert!(!fixed.stderr.contains("delimiter"));
}

#[test]
fn a_late_escaped_line_end_names_the_dialect_that_reads_it() {
    for row in ["1\\\n0\tx\n", "1\tx\\\ny\n"] {
        let text = format!("{}{row}2\tz\n", many("\t", ""));
        convert(&text, "").fails(1, &["--dialect mysql"]);
        let done = convert(&text, "--dialect mysql").ok();
        assert_eq!(done.json()["rows"], MANY + 2);
    }
}
