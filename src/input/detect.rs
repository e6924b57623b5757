//! Tells a text's encoding from its bytes.
//!
//! Almost any bytes are text in some code page, so that guess is never refuted later. Where a sample
//! has so few bytes against UTF-8 that they may be damage, UTF-8 is therefore not given up.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use super::charset::Charset;

/// Up to this many faults in a sample may be strays in UTF-8.
const FEW_FAULTS: usize = 15;
/// No more than this is too little to tell any encoding by.
const HARDLY_ANY_FAULTS: usize = 3;

static MARKS: [(&[u8], Charset); 5] = [
    (b"\xEF\xBB\xBF", Charset::Utf8),
    (b"\xFF\xFE\0\0", Charset::Utf32 { big_endian: false }),
    (b"\0\0\xFE\xFF", Charset::Utf32 { big_endian: true }),
    (b"\xFF\xFE", Charset::Standard(&encoding_rs::UTF_16LE_INIT)),
    (b"\xFE\xFF", Charset::Standard(&encoding_rs::UTF_16BE_INIT)),
];

impl Charset {
    /// The encoding that a byte-order mark at the start of `head` names, and the mark's length.
    pub fn marked(head: &[u8]) -> Option<(Self, usize)> {
        MARKS
            .iter()
            .find(|(mark, _)| head.starts_with(mark))
            .map(|(mark, charset)| (*charset, mark.len()))
    }

    /// UTF-16 or UTF-32, told by where the zero bytes of digits, delimiters and line ends fall.
    pub fn by_zero_bytes(head: &[u8]) -> Option<Self> {
        let head = &head[..head.len().min(4096)];
        memchr::memchr(0, head)?;
        let quads = head.as_chunks::<4>().0;
        let zeros: [usize; 4] =
            std::array::from_fn(|at| quads.iter().filter(|quad| quad[at] == 0).count());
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
            _ if is_utf16(odd, even, u16::to_le_bytes) => {
                Some(Self::Standard(encoding_rs::UTF_16LE))
            }
            _ if is_utf16(even, odd, u16::to_be_bytes) => {
                Some(Self::Standard(encoding_rs::UTF_16BE))
            }
            _ => None,
        }
    }

    /// UTF-8 or a legacy code page, for a whole text that is not all ASCII.
    pub fn detect_in_whole(text: &[u8]) -> Self {
        Signs::of(text).likeliest(text)
    }

    /// The same for a part of a text, whose rest may be UTF-8 after all.
    pub fn detect(sample: &[u8]) -> Self {
        let signs = Signs::of(sample);
        let likeliest = signs.likeliest(sample);
        match likeliest.beside_utf8() {
            Some(mixed) if signs.letters == 0 && signs.faults <= FEW_FAULTS => mixed,
            _ if signs.faults <= HARDLY_ANY_FAULTS => Self::Utf8,
            _ => likeliest,
        }
    }
}

/// What speaks for UTF-8 and against it.
#[derive(Default)]
struct Signs {
    /// Valid characters of several bytes.
    letters: usize,
    faults: usize,
}

impl Signs {
    fn of(sample: &[u8]) -> Self {
        let mut signs = Self::default();
        if simdutf8::basic::from_utf8(sample).is_ok() {
            return signs;
        }
        let mut chunks = sample.utf8_chunks().peekable();
        while let Some(chunk) = chunks.next() {
            signs.letters += chunk.valid().bytes().filter(|&byte| byte >= 0xC0).count();
            // The sample may end in the middle of a character.
            let is_cut = chunks.peek().is_none() && signs.letters > 0;
            signs.faults += usize::from(!chunk.invalid().is_empty() && !is_cut);
        }
        signs
    }

    /// Text that is mostly UTF-8 is that, with some damage: read as a code page, all its other
    /// letters would change.
    fn likeliest(&self, sample: &[u8]) -> Charset {
        if self.letters >= self.faults {
            return Charset::Utf8;
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        for line in sample
            .split_inclusive(|&byte| byte == b'\n')
            .filter(|line| !line.is_ascii())
            .take(200)
        {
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
                let charset = Charset::detect(&[b"1,caf", &[stray][..], after].concat());
                assert_eq!(
                    charset.decode_lossily("Köln".as_bytes()),
                    "Köln",
                    "{stray:X}"
                );
            }
        }
        assert_eq!(
            Charset::detect(&b"caf\xE9, th\xE9\n".repeat(20)).name(),
            "windows-1252"
        );
    }
}
