//! `fastetl run` on pipelines: mistakes, parameters, checks and commits.

use serde_json::json;

use crate::support::{Done, Scratch, lines};

const ORDERS: &str = "id,customer,amount,status\n1,10,5,new\n2,11,-3,it's\n2,99,,lost\n4,,700,\n";

/// Runs a pipeline with the sources `orders` and `customers`, and then `sections`, which start at
/// line 5 of its file.
fn run(scratch: &Scratch, sections: &str, flags: &[&str]) -> Done {
    let sources =
        "[source.orders]\npath = 'orders.csv'\n[source.customers]\npath = 'customers.csv'\n";
    scratch.write("orders.csv", ORDERS);
    scratch.write("customers.csv", "id,name\n10,Ann\n11,Bo\n");
    scratch.write("p.toml", format!("{sources}{sections}"));
    scratch.fastetl(&[&["run", "p.toml"], flags].concat())
}

/// Wrong sections, which start at line 8, and parts of the error for each.
const MISTAKES: &[(&str, &[&str])] = &[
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
        &["line 10", "FROM"],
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
        &["line 10", "column", "m"],
    ),
    (
        "[table.a]\nsql = 'SELECT 1 AS n'\ncheck = { not_null = 'n', unique = 'n' }",
        &["line 10", "one kind"],
    ),
    (
        "[function.f]\narguments = { x = 'INT' }\nreturns = 'INT'\nsql = 'y + 1'",
        &["line 11", "column", "y"],
    ),
];

#[test]
fn a_mistake_is_found_with_its_line_before_anything_is_written() {
    let good = "[table.good]\nsql = 'SELECT * FROM orders'\noutput = 'out/good'\n";
    for (mistake, words) in MISTAKES {
        let scratch = Scratch::new();
        scratch.write("a.sql", "SELECT\n  id,\n  nmae\nFROM customers");
        run(&scratch, &format!("{good}{mistake}"), &[]).fails(2, words);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn a_dry_run_lists_tables_after_those_that_they_read() {
    let sections = "
        [table.last]
        sql = 'SELECT * FROM first'
        output = 'out'

        [table.first]
        sql = 'SELECT id FROM orders'";
    let scratch = Scratch::new();
    let plan = run(&scratch, sections, &["--dry-run"]).ok().stdout;
    let steps = ["source orders", "table first", "table last", "writes   out"];
    let offsets = steps.map(|step| plan.find(step).unwrap());
    assert!(offsets.is_sorted(), "{plan}");
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_parameter_is_a_value_whatever_it_holds() {
    let sections = "
        [parameters]
        status = 'new'
        files = 1

        [table.a]
        sql = 'SELECT id, :status AS wanted FROM orders WHERE status <> :status'
        output = { path = 'out', files = '${files}' }";
    let scratch = Scratch::new();
    run(&scratch, sections, &["--set", "stauts=x"]).fails(2, &["\"status\"?"]);
    run(&scratch, sections, &["--set", "files=two"]).fails(2, &["whole number"]);

    let flags = ["--set", "status=' OR '${files}\\", "--set", "files=3"];
    run(&scratch, sections, &flags).ok();
    assert_eq!(scratch.rows("out")[0], "1|' OR '${files}\\");
    assert_eq!(scratch.parts("out").len(), 3);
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
    let warnings = checks.map(|(check, _)| format!("{{ {check}, severity = 'warn' }}"));
    let sections = format!(
        "[table.a]
        sql = 'SELECT *, make_date(2024, 1, CAST(id AS INT)) AS day FROM orders'
        output = 'out'
        check = [{}]",
        warnings.join(",\n")
    );
    let scratch = Scratch::new();
    let report = run(&scratch, &sections, &["--json"]).ok().json();
    for (index, (check, failing_rows)) in checks.into_iter().enumerate() {
        let reported = &report["checks"][index]["failing_rows"];
        assert_eq!(*reported, failing_rows, "{check}");
    }
    let sample = &report["checks"][0]["sample"]["rows"];
    assert_eq!(*sample, json!([["4", null, "700", null, "2024-01-04"]]));
    assert_eq!(scratch.rows("out").len(), 4);
}

#[test]
fn a_failed_check_leaves_every_output_as_it_was() {
    let sections = "
        [parameters]
        floor = 0

        [defaults]
        mode = 'overwrite'

        [table.a]
        sql = 'SELECT :floor AS floor'
        output = ['out/a.parquet', 'out/new/a']

        [table.b]
        sql = 'SELECT amount FROM orders WHERE amount > :floor'
        output = 'out/b'
        check = { column = 'amount', min = 0 }";
    let scratch = Scratch::new();
    let done = run(&scratch, sections, &["--set", "floor=-9"]);
    done.fails(1, &["b: amount is at least 0", "1 row", "-3"]);
    assert!(!scratch.path("out").exists());

    run(&scratch, sections, &[]).ok();
    let done = run(&scratch, sections, &["--set", "floor=-9", "--json"]);
    let report = done.fails(1, &["left as it was"]).json();
    assert_eq!(report["committed"], false);
    assert_eq!(scratch.rows("out/a.parquet"), ["0"]);
    assert_eq!(scratch.rows("out/b"), ["5", "700"]);
    assert_eq!(scratch.list("out"), ["a.parquet", "b", "new"]);
}

#[test]
fn a_table_with_several_readers_is_computed_once() {
    let sections = "
        [table.stamped]
        sql = 'SELECT id, CAST(current_timestamp() AS STRING) AS stamp FROM orders'

        [table.a]
        sql = 'SELECT * FROM stamped'
        output = 'a'

        [table.b]
        sql = 'SELECT * FROM stamped'
        output = 'b'";
    let scratch = Scratch::new();
    let report = run(&scratch, sections, &["--json"]).ok().json();
    assert_eq!(scratch.rows("a").len(), 4);
    scratch.assert_same_table("a", "b");

    // A streamed table would be computed again for each reader.
    let mut tables = report["tables"].as_array().unwrap().iter();
    let shared = tables.find(|table| table["name"] == "stamped").unwrap();
    assert_eq!(shared["streamed"], false);
}

#[test]
fn a_pipe_can_feed_an_output_a_table_and_a_check() {
    let pipeline = "
        [source.piped]
        path = '-'
        output = 'copy'
        check = { not_null = 'amount', severity = 'warn' }

        [table.total]
        sql = 'SELECT sum(amount) AS amount FROM piped'
        output = 'total'";
    let scratch = Scratch::new();
    scratch.write("p.toml", pipeline);
    scratch.write("orders.csv", ORDERS);
    let done = scratch.sh("cat orders.csv | fastetl run p.toml").ok();
    // The row that fails the check is shown, and its status is "lost".
    done.says(&["lost"]);
    assert_eq!(scratch.rows("copy").len(), 4);
    assert_eq!(scratch.rows("total"), ["702"]);
}

#[test]
fn a_skipped_row_is_skipped_whichever_columns_are_read() {
    let sections = "
        [source.strict]
        path = 'orders.csv'
        on_error = 'skip'
        type = { amount = 'int8' }

        [table.a]
        sql = 'SELECT id FROM strict'
        output = 'out'";
    let scratch = Scratch::new();
    let done = run(&scratch, sections, &["--json"]).ok();
    assert_eq!(done.says(&["1 bad row"]).json()["rejected"], 1);
    assert_eq!(scratch.rows("out"), ["1", "2", "2"]);
}

#[test]
fn a_query_larger_than_the_memory_cap_spills_and_gives_the_same_rows() {
    const ROWS: usize = 120_000;
    let pipeline = r#"
        [source.numbers]
        path = 'in.csv'

        [table.wide]
        sql = "SELECT n, lpad(CAST(n AS STRING), 300, '.') AS label FROM numbers"

        [table.total]
        output = 'out'
        sql = """
        SELECT count(*), sum(a.n), max(length(b.label)) FROM wide AS a
        JOIN (SELECT label, min(n) AS n FROM wide GROUP BY label) AS b
        ON a.label = b.label AND a.n = b.n"""
    "#;
    // Multiplying by a prime shuffles the numbers below `ROWS`.
    let numbers = lines(ROWS, |n| (n * 7919 % ROWS).to_string());
    let scratch = Scratch::new();
    scratch.write("p.toml", pipeline);
    scratch.write("in.csv", format!("n\n{numbers}"));
    scratch.write("temp/.keep", "");
    scratch
        .sh("fastetl run p.toml --memory 128MB --temp-dir temp")
        .ok();
    let sum = ROWS * (ROWS - 1) / 2;
    assert_eq!(scratch.rows("out"), [format!("{ROWS}|{sum}|300")]);
    assert_eq!(scratch.list("temp"), [".keep"]);
}

#[test]
fn paths_are_relative_to_the_pipelines_folder_unless_set_by_a_flag() {
    let pipeline = "
        [parameters]
        out = 'out'

        [source.a]
        path = 'in/*.csv'
        output = '${out}/a.parquet'";
    // The folder's name would match nothing if it were taken as a part of the glob.
    let scratch = Scratch::new();
    scratch.write("job[1]/p.toml", pipeline);
    scratch.write("job[1]/in/1.csv", ORDERS);
    scratch.sh("fastetl run 'job[1]/p.toml'").ok();
    assert_eq!(scratch.rows("job[1]/out/a.parquet").len(), 4);
    scratch
        .sh("fastetl run 'job[1]/p.toml' --set out=here")
        .ok();
    assert_eq!(scratch.rows("here/a.parquet").len(), 4);
}

#[test]
fn a_column_in_double_quotes_gets_a_warning_with_its_line() {
    let sections = r#"[table.a]
        sql = """
        SELECT id, -- not "customer"
        "Amount" AS n, "new" AS word FROM orders"""
        output = 'out'
        check = { expect = '"word" IS NOT NULL' }"#;
    for flags in [&["--dry-run"][..], &[]] {
        let done = run(&Scratch::new(), sections, flags).ok();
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
    let pipeline = "
        [source.mixed]
        path = 'in.txt'
        output = ['a', 'b']

        [[source.mixed.record]]
        name = 'detail'
        when = { start = 1, equals = 'D' }
        column = [{ name = 'n', start = 2, end = 4 }]

        [[source.mixed.record]]
        name = 'head'
        column = [{ name = 'title', start = 2, end = 4 }]";
    let scratch = Scratch::new();
    scratch.write("p.toml", pipeline);
    scratch.write("in.txt", "Habc\nD001\nD002\n");
    scratch.sh("fastetl run p.toml").ok();
    assert_eq!(scratch.rows("a/detail.parquet").len(), 2);
    assert_eq!(scratch.rows("b/detail.parquet").len(), 2);
}

#[test]
fn a_long_chain_of_tables_is_cut_into_short_queries() {
    let mut sections = "[table.t0]\nsql = 'SELECT 0 AS n'\n".to_owned();
    for link in 1..=400 {
        let sql = format!("SELECT n + 1 AS n FROM t{}", link - 1);
        sections += &format!("[table.t{link}]\nsql = '{sql}'\n");
    }
    sections += "output = 'o.parquet'\n";
    let scratch = Scratch::new();
    run(&scratch, &sections, &[]).ok();
    let read = scratch.fastetl(&["sql", "SELECT n FROM 'o.parquet'", "--format", "csv"]);
    assert_eq!(read.ok().stdout, "n\n400\n");
}

#[test]
fn a_source_that_the_run_also_writes_is_read_as_it_was_with_a_warning() {
    let scratch = Scratch::new();
    scratch
        .fastetl(&["sql", "SELECT 10 AS n", "-o", "history"])
        .ok();
    let sections = "[table.fresh]\nsql = 'SELECT 20 AS n'\n\
        output = { path = 'history', mode = 'append' }\n\
        [source.stored]\npath = './history/'\n\
        [table.total]\nsql = 'SELECT sum(n) AS n FROM stored'\noutput = 'total.parquet'\n";
    let warnings = run(&scratch, sections, &[]).ok().stderr;
    assert!(
        warnings.contains("history as it was before this run"),
        "{warnings}"
    );
    let read = scratch.fastetl(&["sql", "SELECT n FROM 'total.parquet'", "--format", "csv"]);
    assert_eq!(read.ok().stdout, "n\n10\n");
}
