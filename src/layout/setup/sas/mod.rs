//! A SAS program that reads a file in a `DATA` step.
//!
//! A file with record types is read by `INPUT RECTYPE $ 1 @;`, and then by an `INPUT` under
//! `IF RECTYPE = "H"` for each type.

mod informat;
mod input;
mod lexer;

use std::collections::HashSet;

use self::informat::Informats;
use self::input::{InputReader, Pointer};
use super::builder::{Setup, read_name_or_range};
use super::condition::Condition;
use super::cursor::Cursor;
use super::token::{Token, TokenKind};
use super::{SetupError, SetupResult, recode};

/// Reads a SAS program.
pub fn read(text: &str) -> SetupResult<Setup> {
    let statements = lexer::statements(text);
    let mut reader = SasReader::default();
    for cursor in statements.iter().filter_map(|tokens| Cursor::new(tokens)) {
        reader.statement(cursor)?;
    }
    if reader.setup.variables().is_empty() {
        let message = "found no INPUT statement that gives the variables' columns";
        return Err(SetupError::in_file(message));
    }
    Ok(reader.setup)
}

#[derive(Default)]
struct SasReader<'a> {
    setup: Setup,
    informats: Informats,
    text_names: HashSet<String>,
    /// The statements belong to a `PROC`, which changes no data that we read.
    is_in_procedure: bool,
    /// The step that reads the file has ended.
    is_after_input: bool,
    /// Where the next `INPUT` goes on, if the last one that all records pass ended with `@`.
    held: Option<Pointer>,
    /// For each `DO` or `SELECT` that is open, the condition of its `IF`.
    blocks: Vec<Option<Cursor<'a>>>,
    /// The condition of an `IF` without `THEN`, which leaves out all other records.
    subset: Option<Cursor<'a>>,
    /// The variable that the statement before made missing, which an `ELSE IF` may go on with.
    last_made_missing: Option<Token<'a>>,
}

impl<'a> SasReader<'a> {
    fn statement(&mut self, mut cursor: Cursor<'a>) -> SetupResult<()> {
        let last_made_missing = self.last_made_missing.take();
        let first = cursor.here();
        cursor.next();
        if cursor.accept("=") {
            return self.assignment(first, cursor);
        }
        match first.text.to_ascii_lowercase().as_str() {
            "data" | "proc" | "run" | "quit" => self.start_step(first.is("proc")),
            "invalue" => _ = self.informats.define(cursor),
            "label" => self.labels(cursor),
            "attrib" => self.attributes(cursor)?,
            "length" | "format" | "informat" if !self.is_after_input => self.types(cursor)?,
            "infile" | "filename" if !self.is_after_input => {
                // A stray word may have hidden the `DATA` that ended a procedure.
                self.is_in_procedure &= first.is("filename");
                self.file_options(cursor)?;
            }
            _ if self.is_in_procedure => {}
            // Prose may start with "INPUT:".
            "input" if !cursor.is_at(":") => self.input(first, cursor, None)?,
            "if" => self.conditional(first, cursor, None)?,
            "else" if cursor.accept("if") => {
                self.conditional(first, cursor, Some(last_made_missing))?;
            }
            "else" | "when" | "otherwise" => self.not_understood(first, cursor)?,
            "%" if cursor.accept_any(&["if", "else", "do"]) => {
                self.not_understood(first, cursor)?
            }
            "%" if cursor.accept("end") => _ = self.blocks.pop(),
            "do" | "select" => self.blocks.push(None),
            "end" => _ = self.blocks.pop(),
            "delete" | "where" | "rename" | "call" => self.setup.leave_unapplied(first),
            // A label, a macro or a lost `;` may stand before it.
            _ if let Some(keyword) = find_input(cursor) => {
                return Err(keyword.error("this INPUT does not start its statement"));
            }
            // An assignment to an element of an array.
            _ if cursor.accept_any(&["(", "[", "{"]) && cursor.any(|token| token.is("=")) => {
                self.setup.leave_unapplied(first);
            }
            _ => {}
        }
        Ok(())
    }

    fn start_step(&mut self, is_procedure: bool) {
        self.is_in_procedure = is_procedure;
        self.is_after_input = !self.setup.variables().is_empty();
        self.blocks.clear();
        self.held = None;
    }

    fn assignment(&mut self, target: Token<'a>, value: Cursor<'a>) -> SetupResult<()> {
        if self.is_in_procedure {
            Ok(())
        } else if self.blocks.is_empty() {
            recode::assign(&mut self.setup, target, value)
        } else {
            recode::leave_assignment(&mut self.setup, target)
        }
    }

    /// Reads the rest of an `IF`. For an `ELSE IF`, `after_else` has what its `IF` made missing.
    fn conditional(
        &mut self,
        first: Token<'a>,
        mut cursor: Cursor<'a>,
        after_else: Option<Option<Token<'a>>>,
    ) -> SetupResult<()> {
        let condition = cursor.take_until(|token| token.is("then"));
        if !cursor.accept("then") {
            return self.filter(first, Some(condition));
        }
        let Some(action) = cursor.next() else {
            return Ok(());
        };
        if cursor.accept("=") {
            let is_same = |earlier: Option<Token<'_>>| earlier.is_some_and(|v| v.is(action.text));
            if !self.blocks.is_empty() || !after_else.is_none_or(is_same) {
                return recode::leave_assignment(&mut self.setup, action);
            }
            if recode::assign_where(&mut self.setup, action, cursor, condition)? {
                self.last_made_missing = Some(action);
            }
        } else if action.is("do") {
            self.blocks.push(cursor.is_done().then_some(condition));
        } else if action.is("input") {
            self.input(action, cursor, Some(condition))?;
        } else if action.is("delete") {
            self.filter(first, None)?;
        } else {
            self.setup.leave_unapplied(first);
        }
        Ok(())
    }

    /// A statement that keeps only some records: those that meet `condition`, if that is known.
    fn filter(&mut self, first: Token<'a>, condition: Option<Cursor<'a>>) -> SetupResult<()> {
        if self.held.is_none() || self.setup.has_record_types() {
            self.setup.leave_unapplied(first);
        } else if condition.is_some() && self.subset.is_none() && self.blocks.is_empty() {
            self.subset = condition;
        } else {
            return Err(unknown_choice(first));
        }
        Ok(())
    }

    /// A statement whose effect depends on something that we do not follow.
    fn not_understood(&mut self, first: Token<'a>, cursor: Cursor<'a>) -> SetupResult<()> {
        let has = |word: &str| cursor.into_iter().any(|token| token.is(word));
        if has("input") {
            return Err(unknown_choice(first));
        }
        if has("do") {
            self.blocks.push(None);
        } else {
            self.setup.leave_unapplied(first);
        }
        Ok(())
    }

    /// Reads the rest of an `INPUT`, which runs only where `condition` holds.
    fn input(
        &mut self,
        keyword: Token<'a>,
        cursor: Cursor<'a>,
        condition: Option<Cursor<'a>>,
    ) -> SetupResult<()> {
        if self.is_after_input {
            let help = "keep only the DATA step for the file that you convert";
            let message = "a second DATA step reads a file";
            return Err(keyword.error(message).with_help(help));
        }
        let record = match (&self.blocks[..], condition, self.subset) {
            ([], None, None) if !self.setup.has_record_types() => None,
            (&[Some(chosen)], None, None)
            | (&[], Some(chosen), None)
            | (&[], None, Some(chosen))
                if self.held.is_some() =>
            {
                Some(self.record_type(keyword, chosen)?)
            }
            _ => return Err(unknown_choice(keyword)),
        };
        let first_variable = self.setup.variables().len();
        let reader = InputReader {
            pointer: self.held.unwrap_or(Pointer::start_of(self.setup.lines + 1)),
            setup: &mut self.setup,
            informats: &self.informats,
            text_names: &self.text_names,
        };
        let held = reader.read(cursor)?;
        match record {
            Some(record) => self.setup.assign_to_record(first_variable, record),
            None => self.held = held,
        }
        Ok(())
    }

    fn record_type(&mut self, keyword: Token<'a>, condition: Cursor<'a>) -> SetupResult<usize> {
        let unknown = || unknown_choice(keyword);
        let condition = Condition::parse(condition).ok_or_else(unknown)?;
        let columns = self.setup.columns_of(condition.name.text);
        let (columns, codes) = columns.zip(condition.texts()).ok_or_else(unknown)?;
        self.setup
            .add_record_type(columns, codes, condition.name.span())
    }

    /// Reads the options of `INFILE` or `FILENAME` that say where the records are.
    fn file_options(&mut self, mut cursor: Cursor<'a>) -> SetupResult<()> {
        let mut length = None;
        let mut has_fixed_length = false;
        while let Some(option) = cursor.next() {
            if !cursor.accept("=") {
                continue;
            }
            match option.text.to_ascii_lowercase().as_str() {
                "firstobs" => self.setup.options.skip = cursor.integer()?.checked_sub(1),
                "lrecl" => length = cursor.integer().ok(),
                "recfm" => has_fixed_length = cursor.accept_any(&["f", "fb"]),
                "obs" if !cursor.is_at("max") => self.setup.leave_unapplied(option),
                "encoding" => self.setup.options.encoding = encoding_name(cursor.here()),
                _ => {}
            }
        }
        if has_fixed_length {
            self.setup.options.record_length = length;
        }
        Ok(())
    }

    /// Reads the rest of `LABEL A = "text" B = more text`.
    fn labels(&mut self, mut cursor: Cursor<'a>) {
        while let Some(name) = cursor.next() {
            if !cursor.accept("=") {
                continue;
            }
            let mut words = Vec::new();
            while !cursor.is_done() && !cursor.ahead(1).is_some_and(|token| token.is("=")) {
                words.extend(cursor.next().map(Token::unquoted));
            }
            self.setup.set_label(name.text, &words.join(" "));
        }
    }

    /// Reads the rest of `ATTRIB A B LENGTH=$5 C LABEL="text"`.
    fn attributes(&mut self, mut cursor: Cursor<'a>) -> SetupResult<()> {
        let is_attribute = |cursor: &Cursor<'_>| cursor.ahead(1).is_some_and(|next| next.is("="));
        while !cursor.is_done() {
            let mut names = Vec::new();
            while !cursor.is_done() && !is_attribute(&cursor) {
                let count = names.len();
                read_listed_name(&mut cursor, &mut names);
                self.setup
                    .count_changes(names.len() - count, cursor.here())?;
            }
            while is_attribute(&cursor) {
                let attribute = cursor.here();
                self.setup.count_changes(names.len(), attribute)?;
                cursor.nth(1);
                if cursor.accept("$") {
                    self.text_names.extend(names.iter().cloned());
                }
                if let Some(value) = cursor.next().filter(|_| attribute.is("label")) {
                    let label = value.unquoted();
                    names
                        .iter()
                        .for_each(|name| self.setup.set_label(name, &label));
                }
            }
        }
        Ok(())
    }

    /// Reads the rest of `LENGTH A B1-B3 $ 5 C 8`, or of a `FORMAT` or `INFORMAT`. Each of them
    /// can make a variable text before it is read.
    fn types(&mut self, mut cursor: Cursor<'a>) -> SetupResult<()> {
        let mut names = Vec::new();
        while let Some(token) = cursor.ahead(0) {
            if cursor.accept("$") {
                self.text_names.extend(names.drain(..));
            } else if token.kind == TokenKind::Number || token.text.contains('.') {
                cursor.next();
                names.clear();
            } else {
                let count = names.len();
                read_listed_name(&mut cursor, &mut names);
                self.setup.count_changes(names.len() - count, token)?;
            }
        }
        Ok(())
    }
}

/// Takes at least one token, and adds the name or the range `Q1-Q3` that it starts to `names`, in
/// lower case. Anything else, such as `A--Z`, is about variables that exist already.
fn read_listed_name(cursor: &mut Cursor<'_>, names: &mut Vec<String>) {
    let mut ahead = *cursor;
    let mut listed = Vec::new();
    match read_name_or_range(&mut ahead, "-", &mut listed) {
        Ok(()) => *cursor = ahead,
        Err(_) => _ = cursor.next(),
    }
    names.extend(listed.iter().map(|name| name.to_lowercase()));
}

/// An `INPUT` among the tokens that goes on with positions, as prose does not.
fn find_input(mut cursor: Cursor<'_>) -> Option<Token<'_>> {
    loop {
        let keyword = cursor.find(|token| token.is("input"))?;
        let mut ahead = cursor;
        let has_pointer = ahead.accept("@") && ahead.is_at_kind(TokenKind::Number);
        let has_name = ahead.next_of(TokenKind::Word).is_some();
        ahead.accept("$");
        let number = ahead.next_of(TokenKind::Number);
        let has_place = number.is_some_and(|n| n.text.contains('.') || ahead.is_at("-"));
        if has_pointer || (has_name && has_place) {
            return Some(keyword);
        }
    }
}

fn unknown_choice(token: Token<'_>) -> SetupError {
    let help = "record types are read by INPUT TYPE $ 1 @; and then IF TYPE = \"H\" THEN INPUT …;";
    let message = "cannot tell which records this statement is for";
    token.error(message).with_help(help)
}

/// SAS has names of its own for code pages. `None` for one that only turns transcoding off.
fn encoding_name(token: Token<'_>) -> Option<String> {
    Some(match token.unquoted().to_ascii_lowercase().as_str() {
        "any" | "asciiany" | "ebcdicany" => return None,
        "wlatin1" => "windows-1252".into(),
        "wlatin2" => "windows-1250".into(),
        "wcyrillic" => "windows-1251".into(),
        other => other.replace("pcoem", "cp").replace("ebcdic", "cp"),
    })
}
