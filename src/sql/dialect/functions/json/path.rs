//! The paths of `get_json_object`, such as `$.orders[0].lines[*]['unit price']`.
//!
//! `[*]` gathers its matches in an array. The outermost one leaves a single match without the
//! brackets, and `[*][*]` flattens the arrays that it finds.

use std::borrow::Cow;

use super::copy::{copy_value, start_item, to_json};
use super::reader::{JsonReader, SyntaxError, Token};
use crate::sql::dialect::numbers::trim;

/// The steps that follow a path's `$`.
pub struct JsonPath(Vec<Step>);

enum Step {
    Key(String),
    Index(u64),
    /// `[*]`.
    All,
}

/// How a match is written, which depends on the `[*]` above it.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// There is none, and a string loses its quotes.
    Bare,
    Quoted,
    /// An array gives its elements.
    Flattened,
}

impl JsonPath {
    /// `None` for a path that matches nothing in Spark: a malformed one, or one with `.*`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut rest = text.strip_prefix('$')?;
        let mut steps = Vec::new();
        while !trim(rest).is_empty() {
            let step;
            (step, rest) = take_step(rest)?;
            steps.push(step);
        }
        Some(Self(steps))
    }

    /// What the path matches in the text of `reader`, which is checked to its value's end.
    pub fn find<'a>(&self, mut reader: JsonReader<'a>) -> Option<Cow<'a, str>> {
        let token = reader.next_token().ok()?;
        let mut search = Search {
            reader,
            bare_match: None,
            out: String::new(),
        };
        let is_found = search.value(token, &self.0, Style::Bare).ok()?;
        is_found.then(|| search.bare_match.unwrap_or(search.out.into()))
    }
}

/// The step that `text` starts with, and what follows it.
fn take_step(text: &str) -> Option<(Step, &str)> {
    let (key, rest) = if let Some(quoted) = text.trim_start().strip_prefix("['") {
        let (key, rest) = quoted.trim_start().split_once('\'')?;
        let rest = rest.trim_start().strip_prefix(']');
        (key, rest.filter(|_| key != "*")?)
    } else if let Some(dotted) = text.strip_prefix('.').filter(|it| !it.starts_with('*')) {
        let dotted = dotted.trim_start();
        dotted.split_at(dotted.find(['.', '[']).unwrap_or(dotted.len()))
    } else {
        let (index, rest) = text.strip_prefix('[')?.split_once(']')?;
        let step = match index {
            "*" => Step::All,
            _ if index.contains('+') => return None,
            _ => Step::Index(index.trim_start().parse().ok()?),
        };
        return Some((step, rest));
    };
    (!key.is_empty()).then(|| (Step::Key(key.into()), rest))
}

/// Each method reads one value to its end, and returns whether anything in it matched.
struct Search<'a> {
    reader: JsonReader<'a>,
    /// The match of a path without `[*]`, which is often a slice of the text.
    bare_match: Option<Cow<'a, str>>,
    /// The matches of any other path.
    out: String,
}

impl<'a> Search<'a> {
    fn value(
        &mut self,
        token: Token<'a>,
        path: &[Step],
        style: Style,
    ) -> Result<bool, SyntaxError> {
        match (token, path) {
            (Token::Text(text), []) if style == Style::Bare => {
                self.bare_match = Some(text.decode().map_err(|_| SyntaxError)?);
                Ok(true)
            }
            (_, []) if style == Style::Bare => {
                self.bare_match = Some(to_json(token, &mut self.reader)?);
                Ok(true)
            }
            (Token::StartArray, []) if style == Style::Flattened => {
                Ok(self.elements(path, style)? > 0)
            }
            (_, []) => copy_value(token, &mut self.reader, &mut self.out).map(|()| true),
            (Token::StartObject, [Step::Key(key), rest @ ..]) => self.member(key, rest, style),
            (Token::StartArray, [Step::All, Step::All, rest @ ..]) => {
                Ok(self.gather(rest, Style::Flattened)? > 0)
            }
            (Token::StartArray, [Step::All, rest @ ..]) => match style {
                Style::Quoted => Ok(self.gather(rest, style)? > 0),
                Style::Bare => self.gather_unless_single(rest, Style::Quoted),
                Style::Flattened => self.gather_unless_single(rest, style),
            },
            (Token::StartArray, [Step::Index(index), rest @ ..]) => match rest {
                [Step::All, ..] => self.element(*index, rest, Style::Quoted),
                _ => self.element(*index, rest, style),
            },
            _ => self.reader.skip_contents().map(|()| false),
        }
    }

    /// A member that is null is no match. If a key is repeated, its first match counts.
    fn member(&mut self, key: &str, path: &[Step], style: Style) -> Result<bool, SyntaxError> {
        let mut is_found = false;
        while let Some(token) = self.reader.next_item()? {
            let has_key = || self.reader.key().is_some_and(|found| found.text() == key);
            if !is_found && has_key() && token != Token::Null {
                is_found = self.value(token, path, style)?;
            } else {
                self.reader.skip_contents()?;
            }
        }
        Ok(is_found)
    }

    fn element(&mut self, index: u64, path: &[Step], style: Style) -> Result<bool, SyntaxError> {
        let mut is_found = false;
        let mut position = 0;
        while let Some(token) = self.reader.next_item()? {
            if position == index {
                is_found = self.value(token, path, style)?;
            } else {
                self.reader.skip_contents()?;
            }
            position += 1;
        }
        Ok(is_found)
    }

    /// Searches every element, and counts those with a match.
    fn elements(&mut self, path: &[Step], style: Style) -> Result<usize, SyntaxError> {
        let mut matches = 0;
        while let Some(token) = self.reader.next_item()? {
            matches += usize::from(self.value(token, path, style)?);
        }
        Ok(matches)
    }

    /// Like [`Self::elements`], with brackets around the matches.
    fn gather(&mut self, path: &[Step], style: Style) -> Result<usize, SyntaxError> {
        start_item(&mut self.out);
        self.out.push('[');
        let matches = self.elements(path, style)?;
        self.out.push(']');
        Ok(matches)
    }

    /// Writes the brackets only if several elements have a match.
    fn gather_unless_single(&mut self, path: &[Step], style: Style) -> Result<bool, SyntaxError> {
        let earlier = std::mem::take(&mut self.out);
        let matches = self.gather(path, style)?;
        let array = std::mem::replace(&mut self.out, earlier);
        let gathered = match matches {
            0 => return Ok(false),
            1 => &array[1..array.len() - 1],
            _ => &array,
        };
        start_item(&mut self.out);
        self.out.push_str(gathered);
        Ok(true)
    }
}
