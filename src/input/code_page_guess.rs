//! Chooses the legacy code page of a text that is not UTF-8.
//!
//! `chardetng` knows which letters follow each other in many languages. It needs some words to go
//! by, and takes no notice of symbols. So its guess is weighed against windows-1252, by far the
//! commonest code page, by the text that each of them produces.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257};

use super::oddness::{Oddness, is_letter};
use crate::runtime::KB;

/// How many lines that are not ASCII a code page is guessed from.
const MAX_LINES: usize = 200;
/// How much of those lines is weighed.
const MAX_WEIGHED_SIZE: usize = 32 * KB;
/// The detector's guess counts for nothing if it changes fewer of windows-1252's letters than this.
const MIN_TELLING_LETTERS: usize = 2;
/// Up to this many letters from other alphabets are taken for foreign names.
const MAX_FOREIGN_LETTERS: usize = 3;
/// What is tried if both windows-1252 and the detector's guess give odd text.
const FALLBACKS: [&Encoding; 4] = [WINDOWS_1250, WINDOWS_1254, WINDOWS_1257, WINDOWS_1251];

/// The code page in which `sample` is most like text that people write.
pub fn likeliest_code_page(sample: &[u8]) -> &'static Encoding {
    let mut text = non_ascii_lines(sample, MAX_LINES);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&text, false);
    let detected = Reading::of(
        weighed_part(&mut text),
        detector.guess(None, Utf8Detection::Deny),
    );
    let western = Reading::of(&text, WINDOWS_1252);

    let best = if detected.is_likelier_than(&western) {
        detected
    } else {
        western
    };
    // Only the commonest code page gets the benefit of the doubt.
    let has_foreign_names = best.encoding == WINDOWS_1252
        && best.oddness.misplaced == 0
        && best.oddness.foreign <= MAX_FOREIGN_LETTERS;
    if best.oddness.total() == 0 || has_foreign_names {
        return best.encoding;
    }
    let mut fallbacks = FALLBACKS
        .iter()
        .map(|encoding| Reading::of(&text, encoding));
    let flawless = fallbacks.find(|reading| reading.oddness.total() == 0);
    flawless.unwrap_or(best).encoding
}

/// The first `count` lines of `text` that are not ASCII.
pub fn non_ascii_lines(text: &[u8], count: usize) -> Vec<u8> {
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    let kept = lines.filter(|line| !line.is_ascii()).take(count);
    kept.flatten().copied().collect()
}

/// Cuts `text` to a size that is quick to weigh, from shortly before its first byte that is not
/// ASCII.
fn weighed_part(text: &mut Vec<u8>) -> &[u8] {
    let first = text.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
    text.drain(..first.saturating_sub(KB));
    text.truncate(MAX_WEIGHED_SIZE);
    text
}

/// What one code page makes of a sample.
struct Reading {
    encoding: &'static Encoding,
    text: String,
    oddness: Oddness,
}

impl Reading {
    fn of(sample: &[u8], encoding: &'static Encoding) -> Self {
        let (text, _) = encoding.decode_without_bom_handling(sample);
        Self {
            encoding,
            oddness: Oddness::of(&text),
            text: text.into_owned(),
        }
    }

    /// Whether the detector's reading is to be preferred to that of windows-1252.
    fn is_likelier_than(&self, western: &Self) -> bool {
        // Names from many countries are a mixture of alphabets in any code page.
        if western.oddness.misplaced == 0 && self.oddness.foreign * 2 > western.oddness.foreign {
            return false;
        }
        if self.oddness.total() != western.oddness.total() {
            return self.oddness.total() < western.oddness.total();
        }
        let pairs = self.text.chars().zip(western.text.chars());
        let changed = pairs.filter(|&(own, western)| own != western && is_letter(western));
        changed.count() >= MIN_TELLING_LETTERS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_words_are_enough_in_many_languages() {
        for (label, text) in [
            ("windows-1252", "under £25\n£25 to £50\nover £50\n"),
            ("windows-1252", "Price (£)\n"),
            ("windows-1252", "5 m³, ¥500, ½ cup\n"),
            ("windows-1252", "città\ncaffè\ncosì\n"),
            ("windows-1252", "São Paulo\nZürich\nTromsø\n"),
            ("windows-1250", "Łódź\nBiałystok\n"),
            ("windows-1250", "Kroměříž\nPlzeň\n"),
            ("windows-1251", "Казань\nМосква\n"),
            ("windows-1253", "Αθήνα\nΘεσσαλονίκη\n"),
            ("windows-1254", "Muğla\nEskişehir\nDiyarbakır\nÇorum\n"),
            ("windows-1257", "Rīga\nLiepāja\nJēkabpils\n"),
            ("windows-1257", "Šiauliai\nBiržai\nKėdainiai\n"),
            ("windows-1257", "Võru\nPärnu\ngaraaž\nŠokolaad\n"),
            ("windows-1252", "Garðabær\nÞorlákshöfn\nAlþingi\n"),
            (
                "windows-1252",
                "Citroën\nDurrës\nForlì\nMálaga\nNîmes\nGuðrún\nÇelik\n",
            ),
            ("shift_jis", "東京タワー\nさいたま市\n"),
        ] {
            let encoding = Encoding::for_label(label.as_bytes()).unwrap();
            let (bytes, ..) = encoding.encode(text);
            let (decoded, _) = likeliest_code_page(&bytes).decode_without_bom_handling(&bytes);
            assert_eq!(decoded, text);
        }
    }
}
