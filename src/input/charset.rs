//! Character encodings: their names, and how to decode one cell.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::ebcdic;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Charset {
    Utf8,
    /// With every other byte an error, where the web takes this name for windows-1252.
    Ascii,
    Utf32 {
        big_endian: bool,
    },
    /// UTF-16, and the legacy encodings of the web.
    Standard(&'static Encoding),
    /// UTF-8 in each cell that is valid as that, and this code page in the others.
    Mixed(&'static Encoding),
    /// EBCDIC and DOS code pages.
    Table(&'static [char; 256]),
}

/// The names of [`Charset::Mixed`], for each code page that it can have.
const MIXED: [&str; 10] = [
    "UTF-8,windows-874",
    "UTF-8,windows-1250",
    "UTF-8,windows-1251",
    "UTF-8,windows-1252",
    "UTF-8,windows-1253",
    "UTF-8,windows-1254",
    "UTF-8,windows-1255",
    "UTF-8,windows-1256",
    "UTF-8,windows-1257",
    "UTF-8,windows-1258",
];

/// An encoding travels between the machines of a cluster by its name.
impl Serialize for Charset {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Charset {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Self::named(&name).map_err(de::Error::custom)
    }
}

impl Charset {
    pub fn named(name: &str) -> Result<Self> {
        if let Some((first, second)) = name.split_once(',') {
            let (first, second) = (Self::named(first)?, Self::named(second)?);
            return second
                .beside_utf8()
                .filter(|_| first == Self::Utf8)
                .ok_or_else(|| {
                    Error::usage(format!("the encodings \"{name}\" cannot be told apart"))
                        .with_help("a pair is utf-8 and a Windows code page, as in utf-8,cp1252")
                });
        }
        let label = name.trim().to_ascii_lowercase().replace('_', "-");
        let standard = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let joined = label.replace('-', "");
        let alias = match joined.as_str() {
            "utf8sig" | "utf8bom" => "utf-8",
            "ascii" | "usascii" | "ansix3.41968" => return Ok(Self::Ascii),
            "utf32" | "utf32le" => return Ok(Self::Utf32 { big_endian: false }),
            "utf32be" => return Ok(Self::Utf32 { big_endian: true }),
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "cp874" => "windows-874",
            "macroman" => "macintosh",
            "latin9" => "iso-8859-15",
            other => other,
        };
        match (
            ebcdic::table(&label),
            standard(&label).or_else(|| standard(alias)),
        ) {
            (Some(table), _) => Ok(Self::Table(table)),
            (None, Some(encoding)) if encoding == encoding_rs::UTF_8 => Ok(Self::Utf8),
            (None, Some(encoding)) => Ok(Self::Standard(encoding)),
            (None, None) => Err(
                Error::usage(format!("unknown encoding \"{name}\"")).with_help(
                    "try utf-8, utf-16, cp1252, latin1, iso-8859-2, shift_jis, gbk, cp437 or cp037",
                ),
            ),
        }
    }

    /// A name that [`Self::named`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Ascii => "ASCII",
            Self::Mixed(encoding) => {
                mixed_name(encoding).expect("only those that have a name are mixed")
            }
            Self::Utf32 { big_endian } => ["UTF-32LE", "UTF-32BE"][usize::from(big_endian)],
            Self::Standard(encoding) => encoding.name(),
            Self::Table(table) => [
                "cp037", "cp500", "cp1047", "cp1140", "cp1141", "cp1148", "cp273", "cp437", "cp850",
            ]
            .into_iter()
            .find(|name| ebcdic::table(name) == Some(table))
            .unwrap_or("EBCDIC"),
        }
    }

    /// This code page for the cells that are not UTF-8, if it is one of Windows'.
    pub(super) fn beside_utf8(self) -> Option<Self> {
        match self {
            Self::Standard(encoding) => mixed_name(encoding).map(|_| Self::Mixed(encoding)),
            _ => None,
        }
    }

    pub fn ebcdic(self) -> Option<&'static [char; 256]> {
        match self {
            Self::Table(table) if ebcdic::is_ebcdic(table) => Some(table),
            _ => None,
        }
    }

    /// Text that is all ASCII bytes means what it does in ASCII.
    #[inline]
    pub fn extends_ascii(self) -> bool {
        match self {
            Self::Utf8 | Self::Ascii | Self::Mixed(_) => true,
            Self::Utf32 { .. } => false,
            Self::Standard(encoding) => encoding.is_ascii_compatible(),
            Self::Table(_) => self.ebcdic().is_none(),
        }
    }

    /// Whether a byte that looks like an ASCII delimiter or quote always is one.
    pub fn keeps_ascii_apart(self) -> bool {
        matches!(self, Self::Utf8 | Self::Mixed(_)) || self.is_single_byte() && self.extends_ascii()
    }

    pub fn is_single_byte(self) -> bool {
        matches!(self, Self::Ascii | Self::Table(_))
            || matches!(self, Self::Standard(encoding) if encoding.is_single_byte())
    }

    /// Enough UTF-8 for `len` bytes of any encoding.
    pub fn room_for(len: usize) -> usize {
        3 * len + 16
    }

    /// Writes a cell as UTF-8 and returns its length; `None` if it is malformed.
    #[inline]
    pub fn decode_into(self, raw: &[u8], out: &mut [u8]) -> Option<usize> {
        match self {
            Self::Table(table) => {
                let mut all = 0;
                for (out, &byte) in out.iter_mut().zip(raw) {
                    let c = u32::from(table[usize::from(byte)]);
                    (*out, all) = (c as u8, all | c);
                }
                let encode = |at: usize, &byte: &u8| {
                    at + table[usize::from(byte)].encode_utf8(&mut out[at..]).len()
                };
                Some(if all < 0x80 {
                    raw.len()
                } else {
                    raw.iter().fold(0, encode)
                })
            }
            Self::Ascii if !raw.is_ascii() => None,
            Self::Mixed(encoding) if str::from_utf8(raw).is_err() => {
                Self::Standard(encoding).decode_into(raw, out)
            }
            Self::Ascii | Self::Mixed(_) => {
                out[..raw.len()].copy_from_slice(raw);
                Some(raw.len())
            }
            Self::Standard(encoding) => {
                let mut decoder = encoding.new_decoder_without_bom_handling();
                let (result, _, written) =
                    decoder.decode_to_utf8_without_replacement(raw, out, true);
                (result == DecoderResult::InputEmpty).then_some(written)
            }
            Self::Utf8 | Self::Utf32 { .. } => {
                unreachable!("these are never decoded a cell at a time")
            }
        }
    }

    /// `None` if the encoding lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            Self::Table(table) => text
                .chars()
                .map(|c| (0..=255).find(|&byte| table[usize::from(byte)] == c))
                .collect(),
            Self::Ascii => text.is_ascii().then(|| text.into()),
            Self::Standard(encoding) | Self::Mixed(encoding) => Some(encoding.encode(text))
                .filter(|(_, _, lossy)| !lossy)
                .map(|(bytes, ..)| bytes.into()),
            Self::Utf8 | Self::Utf32 { .. } => Some(text.into()),
        }
    }

    /// For messages and for sniffing, where U+FFFD does no harm.
    pub fn decode_lossily(self, raw: &[u8]) -> Cow<'_, str> {
        match self {
            Self::Table(table) => raw.iter().map(|&byte| table[usize::from(byte)]).collect(),
            Self::Standard(encoding) => encoding.decode_without_bom_handling(raw).0,
            Self::Ascii if !raw.is_ascii() => {
                let or_replaced = |&byte: &u8| {
                    if byte.is_ascii() {
                        byte.into()
                    } else {
                        char::REPLACEMENT_CHARACTER
                    }
                };
                raw.iter().map(or_replaced).collect()
            }
            // Far quicker than a lossy decoding that finds nothing to replace.
            _ if let Ok(text) = simdutf8::basic::from_utf8(raw) => text.into(),
            Self::Mixed(encoding) => {
                let decode = |line| {
                    str::from_utf8(line)
                        .map_or_else(|_| Self::Standard(encoding).decode_lossily(line), Cow::from)
                };
                raw.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'))
                    .map(decode)
                    .collect::<String>()
                    .into()
            }
            Self::Utf8 | Self::Ascii | Self::Utf32 { .. } => String::from_utf8_lossy(raw),
        }
    }

    /// Whether `raw` is text in this encoding.
    pub fn is_valid(self, raw: &[u8]) -> bool {
        match self {
            Self::Utf8 | Self::Utf32 { .. } => str::from_utf8(raw).is_ok(),
            _ => self
                .decode_into(raw, &mut vec![0; Self::room_for(raw.len())])
                .is_some(),
        }
    }
}

fn mixed_name(encoding: &'static Encoding) -> Option<&'static str> {
    MIXED
        .into_iter()
        .find(|name| name.ends_with(encoding.name()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_is_printed_is_taken_back() {
        for name in [
            "utf8",
            "UTF_16",
            "utf-32be",
            "latin-1",
            "cp1252",
            "shift_jis",
            "cp932",
            "cp037",
            "cp850",
            "ascii",
            "utf8,cp1250",
        ] {
            let charset = Charset::named(name).unwrap();
            assert_eq!(Charset::named(charset.name()).unwrap(), charset);
        }
    }
}
