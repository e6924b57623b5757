//! The words, numbers, strings and symbols that SAS, SPSS and Stata have in common.
//!
//! Each language's own lexer finds its comments and the ends of its statements.

use std::ops::Range;

use super::SetupError;

const TWO_CHARACTER_SYMBOLS: [&str; 6] = ["<=", ">=", "==", "!=", "~=", "^="];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Word,
    /// Digits with at most one point: `7`, `7.2`, `7.` or `.2`.
    Number,
    /// A string in quotes.
    Text,
    Symbol,
}

/// A piece of a setup's text.
#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    /// As it is written, with any quotes.
    pub text: &'a str,
    /// Its offset in the setup.
    pub at: usize,
}

/// What differs between the languages' tokens.
pub struct Alphabet {
    /// What may start a word, beside letters.
    pub word_start: &'static str,
    /// What may go on with a word, beside letters and digits.
    pub word_rest: &'static str,
    pub quotes: &'static str,
}

impl<'a> Token<'a> {
    /// The token at the offset `at` of `text`, where there must be a character that is not blank.
    /// A string that is not closed ends with its line.
    pub fn scan(text: &'a str, at: usize, alphabet: &Alphabet) -> Self {
        let rest = &text[at..];
        let first = rest.chars().next().expect("a token has a character");
        let (kind, len) = if alphabet.quotes.contains(first) {
            (TokenKind::Text, string_len(rest, first))
        } else if first.is_alphabetic() || alphabet.word_start.contains(first) {
            let is_past = |c: char| !c.is_alphanumeric() && !alphabet.word_rest.contains(c);
            let tail = &rest[first.len_utf8()..];
            let tail_len = tail.find(is_past).unwrap_or(tail.len());
            (TokenKind::Word, first.len_utf8() + tail_len)
        } else if let Some(len) = number_len(rest) {
            (TokenKind::Number, len)
        } else if TWO_CHARACTER_SYMBOLS.iter().any(|s| rest.starts_with(s)) {
            (TokenKind::Symbol, 2)
        } else {
            (TokenKind::Symbol, first.len_utf8())
        };
        Self {
            kind,
            text: &rest[..len],
            at,
        }
    }

    /// Whether it is this word, in any case, or this symbol.
    pub fn is(self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    /// Whether it is one of these words or symbols.
    pub fn is_any(self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    /// Whether it is `word`, or at least its first `min_len` letters.
    pub fn abbreviates(self, word: &str, min_len: usize) -> bool {
        let len = self.text.len();
        len >= min_len.min(word.len()) && word.get(..len).is_some_and(|start| self.is(start))
    }

    /// Whether it is a string that lacks its closing quote.
    pub fn is_unclosed(self) -> bool {
        self.kind == TokenKind::Text && self.text.matches(&self.text[..1]).count() % 2 == 1
    }

    /// A string's contents, or the text of any other token.
    pub fn unquoted(self) -> String {
        if self.kind != TokenKind::Text {
            return self.text.into();
        }
        // Nothing is doubled inside Stata's compound quotes.
        if let Some(inner) = self.text.strip_prefix("`\"") {
            return inner.strip_suffix("\"'").unwrap_or(inner).into();
        }
        let (quote, inner) = self.text.split_at(1);
        let inner = inner.strip_suffix(quote).unwrap_or(inner);
        inner.replace(&quote.repeat(2), quote).replace('\n', "")
    }

    /// Its bytes in the setup.
    pub fn span(self) -> Range<usize> {
        self.at..self.at + self.text.len()
    }

    /// An error that points at it.
    pub fn error(self, message: impl Into<String>) -> SetupError {
        SetupError::at(self.span(), message)
    }
}

/// The offset just past the first `end` from `at` on, or else the length of `text`.
pub fn offset_after(text: &str, at: usize, end: &str) -> usize {
    let found = text[at..].find(end);
    found.map_or(text.len(), |len| at + len + end.len())
}

fn string_len(text: &str, quote: char) -> usize {
    let mut characters = text.char_indices().skip(1).peekable();
    while let Some((at, character)) = characters.next() {
        if character == '\n' {
            return at;
        }
        if character == quote && characters.next_if(|&(_, next)| next == quote).is_none() {
            return at + 1;
        }
    }
    text.len()
}

fn number_len(text: &str) -> Option<usize> {
    let count_digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let whole = count_digits(text);
    match text[whole..].strip_prefix('.').map(count_digits) {
        Some(fraction) if whole + fraction > 0 => Some(whole + 1 + fraction),
        _ => (whole > 0).then_some(whole),
    }
}
