//! Tells the record types of one file apart, and links each record to its parent.

use super::{Format, Grid, Slot};
use crate::column::{Arena, Column};
use crate::error::{Error, Result};
use crate::input::Charset;
use crate::layout::{self, Layout, Record, When};
use crate::simd::Kernel;

/// The type of a row that matches none.
pub const UNMATCHED: usize = usize::MAX;

pub struct RecordTypes {
    pub all: Vec<RecordType>,
    /// If all marks start at one place: that, and for each byte there the first type that it could be.
    by_first_byte: Option<(usize, Vec<usize>)>,
}

pub struct RecordType {
    /// The text that marks it, in the input's encoding, and where.
    mark: Option<(Slot, Vec<u8>)>,
    /// `None` if it is skipped.
    pub table: Option<usize>,
    pub parent: Option<usize>,
    /// In a delimited file, the fields that it must have, and whether it may have more.
    pub fields: usize,
    pub open_ended: bool,
    /// In a fixed-width file, where its last column ends.
    pub end: usize,
}

/// What a row's `line` and `parent_line` depend on: all the rows before it.
#[derive(Clone, Debug, Default)]
pub struct LineState {
    pub lines: u64,
    /// For each type, the line of its latest record; 0 if there was none.
    pub latest: Vec<u64>,
}

impl RecordTypes {
    /// `None` if the layout has no record types.
    pub fn new(layout: &Layout, charset: Option<Charset>) -> Result<Option<Self>> {
        let (charset, mut relations) = (charset.unwrap_or(Charset::Utf8), 0..);
        let kind = |record: &Record| {
            let columns = &record.columns;
            let positioned = columns.iter().any(layout::Column::is_positioned);
            let spans = if positioned {
                layout::spans(columns)?
            } else {
                Vec::new()
            };
            let fields = columns
                .iter()
                .zip(1..)
                .map(|(column, place)| column.field.unwrap_or(place));
            Ok(RecordType {
                mark: record
                    .when
                    .as_ref()
                    .map(|when| mark(when, charset))
                    .transpose()?,
                table: if record.skip { None } else { relations.next() },
                parent: layout
                    .records
                    .iter()
                    .position(|other| Some(&other.name) == record.parent.as_ref()),
                fields: fields.max().unwrap_or(0),
                open_ended: columns.iter().any(|column| column.field.is_some()),
                end: spans.iter().map(|span| span.end).max().unwrap_or(0),
            })
        };
        let all = layout
            .records
            .iter()
            .map(kind)
            .collect::<Result<Vec<_>>>()?;
        Ok((!all.is_empty()).then(|| Self {
            by_first_byte: by_first_byte(&all),
            all,
        }))
    }

    pub fn start(&self, lines: u64) -> LineState {
        LineState {
            lines,
            latest: vec![0; self.all.len()],
        }
    }

    /// Sets `types` to each row's: the first whose mark it has.
    pub fn classify(
        &self,
        kernel: Kernel,
        format: &Format,
        grid: &mut Grid,
        text: &mut Arena,
        types: &mut Vec<usize>,
    ) {
        types.clear();
        // Past the first character, a place in characters is not always one in bytes.
        if let Some((start, firsts)) = self
            .by_first_byte
            .as_ref()
            .filter(|(start, _)| !grid.multibyte || *start == 0)
        {
            return types.extend(grid.rows.iter().map(|&row| {
                let rest = text.get(row).get(*start..).unwrap_or_default();
                let has_mark = |kind: &RecordType| {
                    kind.mark.as_ref().is_none_or(|(_, mark)| {
                        mark.len() <= rest.len()
                            && mark.iter().zip(rest).all(|(one, other)| one == other)
                    })
                };
                let first = rest.first().map_or(0, |&byte| firsts[usize::from(byte)]);
                (first..self.all.len())
                    .find(|&number| has_mark(&self.all[number]))
                    .unwrap_or(UNMATCHED)
            }));
        }
        types.resize(grid.rows.len(), UNMATCHED);
        let mut cells = Column::default();
        // Backwards, so that the first type to match is the last to be written.
        for (number, kind) in self.all.iter().enumerate().rev() {
            match (&kind.mark, format) {
                (None, _) => types.fill(number),
                (Some((Slot::Range { start, .. }, mark)), Format::Delimited(_)) => {
                    for (&row, kind) in grid.rows.iter().zip(types.iter_mut()) {
                        let rest: String = String::from_utf8_lossy(text.get(row))
                            .chars()
                            .skip(*start)
                            .take(mark.len())
                            .collect();
                        *kind = if rest.as_bytes().starts_with(mark) {
                            number
                        } else {
                            *kind
                        };
                    }
                }
                (Some((slot, mark)), _) => {
                    format.gather(kernel, grid, *slot, text, &mut cells);
                    let is_mark = |cell: &[u8]| {
                        if let Slot::Field(_) = slot {
                            cell.trim_ascii() == mark
                        } else {
                            cell.starts_with(mark)
                        }
                    };
                    for (row, &cell) in cells.rows_with_values().zip(&cells.spans) {
                        types[row] = if is_mark(text.get(cell)) {
                            number
                        } else {
                            types[row]
                        };
                    }
                }
            }
        }
    }

    /// Moves `place` past a block's rows, which are on these of its lines. `visit` gets the line of each
    /// one's parent.
    pub fn follow(
        &self,
        place: &mut LineState,
        types: &[usize],
        lines: &[u32],
        mut visit: impl FnMut(u64),
    ) {
        for (&number, &line) in types.iter().zip(lines) {
            let parent = self.all.get(number).and_then(|kind| kind.parent);
            visit(parent.map_or(0, |parent| place.latest[parent]));
            if let Some(latest) = place.latest.get_mut(number) {
                *latest = place.lines + u64::from(line) + 1;
            }
        }
    }
}

fn mark(when: &When, charset: Charset) -> Result<(Slot, Vec<u8>)> {
    let unwritable = || {
        Error::usage(format!(
            "\"{}\" cannot be written in the input's encoding",
            when.equals
        ))
    };
    let (bytes, start) = (
        charset.encode(&when.equals).ok_or_else(unwritable)?,
        when.start.unwrap_or(1) - 1,
    );
    let place = Slot::Range {
        start,
        end: start + bytes.len(),
    };
    Ok((
        when.field.map_or(place, |field| Slot::Field(field - 1)),
        bytes,
    ))
}

fn by_first_byte(all: &[RecordType]) -> Option<(usize, Vec<usize>)> {
    let mut slots = all
        .iter()
        .filter_map(|kind| kind.mark.as_ref())
        .map(|(slot, _)| *slot);
    let Slot::Range { start, .. } = slots.next()? else {
        return None;
    };
    let could_be = |byte| {
        all.iter()
            .position(|kind| kind.mark.as_ref().is_none_or(|(_, mark)| mark[0] == byte))
    };
    let same_place =
        slots.all(|slot| matches!(slot, Slot::Range { start: other, .. } if other == start));
    same_place.then(|| {
        (
            start,
            (0..=255)
                .map(|byte| could_be(byte).unwrap_or(all.len()))
                .collect(),
        )
    })
}
