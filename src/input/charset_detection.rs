//! Detects a text's encoding from its bytes.
//!
//! Almost any bytes are valid in some code page, so later text can never disprove that guess. UTF-8
//! is therefore not given up for a sample whose few invalid bytes may be damage.

use super::charset::Charset;
use super::code_page_guess::likeliest_code_page;
use crate::error::Result;
use crate::runtime::KB;

/// Up to this many invalid sequences in a sample may be stray bytes in a UTF-8 text.
const MAX_STRAY_SEQUENCES: usize = 15;
/// Fewer invalid sequences than this are too few to detect any code page from.
const MIN_SEQUENCES_FOR_CODE_PAGE: usize = 4;
const ZERO_BYTE_SAMPLE_SIZE: usize = 4 * KB;

/// UTF-32LE comes before UTF-16LE, because its mark starts with the other's.
static BYTE_ORDER_MARKS: [(&[u8], Charset); 5] = [
    (b"\xEF\xBB\xBF", Charset::Utf8),
    (b"\xFF\xFE\0\0", Charset::Utf32 { big_endian: false }),
    (b"\0\0\xFE\xFF", Charset::Utf32 { big_endian: true }),
    (b"\xFF\xFE", Charset::Standard(&encoding_rs::UTF_16LE_INIT)),
    (b"\xFE\xFF", Charset::Standard(&encoding_rs::UTF_16BE_INIT)),
];

impl Charset {
    /// The encoding that a byte-order mark at the start of `head` names, and the mark's length.
    pub fn from_bom(head: &[u8]) -> Option<(Self, usize)> {
        let (bom, charset) = BYTE_ORDER_MARKS
            .iter()
            .find(|(bom, _)| head.starts_with(bom))?;
        Some((*charset, bom.len()))
    }

    /// Recognises UTF-16 and UTF-32 without a byte-order mark. Digits, delimiters and line ends
    /// have zero bytes in these, at regular positions: `1,` is `31 00 2C 00` in UTF-16LE.
    pub fn from_zero_bytes(head: &[u8]) -> Option<Self> {
        let head = &head[..head.len().min(ZERO_BYTE_SAMPLE_SIZE)];
        memchr::memchr(0, head)?;
        let (quads, _) = head.as_chunks::<4>();
        if quads.is_empty() {
            return None;
        }
        let zeros_at = |position| quads.iter().filter(|quad| quad[position] == 0).count();
        let zeros: [usize; 4] = std::array::from_fn(zeros_at);

        // In UTF-32 the highest byte is always zero, the second nearly always, and the lowest
        // seldom.
        let is_utf32 = |highest: usize, second: usize, lowest: usize| {
            highest == quads.len() && second * 10 >= quads.len() * 9 && lowest * 2 < quads.len()
        };
        if is_utf32(zeros[3], zeros[2], zeros[0]) {
            return Some(Self::Utf32 { big_endian: false });
        }
        if is_utf32(zeros[0], zeros[1], zeros[3]) {
            return Some(Self::Utf32 { big_endian: true });
        }

        let (units, _) = head.as_chunks::<2>();
        if is_utf16(units, u16::from_le_bytes) {
            return Some(Self::Standard(encoding_rs::UTF_16LE));
        }
        if is_utf16(units, u16::from_be_bytes) {
            return Some(Self::Standard(encoding_rs::UTF_16BE));
        }
        None
    }

    /// The encoding that a user calls `name`, for a text that starts with `head` and no byte-order
    /// mark. `utf-16` and `utf-32` leave the byte order to the text.
    pub fn named_for(name: &str, head: &[u8]) -> Result<Self> {
        let named = Self::named(name)?;
        let leaves_order_open = name.trim().ends_with(|c: char| c.is_ascii_digit());
        let big_endian = match named {
            Self::Utf32 { .. } => Self::Utf32 { big_endian: true },
            Self::Standard(encoding) if encoding == encoding_rs::UTF_16LE => {
                Self::Standard(encoding_rs::UTF_16BE)
            }
            _ => return Ok(named),
        };
        let is_big_endian = leaves_order_open && Self::from_zero_bytes(head) == Some(big_endian);
        Ok(if is_big_endian { big_endian } else { named })
    }

    /// Chooses between UTF-8 and a legacy code page, for a whole text that is not all ASCII.
    pub fn detect_in_whole(text: &[u8]) -> Self {
        Utf8Counts::of(text).likeliest_charset(text)
    }

    /// The same for a part of a text. The rest may be UTF-8 after all, so a few invalid bytes give
    /// an encoding that still reads UTF-8.
    pub fn detect_in_part(sample: &[u8]) -> Self {
        let counts = Utf8Counts::of(sample);
        let likeliest = counts.likeliest_charset(sample);
        if counts.multibyte == 0
            && counts.invalid <= MAX_STRAY_SEQUENCES
            && let Some(mixed) = likeliest.mixed_with_utf8()
        {
            return mixed;
        }
        if counts.invalid < MIN_SEQUENCES_FOR_CODE_PAGE {
            return Self::Utf8;
        }
        likeliest
    }
}

/// Whether `pairs` are UTF-16 in the byte order of `from_bytes`. A stray NUL in a short text proves
/// nothing, so there must also be a line end, or hardly anything but ASCII.
fn is_utf16(pairs: &[[u8; 2]], from_bytes: fn([u8; 2]) -> u16) -> bool {
    let units: Vec<u16> = pairs.iter().map(|&pair| from_bytes(pair)).collect();
    let count =
        |is_counted: fn(u16) -> bool| units.iter().filter(|&&unit| is_counted(unit)).count();
    let high_zeros = count(|unit| unit < 0x100);
    let low_zeros = count(|unit| unit & 0xFF == 0);
    let line_ends = count(|unit| matches!(unit, 0x0A | 0x0D));

    let zeros_are_high = low_zeros * 8 < high_zeros;
    let is_partly_ascii = high_zeros * 8 > units.len();
    let is_mostly_ascii = high_zeros * 4 > units.len() * 3;
    if zeros_are_high && (is_mostly_ascii || (is_partly_ascii && line_ends > 0)) {
        return true;
    }

    // Text in another script has few zeros. But its line ends have them, and so do its delimiters,
    // or else it is in an alphabet whose high bytes no other text has, such as Cyrillic's 0x04.
    let line_end_bytes = memchr::memchr2_iter(b'\n', b'\r', pairs.as_flattened()).count();
    let has_delimiters = high_zeros > line_ends && high_zeros > 2 * low_zeros;
    let is_alphabetic = count(|unit| matches!(unit >> 8, 3..=6)) * 2 > units.len();
    line_ends * 2 > line_end_bytes && !units.contains(&0) && (has_delimiters || is_alphabetic)
}

/// What speaks for and against UTF-8 in a sample. Both are 0 for a sample that is all valid.
#[derive(Default)]
struct Utf8Counts {
    /// Valid characters of several bytes.
    multibyte: usize,
    /// Byte sequences that are not UTF-8.
    invalid: usize,
}

impl Utf8Counts {
    fn of(sample: &[u8]) -> Self {
        const FIRST_LEADING_BYTE: u8 = 0xC0;
        let mut counts = Self::default();
        if simdutf8::basic::from_utf8(sample).is_ok() {
            return counts;
        }
        let mut chunks = sample.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            let bytes = chunk.valid().bytes();
            counts.multibyte += bytes.filter(|&byte| byte >= FIRST_LEADING_BYTE).count();
            // The sample may end in the middle of a character.
            let may_be_cut = chunks.peek().is_none() && counts.multibyte > 0;
            counts.invalid += usize::from(!chunk.invalid().is_empty() && !may_be_cut);
        }
        counts
    }

    /// Text that is mostly UTF-8 is taken for damaged UTF-8. Read as a code page, all of its valid
    /// characters would change.
    fn likeliest_charset(&self, sample: &[u8]) -> Charset {
        if self.multibyte >= self.invalid {
            return Charset::Utf8;
        }
        Charset::Standard(likeliest_code_page(sample))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_damaged_byte_does_not_turn_utf8_into_a_code_page() {
        assert_eq!(
            Charset::detect_in_whole(b"caf\xC3\xA9, th\xC3\xA9, \xFF\n"),
            Charset::Utf8
        );
        assert_eq!(
            Charset::detect_in_whole(b"caf\xE9, th\xE9\n").name(),
            "windows-1252"
        );
    }

    #[test]
    fn no_stray_byte_in_a_sample_rules_out_utf8_after_it() {
        for stray in 0x80..=0xFF {
            for after in [&b""[..], b"\n", b"s,1\n", b"A\n"] {
                let charset = Charset::detect_in_part(&[b"1,caf", &[stray][..], after].concat());
                assert_eq!(
                    charset.decode_lossily("Köln".as_bytes()),
                    "Köln",
                    "{stray:X}"
                );
            }
        }
        assert_eq!(
            Charset::detect_in_part(&b"caf\xE9, th\xE9\n".repeat(20)).name(),
            "windows-1252"
        );
    }
}
