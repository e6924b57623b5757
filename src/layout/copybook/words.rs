//! Cuts a copybook into words, leaving out its margins and comments.
//!
//! Copybooks come in the fixed format of punched cards, or freely from the first column. A level
//! number where a card has its margin shows the latter.

use super::fault;
use crate::error::Result;

/// Where a card's code starts and ends, from 0. The column before it marks comments and continuations.
const CODE: std::ops::Range<usize> = 7..72;

pub struct Word {
    /// `.` for the period that ends an entry.
    pub text: String,
    pub line: u64,
}

pub fn split(text: &str) -> Result<Vec<Word>> {
    let lines: Vec<_> = text
        .trim_end_matches('\x1a')
        .lines()
        .map(expand_tabs)
        .collect();
    let free = lines.iter().any(|line| has_level_in_margin(line));
    let mut joined: Vec<(u64, String)> = Vec::new();
    for (number, line) in (1..).zip(&lines) {
        let (mark, code) = if free {
            (' ', line.iter().collect())
        } else {
            card(line)
        };
        let starred = line
            .iter()
            .position(|&c| c != ' ')
            .is_some_and(|at| line[at] == '*' && at < CODE.start);
        let code = code.trim();
        if starred
            || matches!(mark, '*' | '/' | 'D' | 'd' | '$')
            || code.is_empty()
            || is_remark(code)
        {
            continue;
        }
        match (mark, joined.last_mut()) {
            // A literal that goes on is opened again.
            ('-', Some((_, before))) => {
                before.push_str(code.strip_prefix(['"', '\'']).unwrap_or(code))
            }
            (' ', _) => joined.push((number, code.into())),
            _ => {
                return Err(fault(
                    number,
                    format!("column 7 holds \"{mark}\", which is no COBOL indicator"),
                )
                .with_help("start the code of every line in column 8 or later"));
            }
        }
    }
    let mut words = Vec::new();
    joined
        .iter()
        .try_for_each(|(line, code)| push_words(code, *line, &mut words))?;
    Ok(words)
}

fn expand_tabs(line: &str) -> Vec<char> {
    let mut columns = Vec::new();
    for c in line.chars() {
        match c {
            '\t' => columns.resize((columns.len() + 1).next_multiple_of(8), ' '),
            _ => columns.push(if c.is_whitespace() { ' ' } else { c }),
        }
    }
    columns
}

fn has_level_in_margin(line: &[char]) -> bool {
    let indent = line.iter().take_while(|&&c| c == ' ').count();
    let digits = line[indent..]
        .iter()
        .take_while(|c| c.is_ascii_digit())
        .count();
    let rest = &line[indent + digits..];
    let named = rest
        .iter()
        .find(|&&c| c != ' ')
        .is_some_and(|&c| c.is_alphabetic() || c == ':');
    // A short sequence number may stand before a line that goes on with a clause, far to the right.
    let near = rest.iter().take_while(|&&c| c == ' ').count() < CODE.start;
    indent < CODE.start && (1..=2).contains(&digits) && rest.first() == Some(&' ') && named && near
}

/// A card's indicator and its code.
fn card(line: &[char]) -> (char, String) {
    let part = |from: usize, to: usize| {
        line[from.min(line.len())..to.min(line.len())]
            .iter()
            .collect::<String>()
    };
    let (code, margin) = (part(CODE.start, CODE.end), part(CODE.end, usize::MAX));
    // An editor lets an entry run past the card's edge, where a sequence number never ends in a period.
    let runs_over = margin.trim_end().ends_with('.') && !code.trim_end().ends_with('.');
    (
        line.get(CODE.start - 1).copied().unwrap_or(' '),
        if runs_over { code + &margin } else { code },
    )
}

/// A comment away from its column, or an order to the compiler's listing.
fn is_remark(code: &str) -> bool {
    let listing = ["EJECT", "SKIP1", "SKIP2", "SKIP3"];
    let is_picture = code
        .bytes()
        .all(|byte| b"*,.9()+-$0123456789".contains(&byte))
        && code.contains('9');
    (code.starts_with('*') && !is_picture)
        || code.starts_with(">>")
        || listing
            .iter()
            .any(|order| code.trim_end_matches('.').eq_ignore_ascii_case(order))
}

fn push_words(mut code: &str, line: u64, words: &mut Vec<Word>) -> Result<()> {
    while !code.is_empty() && !code.starts_with("*>") {
        let mut quote = None;
        let ends_word = |c: char| {
            match quote {
                None if matches!(c, '"' | '\'') => quote = Some(c),
                Some(open) if open == c => quote = None,
                _ => {}
            }
            quote.is_none() && c == ' '
        };
        let (word, rest) = code.split_at(code.find(ends_word).unwrap_or(code.len()));
        if quote.is_some() {
            return Err(fault(line, "a quote is not closed"));
        }
        let bare = word.strip_suffix(['.', ',', ';']).unwrap_or(word);
        let pieces = [bare, if word.ends_with('.') { "." } else { "" }];
        words.extend(
            pieces
                .into_iter()
                .filter(|text| !text.is_empty())
                .map(|text| Word {
                    text: text.into(),
                    line,
                }),
        );
        code = rest.trim_start();
    }
    Ok(())
}
