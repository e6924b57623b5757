//! Text to syntax trees, by Spark's grammar.
//!
//! Strings in the tree are unescaped: to hand a query to Spark, use its text, not the tree's `Display`.

use std::any::TypeId;

use datafusion::sql::sqlparser::ast::{Expr, Interval, ObjectName, Statement, Value};
use datafusion::sql::sqlparser::dialect::{Dialect, Precedence, SparkSqlDialect};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use super::tokens::mend;
use super::types::Unit;
use crate::error::{Error, Result};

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

/// Each text that `sql` writes in double quotes, with its line.
pub fn double_quoted(sql: &str) -> Vec<(String, u64)> {
    let tokens = Tokenizer::new(&Spark, sql)
        .tokenize_with_location()
        .unwrap_or_default();
    let texts = tokens
        .into_iter()
        .filter_map(|TokenWithSpan { token, span }| match token {
            Token::DoubleQuotedString(text) => Some((text, span.start.line)),
            _ => None,
        });
    texts.collect()
}

/// A name's parts without their quotes.
pub fn dotted(name: &ObjectName) -> String {
    let parts = name.0.iter().map(|part| {
        part.as_ident()
            .map_or_else(|| part.to_string(), |id| id.value.clone())
    });
    parts.collect::<Vec<_>>().join(".")
}

fn read<T>(sql: &str, rule: impl FnOnce(&mut Parser) -> Result<T, ParserError>) -> Result<T> {
    let tokens = Tokenizer::new(&Spark, sql)
        .with_unescape(false)
        .tokenize_with_location();
    let tokens = mend(tokens.map_err(|error| syntax_error(&error.message, error.location.line))?);
    check_length(&tokens)?;
    let mut parser = Parser::new(&Spark)
        .with_recursion_limit(100)
        .with_tokens_with_locations(tokens);
    let parsed =
        rule(&mut parser).and_then(|parsed| parser.expect_token(&Token::EOF).map(|_| parsed));
    parsed.map_err(|error| {
        let message = match error {
            ParserError::TokenizerError(message) | ParserError::ParserError(message) => message,
            ParserError::RecursionLimitExceeded => "it is nested too deeply".into(),
        };
        let (message, place) = message.rsplit_once(" at Line: ").unwrap_or((&message, ""));
        let line = place.split(',').next().and_then(|line| line.parse().ok());
        syntax_error(
            message,
            line.unwrap_or(sql.trim_end().lines().count().max(1) as u64),
        )
    })
}

fn syntax_error(message: &str, line: u64) -> Error {
    let message = message
        .replacen("Expected:", "expected", 1)
        .replacen("found:", "found", 1);
    Error::usage(format!(
        "invalid SQL: {}",
        message.replace("EOF", "the end")
    ))
    .at_line(line)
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
                Keyword::UNION | Keyword::EXCEPT | Keyword::INTERSECT | Keyword::MINUS => {
                    queries += 1
                }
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

    /// sqlparser binds `||` as tightly as `*`. In Spark it binds as `+` does, and the shifts just below.
    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        let sum = self.prec_value(Precedence::PlusMinus);
        match parser.peek_token_ref().token {
            Token::StringConcat => Some(Ok(sum)),
            Token::ShiftLeft | Token::ShiftRight => Some(Ok(sum - 1)),
            _ => None,
        }
    }

    fn parse_prefix(&self, parser: &mut Parser) -> Option<Result<Expr, ParserError>> {
        if !parser.peek_keyword(Keyword::INTERVAL) {
            return None;
        }
        match (parser.try_parse(interval), parser.peek_nth_token(1).token) {
            (Ok(interval), _) => Some(Ok(interval)),
            // A table's name, or an interval of a form that is refused once it is parsed.
            (_, Token::Number(..) | Token::SingleQuotedString(_) | Token::Period) => None,
            _ => Some(parser.parse_identifier().map(Expr::Identifier)),
        }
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
        let [amount, unit] =
            [0, 1].map(|ahead| parser.peek_nth_token(ahead + usize::from(minus)).token);
        let (Token::Number(amount, _) | Token::SingleQuotedString(amount)) = amount else {
            break;
        };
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
        value: Box::new(Expr::Value(
            Value::SingleQuotedString(words.join(" ")).with_span(span),
        )),
        leading_field: None,
        leading_precision: None,
        last_field: None,
        fractional_seconds_precision: None,
    }))
}
