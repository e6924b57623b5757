//! Counts what no writer would have written in a decoded text, to tell a wrong code page by its
//! result.
//!
//! The bytes of `£25` read as `Ł25` in windows-1250, and those of `Długa` as `D³uga` in
//! windows-1252. Both are valid, but a lone letter before digits is odd, and so is a symbol inside
//! a word.

/// The letters beyond ASCII of the languages that are written in Latin code pages. A wrong code
/// page gives a mixture of these: Czech `Kroměříž` reads as `Kromìøíž`.
const ALPHABETS: [&str; 22] = [
    "àâæçéèêëîïôœùûüÿ",     // French
    "äöüßé",                // German
    "áéíñóúü",              // Spanish
    "àáâãçéêíóôõúü",        // Portuguese
    "àèéìòóù",              // Italian
    "àçèéíïòóúü",           // Catalan
    "áéèëíïóöúü",           // Dutch
    "åäöéüšž",              // Swedish and Finnish
    "æøåéóòô",              // Danish and Norwegian
    "áðéíóúýþæöø",          // Icelandic and Faroese
    "ąćęłńóśźż",            // Polish
    "áčďéěíňóřšťúůýž",      // Czech
    "áäčďéíĺľňóôŕšťúýž",    // Slovak
    "áéíóöőúüű",            // Hungarian
    "čćđšž",                // Croatian and Slovene
    "ăâîşţ",                // Romanian
    "çë",                   // Albanian
    "âçğıîöşûüİ",           // Turkish
    "ąčęėįšųūž",            // Lithuanian
    "āčēģīķļņšūž",          // Latvian
    "äõöüšž",               // Estonian
    "àáâãèéêìíòóôõùúýăđơư", // Vietnamese, without its combining tones
];
/// Symbols that may stand inside a word, or at either end of one.
const JOINERS: &str = "’‘´·–—…•«»“”\u{A0}\u{AD}";
/// Symbols that may start a word, as in `¿Qué` and `°C`.
const OPENERS: &str = "„‚‹¿¡°µ";
/// Symbols that may end a word, as in `m²` and `Nº`.
const CLOSERS: &str = "›®™°ºª²³†";
/// Symbols that may stand next to one letter, as in `£m`, but not next to a longer word.
const CURRENCY_SIGNS: &str = "£€¥";

/// How odd a text is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Oddness {
    /// Characters that are odd where they stand.
    pub misplaced: usize,
    /// Latin letters that are not in the alphabet which has most of the text's letters. A list of
    /// names from many countries rightly has some.
    pub foreign: usize,
}

impl Oddness {
    pub fn of(text: &str) -> Self {
        Self {
            misplaced: count_misplaced(text),
            foreign: count_foreign_letters(text),
        }
    }

    /// Both counts together.
    pub fn total(self) -> usize {
        self.misplaced + self.foreign
    }
}

/// How many characters of `text` are odd where they stand.
pub fn count_misplaced(text: &str) -> usize {
    let padded: Vec<char> = "  "
        .chars()
        .chain(text.chars())
        .chain("  ".chars())
        .collect();
    let windows = padded.array_windows();
    windows.filter(|around| is_misplaced(around)).count()
}

/// Whether the middle one of these characters is odd among the others.
pub fn is_misplaced(around: &[char; 5]) -> bool {
    match around[2] {
        ascii if ascii.is_ascii() => false,
        char::REPLACEMENT_CHARACTER => true,
        control if control.is_control() => true,
        letter if is_letter(letter) => is_misplaced_letter(around[1], letter, around[3]),
        _ => is_misplaced_symbol(around),
    }
}

fn is_misplaced_letter(before: char, letter: char, after: char) -> bool {
    if before.is_lowercase() && is_letter(before) && letter.is_uppercase() {
        return true;
    }
    if !is_latin(letter) {
        return before.is_ascii_alphabetic() || after.is_ascii_alphabetic();
    }
    // These are what the `š`, `ž` and `ş` of other code pages turn into. No word starts with the
    // first two, or ends with the third.
    let starts_word = !is_letter(before) && is_letter(after);
    let ends_word = is_letter(before) && !is_letter(after);
    if (starts_word && "ðÐğĞ".contains(letter)) || (ends_word && "þÞ".contains(letter)) {
        return true;
    }
    let is_accented = |neighbour: char| is_letter(neighbour) && !neighbour.is_ascii();
    let is_alone = !is_letter(before) && !is_letter(after);
    let touches_digit = before.is_ascii_digit() || after.is_ascii_digit();
    // Whole words of another script come out as runs of accented letters.
    (is_accented(before) && is_accented(after)) || (is_alone && touches_digit)
}

fn is_misplaced_symbol(&[second_before, before, symbol, after, second_after]: &[char; 5]) -> bool {
    // Other scripts have their own marks and punctuation, which stand among their letters.
    let is_western = symbol < '\u{300}' || ('\u{2000}'..'\u{2200}').contains(&symbol);
    if !is_western || JOINERS.contains(symbol) {
        return false;
    }
    let is_unit = |next: char| CURRENCY_SIGNS.contains(symbol) && !is_letter(next);
    match (is_letter(before), is_letter(after)) {
        (false, false) => false,
        (false, true) => !OPENERS.contains(symbol) && !is_unit(second_after),
        // `m³` is a unit, but `by³` is the Polish `był`.
        (true, false) if symbol == '³' => before != 'm' && is_letter(second_before),
        (true, false) => !CLOSERS.contains(symbol) && !is_unit(second_before),
        (true, true) => true,
    }
}

fn count_foreign_letters(text: &str) -> usize {
    let is_accented_latin = |&c: &char| !c.is_ascii() && is_letter(c) && is_latin(c);
    let letters: Vec<char> = text.chars().filter(is_accented_latin).collect();
    let count_outside = |alphabet: &str| {
        let is_known = |letter: char| {
            alphabet.contains(letter) || letter.to_lowercase().all(|lower| alphabet.contains(lower))
        };
        letters.iter().filter(|&&letter| !is_known(letter)).count()
    };
    ALPHABETS.into_iter().map(count_outside).min().unwrap_or(0)
}

/// Unicode counts `ª`, `º`, `µ` and loose accents as letters, but they are used as symbols.
pub fn is_letter(character: char) -> bool {
    character.is_alphabetic() && !"ªºµˆˇ".contains(character)
}

/// Whether a letter is of the Latin script.
pub fn is_latin(letter: char) -> bool {
    letter < '\u{250}'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_people_write_is_not_odd() {
        for text in [
            "£25, £m, 5 m³, 20°C, Nº 5, it’s ½",
            "¿Qué año?",
            "Łódź, Świętojańska, był",
            "İzmir, Muğla",
            "Казань, д. 5",
            "東京、大阪",
        ] {
            assert_eq!(Oddness::of(text).total(), 0, "{text}");
        }
    }

    #[test]
    fn what_a_wrong_code_page_makes_of_it_is_odd() {
        for text in ["Ł25", "D³uga", "by³", "Kromìøíž", "Êàçàíü", "cafй", "KÃ¶ln"] {
            assert!(Oddness::of(text).total() > 0, "{text}");
        }
    }
}
