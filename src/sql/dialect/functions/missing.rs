//! The functions that Spark has and we lack, so that an error can tell them from misspellings.
//!
//! A function with a similar name is no help here: it would run, and give something else.

/// Names with spaces between them, in which `*` stands for any text, and what does the same here.
const MISSING: &[(&str, Option<&str>)] = &[
    (
        "*variant* parse_json try_parse_json",
        Some("read the JSON text with get_json_object or from_json"),
    ),
    (
        "approx_top_k",
        Some("GROUP BY the value, and ORDER BY count(*) DESC with a LIMIT"),
    ),
    (
        "window window_time",
        Some("for windows that do not overlap, GROUP BY time_bucket(INTERVAL 5 MINUTES, time)"),
    ),
    ("*_sketch* approx_top_k_* hll_* kll_* theta_* tuple_*", None),
    ("*_avro *_protobuf *_xml xpath* st_*", None),
    ("java_method reflect try_reflect", None),
    ("collate collation collations", None),
    ("current_time localtime make_time to_time try_to_time", None),
    ("time_diff time_from_* time_to_* time_trunc", None),
    ("timestamp_nanos unix_nanos session_window", None),
    ("counter_diff histogram_numeric measure sentences", None),
    ("vector_avg vector_sum input_file_block_*", None),
    ("current_path python_worker_logs sql_keywords version", None),
];

/// What to do without the function `name`, if Spark has it and we do not.
pub fn advice(name: &str) -> Option<&'static str> {
    let is_match = |pattern| glob::Pattern::new(pattern).is_ok_and(|names| names.matches(name));
    let (_, instead) = MISSING
        .iter()
        .find(|(patterns, _)| patterns.split(' ').any(is_match))?;
    Some(instead.unwrap_or("docs/from-spark.md lists the functions"))
}
