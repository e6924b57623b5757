//! Text to syntax trees, by Spark's grammar.
//!
//! sqlparser's Spark dialect leaves backslashes in strings, takes `1L` for `1 AS L` and binds `||` as
//! tightly as `*`, so the tokens are mended before they are parsed. Strings in the tree are unescaped:
//! to hand a query to Spark, use its text, not the tree's `Display`.

use std::any::TypeId;

use datafusion::sql::sqlparser::{
    ast::{Expr, Interval, ObjectName, Statement, Value},
    dialect::{Dialect, Precedence, SparkSqlDialect},
    keywords::Keyword,
    parser::{Parser, ParserError},
    tokenizer::{Token, TokenWithSpan, Tokenizer},
};

use super::types::Unit;
use crate::{Error, Result};

/// A chain of operators makes a tree as deep as it is long, and trees are copied and dropped by recursion.
const MOST_OPERATORS: usize = 2_000;

/// The statements of `sql`. An error has its line within `sql`.
pub fn parse(sql: &str) -> Result<Vec<Statement>> {
    read(sql, |parser| parser.parse_statements())
}

/// One expression, with nothing after it.
pub fn parse_expression(sql: &str) -> Result<Expr> {
    read(sql, |parser| parser.parse_expr())
}

/// A name's parts without their quotes.
pub fn dotted(name: &ObjectName) -> String {
    let parts =
        name.0.iter().map(|part| part.as_ident().map_or_else(|| part.to_string(), |id| id.value.clone()));
    parts.collect::<Vec<_>>().join(".")
}

fn read<T>(sql: &str, rule: impl FnOnce(&mut Parser) -> Result<T, ParserError>) -> Result<T> {
    let tokens = Tokenizer::new(&Spark, sql).with_unescape(false).tokenize_with_location();
    let tokens = mend(tokens.map_err(|error| syntax_error(&error.message, error.location.line))?);
    check_length(&tokens)?;
    let mut parser = Parser::new(&Spark).with_recursion_limit(100).with_tokens_with_locations(tokens);
    let parsed = rule(&mut parser).and_then(|parsed| parser.expect_token(&Token::EOF).map(|_| parsed));
    parsed.map_err(|error| {
        let message = match error {
            ParserError::TokenizerError(message) | ParserError::ParserError(message) => message,
            ParserError::RecursionLimitExceeded => "it is nested too deeply".into(),
        };
        let (message, place) = message.rsplit_once(" at Line: ").unwrap_or((&message, ""));
        let line = place.split(',').next().and_then(|line| line.parse().ok());
        syntax_error(message, line.unwrap_or(sql.trim_end().lines().count().max(1) as u64))
    })
}

fn syntax_error(message: &str, line: u64) -> Error {
    let message = message.replacen("Expected:", "expected", 1).replacen("found:", "found", 1);
    Error::usage(format!("invalid SQL: {}", message.replace("EOF", "the end"))).at_line(line)
}

/// Counts the operators between commas, with those of the brackets around them.
fn check_length(tokens: &[TokenWithSpan]) -> Result<()> {
    let (mut outer, mut operators, mut queries) = (Vec::new(), 0, 0);
    for token in tokens {
        match &token.token {
            Token::LParen => outer.push(operators),
            Token::RParen => operators = outer.pop().unwrap_or(0),
            Token::Comma => operators = outer.last().copied().unwrap_or(0),
            Token::SemiColon => (operators, queries) = (0, 0),
            Token::Word(word) => match word.keyword {
                Keyword::UNION | Keyword::EXCEPT | Keyword::INTERSECT | Keyword::MINUS => queries += 1,
                Keyword::NoKeyword | Keyword::WHEN | Keyword::THEN => {}
                _ => operators += 1,
            },
            Token::Number(..) | Token::SingleQuotedString(_) => {}
            _ => operators += 1,
        }
        if operators + queries > MOST_OPERATORS {
            let message = format!("an expression has more than {MOST_OPERATORS} operators");
            return Err(syntax_error(&message, token.span.start.line));
        }
    }
    Ok(())
}

fn mend(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let mut mended: Vec<TokenWithSpan> = Vec::with_capacity(tokens.len());
    for TokenWithSpan { token, span } in tokens {
        let touching = mended.last().filter(|last| last.span.end == span.start).map(|last| &last.token);
        let (token, replaces_last) = match (touching, token) {
            (_, Token::Whitespace(_)) => continue,
            (Some(Token::Word(r)), Token::SingleQuotedString(raw) | Token::DoubleQuotedString(raw))
                if r.value.eq_ignore_ascii_case("r") =>
            {
                (Token::SingleQuotedString(raw), true)
            }
            (_, Token::SingleQuotedString(raw)) => string(mended.last(), unescape(&raw, '\'')),
            (_, Token::DoubleQuotedString(raw)) => string(mended.last(), unescape(&raw, '"')),
            (Some(Token::Number(digits, false)), Token::Word(suffix)) if suffix.quote_style.is_none() => {
                (Token::Number(format!("{digits}{}", suffix.value), false), true)
            }
            (_, Token::Word(word)) if word.quote_style.is_some() => {
                (Token::make_word(&word.value.replace("``", "`"), word.quote_style), false)
            }
            (_, Token::Word(word)) if word.value.eq_ignore_ascii_case("timestamp_ltz") => {
                (Token::make_keyword("TIMESTAMP"), false)
            }
            (_, token) => (token, false),
        };
        // `TRIM(BOTH FROM s)` must say what to trim.
        if let ([.., open, side], Token::Word(word)) = (&mended[..], &token)
            && word.keyword == Keyword::FROM
            && open.token == Token::LParen
            && let Token::Word(side) = &side.token
            && matches!(side.keyword, Keyword::BOTH | Keyword::LEADING | Keyword::TRAILING)
        {
            mended.push(TokenWithSpan { token: Token::SingleQuotedString(" ".into()), span });
        }
        if replaces_last {
            mended.pop();
        }
        mended.push(TokenWithSpan { token, span });
    }
    mended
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
        u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
    };
    match text.as_bytes().first()? {
        b'U' => Some((char::from_u32(number(1..9, 16)?)?, 9)),
        b'u' => {
            let first = number(1..5, 16)?;
            if let Some(c) = char::from_u32(first) {
                return Some((c, 5));
            }
            let second = number(7..11, 16).filter(|_| text.get(5..7) == Some("\\u"))?;
            Some((char::decode_utf16([first as u16, second as u16]).next()?.ok()?, 11))
        }
        b'0' | b'1' => Some((char::from_u32(number(0..3, 8)?)?, 3)),
        _ => None,
    }
}

#[derive(Debug)]
struct Spark;

macro_rules! supports {
    ($($feature:ident)*) => { $(fn $feature(&self) -> bool { true })* };
}

impl Dialect for Spark {
    supports! {
        allow_extract_custom supports_comma_separated_trim
        supports_bang_not_operator supports_bitwise_shift_operators supports_cte_without_as
        supports_filter_during_aggregation supports_group_by_expr supports_group_by_with_modifier
        supports_lambda_functions supports_long_type_as_bigint supports_nested_comments supports_order_by_all
        supports_select_item_multi_column_alias supports_select_wildcard_except
        supports_string_literal_backslash_escape supports_values_as_table_factor
    }

    fn dialect(&self) -> TypeId {
        TypeId::of::<SparkSqlDialect>()
    }

    fn is_delimited_identifier_start(&self, c: char) -> bool {
        c == '`'
    }

    fn is_identifier_start(&self, c: char) -> bool {
        c.is_alphabetic() || c == '_'
    }

    fn is_identifier_part(&self, c: char) -> bool {
        c.is_alphanumeric() || c == '_'
    }

    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        let sum = self.prec_value(Precedence::PlusMinus);
        match parser.peek_token_ref().token {
            Token::StringConcat => Some(Ok(sum)),
            Token::ShiftLeft | Token::ShiftRight => Some(Ok(sum - 1)),
            _ => None,
        }
    }

    fn parse_prefix(&self, parser: &mut Parser) -> Option<Result<Expr, ParserError>> {
        parser.peek_keyword(Keyword::INTERVAL).then(|| parser.try_parse(interval).ok().map(Ok))?
    }

    fn parse_infix(
        &self,
        parser: &mut Parser,
        left: &Expr,
        precedence: u8,
    ) -> Option<Result<Expr, ParserError>> {
        SparkSqlDialect.parse_infix(parser, left, precedence)
    }
}

/// `INTERVAL 1 DAY '2' HOURS` and `INTERVAL '1 day 2 hours'`, both as the latter.
fn interval(parser: &mut Parser) -> Result<Expr, ParserError> {
    let span = parser.next_token().span;
    let mut words = Vec::new();
    loop {
        let minus = parser.peek_token_ref().token == Token::Minus;
        let [amount, unit] = [0, 1].map(|ahead| parser.peek_nth_token(ahead + usize::from(minus)).token);
        let (Token::Number(amount, _) | Token::SingleQuotedString(amount)) = amount else { break };
        let sign = if minus { "-" } else { "" };
        match unit {
            Token::Word(unit) if Unit::named(&unit.value).is_some() => {
                words.push(format!("{sign}{amount} {}", unit.value));
                (0..2 + usize::from(minus)).for_each(|_| parser.advance_token());
            }
            _ if words.is_empty() && !minus => {
                words.push(amount);
                parser.advance_token();
                break;
            }
            _ => break,
        }
    }
    if words.is_empty() || parser.peek_keyword(Keyword::TO) {
        return parser.expected("an amount and its unit", parser.peek_token());
    }
    Ok(Expr::Interval(Interval {
        value: Box::new(Expr::Value(Value::SingleQuotedString(words.join(" ")).with_span(span))),
        leading_field: None,
        leading_precision: None,
        last_field: None,
        fractional_seconds_precision: None,
    }))
}
