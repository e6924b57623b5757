//! The characters that give a delimited file its structure.

use super::escapes::EscapeStyle;
use super::markers::Markers;
use crate::layout::Writer;

/// What separates the fields of a row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Delimiter {
    /// These bytes. They are never empty, and hold no line end.
    Text(Vec<u8>),
    /// Any run of spaces and tabs. Those at either end of a line separate nothing.
    Whitespace,
}

impl Delimiter {
    /// Stands for the delimiter of a file with one column: the unit separator, which text does not
    /// hold.
    pub const NONE: &[u8] = b"\x1f";

    /// Its bytes, unless it is whitespace.
    pub fn as_text(&self) -> Option<&[u8]> {
        match self {
            Self::Text(text) => Some(text),
            Self::Whitespace => None,
        }
    }

    /// Whether it is just these bytes.
    pub fn is(&self, text: &[u8]) -> bool {
        self.as_text() == Some(text)
    }
}

/// How a file separates, quotes and escapes its fields. The default is RFC 4180's CSV.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub delimiter: Delimiter,
    /// It is special only at the start of a field. Inside quotes, two of them stand for one.
    pub quote: Option<u8>,
    /// Changes the meaning of what follows it, as `escape_style` says. Before anything else it is
    /// text itself, so `C:\dir` stays as written. Never equal to `quote`.
    pub escape: Option<u8>,
    pub escape_style: EscapeStyle,
    /// A line that starts with this is not a row. Never empty.
    pub comment: Option<Vec<u8>>,
    /// Spaces before a field are not part of it.
    pub skip_space: bool,
    pub markers: Markers,
    /// The program whose habits the escape style and the markers are.
    pub writer: Writer,
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            delimiter: Delimiter::Text(vec![b',']),
            quote: Some(b'"'),
            escape: None,
            escape_style: EscapeStyle::default(),
            comment: None,
            skip_space: false,
            markers: Markers::default(),
            writer: Writer::None,
        }
    }
}

impl Dialect {
    /// The same dialect with another delimiter.
    pub fn with_delimiter(&self, delimiter: Delimiter) -> Self {
        Self {
            delimiter,
            ..self.clone()
        }
    }

    /// The same dialect with a backslash that escapes quotes, as its writer's or else as Spark's
    /// does.
    pub fn with_escapes_in_quotes(&self) -> Self {
        let escape_style = match self.escape_style {
            EscapeStyle::Syntax => EscapeStyle::InQuotes,
            style => style,
        };
        Self {
            escape: Some(b'\\'),
            escape_style,
            ..self.clone()
        }
    }

    /// Whether a CR that no LF follows is text, rather than a line end.
    #[inline(always)]
    pub fn keeps_lone_returns(&self) -> bool {
        self.active_escape_style() == Some(EscapeStyle::Mysql) && self.quote.is_none()
    }

    /// Whether the delimiter starts with the quote or the escape. Such a dialect cannot be read.
    pub fn is_ambiguous(&self) -> bool {
        let first_byte = self.delimiter.as_text().map(|text| text[0]);
        first_byte.is_some() && (first_byte == self.quote || first_byte == self.escape)
    }

    /// Whether the delimiter and the comment prefix are ASCII. The quote and the escape always are.
    pub fn is_ascii(&self) -> bool {
        self.delimiter.as_text().is_none_or(<[u8]>::is_ascii)
            && self.comment.as_deref().is_none_or(<[u8]>::is_ascii)
    }

    /// Whether `line` starts with the comment prefix.
    #[inline(always)]
    pub fn is_comment(&self, line: &[u8]) -> bool {
        let prefix = self.comment.as_deref();
        prefix.is_some_and(|prefix| line.starts_with(prefix))
    }
}
