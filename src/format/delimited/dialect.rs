//! The marks that give a delimited file its structure.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Delimiter {
    /// Never empty, and holds no line end.
    Text(Vec<u8>),
    /// Any run of spaces and tabs; those at either end of a line separate nothing.
    Whitespace,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dialect {
    pub delimiter: Delimiter,
    /// Special only at the start of a field. Inside quotes, two of them stand for one.
    pub quote: Option<u8>,
    /// Makes plain text of a following quote, escape, delimiter or line end. Before anything
    /// else it is text itself, so `\N` and `C:\temp` stay as written. Never equal to `quote`.
    pub escape: Option<u8>,
    /// A line that starts with this is not a row. Never empty.
    pub comment: Option<Vec<u8>>,
    /// Spaces before a field are not part of it.
    pub skip_space: bool,
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            delimiter: Delimiter::Text(vec![b',']),
            quote: Some(b'"'),
            escape: None,
            comment: None,
            skip_space: false,
        }
    }
}
