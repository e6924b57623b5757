//! Looks a field up in a short list of codes, without decoding its text.

use crate::error::{Error, Result};
use crate::input::{Charset, EBCDIC_SPACE};
use crate::layout::ColumnSpec;
use crate::parse::StorageDecoder;

/// The values that a field may have, each known by its index.
pub enum Codes {
    /// In the input's encoding. They are compared with the field without its padding.
    Text { codes: Vec<Vec<u8>>, space: u8 },
    /// The field is a stored number, so `1` also matches `001`.
    Numbers {
        codes: Vec<i128>,
        decoder: StorageDecoder,
    },
}

impl Codes {
    /// Fails if `column` cannot hold one of `values`.
    pub fn new<'a>(
        values: impl Iterator<Item = &'a String>,
        column: &ColumnSpec,
        charset: Charset,
    ) -> Result<Self> {
        let impossible = |value: &String| {
            Error::usage(format!("it cannot hold the code \"{value}\"")).in_column(&column.name)
        };
        if let Some(decoder) = StorageDecoder::new(column, charset.ebcdic()) {
            let parse = |value: &String| value.trim().parse().map_err(|_| impossible(value));
            let codes = values.map(parse).collect::<Result<_>>()?;
            return Ok(Self::Numbers { codes, decoder });
        }
        let encode = |value: &String| {
            charset
                .encode(value.trim())
                .ok_or_else(|| impossible(value))
        };
        Ok(Self::Text {
            codes: values.map(encode).collect::<Result<_>>()?,
            space: charset.ebcdic().map_or(b' ', |_| EBCDIC_SPACE),
        })
    }

    /// The index of the code that `field` holds.
    #[inline]
    pub fn find(&self, field: &[u8]) -> Option<usize> {
        match self {
            Self::Text { codes, space } => {
                let is_text = |byte: &u8| byte != space && *byte != 0;
                let end = field.iter().rposition(is_text).map_or(0, |last| last + 1);
                let start = field.iter().position(is_text).unwrap_or(0);
                // A code has a byte or two, for which a loop is faster than `memcmp`.
                codes
                    .iter()
                    .position(|code| code.iter().eq(&field[start..end]))
            }
            Self::Numbers { codes, decoder } => {
                let number = decoder.decode(field).ok()?.unscaled()?;
                codes.iter().position(|&code| code == number)
            }
        }
    }
}
