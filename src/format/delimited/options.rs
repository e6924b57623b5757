//! A dialect as flags and layout files spell it.

use super::{Delimiter, Dialect};
use crate::error::{Error, Result};
use crate::layout::Layout;

/// Stands for the delimiter of a file with one column: the unit separator, which text does not hold.
pub const NO_DELIMITER: &[u8] = b"\x1f";

/// The dialect that the layout asks for, with defaults for what it leaves open.
pub fn given_dialect(given: &Layout) -> Result<Dialect> {
    let mut dialect = Dialect::default();
    if let Some(text) = &given.delimiter {
        dialect.delimiter = named_delimiter(text)?;
    }
    if let Some(text) = &given.quote {
        dialect.quote = named_mark("quote", text)?;
    }
    if let Some(text) = &given.escape {
        dialect.escape = named_mark("escape", text)?.filter(|&mark| Some(mark) != dialect.quote);
    }
    dialect.comment = given
        .comment
        .clone()
        .filter(|text| !text.is_empty())
        .map(String::into_bytes);
    dialect.skip_space = given.skip_space.unwrap_or(false);
    if given.delimiter.is_some() && clashes(&dialect) {
        if given.quote.is_none() {
            dialect.quote = None;
        }
        if clashes(&dialect) {
            return Err(Error::usage(
                "the delimiter cannot start with the quote or the escape",
            ));
        }
    }
    Ok(dialect)
}

/// Whether the delimiter starts with the quote or the escape.
pub fn clashes(dialect: &Dialect) -> bool {
    let Delimiter::Text(text) = &dialect.delimiter else {
        return false;
    };
    [dialect.quote, dialect.escape].contains(&Some(text[0]))
}

fn named_delimiter(text: &str) -> Result<Delimiter> {
    let text = match text {
        "whitespace" => return Ok(Delimiter::Whitespace),
        "none" => return Ok(Delimiter::Text(NO_DELIMITER.into())),
        "tab" => "\t".into(),
        "space" => " ".into(),
        _ => {
            let code = text
                .strip_prefix("\\x")
                .or(text.strip_prefix("\\u00"))
                .filter(|hex| hex.len() == 2);
            let code = code.and_then(|hex| u8::from_str_radix(hex, 16).ok());
            code.map_or_else(|| text.replace("\\t", "\t"), |code| char::from(code).into())
        }
    };
    if text.is_empty() || text.contains(['\n', '\r']) {
        return Err(
            Error::usage("a delimiter cannot be empty or hold a line end")
                .with_help("for a file with one column, use --delimiter none"),
        );
    }
    Ok(Delimiter::Text(text.into_bytes()))
}

/// The delimiter as a layout file spells it.
pub fn delimiter_name(delimiter: &Delimiter) -> String {
    match delimiter {
        Delimiter::Whitespace => "whitespace".into(),
        Delimiter::Text(text) if text == b"\t" => "tab".into(),
        Delimiter::Text(text) => String::from_utf8_lossy(text).into_owned(),
    }
}

fn named_mark(option: &str, text: &str) -> Result<Option<u8>> {
    match text.as_bytes() {
        b"none" | b"" => Ok(None),
        &[mark] if !mark.is_ascii_whitespace() => Ok(Some(mark)),
        _ => Err(Error::usage(format!(
            "the {option} must be one ASCII character, not \"{text}\""
        ))
        .with_help(format!("to turn it off, use --{option} none"))),
    }
}
