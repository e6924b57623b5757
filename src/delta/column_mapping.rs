//! Gives the columns in a file's footer the names that they have in the table.
//!
//! With *column mapping*, a file knows a column by a physical name or an id that never changes, so
//! that the table can rename and drop columns. A Parquet reader finds pages by a column's position,
//! so a footer with other names is all that it takes to read such a file.

use std::sync::Arc;

use parquet::basic::Repetition;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{FileMetaData, ParquetMetaData, RowGroupMetaData};
use parquet::schema::types::{SchemaDescriptor, Type as Node, TypePtr};

use super::Definition;
use super::schema::{Column, ColumnType, Nested};

/// What a file knows a column by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ColumnMapping {
    PhysicalName,
    Id,
}

impl Definition {
    /// `None` if files have the table's own names.
    pub(super) fn column_mapping(&self) -> Option<ColumnMapping> {
        let mode = self.property("delta.columnMapping.mode")?;
        match mode.to_ascii_lowercase().as_str() {
            "name" => Some(ColumnMapping::PhysicalName),
            "id" => Some(ColumnMapping::Id),
            _ => None,
        }
    }
}

impl Column {
    /// Its name in the log's partition values, and in files.
    pub(super) fn physical_name(&self, mapping: Option<ColumnMapping>) -> &str {
        let stated = mapping.and(self.metadata.get("delta.columnMapping.physicalName"));
        stated.and_then(|name| name.as_str()).unwrap_or(&self.name)
    }

    fn is_stored_in(&self, node: &Node, mapping: Option<ColumnMapping>) -> bool {
        let info = node.get_basic_info();
        match mapping {
            None => self.has_name(node.name()),
            Some(ColumnMapping::PhysicalName) => self.physical_name(mapping) == node.name(),
            Some(ColumnMapping::Id) => {
                let id = self.metadata.get("delta.columnMapping.id");
                info.has_id() && id.is_some_and(|id| *id == info.id())
            }
        }
    }
}

/// `footer` with the names of `columns`. Any other column of the file, such as one that was dropped,
/// gets a name that no table has.
pub fn rename_columns(
    footer: ParquetMetaData,
    columns: &[Column],
    mapping: Option<ColumnMapping>,
) -> Result<ParquetMetaData> {
    let file = footer.file_metadata();
    let root = file.schema();
    let has_ids = root
        .get_fields()
        .iter()
        .any(|it| it.get_basic_info().has_id());
    if mapping == Some(ColumnMapping::Id) && !has_ids {
        let message = "the table knows its columns by their ids, and the file has none";
        return Err(ParquetError::General(message.into()));
    }
    let children = Renamer { mapping }.members(root, columns)?;
    let renamed = with_children(root, root.name(), children)?;
    if renamed == *root {
        return Ok(footer);
    }
    let schema = Arc::new(SchemaDescriptor::new(Arc::new(renamed)));
    let mut row_groups = Vec::new();
    for group in footer.row_groups() {
        let builder = RowGroupMetaData::builder(Arc::clone(&schema))
            .set_num_rows(group.num_rows())
            .set_total_byte_size(group.total_byte_size())
            .set_column_metadata(group.columns().to_vec());
        row_groups.push(builder.build()?);
    }
    // The key-value pairs go, since an Arrow schema among them has the old names.
    let file = FileMetaData::new(
        file.version(),
        file.num_rows(),
        file.created_by().map(String::from),
        None,
        schema,
        file.column_orders().cloned(),
    );
    Ok(ParquetMetaData::new(file, row_groups))
}

struct Renamer {
    mapping: Option<ColumnMapping>,
}

impl Renamer {
    /// The children of a `group` that stores a struct with these `members`.
    fn members(&self, group: &Node, members: &[Column]) -> Result<Vec<TypePtr>> {
        let mut children = Vec::new();
        for (index, child) in group.get_fields().iter().enumerate() {
            // Nearly every file has the table's order, which saves a search in a wide one.
            let mut candidates = members.get(index).into_iter().chain(members);
            let renamed = match candidates.find(|it| it.is_stored_in(child, self.mapping)) {
                Some(member) => self.node(child, &member.name, &member.data_type)?,
                None => with_name(child, &format!("\0{index}"))?,
            };
            children.push(Arc::new(renamed));
        }
        Ok(children)
    }

    /// A `node` that stores a `data_type`, under another `name`.
    fn node(&self, node: &Node, name: &str, data_type: &ColumnType) -> Result<Node> {
        if node.is_primitive() || !data_type.contains(&|part| !part.members().is_empty()) {
            return with_name(node, name);
        }
        if let Some(Nested::Struct { fields }) = data_type.as_nested() {
            return with_children(node, name, self.members(node, fields)?);
        }
        // A list or a map is a group around a repeated group of its one or two parts.
        let parts = data_type.parts();
        let [repeated] = node.get_fields() else {
            return Err(unknown_layout_error(name));
        };
        // In an older form of list, the repeated group is the element itself.
        let is_element = repeated.name() == "array" || repeated.name().ends_with("_tuple");
        if repeated.is_primitive() || is_element || repeated.get_fields().len() != parts.len() {
            return match self.mapping {
                Some(_) => Err(unknown_layout_error(name)),
                None => with_name(node, name),
            };
        }
        let mut children = Vec::new();
        for (child, part) in repeated.get_fields().iter().zip(parts) {
            children.push(Arc::new(self.node(child, child.name(), part)?));
        }
        let repeated = with_children(repeated, repeated.name(), children)?;
        with_children(node, name, vec![Arc::new(repeated)])
    }
}

fn unknown_layout_error(name: &str) -> ParquetError {
    ParquetError::General(format!("{name} is not stored as the table describes it"))
}

fn with_name(node: &Node, name: &str) -> Result<Node> {
    if node.name() == name {
        return Ok(node.clone());
    }
    let &Node::PrimitiveType {
        ref basic_info,
        physical_type,
        type_length,
        scale,
        precision,
    } = node
    else {
        return with_children(node, name, node.get_fields().to_vec());
    };
    Node::primitive_type_builder(name, physical_type)
        .with_repetition(repetition(node).unwrap_or(Repetition::OPTIONAL))
        .with_converted_type(basic_info.converted_type())
        .with_logical_type(basic_info.logical_type_ref().cloned())
        .with_length(type_length)
        .with_scale(scale)
        .with_precision(precision)
        .build()
}

fn with_children(group: &Node, name: &str, children: Vec<TypePtr>) -> Result<Node> {
    let info = group.get_basic_info();
    let mut builder = Node::group_type_builder(name)
        .with_converted_type(info.converted_type())
        .with_logical_type(info.logical_type_ref().cloned())
        .with_fields(children);
    if let Some(repetition) = repetition(group) {
        builder = builder.with_repetition(repetition);
    }
    builder.build()
}

/// The root has none.
fn repetition(node: &Node) -> Option<Repetition> {
    let info = node.get_basic_info();
    info.has_repetition().then(|| info.repetition())
}
