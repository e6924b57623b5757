//! `from_json`: reads JSON as a value of a given type.
//!
//! Spark keeps what it can of a record that does not fit. A struct's field that does not fit is
//! null, and its other fields stay. An array or a map is lost whole with one such element.

use arrow_cast::base64::{BASE64_STANDARD, Engine};
use hashbrown::HashMap;

use super::copy::{canonical_integer, to_json};
use super::reader::{JsonReader, Syntax, SyntaxError, Token, non_numeric_number};
use crate::sql::dialect::calendar::SECOND;
use crate::sql::dialect::functions::text_format::{BadRecords, TimeReader, fitting, parse_decimal};
use crate::sql::dialect::sql_value::{EvalError, EvalResult, SqlValue};
use crate::sql::dialect::types::SparkType::{self, *};

/// Parses the texts of one call.
pub struct JsonParser {
    root: Shape,
    syntax: Syntax,
    times: TimeReader,
    bad_records: BadRecords,
}

/// A type, with an index of each struct's fields.
enum Shape {
    Flat(SparkType),
    Array(Box<Shape>),
    /// The shape of its values.
    Map(Box<Shape>),
    Struct {
        fields: Vec<Shape>,
        by_name: HashMap<String, usize>,
    },
}

/// Why a value could not be read.
enum Failure {
    /// It is malformed, or not of its type.
    Unfit,
    Fatal(EvalError),
}

impl From<SyntaxError> for Failure {
    fn from(_: SyntaxError) -> Self {
        Self::Unfit
    }
}

impl Shape {
    fn new(data_type: &SparkType) -> Self {
        match data_type {
            Array(element) => Self::Array(Box::new(Self::new(element))),
            Map(_, value) => Self::Map(Box::new(Self::new(value))),
            Struct(fields) => {
                let names = fields.iter().map(|field| field.name.clone());
                Self::Struct {
                    fields: fields.iter().map(|it| Self::new(&it.data_type)).collect(),
                    by_name: names.zip(0..).collect(),
                }
            }
            flat => Self::Flat(flat.clone()),
        }
    }
}

impl JsonParser {
    /// `schema` is a struct, an array or a map, and the keys of all its maps are strings.
    pub fn new(schema: &SparkType, syntax: Syntax, times: TimeReader, bad: BadRecords) -> Self {
        let mut root = Shape::new(schema);
        if let Shape::Struct { by_name, .. } = &mut root {
            by_name.retain(|_, index| Some(*index) != bad.corrupt_field);
        }
        Self {
            root,
            syntax,
            times,
            bad_records: bad,
        }
    }

    /// The value of one text. A blank one is null.
    pub fn parse<'a>(&self, text: &'a str) -> EvalResult<'a> {
        if JsonReader::new(text, self.syntax).is_at_end() {
            return Ok(SqlValue::Null);
        }
        let mut record = Record {
            reader: JsonReader::new(text, self.syntax),
            times: &self.times,
            takes_non_numeric_numbers: self.syntax.non_numeric_numbers,
            is_partial: false,
        };
        let partial = match (record.root(&self.root), &self.root) {
            (Ok(value), _) if !record.is_partial => return Ok(value),
            (Ok(partial), _) => partial,
            (Err(Failure::Fatal(error)), _) => return Err(error),
            (_, Shape::Struct { fields, .. }) => SqlValue::List(vec![SqlValue::Null; fields.len()]),
            _ => SqlValue::Null,
        };
        self.bad_records.result(text.into(), partial)
    }
}

/// The state of reading one text.
struct Record<'a, 'p> {
    reader: JsonReader<'a>,
    times: &'p TimeReader,
    /// Whether a string such as `"NaN"` is a float.
    takes_non_numeric_numbers: bool,
    /// Whether some field did not fit.
    is_partial: bool,
}

impl<'a> Record<'a, '_> {
    fn root(&mut self, shape: &Shape) -> Result<SqlValue<'a>, Failure> {
        match (self.reader.next_token()?, shape) {
            (Token::Null, _) => Err(Failure::Unfit),
            // One object serves for an array of them.
            (Token::StartObject, Shape::Array(element))
                if matches!(**element, Shape::Struct { .. }) =>
            {
                let only = self.value(Token::StartObject, element)?;
                Ok(SqlValue::List(vec![only]))
            }
            (token, _) => self.value(token, shape),
        }
    }

    fn value(&mut self, token: Token<'a>, shape: &Shape) -> Result<SqlValue<'a>, Failure> {
        match (token, shape) {
            (Token::Null, _) => Ok(SqlValue::Null),
            (Token::EndObject | Token::EndArray, _) => Err(Failure::Unfit),
            (Token::Text(text), Shape::Flat(Text)) => Ok(SqlValue::Text(text.text())),
            (_, Shape::Flat(Text)) => Ok(SqlValue::Text(to_json(token, &mut self.reader)?)),
            (Token::Text(_), Shape::Flat(Float | Double)) if !self.takes_non_numeric_numbers => {
                Err(Failure::Unfit)
            }
            (_, Shape::Flat(data_type)) => {
                let value = fitting(flat_value(token, data_type, self.times));
                value.map_err(Failure::Fatal)?.ok_or(Failure::Unfit)
            }
            (Token::StartArray, Shape::Array(element)) => self.array(element),
            (Token::StartObject, Shape::Map(value)) => self.map(value),
            (Token::StartObject, Shape::Struct { fields, by_name }) => self.object(fields, by_name),
            _ => Err(Failure::Unfit),
        }
    }

    /// After a failure, the reader is still inside the array.
    fn array(&mut self, element: &Shape) -> Result<SqlValue<'a>, Failure> {
        let mut elements = Vec::new();
        while let Some(token) = self.next_before(Token::EndArray)? {
            elements.push(self.value(token, element)?);
        }
        Ok(SqlValue::List(elements))
    }

    fn map(&mut self, value: &Shape) -> Result<SqlValue<'a>, Failure> {
        let mut entries = Vec::new();
        let mut is_whole = true;
        while let Some(token) = self.next_before(Token::EndObject)? {
            match (self.reader.key(), self.value_or_skip(token, value)?) {
                (Some(key), Some(value)) => {
                    entries.push(SqlValue::entry(SqlValue::Text(key.text()), value));
                }
                _ => is_whole = false,
            }
        }
        let map = is_whole.then_some(SqlValue::List(entries));
        map.ok_or(Failure::Unfit)
    }

    fn object(
        &mut self,
        fields: &[Shape],
        by_name: &HashMap<String, usize>,
    ) -> Result<SqlValue<'a>, Failure> {
        let mut values = vec![SqlValue::Null; fields.len()];
        while let Some(token) = self.next_before(Token::EndObject)? {
            // The elements that are left of an array which did not fit have no key.
            match self.reader.key().and_then(|key| by_name.get(&*key.text())) {
                Some(&index) => {
                    if let Some(value) = self.value_or_skip(token, &fields[index])? {
                        values[index] = value;
                    }
                }
                None => self.reader.skip_contents()?,
            }
        }
        Ok(SqlValue::List(values))
    }

    /// `None` for a value that does not fit.
    fn value_or_skip(
        &mut self,
        token: Token<'a>,
        shape: &Shape,
    ) -> Result<Option<SqlValue<'a>>, Failure> {
        match self.value(token, shape) {
            Err(Failure::Unfit) => {
                self.is_partial = true;
                self.reader.skip_contents()?;
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    fn next_before(&mut self, end: Token<'a>) -> Result<Option<Token<'a>>, SyntaxError> {
        if self.reader.take_lone_key() {
            return Ok(None);
        }
        let token = self.reader.next_token()?;
        Ok((token != end).then_some(token))
    }
}

/// The value of a `token` that is not null, as any flat type but STRING.
fn flat_value(token: Token<'_>, data_type: &SparkType, times: &TimeReader) -> EvalResult<'static> {
    let value = match (token, data_type) {
        (Token::Bool(value), Bool) => Some(value.into()),
        (Token::Integer(digits), _) if data_type.is_integer() => integer(digits, data_type),
        (Token::Integer(digits), Float | Double) => float(&canonical_integer(digits), data_type),
        (Token::Fraction(digits), Float | Double) => float(digits, data_type),
        (Token::NonFinite(value), Float | Double) => Some(value.into()),
        (Token::Text(text), Float | Double) => non_numeric_number(&text.text()).map(Into::into),
        (Token::Integer(digits) | Token::Fraction(digits), &Decimal(precision, scale)) => {
            Some(parse_decimal(digits, precision, scale)?.into())
        }
        (Token::Text(text), &Decimal(precision, scale)) => {
            Some(parse_decimal(&text.text(), precision, scale)?.into())
        }
        (Token::Integer(digits), Timestamp) => {
            let seconds = digits.parse::<i64>().ok();
            seconds
                .and_then(|it| it.checked_mul(SECOND))
                .map(Into::into)
        }
        (Token::Text(text), _) if data_type.is_datetime() => {
            let text = text.text();
            // Spark once wrote a date as its number of days.
            let may_be_days = *data_type == Date && !times.has_date_pattern();
            let days = || text.parse::<i32>().ok().filter(|_| may_be_days);
            let time = fitting(times.parse(&text, data_type))?;
            time.or_else(|| days().map(i64::from)).map(Into::into)
        }
        (Token::Text(text), Binary) => {
            let letters = text.text().replace(|c| c <= ' ', "");
            BASE64_STANDARD.decode(letters).ok().map(Into::into)
        }
        _ => None,
    };
    value.ok_or(EvalError::Malformed)
}

fn integer(digits: &str, data_type: &SparkType) -> Option<SqlValue<'static>> {
    let value: i64 = digits.parse().ok()?;
    let fits = match data_type {
        // Jackson takes a byte to be unsigned too, so 255 is -1.
        Byte if (128..256).contains(&value) => return Some((value - 256).into()),
        Byte => i8::try_from(value).is_ok(),
        Short => i16::try_from(value).is_ok(),
        Int => i32::try_from(value).is_ok(),
        _ => true,
    };
    fits.then_some(value.into())
}

fn float(digits: &str, data_type: &SparkType) -> Option<SqlValue<'static>> {
    let value = match data_type {
        Float => digits.parse::<f32>().map(f64::from),
        _ => digits.parse(),
    };
    value.ok().map(Into::into)
}
