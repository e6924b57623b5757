//! What every step of writing one table needs: which columns go into the files, which name the
//! partition folders, and how to start an encoder or a file.

use std::collections::HashSet;
use std::sync::atomic::Ordering;

use super::Destination;
use super::file::OpenFile;
use crate::column::{Field, PhysicalType};
use crate::commit::TableFormat;
use crate::encode::{FileSchema, RowGroupEncoder};
use crate::error::{Error, Result};
use crate::layout::Type;
use crate::runtime::{Budget, DEFAULT_CHUNK_SIZE, KB};
use crate::simd::Kernel;
use crate::table::{self, ExistingTable, PartitionMatcher};
use crate::wording::suggestion;

/// Some of the columns of the incoming batches, in an order of their own.
#[derive(Default)]
pub struct Projection {
    pub fields: Vec<Field>,
    /// For each of `fields`, its index in a batch.
    pub indices: Vec<usize>,
}

impl Projection {
    /// Each column's index in a batch, and its physical type.
    pub fn physical_types(&self) -> impl Iterator<Item = (usize, PhysicalType)> {
        let types = self
            .fields
            .iter()
            .map(|field| PhysicalType::of(field.data_type));
        self.indices.iter().copied().zip(types)
    }

    fn push(&mut self, field: Field, index: usize) {
        self.fields.push(field);
        self.indices.push(index);
    }
}

/// The facts about one table's output that all its threads share.
pub struct WriteContext<'a> {
    pub destination: &'a Destination,
    /// The name of the table's file, if it is one of several tables in the destination's folder.
    file_name: Option<String>,
    /// The columns that the files hold.
    pub stored: Projection,
    /// The columns that name the folders, outermost first.
    pub partition_columns: Projection,
    pub budget: Budget,
    schema: FileSchema,
    /// `Some` if the rows join a table.
    partition_matcher: Option<PartitionMatcher<'a>>,
    kernel: Kernel,
}

impl<'a> WriteContext<'a> {
    /// Fails if `fields` cannot be written as the destination's options ask, or do not match the
    /// table that it already holds.
    pub fn new(
        destination: &'a Destination,
        table_name: Option<&str>,
        fields: &[Field],
        budget: Budget,
    ) -> Result<Self> {
        check_unique_names(fields)?;
        let mut stored = Projection {
            fields: fields.to_vec(),
            indices: (0..fields.len()).collect(),
        };
        let partition_by = destination.options.partition_by();
        let mut partition_columns = take_partition_columns(&mut stored, partition_by)?;
        destination.declare_columns(fields)?;
        let mut partition_matcher = None;
        let schema = match &destination.existing_table {
            // Its log has each file's partition, so it does not matter how folders spell them.
            Some(existing) if existing.format == TableFormat::Delta => {
                let name = &destination.name;
                table::check_partition_types(existing, &partition_columns.fields, name)?;
                stored = stored_like(existing, stored, &partition_columns, name)?;
                FileSchema::stored_as(existing.file_columns.clone())?
            }
            Some(existing) => {
                stored = stored_like(existing, stored, &partition_columns, &destination.name)?;
                if drop_zones_like(existing, &mut partition_columns.fields) {
                    destination
                        .has_unzoned_partitions
                        .store(true, Ordering::Relaxed);
                }
                let types = partition_columns.fields.iter().map(|field| field.data_type);
                partition_matcher = Some(PartitionMatcher::new(existing, types.collect()));
                FileSchema::stored_as(existing.file_columns.clone())?
            }
            None => FileSchema::new(&stored.fields)?,
        };
        Ok(Self {
            destination,
            file_name: table_name.map(|name| format!("{name}.parquet")),
            schema,
            partition_matcher,
            stored,
            partition_columns,
            budget,
            kernel: Kernel::chosen()?,
        })
    }

    /// An encoder for batches that have just the stored columns, in their order.
    pub fn new_encoder(&self) -> RowGroupEncoder {
        let destination = self.destination;
        destination.new_encoder(&self.schema, self.budget, self.kernel)
    }

    /// Starts the table's file `number` in the partition `folder`.
    pub fn create_file(&self, folder: &str, number: usize) -> Result<OpenFile> {
        let destination = self.destination;
        let sink = match (&self.file_name, &self.partition_matcher) {
            (Some(name), _) => destination.create(name)?,
            (None, Some(matcher)) => {
                destination.create_part(&matcher.folder_for(folder)?, number)?
            }
            (None, None) => destination.create_part(folder, number)?,
        };
        OpenFile::new(sink, &self.schema, &destination.resources)
    }

    /// How large a row group's values may be under `--max-file-size`. A file can end only between
    /// row groups, so those must be well below its limit.
    pub fn max_row_group_bytes(&self) -> u64 {
        let max_file_size = self.destination.options.max_file_size;
        max_file_size.map_or(u64::MAX, |size| size.0 / 2)
    }

    /// How many bytes of spilled rows are sorted, or make a row group. A chunk may be larger than
    /// they need to be, for the sake of streamed partitions.
    pub fn spill_chunk(&self) -> usize {
        const BYTES_PER_COLUMN: usize = 32 * KB;
        let needed = DEFAULT_CHUNK_SIZE.max(self.stored.fields.len() * BYTES_PER_COLUMN);
        self.budget.chunk.min(needed)
    }
}

impl Destination {
    /// An encoder of row groups with this `schema`, as the options and the memory cap ask.
    pub fn new_encoder(
        &self,
        schema: &FileSchema,
        budget: Budget,
        kernel: Kernel,
    ) -> RowGroupEncoder {
        let codec = self.options.compression.unwrap_or_default();
        let encoder = RowGroupEncoder::new(schema, codec, kernel, budget.chunk);
        match self.resources.memory {
            Some(_) => encoder.with_dictionary_memory(budget.dictionary_memory()),
            None => encoder,
        }
    }
}

/// The columns that the files of the `existing` table hold, in their order. They are those of
/// `stored`, and any of the `partition_columns` that its writer put there too.
fn stored_like(
    existing: &ExistingTable,
    mut stored: Projection,
    partition_columns: &Projection,
    target_name: &str,
) -> Result<Projection> {
    for (field, &index) in partition_columns
        .fields
        .iter()
        .zip(&partition_columns.indices)
    {
        if existing.stores(&field.name) {
            stored.push(field.clone(), index);
        }
    }
    let mut reordered = Projection::default();
    for position in table::match_columns(&existing.file_columns, &stored.fields, target_name)? {
        reordered.push(stored.fields[position].clone(), stored.indices[position]);
    }
    Ok(reordered)
}

/// Makes instants name their folders without a zone, if the `existing` table's folders have none.
/// With both spellings, readers would take the column for text. Returns whether it changed a type.
fn drop_zones_like(existing: &ExistingTable, partition_fields: &mut [Field]) -> bool {
    let mut has_changed = false;
    for (field, column) in partition_fields.iter_mut().zip(&existing.partition_columns) {
        field.data_type = match (column.data_type, field.data_type) {
            (Some(Type::Timestamp), Type::TimestampTz) => Type::Timestamp,
            (Some(Type::Timestamp), Type::TimestampTzNs) => Type::TimestampNs,
            _ => continue,
        };
        has_changed = true;
    }
    has_changed
}

fn check_unique_names(fields: &[Field]) -> Result<()> {
    let mut names = HashSet::new();
    for field in fields {
        if !names.insert(field.name.to_lowercase()) {
            return Err(Error::usage("two columns have this name")
                .in_column(&field.name)
                .with_help("rename one"));
        }
    }
    Ok(())
}

/// Removes the columns that `partition_by` names from `stored`, and returns them in that order.
fn take_partition_columns(stored: &mut Projection, partition_by: &[String]) -> Result<Projection> {
    let mut taken = Projection::default();
    for name in partition_by {
        let Some(position) = stored.fields.iter().position(|field| field.has_name(name)) else {
            let known_names = stored.fields.iter().map(|field| field.name.as_str());
            let message = format!("there is no column \"{name}\" to partition by");
            return Err(Error::usage(message).with_help(suggestion(name, known_names)));
        };
        let field = &stored.fields[position];
        if field.data_type.is_nested() {
            let message = format!("a {} cannot name a partition's folder", field.data_type);
            return Err(Error::usage(message)
                .in_column(&field.name)
                .with_help("select one of its parts as a column, and partition by that"));
        }
        taken.push(
            stored.fields.remove(position),
            stored.indices.remove(position),
        );
    }
    if stored.fields.is_empty() {
        let message = "every column is a partition column, so the files would hold nothing";
        return Err(Error::usage(message));
    }
    Ok(taken)
}
