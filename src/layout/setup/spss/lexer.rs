//! Cuts SPSS syntax into commands, and leaves out its comments.
//!
//! A command ends at a `.` that ends a line, or at a blank line. So does a comment, which starts
//! with `*`. Real files forget points and have blank lines inside commands, so there are two more
//! rules: a known command at the start of a line starts afresh, and after a blank line, a line that
//! cannot start a command goes on with the one before.

use crate::layout::setup::token::{Alphabet, Token, TokenKind, offset_after};

const ALPHABET: Alphabet = Alphabet {
    word_start: "@#$_",
    word_rest: "@#$_.",
    quotes: "'\"",
};

/// The commands that start afresh, even if the one before has not ended.
const RESTARTING: [[&str; 2]; 8] = [
    ["data", "list"],
    ["get", "data"],
    ["file", "handle"],
    ["variable", "labels"],
    ["value", "labels"],
    ["missing", "values"],
    ["begin", "data"],
    ["save", "outfile"],
];
/// These could also be variables, and so start afresh only in the first column.
#[rustfmt::skip]
const RESTARTING_WORDS: &[&str] = &[
    "add", "compute", "descriptives", "display", "formats", "frequencies", "recode", "rename", "save",
    "select",
];

/// What ends a comment that has no point at its end.
#[derive(Clone, Copy, PartialEq)]
pub enum CommentEnd {
    BlankLine,
    /// Also a known command in the first column, as when SPSS runs a file in batch mode.
    NextCommand,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    BetweenCommands,
    InCommand,
    /// A blank line has ended the command, unless the next line goes on with it.
    AfterBlankLine,
    InComment,
    /// Between `BEGIN DATA` and `END DATA`.
    InData,
}

/// The commands of `text`, each without its last point.
pub fn commands(text: &str, comment_end: CommentEnd) -> Vec<Vec<Token<'_>>> {
    let mut commands: Vec<Vec<Token<'_>>> = Vec::new();
    let mut state = State::BetweenCommands;
    let mut offset = 0;
    for line in text.split('\n') {
        let mut tokens = line_tokens(&text[..offset + line.len()], offset);
        let is_ended = remove_last_point(&mut tokens);
        let is_known = RESTARTING.iter().any(|words| starts_with(&tokens, words));
        let in_first_column = tokens.first().filter(|token| token.at == offset);
        let ends_comment =
            is_known && in_first_column.is_some() && comment_end == CommentEnd::NextCommand;
        let has_known_word = in_first_column.is_some_and(|word| word.is_any(RESTARTING_WORDS));
        let restarts = is_known || (has_known_word && !continues_command(&tokens));
        offset += line.len() + 1;

        let is_new = match state {
            State::InData if starts_with(&tokens, &["end", "data"]) => true,
            State::InData => continue,
            State::InCommand | State::AfterBlankLine if line.trim().is_empty() => {
                state = State::AfterBlankLine;
                continue;
            }
            State::InComment if !ends_comment => {
                if is_ended || line.trim().is_empty() || line.trim_end().ends_with('.') {
                    state = State::BetweenCommands;
                }
                continue;
            }
            _ if tokens.is_empty() && !is_ended => continue,
            State::BetweenCommands | State::InComment => true,
            State::InCommand => restarts || is_lone_execute(&tokens),
            State::AfterBlankLine => !continues_command(&tokens),
        };
        state = match tokens.first() {
            _ if is_new && starts_with(&tokens, &["begin", "data"]) => State::InData,
            _ if is_ended => State::BetweenCommands,
            Some(first) if is_new && first.is_any(&["*", "comment"]) => State::InComment,
            _ => State::InCommand,
        };
        match commands.last_mut() {
            Some(command) if !is_new => command.extend(tokens),
            _ => commands.push(tokens),
        }
    }
    commands
}

/// Whether `tokens` start with `words`, each of which may be cut to three letters.
pub fn starts_with(tokens: &[Token<'_>], words: &[&str]) -> bool {
    let mut pairs = tokens.iter().zip(words);
    tokens.len() >= words.len() && pairs.all(|(token, word)| token.abbreviates(word, 3))
}

fn is_lone_execute(tokens: &[Token<'_>]) -> bool {
    matches!(tokens, [only] if only.is("execute"))
}

/// Whether a line looks like the middle of a list of variables.
fn continues_command(tokens: &[Token<'_>]) -> bool {
    let kind = |index: usize| tokens.get(index).map(|token| token.kind);
    let Some(first) = tokens.first() else {
        return true;
    };
    if first.kind != TokenKind::Word {
        return !first.is("*");
    }
    let takes_a_value = first.is_any(&["if", "comment", "cd", "title", "subtitle", "include"]);
    let has_value = matches!(kind(1), Some(TokenKind::Number | TokenKind::Text));
    let has_list = tokens.get(1).is_some_and(|next| next.is_any(&["(", "to"]));
    !takes_a_value && (has_value || has_list)
}

/// The tokens from `at` to the end of `text`, which is the end of a line.
fn line_tokens(text: &str, mut at: usize) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    while let Some(character) = text[at..].chars().next() {
        if character.is_whitespace() {
            at += character.len_utf8();
        } else if text[at..].starts_with("/*") {
            at = offset_after(text, at + 2, "*/");
        } else {
            let token = Token::scan(text, at, &ALPHABET);
            at = token.span().end;
            tokens.push(token);
        }
    }
    tokens
}

/// Removes the point that ends a line, and returns whether there was one.
fn remove_last_point(tokens: &mut Vec<Token<'_>>) -> bool {
    let Some(last) = tokens.last_mut() else {
        return false;
    };
    let Some(text) = last.text.trim_end().strip_suffix('.') else {
        return false;
    };
    last.text = text;
    if text.is_empty() {
        tokens.pop();
    }
    true
}
