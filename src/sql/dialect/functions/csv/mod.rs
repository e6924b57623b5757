//! The functions that read or write one line of CSV in a value.
//!
//! | File | Job |
//! |---|---|
//! | `dialect` | Splits a line into fields, and joins them |
//! | `parse` | `from_csv` and `schema_of_csv` |
//! | `write` | `to_csv` |

mod dialect;
mod parse;
mod write;

use self::parse::CsvParser;
use self::write::CsvWriter;
use super::FunctionTable;
use super::text_format::{BadRecords, Options, require_text, schema_arg, unsupported_type};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

pub const FUNCTIONS: FunctionTable = &[
    ("from_csv", from_csv),
    ("schema_of_csv", schema_of_csv),
    ("to_csv", to_csv),
];

const OPTION_NAMES: &str = "sep delimiter quote escape nullValue emptyValue nanValue positiveInf \
    negativeInf ignoreLeadingWhiteSpace ignoreTrailingWhiteSpace quoteAll escapeQuotes";

/// `from_csv(line, schema, options)`.
fn from_csv(call: Call) -> Result<TypedExpr> {
    let call = require_text(call.check_arg_count(2, 3)?, 1)?;
    let schema = schema_arg(&call)?;
    let mut types = schema.fields().iter().map(|field| &field.data_type);
    if !matches!(schema, Struct(_)) || types.any(|it| it.is_nested() || it.is_any_interval()) {
        return Err(unsupported_type(&call, &schema)
            .with_help("it takes flat columns, such as 'id INT, name STRING'"));
    }
    let options = Options::of(&call, 2, OPTION_NAMES)?;
    let bad_records = BadRecords::new(&options, &schema)?;
    let parser = CsvParser::new(&options)?;
    call.try_map_rows(schema.clone(), move |row| {
        parser.parse(row.text(0), schema.fields(), &bad_records)
    })
}

/// `to_csv(struct, options)`. An empty line is null.
fn to_csv(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(1, 2)?;
    let data_type = call.arg_type(0);
    if !matches!(data_type, Struct(_)) || data_type.contains(&SparkType::is_any_interval) {
        return Err(unsupported_type(&call, &data_type)
            .with_help("it takes a struct without intervals, such as struct(id, name)"));
    }
    let writer = CsvWriter::new(&Options::of(&call, 1, OPTION_NAMES)?)?;
    call.try_map_rows(Text, move |row| {
        let line = writer.write(row.list(0), data_type.fields())?;
        Ok((!line.is_empty()).then_some(line).into())
    })
}

/// `schema_of_csv(line, options)`, whose arguments are constants.
fn schema_of_csv(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(1, 2)?;
    let parser = CsvParser::new(&Options::of(&call, 1, OPTION_NAMES)?)?;
    let schema = parser.infer(call.literal_arg(0, TypedExpr::literal_text)?);
    Ok(TypedExpr::text(&schema.to_string()))
}

/// The texts of the fields of `line`, and those texts joined again, under the default options.
#[cfg(any(test, fuzzing))]
pub fn split_and_join(line: &str) -> (Vec<String>, String) {
    let dialect = dialect::CsvDialect::new(&Options::default(), false);
    let dialect = dialect.expect("the defaults are valid");
    let texts: Vec<String> = dialect.split(line).map(|it| it.text.into()).collect();
    let mut joined = String::new();
    for (index, text) in texts.iter().enumerate() {
        dialect.start_field(index, &mut joined);
        dialect.push_field(text, &mut joined);
    }
    (texts, joined)
}
