//! Checks rows against a code page that was guessed from earlier ones.

use encoding_rs::Encoding;

use super::charset::Charset;
use super::code_page_guess::{likeliest_code_page, non_ascii_lines};
use super::oddness::{count_misplaced, is_latin, is_misplaced};

/// In every Latin code page, nearly all bytes from this one on are small letters.
const FIRST_SMALL_LETTER: u8 = 0xE0;
/// Earlier and later text each give this many lines to a new guess, so that neither crowds the
/// other out.
const LINES_FROM_EACH_PART: usize = 100;

/// A code page of single bytes, ready to check many rows.
pub struct CodePageCheck {
    encoding: &'static Encoding,
    /// The character of each byte.
    characters: Vec<char>,
}

impl CodePageCheck {
    /// `None` unless `charset` is a code page that can be guessed, with one byte for each
    /// character.
    pub fn new(charset: Charset) -> Option<Self> {
        let (Charset::Standard(encoding) | Charset::Mixed(encoding)) = charset else {
            return None;
        };
        let bytes: Vec<u8> = (0..=u8::MAX).collect();
        let (characters, _) = encoding.decode_without_bom_handling(&bytes);
        encoding.is_single_byte().then(|| Self {
            encoding,
            characters: characters.chars().collect(),
        })
    }

    /// Whether `row` has a character that is odd where it stands. The bytes that most text in the
    /// code page consists of are passed over, to keep this quick.
    pub fn is_odd(&self, row: &[u8]) -> bool {
        let has_latin_letters = is_latin(self.characters[usize::from(FIRST_SMALL_LETTER)]);
        let byte_at = |at: usize| row.get(at).copied().unwrap_or(b' ');
        let is_odd_at = |at: usize| {
            let around = [-2, -1, 0, 1, 2].map(|step| byte_at(at.wrapping_add_signed(step)));
            let [_, before, byte, after, _] = around;
            let is_usual = if has_latin_letters {
                byte >= FIRST_SMALL_LETTER && before.is_ascii()
            } else {
                !before.is_ascii_alphabetic() && !after.is_ascii_alphabetic()
            };
            !is_usual && is_misplaced(&around.map(|byte| self.characters[usize::from(byte)]))
        };
        (0..row.len()).any(|at| !row[at].is_ascii() && is_odd_at(at))
    }

    /// Whether the code page makes odd text of `utf8`, as windows-1252 makes `KÃ¶ln` of `Köln`.
    pub fn garbles(&self, utf8: &[u8]) -> bool {
        count_misplaced(&self.encoding.decode_without_bom_handling(utf8).0) > 0
    }

    /// The lines of `text` that speak for another code page, if they do.
    pub fn lines_against(&self, text: &[u8]) -> Option<Vec<u8>> {
        let lines = non_ascii_lines(text, LINES_FROM_EACH_PART);
        let other = likeliest_code_page(&lines);
        let (decoded, _) = other.decode_without_bom_handling(&lines);
        let fits_other = other != self.encoding && count_misplaced(&decoded) == 0;
        fits_other.then_some(lines)
    }
}

impl Charset {
    /// The encoding to use in place of this guess, given the input's `sample` and `later` lines.
    pub fn guess_again(self, sample: &[u8], later: &[u8]) -> Self {
        let mut lines = non_ascii_lines(sample, LINES_FROM_EACH_PART);
        lines.extend_from_slice(later);
        let code_page = Self::Standard(likeliest_code_page(&lines));
        match self {
            Self::Mixed(_) => code_page.mixed_with_utf8().unwrap_or(code_page),
            _ => code_page,
        }
    }
}
