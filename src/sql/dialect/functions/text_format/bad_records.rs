//! What `from_json` and `from_csv` do with a text that is malformed, or does not fit its schema.

use super::Options;
use crate::error::{Error, Result};
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::types::SparkType;

const DEFAULT_CORRUPT_FIELD: &str = "_corrupt_record";

/// The options `mode` and `columnNameOfCorruptRecord`.
pub struct BadRecords {
    fails: bool,
    /// The index of the schema's field that gets a bad record's text, and is not parsed itself.
    pub corrupt_field: Option<usize>,
}

impl BadRecords {
    /// Fails on a mode that a function cannot have, or if the field for the text is not a string.
    pub fn new(options: &Options, schema: &SparkType) -> Result<Self> {
        let mode = options.text("mode").unwrap_or("PERMISSIVE");
        let fails = mode.eq_ignore_ascii_case("FAILFAST");
        if !fails && !mode.eq_ignore_ascii_case("PERMISSIVE") {
            let message = format!("the mode must be PERMISSIVE or FAILFAST, not {mode}");
            return Err(Error::usage(message));
        }
        let name = options.text("columnNameOfCorruptRecord");
        let name = name.unwrap_or(DEFAULT_CORRUPT_FIELD);
        let fields = schema.fields();
        let corrupt_field = fields.iter().position(|field| field.name == name);
        if corrupt_field.is_some_and(|index| fields[index].data_type != SparkType::Text) {
            let message = format!("the field {name} gets malformed text, so it must be a STRING");
            return Err(Error::usage(message));
        }
        Ok(Self {
            fails,
            corrupt_field,
        })
    }

    /// The result for the bad record `text`, of which `partial` could be read.
    pub fn result<'a>(
        &self,
        text: SqlValue<'a>,
        mut partial: SqlValue<'a>,
    ) -> Result<SqlValue<'a>, EvalError> {
        if self.fails {
            return Err(EvalError::Invalid(
                "the text does not fit the schema, and the mode is FAILFAST",
            ));
        }
        if let (Some(index), SqlValue::List(fields)) = (self.corrupt_field, &mut partial) {
            fields[index] = text;
        }
        Ok(partial)
    }
}
