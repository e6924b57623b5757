//! `from_csv` and `schema_of_csv`: read the fields of a line as values.

use std::borrow::Cow;

use super::dialect::{CsvDialect, CsvField};
use crate::error::Result;
use crate::sql::dialect::functions::text_format::{
    BadRecords, Options, TimeReader, fitting, parse_decimal,
};
use crate::sql::dialect::numbers;
use crate::sql::dialect::sql_value::{EvalError, EvalResult, SqlValue};
use crate::sql::dialect::types::SparkType::{self, *};
use crate::sql::dialect::types::{MAX_PRECISION, StructField};

/// Parses the lines of one call.
pub struct CsvParser {
    dialect: CsvDialect,
    times: TimeReader,
    null_value: String,
    /// What two quotes with nothing between them stand for.
    empty_value: String,
    /// The words for NaN and the two infinities.
    float_words: [(String, f64); 3],
}

impl CsvParser {
    /// Fails if an option is not valid.
    pub fn new(options: &Options) -> Result<Self> {
        let text = |name, default| options.text(name).unwrap_or(default).to_owned();
        Ok(Self {
            dialect: CsvDialect::new(options, false)?,
            times: TimeReader::new(options)?,
            null_value: text("nullValue", ""),
            empty_value: text("emptyValue", ""),
            float_words: [
                (text("nanValue", "NaN"), f64::NAN),
                (text("positiveInf", "Inf"), f64::INFINITY),
                (text("negativeInf", "-Inf"), f64::NEG_INFINITY),
            ],
        })
    }

    /// A struct of these `fields`. The record is bad if a value does not fit, which is then null,
    /// or if it has another number of values.
    pub fn parse<'a>(
        &self,
        line: &'a str,
        fields: &[StructField],
        bad_records: &BadRecords,
    ) -> EvalResult<'a> {
        let mut values = vec![SqlValue::Null; fields.len()];
        if line.is_empty() {
            return bad_records.result(SqlValue::Null, SqlValue::List(values));
        }
        let mut found = self.dialect.split(line);
        let mut is_bad = false;
        for (index, field) in fields.iter().enumerate() {
            if Some(index) == bad_records.corrupt_field {
                continue;
            }
            let value = match found.next().map(|found| self.text_of(found)) {
                Some(Some(text)) => fitting(self.value(text, &field.data_type))?,
                Some(None) => Some(SqlValue::Null),
                None => None,
            };
            is_bad |= value.is_none();
            values[index] = value.into();
        }
        if is_bad || found.next().is_some() {
            return bad_records.result(line.into(), SqlValue::List(values));
        }
        Ok(SqlValue::List(values))
    }

    /// `None` for a null.
    fn text_of<'a>(&self, field: CsvField<'a>) -> Option<Cow<'a, str>> {
        let text = match &*field.text {
            "" if field.is_quoted => self.empty_value.clone().into(),
            "" => return None,
            _ => field.text,
        };
        (text != self.null_value).then_some(text)
    }

    fn value<'a>(&self, text: Cow<'a, str>, data_type: &SparkType) -> EvalResult<'a> {
        let value = match data_type {
            Text => Some(SqlValue::Text(text)),
            Binary => Some(text.into_owned().into_bytes().into()),
            Bool => text.to_ascii_lowercase().parse().ok().map(SqlValue::Bool),
            Byte => text.parse::<i8>().ok().map(|it| i64::from(it).into()),
            Short => text.parse::<i16>().ok().map(|it| i64::from(it).into()),
            Int => text.parse::<i32>().ok().map(Into::into),
            Long => text.parse::<i64>().ok().map(Into::into),
            Float | Double => Some(self.float(&text, data_type)?.into()),
            &Decimal(precision, scale) => Some(parse_decimal(&text, precision, scale)?.into()),
            Null => Some(SqlValue::Null),
            _ => Some(self.times.parse(&text, data_type)?.into()),
        };
        value.ok_or(EvalError::Malformed)
    }

    fn float(&self, text: &str, data_type: &SparkType) -> Result<f64, EvalError> {
        if let Some((_, value)) = self.float_words.iter().find(|(word, _)| word == text) {
            return Ok(*value);
        }
        // A cast takes more words than Java does, such as `inf`.
        let unsigned = numbers::trim(text).trim_start_matches(['+', '-']);
        if unsigned.starts_with(char::is_alphabetic) && !matches!(unsigned, "NaN" | "Infinity") {
            return Err(EvalError::Malformed);
        }
        match data_type {
            Float => numbers::parse_float::<f32>(text).map(f64::from),
            _ => numbers::parse_float(text),
        }
    }

    /// The struct that holds `line`, whose fields are called `_c0`, `_c1` and so on.
    pub fn infer(&self, line: &str) -> SparkType {
        let types = self.dialect.split(line).map(|field| {
            let text = self.text_of(field).filter(|text| !text.is_empty());
            text.map_or(Text, |text| self.type_of(&text))
        });
        let field = |(index, data_type)| StructField::new(format!("_c{index}"), data_type);
        Struct(types.enumerate().map(field).collect())
    }

    /// The first type that holds `text`, in Spark's order.
    fn type_of(&self, text: &str) -> SparkType {
        // A number without places that is no BIGINT is a decimal, and any other a DOUBLE.
        let decimal = match numbers::literal_precision_and_scale(text) {
            Some((digits, 0)) if digits <= MAX_PRECISION.into() && !has_exponent(text) => {
                Decimal(digits as u8, 0)
            }
            _ => Double,
        };
        // Without a pattern, only a whole date in the usual form counts as one.
        let may_be_date = self.times.has_date_pattern() || text.len() == "2020-01-31".len();
        let candidates = [Int, Long, decimal, Double, Date, Timestamp, Bool];
        let holds = |candidate: &SparkType| {
            (*candidate != Date || may_be_date) && self.value(text.into(), candidate).is_ok()
        };
        candidates.into_iter().find(holds).unwrap_or(Text)
    }
}

fn has_exponent(number: &str) -> bool {
    let exponent = number.split_once(['e', 'E']);
    exponent.is_some_and(|(_, exponent)| exponent.parse() != Ok(0))
}
