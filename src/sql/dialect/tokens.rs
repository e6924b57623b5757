//! Mends sqlparser's tokens where Spark reads the text otherwise.
//!
//! Its Spark dialect leaves backslashes in strings, and takes `1L` for `1 AS L`.

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Word};

pub fn mend(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let mut mended: Vec<TokenWithSpan> = Vec::with_capacity(tokens.len());
    for TokenWithSpan { token, span } in tokens {
        let touching = mended
            .last()
            .filter(|last| last.span.end == span.start)
            .map(|last| &last.token);
        let (token, replaces_last) = match (touching, token) {
            (_, Token::Whitespace(_)) => continue,
            (
                Some(Token::Word(r)),
                Token::SingleQuotedString(raw) | Token::DoubleQuotedString(raw),
            ) if r.value.eq_ignore_ascii_case("r") => (Token::SingleQuotedString(raw), true),
            (_, Token::SingleQuotedString(raw)) => string(mended.last(), unescape(&raw, '\'')),
            (_, Token::DoubleQuotedString(raw)) => string(mended.last(), unescape(&raw, '"')),
            (Some(Token::Number(digits, false)), Token::Word(suffix))
                if suffix.quote_style.is_none() =>
            {
                (number_or_name(digits, &suffix.value), true)
            }
            (_, Token::Word(word)) if word.quote_style.is_some() => (
                Token::make_word(&word.value.replace("``", "`"), word.quote_style),
                false,
            ),
            (_, Token::Word(word)) if word.value.eq_ignore_ascii_case("timestamp_ltz") => {
                (Token::make_keyword("TIMESTAMP"), false)
            }
            // Spark has `X'1F'`, but to it `0x1F` is a name.
            (_, Token::HexStringLiteral(digits))
                if span.end.column == span.start.column + 2 + digits.len() as u64 =>
            {
                (Token::make_word(&format!("0x{digits}"), None), false)
            }
            // Spark has no `SELECT TOP 5`, so this can be a column's name.
            (_, Token::Word(word)) if word.keyword == Keyword::TOP => (
                Token::Word(Word {
                    keyword: Keyword::NoKeyword,
                    ..word
                }),
                false,
            ),
            (_, token) => (token, false),
        };
        // sqlparser wants `TRIM(BOTH FROM s)` to say what to trim.
        if let ([.., open, side], Token::Word(word)) = (&mended[..], &token)
            && word.keyword == Keyword::FROM
            && open.token == Token::LParen
            && let Token::Word(side) = &side.token
            && matches!(
                side.keyword,
                Keyword::BOTH | Keyword::LEADING | Keyword::TRAILING
            )
        {
            mended.push(TokenWithSpan {
                token: Token::SingleQuotedString(" ".into()),
                span,
            });
        }
        if replaces_last {
            mended.pop();
        }
        mended.push(TokenWithSpan { token, span });
    }
    mended
}

/// `1L` is a number with its type, and `1st_quarter` is a name.
fn number_or_name(digits: &str, suffix: &str) -> Token {
    let names_type = ["y", "s", "l", "f", "d", "bd"].contains(&suffix.to_lowercase().as_str());
    let whole = format!("{digits}{suffix}");
    if names_type || digits.contains('.') {
        Token::Number(whole, false)
    } else {
        Token::make_word(&whole, None)
    }
}

/// Strings that follow each other are one string.
fn string(last: Option<&TokenWithSpan>, text: String) -> (Token, bool) {
    match last.map(|last| &last.token) {
        Some(Token::SingleQuotedString(before)) => {
            (Token::SingleQuotedString(format!("{before}{text}")), true)
        }
        _ => (Token::SingleQuotedString(text), false),
    }
}

fn unescape(raw: &str, quote: char) -> String {
    let mut text = String::with_capacity(raw.len());
    let mut chars = raw.chars();
    while let Some(c) = chars.next() {
        if c == quote {
            chars.next();
        }
        if c != '\\' {
            text.push(c);
        } else if let Some((c, length)) = numbered_escape(chars.as_str()) {
            text.push(c);
            chars.nth(length - 1);
        } else {
            match chars.next() {
                Some('0') => text.push('\0'),
                Some('b') => text.push('\x08'),
                Some('n') => text.push('\n'),
                Some('r') => text.push('\r'),
                Some('t') => text.push('\t'),
                Some('Z') => text.push('\x1a'),
                // These two stay escaped, for LIKE.
                Some(c @ ('%' | '_')) => text.extend(['\\', c]),
                other => text.extend(other),
            }
        }
    }
    text
}

/// The character that `text`, just after a backslash, names by number, and the length of that name.
fn numbered_escape(text: &str) -> Option<(char, usize)> {
    let number = |range, radix| {
        let digits: &str = text.get(range)?;
        u32::from_str_radix(digits, radix)
            .ok()
            .filter(|_| !digits.starts_with('+'))
    };
    match text.as_bytes().first()? {
        b'U' => Some((char::from_u32(number(1..9, 16)?)?, 9)),
        b'u' => {
            let first = number(1..5, 16)?;
            if let Some(c) = char::from_u32(first) {
                return Some((c, 5));
            }
            let second = number(7..11, 16).filter(|_| text.get(5..7) == Some("\\u"))?;
            Some((
                char::decode_utf16([first as u16, second as u16])
                    .next()?
                    .ok()?,
                11,
            ))
        }
        b'0' | b'1' => Some((char::from_u32(number(0..3, 8)?)?, 3)),
        _ => None,
    }
}
