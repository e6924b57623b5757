//! Rewrites sqlparser's tokens where Spark reads the text differently.
//!
//! For example, sqlparser's Spark dialect leaves the backslashes in `'a\tb'`, and takes `1L` for
//! `1 AS L`. After this step there is no whitespace, and every string is a single-quoted token that
//! holds its unescaped text.

use std::ops::Range;

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Span, Token, TokenWithSpan, Word};

/// The suffixes that give a number its type, as in `1L` or `1.5BD`.
const NUMBER_SUFFIXES: [&str; 6] = ["y", "s", "l", "f", "d", "bd"];

/// What one of sqlparser's tokens does to the list of rewritten tokens.
enum TokenEdit {
    Append(Token),
    /// The token merges with the previous one, and this is the result.
    ReplacePrevious(Token),
}

/// The tokens as Spark would have them. The strings in `tokens` must still have their escapes.
pub fn rewrite_for_spark(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let mut rewritten: Vec<TokenWithSpan> = Vec::with_capacity(tokens.len());
    let mut tokens = tokens.into_iter();
    while let Some(TokenWithSpan { mut token, span }) = tokens.next() {
        if matches!(token, Token::Whitespace(_)) {
            continue;
        }
        if starts_nested_type(&token, rewritten.last(), tokens.as_slice()) {
            token = nested_type_as_word(&token, &mut tokens);
        }
        if let Token::Word(word) = &mut token
            && word.keyword == Keyword::EXISTS
            && is_call_without_query(tokens.as_slice())
        {
            word.keyword = Keyword::NoKeyword;
        }
        let token = match rewrite_token(token, span, rewritten.last()) {
            TokenEdit::Append(token) => token,
            TokenEdit::ReplacePrevious(token) => {
                rewritten.pop();
                token
            }
        };
        // sqlparser needs `TRIM(BOTH FROM s)` to say what to trim.
        if keyword_of(&token) == Some(Keyword::FROM) && ends_with_trim_side(&rewritten) {
            let token = Token::SingleQuotedString(" ".into());
            rewritten.push(TokenWithSpan { token, span });
        }
        // sqlparser would take this keyword for the name of the view's column.
        if starts_clause(&token) && ends_with_lateral_view(&rewritten) {
            let token = Token::make_word("", Some('`'));
            rewritten.push(TokenWithSpan { token, span });
        }
        rewritten.push(TokenWithSpan { token, span });
    }
    rewritten
}

fn rewrite_token(token: Token, span: Span, previous: Option<&TokenWithSpan>) -> TokenEdit {
    // The previous token, if no whitespace comes between the two.
    let adjacent = previous
        .filter(|previous| previous.span.end == span.start)
        .map(|previous| &previous.token);
    match (adjacent, token) {
        // `r'a\b'` is a raw string, in which a backslash escapes nothing.
        (
            Some(Token::Word(prefix)),
            Token::SingleQuotedString(raw) | Token::DoubleQuotedString(raw),
        ) if prefix.value.eq_ignore_ascii_case("r") => {
            TokenEdit::ReplacePrevious(Token::SingleQuotedString(raw))
        }
        (_, Token::SingleQuotedString(digits)) if previous.is_some_and(is_hex_prefix) => {
            TokenEdit::ReplacePrevious(Token::HexStringLiteral(digits))
        }
        (_, Token::SingleQuotedString(raw)) => string_literal(unescape(&raw, '\''), previous),
        (_, Token::DoubleQuotedString(raw)) => string_literal(unescape(&raw, '"'), previous),
        (Some(Token::Number(digits, false)), Token::Word(suffix))
            if suffix.quote_style.is_none() =>
        {
            TokenEdit::ReplacePrevious(number_or_identifier(digits, &suffix.value))
        }
        (_, Token::Word(word)) => TokenEdit::Append(rewrite_word(word)),
        // sqlparser gives `X'1F'` and `0x1F` the same token, so only the width tells them apart.
        // Spark has the first, but reads the second as an identifier.
        (_, Token::HexStringLiteral(digits))
            if span.end.column == span.start.column + ("0x".len() + digits.len()) as u64 =>
        {
            TokenEdit::Append(Token::make_word(&format!("0x{digits}"), None))
        }
        (_, token) => TokenEdit::Append(token),
    }
}

/// Whether `token` is the `X` of `X '1F'`, in which Spark allows a space.
fn is_hex_prefix(token: &TokenWithSpan) -> bool {
    matches!(&token.token, Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case("x"))
}

fn rewrite_word(mut word: Word) -> Token {
    if word.quote_style.is_some() {
        return Token::make_word(&word.value.replace("``", "`"), word.quote_style);
    }
    if word.value.eq_ignore_ascii_case("timestamp_ltz") {
        return Token::make_keyword("TIMESTAMP");
    }
    // sqlparser has syntax that starts with these. To Spark they name a column or a function.
    if matches!(
        word.keyword,
        Keyword::TOP | Keyword::ARRAY | Keyword::STRUCT | Keyword::LAMBDA
    ) {
        word.keyword = Keyword::NoKeyword;
    }
    Token::Word(word)
}

fn without_whitespace(tokens: &[TokenWithSpan]) -> impl Iterator<Item = &Token> {
    let tokens = tokens.iter().map(|token| &token.token);
    tokens.filter(|token| !matches!(token, Token::Whitespace(_)))
}

/// Whether `token` starts the type of a cast, and that type has angle brackets.
fn starts_nested_type(
    token: &Token,
    previous: Option<&TokenWithSpan>,
    following: &[TokenWithSpan],
) -> bool {
    let is_cast =
        |token: &Token| *token == Token::DoubleColon || keyword_of(token) == Some(Keyword::AS);
    matches!(
        keyword_of(token),
        Some(Keyword::ARRAY | Keyword::MAP | Keyword::STRUCT)
    ) && previous.is_some_and(|previous| is_cast(&previous.token))
        && matches!(
            without_whitespace(following).next(),
            Some(Token::Lt | Token::Neq)
        )
}

/// Makes one word of a type such as `MAP<STRING, INT>`. sqlparser takes that for the name of a
/// type, and so leaves it to our own parser of types.
fn nested_type_as_word(name: &Token, tokens: impl Iterator<Item = TokenWithSpan>) -> Token {
    let mut text = name.to_string();
    let mut depth = 0;
    for TokenWithSpan { token, .. } in tokens {
        let part = match token {
            Token::Whitespace(_) => " ".to_owned(),
            _ => token.to_string(),
        };
        text.push_str(&part);
        if !matches!(
            token,
            Token::Word(_) | Token::SingleQuotedString(_) | Token::Whitespace(_)
        ) {
            depth += part.matches('<').count();
            depth = depth.saturating_sub(part.matches('>').count());
            if depth == 0 {
                break;
            }
        }
    }
    Token::make_word(&text, None)
}

/// Whether the tokens `following` a name are brackets that do not start with a query.
fn is_call_without_query(following: &[TokenWithSpan]) -> bool {
    let mut tokens = without_whitespace(following);
    let is_call = tokens.next() == Some(&Token::LParen);
    let first = tokens.find(|token| **token != Token::LParen);
    let starts_query = matches!(
        first.and_then(keyword_of),
        Some(Keyword::SELECT | Keyword::WITH | Keyword::VALUES | Keyword::FROM | Keyword::TABLE)
    );
    is_call && !starts_query
}

fn keyword_of(token: &Token) -> Option<Keyword> {
    match token {
        Token::Word(word) => Some(word.keyword),
        _ => None,
    }
}

/// Whether the last tokens are `(BOTH`, `(LEADING` or `(TRAILING`.
fn ends_with_trim_side(tokens: &[TokenWithSpan]) -> bool {
    let [.., open, side] = tokens else {
        return false;
    };
    let is_side = matches!(
        keyword_of(&side.token),
        Some(Keyword::BOTH | Keyword::LEADING | Keyword::TRAILING)
    );
    open.token == Token::LParen && is_side
}

fn starts_clause(token: &Token) -> bool {
    use Keyword::*;
    matches!(
        keyword_of(token),
        Some(
            ORDER
                | SORT
                | DISTRIBUTE
                | LIMIT
                | WINDOW
                | QUALIFY
                | UNION
                | EXCEPT
                | INTERSECT
                | MINUS
        )
    )
}

/// Whether the last tokens are like `VIEW explode(a) e`.
fn ends_with_lateral_view(tokens: &[TokenWithSpan]) -> bool {
    let mut backwards = tokens.iter().rev().map(|token| &token.token);
    let is_alias = |token: &Token| keyword_of(token).is_some_and(|word| word != Keyword::AS);
    if !backwards.next().is_some_and(is_alias) || backwards.next() != Some(&Token::RParen) {
        return false;
    }
    let mut depth = 1;
    while depth > 0 {
        match backwards.next() {
            Some(Token::RParen) => depth += 1,
            Some(Token::LParen) => depth -= 1,
            Some(_) => {}
            None => return false,
        }
    }
    let before_function = backwards.nth(1).and_then(keyword_of);
    matches!(before_function, Some(Keyword::VIEW | Keyword::OUTER))
}

/// Joins digits with the word that touches them: `1L` is a number with its type, and `1st_quarter`
/// is an identifier.
fn number_or_identifier(digits: &str, suffix: &str) -> Token {
    let is_type_suffix = NUMBER_SUFFIXES.contains(&suffix.to_lowercase().as_str());
    let joined = format!("{digits}{suffix}");
    if is_type_suffix || digits.contains('.') {
        Token::Number(joined, false)
    } else {
        Token::make_word(&joined, None)
    }
}

/// Strings that follow each other are one string: `'a' 'b'` is `'ab'`.
fn string_literal(text: String, previous: Option<&TokenWithSpan>) -> TokenEdit {
    match previous.map(|previous| &previous.token) {
        Some(Token::SingleQuotedString(start)) => {
            TokenEdit::ReplacePrevious(Token::SingleQuotedString(format!("{start}{text}")))
        }
        _ => TokenEdit::Append(Token::SingleQuotedString(text)),
    }
}

/// The text of a string that was written as `raw` between two of `quote`.
fn unescape(raw: &str, quote: char) -> String {
    let mut text = String::with_capacity(raw.len());
    let mut chars = raw.chars();
    while let Some(c) = chars.next() {
        if c == quote {
            // Inside a string, a quote without a backslash is doubled.
            chars.next();
        }
        if c != '\\' {
            text.push(c);
        } else if let Some((escaped, length)) = numeric_escape(chars.as_str()) {
            text.push(escaped);
            chars.nth(length - 1);
        } else {
            match chars.next() {
                Some('0') => text.push('\0'),
                Some('b') => text.push('\x08'),
                Some('n') => text.push('\n'),
                Some('r') => text.push('\r'),
                Some('t') => text.push('\t'),
                Some('Z') => text.push('\x1a'),
                // These two keep their backslash, so that LIKE does not take them as wildcards.
                Some(wildcard @ ('%' | '_')) => text.extend(['\\', wildcard]),
                Some(other) => text.push(other),
                None => {}
            }
        }
    }
    text
}

/// Reads an escape that gives a character by its number, from the `text` just after the backslash.
/// Returns the character, and the length of the escape within `text`.
fn numeric_escape(text: &str) -> Option<(char, usize)> {
    match text.as_bytes().first()? {
        // `\U0001F600`
        b'U' => {
            let code_point = parse_digits(text, 1..9, 16)?;
            Some((char::from_u32(code_point)?, 9))
        }
        // `\u00E9`, or a surrogate pair such as `\uD83D\uDE00`
        b'u' => {
            let first = parse_digits(text, 1..5, 16)?;
            if let Some(c) = char::from_u32(first) {
                return Some((c, 5));
            }
            if text.get(5..7) != Some("\\u") {
                return None;
            }
            let second = parse_digits(text, 7..11, 16)?;
            let decoded = char::decode_utf16([first as u16, second as u16]).next()?;
            Some((decoded.ok()?, 11))
        }
        // `\101`, in octal
        b'0' | b'1' => {
            let code_point = parse_digits(text, 0..3, 8)?;
            Some((char::from_u32(code_point)?, 3))
        }
        _ => None,
    }
}

/// The number in a `range` of `text`, if that has only digits.
fn parse_digits(text: &str, range: Range<usize>, radix: u32) -> Option<u32> {
    let digits = text.get(range)?;
    // `from_str_radix` would accept a sign.
    if digits.starts_with('+') {
        return None;
    }
    u32::from_str_radix(digits, radix).ok()
}
