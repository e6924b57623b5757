//! `fastetl sql` over text and Parquet.

use crate::support::Scratch;

fn sales() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "In/Sales.csv",
        "Shop;code;amount\nnorth;007;5\n\"a/b, c\";\"\";7\n;12;9\n",
    );
    scratch
}

fn csv(scratch: &Scratch, query: &str, flags: &[&str]) -> String {
    scratch
        .fastetl(&[&["sql", query, "--format", "csv"], flags].concat())
        .ok()
        .stdout
}

#[test]
fn a_quoted_path_is_a_table_that_answers_to_its_files_name() {
    let printed = csv(&sales(), "SELECT sales.shop, code FROM 'In/Sales.csv'", &[]);
    assert_eq!(
        printed.lines().skip(1).collect::<Vec<_>>(),
        ["north,007", "\"a/b, c\",\"\"", ",12"]
    );
}

#[test]
fn stdin_can_be_read_twice_in_one_query() {
    let query = "SELECT count(*) AS n FROM '-' AS a JOIN '-' AS b ON a.amount <= b.amount";
    let done = sales()
        .sh(&format!(
            "cat In/Sales.csv | fastetl sql --format jsonl \"{query}\""
        ))
        .ok();
    assert_eq!(done.json()["n"], 6);
}

#[test]
fn a_type_that_changes_in_the_last_row_holds_for_sql_too() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        format!("code\n{}x\n", "1000000000\n".repeat(120_000)),
    );
    assert_eq!(
        csv(
            &scratch,
            "SELECT max(code) AS most, count(*) AS n FROM 'in.csv'",
            &[]
        ),
        "most,n\nx,120001\n"
    );
}

#[test]
fn only_the_columns_that_a_query_uses_are_inferred() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        format!(
            "day,n\n{}01/02/2024,0.5\n",
            "01/02/2024,1\n".repeat(100_000)
        ),
    );
    let done = scratch
        .fastetl(&[
            "sql",
            "SELECT sum(n) FROM (SELECT * FROM 'in.csv')",
            "--format",
            "csv",
        ])
        .ok();
    assert_eq!(
        (done.stdout.as_str(), done.stderr.as_str()),
        ("sum(n)\n100000.5\n", "")
    );
    assert_eq!(
        csv(&scratch, "SELECT typeof(n) AS t FROM 'in.csv' LIMIT 1", &[]),
        "t\ndouble\n"
    );
    assert_eq!(
        csv(
            &scratch,
            "SELECT min(b) + 1 AS m FROM 'in.csv' AS t(a, b)",
            &[]
        ),
        "m\n1.5\n"
    );
    scratch
        .fastetl(&["sql", "SELECT * FROM 'in.csv' LIMIT 1"])
        .ok()
        .says(&["could be swapped"]);
}

#[test]
fn habits_from_other_tools_get_a_word_on_what_to_do() {
    let scratch = sales();
    scratch
        .fastetl(&["sql", "SELECT \"Shop\" FROM 'In/Sales.csv'"])
        .ok()
        .says(&["warning", "`Shop`"]);
    scratch
        .fastetl(&["sql", "CREATE VIEW v AS SELECT 1; SELECT * FROM v"])
        .fails(2, &["WITH"]);
    scratch
        .fastetl(&["sql", "SELECT 1 AS n", "-o", "out.csv"])
        .ok()
        .says(&["warning", "--format"]);
    scratch
        .write("q.sql", "SELECT 1")
        .fastetl(&["sql", "q.sql"])
        .fails(2, &["-f"]);
}

#[test]
fn a_query_that_only_picks_and_computes_keeps_the_inputs_order() {
    let scratch = Scratch::new();
    scratch.write(
        "in.csv",
        (0..50_000).fold("n\n".to_string(), |text, n| text + &format!("{n}\n")),
    );
    scratch
        .fastetl(&[
            "sql",
            "SELECT n + 1 AS m FROM 'in.csv' WHERE n > 9",
            "-o",
            "out.parquet",
            "-j",
            "4",
        ])
        .ok();
    assert_eq!(
        scratch.rows("out.parquet"),
        (11..=50_000).map(|n| n.to_string()).collect::<Vec<_>>()
    );
    assert_eq!(
        csv(&scratch, "SELECT n FROM 'in.csv' LIMIT 2", &[]),
        "n\n0\n1\n"
    );
    scratch
        .fastetl(&["sql", "SELECT n FROM 'out.parquet' AS t(n)"])
        .ok()
        .says(&["1,000 of 49,990 rows"]);
}

#[test]
fn a_dataset_gives_its_partitions_back_as_columns() {
    let scratch = sales();
    let query = "SELECT Shop AS shop, amount, code FROM t";
    scratch
        .fastetl(&[
            "sql",
            query,
            "--table",
            "T=In/*.csv",
            "-o",
            "x=1/lake",
            "-p",
            "shop,amount",
        ])
        .ok();
    let printed = csv(
        &scratch,
        "SELECT * FROM parquet.`x=1/lake` WHERE amount > :n ORDER BY amount",
        &["--set", "n=5"],
    );
    assert_eq!(printed, "code,shop,amount\n\"\",\"a/b, c\",7\n12,,9\n");
}

#[test]
fn a_column_that_only_a_later_file_has_is_not_lost() {
    let scratch = Scratch::new();
    scratch
        .fastetl(&["sql", "SELECT 1 AS a", "-o", "lake/1.parquet"])
        .ok();
    scratch
        .fastetl(&["sql", "SELECT 'x' AS b, 2 AS a", "-o", "lake/2.parquet"])
        .ok();
    assert_eq!(csv(&scratch, "SELECT * FROM 'lake'", &[]), "a,b\n1,\n2,x\n");
    scratch
        .fastetl(&["sql", "SELECT 'y' AS a", "-o", "lake/3.parquet"])
        .ok();
    scratch
        .fastetl(&["sql", "SELECT * FROM 'lake'"])
        .fails(1, &["3.parquet", "column \"a\""]);
}

#[test]
fn bad_data_keeps_its_place_on_its_way_through_a_query() {
    let scratch = sales();
    let arguments = [
        "sql",
        "SELECT max(shop) FROM 'In/Sales.csv'",
        "-t",
        "Shop=int32",
        "-o",
        "out.parquet",
    ];
    scratch
        .fastetl(&arguments)
        .fails(1, &["Sales.csv, line 2, column \"Shop\""]);
    assert_eq!(scratch.list("."), ["In"]);
}

#[test]
fn no_query_of_a_file_runs_until_all_are_known_to_be_right() {
    let scratch = sales();
    scratch.write(
        "q.sql",
        "SELECT 1;\n\nSELECT\n  amuont\nFROM 'In/Sales.csv';\n",
    );
    assert_eq!(
        scratch
            .fastetl(&["sql", "-f", "q.sql"])
            .fails(2, &["q.sql, line 4", "amount"])
            .stdout,
        ""
    );
    scratch
        .fastetl(&["sql", "-f", "q.sql", "-o", "out"])
        .fails(2, &["one query"]);
    scratch
        .fastetl(&["sql", "SELECT * FROM sales"])
        .fails(2, &["in quotes"]);
}

#[test]
fn json_lines_keep_nan_and_infinity_apart_from_null() {
    let query =
        "SELECT double('NaN') AS a, array(float('-inf'), 0.1F, NULL) AS b, double('inf') AS c";
    let printed = Scratch::new()
        .fastetl(&["sql", query, "--format", "jsonl"])
        .ok()
        .json();
    assert_eq!(
        printed,
        serde_json::json!({ "a": "NaN", "b": ["-Infinity", 0.1, null], "c": "Infinity" })
    );
}

#[test]
fn under_a_memory_cap_a_pipe_is_still_read_from_its_start() {
    let query = "SELECT sum(amount) AS n FROM '-'";
    let script =
        format!("cat In/Sales.csv | fastetl sql --memory 256MB --format jsonl \"{query}\"");
    assert_eq!(sales().sh(&script).ok().json()["n"], 21);
}
