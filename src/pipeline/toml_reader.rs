//! Takes a TOML table apart key by key, so that every mistake has its line.
//!
//! Sources and outputs mix keys of their own with those of a layout or of the writer. Serde's
//! `flatten` would lose both the lines and the refusal of unknown keys.

use std::ops::Range;

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::plan::FileLine;
use crate::error::{Error, Result};
use crate::layout::toml_error;
use crate::wording::suggestion;

/// A TOML file, to which errors can point.
#[derive(Clone, Copy)]
pub struct Document<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

impl<'a> Document<'a> {
    /// Parses the file.
    pub fn root(self) -> Result<Section<'a>> {
        let root =
            DeTable::parse(self.text).map_err(|error| toml_error(error, self.text, self.name))?;
        let mut root = Spanned::new(0..0, DeValue::Table(root.into_inner()));
        each_scalar(&mut root, &mut |value| {
            // A bare date is a bound or a parameter here, and SQL compares dates with their text.
            if let DeValue::Datetime(date) = value.get_ref() {
                *value.get_mut() = DeValue::String(date.to_string().into());
            }
            Ok(())
        })?;
        self.section(root)
    }

    /// Takes `value` as a table.
    pub fn section(self, value: Spanned<DeValue<'a>>) -> Result<Section<'a>> {
        let span = value.span();
        match value.into_inner() {
            DeValue::Table(table) => Ok(Section {
                document: self,
                table,
                span,
                known_keys: Vec::new(),
            }),
            other => Err(self.at(
                span,
                Error::usage(format!("expected a table, found {}", other.type_str())),
            )),
        }
    }

    /// Deserializes `value`.
    pub fn read<T: DeserializeOwned>(self, value: Spanned<DeValue<'_>>) -> Result<T> {
        T::deserialize(ValueDeserializer::from(value))
            .map_err(|error| toml_error(error, self.text, self.name))
    }

    /// Points `error` at the bytes in `span`.
    pub fn at(self, span: Range<usize>, error: Error) -> Error {
        error.at_spot(self.name, self.text, span)
    }

    /// The line on which `span` starts.
    pub fn place(self, span: Range<usize>) -> FileLine {
        let line = 1 + self.text[..span.start].matches('\n').count() as u64;
        FileLine {
            file: self.name.into(),
            line,
        }
    }

    /// Where a string's content starts: TOML drops a line end that follows the opening quotes.
    pub fn place_of_text(self, span: Range<usize>) -> FileLine {
        let content = self.text[span.clone()].trim_start_matches(['"', '\'']);
        let place = self.place(span);
        FileLine {
            line: place.line + u64::from(content.starts_with(['\r', '\n'])),
            ..place
        }
    }
}

/// A TOML table, without the keys that have been taken from it.
pub struct Section<'a> {
    pub document: Document<'a>,
    pub span: Range<usize>,
    table: DeTable<'a>,
    /// Every key that was looked for, from which to suggest one for a mistyped key.
    known_keys: Vec<&'static str>,
}

impl<'a> Section<'a> {
    /// Removes `key`, and returns its value.
    pub fn take_value(&mut self, key: &'static str) -> Option<Spanned<DeValue<'a>>> {
        self.known_keys.push(key);
        let (taken, kept): (Vec<_>, Vec<_>) = std::mem::take(&mut self.table)
            .into_iter()
            .partition(|(name, _)| name.get_ref() == key);
        self.table = kept.into_iter().collect();
        taken.into_iter().next().map(|(_, value)| value)
    }

    /// Removes `key`, and deserializes its value.
    pub fn take<T: DeserializeOwned>(&mut self, key: &'static str) -> Result<Option<Spanned<T>>> {
        let value = self.take_value(key);
        value
            .map(|value| Ok(Spanned::new(value.span(), self.document.read(value)?)))
            .transpose()
    }

    /// The items of a list; a single value counts as a list of one.
    pub fn take_list(&mut self, key: &'static str) -> Vec<Spanned<DeValue<'a>>> {
        match self.take_value(key) {
            Some(value) if value.get_ref().is_array() => value
                .get_ref()
                .as_array()
                .into_iter()
                .flatten()
                .cloned()
                .collect(),
            other => other.into_iter().collect(),
        }
    }

    /// The `NAME` and value of each `key.NAME`, in the order written.
    pub fn take_named(
        &mut self,
        key: &'static str,
    ) -> Result<Vec<(Spanned<String>, Spanned<DeValue<'a>>)>> {
        let Some(value) = self.take_value(key) else {
            return Ok(Vec::new());
        };
        let entries = self.document.section(value)?.table.into_iter();
        Ok(entries
            .map(|(name, value)| (Spanned::new(name.span(), name.into_inner().into()), value))
            .collect())
    }

    /// Gives this section the keys of `defaults` that it does not set itself.
    pub fn inherit(&mut self, defaults: &Section<'a>) {
        for (key, value) in &defaults.table {
            self.table
                .entry(key.clone())
                .or_insert_with(|| value.clone());
        }
    }

    /// The keys that were not taken, as a `T`, after `edit` has seen each of their values.
    pub fn rest<T: DeserializeOwned>(
        &self,
        mut edit: impl FnMut(&mut Spanned<DeValue<'a>>) -> Result<()>,
    ) -> Result<T> {
        let mut rest = Spanned::new(self.span.clone(), DeValue::Table(self.table.clone()));
        each_scalar(&mut rest, &mut edit)?;
        T::deserialize(ValueDeserializer::from(rest)).map_err(|error| {
            // `T` does not know the keys that were taken, and one of those may have been meant.
            let near = |key: &str| {
                self.known_keys
                    .iter()
                    .any(|known| strsim::damerau_levenshtein(key, known) <= 1)
            };
            match self
                .table
                .keys()
                .find(|key| Some(key.span()) == error.span() && near(key.get_ref()))
            {
                Some(key) => self.unknown(key.get_ref(), key.span()),
                None => toml_error(error, self.document.text, self.document.name),
            }
        })
    }

    /// Refuses any key that was not taken.
    pub fn finish(&self) -> Result<()> {
        self.table
            .keys()
            .next()
            .map_or(Ok(()), |key| Err(self.unknown(key.get_ref(), key.span())))
    }

    /// An error that points at this table.
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.document.at(self.span.clone(), Error::usage(message))
    }

    fn unknown(&self, key: &str, span: Range<usize>) -> Error {
        let error = Error::usage(format!("unknown key \"{key}\""));
        self.document.at(
            span,
            error.with_help(suggestion(key, self.known_keys.iter().copied())),
        )
    }
}

fn each_scalar<'a>(
    value: &mut Spanned<DeValue<'a>>,
    edit: &mut impl FnMut(&mut Spanned<DeValue<'a>>) -> Result<()>,
) -> Result<()> {
    match value.get_mut() {
        DeValue::Table(table) => table
            .iter_mut()
            .try_for_each(|(_, value)| each_scalar(value, edit)),
        DeValue::Array(array) => array
            .iter_mut()
            .try_for_each(|value| each_scalar(value, edit)),
        _ => edit(value),
    }
}
