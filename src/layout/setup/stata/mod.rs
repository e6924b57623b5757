//! A Stata dictionary, or a do-file that reads a file with `infix` or with a dictionary.
//!
//! A file with record types is read once for each type, by an `infix` and then
//! `drop if rectype != "H"`.

mod dictionary_file;
mod fields;
mod lexer;
mod missing;

use std::path::{Path, PathBuf};

use self::dictionary_file::Macros;
use super::builder::Setup;
use super::condition::{Code, Condition};
use super::cursor::Cursor;
use super::token::{Token, TokenKind};
use super::{SetupError, SetupResult, recode, with_plain_line_ends};
use crate::layout::Unit;
use crate::layout::file::read_setup;

/// Reads a dictionary or a do-file. One that has a `path` may name a dictionary beside it.
pub fn read(text: &str, path: Option<&Path>) -> SetupResult<Setup> {
    let commands = lexer::commands(text);
    let mut reader = StataReader {
        path,
        ..StataReader::default()
    };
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

/// Reads the dictionary at `path`. An error has its place in that file.
fn read_dictionary_file(setup: &mut Setup, path: &Path) -> SetupResult<()> {
    let text = with_plain_line_ends(&read_setup(path)?);
    let commands = lexer::commands(&text);
    let read = match commands.iter().position(|tokens| starts_dictionary(tokens)) {
        Some(start) => read_dictionary(setup, &commands[start..].concat()),
        None => Err(SetupError::in_file("this is not a dictionary")),
    };
    read.map_err(|error| error.located(&text, &path.display().to_string()).into())
}

#[derive(Default)]
struct StataReader<'a> {
    setup: Setup,
    path: Option<&'a Path>,
    macros: Macros<'a>,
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
            "infix" => self.positions(first, cursor)?,
            "infile" if cursor.is_at("using") => self.positions(first, cursor)?,
            "infile" if self.setup.variables().is_empty() => {
                let help =
                    "if the data has delimiters between its values, convert it without --layout";
                let message = "this command does not give the variables' columns";
                return Err(first.error(message).with_help(help));
            }
            "local" | "loc" | "global" | "gl" => self.macros.define(cursor),
            "use" | "append" | "merge" | "joinby" => self.setup.first_in_reach = 0,
            "replace" => self.replace(first, cursor)?,
            "mvdecode" if self.depth == 0 => {
                missing::read_mvdecode(&mut self.setup, first, cursor)?
            }
            "mvdecode" | "mvencode" => self.setup.leave_unapplied(first),
            "recode" => missing::read_recode(&mut self.setup, first, cursor, self.depth > 0)?,
            "drop" | "keep" if cursor.accept("if") => self.filter(first, cursor)?,
            "drop" | "keep" if cursor.is_at("in") => self.setup.leave_unapplied(first),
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

    /// Reads the rest of an `infix` or `infile` that has the positions, or names a dictionary.
    fn positions(&mut self, first: Token<'a>, mut cursor: Cursor<'a>) -> SetupResult<()> {
        if self.untyped_infix.is_some() {
            return Err(second_infix(first));
        }
        let first_variable = self.setup.variables().len();
        self.untyped_infix = Some((first, first_variable));
        self.setup.first_in_reach = first_variable;
        let specifications = cursor.take_until(|token| token.is_any(&["using", "if", "in"]));
        cursor.accept("using");
        let file = take_file_name(&mut cursor);
        if let Some(filter) = cursor.find(|token| token.is_any(&["if", "in"])) {
            self.setup.leave_unapplied(filter);
        }
        if !specifications.is_done() {
            return fields::read_infix(&mut self.setup, specifications);
        }
        let path = self.find_dictionary(first, file)?;
        tracing::debug!(file = %path.display(), "the do-file's positions are in a dictionary");
        read_dictionary_file(&mut self.setup, &path)?;
        self.setup.move_spots(first_variable, &first.span());
        Ok(())
    }

    /// The dictionary that the command at `first` calls `file`.
    fn find_dictionary(&mut self, first: Token<'a>, file: Cursor<'a>) -> SetupResult<PathBuf> {
        let name = dictionary_file::file_name(&self.macros.expand(file));
        let beside = |path| dictionary_file::find_beside(path, &name);
        if let Some(found) = self.path.and_then(beside) {
            return Ok(found);
        }
        let namesake = self.path.and_then(dictionary_file::find_namesake);
        let Some(found) = namesake.filter(|_| self.setup.variables().is_empty()) else {
            let message = format!("the dictionary {name} is not beside this file");
            let help = "put it there, or give the .dct file to --layout";
            return Err(first.error(message).with_help(help));
        };
        let taken = found.display();
        let warning = format!("there is no {name} beside it, so {taken} is read in its place");
        self.setup.warnings.push(warning);
        Ok(found)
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

/// Takes a path, which ends before the options or a filter. `in` may also be a folder in it.
fn take_file_name<'a>(cursor: &mut Cursor<'a>) -> Cursor<'a> {
    let mut tokens = *cursor;
    let mut end = None;
    let is_past = |token: &Token<'_>| {
        let is_joined = end.replace(token.span().end) == Some(token.at);
        token.is(",") || (!is_joined && token.is_any(&["if", "in"]))
    };
    let past = tokens.find(is_past).map(|token| token.at);
    cursor.take_until(|token| Some(token.at) == past)
}

fn second_infix(infix: Token<'_>) -> SetupError {
    let help = "keep only the command for the file that you convert";
    let message =
        "several infix or infile commands give positions, and not each for one record type";
    infix.error(message).with_help(help)
}
