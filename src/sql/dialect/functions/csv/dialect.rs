//! Splits one line of CSV into fields and joins fields into one, as Spark's library does.
//!
//! Our reader of files is no use here, since it refuses what is malformed. Spark takes a field with
//! a stray quote as it stands, up to the next delimiter. A line break is an ordinary character.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::sql::dialect::functions::text_format::Options;

/// Readers would skip a line that starts with this, so it is written in quotes.
const COMMENT: char = '#';

/// The options that say how fields are delimited and quoted.
pub struct CsvDialect {
    delimiter: String,
    quote: char,
    /// Inside quotes, it stands before a quote or itself.
    escape: char,
    trims_start: bool,
    trims_end: bool,
    quotes_all: bool,
    /// Whether any quote in a field makes it be written in quotes, or only one at its start.
    escapes_quotes: bool,
}

/// One field of a line.
pub struct CsvField<'a> {
    pub text: Cow<'a, str>,
    pub is_quoted: bool,
}

impl CsvDialect {
    /// `trims` says whether spaces around a field are dropped if the options do not say.
    pub fn new(options: &Options, trims: bool) -> Result<Self> {
        let delimiter = options.text("sep").or(options.text("delimiter"));
        Ok(Self {
            delimiter: unescape_delimiter(delimiter.unwrap_or(","))?,
            quote: character(options, "quote", '"')?,
            escape: character(options, "escape", '\\')?,
            trims_start: options.flag("ignoreLeadingWhiteSpace", trims)?,
            trims_end: options.flag("ignoreTrailingWhiteSpace", trims)?,
            quotes_all: options.flag("quoteAll", false)?,
            escapes_quotes: options.flag("escapeQuotes", true)?,
        })
    }

    /// The fields of `line`. An empty line has one.
    pub fn split<'a>(&self, line: &'a str) -> impl Iterator<Item = CsvField<'a>> {
        let mut remaining = Some(line);
        std::iter::from_fn(move || {
            let mut text = remaining?;
            if self.trims_start {
                text = self.skip_spaces(text);
            }
            let (field, rest) = match text.strip_prefix(self.quote) {
                Some("") | None => self.take_unquoted(text),
                Some(inside) => self.take_quoted(inside),
            };
            remaining = rest.strip_prefix(&self.delimiter);
            Some(field)
        })
    }

    /// A tab may be the delimiter, and is no space then.
    fn skip_spaces<'a>(&self, text: &'a str) -> &'a str {
        text.trim_start_matches(|c| is_space(c) && !self.delimiter.starts_with(c))
    }

    /// The field that `text` starts with, and the text from its delimiter on.
    fn take_unquoted<'a>(&self, text: &'a str) -> (CsvField<'a>, &'a str) {
        let end = match self.delimiter.as_bytes() {
            &[byte] => text.bytes().position(|found| found == byte),
            _ => text.find(&self.delimiter),
        };
        let (mut value, rest) = text.split_at(end.unwrap_or(text.len()));
        if self.trims_end {
            value = value.trim_end_matches(is_space);
        }
        let field = CsvField {
            text: value.into(),
            is_quoted: false,
        };
        (field, rest)
    }

    /// Like [`Self::take_unquoted`], for the `text` after an opening quote.
    fn take_quoted<'a>(&self, mut text: &'a str) -> (CsvField<'a>, &'a str) {
        let special = [self.quote, self.escape];
        let mut value = String::new();
        let rest = loop {
            let (plain, rest) = text.split_at(text.find(special).unwrap_or(text.len()));
            value.push_str(plain);
            let mut characters = rest.chars();
            let Some(first) = characters.next() else {
                break rest;
            };
            text = characters.as_str();
            let after_spaces = self.skip_spaces(text);
            match characters.next() {
                Some(second) if first == self.escape && special.contains(&second) => {
                    value.push(second);
                    text = characters.as_str();
                }
                None if first != self.quote => break text,
                // Of two quotes that are no escape, the second may still close the field.
                second if first != self.quote || second == Some(first) => value.push(first),
                _ if after_spaces.is_empty() || after_spaces.starts_with(&self.delimiter) => {
                    break after_spaces;
                }
                _ => {
                    let (tail, rest) = self.take_unquoted(text);
                    value = format!("{first}{value}{first}{}", tail.text);
                    break rest;
                }
            }
        };
        let field = CsvField {
            text: value.into(),
            is_quoted: true,
        };
        (field, rest)
    }

    /// `text` without the spaces that the options drop.
    pub fn trim<'a>(&self, mut text: &'a str) -> &'a str {
        if self.trims_start {
            text = text.trim_start_matches(is_space);
        }
        if self.trims_end {
            text = text.trim_end_matches(is_space);
        }
        text
    }

    /// Appends what comes before the field at `index`.
    pub fn start_field(&self, index: usize, line: &mut String) {
        if index > 0 {
            line.push_str(&self.delimiter);
        }
    }

    /// Appends a field's `text`, in quotes if it needs them.
    pub fn push_field(&self, text: &str, line: &mut String) {
        let needs_quotes = self.quotes_all
            || text.contains(&self.delimiter)
            || text.contains(['\n', '\r'])
            || text.starts_with(self.quote)
            || self.escapes_quotes && text.contains(self.quote)
            || line.is_empty() && text.starts_with(COMMENT);
        if !needs_quotes {
            return line.push_str(text);
        }
        line.push(self.quote);
        for character in text.chars() {
            if character == self.quote || character == self.escape {
                line.push(self.escape);
            }
            line.push(character);
        }
        line.push(self.quote);
    }
}

fn is_space(character: char) -> bool {
    character <= ' '
}

/// An empty option turns its character off, by making it NUL.
fn character(options: &Options, name: &str, default: char) -> Result<char> {
    match options.text(name) {
        None => Ok(default),
        Some("") => Ok('\0'),
        Some(text) => text
            .parse()
            .map_err(|_| Error::usage(format!("the option {name} must be one character"))),
    }
}

/// A delimiter may be written with escapes, such as the two characters `\t`.
fn unescape_delimiter(written: &str) -> Result<String> {
    let invalid = || Error::usage(format!("\"{written}\" cannot be a delimiter"));
    let mut delimiter = String::new();
    let mut characters = written.chars();
    while let Some(mut character) = characters.next() {
        if character == '\\' {
            character = match characters.next() {
                Some('t') => '\t',
                Some('r') => '\r',
                Some('b') => '\x08',
                Some('f') => '\x0C',
                Some(itself @ ('"' | '\'' | '\\')) => itself,
                _ => return Err(invalid()),
            };
        }
        delimiter.push(character);
    }
    if delimiter.is_empty() {
        return Err(invalid());
    }
    Ok(delimiter)
}
