//! Cuts a do-file or a dictionary into commands, and leaves out its comments.
//!
//! A command ends with its line, unless the line ends in `///`. After `#delimit ;` it ends at `;`.

use crate::layout::setup::token::{Alphabet, Token, TokenKind, offset_after};

const ALPHABET: Alphabet = Alphabet {
    word_start: "_",
    word_rest: "_",
    quotes: "\"",
};

/// The commands of `text`. In a dictionary, each line is one.
pub fn commands(text: &str) -> Vec<Vec<Token<'_>>> {
    let mut commands = Vec::new();
    let mut tokens = Vec::new();
    let mut delimiter = "\n";
    let mut at = 0;
    while let Some(character) = text[at..].chars().next() {
        let rest = &text[at..];
        // Without a blank before it, `//` is part of a path or a URL.
        let is_after_blank = text[..at]
            .chars()
            .next_back()
            .is_none_or(char::is_whitespace);
        if rest.starts_with(delimiter) {
            commands.push(std::mem::take(&mut tokens));
            at += 1;
        } else if character.is_whitespace() {
            at += character.len_utf8();
        } else if rest.starts_with("/*") {
            at = offset_after(text, at + 2, "*/");
        } else if rest.starts_with("///") {
            at = offset_after(text, at, "\n");
        } else if rest.starts_with("//") && is_after_blank {
            at += first_line(rest).len();
        } else if tokens.is_empty() && character == '*' {
            at = end_of_comment(text, at, delimiter);
        } else if tokens.is_empty() && starts_delimit(rest) {
            let line = first_line(rest);
            let is_semicolon = line.contains(';') && !line.contains(" cr");
            delimiter = if is_semicolon { ";" } else { "\n" };
            at += line.len();
        } else {
            let token = scan(text, at);
            at = token.span().end;
            tokens.push(token);
        }
    }
    commands.push(tokens);
    commands
}

fn first_line(text: &str) -> &str {
    text.split_once('\n').map_or(text, |(line, _)| line)
}

/// `#delimit` may be cut to `#d`.
fn starts_delimit(text: &str) -> bool {
    let word = text
        .strip_prefix('#')
        .map(|rest| rest.trim_start_matches(' '));
    word.is_some_and(|word| word.starts_with(['d', 'D']))
}

/// A `*` comment is a command, and so runs on after `///`.
fn end_of_comment(text: &str, mut at: usize, delimiter: &str) -> usize {
    loop {
        let end = offset_after(text, at, delimiter);
        if delimiter == ";" || !text[at..end].contains(" ///") {
            return end;
        }
        at = end;
    }
}

/// A string in compound quotes, `` `"a "b""' ``, may hold plain ones.
fn scan(text: &str, at: usize) -> Token<'_> {
    let rest = &text[at..];
    // The braces of a global macro, as in `${data}/x.dat`, open no block.
    if let Some(name) = rest.strip_prefix("${")
        && let Some(len) = name.find(|c: char| !c.is_alphanumeric() && c != '_')
        && name[len..].starts_with('}')
    {
        return Token {
            kind: TokenKind::Word,
            text: &rest[..len + "${}".len()],
            at,
        };
    }
    if !rest.starts_with("`\"") {
        return Token::scan(text, at, &ALPHABET);
    }
    let is_end =
        |&(index, character): &(usize, char)| character == '\n' || rest[index..].starts_with("\"'");
    let len = match rest.char_indices().skip(2).find(is_end) {
        Some((index, '\n')) => index,
        Some((index, _)) => index + 2,
        None => rest.len(),
    };
    Token {
        kind: TokenKind::Text,
        text: &rest[..len],
        at,
    }
}
