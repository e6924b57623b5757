//! The code pages that `encoding_rs` lacks: EBCDIC, and those of DOS.
//!
//! In EBCDIC both 0x15 (U+0085) and 0x25 (LF) end a line of text, depending on the system that
//! wrote it.

pub mod double_byte;
mod national;

/// What a table has for a byte that is no character.
pub const UNDEFINED: char = char::REPLACEMENT_CHARACTER;
/// A space, in every EBCDIC code page.
pub const EBCDIC_SPACE: u8 = 0x40;

/// The characters of a code page, by any of its usual names: `cp037`, `IBM-037`, `37`, `ebcdic`.
pub fn table(name: &str) -> Option<&'static [char; 256]> {
    let name = name.to_ascii_lowercase().replace(['-', '_', ' '], "");
    let mut number = name.as_str();
    for prefix in ["ebcdic", "ccsid", "cp", "ibm", "dos", "oem"] {
        number = number.strip_prefix(prefix).unwrap_or(number);
    }
    match number.trim_start_matches('0') {
        "" if name == "ebcdic" => Some(&CP037),
        "us" | "ca" if name.starts_with("ebcdic") => Some(&CP037),
        "be" | "ch" if name.starts_with("ebcdic") => Some(&CP500),
        number => {
            let is_named = |name: &str| name.trim_start_matches(['c', 'p', '0']) == number;
            let found = CODE_PAGES.iter().find(|(name, _)| is_named(name));
            found.map(|&(_, table)| table)
        }
    }
}

/// The name of a code page that [`table`] returned.
pub fn name_of(code_page: &[char; 256]) -> &'static str {
    let found = CODE_PAGES.iter().find(|(_, table)| *table == code_page);
    found.map_or("EBCDIC", |(name, _)| name)
}

static CODE_PAGES: [(&str, &[char; 256]); 29] = [
    ("cp037", &CP037),
    ("cp273", &CP273),
    ("cp277", &national::CP277),
    ("cp278", &national::CP278),
    ("cp280", &national::CP280),
    ("cp284", &national::CP284),
    ("cp285", &national::CP285),
    ("cp297", &national::CP297),
    ("cp437", &CP437),
    ("cp500", &CP500),
    ("cp850", &CP850),
    ("cp870", &national::CP870),
    ("cp871", &national::CP871),
    ("cp875", &national::CP875),
    ("cp930", &national::CP930),
    ("cp939", &national::CP939),
    ("cp1025", &national::CP1025),
    ("cp1026", &national::CP1026),
    ("cp1047", &CP1047),
    ("cp1140", &CP1140),
    ("cp1141", &CP1141),
    ("cp1142", &national::CP1142),
    ("cp1143", &national::CP1143),
    ("cp1144", &national::CP1144),
    ("cp1145", &national::CP1145),
    ("cp1146", &national::CP1146),
    ("cp1147", &national::CP1147),
    ("cp1148", &CP1148),
    ("cp1149", &national::CP1149),
];

/// Whether a code page is EBCDIC. The others extend ASCII.
pub fn is_ebcdic(table: &[char; 256]) -> bool {
    table[0xF0] == '0'
}

/// Sixteen characters a row, as code charts are drawn.
#[rustfmt::skip]
static CP037: [char; 256] = chart(concat!(
    "\x00\x01\x02\x03\u{9C}\x09\u{86}\x7F\u{97}\u{8D}\u{8E}\x0B\x0C\x0D\x0E\x0F",
    "\x10\x11\x12\x13\u{9D}\u{85}\x08\u{87}\x18\x19\u{92}\u{8F}\x1C\x1D\x1E\x1F",
    "\u{80}\u{81}\u{82}\u{83}\u{84}\x0A\x17\x1B\u{88}\u{89}\u{8A}\u{8B}\u{8C}\x05\x06\x07",
    "\u{90}\u{91}\x16\u{93}\u{94}\u{95}\u{96}\x04\u{98}\u{99}\u{9A}\u{9B}\x14\x15\u{9E}\x1A",
    " \u{A0}âäàáãåçñ¢.<(+|",
    "&éêëèíîïìß!$*);¬",
    "-/ÂÄÀÁÃÅÇÑ¦,%_>?",
    "øÉÊËÈÍÎÏÌ`:#@'=\"",
    "Øabcdefghi«»ðýþ±",
    "°jklmnopqrªºæ¸Æ¤",
    "µ~stuvwxyz¡¿ÐÝÞ®",
    "^£¥·©§¶¼½¾[]¯¨´×",
    "{ABCDEFGHI\u{AD}ôöòóõ",
    "}JKLMNOPQR¹ûüùúÿ",
    "\\÷STUVWXYZ²ÔÖÒÓÕ",
    "0123456789³ÛÜÙÚ\u{9F}",
));
#[rustfmt::skip]
static CP273: [char; 256] = changed(CP037, &[
    (0x43, '{'), (0x4A, 'Ä'), (0x4F, '!'), (0x59, '~'), (0x5A, 'Ü'), (0x5F, '^'), (0x63, '['),
    (0x6A, 'ö'), (0x7C, '§'), (0xA1, 'ß'), (0xB0, '¢'), (0xB5, '@'), (0xBA, '¬'), (0xBB, '|'),
    (0xBC, '‾'), (0xC0, 'ä'), (0xCC, '¦'), (0xD0, 'ü'), (0xDC, '}'), (0xE0, 'Ö'), (0xEC, '\\'),
    (0xFC, ']'),
]);
#[rustfmt::skip]
static CP500: [char; 256] = changed(CP037, &[
    (0x4A, '['), (0x4F, '!'), (0x5A, ']'), (0x5F, '^'), (0xB0, '¢'), (0xBA, '¬'), (0xBB, '|'),
]);
#[rustfmt::skip]
static CP1047: [char; 256] = changed(CP037, &[
    (0x5F, '^'), (0xAD, '['), (0xB0, '¬'), (0xBA, 'Ý'), (0xBB, '¨'), (0xBD, ']'),
]);
static CP1140: [char; 256] = changed(CP037, &[(0x9F, '€')]);
static CP1141: [char; 256] = changed(CP273, &[(0x9F, '€')]);
static CP1148: [char; 256] = changed(CP500, &[(0x9F, '€')]);
#[rustfmt::skip]
static CP437: [char; 256] = chart(concat!(
    "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒ",
    "áíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐",
    "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀",
    "αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}",
));
#[rustfmt::skip]
static CP850: [char; 256] = chart(concat!(
    "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒ",
    "áíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐",
    "└┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀",
    "ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{AD}±‗¾¶§÷¸°¨·¹³²■\u{A0}",
));

/// A code page whose last characters are `text`; any before them are ASCII.
const fn chart(text: &str) -> [char; 256] {
    let mut table = ['\0'; 256];
    let mut rest = text.as_bytes();
    let mut index = table.len();
    while index > 0 {
        index -= 1;
        table[index] = if rest.is_empty() {
            index as u8 as char
        } else {
            pop_char(&mut rest)
        };
    }
    table
}

/// An EBCDIC code page that has the control codes of `controls`, and `text` from 0x40 on.
const fn with_letters(controls: [char; 256], text: &str) -> [char; 256] {
    let mut table = chart(text);
    let mut index = 0;
    while index < EBCDIC_SPACE as usize {
        table[index] = controls[index];
        index += 1;
    }
    table
}

/// Takes the last character off UTF-8 `text`. `str::chars` cannot run in a constant.
const fn pop_char(text: &mut &[u8]) -> char {
    let mut code = 0;
    let mut shift = 0;
    while let [rest @ .., byte] = *text {
        *text = rest;
        let payload = *byte & (0x7F >> byte.leading_ones());
        code |= (payload as u32) << shift;
        shift += 6;
        let is_continuation = byte.leading_ones() == 1;
        if !is_continuation {
            break;
        }
    }
    char::from_u32(code).unwrap()
}

/// A code page that differs from `table` at these bytes.
const fn changed(mut table: [char; 256], mut changes: &[(u8, char)]) -> [char; 256] {
    while let [(byte, character), rest @ ..] = changes {
        table[*byte as usize] = *character;
        changes = rest;
    }
    table
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn each_code_page_has_its_own_letters_and_no_two_bytes_share_one() {
        for (name, bytes, text) in [
            ("IBM-037", &b"\xC1\x81\xF9\x40\xBA\x25\x00"[..], "Aa9 [\n\0"),
            ("ebcdic-cp-be", b"\x4A\x4F", "[!"),
            ("cp1047", b"\xAD\x5F", "[^"),
            ("IBM01140", b"\x9F", "€"),
            ("273", b"\xC0\xA1", "äß"),
            ("cp277", b"\x7B\x7C\x5B", "ÆØÅ"),
            ("cp1025", b"\xB9\x77", "Аа"),
            ("cp437", b"A\x7F\x80\x9B\xDB", "A\x7FÇ¢█"),
            ("ibm850", b"\x9B", "ø"),
        ] {
            let table = table(name).unwrap();
            let decoded: String = bytes.iter().map(|&byte| table[usize::from(byte)]).collect();
            assert_eq!(decoded, text);
            assert_eq!(table.iter().collect::<HashSet<_>>().len(), 256, "{name}");
        }
    }

    #[test]
    fn double_bytes_lie_between_the_shift_bytes() {
        let decode = |raw| double_byte::decode(table("cp930").unwrap(), raw).collect::<String>();
        assert_eq!(decode(b"\xC1\x0E\x45\x57\x45\x75\x0F\xC2"), "A東京B");
        assert_eq!(decode(b"\x0E\x45\x57\x45"), "東\u{FFFD}");
    }

    #[test]
    fn other_names_have_no_table() {
        for name in ["cp1252", "cp", "us", ""] {
            assert_eq!(table(name), None, "{name}");
        }
    }
}
