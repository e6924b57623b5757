//! Evidence against what was detected from an input's sample.
//!
//! Detection is a guess, as the types are. A reader that meets a row which contradicts it raises an
//! [`Objection`], and leaves the input. The input is then detected again with that [`Evidence`],
//! and converted again. What the user's layout gives is never objected to.
//!
//! To add a kind of evidence, give it a variant here, and raise it from the format's
//! `find_objection`. That must cost a clean block next to nothing, must not depend on where blocks
//! end, and must not raise the same evidence once it has been applied.

use serde::{Deserialize, Serialize};

use super::delimited::Sign;
use crate::error::Error;
use crate::input::Charset;
use crate::layout::Layout;

/// Something that is known of an input, and that its sample does not show.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Evidence {
    /// A quote opens a field that swallows whole rows, or that never ends.
    StrayQuote,
    /// A row makes sense only if a backslash is an escape.
    BackslashEscape,
    /// A row shows a habit of the program that wrote it, or goes against the one that was assumed.
    WriterSign(Sign),
    /// Something follows the delimiter that seemed to end each row.
    ValueInLastColumn,
    /// A wider header starts at this offset, so the rows above it may be a preamble.
    WiderHeader(u64),
    /// Whether the first file of the same table has a header.
    FirstFileHasHeader(bool),
    /// A row is UTF-8, although the code page `used` was guessed.
    Utf8Row { used: Charset },
    /// These lines are odd in the code page `used`, and not in another.
    OddText { used: Charset, lines: Vec<u8> },
}

/// Evidence, with the place where a reader met it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Objection {
    pub evidence: Evidence,
    /// What the user is told if the input cannot be read again.
    pub error: Error,
}

impl Evidence {
    /// Sets the options that this evidence decides. Detection then takes them as given. It finds
    /// any other evidence in its sample.
    pub(super) fn apply(&self, layout: &mut Layout) {
        match self {
            Self::StrayQuote => layout.quote = Some("none".into()),
            Self::BackslashEscape => layout.escape = Some("\\".into()),
            Self::FirstFileHasHeader(has_header) => layout.header = Some(*has_header),
            Self::ValueInLastColumn
            | Self::WiderHeader(_)
            | Self::WriterSign(_)
            | Self::Utf8Row { .. }
            | Self::OddText { .. } => {}
        }
    }

    /// Tells the user what was assumed because of it, unless detection does that itself.
    pub(super) fn warning(&self) -> Option<&'static str> {
        match self {
            Self::StrayQuote => Some(
                "quotes are read as plain text, since one would swallow the rows below it; \
                 --quote '\"' makes them quotes",
            ),
            Self::BackslashEscape => Some(
                "\\ is read as an escape, since a row makes sense only that way; \
                 --escape none makes it text",
            ),
            Self::Utf8Row { used } if used.mixed_with_utf8().is_none() => Some(
                "some rows are UTF-8, and were garbled by the code page of the others; \
                 convert the two parts separately",
            ),
            Self::OddText { .. } => Some(
                "later rows suggest another code page than the first ones do; \
                 check the text, or give --encoding",
            ),
            Self::ValueInLastColumn
            | Self::WiderHeader(_)
            | Self::FirstFileHasHeader(_)
            | Self::WriterSign(_)
            | Self::Utf8Row { .. } => None,
        }
    }

    /// The objection of a reader that meets this evidence at `line`.
    pub(super) fn at_line(self, line: u64) -> Objection {
        let (message, help) = match self {
            Self::StrayQuote => (
                "a quote opens here, and swallows the rows below it",
                "give --quote none if quotes are plain text in this file, or else --quote '\"'",
            ),
            Self::BackslashEscape => (
                "the row makes sense only if \\ is an escape",
                "give --escape '\\' if it is one, or else --escape none",
            ),
            Self::WriterSign(_) => (
                "the row has an escape or a marker that changes how the rows above are read",
                "name the program that wrote the file with --dialect, or give --dialect none",
            ),
            Self::ValueInLastColumn => (
                "a value follows the delimiter that ends the rows above",
                "give the last column a name in the header",
            ),
            Self::Utf8Row { .. } | Self::OddText { .. } => (
                "this row is in another encoding than the rows above seemed to be",
                "name the encoding, as in --encoding cp1250, or utf-8,cp1252 if it has both",
            ),
            Self::WiderHeader(_) | Self::FirstFileHasHeader(_) => (
                "the table seems to start here",
                "say how many lines lie above it with --skip",
            ),
        };
        Objection {
            evidence: self,
            error: Error::data(message).at_line(line).with_help(help),
        }
    }
}
