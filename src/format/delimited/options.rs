//! Converts between a dialect and its options in flags and layout files, such as `--delimiter tab`.

use super::habits::Habits;
use super::markers::Markers;
use super::{Delimited, Delimiter, Dialect};
use crate::error::{Error, Result};
use crate::layout::{Layout, Writer};

impl Dialect {
    /// The dialect that the user's layout gives, with defaults for what it leaves open.
    pub fn from_layout(given: &Layout) -> Result<Self> {
        let mut dialect = Self::default();
        if let Some(text) = &given.delimiter {
            dialect.delimiter = parse_delimiter(text)?;
        }
        if let Some(text) = &given.quote {
            dialect.quote = parse_character("quote", text)?;
        }
        if let Some(text) = &given.escape {
            // A quote that escapes itself is just a doubled quote, which every dialect has.
            let escape = parse_character("escape", text)?;
            dialect.escape = escape.filter(|_| escape != dialect.quote);
        }
        let comment = given.comment.as_deref().filter(|text| !text.is_empty());
        dialect.comment = comment.map(Vec::from);
        dialect.skip_space = given.skip_space.unwrap_or(false);
        if let Some(writer) = given.dialect {
            dialect.adopt_habits(writer, given);
        }

        if given.delimiter.is_some() && dialect.is_ambiguous() {
            // The default quote gives way to a delimiter that the user chose.
            if given.quote.is_none() {
                dialect.quote = None;
            }
            if dialect.is_ambiguous() {
                let message = "the delimiter cannot start with the quote or the escape";
                return Err(Error::usage(message));
            }
        }
        Ok(dialect)
    }

    /// Takes the escape style and the markers of `writer`, unless the options say otherwise.
    fn adopt_habits(&mut self, writer: Writer, given: &Layout) {
        let habits = Habits::of(writer);
        let null = habits.null.filter(|null| given.allows_null_marker(null));
        let empty = habits
            .empty
            .filter(|_| null.is_some() && self.escape.is_some());
        self.writer = writer;
        self.escape_style = habits.escape_style;
        self.markers = Markers {
            null: null.map(Vec::from),
            empty: empty.map(Vec::from),
            has_text_formulas: habits.has_text_formulas && given.raw != Some(true),
        };
    }
}

impl Delimited {
    /// Sets the options of `layout` that select this dialect.
    pub fn describe(&self, layout: &mut Layout) {
        let dialect = &self.dialect;
        let is_one_column = self.width == 1 && dialect.delimiter.is(Delimiter::NONE);
        layout.delimiter = Some(if is_one_column {
            "none".into()
        } else {
            delimiter_name(&dialect.delimiter)
        });
        layout.dialect = Some(dialect.writer).filter(|&writer| writer != Writer::None);
        layout.quote = Some(character_name(dialect.quote));
        layout.escape = Some(character_name(dialect.escape));
        layout.skip_space = Some(dialect.skip_space);
        let comment = dialect.comment.as_deref();
        layout.comment = comment.map(|prefix| String::from_utf8_lossy(prefix).into());
    }
}

fn parse_delimiter(option: &str) -> Result<Delimiter> {
    let text = match option {
        "whitespace" => return Ok(Delimiter::Whitespace),
        "none" => return Ok(Delimiter::Text(Delimiter::NONE.into())),
        "tab" => "\t".into(),
        "space" => " ".into(),
        _ => match parse_hex_escape(option) {
            Some(character) => character.into(),
            None => option.replace("\\t", "\t"),
        },
    };
    if text.is_empty() || text.contains(['\n', '\r']) {
        return Err(
            Error::usage("a delimiter cannot be empty or hold a line end")
                .with_help("for a file with one column, use --delimiter none"),
        );
    }
    Ok(Delimiter::Text(text.into_bytes()))
}

/// The character that `\x01` or `\u0001` stands for.
fn parse_hex_escape(text: &str) -> Option<char> {
    let digits = text.strip_prefix("\\x").or(text.strip_prefix("\\u00"))?;
    let code = u8::from_str_radix(digits, 16).ok()?;
    (digits.len() == 2).then_some(char::from(code))
}

/// The delimiter as `--delimiter` takes it.
pub fn delimiter_name(delimiter: &Delimiter) -> String {
    match delimiter {
        Delimiter::Whitespace => "whitespace".into(),
        Delimiter::Text(text) if text == b"\t" => "tab".into(),
        Delimiter::Text(text) => String::from_utf8_lossy(text).into_owned(),
    }
}

/// The value of `--quote` or `--escape`. `option` says which, for the error.
fn parse_character(option: &str, text: &str) -> Result<Option<u8>> {
    match text.as_bytes() {
        b"none" | b"" => Ok(None),
        &[byte] if !byte.is_ascii_whitespace() => Ok(Some(byte)),
        _ => {
            let message = format!("the {option} must be one ASCII character, not \"{text}\"");
            Err(Error::usage(message).with_help(format!("to turn it off, use --{option} none")))
        }
    }
}

/// A quote or an escape as its option takes it.
pub fn character_name(character: Option<u8>) -> String {
    match character {
        Some(byte) => char::from(byte).into(),
        None => "none".into(),
    }
}
