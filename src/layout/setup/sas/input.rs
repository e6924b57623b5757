//! The `INPUT` statement: columns (`PAY 21-27 .2`), informats (`@21 PAY 7.2`), and lists of both
//! names and informats (`(Q1-Q3) (2.)`).

use std::collections::HashSet;

use super::informat::{FieldFormat, Informats};
use crate::layout::setup::SetupResult;
use crate::layout::setup::builder::{Setup, read_name_or_range};
use crate::layout::setup::cursor::{Cursor, parse_integer, split_format};
use crate::layout::setup::token::{Token, TokenKind};
use crate::layout::setup::variable::{Informat, Place, Variable};

/// Where the next field starts, unless it says otherwise. Both count from 1.
#[derive(Clone, Copy)]
pub struct Pointer {
    pub line: usize,
    pub column: usize,
}

impl Pointer {
    pub fn start_of(line: usize) -> Self {
        Self { line, column: 1 }
    }

    fn moved(self, motion: Motion) -> Self {
        let column = match motion {
            Motion::ToLine(line) => return Self::start_of(line),
            Motion::NextLine => return Self::start_of(self.line + 1),
            Motion::ToColumn(column) => column,
            Motion::Forward(count) => self.column + count,
            Motion::Back(count) => self.column.saturating_sub(count).max(1),
        };
        Self { column, ..self }
    }
}

/// A pointer control: `#2`, `/`, `@21`, `+3` or `+(-3)`.
#[derive(Clone, Copy)]
enum Motion {
    ToLine(usize),
    NextLine,
    ToColumn(usize),
    Forward(usize),
    Back(usize),
}

impl Motion {
    fn read(cursor: &mut Cursor<'_>) -> SetupResult<Option<Self>> {
        let Some(symbol) = cursor.next_if(|token| token.is_any(&["#", "/", "@", "+"])) else {
            return Ok(None);
        };
        if symbol.is("/") {
            return Ok(Some(Self::NextLine));
        }
        let has_parentheses = cursor.accept("(");
        let is_back = symbol.is("+") && cursor.accept("-");
        let number = cursor.integer()?;
        if has_parentheses {
            cursor.expect(")")?;
        }
        Ok(Some(match symbol.text {
            "#" => Self::ToLine(number),
            "@" => Self::ToColumn(number),
            _ if is_back => Self::Back(number),
            _ => Self::Forward(number),
        }))
    }
}

/// An entry in a list of informats, which is used `times` in a row.
struct ListedFormat {
    motions: Vec<Motion>,
    times: usize,
    format: FieldFormat,
}

/// Reads one `INPUT` statement into `setup`.
pub struct InputReader<'r> {
    pub setup: &'r mut Setup,
    pub informats: &'r Informats,
    /// The lower-case names that `LENGTH` or a format has made text, which then need no `$`.
    pub text_names: &'r HashSet<String>,
    pub pointer: Pointer,
}

impl InputReader<'_> {
    /// Reads what follows the word `INPUT`. If that ends with `@`, which holds the line for the
    /// next `INPUT`, returns where that one starts.
    pub fn read(mut self, mut cursor: Cursor<'_>) -> SetupResult<Option<Pointer>> {
        loop {
            self.setup.lines = self.setup.lines.max(self.pointer.line);
            if cursor.is_done() {
                return Ok(None);
            }
            if cursor.is_at("@") && cursor.ahead(1).is_none() {
                return Ok(Some(self.pointer));
            }
            if let Some(motion) = Motion::read(&mut cursor)? {
                self.pointer = self.pointer.moved(motion);
            } else if cursor.accept("(") {
                self.read_lists(&mut cursor)?;
            } else {
                self.read_field(&mut cursor)?;
            }
        }
    }

    fn read_field(&mut self, cursor: &mut Cursor<'_>) -> SetupResult<()> {
        let name = cursor.name()?;
        // `?` only keeps SAS quiet about bad values.
        while cursor.accept("?") {}
        let is_text = cursor.accept("$") || self.text_names.contains(&name.text.to_lowercase());
        while cursor.accept("?") {}
        let next = cursor.ahead(0).map_or("", |token| token.text);
        if next.contains('.') {
            let format = self.informats.read(cursor, is_text)?;
            return self.add_formatted(name.text, name, format);
        }
        if !cursor.is_at_kind(TokenKind::Number) {
            let message = format!("{} has no columns and no informat", name.text);
            let help = "if the data has delimiters between its values, convert it without --layout";
            return Err(name.error(message).with_help(help));
        }
        let start = cursor.integer()?;
        let (end, places) = read_end_and_places(cursor, start)?;
        let informat = if is_text {
            Informat::Text
        } else {
            Informat::Number(places)
        };
        self.pointer.column = end + 1;
        let place = Place::new(self.pointer.line, start, end);
        self.setup.add(Variable::named(name, place, informat)?)
    }

    /// Reads the rest of `(A Q1-Q3) ($2. +1 3*1.)`. The informats start again if they run out.
    fn read_lists(&mut self, cursor: &mut Cursor<'_>) -> SetupResult<()> {
        let token = cursor.here();
        let mut names = read_names(cursor)?.into_iter().peekable();
        cursor.expect("(")?;
        let (formats, last_motions) = self.read_formats(cursor)?;
        loop {
            for listed in &formats {
                if names.peek().is_none() {
                    return Ok(());
                }
                self.apply(&listed.motions, token)?;
                for name in names.by_ref().take(listed.times) {
                    self.add_formatted(&name, token, listed.format.clone())?;
                }
            }
            if names.peek().is_some() {
                self.apply(&last_motions, token)?;
            }
        }
    }

    /// Reads at least one informat, up to a `)`. Also returns the pointer controls after the last.
    fn read_formats(
        &self,
        cursor: &mut Cursor<'_>,
    ) -> SetupResult<(Vec<ListedFormat>, Vec<Motion>)> {
        let mut formats = Vec::new();
        let mut motions = Vec::new();
        while formats.is_empty() || !cursor.accept(")") {
            if let Some(motion) = Motion::read(cursor)? {
                motions.push(motion);
            } else if !cursor.accept(",") {
                let mut times = 1;
                if cursor.ahead(1).is_some_and(|token| token.is("*")) {
                    times = cursor.integer()?.max(1);
                    cursor.next();
                }
                let is_text = cursor.accept("$");
                formats.push(ListedFormat {
                    motions: std::mem::take(&mut motions),
                    times,
                    format: self.informats.read(cursor, is_text)?,
                });
            }
        }
        Ok((formats, motions))
    }

    fn apply(&mut self, motions: &[Motion], token: Token<'_>) -> SetupResult<()> {
        for &motion in motions {
            self.pointer = self.pointer.moved(motion);
        }
        self.setup.count_changes(motions.len(), token)
    }

    fn add_formatted(
        &mut self,
        name: &str,
        token: Token<'_>,
        format: FieldFormat,
    ) -> SetupResult<()> {
        let start = self.pointer.column;
        self.pointer.column += format.width;
        let place = Place::new(self.pointer.line, start, self.pointer.column - 1);
        let mut variable = Variable::new(name, token.span(), place, format.informat)?;
        variable.column.null = Some(format.null_texts).filter(|texts| !texts.is_empty());
        self.setup.add(variable)
    }
}

/// Reads what may follow a field's first column: `-27 .2`, with or without the space.
fn read_end_and_places(cursor: &mut Cursor<'_>, start: usize) -> SetupResult<(usize, usize)> {
    let mut end = start;
    if cursor.accept("-") {
        let last = cursor.ahead(0).and_then(|token| split_format(token.text));
        let Some((_, column, places)) = last.filter(|(name, ..)| name.is_empty()) else {
            return Err(cursor.expected("the field's last column"));
        };
        cursor.next();
        if places > 0 {
            return Ok((column, places));
        }
        end = column;
    }
    let Some(token) = cursor.next_of(TokenKind::Number) else {
        return Ok((end, 0));
    };
    match token.text.strip_prefix('.').and_then(parse_integer) {
        Some(places) => Ok((end, places)),
        None => Err(token.error("expected a name here, or decimal places such as .2")),
    }
}

/// Reads names and ranges of them, up to a `)`.
fn read_names(cursor: &mut Cursor<'_>) -> SetupResult<Vec<String>> {
    let mut names = Vec::new();
    while !cursor.accept(")") {
        read_name_or_range(cursor, "-", &mut names)?;
    }
    Ok(names)
}
