//! Parses SQL text into syntax trees, by Spark's grammar.
//!
//! sqlparser does the work. `tokens` corrects its tokens, and [`SparkGrammar`] its grammar.
//!
//! Strings in a tree are already unescaped, so the tree's `Display` is not the same query. To hand
//! a query to Spark, use its original text.

use std::any::TypeId;
use std::cell::Cell;

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, Interval, ObjectName, Statement, Value,
};
use datafusion::sql::sqlparser::dialect::{Dialect, Precedence, SparkSqlDialect};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::parser::{Parser, ParserError};
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use super::interval::IntervalUnit;
use super::pivot_tokens::wrap_aggregates;
use super::tokens::rewrite_for_spark;
use crate::error::{Error, Result};

/// A chain of operators makes a tree that is as deep as the chain is long. Trees are cloned and
/// dropped by recursion, so a longer chain could overflow the stack.
const MAX_OPERATORS: usize = 2_000;
/// How deeply the parser may recurse, into brackets and subqueries.
const MAX_NESTING: usize = 100;
/// How many expressions the parser may start for each token. It backtracks, and some nested forms
/// make it try twice as often at each level.
const MAX_ATTEMPTS_PER_TOKEN: usize = 100;

/// Parses the statements of `sql`. An error has its line within `sql`.
pub fn parse(sql: &str) -> Result<Vec<Statement>> {
    parse_with(sql, |parser| parser.parse_statements())
}

/// Parses one expression, with nothing after it.
pub fn parse_expression(sql: &str) -> Result<Expr> {
    parse_with(sql, |parser| parser.parse_expr())
}

/// Each string that `sql` has in double quotes, with its line. There are none if `sql` cannot be
/// tokenized.
pub fn double_quoted_strings(sql: &str) -> Vec<(String, u64)> {
    let tokens = Tokenizer::new(&SparkGrammar::default(), sql).tokenize_with_location();
    let mut strings = Vec::new();
    for TokenWithSpan { token, span } in tokens.unwrap_or_default() {
        if let Token::DoubleQuotedString(text) = token {
            strings.push((text, span.start.line));
        }
    }
    strings
}

/// The parts of a name without their quotes, joined by dots: `` `a b`.c `` gives `a b.c`.
pub fn dotted_name(name: &ObjectName) -> String {
    let parts = name.0.iter().map(|part| match part.as_ident() {
        Some(identifier) => identifier.value.clone(),
        None => part.to_string(),
    });
    parts.collect::<Vec<_>>().join(".")
}

/// Parses the whole of `sql` by one `rule` of the grammar.
fn parse_with<T>(sql: &str, rule: impl FnOnce(&mut Parser) -> Result<T, ParserError>) -> Result<T> {
    let tokens = Tokenizer::new(&SparkGrammar::default(), sql)
        .with_unescape(false)
        .tokenize_with_location()
        .map_err(|error| syntax_error(&error.message, error.location.line))?;
    let tokens = wrap_aggregates(rewrite_for_spark(tokens));
    check_operator_count(&tokens)?;

    let grammar = SparkGrammar {
        attempts_left: Cell::new((tokens.len() + 1) * MAX_ATTEMPTS_PER_TOKEN),
    };
    let mut parser = Parser::new(&grammar)
        .with_recursion_limit(MAX_NESTING)
        .with_tokens_with_locations(tokens);
    let mut parsed = rule(&mut parser);
    // The parser takes some errors as a cue to try another form, so this one can get lost.
    if grammar.attempts_left.get() == 0 {
        parsed = Err(ParserError::RecursionLimitExceeded);
    }
    let parsed = parsed.map_err(|error| parser_error(error, sql))?;
    parser
        .expect_token(&Token::EOF)
        .map_err(|error| parser_error(error, sql))?;
    Ok(parsed)
}

/// sqlparser ends its message with ` at Line: 3, Column: 7`. An error without that, as at the end
/// of the text, is given the last line.
fn parser_error(error: ParserError, sql: &str) -> Error {
    let message = match error {
        ParserError::TokenizerError(message) | ParserError::ParserError(message) => message,
        ParserError::RecursionLimitExceeded => "it is nested too deeply".into(),
    };
    let (message, position) = message.rsplit_once(" at Line: ").unwrap_or((&message, ""));
    let line = position
        .split(',')
        .next()
        .and_then(|line| line.parse().ok());
    let last_line = sql.trim_end().lines().count().max(1) as u64;
    syntax_error(message, line.unwrap_or(last_line))
}

fn syntax_error(message: &str, line: u64) -> Error {
    let message = message
        .replacen("Expected:", "expected", 1)
        .replacen("found:", "found", 1)
        .replace("EOF", "the end");
    Error::usage(format!("invalid SQL: {message}")).at_line(line)
}

/// Rejects text whose tree could be deeper than [`MAX_OPERATORS`], before that tree is built.
///
/// The depth at a token is estimated as the operators since the last comma, plus those counted when
/// the enclosing bracket was opened, plus the statement's set operators so far.
fn check_operator_count(tokens: &[TokenWithSpan]) -> Result<()> {
    let mut operators = 0;
    let mut set_operators = 0;
    // The value of `operators` at each bracket that is still open.
    let mut open_brackets = Vec::new();
    for token in tokens {
        match &token.token {
            Token::LParen => open_brackets.push(operators),
            Token::RParen => operators = open_brackets.pop().unwrap_or(0),
            Token::Comma => operators = open_brackets.last().copied().unwrap_or(0),
            Token::SemiColon => {
                operators = 0;
                set_operators = 0;
            }
            Token::Word(word) => match word.keyword {
                Keyword::UNION | Keyword::EXCEPT | Keyword::INTERSECT | Keyword::MINUS => {
                    set_operators += 1;
                }
                // An identifier is no operator, and the branches of a CASE are a flat list.
                Keyword::NoKeyword | Keyword::WHEN | Keyword::THEN => {}
                _ => operators += 1,
            },
            Token::Number(..) | Token::SingleQuotedString(_) => {}
            _ => operators += 1,
        }
        if operators + set_operators > MAX_OPERATORS {
            let message = format!("an expression has more than {MAX_OPERATORS} operators");
            return Err(syntax_error(&message, token.span.start.line));
        }
    }
    Ok(())
}

/// Spark's grammar, where sqlparser's own `SparkSqlDialect` departs from it.
#[derive(Debug, Default)]
struct SparkGrammar {
    /// How many more expressions the parser may start.
    attempts_left: Cell<usize>,
}

/// Overrides each of the named methods of `Dialect` to return true.
macro_rules! enable_features {
    ($($feature:ident)*) => { $(fn $feature(&self) -> bool { true })* };
}

impl Dialect for SparkGrammar {
    enable_features! {
        allow_extract_custom
        supports_aliased_function_args
        supports_bang_not_operator
        supports_bitwise_shift_operators
        supports_comma_separated_trim
        supports_cte_without_as
        supports_filter_during_aggregation
        supports_group_by_expr
        supports_group_by_with_modifier
        supports_lambda_functions
        supports_long_type_as_bigint
        supports_nested_comments
        supports_order_by_all
        supports_select_item_multi_column_alias
        supports_select_wildcard_except
        supports_string_literal_backslash_escape
        supports_values_as_table_factor
    }

    /// Where sqlparser asks which dialect it is parsing, this one passes for its own Spark dialect.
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

    /// sqlparser binds `||` as tightly as `*`. Spark binds it like `+`, and the shifts just below.
    fn get_next_precedence(&self, parser: &Parser) -> Option<Result<u8, ParserError>> {
        let addition = self.prec_value(Precedence::PlusMinus);
        match parser.peek_token_ref().token {
            Token::StringConcat => Some(Ok(addition)),
            Token::ShiftLeft | Token::ShiftRight => Some(Ok(addition - 1)),
            _ => None,
        }
    }

    /// Counts an attempt, and parses what starts with `INTERVAL`, which in Spark can also be a
    /// column's name.
    fn parse_prefix(&self, parser: &mut Parser) -> Option<Result<Expr, ParserError>> {
        let Some(attempts_left) = self.attempts_left.get().checked_sub(1) else {
            return Some(Err(ParserError::RecursionLimitExceeded));
        };
        self.attempts_left.set(attempts_left);
        if !parser.peek_keyword(Keyword::INTERVAL) {
            return None;
        }
        if let Ok(interval) = parser.try_parse(parse_interval) {
            return Some(Ok(interval));
        }
        match parser.peek_nth_token(1).token {
            // This is left to sqlparser. It is either a table's name, or an interval of a form that
            // the binder rejects.
            Token::Number(..) | Token::SingleQuotedString(_) | Token::Period => None,
            _ => Some(parser.parse_identifier().map(Expr::Identifier)),
        }
    }

    fn parse_infix(
        &self,
        parser: &mut Parser,
        left: &Expr,
        precedence: u8,
    ) -> Option<Result<Expr, ParserError>> {
        // sqlparser has no token for `>>>`.
        if parser.consume_tokens(&[Token::ShiftRight, Token::Gt]) {
            return Some(
                parser
                    .parse_subexpr(precedence)
                    .map(|right| Expr::BinaryOp {
                        left: Box::new(left.clone()),
                        op: BinaryOperator::Custom(">>>".into()),
                        right: Box::new(right),
                    }),
            );
        }
        SparkSqlDialect.parse_infix(parser, left, precedence)
    }
}

/// Parses both `INTERVAL 1 DAY '2' HOURS` and `INTERVAL '1 day 2 hours'` to the tree of the second.
/// The units of `INTERVAL '1-2' YEAR TO MONTH` go inside the quotes too.
fn parse_interval(parser: &mut Parser) -> Result<Expr, ParserError> {
    let span = parser.next_token().span;
    let mut parts = Vec::new();
    while let Some(part) = parse_amount_and_unit(parser) {
        parts.push(part);
    }
    if parts.is_empty()
        && let Token::Number(text, _) | Token::SingleQuotedString(text) = parser.peek_token().token
    {
        parts.push(text);
        parser.advance_token();
    }
    if parts.is_empty() {
        return parser.expected("an amount and its unit", parser.peek_token());
    }
    if parser.parse_keyword(Keyword::TO) {
        parts.push(format!("TO {}", parser.next_token()));
    }
    let text = Value::SingleQuotedString(parts.join(" ")).with_span(span);
    Ok(Expr::Interval(Interval {
        value: Box::new(Expr::Value(text)),
        leading_field: None,
        leading_precision: None,
        last_field: None,
        fractional_seconds_precision: None,
    }))
}

/// If the next tokens are like `-2 HOURS` or `'2' HOURS`, consumes them and returns them as text.
fn parse_amount_and_unit(parser: &mut Parser) -> Option<String> {
    let is_negative = parser.peek_token_ref().token == Token::Minus;
    let sign_tokens = usize::from(is_negative);
    let amount = match parser.peek_nth_token(sign_tokens).token {
        Token::Number(amount, _) | Token::SingleQuotedString(amount) => amount,
        _ => return None,
    };
    let unit = match parser.peek_nth_token(sign_tokens + 1).token {
        Token::Word(unit) if IntervalUnit::parse(&unit.value).is_some() => unit.value,
        _ => return None,
    };
    for _ in 0..sign_tokens + 2 {
        parser.advance_token();
    }
    let sign = if is_negative { "-" } else { "" };
    Some(format!("{sign}{amount} {unit}"))
}
