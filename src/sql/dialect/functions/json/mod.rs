//! The JSON functions. As in Spark, malformed JSON gives null, and only `from_json` can be asked to
//! fail on it.
//!
//! | File | Job |
//! |---|---|
//! | `reader`, `strings` | Split a text into tokens, and decode its strings |
//! | `copy` | Writes a part of a text again |
//! | `path` | `get_json_object` |
//! | `parse`, `write`, `infer` | `from_json`, `to_json` and `schema_of_json` |

mod copy;
mod infer;
mod parse;
mod path;
mod reader;
mod strings;
mod write;

use self::parse::JsonParser;
use self::path::JsonPath;
use self::reader::{JsonReader, Syntax, Token};
use self::write::JsonWriter;
use super::FunctionTable;
use super::compiled::CompiledArg;
use super::text_format::{
    BadRecords, Options, TimeReader, require_text, schema_arg, unsupported_type,
};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::row::ArgRow;
use crate::sql::dialect::sql_value::SqlValue;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::types::StructField;

pub const FUNCTIONS: FunctionTable = &[
    ("from_json", from_json),
    ("get_json_object", get_json_object),
    ("json_array_length", json_array_length),
    ("json_object_keys", json_object_keys),
    ("schema_of_json", schema_of_json),
    ("to_json", to_json),
];

const OPTION_NAMES: &str = "allowBackslashEscapingAnyCharacter allowComments \
    allowNonNumericNumbers allowNumericLeadingZeros allowSingleQuotes allowUnquotedControlChars \
    allowUnquotedFieldNames ignoreNullFields pretty primitivesAsString";

/// A reader for the functions that take no options.
fn reader(text: &str) -> JsonReader<'_> {
    let syntax = Syntax {
        single_quotes: true,
        control_characters: true,
        ..Syntax::default()
    };
    JsonReader::new(text, syntax)
}

fn syntax(options: &Options) -> Result<Syntax> {
    Ok(Syntax {
        single_quotes: options.flag("allowSingleQuotes", true)?,
        control_characters: options.flag("allowUnquotedControlChars", false)?,
        non_numeric_numbers: options.flag("allowNonNumericNumbers", true)?,
        leading_zeros: options.flag("allowNumericLeadingZeros", false)?,
        unquoted_keys: options.flag("allowUnquotedFieldNames", false)?,
        comments: options.flag("allowComments", false)?,
        any_escape: options.flag("allowBackslashEscapingAnyCharacter", false)?,
    })
}

/// `get_json_object(json, path)`.
fn get_json_object(call: Call) -> Result<TypedExpr> {
    let call = require_text(call.check_arg_count(2, 2)?, 2)?;
    let path = CompiledArg::new(&call, 1, |text| Ok(JsonPath::parse(text)))?;
    call.map_rows(Text, move |row| {
        let find = |path: &Option<JsonPath>| path.as_ref()?.find(reader(row.text(0)));
        let found = path.with(row, |path| Ok(find(path))).ok().flatten();
        found.map(SqlValue::Text).into()
    })
}

/// `json_tuple(json, key, …)`, as an array of the one row that it generates.
pub fn json_tuple(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(2, usize::MAX)?;
    if call.arg_types().any(|data_type| *data_type != Text) {
        return Err(call.type_mismatch());
    }
    let key_count = call.args.len() - 1;
    let fields = (0..key_count).map(|index| StructField::new(format!("c{index}"), Text));
    let rows = Struct(fields.collect()).array();
    call.accept_nulls().map_rows(rows, move |row| {
        let values = members(row).unwrap_or_else(|| vec![SqlValue::Null; key_count]);
        SqlValue::List(vec![SqlValue::List(values)])
    })
}

/// The values that the object in the first argument has for the keys in the others.
fn members(row: ArgRow<'_>) -> Option<Vec<SqlValue<'_>>> {
    let mut reader = open(row, Token::StartObject)?;
    let keys: Vec<_> = row.values().skip(1).collect();
    let mut values = vec![SqlValue::Null; keys.len()];
    while let Some(token) = reader.next_item().ok()? {
        let key = SqlValue::Text(reader.key()?.text());
        if token == Token::Null || !keys.contains(&key) {
            reader.skip_contents().ok()?;
            continue;
        }
        let text = match token {
            Token::Text(text) => text.decode().ok()?,
            _ => copy::to_json(token, &mut reader).ok()?,
        };
        for (value, _) in values.iter_mut().zip(&keys).filter(|(_, it)| **it == key) {
            *value = SqlValue::Text(text.clone());
        }
    }
    Some(values)
}

/// A reader inside the first argument, if that is not null and starts with `start`.
fn open<'a>(row: ArgRow<'a>, start: Token<'a>) -> Option<JsonReader<'a>> {
    if row.value(0).is_null() {
        return None;
    }
    let mut reader = reader(row.text(0));
    (reader.next_token().ok()? == start).then_some(reader)
}

fn json_array_length(call: Call) -> Result<TypedExpr> {
    fn length(row: ArgRow<'_>) -> Option<usize> {
        let mut reader = open(row, Token::StartArray)?;
        let mut length = 0;
        while reader.next_item().ok()?.is_some() {
            length += 1;
            reader.skip_contents().ok()?;
        }
        Some(length)
    }
    let call = require_text(call.check_arg_count(1, 1)?, 1)?;
    call.map_rows(Int, |row| length(row).into())
}

fn json_object_keys(call: Call) -> Result<TypedExpr> {
    fn keys(row: ArgRow<'_>) -> Option<SqlValue<'_>> {
        let mut reader = open(row, Token::StartObject)?;
        let mut keys = Vec::new();
        while reader.next_item().ok()?.is_some() {
            keys.push(SqlValue::Text(reader.key()?.text()));
            reader.skip_contents().ok()?;
        }
        Some(SqlValue::List(keys))
    }
    let call = require_text(call.check_arg_count(1, 1)?, 1)?;
    call.map_rows(Text.array(), |row| keys(row).into())
}

/// `from_json(json, schema, options)`.
fn from_json(call: Call) -> Result<TypedExpr> {
    let call = require_text(call.check_arg_count(2, 3)?, 1)?;
    let schema = schema_arg(&call)?;
    let has_other_keys = |part: &SparkType| matches!(part, Map(key, _) if **key != Text);
    if !is_document(&schema) || schema.contains(&has_other_keys) {
        return Err(unsupported_type(&call, &schema)
            .with_help("it takes a struct, an array or a map, and a map's keys must be strings"));
    }
    let options = Options::of(&call, 2, OPTION_NAMES)?;
    let bad_records = BadRecords::new(&options, &schema)?;
    let times = TimeReader::new(&options)?;
    let parser = JsonParser::new(&schema, syntax(&options)?, times, bad_records);
    call.try_map_rows(schema, move |row| parser.parse(row.text(0)))
}

/// `to_json(value, options)`.
fn to_json(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(1, 2)?;
    let data_type = call.arg_type(0);
    if !is_document(&data_type) && data_type != Null {
        return Err(unsupported_type(&call, &data_type)
            .with_help("it takes a struct, an array or a map, without intervals"));
    }
    let writer = JsonWriter::new(&Options::of(&call, 1, OPTION_NAMES)?)?;
    call.try_map_rows(Text, move |row| {
        const TYPICAL_BYTES: usize = 128;
        let mut json = String::with_capacity(TYPICAL_BYTES);
        writer.write(row.value(0), &data_type, 0, &mut json)?;
        Ok(json.into())
    })
}

/// Whether a whole JSON text may have this type.
fn is_document(data_type: &SparkType) -> bool {
    data_type.is_nested() && !data_type.contains(&SparkType::is_any_interval)
}

/// `schema_of_json(json, options)`, whose arguments are constants.
fn schema_of_json(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(1, 2)?;
    let options = Options::of(&call, 1, OPTION_NAMES)?;
    let text = call.literal_arg(0, TypedExpr::literal_text)?;
    let reader = JsonReader::new(text, syntax(&options)?);
    let schema = infer::infer(reader, options.flag("primitivesAsString", false)?)
        .map_err(|_| Error::usage("the argument of schema_of_json is not JSON"))?;
    Ok(TypedExpr::text(&infer::to_ddl(&schema)))
}

/// What `get_json_object(text, path)` gives.
#[cfg(any(test, fuzzing))]
pub fn find(text: &str, path: &str) -> Option<String> {
    Some(JsonPath::parse(path)?.find(reader(text))?.into_owned())
}
