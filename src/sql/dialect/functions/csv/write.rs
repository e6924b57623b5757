//! `to_csv`: writes a struct as a line.

use std::borrow::Cow;

use super::dialect::CsvDialect;
use crate::error::Result;
use crate::sql::dialect::display::to_text;
use crate::sql::dialect::functions::text_format::{Options, TimeWriter, format_decimal};
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::types::StructField;

/// What an empty string is written as by default, whatever the quote is.
const EMPTY_VALUE: &str = "\"\"";

/// Writes the values of one call.
pub struct CsvWriter {
    dialect: CsvDialect,
    times: TimeWriter,
    null_value: Option<String>,
    empty_value: String,
}

impl CsvWriter {
    /// Fails if an option is not valid.
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self {
            dialect: CsvDialect::new(options, true)?,
            times: TimeWriter::new(options)?,
            null_value: options.text("nullValue").map(String::from),
            empty_value: options.text("emptyValue").unwrap_or(EMPTY_VALUE).into(),
        })
    }

    /// The line for a struct with these `values`.
    pub fn write(
        &self,
        values: Vec<SqlValue<'_>>,
        fields: &[StructField],
    ) -> Result<String, EvalError> {
        let mut line = String::new();
        for (index, (value, field)) in values.into_iter().zip(fields).enumerate() {
            self.dialect.start_field(index, &mut line);
            if value.is_null() {
                let null = self.null_value.as_deref().unwrap_or_default();
                self.dialect.push_field(null, &mut line);
                continue;
            }
            match self.dialect.trim(&self.text(value, &field.data_type)?) {
                "" if self.empty_value == EMPTY_VALUE => line.push_str(EMPTY_VALUE),
                "" => self.dialect.push_field(&self.empty_value, &mut line),
                text => self.dialect.push_field(text, &mut line),
            }
        }
        Ok(line)
    }

    fn text<'a>(
        &self,
        value: SqlValue<'a>,
        data_type: &SparkType,
    ) -> Result<Cow<'a, str>, EvalError> {
        let text = match value {
            SqlValue::Int(time) if data_type.is_datetime() => self.times.format(time, data_type)?,
            SqlValue::Decimal(unscaled) => format_decimal(unscaled, data_type.scale()),
            SqlValue::Bytes(bytes) => {
                let digits: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
                format!("[{}]", digits.join(" "))
            }
            SqlValue::List(parts) => self.nested_text(parts, data_type)?,
            other => return to_text(other, data_type),
        };
        Ok(text.into())
    }

    /// `[1, 2]` for an array, `{1, a}` for a struct, and `{k -> v}` for a map.
    fn nested_text(
        &self,
        parts: Vec<SqlValue<'_>>,
        data_type: &SparkType,
    ) -> Result<String, EvalError> {
        let is_array = data_type.is_array();
        let mut text = String::from(if is_array { '[' } else { '{' });
        for (index, part) in parts.into_iter().enumerate() {
            let mut space = "";
            if index > 0 {
                text.push(',');
                space = " ";
            }
            match data_type {
                Map(key_type, value_type) => {
                    let (key, value) = part.into_pair();
                    self.push_part(space, key, key_type, &mut text)?;
                    text.push_str(" ->");
                    self.push_part(" ", value, value_type, &mut text)?;
                }
                Struct(fields) => {
                    self.push_part(space, part, &fields[index].data_type, &mut text)?
                }
                _ => self.push_part(space, part, data_type.element(), &mut text)?,
            }
        }
        text.push(if is_array { ']' } else { '}' });
        Ok(text)
    }

    /// A null adds nothing, not even the `space` before it, unless the options give it a text.
    fn push_part(
        &self,
        space: &str,
        part: SqlValue<'_>,
        data_type: &SparkType,
        out: &mut String,
    ) -> Result<(), EvalError> {
        match (part, &self.null_value) {
            (SqlValue::Null, None) => {}
            (SqlValue::Null, Some(null)) => out.extend([space, null]),
            (part, _) => out.extend([space, &self.text(part, data_type)?]),
        }
        Ok(())
    }
}
