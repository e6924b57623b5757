//! Typed columns of a few thousand rows: what parsing makes, and what every output takes.
//!
//! A batch is small enough to stay in cache, and its buffers are used again for the next one.
//! As in Parquet, a null has no value. Text is not copied: it is a [`Span`] of the batch's [`Arena`].

mod arena;
pub mod arrow;

use serde::{Deserialize, Serialize};

pub use self::arena::{Arena, Padded, Span};
use crate::error::Result;
use crate::layout::Type;

/// A column's name and type.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: Type,
}

/// Which of a [`Column`]'s vectors holds a type's values, and how wide they are in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repr {
    Bool,
    Int32,
    Int64,
    Float32,
    Float64,
    /// Decimals of more than 18 digits.
    Wide,
    Text,
}

impl Repr {
    pub fn of(kind: Type) -> Self {
        match kind {
            Type::String | Type::Binary => Self::Text,
            Type::Bool => Self::Bool,
            Type::Int8
            | Type::Int16
            | Type::Int32
            | Type::Date
            | Type::Decimal {
                precision: ..=9, ..
            } => Self::Int32,
            Type::Decimal {
                precision: 19.., ..
            } => Self::Wide,
            Type::Float32 => Self::Float32,
            Type::Float64 => Self::Float64,
            _ => Self::Int64,
        }
    }

    /// The bytes of one value; for text, of its length.
    pub fn width(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Int32 | Self::Float32 | Self::Text => 4,
            Self::Int64 | Self::Float64 => 8,
            Self::Wide => 16,
        }
    }
}

/// A float32 as a word: its bits, with the sign extended like any other 32-bit value's.
#[inline(always)]
pub fn float32_word(value: f32) -> i64 {
    i64::from(value.to_bits() as i32)
}

#[derive(Clone, Debug, Default)]
pub struct Column {
    /// For each row, 1 if it has a value and 0 if it is null.
    pub present: Vec<u8>,
    /// Values of up to 64 bits. Floats are their bits.
    pub words: Vec<i64>,
    pub wide: Vec<i128>,
    pub spans: Vec<Span>,
}

impl Column {
    pub fn clear(&mut self) {
        self.present.clear();
        self.words.clear();
        self.wide.clear();
        self.spans.clear();
    }

    /// How many rows are not null.
    pub fn values(&self, repr: Repr) -> usize {
        match repr {
            Repr::Text => self.spans.len(),
            Repr::Wide => self.wide.len(),
            _ => self.words.len(),
        }
    }

    /// The row of each value.
    pub fn rows_with_values(&self) -> impl Iterator<Item = usize> {
        self.present
            .iter()
            .enumerate()
            .filter(|(_, present)| **present != 0)
            .map(|(row, _)| row)
    }

    /// Makes nulls of the values at `doomed`.
    pub fn nullify(&mut self, doomed: &[u32]) {
        if doomed.is_empty() {
            return;
        }
        let mut kept = vec![1; self.present.len() + 1];
        doomed.iter().for_each(|&at| kept[at as usize] = 0);
        let mut at = 0;
        for present in &mut self.present {
            (*present, at) = (*present & kept[at], at + usize::from(*present));
        }
        self.keep_values(&kept);
    }

    /// For a column that was filled with a value for every row, null or not.
    pub fn drop_null_values(&mut self) {
        if self.present.contains(&0) {
            let present = std::mem::take(&mut self.present);
            self.keep_values(&present);
            self.present = present;
        }
    }

    fn keep_values(&mut self, kept: &[u8]) {
        fn keep<T: Copy>(values: &mut Vec<T>, kept: &[u8]) {
            let mut count = 0;
            for (at, &kept) in kept.iter().enumerate().take(values.len()) {
                values[count] = values[at];
                count += usize::from(kept);
            }
            values.truncate(count);
        }
        keep(&mut self.words, kept);
        keep(&mut self.wide, kept);
        keep(&mut self.spans, kept);
    }
}

/// Some of a column's rows.
#[derive(Clone, Copy)]
pub struct Slice<'a> {
    pub present: &'a [u8],
    pub words: &'a [i64],
    pub wide: &'a [i128],
    pub spans: &'a [Span],
    pub values: usize,
}

impl<'a> Slice<'a> {
    pub fn of(column: &'a Column, repr: Repr) -> Self {
        let Column {
            present,
            words,
            wide,
            spans,
        } = column;
        Self {
            present,
            words,
            wide,
            spans,
            values: column.values(repr),
        }
    }

    /// The rows before value number `at`, and the others.
    pub fn split_at_value(self, at: usize) -> (Self, Self) {
        fn split<T>(values: &[T], at: usize) -> (&[T], &[T]) {
            values.split_at(at.min(values.len()))
        }
        let mut rows = self
            .present
            .iter()
            .enumerate()
            .filter(|(_, present)| **present != 0);
        let row = if self.values == self.present.len() {
            at
        } else {
            rows.nth(at).map_or(self.present.len(), |(row, _)| row)
        };
        let (present, words, wide, spans) = (
            split(self.present, row),
            split(self.words, at),
            split(self.wide, at),
            split(self.spans, at),
        );
        (
            Self {
                present: present.0,
                words: words.0,
                wide: wide.0,
                spans: spans.0,
                values: at,
            },
            Self {
                present: present.1,
                words: words.1,
                wide: wide.1,
                spans: spans.1,
                values: self.values - at,
            },
        )
    }
}

#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub rows: usize,
    pub columns: &'a [Column],
    pub text: &'a Arena,
}

/// Turns one thread's batches into a part of some output, such as an encoded row group.
pub trait Collector {
    type Part: Send;

    fn push(&mut self, batch: Batch<'_>) -> Result<()>;

    /// The part holds as much memory as it should, and had better be finished.
    fn is_full(&self) -> bool {
        false
    }

    /// Gives up what was pushed, and starts afresh.
    fn finish(&mut self) -> Result<Self::Part>;
}

/// Drops the rows, for a pass that only learns about them.
impl Collector for () {
    type Part = ();

    fn push(&mut self, _: Batch<'_>) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}
