//! Decides which columns a table has once it has taken new rows under `--evolve`.

use std::sync::Arc;

use arrow_schema::Schema;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema, parquet_to_arrow_schema};
use parquet::file::metadata::KeyValue;

use super::parquet_file::ParquetFile;
use super::survey::{Survey, SurveyedColumn};
use crate::column::{Field, FileColumns, Storage, StoredField, arrow};
use crate::commit::TableFormat;
use crate::encode::FileSchema;
use crate::error::{Error, Result};
use crate::layout::Type;
use crate::store::hive;
use crate::table::{ExistingTable, widened};

/// A table as it will be.
pub struct Evolution {
    pub table: ExistingTable,
    /// Its columns, with the partition columns last. The new rows are converted to these.
    pub fields: Vec<Field>,
    /// The columns whose types change, with their new types.
    pub retyped: Vec<Field>,
    /// Whether the schema differs from that of any stored file, or from a Delta table's own.
    pub is_changed: bool,
    /// Each change in words.
    pub notes: Vec<String>,
}

impl Evolution {
    /// For the `new` rows. Fails if a column cannot hold both its stored values and theirs.
    pub fn plan(table: &ExistingTable, survey: &Survey, new: &ParquetFile) -> Result<Self> {
        let new_fields = new.fields()?;
        let mut evolution = Self {
            table: table.clone(),
            fields: Vec::new(),
            retyped: Vec::new(),
            is_changed: false,
            notes: Vec::new(),
        };
        // A column of nulls has no type to speak of.
        let new_type = |name: &str| {
            let root = new.root(name).filter(|&root| new.may_have_values(root))?;
            Some(new_fields[root].data_type)
        };
        let mut columns = Vec::new();
        for column in &survey.columns {
            columns.push(evolution.evolve_column(column, new_type(&column.stored.field.name))?);
        }
        // Without rows there is nothing to tell a column's type by, and no reason to rewrite.
        if new.rows() == 0 {
            columns.clone_from(&table.file_columns.fields);
        }
        let mut partition_fields = Vec::new();
        for field in &new_fields {
            if columns.iter().any(|it| it.field.has_name(&field.name)) {
                continue;
            }
            if let Some(partition) = evolution.evolve_partition(field, new_type(&field.name))? {
                partition_fields.push(partition);
            } else if new.rows() > 0 {
                let Field {
                    name, data_type, ..
                } = field;
                evolution.note(format!("the column \"{name}\" was added, as {data_type}"));
                columns.push(StoredField::native(field));
            }
        }
        evolution.fields = columns.iter().map(|it| it.field.clone()).collect();
        evolution.fields.extend(partition_fields);
        evolution.is_changed = !evolution.notes.is_empty()
            || columns != table.file_columns.fields
            || (!survey.is_uniform && new.rows() > 0);
        if evolution.is_changed {
            evolution.table.file_columns = FileColumns {
                arrow_schema: evolve_arrow_schema(&table.file_columns, &columns),
                fields: columns,
            };
        }
        Ok(evolution)
    }

    /// `new` is the column's type in the new rows, if they have values in it.
    fn evolve_column(&mut self, column: &SurveyedColumn, new: Option<Type>) -> Result<StoredField> {
        let mut stored = column.stored.clone();
        let old = stored.field.data_type;
        let Some(new) = new else {
            // In a Delta table, NOT NULL is a rule that its owner has set.
            stored.is_required &= self.table.format == TableFormat::Delta;
            return Ok(stored);
        };
        let data_type = match widened(old, new) {
            // Inference calls a column a string if it has seen no value.
            _ if !column.has_values && old == Type::String => new,
            Some(wider) => wider,
            None if !column.has_values => new,
            None => return Err(self.cannot_widen_error(&stored.field.name, old, new)),
        };
        if data_type == old && stored.storage != Storage::Null {
            return Ok(stored);
        }
        stored.field.data_type = data_type;
        self.retype(&stored.field, old);
        Ok(StoredField {
            is_required: stored.is_required,
            ..StoredField::native(&stored.field)
        })
    }

    /// The partition column that `field` of the new rows is. `None` if it is no such column.
    fn evolve_partition(&mut self, field: &Field, new: Option<Type>) -> Result<Option<Field>> {
        let mut columns = self.table.partition_columns.iter_mut();
        let Some(column) = columns.find(|it| field.has_name(&hive::unescape(&it.escaped_name)))
        else {
            return Ok(None);
        };
        // Nothing records the type in a plain dataset: its readers infer it from the folders.
        let is_delta = self.table.format == TableFormat::Delta;
        let Some(old) = column.data_type.filter(|_| is_delta) else {
            return Ok(Some(field.clone()));
        };
        // The log holds each value as text, which must still spell it.
        let new = new.unwrap_or(old);
        let keeps_spelling =
            |it: &Type| *it == old || *it == Type::String || it.integer_range().is_some();
        let Some(data_type) = widened(old, new).filter(keeps_spelling) else {
            return Err(self.cannot_widen_error(&field.name, old, new));
        };
        column.data_type = Some(data_type);
        let evolved = Field {
            name: hive::unescape(&column.escaped_name),
            data_type,
            label: None,
        };
        if data_type != old {
            self.retype(&evolved, old);
        }
        Ok(Some(evolved))
    }

    fn retype(&mut self, field: &Field, old: Type) {
        let Field {
            name, data_type, ..
        } = field;
        self.note(if *data_type == old {
            format!("the column \"{name}\" was given the type {old}")
        } else {
            format!("the column \"{name}\" was changed from {old} to {data_type}")
        });
        self.retyped.push(field.clone());
    }

    fn note(&mut self, change: String) {
        tracing::debug!(output = %self.table.location, "{change}");
        self.notes.push(change);
    }

    fn cannot_widen_error(&self, name: &str, old: Type, new: Type) -> Error {
        let message = format!("it is {old} there, which cannot widen to take the new rows' {new}");
        Error::data(message)
            .in_column(name)
            .in_source(&self.table.location)
            .with_help(format!("give it the type {old}, or another name"))
    }

    /// The columns that a stored file is to have, if its own are not good enough.
    pub fn columns_for(&self, own: &FileColumns) -> Option<FileColumns> {
        let evolved = &self.table.file_columns;
        if self.table.format != TableFormat::Delta {
            return (own.fields != evolved.fields).then(|| evolved.clone());
        }
        // Delta's readers take a column that a file lacks for null.
        let mut fields = own.fields.clone();
        for stored in &mut fields {
            let mut retyped = self.retyped.iter();
            if let Some(field) = retyped.find(|field| field.has_name(&stored.field.name)) {
                *stored = StoredField::native(field);
            }
        }
        (fields != own.fields).then(|| FileColumns {
            arrow_schema: evolve_arrow_schema(own, &fields),
            fields,
        })
    }

    /// Whether any stored file may have to be written again.
    pub fn may_outdate_files(&self) -> bool {
        match self.table.format {
            TableFormat::Delta => !self.retyped.is_empty(),
            TableFormat::Parquet => self.is_changed,
        }
    }
}

/// The Arrow schema to embed in files with the `new` columns. A column that keeps its type keeps
/// what the `old` schema says of it, such as the name of its time zone.
fn evolve_arrow_schema(old: &FileColumns, new: &[StoredField]) -> Option<String> {
    let fields: Vec<_> = new.iter().map(|stored| stored.field.clone()).collect();
    let Some(old_schema) = decode_arrow_schema(old) else {
        return arrow::encode_labels(&fields);
    };
    let evolve = |stored: &StoredField| {
        let is_same = |it: &StoredField| it.field == stored.field && it.storage == stored.storage;
        let field = match old.fields.iter().position(is_same) {
            Some(position) => old_schema.field(position).clone(),
            None => arrow::labelled_field(&stored.field),
        };
        Arc::new(field.with_nullable(!stored.is_required))
    };
    let schema = Schema::new(new.iter().map(evolve).collect::<Vec<_>>());
    Some(encode_arrow_schema(&schema))
}

/// `None` if there is none, or none that can be read.
fn decode_arrow_schema(columns: &FileColumns) -> Option<Schema> {
    let embedded = KeyValue::new(ARROW_SCHEMA_META_KEY.into(), columns.arrow_schema.clone()?);
    let descriptor = FileSchema::stored_as(columns.clone()).ok()?.descriptor();
    parquet_to_arrow_schema(&descriptor, Some(&vec![embedded])).ok()
}
