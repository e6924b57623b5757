//! Tests of nested values that Spark's answers cannot give: how Arrow may hold them, and limits.

use std::sync::Arc;

use arrow_array::builder::{Int32Builder, MapBuilder, MapFieldNames, StringViewBuilder};
use arrow_array::types::{Int32Type, TimestampNanosecondType};
use arrow_array::{ArrayRef, Int32Array, LargeListArray, ListArray, RecordBatch, StructArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field};

use super::session::TestSession;
use crate::error::ErrorKind;
use crate::sql::dialect::types::SparkType;

/// A session with a table `stored`, whose one column `v` is `array`.
fn session_with(array: ArrayRef) -> TestSession {
    let session = TestSession::new();
    let batch = RecordBatch::try_from_iter([("v", array)]).unwrap();
    session.context.register_batch("stored", batch).unwrap();
    session
}

/// The rows of a result, each with `|` between its values.
fn rows(session: &TestSession, sql: &str) -> Vec<String> {
    let rows = session.result(sql).unwrap().rows.into_iter();
    let text = |value: Option<String>| value.unwrap_or("null".into());
    rows.map(|row| Vec::from_iter(row.into_iter().map(text)).join("|"))
        .collect()
}

#[test]
fn the_elements_that_arrow_keeps_under_a_null_list_are_never_read() {
    let field = Arc::new(Field::new("element", DataType::Int32, false));
    let offsets = OffsetBuffer::from_lengths([1, 2, 1, 1]);
    let elements = Arc::new(Int32Array::from(vec![0, 1, 2, 0, 5]));
    let nulls = Some(vec![true, true, false, true].into());
    let session = session_with(Arc::new(
        ListArray::new(field, offsets, elements, nulls).slice(1, 3),
    ));
    let sql = "SELECT transform(v, x -> 10 DIV x), aggregate(v, 0L, (t, x) -> t + 10 DIV x),
        array_sort(v, (a, b) -> int(10 DIV a - 10 DIV b)), size(v), array_distinct(v) FROM stored";
    let expected = [
        "[10, 5]|15|[2, 1]|2|[1, 2]",
        "null|null|null|null|null",
        "[2]|2|[5]|1|[5]",
    ];
    assert_eq!(rows(&session, sql), expected);
    assert_eq!(
        rows(&session, "SELECT explode(v) FROM stored"),
        ["1", "2", "5"]
    );
}

#[test]
fn a_required_field_of_a_null_struct_is_null() {
    let fields = vec![Field::new("n", DataType::Int32, false)].into();
    let numbers = Arc::new(Int32Array::from(vec![1, 2]));
    let structs = StructArray::new(fields, vec![numbers], Some(vec![true, false].into()));
    let session = session_with(Arc::new(structs));
    assert_eq!(
        rows(&session, "SELECT v, v.n FROM stored"),
        ["{1}|1", "null|null"]
    );
}

#[test]
fn a_stored_map_or_list_may_have_any_of_arrows_forms() {
    let names = MapFieldNames {
        entry: "key_value".into(),
        key: "k".into(),
        value: "v".into(),
    };
    let mut maps = MapBuilder::new(Some(names), StringViewBuilder::new(), Int32Builder::new());
    maps.keys().append_value("fig");
    maps.values().append_value(2);
    maps.append(true).unwrap();
    let session = session_with(Arc::new(maps.finish()));
    assert_eq!(
        rows(&session, "SELECT v, v.fig FROM stored"),
        ["{fig -> 2}|2"]
    );

    let lists = LargeListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(7), None])]);
    assert_eq!(
        rows(&session_with(Arc::new(lists)), "SELECT v FROM stored"),
        ["[7, null]"]
    );
}

#[test]
fn nanoseconds_in_an_array_are_converted_without_loss_or_rejected() {
    let session_of = |nanos| {
        let lists = [Some([Some(nanos), None])];
        session_with(Arc::new(ListArray::from_iter_primitive::<
            TimestampNanosecondType,
            _,
            _,
        >(lists)))
    };
    let sql = "SELECT v FROM stored";
    assert_eq!(
        rows(&session_of(1_000), sql),
        ["[1970-01-01 00:00:00.000001, null]"]
    );
    let error = session_of(1_001).error(sql);
    assert!(
        error.message().ends_with("has only microseconds"),
        "{error}"
    );
}

#[test]
fn any_key_is_missing_from_the_empty_map() {
    assert_eq!(rows(&TestSession::new(), "SELECT map()[1]"), ["null"]);
}

#[test]
fn a_mistake_with_a_nested_value_says_what_is_wrong() {
    let session = TestSession::new();
    for (expression, message, help) in [
        (
            "s.nmae",
            "the struct has no field \"nmae\"",
            "did you mean \"Name\"?",
        ),
        (
            "filter(a)",
            "filter cannot take 0 lambdas",
            "its last argument is a lambda, such as x -> x + 1",
        ),
        (
            "aggregate(a, 0, (t, x) -> t + 1.5D)",
            "aggregate needs a lambda that gives INT, not DOUBLE",
            "cast the start value to the type of the result",
        ),
    ] {
        let error = session.error(&format!("SELECT {expression} FROM nest"));
        assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
        assert_eq!(error.message(), message);
        assert_eq!(error.help(), Some(help));
    }
}

#[test]
fn a_value_or_a_type_that_multiplies_is_rejected() {
    let session = TestSession::new();
    let doubling = (0..30).map(|step| format!(", struct(s{step}, s{step}) AS s{}", step + 1));
    let too_long = "the result has more than 5 million elements";
    for (select_list, message) in [
        (
            format!("id AS s0{}", String::from_iter(doubling)),
            "a nested type is too large",
        ),
        (
            format!("{}id{}", "array(".repeat(33), ")".repeat(33)),
            "a nested type is too large",
        ),
        (
            format!("CAST(NULL AS {}INT{})", "ARRAY<".repeat(33), ">".repeat(33)),
            "a type is nested more than 32 deep",
        ),
        (
            "array_repeat(sequence(1, 1000), 2000000 * id)".into(),
            too_long,
        ),
        ("array_insert(array(id), -2000000000, 1)".into(), too_long),
    ] {
        let error = session.error(&format!("SELECT {select_list} FROM nest"));
        assert!(error.message().ends_with(message), "{error}");
    }
}

#[test]
fn a_schema_is_a_type_or_a_list_of_fields() {
    for (text, expected) in [
        (
            "id int, `a, b`: MAP<string,long> not null",
            "STRUCT<id: INT, a, b: MAP<STRING, BIGINT>>",
        ),
        ("date date", "STRUCT<date: DATE>"),
        (" array < decimal (9, 2) > ", "ARRAY<DECIMAL(9,2)>"),
    ] {
        assert_eq!(SparkType::parse_schema(text).unwrap().to_string(), expected);
    }
    for text in [
        "",
        "id",
        "id INT,",
        "ARRAY<INT",
        "MAP<INT>",
        "`id INT",
        "a INT NOT",
    ] {
        let error = SparkType::parse_schema(text).unwrap_err();
        assert_eq!(error.message(), format!("the type {text} is not supported"));
    }
}
