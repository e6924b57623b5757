//! `schema_of_json`: the type that holds a JSON text.

use super::reader::{JsonReader, SyntaxError, Token};
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::types::{MAX_PRECISION, StructField};
use crate::sql::quote_identifier;

/// The decimal that holds every BIGINT.
const LONG_PRECISION: u8 = 20;

/// The type of the text of `reader`. With `all_text`, numbers and booleans count as strings.
pub fn infer(mut reader: JsonReader<'_>, all_text: bool) -> Result<SparkType, SyntaxError> {
    if reader.is_at_end() {
        return Ok(Text);
    }
    let token = reader.next_token()?;
    let no_fields = || Struct(Vec::new());
    Ok(match type_of(token, &mut reader, all_text)? {
        object @ Struct(_) => settle(object).unwrap_or_else(no_fields),
        Array(element) if matches!(*element, Struct(_)) => {
            settle(*element).unwrap_or_else(no_fields).array()
        }
        other => settle(other).unwrap_or(Text),
    })
}

/// A null and an empty string say nothing of their type, and have the null type for now.
fn type_of<'a>(
    token: Token<'a>,
    reader: &mut JsonReader<'a>,
    all_text: bool,
) -> Result<SparkType, SyntaxError> {
    Ok(match token {
        Token::StartObject => {
            let mut fields = Vec::new();
            while let Some(token) = reader.next_item()? {
                let name = reader.key().ok_or(SyntaxError)?.text();
                fields.push(StructField::new(name, type_of(token, reader, all_text)?));
            }
            sorted_struct(fields)
        }
        Token::StartArray => {
            let mut element = Null;
            while let Some(token) = reader.next_item()? {
                element = merge(element, type_of(token, reader, all_text)?);
            }
            element.array()
        }
        Token::Text(text) if text.text().is_empty() => Null,
        Token::Null | Token::EndObject | Token::EndArray => Null,
        Token::Text(_) => Text,
        _ if all_text => Text,
        Token::Bool(_) => Bool,
        Token::Integer(digits) if digits.parse::<i64>().is_ok() => Long,
        Token::Integer(digits) => match digits.trim_start_matches(['-', '0']).len() {
            precision if precision <= MAX_PRECISION.into() => Decimal(precision as u8, 0),
            _ => Double,
        },
        Token::Fraction(_) | Token::NonFinite(_) => Double,
    })
}

fn sorted_struct(mut fields: Vec<StructField>) -> SparkType {
    fields.sort_by(|a, b| a.name.encode_utf16().cmp(b.name.encode_utf16()));
    Struct(fields)
}

/// The type that holds the values of both. STRING holds anything.
fn merge(one: SparkType, other: SparkType) -> SparkType {
    match (one, other) {
        (Null, known) | (known, Null) => known,
        (Array(one), Array(other)) => merge(*one, *other).array(),
        (Struct(mut fields), Struct(others)) => {
            for other in others {
                match fields.iter_mut().find(|field| field.name == other.name) {
                    Some(field) => {
                        field.data_type = merge(field.data_type.clone(), other.data_type);
                    }
                    None => fields.push(other),
                }
            }
            sorted_struct(fields)
        }
        (Double, number) | (number, Double) if number.is_number() => Double,
        (Decimal(one, _), Decimal(other, _)) => Decimal(one.max(other), 0),
        (Decimal(digits, _), Long) | (Long, Decimal(digits, _)) => {
            Decimal(digits.max(LONG_PRECISION), 0)
        }
        (one, other) if one == other => one,
        _ => Text,
    }
}

/// Makes strings of what has no type yet, and drops the structs that have no named field.
fn settle(data_type: SparkType) -> Option<SparkType> {
    match data_type {
        Null => Some(Text),
        Array(element) => Some(settle(*element)?.array()),
        Struct(fields) => {
            let named = fields.into_iter().filter(|field| !field.name.is_empty());
            let settled =
                named.filter_map(|it| Some(StructField::new(it.name, settle(it.data_type)?)));
            let fields: Vec<_> = settled.collect();
            (!fields.is_empty()).then_some(Struct(fields))
        }
        flat => Some(flat),
    }
}

/// `data_type` as `from_json` reads it back, with backticks around a name that is no plain word.
pub fn to_ddl(data_type: &SparkType) -> String {
    let field = |field: &StructField| {
        let name = &field.name;
        let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && !name.starts_with(|c: char| c.is_ascii_digit());
        let name = if is_word {
            name.clone()
        } else {
            quote_identifier(name)
        };
        format!("{name}: {}", to_ddl(&field.data_type))
    };
    match data_type {
        Array(element) => format!("ARRAY<{}>", to_ddl(element)),
        Struct(fields) => {
            let fields: Vec<_> = fields.iter().map(field).collect();
            format!("STRUCT<{}>", fields.join(", "))
        }
        flat => flat.to_string(),
    }
}
