//! SPSS syntax that reads a file with `DATA LIST` or `GET DATA`.
//!
//! A file with record types is read by `FILE TYPE`, and then by a `RECORD TYPE` and a `DATA LIST`
//! for each type.

mod data_list;
mod lexer;
mod missing;

use self::lexer::{CommentEnd, starts_with};
use self::missing::DeclaredMissing;
use super::builder::Setup;
use super::condition::Code;
use super::cursor::Cursor;
use super::token::{Token, TokenKind};
use super::variable::{Place, Variable};
use super::{SetupError, SetupResult, recode};

/// The commands that matter. Their words may be cut to three letters.
const COMMANDS: &[(&[&str], Command)] = &[
    (&["data", "list"], Command::DataList),
    (&["get", "data"], Command::GetData),
    (&["file", "handle"], Command::FileHandle),
    (&["file", "type"], Command::FileType),
    (&["record", "type"], Command::RecordType),
    (&["variable", "labels"], Command::Labels),
    (&["missing", "values"], Command::MissingValues),
    (&["recode"], Command::Recode),
    (&["compute"], Command::Compute),
    (&["if"], Command::If),
    (&["do", "if"], Command::OpenBlock),
    (&["do", "repeat"], Command::OpenBlock),
    (&["loop"], Command::OpenBlock),
    (&["temporary"], Command::OpenBlock),
    (&["end", "if"], Command::CloseBlock),
    (&["end", "repeat"], Command::CloseBlock),
    (&["end", "loop"], Command::CloseBlock),
    (&["select", "if"], Command::NotApplied),
    (&["rename", "variables"], Command::NotApplied),
    (&["alter", "type"], Command::NotApplied),
    (&["repeating", "data"], Command::Refused),
    (&["reread"], Command::Refused),
];

#[derive(Clone, Copy)]
enum Command {
    DataList,
    GetData,
    FileHandle,
    FileType,
    RecordType,
    Labels,
    MissingValues,
    Recode,
    Compute,
    If,
    /// The commands after it hold only for some rows, or for a while.
    OpenBlock,
    CloseBlock,
    NotApplied,
    /// It moves columns in a way that a layout cannot.
    Refused,
}

/// Reads SPSS syntax. Comments end as they do in a syntax window, unless that hides the positions.
pub fn read(text: &str) -> SetupResult<Setup> {
    for comment_end in [CommentEnd::BlankLine, CommentEnd::NextCommand] {
        let commands = lexer::commands(text, comment_end);
        let mut reader = SpssReader::default();
        for tokens in &commands {
            reader.command(tokens)?;
        }
        if !reader.setup.variables().is_empty() {
            reader.missing.apply(&mut reader.setup)?;
            return Ok(reader.setup);
        }
    }
    let message = "found no DATA LIST or GET DATA command that gives the variables' columns";
    Err(SetupError::in_file(message))
}

#[derive(Default)]
struct SpssReader<'a> {
    setup: Setup,
    missing: DeclaredMissing<'a>,
    /// How many blocks are open.
    depth: usize,
    /// The first and last column of a record's code, after `FILE TYPE`.
    code_columns: Option<(usize, usize)>,
    /// The record type that waits for its `DATA LIST`.
    record: Option<usize>,
    /// The command before gave positions.
    is_after_positions: bool,
}

impl<'a> SpssReader<'a> {
    fn command(&mut self, tokens: &'a [Token<'a>]) -> SetupResult<()> {
        let Some(mut cursor) = Cursor::new(tokens) else {
            return Ok(());
        };
        let first = cursor.here();
        if first.is_any(&["*", "comment"]) {
            return Ok(());
        }
        let is_after_positions = std::mem::take(&mut self.is_after_positions);
        let known = COMMANDS
            .iter()
            .find(|(words, _)| starts_with(tokens, words));
        let Some((words, command)) = known else {
            // A point too many would otherwise drop the remaining variables in silence.
            if is_after_positions && looks_like_positions(tokens) {
                return Err(first.error("these columns come after the end of their command"));
            }
            return Ok(());
        };
        cursor.nth(words.len() - 1);
        match command {
            Command::DataList if data_list::is_data_list(cursor) => {
                self.positions(first, cursor, data_list::read_data_list)?;
            }
            Command::GetData if cursor.is_at("/") || cursor.is_at("type") => {
                self.positions(first, cursor, data_list::read_get_data)?;
            }
            Command::FileHandle => self.file_handle(cursor),
            Command::FileType if cursor.accept_any(&["mixed", "nested", "grouped"]) => {
                self.file_type(cursor)?;
            }
            Command::RecordType if self.code_columns.is_some() => {
                self.record_type(first, cursor)?
            }
            // Before the positions, anything else is prose.
            _ if self.setup.variables().is_empty() => {}
            Command::Labels => self.labels(cursor),
            // Prose may name the command too, but has no codes.
            Command::MissingValues if cursor.is_at(":") || !tokens.iter().any(|t| t.is("(")) => {}
            Command::MissingValues => self.missing.read(&mut self.setup, cursor)?,
            Command::Recode => missing::read_recode(&mut self.setup, cursor, self.depth > 0)?,
            Command::Compute => self.assignment(first, cursor, None)?,
            Command::If => self.conditional(first, &tokens[1..])?,
            Command::OpenBlock => self.depth += 1,
            Command::CloseBlock => self.depth = self.depth.saturating_sub(1),
            Command::NotApplied => self.setup.leave_unapplied(first),
            Command::Refused => return Err(first.error("this command is not supported")),
            _ => {}
        }
        Ok(())
    }

    /// Has `read` take a command that gives positions.
    fn positions(
        &mut self,
        first: Token<'a>,
        cursor: Cursor<'a>,
        read: fn(&mut Setup, Cursor<'_>) -> SetupResult<()>,
    ) -> SetupResult<()> {
        let first_variable = self.setup.variables().len();
        if first_variable > 0 && self.record.is_none() {
            let help = "keep only the command for the file that you convert";
            let message = "a second command gives positions";
            return Err(first.error(message).with_help(help));
        }
        read(&mut self.setup, cursor)?;
        if let Some(record) = self.record.take() {
            self.setup.assign_to_record(first_variable, record);
        }
        self.is_after_positions = true;
        Ok(())
    }

    /// With `MODE=IMAGE`, the records have the length `LRECL` and no line ends.
    fn file_handle(&mut self, mut cursor: Cursor<'a>) {
        if cursor.into_iter().any(|token| token.is("image")) {
            cursor.find(|token| token.is("lrecl"));
            cursor.accept("=");
            self.setup.options.record_length = cursor.integer().ok();
        }
    }

    /// Reads the rest of `FILE TYPE MIXED /RECORD = TYPE 1-1 (A) /CASE = ID 2-5`.
    fn file_type(&mut self, mut cursor: Cursor<'a>) -> SetupResult<()> {
        while let Some(option) = cursor.next() {
            if !option.is_any(&["record", "case"]) {
                continue;
            }
            cursor.accept("=");
            let name = cursor.next_of(TokenKind::Word);
            let (start, end) = cursor.columns()?;
            let informat = data_list::read_column_format(&mut cursor, 0)?;
            // A name that starts with `#` is a scratch variable, which SPSS does not keep.
            if let Some(name) = name.filter(|name| !name.text.starts_with('#')) {
                let variable = Variable::named(name, Place::new(1, start, end), informat)?;
                self.setup.add(variable)?;
            }
            if option.is("record") {
                self.code_columns = Some((start, end));
            }
        }
        match self.code_columns {
            Some(_) => Ok(()),
            None => Err(cursor.expected("RECORD and the columns of the record's code")),
        }
    }

    fn record_type(&mut self, first: Token<'a>, mut cursor: Cursor<'a>) -> SetupResult<()> {
        let codes = missing::read_codes(&mut cursor);
        let texts: Option<Vec<_>> = codes.iter().map(Code::to_text).collect();
        let Some((texts, columns)) = texts.zip(self.code_columns).filter(|_| cursor.is_done())
        else {
            return Err(cursor.expected("only the codes of a record type"));
        };
        self.record = Some(self.setup.add_record_type(columns, texts, first.span())?);
        Ok(())
    }

    /// Reads the rest of `VARIABLE LABELS A 'text' / B 'more' + ' text'`.
    fn labels(&mut self, mut cursor: Cursor<'a>) {
        while let Some(name) = cursor.next() {
            if name.kind != TokenKind::Word || !cursor.is_at_kind(TokenKind::Text) {
                continue;
            }
            let mut label = String::new();
            while let Some(part) = cursor.next_of(TokenKind::Text) {
                label += &part.unquoted();
                cursor.accept("+");
            }
            self.setup.set_label(name.text, &label);
        }
    }

    /// Reads the `tokens` after `IF`: a condition, and then an assignment with the last `=`.
    fn conditional(&mut self, first: Token<'a>, tokens: &'a [Token<'a>]) -> SetupResult<()> {
        let equals = tokens.iter().rposition(|token| token.is("="));
        let (condition, assignment) = tokens.split_at(equals.unwrap_or(0).saturating_sub(1));
        match Cursor::new(condition).zip(Cursor::new(assignment)) {
            Some((condition, assignment)) => self.assignment(first, assignment, Some(condition)),
            None => Ok(()),
        }
    }

    fn assignment(
        &mut self,
        first: Token<'a>,
        mut cursor: Cursor<'a>,
        condition: Option<Cursor<'a>>,
    ) -> SetupResult<()> {
        let target = cursor.next().unwrap_or(first);
        if self.depth > 0 || !cursor.accept("=") {
            return recode::leave_assignment(&mut self.setup, target);
        }
        match condition {
            Some(condition) => {
                recode::assign_where(&mut self.setup, target, cursor, condition).map(drop)
            }
            None => recode::assign(&mut self.setup, target, cursor),
        }
    }
}

/// Whether a command starts like `V7 12-14` or `/2 V7`.
fn looks_like_positions(tokens: &[Token<'_>]) -> bool {
    let [first, second, ..] = tokens else {
        return false;
    };
    first.is("/") || first.kind == TokenKind::Word && second.kind == TokenKind::Number
}
