//! Lets a `PIVOT` have an expression around an aggregate, as in `PIVOT (sum(x) * 2 FOR …)`.
//!
//! sqlparser takes only a plain call there. So such an expression is wrapped in a call before it is
//! parsed, and the binder unwraps it.

use datafusion::sql::sqlparser::ast::{
    Expr, ExprWithAlias, FunctionArg, FunctionArgExpr, FunctionArguments,
};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

use super::syntax::dotted_name;

/// The name of the wrapping call.
const WRAPPER: &str = "pivot item";

/// `tokens`, with each aggregate expression of a `PIVOT` wrapped if it is more than a call.
pub fn wrap_aggregates(mut tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let mut index = 1;
    while index < tokens.len() {
        let starts_pivot = is_keyword(&tokens[index - 1], Keyword::PIVOT);
        if starts_pivot && tokens[index].token == Token::LParen {
            // Going backwards, an insertion does not move the items that are still to be wrapped.
            for (start, end) in items_to_wrap(&tokens, index + 1).into_iter().rev() {
                let span = tokens[start].span;
                let opening = [Token::make_word(WRAPPER, None), Token::LParen];
                tokens.insert(end, TokenWithSpan::new(Token::RParen, span));
                tokens.splice(
                    start..start,
                    opening.map(|token| TokenWithSpan::new(token, span)),
                );
            }
        }
        index += 1;
    }
    tokens
}

/// Where each such expression starts and ends, without its `AS`, in the list that begins at
/// `start`.
fn items_to_wrap(tokens: &[TokenWithSpan], mut start: usize) -> Vec<(usize, usize)> {
    let mut items = Vec::new();
    // The item's tokens outside its brackets, with one `(` for each pair of them.
    let mut outline = Vec::new();
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate().skip(start) {
        let is_last = is_keyword(token, Keyword::FOR);
        match token.token {
            Token::RParen if depth == 0 => break,
            Token::RParen => depth -= 1,
            _ if depth == 0 && (is_last || token.token == Token::Comma) => {
                let has_alias = outline.len() > 2 && is_keyword(&tokens[index - 2], Keyword::AS);
                let length = outline.len() - if has_alias { 2 } else { 0 };
                let is_call = matches!(
                    outline[..length],
                    [Token::Word(_), Token::LParen]
                        | [Token::Word(_), Token::LParen, Token::Word(_)]
                );
                if !is_call && outline.contains(&Token::LParen) {
                    items.push((start, index - (outline.len() - length)));
                }
                if is_last {
                    return items;
                }
                outline.clear();
                start = index + 1;
            }
            _ => {
                if depth == 0 {
                    outline.push(token.token.clone());
                }
                depth += usize::from(token.token == Token::LParen);
            }
        }
    }
    // Without a FOR, this `pivot` is some other name.
    Vec::new()
}

fn is_keyword(token: &TokenWithSpan, keyword: Keyword) -> bool {
    matches!(&token.token, Token::Word(word) if word.keyword == keyword)
}

/// A parsed aggregate of a `PIVOT`, as the user wrote it.
pub fn unwrap(item: &ExprWithAlias) -> ExprWithAlias {
    let mut unwrapped = item.clone();
    if let Expr::Function(call) = &item.expr
        && dotted_name(&call.name) == WRAPPER
        && let FunctionArguments::List(list) = &call.args
        && let [FunctionArg::Unnamed(FunctionArgExpr::Expr(inner))] = &list.args[..]
    {
        unwrapped.expr = inner.clone();
    }
    unwrapped
}
