//! Tests of the dialect. `cases` compares it with a real Spark. The tests here cover what Spark's
//! answers cannot: the wording of errors, limits on size, and types that Spark lacks.

mod cases;
mod nested;
mod session;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::{
    ArrayRef, DurationSecondArray, RecordBatch, StringViewArray, TimestampNanosecondArray,
    UInt64Array,
};

use self::session::TestSession;
use super::{SqlFunction, functions};
use crate::error::ErrorKind;

#[test]
fn a_mistake_is_reported_with_its_line_and_a_suggested_fix() {
    let session = TestSession::new();
    for (sql, line, message, help) in [
        (
            "SELECT id,\n  amuont\nFROM sales",
            2,
            "unknown column \"amuont\"",
            "did you mean \"Amount\"?",
        ),
        (
            "SELECT 1\n\nFROM sails",
            3,
            "unknown table \"sails\"",
            "did you mean \"sales\"?",
        ),
        (
            "SELECT x.id FROM sales s",
            1,
            "FROM has no table \"x\"",
            "did you mean \"s\"?",
        ),
        (
            "SELECT\nuper('a')",
            2,
            "the function \"uper\" is unknown",
            "did you mean \"upper\"?",
        ),
        (
            "SELECT\n:sead",
            2,
            "unknown parameter \"sead\"",
            "did you mean \"seed\"?",
        ),
        (
            "SELECT id FROM t, sales",
            1,
            "the name \"id\" fits more",
            "write t.id or sales.id",
        ),
        (
            "SELECT id, count(*) FROM t",
            1,
            "column \"id\" is neither",
            "add it to GROUP BY, or use any_value(id)",
        ),
        (
            "SELECT 1,\nd + true FROM t",
            2,
            "+ cannot take DOUBLE and BOOLEAN",
            "add a CAST",
        ),
        ("SELECT 1\nFROM t WHERE (", 2, "invalid SQL: expected", ""),
        ("SELECT 1,\n'open", 2, "invalid SQL", ""),
    ] {
        let error = session.error(sql);
        assert!(error.message().starts_with(message), "{error}");
        assert_eq!(error.kind(), ErrorKind::Usage, "{sql}");
        assert_eq!(error.line(), Some(line), "{sql}");
        assert_eq!(error.help().unwrap_or(""), help, "{sql}");
    }
}

#[test]
fn a_bad_value_is_a_data_error_that_shows_the_value() {
    let error = TestSession::new().error("SELECT CAST(s AS INT) FROM t");
    assert_eq!(error.kind(), ErrorKind::Data);
    assert_eq!(
        error.to_string(),
        "CAST('Hello World' AS INT): the text is not a valid INT"
    );
    assert_eq!(error.help(), Some("try_cast gives null for such rows"));
}

/// A user's function from an INT called `x` to an INT.
fn int_function(name: &str, body: &str) -> SqlFunction {
    SqlFunction {
        name: name.into(),
        arguments: vec![("x".into(), "INT".into())],
        returns: "INT".into(),
        body: body.into(),
    }
}

#[test]
fn functions_that_call_each_other_in_a_cycle_are_rejected() {
    let mut session = TestSession::new();
    session.scope.functions = vec![
        int_function("ping", "pong(x)"),
        int_function("pong", "PING(x)"),
    ];
    let error = session.error("SELECT ping(1)");
    assert!(error.message().ends_with("ping → pong → ping"), "{error}");
}

#[test]
fn a_function_whose_inlining_grows_exponentially_is_rejected() {
    let mut session = TestSession::new();
    session.scope.functions = vec![int_function("twice", "x + x")];
    let nested = format!("SELECT {}i{} FROM t", "twice(".repeat(30), ")".repeat(30));
    let error = session.error(&nested);
    let message = error.message();
    assert!(message.ends_with("an expression is too large"), "{error}");
}

#[test]
fn a_query_that_multiplies_at_each_step_is_rejected() {
    let mut session = TestSession::new();
    session.scope.functions = vec![int_function("f0", "x")];
    for level in 0..20 {
        let body = format!("f{level}(f{level}(x))");
        let function = int_function(&format!("f{}", level + 1), &body);
        session.scope.functions.push(function);
    }
    let thirty_ctes = |body: &str| {
        let step = |level: usize| {
            format!(
                "c{} AS ({})",
                level + 1,
                body.replace('@', &format!("c{level}"))
            )
        };
        let steps: Vec<_> = (0..30).map(step).collect();
        let steps = steps.join(", ");
        format!("WITH c0 AS (SELECT i FROM t), {steps} SELECT i FROM c30 WHERE i > 0")
    };
    for (sql, message) in [
        ("SELECT f20(i) FROM t".into(), "more than 10000 calls"),
        (
            thirty_ctes("SELECT i FROM @ UNION ALL SELECT i FROM @"),
            "more than 10000 steps",
        ),
        (
            thirty_ctes("SELECT i + i AS i FROM @"),
            "its columns are written out",
        ),
        (
            "SELECT 1 FROM t GROUP BY CUBE(id, y, i, l, f, d, m), CUBE(s, n, b, dt, ts, ntz)"
                .into(),
            "more than 4096 grouping sets",
        ),
    ] {
        let error = session.error(&sql);
        assert!(error.message().ends_with(message), "{error}");
    }
}

#[test]
fn a_users_function_hides_a_generator() {
    let mut session = TestSession::new();
    session.scope.functions = vec![int_function("stack", "x + 1")];
    let result = session.result("SELECT stack(1)").unwrap();
    assert_eq!(result.rows, [[Some("2".to_owned())]]);
}

#[test]
fn a_sum_that_overflows_shows_its_true_size() {
    let sql = format!("SELECT sum({}) FROM t WHERE id < 5", "9".repeat(38));
    let error = TestSession::new().error(&sql);
    assert!(error.message().starts_with("sum(4.0E38)"), "{error}");
}

#[test]
fn long_chains_are_answered_or_rejected_within_a_main_threads_stack() {
    const MAIN_THREAD_STACK: usize = 8 << 20;
    let thread = std::thread::Builder::new().stack_size(MAIN_THREAD_STACK);
    thread.spawn(run_long_chains).unwrap().join().unwrap();
}

fn run_long_chains() {
    let session = TestSession::new();
    let chain = |term: &str, count| format!("SELECT {} FROM t", vec![term; count].join(" "));
    for sql in [
        chain("id = 1 OR", 500).replace(" FROM", " false FROM"),
        chain("+ id", 190),
    ] {
        assert_eq!(session.run(&sql).unwrap().num_rows(), 5);
    }
    let too_deep = "an expression is nested more than 200 deep";
    let too_many = "invalid SQL: an expression has more than 2000 operators";
    for (sql, message) in [
        (chain("+ id", 900), too_deep),
        (chain("+ id", 1_900), too_many),
        (chain("+ id", 100_000), too_many),
        (chain("(", 100_000), "invalid SQL: it is nested too deeply"),
        (chain("1 UNION SELECT", 100_000), too_many),
    ] {
        let error = session.run(&sql).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage);
        assert_eq!(error.message(), message);
    }
}

#[test]
fn a_column_of_a_type_that_spark_lacks_is_converted_without_loss_or_rejected() {
    let nanos = |value| Arc::new(TimestampNanosecondArray::from(vec![value]));
    let columns: [(_, ArrayRef); 5] = [
        ("view", Arc::new(StringViewArray::from(vec!["a"]))),
        ("big", Arc::new(UInt64Array::from(vec![u64::MAX]))),
        ("coarse", nanos(1_000)),
        ("fine", nanos(1_001)),
        ("odd", Arc::new(DurationSecondArray::from(vec![1]))),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let session = TestSession::new();
    session.context.register_batch("other", batch).unwrap();

    let result = session.result("SELECT concat_ws(' ', view, big, coarse) FROM other");
    let expected = "a 18446744073709551615 1970-01-01 00:00:00.000001";
    assert_eq!(result.unwrap().rows, [[Some(expected.to_owned())]]);

    let error = session.error("SELECT fine FROM other");
    assert_eq!(error.kind(), ErrorKind::Data);
    assert!(
        error
            .message()
            .ends_with("a timestamp in SQL has only microseconds"),
        "{error}"
    );

    let error = session.error("SELECT * FROM other");
    assert_eq!(
        error.message(),
        "the type of column \"odd\" is not supported"
    );
}

#[test]
fn only_queries_are_planned() {
    let session = TestSession::new();
    for sql in [
        "DROP TABLE t",
        "INSERT INTO t SELECT * FROM t",
        "CREATE TABLE u AS SELECT 1",
        "SET a = 1",
    ] {
        assert_eq!(session.error(sql).message(), "only queries are supported");
    }
}

#[test]
fn any_function_on_any_arguments_gives_a_result_or_an_error_of_our_own() {
    const CALLS_PER_FUNCTION: usize = 9;
    const CONSTANTS: &str = "NULL|0|-1|3|2147483647|-9223372036854775808|1e308|double('NaN')|0.5|''|'é('|\
        'day'|true|array()|99999999999999999999999999999999999999|\
        INTERVAL 1 DAY|timestamp_micros(-9223372036854775808)|map(1,NULL)|struct()";
    const COLUMNS: &str = "y i l f d m s n b dt ts ntz array(s) struct(i,s) map(id,s)";
    let candidates: Vec<_> = CONSTANTS.split('|').chain(COLUMNS.split(' ')).collect();
    let session = TestSession::new();
    let mut random = fastrand::Rng::with_seed(5);
    let mut results = 0;
    // A large count would make these two slow.
    for name in functions::names().filter(|name| !["repeat", "space"].contains(name)) {
        for call in 0..CALLS_PER_FUNCTION {
            let arg_count = 1 + call % 3;
            let args: Vec<_> = (0..arg_count)
                .map(|_| candidates[random.usize(..candidates.len())])
                .collect();
            let has_window = call == 0 || call == CALLS_PER_FUNCTION - 1;
            let over = if has_window { "OVER (ORDER BY id)" } else { "" };
            let sql = format!("SELECT {name}({}) {over} FROM t", args.join(", "));
            match catch_unwind(AssertUnwindSafe(|| session.run(&sql))).expect(&sql) {
                Ok(_) => results += 1,
                Err(error) => {
                    let message = error.to_string();
                    let is_internal =
                        message.contains("DataFusion") || message.contains("cannot read");
                    assert!(!is_internal, "{sql}: {message}");
                }
            }
        }
    }
    // Most random calls have the wrong types, and never reach a function's own code.
    assert!(results >= 200, "only {results} calls gave a result");
}
