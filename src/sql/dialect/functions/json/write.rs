//! `to_json`: writes a value as JSON.

use std::borrow::Cow;
use std::fmt::Write;

use arrow_cast::base64::{BASE64_STANDARD, Engine};

use super::copy::push_float;
use super::strings::push_quoted;
use crate::error::Result;
use crate::sql::dialect::display::to_text;
use crate::sql::dialect::functions::text_format::{Options, TimeWriter, format_decimal};
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::types::SparkType::{self, *};

const INDENT: &str = "  ";

/// Writes the values of one call.
pub struct JsonWriter {
    times: TimeWriter,
    /// Whether a struct's null fields are left out. A map's null values never are.
    ignores_null_fields: bool,
    /// Whether each member of an object gets a line of its own.
    is_pretty: bool,
}

impl JsonWriter {
    /// Fails if an option is not valid.
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self {
            times: TimeWriter::new(options)?,
            ignores_null_fields: options.flag("ignoreNullFields", true)?,
            is_pretty: options.flag("pretty", false)?,
        })
    }

    /// Appends `value`, which lies inside `depth` objects.
    pub fn write(
        &self,
        value: SqlValue<'_>,
        data_type: &SparkType,
        depth: usize,
        out: &mut String,
    ) -> Result<(), EvalError> {
        match (value, data_type) {
            (SqlValue::List(values), Struct(fields)) => {
                let members = fields.iter().zip(values);
                let kept = members.filter(|(_, it)| !(self.ignores_null_fields && it.is_null()));
                let members =
                    kept.map(|(field, it)| Ok((field.name.as_str().into(), it, &field.data_type)));
                self.write_object(members, depth, out)?;
            }
            (SqlValue::List(entries), Map(key_type, value_type)) => {
                let pairs = entries.into_iter().map(SqlValue::into_pair);
                let members =
                    pairs.map(|(key, it)| Ok((key_text(key, key_type)?, it, &**value_type)));
                self.write_object(members, depth, out)?;
            }
            (SqlValue::List(elements), _) => {
                self.write_array(elements, data_type.element(), depth, out)?;
            }
            (SqlValue::Text(text), _) => push_quoted(&text, out),
            (SqlValue::Bytes(bytes), _) => push_quoted(&BASE64_STANDARD.encode(bytes), out),
            (SqlValue::Int(time), _) if data_type.is_datetime() => {
                push_quoted(&self.times.format(time, data_type)?, out);
            }
            // Writing to a `String` cannot fail.
            (SqlValue::Int(integer), _) => _ = write!(out, "{integer}"),
            (SqlValue::Float(float), _) => {
                push_float(&to_text(float.into(), data_type)?, float.is_finite(), out);
            }
            (SqlValue::Decimal(unscaled), _) => {
                out.push_str(&format_decimal(unscaled, data_type.scale()));
            }
            (word, _) => out.push_str(&to_text(word, data_type)?),
        }
        Ok(())
    }

    fn write_object<'a>(
        &self,
        members: impl Iterator<Item = Result<(Cow<'a, str>, SqlValue<'a>, &'a SparkType), EvalError>>,
        depth: usize,
        out: &mut String,
    ) -> Result<(), EvalError> {
        out.push('{');
        let mut is_empty = true;
        for member in members {
            let (key, value, data_type) = member?;
            if !std::mem::take(&mut is_empty) {
                out.push(',');
            }
            self.start_line(depth + 1, out);
            push_quoted(&key, out);
            out.push_str(if self.is_pretty { " : " } else { ":" });
            self.write(value, data_type, depth + 1, out)?;
        }
        if is_empty {
            self.space(out);
        } else {
            self.start_line(depth, out);
        }
        out.push('}');
        Ok(())
    }

    fn write_array(
        &self,
        elements: Vec<SqlValue<'_>>,
        element_type: &SparkType,
        depth: usize,
        out: &mut String,
    ) -> Result<(), EvalError> {
        out.push('[');
        for (index, element) in elements.into_iter().enumerate() {
            if index > 0 {
                out.push(',');
            }
            self.space(out);
            self.write(element, element_type, depth, out)?;
        }
        self.space(out);
        out.push(']');
        Ok(())
    }

    fn space(&self, out: &mut String) {
        if self.is_pretty {
            out.push(' ');
        }
    }

    fn start_line(&self, depth: usize, out: &mut String) {
        if self.is_pretty {
            out.push('\n');
            out.extend(std::iter::repeat_n(INDENT, depth));
        }
    }
}

/// A map's key. Spark prints its own form of the value, in which a date is a number of days.
fn key_text<'a>(key: SqlValue<'a>, data_type: &SparkType) -> Result<Cow<'a, str>, EvalError> {
    match key {
        SqlValue::Int(number) => Ok(number.to_string().into()),
        SqlValue::Bytes(_) => Err(EvalError::Fatal(
            "a key in JSON cannot be a BINARY: use hex or base64".into(),
        )),
        SqlValue::List(parts) => {
            let mut texts = Vec::new();
            for (index, part) in parts.into_iter().enumerate() {
                let field = data_type.fields().get(index);
                let part_type = field.map_or_else(|| data_type.element(), |it| &it.data_type);
                texts.push(key_text(part, part_type)?);
            }
            Ok(format!("[{}]", texts.join(",")).into())
        }
        _ => to_text(key, data_type),
    }
}
