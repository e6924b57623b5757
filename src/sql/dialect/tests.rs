//! Holds the dialect to the answers of a real Spark, which tests/spark_sql/remake.py records.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use arrow_array::RecordBatch;
use datafusion::datasource::MemTable;
use datafusion::prelude::SessionConfig;
use serde::Deserialize;

use super::cell::Cell;
use super::row::Reader;
use super::types::Type;
use super::*;
use crate::error::ErrorKind;
use crate::layout::Constant;

#[derive(Debug, Default, Deserialize, PartialEq)]
#[serde(default)]
struct Answer {
    names: Vec<String>,
    types: Vec<String>,
    /// Each value cast to a string.
    rows: Vec<Vec<Option<String>>>,
}

#[derive(Deserialize)]
struct Case {
    sql: String,
    error: Option<String>,
    #[serde(flatten)]
    answer: Answer,
}

struct Session {
    context: SessionContext,
    scope: Scope,
    runtime: tokio::runtime::Runtime,
}

fn read(name: &str) -> String {
    fs::read_to_string(
        Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/spark_sql")
            .join(name),
    )
    .unwrap()
}

impl Session {
    /// With the tables, functions and parameters that Spark had.
    fn new() -> Self {
        #[derive(Deserialize)]
        struct Setup {
            tables: HashMap<String, String>,
            parameters: HashMap<String, Constant>,
            functions: HashMap<String, (Arguments, String, String)>,
        }
        type Arguments = Vec<(String, String)>;
        let setup: Setup = toml::from_str(&read("setup.toml")).unwrap();
        let function = |(name, (arguments, returns, body))| Function {
            name,
            arguments,
            returns,
            body,
        };
        let session = Self {
            context: session(
                SessionConfig::new().with_target_partitions(2),
                Arc::default(),
            ),
            scope: Scope {
                functions: setup.functions.into_iter().map(function).collect(),
                parameters: setup.parameters.into_iter().collect(),
            },
            runtime: tokio::runtime::Builder::new_current_thread()
                .build()
                .unwrap(),
        };
        for (name, sql) in setup.tables {
            let batch = session.run(&sql).unwrap();
            let table = MemTable::try_new(batch.schema(), vec![vec![batch]]).unwrap();
            session
                .context
                .register_table(name, Arc::new(table))
                .unwrap();
        }
        session
    }

    fn run(&self, sql: &str) -> Result<RecordBatch> {
        self.runtime.block_on(async {
            let plan = plan(&self.context, &parse(sql)?[0], &self.scope).await?;
            let schema = Arc::clone(plan.schema().inner());
            let batches = self
                .context
                .execute_logical_plan(plan)
                .await?
                .collect()
                .await?;
            Ok(
                datafusion::arrow::compute::concat_batches(&schema, &batches)
                    .expect("results have the plan's types"),
            )
        })
    }

    fn answer(&self, sql: &str) -> Result<Answer> {
        let batch = self.run(sql)?;
        let mut answer = Answer {
            rows: vec![Vec::new(); batch.num_rows()],
            ..Answer::default()
        };
        for (field, column) in batch.schema().fields().iter().zip(batch.columns()) {
            let (ty, reader) = (
                Type::of(field.data_type()).unwrap(),
                Reader::new(column, false).unwrap(),
            );
            answer.names.push(field.name().clone());
            answer.types.push(ty.to_string().to_lowercase());
            for (at, row) in answer.rows.iter_mut().enumerate() {
                let cell = Some(reader.cell(at)).filter(|cell| *cell != Cell::Null);
                row.push(cell.map(|cell| spelling::spell(cell, &ty).unwrap().into_owned()));
            }
        }
        Ok(answer)
    }

    fn failure(&self, sql: &str) -> Error {
        self.run(sql).expect_err(sql)
    }
}

/// Doubles may differ in their last digits: Java has its own `exp` and `sin`, and sums have no fixed order.
fn agree(ours: &Answer, spark: &Answer) -> bool {
    let close = |a: &Option<String>, b: &Option<String>| {
        let [a, b] = [a, b].map(|text| text.as_ref().and_then(|text| text.parse::<f64>().ok()));
        a.zip(b)
            .is_some_and(|(a, b)| (a - b).abs() < 1e-14 * b.abs())
    };
    let same_row = |(a, b): (&Vec<_>, &Vec<_>)| {
        a.iter()
            .zip(b)
            .zip(&spark.types)
            .all(|((a, b), ty)| a == b || ty == "double" && close(a, b))
    };
    (spark.names.is_empty() || ours.names == spark.names)
        && ours.types == spark.types
        && ours.rows.len() == spark.rows.len()
        && ours.rows.iter().zip(&spark.rows).all(same_row)
}

fn check(topic: &str) {
    let (session, mut wrong) = (Session::new(), Vec::new());
    let recorded = read(&format!("expected/{topic}.jsonl"));
    for line in recorded.lines() {
        let case: Case = serde_json::from_str(line).unwrap();
        match (session.answer(&case.sql), &case.error) {
            (Ok(ours), None) if agree(&ours, &case.answer) => {}
            (Err(error), Some(_)) if !error.message().contains("bug in DataFusion") => {}
            (Ok(ours), _) => wrong.push(format!(
                "{line}\n    we give {:?} {:?} {:?}",
                ours.names, ours.types, ours.rows
            )),
            (Err(error), _) => wrong.push(format!("{line}\n    we fail: {error}")),
        }
    }
    assert!(
        !recorded.is_empty() && wrong.is_empty(),
        "{} differ:\n{}",
        wrong.len(),
        wrong.join("\n")
    );
}

#[test]
fn literals_and_casts_give_sparks_results() {
    check("casts");
}

#[test]
fn operators_and_conditions_give_sparks_results() {
    check("operators");
}

#[test]
fn math_functions_give_sparks_results() {
    check("math");
}

#[test]
fn string_and_array_functions_give_sparks_results() {
    check("strings");
}

#[test]
fn date_functions_give_sparks_results() {
    check("dates");
}

#[test]
fn queries_give_sparks_names_and_rows() {
    check("queries");
}

#[test]
fn what_spark_answers_and_we_cannot_is_refused_before_any_work() {
    let session = Session::new();
    for line in read("expected/refused.jsonl").lines() {
        let case: Case = serde_json::from_str(line).unwrap();
        assert_eq!(case.error, None, "{}", case.sql);
        assert_eq!(
            session.failure(&case.sql).kind(),
            ErrorKind::Usage,
            "{}",
            case.sql
        );
    }
}

#[test]
fn every_function_is_checked_against_spark_and_listed_in_the_manual() {
    let topics = ["casts", "operators", "math", "strings", "dates", "queries"];
    let recorded = topics
        .map(|topic| read(&format!("expected/{topic}.jsonl")))
        .concat();
    let answered: String = recorded
        .lines()
        .filter(|line| line.contains("\"rows\""))
        .collect();
    let manual = read("../../docs/from-spark.md");
    let is_called = |name| {
        [' ', '(']
            .iter()
            .any(|before| answered.contains(&format!("{before}{name}(")))
    };
    let missing: Vec<_> = functions::names()
        .filter(|name| !is_called(*name) || !manual.contains(&format!("`{name}`")))
        .collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn a_mistake_has_its_line_and_a_way_out() {
    let session = Session::new();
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
        let error = session.failure(sql);
        assert!(error.message().starts_with(message), "{error}");
        assert_eq!(
            (error.kind(), error.line(), error.help().unwrap_or("")),
            (ErrorKind::Usage, Some(line), help)
        );
    }
}

#[test]
fn a_bad_value_is_a_data_error_that_shows_the_value() {
    let error = Session::new().failure("SELECT CAST(s AS INT) FROM t");
    assert_eq!(
        error.to_string(),
        "CAST('Hello World' AS INT): the text is not a valid INT"
    );
    assert_eq!(
        (error.kind(), error.help()),
        (ErrorKind::Data, Some("try_cast gives null for such rows"))
    );
}

#[test]
fn functions_that_call_each_other_without_end_or_measure_are_refused() {
    let mut session = Session::new();
    let function = |name: String, body| Function {
        name,
        arguments: vec![("x".into(), "INT".into())],
        returns: "INT".into(),
        body,
    };
    session.scope.functions = vec![
        function("ping".into(), "pong(x)".into()),
        function("pong".into(), "PING(x)".into()),
    ];
    assert!(
        session
            .failure("SELECT ping(1)")
            .message()
            .ends_with("ping → pong → ping")
    );
    session.scope.functions = vec![function("twice".into(), "x + x".into())];
    let nested = format!("SELECT {}i{} FROM t", "twice(".repeat(30), ")".repeat(30));
    assert!(
        session
            .failure(&nested)
            .message()
            .ends_with("an expression is too large")
    );
}

#[test]
fn long_chains_are_answered_or_refused_within_a_main_threads_stack() {
    std::thread::Builder::new()
        .stack_size(8 << 20)
        .spawn(long_chains)
        .unwrap()
        .join()
        .unwrap();
}

fn long_chains() {
    let session = Session::new();
    let chain = |term: &str, count| format!("SELECT {} FROM t", vec![term; count].join(" "));
    assert!(
        session
            .run(&chain("id = 1 OR", 500).replace(" FROM", " false FROM"))
            .is_ok()
    );
    assert!(session.run(&chain("+ id", 190)).is_ok());
    for sql in [
        chain("+ id", 1_900),
        chain("+ id", 100_000),
        chain("(", 100_000),
        chain("1 UNION SELECT", 100_000),
    ] {
        assert_eq!(session.run(&sql).unwrap_err().kind(), ErrorKind::Usage);
    }
}

#[test]
fn a_column_of_a_type_that_spark_lacks_is_converted_without_loss_or_refused() {
    use arrow_array::{
        ArrayRef, DurationSecondArray, StringViewArray, TimestampNanosecondArray, UInt64Array,
    };
    let batch = RecordBatch::try_from_iter([
        (
            "view",
            Arc::new(StringViewArray::from(vec!["a"])) as ArrayRef,
        ),
        ("big", Arc::new(UInt64Array::from(vec![u64::MAX]))),
        (
            "coarse",
            Arc::new(TimestampNanosecondArray::from(vec![1_000])),
        ),
        (
            "fine",
            Arc::new(TimestampNanosecondArray::from(vec![1_001])),
        ),
        ("odd", Arc::new(DurationSecondArray::from(vec![1]))),
    ]);
    let session = Session::new();
    session
        .context
        .register_batch("other", batch.unwrap())
        .unwrap();
    let answer = session
        .answer("SELECT concat_ws(' ', view, big, coarse) FROM other")
        .unwrap();
    assert_eq!(
        answer.rows,
        [[Some(
            "a 18446744073709551615 1970-01-01 00:00:00.000001".to_owned()
        )]]
    );
    assert_eq!(
        session.failure("SELECT fine FROM other").kind(),
        ErrorKind::Data
    );
    assert_eq!(
        session.failure("SELECT * FROM other").message(),
        "the type of column \"odd\" is not supported"
    );
}

#[test]
fn only_queries_are_planned() {
    for sql in [
        "DROP TABLE t",
        "INSERT INTO t SELECT * FROM t",
        "CREATE TABLE u AS SELECT 1",
        "SET a = 1",
    ] {
        assert_eq!(
            Session::new().failure(sql).message(),
            "only queries are supported"
        );
    }
}

#[test]
fn any_function_on_any_arguments_is_answered_or_refused() {
    let constants = "NULL|0|-1|3|2147483647|-9223372036854775808|1e308|double('NaN')|0.5|''|'é('|\
        'day'|true|array()|99999999999999999999999999999999999999|\
        INTERVAL 1 DAY|timestamp_micros(-9223372036854775808)";
    let arguments: Vec<_> = constants
        .split('|')
        .chain("y i l f d m s n b dt ts ntz array(s)".split(' '))
        .collect();
    let (session, mut random) = (Session::new(), fastrand::Rng::with_seed(5));
    for name in functions::names().filter(|name| !["repeat", "space"].contains(name)) {
        for round in 0..9 {
            let chosen: Vec<_> = (0..=round % 3)
                .map(|_| arguments[random.usize(..arguments.len())])
                .collect();
            let over = if round % 8 == 0 {
                "OVER (ORDER BY id)"
            } else {
                ""
            };
            let sql = format!("SELECT {name}({}) {over} FROM t", chosen.join(", "));
            let outcome =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| session.run(&sql)));
            let error = outcome
                .expect(&sql)
                .err()
                .map(|error| error.to_string())
                .unwrap_or_default();
            assert!(
                !error.contains("DataFusion") && !error.contains("cannot read"),
                "{sql}: {error}"
            );
        }
    }
}
