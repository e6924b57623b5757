//! Batches as packed rows and back, so that a row can be moved to its bucket in one copy.
//!
//! ```text
//! | size, if rows vary | a bit for each column with a value | a slot for each column | text |
//! ```
//! A text column's slot holds its length. The format never leaves the process.

use crate::column::{Arena, Batch, Column, Repr, Span};

const SIZE: usize = 4;

pub struct RowFormat {
    /// Each column's kind, and its slot's offset.
    slots: Vec<(Repr, usize)>,
    bitmap: usize,
    /// A row's size without its text.
    fixed: usize,
}

/// Calls `visit` with each value's row and number.
#[inline(always)]
fn for_each_value(column: &Column, values: usize, mut visit: impl FnMut(usize, usize)) {
    match values == column.present.len() {
        true => (0..values).for_each(|row| visit(row, row)),
        false => column
            .rows_with_values()
            .enumerate()
            .for_each(|(at, row)| visit(row, at)),
    }
}

#[inline(always)]
fn read<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes[at..at + N].try_into().expect("the range has N bytes")
}

impl RowFormat {
    pub fn new(reprs: &[Repr]) -> Self {
        let bitmap = if reprs.contains(&Repr::Text) { SIZE } else { 0 };
        let mut fixed = bitmap + reprs.len().div_ceil(8);
        let mut place = |repr: Repr| {
            fixed += repr.width();
            (repr, fixed - repr.width())
        };
        Self {
            slots: reprs.iter().map(|&repr| place(repr)).collect(),
            bitmap,
            fixed,
        }
    }

    /// Appends the rows of `columns` to `out`, and where each ends to `ends`.
    pub fn pack<'a>(
        &self,
        batch: Batch<'_>,
        columns: impl Iterator<Item = &'a Column> + Clone,
        out: &mut Vec<u8>,
        ends: &mut Vec<usize>,
    ) {
        let mut starts = vec![self.fixed; batch.rows];
        for (column, _) in columns
            .clone()
            .zip(&self.slots)
            .filter(|(_, (repr, _))| *repr == Repr::Text)
        {
            for_each_value(column, column.spans.len(), |row, at| {
                starts[row] += column.spans[at].len()
            });
        }
        let (first, mut end) = (ends.len(), out.len());
        for start in &mut starts {
            let size = std::mem::replace(start, end);
            end += size;
            ends.push(end);
        }
        out.resize(end, 0);
        let out = &mut out[..];
        let mut tails: Vec<_> = starts.iter().map(|start| start + self.fixed).collect();
        if self.bitmap > 0 {
            for (&start, &end) in starts.iter().zip(&ends[first..]) {
                out[start..start + SIZE].copy_from_slice(&((end - start) as u32).to_le_bytes());
            }
        }
        for (number, (column, &(repr, slot))) in columns.zip(&self.slots).enumerate() {
            let (byte, bit) = (self.bitmap + number / 8, 1 << (number % 8));
            #[inline(always)]
            fn put<const N: usize>(
                out: &mut [u8],
                start: usize,
                (byte, bit, slot): (usize, u8, usize),
                value: [u8; N],
            ) {
                out[start + byte] |= bit;
                out[start + slot..start + slot + N].copy_from_slice(&value);
            }
            let (place, count, words) = ((byte, bit, slot), column.values(repr), &column.words[..]);
            match repr {
                Repr::Bool => for_each_value(column, count, |row, at| {
                    put(out, starts[row], place, [words[at] as u8])
                }),
                Repr::Int32 | Repr::Float32 => {
                    for_each_value(column, count, |row, at| {
                        put(out, starts[row], place, (words[at] as i32).to_le_bytes())
                    });
                }
                Repr::Int64 | Repr::Float64 => {
                    for_each_value(column, count, |row, at| {
                        put(out, starts[row], place, words[at].to_le_bytes())
                    });
                }
                Repr::Wide => for_each_value(column, count, |row, at| {
                    put(out, starts[row], place, column.wide[at].to_le_bytes())
                }),
                Repr::Text => for_each_value(column, count, |row, at| {
                    let value = batch.text.get(column.spans[at]);
                    put(out, starts[row], place, (value.len() as u32).to_le_bytes());
                    out[tails[row]..tails[row] + value.len()].copy_from_slice(value);
                    tails[row] += value.len();
                }),
            }
        }
    }

    /// Where each of the rows in `packed` starts.
    pub fn starts<'a>(&'a self, packed: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
        let size = move |start| {
            if self.bitmap > 0 {
                u32::from_le_bytes(read(packed, start)) as usize
            } else {
                self.fixed
            }
        };
        let first = (!packed.is_empty()).then_some(0);
        std::iter::successors(first, move |&start| {
            Some(start + size(start)).filter(|&next| next < packed.len())
        })
    }

    /// Fills `columns` from the rows at `starts`. Text stays where it is.
    pub fn unpack(&self, packed: &Arena, starts: &[usize], columns: &mut [Column]) {
        let bytes = packed.bytes();
        let mut tails: Vec<_> = starts.iter().map(|start| start + self.fixed).collect();
        for (number, (column, &(repr, slot))) in columns.iter_mut().zip(&self.slots).enumerate() {
            column.clear();
            column.present.extend(
                starts
                    .iter()
                    .map(|start| bytes[start + self.bitmap + number / 8] >> (number % 8) & 1),
            );
            let slots = starts.iter().map(|start| start + slot);
            match repr {
                Repr::Bool => column.words.extend(slots.map(|at| i64::from(bytes[at]))),
                Repr::Int32 | Repr::Float32 => column
                    .words
                    .extend(slots.map(|at| i64::from(i32::from_le_bytes(read(bytes, at))))),
                Repr::Int64 | Repr::Float64 => column
                    .words
                    .extend(slots.map(|at| i64::from_le_bytes(read(bytes, at)))),
                Repr::Wide => column
                    .wide
                    .extend(slots.map(|at| i128::from_le_bytes(read(bytes, at)))),
                Repr::Text => column.spans.extend(slots.zip(&mut tails).map(|(at, tail)| {
                    let start = *tail;
                    *tail += u32::from_le_bytes(read(bytes, at)) as usize;
                    Span::new(start, *tail)
                })),
            }
            column.drop_null_values();
        }
    }
}
