//! Packs a batch's columns into rows and back, so that a row can be moved to its bucket in one
//! copy.
//!
//! ```text
//! | row size | validity bitmap | a slot for each column | the bytes of the byte arrays |
//! ```
//!
//! The row size is left out if no column is a byte array, since all rows then have the same size.
//! The bitmap has a bit for each column, which is set if it has a value. A slot holds a number, or
//! a byte array's length. The format never leaves the process, so it may change freely.

use crate::column::{Arena, Batch, ColumnBuffer, Field, PhysicalType, Span};

/// The size of the field that holds a row's size.
const ROW_SIZE_BYTES: usize = 4;

/// The layout of packed rows with a given list of columns.
pub struct RowFormat {
    /// Each column's physical type, and the offset of its slot in a row.
    slots: Vec<(PhysicalType, usize)>,
    /// Zero if rows do not state their size.
    bitmap_offset: usize,
    /// A row's size without the bytes of its byte arrays.
    fixed_size: usize,
}

/// Where one column's validity bit and slot lie in every row.
#[derive(Clone, Copy)]
struct CellPosition {
    bitmap_byte: usize,
    bitmap_mask: u8,
    slot: usize,
}

impl CellPosition {
    /// Stores `value` in the row at `row_start`, and sets its validity bit.
    #[inline(always)]
    fn write<const N: usize>(self, out: &mut [u8], row_start: usize, value: [u8; N]) {
        out[row_start + self.bitmap_byte] |= self.bitmap_mask;
        out[row_start + self.slot..row_start + self.slot + N].copy_from_slice(&value);
    }
}

impl RowFormat {
    /// The layout for these columns, in this order.
    pub fn new(fields: &[Field]) -> Self {
        let physical_types: Vec<_> = fields
            .iter()
            .map(|field| PhysicalType::of(field.data_type))
            .collect();
        let has_row_size = physical_types.contains(&PhysicalType::ByteArray);
        let bitmap_offset = if has_row_size { ROW_SIZE_BYTES } else { 0 };
        let mut fixed_size = bitmap_offset + fields.len().div_ceil(8);
        let mut slots = Vec::new();
        for physical_type in physical_types {
            slots.push((physical_type, fixed_size));
            fixed_size += physical_type.width();
        }
        Self {
            slots,
            bitmap_offset,
            fixed_size,
        }
    }

    #[inline(always)]
    fn has_row_size(&self) -> bool {
        self.bitmap_offset > 0
    }

    /// Appends the rows of `columns`, which belong to `batch`, to `out`. Appends to `ends` where in
    /// `out` each row ends.
    pub fn pack<'a>(
        &self,
        batch: Batch<'_>,
        columns: impl Iterator<Item = &'a ColumnBuffer> + Clone,
        out: &mut Vec<u8>,
        ends: &mut Vec<usize>,
    ) {
        // Each row's size is replaced with its start.
        let mut starts = self.row_sizes(batch.rows, columns.clone());
        let first_row = ends.len();
        let mut end = out.len();
        for start in &mut starts {
            let size = std::mem::replace(start, end);
            end += size;
            ends.push(end);
        }
        out.resize(end, 0);
        let out = &mut out[..];
        let mut tails = self.tail_starts(&starts);
        if self.has_row_size() {
            for (&start, &end) in starts.iter().zip(&ends[first_row..]) {
                let size = (end - start) as u32;
                out[start..start + ROW_SIZE_BYTES].copy_from_slice(&size.to_le_bytes());
            }
        }
        for (index, (column, &(physical_type, slot))) in columns.zip(&self.slots).enumerate() {
            let cell = CellPosition {
                bitmap_byte: self.bitmap_offset + index / 8,
                bitmap_mask: 1 << (index % 8),
                slot,
            };
            pack_column(
                column,
                physical_type,
                batch.text,
                cell,
                &starts,
                &mut tails,
                out,
            );
        }
    }

    #[inline(always)]
    fn row_sizes<'a>(
        &self,
        rows: usize,
        columns: impl Iterator<Item = &'a ColumnBuffer>,
    ) -> Vec<usize> {
        let mut sizes = vec![self.fixed_size; rows];
        for (column, &(physical_type, _)) in columns.zip(&self.slots) {
            if physical_type == PhysicalType::ByteArray {
                for_each_value(column, column.spans.len(), |row, index| {
                    sizes[row] += column.spans[index].len();
                });
            }
        }
        sizes
    }

    /// Where the first byte array of each row starts.
    #[inline(always)]
    fn tail_starts(&self, starts: &[usize]) -> Vec<usize> {
        starts.iter().map(|start| start + self.fixed_size).collect()
    }

    /// Where each row starts in `packed`, which holds whole rows.
    pub fn row_starts<'a>(&'a self, packed: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
        let row_size = move |start| {
            if self.has_row_size() {
                u32::from_le_bytes(bytes_at(packed, start)) as usize
            } else {
                self.fixed_size
            }
        };
        let first = (!packed.is_empty()).then_some(0);
        std::iter::successors(first, move |&start| {
            let next = start + row_size(start);
            (next < packed.len()).then_some(next)
        })
    }

    /// Fills `columns` from the rows at `starts`. Byte arrays become spans of `packed`, uncopied.
    pub fn unpack(&self, packed: &Arena, starts: &[usize], columns: &mut [ColumnBuffer]) {
        let bytes = packed.bytes();
        let mut tails = self.tail_starts(starts);
        let columns = columns.iter_mut().zip(&self.slots);
        for (index, (column, &(physical_type, slot))) in columns.enumerate() {
            column.clear();
            let validity_bit =
                |start: &usize| bytes[start + self.bitmap_offset + index / 8] >> (index % 8) & 1;
            column.present.extend(starts.iter().map(validity_bit));
            // A null's slot holds zeros. It is read like any other to avoid a branch, and dropped
            // below.
            let slots = starts.iter().map(|start| start + slot);
            match physical_type {
                PhysicalType::Bool => column
                    .words
                    .extend(slots.map(|slot| i64::from(bytes[slot]))),
                PhysicalType::Int32 | PhysicalType::Float32 => {
                    let read = |slot| i64::from(i32::from_le_bytes(bytes_at(bytes, slot)));
                    column.words.extend(slots.map(read));
                }
                PhysicalType::Int64 | PhysicalType::Float64 => {
                    let read = |slot| i64::from_le_bytes(bytes_at(bytes, slot));
                    column.words.extend(slots.map(read));
                }
                PhysicalType::WideDecimal => {
                    let read = |slot| i128::from_le_bytes(bytes_at(bytes, slot));
                    column.wide.extend(slots.map(read));
                }
                PhysicalType::ByteArray => {
                    let spans = slots.zip(&mut tails).map(|(slot, tail)| {
                        let start = *tail;
                        *tail += u32::from_le_bytes(bytes_at(bytes, slot)) as usize;
                        Span::new(start, *tail)
                    });
                    column.spans.extend(spans);
                }
            }
            column.drop_null_values();
        }
    }
}

/// Writes one column's values into the rows at `starts`. `tails` says where each row's next byte
/// array goes, and is advanced.
#[inline(always)]
fn pack_column(
    column: &ColumnBuffer,
    physical_type: PhysicalType,
    text: &Arena,
    cell: CellPosition,
    starts: &[usize],
    tails: &mut [usize],
    out: &mut [u8],
) {
    let count = column.value_count(physical_type);
    let words = &column.words[..];
    match physical_type {
        PhysicalType::Bool => for_each_value(column, count, |row, index| {
            cell.write(out, starts[row], [words[index] as u8]);
        }),
        PhysicalType::Int32 | PhysicalType::Float32 => {
            for_each_value(column, count, |row, index| {
                cell.write(out, starts[row], (words[index] as i32).to_le_bytes());
            })
        }
        PhysicalType::Int64 | PhysicalType::Float64 => {
            for_each_value(column, count, |row, index| {
                cell.write(out, starts[row], words[index].to_le_bytes());
            })
        }
        PhysicalType::WideDecimal => for_each_value(column, count, |row, index| {
            cell.write(out, starts[row], column.wide[index].to_le_bytes());
        }),
        PhysicalType::ByteArray => for_each_value(column, count, |row, index| {
            let value = text.get(column.spans[index]);
            cell.write(out, starts[row], (value.len() as u32).to_le_bytes());
            out[tails[row]..tails[row] + value.len()].copy_from_slice(value);
            tails[row] += value.len();
        }),
    }
}

/// Calls `visit` with the row and the index of each of the column's `value_count` values. A column
/// without nulls gets a simpler loop of its own.
#[inline(always)]
fn for_each_value(column: &ColumnBuffer, value_count: usize, mut visit: impl FnMut(usize, usize)) {
    if value_count == column.present.len() {
        (0..value_count).for_each(|row| visit(row, row));
    } else {
        // `for_each` makes one flat loop of this filter, where `for` would nest a search in a loop.
        let rows = column.rows_with_values().enumerate();
        rows.for_each(|(index, row)| visit(row, index));
    }
}

#[inline(always)]
fn bytes_at<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    bytes[offset..offset + N]
        .try_into()
        .expect("the range has N bytes")
}
