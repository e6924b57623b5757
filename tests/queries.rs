//! `fastetl sql` over text and Parquet.

use serde_json::json;

use crate::support::{Done, Scratch, fixture, lines};

fn with_sales() -> Scratch {
    let scratch = Scratch::new();
    let text = "Shop;code;amount\nnorth;007;5\n\"a/b, c\";\"\";7\n;12;9\n";
    scratch.write("In/Sales.csv", text);
    scratch
}

/// Runs a query. `flags` is split at spaces.
fn sql(scratch: &Scratch, query: &str, flags: &str) -> Done {
    let mut args = vec!["sql", query];
    args.extend(flags.split_whitespace());
    scratch.fastetl(&args)
}

/// The result of a query, as CSV.
#[track_caller]
fn csv(scratch: &Scratch, query: &str) -> String {
    sql(scratch, query, "--format csv").ok().stdout
}

#[test]
fn a_quoted_path_is_a_table_named_after_its_file() {
    let printed = csv(&with_sales(), "SELECT sales.shop, code FROM 'In/Sales.csv'");
    let rows: Vec<_> = printed.lines().skip(1).collect();
    assert_eq!(rows, ["north,007", "\"a/b, c\",\"\"", ",12"]);
}

#[test]
fn stdin_can_be_read_twice_in_one_query() {
    let query = "SELECT count(*) AS n FROM '-' AS a JOIN '-' AS b ON a.amount <= b.amount";
    let script = format!("cat In/Sales.csv | fastetl sql --format jsonl \"{query}\"");
    assert_eq!(with_sales().sh(&script).ok().json()["n"], 6);
}

#[test]
fn under_a_memory_cap_a_pipe_is_still_read_from_its_start() {
    let query = "SELECT sum(amount) AS n FROM '-'";
    let script =
        format!("cat In/Sales.csv | fastetl sql --memory 256MB --format jsonl \"{query}\"");
    assert_eq!(with_sales().sh(&script).ok().json()["n"], 21);
}

#[test]
fn a_type_that_changes_in_the_last_row_holds_for_sql_too() {
    let scratch = Scratch::new();
    let numbers = "1000000000\n".repeat(120_000);
    scratch.write("in.csv", format!("code\n{numbers}x\n"));
    let query = "SELECT max(code) AS last, count(*) AS n FROM 'in.csv'";
    assert_eq!(csv(&scratch, query), "last,n\nx,120001\n");
}

#[test]
fn only_the_columns_that_a_query_uses_are_inferred() {
    // Inferring `day` gives a warning, and `n` becomes a double only in the last row.
    let scratch = Scratch::new();
    let early_rows = "01/02/2024,1\n".repeat(100_000);
    scratch.write("in.csv", format!("day,n\n{early_rows}01/02/2024,0.5\n"));

    let query = "SELECT sum(n) FROM (SELECT * FROM 'in.csv')";
    let done = sql(&scratch, query, "--format csv").ok();
    assert_eq!(done.stdout, "sum(n)\n100000.5\n");
    assert_eq!(done.stderr, "");

    let query = "SELECT typeof(n) AS t FROM 'in.csv' LIMIT 1";
    assert_eq!(csv(&scratch, query), "t\ndouble\n");
    let query = "SELECT min(b) + 1 AS m FROM 'in.csv' AS t(a, b)";
    assert_eq!(csv(&scratch, query), "m\n1.5\n");

    let done = sql(&scratch, "SELECT * FROM 'in.csv' LIMIT 1", "").ok();
    done.says(&["could be swapped"]);
}

#[test]
fn what_works_in_other_tools_gets_our_equivalent() {
    let scratch = with_sales();
    let done = sql(&scratch, "SELECT \"Shop\" FROM 'In/Sales.csv'", "");
    done.ok().says(&["warning", "`Shop`"]);

    let done = sql(&scratch, "CREATE VIEW v AS SELECT 1; SELECT * FROM v", "");
    done.fails(2, &["CREATE TEMPORARY VIEW"]);

    let done = sql(&scratch, "SELECT 1 AS n", "-o out.csv");
    done.ok().says(&["warning", "--format"]);

    scratch.write("q.sql", "SELECT 1");
    sql(&scratch, "q.sql", "").fails(2, &["-f"]);
}

#[test]
fn a_query_that_only_filters_and_projects_keeps_the_inputs_order() {
    let scratch = Scratch::new();
    scratch.write("in.csv", format!("n\n{}", lines(50_000, |n| n.to_string())));
    let query = "SELECT n + 1 AS m FROM 'in.csv' WHERE n > 9";
    sql(&scratch, query, "-o out.parquet -j 4").ok();
    let expected: Vec<_> = (11..=50_000).map(|n| n.to_string()).collect();
    scratch.assert_rows("out.parquet", &expected);

    assert_eq!(csv(&scratch, "SELECT n FROM 'in.csv' LIMIT 2"), "n\n0\n1\n");
    let done = sql(&scratch, "SELECT n FROM 'out.parquet' AS t(n)", "").ok();
    done.says(&["1,000 of 49,990 rows"]);
}

#[test]
fn a_dataset_gives_its_partitions_back_as_columns() {
    let scratch = with_sales();
    let query = "SELECT Shop AS shop, amount, code FROM t";
    sql(
        &scratch,
        query,
        "--table T=In/*.csv -o x=1/lake -p shop,amount",
    )
    .ok();

    let query = "SELECT * FROM parquet.`x=1/lake` WHERE amount > :n ORDER BY amount";
    let done = sql(&scratch, query, "--set n=5 --format csv").ok();
    assert_eq!(done.stdout, "code,shop,amount\n\"\",\"a/b, c\",7\n12,,9\n");
}

#[test]
fn a_column_that_only_a_later_file_has_is_not_lost() {
    let scratch = Scratch::new();
    sql(&scratch, "SELECT 1 AS a", "-o lake/1.parquet").ok();
    sql(&scratch, "SELECT 'x' AS b, 2 AS a", "-o lake/2.parquet").ok();
    assert_eq!(csv(&scratch, "SELECT * FROM 'lake'"), "a,b\n1,\n2,x\n");

    sql(&scratch, "SELECT 'y' AS a", "-o lake/3.parquet").ok();
    sql(&scratch, "SELECT * FROM 'lake'", "").fails(1, &["3.parquet", "column \"a\""]);
}

#[test]
fn bad_data_in_a_query_is_reported_with_its_file_line_and_column() {
    let scratch = with_sales();
    let query = "SELECT max(shop) FROM 'In/Sales.csv'";
    let done = sql(&scratch, query, "-t Shop=int32 -o out.parquet");
    done.fails(1, &["Sales.csv, line 2, column \"Shop\""]);
    assert_eq!(scratch.list("."), ["In"]);
}

#[test]
fn no_query_of_a_file_runs_until_all_are_known_to_be_right() {
    let scratch = with_sales();
    scratch.write(
        "q.sql",
        "SELECT 1;\n\nSELECT\n  amuont\nFROM 'In/Sales.csv';\n",
    );
    let done = scratch.sh("fastetl sql -f q.sql");
    assert_eq!(done.fails(2, &["q.sql, line 4", "amount"]).stdout, "");
    scratch
        .sh("fastetl sql -f q.sql -o out")
        .fails(2, &["one query"]);
}

#[test]
fn the_error_for_an_unknown_table_suggests_a_quoted_path() {
    sql(&with_sales(), "SELECT * FROM sales", "").fails(2, &["in quotes"]);
}

#[test]
fn json_lines_keep_nan_and_infinity_apart_from_null() {
    let query =
        "SELECT double('NaN') AS a, array(float('-inf'), 0.1F, NULL) AS b, double('inf') AS c";
    assert_eq!(
        sql(&Scratch::new(), query, "--format jsonl").ok().json(),
        json!({ "a": "NaN", "b": ["-Infinity", 0.1, null], "c": "Infinity" })
    );
}

#[test]
fn parquet_files_that_spell_a_column_in_different_cases_share_it() {
    let scratch = Scratch::new();
    sql(&scratch, "SELECT 1 AS id, 'a' AS s", "-o in/1.parquet").ok();
    sql(&scratch, "SELECT 'b' AS S, 2 AS ID", "-o in/2.parquet").ok();
    assert_eq!(csv(&scratch, "SELECT * FROM 'in'"), "id,s\n1,a\n2,b\n");
    assert_eq!(csv(&scratch, "SELECT s FROM 'in' WHERE id = 2"), "s\nb\n");
}

#[test]
fn a_date_beyond_the_calendar_is_an_error_and_not_a_cell() {
    let query = "SELECT date_add(DATE '2020-01-01', 2000000000) AS d";
    for flags in ["--format table", "--format csv", "--format jsonl"] {
        let done = sql(&Scratch::new(), query, flags);
        assert!(done.stderr.contains("too far from the present"), "{flags}");
    }
}

#[test]
fn a_parquet_scan_under_a_join_keeps_every_row_that_matches() {
    let scratch = Scratch::new();
    let few = "SELECT * FROM VALUES (2, -0.0D), (NULL, NULL) AS t(i, f)";
    let many = "SELECT nullif(id % 4, 3) AS i, double(id % 4) AS f FROM range(400)";
    sql(&scratch, few, "-o few.parquet").ok();
    sql(&scratch, many, "-o many.parquet").ok();
    for (condition, rows) in [
        ("a.i = b.i", 100),
        ("a.i <=> b.i", 200),
        ("a.f = b.f", 100),
        ("a.i = b.i AND b.f <> 0 AND 1 / b.f < 1", 100),
    ] {
        let query = format!(
            "SELECT count(*) AS n FROM 'few.parquet' a JOIN 'many.parquet' b ON {condition}"
        );
        assert_eq!(csv(&scratch, &query), format!("n\n{rows}\n"), "{condition}");
    }
}

#[test]
fn a_nan_is_found_though_its_writer_left_it_out_of_the_bounds() {
    let scratch = Scratch::new();
    scratch.write("nan.parquet", fixture("pyarrow-nan.parquet"));
    let query = "SELECT count(*) AS n FROM 'nan.parquet' WHERE f > 5";
    assert_eq!(csv(&scratch, query), "n\n1\n");
}

#[test]
fn a_running_count_of_distinct_values_counts_each_once() {
    let query = "SELECT sum(n) AS n FROM \
        (SELECT size(collect_set(nullif(id % 3, 0)) OVER (ORDER BY id)) AS n FROM range(500))";
    assert_eq!(csv(&Scratch::new(), query), "n\n997\n");
}

#[test]
fn a_long_in_list_gives_true_false_and_null() {
    let items: Vec<_> = (0..2_000).map(|item| (item * 2).to_string()).collect();
    let test = format!("nullif(id, 3) IN ({})", items.join(", "));
    let query = format!("SELECT id, {test} AS found FROM range(1, 4)");
    let expected = "id,found\n1,false\n2,true\n3,\n";
    assert_eq!(csv(&Scratch::new(), &query), expected);
}
