//! Character encodings: their names, their properties, and how to decode one cell.
//!
//! Most encodings let rows and fields be found in the stored bytes, so cells are decoded one by
//! one, on all threads. The others go through `transcode` first.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::code_pages::{self, UNDEFINED, double_byte};
use crate::error::{Error, Result};

/// An encoding that input can be in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Charset {
    Utf8,
    /// Strict ASCII: any other byte is an error. `encoding_rs` would take the name for
    /// windows-1252.
    Ascii,
    Utf32 {
        big_endian: bool,
    },
    /// UTF-16, or a legacy encoding of the WHATWG Encoding Standard.
    Standard(&'static Encoding),
    /// UTF-8 in each cell that is valid as that, and this code page in the others.
    Mixed(&'static Encoding),
    /// An EBCDIC or DOS code page, as the character of each byte.
    Table(&'static [char; 256]),
}

/// The names of [`Charset::Mixed`], for each code page that it can have.
const MIXED_NAMES: [&str; 10] = [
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
    /// The encoding that a user calls `name`, such as `latin1`, `UTF_16` or `utf-8,cp1252`.
    pub fn named(name: &str) -> Result<Self> {
        let Some((first, second)) = name.split_once(',') else {
            return Self::from_label(name).ok_or_else(|| {
                Error::usage(format!("unknown encoding \"{name}\"")).with_help(
                    "try utf-8, utf-16, cp1252, latin1, iso-8859-2, shift_jis, gbk, cp437 or cp037",
                )
            });
        };
        let first = Self::named(first)?;
        let second = Self::named(second)?;
        if first == Self::Utf8
            && let Some(mixed) = second.mixed_with_utf8()
        {
            return Ok(mixed);
        }
        let message = format!("the encodings \"{name}\" cannot be told apart");
        Err(Error::usage(message)
            .with_help("a pair is utf-8 and a Windows code page, as in utf-8,cp1252"))
    }

    /// One encoding, by its standard label or by a name that Python or Windows has for it.
    fn from_label(name: &str) -> Option<Self> {
        let label = name.trim().to_ascii_lowercase().replace('_', "-");
        let joined = label.replace('-', "");
        let alias = match joined.as_str() {
            "utf8sig" | "utf8bom" => "utf-8",
            "ascii" | "usascii" | "ansix3.41968" => return Some(Self::Ascii),
            "utf32" | "utf32le" => return Some(Self::Utf32 { big_endian: false }),
            "utf32be" => return Some(Self::Utf32 { big_endian: true }),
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
        if let Some(table) = code_pages::table(&label) {
            return Some(Self::Table(table));
        }
        let standard = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let encoding = standard(&label).or_else(|| standard(alias))?;
        if encoding == encoding_rs::UTF_8 {
            return Some(Self::Utf8);
        }
        Some(Self::Standard(encoding))
    }

    /// A name that [`Self::named`] accepts.
    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Ascii => "ASCII",
            Self::Mixed(encoding) => {
                mixed_name(encoding).expect("only a code page with a mixed name is ever mixed")
            }
            Self::Utf32 { big_endian: false } => "UTF-32LE",
            Self::Utf32 { big_endian: true } => "UTF-32BE",
            Self::Standard(encoding) => encoding.name(),
            Self::Table(table) => code_pages::name_of(table),
        }
    }

    /// The [`Self::Mixed`] form of this encoding, if it is a Windows code page.
    pub fn mixed_with_utf8(self) -> Option<Self> {
        match self {
            Self::Standard(encoding) => mixed_name(encoding).map(|_| Self::Mixed(encoding)),
            _ => None,
        }
    }

    /// The character of each byte, if this is an EBCDIC code page.
    pub fn ebcdic(self) -> Option<&'static [char; 256]> {
        match self {
            Self::Table(table) if code_pages::is_ebcdic(table) => Some(table),
            _ => None,
        }
    }

    /// Whether text that is all ASCII bytes means the same as it does in ASCII.
    #[inline]
    pub fn extends_ascii(self) -> bool {
        match self {
            Self::Utf8 | Self::Ascii | Self::Mixed(_) => true,
            Self::Utf32 { .. } => false,
            Self::Standard(encoding) => encoding.is_ascii_compatible(),
            Self::Table(_) => self.ebcdic().is_none(),
        }
    }

    /// Whether a byte that looks like an ASCII delimiter or quote always is one. In Shift_JIS, for
    /// one, it may be the second byte of a character.
    pub fn is_ascii_transparent(self) -> bool {
        matches!(self, Self::Utf8 | Self::Mixed(_))
            || (self.is_single_byte() && self.extends_ascii())
    }

    /// Whether every character is one byte.
    pub fn is_single_byte(self) -> bool {
        self == Self::Ascii
            || matches!(self, Self::Table(table) if !double_byte::has_double_bytes(table))
            || matches!(self, Self::Standard(encoding) if encoding.is_single_byte())
    }

    /// A buffer size that holds the UTF-8 for `len` bytes of any encoding.
    pub fn max_utf8_length(len: usize) -> usize {
        3 * len + 16
    }

    /// Writes a cell to `out` as UTF-8 and returns its length; `None` if it is malformed. `out` has
    /// the size that [`Self::max_utf8_length`] gives. Not for UTF-8 or UTF-32.
    #[inline]
    pub fn decode_into(self, raw: &[u8], out: &mut [u8]) -> Option<usize> {
        match self {
            Self::Table(table) => decode_with_table(table, raw, out),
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

    /// `text` as cells in this encoding have it; `None` if the encoding lacks one of its
    /// characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            Self::Table(table) => {
                let byte_of = |c| (0..=255).find(|&byte| table[usize::from(byte)] == c);
                text.chars().map(byte_of).collect()
            }
            Self::Ascii => text.is_ascii().then(|| text.into()),
            Self::Standard(encoding) | Self::Mixed(encoding) => {
                let (bytes, _, is_lossy) = encoding.encode(text);
                (!is_lossy).then(|| bytes.into())
            }
            Self::Utf8 | Self::Utf32 { .. } => Some(text.into()),
        }
    }

    /// Decodes `raw` with U+FFFD for what is malformed. This is for messages and detection only,
    /// never for values.
    pub fn decode_lossily(self, raw: &[u8]) -> Cow<'_, str> {
        match self {
            Self::Table(table) => double_byte::decode(table, raw).collect(),
            Self::Standard(encoding) => encoding.decode_without_bom_handling(raw).0,
            Self::Ascii if !raw.is_ascii() => {
                let decode = |&byte: &u8| match byte {
                    ..0x80 => char::from(byte),
                    _ => char::REPLACEMENT_CHARACTER,
                };
                raw.iter().map(decode).collect()
            }
            // Validating is far quicker than a lossy decoding that finds nothing to replace.
            _ if let Ok(text) = simdutf8::basic::from_utf8(raw) => text.into(),
            Self::Mixed(encoding) => {
                let decode = |line| match str::from_utf8(line) {
                    Ok(text) => Cow::from(text),
                    Err(_) => Self::Standard(encoding).decode_lossily(line),
                };
                let lines = raw.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
                Cow::Owned(lines.map(decode).collect())
            }
            Self::Utf8 | Self::Ascii | Self::Utf32 { .. } => String::from_utf8_lossy(raw),
        }
    }

    /// Whether `raw` is text in this encoding.
    pub fn is_valid(self, raw: &[u8]) -> bool {
        match self {
            Self::Utf8 | Self::Utf32 { .. } => str::from_utf8(raw).is_ok(),
            _ => {
                let mut decoded = vec![0; Self::max_utf8_length(raw.len())];
                self.decode_into(raw, &mut decoded).is_some()
            }
        }
    }
}

#[inline]
fn decode_with_table(table: &[char; 256], raw: &[u8], out: &mut [u8]) -> Option<usize> {
    // Most cells decode to ASCII, so each character is first written as one byte, with no branch.
    let mut all_bits = 0;
    for (out, &byte) in out.iter_mut().zip(raw) {
        let code = u32::from(table[usize::from(byte)]);
        *out = code as u8;
        all_bits |= code;
    }
    if all_bits < 0x80 && !double_byte::has_double_bytes(table) {
        return Some(raw.len());
    }
    let mut length = 0;
    for character in double_byte::decode(table, raw) {
        if character == UNDEFINED {
            return None;
        }
        length += character.encode_utf8(&mut out[length..]).len();
    }
    Some(length)
}

fn mixed_name(encoding: &'static Encoding) -> Option<&'static str> {
    MIXED_NAMES
        .into_iter()
        .find(|name| name.ends_with(encoding.name()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_printed_name_is_accepted_as_the_same_encoding() {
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
