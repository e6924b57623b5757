//! Files as well-known programs write them, and files that only look like those.

use serde_json::Value;

use crate::support::{Scratch, convert_text, fixture, lines};

/// The rows of `table.json`, as `Scratch::rows` gives them.
fn awkward_rows(keeps_empty_strings: bool) -> Vec<String> {
    let table: Vec<Vec<Value>> = serde_json::from_slice(&fixture("writers/table.json")).unwrap();
    let show = |cell: &Value| match cell {
        Value::String(text) if keeps_empty_strings || !text.is_empty() => text.clone(),
        Value::Number(number) => number.to_string(),
        _ => "∅".into(),
    };
    let join = |row: &Vec<Value>| row.iter().map(show).collect::<Vec<_>>().join("|");
    table.iter().map(join).collect()
}

#[test]
fn what_real_programs_write_comes_back_whole_and_so_does_its_sniffed_layout() {
    // Each file's dialect, and the row that its program cannot write.
    let files = [
        ("duckdb.csv", None, None),
        ("libreoffice.csv", None, Some(13)),
        ("mysql.csv", Some("mysql"), None),
        ("mysql.tsv", Some("mysql"), None),
        ("pandas.csv", None, None),
        ("pandas-levels.csv", Some("pandas"), None),
        ("postgres.csv", None, None),
        ("postgres.tsv", Some("postgres"), None),
        ("r-csv.csv", Some("r"), None),
        ("r-csv2.csv", Some("r"), None),
        ("r-table.txt", Some("r"), Some(7)),
        ("spark.csv", Some("spark"), None),
    ];
    for (name, dialect, left_out) in files {
        let scratch = Scratch::new();
        scratch.write(name, fixture(&format!("writers/{name}")));
        let script = format!(
            "fastetl convert {name} -o detected.parquet
             fastetl sniff {name} > layout.toml
             fastetl convert {name} --layout layout.toml -o sniffed.parquet"
        );
        scratch.sh(&script).ok();

        let mut expected = awkward_rows(!name.starts_with("pandas") && !name.starts_with("libre"));
        if let Some(id) = left_out {
            expected.remove(id - 1);
        }
        if matches!(name, "r-csv2.csv" | "r-table.txt") {
            for row in &mut expected {
                *row = format!("{}|{row}", row.split('|').next().unwrap());
            }
        }
        assert_eq!(scratch.rows("detected.parquet"), expected, "{name}");
        scratch.assert_same_table("sniffed.parquet", "detected.parquet");
        let layout: toml::Table = scratch.read("layout.toml").parse().unwrap();
        let sniffed = layout.get("dialect").and_then(toml::Value::as_str);
        assert_eq!(sniffed, dialect, "{name}");

        if let Some(dialect) = dialect {
            let args = ["convert", name, "--dialect", dialect, "-o", "named.parquet"];
            scratch.fastetl(&args).ok();
            scratch.assert_same_table("named.parquet", "detected.parquet");
        }
    }
}

/// Asserts the rows of `text`, and that the messages have `words`.
#[track_caller]
fn reads(text: &str, flags: &[&str], rows: &str, words: &str) {
    let (table, done) = convert_text(text, flags);
    assert_eq!(table.split_once(" = ").unwrap().1, rows, "{}", done.stderr);
    done.says(&[words]);
}

#[test]
fn a_postgres_dump_has_its_escapes_decoded_and_ends_at_its_marker() {
    let text = "1\t\\101\\x42\\303\\251\n2\t\\N\n3\t\n4\ta\\\nb\n5\t\\377\n\\.\n";
    reads(text, &[], "1|ABé; 2|∅; 3|; 4|a\nb; 5|\\377", "dialect: ");
    reads(
        "1\ta\\\\b\n2\tc\\nd\n",
        &[],
        "1|a\\b; 2|c\nd",
        "dialect: postgres",
    );
    reads("ida\t\\N\nraj\tpune\n", &[], "ida|∅; raj|pune", "no header");
    reads(
        "a\\tb\tc\nd\te\n",
        &["--dialect", "postgres"],
        "a\tb|c; d|e",
        "2 rows",
    );
}

#[test]
fn backslashes_that_could_be_text_are_kept() {
    reads(
        "1\ta\\nb\n2\tc\n",
        &[],
        "1|a\\nb; 2|c",
        "--dialect postgres decodes",
    );
    reads(
        "id,dir\n1,\"a\\\\b,c\"\n",
        &[],
        "1|a\\\\b,c",
        "--dialect spark decodes",
    );
    reads(
        "1\tC:\\new\n2\t\\N\n",
        &[],
        "1|C:\\new; 2|∅",
        "so \\N is null;",
    );
    reads(
        "id,n,s\n1,,\\N\n2,5,x\n",
        &[],
        "1|∅|\\N; 2|5|x",
        "\\N is kept",
    );
}

#[test]
fn options_that_describe_the_cells_turn_a_writers_habits_off() {
    let text = "\"id\",\"iso\"\n1,NA\n2,\"ZA\"\n";
    reads(text, &[], "1|∅; 2|ZA", "dialect: r");
    for flags in [
        ["--dialect", "none"],
        ["--escape", "none"],
        ["--null", "?"],
        ["--raw", "--header"],
    ] {
        reads(text, &flags, "1|NA; 2|ZA", "2 rows");
    }
    reads(
        "iso,name\nNA,Namibia\nKR,\"Korea, South\"\n",
        &[],
        "NA|Namibia; KR|Korea, South",
        "2 rows",
    );
}

#[test]
fn only_a_formula_that_is_one_string_is_unwrapped() {
    let text = "id,code\n1,=\"007\"\n2,\"=\"\"012\"\"\"\n3,=\"a\"&\"b\"\n";
    reads(text, &[], "1|007; 2|012; 3|=\"a\"&\"b\"", "dialect: excel");
}

#[test]
fn a_short_header_means_row_names_only_if_r_shows_or_is_named() {
    let text = "low\thigh\nfig\t1\t2\nlime\t3\t4\n";
    let (table, _) = convert_text(text, &["--dialect", "r"]);
    assert_eq!(
        table,
        "column_1: Utf8, low: Int64, high: Int64 = fig|1|2; lime|3|4"
    );
    let titled = "\"Staff\"\n\"name\",\"age\"\n\"Ida\",34\n\"Raj\",51\n";
    assert_eq!(
        convert_text(titled, &[]).0,
        "name: Utf8, age: Int64 = Ida|34; Raj|51"
    );
}

#[test]
fn the_levels_of_a_pandas_header_are_joined() {
    let indexed = ",,sales,sales\n,,min,max\nland,town,,\nNO,Oslo,3,19\n";
    let columns = "land: Utf8, town: Utf8, sales min: Int64, sales max: Int64";
    assert_eq!(
        convert_text(indexed, &[]).0,
        format!("{columns} = NO|Oslo|3|19")
    );
    let sparse = "name,q1,q2\nIda,absent,absent\nBo,,\nRaj,3,4\n";
    reads(sparse, &[], "Ida|absent|absent; Bo|∅|∅; Raj|3|4", "3 rows");
}

const W3C_LOG: &str = "#Version: 1.0\n#Fields: uri query status\n/a - 200\n";

#[test]
fn a_log_may_name_the_same_fields_again_but_no_others() {
    let (table, _) = convert_text(format!("{W3C_LOG}{W3C_LOG}/b q=1 404\n"), &[]);
    assert_eq!(
        table,
        "uri: Utf8, query: Utf8, status: Int64 = /a|∅|200; /a|∅|200; /b|q=1|404"
    );

    let scratch = Scratch::new();
    scratch.write(
        "in.log",
        format!("{W3C_LOG}#Fields: query uri status\n- /b 404\n"),
    );
    let done = scratch.fastetl(&["convert", "in.log", "--on-error", "skip"]);
    done.fails(1, &["line 4", "other columns", "split the file"]);
}

#[test]
fn logs_and_vcf_take_their_names_and_markers_from_their_directives() {
    let zeek = "#separator \\x09\n#empty_field\t(empty)\n#unset_field\t?\n#fields\tn\tname\n\
        #types\tcount\tstring\n1\t?\n2\t(empty)\n3\t-\n4\ta\\x09b\n#close\ttoday\n";
    assert_eq!(
        convert_text(zeek, &[]).0,
        "n: Int64, name: Utf8 = 1|∅; 2|; 3|-; 4|a\tb"
    );
    let vcf = "##fileformat=VCFv4.3\n##INFO=<a,\"b>\n#CHROM\tID\tQUAL\nc1\t.\t50\nc2\tv\t.\n";
    assert_eq!(
        convert_text(vcf, &[]).0,
        "#CHROM: Utf8, ID: Utf8, QUAL: Int64 = c1|∅|50; c2|v|∅"
    );
}

#[test]
fn a_habit_that_first_shows_after_the_sample_applies_to_every_row() {
    // With 300 bytes in each, these are longer than the sample.
    const ROWS: usize = 1000;
    // The header, each row's text, the last rows, and how those are read.
    let cases = [
        ("", "\toak", "7\ta\\tb\n8\t\\N\n", ["7|a\tb", "8|∅"]),
        ("", "\toak", "7\t\\N\n8\tC:\\new\n", ["7|∅", "8|C:\\new"]),
        (
            "\"id\",\"tree\"\n",
            ",\"oak\"",
            "7,\"NA\"\n8,NA\n",
            ["7|NA", "8|∅"],
        ),
        (
            "id,tree\n",
            ",oak",
            "7,\\\\nas\\\n8,\"a \\\"b\\\", c\"\n",
            ["7|\\\\nas\\", "8|a \"b\", c"],
        ),
        ("id,tree\n", ",oak", "7,NA\n8,=\"007\"\n", ["7|NA", "8|007"]),
    ];
    for (header, text, last_rows, expected) in cases {
        let scratch = Scratch::new();
        let rows = lines(ROWS, |id| {
            format!("{id}{}", text.replace("oak", &"oak".repeat(100)))
        });
        scratch.write("in.txt", format!("{header}{rows}{last_rows}"));
        scratch
            .sh("cat in.txt | fastetl convert -o out.parquet")
            .ok()
            .says(&["dialect: "]);
        assert_eq!(scratch.rows("out.parquet")[ROWS..], expected);
    }
}

#[test]
fn a_quoted_cell_is_no_null_even_if_the_marker_has_quotes() {
    let zeek = "#separator \\x09\n#unset_field\t\"x\"\n#fields\ta\tb\n1\t\"x\"\n2\tk\n";
    let flags = ["--dialect", "zeek", "--escape", "none", "--quote", "\""];
    let (table, _) = convert_text(zeek, &flags);
    assert!(table.contains("1|x"), "{table}");
}
