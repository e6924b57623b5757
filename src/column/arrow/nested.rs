//! Packs the values of an Arrow list, map or struct array, each into one byte array.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, ListArray, new_null_array};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::DataType;

use super::{arrow_error, from_array};
use crate::column::packed::PackedWriter;
use crate::column::{Arena, ColumnBuffer, PhysicalType, Span};
use crate::error::{Error, Result};
use crate::layout::{NestedType, Type};

/// Replaces the contents of `column` with the packed values of `array`, which are appended to
/// `text`. Fails if a value does not fit `data_type`.
pub fn pack_array(
    array: &dyn Array,
    data_type: Type,
    column: &mut ColumnBuffer,
    text: &mut Arena,
) -> Result<()> {
    let mut leaf_text = Arena::default();
    let root = Node::new(array, data_type, &mut leaf_text)?;
    column.clear();
    for row in 0..array.len() {
        let is_present = root.is_present(row);
        column.present.push(is_present.into());
        if is_present {
            let start = text.len();
            root.pack_value(row, &leaf_text, &mut PackedWriter(text));
            column.spans.push(Span::new(start, text.len()));
        }
    }
    if u32::try_from(text.len()).is_err() {
        return Err(Error::data("a row's nested values take more than 4 GB")
            .with_help("explode them into several rows"));
    }
    Ok(())
}

/// An array at some depth of a nested one, with its values in the types that they are packed in.
struct Node {
    nulls: Option<NullBuffer>,
    values: NodeValues,
}

enum NodeValues {
    Flat {
        column: ColumnBuffer,
        physical_type: PhysicalType,
        /// For each row, how many values come before it.
        value_indices: Vec<u32>,
    },
    /// A list has one child, and a map has two.
    Repeated {
        /// These are the original array's. The children start at the first of them.
        offsets: OffsetBuffer<i32>,
        children: Vec<Node>,
    },
    Struct(Vec<Node>),
}

impl Node {
    /// The text of all leaves is appended to `text`.
    fn new(array: &dyn Array, data_type: Type, text: &mut Arena) -> Result<Self> {
        let values = match (data_type, array.data_type()) {
            // No value of it is ever asked for.
            (Type::Nested(_), DataType::Null) => NodeValues::Struct(Vec::new()),
            (Type::Nested(nested), _) => NodeValues::nested(array, nested, text)?,
            _ => NodeValues::flat(array, data_type, text)?,
        };
        Ok(Self {
            nulls: array.logical_nulls(),
            values,
        })
    }

    fn is_present(&self, row: usize) -> bool {
        self.nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row))
    }

    fn pack_value(&self, row: usize, text: &Arena, out: &mut PackedWriter<'_>) {
        match &self.values {
            NodeValues::Flat {
                column,
                physical_type,
                value_indices,
            } => out.flat_value(column, *physical_type, value_indices[row] as usize, text),
            NodeValues::Repeated { offsets, children } => {
                let start = (offsets[row] - offsets[0]) as usize;
                let end = (offsets[row + 1] - offsets[0]) as usize;
                out.count(end - start);
                for element in start..end {
                    pack_parts(children, element, text, out);
                }
            }
            NodeValues::Struct(members) => pack_parts(members, row, text, out),
        }
    }
}

fn pack_parts(nodes: &[Node], row: usize, text: &Arena, out: &mut PackedWriter<'_>) {
    for node in nodes {
        let is_present = node.is_present(row);
        out.presence(is_present);
        if is_present {
            node.pack_value(row, text, out);
        }
    }
}

impl NodeValues {
    fn flat(array: &dyn Array, data_type: Type, text: &mut Arena) -> Result<Self> {
        let mut column = ColumnBuffer::default();
        from_array(array, data_type, &mut column, text)?;
        let mut value_indices = Vec::with_capacity(array.len());
        let mut value_count = 0;
        for &present in &column.present {
            value_indices.push(value_count);
            value_count += u32::from(present);
        }
        Ok(Self::Flat {
            column,
            physical_type: PhysicalType::of(data_type),
            value_indices,
        })
    }

    fn nested(array: &dyn Array, nested: &NestedType, text: &mut Arena) -> Result<Self> {
        let mismatch = || Error::data(format!("cannot write {} as {nested}", array.data_type()));
        match nested {
            NestedType::List(element) => {
                let list = to_list(array)?.ok_or_else(mismatch)?;
                Self::repeated(list.offsets(), &[(list.values(), *element)], text)
            }
            NestedType::Map(key, value) => {
                let map = array.as_map_opt().ok_or_else(mismatch)?;
                let children = [(map.keys(), *key), (map.values(), *value)];
                Self::repeated(map.offsets(), &children, text)
            }
            NestedType::Struct(members) => {
                let structs = array.as_struct_opt().ok_or_else(mismatch)?;
                let names = structs.column_names();
                let missing = new_null_array(&DataType::Null, array.len());
                let mut nodes = Vec::new();
                let mut found = 0;
                for (name, data_type) in members {
                    let name = name.to_lowercase();
                    let index = names.iter().position(|it| it.to_lowercase() == name);
                    found += usize::from(index.is_some());
                    let member = index.map_or(&missing, |index| structs.column(index));
                    nodes.push(Node::new(member, *data_type, text)?);
                }
                // A member that the array lacks is null, but one that the type lacks would be lost.
                if found < names.len() {
                    return Err(mismatch());
                }
                Ok(Self::Struct(nodes))
            }
        }
    }

    /// A slice of a list still has all elements of the whole, so the children are cut to it.
    fn repeated(
        offsets: &OffsetBuffer<i32>,
        children: &[(&ArrayRef, Type)],
        text: &mut Arena,
    ) -> Result<Self> {
        let used = element_range(offsets);
        let mut nodes = Vec::new();
        for (child, data_type) in children {
            let child = child.slice(used.start, used.len());
            nodes.push(Node::new(&child, *data_type, text)?);
        }
        Ok(Self::Repeated {
            offsets: offsets.clone(),
            children: nodes,
        })
    }
}

/// The elements that a list or a map with these `offsets` uses.
pub fn element_range(offsets: &[i32]) -> Range<usize> {
    offsets[0] as usize..offsets[offsets.len() - 1] as usize
}

/// Any of Arrow's kinds of list as the plain one. `None` if `array` is no list.
fn to_list(array: &dyn Array) -> Result<Option<ListArray>> {
    match array.data_type() {
        DataType::LargeList(element) | DataType::FixedSizeList(element, _) => {
            let list = arrow_cast::cast(array, &DataType::List(element.clone()));
            Ok(list.map_err(arrow_error)?.as_list_opt().cloned())
        }
        _ => Ok(array.as_list_opt().cloned()),
    }
}
