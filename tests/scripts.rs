//! `fastetl sql` with temporary views, random values and results that can only be printed.

use crate::support::{Done, Scratch, lines};

fn sql(scratch: &Scratch, script: &str) -> Done {
    scratch.fastetl(&["sql", script, "--format", "csv", "--threads", "4"])
}

/// The lines that a script prints, without blank ones.
#[track_caller]
fn printed(scratch: &Scratch, script: &str) -> Vec<String> {
    let output = sql(scratch, script).ok().stdout;
    output.split_whitespace().map(String::from).collect()
}

#[test]
fn replacing_a_view_changes_the_views_that_read_it() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "n\n1\n2\n");
    let script = "CREATE TEMP VIEW Base AS SELECT n FROM 'in.csv';
        CREATE TEMPORARY VIEW total (amount) AS SELECT sum(base.n) FROM base;
        WITH base AS (SELECT 9 AS n) SELECT amount + n AS a FROM total, base;
        CREATE OR REPLACE TEMP VIEW base AS SELECT 7 AS n;
        DROP VIEW IF EXISTS other;
        SELECT amount AS b FROM total";
    assert_eq!(printed(&scratch, script), ["a", "12", "b", "7"]);
}

#[test]
fn a_mistake_with_a_view_is_reported_at_its_line() {
    let scratch = Scratch::new();
    for (second_line, message) in [
        ("CREATE TEMP VIEW v AS SELECT 2", "exists already"),
        ("CREATE OR REPLACE TEMP VIEW v AS SELECT * FROM v", "itself"),
        ("CREATE TEMP VIEW w AS SELECT m FROM v", "unknown column"),
        ("DROP VIEW w", "unknown view"),
        ("DROP VIEW v; SELECT * FROM v", "unknown table \"v\""),
        ("CREATE VIEW w AS SELECT 1", "only queries and temporary"),
    ] {
        let script =
            format!("CREATE TEMP VIEW v AS SELECT 1 AS n;\n{second_line};\nSELECT * FROM w");
        sql(&scratch, &script).fails(2, &["line 2", message]);
    }
}

#[test]
fn a_cte_that_is_read_twice_gives_each_row_one_id() {
    let scratch = Scratch::new();
    scratch.write("in.csv", lines(30_000, |row| format!("{row},x")));
    let query = "WITH keyed AS (
            SELECT n, uuid() AS key FROM (SELECT DISTINCT column_1 AS n FROM 'in.csv')
        )
        SELECT count(DISTINCT a.key) AS ids FROM keyed a JOIN keyed b
        ON a.key = b.key AND a.n = b.n AND b.n >= 10000";
    assert_eq!(printed(&scratch, query), ["ids", "20000"]);
}

#[test]
fn a_wide_frame_forgets_a_huge_value_once_it_has_left() {
    let query = "SELECT count_if(total = 5000) AS exact FROM (
        SELECT sum(if(id = 0, 1e30, 1D)) OVER (ORDER BY id ROWS 4999 PRECEDING) AS total
        FROM range(20000))";
    assert_eq!(printed(&Scratch::new(), query), ["exact", "15000"]);
}

#[test]
fn an_interval_is_printed_but_not_written() {
    let scratch = Scratch::new();
    let query = "SELECT DATE'2024-03-01' - DATE'2024-02-01' AS gap";
    let output = sql(&scratch, query).ok().stdout;
    assert_eq!(output, "gap\nINTERVAL '29' DAY\n");
    let writing = scratch.fastetl(&["sql", query, "-o", "out.parquet"]);
    writing.fails(2, &["\"gap\" is an interval"]);
}

#[test]
fn a_function_that_only_spark_has_is_not_taken_for_a_misspelling() {
    let done = sql(&Scratch::new(), "SELECT to_time('12:00')");
    let done = done.fails(2, &["\"to_time\" is Spark's, but is not supported"]);
    assert!(!done.stderr.contains("did you mean"), "{}", done.stderr);
}
