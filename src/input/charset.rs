//! Character encodings: their names, how to tell them, and how to decode one cell.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding};

use super::ebcdic;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Charset {
    Utf8,
    Utf32 {
        big_endian: bool,
    },
    /// UTF-16, and the legacy encodings of the web.
    Standard(&'static Encoding),
    /// EBCDIC and DOS code pages.
    Table(&'static [char; 256]),
}

static MARKS: [(&[u8], Charset); 5] = [
    (b"\xEF\xBB\xBF", Charset::Utf8),
    (b"\xFF\xFE\0\0", Charset::Utf32 { big_endian: false }),
    (b"\0\0\xFE\xFF", Charset::Utf32 { big_endian: true }),
    (b"\xFF\xFE", Charset::Standard(&encoding_rs::UTF_16LE_INIT)),
    (b"\xFE\xFF", Charset::Standard(&encoding_rs::UTF_16BE_INIT)),
];

impl Charset {
    pub fn named(name: &str) -> Result<Self> {
        let label = name.trim().to_ascii_lowercase().replace('_', "-");
        let standard = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let joined = label.replace('-', "");
        let alias = match joined.as_str() {
            "utf8sig" | "utf8bom" => "utf-8",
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
        match (ebcdic::table(&label), standard(&label).or_else(|| standard(alias))) {
            (Some(table), _) => Ok(Self::Table(table)),
            (None, Some(encoding)) if encoding == encoding_rs::UTF_8 => Ok(Self::Utf8),
            (None, Some(encoding)) => Ok(Self::Standard(encoding)),
            (None, None) => Err(Error::usage(format!("unknown encoding \"{name}\""))
                .with_help("try utf-8, utf-16, cp1252, latin1, iso-8859-2, shift_jis, gbk, cp437 or cp037")),
        }
    }

    /// A name that [`Self::named`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Utf32 { big_endian } => ["UTF-32LE", "UTF-32BE"][usize::from(big_endian)],
            Self::Standard(encoding) => encoding.name(),
            Self::Table(table) => {
                ["cp037", "cp500", "cp1047", "cp1140", "cp1141", "cp1148", "cp273", "cp437", "cp850"]
                    .into_iter()
                    .find(|name| ebcdic::table(name) == Some(table))
                    .unwrap_or("EBCDIC")
            }
        }
    }

    /// The encoding that a byte-order mark at the start of `head` names, and the mark's length.
    pub fn marked(head: &[u8]) -> Option<(Self, usize)> {
        MARKS.iter().find(|(mark, _)| head.starts_with(mark)).map(|(mark, charset)| (*charset, mark.len()))
    }

    /// UTF-16 or UTF-32, told by where the zero bytes of digits, delimiters and line ends fall.
    pub fn by_zero_bytes(head: &[u8]) -> Option<Self> {
        let quads = head[..head.len().min(4096)].as_chunks::<4>().0;
        let zeros: [usize; 4] = std::array::from_fn(|at| quads.iter().filter(|quad| quad[at] == 0).count());
        let (even, odd, all) = (zeros[0] + zeros[2], zeros[1] + zeros[3], quads.len());
        // A stray NUL in a short text is no evidence: there must be a line end, or hardly anything but ASCII.
        let units = quads.as_flattened().as_chunks::<2>().0;
        let ends_a_line =
            |bytes: fn(u16) -> [u8; 2]| units.contains(&bytes(10)) || units.contains(&bytes(13));
        let is_utf16 = |high: usize, low: usize, bytes| {
            low * 8 < high && (high * 4 > all && ends_a_line(bytes) || high * 2 > all * 3)
        };
        match zeros {
            _ if all == 0 => None,
            [first, .., last] if last == all && zeros[2] * 10 >= all * 9 && first * 2 < all => {
                Some(Self::Utf32 { big_endian: false })
            }
            [first, .., last] if first == all && zeros[1] * 10 >= all * 9 && last * 2 < all => {
                Some(Self::Utf32 { big_endian: true })
            }
            _ if is_utf16(odd, even, u16::to_le_bytes) => Some(Self::Standard(encoding_rs::UTF_16LE)),
            _ if is_utf16(even, odd, u16::to_be_bytes) => Some(Self::Standard(encoding_rs::UTF_16BE)),
            _ => None,
        }
    }

    /// UTF-8 or a legacy code page, for text that is not all ASCII. Text that is mostly UTF-8 is
    /// that, with some damage: read as a code page, all its other letters would change.
    pub fn detect(sample: &[u8]) -> Self {
        let (mut letters, mut faults) = (0, 0);
        let mut chunks = sample.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            letters += chunk.valid().bytes().filter(|&byte| byte >= 0xC0).count();
            // The sample may end in the middle of a character.
            faults += usize::from(!chunk.invalid().is_empty() && (chunks.peek().is_some() || letters == 0));
        }
        if letters >= faults {
            return Self::Utf8;
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        for line in sample.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(200) {
            detector.feed(line, false);
        }
        Self::Standard(detector.guess(None, Utf8Detection::Deny))
    }

    pub fn ebcdic(self) -> Option<&'static [char; 256]> {
        match self {
            Self::Table(table) if table[0x40] == ' ' => Some(table),
            _ => None,
        }
    }

    /// Text that is all ASCII bytes means what it does in ASCII.
    #[inline]
    pub fn extends_ascii(self) -> bool {
        match self {
            Self::Utf8 => true,
            Self::Utf32 { .. } => false,
            Self::Standard(encoding) => encoding.is_ascii_compatible(),
            Self::Table(_) => self.ebcdic().is_none(),
        }
    }

    pub fn is_single_byte(self) -> bool {
        matches!(self, Self::Table(_))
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
                let encode =
                    |at: usize, &byte: &u8| at + table[usize::from(byte)].encode_utf8(&mut out[at..]).len();
                Some(if all < 0x80 { raw.len() } else { raw.iter().fold(0, encode) })
            }
            Self::Standard(encoding) => {
                let mut decoder = encoding.new_decoder_without_bom_handling();
                let (result, _, written) = decoder.decode_to_utf8_without_replacement(raw, out, true);
                (result == DecoderResult::InputEmpty).then_some(written)
            }
            Self::Utf8 | Self::Utf32 { .. } => unreachable!("these are never decoded a cell at a time"),
        }
    }

    /// `None` if the encoding lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        match self {
            Self::Table(table) => {
                text.chars().map(|c| (0..=255).find(|&byte| table[usize::from(byte)] == c)).collect()
            }
            Self::Standard(encoding) => {
                Some(encoding.encode(text)).filter(|(_, _, lossy)| !lossy).map(|(bytes, ..)| bytes.into())
            }
            Self::Utf8 | Self::Utf32 { .. } => Some(text.into()),
        }
    }

    /// For messages and for sniffing, where U+FFFD does no harm.
    pub fn decode_lossily(self, raw: &[u8]) -> Cow<'_, str> {
        match self {
            Self::Table(table) => raw.iter().map(|&byte| table[usize::from(byte)]).collect(),
            Self::Standard(encoding) => encoding.decode_without_bom_handling(raw).0,
            Self::Utf8 | Self::Utf32 { .. } => String::from_utf8_lossy(raw),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_is_printed_is_taken_back() {
        for name in
            ["utf8", "UTF_16", "utf-32be", "latin-1", "cp1252", "shift_jis", "cp932", "cp037", "cp850"]
        {
            let charset = Charset::named(name).unwrap();
            assert_eq!(Charset::named(charset.name()).unwrap(), charset);
        }
    }

    #[test]
    fn one_damaged_byte_does_not_turn_utf8_into_a_code_page() {
        assert_eq!(Charset::detect(b"caf\xC3\xA9, th\xC3\xA9, \xFF\n"), Charset::Utf8);
        assert_eq!(Charset::detect(b"caf\xE9, th\xE9\n").name(), "windows-1252");
    }
}
