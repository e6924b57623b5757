//! Guessed widths, and the layouts that `fastetl sniff` prints.

use crate::support::Scratch;

#[test]
fn a_reports_widths_are_guessed_below_its_title_and_its_line_of_dashes() {
    let report = "\
Sales by town, in March

town        sold
----------  ----
Rio Branco    12
Ufa          107
";
    let scratch = Scratch::new();
    scratch.write("in", report);
    let done = scratch
        .sh("fastetl convert in --widths guess --header")
        .ok();
    done.says(&["skipped 2 lines"]);
    assert_eq!(scratch.schema("in.parquet"), ["town: Utf8", "sold: Int64"]);
    assert_eq!(scratch.rows("in.parquet"), ["Rio Branco|12", "Ufa|107"]);

    let done = scratch.sh("fastetl sniff in --widths guess --header").ok();
    let ruler = "# [---------][---]\n# Rio Branco    12\n";
    assert!(done.stdout.contains(ruler), "{}", done.stdout);
}

#[test]
fn a_line_of_dashes_marks_a_header_without_a_flag() {
    let scratch = Scratch::new();
    scratch.write(
        "in",
        "id  name\n--- -------\n  1 Ida Rao\n  2 Bo\n\n(2 rows)\n",
    );
    let convert = |flags: &str| scratch.sh(&format!("fastetl convert in -m overwrite {flags}"));
    for widths in ["guess", "4,7"] {
        let done = convert(&format!("--widths {widths} --skip-footer 1")).ok();
        done.says(&["above the rule is the header"]);
        assert_eq!(scratch.schema("in.parquet"), ["id: Int64", "name: Utf8"]);
        assert_eq!(scratch.rows("in.parquet"), ["1|Ida Rao", "2|Bo"]);
    }
    convert("--widths 4,7 --no-header").ok();
    assert_eq!(scratch.rows("in.parquet").len(), 5);
}

#[test]
fn a_closing_row_count_is_no_row() {
    let scratch = Scratch::new();
    scratch.write("in", "a            b\n1            2\n\n(1 row)\n");
    let done = scratch.sh("fastetl convert in --widths guess").ok();
    done.says(&["--skip-footer 0 keeps it"]);
    assert_eq!(scratch.rows("in.parquet"), ["1|2"]);
}

#[test]
fn comments_do_not_hide_the_columns_that_are_guessed() {
    let scratch = Scratch::new();
    scratch.write("in", "Oslo  12\n#checked\nUfa    7\n");
    scratch
        .sh("fastetl convert in --widths guess --comment '#'")
        .ok();
    assert_eq!(scratch.rows("in.parquet"), ["Oslo|12", "Ufa|7"]);
}

#[test]
fn a_header_is_cut_in_the_unit_of_its_rows() {
    let scratch = Scratch::new();
    scratch.write("in", "Größeab\nKöln  12\n");
    scratch.sh("fastetl convert in --widths 7,2 --header").ok();
    assert_eq!(scratch.schema("in.parquet"), ["Größe: Utf8", "ab: Int64"]);
}

#[test]
fn what_sniff_prints_converts_to_the_same_table() {
    let scratch = Scratch::new();
    scratch.copy_from_project("fixtures", ".");
    scratch.copy_from_project("examples/copybook", ".");
    let early_rows = "1,03/04/2021\n".repeat(90_000);
    scratch.write(
        "late.csv",
        format!("n,day\n{early_rows}\"1,234.5\",28/11/2021\n"),
    );
    scratch.write("bare.txt", "1;'a;b'\n2;'c'\n");
    for (input, flags) in [
        (
            "orders.csv",
            "--narrow --snake-case --select qty,item --add k=1 -t qty=int32",
        ),
        ("export-cp1252.csv", ""),
        ("visits.tsv", "--raw"),
        ("bad-rows.csv", "--on-error skip"),
        ("ticks.txt", "--widths guess"),
        ("ticks.txt", "--widths 6,24,7,7 --select column_3"),
        ("policies.dat", "-l policies.cpy"),
        ("late.csv", ""),
        ("bare.txt", ""),
    ] {
        let script = format!(
            "fastetl sniff {flags} - < {input} > l.toml
            fastetl convert {input} -m overwrite {flags} -o flags.parquet
            fastetl convert {input} -m overwrite -l l.toml -o layout.parquet"
        );
        scratch.sh(&script).ok();
        let is_same = scratch.batches("flags.parquet") == scratch.batches("layout.parquet");
        assert!(is_same, "{input} {flags}");
    }
}

#[test]
fn sniff_prints_a_layout_for_a_file_that_does_not_convert_yet() {
    let scratch = Scratch::new();
    scratch.write("in", "n,town\n1,Oslo\n2,Pune,extra\n3,Kobe\n");
    let done = scratch.sh("fastetl sniff in").ok().says(&["line 3"]);
    assert!(done.stdout.contains("name = \"town\""), "{}", done.stdout);
}
