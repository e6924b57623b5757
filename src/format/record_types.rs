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
    /// Set if all tags start at the same position.
    first_byte_table: Option<FirstByteTable>,
}

/// One kind of record.
pub struct RecordType {
    /// `None` for a type that every row matches.
    tag: Option<RecordTag>,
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
struct RecordTag {
    field_position: FieldPosition,
    /// In the input's encoding.
    bytes: Vec<u8>,
}

/// Lets a row skip the types whose tags start with another byte than it has.
struct FirstByteTable {
    /// Where in a row all the tags start.
    position: usize,
    /// For each byte, the first type that a row with that byte could be.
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
    /// `None` if the layout has no record types. `charset` is the input's, if that is known.
    pub fn new(layout: &Layout, charset: Option<Charset>) -> Result<Option<Self>> {
        if layout.records.is_empty() {
            return Ok(None);
        }
        let charset = charset.unwrap_or(Charset::Utf8);
        let mut tables = 0..;
        let mut all = Vec::new();
        for record in &layout.records {
            let table = if record.skip { None } else { tables.next() };
            all.push(RecordType::new(record, table, layout, charset)?);
        }
        Ok(Some(Self {
            first_byte_table: FirstByteTable::new(&all),
            all,
        }))
    }

    /// The state at an input's first row, which has `lines` lines above it.
    pub fn initial_state(&self, lines: u64) -> LineState {
        LineState {
            lines,
            latest: vec![0; self.all.len()],
        }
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
        for (index, record_type) in self.all.iter().enumerate().rev() {
            let Some(tag) = &record_type.tag else {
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
        let is_match = |&index: &usize| {
            let tag = self.all[index].tag.as_ref();
            tag.is_none_or(|tag| tag.is_prefix_of(rest))
        };
        (first_candidate..self.all.len())
            .find(is_match)
            .unwrap_or(UNMATCHED)
    }

    /// Records a block's rows in `state`, and calls `visit` with the line of each row's parent, or
    /// with 0 if it has none. `lines` has, for each row, how many lines of the block come before it.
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

impl RecordType {
    fn new(
        record: &RecordSpec,
        table: Option<usize>,
        layout: &Layout,
        charset: Charset,
    ) -> Result<Self> {
        let columns = &record.columns;
        let ranges = if columns.iter().any(layout::ColumnSpec::is_positioned) {
            layout::column_ranges(columns)?
        } else {
            Vec::new()
        };
        let tag = match &record.when {
            Some(when) => Some(RecordTag::new(when, charset)?),
            None => None,
        };
        let is_parent = |other: &RecordSpec| Some(&other.name) == record.parent.as_ref();
        Ok(Self {
            tag,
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
    fn new(when: &RecordMatch, charset: Charset) -> Result<Self> {
        let text = &when.equals;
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

    /// `cell` is what a row has at the tag's slot.
    #[inline]
    fn matches_cell(&self, cell: &[u8]) -> bool {
        match self.field_position {
            FieldPosition::Index(_) => cell.trim_ascii() == self.bytes,
            FieldPosition::Range { .. } => cell.starts_with(&self.bytes),
        }
    }
}

impl FirstByteTable {
    fn new(types: &[RecordType]) -> Option<Self> {
        let mut tags = types
            .iter()
            .filter_map(|record_type| record_type.tag.as_ref());
        let position_of = |tag: &RecordTag| match tag.field_position {
            FieldPosition::Range { start, .. } => Some(start),
            FieldPosition::Index(_) => None,
        };
        let position = position_of(tags.next()?)?;
        if !tags.all(|tag| position_of(tag) == Some(position)) {
            return None;
        }
        let first_candidate = |byte: u8| {
            let could_match = |record_type: &RecordType| {
                let tag = record_type.tag.as_ref();
                tag.is_none_or(|tag| tag.bytes[0] == byte)
            };
            types.iter().position(could_match).unwrap_or(types.len())
        };
        Some(Self {
            position,
            first_candidate: (0..=u8::MAX).map(first_candidate).collect(),
        })
    }
}
