//! Decodes and writes the strings of JSON.
//!
//! A `\u` escape stands for a UTF-16 code unit, so a string may hold half a character.

use std::borrow::Cow;
use std::fmt::Write;

/// What Java puts in place of half a character, when it encodes a string as UTF-8.
const REPLACEMENT: char = '?';

/// A string as it stands between its quotes. Its escapes have been checked.
#[derive(Clone, Copy, PartialEq)]
pub struct Quoted<'a> {
    raw: &'a str,
    has_escapes: bool,
}

/// How characters beyond the first 65,536, such as emoji, are written.
#[derive(Clone, Copy, PartialEq)]
enum Supplementary {
    AsTheyAre,
    /// As two `\u` escapes. Spark does so where it copies a part of its input.
    Escaped,
}

/// A part of a string.
enum Piece<'a> {
    Plain(&'a str),
    Character(char),
    /// A surrogate without its other half.
    Half(u16),
}

impl<'a> Quoted<'a> {
    pub fn new(raw: &'a str, has_escapes: bool) -> Self {
        Self { raw, has_escapes }
    }

    /// Its text, with a `?` for half a character.
    #[inline]
    pub fn text(self) -> Cow<'a, str> {
        self.decode().unwrap_or_else(Cow::Owned)
    }

    /// Its text. If it holds half a character, the error is the text with a `?` for that.
    #[inline]
    pub fn decode(self) -> Result<Cow<'a, str>, String> {
        if self.has_escapes {
            self.unescape().map(Cow::Owned)
        } else {
            Ok(self.raw.into())
        }
    }

    fn unescape(self) -> Result<String, String> {
        let mut text = String::with_capacity(self.raw.len());
        let mut is_whole = true;
        for piece in self.pieces() {
            match piece {
                Piece::Plain(plain) => text.push_str(plain),
                Piece::Character(character) => text.push(character),
                Piece::Half(_) => {
                    text.push(REPLACEMENT);
                    is_whole = false;
                }
            }
        }
        if is_whole { Ok(text) } else { Err(text) }
    }

    /// Appends it in double quotes, with the escapes that Spark would choose.
    pub fn copy_to(self, out: &mut String) {
        out.push('"');
        for piece in self.pieces() {
            match piece {
                Piece::Plain(plain) => push_escaped(plain, Supplementary::Escaped, out),
                Piece::Character(it) => push_character(it, Supplementary::Escaped, out),
                Piece::Half(unit) => push_unit(unit, out),
            }
        }
        out.push('"');
    }

    fn pieces(self) -> impl Iterator<Item = Piece<'a>> {
        let mut rest = self.raw;
        std::iter::from_fn(move || {
            let piece;
            (piece, rest) = first_piece(rest)?;
            Some(piece)
        })
    }
}

/// The first piece of `raw`, and what follows it.
fn first_piece(raw: &str) -> Option<(Piece<'_>, &str)> {
    if let Some((unit, rest)) = take_unit(raw) {
        if let Some(character) = char::from_u32(unit.into()) {
            return Some((Piece::Character(character), rest));
        }
        if let Some((next, rest)) = take_unit(rest)
            && let Some(Ok(character)) = char::decode_utf16([unit, next]).next()
        {
            return Some((Piece::Character(character), rest));
        }
        return Some((Piece::Half(unit), rest));
    }
    let Some(escape) = raw.strip_prefix('\\') else {
        let (plain, rest) = raw.split_at(raw.find('\\').unwrap_or(raw.len()));
        return (!plain.is_empty()).then_some((Piece::Plain(plain), rest));
    };
    let mut characters = escape.chars();
    let character = match characters.next()? {
        'b' => '\x08',
        'f' => '\x0C',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        itself => itself,
    };
    Some((Piece::Character(character), characters.as_str()))
}

/// The code unit of the `\u` escape that `raw` starts with, and what follows it.
fn take_unit(raw: &str) -> Option<(u16, &str)> {
    let (digits, rest) = raw.strip_prefix("\\u")?.split_at_checked(4)?;
    Some((u16::from_str_radix(digits, 16).ok()?, rest))
}

/// Appends `text` in double quotes.
pub fn push_quoted(text: &str, out: &mut String) {
    out.push('"');
    push_escaped(text, Supplementary::AsTheyAre, out);
    out.push('"');
}

fn push_escaped(mut text: &str, supplementary: Supplementary, out: &mut String) {
    // A character of four bytes starts with 0xF0 or more.
    let may_need_escape = |byte: u8| matches!(byte, ..b' ' | b'"' | b'\\' | 0xF0..);
    while let Some(index) = text.bytes().position(may_need_escape) {
        out.push_str(&text[..index]);
        let mut characters = text[index..].chars();
        if let Some(character) = characters.next() {
            push_character(character, supplementary, out);
        }
        text = characters.as_str();
    }
    out.push_str(text);
}

fn push_character(character: char, supplementary: Supplementary, out: &mut String) {
    match character {
        '"' => out.push_str("\\\""),
        '\\' => out.push_str("\\\\"),
        '\x08' => out.push_str("\\b"),
        '\x0C' => out.push_str("\\f"),
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        ..' ' => push_unit(character as u16, out),
        '\u{10000}'.. if supplementary == Supplementary::Escaped => {
            for &mut unit in character.encode_utf16(&mut [0; 2]) {
                push_unit(unit, out);
            }
        }
        _ => out.push(character),
    }
}

fn push_unit(unit: u16, out: &mut String) {
    // Writing to a `String` cannot fail.
    let _ = write!(out, "\\u{unit:04X}");
}
