//! The EBCDIC code pages of single countries and scripts, as `iconv` has them.

use super::{CP037, changed, with_letters};

#[rustfmt::skip]
pub static CP277: [char; 256] = changed(CP037, &[
    (0x47, '}'), (0x4A, '#'), (0x4F, '!'), (0x5A, '¤'), (0x5B, 'Å'), (0x5F, '^'), (0x67, '$'),
    (0x6A, 'ø'), (0x70, '¦'), (0x7B, 'Æ'), (0x7C, 'Ø'), (0x80, '@'), (0x9C, '{'), (0x9E, '['),
    (0x9F, ']'), (0xA1, 'ü'), (0xB0, '¢'), (0xBA, '¬'), (0xBB, '|'), (0xC0, 'æ'), (0xD0, 'å'),
    (0xDC, '~'),
]);
#[rustfmt::skip]
pub static CP278: [char; 256] = changed(CP037, &[
    (0x43, '{'), (0x47, '}'), (0x4A, '§'), (0x4F, '!'), (0x51, '`'), (0x5A, '¤'), (0x5B, 'Å'),
    (0x5F, '^'), (0x63, '#'), (0x67, '$'), (0x6A, 'ö'), (0x79, 'é'), (0x7B, 'Ä'), (0x7C, 'Ö'),
    (0x9F, ']'), (0xA1, 'ü'), (0xB0, '¢'), (0xB5, '['), (0xBA, '¬'), (0xBB, '|'), (0xC0, 'ä'),
    (0xCC, '¦'), (0xD0, 'å'), (0xDC, '~'), (0xEC, '@'),
]);
#[rustfmt::skip]
pub static CP280: [char; 256] = changed(CP037, &[
    (0x44, '{'), (0x48, '\\'), (0x4A, '°'), (0x4F, '!'), (0x51, ']'), (0x54, '}'), (0x58, '~'),
    (0x5A, 'é'), (0x5F, '^'), (0x6A, 'ò'), (0x79, 'ù'), (0x7B, '£'), (0x7C, '§'), (0x90, '['),
    (0xA1, 'ì'), (0xB0, '¢'), (0xB1, '#'), (0xB5, '@'), (0xBA, '¬'), (0xBB, '|'), (0xC0, 'à'),
    (0xCD, '¦'), (0xD0, 'è'), (0xDD, '`'), (0xE0, 'ç'),
]);
#[rustfmt::skip]
pub static CP284: [char; 256] = changed(CP037, &[
    (0x49, '¦'), (0x4A, '['), (0x5A, ']'), (0x69, '#'), (0x6A, 'ñ'), (0x7B, 'Ñ'), (0xA1, '¨'),
    (0xB0, '¢'), (0xBA, '^'), (0xBB, '!'), (0xBD, '~'),
]);
#[rustfmt::skip]
pub static CP285: [char; 256] = changed(CP037, &[
    (0x4A, '$'), (0x5B, '£'), (0xA1, '‾'), (0xB0, '¢'), (0xB1, '['), (0xBA, '^'), (0xBC, '~'),
]);
#[rustfmt::skip]
pub static CP297: [char; 256] = changed(CP037, &[
    (0x44, '@'), (0x48, '\\'), (0x4A, '°'), (0x4F, '!'), (0x51, '{'), (0x54, '}'), (0x5A, '§'),
    (0x5F, '^'), (0x6A, 'ù'), (0x79, 'µ'), (0x7B, '£'), (0x7C, 'à'), (0x90, '['), (0xA0, '`'),
    (0xA1, '¨'), (0xB0, '¢'), (0xB1, '#'), (0xB5, ']'), (0xBA, '¬'), (0xBB, '|'), (0xBD, '~'),
    (0xC0, 'é'), (0xD0, 'è'), (0xDD, '¦'), (0xE0, 'ç'),
]);
#[rustfmt::skip]
pub static CP871: [char; 256] = changed(CP037, &[
    (0x4A, 'þ'), (0x4F, '!'), (0x5A, 'Æ'), (0x5F, 'Ö'), (0x79, 'ð'), (0x7C, 'Ð'), (0x8C, '`'),
    (0x8E, '{'), (0x9C, '}'), (0x9E, ']'), (0xA1, 'ö'), (0xAC, '@'), (0xAE, '['), (0xB0, '¢'),
    (0xBA, '¬'), (0xBB, '|'), (0xBE, '\\'), (0xC0, 'Þ'), (0xCC, '~'), (0xD0, 'æ'), (0xE0, '´'),
    (0xEC, '^'),
]);
#[rustfmt::skip]
pub static CP1026: [char; 256] = changed(CP037, &[
    (0x48, '{'), (0x4A, 'Ç'), (0x4F, '!'), (0x5A, 'Ğ'), (0x5B, 'İ'), (0x5F, '^'), (0x68, '['),
    (0x6A, 'ş'), (0x79, 'ı'), (0x7B, 'Ö'), (0x7C, 'Ş'), (0x7F, 'Ü'), (0x8C, '}'), (0x8D, '`'),
    (0x8E, '¦'), (0x9D, '˛'), (0xA1, 'ö'), (0xAC, ']'), (0xAD, '$'), (0xAE, '@'), (0xB0, '¢'),
    (0xBA, '¬'), (0xBB, '|'), (0xBC, '—'), (0xC0, 'ç'), (0xCC, '~'), (0xD0, 'ğ'), (0xDC, '\\'),
    (0xE0, 'ü'), (0xEC, '#'), (0xFC, '"'),
]);
#[rustfmt::skip]
pub static CP1142: [char; 256] = changed(CP277, &[
    (0x5A, '€'),
]);
#[rustfmt::skip]
pub static CP1143: [char; 256] = changed(CP278, &[
    (0x5A, '€'), (0x71, '\\'), (0xE0, 'É'),
]);
#[rustfmt::skip]
pub static CP1144: [char; 256] = changed(CP280, &[
    (0x9F, '€'),
]);
#[rustfmt::skip]
pub static CP1145: [char; 256] = changed(CP284, &[
    (0x9F, '€'),
]);
#[rustfmt::skip]
pub static CP1146: [char; 256] = changed(CP285, &[
    (0x9F, '€'), (0xA1, '¯'),
]);
#[rustfmt::skip]
pub static CP1147: [char; 256] = changed(CP297, &[
    (0x9F, '€'),
]);
#[rustfmt::skip]
pub static CP1149: [char; 256] = changed(CP871, &[
    (0x4A, 'Þ'), (0x9F, '€'), (0xC0, 'þ'),
]);
#[rustfmt::skip]
pub static CP870: [char; 256] = with_letters(CP037, concat!(
    " \u{A0}âäţáăčçć[.<(+!",
    "&éęëůíîľĺß]$*);^",
    "-/ÂÄ˝ÁĂČÇĆ|,%_>?",
    "ˇÉĘËŮÍÎĽĹ`:#@'=\"",
    "˘abcdefghiśňđýřş",
    "°jklmnopqrłńš¸˛¤",
    "ą~stuvwxyzŚŇĐÝŘŞ",
    "·ĄżŢŻ§žźŽŹŁŃŠ¨´×",
    "{ABCDEFGHI\u{AD}ôöŕóő",
    "}JKLMNOPQRĚűüťúě",
    "\\÷STUVWXYZďÔÖŔÓŐ",
    "0123456789ĎŰÜŤÚ\u{9F}",
));
#[rustfmt::skip]
pub static CP875: [char; 256] = with_letters(CP037, concat!(
    " ΑΒΓΔΕΖΗΘΙ[.<(+!",
    "&ΚΛΜΝΞΟΠΡΣ]$*);^",
    "-/ΤΥΦΧΨΩΪΫ\u{FFFD},%_>?",
    "¨ΆΈΉ∇ΊΌΎΏ`:#@'=\"",
    "΅abcdefghiαβγδεζ",
    "°jklmnopqrηθικλμ",
    "´~stuvwxyzνξοπρσ",
    "£άέήϊίόύϋώςτυφχψ",
    "{ABCDEFGHI\u{AD}ωΐΰ‘―",
    "}JKLMNOPQR±½\u{FFFD}·’¦",
    "\\\u{FFFD}STUVWXYZ²§\u{FFFD}\u{FFFD}«¬",
    "0123456789³©\u{FFFD}\u{FFFD}»\u{9F}",
));
#[rustfmt::skip]
pub static CP1025: [char; 256] = with_letters(CP037, concat!(
    " \u{A0}ђѓёєѕіїј[.<(+!",
    "&љњћќўџЪ№Ђ]$*);^",
    "-/ЃЁЄЅІЇЈЉ|,%_>?",
    "ЊЋЌ\u{AD}ЎЏюаб`:#@'=\"",
    "цabcdefghiдефгхи",
    "йjklmnopqrклмноп",
    "я~stuvwxyzрстужв",
    "ьызшэщчъЮАБЦДЕФГ",
    "{ABCDEFGHIХИЙКЛМ",
    "}JKLMNOPQRНОПЯРС",
    "\\§STUVWXYZТУЖВЬЫ",
    "0123456789ЗШЭЩЧ\u{9F}",
));
#[rustfmt::skip]
pub static CP930: [char; 256] = with_letters(CP037, concat!(
    " ｡｢｣､･ｦｧｨｩ£.<(+|",
    "&ｪｫｬｭｮｯ\u{FFFD}ｰ\u{FFFD}!¥*);¬",
    "-/abcdefgh\u{FFFD},%_>?",
    "[ijklmnop`:#@'=\"",
    "]ｱｲｳｴｵｶｷｸｹｺqｻｼｽｾ",
    "ｿﾀﾁﾂﾃﾄﾅﾆﾇﾈﾉr\u{FFFD}ﾊﾋﾌ",
    "~‾ﾍﾎﾏﾐﾑﾒﾓﾔﾕsﾖﾗﾘﾙ",
    "^¢\\tuvwxyzﾚﾛﾜﾝ\u{FF9E}\u{FF9F}",
    "{ABCDEFGHI\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}",
    "}JKLMNOPQR\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}",
    "$\u{FFFD}STUVWXYZ\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}",
    "0123456789\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{9F}",
));
#[rustfmt::skip]
pub static CP939: [char; 256] = with_letters(CP037, concat!(
    " \u{FFFD}｡｢｣､･ｦｧｨ¢.<(+|",
    "&ｩｪｫｬｭｮｯｰｱ!$*);¬",
    "-/ｲｳｴｵｶｷｸｹ\u{FFFD},%_>?",
    "ｺｻｼｽｾｿﾀﾁﾂ`:#@'=\"",
    "\u{FFFD}abcdefghiﾃﾄﾅﾆﾇﾈ",
    "\u{FFFD}jklmnopqrﾉﾊﾋﾌﾍﾎ",
    "‾~stuvwxyzﾏﾐﾑ[ﾒﾓ",
    "^£¥ﾔﾕﾖﾗﾘﾙﾚﾛﾜﾝ]\u{FF9E}\u{FF9F}",
    "{ABCDEFGHI\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}",
    "}JKLMNOPQR\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}",
    "\\\u{FFFD}STUVWXYZ\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}",
    "0123456789\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{FFFD}\u{9F}",
));
