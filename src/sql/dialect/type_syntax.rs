//! Parses the text of a type, such as `DECIMAL(10, 2)` or `ARRAY<STRUCT<name: STRING>>`.

use super::error::unsupported;
use super::types::{MAX_PRECISION, MAX_TYPE_DEPTH, SparkType, StructField};
use crate::error::{Error, Result};

impl SparkType {
    /// Parses any of Spark's names for a type, such as `long` or `MAP<STRING, INT>`.
    pub fn parse(text: &str) -> Result<Self> {
        TypeParser::parse_all(text, TypeParser::data_type)
    }

    /// Parses a type, or a struct's fields without the `STRUCT<>`: `id INT, name STRING`.
    pub fn parse_schema(text: &str) -> Result<Self> {
        let as_fields = TypeParser::parse_all(text, TypeParser::fields);
        as_fields.or_else(|error| {
            let first_word = text.split(['<', '(']).next().unwrap_or_default();
            let starts_with_name = first_word.trim().contains([' ', ':']);
            Self::parse(text).map_err(|other| if starts_with_name { error } else { other })
        })
    }
}

struct TypeParser<'a> {
    /// The whole type, for errors.
    text: &'a str,
    /// What is still to be read. It never starts with a space.
    rest: &'a str,
    depth: usize,
}

impl<'a> TypeParser<'a> {
    /// Parses the whole of `text` by one `rule`.
    fn parse_all(text: &'a str, rule: fn(&mut Self) -> Result<SparkType>) -> Result<SparkType> {
        let mut parser = Self {
            text,
            rest: text.trim_start(),
            depth: 0,
        };
        let data_type = rule(&mut parser)?;
        if !parser.rest.is_empty() {
            return Err(parser.unknown_type());
        }
        Ok(data_type)
    }

    fn data_type(&mut self) -> Result<SparkType> {
        let name = self.word().to_lowercase();
        if self.accept("<") {
            return self.nested_type(&name);
        }
        let mut parameters = Vec::new();
        if self.accept("(") {
            parameters.push(self.word());
            while self.accept(",") {
                parameters.push(self.word());
            }
            self.expect(")")?;
        }
        Ok(match (name.as_str(), &parameters[..]) {
            ("void", []) => SparkType::Null,
            ("boolean", []) => SparkType::Bool,
            ("tinyint" | "byte", []) => SparkType::Byte,
            ("smallint" | "short", []) => SparkType::Short,
            ("int" | "integer", []) => SparkType::Int,
            ("bigint" | "long", []) => SparkType::Long,
            ("float" | "real", []) => SparkType::Float,
            ("double", []) => SparkType::Double,
            ("decimal" | "dec" | "numeric", []) => SparkType::Decimal(10, 0),
            ("decimal" | "dec" | "numeric", [precision]) => self.decimal(precision, "0")?,
            ("decimal" | "dec" | "numeric", [precision, scale]) => {
                self.decimal(precision, scale)?
            }
            ("string", []) | ("varchar" | "char", [_]) => SparkType::Text,
            ("binary", []) => SparkType::Binary,
            ("date", []) => SparkType::Date,
            ("timestamp" | "timestamp_ltz", []) => SparkType::Timestamp,
            ("timestamp_ntz", []) => SparkType::TimestampNtz,
            _ => return Err(self.unknown_type()),
        })
    }

    fn decimal(&self, precision: &str, scale: &str) -> Result<SparkType> {
        match (precision.parse(), scale.parse()) {
            (Ok(precision @ 1..=MAX_PRECISION), Ok(scale)) if scale <= precision => {
                Ok(SparkType::Decimal(precision, scale))
            }
            _ => Err(Error::usage(format!(
                "{} must have 1 to 38 digits, and no more places",
                self.text
            ))),
        }
    }

    /// Parses what follows `name<`.
    fn nested_type(&mut self, name: &str) -> Result<SparkType> {
        if self.depth == MAX_TYPE_DEPTH {
            let message = format!("a type is nested more than {MAX_TYPE_DEPTH} deep");
            return Err(Error::usage(message));
        }
        self.depth += 1;
        let data_type = match name {
            "array" => self.data_type()?.array(),
            "map" => {
                let key = self.data_type()?;
                self.expect(",")?;
                SparkType::map(key, self.data_type()?)
            }
            "struct" if self.rest.starts_with('>') => SparkType::Struct(Vec::new()),
            "struct" => self.fields()?,
            _ => return Err(self.unknown_type()),
        };
        self.depth -= 1;
        self.expect(">")?;
        Ok(data_type)
    }

    fn fields(&mut self) -> Result<SparkType> {
        let mut fields = vec![self.field()?];
        while self.accept(",") {
            fields.push(self.field()?);
        }
        Ok(SparkType::Struct(fields))
    }

    /// Parses `name: INT NOT NULL COMMENT 'text'`, of which only the name and the type are kept.
    fn field(&mut self) -> Result<StructField> {
        let name = match self.quoted('`') {
            Some(name) => name,
            None => self.word().to_owned(),
        };
        if name.is_empty() {
            return Err(self.unknown_type());
        }
        self.accept(":");
        let data_type = self.data_type()?;
        if self.accept("not") {
            self.expect("null")?;
        }
        if self.accept("comment") {
            let comment = self.quoted('\'').or_else(|| self.quoted('"'));
            comment.ok_or_else(|| self.unknown_type())?;
        }
        Ok(StructField::new(name, data_type))
    }

    /// Reads the letters and digits that come next, which may be none.
    fn word(&mut self) -> &'a str {
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_');
        let (word, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest.trim_start();
        word
    }

    /// Reads the text between two of `quote`, if that comes next. A doubled quote stands for one.
    fn quoted(&mut self, quote: char) -> Option<String> {
        let mut parts = Vec::new();
        let mut rest = self.rest;
        while let Some(opened) = rest.strip_prefix(quote) {
            let (part, after) = opened.split_once(quote)?;
            parts.push(part);
            rest = after;
        }
        self.rest = rest.trim_start();
        (!parts.is_empty()).then(|| parts.join(&quote.to_string()))
    }

    /// Skips `token` if it comes next, in any case.
    fn accept(&mut self, token: &str) -> bool {
        match self.rest.split_at_checked(token.len()) {
            Some((next, rest)) if next.eq_ignore_ascii_case(token) => {
                self.rest = rest.trim_start();
                true
            }
            _ => false,
        }
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if !self.accept(token) {
            return Err(self.unknown_type());
        }
        Ok(())
    }

    fn unknown_type(&self) -> Error {
        unsupported(format_args!("the type {}", self.text)).with_help(
            "use BOOLEAN, TINYINT, SMALLINT, INT, BIGINT, FLOAT, DOUBLE, DECIMAL(p,s), STRING, \
             BINARY, DATE, TIMESTAMP, TIMESTAMP_NTZ, ARRAY<type>, MAP<type, type> or \
             STRUCT<name: type, …>",
        )
    }
}
