use super::*;
use crate::simd::Kernel;

/// Builds a block of `values`, and returns the one that the log would name.
fn changing_value(builder: &mut ColumnBuilder<'_>, values: &[&str]) -> Option<String> {
    let mut text = Arena::default();
    let mut column = ColumnBuffer {
        present: vec![1; values.len()],
        spans: values
            .iter()
            .map(|value| text.push(value.as_bytes()))
            .collect(),
        ..ColumnBuffer::default()
    };
    let mut block = ColumnBlock {
        kernel: Kernel::Portable,
        text: &mut text,
        column: &mut column,
        charset: None,
        is_fixed_width: false,
        is_sample: false,
        bad_cells: &mut Vec::new(),
    };
    let before = builder.inference;
    builder.build_from_text(&mut block, &mut PendingNulls::default());
    builder.find_changing_value(before, &block).map(shorten)
}

#[test]
fn the_log_names_the_first_value_that_changes_an_inferred_type() {
    let options = ColumnOptions::default();
    let mut builder = ColumnBuilder::new(&options, InferenceState::default());
    assert_eq!(changing_value(&mut builder, &["NA", "1"]).unwrap(), "1");
    assert_eq!(changing_value(&mut builder, &["2", "3"]), None);
    assert_eq!(
        changing_value(&mut builder, &["4", "NA", " 2.5", "3.5"]).unwrap(),
        "2.5"
    );
    let long = "é".repeat(MAX_LOGGED_CHARS + 1);
    let shortened = "é".repeat(MAX_LOGGED_CHARS) + "…";
    assert_eq!(changing_value(&mut builder, &["5", &long]), Some(shortened));
}

#[test]
fn the_log_names_the_value_that_shows_a_declared_dates_order() {
    let options = ColumnOptions {
        data_type: Some(Type::Date),
        ..ColumnOptions::default()
    };
    let mut builder = ColumnBuilder::new(&options, InferenceState::default());
    let odd_one_first = ["3-Jan-2020", "01/02/2020", "02/02/2020"];
    assert_eq!(
        changing_value(&mut builder, &odd_one_first).unwrap(),
        "01/02/2020"
    );
    let day_first = ["03/02/2020", "oops", "13/02/2020"];
    assert_eq!(
        changing_value(&mut builder, &day_first).unwrap(),
        "13/02/2020"
    );
}
