//! `fastetl run` on pipelines: mistakes, parameters, checks and commits.

use std::fmt::Write;

use crate::support::{Done, Scratch};

const ORDERS: &str = "id,customer,amount,status\n1,10,5,new\n2,11,-3,it's\n2,99,,lost\n4,,700,\n";

/// `rest` starts at line 5 of the file.
fn run(scratch: &Scratch, rest: &str, flags: &[&str]) -> Done {
    let head = "[source.orders]\npath = 'orders.csv'\n[source.customers]\npath = 'customers.csv'\n";
    scratch
        .write("orders.csv", ORDERS)
        .write("customers.csv", "id,name\n10,Ann\n11,Bo\n");
    scratch
        .write("p.toml", format!("{head}{rest}"))
        .fastetl(&[&["run", "p.toml"], flags].concat())
}

#[test]
fn a_mistake_is_found_with_its_line_before_anything_is_written() {
    let cases: &[(&str, &[&str])] = &[
        ("[tabel.a]", &["line 8", "\"table\"?"]),
        ("[table.a]\nsqll = 'SELECT 1'", &["line 9", "\"sql\"?"]),
        (
            "[source.a]\npath = 'x'\ndelimeter = ';'",
            &["line 10", "\"delimiter\"?"],
        ),
        (
            "[source.a]\npath = 'x'\nouptut = 'y'",
            &["line 10", "\"output\"?"],
        ),
        (
            "[source.a]\npath = '${nowhere}/x'",
            &["line 9", "unknown parameter"],
        ),
        (
            "[table.a]\nsql = '''\nSELECT 1\nFROM order_s'''",
            &["line 11", "\"orders\"?"],
        ),
        (
            "[table.a]\nsql = '''\nSELECT id,\n amuont FROM orders'''",
            &["line 11", "amuont"],
        ),
        (
            "[parameters]\nday = 1\n[table.a]\nsql = \"SELECT '${day}'\"",
            &["line 11", "write :day"],
        ),
        ("[table.a]\nsql = 'SELECT :nothing'", &["line 9", "nothing"]),
        (
            "[table.a]\nsql = '''SELECT 1\nFROM FROM FROM'''",
            &["line 10"],
        ),
        ("[table.a]\nfile = 'a.sql'", &["a.sql, line 3", "nmae"]),
        (
            "[table.a]\nsql = 'SELECT * FROM b'\n[table.b]\nsql = 'SELECT * FROM A'",
            &["line 9", "a reads b reads a"],
        ),
        (
            "[table.a]\nsql = 'SELECT * FROM orders, customers'",
            &["line 9", "two columns"],
        ),
        (
            "[table.a]\nsql = \"SELECT * FROM 'orders.csv'\"",
            &["line 9", "[source.NAME]"],
        ),
        ("[table.ORDERS]\nsql = 'SELECT 1'", &["line 8", "twice"]),
        (
            "[table.a]\nsql = 'SELECT 1 AS n'\noutput = 'out/good/a'",
            &["line 10", "overlaps"],
        ),
        (
            "[table.a]\nsql = 'SELECT 1 AS n'\noutput = { path = 'a', partition_by = 'm' }",
            &["line 10", "\"m\""],
        ),
        (
            "[table.a]\nsql = 'SELECT 1 AS n'\ncheck = { not_null = 'm' }",
            &["line 10", "m"],
        ),
        (
            "[table.a]\nsql = 'SELECT 1 AS n'\ncheck = { not_null = 'n', unique = 'n' }",
            &["line 10", "one kind"],
        ),
        (
            "[function.f]\narguments = { x = 'INT' }\nreturns = 'INT'\nsql = 'y + 1'",
            &["line 11", "y"],
        ),
    ];
    for (mistake, words) in cases {
        let scratch = Scratch::new();
        scratch.write("a.sql", "SELECT\n  id,\n  nmae\nFROM customers");
        let good = "[table.good]\nsql = 'SELECT * FROM orders'\noutput = 'out/good'\n";
        run(&scratch, &format!("{good}{mistake}"), &[]).fails(2, words);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn a_dry_run_lists_tables_in_the_order_of_what_they_read() {
    let scratch = Scratch::new();
    let tables = "[table.last]\nsql = 'SELECT * FROM first'\noutput = 'out'\n[table.first]\nsql = 'SELECT id FROM orders'";
    let plan = run(&scratch, tables, &["--dry-run"]).ok().stdout;
    let places = ["source orders", "table first", "table last", "writes   out"]
        .map(|line| plan.find(line).unwrap());
    assert!(places.is_sorted(), "{plan}");
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_parameter_is_a_value_whatever_it_holds() {
    let scratch = Scratch::new();
    let rest = "[parameters]\nstatus = 'new'\nfiles = 1\n[table.a]\noutput = { path = 'out', files = '${files}' }\n\
                sql = 'SELECT id, :status AS asked FROM orders WHERE status <> :status'";
    run(&scratch, rest, &["--set", "stauts=x"]).fails(2, &["\"status\"?"]);
    run(&scratch, rest, &["--set", "files=two"]).fails(2, &["whole number"]);
    run(
        &scratch,
        rest,
        &["--set", "status=' OR '${files}\\", "--set", "files=3"],
    )
    .ok();
    assert_eq!(
        (scratch.rows("out")[0].as_str(), scratch.parts("out").len()),
        ("1|' OR '${files}\\", 3)
    );
}

#[test]
fn each_kind_of_check_counts_its_failing_rows() {
    let checks = [
        ("not_null = 'customer'", 1),
        ("unique = 'id'", 1),
        ("unique = ['id', 'customer']", 0),
        ("column = 'customer', references = 'customers.id'", 1),
        ("column = ['id', 'amount'], references = 'orders'", 0),
        ("column = 'id', references = 'customers(id)'", 4),
        ("column = 'status', accepted_values = ['new', \"it's\"]", 1),
        ("column = 'amount', min = 0, max = 99.5", 2),
        ("column = 'day', min = 2024-01-03", 3),
        ("expect = 'amount > id -- a comment'", 1),
        (
            "sql = 'SELECT * FROM a JOIN customers ON customer = customers.id'",
            2,
        ),
    ];
    let listed: String = checks
        .iter()
        .map(|(check, _)| format!("{{ {check}, severity = 'warn' }},\n"))
        .collect();
    let scratch = Scratch::new();
    let table = "[table.a]\nsql = 'SELECT *, make_date(2024, 1, CAST(id AS INT)) AS day FROM orders'\noutput = 'out'";
    let report = run(
        &scratch,
        &format!("{table}\ncheck = [{listed}]"),
        &["--json"],
    )
    .ok()
    .json();
    for (at, (check, failing)) in checks.iter().enumerate() {
        assert_eq!(report["checks"][at]["failing_rows"], *failing, "{check}");
    }
    assert_eq!(
        report["checks"][0]["sample"]["rows"],
        serde_json::json!([["4", null, "700", null, "2024-01-04"]])
    );
    assert_eq!(scratch.rows("out").len(), 4);
}

#[test]
fn a_failed_check_leaves_every_output_as_it_was() {
    let scratch = Scratch::new();
    let rest = "[parameters]\nleast = 0\n[defaults]\nmode = 'overwrite'\n\
                [table.a]\nsql = 'SELECT :least AS least'\noutput = ['out/a.parquet', 'out/new/a']\n\
                [table.b]\nsql = 'SELECT amount FROM orders WHERE amount > :least'\noutput = 'out/b'\n\
                check = { column = 'amount', min = 0 }";
    run(&scratch, rest, &["--set", "least=-9"])
        .fails(1, &["b: amount is at least 0", "1 row", "-3"]);
    assert!(!scratch.path("out").exists());
    run(&scratch, rest, &[]).ok();
    let report = run(&scratch, rest, &["--set", "least=-9", "--json"])
        .fails(1, &["left as it was"])
        .json();
    assert_eq!(report["committed"], false);
    assert_eq!(
        [scratch.rows("out/a.parquet"), scratch.rows("out/b")].concat(),
        ["0", "5", "700"]
    );
    assert_eq!(scratch.list("out"), ["a.parquet", "b", "new"]);
}

#[test]
fn a_table_with_several_readers_is_computed_once() {
    let scratch = Scratch::new();
    let rest = "[table.drawn]\nsql = 'SELECT id, CAST(current_timestamp() AS STRING) AS moment FROM orders'\n\
                [table.a]\nsql = 'SELECT * FROM drawn'\noutput = 'a'\n[table.b]\nsql = 'SELECT * FROM drawn'\noutput = 'b'";
    run(&scratch, rest, &[]).ok();
    assert_eq!(
        (scratch.rows("a").len(), scratch.rows("a")),
        (4, scratch.rows("b"))
    );
}

#[test]
fn a_pipe_can_feed_an_output_a_table_and_a_check() {
    let scratch = Scratch::new();
    let pipeline = "[source.piped]\npath = '-'\noutput = 'copy'\ncheck = { not_null = 'amount', severity = 'warn' }\n\
                    [table.total]\nsql = 'SELECT sum(amount) AS amount FROM piped'\noutput = 'total'";
    scratch
        .write("orders.csv", ORDERS)
        .write("p.toml", pipeline);
    scratch
        .sh("cat orders.csv | fastetl run p.toml")
        .ok()
        .says(&["lost"]);
    assert_eq!(
        (scratch.rows("copy").len(), scratch.rows("total")),
        (4, vec!["702".into()])
    );
}

#[test]
fn a_skipped_row_is_skipped_whichever_columns_are_read() {
    let scratch = Scratch::new();
    let rest = "[source.strict]\npath = 'orders.csv'\non_error = 'skip'\ntype = { amount = 'int8' }\n\
                [table.a]\nsql = 'SELECT id FROM strict'\noutput = 'out'";
    assert_eq!(
        run(&scratch, rest, &["--json"])
            .ok()
            .says(&["1 bad row"])
            .json()["rejected"],
        1
    );
    assert_eq!(scratch.rows("out"), ["1", "2", "2"]);
}

#[test]
fn a_query_larger_than_the_memory_cap_spills_and_gives_the_same_rows() {
    const ROWS: u64 = 120_000;
    let (scratch, mut text) = (Scratch::new(), String::from("n\n"));
    (0..ROWS).for_each(|n| writeln!(text, "{}", n * 7919 % ROWS).unwrap());
    let pipeline = "[source.numbers]\npath = 'in.csv'\n\
        [table.wide]\nsql = \"SELECT n, lpad(CAST(n AS STRING), 300, '.') AS label FROM numbers\"\n\
        [table.total]\noutput = 'out'\nsql = '''SELECT count(*), sum(a.n), max(length(b.label)) FROM wide AS a\n\
        JOIN (SELECT label, min(n) AS n FROM wide GROUP BY label) AS b ON a.label = b.label AND a.n = b.n'''";
    scratch
        .write("in.csv", text)
        .write("p.toml", pipeline)
        .write("temp/.keep", "");
    scratch
        .fastetl(&["run", "p.toml", "--memory", "128MB", "--temp-dir", "temp"])
        .ok();
    assert_eq!(
        scratch.rows("out"),
        [format!("{ROWS}|{}|300", ROWS * (ROWS - 1) / 2)]
    );
    assert_eq!(scratch.list("temp"), [".keep"]);
}

#[test]
fn paths_count_from_the_pipelines_folder_whatever_it_is_called() {
    let scratch = Scratch::new();
    let pipeline =
        "[parameters]\nout = 'out'\n[source.a]\npath = 'in/*.csv'\noutput = '${out}/a.parquet'";
    scratch
        .write("job[1]/in/1.csv", ORDERS)
        .write("job[1]/p.toml", pipeline);
    scratch
        .sh("fastetl run 'job[1]/p.toml' && fastetl run 'job[1]/p.toml' --set out=here")
        .ok();
    assert_eq!(
        [
            scratch.rows("job[1]/out/a.parquet").len(),
            scratch.rows("here/a.parquet").len()
        ],
        [4, 4]
    );
}

#[test]
fn a_column_in_double_quotes_gets_a_warning_with_its_line() {
    let rest = "[table.a]\nsql = '''\nSELECT id, -- not \"customer\"\n\"Amount\" AS n, \"new\" AS word FROM orders'''\n\
                output = 'out'\ncheck = { expect = '\"word\" IS NOT NULL' }";
    for flags in [&["--dry-run"][..], &[]] {
        let done = run(&Scratch::new(), rest, flags).ok();
        let done = done.says(&[
            "p.toml, line 8: \"Amount\" is a text",
            "line 10: \"word\"",
            "`word`",
        ]);
        assert_eq!(done.stderr.matches("is a text").count(), 2);
    }
}

#[test]
fn a_source_with_record_types_can_have_several_outputs() {
    let scratch = Scratch::new();
    let pipeline = "[source.mixed]\npath = 'in.txt'\noutput = ['a', 'b']\nrecord = [\n\
        { name = 'detail', when = { start = 1, equals = 'D' }, column = [{ name = 'n', start = 2, end = 4 }] },\n\
        { name = 'head', column = [{ name = 'title', start = 2, end = 4 }] }]";
    scratch
        .write("in.txt", "Habc\nD001\nD002\n")
        .write("p.toml", pipeline);
    scratch.fastetl(&["run", "p.toml"]).ok();
    assert_eq!(
        [
            scratch.rows("a/detail.parquet").len(),
            scratch.rows("b/detail.parquet").len()
        ],
        [2, 2]
    );
}
