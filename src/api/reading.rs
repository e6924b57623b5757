//! A method for each flag that says how text is read.

use std::path::PathBuf;

use super::{ColumnType, Converter, setters, strings};
use crate::layout::{
    Constant, DateOrder, FloatFormat, Guess, OccursSpace, OnError, RecordFormat, Unit, Widths,
    Writer,
};
use crate::runtime::Size;

/// # Format
impl Converter {
    setters! { reading;
        /// The text between fields; also `tab` or `whitespace`.
        delimiter(text: impl Into<String>) = text.into();
        /// The program that wrote the file, which sets its escapes, nulls and style of header.
        dialect(dialect: Writer) = dialect;
        /// The quote character, if there is one.
        quote(character: Option<char>) = character_or_none(character);
        /// The escape character, if there is one. A doubled quote always works.
        escape(character: Option<char>) = character_or_none(character);
        /// Whether the first row has the columns' names.
        header(yes: bool) = yes;
        /// The header spans this many rows, whose names are joined.
        header_rows(rows: usize) = rows;
        /// Lines to skip above the table.
        skip(lines: usize) = lines;
        /// Lines to skip at the end.
        skip_footer(lines: usize) = lines;
        /// Skips lines that start with this.
        comment(prefix: impl Into<String>) = prefix.into();
        /// Such as `utf-8`, `utf-16`, `cp1252`, `shift_jis` or `cp037`.
        encoding(name: impl Into<String>) = name.into();
    }
}

/// # Fixed width
impl Converter {
    setters! { reading;
        /// The columns' widths.
        widths(widths: impl IntoIterator<Item = usize>) = Widths::Listed(Vec::from_iter(widths));
        /// What a width counts.
        unit(unit: Unit) = unit;
        /// Records have this many bytes, and no line ends.
        record_length(bytes: usize) = bytes;
        /// Records state their own length, in this way.
        record_format(format: RecordFormat) = format;
        /// A record has this many lines, and positions run on through them.
        lines_per_record(lines: usize) = lines;
        /// What becomes of the repetitions that OCCURS DEPENDING ON leaves unused.
        occurs_space(space: OccursSpace) = space;
        /// The field whose value chooses a REDEFINES branch.
        segment_field(name: impl Into<String>) = name.into();
        /// Bytes at the start of the file that are not records.
        skip_bytes(bytes: usize) = bytes;
        /// Bytes at the end of the file that are not records.
        skip_footer_bytes(bytes: usize) = bytes;
        /// Bytes of each record before what the layout describes.
        record_prefix(bytes: usize) = bytes;
        /// Bytes of each record after what the layout describes.
        record_suffix(bytes: usize) = bytes;
        /// How COMP-1 and COMP-2 are stored.
        float_format(format: FloatFormat) = format;
    }

    /// Finds the columns' widths from the spaces between them.
    pub fn guess_widths(mut self) -> Self {
        self.reading.widths = Some(Widths::Guess(Guess::Guess));
        self
    }

    /// The `count` that a `code` in the DEPENDING ON field of `group` stands for. Repeatable.
    pub fn occurs_map(mut self, group: &str, code: &str, count: usize) -> Self {
        let groups = self.reading.occurs_map.get_or_insert_default();
        let codes = groups.entry(group.into()).or_default();
        codes.insert(code.into(), count);
        self
    }

    /// The `branch` that a `value` of the segment field chooses. Repeatable.
    pub fn segment(mut self, value: &str, branch: &str) -> Self {
        let segments = self.reading.segment.get_or_insert_default();
        segments
            .entry(value.into())
            .or_default()
            .0
            .push(branch.into());
        self
    }
}

/// # Types
impl Converter {
    /// Declares the type of the column `name`. Repeatable.
    pub fn column_type(mut self, name: &str, column_type: ColumnType) -> Self {
        self.reading
            .types
            .insert(name.into(), column_type.to_string());
        self
    }

    /// Declares its type, and the `format` of its values, such as `dd/MM/yyyy`. Repeatable.
    pub fn column_format(mut self, name: &str, column_type: ColumnType, format: &str) -> Self {
        let declaration = format!("{column_type}:{format}");
        self.reading.types.insert(name.into(), declaration);
        self
    }

    setters! { reading;
        /// Makes every column a string, as written.
        raw(yes: bool) = yes;
        /// Gives inferred numbers the smallest type that holds them, and midnights the type date.
        narrow(yes: bool) = yes;
        /// The texts that mean null, in every column.
        null(texts: impl IntoIterator<Item = impl Into<String>>) = strings(texts);
        /// Whether spaces around values are dropped. By default only fixed-width text loses them.
        trim(yes: bool) = yes;
        /// Numbers are written like `1.234,50`.
        decimal_comma(yes: bool) = yes;
        /// Whether day or month comes first, where the values do not tell.
        date_order(order: DateOrder) = order;
        /// The first of the hundred years that two-digit years stand for.
        first_year(year: i32) = year;
    }
}

/// # Columns
impl Converter {
    setters! { reading;
        /// Keeps only these columns, in this order.
        select(names: impl IntoIterator<Item = impl Into<String>>) = strings(names);
        /// Renames columns like `crash_date`.
        snake_case(yes: bool) = yes;
        /// Adds a column with the name of each row's file.
        source_column(name: impl Into<String>) = name.into();
    }

    /// Adds a constant column. Repeatable.
    pub fn add(mut self, name: &str, value: Constant) -> Self {
        let added = self.reading.add.get_or_insert_default();
        added.push((name.into(), value));
        self
    }
}

/// # Bad rows
impl Converter {
    setters! { reading;
        /// What to do with a bad row. The default is to fail, or to skip it if there is a file of
        /// [rejects](Self::rejects) or a [limit](Self::max_errors).
        on_error(action: OnError) = action;
        /// Fails if there are more bad rows than this.
        max_errors(rows: u64) = rows;
        /// Fills short rows with nulls.
        pad_rows(yes: bool) = yes;
        /// Refuses a longer row.
        max_row_size(bytes: u64) = Size(bytes);
        /// Refuses more columns.
        max_columns(columns: usize) = columns;
    }

    /// Lists bad rows in this file, as JSON Lines.
    pub fn rejects(mut self, path: impl Into<PathBuf>) -> Self {
        self.rejects = Some(path.into());
        self
    }
}

fn character_or_none(character: Option<char>) -> String {
    character.map_or("none".into(), String::from)
}
