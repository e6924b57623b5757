//! Takes a nested column apart into the leaf columns that Parquet stores.
//!
//! Each leaf has an entry for every value, and for every null or empty list above it. An entry's
//! *definition level* counts how many of the optional and repeated fields on its path are there.
//! Its *repetition level* says which list it continues, with 0 for the start of a row.
//!
//! ```text
//! rows of list<int32>   [7, null]   []   null   [9]
//! definition levels      3  2       1    0       3
//! repetition levels      0  1       0    0       0
//! values                 7                       9
//! ```

use std::ops::Range;

use super::storage;
use crate::column::{Arena, ColumnBuffer, PackedReader, PhysicalType, StoredField};
use crate::error::{Error, Result};
use crate::layout::{NestedType, Type};

/// One batch's entries of one leaf.
#[derive(Default)]
pub struct LeafEntries {
    pub definitions: Vec<u16>,
    pub repetitions: Vec<u16>,
    /// In their stored form. Its `present` is empty, since the levels say more.
    pub values: ColumnBuffer,
}

/// Shreds the batches of one nested column.
pub struct Shredder {
    root: Node,
    /// The latest batch, for each leaf in the schema's order.
    pub leaves: Vec<LeafEntries>,
    /// The leaves that are not stored as a batch holds them, each with its index.
    converted: Vec<(usize, StoredField)>,
    scratch: ColumnBuffer,
}

/// A field at some depth of the column.
struct Node {
    shape: Shape,
    is_required: bool,
    children: Vec<Node>,
    /// The indices of the leaves at and below it.
    leaves: Range<usize>,
}

enum Shape {
    Leaf(PhysicalType),
    Struct,
    /// A list or a map, with the repetition level of its elements after the first.
    Repeated(u16),
}

/// The levels of the next entry, as far as the fields above a node decide them.
#[derive(Clone, Copy, Default)]
struct Levels {
    definition: u16,
    repetition: u16,
}

/// A required field has no value.
struct UnexpectedNull;

impl Shredder {
    /// A shredder for a column that is `stored` so.
    pub fn new(stored: &StoredField) -> Self {
        let root = Node::new(stored, 0, 0);
        let leaves = stored.leaves().into_iter().cloned().enumerate();
        let converted = leaves.filter(|(_, leaf)| storage::needs_conversion(leaf));
        Self {
            leaves: root.leaves.clone().map(|_| Default::default()).collect(),
            root,
            converted: converted.collect(),
            scratch: ColumnBuffer::default(),
        }
    }

    /// Fills [`Self::leaves`] from the packed values of `column`. Their text stays in `text`.
    pub fn shred(&mut self, column: &ColumnBuffer, text: &Arena) -> Result<()> {
        for leaf in &mut self.leaves {
            leaf.definitions.clear();
            leaf.repetitions.clear();
            leaf.values.clear();
        }
        let mut spans = column.spans.iter();
        for &present in &column.present {
            let span = if present == 0 { None } else { spans.next() };
            let mut value = span.map(|&span| PackedReader::new(text, span));
            self.root
                .shred(value.as_mut(), Levels::default(), &mut self.leaves)
                .map_err(|UnexpectedNull| null_error())?;
        }
        for (index, stored) in &self.converted {
            let values = &mut self.leaves[*index].values;
            storage::convert(stored, values, &mut self.scratch)?;
            std::mem::swap(values, &mut self.scratch);
        }
        Ok(())
    }
}

fn null_error() -> Error {
    Error::data("the new rows have a null in a part of this column that allows none")
        .with_help("correct the new rows, or write them to another table")
}

impl Node {
    /// `lists_above` counts the lists and maps that the field lies in.
    fn new(stored: &StoredField, first_leaf: usize, mut lists_above: u16) -> Self {
        let mut leaves = first_leaf..first_leaf;
        let shape = match stored.field.data_type {
            Type::Nested(NestedType::Struct(_)) => Shape::Struct,
            Type::Nested(_) => {
                lists_above += 1;
                Shape::Repeated(lists_above)
            }
            flat => {
                leaves.end += 1;
                Shape::Leaf(PhysicalType::of(flat))
            }
        };
        let mut children = Vec::new();
        for child in &stored.children {
            let child = Self::new(child, leaves.end, lists_above);
            leaves.end = child.leaves.end;
            children.push(child);
        }
        Self {
            shape,
            is_required: stored.is_required,
            children,
            leaves,
        }
    }

    /// Adds the entries of one `value`, or of a null.
    fn shred(
        &self,
        value: Option<&mut PackedReader<'_>>,
        mut levels: Levels,
        leaves: &mut [LeafEntries],
    ) -> Result<(), UnexpectedNull> {
        let Some(value) = value else {
            if self.is_required {
                return Err(UnexpectedNull);
            }
            self.push_levels(levels, leaves);
            return Ok(());
        };
        levels.definition += u16::from(!self.is_required);
        match self.shape {
            Shape::Leaf(physical_type) => {
                self.push_levels(levels, leaves);
                value.flat_value(physical_type, &mut leaves[self.leaves.start].values);
            }
            Shape::Struct => self.shred_children(value, levels, leaves)?,
            Shape::Repeated(repetition) => {
                let count = value.count();
                if count == 0 {
                    self.push_levels(levels, leaves);
                }
                levels.definition += 1;
                for _ in 0..count {
                    self.shred_children(value, levels, leaves)?;
                    levels.repetition = repetition;
                }
            }
        }
        Ok(())
    }

    fn shred_children(
        &self,
        value: &mut PackedReader<'_>,
        levels: Levels,
        leaves: &mut [LeafEntries],
    ) -> Result<(), UnexpectedNull> {
        for child in &self.children {
            let is_present = value.presence();
            child.shred(is_present.then_some(&mut *value), levels, leaves)?;
        }
        Ok(())
    }

    /// Adds an entry to each of its leaves.
    fn push_levels(&self, levels: Levels, leaves: &mut [LeafEntries]) {
        for leaf in &mut leaves[self.leaves.clone()] {
            leaf.definitions.push(levels.definition);
            leaf.repetitions.push(levels.repetition);
        }
    }
}
