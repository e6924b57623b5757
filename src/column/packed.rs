//! The byte array that stands for a nested value in a batch.
//!
//! With it, a row can be sorted, spilled and copied without regard to what it holds.
//!
//! ```text
//! list         | count | a part for each element |
//! map          | count | two parts for each entry: its key and its value |
//! struct       | a part for each member |
//! part         | 0 for a null, or 1 and the value |
//! byte array   | count | bytes |
//! number       | its little-endian bytes, as many as its physical type has |
//! ```
//!
//! A count takes four bytes. The format never leaves the process, so it may change freely.

use super::{Arena, ColumnBuffer, PhysicalType, Span};

/// Appends the pieces of packed values to an arena.
pub struct PackedWriter<'a>(pub &'a mut Arena);

impl PackedWriter<'_> {
    /// Starts a part. Its value must follow if it `is_present`.
    pub fn presence(&mut self, is_present: bool) {
        self.0.push(&[is_present.into()]);
    }

    /// Starts a list or a map.
    pub fn count(&mut self, count: usize) {
        self.0.push(&(count as u32).to_le_bytes());
    }

    /// Appends the value at `index` of a flat `column`, whose spans point into `text`.
    pub fn flat_value(
        &mut self,
        column: &ColumnBuffer,
        physical_type: PhysicalType,
        index: usize,
        text: &Arena,
    ) {
        match physical_type {
            PhysicalType::ByteArray => {
                let span = column.spans[index];
                self.count(span.len());
                self.0.push(text.get(span))
            }
            PhysicalType::WideDecimal => self.0.push(&column.wide[index].to_le_bytes()),
            _ => {
                let bytes = column.words[index].to_le_bytes();
                self.0.push(&bytes[..physical_type.width()])
            }
        };
    }
}

/// Takes the pieces of one packed value, in the order in which they were written.
pub struct PackedReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> PackedReader<'a> {
    /// A reader at the start of the value at `span`.
    pub fn new(text: &'a Arena, span: Span) -> Self {
        Self {
            bytes: text.bytes(),
            position: span.start as usize,
        }
    }

    /// Whether the next part has a value.
    pub fn presence(&mut self) -> bool {
        self.take() != [0]
    }

    /// How many elements a list has, or how many entries a map.
    pub fn count(&mut self) -> usize {
        u32::from_le_bytes(self.take()) as usize
    }

    /// Moves a flat value to the end of `column`. Text becomes a span of the same arena.
    pub fn flat_value(&mut self, physical_type: PhysicalType, column: &mut ColumnBuffer) {
        match physical_type {
            PhysicalType::ByteArray => {
                let len = self.count();
                let start = self.position;
                self.position += len;
                column.spans.push(Span::new(start, self.position));
            }
            PhysicalType::WideDecimal => column.wide.push(i128::from_le_bytes(self.take())),
            PhysicalType::Bool => column.words.push(u8::from_le_bytes(self.take()).into()),
            PhysicalType::Int32 | PhysicalType::Float32 => {
                column.words.push(i32::from_le_bytes(self.take()).into());
            }
            PhysicalType::Int64 | PhysicalType::Float64 => {
                column.words.push(i64::from_le_bytes(self.take()));
            }
        }
    }

    fn take<const N: usize>(&mut self) -> [u8; N] {
        let piece = self.bytes[self.position..].first_chunk();
        self.position += N;
        *piece.expect("a value is read as the type that it was packed as")
    }
}
