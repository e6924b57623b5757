//! Compares the dialect with a real Spark, on the cases in `tests/spark_sql/cases`.
//!
//! `tests/spark_sql/remake.py` records Spark's answer to each case in `tests/spark_sql/expected`.
//!
//! - Where Spark gives a result, ours must have the same names, types and rows.
//! - Where Spark fails, the record has its error class. `tests/spark_sql/errors.toml` says which of
//!   our errors corresponds to each class, and we must give that one.
//! - Where we fail in another way than Spark, or on purpose where Spark gives a result, the line
//!   before the case has our error's kind and whole message:
//!
//!   ```text
//!   -- fastetl fails: Usage: the number pattern '0%' is not supported
//!   format_number(0.5, '0%')
//!   ```

use std::collections::{BTreeMap, BTreeSet};

use regex::Regex;
use serde::Deserialize;

use super::session::{QueryResult, TestSession, read_project_file};
use crate::error::{Error, ErrorKind};
use crate::sql::dialect::functions;

/// The files of cases, apart from `refused`.
const TOPICS: &[&str] = &[
    "casts",
    "operators",
    "math",
    "strings",
    "dates",
    "queries",
    "nested",
    "formats",
    "intervals",
    "random",
    "aggregates",
    "json",
    "csv",
];

/// Starts the comment that gives our error for the next case.
const OWN_ERROR_PREFIX: &str = "-- fastetl fails: ";

/// A line of an expected file.
#[derive(Deserialize)]
struct SparkRecord {
    sql: String,
    /// The error's class, if Spark failed.
    error: Option<String>,
    #[serde(flatten)]
    result: QueryResult,
}

struct Case {
    spark: SparkRecord,
    /// Our error as [`describe`] gives it, if the case has a comment for that.
    own_error: Option<String>,
}

/// An entry of `errors.toml`: the error that we give where Spark's has some class.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CorrespondingError {
    kind: ErrorKind,
    /// A regular expression that the whole message must match.
    message: String,
}

impl CorrespondingError {
    fn matches(&self, error: &Error) -> bool {
        let whole_message = Regex::new(&format!("^(?s:{})$", self.message)).unwrap();
        error.kind() == self.kind && whole_message.is_match(error.message())
    }
}

/// The entries of `errors.toml`, by Spark's error class.
type ErrorTable = BTreeMap<String, CorrespondingError>;

fn read_error_table() -> ErrorTable {
    toml::from_str(&read_project_file("tests/spark_sql/errors.toml")).unwrap()
}

/// The cases of a topic, each with Spark's record. Fails if the records are out of date.
fn read_cases(topic: &str) -> Vec<Case> {
    let source = read_project_file(&format!("tests/spark_sql/cases/{topic}.sql"));
    let expected = read_project_file(&format!("tests/spark_sql/expected/{topic}.jsonl"));
    let stale = format!("the records are out of date: run tests/spark_sql/remake.py {topic}");
    let mut records = expected.lines();
    let mut cases = Vec::new();
    let mut own_error = None;
    for line in source.lines() {
        if let Some(error) = line.strip_prefix(OWN_ERROR_PREFIX) {
            own_error = Some(error.to_owned());
        } else if !line.is_empty() && !line.starts_with("--") {
            let spark: SparkRecord = serde_json::from_str(records.next().expect(&stale)).unwrap();
            let is_same_case = spark.sql == line || spark.sql == format!("SELECT {line}");
            assert!(is_same_case, "{line}: {stale}");
            let own_error = own_error.take();
            cases.push(Case { spark, own_error });
        }
    }
    assert_eq!(records.next(), None, "{stale}");
    assert!(!cases.is_empty(), "{topic} has no cases");
    cases
}

fn describe(error: &Error) -> String {
    format!("{:?}: {}", error.kind(), error.message())
}

/// Doubles may differ in their last digits, because Java has its own `exp` and `sin`, and sums have
/// no fixed order.
fn are_close(ours: Option<&str>, spark: Option<&str>) -> bool {
    const MAX_RELATIVE_ERROR: f64 = 1e-14;
    let parse = |text: Option<&str>| text?.parse::<f64>().ok();
    match (parse(ours), parse(spark)) {
        (Some(ours), Some(spark)) => (ours - spark).abs() < MAX_RELATIVE_ERROR * spark.abs(),
        _ => false,
    }
}

fn results_agree(ours: &QueryResult, spark: &QueryResult) -> bool {
    let rows_agree = |(our_row, spark_row): (&Vec<Option<String>>, &Vec<Option<String>>)| {
        spark.types.iter().enumerate().all(|(column, data_type)| {
            let ours = our_row[column].as_deref();
            let spark = spark_row[column].as_deref();
            ours == spark || (data_type == "double" && are_close(ours, spark))
        })
    };
    (spark.names.is_empty() || ours.names == spark.names)
        && ours.types == spark.types
        && ours.rows.len() == spark.rows.len()
        && ours.rows.iter().zip(&spark.rows).all(rows_agree)
}

/// Runs a case. If we do not answer as it requires, returns what we did instead.
fn run_case(session: &TestSession, case: &Case, errors: &ErrorTable) -> Result<(), String> {
    let error = match session.result(&case.spark.sql) {
        Ok(ours) => {
            let must_fail = case.spark.error.is_some() || case.own_error.is_some();
            if must_fail || !results_agree(&ours, &case.spark.result) {
                return Err(format!("we give {ours:?}"));
            }
            return Ok(());
        }
        Err(error) => error,
    };
    let corresponding = case
        .spark
        .error
        .as_ref()
        .and_then(|class| errors.get(class));
    let corresponds = corresponding.is_some_and(|expected| expected.matches(&error));
    let ours = describe(&error);
    match &case.own_error {
        None if corresponds => Ok(()),
        Some(_) if corresponds => Err("we fail as Spark does: remove the comment".to_owned()),
        Some(expected) if *expected == ours => Ok(()),
        _ => Err(format!("we fail with {ours}")),
    }
}

fn assert_cases_pass(topic: &str) {
    let session = TestSession::new();
    let errors = read_error_table();
    let mut failures = Vec::new();
    for case in read_cases(topic) {
        if let Err(ours) = run_case(&session, &case, &errors) {
            let spark = match &case.spark.error {
                Some(class) => format!("Spark fails with {class}"),
                None => format!("Spark gives {:?}", case.spark.result),
            };
            failures.push(format!("{}\n    {spark}\n    {ours}", case.spark.sql));
        }
    }
    let count = failures.len();
    assert!(count == 0, "{count} differ:\n{}", failures.join("\n"));
}

#[test]
fn literals_and_casts_give_sparks_results_and_errors() {
    assert_cases_pass("casts");
}

#[test]
fn operators_and_conditions_give_sparks_results_and_errors() {
    assert_cases_pass("operators");
}

#[test]
fn math_functions_give_sparks_results_and_errors() {
    assert_cases_pass("math");
}

#[test]
fn string_and_array_functions_give_sparks_results_and_errors() {
    assert_cases_pass("strings");
}

#[test]
fn date_functions_give_sparks_results_and_errors() {
    assert_cases_pass("dates");
}

#[test]
fn formats_urls_and_ciphers_give_sparks_results_and_errors() {
    assert_cases_pass("formats");
}

#[test]
fn intervals_give_sparks_results_and_errors() {
    assert_cases_pass("intervals");
}

#[test]
fn a_seed_gives_sparks_random_numbers() {
    assert_cases_pass("random");
}

#[test]
fn aggregates_give_sparks_results_over_groups_and_windows() {
    assert_cases_pass("aggregates");
}

#[test]
fn json_functions_give_sparks_results_and_errors() {
    assert_cases_pass("json");
}

#[test]
fn csv_functions_give_sparks_results_and_errors() {
    assert_cases_pass("csv");
}

#[test]
fn queries_give_sparks_names_rows_and_errors() {
    assert_cases_pass("queries");
}

#[test]
fn nested_values_give_sparks_results_and_errors() {
    assert_cases_pass("nested");
}

#[test]
fn what_spark_answers_and_we_cannot_is_a_usage_error_that_says_why() {
    for case in read_cases("refused") {
        let sql = &case.spark.sql;
        assert_eq!(case.spark.error, None, "{sql}");
        let own_error = case.own_error.unwrap_or_default();
        assert!(own_error.starts_with("Usage: "), "{sql}");
    }
    assert_cases_pass("refused");
}

#[test]
fn every_entry_of_the_error_table_has_a_case() {
    let cases = TOPICS.iter().copied().flat_map(read_cases);
    let checked: BTreeSet<_> = cases
        .filter(|case| case.own_error.is_none())
        .filter_map(|case| case.spark.error)
        .collect();
    let mut unused = read_error_table();
    unused.retain(|class, _| !checked.contains(class));
    assert!(unused.is_empty(), "{:?}", unused.keys());
}

#[test]
fn every_function_is_checked_against_spark() {
    let cases = TOPICS.iter().copied().flat_map(read_cases);
    let answered: String = cases
        .filter(|case| case.spark.error.is_none() && case.own_error.is_none())
        .map(|case| case.spark.sql + "\n")
        .collect();
    let is_called = |name: &str| {
        answered.contains(&format!(" {name}(")) || answered.contains(&format!("({name}("))
    };
    let unchecked: Vec<_> = functions::names().filter(|name| !is_called(name)).collect();
    assert!(unchecked.is_empty(), "{unchecked:?}");
}

#[test]
fn every_function_is_listed_in_the_manual() {
    let manual = read_project_file("docs/from-spark.md");
    let unlisted: Vec<_> = functions::names()
        .filter(|name| !manual.contains(&format!("`{name}`")))
        .collect();
    assert!(unlisted.is_empty(), "{unlisted:?}");
}
