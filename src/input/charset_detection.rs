//! Detects a text's encoding from its bytes.
//!
//! Almost any bytes are valid in some code page, so later text can never disprove that guess. UTF-8
//! is therefore not given up for a sample whose few invalid bytes may be damage.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use super::charset::Charset;
use crate::runtime::KB;

/// Up to this many invalid sequences in a sample may be stray bytes in a UTF-8 text.
const MAX_STRAY_SEQUENCES: usize = 15;
/// Fewer invalid sequences than this are too few to detect any code page from.
const MIN_SEQUENCES_FOR_CODE_PAGE: usize = 4;
/// How many lines that are not ASCII a code page is guessed from.
const MAX_DETECTOR_LINES: usize = 200;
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

        // In UTF-32 the highest byte is always zero, the second nearly always, and the lowest seldom.
        let is_utf32 = |highest: usize, second: usize, lowest: usize| {
            highest == quads.len() && second * 10 >= quads.len() * 9 && lowest * 2 < quads.len()
        };
        if is_utf32(zeros[3], zeros[2], zeros[0]) {
            return Some(Self::Utf32 { big_endian: false });
        }
        if is_utf32(zeros[0], zeros[1], zeros[3]) {
            return Some(Self::Utf32 { big_endian: true });
        }

        let (units, _) = quads.as_flattened().as_chunks::<2>();
        let even_zeros = zeros[0] + zeros[2];
        let odd_zeros = zeros[1] + zeros[3];
        if is_utf16(units, odd_zeros, even_zeros, u16::to_le_bytes) {
            return Some(Self::Standard(encoding_rs::UTF_16LE));
        }
        if is_utf16(units, even_zeros, odd_zeros, u16::to_be_bytes) {
            return Some(Self::Standard(encoding_rs::UTF_16BE));
        }
        None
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

/// Whether `units` are UTF-16 in the byte order of `to_bytes`, given how many of their high and low
/// bytes are zero. A stray NUL in a short text proves nothing, so there must also be a line end, or
/// hardly anything but ASCII.
fn is_utf16(
    units: &[[u8; 2]],
    high_zeros: usize,
    low_zeros: usize,
    to_bytes: fn(u16) -> [u8; 2],
) -> bool {
    let has = |byte: u8| units.contains(&to_bytes(byte.into()));
    let zeros_are_high = low_zeros * 8 < high_zeros;
    let is_partly_ascii = high_zeros * 8 > units.len();
    let is_mostly_ascii = high_zeros * 4 > units.len() * 3;
    zeros_are_high && (is_mostly_ascii || (is_partly_ascii && (has(b'\n') || has(b'\r'))))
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
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        let lines = sample.split_inclusive(|&byte| byte == b'\n');
        let non_ascii_lines = lines.filter(|line| !line.is_ascii());
        for line in non_ascii_lines.take(MAX_DETECTOR_LINES) {
            detector.feed(line, false);
        }
        Charset::Standard(detector.guess(None, Utf8Detection::Deny))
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
