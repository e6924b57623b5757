//! Tells the record types of one file apart, and links each record to its parent.
//!
//! In a file of orders and their items, for example, each row starts with `H` or `D`. That text is
//! its type's *tag*. The parent of a `D` record is the last `H` record above it.

use super::{FieldPosition, Format, Grid};
use crate::column::{Arena, ColumnBuffer};
use crate::error::{Error, Result};
use crate::input::Charset;
use crate::layout::{self, Layout, RecordMatch, RecordSpec};
use crate::simd::Kernel;

/// The type index of a row that matches no record type.
pub const UNMATCHED: usize = usize::MAX;

/// The record types that a layout declares.
pub struct RecordTypes {
    /// In the layout's order. Elsewhere a type is known by its index here.
    pub all: Vec<RecordType>,
}

/// The tags of all record types, in one encoding.
#[derive(Debug)]
pub struct RecordTags {
    /// In the layout's order, each with its type's index. Every row matches `None`.
    tags: Vec<(usize, Option<RecordTag>)>,
    /// Set if all tags start at the same position.
    first_byte_table: Option<FirstByteTable>,
}

/// One kind of record.
pub struct RecordType {
    /// The index of its output table, or `None` if its records are skipped.
    pub table: Option<usize>,
    /// The index of its parent's type.
    pub parent: Option<usize>,
    /// In a delimited file, how many fields it must have.
    pub fields: usize,
    /// Whether it may have more fields than that.
    pub allows_extra_fields: bool,
    /// In a fixed-width file, where its last column ends.
    pub end: usize,
}

/// The text by which a record's type is known.
#[derive(Debug)]
struct RecordTag {
    field_position: FieldPosition,
    /// In the input's encoding.
    bytes: Vec<u8>,
}

/// Lets a row skip the types whose tags start with another byte than it has.
#[derive(Debug)]
struct FirstByteTable {
    /// Where in a row all the tags start.
    position: usize,
    /// For each byte, the first tag that a row with that byte could have.
    first_candidate: Vec<usize>,
}

/// What the `line` and `parent_line` columns need to know of all earlier rows.
#[derive(Clone, Debug, Default)]
pub struct LineState {
    /// How many lines come before the block.
    pub lines: u64,
    /// For each type, the line of its latest record; 0 if there was none.
    pub latest: Vec<u64>,
}

impl RecordTypes {
    /// `None` if the layout has no record types.
    pub fn new(layout: &Layout) -> Result<Option<Self>> {
        if layout.records.is_empty() {
            return Ok(None);
        }
        let mut tables = 0..;
        let mut all = Vec::new();
        for record in &layout.records {
            let table = if record.skip { None } else { tables.next() };
            all.push(RecordType::new(record, table, layout)?);
        }
        Ok(Some(Self { all }))
    }

    /// The state at an input's first row, which has `lines` lines above it.
    pub fn initial_state(&self, lines: u64) -> LineState {
        LineState {
            lines,
            latest: vec![0; self.all.len()],
        }
    }

    /// Records a block's rows in `state`, and calls `visit` with the line of each row's parent, or
    /// with 0 if it has none. `lines` has, for each row, how many lines of the block come before
    /// it.
    pub fn link_parents(
        &self,
        state: &mut LineState,
        types: &[usize],
        lines: &[u32],
        mut visit: impl FnMut(u64),
    ) {
        for (&index, &line) in types.iter().zip(lines) {
            let record_type = self.all.get(index);
            let parent = record_type.and_then(|record_type| record_type.parent);
            visit(parent.map_or(0, |parent| state.latest[parent]));
            if let Some(latest) = state.latest.get_mut(index) {
                *latest = state.lines + u64::from(line) + 1;
            }
        }
    }
}

impl RecordTags {
    /// Fails if a tag cannot be written in `charset`.
    pub fn new(layout: &Layout, charset: Charset) -> Result<Self> {
        let mut tags = Vec::new();
        for (index, record) in layout.records.iter().enumerate() {
            let Some(when) = &record.when else {
                tags.push((index, None));
                continue;
            };
            for text in &when.equals.0 {
                tags.push((index, Some(RecordTag::new(when, text, charset)?)));
            }
        }
        Ok(Self {
            first_byte_table: FirstByteTable::new(&tags),
            tags,
        })
    }

    /// The type of the fixed-width record at the start of `text`, or [`UNMATCHED`]. Positions count
    /// bytes.
    #[inline]
    pub(super) fn type_of(&self, text: &[u8]) -> usize {
        if let Some(table) = &self.first_byte_table {
            return self.look_up(table, text);
        }
        let is_in_text = |tag: &RecordTag| {
            let rest = tag.start().and_then(|start| text.get(start..));
            rest.is_some_and(|rest| tag.is_prefix_of(rest))
        };
        let mut tags = self.tags.iter();
        let found = tags.find(|(_, tag)| tag.as_ref().is_none_or(is_in_text));
        found.map_or(UNMATCHED, |&(index, _)| index)
    }

    /// How many bytes of a fixed-width record are enough to tell its type.
    pub(super) fn end(&self) -> usize {
        let tags = self.tags.iter().filter_map(|(_, tag)| tag.as_ref());
        let ends = tags.filter_map(|tag| Some(tag.start()? + tag.bytes.len()));
        ends.max().unwrap_or(0)
    }

    /// Sets `types` to the type of each row: the first whose tag it has, or else [`UNMATCHED`].
    pub fn classify(
        &self,
        kernel: Kernel,
        format: &Format,
        grid: &mut Grid,
        text: &mut Arena,
        types: &mut Vec<usize>,
    ) {
        types.clear();
        // Past the first character, a position in characters is not always one in bytes.
        if let Some(table) = &self.first_byte_table
            && (!grid.has_multibyte_chars || table.position == 0)
        {
            let rows = grid.rows.iter();
            types.extend(rows.map(|&row| self.look_up(table, text.get(row))));
            return;
        }
        types.resize(grid.rows.len(), UNMATCHED);
        let mut cells = ColumnBuffer::default();
        // In reverse, so that the first type to match is the last to be written.
        for &(index, ref tag) in self.tags.iter().rev() {
            let Some(tag) = tag else {
                types.fill(index);
                continue;
            };
            // A delimited row has no column at a position, but can have its tag at one.
            if let (FieldPosition::Range { start, .. }, Format::Delimited(_)) =
                (tag.field_position, format)
            {
                for (&row, row_type) in grid.rows.iter().zip(types.iter_mut()) {
                    if tag.is_at_character(start, text.get(row)) {
                        *row_type = index;
                    }
                }
                continue;
            }
            format.extract_column(kernel, grid, tag.field_position, text, &mut cells);
            for (row, &cell) in cells.rows_with_values().zip(&cells.spans) {
                let is_match = tag.matches_cell(text.get(cell));
                // Types alternate unpredictably, so this is a select rather than a branch.
                types[row] = if is_match { index } else { types[row] };
            }
        }
    }

    #[inline]
    fn look_up(&self, table: &FirstByteTable, row: &[u8]) -> usize {
        let rest = row.get(table.position..).unwrap_or_default();
        let first_candidate = match rest.first() {
            Some(&byte) => table.first_candidate[usize::from(byte)],
            None => 0,
        };
        let is_match = |(_, tag): &&(_, Option<RecordTag>)| {
            tag.as_ref().is_none_or(|tag| tag.is_prefix_of(rest))
        };
        let found = self.tags[first_candidate..].iter().find(is_match);
        found.map_or(UNMATCHED, |&(index, _)| index)
    }
}

impl RecordType {
    fn new(record: &RecordSpec, table: Option<usize>, layout: &Layout) -> Result<Self> {
        let columns = &record.columns;
        let ranges = if columns.iter().any(layout::ColumnSpec::is_positioned) {
            layout::column_ranges(columns)?
        } else {
            Vec::new()
        };
        let is_parent = |other: &RecordSpec| Some(&other.name) == record.parent.as_ref();
        Ok(Self {
            table,
            parent: layout.records.iter().position(is_parent),
            fields: last_field_number(record).unwrap_or(0),
            allows_extra_fields: columns.iter().any(|column| column.field.is_some()),
            end: ranges.iter().map(|range| range.end).max().unwrap_or(0),
        })
    }
}

/// The number, from 1, of the last delimited field that a column of `record` reads.
pub(super) fn last_field_number(record: &RecordSpec) -> Option<usize> {
    let numbered = record.columns.iter().zip(1..);
    numbered
        .map(|(column, number)| column.field.unwrap_or(number))
        .max()
}

impl RecordTag {
    fn new(when: &RecordMatch, text: &str, charset: Charset) -> Result<Self> {
        let Some(bytes) = charset.encode(text) else {
            let message = format!("\"{text}\" cannot be written in the input's encoding");
            return Err(Error::usage(message));
        };
        let field_position = match when.field {
            Some(field) => FieldPosition::Index(field - 1),
            None => {
                let start = when.start.unwrap_or(1) - 1;
                let end = start + bytes.len();
                FieldPosition::Range { start, end }
            }
        };
        Ok(Self {
            field_position,
            bytes,
        })
    }

    /// `None` for a tag that is a delimited field.
    fn start(&self) -> Option<usize> {
        match self.field_position {
            FieldPosition::Range { start, .. } => Some(start),
            FieldPosition::Index(_) => None,
        }
    }

    /// A tag has a byte or two, for which this loop is faster than the `memcmp` of `starts_with`.
    #[inline]
    fn is_prefix_of(&self, text: &[u8]) -> bool {
        self.bytes.len() <= text.len()
            && self.bytes.iter().zip(text).all(|(one, other)| one == other)
    }

    fn is_at_character(&self, position: usize, row: &[u8]) -> bool {
        let row = String::from_utf8_lossy(row);
        let rest: String = row.chars().skip(position).take(self.bytes.len()).collect();
        rest.as_bytes().starts_with(&self.bytes)
    }

    /// `cell` is what a row has at the tag's position.
    #[inline]
    fn matches_cell(&self, cell: &[u8]) -> bool {
        match self.field_position {
            FieldPosition::Index(_) => cell.trim_ascii() == self.bytes,
            FieldPosition::Range { .. } => cell.starts_with(&self.bytes),
        }
    }
}

impl FirstByteTable {
    fn new(all: &[(usize, Option<RecordTag>)]) -> Option<Self> {
        let mut tags = all.iter().filter_map(|(_, tag)| tag.as_ref());
        let position = tags.next()?.start()?;
        if !tags.all(|tag| tag.start() == Some(position)) {
            return None;
        }
        let first_candidate = |byte: u8| {
            let could_match = |(_, tag): &(_, Option<RecordTag>)| {
                tag.as_ref().is_none_or(|tag| tag.bytes[0] == byte)
            };
            all.iter().position(could_match).unwrap_or(all.len())
        };
        Some(Self {
            position,
            first_candidate: (0..=u8::MAX).map(first_candidate).collect(),
        })
    }
}
