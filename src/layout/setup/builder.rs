//! Collects what a setup declares, statement by statement, and makes a layout of it.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::condition::Code;
use super::cursor::Cursor;
use super::token::Token;
use super::variable::{Variable, numbered_names};
use super::{SetupError, SetupResult};
use crate::layout::number_range::FixedPoint;
use crate::layout::{ColumnSpec, Layout, NumberRange, RecordMatch, RecordSpec, Texts};
use crate::wording::counted;

/// The most variables in a setup. One that several record types share counts for each.
pub const MAX_VARIABLES: usize = 100_000;
const MAX_RECORD_TYPES: usize = 1000;
/// The most codes for one record type.
const MAX_RECORD_CODES: usize = 100;
/// The most lines in a record.
const MAX_LINES: usize = 1000;
/// One short statement can name every variable, so the number of changes to them is limited.
const MAX_CHANGES: usize = 2_000_000;
/// A longer label is cut. SAS and SPSS allow 256 bytes.
const MAX_LABEL_CHARS: usize = 1000;
/// A record type's code is looked for with padding in a column of up to this width.
const MAX_PADDED_CODE_WIDTH: usize = 64;
/// SAS's default for the first year that two digits can mean.
const FIRST_YEAR: i32 = 1926;

/// The records that have one of `codes` in the columns `start..=end`.
struct RecordType {
    start: usize,
    end: usize,
    codes: Vec<String>,
}

/// What a setup has declared so far.
#[derive(Default)]
pub struct Setup {
    /// The options for the whole file, such as its encoding.
    pub options: Layout,
    /// How many lines a record has at least, even if no variable is on the last.
    pub lines: usize,
    /// The variables before this index are not found, since the program has put them aside.
    pub first_in_reach: usize,
    /// What was assumed in reading the setup.
    pub warnings: Vec<String>,
    variables: Vec<Variable>,
    /// The indexes of the variables, by lower-case name. Record types may each have one of a name.
    by_name: HashMap<String, Vec<usize>>,
    /// By lower-case name. A label may come before its variable does.
    labels: HashMap<String, String>,
    records: Vec<RecordType>,
    /// The offsets of the statements that would change values or rows, and are not applied.
    unapplied: Vec<usize>,
    changes: usize,
}

impl Setup {
    /// The variables, in the order in which they were declared.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The indexes of the variables called `name`, in any case.
    pub fn find(&self, name: &str) -> &[usize] {
        let found = self.by_name.get(&name.to_lowercase());
        let found = found.map_or(&[][..], Vec::as_slice);
        &found[found.partition_point(|&index| index < self.first_in_reach)..]
    }

    /// Has errors about the variables from index `first` on point at `spot`, which names the file
    /// that declares them.
    pub fn move_spots(&mut self, first: usize, spot: &Range<usize>) {
        for variable in &mut self.variables[first..] {
            variable.spot = spot.clone();
        }
    }

    /// Whether any record type has been declared.
    pub fn has_record_types(&self) -> bool {
        !self.records.is_empty()
    }

    /// Adds a variable after the others.
    pub fn add(&mut self, variable: Variable) -> SetupResult<()> {
        if self.variables.len() == MAX_VARIABLES {
            return Err(too_many_variables(variable.spot));
        }
        let indexes = self.by_name.entry(variable.column.name.to_lowercase());
        indexes.or_default().push(self.variables.len());
        self.lines = self.lines.max(variable.line);
        self.variables.push(variable);
        Ok(())
    }

    /// Declares a type of record, which has one of `codes` in the `columns` from 1. Returns its
    /// index.
    pub fn add_record_type(
        &mut self,
        (start, end): (usize, usize),
        codes: Vec<String>,
        spot: Range<usize>,
    ) -> SetupResult<usize> {
        let fits = |code: &String| !code.is_empty() && start + code.len() <= end + 1;
        if start == 0 || codes.is_empty() || !codes.iter().all(fits) {
            let message = "this record type needs a code that fits the column for it";
            return Err(SetupError::at(spot, message));
        }
        if self.records.len() == MAX_RECORD_TYPES || codes.len() > MAX_RECORD_CODES {
            let message = "a setup can have at most 1,000 record types, each with 100 codes";
            return Err(SetupError::at(spot, message));
        }
        self.records.push(RecordType { start, end, codes });
        Ok(self.records.len() - 1)
    }

    /// The first and last column of the latest variable called `name`.
    pub fn columns_of(&self, name: &str) -> Option<(usize, usize)> {
        let column = &self.variables[*self.find(name).last()?].column;
        column.start.zip(column.end)
    }

    /// Gives the variables from index `first` on to one `record` type.
    pub fn assign_to_record(&mut self, first: usize, record: usize) {
        for variable in &mut self.variables[first..] {
            variable.record = Some(record);
        }
    }

    /// Labels the variables called `name`, in place of any earlier label.
    pub fn set_label(&mut self, name: &str, label: &str) {
        let label = label.trim().chars().take(MAX_LABEL_CHARS).collect();
        self.labels.insert(name.to_lowercase(), label);
    }

    /// Notes that the statement at `token` is not applied.
    pub fn leave_unapplied(&mut self, token: Token<'_>) {
        self.unapplied.push(token.at);
    }

    /// Counts `count` more changes to variables, which the statement at `token` makes.
    pub fn count_changes(&mut self, count: usize, token: Token<'_>) -> SetupResult<()> {
        self.changes = self.changes.saturating_add(count);
        if self.changes > MAX_CHANGES {
            return Err(token.error("a setup can make at most 2,000,000 changes to its variables"));
        }
        Ok(())
    }

    /// The variable at `index`, for the statement at `token` to change.
    pub fn change(&mut self, index: usize, token: Token<'_>) -> SetupResult<&mut Variable> {
        self.count_changes(1 + self.variables[index].column.missing.len(), token)?;
        Ok(&mut self.variables[index])
    }

    /// Makes `codes` null in the variables at `indexes`, as the statement at `token` says.
    pub fn add_missing(
        &mut self,
        indexes: &[usize],
        codes: &[Code],
        token: Token<'_>,
    ) -> SetupResult<()> {
        if codes.iter().any(Code::is_backwards) {
            return Err(token.error("this range of missing codes runs backwards"));
        }
        let size: usize = codes.iter().map(Code::size).sum();
        self.count_changes(indexes.len().saturating_mul(size), token)?;
        let mut is_applied = !indexes.is_empty();
        for &index in indexes {
            for code in codes {
                is_applied &= add_missing_code(&mut self.variables[index], code).is_some();
            }
        }
        if !is_applied {
            self.leave_unapplied(token);
        }
        Ok(())
    }

    /// The layout of all that was declared in `text`, which warnings call `source`.
    pub fn into_layout(mut self, text: &str, source: &str) -> SetupResult<Layout> {
        if self.lines > MAX_LINES || self.lines > 1 && self.has_record_types() {
            let message = "a record can have 1,000 lines, or just one if there are record types";
            return Err(SetupError::in_file(message));
        }
        let mut layout = std::mem::take(&mut self.options);
        let mut warnings = std::mem::take(&mut self.warnings);
        warnings.extend(self.unapplied_warning(text));
        warnings.extend(self.dates_as_text_warning());
        if self.variables.iter().any(Variable::has_two_digit_year) {
            layout.first_year = Some(FIRST_YEAR);
            warnings.push(format!(
                "two-digit years are read as {FIRST_YEAR} and later, unless --first-year is given"
            ));
        }
        if self.lines > 1 {
            layout.lines_per_record = Some(self.lines);
        }
        if self.has_record_types() {
            layout.records = self.record_specs(&mut warnings)?;
        } else {
            layout.columns = self.columns(None, &mut warnings);
        }
        let in_source = |warning| format!("{source}: {warning}");
        layout.warnings = warnings.into_iter().map(in_source).collect();
        Ok(layout)
    }

    fn unapplied_warning(&self, text: &str) -> Option<String> {
        let first = *self.unapplied.iter().min()?;
        let line = 1 + text[..first].matches('\n').count();
        let statements = match self.unapplied.len() - 1 {
            0 => format!("the statement on line {line} is"),
            more => {
                let others = counted(more as u64, "later one");
                format!("the statement on line {line} and {others} are")
            }
        };
        Some(format!(
            "{statements} not applied; fastetl does not recode, compute or filter"
        ))
    }

    fn dates_as_text_warning(&self) -> Option<String> {
        let mut dates = self.variables.iter().filter(|v| v.is_date_as_text);
        let name = &dates.next()?.column.name;
        let count = counted(1 + dates.count() as u64, "column");
        Some(format!(
            "{count} of dates or times kept as text, such as {name}; --type {name}=date:PATTERN reads one"
        ))
    }

    fn record_specs(&self, warnings: &mut Vec<String>) -> SetupResult<Vec<RecordSpec>> {
        let mut specs = Vec::new();
        let mut column_count = 0;
        for (index, record) in self.records.iter().enumerate() {
            let mut columns = self.columns(Some(index), warnings);
            column_count += columns.len();
            if column_count > MAX_VARIABLES {
                return Err(too_many_variables(self.variables[0].spot.clone()));
            }
            // Each table of a file with record types starts with its own column `line`.
            let is_line = |column: &&mut ColumnSpec| column.name.eq_ignore_ascii_case("line");
            if let Some(column) = columns.iter_mut().find(is_line) {
                column.rename = Some(format!("{}_1", column.name));
            }
            specs.push(RecordSpec {
                name: record.codes[0].clone(),
                when: Some(record.to_match()),
                columns,
                ..RecordSpec::default()
            });
        }
        // A setup that reads only one type of record leaves out the others.
        if specs.len() == 1 {
            specs.push(RecordSpec {
                name: "other".into(),
                skip: true,
                ..RecordSpec::default()
            });
        }
        Ok(specs)
    }

    /// The columns of one `record` type. Of two with one name, the second gets a number, unless it
    /// reads the same place again.
    fn columns(&self, record: Option<usize>, warnings: &mut Vec<String>) -> Vec<ColumnSpec> {
        let mut columns = Vec::new();
        let mut places = HashSet::new();
        let mut name_counts = HashMap::new();
        let mut renamed = Vec::new();
        for variable in &self.variables {
            if variable.record.is_some() && variable.record != record {
                continue;
            }
            let mut column = variable.column.clone();
            let key = column.name.to_lowercase();
            if !places.insert((key.clone(), variable.line, column.start, column.end)) {
                continue;
            }
            column.label = self.labels.get(&key).filter(|l| !l.is_empty()).cloned();
            column.line = (self.lines > 1).then_some(variable.line);
            let count = name_counts.entry(key).or_insert(0);
            if *count > 0 {
                column.name = format!("{}_{count}", column.name);
                renamed.push(column.name.clone());
            }
            *count += 1;
            columns.push(column);
        }
        if let Some(name) = renamed.first() {
            let count = counted(renamed.len() as u64, "repeated name");
            warnings.push(format!("{count} got a number, as in {name}"));
        }
        columns
    }
}

impl RecordType {
    /// A code that is shorter than its column may be padded with spaces, or a number with zeros.
    fn to_match(&self) -> RecordMatch {
        let width = (self.end + 1 - self.start).min(MAX_PADDED_CODE_WIDTH);
        let mut texts = Vec::new();
        for code in &self.codes {
            let mut padded = vec![format!("{code:<width$}"), format!("{code:>width$}")];
            if code.bytes().all(|byte| byte.is_ascii_digit()) {
                padded.push(format!("{code:0>width$}"));
            }
            padded.dedup();
            texts.extend(padded);
        }
        RecordMatch {
            start: Some(self.start),
            field: None,
            equals: Texts(texts),
        }
    }
}

/// `None` if the variable cannot have such a code.
fn add_missing_code(variable: &mut Variable, code: &Code) -> Option<()> {
    if variable.is_recoded {
        return None;
    }
    match code {
        Code::Text(text) if text.is_empty() => {}
        Code::Text(text) if variable.is_number() => {
            let number = FixedPoint::parse(text)?;
            variable.column.missing.push(NumberRange::only(number));
        }
        Code::Text(text) => variable
            .column
            .null
            .get_or_insert_default()
            .push(text.clone()),
        Code::Numbers(range) if variable.is_number() || variable.is_text() => {
            variable.column.missing.push(*range);
        }
        Code::Numbers(_) => return None,
    }
    Some(())
}

/// Adds the next item of a list to `names`, and skips any comma after it. The item is one name, or
/// a range such as `Q1-Q3`, whose ends are joined by `range_word`.
pub fn read_name_or_range(
    cursor: &mut Cursor<'_>,
    range_word: &str,
    names: &mut Vec<String>,
) -> SetupResult<()> {
    let first = cursor.name()?;
    if cursor.accept(range_word) {
        names.extend(numbered_names(first, cursor.name()?, MAX_VARIABLES)?);
    } else {
        names.push(first.text.into());
    }
    if names.len() > MAX_VARIABLES {
        return Err(too_many_variables(first.span()));
    }
    cursor.accept(",");
    Ok(())
}

/// The error for a statement that passes [`MAX_VARIABLES`].
pub fn too_many_variables(spot: Range<usize>) -> SetupError {
    SetupError::at(spot, "a setup can have at most 100,000 variables")
}
