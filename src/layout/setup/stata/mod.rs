//! A Stata dictionary, or a do-file that reads a file with `infix`.
//!
//! A file with record types is read once for each type, by an `infix` and then
//! `drop if rectype != "H"`.

mod fields;
mod lexer;

use super::builder::Setup;
use super::condition::{Code, Condition};
use super::cursor::Cursor;
use super::token::{Token, TokenKind};
use super::{SetupError, SetupResult, recode};
use crate::layout::Unit;

/// Reads a dictionary or a do-file.
pub fn read(text: &str) -> SetupResult<Setup> {
    let commands = lexer::commands(text);
    let mut reader = StataReader::default();
    for (index, tokens) in commands.iter().enumerate() {
        if starts_dictionary(tokens) && reader.setup.variables().is_empty() {
            read_dictionary(&mut reader.setup, &commands[index..].concat())?;
            // What follows a dictionary is data.
            break;
        }
        if let Some(cursor) = Cursor::new(tokens) {
            reader.command(cursor)?;
        }
    }
    let mut setup = reader.finish()?;
    setup.options.unit = Some(Unit::Bytes);
    Ok(setup)
}

fn starts_dictionary(tokens: &[Token<'_>]) -> bool {
    match tokens {
        [first, second, ..] if first.is_any(&["infile", "infix"]) => second.is("dictionary"),
        [first, ..] => first.is("dictionary"),
        [] => false,
    }
}

fn read_dictionary(setup: &mut Setup, tokens: &[Token<'_>]) -> SetupResult<()> {
    let mut cursor = Cursor::new(tokens).expect("a dictionary starts with a word");
    let is_infix = cursor.is_at("infix");
    cursor.take_until(|token| token.is("{"));
    cursor.expect("{")?;
    let entries = cursor.take_until(|token| token.is("}"));
    cursor.expect("}")?;
    if is_infix {
        fields::read_infix(setup, entries)
    } else {
        fields::read_infile(setup, entries)
    }
}

#[derive(Default)]
struct StataReader<'a> {
    setup: Setup,
    /// For each `{` that is open, whether it makes a loop or a condition, as `quietly {` does not.
    blocks: Vec<bool>,
    /// How many of those do.
    depth: usize,
    /// The last `infix` and the index of its first variable, unless it has got a record type.
    untyped_infix: Option<(Token<'a>, usize)>,
}

impl<'a> StataReader<'a> {
    fn command(&mut self, mut cursor: Cursor<'a>) -> SetupResult<()> {
        while cursor.next_if(is_prefix).is_some() {}
        if cursor.accept("}") {
            self.depth -= usize::from(self.blocks.pop() == Some(true));
        }
        let Some(first) = cursor.next() else {
            return Ok(());
        };
        if cursor.last().unwrap_or(first).is("{") {
            self.blocks.push(!first.is("{"));
            self.depth += usize::from(!first.is("{"));
            return Ok(());
        }
        match first.text {
            "infix" if !cursor.is_at("using") => self.infix(first, cursor)?,
            "infix" | "infile" if self.setup.variables().is_empty() => {
                let help = "if it names a dictionary, give that .dct file to --layout";
                let message = "this command does not give the variables' columns itself";
                return Err(first.error(message).with_help(help));
            }
            "replace" => self.replace(first, cursor)?,
            "mvdecode" => self.decode_missing(first, cursor)?,
            "drop" | "keep" if cursor.accept("if") => self.filter(first, cursor)?,
            "drop" | "keep" if cursor.is_at("in") => self.setup.leave_unapplied(first),
            "recode" => {
                let target = cursor.next().unwrap_or(first);
                recode::leave_assignment(&mut self.setup, target)?;
            }
            // IPUMS numbers the lines of a file with record types, as we do.
            "gen" if cursor.is_at("_line_num") => {}
            "gen" | "generate" | "egen" | "rename" | "ren" | "destring" | "tostring" | "if" => {
                self.setup.leave_unapplied(first);
            }
            _ if first.abbreviates("label", 2) => _ = self.label(cursor),
            _ => {}
        }
        Ok(())
    }

    fn finish(self) -> SetupResult<Setup> {
        if self.setup.variables().is_empty() {
            let message = "found no dictionary or infix command that gives the variables' columns";
            return Err(SetupError::in_file(message));
        }
        match self.untyped_infix {
            Some((infix, _)) if self.setup.has_record_types() => Err(second_infix(infix)),
            _ => Ok(self.setup),
        }
    }

    fn infix(&mut self, first: Token<'a>, mut cursor: Cursor<'a>) -> SetupResult<()> {
        if self.untyped_infix.is_some() {
            return Err(second_infix(first));
        }
        self.untyped_infix = Some((first, self.setup.variables().len()));
        let specifications = cursor.take_until(|token| token.is_any(&["using", "if", "in"]));
        if let Some(filter) = cursor.find(|token| token.is_any(&["if", "in"])) {
            self.setup.leave_unapplied(filter);
        }
        fields::read_infix(&mut self.setup, specifications)
    }

    /// Reads the rest of `replace pay = pay / 100` or `replace pay = . if pay == 999`.
    fn replace(&mut self, first: Token<'a>, mut cursor: Cursor<'a>) -> SetupResult<()> {
        let target = cursor.next().unwrap_or(first);
        if self.depth > 0 || !cursor.accept("=") {
            return recode::leave_assignment(&mut self.setup, target);
        }
        let value = cursor.take_until(|token| token.is_any(&["if", "in"]));
        if cursor.is_done() {
            return recode::assign(&mut self.setup, target, value);
        }
        cursor.accept("if");
        recode::assign_where(&mut self.setup, target, value, cursor).map(drop)
    }

    /// Reads the rest of `mvdecode a b, mv(-9 -8 = .a \ 99)`.
    fn decode_missing(&mut self, first: Token<'a>, mut cursor: Cursor<'a>) -> SetupResult<()> {
        let names = cursor.take_until(|token| token.kind != TokenKind::Word || token.is("if"));
        let Some(codes) = read_decoded_codes(cursor).filter(|_| self.depth == 0) else {
            self.setup.leave_unapplied(first);
            return Ok(());
        };
        for name in names {
            let mut indexes = match name.text {
                "_all" => (0..self.setup.variables().len()).collect(),
                _ => self.setup.find(name.text).to_vec(),
            };
            self.setup.count_changes(indexes.len(), name)?;
            indexes.retain(|&index| self.setup.variables()[index].is_number());
            self.setup.add_missing(&indexes, &codes, name)?;
        }
        Ok(())
    }

    /// Reads the condition of `drop if` or `keep if`. One that keeps a code of a text variable
    /// makes a record type of the last `infix`.
    fn filter(&mut self, first: Token<'a>, cursor: Cursor<'a>) -> SetupResult<()> {
        let kept = if first.is("keep") {
            Condition::parse(cursor)
        } else {
            read_inequality(cursor)
        };
        if let Some(kept) = kept
            && kept.codes.iter().all(|code| matches!(code, Code::Text(_)))
            && let Some(codes) = kept.texts()
            && let Some(columns) = self.setup.columns_of(kept.name.text)
            && self.depth == 0
            && let Some((_, first_variable)) = self.untyped_infix.take()
        {
            let record = self.setup.add_record_type(columns, codes, first.span())?;
            self.setup.assign_to_record(first_variable, record);
        } else {
            self.setup.leave_unapplied(first);
        }
        Ok(())
    }

    /// Reads the rest of `label variable pay "text"`.
    fn label(&mut self, mut cursor: Cursor<'a>) -> Option<()> {
        cursor.next_if(|token| token.abbreviates("variable", 3))?;
        let name = cursor.next()?;
        let words: Vec<_> = cursor.map(Token::unquoted).collect();
        self.setup.set_label(name.text, &words.join(" "));
        Some(())
    }
}

/// Whether `token` only says how loudly the command after it runs.
fn is_prefix(token: Token<'_>) -> bool {
    let words = ["quietly", "capture", "noisily"];
    token.is(":") || words.iter().any(|word| token.abbreviates(word, 3))
}

/// Reads `name != code`, and returns its opposite.
fn read_inequality(mut cursor: Cursor<'_>) -> Option<Condition<'_>> {
    let name = cursor.next_of(TokenKind::Word)?;
    cursor.next_if(|token| token.is_any(&["!=", "~="]))?;
    let codes = vec![Code::read(&mut cursor)?];
    cursor.is_done().then_some(Condition { name, codes })
}

/// Reads `, mv(-9 -8 = .a \ 99)`.
fn read_decoded_codes(mut cursor: Cursor<'_>) -> Option<Vec<Code>> {
    for text in [",", "mv", "("] {
        cursor.expect(text).ok()?;
    }
    let mut codes = Vec::new();
    while !cursor.accept(")") {
        codes.push(Code::read(&mut cursor)?);
        cursor.accept_any(&["=", "\\", ","]);
    }
    Some(codes)
}

fn second_infix(infix: Token<'_>) -> SetupError {
    let help = "keep only the infix for the file that you convert";
    let message = "several infix commands give positions, and not each for one record type";
    infix.error(message).with_help(help)
}
