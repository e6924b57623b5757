//! Cuts a copybook into words, leaving out its margins and comments.
//!
//! In COBOL's fixed format, made for punched cards, columns 1 to 6 and those past 72 are margins,
//! and column 7 is an indicator. In free format, code starts anywhere. A copybook is taken for free
//! format if any level number stands in the left margin.

use super::error_at;
use crate::error::Result;

/// Where a card's code starts and ends, from 0. The column before it marks comments and
/// continuations.
const CODE: std::ops::Range<usize> = 7..72;

/// A keyword, a name, a picture or a literal.
pub struct Word {
    /// `.` for the period that ends an entry.
    pub text: String,
    pub line: u64,
}

/// The words of `text`, with continued lines joined.
pub fn split(text: &str) -> Result<Vec<Word>> {
    let lines: Vec<_> = text
        .trim_end_matches('\x1a')
        .lines()
        .map(expand_tabs)
        .collect();
    let is_free_format = lines.iter().any(|line| has_level_in_margin(line));
    let mut joined: Vec<(u64, String)> = Vec::new();
    for (number, line) in (1..).zip(&lines) {
        let (indicator, code) = if is_free_format {
            (' ', line.iter().collect())
        } else {
            split_fixed_format(line)
        };
        let is_comment = line
            .iter()
            .position(|&c| c != ' ')
            .is_some_and(|at| line[at] == '*' && at < CODE.start);
        let code = code.trim();
        if is_comment
            || matches!(indicator, '*' | '/' | 'D' | 'd' | '$')
            || code.is_empty()
            || is_comment_or_directive(code)
        {
            continue;
        }
        match (indicator, joined.last_mut()) {
            // A continued literal repeats its opening quote.
            ('-', Some((_, before))) => {
                before.push_str(code.strip_prefix(['"', '\'']).unwrap_or(code))
            }
            (' ', _) => joined.push((number, code.into())),
            _ => {
                return Err(error_at(
                    number,
                    format!("column 7 holds \"{indicator}\", which is no COBOL indicator"),
                )
                .with_help("start the code of every line in column 8 or later"));
            }
        }
    }
    let mut words = Vec::new();
    for (line, code) in &joined {
        push_words(code, *line, &mut words)?;
    }
    without_sql_declarations(words)
}

/// Leaves out each `EXEC SQL DECLARE … END-EXEC.`, which DCLGEN puts above a record.
fn without_sql_declarations(words: Vec<Word>) -> Result<Vec<Word>> {
    let is = |word: &Word, keyword: &str| word.text.eq_ignore_ascii_case(keyword);
    let mut kept: Vec<Word> = Vec::new();
    let mut words = words.into_iter().peekable();
    while let Some(word) = words.next() {
        let follows_exec_sql =
            matches!(&kept[..], [.., exec, sql] if is(exec, "EXEC") && is(sql, "SQL"));
        if !follows_exec_sql || !is(&word, "DECLARE") {
            kept.push(word);
            continue;
        }
        kept.truncate(kept.len() - 2);
        if !words.any(|word| is(&word, "END-EXEC")) {
            return Err(error_at(word.line, "EXEC SQL has no END-EXEC"));
        }
        words.next_if(|word| word.text == ".");
    }
    Ok(kept)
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
fn split_fixed_format(line: &[char]) -> (char, String) {
    let part = |from: usize, to: usize| {
        line[from.min(line.len())..to.min(line.len())]
            .iter()
            .collect::<String>()
    };
    let code = part(CODE.start, CODE.end);
    let margin = part(CODE.end, usize::MAX);
    // Text past column 72 is kept if it ends the entry, since a sequence number never ends in a
    // period.
    let runs_over = margin.trim_end().ends_with('.') && !code.trim_end().ends_with('.');
    (
        line.get(CODE.start - 1).copied().unwrap_or(' '),
        if runs_over { code + &margin } else { code },
    )
}

/// Whether it is a comment whose `*` is not in column 7, or a compiler directive.
fn is_comment_or_directive(code: &str) -> bool {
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
            return Err(error_at(line, "a quote is not closed"));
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
