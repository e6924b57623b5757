//! Spark's date patterns, such as `dd/MM/yyyy HH:mm`, for formatting and for parsing in SQL.
//!
//! `parse::pattern::lexer` splits a pattern into items. This module checks that each field is
//! supported, and gives it the meaning that it has in Spark.

mod formatter;
mod parser;

pub use self::formatter::DateFormatter;
pub use self::parser::StrictDateParser;
use crate::parse::datetime::MONTHS;
use crate::parse::pattern::lexer::{PatternItem, PatternLexer, PatternSyntaxError};

/// The items of `pattern`, in which every field is supported. The error is a message for the user.
fn lex_pattern(pattern: &str) -> Result<Vec<PatternItem>, String> {
    let mut items = Vec::new();
    for item in PatternLexer::new(pattern) {
        let item = item.map_err(|error| syntax_message(pattern, error))?;
        if let PatternItem::Field(letter, count) = item
            && count > max_repeats(letter)
        {
            return Err(unsupported_field_message(pattern, letter, count));
        }
        items.push(item);
    }
    Ok(items)
}

/// 0 for a letter that is not supported at all.
fn max_repeats(letter: char) -> usize {
    match letter {
        'a' => 1,
        'd' | 'H' | 'h' | 'K' | 'k' | 'm' | 's' => 2,
        'D' | 'Q' | 'X' | 'x' | 'Z' | 'z' => 3,
        'y' | 'M' | 'L' | 'E' => 4,
        'S' => 9,
        _ => 0,
    }
}

fn syntax_message(pattern: &str, error: PatternSyntaxError) -> String {
    let what = match error {
        PatternSyntaxError::UnclosedQuote => "a quote that is not closed",
        PatternSyntaxError::UnopenedBracket => "a ] with no [",
    };
    format!("the date pattern '{pattern}' has {what}")
}

fn unsupported_field_message(pattern: &str, letter: char, count: usize) -> String {
    let field = letter.to_string().repeat(count);
    format!("{field} is not supported in the date pattern '{pattern}'")
}

/// `January` for a field of four letters, and `Jan` for a shorter one.
fn abbreviate(name: &str, count: usize) -> &str {
    if count == 4 { name } else { &name[..3] }
}

/// The name of `month`, which is from 1 to 12, for a field of `count` letters.
fn month_name(month: u32, count: usize) -> &'static str {
    abbreviate(MONTHS[month as usize - 1], count)
}
