//! Batches of typed columns: what parsing produces, and what every output takes.
//!
//! A [`Batch`] has a few thousand rows, so it stays in cache, and its buffers are reused for the
//! next one. As in Parquet, a null takes no place among the values: the rows `7, null, 9` are
//! `present = [1, 0, 1]` and `words = [7, 9]`. Text is not copied. A text value is a [`Span`] of
//! the batch's [`Arena`]. So is a list, a map or a struct, which is `packed` into one byte array.

mod arena;
pub mod arrow;
mod buffer;
mod packed;
mod selection;
mod slice;
mod stored;

use serde::{Deserialize, Serialize};

pub use self::arena::{Arena, PaddedBytes, Span};
pub use self::buffer::{ColumnBuffer, float32_word};
pub use self::packed::PackedReader;
pub use self::selection::RowSelector;
pub use self::slice::ColumnSlice;
pub use self::stored::{FileColumns, Storage, StoredField};
use crate::error::Result;
use crate::layout::{Type, any_type};

/// A column's name and type.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    #[serde(rename = "type", with = "any_type")]
    pub data_type: Type,
    /// What the column holds, in words.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
}

impl Field {
    /// Whether this is the column called `name`. As in Spark, case does not matter.
    pub fn has_name(&self, name: &str) -> bool {
        self.name.to_lowercase() == name.to_lowercase()
    }
}

/// The Parquet physical type in which a data type is stored. It also says which of a
/// [`ColumnBuffer`]'s vectors holds the values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PhysicalType {
    Bool,
    Int32,
    Int64,
    Float32,
    Float64,
    /// A decimal of more than 18 digits: a FIXED_LEN_BYTE_ARRAY of 16 bytes.
    WideDecimal,
    /// A string, a binary value, or a nested value that is packed.
    ByteArray,
}

impl PhysicalType {
    /// The physical type that stores `data_type`. A decimal gets the narrowest that fits.
    pub fn of(data_type: Type) -> Self {
        match data_type {
            Type::String | Type::Binary | Type::Nested(_) => Self::ByteArray,
            Type::Bool => Self::Bool,
            Type::Int8 | Type::Int16 | Type::Int32 | Type::Date => Self::Int32,
            Type::Decimal { precision, .. } => match precision {
                ..=9 => Self::Int32,
                10..=18 => Self::Int64,
                19.. => Self::WideDecimal,
            },
            Type::Float32 => Self::Float32,
            Type::Float64 => Self::Float64,
            _ => Self::Int64,
        }
    }

    /// The size of one value in bytes. For a byte array, it is the size of the length prefix.
    pub fn width(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Int32 | Self::Float32 | Self::ByteArray => 4,
            Self::Int64 | Self::Float64 => 8,
            Self::WideDecimal => 16,
        }
    }
}

/// Some rows of a table, borrowed from whatever parsed or unpacked them.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub rows: usize,
    pub columns: &'a [ColumnBuffer],
    /// The bytes that the columns' spans point into.
    pub text: &'a Arena,
}

/// Turns one thread's batches into a part of some output, such as an encoded row group.
pub trait Collector {
    /// What a series of batches becomes. It may be handed to another thread.
    type Part: Send;

    /// Adds the rows of `batch` to the current part.
    fn push(&mut self, batch: Batch<'_>) -> Result<()>;

    /// How many times the usual size its batches should have.
    fn block_scale(&self) -> usize {
        1
    }

    /// Whether the current part has used up its share of memory, and should be finished.
    fn is_full(&self) -> bool {
        false
    }

    /// Returns the current part, and starts an empty one.
    fn finish(&mut self) -> Result<Self::Part>;

    /// Frees the memory of a part that will have to wait long for those before it, if it can.
    fn park(&mut self, _part: &mut Self::Part) -> Result<()> {
        Ok(())
    }
}

/// Drops the rows, for a pass that only infers types or counts.
impl Collector for () {
    type Part = ();

    fn push(&mut self, _: Batch<'_>) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
