//! Every key of version 1's layout files, with each word that a key takes.

use fastetl::{Converter, ErrorKind};

#[track_caller]
fn assert_accepted(layout: &str) {
    if let Err(error) = Converter::new().layout(layout) {
        panic!("{error}, in:\n{layout}");
    }
}

/// Asserts that `template` is a layout with each of `words` in place of its `WORD`.
#[track_caller]
fn assert_takes_words(template: &str, words: &str) {
    for word in words.split_whitespace() {
        assert_accepted(&template.replace("WORD", word));
    }
}

#[test]
fn an_unknown_key_or_word_is_refused() {
    for layout in [
        "no_such_thing = 1",
        "unit = 'no_such_thing'",
        "column = [{ name = 'a', no_such_thing = 1 }]",
        "column = [{ name = 'a', type = 'no_such_thing' }]",
    ] {
        let error = Converter::new().layout(layout).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage);
        assert!(error.to_string().contains("no_such_thing"), "{error}");
    }
}

#[test]
fn the_released_reading_options_are_accepted() {
    let options = "\
        encoding = 'cp1252'
        delimiter = 'tab'
        quote = 'none'
        escape = 'none'
        skip_space = true
        header = true
        no_header = true
        header_rows = 2
        skip = 1
        skip_footer = 1
        comment = '#'
        widths = [6, 24]
        widths = 'guess'
        record_length = 80
        copybook_length = 80
        type = { day = 'date:dd/MM/yy' }
        raw = true
        narrow = true
        null = 'NA'
        null = ['NA', '-']
        trim = true
        decimal_comma = true
        first_year = 1950
        select = 'a'
        select = ['a', 'b']
        snake_case = true
        add = { a = 7, b = 'x', c = 1.5, d = true }
        source_column = 'file'
        pad_rows = true
        rejects = 'bad.jsonl'
        max_errors = 1
        max_row_size = '1MB'
        max_columns = 9";
    for option in options.lines() {
        assert_accepted(option);
    }
    assert_takes_words("unit = 'WORD'", "chars bytes");
    assert_takes_words(
        "record_format = 'WORD'",
        "rdw bdw rdw-data rdw-le rdw-le-data",
    );
    assert_takes_words("occurs_space = 'WORD'", "full shifted padded");
    assert_takes_words("date_order = 'WORD'", "dmy mdy");
    assert_takes_words("date_order_fallback = 'WORD'", "dmy mdy");
    assert_takes_words("on_error = 'WORD'", "fail skip null");
}

#[test]
fn the_released_column_keys_are_accepted() {
    for keys in [
        "width = 2",
        "start = 3, end = 4",
        "field = 2",
        "type = 'date', format = 'dd/MM/yyyy'",
        "null = 'NA'",
        "null = ['NA', '-']",
        "required = true",
        "rename = 'b'",
        "max = 99",
        "max = 99.5",
        "map = { 1 = 'M', 2 = 'F' }",
        "implied_decimals = 2",
    ] {
        assert_accepted(&format!("column = [{{ name = 'a', {keys} }}]"));
    }
    assert_takes_words(
        "column = [{ name = 'a', width = 4, storage = 'WORD' }]",
        "zoned packed binary binary-le native edited float ibm-float ieee-float ieee-float-le",
    );
    assert_takes_words(
        "column = [{ name = 'a', width = 4, storage = 'zoned', sign = 'WORD' }]",
        "trailing leading trailing-separate leading-separate unsigned",
    );
}

#[test]
fn the_released_type_names_are_accepted() {
    assert_takes_words(
        "column = [{ name = 'a', type = 'WORD' }]",
        "string str text char varchar utf8 bool boolean int8 tinyint byte int16 smallint short
        int32 int integer int64 bigint long float32 float real float64 double
        decimal(9,2) dec(9,2) numeric(9,2) date time timestamp timestamp_ntz datetime
        timestamptz timestamp_ltz timestamp_ns timestamptz_ns binary varbinary blob bytea",
    );
}

#[test]
fn the_released_record_and_occurs_keys_are_accepted() {
    assert_accepted(
        "record = [
            { name = 'head', when = { start = 1, equals = 'H' }, column = [{ name = 'a', width = 2 }] },
            { name = 'item', when = { start = 1, equals = 'D' }, parent = 'head', column = [{ name = 'b', width = 2 }] },
            { name = 'other', skip = true },
        ]",
    );
    assert_accepted(
        "record = [{ name = 'head', when = { field = 1, equals = 'H' }, column = [{ name = 'a', field = 2 }] }]",
    );
    assert_accepted(
        "occurs = [{ name = 'group', depending_on = 'count', start = 2, width = 3, times = 1 }]
        column = [{ name = 'count', width = 1, type = 'int8' }, { name = 'a', width = 3, occurs = 'group' }]",
    );
}
