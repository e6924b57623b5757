//! Cuts a SAS program into statements, which end at `;`, and leaves out its comments.

use crate::layout::setup::token::{Alphabet, Token, TokenKind, offset_after};

/// A point belongs to a word, as in the informat `COMMA6.2`.
const ALPHABET: Alphabet = Alphabet {
    word_start: "_",
    word_rest: "_.",
    quotes: "'\"",
};
/// How far past the end of its line a string may close.
const MAX_WRAPPED_BYTES: usize = 300;

/// The statements of `text`, each without its `;`.
pub fn statements(text: &str) -> Vec<Vec<Token<'_>>> {
    let mut statements = Vec::new();
    let mut tokens: Vec<Token<'_>> = Vec::new();
    let mut at = 0;
    while let Some(character) = text[at..].chars().next() {
        let rest = &text[at..];
        if character.is_whitespace() {
            at += character.len_utf8();
        } else if rest.starts_with("/*") {
            at = offset_after(text, at + 2, "*/");
        } else if tokens.is_empty() && starts_comment(rest) {
            at = end_of_comment(text, at);
        } else if character == ';' {
            at += 1;
            if matches!(tokens[..], [only] if only.is_any(&["cards", "datalines", "lines"])) {
                at = offset_after(text, at, ";");
            }
            statements.push(std::mem::take(&mut tokens));
        } else {
            let token = scan(text, at);
            at = token.span().end;
            tokens.push(token);
        }
    }
    statements.push(tokens);
    statements
}

fn starts_comment(text: &str) -> bool {
    let is_keyword = |start: &str| start.eq_ignore_ascii_case("comment ");
    text.starts_with('*') || text.starts_with("%*") || text.get(..8).is_some_and(is_keyword)
}

/// A comment statement ends at a `;` even inside quotes, but not inside `/* */`.
fn end_of_comment(text: &str, mut at: usize) -> usize {
    while let Some(found) = text[at..].find([';', '/']) {
        at += found;
        if text[at..].starts_with(';') {
            return at + 1;
        }
        at = if text[at..].starts_with("/*") {
            offset_after(text, at + 2, "*/")
        } else {
            at + 1
        };
    }
    text.len()
}

/// A string may run on into the next line. But a stray apostrophe must not turn the rest of the
/// program inside out, so it does that only if the next quote looks like a closing one.
fn scan(text: &str, at: usize) -> Token<'_> {
    let token = Token::scan(text, at, &ALPHABET);
    if !token.is_unclosed() {
        return token;
    }
    let line_end = token.span().end;
    let following = &text.as_bytes()[line_end..text.len().min(line_end + MAX_WRAPPED_BYTES)];
    let is_stop = |&byte: &u8| byte == text.as_bytes()[at] || byte == b'=' || byte == b';';
    let closing = following.iter().position(is_stop).filter(|&offset| {
        let is_last = |next: &u8| next.is_ascii_whitespace() || *next == b';';
        !b"=;".contains(&following[offset]) && following.get(offset + 1).is_none_or(is_last)
    });
    let text = match closing {
        Some(offset) => &text[at..=line_end + offset],
        None => token.text.trim_end().trim_end_matches(';'),
    };
    Token {
        kind: TokenKind::Text,
        text,
        at,
    }
}
