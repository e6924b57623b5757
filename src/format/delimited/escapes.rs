//! What an escape character means, which depends on the program that wrote the file.
//!
//! In every style, an escape that means nothing stays as written, so no character is ever dropped.

use memchr::memchr;

use super::Dialect;

/// What may follow an escape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EscapeStyle {
    /// A quote, an escape, a delimiter or a line end, which becomes plain text.
    #[default]
    Syntax,
    /// A quote or an escape, and only inside quotes.
    InQuotes,
    /// A quote, and only inside quotes.
    QuoteOnly,
    /// As `Syntax`, and `\b \f \n \r \t \v`, `\101` and `\x41`. A line of `\.` ends the data.
    Postgres,
    /// As `Syntax`, and `\0 \b \n \r \t \Z`. A CR is not escaped, so only an LF ends a line.
    Mysql,
    /// An escape, or a byte in hex, as in `\x09`.
    Hex,
}

impl EscapeStyle {
    /// Whether an escape is special in a field without quotes.
    pub fn applies_outside_quotes(self) -> bool {
        !matches!(self, Self::InQuotes | Self::QuoteOnly)
    }

    /// Whether an escape can stand for a byte other than the one after it.
    pub fn has_sequences(self) -> bool {
        matches!(self, Self::Postgres | Self::Mysql | Self::Hex)
    }
}

/// What the escapes in some text are like, in a style that has sequences.
#[derive(Clone, Copy, Default)]
pub struct EscapeSurvey {
    /// Some cell needs unescaping.
    pub has_escapes: bool,
    /// Some escape hides a delimiter, a line end or a quote, or ends the data.
    pub affects_rows: bool,
    /// Some backslash is not one that the writer would have written.
    pub has_foreign: bool,
}

impl Dialect {
    /// The style of its escape, if it has one.
    #[inline(always)]
    pub fn active_escape_style(&self) -> Option<EscapeStyle> {
        self.escape.map(|_| self.escape_style)
    }

    /// Whether `line` starts with the `\.` that Postgres puts after the last row.
    #[inline(always)]
    pub fn is_end_of_data(&self, line: &[u8]) -> bool {
        self.active_escape_style() == Some(EscapeStyle::Postgres)
            && matches!(line, [b'\\', b'.'] | [b'\\', b'.', b'\n' | b'\r', ..])
    }

    /// Looks at each escape in `text`, which has whole rows.
    pub fn survey_escapes(&self, text: &[u8]) -> EscapeSurvey {
        let mut survey = EscapeSurvey::default();
        let Some(escape) = self.escape else {
            return survey;
        };
        let mut at = 0;
        while let Some(found) = text.get(at..).and_then(|rest| memchr(escape, rest)) {
            let (before, from_escape) = text.split_at(at + found);
            let rest = &from_escape[1..];
            at += found + 2;
            let starts_cell = before.last().is_none_or(|&byte| self.is_border(byte));
            let ends_cell = rest.get(1).is_none_or(|&byte| self.is_border(byte));
            match rest.first() {
                Some(b'N') if starts_cell && ends_cell => {}
                _ if starts_cell && self.is_end_of_data(from_escape) => survey.affects_rows = true,
                next => {
                    let is_syntax = |&byte| self.is_border(byte) || Some(byte) == self.quote;
                    let is_path = next != Some(&escape) && self.ends_in_drive(before);
                    survey.has_escapes = true;
                    survey.affects_rows |= next.is_some_and(is_syntax);
                    survey.has_foreign |= is_path || self.decode_sequence(rest).is_none();
                }
            }
        }
        survey
    }

    /// Whether a cell may end at `byte`.
    #[inline(always)]
    pub fn is_border(&self, byte: u8) -> bool {
        let is_delimiter = match self.delimiter.as_text() {
            Some(delimiter) => delimiter.contains(&byte),
            None => matches!(byte, b' ' | b'\t'),
        };
        is_delimiter || matches!(byte, b'\n' | b'\r')
    }

    /// Whether `text` ends in a cell that so far is `C:`, as a Windows path starts.
    fn ends_in_drive(&self, text: &[u8]) -> bool {
        let [before @ .., letter, b':'] = text else {
            return false;
        };
        let starts_cell = |&byte: &u8| self.is_border(byte) || Some(byte) == self.quote;
        letter.is_ascii_alphabetic() && before.last().is_none_or(starts_cell)
    }

    /// The byte for which an escape before `rest` stands, and how much of `rest` that takes.
    fn decode_sequence(&self, rest: &[u8]) -> Option<(u8, usize)> {
        use EscapeStyle::{Hex, Mysql, Postgres};
        let &first = rest.first()?;
        let byte = match (self.escape_style, first) {
            _ if Some(first) == self.escape => first,
            (Hex, b'x') => {
                // Decoded, the comma in an item of a set would look like one between two items.
                let (byte, digits) = parse_byte(&rest[1..], 16, 2)?;
                return (digits == 2 && byte != b',').then_some((byte, 3));
            }
            (Hex, _) => return None,
            _ if self.is_border(first) || Some(first) == self.quote => first,
            (_, b'b') => 0x08,
            (_, b'n') => b'\n',
            (_, b'r') => b'\r',
            (_, b't') => b'\t',
            (Mysql, b'0') => 0,
            (Mysql, b'Z') => 0x1A,
            (Postgres, b'f') => 0x0C,
            (Postgres, b'v') => 0x0B,
            (Postgres, b'0'..=b'7') => return parse_byte(rest, 8, 3),
            (Postgres, b'x') => {
                let (byte, digits) = parse_byte(&rest[1..], 16, 2)?;
                return Some((byte, 1 + digits));
            }
            _ => return None,
        };
        Some((byte, 1))
    }

    /// Writes the value of `raw` to `out`, in a style that has sequences, and returns its length.
    pub fn unescape_sequences(&self, raw: &[u8], quoted: bool, out: &mut [u8]) -> usize {
        let (length, has_high_bytes) = self.decode_up_to(u8::MAX, raw, quoted, out);
        // The text was checked as it is written, so escapes must not make it invalid UTF-8.
        if has_high_bytes && str::from_utf8(&out[..length]).is_err() {
            return self.decode_up_to(0x7F, raw, quoted, out).0;
        }
        length
    }

    /// Decodes the sequences for bytes up to `max`. Returns the value's length, and whether one of
    /// those bytes is not ASCII.
    fn decode_up_to(&self, max: u8, raw: &[u8], quoted: bool, out: &mut [u8]) -> (usize, bool) {
        let mut written = 0;
        let mut has_high_bytes = false;
        let mut rest = raw;
        while let [first, after @ ..] = rest {
            let sequence = if Some(*first) == self.escape {
                self.decode_sequence(after).filter(|&(byte, _)| byte <= max)
            } else if quoted && Some(*first) == self.quote && after.first() == Some(first) {
                Some((*first, 1))
            } else {
                None
            };
            has_high_bytes |= sequence.is_some_and(|(byte, _)| !byte.is_ascii());
            let (byte, length) = sequence.unwrap_or((*first, 0));
            out[written] = byte;
            written += 1;
            rest = &after[length..];
        }
        (written, has_high_bytes)
    }
}

/// The byte that the first digits of `text` spell, and how many of them there are.
fn parse_byte(text: &[u8], radix: u32, max_digits: usize) -> Option<(u8, usize)> {
    let is_digit = |byte: &&u8| char::from(**byte).is_digit(radix);
    let count = text.iter().take(max_digits).take_while(is_digit).count();
    let digits = str::from_utf8(&text[..count]).ok()?;
    Some((u8::from_str_radix(digits, radix).ok()?, count))
}
